"""A sweep and its meta-models, as Python users meet them and as they are written to files."""

import os
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from calib import wording
from calib.errors import InputError, suggestion
from calib.inference.records import Finding, Floats
from calib.inputs.ranges import Range
from calib.results.scenarios import outcome_files, sweep_text
from calib.results.scenarios.projection import Projection
from calib.results.scenarios.responses import Response, responses
from calib.strict_json import plain

if TYPE_CHECKING:
    import pandas as pd


class Sweep:
    """A meta-model for each output. `print(sweep)` gives the main ones, and how well they fit."""

    def __init__(
        self, projection: Projection, ranges: Sequence[Range], values: Floats, points: int
    ) -> None:
        """`values` has a row for each scenario: first the `points` to fit, then those to test."""
        self._projection = projection
        self._campaign = projection._analysis.stored.name
        self._comparison = projection._comparison
        self._ranges = ranges
        self._values = values
        self._fitted = points
        self._responses = responses(self._comparison, ranges, values, points)

    def __repr__(self) -> str:
        names = wording.listing([each.name for each in self._ranges])
        return f"<calib.Sweep of {self._campaign!r} over {names}. print() it for the meta-models.>"

    def __str__(self) -> str:
        title = f"{self._campaign}: sweep"
        return sweep_text.page(
            title, self._comparison, self._ranges, self._fitted, self._main, self._findings
        )

    @property
    def trusted(self) -> bool:
        """As for a projection. Each meta-model has its own `verdict` in `summary()`."""
        return self._projection.trusted

    @property
    def warnings(self) -> list[str]:
        return [finding.text for finding in self._findings]

    def summary(self) -> "pd.DataFrame":
        """A row for each output: its meta-model's form, and how well it fits the test points."""
        return _frame([self._about(response) for response in self._responses.values()])

    def coefficients(self) -> "pd.DataFrame":
        """A row for each output and term, in the parameters' own units."""
        return _frame(self._coefficient_rows())

    def points(self) -> "pd.DataFrame":
        """A row for each output and point: the mean of its runs, and what the meta-model gives."""
        import pandas as pd

        frames = []
        for output, response in self._responses.items():
            columns = {"output": output, "measure": response.measure, "role": self._roles}
            columns |= self._at_points(response)
            taken = set(columns)
            for each, column in zip(self._ranges, self._values.T, strict=True):
                columns[wording.unused_name(each.name, taken)] = column
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def predict(self, output: str, values: "Mapping[str, Any] | pd.DataFrame") -> "pd.Series":
        """The meta-model of `output` at a number, or a column of them, for each swept parameter.

        The Series is named after its measure, such as percent_averted. Values outside the ranges
        are refused. A meta-model that does not fit well gives a warning, as does a sweep that
        is not trusted.
        """
        import pandas as pd

        if output not in self._responses:
            hint = suggestion(output, self._responses) or " See summary()."
            raise InputError(f'The sweep has no output "{output}".{hint}')
        response, rows = self._responses[output], _within(self._ranges, values)
        complaint = sweep_text.complaint([response], self._ranges, self._fitted)
        if response.model.verdict == "undefined":
            raise InputError(complaint)
        if not self.trusted:
            warnings.warn(f"This sweep cannot be trusted. {self.warnings[0]}", stacklevel=2)
        for text in filter(None, (complaint, sweep_text.gaps([response]))):
            warnings.warn(text, stacklevel=2)
        index = values.index if isinstance(values, pd.DataFrame) else None
        return pd.Series(response.model.predict(self._ranges, rows), index, name=response.measure)

    def export(self, path: str | os.PathLike[str]) -> Path:
        """Write the coefficients as .csv, or everything as .json."""
        file = outcome_files.destination(path, self._projection._analysis.stored, table="ranges")
        return outcome_files.write(file, self._coefficient_rows, lambda: as_json(self))

    @cached_property
    def _main(self) -> list[Response]:
        return [self._responses[str(label)] for label in self._comparison.headlines()]

    @cached_property
    def _findings(self) -> list[Finding]:
        found = list(self._projection._findings)
        if text := sweep_text.gaps(self._main):
            found.append(Finding("undefined_points", text, "caution"))
        for verdict in ("poor", "noisy", "undefined"):
            alike = [response for response in self._main if response.model.verdict == verdict]
            if text := sweep_text.complaint(alike, self._ranges, self._fitted):
                found.append(Finding(f"meta_model_{verdict}", text, "caution"))
        return found

    @property
    def _roles(self) -> list[str]:
        return ["fit" if point < self._fitted else "test" for point in range(len(self._values))]

    def _about(self, response: Response) -> dict[str, Any]:
        fields = ("form", "verdict", "r_squared", "rmse", "noise_share")
        about = {"output": response.output, "measure": response.measure}
        return about | {field: getattr(response.model, field) for field in fields}

    def _terms(self, response: Response) -> list[dict[str, Any]]:
        model = response.model
        columns = (model.terms, model.coefficients, model.standard_errors, model.p_values)
        return [
            {"term": sweep_text.term_text(term, self._ranges), "coefficient": float(coefficient)}
            | {"standard_error": float(error), "p_value": float(p_value)}
            for term, coefficient, error, p_value in zip(*columns, strict=True)
        ]

    def _coefficient_rows(self) -> list[dict[str, Any]]:
        """Each carries its meta-model's verdict, since a CSV file has no place for warnings."""
        nothing = dict.fromkeys(("term", "coefficient", "standard_error", "p_value"))
        return [
            self._about(response) | term
            for response in self._responses.values()
            for term in self._terms(response) or [nothing]
        ]

    def _at_points(self, response: Response) -> dict[str, Any]:
        return {
            "estimate": response.points.estimates,
            "mc_error": np.sqrt((response.points.errors**2).sum(axis=1)),
            "predicted": response.model.predict(self._ranges, self._values),
        }


def as_json(sweep: Sweep) -> dict[str, Any]:
    comparison, names = sweep._comparison, [each.name for each in sweep._ranges]
    document = {
        "campaign": sweep._campaign,
        "trusted": sweep.trusted,
        "warnings": sweep.warnings,
        "warning_codes": [finding.code for finding in sweep._findings],
        "years": comparison.plan.years,
        "draws": comparison.plan.draws,
        "effective_draws": comparison.sample.effective_number,
        "ranges": [{"name": r.name, "low": r.low, "high": r.high} for r in sweep._ranges],
        "points": [
            {"role": role, "values": dict(zip(names, row, strict=True))}
            for role, row in zip(sweep._roles, sweep._values, strict=True)
        ],
        "meta_models": [
            sweep._about(response)
            | {"no_clear_effect": response.without_effect(sweep._ranges)}
            | {"coefficients": sweep._terms(response), "at_points": sweep._at_points(response)}
            for response in sweep._responses.values()
        ],
    }
    return plain(document)


def _frame(rows: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows)


def _within(ranges: Sequence[Range], values: Any) -> Floats:
    """(rows, parameters). A name that was not swept is refused, since it would change nothing."""
    names = [each.name for each in ranges]
    if not hasattr(values, "keys") or set(values.keys()) != set(names):
        raise InputError(f"Give values by name for {wording.listing(names)}, and nothing else.")
    try:
        columns = np.broadcast_arrays(*(np.ravel(values[name]).astype(float) for name in names))
    except (TypeError, ValueError):
        raise InputError("Each value must be a number, or a list as long as the others.") from None
    for each, column in zip(ranges, columns, strict=True):
        slack = 1e-9 * (each.high - each.low)
        if (outside := ~((column >= each.low - slack) & (column <= each.high + slack))).any():
            raise InputError(
                f"{each.name} is {column[outside][0]:g}, but was swept only from {each.low:g} to "
                f"{each.high:g}. A meta-model says nothing beyond that: sweep a wider range."
            )
    return np.column_stack(columns)
