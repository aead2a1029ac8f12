"""What a run of the partner therapy model holds: its men, their partners past and present."""

from typing import Any, NamedTuple

import numpy as np

from simulator.core.arrays import aligned_zeros
from simulator.core.calendars import WEEK, Calendar, new_calendar
from simulator.core.jit import inline_kernel
from simulator.core.pools import Pools, new_pools
from simulator.core.slots import Slots, new_slots
from simulator.core.streams import Stream
from simulator.network.hiv_case import HIV_CASE_FIELDS
from simulator.network.men import MAN_FIELDS
from simulator.network.mixing import DRAWN_PAIR, MOST_CLASSES, Mixing
from simulator.network.partnerships import Partnerships, new_partnerships
from simulator.network.run import YEAR
from simulator.network.screening_programmes import SCREENING_POOLS
from simulator.network.sti import INFECTIONS, STI_FIELDS

ENTRY_AGE, EXIT_AGE = 18, 40  # years
STAY = (EXIT_AGE - ENTRY_AGE) * YEAR
AGE_BAND_WEEKS = 2 * YEAR  # partners are chosen by band
AGE_BANDS = STAY // AGE_BAND_WEEKS
MOST_MAIN, MOST_CASUAL = 1, 2
DEGREE_CLASSES = (MOST_MAIN + 1) * (MOST_CASUAL + 1)
QUINTILES = 5

FULLY_SUPPRESSED, PARTLY_SUPPRESSED, NEVER_TESTED = 0, 1, 2  # a man's path through HIV care
NO_CCR5_MUTATION, HETEROZYGOUS, HOMOZYGOUS = 0, 1, 2

_PARTINGS_A_MAN = 4  # at the published rates, those of about 80 weeks

MAN = np.dtype(  # one cache line
    [
        *MAN_FIELDS,
        ("age_band", np.uint8),
        ("role", np.uint8),
        ("quintile", np.uint8),
        ("circumcised", np.bool_),
        ("ccr5", np.uint8),
        ("care_path", np.uint8),
        ("infections", np.uint8),  # a mask: the four of simulator/network/sti.py, and HIV
        ("caught", np.uint8),  # the same, for this week's acts
        ("hiv", np.bool_),
        ("diagnosed", np.bool_),
        ("eligibility", np.uint8),  # for screening
        ("screening_pool", np.uint8),
        ("doses", np.uint8),  # a mask of the pathogens for which he takes a partner's dose next
        ("padding", np.uint8, (5,)),
    ],
    align=True,
)
HIV_CASE = np.dtype(HIV_CASE_FIELDS, align=True)  # `diagnosis` may be still to come
STI_COURSE = np.dtype(STI_FIELDS, align=True)
# A partnership that has ended, or a one-time contact.
PARTING = np.dtype(
    [("first", np.uint32), ("second", np.uint32), ("last_week", WEEK), ("kind", np.uint8)],
    align=True,
)
_INDEX_PATIENT = np.dtype([("number", np.uint32), ("pathogens", np.uint8)], align=True)

COUNTS = np.dtype(
    [
        # Since week 0. Those with two entries are by pathogen; with three, by kind of partner.
        ("man_weeks", np.int64),
        ("hiv_infections", np.int64),
        ("hiv_weeks_at_risk", np.int64),
        ("sti_infections", np.int64, (2,)),
        ("summed_incidence", np.float64, (2,)),  # of each week and site
        ("sti_screens", np.int64),
        ("sti_treatments", np.int64),
        ("index_patients", np.int64),
        ("doses_given", np.int64, (2,)),
        ("doses_taken", np.int64, (2,)),
        ("partners_eligible", np.int64, (3,)),
        ("doses_received", np.int64, (3,)),
        ("received_with_hiv", np.int64),
        ("received_with_undiagnosed_hiv", np.int64),
        ("received_without_sti", np.int64),
        ("partings", np.int64),
        # This week.
        ("hiv_negative", np.int64),
        ("infected_sites", np.int64, (INFECTIONS,)),
        ("new_sites", np.int64, (INFECTIONS,)),
        ("contacts", np.int64),  # one-time
        ("newly_infected", np.int64),
        ("newly_treated", np.int64),  # index patients
    ]
)


class Calendars(NamedTuple):
    life: Calendar  # death, exit or a new age band
    hiv_course: Calendar  # diagnosis, or a change of treatment or stage
    sti: Calendar  # clearance, treatment or a partner's dose
    eligibility: Calendar  # when it may have changed
    screen: Calendar


class State(NamedTuple):
    """All that must be saved for a run to go on."""

    stream: Stream
    slots: Slots
    men: np.ndarray
    hiv_cases: np.ndarray  # by man, as are the next three
    sti_courses: np.ndarray
    condom_habits: np.ndarray  # 1 if he always uses one with casual partners, plus 2 if one-time
    had_offer: np.ndarray  # whether he has been an eligible partner since he last recovered
    partnerships: Partnerships
    disclosed: np.ndarray  # by partnership: whether a diagnosed man has told the other
    partings: np.ndarray  # a ring, in order of time
    by_activity: Pools  # for drawing partners of every kind
    by_screening: Pools
    calendars: Calendars
    counts: np.ndarray  # one record


class Scratch(NamedTuple):
    due: np.ndarray
    pairs: np.ndarray  # after the network step, this week's one-time contacts
    newly_infected: np.ndarray
    index_patients: np.ndarray
    doses_to_pass: np.ndarray  # by man: the pathogens for which he holds doses for partners
    sites_infected: np.ndarray  # by man and pathogen, in this stretch


class World(NamedTuple):
    """A state with the rules that it runs under. Kernels are handed a reference to it."""

    stream: Stream
    slots: Slots
    men: np.ndarray
    hiv_cases: np.ndarray
    sti_courses: np.ndarray
    condom_habits: np.ndarray
    had_offer: np.ndarray
    partnerships: Partnerships
    disclosed: np.ndarray
    partings: np.ndarray
    by_activity: Pools
    by_screening: Pools
    calendars: Calendars
    counts: Any
    rules: Any
    curves: np.ndarray  # of viral load and infectiousness, by path through care
    main: Mixing
    casual: Mixing
    one_time: Mixing
    scratch: Scratch


@inline_kernel
def is_elder(men: np.ndarray, number: int, other: int) -> bool:
    """Of two men born in one week, the one with the lower number."""
    gap = men[other].entered - men[number].entered
    return gap > 0 or (gap == 0 and number < other)


def new_state(capacity: int, population: int, stream: Stream) -> State:
    """Room for `capacity` men, and none in it. The ring keeps its length across restarts."""
    partnerships = new_partnerships(capacity)
    return State(
        stream=stream,
        slots=new_slots(capacity),
        men=aligned_zeros(capacity, MAN),
        hiv_cases=np.zeros(capacity, HIV_CASE),
        sti_courses=np.zeros(capacity, STI_COURSE),
        condom_habits=np.zeros(capacity, np.uint8),
        had_offer=np.zeros(capacity, np.bool_),
        partnerships=partnerships,
        disclosed=np.zeros(len(partnerships.pairs), np.bool_),
        partings=np.zeros(_PARTINGS_A_MAN * (population + 100), PARTING),
        by_activity=new_pools(AGE_BANDS * MOST_CLASSES, capacity),
        by_screening=new_pools(SCREENING_POOLS, capacity),
        calendars=Calendars(*(new_calendar(capacity) for _ in Calendars._fields)),
        counts=np.zeros(1, COUNTS),
    )


def new_world(state: State, rules: Any, curves: np.ndarray, mixing: dict[str, Any]) -> World:
    capacity = len(state.men)
    scratch = Scratch(
        due=np.zeros(len(state.partnerships.ending) + 64, np.uint32),
        pairs=np.zeros(capacity, DRAWN_PAIR),
        newly_infected=np.zeros(capacity + 1, np.uint32),
        index_patients=np.zeros(capacity, _INDEX_PATIENT),
        doses_to_pass=np.zeros(capacity, np.uint8),
        sites_infected=np.zeros((capacity, 2), np.int32),
    )
    parts: dict[str, Any] = state._asdict() | {"counts": state.counts[0]}
    return World(**parts, rules=rules, curves=curves, **mixing, scratch=scratch)
