"""Which acts are exposures (see simulator/network/exposures.py), and what comes of them."""

import numpy as np

from simulator.atlanta.activity import have_sex
from simulator.atlanta.behaviour import act_rate, condom_chance
from simulator.atlanta.hiv import infect_with_hiv
from simulator.atlanta.stis import infect_with_sti
from simulator.atlanta.world import World
from simulator.core.calendars import AT_ONCE
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.processor import choose, lowest_bit, prefetch
from simulator.core.streams import chance, exponential, random_halves, uniform
from simulator.network.exposures import act_risk, catch_stis, date_exposure, list_exposed, pass_on
from simulator.network.hiv_case import HIV
from simulator.network.partnerships import ONE_TIME
from simulator.network.roles import insertive_chance
from simulator.network.sti import CT, NG, RECTUM, URETHRA, carries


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
        count += np.uint64(draw < act_risk(rules, men[insertive], men[receptive]))
    for exposure in exposures[:count]:
        _act(world, exposure.insertive, exposure.receptive, ONE_TIME, week, exposure.draw, week)


@lean_kernel
def _expose_partners(world: World, week: int) -> None:
    store, due = world.partnerships, world.scratch.due
    for link in due[: list_exposed(world, AT_ONCE)]:
        pair = store.pairs[link]
        _, _, risk = _pair_risk(world.rules, world.men[pair.first], world.men[pair.second])
        date_exposure(store, link, week, exponential(world.stream) / (pair.most_acts * risk))
    for link in due[: list_exposed(world, week)]:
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
            top, bottom = (
                choose(is_first, pair.first, pair.second),
                choose(is_first, pair.second, pair.first),
            )
            draw = choose(is_first, draw / first_inserts, (draw - risk_first) / (1 - first_inserts))
            _act(world, top, bottom, pair.kind, pair.began, draw, week)
        time += exponential(stream) / rate
        if time >= 1:
            break
    date_exposure(world.partnerships, link, week, time)


@inline_kernel
def _pair_risk(rules: np.record, first: np.record, second: np.record) -> tuple:
    """The chance that the first man inserts; the risk of an act from that; and from either."""
    first_inserts = insertive_chance(first, second)
    risk_first = first_inserts * act_risk(rules, first, second)
    return (
        first_inserts,
        risk_first,
        risk_first + (1 - first_inserts) * act_risk(rules, second, first),
    )


@lean_kernel
def _act(
    world: World, insertive: int, receptive: int, kind: int, began: int, draw: float, week: int
) -> None:
    """One act. `draw` is its uniform number, known to be low, that decides what is passed on."""
    if not have_sex(world, insertive, receptive):
        return
    rules, top, bottom = world.rules, world.men[insertive], world.men[receptive]
    covered = chance(world.stream, condom_chance(rules, top, bottom, kind, began, week))
    condom = covered * (1 + top.race)
    to_urethra, to_rectum = pass_on(world, insertive, receptive, condom, rules, draw, week)
    catch_stis(world, insertive, URETHRA, to_urethra)
    catch_stis(world, receptive, RECTUM, to_rectum)


@inline_kernel
def _apply_infections(world: World, number: int, week: int) -> None:
    man = world.men[number]
    for pathogen in (NG, CT):
        world.counts.sti_infections[pathogen] += carries(man.caught, pathogen)
    while man.caught:
        infection = lowest_bit(man.caught)
        man.caught ^= 1 << infection
        if infection == HIV:
            infect_with_hiv(world, number, week)
            world.counts.hiv_infections[man.race] += 1
        else:
            infect_with_sti(world, number, infection, week)
