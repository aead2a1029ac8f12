"""Several campaigns side by side. Rows meet by name and label, never by position."""

import html
import io
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calib import wording
from calib.errors import InputError
from calib.results import files
from calib.results.posterior import reuse, scores, statements, text
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.statements import Table
from calib.results.posterior.summary import summary_json
from calib.strict_json import plain
from targets import Target

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg", ".html")
_SCORES = {"log_evidence": "log evidence", "held_out": "held-out log score"}


class Comparison:
    """Campaigns side by side. `print()` it for the tables."""

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        self._analyses = analyses
        ranks = {key: scores.ranked(analyses, held_out=key == "held_out") for key in _SCORES}
        self._ranks = [{key: ranks[key][i] for key in ranks} for i in range(len(analyses))]

    def __repr__(self) -> str:
        names = wording.listing(repr(analysis.stored.name) for analysis in self._analyses)
        return f"<calib.Comparison of {names}. print() it for the tables.>"

    def __str__(self) -> str:
        analyses = self._analyses
        tables = [_overview(analyses), _parameters(analyses), _fit(analyses), self._ranking()]
        blocks = [text.table_text(table) for table in tables if table.rows]
        for analysis, ranks in zip(analyses, self._ranks, strict=True):
            remarks = [*(each.text for each in analysis.warnings), statements.tolerance(analysis)]
            remarks += [
                f"{'No' if math.isnan(score.value) else 'Of its'} {_SCORES[key]}: {score.remark}."
                for key, (score, _) in ranks.items()
                if score.remark
            ]
            heading = f"{analysis.stored.name}. {statements.verdict(analysis)}"
            blocks.append(text.bullets(heading, list(filter(None, remarks))))
        return "\n\n".join(filter(None, blocks))

    def summary(self) -> "pd.DataFrame":
        """A row for each campaign: its log evidence and held-out score, or why it has none.

        A `difference` is from the best of the campaigns that have the same targets.
        """
        import pandas as pd

        return pd.DataFrame(self._rows()).set_index("name")

    def _as_json(self) -> dict[str, Any]:
        return {"campaigns": list(map(summary_json, self._analyses)), "scores": plain(self._rows())}

    def figure(self) -> "Figure":
        """The posteriors of each parameter, drawn over each other."""
        from calib.results.figures.overlay import overlay

        return overlay(self._analyses)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the figure as .png, .pdf or .svg, or with the tables as .html."""
        if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
            raise InputError(f"{path}: the name must end in one of {', '.join(_SUFFIXES)}.")
        for analysis in self._analyses:
            file = files.destination(path, analysis.stored)
        if suffix == ".html":
            from calib.results.figures.panel import for_page

            content = (
                '<!doctype html><html lang="en"><meta charset="utf-8"><title>Comparison</title>'
                f'<img alt="The posteriors, drawn over each other" src="{for_page(self.figure)}">'
                f"<pre>{html.escape(str(self))}</pre></html>"
            ).encode()
        else:
            self.figure().savefig(stream := io.BytesIO(), format=suffix[1:])
            content = stream.getvalue()
        files.write_whole(file, content)
        return file

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for analysis, ranks in zip(self._analyses, self._ranks, strict=True):
            row: dict[str, Any] = {"name": analysis.stored.name}
            for key, (score, behind) in ranks.items():
                for name, each in ((key, score), (f"{key}_difference", behind)):
                    row |= {name: each.value, f"{name}_error": each.error}
                row[f"{key}_remark"] = score.remark
            rows.append(row)
        return rows

    def _ranking(self) -> Table:
        columns = [
            {
                name: f"{each.value:z,.2f} ({each.error:.2f})"
                for key, pair in ranks.items()
                for name, each in zip(
                    (_SCORES[key], f"{_SCORES[key]}, less the best"), pair, strict=True
                )
                if not math.isnan(each.value)
            }
            for ranks in self._ranks
        ]
        key = "Higher is better (standard error). Only those with the same targets are ranked."
        return _side_by_side("score", self._analyses, columns, key)


def _overview(analyses: Sequence[Analysis]) -> Table:
    columns = []
    for analysis in analyses:
        stored, posterior = analysis.stored, analysis.posterior
        coverage = posterior.diagnostics.get("emulator_coverage")
        cells = {
            "model": stored.model,
            "status": stored.status,
            "trusted": "yes" if posterior.trusted else "NO",
            "runs": f"{len(stored.runs.own.numbers):,}",
            "failed": f"{len(stored.runs.own.failures):,}",
            "estimator": posterior.estimator,
        }
        if reused := reuse.briefly(stored.reuse):
            cells["reused"] = reused
        if posterior.ess is not None:
            cells["effective sample size"] = f"{posterior.ess:,.0f}"
        if coverage is not None:
            cells["emulator's 90% coverage"] = wording.percent(coverage)
        columns.append(cells)
    return _side_by_side("campaign", analyses, columns, "")


def _parameters(analyses: Sequence[Analysis]) -> Table:
    columns = [statements.parameters_in_brief(analysis) for analysis in analyses]
    return _side_by_side("parameter", analyses, columns, "Posterior mean (sd).")


def _fit(analyses: Sequence[Analysis]) -> Table:
    # A target whose value or role differs between campaigns gets a row for each.
    columns = [
        {
            _stated(row.target) + ", held out" * row.held_out: "missed " * row.missed
            + _mean_and_sd(row.mean, row.sd)
            for row in analysis.agreements
        }
        for analysis in analyses
    ]
    return _side_by_side("target", analyses, columns, "Mean (sd) of real runs at posterior draws.")


def _stated(target: Target) -> str:
    """Without its error, which may differ between campaigns that are set side by side."""
    if target.has_limits:
        return f"{target.label} {wording.target_text(target)}"
    return f"{target.label} = {wording.given(target.centre)}"


def _mean_and_sd(mean: float, sd: float) -> str:
    return f"{wording.number(mean, sd)} ({wording.number(sd)})"


def _side_by_side(
    heading: str, analyses: Sequence[Analysis], columns: Sequence[dict[str, str]], key: str
) -> Table:
    names = dict.fromkeys(name for column in columns for name in column)
    rows = [[name, *(column.get(name, wording.MISSING) for column in columns)] for name in names]
    return Table([heading, *(analysis.stored.name for analysis in analyses)], rows, key)
