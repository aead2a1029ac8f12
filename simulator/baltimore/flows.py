"""Every movement between states, written once, as source to destination.

A flow's yearly rate per man is the product of its named factors and its driver. A factor is an
input (parameters.py) or is worked out from inputs (rates.py). Entry, ageing and background exit
take no account of infection or care, and are in solver.py.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from simulator.baltimore.history import Driver
from simulator.baltimore.states import (
    ACUTE,
    ADHERENT,
    CD4_CLASSES,
    CHRONIC,
    DEAD,
    MIDDLE_SPVL,
    ON_ART,
    SPVL_CLASSES,
    SUPPRESSED,
    UNDIAGNOSED,
    UNINFECTED,
    Care,
    State,
)


class Flow(NamedTuple):
    source: State
    destination: State
    factors: tuple[str, ...]
    driver: Driver = Driver.STEADY


def infection() -> Iterator[Flow]:
    for man in UNINFECTED:
        driver = Driver.INFECTION_ON_PREP if man.care is Care.ON_PREP else Driver.INFECTION
        yield Flow(man, man._replace(stage="acute"), (), driver)


def prep_start() -> Iterator[Flow]:
    man = State("uninfected", None, Care.TESTS)
    yield Flow(man, man.to(Care.ON_PREP), ("testing", "prep_start_share"), Driver.PREP)


def prep_dropout() -> Iterator[Flow]:
    for man in UNINFECTED + ACUTE + CHRONIC:
        if man.care is Care.ON_PREP:
            yield Flow(man, man.to(Care.TESTS), ("prep_dropout",))


def end_of_acute_stage() -> Iterator[Flow]:
    for man in ACUTE:
        yield from _into_chronic(Flow(man, man, ("acute_ending",)))


def cd4_decline() -> Iterator[Flow]:
    lower = dict(pairwise(CD4_CLASSES))
    for man in CHRONIC:
        if man.care not in ADHERENT and man.stage in lower:
            decline = f"decline_{man.stage}_{man.spvl}"
            yield Flow(man, man._replace(stage=lower[man.stage]), (decline,))


def hiv_death() -> Iterator[Flow]:
    for man in ACUTE + CHRONIC:
        untreated = f"death_{man.cd4}_{man.spvl or MIDDLE_SPVL}"
        treated = f"{untreated}_{_year_on_art(man)}"
        if man.care in SUPPRESSED:
            yield Flow(man, DEAD, (treated, "suppression_kept"))
            yield Flow(man, DEAD, (untreated, "suppression_lost"))
        else:
            yield Flow(man, DEAD, (treated if man.care in ADHERENT else untreated,))


def diagnosis() -> Iterator[Flow]:
    for man in ACUTE + CHRONIC:
        for care, share in ((Care.IN_CARE, "linked_share"), (Care.DIAGNOSED, "unlinked_share")):
            if man.care is Care.TESTS:
                yield Flow(man, man.to(care), ("testing", share), Driver.TESTING)
            if man.care is Care.ON_PREP:
                yield Flow(man, man.to(care), ("testing_on_prep", share))
            if man.care in UNDIAGNOSED:
                yield Flow(man, man.to(care), ("campaign_test_rate", share))


def entering_and_leaving_care() -> Iterator[Flow]:
    for man in ACUTE + CHRONIC:
        if man.care is Care.DIAGNOSED:
            yield Flow(man, man.to(Care.IN_CARE), ("linkage",))
        if man.care is Care.IN_CARE:
            yield Flow(man, man.to(Care.DIAGNOSED), ("care_dropout_ratio", "art_dropout_rate"))
        if man.care is Care.STOPPED_ART:
            yield Flow(man, man.to(Care.IN_CARE), ("reenrolment_rate",))


def art_start() -> Iterator[Flow]:
    for man in ACUTE + CHRONIC:
        if man.care is Care.IN_CARE:
            yield from _onto_art(man, "art_start_rate", Driver[f"ELIGIBLE_{man.cd4.upper()}"])
        if man.care not in ON_ART:
            yield from _onto_art(man, f"symptom_rate_{man.cd4}", Driver.ART_EXISTS)


def time_on_art() -> Iterator[Flow]:
    for man in ACUTE + CHRONIC:
        if man.care is Care.PARTLY_SUPPRESSED:
            suppression = f"suppression_{man.spvl or 'acute'}"
            yield from _into_chronic(Flow(man, man.to(Care.ART_YEAR_1), (suppression,)))
        if man.care is Care.ART_YEAR_1:
            yield Flow(man, man.to(Care.ART_YEAR_2), (f"year_1_ending_{man.spvl}",))
        if man.care is Care.ART_YEAR_2:
            yield Flow(man, man.to(Care.ART_LATER), ())  # once a year


def art_dropout() -> Iterator[Flow]:
    for man in ACUTE + CHRONIC:
        if man.care in ON_ART:
            dropout = f"art_dropout_{_year_on_art(man)}"
            yield from _into_chronic(Flow(man, man.to(Care.STOPPED_ART), (dropout,)))


def _year_on_art(man: State) -> str:
    return "later" if man.care is Care.ART_LATER else f"year_{1 + (man.care is Care.ART_YEAR_2)}"


def _onto_art(man: State, rate: str, driver: Driver) -> Iterator[Flow]:
    start = (rate, "art_starts_kept")
    yield Flow(man, man.to(Care.PARTLY_SUPPRESSED), (*start, "adherent_share"), driver)
    yield from _into_chronic(
        Flow(man, man.to(Care.NOT_ADHERENT), (*start, "nonadherent_share"), driver)
    )


def _into_chronic(flow: Flow) -> Iterator[Flow]:
    """The flow, with men who were acute shared among set points and starting CD4 classes."""
    if flow.source.stage != "acute":
        yield flow
        return
    for cd4 in CD4_CLASSES:
        for spvl in SPVL_CLASSES:
            yield flow._replace(
                destination=State(cd4, spvl, flow.destination.care),
                factors=(*flow.factors, f"settling_{cd4}_{spvl}"),
            )


FLOWS = [
    *infection(),
    *prep_start(),
    *prep_dropout(),
    *end_of_acute_stage(),
    *cd4_decline(),
    *hiv_death(),
    *diagnosis(),
    *entering_and_leaving_care(),
    *art_start(),
    *time_on_art(),
    *art_dropout(),
]
