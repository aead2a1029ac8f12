"""What the report says, in order. To add a section, write a function and list it at the end."""

import json
from collections.abc import Callable

from calib import wording
from calib.results.figures import drivers, fit, posterior, progress
from calib.results.posterior import findings, population, reuse, statements
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.errors import error_text
from calib.results.posterior.statements import Table
from calib.results.report import methods, projections
from calib.results.report.section import Section
from calib.results.scenarios.projection import Projection
from calib.shown_targets import is_one_sided


def basis(analysis: Analysis) -> list[str]:
    """What the verdict rests on, in a few sentences."""
    if not len(analysis.posterior.draws):
        return []
    sentences = [statements.estimator(analysis), statements.tolerance(analysis)]
    if not analysis.provisional:
        sentences.insert(0, statements.targets_met(analysis))
    return list(filter(None, sentences))


def for_campaign(analysis: Analysis) -> list[Section]:
    sections = [build(analysis) for build in _OF_THE_FIT if len(analysis.posterior.draws)]
    for number, stored in enumerate(analysis.stored.projections, start=1):
        sections += projections.sections(f"projection-{number}", Projection(analysis, stored))
    return list(filter(None, sections + [build(analysis) for build in _OF_THE_CAMPAIGN]))


def _marks(analysis: Analysis) -> str:
    targets = analysis.stored.targets
    text = "A black dot and bar show a fitted target and its 95% range."
    if any(target.has_limits for target in targets):
        text += " A bar with end caps shows bounds."
    if any(map(is_one_sided, targets)):
        text += " An arrow shows a limit on one side, and points to what it allows."
    if len(analysis.fitted) < len(targets):
        text += " An open orange diamond is a held-out target, which the fit never saw."
    return text + statements.errors_shown(analysis)


def _fit(analysis: Analysis) -> Section:
    singles, series = fit.target_panels(analysis), fit.series_panels(analysis)
    text = f"Blue shows the outputs of {statements.runs_shown(analysis)}."
    if series:
        text += " Over time, the line is their median, and the bands hold 50% and 90% of them."
    tables = [("Every target", statements.fit_table(analysis))]
    paragraphs = [f"{text} {_marks(analysis)}"]
    if singles:
        paragraphs.append("The gap is how far the runs' mean lies from the target, in sds.")
    return Section("fit", "Fit to the targets", paragraphs, [*series, *singles], tables)


def _parameters(analysis: Analysis) -> Section:
    shown = "the closest runs so far" if analysis.provisional else "the posterior"
    text = (
        f"Blue is {shown}, and the dashed line is the prior. The smaller the share of the prior's "
        "width that is left, the more was learned. Very narrow ones are drawn close up."
    )
    tables = [("Every parameter", statements.parameter_table(analysis))]
    return Section("parameters", "Parameters", [text], posterior.parameter_panels(analysis), tables)


def _abc_smc(analysis: Analysis) -> Section | None:
    if population.lacks_population(analysis):
        return Section("abc", "ABC-SMC", [statements.population(analysis)])
    if not analysis.populations:
        return None
    rows = [
        [str(t), wording.number(row["epsilon"]) if t else "none"]
        + [f"{row[key]:,.0f}" for key in ("simulations", "particles", "ess")]
        for t, row in enumerate(population.populations_json(analysis))
    ]
    headings = ["generation", "epsilon", "runs tried", "accepted", "effective"]
    key = "Epsilon: the tolerance. Distances are scaled anew each generation, so it need not fall."
    tables = [("Every generation", Table(headings, rows, key))]
    if not population.is_refined(analysis):
        return Section("abc", "ABC-SMC", [], (), tables)
    last = population.last_population(analysis)
    one, other = map(statements.parameters_in_brief, (analysis, last))
    rows = [[name, one[name], other[name]] for name in one]
    headings = ["parameter", "posterior mean (sd)", "population mean (sd)"]
    tables.insert(0, ("The posterior and the last population", Table(headings, rows)))
    text = (
        "Blue is the posterior, and the black outline is pyABC's last population, which needs no "
        "emulator. Its tolerance makes it wider, and few effective particles make it ragged."
    )
    paragraphs = [statements.population(analysis), text]
    return Section("abc", "ABC-SMC", paragraphs, posterior.beside_panels(analysis, last), tables)


def _trade_offs(analysis: Analysis) -> Section | None:
    if len(analysis.stored.priors) < 2:
        return None
    panels = posterior.pair_panels(analysis)
    text = (
        "Each dot is a parameter set, with an area in proportion to its weight. Where the dots "
        "form a ridge, the targets fix a combination of the two parameters better than either "
        "one: take whole sets from the posterior, not one parameter at a time."
    )
    if not panels:
        text = (
            f"No pair of parameters has a correlation beyond ±{posterior.LEAST_CORRELATION} "
            "that stands out from chance."
        )
    return Section("trade-offs", "Trade-offs", [text], panels)


def _drivers(analysis: Analysis) -> Section | None:
    if analysis.stored.reuse.makers and not len(analysis.prior_sets):
        return None
    panels = drivers.driver_panels(analysis)
    text = (
        "How strongly each output rises (+, purple) or falls (-, orange) with each parameter "
        "across the prior, from 0 to 1 (standardised rank regression). Effects that are weak or "
        "could be chance are left blank, and one that rises and then falls may not show."
    )
    if not panels:
        runs = wording.count(len(analysis.prior_sets), "run")
        text = f"No steady effect of a parameter on a target stands out in {runs} from the prior."
    return Section("drivers", "What drives each target", [text], panels)


def _progress(analysis: Analysis) -> Section | None:
    if not analysis.stored.batches:
        return None
    origins = {"prior": "prior", "search": "search", "check": "posterior", "imported": "a table"}
    medians = progress.errors_by_batch(analysis)[:, 1]
    rows = [
        [
            str(number),
            origins[each.purpose],
            f"{each.finished:,}" + f" of {each.planned:,}" * (each.finished < each.planned),
            f"{each.failed:,}",
            wording.number(each.epsilon),
            wording.number(medians[number]),
        ]
        for number, each in enumerate(analysis.stored.batches)
    ]
    headings = ["batch", "drawn from", "runs", "failed", "epsilon", "median error"]
    key = "Epsilon: the tolerance of the ABC-SMC generation that asked for the batch."
    text = (
        "A run's error is the root mean square of its standardised errors over the fitted targets. "
        "It should fall and level off: near 1 (dashed) for a good fit, or higher if the model's "
        "own noise exceeds the targets' error. A black square marks runs at posterior draws."
    )
    panels = progress.progress_panels(analysis)
    tables = [("Every batch", Table(headings, rows, key))]
    return Section("progress", "Progress", [text] if panels else [], panels, tables)


def _cost(analysis: Analysis) -> Section:
    stored, runs = analysis.stored, analysis.stored.runs.own
    text = (
        f"The campaign made {wording.count(len(runs.numbers), 'run')} in "
        f"{wording.duration(stored.wall_seconds)}, from a budget of {stored.budget:,}."
    )
    if len(runs.numbers):
        text += (
            f" The model ran for {wording.duration(runs.seconds.sum())} in all, "
            f"{wording.duration(runs.seconds.mean())} a run. "
            + (
                f"{wording.count(len(runs.failures), 'run')} failed."
                if runs.failures
                else "None failed."
            )
        )
    rows = [
        [f.message, f"{f.runs:,}", str(f.first_run)] for f in findings.failures(stored.runs)[:10]
    ]
    table = Table(["message", "runs", "first run"], rows)
    paragraphs = [text, *reuse.sentences(stored.reuse)]
    return Section(
        "cost", "Failures and cost", paragraphs, (), [("Commonest failures", table)] * bool(rows)
    )


def _methods(analysis: Analysis) -> Section:
    stored = analysis.stored
    priors = [[p.name, wording.prior_text(p), p.unit, p.source] for p in stored.priors]
    relations = stored.priors.relations
    sources = dict.fromkeys((t.name, error_text(t), t.unit, t.source) for t in stored.targets)
    settings = {"model": stored.model, "model fingerprint": stored.model_fingerprint}
    settings |= {"begun": f"{stored.created:%Y-%m-%d}"} | stored.versions
    fixed = [[name, json.dumps(value, ensure_ascii=False)] for name, value in stored.fixed.items()]
    tables = {
        "Priors": Table(["parameter", "prior", "unit", "source"], priors),
        "Constraints": Table(["constraint"], [[text] for text in relations.constraints]),
        "Derived values": Table(["name", "expression"], [*map(list, relations.derived.items())]),
        "Sources of the targets": Table(
            ["target", "error", "unit", "source"], [*map(list, sources)]
        ),
        "Fixed values": Table(["name", "value"], fixed),
        "Provenance": Table(["item", "value"], [*map(list, settings.items())]),
    }
    filled = [
        (title, table.without_empty_columns()) for title, table in tables.items() if table.rows
    ]
    return Section("methods", "Methods", methods.paragraphs(analysis), (), filled)


_Builders = tuple[Callable[[Analysis], Section | None], ...]
_OF_THE_FIT: _Builders = (_fit, _parameters, _trade_offs, _abc_smc, _drivers)
_OF_THE_CAMPAIGN: _Builders = (_progress, _cost, _methods)
