"""Which uncertainty matters: what each effect's variance from run to run comes from."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from calib.inference.records import Floats
from calib.results.scenarios import parameter_values, variance
from calib.results.scenarios.effects import Comparison
from targets import Label


class Share(NamedTuple):
    source: str
    kind: str  # fitted, uninformed, assumed (an uncertain cell), interactions or chance
    share: float
    mc_error: float
    low: float = math.nan  # with `high`, the interval of the input
    high: float = math.nan
    effect_at_low: float = math.nan
    effect_at_high: float = math.nan
    rise_mc_error: float = math.nan  # of the difference between those two

    @property
    def stands_out(self) -> bool:
        return self.share > max(2 * self.mc_error, 0.005)


class Drivers(NamedTuple):
    scenario: str
    label: Label
    measure: str
    inputs: list[Share]  # the largest first
    interactions: Share
    chance: Share
    uninformed: Share  # those of the inputs, together
    changed: set[str]  # the parameters that the scenario sets

    @property
    def worth_naming(self) -> list[Share]:
        """The scenario's own parameters always are, since the answer rests on them."""
        return [share for share in self.inputs if share.stands_out or share.source in self.changed]

    @property
    def has_uninformed(self) -> bool:
        return any(share.kind == "uninformed" for share in self.inputs)


def drivers(comparison: Comparison, labels: Iterable[Label], *, every: bool) -> list[Drivers]:
    """Of each effect that varies and has the draws for it: by `every` measure, or its main one."""
    found = (
        _drivers(comparison, scenario, label, measure, effect)
        for label, scenario in product(labels, comparison.others)
        for measure, effect in comparison.in_each_draw(scenario, label)[: None if every else 1]
    )
    return [each for each in found if each]


def featured(comparison: Comparison, found: Sequence[Drivers]) -> list[Drivers]:
    """One for each output: its attributable share, or else its largest effect."""

    def interest(each: Drivers) -> tuple[bool, float]:
        effect = comparison.in_each_draw(each.scenario, each.label)[0][1]
        size = abs(comparison.sample.ratio(effect).estimate)
        return comparison.cause_removed(each.scenario, each.label), size

    return [max(each, key=interest) for _, each in groupby(found, lambda each: each.label)]


def draws_needed(comparison: Comparison) -> int:
    return variance.draws_needed(len(comparison.plan.fitted) + len(comparison.plan.drawn))


def _drivers(
    comparison: Comparison, scenario: str, label: Label, measure: str, effect: Floats
) -> Drivers | None:
    plan, view = comparison.plan, comparison.view
    columns = parameter_values.inputs(plan, (scenario, view.against))
    kept = np.isfinite(effect)
    parts = {name: _as_numbers(x[kept]) for name, x in columns.items() if len(set(x[kept])) > 1}
    sources = [name for name, each in parts.items() for _ in each]
    if not sources or np.ptp(effect[kept]) <= 1e-9 * np.abs(effect[kept]).max():
        return None
    sample = comparison.sample.where(kept)
    if sample.effective_number < variance.draws_needed(len(sources)) - 1e-6:
        return None
    found = variance.shares(np.vstack([*parts.values()]).T, effect[kept], sample)

    def share(source: str, kind: str, positions: list[int], *more: float) -> Share:
        total = float(found.estimates[positions].sum())
        return Share(source, kind, total, found.error(positions), *map(float, more))

    kinds = dict.fromkeys(plan.uninformed, "uninformed") | dict.fromkeys(plan.drawn, "assumed")
    across = np.vstack([found.ends, found.at_ends, found.rise_errors]).T
    inputs = []
    for name in parts:
        positions = [i for i, source in enumerate(sources) if source == name]
        ends = () if columns[name].dtype.kind == "U" else across[positions[0]]
        inputs.append(share(name, kinds.get(name, "fitted"), positions, *ends))
    uninformed = [i for i, source in enumerate(sources) if kinds.get(source) == "uninformed"]
    return Drivers(
        scenario,
        label,
        measure,
        sorted(inputs, key=lambda each: -each.share),
        share("interactions", "interactions", [-2]),
        share("chance or unexplained", "chance", [-1]),
        share("uninformed parameters", "uninformed", uninformed),
        {name for _, cells in plan.scenarios[scenario] for name in cells},
    )


def _as_numbers(values: Floats) -> Floats:
    """(inputs, draws). A choice among names has an indicator for each but the first."""
    return 1.0 * (
        values == np.unique(values)[1:, None] if values.dtype.kind == "U" else values[None]
    )
