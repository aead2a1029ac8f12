"""What every kind of target supplies."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]

Z95 = 1.96


@dataclass(frozen=True)
class Kind(ABC):
    """`log_likelihood` and `observed` are two views of one distribution, and must agree.

    Its fields may be arrays, of many rows or of many values of a fitted error.
    """

    words: ClassVar[str]  # for a methods paragraph
    has_log_sd: ClassVar[bool] = False  # so that its sd has no unit
    residual_sd: ClassVar[float] = 1.0  # of the stated error, in residuals; 0 if there is none
    has_limits: ClassVar[bool] = False  # residuals from -1 to 1 fit alike, and no others
    looser: ClassVar[str] = 'discrepancy = "extra_sd"'  # under [errors], for data that scatter more
    takes: ClassVar[tuple[str, ...]] = ()  # of "discrepancy" and "correlation"

    if TYPE_CHECKING:

        @property
        def value(self) -> float:
            """The output that fits best. It is usually a field."""

    @classmethod
    def columns(cls) -> tuple[str, ...]:
        return tuple(field.name for field in fields(cls))

    def check(self) -> None:  # noqa: B027
        """Raise ValueError if the numbers are impossible."""

    def doubt(self) -> str:
        """Why numbers that are possible may not be what their author meant."""
        return ""

    @abstractmethod
    def residual(self, outputs: Floats) -> Floats:
        """The signed root deviance. It rises with the output, and is 0 at the value."""

    @abstractmethod
    def log_peak(self) -> float:
        """The log density, or probability, of the value when the output equals it."""

    @abstractmethod
    def error_sd(self) -> float:
        """On the output's scale, near the value."""

    @abstractmethod
    def observed(self, output: Any, rng: Generator) -> "Kind":
        """The same row, measured afresh from a true output, or from each of an array of them."""

    def interval(self) -> tuple[float, float] | None:
        """The 95% range."""
        return self.value - Z95 * self.error_sd(), self.value + Z95 * self.error_sd()

    def log_likelihood(self, outputs: Floats) -> Floats:
        return self.log_peak() - self.residual(outputs) ** 2 / 2

    def miss(self, residuals: Floats, rng: Generator) -> Floats:
        """What ABC measures. As misses are held nearer 0, runs are kept by their likelihood."""
        return residuals + self.residual_sd * rng.standard_normal(len(residuals))

    def measured(self, outputs: Floats, rng: Generator) -> tuple[Floats, Floats]:
        """The value that would be observed from each output, and its error as a residual."""
        again = self.observed(outputs, rng)
        return np.asarray(again.value), -again.residual(outputs)

    def widened(self, sd: Any) -> "Kind":
        """If it takes a discrepancy: with that sd added in quadrature."""
        raise NotImplementedError

    def score(self, outputs: Floats) -> Floats:
        """If it takes a correlation: the residual on the scale on which it is standard normal."""
        return self.residual(outputs)

    def at_score(self, outputs: Any, scores: Any) -> "Kind":
        """If it takes a correlation: the row that would give these outputs these scores."""
        raise NotImplementedError
