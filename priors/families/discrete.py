"""Priors over whole numbers, and over a list of categories."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from priors.families.family import Family, Floats, scipy_stats

MOST_CATEGORIES = 50  # each is an input of the emulators
_LARGEST_WHOLE = 1e15  # a float holds every whole number up to this


class Integer(Family):
    """Each whole number from low to high, both included, is as likely as the others."""

    def check(self) -> None:
        if self.low is None or self.high is None:
            raise ValueError("an integer prior needs both low and high")
        self.refuse("mean", "sd")
        for field, number in (("low", self.low), ("high", self.high)):
            if number % 1 or abs(number) > _LARGEST_WHOLE:
                raise ValueError(
                    f"{field} is {number:.16g}, but must be a whole number of at most 15 digits"
                )

    def frozen(self) -> Any:
        return scipy_stats().randint(int(self.low), int(self.high) + 1)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def is_whole(self) -> bool:
        return True


class Categorical(Family):
    """In arrays, numbers stand for themselves, and names are numbered from 0 in their order."""

    takes = ("values", "weights")

    def check(self) -> None:
        values, weights = self.arguments.get("values", ()), self.arguments.get("weights")
        if not 2 <= len(values) <= MOST_CATEGORIES:
            raise ValueError(
                f"a categorical prior needs from 2 to {MOST_CATEGORIES} values, written as a|b|c"
            )
        self.refuse("low", "high", "mean", "sd")
        if not all(_is_name(value) or _is_finite(value) for value in values):
            raise ValueError("each of the values must be one line of text, or a finite number")
        if len(set(values)) < len(values) or len(self.categories) < len(values):
            raise ValueError("one of the values is there twice")
        if weights and not (
            len(weights) == len(values) and all(_is_finite(w) and w > 0 for w in weights)
        ):
            raise ValueError(f"weights must be {len(values)} numbers above 0, one for each value")

    def frozen(self) -> "Masses":
        weights = self.arguments.get("weights") or [1] * len(self.categories)
        return Masses(list(self.categories), weights)

    def support(self) -> tuple[float, float]:
        return min(self.categories), max(self.categories)

    @cached_property
    def categories(self) -> dict[float, Any]:
        values = self.arguments["values"]
        are_names = any(isinstance(value, str) for value in values)
        return {float(place if are_names else value): value for place, value in enumerate(values)}


def _is_name(value: object) -> bool:
    return isinstance(value, str) and value.isprintable() and value == value.strip() != ""


def _is_finite(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


class Masses:
    """Some numbers and their chances, with the methods of a discrete distribution of scipy's."""

    def __init__(self, values: ArrayLike, weights: ArrayLike) -> None:
        order = np.argsort(values)
        self.values, shares = np.array(values, float)[order], np.array(weights, float)[order]
        self._below = np.append(0, shares.cumsum() / shares.cumsum()[-1])

    def cdf(self, x: ArrayLike) -> Floats:
        return self._below[np.searchsorted(self.values, x, "right")]

    def sf(self, x: ArrayLike) -> Floats:
        return 1 - self.cdf(x)

    def logpmf(self, x: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.cdf(x) - self._below[np.searchsorted(self.values, x)])

    def ppf(self, p: ArrayLike) -> Floats:
        return self.values[np.searchsorted(self._below[1:-1], p)]
