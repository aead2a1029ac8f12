"""Which acts are exposures (see simulator/network/exposures.py), with positions, flips and condoms.

In a flip, each of two versatile men is insertive in turn, with condoms for both turns or neither.
"""

import numpy as np

from simulator.core.calendars import AT_ONCE
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.streams import chance, exponential, uniform
from simulator.ept.hiv import infect_with_hiv
from simulator.ept.stis import infect_with_sti
from simulator.ept.world import World, is_elder
from simulator.network.exposures import act_risk, catch_stis, date_exposure, list_exposed, pass_on
from simulator.network.hiv_case import HIV
from simulator.network.partnerships import ONE_TIME
from simulator.network.roles import VERSATILE, insertive_chance
from simulator.network.sti import (
    CT,
    INFECTIONS,
    NG,
    RECTUM,
    URETHRA,
    carries,
    pathogen_of,
    pathogens_at,
)


@lean_kernel
def transmit(world: World, week: int) -> None:
    """Infections are applied last, so that none passes on, or acts as a cofactor, in its week."""
    _expose_contacts(world, week)
    _expose_partners(world, week)
    for number in world.scratch.newly_infected[: world.counts.newly_infected]:
        _apply_infections(world, number, week)
    world.counts.newly_infected = 0


@inline_kernel
def _expose_contacts(world: World, week: int) -> None:
    """A contact has a Poisson number of acts, as a week of a partnership has."""
    men, rules, stream = world.men, world.rules, world.stream
    for pair in world.scratch.pairs[: world.counts.contacts]:
        first, second = pair.first, pair.second
        if not men[first].infections | men[second].infections:
            continue
        rate = rules.acts[ONE_TIME] * _risks(rules, men[first], men[second])[2]
        time = exponential(stream)
        told = time < rate and chance(stream, rules.disclosure[ONE_TIME])
        while time < rate:
            _expose(world, first, second, ONE_TIME, told, week)
            time += exponential(stream)


@inline_kernel
def _expose_partners(world: World, week: int) -> None:
    store, due, stream = world.partnerships, world.scratch.due, world.stream
    for link in due[: list_exposed(world, week)]:
        pair = store.pairs[link]
        risk = _risks(world.rules, world.men[pair.first], world.men[pair.second])[2]
        rate = world.rules.acts[pair.kind] * risk
        is_undated = store.exposure[link] == AT_ONCE
        time = exponential(stream) / rate if is_undated else np.float64(pair.exposure_time)
        while time < 1:
            _expose(world, pair.first, pair.second, pair.kind, world.disclosed[link], week)
            time += exponential(stream) / rate
        date_exposure(store, link, week, time)


@lean_kernel
def _risks(rules: np.record, first: np.record, second: np.record) -> tuple[float, float, float]:
    """The chances that an act is an exposure with the first man on top, the second, or either."""
    flips = rules.flip * ((first.role == VERSATILE) & (second.role == VERSATILE))
    first_inserts = flips + (1 - flips) * insertive_chance(first, second)
    risk_first, risk_second = act_risk(rules, first, second), act_risk(rules, second, first)
    by_first, by_second = first_inserts * risk_first, (1 + flips - first_inserts) * risk_second
    return by_first, by_second, by_first + by_second - flips * risk_first * risk_second


@lean_kernel
def _expose(world: World, first: int, second: int, kind: int, told: bool, week: int) -> None:
    """One act that is known to be an exposure."""
    men, rules, stream = world.men, world.rules, world.stream
    positive = men[first] if men[first].hiv else men[second]
    is_known = (men[first].hiv != men[second].hiv) & positive.diagnosed
    # The two habits' bits are the numbers of their kinds, and a main partnership's is 0.
    always = (world.condom_habits[first] | world.condom_habits[second]) & kind != 0
    condom = int(always or chance(stream, rules.condom_chance[kind, is_known * (1 + told)]))
    by_first, by_second, by_either = _risks(rules, men[first], men[second])
    # From 0 up, the draw means: with the first man insertive, both ways, with the second.
    draw = uniform(stream) * by_either
    for top, bottom, is_exposure in (
        (first, second, draw < by_first),
        (second, first, draw >= by_either - by_second),
    ):
        if is_exposure:
            low = uniform(stream) * float(act_risk(rules, men[top], men[bottom]))
            curve = world.curves[positive.care_path]
            to_urethra, to_rectum = pass_on(world, top, bottom, condom, curve, low, week)
            if to_urethra | to_rectum:
                _direct_stis(world, top, bottom, to_urethra, to_rectum)


@inline_kernel
def _direct_stis(world: World, top: int, bottom: int, to_urethra: int, to_rectum: int) -> None:
    """The authors' code infects a pair's lead, unless he has the pathogen in his urethra, when it
    infects the other man. If the lead is receptive, that can be the source himself.
    """
    own_urethra = own_rectum = 0
    if world.rules.misdirected_transmission and _leads(world.men, bottom, top):
        in_leads_urethra = pathogens_at(world.men[bottom].infections, URETHRA)
        own_urethra, own_rectum = to_urethra & ~in_leads_urethra, to_rectum & in_leads_urethra
    catch_stis(world, top, URETHRA, to_urethra & ~own_urethra)
    catch_stis(world, bottom, RECTUM, to_rectum & ~own_rectum)
    catch_stis(world, bottom, URETHRA, own_urethra)
    catch_stis(world, top, RECTUM, own_rectum)


@inline_kernel
def _leads(men: np.ndarray, number: int, other: int) -> bool:
    """The one man with HIV, or else the elder."""
    return men[number].hiv if men[number].hiv != men[other].hiv else is_elder(men, number, other)


@inline_kernel
def _apply_infections(world: World, number: int, week: int) -> None:
    man, counts = world.men[number], world.counts
    for pathogen in (NG, CT):
        counts.sti_infections[pathogen] += carries(man.caught, pathogen)
    for infection in range(INFECTIONS):
        if (man.caught >> infection) & 1:
            infect_with_sti(world, number, infection, week)
            counts.new_sites[infection] += 1
            world.scratch.sites_infected[number, pathogen_of(infection)] += 1
    if man.caught >> HIV:
        infect_with_hiv(world, number, week)
        counts.hiv_infections += 1
    man.caught = 0
