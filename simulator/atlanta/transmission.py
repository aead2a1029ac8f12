"""Transmission of HIV, gonorrhea and chlamydia, act by act, without playing out harmless acts.

`_risk` is a ceiling on the chance that an act passes on anything. Acts in a partnership are a
Poisson process, so those that fall under the ceiling ("exposures") are a thinner one, which each
partnership keeps in a calendar. Only an exposure has its condom and viral load worked out. This is
exact, and keeps the link between infections that share an act.
"""

import numpy as np

from simulator.atlanta.behaviour import act_rate, condom_chance, insertive_chance
from simulator.atlanta.hiv import has_stopped_sex, infect_with_hiv, infectiousness
from simulator.atlanta.stis import infect_with_sti
from simulator.atlanta.world import World
from simulator.calendars import AT_ONCE, NEVER, list_due
from simulator.jit import inline_kernel, lean_kernel
from simulator.partnerships import ONE_TIME, Partnerships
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
from simulator.streams import chance, exponential, random_halves, uniform

_HIV = INFECTIONS  # its bit in `caught`, after the STIs'
_ALMOST_ONE = 1 - 2.0**-24  # in single precision


@lean_kernel
def transmit(world: World, week: int) -> None:
    """Infections are applied last, so that none passes on, or acts as a cofactor, in its week."""
    _expose_contacts(world, week)
    _expose_partners(world, week)
    newly_infected = world.scratch.newly_infected[: world.counts.newly_infected]
    for number in newly_infected:
        prefetch(world.sti_courses, number)
    for number in newly_infected:
        _apply_infections(world, number, week)
    world.counts.newly_infected = 0


@lean_kernel
def _expose_contacts(world: World, week: int) -> None:
    """Put each contact's insertive man first, and play out the acts that might transmit."""
    men, rules, pairs, stream = world.men, world.rules, world.scratch.pairs, world.stream
    exposures, count = world.scratch.exposures, np.uint64(0)
    for row in range(world.counts.contacts):
        position_draw, risk_draw = random_halves(stream)
        first_inserts = insertive_chance(men[pairs[row, 0]], men[pairs[row, 1]])
        side = np.uint8((position_draw + 0.5) * 2.0**-32 >= first_inserts)
        insertive, receptive = pairs[row, side], pairs[row, side ^ 1]
        draw = (risk_draw + 0.5) * 2.0**-32
        exposures[count].index, exposures[count].draw = 2 * row + side, draw
        count += np.uint64(draw < _risk(rules, men[insertive], men[receptive]))
    for exposure in exposures[:count]:
        row, side = exposure.index >> 1, exposure.index & 1
        _act(world, pairs[row, side], pairs[row, side ^ 1], ONE_TIME, week, exposure.draw, week)


@lean_kernel
def _expose_partners(world: World, week: int) -> None:
    store, due = world.partnerships, world.scratch.due
    men, rules, pairs, calendar = world.men, world.rules, store.pairs, store.exposure
    count = list_due(calendar, ever_used(store.slots), week, due)
    for link in due[:count]:
        prefetch(men, pairs[link].first)
        prefetch(men, pairs[link].second)
    exposed = np.uint64(0)
    for link in due[:count]:
        pair = pairs[link]
        _, _, risk = _pair_risk(rules, men[pair.first], men[pair.second])
        redrawn = exponential(world.stream) / (pair.most_acts * risk)
        time = redrawn if calendar[link] == AT_ONCE else pair.exposure_time
        _date_exposure(store, link, week, time)
        due[exposed] = link
        exposed += np.uint64(time < 1)
    for link in due[:exposed]:
        _play_exposures(world, link, week)


@inline_kernel
def _play_exposures(world: World, link: int, week: int) -> None:
    """Play out a partnership's exposures of this week, and date the next."""
    pair, stream = world.partnerships.pairs[link], world.stream
    first, second = world.men[pair.first], world.men[pair.second]
    first_inserts, risk_first, risk = _pair_risk(world.rules, first, second)
    rate, acts = pair.most_acts * risk, act_rate(world.rules, first, second, pair, week)
    time = np.float64(pair.exposure_time)
    while True:
        # The act rate may be below its ceiling: then some draws exceed the risk, and are no act.
        draw = uniform(stream) * rate / acts
        if draw < risk:
            is_first = draw < risk_first
            top, bottom = (pair.first, pair.second) if is_first else (pair.second, pair.first)
            start, share = (0.0, first_inserts) if is_first else (risk_first, 1 - first_inserts)
            draw = (draw - start) / share
            _act(world, top, bottom, pair.kind, pair.began, draw, week)
        time += exponential(stream) / rate
        if time >= 1:
            break
    _date_exposure(world.partnerships, link, week, time)


@inline_kernel
def _date_exposure(store: Partnerships, link: int, week: int, weeks_ahead: float) -> None:
    time = min(weeks_ahead, NEVER - week)
    store.exposure[link] = week + int(time)
    store.pairs[link].exposure_time = min(time - int(time), _ALMOST_ONE)


@inline_kernel
def _pair_risk(rules: np.record, first: np.record, second: np.record) -> tuple[float, float, float]:
    """The chance that the first man inserts; the risk of an act from that; and from either."""
    first_inserts = insertive_chance(first, second)
    risk_first = first_inserts * _risk(rules, first, second)
    return first_inserts, risk_first, risk_first + (1 - first_inserts) * _risk(rules, second, first)


@inline_kernel
def _risk(rules: np.record, insertive: np.record, receptive: np.record) -> float:
    """Two men's `hiv_odds` multiply: one is a ceiling on infectiousness, one a susceptibility."""
    urethra, rectum = pathogens_at(insertive.stis, URETHRA), pathogens_at(receptive.stis, RECTUM)
    hiv_odds = (
        _cofactor(rules, insertive, receptive)
        * insertive.hiv_odds[URETHRA]
        * receptive.hiv_odds[RECTUM]
    )
    return min(rules.any_sti_chance[urethra, rectum] + hiv_odds, 1.0)


@inline_kernel
def _cofactor(rules: np.record, insertive: np.record, receptive: np.record) -> float:
    """The odds ratio for HIV from both men's STIs, or 0 unless just one of them has HIV."""
    by_stis = rules.hiv_cofactor[np.uint8(insertive.hiv), np.uint8(receptive.hiv)]
    return by_stis[insertive.stis, receptive.stis]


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
    ng, draw = _decide(world, draw, rules.sti_chance[condom, urethra, rectum, NG])
    ct, draw = _decide(world, draw, rules.sti_chance[condom, urethra, rectum, CT])
    passed = (ng << NG) | (ct << CT)
    _catch(world, receptive, (passed & urethra) << infection_at(RECTUM, 0))
    _catch(world, insertive, (passed & rectum) << infection_at(URETHRA, 0))
    odds = _cofactor(rules, top, bottom) * rules.hiv_condom[condom]
    if draw < odds * top.hiv_odds[URETHRA] * bottom.hiv_odds[RECTUM]:
        source, exposed = (insertive, receptive) if top.hiv else (receptive, insertive)
        site = URETHRA if top.hiv else RECTUM
        odds *= infectiousness(world.hiv_cases[source], rules, site, week)
        odds *= world.men[exposed].hiv_odds[1 - site]
        _catch(world, exposed, (draw < odds / (1 + odds)) << _HIV)


@inline_kernel
def _decide(world: World, draw: float, probability: float) -> tuple[int, float]:
    """Whether the draw falls under a probability, and a uniform number independent of that."""
    fresh, rest = uniform(world.stream), (draw - probability) / (1 - probability)
    return int(draw < probability), fresh if draw < probability else rest


@inline_kernel
def _catch(world: World, number: int, mask: int) -> None:
    man, counts = world.men[number], world.counts
    world.scratch.newly_infected[counts.newly_infected] = number
    counts.newly_infected += (man.caught == 0) & (mask != 0)
    man.caught |= mask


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
