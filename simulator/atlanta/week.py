"""The weekly step."""

from simulator.atlanta.activity import note_contacts
from simulator.atlanta.demography import age_and_replace
from simulator.atlanta.hiv import advance_hiv, offer_hiv_tests
from simulator.atlanta.network import renew_partnerships
from simulator.atlanta.prep import provide_prep
from simulator.atlanta.screening import screen
from simulator.atlanta.stis import clear_and_treat
from simulator.atlanta.transmission import transmit
from simulator.atlanta.world import RACE_COUNT, World
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.reference import by_reference
from simulator.core.slots import in_use
from simulator.network.pairing import make_contacts
from simulator.network.sti import CT, NG


@lean_kernel
def run_weeks(whole_world: World, first_week: int, last_week: int) -> None:
    world = by_reference(whole_world)
    for week in range(first_week, last_week + 1):
        age_and_replace(world, week)
        offer_hiv_tests(world, week)
        advance_hiv(world, week)
        renew_partnerships(world, week)
        make_contacts(world, world.by_risk, week)
        note_contacts(world, week)
        provide_prep(world, week)
        transmit(world, week)
        screen(world, week)
        clear_and_treat(world, week)
        _count_person_weeks(world)


@inline_kernel
def _count_person_weeks(world: World) -> None:
    counts = world.counts
    for race in range(RACE_COUNT):
        counts.hiv_weeks_at_risk[race] += counts.hiv_negative[race]
    for pathogen in (NG, CT):
        counts.sti_weeks_at_risk[pathogen] += in_use(world.slots) - counts.sti_carriers[pathogen]
    counts.prep_weeks += counts.on_prep
    counts.art_weeks += counts.men_on_art
