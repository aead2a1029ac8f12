"""Repeating a few stored runs, each alone, to see whether the store holds what the model gives."""

from collections.abc import Callable, Mapping

import numpy as np

from calib.inference.records import Finding, Floats, Integers
from calib.model import interference

MOST_RUNS = 8
_SAME = 1e-6  # processors differ in their last digits

Repeat = Callable[[int], list[float] | None]  # a run's outputs, unless it fails

_UNREPEATABLE = Finding(
    "unrepeatable",
    "The same parameters and seed gave different outputs. The fit is valid, but will not repeat. "
    "Take all of the model's randomness from its seed.",
    "caution",
)


def check_by_repeats(outputs: Mapping[int, list[float]], repeat: Repeat) -> list[Finding]:
    """`outputs` are those stored for the runs to repeat, by their numbers."""
    first = {n: again for n in outputs if (again := repeat(n))}
    differing = [n for n, again in first.items() if not _is_same(again, outputs[n])]
    if not differing:
        return []
    # More than once, since an unseeded model of small counts may agree with itself by chance.
    for number in [*differing, *first]:
        if (again := repeat(number)) and not _is_same(again, first[number]):
            return [_UNREPEATABLE]
    text = (
        f"Of {len(first)} stored runs that were repeated alone, {len(differing)} gave other "
        f"outputs (run {differing[0]} is one), though the repeats agree with each other. "
        "Runs have interfered, as through a file that all of them write, or else the model's "
        "data or libraries have changed."
    )
    return [_interfered(text)]


def check_by_twins(
    numbers: Integers, batches: Integers, parameters: Floats, outputs: Floats
) -> list[Finding]:
    """For runs that were made elsewhere, and so cannot be repeated."""
    if not (groups := interference.twins_within_batches(batches.tolist(), parameters, outputs)):
        return []
    one, other = numbers[groups[0][:2]]
    text = (
        f"{sum(map(len, groups)):,} runs have exactly the outputs of another in their own batch, "
        f"though at other parameters (runs {one} and {other} are two). Runs have "
        "interfered, as through a file that all of them write."
    )
    return [_interfered(text)]


def _interfered(sign: str) -> Finding:
    text = f"{sign} {interference.CURE}, and fit again under another --name."
    return Finding("runs_interfered", text, "distrust")


def to_repeat(outputs: Floats, seconds: Floats) -> dict[int, list[float]]:
    """`outputs` is (runs, fitted targets), NaN where a run failed.

    Half are pairs with equal outputs, if any, as when one run has read another's file.
    """
    good = np.flatnonzero(np.isfinite(outputs).all(axis=1))
    good = good[seconds[good] <= 3 * np.median(seconds[good])]  # all else waits for them
    in_order = good[np.lexsort(outputs[good].T)]
    pairs = np.column_stack([in_order[:-1], in_order[1:]])
    equal = (outputs[pairs[:, 0]] == outputs[pairs[:, 1]]).all(axis=1)
    twins = _spread(pairs[equal], MOST_RUNS // 4).ravel()
    others = _spread(np.setdiff1d(good, twins), MOST_RUNS - len(set(twins)))
    return {number: outputs[number].tolist() for number in np.union1d(twins, others).tolist()}


def _spread(rows: Integers, count: int) -> Integers:
    return (
        rows if len(rows) <= count else rows[(2 * np.arange(count) + 1) * len(rows) // count // 2]
    )


def _is_same(one: list[float], other: list[float]) -> bool:
    return len(one) == len(other) and np.allclose(one, other, _SAME, 0, equal_nan=True)
