"""The force of infection: who partners whom, and the risk that a partnership carries."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simulator.baltimore.groups import NOBODY, add_to, clear, plus, row_of, weighted_sum
from simulator.baltimore.states import (
    BLACK,
    DEAD_ROW,
    GROUPS,
    SPVL_CLASSES,
    STATES,
    SUPPRESSED,
    YOUNG,
    Care,
    State,
    by_race,
    cut,
    if_young,
)
from simulator.core.jit import inline_kernel

PARTNER_TYPES = ("regular", "casual", "commercial")
UNTREATED, PARTLY_SUPPRESSED, FULLY_SUPPRESSED = range(3)
# Acute, then each set point above CD4 200, then each below it.
PHASES = 1 + 2 * len(SPVL_CLASSES)
UNINFECTED_KIND = 3 * PHASES
KINDS = UNINFECTED_KIND + 1


class Contacts(NamedTuple):
    kind: np.ndarray  # [living state]: partners of one kind are equally infectious
    partners: np.ndarray  # [partner type], new partners per year of an older black man
    activity: np.ndarray  # [group], relative to that
    own_race: float
    own_age: float
    suppression_lost: np.ndarray  # [group]: the share of suppressed men who transmit as untreated
    risk: np.ndarray  # [group, partner type, infected kind], a partnership; one group if all alike
    risk_on_prep: np.ndarray  # the same, for every group


def _kind(state: State) -> int:
    if not state.infected:
        return UNINFECTED_KIND
    phase = 0
    if state.spvl is not None:
        phase = 1 + SPVL_CLASSES.index(state.spvl) + len(SPVL_CLASSES) * (state.cd4 == "under_200")
    if state.care in SUPPRESSED:
        return FULLY_SUPPRESSED * PHASES + phase
    return (
        PARTLY_SUPPRESSED if state.care is Care.PARTLY_SUPPRESSED else UNTREATED
    ) * PHASES + phase


_KIND = np.array([_kind(state) for state in STATES[:DEAD_ROW]], dtype=np.uint32)


def contacts(params: Mapping[str, float]) -> Contacts:
    adherence = by_race(params, "prep_adherence") * if_young(params["prep_adherence_ratio_young"])
    adherence = np.minimum(adherence, 1) * (1 - cut(params, "prep_adherence"))
    risk = _partnership_risk(params, np.zeros(GROUPS))
    race_ratio = np.where(BLACK, 1, params["partner_ratio_white"])
    return Contacts(
        kind=_KIND,
        partners=_by_type(params, "partners"),
        activity=if_young(params["partner_ratio_young"])
        * race_ratio
        * (1 - cut(params, "partner")),
        own_race=params["own_race_share"],
        own_age=params["own_age_share"],
        suppression_lost=cut(params, "suppression"),
        risk=risk[:1] if (risk == risk[0]).all() else risk,
        risk_on_prep=_partnership_risk(params, params["prep_efficacy"] * adherence),
    )


def _by_type(params: Mapping[str, float], name: str) -> np.ndarray:
    return np.array([params[f"{name}_{partner_type}"] for partner_type in PARTNER_TYPES])


def _partnership_risk(params: Mapping[str, float], prep_protection: np.ndarray) -> np.ndarray:
    """[group exposed, partner type, kind]: the chance of infection over all the acts."""
    condom_use = np.outer(1 - cut(params, "condom"), _by_type(params, "condom_use"))
    per_act = (
        params["transmission_per_act"]
        * (1 - params["circumcision_efficacy"] * params["circumcised_share"])
        * (1 - prep_protection)[:, None, None, None]
        * (1 - params["condom_efficacy"] * condom_use)[:, :, None, None]
        * _infectiousness(params)
    )
    risk = 1 - (1 - np.minimum(per_act, 1)) ** _by_type(params, "acts")[:, None, None]
    return risk.reshape(GROUPS, len(PARTNER_TYPES), UNINFECTED_KIND)


def _infectiousness(params: Mapping[str, float]) -> np.ndarray:
    """[degree of suppression, phase], relative to untreated chronic infection."""
    set_points = [params[f"infectiousness_{spvl}"] for spvl in SPVL_CLASSES]
    untreated = np.repeat(
        [params["infectiousness_acute"], 1, params["infectiousness_under_200"]],
        [1, len(set_points), len(set_points)],
    )
    full = np.full(PHASES, params["infectiousness_suppressed"])
    partial = full + params["partial_suppression_weight"] * (untreated - full)
    return np.array([untreated, partial, full]) * [1, *set_points, *set_points]


class Pool(NamedTuple):
    """Working space: the partners on offer at one moment."""

    men: np.ndarray  # [kind, group]
    size: np.ndarray  # [group]
    mixing: np.ndarray  # [group, partner's group]; rows sum to one
    hazard: np.ndarray  # [partner's group]


def empty_pool() -> Pool:
    return Pool(
        np.zeros((KINDS, GROUPS)), np.zeros(GROUPS), np.zeros((GROUPS, GROUPS)), np.zeros(GROUPS)
    )


@inline_kernel
def force_of_infection(
    people: np.ndarray, contacts: Contacts, pool: Pool, off_prep: np.ndarray, on_prep: np.ndarray
) -> None:
    """Fill `off_prep` and `on_prep`, by group. As in the paper, a yearly chance serves as rate."""
    _count_partners(people, contacts.kind, pool)
    _lose_suppression(contacts.suppression_lost, pool)
    _mix(contacts, pool)
    for group in range(GROUPS):
        if group < len(contacts.risk):
            _hazard_by_partner(contacts.partners, contacts.risk[group], pool)
        off_prep[group] = _yearly_chance(group, contacts.activity[group], pool)
    for group in range(GROUPS):
        on_prep[group] = 0.0
        if people[Care.ON_PREP.value, group] > 0:  # the uninfected states are the first rows
            _hazard_by_partner(contacts.partners, contacts.risk_on_prep[group], pool)
            on_prep[group] = _yearly_chance(group, contacts.activity[group], pool)


@inline_kernel
def _count_partners(people: np.ndarray, kind: np.ndarray, pool: Pool) -> None:
    clear(pool.men)
    everyone = NOBODY
    for state in range(DEAD_ROW):
        men = row_of(people, state)
        add_to(pool.men, kind[state], men, 1.0)
        everyone = plus(everyone, men)
    for group in range(GROUPS):
        pool.size[group] = everyone[group]


@inline_kernel
def _lose_suppression(lost: np.ndarray, pool: Pool) -> None:
    for phase in range(PHASES):
        for group in range(GROUPS):
            men = lost[group] * pool.men[FULLY_SUPPRESSED * PHASES + phase, group]
            pool.men[FULLY_SUPPRESSED * PHASES + phase, group] -= men
            pool.men[UNTREATED * PHASES + phase, group] += men


@inline_kernel
def _mix(contacts: Contacts, pool: Pool) -> None:
    """Reserve shares for a man's own race and age; within each, choose by partnerships offered."""
    clear(pool.mixing)
    for by_own_race in range(2):
        race_share = contacts.own_race if by_own_race else 1 - contacts.own_race
        for by_own_age in range(2):
            share = race_share * (contacts.own_age if by_own_age else 1 - contacts.own_age)
            for group in range(GROUPS):
                offered = 0.0
                for other in range(GROUPS):
                    if _may_meet(group, other, by_own_race, by_own_age):
                        offered += contacts.activity[other] * pool.size[other]
                scale = share / offered if offered > 0 else 0.0
                for other in range(GROUPS):
                    if _may_meet(group, other, by_own_race, by_own_age):
                        pool.mixing[group, other] += (
                            scale * contacts.activity[other] * pool.size[other]
                        )


@inline_kernel
def _may_meet(group: int, other: int, by_own_race: int, by_own_age: int) -> bool:
    race_fits = not by_own_race or BLACK[group] == BLACK[other]
    return race_fits and (not by_own_age or YOUNG[group] == YOUNG[other])


@inline_kernel
def _hazard_by_partner(partners: np.ndarray, risk: np.ndarray, pool: Pool) -> None:
    """Minus the log chance of escaping for a year, were all partners from one group."""
    for other in range(GROUPS):
        pool.hazard[other] = 0.0
    for partner_type in range(len(partners)):
        infecting = weighted_sum(pool.men, risk[partner_type])
        for other in range(GROUPS):
            if infecting[other] > 0:
                escape = max(1 - infecting[other] / pool.size[other], 1e-300)
                pool.hazard[other] -= partners[partner_type] * math.log(escape)


@inline_kernel
def _yearly_chance(group: int, activity: float, pool: Pool) -> float:
    hazard = 0.0
    for other in range(GROUPS):
        hazard += pool.mixing[group, other] * pool.hazard[other]
    return 1 - math.exp(-activity * hazard)
