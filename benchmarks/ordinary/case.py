"""One calibration problem, and the scale on which its posterior is compared with the truth."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from benchmarks.ordinary.rows import Row, log_density
from priors import Prior
from targets import Target


@dataclass(frozen=True)
class Case:
    about: str
    priors: list[Prior]
    source: list[float]  # the parameters from which the data were drawn
    rows: list[Row]
    model: Callable  # (theta, rng): (runs, parameters) to (runs, targets); a failed run is NaN
    density: Callable | None = None  # (theta, observed, rng); only a stochastic model needs one
    took_off: Callable | None = None  # which observations would have been brought for a fit
    name: str = ""
    observed: tuple[float, ...] = ()

    @property
    def is_deterministic(self) -> bool:
        return self.density is None

    @cached_property
    def targets(self) -> list[Target]:
        return [row.target(seen) for row, seen in zip(self.rows, self.observed, strict=True)]

    def log_likelihood(self, theta, rng):
        """Exact, or the log of an unbiased estimate, up to a constant."""
        if self.is_deterministic:
            return log_density(self.rows, self.observed, self.model(theta, rng))
        return self.density(theta, np.array(self.observed, dtype=float), rng)

    def with_noise(self, ratio):
        """A deterministic model as the mean of counts in a small population.

        At the source, each output's sd is `ratio` times that of its measurement.
        """
        (means,) = self.model(np.array([self.source], float), None)
        sds = np.array([row.sd(mean) for row, mean in zip(self.rows, means, strict=True)])
        person = np.maximum((ratio * sds) ** 2 / means, 1e-9 * means)

        def model(theta, rng):
            means = self.model(theta, rng)
            counts = rng.poisson(np.nan_to_num(means / person).clip(0, 1e15))
            return np.where(np.isfinite(means), person * counts, means)

        return replace(self, model=model)

    def measured(self, outputs, rng) -> "Case":
        """The same problem, with data observed from one run's outputs."""
        seen = (row.measure(x, rng) for row, x in zip(self.rows, outputs, strict=True))
        return replace(self, observed=tuple(float(f"{value:.5g}") for value in seen))


def is_logged(case):
    return np.array([prior.distribution in ("lognormal", "loguniform") for prior in case.priors])


def scale(case, theta):
    """Logs of the parameters with a lognormal or loguniform prior, and the others as they are."""
    scaled, logged = np.array(theta, dtype=float), is_logged(case)
    scaled[..., logged] = np.log(scaled[..., logged])
    return scaled


def read_truths(path):
    return json.loads(path.read_text()) if path.exists() else {}


def catalogue(path, *builders):
    """Each case by name, built when it is called for, with the data that `path` holds."""
    return {build.__name__: partial(_load, path, build) for build in builders}


def _load(path, build):
    observed = read_truths(path).get(build.__name__, {}).get("observed", ())
    return replace(build(), name=build.__name__, observed=tuple(observed))


def each(run):
    """A model from a deterministic function of one parameter set."""
    return lambda theta, rng: np.array([run(row) for row in np.ascontiguousarray(theta, float)])
