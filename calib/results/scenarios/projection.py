"""A projection, as Python users meet it and as it is written to files."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calib import wording
from calib.errors import InputError, suggestion
from calib.inference.records import Finding
from calib.results import files
from calib.results.posterior import statements
from calib.results.posterior.analysis import Analysis
from calib.results.scenarios import (
    drivers_text,
    equal_draws,
    outcome_files,
    parameter_values,
    projection_text,
)
from calib.results.scenarios.drivers import Drivers, Share, drivers
from calib.results.scenarios.effects import Comparison, Effect
from calib.results.scenarios.view import View
from calib.storage.records import StoredProjection
from calib.strict_json import plain
from targets import Label

if TYPE_CHECKING:
    import arviz
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

_FEW_DRAWS = 20
_SHARE_COLUMNS = ("scenario", "output", "measure", *Share._fields)


class Projection:
    """Scenarios set against the reference. `print(projection)` gives the main outcomes."""

    def __init__(
        self, analysis: Analysis, stored: StoredProjection, view: View | None = None
    ) -> None:
        self._analysis = analysis
        self._stored = stored
        self._comparison = Comparison(stored, view or View().changed(interval=analysis.interval))
        self._plan = stored.plan

    def __repr__(self) -> str:
        scenarios = wording.count(len(self._plan.runs) - 1, "scenario")
        return (
            f"<calib.Projection {self.name!r} of {self._analysis.stored.name!r}: {scenarios}. "
            "print() it for the outcomes.>"
        )

    def __str__(self) -> str:
        title = f"{self._analysis.stored.name}: projection {self.name}"
        return projection_text.page(title, self._comparison, self._drivers, self._findings)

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

    def view(
        self,
        *,
        against: str | None = None,
        discount: float | None = None,
        interval: float | None = None,
    ) -> "Projection":
        """The same runs, seen another way. What is not given stays as it is.

        Args:
            against: the scenario that the others are compared with, draw by draw.
            discount: a yearly rate, such as 0.03, at which totals are discounted.
            interval: the share of runs between `low` and `high`; 0.95 at first.
        """
        view = self._comparison.view.changed(against=against, discount=discount, interval=interval)
        return Projection(self._analysis, self._stored, view)

    def summary(self) -> "pd.DataFrame":
        """A row for each scenario, output and measure, with its interval and Monte-Carlo error."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def simulations(self) -> "pd.DataFrame":
        """A row for each scenario and draw, with its weight, its outputs and its parameters.

        Each fitted or changed parameter has the value that the run had, or had last.
        """
        import pandas as pd

        comparison, frames = self._comparison, []
        for scenario in self._plan.runs:
            weights = comparison.sample.weights
            columns = {"scenario": scenario, "draw": range(len(weights)), "weight": weights}
            taken = set(columns)
            for label in comparison.labels:
                columns[wording.unused_name(str(label), taken)] = comparison.values(scenario, label)
            for name, values in parameter_values.of_runs(self._plan, scenario).items():
                columns[wording.unused_name(name, taken)] = values
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def drivers(self, *outputs: str) -> "pd.DataFrame":
        """For each effect, the share of its variance that each parameter explains, largest first.

        The outputs are named as in `summary()`; by default they are those that are printed. An
        effect that does not vary from draw to draw has no rows.
        """
        import pandas as pd

        comparison, labels = self._comparison, {str(x): x for x in self._comparison.labels}
        if unknown := [name for name in outputs if name not in labels]:
            hint = suggestion(unknown[0], labels) or " See summary()."
            raise InputError(f'The projection has no output "{unknown[0]}".{hint}')
        chosen = [labels[name] for name in outputs] or projection_text.main_labels(comparison)
        found = drivers(comparison, chosen, every=True)
        if not found and (reason := drivers_text.why_none(comparison)):
            raise InputError(reason)
        return pd.DataFrame(self._share_rows(found), columns=None if found else _SHARE_COLUMNS)

    def figures(self, *names: str) -> "dict[str, Figure]":
        """The report's figures, or only those named: series, effects and drivers.

        One that this projection has nothing to show for is left out.
        """
        from calib.results.figures.projection import figures

        return figures(self._comparison, lambda: self._drivers, self._heading, names)

    def to_arviz(self) -> "arviz.InferenceData | xr.DataTree":
        """Equally weighted draws: `posterior` has the parameters, and `predictions` the outputs."""
        from calib.results.exports.inference_data import for_arviz

        groups = equal_draws.arviz_groups(self._comparison, self._about())
        self._warn_if_distrusted()
        return for_arviz(groups)

    def export(self, path: str | os.PathLike[str]) -> Path:
        """Write the summary as .csv or, with its warnings, as .json; or the draws as .nc."""
        file = outcome_files.destination(path, self._analysis.stored, self._plan.table)
        if file.suffix.lower() != ".nc":
            return outcome_files.write(file, self._rows, lambda: as_json(self))
        from calib.results.exports.inference_data import tree_bytes

        groups = equal_draws.arviz_groups(self._comparison, self._about())
        files.write_whole(file, tree_bytes(groups))
        return file

    def export_psa(self, folder: str | os.PathLike[str]) -> Path:
        """Write equally weighted draws as the tables that R's BCEA, dampack and voi read.

        There is parameters.csv, and for each outcome a table with a column for each scenario.
        """
        written = equal_draws.write_psa(self._comparison, folder, self._about())
        self._warn_if_distrusted()
        return written

    @property
    def _heading(self) -> str:
        return self.name + " (not trusted)" * (not self.trusted)

    def _warn_if_distrusted(self) -> None:
        if not self.trusted:
            warnings.warn(f"This projection cannot be trusted. {self.warnings[0]}", stacklevel=3)

    @cached_property
    def _drivers(self) -> list[Drivers]:
        labels = projection_text.main_labels(self._comparison) if self._plan.own else []
        return drivers(self._comparison, labels, every=False)

    def _share_rows(self, found: list[Drivers]) -> list[dict[str, Any]]:
        return [
            {"scenario": each.scenario, "output": str(each.label), "measure": each.measure}
            | share._asdict()
            | self._chosen(each.label)
            for each in found
            for share in (*each.inputs, each.interactions, each.chance)
        ]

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
            | self._chosen(effect.label)
            for effect in self._effects
        ]

    def _chosen(self, label: Label) -> dict[str, Any]:
        """What differs from the usual view, since a table has no other place to say it."""
        chosen, usual = asdict(self._comparison.view), asdict(View())
        own = chosen | {"discount": self._comparison.discount_of(label)}
        return {key: own[key] for key in chosen if chosen[key] != usual[key]}

    def _about(self) -> dict[str, Any]:
        """Where the numbers came from. Every export but CSV carries this."""
        plan, comparison = self._plan, self._comparison
        document = {
            "name": plan.name,
            "campaign": self._analysis.stored.name,
            "trusted": self.trusted,
            "warnings": self.warnings,
            "warning_codes": [finding.code for finding in self._findings],
            "years": plan.years,
            "restarts": plan.restarts,
            "draws": plan.draws,
            "effective_draws": comparison.sample.effective_number,
            "closest": plan.closest,
            "scenarios": [
                {"name": name, "changes": [{"at": at, "values": values} for at, values in changes]}
                for name, changes in plan.scenarios.items()
            ],
        }
        return plain(document | asdict(comparison.view))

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
        comparison = self._comparison
        if (number := comparison.sample.effective_number) < _FEW_DRAWS - 1e-6:
            text = (
                f"The effective number of draws is only {number:.0f}, so the intervals are "
                "too narrow and the Monte-Carlo errors are rough."
            )
            yield Finding("few_draws", text, "caution")
        if same := [f'"{s}"' for s in comparison.others if comparison.changes_nothing(s)]:
            baseline = comparison.view.baseline
            text = f"No output differs from {baseline} in any run of {wording.listing(same)}."
            yield Finding("no_effect", text, "caution")
        if text := projection_text.undefined_outputs(comparison):
            yield Finding("undefined_outputs", text, "caution")
        if rare := comparison.undiscounted.left_out:
            text = (
                f"{rare.total():,} values of {wording.listing(list(rare))} are left out, since few "
                "runs give them under the same label. Report such an output at fixed times."
            )
            yield Finding("rare_outputs", text, "caution")
        kept = set(comparison.labels)
        if left := [x.name for x in comparison.undiscounted.labels if x not in kept]:
            text = (
                "These totals are left out, since the model does not give them by year and so they "
                f"cannot be discounted: {wording.listing(list(dict.fromkeys(left)))}."
            )
            yield Finding("not_discounted", text, "caution")


def as_json(projection: Projection) -> dict[str, Any]:
    found = {"outcomes": projection._rows(), "drivers": projection._share_rows(projection._drivers)}
    return projection._about() | plain(found)
