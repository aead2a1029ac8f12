"""A target before it has a value: its label, and how its measurement errs.

The densities are written here afresh, so that a slip in calib's own cannot reach the truths.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from targets import Target


@dataclass(frozen=True)
class Row:
    name: str
    kind: str
    # The sd, the sample size, the half width of bounds, or an interval's sds (below, above).
    spread: float | tuple[float, float] | None = None
    time: int | None = None
    strata: tuple[tuple[str, str], ...] = ()

    def measure(self, output, rng):
        """An observation of a true output. A binomial one is a count; bounds give their middle."""
        match self.kind:
            case "exact":
                return output
            case "poisson":
                return rng.poisson(output)
            case "binomial":
                return rng.binomial(self.spread, output)
            case "normal":
                return rng.normal(output, self.spread)
            case "lognormal":
                return output * rng.lognormal(0, self.spread)
            case "bounds":
                return output + rng.uniform(-self.spread, self.spread)
            case "interval":
                below, above = self.spread
                side = -above if rng.random() < above / (below + above) else below
                return output + side * abs(rng.normal())

    def sd(self, output):
        """Of its measurement, on the output's scale."""
        rng = np.random.default_rng(0)
        sd = np.std([self.measure(output, rng) for _ in range(1000)])
        return sd / self.spread if self.kind == "binomial" else sd

    def log_density(self, seen, outputs):
        """Of an observation given each output, less terms that do not depend on the output."""
        match self.kind:
            case "exact":
                return np.where(outputs == seen, 0, -np.inf)
            case "poisson":
                return xlogy(seen, outputs) - outputs
            case "binomial":
                return xlogy(seen, outputs) + xlogy(self.spread - seen, 1 - outputs)
            case "normal":
                return -(((outputs - seen) / self.spread) ** 2) / 2
            case "lognormal":
                return -((np.log(outputs / seen) / self.spread) ** 2) / 2
            case "bounds":
                return np.where(abs(outputs - seen) <= self.spread, 0, -np.inf)
            case "interval":
                return -(((outputs - seen) / np.where(outputs < seen, *self.spread)) ** 2) / 2

    def target(self, seen):
        match self.kind:
            case "exact" | "poisson":
                numbers = {"value": seen}
            case "binomial":
                numbers = {"value": seen / self.spread, "n": self.spread}
            case "normal" | "lognormal":
                numbers = {"value": seen, "sd": self.spread}
            case "bounds":
                numbers = {"low": seen - self.spread, "high": seen + self.spread}
            case "interval":
                below, above = self.spread
                numbers = {"value": seen, "low": seen - 1.96 * below, "high": seen + 1.96 * above}
        return Target(self.name, self.time, self.strata, kind=self.kind, **numbers)


def series(name, times, kind, spread=None, **strata):
    return [Row(name, kind, spread, time, tuple(strata.items())) for time in times]


def log_density(rows, observed, outputs):
    """Of all the observations, given each run's outputs. A failed run has none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = zip(rows, observed, outputs.T, strict=True)
        total = sum(row.log_density(seen, column) for row, seen, column in columns)
    return np.where(np.isnan(outputs).any(axis=1), -np.inf, total)
