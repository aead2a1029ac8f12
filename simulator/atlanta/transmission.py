"""Transmission of HIV, gonorrhea and chlamydia, act by act, without playing out harmless acts.

`_risk` is a ceiling on the chance that an act passes on anything. Acts in a partnership are a
Poisson process, so those that fall under the ceiling ("exposures") are a thinner one, which each
partnership keeps in a calendar. Only an exposure has its condom and viral load worked out. This is
exact, and keeps the link between infections that share an act.
"""

import math

import numpy as np

from simulator.atlanta.behaviour import act_rate, condom_chance, insertive_chance
from simulator.atlanta.hiv import has_stopped_sex, infect_with_hiv, infectiousness
from simulator.atlanta.stis import infect_with_sti
from simulator.atlanta.world import World
from simulator.calendars import AT_ONCE, NEVER, date, list_due
from simulator.jit import inline_kernel, lean_kernel
from simulator.partnerships import ONE_TIME
from simulator.processor import lowest_bit, prefetch
from simulator.slots import ever_used
from simulator.sti import (
    CT,
    INFECTIONS,
    NG,
    RECTUM,
    URETHRA,
    infection_at,
    pathogen_of,
    pathogens_at,
)
from simulator.streams import chance, exponential, random_halves, steps_before, uniform

_HIV = INFECTIONS  # its bit in `caught`, after the STIs'


@lean_kernel
def transmit(world: World, week: int) -> None:
    """Infections are applied last, so that none passes on, or acts as a cofactor, in its week."""
    _expose_contacts(world, week)
    _expose_partners(world, week)
    for number in world.scratch.newly_infected[: world.counts.newly_infected]:
        _apply_infections(world, number, week)
    world.counts.newly_infected = 0


@lean_kernel
def _expose_contacts(world: World, week: int) -> None:
    men, rules, pairs, stream = world.men, world.rules, world.scratch.pairs, world.stream
    for row in range(world.counts.contacts):
        position_draw, risk_draw = random_halves(stream)
        first_inserts = insertive_chance(men[pairs[row, 0]], men[pairs[row, 1]])
        side = np.uint32((position_draw + 0.5) * 2.0**-32 >= first_inserts)
        insertive, receptive = pairs[row, side], pairs[row, side ^ 1]
        draw = (risk_draw + 0.5) * 2.0**-32
        if draw < _risk(rules, men[insertive], men[receptive]):
            _act(world, insertive, receptive, ONE_TIME, week, draw, week)


@lean_kernel
def _expose_partners(world: World, week: int) -> None:
    store, due = world.partnerships, world.scratch.due
    count = list_due(store.exposure, ever_used(store.slots), week, due)
    for link in due[:count]:
        prefetch(world.men, store.pairs[link].first)
        prefetch(world.men, store.pairs[link].second)
    for link in due[:count]:
        _expose_pair(world, link, week)


@inline_kernel
def _expose_pair(world: World, link: int, week: int) -> None:
    """Play out a partnership's exposures of this week, if it has any, and date the next."""
    store, rules, stream = world.partnerships, world.rules, world.stream
    pair = store.pairs[link]
    first, second = world.men[pair.first], world.men[pair.second]
    first_inserts = insertive_chance(first, second)
    risk_first = first_inserts * _risk(rules, first, second)
    risk = risk_first + (1 - first_inserts) * _risk(rules, second, first)
    if risk == 0:
        store.exposure[link] = NEVER
        return
    acts, most_acts = act_rate(rules, first, second, pair.kind, pair.began, week)
    if store.exposure[link] == AT_ONCE:
        pair.exposure_rate = most_acts * risk
        store.exposure[link] = date(week + steps_before(stream, pair.exposure_rate))
        if store.exposure[link] > week:
            return
    # Given one this week, the first comes at this fraction of the week, and others may follow.
    rate = pair.exposure_rate
    time = -math.log1p(uniform(stream) * math.expm1(-rate)) / rate
    while time < 1:
        draw = uniform(stream) * rate / acts
        if draw < risk_first:
            _act(world, pair.first, pair.second, pair.kind, pair.began, draw / first_inserts, week)
        elif draw < risk:
            draw = (draw - risk_first) / (1 - first_inserts)
            _act(world, pair.second, pair.first, pair.kind, pair.began, draw, week)
        time += exponential(stream) / rate
    store.exposure[link] = week + int(min(time, NEVER - week))


@inline_kernel
def _risk(rules: np.record, insertive: np.record, receptive: np.record) -> float:
    """Two men's `hiv_odds` multiply: one is a ceiling on infectiousness, one a susceptibility."""
    urethra, rectum = pathogens_at(insertive.stis, URETHRA), pathogens_at(receptive.stis, RECTUM)
    cofactor = rules.hiv_cofactor[np.uint8(insertive.hiv), np.uint8(receptive.hiv), urethra, rectum]
    hiv_odds = cofactor * insertive.hiv_odds[URETHRA] * receptive.hiv_odds[RECTUM]
    return min(rules.any_sti_chance[urethra, rectum] + hiv_odds, 1.0)


@lean_kernel
def _act(
    world: World, insertive: int, receptive: int, kind: int, began: int, draw: float, week: int
) -> None:
    """One act. `draw` is its uniform number, known to be low, that decides what is passed on."""
    if has_stopped_sex(world, insertive, week) or has_stopped_sex(world, receptive, week):
        return
    rules, top, bottom = world.rules, world.men[insertive], world.men[receptive]
    covered = chance(world.stream, condom_chance(rules, top, bottom, kind, began, week))
    condom = covered * (1 + top.race)
    urethra, rectum = pathogens_at(top.stis, URETHRA), pathogens_at(bottom.stis, RECTUM)
    for pathogen in (NG, CT):
        passed, draw = _decide(world, draw, rules.sti_chance[condom, urethra, rectum, pathogen])
        if passed and (urethra >> pathogen) & 1:
            _catch(world, receptive, infection_at(RECTUM, pathogen))
        elif passed:
            _catch(world, insertive, infection_at(URETHRA, pathogen))
    if top.hiv == bottom.hiv:
        return
    source, site, exposed = (
        (insertive, URETHRA, receptive) if top.hiv else (receptive, RECTUM, insertive)
    )
    odds = rules.hiv_cofactor[np.uint8(top.hiv), np.uint8(bottom.hiv), urethra, rectum]
    odds *= rules.hiv_condom[condom] * world.men[exposed].hiv_odds[1 - site]
    if draw < odds * world.men[source].hiv_odds[site]:
        odds *= infectiousness(world.hiv_cases[source], rules, site, week)
        if draw < odds / (1 + odds):
            _catch(world, exposed, _HIV)


@inline_kernel
def _decide(world: World, draw: float, probability: float) -> tuple[bool, float]:
    """Whether the draw falls under a probability, and a uniform number independent of that."""
    if draw < probability:
        return True, uniform(world.stream)
    return False, (draw - probability) / (1 - probability)


@inline_kernel
def _catch(world: World, number: int, infection: int) -> None:
    man = world.men[number]
    if not man.caught:
        world.scratch.newly_infected[world.counts.newly_infected] = number
        world.counts.newly_infected += 1
        prefetch(world.sti_courses, number)
    man.caught |= 1 << infection


@inline_kernel
def _apply_infections(world: World, number: int, week: int) -> None:
    man = world.men[number]
    while man.caught:
        infection = lowest_bit(man.caught)
        man.caught ^= 1 << infection
        if infection == _HIV:
            infect_with_hiv(world, number, week)
            world.counts.hiv_infections[man.race] += 1
        else:
            infect_with_sti(world, number, infection, week)
            world.counts.sti_infections[pathogen_of(infection)] += 1
