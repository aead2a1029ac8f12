"""Errors that run together along a series: each is a share of the one before, plus a new part."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from targets.kinds import Floats
from targets.label import places_in_time
from targets.target import Target


class Persistence:
    """Scores are (runs, targets) and standard normal. `shares` are of the score before each."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.before = np.arange(len(targets))  # a target that follows none has itself
        self.gaps = np.full(len(targets), np.inf)  # in time
        self.followers: list[int] = []  # in order of time
        for members in _series(targets):
            for (earlier, before), (later, column) in pairwise(sorted(members)):
                self.before[column], self.gaps[column] = before, later - earlier
                self.followers.append(column)

    def shares(self, correlations: Floats) -> Floats:
        return np.minimum(correlations, 1 - 1e-9) ** self.gaps

    def new_parts(self, scores: Floats, shares: Floats) -> Floats:
        """They are independent and standard normal."""
        earlier = np.where(shares > 0, scores[:, self.before], 0)
        return (scores - shares * earlier) / np.sqrt(1 - shares**2)

    def scores(self, new_parts: Floats, shares: Floats) -> Floats:
        scores = new_parts * np.sqrt(1 - shares**2)
        for column in self.followers:
            scores[:, column] += shares[..., column] * scores[:, self.before[column]]
        return scores


def _series(targets: Sequence[Target]) -> list[list[tuple[float, int]]]:
    """Of each, its members' places in time and their columns."""
    by_output, series = defaultdict(list), defaultdict(list)
    for column, target in enumerate(targets):
        if target.correlation is not None:
            by_output[target.name, target.strata].append(column)
    for output, columns in by_output.items():
        places, repeats = places_in_time([targets[c].time for c in columns]), Counter[float]()
        for (place, _), column in zip(places, columns, strict=True):
            repeats[place] += 1  # a repeat is independent of the first, so is of another series
            series[output, repeats[place]].append((place, column))
    return list(series.values())
