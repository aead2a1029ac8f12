"""A projection, as Python users meet it and as it is written to files."""

import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calib import wording
from calib.inference.records import Finding
from calib.inputs.scenarios import REFERENCE
from calib.results.posterior import statements
from calib.results.posterior.analysis import Analysis
from calib.results.scenarios import outcome_files, projection_text
from calib.results.scenarios.effects import Comparison, Effect
from calib.storage.records import StoredProjection
from calib.strict_json import plain

if TYPE_CHECKING:
    import pandas as pd

_FEW_DRAWS = 20


class Projection:
    """Scenarios set against the reference. `print(projection)` gives the main outcomes."""

    def __init__(self, analysis: Analysis, stored: StoredProjection) -> None:
        self._analysis = analysis
        self._comparison = Comparison(stored)
        self._plan = stored.plan

    def __repr__(self) -> str:
        scenarios = wording.count(len(self._plan.runs) - 1, "scenario")
        return (
            f"<calib.Projection {self.name!r} of {self._analysis.stored.name!r}: {scenarios}. "
            "print() it for the outcomes.>"
        )

    def __str__(self) -> str:
        title = f"{self._analysis.stored.name}: projection {self.name}"
        return projection_text.page(title, self._comparison, self._findings)

    @property
    def name(self) -> str:
        return self._plan.name

    @property
    def trusted(self) -> bool:
        """False if the fit is not trusted, or many runs failed; `warnings` says why."""
        return all(finding.level != "distrust" for finding in self._findings)

    @property
    def warnings(self) -> list[str]:
        return [finding.text for finding in self._findings]

    def summary(self) -> "pd.DataFrame":
        """A row for each scenario, output and measure, with its interval and Monte-Carlo error."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def simulations(self) -> "pd.DataFrame":
        """A row for each scenario and draw, with its weight, and a column for each output."""
        import pandas as pd

        comparison, frames = self._comparison, []
        for scenario in self._plan.runs:
            weights = comparison.sample.weights
            columns = {"scenario": scenario, "draw": range(len(weights)), "weight": weights}
            taken = set(columns)
            for label in comparison.labels:
                columns[wording.unused_name(str(label), taken)] = comparison.values(scenario, label)
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def export(self, path: str | os.PathLike[str]) -> Path:
        """Write the summary as .csv, or as .json with its warnings and settings."""
        return outcome_files.write(path, self._rows, lambda: as_json(self))

    @cached_property
    def _effects(self) -> list[Effect]:
        return self._comparison.effects()

    @cached_property
    def _findings(self) -> list[Finding]:
        found = [*self._about_the_fit(), *self._plan.findings, *self._about_the_runs()]
        return sorted(found, key=lambda finding: finding.level != "distrust")

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"scenario": effect.scenario, "output": str(effect.label), "measure": effect.measure}
            | effect.numbers._asdict()
            | {"verdict": effect.verdict, "runs": effect.runs, "undefined": effect.undefined}
            for effect in self._effects
        ]

    def _about_the_fit(self) -> Iterator[Finding]:
        stored = self._analysis.stored
        if self._plan.budget != stored.budget:
            text = (
                f"This projection is from the posterior at {self._plan.budget:,} simulations, and "
                "the campaign has gone further since. Run calib project again."
            )
            yield Finding("earlier_posterior", text, "distrust")
            return
        for text in statements.distrust(self._analysis):
            yield Finding("fit_untrusted", text, "distrust")
        yield from (finding for finding in self._analysis.warnings if finding.level == "caution")

    def _about_the_runs(self) -> Iterator[Finding]:
        if (number := self._comparison.sample.effective_number) < _FEW_DRAWS - 1e-6:
            text = (
                f"The effective number of draws is only {number:.0f}, so the intervals are "
                "too narrow and the Monte-Carlo errors are rough."
            )
            yield Finding("few_draws", text, "caution")
        others = [scenario for scenario in self._plan.runs if scenario != REFERENCE]
        if same := [f'"{s}"' for s in others if self._comparison.same_as_reference(s)]:
            text = f"No output differs from the reference in any run of {wording.listing(same)}."
            yield Finding("no_effect", text, "caution")
        if text := projection_text.undefined_outputs(self._comparison):
            yield Finding("undefined_outputs", text, "caution")


def as_json(projection: Projection) -> dict[str, Any]:
    plan, comparison = projection._plan, projection._comparison
    document = {
        "name": plan.name,
        "campaign": projection._analysis.stored.name,
        "trusted": projection.trusted,
        "warnings": projection.warnings,
        "warning_codes": [finding.code for finding in projection._findings],
        "years": plan.years,
        "restarts": plan.restarts,
        "draws": plan.draws,
        "effective_draws": comparison.sample.effective_number,
        "closest": plan.closest,
        "scenarios": [
            {"name": name, "changes": [{"at": at, "values": values} for at, values in changes]}
            for name, changes in plan.scenarios.items()
        ],
        "outcomes": projection._rows(),
    }
    return plain(document)
