"""The sentences and tables that the terminal and the report have in common."""

from typing import NamedTuple

from calib import weighted, wording
from calib.methods import ESTIMATORS
from calib.results import intervals
from calib.results.posterior import reuse
from calib.results.posterior.agreement import MISSED_BEYOND_SDS, Agreement
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.errors import fitted_priors
from calib.results.posterior.parameters import Marginal
from calib.results.posterior.population import is_refined, lacks_population


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    key: str = ""  # what the columns mean

    def without_empty_columns(self) -> "Table":
        filled = [
            column
            for column in range(len(self.headings))
            if any(row[column] not in ("", wording.MISSING) for row in self.rows)
        ]
        rows = [[row[column] for column in filled] for row in self.rows]
        return Table([self.headings[column] for column in filled], rows, self.key)


def verdict(analysis: Analysis) -> str:
    if analysis.stored.status == "imported":
        return "These runs were imported, and are no fit. To fit with them, use calib run --reuse."
    if analysis.provisional:
        return "Provisional: the campaign is not finished, so do not use these results."
    if not analysis.posterior.trusted:
        return "This fit cannot be trusted."
    if analysis.warnings:
        return f"This fit can be trusted, with {wording.count(len(analysis.warnings), 'caution')}."
    return "This fit can be trusted: it passed every check."


def distrust(analysis: Analysis) -> list[str]:
    """The verdict and its reasons, if draws must not be taken away without them."""
    reasons = [finding.text for finding in analysis.findings if finding.level == "distrust"]
    # A reason may end in a setting to paste, so the next starts a line.
    return [f"{verdict(analysis)} " + "\n".join(reasons)] if reasons else []


def effort(analysis: Analysis) -> str:
    stored = analysis.stored
    repeated = stored.posterior and stored.posterior.diagnostics.get("repeated_runs")
    made = len(stored.runs.own.numbers)
    runs = (
        wording.count(made, "run")
        if made == stored.budget
        else f"{made:,} of {stored.budget:,} runs"
    )
    return (
        f"Model {stored.model}, method {stored.method}, seed {stored.seed}; "
        f"{stored.status} with {runs} ({len(stored.runs.own.failures):,} failed) "
        f"in {wording.duration(stored.wall_seconds)}."
        + (f" {repeated:,} more repeated some of those, as checks." if repeated else "")
        + "".join(f" {sentence}" for sentence in reuse.sentences(stored.reuse))
    )


def estimator(analysis: Analysis) -> str:
    """What the posterior rests on."""
    posterior = analysis.posterior
    if analysis.provisional:
        closest = wording.count(len(posterior.draws), "parameter set")
        return f"Shown in place of a posterior: the closest runs so far ({closest})."
    text = f"Estimator: {posterior.estimator} ({ESTIMATORS[posterior.estimator].brief})"
    if posterior.ess is not None:
        text += f", with an effective sample size of {posterior.ess:,.0f}"
    if (coverage := posterior.diagnostics.get("emulator_coverage")) is not None:
        text += f". Its 90% intervals held {coverage:.0%} of the real outputs it had not seen"
    return text + "."


def population(analysis: Analysis) -> str:
    """Empty unless the posterior refines an ABC population, or reused runs have left it none."""
    if lacks_population(analysis):
        return "There is no ABC-SMC population, since too few new runs were made to form one."
    if not is_refined(analysis):
        return ""
    generation, last = analysis.populations[-1]
    checked = analysis.posterior.diagnostics.get("checked_by_population")
    return (
        f"The last ABC-SMC population had {generation.size:,} particles, with an effective sample "
        f"size of {weighted.effective_size(last.weights):,.0f}, "
        + ("and was used to check the posterior." if checked else "too few to check the posterior.")
    )


def tolerance(analysis: Analysis) -> str:
    """Empty where every target was fitted with its stated error alone."""
    loosened = [row for row in analysis.agreements if row.tolerance > 0]
    if not loosened:
        return ""
    cases = [f"{wording.number(row.tolerance)} for {row.target.label}" for row in loosened]
    return (
        f"A tolerance was allowed beyond the stated error of {len(loosened)} of "
        f"{wording.count(len(analysis.fitted), 'fitted target')}, which widens the posterior "
        f"(as an sd, in the output's units: {wording.listing(cases, most=4)})."
    )


def targets_met(analysis: Analysis) -> str:
    tallies = []
    for held_out, noun in ((False, "fitted target"), (True, "held-out target")):
        if rows := [row for row in analysis.agreements if row.held_out == held_out]:
            met = sum(abs(row.gap) <= MISSED_BEYOND_SDS for row in rows)
            tallies.append(f"{met} of {wording.count(len(rows), noun)}")
    return (
        f"For {wording.listing(tallies)}, the mean of the runs was within {MISSED_BEYOND_SDS:g} sd "
        "of the target, counting both the spread of the runs and the target's error."
    )


def parameter_table(analysis: Analysis) -> Table:
    pairs = zip(analysis.marginals, analysis.stored.priors.marginals, strict=True)
    rows = [cells for row, prior in pairs for cells in _parameter_rows(row, prior.family.is_whole)]
    key = "Width: the sd as a share of the prior's; near 100%, the targets did not narrow it."
    if any(prior.family.is_logarithmic for prior in analysis.stored.priors):
        key += " It is taken on the log scale for loguniform and lognormal priors."
    if any(row.shares for row in analysis.marginals):
        key += " For a category, the mean is its share of the posterior, beside that of the prior."
    if constraints := analysis.stored.priors.relations.constraints:
        key += f" The priors are shown under the constraints: {wording.listing(constraints)}."
    level = intervals.percent(analysis.marginals[0].interval)
    return Table(
        ["parameter", "mean", "sd", f"{level} interval", f"prior {level}", "width"], rows, key
    )


def _parameter_rows(row: Marginal, is_whole: bool) -> list[list[str]]:
    if row.shares and row.prior_shares:
        pairs = zip(row.shares.items(), row.prior_shares.values(), strict=True)
        return [
            [f"{row.name} = {name}", wording.percent(share), "", "", wording.percent(before), ""]
            for (name, share), before in pairs
        ]
    span = wording.whole_span if is_whole else wording.span
    cells = [
        row.name + " (derived)" * bool(row.derived),
        wording.number(row.mean, row.sd),
        wording.number(row.sd),
        span(row.low, row.high),
        span(row.prior_low, row.prior_high),
        wording.percent(row.sd_ratio),
    ]
    return [cells]


def parameters_in_brief(analysis: Analysis) -> dict[str, str]:
    """Each one's mean and sd, or each category's share."""
    cells: dict[str, str] = {}
    for row in analysis.marginals:
        if row.shares:
            cells |= {f"{row.name} = {c}": wording.percent(s) for c, s in row.shares.items()}
        else:
            cells[row.name] = f"{wording.number(row.mean, row.sd)} ({wording.number(row.sd)})"
    return cells


def fit_table(analysis: Analysis) -> Table:
    rows = [
        [
            str(row.target.label),
            wording.target_text(row.target),
            wording.number(row.mean, row.sd),
            wording.number(row.sd),
            wording.gap(row.gap),
            wording.number(row.tolerance) if row.tolerance > 0 else "",
            remark(row),
        ]
        for row in analysis.agreements
    ]
    key = (
        f"Mean and sd: of {runs_shown(analysis)}. Gap: mean minus target, in sds of the runs and "
        f"the target's error together; beyond {MISSED_BEYOND_SDS:g} is marked as missed."
    )
    key += errors_shown(analysis)
    headings = ["target", "value (95% range)", "mean", "sd", "gap", "tolerance", ""]
    return Table(headings, rows, key).without_empty_columns()


def errors_shown(analysis: Analysis) -> str:
    """Sentences to go after a key, each with a space before it."""
    text = ""
    if names := fitted_priors(analysis.stored.targets):
        text += f" Ranges are at the posterior median of {wording.listing(names)}."
    if analysis.stored.fit_to == "mean":
        text += " The fit is to the model's expected output, about which single runs scatter."
    return text


def remark(row: Agreement) -> str:
    return ", ".join(["held out"] * row.held_out + ["missed"] * row.missed)


def runs_shown(analysis: Analysis) -> str:
    """Which runs are set against the targets."""
    sets, replicates = analysis.posterior_sets, analysis.stored.replicates
    distinct = len(set(sets.numbers.tolist()))
    runs = wording.count(distinct, "real run")
    if replicates > 1:
        runs = f"{wording.count(distinct, 'mean')} of {replicates} real runs"
    if analysis.provisional:
        return f"the closest {runs} so far"
    if analysis.stored.reuse.reused and all(b.purpose != "check" for b in analysis.stored.batches):
        return f"{runs} that stand in for runs at posterior draws"
    return f"{runs} at posterior draws"
