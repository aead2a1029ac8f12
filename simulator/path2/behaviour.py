"""Parameters and tables of sexual behaviour, turned into what the kernels look up."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simulator.core.arrays import as_record
from simulator.core.streams import hazard
from simulator.national.cohort import GROUPS, HETEROSEXUAL_MEN, MSM, WOMEN, numbered
from simulator.path2 import parameters as tables

Behaviour = Any

OLDEST = tables.BAND_AGES[-1]
MAIN, CASUAL = numbered(2)
UNCHANGED, CAREFUL, ALWAYS_CONDOMS = numbered(3)
# Phases of infectiousness: the first eight weeks, and then these two.
CHRONIC, CONTROLLED = 8 + numbered(2)


def make_behaviour(values: Mapping[str, float]) -> Behaviour:
    months, anal = tables.MAIN_MONTHS.copy(), tables.HETEROSEXUAL_ANAL.copy()
    condoms = tables.MAIN_CONDOMS.copy()
    fewest_acts, most_acts = tables.FEWEST_ACTS.copy(), tables.MOST_ACTS.copy()
    with np.errstate(divide="ignore"):
        if values["risky_heterosexuals"]:
            months[:MSM] = np.divide(12, values["risky_partners"] - 1)  # table S4, note b
            anal[:], condoms[:MSM] = values["risky_anal_share"], values["risky_condom_use"]
            if values["risky_casual_acts"]:
                fewest_acts[:MSM] = values["risky_partners"]
                most_acts[:MSM] = values["risky_partners"] * tables.MOST_CASUAL_ACTS
        ending = np.minimum(values["partner_change_scale"] / months, 1)
    return as_record(
        age_band=np.searchsorted(tables.BAND_AGES, np.arange(OLDEST + 1), side="right"),
        ending_hazard=hazard(ending),
        gap=tables.GAP * values["gap_scale"],
        fewest_acts=fewest_acts * values["acts_scale"] / 12,
        most_acts=most_acts * values["acts_scale"] / 12,
        casual_partners=tables.CASUAL_PARTNERS * values["casual_partner_scale"] / 12,
        casual_share=values["casual_share"],
        casual_only_share=values["casual_share"] * values["casual_only_share"],
        concurrency=[values[f"concurrency_{group}"] for group in GROUPS],
        overlap_shares=tables.OVERLAP_PERCENT / tables.OVERLAP_PERCENT.sum(axis=1, keepdims=True),
        act_hazard=_act_hazards(values, anal, condoms),
        prevalence_per_agent=values["prevalence_scale"] * weight(values) / tables.GROUP_SIZES,
        **{
            name: values[name]
            for name in (
                "bisexual_share",
                "bisexual_female_share",
                "serosorting",
                "always_condoms",
                "shared_partner_age_gap",
            )
        },
    )


def weight(values: Mapping[str, float]) -> float:
    """How many people an agent stands for."""
    return tables.PEOPLE_WITH_HIV.sum() / values["population"]


def _act_hazards(values: Mapping[str, float], anal: np.ndarray, condoms: np.ndarray) -> np.ndarray:
    """Minus the log chance of escaping one act, averaged over kinds of act and condom use.

    By [agent's group, partner's group, age band, MAIN or CASUAL, caution, phase]. Times a number of
    acts, it gives the appendix's product of (1 - p)^(n(1 - c)) (1 - 0.2p)^(nc) over kinds of act.
    """
    to_man, to_woman, to_insertive, to_receptive = (
        values[f"risk_{act}_to_{whom}"] * values[f"{act}_risk_scale"]
        for act, sides in (("vaginal", ("man", "woman")), ("anal", ("insertive", "receptive")))
        for whom in sides
    )
    routes = {  # two kinds of act, and the share of the second
        (WOMEN, HETEROSEXUAL_MEN): (to_man, to_insertive, anal[WOMEN]),
        (HETEROSEXUAL_MEN, WOMEN): (to_woman, to_receptive, anal[HETEROSEXUAL_MEN]),
        (MSM, WOMEN): (to_woman, to_receptive, values["bisexual_anal_share"]),
        (MSM, MSM): (to_insertive, to_receptive, values["insertive_share"]),
    }
    hazards = np.zeros((len(GROUPS), len(GROUPS), condoms.shape[1], 2, 3, CONTROLLED + 1))
    for (group, partner), (first, second, second_share) in routes.items():
        acute = tables.ACUTE_FACTORS[group] * values["acute_risk_scale"]
        factors = np.array([*acute, 1, 1 - values["suppression_efficacy"]])
        unprotected = 1 - np.stack([condoms[group], tables.CASUAL_CONDOMS], axis=-1)
        bare = np.multiply.outer(unprotected, [1, 1 - values["awareness_effect"], 0])[..., None]
        for risk, share in ((first, 1 - second_share), (second, second_share)):
            risks = np.minimum(risk * factors, 1 - 1e-12)
            covered = hazard(risks * (1 - values["condom_efficacy"]))
            mean = bare * hazard(risks) + (1 - bare) * covered
            hazards[group, partner] += np.reshape(share, (-1, 1, 1, 1)) * mean
    return hazards
