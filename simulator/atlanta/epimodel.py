"""The model's inputs under the names of EpiModelHIV-Template 3.2 (2024).

Those are the names that EpiModel loads from a table. Vectors run Black, Hispanic, White. An input
whose meaning differs in that engine (screening, PrEP start, the networks) is left out.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

RACES = ("black", "hispanic", "white")
ADHERENCE = ("low", "medium", "high")


class Rule(NamedTuple):
    """How one number of EpiModel's follows from ours."""

    inputs: tuple[str, ...]
    convert: Callable[..., float] = float


def _same(*names: str) -> list[Rule]:
    return [Rule((name,)) for name in names]


def _each(stem: str, levels: tuple[str, ...] = RACES) -> list[Rule]:
    return _same(*(f"{stem}_{level}" for level in levels))


def _with_odds_ratio(probability: float, ratio: float) -> float:
    return ratio * probability / (1 - probability + ratio * probability)


def _as_odds_ratio(probability: float, multiplier: float) -> float:
    """The odds ratio that changes a probability as much as the multiplier does."""
    remaining = 1 - probability * multiplier
    return multiplier * (1 - probability) / remaining if remaining > 0 else math.inf


def _median_weeks(weekly: float) -> float:
    if 0 < weekly < 1:
        return math.log(0.5) / math.log1p(-weekly)
    return 0.0 if weekly else math.inf


def _class_share(share: float) -> list[Rule]:
    """Our halting rates hold only if every man is in EpiModel's "full" suppression class."""
    return [Rule((f"art_halt_{race}", "art_halt_multiplier"), lambda *_: share) for race in RACES]


def _sti(ours: str, theirs: str) -> dict[str, list[Rule]]:
    return {
        f"u{theirs}.prob": _same(f"{ours}_transmission"),
        f"r{theirs}.prob": [Rule((f"{ours}_transmission", "rectal_odds_ratio"), _with_odds_ratio)],
        f"u{theirs}.sympt.prob": _same(f"{ours}_symptoms_urethral"),
        f"r{theirs}.sympt.prob": _same(f"{ours}_symptoms_rectal"),
        f"u{theirs}.ntx.int": _same(f"{ours}_duration"),
        f"r{theirs}.ntx.int": _same(f"{ours}_duration"),
        f"{theirs}.sympt.tx.prob": _same(f"treatment_symptomatic_{ours}") * len(RACES),
        f"{theirs}.asympt.tx.prob": _same(f"treatment_diagnosed_{ours}") * len(RACES),
        f"hiv.u{theirs}.or": _same("urethral_cofactor"),
        f"hiv.r{theirs}.or": _same("rectal_cofactor"),
    }


VECTORS = {
    "a.rate": _same("arrival_rate"),
    "acts.scale": _same("acts_scale"),
    "acts.aids.vl": _same("load_stopping_acts"),
    "cond.scale": _same("condom_scale"),
    "hiv.test.rate": _each("test_rate"),
    "tx.init.rate": _each("art_start"),
    "tx.halt.partial.rate": _each("art_halt"),
    "tx.halt.full.or": [
        Rule((f"art_halt_{race}", "art_halt_multiplier"), _as_odds_ratio) for race in RACES
    ],
    "tt.partial.supp.prob": _class_share(0.0),
    "tt.full.supp.prob": _class_share(1.0),
    "tt.durable.supp.prob": _class_share(0.0),
    "tx.reinit.partial.rate": _each("art_restart"),
    "aids.off.tx.mort.rate": _same("aids_mortality"),
    "aids.on.tx.mort.rate": _same("aids_mortality"),
    "hiv.trans.scale": _each("hiv_scale"),
    "hiv.urai.prob": _same("hiv_transmission_receptive"),
    "hiv.uiai.prob": _same("hiv_transmission_insertive"),
    "hiv.acute.or": _same("acute_odds_ratio"),
    "hiv.circ.or": _same("circumcision_odds_ratio"),
    "hiv.circ.prob": _each("circumcised"),
    "hiv.cond.eff.or": _same("hiv_condom_efficacy"),
    "hiv.cond.fail.or": _each("hiv_condom_failure"),
    "hiv.dual.rr": _same("second_cofactor_weight"),
    "sti.cond.eff.or": _same("sti_condom_efficacy"),
    "sti.cond.fail.or": _each("sti_condom_failure"),
    **_sti("ng", "gc"),
    **_sti("ct", "ct"),
    "sti.screen.rect.hivneg.prob": _same("rectal_screening_hiv_negative"),
    "sti.screen.rect.hivpos.prob": _same("rectal_screening_hiv_positive"),
    "prep.adhr.dist": _each("prep_share", ADHERENCE),
    "prep.adhr.or": _each("prep_odds_ratio", ADHERENCE),
    "prep.discont.int": [Rule((f"prep_stop_{race}",), _median_weeks) for race in RACES],
}
