"""What every family of prior has."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

TINY = np.finfo(float).tiny


def scipy_stats() -> Any:
    from scipy import stats  # slow to import, and not needed just to read a table

    return stats


@dataclass(frozen=True)
class Family(ABC):
    name: str
    low: Any  # each is a number or None, until `check` has passed
    high: Any
    mean: Any
    sd: Any
    arguments: dict[str, Any]

    takes: ClassVar[tuple[str, ...]] = ()  # the further columns that give its arguments
    is_logarithmic: ClassVar[bool] = False  # whether it is stated, and best seen, on a log scale
    is_flat: ClassVar[bool] = False  # whether it is uniform on that scale, from low to high

    @abstractmethod
    def check(self) -> None:
        """Raise ValueError if the numbers are impossible."""

    @abstractmethod
    def frozen(self) -> Any:
        """The scipy distribution, before it is cut to `low` and `high`."""

    def support(self) -> tuple[float, float]:
        least, greatest = self.frozen().support()
        return float(least), float(greatest)

    @property
    def is_whole(self) -> bool:
        return False

    @property
    def categories(self) -> dict[float, Any]:
        """If it has any, each under the number that stands for it in arrays of parameters."""
        return {}

    @property
    def group(self) -> str:
        """For a share of a whole, the name of that whole."""
        return ""

    @property
    def is_discrete(self) -> bool:
        return self.is_whole or bool(self.categories)

    @property
    def is_text(self) -> bool:
        """Whether its numbers only stand for names, so that their size means nothing."""
        return any(isinstance(category, str) for category in self.categories.values())

    def stretched(self, factor: float) -> dict[str, Any]:
        """The fields of a prior `factor` times as wide, where stretching its scores will not do."""
        return {}

    def typed(self, number: float) -> Any:
        """As a model is given it. A run from elsewhere may hold a number that this prior lacks."""
        whole = self.is_whole and number % 1 == 0
        return int(number) if whole else self.categories.get(number, number)

    def number(self, given: Any) -> float:
        """The inverse of `typed`, which is NaN for what no number stands for."""
        if self.is_text:
            return next(
                (n for n, name in self.categories.items() if str(name) == str(given)), math.nan
            )
        return float(given) if isinstance(given, int | float) else math.nan

    def refuse(self, *fields: str) -> None:
        if any(getattr(self, field) is not None for field in fields):
            listed = f"{', '.join(fields[:-1])} or {fields[-1]}"
            article = "an" if self.name[0] in "aeio" else "a"
            raise ValueError(f"{article} {self.name} prior takes no {listed}; leave them empty")
