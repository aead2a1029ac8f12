"""The targets' structure: which of them form a series, and what scale suits it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from calib.inference import tuning
from calib.inference.emulators.focus import compressed
from calib.inference.records import Floats, Integers
from targets import Label


def find_series(labels: Sequence[Label], values: Floats) -> list[Integers]:
    """Columns that share a name, in order: by time, by stratum, or by a number as in `week3`.

    Each of a name's strata is a series in time. With no time, they are the steps of one.
    """
    families: dict[Any, list[Any]] = defaultdict(list)
    for column, (name, time, strata) in enumerate(labels):
        if time is None:
            numbers = [int(digits) for digits in re.findall(r"\d{1,9}", name)]
            families[re.sub(r"\d+", "", name), None].append((numbers, column))
        else:
            families[name, strata].append(([isinstance(time, str), time], column))
    low, high = np.quantile(values, [0.02, 0.98], axis=0)
    series = []
    for (_, in_time), members in families.items():
        columns = np.array([column for _, column in sorted(members)])
        before, after = columns[:-1], columns[1:]
        widths = np.sort([(high - low)[before], (high - low)[after]], axis=0)
        # Without a time they may be unrelated, and then show it by their ranges.
        is_apart = (low[after] > high[before]) | (low[before] > high[after])
        is_apart |= (widths[1] > 100 * widths[0]) & (widths[0] > 0)
        series += np.split(columns, 1 + np.flatnonzero(is_apart & (in_time is None)))
    return series


class Scale:
    """A rising map under which the `near` values have about the spread of a standard normal.

    It is logarithmic if that makes them less skewed. Where values repeat, as counts do, it is
    partly their normal score, so that a pile is no cliff.
    """

    def __init__(self, values: Floats, near: Floats) -> None:
        self._floor = None
        if values.min() >= 0 and values.max() > 0:
            floor = np.quantile(values[values > 0], 0.02)
            self._floor = floor if _skew(np.arcsinh(near / floor)) < _skew(near) else None
        low, self._middle, high = np.quantile(self._smooth(near), [0.05, 0.5, 0.95])
        self._spread = (high - low) / 3.3 or np.ptp(self._smooth(values)) or 1.0
        self._distinct, counts = np.unique(values, return_counts=True)
        self._scores = ndtri((counts.cumsum() - counts / 2) / len(values))
        self._share = tuning.RANK_SHARE * (len(counts) < len(values) / 2)

    def __call__(self, values: Floats) -> Floats:
        shown = compressed(
            (self._smooth(values) - self._middle) / self._spread, tuning.NETWORK_RANGE
        )
        if self._share:
            shown += self._share * (np.interp(values, self._distinct, self._scores) - shown)
        return shown

    def _smooth(self, values: Floats) -> Floats:
        return values if self._floor is None else np.arcsinh(values / self._floor)


def _skew(values: Floats) -> float:
    centred = (values - values.mean()) / (np.ptp(values) or 1)
    return float(abs((centred**3).mean()) / (centred.std() ** 3 + 1e-300))
