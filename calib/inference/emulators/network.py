"""A small mixture-density network: the chance that a number falls in a cell, given some inputs.

Every row names a head. Heads share the network, and each may depart from it by weights of its own.
"""

from typing import NamedTuple

import numpy as np

from calib.inference.emulators.cells import COLUMNS, mixture_cells
from calib.inference.emulators.compiling import Singles, compiled, inlined, single
from calib.inference.records import Floats, Integers

HIDDEN = 48


class Layers(NamedTuple):
    """Views into one flat vector of weights. A head's own are added to the shared ones."""

    first: Singles  # (inputs, HIDDEN)
    second: Singles  # (HIDDEN, HIDDEN)
    last: Singles  # (HIDDEN, COLUMNS)
    linear: Singles  # (1 + heads, inputs): straight to the shared mean. Row 0 serves every head
    first_bias: Singles  # (1 + heads, HIDDEN)
    second_bias: Singles  # (1, HIDDEN)
    last_bias: Singles  # (1 + heads, COLUMNS)
    readout: Singles  # (1 + heads, HIDDEN): to the shared mean


def shapes(inputs: int, heads: int, gates: int) -> Integers:
    own = 1 + heads
    rows = [inputs, HIDDEN, HIDDEN, own, own, 1, own, own]
    return np.column_stack(
        [rows, [HIDDEN, HIDDEN, COLUMNS + gates, inputs, HIDDEN, HIDDEN, COLUMNS + gates, HIDDEN]]
    )


def layers_of(flat: Singles, sizes: Integers) -> Layers:
    parts = np.split(flat, np.cumsum(sizes.prod(axis=1))[:-1])
    return Layers(*(part.reshape(size) for part, size in zip(parts, sizes, strict=True)))


@compiled
def activate(values: Singles, bias: Singles, slopes: Singles) -> None:
    """A smooth ramp, in place. Like SiLU, but without an exponential, so that it vectorises."""
    for row in range(values.shape[0]):
        for unit in range(HIDDEN):
            values[row, unit] += bias[0, unit]
    flat, flat_slopes = values.reshape(-1), slopes.reshape(-1)
    for i in range(len(flat)):
        x = flat[i]
        inverse = single(1) / np.sqrt(x * x + single(2))
        gate = single(0.5) + single(0.5) * x * inverse
        flat[i] = x * gate
        flat_slopes[i] = gate + x * inverse * inverse * inverse


@compiled
def upper_layers(layers: Layers, heads: Integers, hidden: Singles, columns: Singles) -> None:
    """From the first layer's sums in `hidden[0]`, to all but the linear part of `columns`.

    `hidden` is left with both layers' values, and then their slopes.
    """
    for row in range(len(heads)):
        own = layers.first_bias[1 + heads[row]]
        for unit in range(HIDDEN):
            hidden[0, row, unit] += own[unit]
    activate(hidden[0], layers.first_bias, hidden[2])
    np.dot(hidden[0], layers.second, hidden[1])
    activate(hidden[1], layers.second_bias, hidden[3])
    np.dot(hidden[1], layers.last, columns)
    for row in range(len(heads)):
        own, mean = 1 + heads[row], single(0)
        for unit in range(HIDDEN):
            mean += hidden[1, row, unit] * layers.readout[own, unit]
        columns[row, 0] += mean
        for column in range(columns.shape[1]):
            columns[row, column] += layers.last_bias[0, column] + layers.last_bias[own, column]


@inlined
def gated(columns: Singles, row: int, inputs: Singles, place: int) -> float:
    """The last inputs, each times a slope that the network sets, such as a persistence."""
    total, first = single(0), inputs.shape[1] - columns.shape[1]
    for column in range(COLUMNS, columns.shape[1]):
        total += columns[row, column] * inputs[place, first + column]
    return total


@compiled
def _log_chances(
    layers: Layers,
    sums: tuple[Singles, Singles],
    lines: tuple[Singles, Singles],
    own: Singles,
    heads: Integers,
    cells: Floats,
    pairs: Integers,
) -> Singles:
    count = len(heads)
    chances = np.empty(len(pairs) * count, single)
    for start in range(0, len(chances), 256):  # in blocks that stay in the processor's cache
        size = min(256, len(chances) - start)
        hidden, columns = (
            np.empty((4, size, HIDDEN), single),
            np.empty((size, layers.last.shape[1]), single),
        )
        where, ends = np.empty((3, size), np.int64), np.empty((size, 2))
        for row in range(size):
            pair, position = divmod(start + row, count)
            left, right = pairs[pair, 0], pairs[pair, 1] * count + position
            where[0, row], where[1, row], where[2, row] = left, right, heads[position]
            for unit in range(HIDDEN):
                hidden[0, row, unit] = sums[0][left, unit] + sums[1][right, unit]
        upper_layers(layers, where[2], hidden, columns)
        for row in range(size):
            left, right, head = where[0, row], where[1, row], where[2, row]
            columns[row, 0] += (
                lines[0][left, head] + lines[1][right, head] + gated(columns, row, own, right)
            )
            ends[row, 0], ends[row, 1] = cells[right, 0], cells[right, 1]
        found = mixture_cells(columns, ends)[0]
        for row in range(size):
            chances[start + row] = found[row]
    return chances.reshape(len(pairs), count)


def log_chances(
    layers: Layers,
    shared: Singles,
    own: Singles,
    heads: Integers,
    cells: Floats,
    pairs: Integers,
) -> Singles:
    """(pairs, positions), for pairs of a row of `shared` and a block of `own`.

    A position's inputs are `shared` (rows, inputs) followed by `own` (blocks, positions, inputs),
    and `cells` is (blocks, positions, 2). Each part meets the first layer only once.
    """
    split, own = shared.shape[1], own.reshape(own.shape[0] * own.shape[1], own.shape[2])
    linear = (layers.linear[0] + layers.linear[1:]).T
    sums = shared @ layers.first[:split], own @ layers.first[split:]
    lines = shared @ linear[:split], own @ linear[split:]
    return _log_chances(
        layers,
        sums,
        lines,
        np.ascontiguousarray(own),
        heads,
        np.ascontiguousarray(cells.reshape(-1, 2)),
        pairs,
    )
