"""All the fitted targets together: the likelihood that they give to a run."""

from collections.abc import Iterator, Sequence

import numpy as np

from targets.kinds import Floats, Kind
from targets.target import Target


def _by_kind(targets: Sequence[Target]) -> Iterator[tuple[list[int] | slice, Kind]]:
    """Each kind's columns, and all its rows as one, with an array for each number."""
    for kind in dict.fromkeys(type(target.error) for target in targets):
        columns = [j for j, target in enumerate(targets) if type(target.error) is kind]
        numbers = ([getattr(targets[j], name) for j in columns] for name in kind.columns())
        yield columns if len(columns) < len(targets) else slice(None), kind(*map(np.array, numbers))


class ObservationModel:
    """Outputs are (runs, targets), with NaN for a failed run. Errors are independent."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self._targets = tuple(targets)
        self.residual_sd = np.array([target.error.residual_sd for target in targets])
        self.has_limits = np.array([target.has_limits for target in targets])
        self.lacks_error = self.residual_sd == 0
        self._by_kind = list(_by_kind(targets))
        self.centres = np.array([target.centre for target in targets])

    def __len__(self) -> int:
        return len(self._targets)

    def __iter__(self) -> Iterator[Target]:
        return iter(self._targets)

    def __getitem__(self, position: int) -> Target:
        return self._targets[position]

    def log_likelihood(self, outputs: Floats, parameters: Floats) -> Floats:
        """log p(targets | outputs, parameters) for each run, with every constant in it.

        The rows of a table state their errors as numbers, so `parameters` act through `outputs`.
        """
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            terms = [t.error.log_likelihood(x) for t, x in zip(self, outputs.T, strict=True)]
        return np.where(np.isfinite(outputs).all(axis=1), np.sum(terms, axis=0), -np.inf)

    def residuals(self, outputs: Floats) -> Floats:
        residuals = np.empty(outputs.shape)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for columns, rows in self._by_kind:
                residuals[:, columns] = rows.residual(outputs[:, columns])
        return residuals

    def misses(self, residuals: Floats, rng: np.random.Generator) -> Floats:
        """Residuals with a draw of each error added, or less the part within limits."""
        columns = zip(self, residuals.T, strict=True)
        return np.column_stack([target.error.miss(column, rng) for target, column in columns])

    def beyond_limits(self, residuals: Floats) -> Floats:
        """The size of each residual, of which the part within limits does not count."""
        return np.maximum(np.abs(residuals) - self.has_limits, 0)

    def observed(self, outputs: Floats, rng: np.random.Generator) -> "ObservationModel":
        """The targets that would be measured if one run's outputs were the truth."""
        return ObservationModel([t.observed(x, rng) for t, x in zip(self, outputs, strict=True)])

    def measured(self, outputs: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The values that would be observed from each run, and their errors as residuals."""
        values, errors = np.empty((2, *outputs.T.shape))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for column, (target, truths) in enumerate(zip(self, outputs.T, strict=True)):
                again = target.error.observed(truths, rng)
                values[column], errors[column] = again.value, -again.residual(truths)
        return values.T, np.where(np.isfinite(errors), errors, 0).T

    @property
    def output_units(self) -> Floats:
        """How much of each output makes one unit of its residual."""
        errors = np.array([target.error_sd for target in self])
        return np.where(self.lacks_error, 1, errors / np.maximum(self.residual_sd, 1e-9))
