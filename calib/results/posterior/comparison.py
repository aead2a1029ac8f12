"""Several campaigns side by side. Rows meet by name and label, never by position."""

from collections.abc import Sequence

from calib import wording
from calib.results.posterior import reuse, statements, text
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.statements import Table


def comparison_text(analyses: Sequence[Analysis]) -> str:
    tables = [_overview(analyses), _parameters(analyses), _fit(analyses)]
    blocks = [text.table_text(table) for table in tables]
    for analysis in analyses:
        remarks = [finding.text for finding in analysis.warnings] + [statements.tolerance(analysis)]
        heading = f"{analysis.stored.name}. {statements.verdict(analysis)}"
        blocks.append(text.bullets(heading, list(filter(None, remarks))))
    return "\n\n".join(filter(None, blocks))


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
            f"{row.target.label} = {wording.given(row.target.centre)}"
            + ", held out" * row.held_out: "missed " * row.missed + _mean_and_sd(row.mean, row.sd)
            for row in analysis.agreements
        }
        for analysis in analyses
    ]
    return _side_by_side("target", analyses, columns, "Mean (sd) of real runs at posterior draws.")


def _mean_and_sd(mean: float, sd: float) -> str:
    return f"{wording.number(mean, sd)} ({wording.number(sd)})"


def _side_by_side(
    heading: str, analyses: Sequence[Analysis], columns: Sequence[dict[str, str]], key: str
) -> Table:
    names = dict.fromkeys(name for column in columns for name in column)
    rows = [[name, *(column.get(name, wording.MISSING) for column in columns)] for name in names]
    return Table([heading, *(analysis.stored.name for analysis in analyses)], rows, key)
