"""Pre-exposure prophylaxis: who is indicated, who starts, and who stops."""

import numpy as np

from simulator.atlanta.activity import have_sex
from simulator.atlanta.behaviour import act_rate, condom_chance
from simulator.atlanta.hiv import draw_hiv_test, update_hiv_odds
from simulator.atlanta.screening import schedule_screen
from simulator.atlanta.world import NEVER_ON_PREP, YEAR, World
from simulator.core.calendars import AT_ONCE, LONG_AGO, NEVER, date, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.processor import choose, prefetch
from simulator.core.slots import ever_used
from simulator.core.streams import category, chance, exponential, steps_before
from simulator.network.partnerships import ONE_TIME

_FETCH_AHEAD = np.uint64(12)  # partnerships


@lean_kernel
def provide_prep(world: World, week: int) -> None:
    """Nothing is done, or paid for, until a year before PrEP begins."""
    if week >= world.rules.prep_week - YEAR:
        _record_indications(world, week)
    if week >= world.rules.prep_week:
        due = world.scratch.due
        for number in due[: list_due(world.calendars.prep, ever_used(world.slots), week, due)]:
            _visit(world, number, week)


@inline_kernel
def is_indicated(man: np.record, rules: np.record, week: int) -> bool:
    return not man.diagnosed and week - man.last_indication <= rules.prep_indication_window


@inline_kernel
def draw_prep_stop(world: World, number: int, first_week: int) -> None:
    hazard = world.rules.prep_stop_hazard[world.men[number].race]
    stops = date(first_week + steps_before(world.stream, hazard))
    world.prep_use[number].stops = world.calendars.prep[number] = stops


@inline_kernel
def _visit(world: World, number: int, week: int) -> None:
    """Called in the week of any HIV test, and in the week in which a user drops out."""
    man, use, rules = world.men[number], world.prep_use[number], world.rules
    tested = man.last_negative_test == week
    indicated = is_indicated(man, rules, week)
    if man.on_prep:
        reassessed = tested and week - use.assessed >= rules.prep_reassessment_interval
        if reassessed:
            use.assessed = week
        if man.diagnosed or use.stops <= week or (reassessed and not indicated):
            _set_prep(world, number, False, week)
    elif tested and indicated and chance(world.stream, _start_chance(rules, week)):
        use.assessed, use.screened = week, LONG_AGO  # he is screened on starting
        if man.adherence == NEVER_ON_PREP:
            man.adherence = category(world.stream, rules.prep_shares)
        _set_prep(world, number, True, week)
        draw_prep_stop(world, number, week + 1)
        world.counts.prep_starts += 1
    world.calendars.prep[number] = use.stops if man.on_prep else NEVER


@inline_kernel
def _start_chance(rules: np.record, week: int) -> float:
    in_first_year = week < rules.prep_week + YEAR
    return rules.prep_start * (rules.prep_first_year_multiplier if in_first_year else 1.0)


@lean_kernel
def _set_prep(world: World, number: int, on_prep: bool, week: int) -> None:
    man = world.men[number]
    man.on_prep = on_prep
    world.counts.on_prep += 1 if on_prep else -1
    if not man.hiv:
        update_hiv_odds(world, number, week)
    if not man.diagnosed:
        draw_hiv_test(world, number, week + 1)
    schedule_screen(world, number)
    world.calendars.eligibility[number] = AT_ONCE


@lean_kernel
def _record_indications(world: World, week: int) -> None:
    """Find this week's condomless sex. It is drawn apart from the acts that transmit."""
    men, scratch = world.men, world.scratch
    contacts = scratch.pairs[: world.counts.contacts]
    scratch.contacts_had[:] = 0
    scratch.condomless_partners[:] = 0
    for contact in contacts:
        scratch.contacts_had[contact.first] += 1
        scratch.contacts_had[contact.second] += 1
    for contact in contacts:
        first, second = contact.first, contact.second
        condom = condom_chance(world.rules, men[first], men[second], ONE_TIME, week, week)
        _record_sex(world, first, second, not chance(world.stream, condom), week)
    _record_partnerships(world, week)


@lean_kernel
def _record_partnerships(world: World, week: int) -> None:
    """A pair has condomless sex if an exponential draw falls under its rate of such acts."""
    men, rules, pairs = world.men, world.rules, world.partnerships.pairs
    links, draws, count = world.scratch.due, world.scratch.draws, np.uint64(0)
    for link in range(ever_used(world.partnerships.slots)):
        links[count], draws[count] = link, exponential(world.stream)
        count += np.uint64(pairs[link].ongoing & (draws[count] < pairs[link].most_acts))
    for index in range(count):
        pair = pairs[links[index]]
        ahead = pairs[links[min(index + _FETCH_AHEAD, count - np.uint64(1))]]
        prefetch(men, ahead.first)
        prefetch(men, ahead.second)
        man, other = men[pair.first], men[pair.second]
        acts = act_rate(rules, man, other, pair, week)
        condom = condom_chance(rules, man, other, pair.kind, pair.began, week)
        _record_sex(world, pair.first, pair.second, draws[index] < acts * (1 - condom), week)


@inline_kernel
def _record_sex(world: World, first: int, second: int, condomless: bool, week: int) -> None:
    """Condomless sex indicates PrEP with a second partner, or a sole one not tested lately."""
    if have_sex(world, first, second):
        _record_partner(world, first, second, condomless, week)
        _record_partner(world, second, first, condomless, week)


@inline_kernel
def _record_partner(world: World, number: int, partner: int, condomless: bool, week: int) -> None:
    man, tested = world.men[number], world.men[partner].last_negative_test
    world.scratch.condomless_partners[number] += condomless
    sole = man.partners + world.scratch.contacts_had[number] == 1
    untested = (tested != LONG_AGO) & (week - tested > world.rules.prep_partner_test_age)
    indicated = (world.scratch.condomless_partners[number] > 1) | (condomless & sole & untested)
    man.last_indication = choose(indicated, week, man.last_indication)
