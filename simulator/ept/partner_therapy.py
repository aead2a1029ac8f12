"""Expedited partner therapy: from an index patient, through his partners, to the doses they take.

Everything is counted by pathogen: a man treated for both is given two doses, and so is a partner.
"""

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.streams import below, chance
from simulator.ept.world import STAY, World, is_elder
from simulator.network.partnerships import MAIN
from simulator.network.sti import INFECTIONS, RECTUM, TREATED, URETHRA, infection_at

_ENDED = 2  # added to a kind of partner, it gives the tie of parameters.TIES
_ANY_STI = 2**INFECTIONS - 1


@inline_kernel
def note_index_patient(world: World, number: int, pathogens: int, week: int) -> None:
    counts = world.counts
    if _may_be_index(world.men[number], world.rules, week):
        patient = world.scratch.index_patients[counts.newly_treated]
        patient.number, patient.pathogens = number, pathogens
        counts.newly_treated += 1
        counts.index_patients += 1


@lean_kernel
def offer_partner_therapy(world: World, week: int) -> None:
    covered = world.scratch.index_patients[: _cover_index_patients(world)]
    if not len(covered):
        return
    doses_to_pass = world.scratch.doses_to_pass
    for patient in covered:
        doses_to_pass[patient.number] = patient.pathogens
        for pathogen in range(2):
            world.counts.doses_given[pathogen] += (patient.pathogens >> pathogen) & 1
        _reach_ongoing_partners(world, patient.number, week)
    _reach_past_partners(world, week)
    for patient in covered:
        doses_to_pass[patient.number] = 0


@inline_kernel
def _may_be_index(man: np.record, rules: np.record, week: int) -> bool:
    if rules.ept_index_by_age:
        return (
            rules.ept_barred_first_weeks <= week - man.entered < STAY - rules.ept_barred_last_weeks
        )
    return man.partners > 0 or week - man.last_parting <= rules.ept_index_lookback


@inline_kernel
def _cover_index_patients(world: World) -> int:
    """Move a share of this week's, rounded to a whole number, to the front; return how many."""
    patients, eligible = world.scratch.index_patients, world.counts.newly_treated
    world.counts.newly_treated = 0
    covered = round(world.rules.ept_coverage * eligible)
    for place in range(covered):
        here, chosen = patients[place], patients[place + below(world.stream, eligible - place)]
        here.number, chosen.number = chosen.number, here.number
        here.pathogens, chosen.pathogens = chosen.pathogens, here.pathogens
    return covered


@inline_kernel
def _reach_ongoing_partners(world: World, number: int, week: int) -> None:
    man = world.men[number]
    for link in man.links[: man.partners]:
        pair = world.partnerships.pairs[link]
        partner = pair.second if pair.first == number else pair.first
        needs_elder = world.rules.ept_main_needs_elder and pair.kind == MAIN
        if not needs_elder or is_elder(world.men, number, partner):
            _offer(world, number, partner, pair.kind, False, week)


@inline_kernel
def _reach_past_partners(world: World, week: int) -> None:
    """Go back through everyone's partings, as far as the window reaches."""
    men, partings, doses_to_pass = world.men, world.partings, world.scratch.doses_to_pass
    place = world.counts.partings % len(partings)
    for looked_at in range(world.counts.partings):
        if looked_at == len(partings):
            raise OverflowError("there are too many partners to remember: shorten ept_window")
        place = (place or len(partings)) - 1
        parting = partings[place]
        if week - parting.last_week > world.rules.ept_window:
            return
        first, second = parting.first, parting.second
        if not doses_to_pass[first] | doses_to_pass[second]:
            continue
        # Either number may since have gone to a new man.
        are_the_same_men = max(men[first].entered, men[second].entered) <= parting.last_week
        if are_the_same_men and men[first].alive and men[second].alive:
            _offer(world, first, second, parting.kind, True, week)
            _offer(world, second, first, parting.kind, True, week)


@lean_kernel
def _offer(world: World, index: int, number: int, kind: int, has_ended: bool, week: int) -> None:
    """Provision and uptake. The dose is taken next week, and is passed on no further."""
    partner, stage = world.men[number], world.sti_courses[number].stage
    rules, counts = world.rules, world.counts
    if rules.ept_one_offer and world.had_offer[number]:
        return
    for pathogen in range(2):
        sites = stage[infection_at(URETHRA, pathogen)], stage[infection_at(RECTUM, pathogen)]
        is_being_treated = max(sites) == TREATED or (partner.doses >> pathogen) & 1 != 0
        if is_being_treated or not (world.scratch.doses_to_pass[index] >> pathogen) & 1:
            continue
        counts.partners_eligible[kind] += 1
        world.had_offer[number] = True
        if not chance(world.stream, rules.provision[kind + _ENDED * has_ended]):
            continue
        counts.doses_received[kind] += 1
        counts.received_with_hiv += partner.hiv
        counts.received_with_undiagnosed_hiv += partner.hiv and not partner.diagnosed
        counts.received_without_sti += partner.infections & _ANY_STI == 0
        if chance(world.stream, rules.uptake[kind]):
            counts.doses_taken[pathogen] += 1
            partner.doses |= 1 << pathogen
            world.calendars.sti[number] = week + 1
