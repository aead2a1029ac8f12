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
from simulator.atlanta.world import HIV, World
from simulator.calendars import AT_ONCE, NEVER, list_due
from simulator.jit import inline_kernel, lean_kernel
from simulator.partnerships import ONE_TIME, Partnerships
from simulator.processor import choose, lowest_bit, prefetch
from simulator.slots import ever_used
from simulator.sti import (
    CT,
    NG,
    RECTUM,
    URETHRA,
    infection_at,
    pathogen_of,
    pathogens_at,
)
from simulator.streams import chance, exponential, random_halves, uniform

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
    men, rules, stream = world.men, world.rules, world.stream
    exposures, count = world.scratch.exposures, np.uint64(0)
    for pair in world.scratch.pairs[: world.counts.contacts]:
        position_draw, risk_draw = random_halves(stream)
        is_first = position_draw < insertive_chance(men[pair.first], men[pair.second]) * 2.0**32
        insertive = choose(is_first, pair.first, pair.second)
        receptive = choose(is_first, pair.second, pair.first)
        exposure, draw = exposures[count], risk_draw * 2.0**-32
        exposure.insertive, exposure.receptive, exposure.draw = insertive, receptive, draw
        count += np.uint64(draw < _risk(rules, men[insertive], men[receptive]))
    for exposure in exposures[:count]:
        _act(world, exposure.insertive, exposure.receptive, ONE_TIME, week, exposure.draw, week)


@lean_kernel
def _expose_partners(world: World, week: int) -> None:
    store, due = world.partnerships, world.scratch.due
    for link in due[: _list_pairs(world, AT_ONCE)]:
        pair = store.pairs[link]
        _, _, risk = _pair_risk(world.rules, world.men[pair.first], world.men[pair.second])
        _date_exposure(store, link, week, exponential(world.stream) / (pair.most_acts * risk))
    for link in due[: _list_pairs(world, week)]:
        _play_exposures(world, link, week)


@lean_kernel
def _list_pairs(world: World, week: int) -> int:
    store, due = world.partnerships, world.scratch.due
    count = list_due(store.exposure, ever_used(store.slots), week, due)
    for link in due[:count]:
        prefetch(world.men, store.pairs[link].first)
        prefetch(world.men, store.pairs[link].second)
    return count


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
            top, bottom = (
                choose(is_first, pair.first, pair.second),
                choose(is_first, pair.second, pair.first),
            )
            draw = choose(is_first, draw / first_inserts, (draw - risk_first) / (1 - first_inserts))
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
def _pair_risk(rules: np.record, first: np.record, second: np.record) -> tuple:
    """The chance that the first man inserts; the risk of an act from that; and from either."""
    first_inserts = insertive_chance(first, second)
    risk_first = first_inserts * _risk(rules, first, second)
    return first_inserts, risk_first, risk_first + (1 - first_inserts) * _risk(rules, second, first)


@inline_kernel
def _risk(rules: np.record, insertive: np.record, receptive: np.record) -> np.float32:
    """Two men's `hiv_odds` multiply: one is a ceiling on infectiousness, one a susceptibility."""
    masks = insertive.infections, receptive.infections
    hiv_odds = rules.hiv_cofactor[masks] * insertive.hiv_odds[URETHRA] * receptive.hiv_odds[RECTUM]
    return min(rules.any_sti_chance[masks] + hiv_odds, np.float32(1))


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
    urethra, rectum = pathogens_at(top.infections, URETHRA), pathogens_at(bottom.infections, RECTUM)
    ng, ct = (
        rules.sti_chance[condom, urethra, rectum, NG],
        rules.sti_chance[condom, urethra, rectum, CT],
    )
    # From 0 up, the draw means: NG alone, both, CT alone, neither.
    either = ng + ct - ng * ct
    passed = ((draw < ng) << NG) | (((ng - ng * ct <= draw) & (draw < either)) << CT)
    _catch(world, receptive, (passed & urethra) << infection_at(RECTUM, 0))
    _catch(world, insertive, (passed & rectum) << infection_at(URETHRA, 0))
    # For HIV, a number independent of that: a fresh one, or what is left of the draw.
    draw = choose(passed != 0, uniform(world.stream), (draw - either) / (1 - either))
    odds = rules.hiv_cofactor[top.infections, bottom.infections] * rules.hiv_condom[condom]
    if draw < odds * top.hiv_odds[URETHRA] * bottom.hiv_odds[RECTUM]:
        source, exposed = (insertive, receptive) if top.hiv else (receptive, insertive)
        site = URETHRA if top.hiv else RECTUM
        odds *= infectiousness(world.hiv_cases[source], rules, site, week)
        odds *= world.men[exposed].hiv_odds[1 - site]
        _catch(world, exposed, (draw < odds / (1 + odds)) << HIV)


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
        if infection == HIV:
            infect_with_hiv(world, number, week)
            world.counts.hiv_infections[man.race] += 1
        else:
            infect_with_sti(world, number, infection, week)
            world.counts.sti_infections[pathogen_of(infection)] += 1
