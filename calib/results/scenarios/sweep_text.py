"""A sweep's sentences and tables."""

import math
from collections.abc import Sequence

from calib import wording
from calib.inference.records import Finding
from calib.inputs.ranges import Range
from calib.results.posterior import text
from calib.results.posterior.statements import Table
from calib.results.scenarios import projection_text
from calib.results.scenarios.effects import Comparison
from calib.results.scenarios.meta_model import MetaModel, Term, points_needed
from calib.results.scenarios.responses import Response

_KEY = (
    "R² and the typical miss (root mean square) are of the test points, which the fit never saw. "
    "Noise is the share of the variation among them that is Monte-Carlo error."
)


def page(
    title: str,
    comparison: Comparison,
    ranges: Sequence[Range],
    fitted: int,
    main: Sequence[Response],
    findings: Sequence[Finding],
) -> str:
    tested = len(comparison.plan.runs) - 1 - fitted
    design = f"The meta-models are fitted to {fitted:,} of them, and tested on {tested:,} others."
    rows = [[each.name, wording.given(each.low), wording.given(each.high)] for each in ranges]
    blocks = [
        text.paragraphs(title, f"{projection_text.basis(comparison)} {design}"),
        text.table_text(Table(["parameter", "low", "high"], rows)),
        text.table_text(_overview(main)),
    ]
    varying = [each for each in main if each.model.verdict not in ("constant", "undefined")]
    for response in varying[: projection_text.MOST_TABLES]:
        heading = f"{response.output}: {projection_text.HEADINGS[response.measure]}"
        blocks += [text.paragraphs(heading), text.table_text(_coefficients(response, ranges))]
    outputs = wording.count(len(comparison.labels), "output")
    blocks.append(text.paragraphs(f"Exports and JSON hold the coefficients of {outputs}."))
    blocks.append(projection_text.warnings("sweep", findings))
    return "\n\n".join(filter(None, blocks))


def term_text(term: Term, ranges: Sequence[Range]) -> str:
    """As it stands in the equation, such as (coverage - 0.5)^2."""
    factors = [_centred(ranges[parameter]) for parameter in dict.fromkeys(term)]
    return " * ".join(factors) + "^2" * (len(factors) < len(term)) if term else "intercept"


def complaint(alike: Sequence[Response], ranges: Sequence[Range], fitted: int) -> str:
    """About meta-models that share a verdict. Empty if there is nothing wrong with them."""
    verdict = alike[0].model.verdict if alike else "good"
    if verdict == "poor":
        names = [f"{each.output} (R² {_r_squared(each.model)})" for each in alike]
        needed = points_needed(len(ranges), quadratic=True)
        remedy = (
            f"Only straight lines were tried, since curves need {needed:,} points."
            if fitted < needed
            else "Sweep narrower ranges, or run the scenarios that matter with calib project."
        )
        return (
            f"The meta-model fits badly for {wording.listing(names)}, and noise does not explain "
            f"it: the response has another shape. Do not rely on its coefficients. {remedy}"
        )
    if verdict == "noisy":
        names = [f"{each.output} ({wording.percent(each.model.noise_share)})" for each in alike]
        return (
            f"Monte-Carlo noise, whose share of the variation is in brackets, leaves no good fit "
            f"for {wording.listing(names)}. Ask for more draws; if the share stays near 100%, "
            "these parameters have little effect."
        )
    if verdict == "undefined":
        names = [each.output for each in alike]
        return f"There is no meta-model for {wording.listing(names)}: too few points define it."
    return ""


def gaps(responses: Sequence[Response]) -> str:
    """About meta-models that give numbers even where the model itself gave none."""
    names = [
        f"{each.output} at {missing} of {len(each.points.values)}"
        for each in responses
        if each.model.terms
        and (missing := len(each.points.values) - len(each.points.defined().values))
    ]
    if not names:
        return ""
    return (
        f"Points with fewer than two defined draws are left out: {wording.listing(names)}. "
        "The meta-model is untested near them."
    )


def _centred(swept: Range) -> str:
    sign = "-" if swept.middle > 0 else "+"
    return f"({swept.name} {sign} {abs(swept.middle):.15g})" if swept.middle else swept.name


def _r_squared(model: MetaModel) -> str:
    return wording.MISSING if math.isnan(model.r_squared) else f"{model.r_squared:.3f}"


def _overview(main: Sequence[Response]) -> Table:
    rows = [
        [
            output,
            projection_text.HEADINGS[measure],
            model.form or wording.MISSING,
            _r_squared(model),
            wording.number(model.rmse),
            wording.percent(model.noise_share),
            model.verdict,
        ]
        for output, measure, _, model in main
    ]
    return Table(["output", "measure", "form", "R²", "typical miss", "noise", "fit"], rows, _KEY)


def _coefficients(response: Response, ranges: Sequence[Range]) -> Table:
    model = response.model
    columns = (model.terms, model.coefficients, model.standard_errors, model.p_values)
    rows = [
        [
            term_text(term, ranges),
            wording.number(coefficient, error),
            wording.given(float(f"{error:.2g}")),
            "<0.001" if p_value < 0.001 else f"{p_value:.3f}",
        ]
        for term, coefficient, error, p_value in zip(*columns, strict=True)
    ]
    idle = response.without_effect(ranges)
    key = f"No clear effect of {wording.listing(idle, len(ranges))}." if idle else ""
    if model.verdict == "poor":
        key = "This equation fits badly: see the warnings."
    return Table(["term", "coefficient", "standard error", "p"], rows, key)
