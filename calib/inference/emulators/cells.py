"""The chance of a cell under a mixture of normals, with its slopes.

The loops run along rows and call no library function, so that they vectorise: this would otherwise
be most of the cost of a network.
"""

import math

import numpy as np

from calib.inference.emulators.compiling import Singles, compiled, inlined, single
from calib.inference.records import Floats

COMPONENTS = 5
# A network's columns: a mean that all components share, then each one's logit, offset and log sd.
LOGIT, OFFSET, LOG_SD, COLUMNS = 1, 1 + COMPONENTS, 1 + 2 * COMPONENTS, 1 + 3 * COMPONENTS
LEAST_LOG_SD, MOST_LOG_SD = single(-7), single(3)
ONE, HALF, ROOT_TWO_PI = single(1), single(0.5), single(math.sqrt(2 * math.pi))


@inlined
def _exp(x: float) -> float:
    """To four digits. The floor keeps clear of subnormal numbers, which are very slow."""
    x = max(x, single(-25)) * single(1 / 64)
    y = ONE + x * single(1 / 5) * (ONE + x * single(1 / 6))
    y = ONE + x * (ONE + x * HALF * (ONE + x * single(1 / 3) * (ONE + x * single(1 / 4) * y)))
    y = (y * y) * (y * y)
    y = (y * y) * (y * y)
    return (y * y) * (y * y)


@inlined
def _tail(x: float) -> float:
    """A normal's tail beyond x >= 0, over its density there (Abramowitz and Stegun, 26.2.17)."""
    t = ONE / (ONE + single(0.2316419) * x)
    inner = single(1.781477937) + t * (single(-1.821255978) + t * single(1.330274429))
    return t * (single(0.319381530) + t * (single(-0.356563782) + t * inner))


@inlined
def _normal_cell(low: float, high: float, width: float) -> tuple[float, float, float, float]:
    """A standard normal's chance, as exp(power) * rest / ROOT_TWO_PI, so that it cannot underflow.

    Returns those two, and the slopes of the log chance in the mean and in the log sd.
    """
    side = ONE if low + high > 0 else -ONE
    near, far = min(side * low, side * high), max(side * low, side * high)
    base = max(near, single(0))
    at_near, at_far = (
        _exp((base * base - near * near) * HALF),
        _exp((base - far) * (base + far) * HALF),
    )
    beyond = at_near * _tail(abs(near))
    rest = (beyond if near >= 0 else ROOT_TWO_PI - beyond) - at_far * _tail(far)
    rest, middle = max(rest, single(1e-20)), (low + high) * HALF
    # A difference of two tails would lose a narrow cell's digits.
    is_narrow = width * (ONE + abs(middle)) < single(0.2)
    return (
        -HALF * (middle * middle if is_narrow else base * base),
        width if is_narrow else rest,
        middle if is_narrow else side * (at_near - at_far) / rest,
        middle * middle - ONE if is_narrow else (near * at_near - far * at_far) / rest,
    )


@compiled
def mixture_cells(columns: Singles, cells: Floats) -> tuple[Singles, Singles]:
    """Each row's log chance, and (COLUMNS, rows): its slope in each column."""
    rows = len(columns)
    given, slopes = np.empty((COLUMNS, rows), single), np.empty((COLUMNS, rows), single)
    powers, rests = np.empty((COMPONENTS, rows), single), np.empty((COMPONENTS, rows), single)
    ends, sums = np.empty((3, rows), single), np.empty((4, rows), single)
    for row in range(rows):
        for column in range(COLUMNS):
            given[column, row] = columns[row, column]
        ends[0, row], ends[1, row] = cells[row, 0] - given[0, row], cells[row, 1] - given[0, row]
        ends[2, row] = cells[row, 1] - cells[row, 0]
        sums[0, row], sums[1, row], sums[2, row], sums[3, row] = -1e30, -1e30, 0, 0
        slopes[0, row] = 0
    top_logit, top_power, all_shares, all_fits = sums[0], sums[1], sums[2], sums[3]
    for k in range(COMPONENTS):
        _component(
            given[OFFSET + k],
            given[LOG_SD + k],
            ends,
            powers[k],
            rests[k],
            slopes[OFFSET + k],
            slopes[LOG_SD + k],
        )
        for row in range(rows):
            powers[k, row] += given[LOGIT + k, row]
            top_logit[row] = max(top_logit[row], given[LOGIT + k, row])
            top_power[row] = max(top_power[row], powers[k, row])
    for k in range(COMPONENTS):
        shares, logits, fits, own_powers = slopes[LOGIT + k], given[LOGIT + k], rests[k], powers[k]
        for row in range(rows):
            shares[row] = _exp(logits[row] - top_logit[row])
            all_shares[row] += shares[row]
        for row in range(rows):
            fits[row] *= _exp(own_powers[row] - top_power[row])
            all_fits[row] += fits[row]
    for k in range(COMPONENTS):
        for row in range(rows):
            responsibility = rests[k, row] / all_fits[row]
            slopes[LOGIT + k, row] = responsibility - slopes[LOGIT + k, row] / all_shares[row]
            slopes[OFFSET + k, row] *= responsibility
            slopes[LOG_SD + k, row] *= responsibility
            slopes[0, row] += slopes[OFFSET + k, row]
    for row in range(rows):
        top_power[row] += np.log(all_fits[row] / all_shares[row] / ROOT_TWO_PI) - top_logit[row]
    return top_power, slopes


@compiled
def _component(
    offsets: Singles,
    log_sds: Singles,
    ends: Singles,
    powers: Singles,
    rests: Singles,
    to_means: Singles,
    to_sds: Singles,
) -> None:
    lows, highs, widths = ends[0], ends[1], ends[2]
    for row in range(len(offsets)):
        precision = _exp(-min(max(log_sds[row], LEAST_LOG_SD), MOST_LOG_SD))
        low, high = (lows[row] - offsets[row]) * precision, (highs[row] - offsets[row]) * precision
        powers[row], rests[row], to_mean, to_sd = _normal_cell(low, high, widths[row] * precision)
        # One wild run must not wreck a step.
        to_means[row] = min(max(to_mean, single(-8)), single(8)) * precision
        to_sds[row] = min(max(to_sd, -ONE), single(64))
