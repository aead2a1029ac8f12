"""The chance of a cell under a mixture of normals, with its slopes.

The loops run along rows and call no library function, so that they vectorise: this would otherwise
be most of the cost of a network.
"""

import math

import numpy as np

from calib.inference.emulators.compiling import Singles, compiled, inlined, single
from calib.inference.records import Floats

COMPONENTS = 5
# A network's columns: a mean and a log sd that all components share, and then each one's logit,
# offset and log sd, in those units. So a shape is learned once, and serves at every size.
MEAN, SIZE = 0, 1
LOGIT, OFFSET, LOG_SD, COLUMNS = 2, 2 + COMPONENTS, 2 + 2 * COMPONENTS, 2 + 3 * COMPONENTS
LEAST_LOG_SD, MOST_LOG_SD = single(-6), single(3)
ONE, HALF, ROOT_TWO_PI = single(1), single(0.5), single(math.sqrt(2 * math.pi))


@inlined
def _exp(x: float) -> float:
    """To four digits. The floor keeps clear of subnormal numbers, which are very slow.

    The ceiling keeps a far tail finite, where a difference of huge squares is all rounding.
    """
    x = min(max(x, single(-25)), single(25)) * single(1 / 64)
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


@inlined
def _precision(log_sd: float) -> float:
    return _exp(-min(max(log_sd, LEAST_LOG_SD), MOST_LOG_SD))


@compiled
def mixture_cells(columns: Singles, cells: Floats) -> tuple[Singles, Singles]:
    """Each row's log chance, and (COLUMNS, rows): its slope in each column."""
    rows = len(columns)
    given, slopes = np.empty((COLUMNS, rows), single), np.zeros((COLUMNS, rows), single)
    for row in range(rows):
        for column in range(COLUMNS):
            given[column, row] = columns[row, column]
    ends = np.empty((4, rows), single)
    for row in range(rows):
        mean, precision = given[MEAN, row], _precision(given[SIZE, row])
        low, high = (cells[row, 0] - mean) * precision, (cells[row, 1] - mean) * precision
        # Within these limits no square overflows, however wild a network is.
        ends[0, row], ends[1, row] = min(max(low, -1e7), 1e7), min(max(high, -1e7), 1e7)
        ends[2, row], ends[3, row] = max(high - low, 1e-12), precision

    powers, fits = np.empty((COMPONENTS, rows), single), np.empty((COMPONENTS, rows), single)
    for k in range(COMPONENTS):
        offset, log_sd = OFFSET + k, LOG_SD + k
        found = powers[k], fits[k], slopes[offset], slopes[log_sd]
        _component(given[offset], given[log_sd], ends, *found)
        for row in range(rows):
            powers[k, row] += given[LOGIT + k, row]
    shares = slopes[LOGIT:OFFSET]
    for k in range(COMPONENTS):
        for row in range(rows):
            shares[k, row] = ROOT_TWO_PI
    log_chances, log_shares = _normalise(fits, powers), _normalise(shares, given[LOGIT:OFFSET])

    for k in range(COMPONENTS):
        for row in range(rows):
            to_offset = fits[k, row] * slopes[OFFSET + k, row]
            to_log_sd = fits[k, row] * slopes[LOG_SD + k, row]
            slopes[OFFSET + k, row], slopes[LOG_SD + k, row] = to_offset, to_log_sd
            slopes[MEAN, row] += to_offset * ends[3, row]
            slopes[SIZE, row] += to_log_sd + to_offset * given[OFFSET + k, row]
            shares[k, row] = fits[k, row] - shares[k, row]
    for row in range(rows):
        log_chances[row] -= log_shares[row]
    return log_chances, slopes


@compiled
def _component(
    offsets: Singles,
    log_sds: Singles,
    ends: Singles,
    powers: Singles,
    rests: Singles,
    to_offsets: Singles,
    to_log_sds: Singles,
) -> None:
    lows, highs, widths = ends[0], ends[1], ends[2]
    for row in range(len(offsets)):
        precision = _precision(log_sds[row])
        low, high = (lows[row] - offsets[row]) * precision, (highs[row] - offsets[row]) * precision
        powers[row], rests[row], to_mean, to_sd = _normal_cell(low, high, widths[row] * precision)
        # One wild run must not wreck a step.
        to_offsets[row] = min(max(to_mean, single(-8)), single(8)) * precision
        to_log_sds[row] = min(max(to_sd, -ONE), single(64))


@compiled
def _normalise(terms: Singles, powers: Singles) -> Singles:
    """Makes `terms` into shares of the sum of terms * exp(powers). Returns the log of that sum."""
    rows = terms.shape[1]
    tops, sums = np.empty(rows, single), np.zeros(rows, single)
    for row in range(rows):
        tops[row] = powers[0, row]
    for k in range(COMPONENTS):
        for row in range(rows):
            tops[row] = max(tops[row], powers[k, row])
    for k in range(COMPONENTS):
        own_terms, own_powers = terms[k], powers[k]
        for row in range(rows):
            own_terms[row] *= _exp(own_powers[row] - tops[row])
            sums[row] += own_terms[row]
    for k in range(COMPONENTS):
        for row in range(rows):
            terms[k, row] /= sums[row]
    for row in range(rows):
        tops[row] += np.log(sums[row])
    return tops
