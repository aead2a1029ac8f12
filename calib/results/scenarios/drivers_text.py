"""What drives each effect, in sentences and tables for the terminal and the report."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby

from calib import wording
from calib.results import intervals
from calib.results.posterior.statements import Table
from calib.results.scenarios import drivers
from calib.results.scenarios.drivers import Drivers, Share
from calib.results.scenarios.effects import HEADINGS, Comparison

KEY = (
    "Each figure is a share of the effect's variance from run to run, ± its Monte-Carlo error. A "
    "share stands out if it is over twice its error; more draws would show smaller ones. It can be "
    "below 0 by error, or if the parameter offsets another that it is correlated with. What no "
    "parameter explains is the model's own chance, with any effect too irregular to fit. An "
    "uninformed parameter is one that the targets left close to its prior."
)
KINDS = {"fitted": "fitted", "uninformed": "uninformed: its prior", "assumed": "assumed"}


def percent(share: Share) -> str:
    error = max(round(100 * share.mc_error), int(share.mc_error > 1e-6))  # 0 only if it is exact
    return f"{round(100 * share.share)} ± {error}%"


def why_none(comparison: Comparison) -> str:
    """Empty if there is nothing to do about it."""
    if not comparison.plan.own:
        return "To see what drives the effects, and their past, run calib project again."
    have, needed = comparison.sample.effective_number, drivers.draws_needed(comparison)
    if have >= needed or comparison.plan.closest:
        return ""
    return (
        f"To see what drives every effect takes an effective number of {needed} draws, and there "
        f"are {have:.0f}. Raise --draws."
    )


def overviews(found: Sequence[Drivers], most_named: int) -> dict[str, Table]:
    """For each output, under its title, a row for each scenario."""
    titles = groupby(found, lambda each: f"{each.label}: what drives {HEADINGS[each.measure]}")
    return {title: _overview(each, most_named) for title, each in titles}


def _overview(found: Iterable[Drivers], most_named: int) -> Table:
    rows = []
    for each in found:
        ranked = sorted([*each.inputs, each.interactions], key=lambda share: -share.share)
        named = [share for share in ranked if share.stands_out][:most_named]
        rows.append(
            [
                each.scenario,
                percent(each.chance),
                percent(each.uninformed) * each.has_uninformed,
                ", ".join(f"{share.source} {percent(share)}" for share in named) or "none",
            ]
        )
    headings = ["scenario", "chance or unexplained", "all uninformed", "stands out most"]
    return Table(headings, rows).without_empty_columns()


def ranking(found: Drivers, level: float) -> Table:
    rows = [
        [share.source, percent(share), KINDS[share.kind], _span(share), _effects(share)]
        for share in found.inputs
    ]
    rest = [found.interactions] * bool(found.interactions.share) + [found.chance]
    rows += [[share.source, percent(share), "", "", ""] for share in rest]
    interval, measure = f"{intervals.percent(level)} interval", HEADINGS[found.measure]
    key = "The last column is the fitted effect at each end of that interval, and the difference."
    return Table(["source", "share", "basis", interval, f"{measure} across it"], rows, key)


def of_attribution(comparison: Comparison, found: Drivers) -> list[str]:
    """In short paragraphs."""
    cause, named = comparison.events[found.label.name].cause, found.worth_naming
    whole = (
        f"What drives the share of {found.label} attributable to {cause}: of its variance "
        f"from run to run, {percent(found.chance)} is chance or unexplained."
    )
    if found.has_uninformed:
        whole += (
            " Parameters that the targets left close to their priors explain "
            f"{percent(found.uninformed)} together."
        )
    if not any(share.stands_out for share in found.inputs):
        whole += (
            " No one parameter's share stands out from its error, so raise --draws to rank them."
        )
    paragraphs = [whole]
    paragraphs += [
        f"As {share.source} goes from {_span(share)}, the {HEADINGS[found.measure]} goes from "
        f"{_effects(share)}. It explains {percent(share)} of the variance."
        if not math.isnan(share.low)
        else f"{share.source} explains {percent(share)} of the variance."
        for share in named
    ]
    if priors := [share.source for share in named if share.kind == "uninformed"]:
        paragraphs.append(
            f"The targets say little about {wording.listing(priors)}, so this part of the answer "
            "comes from the prior, and another prior would move the estimate itself."
        )
    return paragraphs


def _span(share: Share) -> str:
    return wording.span(share.low, share.high)


def _effects(share: Share) -> str:
    """To the digits that the error leaves some meaning."""
    low, high, error = share.effect_at_low, share.effect_at_high, share.rise_mc_error
    if math.isnan(low):  # a choice among names has no ends
        return wording.MISSING
    size = max(error, abs(high - low) / 100, 1e-6 * abs(high)) or 1
    digits = max(1 - math.floor(math.log10(size)), 0)
    return (
        f"{low:,.{digits}f} to {high:,.{digits}f} ({high - low:+,.{digits}f} ± {error:,.{digits}f})"
    )
