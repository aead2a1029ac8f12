"""Arithmetic on the four groups at once. Tuples stay in registers, where array slices would not."""

import numpy as np

from simulator.baltimore.states import GROUPS
from simulator.core.jit import inline_kernel

ByGroup = tuple[float, float, float, float]
NOBODY: ByGroup = (0.0, 0.0, 0.0, 0.0)


@inline_kernel
def row_of(table: np.ndarray, row: int) -> ByGroup:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3]


@inline_kernel
def plus(a: ByGroup, b: ByGroup) -> ByGroup:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@inline_kernel
def times(a: ByGroup, b: ByGroup) -> ByGroup:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]


@inline_kernel
def add_to(table: np.ndarray, row: int, amounts: ByGroup, sign: float) -> None:
    table[row, 0] += sign * amounts[0]
    table[row, 1] += sign * amounts[1]
    table[row, 2] += sign * amounts[2]
    table[row, 3] += sign * amounts[3]


@inline_kernel
def weighted_sum(table: np.ndarray, weights: np.ndarray) -> ByGroup:
    """Over as many of the table's first rows as there are weights."""
    total = NOBODY
    for row, weight in enumerate(weights):
        total = plus(total, times(row_of(table, row), (weight, weight, weight, weight)))
    return total


@inline_kernel
def clear(table: np.ndarray) -> None:
    for cell in range(len(table) * GROUPS):
        table.flat[cell] = 0.0
