"""Parameters and tables, turned into the monthly chances that the kernels read."""

from typing import Any

import numpy as np

from simulator.core.arrays import as_record
from simulator.core.parameter_kinds import Values
from simulator.core.streams import hazard
from simulator.mac import tables
from simulator.mac.degrees import PREVALENCE_STEPS, degree_shares, partner_bin_shares
from simulator.mac.parameters import ACT, ACT_RISKS, NEW_PARTNER
from simulator.mac.strata import AGE_COUNT, AGE_WIDTHS, GROUP_COUNT, STRATA_SHAPE
from simulator.national.cohort import (
    ACUTE,
    GROUPS,
    HETEROSEXUAL_MEN,
    MSM,
    OUT_OF_CARE,
    STAGES,
    SUPPRESSED,
    WOMEN,
)

Rules = Any


def make_rules(values: Values) -> Rules:
    exponents = [values[f"degree_exponent_{group}"] for group in GROUPS]
    degrees = np.array([degree_shares(exponent) for exponent in exponents])
    bin_shares = degrees.sum(axis=2)
    within_bin = degrees / bin_shares[..., None]
    every_degree = np.arange(degrees.shape[2])
    mean_degree = within_bin @ every_degree
    partner_bins = _partner_bins(exponents, bin_shares * mean_degree, values)
    begun = tables.BEGUN_SHARES
    death_rates = np.broadcast_to(tables.DEATH_RATES[..., None], STRATA_SHAPE)
    return as_record(
        bin_shares=bin_shares,  # [group, bin]
        degree_shares=within_bin,  # [group, bin, degree]
        mean_degree=mean_degree,  # [group, bin]
        partner_bins=partner_bins,  # [group, HIV prevalence step, own bin, partner's bin]
        # [age group, group, bin]: the share of people who begin any partnership at that age
        begins_any=(within_bin * np.minimum(begun[..., None] * every_degree, 1)).sum(axis=3),
        group_mixing=_group_mixing(values),
        msm_with_women=values["msm_with_women"],
        female_partner_share=values["female_partner_share"],
        death=-np.expm1(-death_rates.ravel() * values["death_scale"] / 12),  # by stratum
        acts_scale=values["acts_scale"],
        hiv_hazards=np.array([_hiv_hazards(values, era) for era in ("reported", "dry run")]),
        disease2_exposure=_disease2_exposure(values, begun * mean_degree).ravel(),
        disease2_recovery=-np.expm1(-values["disease2_recovery"]),
        disease2_risk_with_hiv=values["disease2_risk_with_hiv"],
    )


def _partner_bins(exponents: list[float], partnerships: np.ndarray, values: Values) -> np.ndarray:
    if values["degree_predictor"]:
        mixing = np.array([partner_bin_shares(exponent) for exponent in exponents])
    else:
        mixing = tables.DEGREE_MIXING[:, None].repeat(PREVALENCE_STEPS, axis=1)
    proportionate = (partnerships / partnerships.sum(axis=1, keepdims=True))[:, None, None]
    return mixing + values["proportionate_mixing"] * (proportionate - mixing)


def _group_mixing(values: Values) -> np.ndarray:
    """[the chooser's group, the partner's], as in the MAC code: no woman chooses an MSM."""
    mixing = np.zeros((GROUP_COUNT, GROUP_COUNT))
    mixing[WOMEN, HETEROSEXUAL_MEN] = mixing[HETEROSEXUAL_MEN, WOMEN] = 1
    mixing[MSM, WOMEN] = values["msm_with_women"] * values["female_partner_share"]
    mixing[MSM, MSM] = 1 - mixing[MSM, WOMEN]
    return mixing


def _act_hazard(risk: Any, condom_use: np.ndarray, values: Values) -> np.ndarray:
    """Minus the log of the chance of escaping one act, a share of which are protected."""
    risk = np.minimum(risk, 1 - 1e-12)
    protected = hazard(risk * (1 - values["condom_efficacy"]))
    return condom_use * protected + (1 - condom_use) * hazard(risk)


def _act_kinds(values: Values) -> np.ndarray:
    """[the case's age group, the case's group, the partner's group, ACT_RISKS]: shares of acts."""
    vaginal_man, vaginal_woman, insertive, receptive = np.eye(len(ACT_RISKS))
    kinds = np.zeros((AGE_COUNT, GROUP_COUNT, GROUP_COUNT, len(ACT_RISKS)))
    anal = tables.HETEROSEXUAL_ANAL_SHARES[..., None].copy()
    anal[:, MSM] = values["female_partner_anal_share"]
    kinds[:, WOMEN, HETEROSEXUAL_MEN] = vaginal_man + anal[:, WOMEN] * (insertive - vaginal_man)
    for men in (HETEROSEXUAL_MEN, MSM):
        kinds[:, men, WOMEN] = vaginal_woman + anal[:, men] * (receptive - vaginal_woman)
    kinds[:, MSM, MSM] = (insertive + receptive) / 2
    return kinds


def _hiv_hazards(values: Values, era: str) -> np.ndarray:
    """Of one act, by [the partner has Disease 2, stage, casual, age group, group, partner's]."""
    risks = np.array([values[name] for name in ACT_RISKS])
    if era == "dry run":
        risks *= [dry / reported for reported, dry in ACT_RISKS.values()]
    infectiousness, unprotected = np.ones((2, STAGES))
    infectiousness[ACUTE] = values["acute_factor"]
    infectiousness[SUPPRESSED] = 1 - values["suppression_efficacy"]
    unprotected[OUT_OF_CARE:] = 1 - values["awareness_effect"]
    usual_use = np.array([tables.MAIN_CONDOM_USE, tables.CASUAL_CONDOM_USE])
    condom_use = 1 - np.multiply.outer(unprotected, 1 - usual_use)
    factors = np.outer([1, values["hiv_risk_with_disease2"]], infectiousness)
    by_kind = _act_hazard(
        factors[..., None, None, None, None] * risks, condom_use[..., None], values
    )
    return np.einsum("dscagk,agpk->dscagp", by_kind, _act_kinds(values))


def _disease2_exposure(values: Values, partnerships_begun: np.ndarray) -> np.ndarray:
    """[age group, group, bin]: the monthly rate of infection if every partner were infected."""
    risk = values["disease2_transmission"]
    new_partners = partnerships_begun / (12 * AGE_WIDTHS[:, None, None])
    if values["disease2_contact"] == NEW_PARTNER:
        return risk * new_partners
    acts = values["acts_scale"] * (tables.FEWEST_YEARLY_ACTS + tables.MOST_YEARLY_ACTS) / 24
    by_acts = (acts * _act_hazard(risk, tables.MAIN_CONDOM_USE, values))[..., None]
    if values["disease2_contact"] == ACT:
        return np.broadcast_to(by_acts, STRATA_SHAPE)
    # A partner can infect only once, however many acts the partnership holds.
    return -new_partners * np.expm1(-by_acts / np.maximum(new_partners, 1e-12))
