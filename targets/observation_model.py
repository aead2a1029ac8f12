"""All the fitted targets together: the likelihood that they give to a run."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from targets.kinds import Floats, Kind
from targets.persistence import Persistence
from targets.target import Target

_QUIET: dict[str, Any] = {"divide": "ignore", "invalid": "ignore", "over": "ignore"}


class _Rows:
    """Targets whose errors are of one form, as one row with an array for each number."""

    def __init__(self, targets: Sequence[Target], columns: list[int], names: Sequence[str]) -> None:
        self.first = first = targets[columns[0]]
        self.columns: Any = columns if len(columns) < len(targets) else slice(None)
        fields = (*first.error.columns(), "discrepancy", "correlation")
        self._stated = {
            field: np.array([getattr(targets[column], field) for column in columns])
            for field in fields
            if getattr(first, field) is not None
        }
        self.fitted = {field: names.index(name) for field, name in first.fitted if name in names}

    def numbers(self, parameters: Floats | None) -> dict[str, Floats]:
        if parameters is None:
            return self._stated
        return self._stated | {field: parameters[:, [j]] for field, j in self.fitted.items()}

    def error(self, parameters: Floats | None) -> Kind:
        return self.first.error_with(self.numbers(parameters))


class ObservationModel:
    """Outputs are (runs, targets), with NaN for a failed run.

    Parameters are (runs, priors), in the order of `prior_names`, and give the errors that are
    fitted. Without them, each error has the number that its row holds.
    """

    def __init__(self, targets: Sequence[Target], prior_names: Sequence[str] = ()) -> None:
        self._targets, self._names = tuple(targets), list(prior_names)
        forms: dict[object, list[int]] = {}
        for column, t in enumerate(targets):
            form = t.kind, t.fitted, t.discrepancy is None, t.correlation is None
            forms.setdefault(form, []).append(column)
        self._rows = [_Rows(targets, columns, self._names) for columns in forms.values()]
        self.residual_sd = np.array([target.error.residual_sd for target in targets])
        self.has_limits = np.array([target.has_limits for target in targets])
        self.lacks_error = self.residual_sd == 0
        self.centres = np.array([target.centre for target in targets])
        self.persistence = Persistence(targets)
        self.fitted_priors = sorted({j for rows in self._rows for j in rows.fitted.values()})
        # The other errors are independent, and known.
        self.is_intricate = np.array([bool(t.fitted) or t.correlation is not None for t in targets])

    def __len__(self) -> int:
        return len(self._targets)

    def __iter__(self) -> Iterator[Target]:
        return iter(self._targets)

    def __getitem__(self, position: int) -> Target:
        return self._targets[position]

    def at(self, parameters: Floats) -> "ObservationModel":
        """With rows that hold the numbers of one parameter set."""
        if not self.fitted_priors:
            return self
        values = dict(zip(self._names, parameters.tolist(), strict=True))
        return ObservationModel([target.at(values) for target in self], self._names)

    def log_likelihood(self, outputs: Floats, parameters: Floats | None = None) -> Floats:
        """log p(targets | outputs, parameters) for each run, with every constant in it."""
        total = self.pointwise(outputs, parameters).sum(axis=1)
        return np.where(np.isfinite(outputs).all(axis=1), total, -np.inf)

    def pointwise(self, outputs: Floats, parameters: Floats | None = None) -> Floats:
        """(runs, targets): each one's log-likelihood, given those before it in its series."""
        terms = self.alone(outputs, parameters)
        if later := self.persistence.followers:
            scores, shares = self.scores(outputs, parameters), self.shares(parameters)
            with np.errstate(**_QUIET):
                new = self.persistence.new_parts(scores, shares)
                terms[:, later] += (scores**2 - new**2 - np.log1p(-(shares**2)))[:, later] / 2
        return np.where(np.isnan(terms), -np.inf, terms)

    def alone(self, outputs: Floats, parameters: Floats | None = None) -> Floats:
        """(runs, targets): each one's log-likelihood, were it the only one."""
        return self._each(lambda r: r.error(parameters).log_likelihood(outputs[:, r.columns]))

    def residuals(self, outputs: Floats, parameters: Floats | None = None) -> Floats:
        return self._each(lambda rows: rows.error(parameters).residual(outputs[:, rows.columns]))

    def scores(self, outputs: Floats, parameters: Floats | None = None) -> Floats:
        """Residuals, but on a normal scale wherever errors are correlated."""

        def of(rows: _Rows) -> Floats:
            error, own = rows.error(parameters), outputs[:, rows.columns]
            return error.residual(own) if rows.first.correlation is None else error.score(own)

        return self._each(of)

    def shares(self, parameters: Floats | None = None) -> Floats:
        """(runs or 1, targets): of the error before it, which each error carries on."""
        correlations = self._each(lambda rows: rows.numbers(parameters).get("correlation", 0.0))
        return self.persistence.shares(correlations)

    def error_sds(self, parameters: Floats | None = None) -> Floats:
        """(runs or 1, targets), on the outputs' scales."""
        return self._each(lambda rows: rows.error(parameters).error_sd())

    @property
    def log_peaks(self) -> Floats:
        """Each target's log-likelihood alone, at the output that fits it best."""
        return self._each(lambda rows: rows.error(None).log_peak())[0]

    @property
    def output_units(self) -> Floats:
        """How much of each output makes one unit of its residual."""
        return np.where(
            self.lacks_error, 1, self.error_sds()[0] / np.maximum(self.residual_sd, 1e-9)
        )

    def _each(self, of: Callable[[_Rows], Any]) -> Floats:
        with np.errstate(**_QUIET):
            parts = [np.atleast_2d(of(rows)) for rows in self._rows]
        whole = np.empty((np.broadcast_shapes(*(p.shape[:1] for p in parts))[0], len(self)))
        for rows, part in zip(self._rows, parts, strict=True):
            whole[:, rows.columns] = part
        return whole

    def beyond_limits(self, residuals: Floats) -> Floats:
        """The size of each residual, of which the part within limits does not count."""
        return np.maximum(np.abs(residuals) - self.has_limits, 0)

    def misses(self, outputs: Floats, parameters: Floats, rng: np.random.Generator) -> Floats:
        """What ABC measures: residuals with a draw of each error, or less the part within limits.

        Where an error is fitted, a wide one would shrink its own residual. So the miss is that
        of a value measured with it, in the row's fixed units.
        """
        with np.errstate(**_QUIET):
            columns = zip(self, self.residuals(outputs).T, strict=True)
            misses = np.column_stack([target.error.miss(each, rng) for target, each in columns])
            if self.is_intricate.any():
                values = self.measured(np.nan_to_num(outputs), rng, parameters)[0]
                residuals = np.clip(self.residuals(values), -1e100, 1e100)
                new = self.persistence.new_parts(residuals, self.shares())
                misses = np.where(self.is_intricate & ~np.isnan(outputs), new, misses)
        return misses

    def observed(
        self, outputs: Floats, rng: np.random.Generator, parameters: Floats | None = None
    ) -> "ObservationModel":
        """The targets that would be measured if one run were the truth."""
        true = self if parameters is None else self.at(parameters)
        (scores,) = true._correlated_scores(1, None, rng)
        again = (
            t.error.observed(x, rng) if t.correlation is None else t.error.at_score(x, score)
            for t, x, score in zip(true, outputs.tolist(), scores, strict=True)
        )
        return ObservationModel(list(map(Target.showing, self, again)), self._names)

    def measured(
        self, outputs: Floats, rng: np.random.Generator, parameters: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The values that would be observed from each run, and their errors as residuals."""
        values, errors = np.empty((2, *outputs.T.shape))
        scores = self._correlated_scores(len(outputs), parameters, rng).T
        named = {} if parameters is None else dict(zip(self._names, parameters.T, strict=False))
        with np.errstate(**_QUIET):
            for j, (target, truths) in enumerate(zip(self, outputs.T, strict=True)):
                error = target.error_with({f: named[n] for f, n in target.fitted if n in named})
                if target.correlation is None:
                    values[j], errors[j] = error.measured(truths, rng)
                else:
                    values[j], errors[j] = error.at_score(truths, scores[j]).value, -scores[j]
        return values.T, np.where(np.isfinite(errors), errors, 0).T

    def _correlated_scores(
        self, runs: int, parameters: Floats | None, rng: np.random.Generator
    ) -> Floats:
        if not self.is_intricate.any():
            return np.zeros((runs, len(self)))
        new_parts = rng.standard_normal((runs, len(self)))
        return self.persistence.scores(new_parts, self.shares(parameters))
