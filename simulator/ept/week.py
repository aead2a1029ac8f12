"""The weekly step."""

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.reference import by_reference
from simulator.core.slots import in_use
from simulator.ept.demography import age_and_replace
from simulator.ept.hiv import advance_hiv
from simulator.ept.network import remember_contacts, renew_partnerships
from simulator.ept.partner_therapy import offer_partner_therapy
from simulator.ept.stis import clear_and_treat, screen
from simulator.ept.transmission import transmit
from simulator.ept.world import World
from simulator.network.pairing import make_contacts
from simulator.network.sti import INFECTIONS, pathogen_of


@lean_kernel
def run_weeks(whole_world: World, first_week: int, last_week: int) -> None:
    world = by_reference(whole_world)
    for week in range(first_week, last_week + 1):
        age_and_replace(world, week)
        advance_hiv(world, week)
        renew_partnerships(world, week)
        make_contacts(world, world.by_activity, week)
        remember_contacts(world, week)
        transmit(world, week)
        screen(world, week)
        clear_and_treat(world, week)
        offer_partner_therapy(world, week)
        _count_week(world)


@inline_kernel
def _count_week(world: World) -> None:
    counts, men = world.counts, in_use(world.slots)
    counts.man_weeks += men
    counts.hiv_weeks_at_risk += counts.hiv_negative
    for infection in range(INFECTIONS):
        new, counts.new_sites[infection] = counts.new_sites[infection], 0
        at_risk = men - counts.infected_sites[infection] + new
        counts.summed_incidence[pathogen_of(infection)] += new / max(at_risk, 1)
