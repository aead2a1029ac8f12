"""Errors that run together along a series: each is a share of the one before, plus a new part."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from targets.kinds import Floats
from targets.label import place_in_time
from targets.target import Target


class Persistence:
    """Scores are (runs, targets) and standard normal. `shares` are of the score before each."""

    def __init__(self, targets: Sequence[Target]) -> None:
        series, repeats = defaultdict(list), Counter[object]()
        for column, target in enumerate(targets):
            if target.correlation is not None:
                place = place_in_time(target.time)
                # A repeated observation is independent of the first, so is of another series.
                repeats[key := (target.name, target.strata, place)] += 1
                series[target.name, target.strata, repeats[key]].append((place, column))
        self.before = np.arange(len(targets))  # a target that follows none has itself
        self.gaps = np.full(len(targets), np.inf)  # in time
        self.followers: list[int] = []  # in order of time
        for members in series.values():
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
