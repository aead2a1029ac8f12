"""What two men do together: how often, in which position, and whether with a condom.

The regressions name an ego and an alter. As in the authors' code, ego is the elder of the two,
except that for condoms in an HIV-discordant pair he is the infected man.
"""

import math

import numpy as np

from simulator.atlanta.world import AGE_GROUP_WEEKS, ENTRY_AGE, YEAR, World
from simulator.core.calendars import AT_ONCE
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.processor import choose
from simulator.network.partnerships import CASUAL, ONE_TIME

_MOST_ACTS_A_WEEK = 1000


@inline_kernel
def act_rate(
    rules: np.record, man: np.record, other: np.record, pair: np.record, week: int
) -> float:
    """Acts a week in a main or casual partnership."""
    return _weekly(rules, _log_acts(rules, man, other, pair, week))


@inline_kernel
def _most_acts(
    rules: np.record, man: np.record, other: np.record, pair: np.record, week: int
) -> float:
    """The highest act rate from now until either man changes age group or is diagnosed."""
    acts, ageing = rules.acts, 2 / YEAR
    slope = acts.duration + acts.casual_duration * (pair.kind == CASUAL) + acts.age * ageing
    slope += 2 * acts.duration_squared * (week - pair.began)
    slope += 2 * acts.age_squared * _combined_age(man, other, week) * ageing
    curvature = acts.duration_squared + acts.age_squared * ageing**2
    # The log rate is a parabola in time, so it is highest now, at the end, or at its vertex.
    weeks = (
        AGE_GROUP_WEEKS
        if curvature >= 0
        else min(max(-slope / (2 * curvature), 0), AGE_GROUP_WEEKS)
    )
    rise = max(slope * weeks + curvature * weeks**2, 0.0)
    rate = _weekly(rules, _log_acts(rules, man, other, pair, week) + rise)
    if rate > _MOST_ACTS_A_WEEK:
        raise OverflowError("the acts_ parameters give a partnership over 1,000 acts a week")
    return rate


@lean_kernel
def reassess_acts(world: World, link: int, week: int) -> None:
    """To be called when a partnership begins, or either man changes age group or is diagnosed."""
    pair = world.partnerships.pairs[link]
    pair.most_acts = _most_acts(
        world.rules, world.men[pair.first], world.men[pair.second], pair, week
    )
    world.partnerships.exposure[link] = AT_ONCE


@inline_kernel
def condom_chance(
    rules: np.record, man: np.record, other: np.record, kind: int, began: int, week: int
) -> float:
    regression = rules.one_time_condom if kind == ONE_TIME else rules.condom
    is_ego = (man.hiv > other.hiv) | ((man.hiv == other.hiv) & (man.entered <= other.entered))
    log_odds = _predict(regression, man, other, is_ego, kind, week - began, week)
    return min(rules.condom_scale / (1 + math.exp(-log_odds)), 1.0)


@inline_kernel
def _log_acts(
    rules: np.record, man: np.record, other: np.record, pair: np.record, week: int
) -> float:
    is_ego = man.entered <= other.entered
    return _predict(rules.acts, man, other, is_ego, pair.kind, week - pair.began, week)


@inline_kernel
def _weekly(rules: np.record, log_acts_a_year: float) -> float:
    return rules.acts_scale * math.exp(log_acts_a_year) * (1 / YEAR)


@inline_kernel
def _predict(
    terms: np.record,
    man: np.record,
    other: np.record,
    man_is_ego: bool,
    kind: int,
    duration: int,
    week: int,
) -> float:
    ego, alter = choose(man_is_ego, man.race, other.race), choose(man_is_ego, other.race, man.race)
    age = _combined_age(man, other, week)
    return (
        (terms.by_races[ego, alter] + (terms.age + terms.age_squared * age) * age)
        + (terms.duration + terms.duration_squared * duration) * duration
        + (terms.casual + terms.casual_duration * duration) * (kind == CASUAL)
        + terms.both_diagnosed * (man.diagnosed & other.diagnosed)
        + terms.prep * (man.on_prep | other.on_prep)
    )


@inline_kernel
def _combined_age(man: np.record, other: np.record, week: int) -> float:
    return 2 * ENTRY_AGE + (2 * week - man.entered - other.entered) * (1 / YEAR)
