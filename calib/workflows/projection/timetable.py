"""From a scenario's rows to the parameters of each stretch of its runs."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from calib.errors import InputError, suggestion
from calib.inference.records import Finding
from calib.inputs.declared import check_values
from calib.inputs.outcomes import Outcomes
from calib.inputs.scenarios import Change, Scenarios
from calib.inputs.tables.cells import quoted
from calib.model.records import ModelDescription
from calib.workflows.projection.values import Draw


class Timetable:
    """Every scenario, and the reference, is cut at every start time in the table.

    So they all stop, reseed and add up alike, and one that changes nothing is the reference.
    """

    def __init__(
        self,
        scenarios: Scenarios,
        model: ModelDescription,
        outcomes: Outcomes,
        usual: Mapping[str, Any],
        years: float | None,
    ) -> None:
        self._changes = scenarios.changes
        self._rows = scenarios.rows
        self._model = model
        self._usual = usual
        self.years = outcomes.years if years is None and model.restarts else years
        self._starts = sorted({0.0, *(change.at_years for change in self._rows)})
        self.totals = (outcomes.totals or ()) if len(self._starts) > 1 else ()
        self._check_years()
        for end in scenarios.ends:
            for name in end.values:
                if isinstance(usual.get(name), str | bool):
                    raise InputError(f"{end.where}: {name} is not a number, so it has no range.")
        for change in self._rows:
            self._check_start(change, outcomes)

    def stretches(self, scenario: str, draw: Draw) -> tuple[dict[str, Any], ...]:
        params = draw.params
        at = {
            change.at_years: {name: draw.value(name, cell) for name, cell in change.values.items()}
            for change in self._changes[scenario]
        }
        if self.years is None:
            return (params | at.get(0.0, {}),)
        found = []
        for start, end in pairwise([*self._starts, self.years]):
            params = params | at.get(start, {})
            length = round(end - start, 12)
            found.append(params | {"years": int(length) if length % 1 == 0 else length})
        return tuple(found)

    def unknown_parameters(self) -> list[Finding]:
        """A model that declares nothing would ignore a misspelt name."""
        names = dict.fromkeys(name for change in self._rows for name in change.values)
        texts = [
            f"{quoted(name)} is neither fitted, fixed nor declared by the model, so check that "
            f"the model reads it.{suggestion(name, self._usual)}"
            for name in names
            if name not in self._usual
        ]
        return [Finding("unknown_parameter", text, "caution") for text in texts]

    def _check_years(self) -> None:
        if self.years is None:
            return
        if type(self.years) not in (int, float) or not 0 < self.years < math.inf:
            raise InputError(f"years is {self.years!r}, but must be a number above 0.")
        if not self._model.restarts and "years" not in self._usual:
            raise InputError(
                "The model cannot restart and has no parameter called years, so the length of "
                "its runs cannot be set. Leave years out."
            )
        if "years" in self._model.parameters:
            check_values({"years": self.years}, self._model.parameters, "The projection")

    def _check_start(self, change: Change, outcomes: Outcomes) -> None:
        if self.years is not None and "years" in change.values:
            raise InputError(f"{change.where}: all scenarios last equally long; use --years.")
        if change.at_years == 0:
            return
        starts = f"{change.where}: this row starts {change.at_years:g} years in"
        if not self._model.restarts or self.years is None:
            raise InputError(
                f"{starts}, but the model has no `advance`, so it is run whole and its parameters "
                "hold from the beginning. Give it `advance`, or a parameter for the start time."
            )
        if change.at_years >= self.years:
            raise InputError(
                f"{starts}, but the projection lasts {self.years:g}. Times count from the end of "
                'the burn-in: "at" in years, and ".at" in weeks. --years sets the length.'
            )
        if outcomes.totals is None:
            raise InputError(
                f"{starts}, which cuts each run into stretches. The model must say which of its "
                'outputs add up over them, as in model.projection = {"totals": ["infections"]}.'
            )
