"""What a run of the Atlanta model holds: its men, their partnerships and its calendars."""

from typing import Any, NamedTuple

import numpy as np

from simulator.core.arrays import aligned_zeros
from simulator.core.calendars import WEEK, Calendar, new_calendar
from simulator.core.pools import Pools, new_pools
from simulator.core.slots import Slots, new_slots
from simulator.core.streams import Stream
from simulator.network.hiv_case import HIV_CASE_FIELDS
from simulator.network.men import MAN_FIELDS
from simulator.network.mixing import DRAWN_PAIR, MOST_CLASSES, Mixing
from simulator.network.partnerships import Partnerships, new_partnerships
from simulator.network.run import YEAR
from simulator.network.screening_programmes import SCREENING_POOLS
from simulator.network.sti import STI_FIELDS

ENTRY_AGE = 15  # years
STAY = 50 * YEAR  # from entry to the 65th birthday
AGE_GROUP_WEEKS = 10 * YEAR
RACE_COUNT, AGE_GROUP_COUNT, QUINTILES = 3, 5, 5
MOST_MAIN, MOST_CASUAL = 2, 3

NEVER_ON_PREP = 255  # in place of an adherence class

# What is read at a contact or an act fills one cache line. Rarer things are in other records.
MAN = np.dtype(
    [
        *MAN_FIELDS,
        ("last_negative_test", WEEK),
        ("last_indication", WEEK),  # for PrEP
        ("race", np.uint8),
        ("age_group", np.uint8),
        ("role", np.uint8),
        ("quintile", np.uint8),
        ("circumcised", np.bool_),
        ("infections", np.uint8),  # a mask: the four of simulator/network/sti.py, and HIV
        ("caught", np.uint8),  # the same, for this week's acts
        ("hiv", np.bool_),
        ("aids", np.bool_),  # a copy, which spares most acts a look at his HIV case
        ("diagnosed", np.bool_),
        ("on_prep", np.bool_),
        ("adherence", np.uint8),
        ("eligibility", np.uint8),  # for screening
        ("screening_pool", np.uint8),  # a copy, as is `aids`
    ],
    align=True,
)
HIV_CASE = np.dtype([*HIV_CASE_FIELDS, ("linked", np.bool_), ("stopped_sex", np.bool_)], align=True)
STI_COURSE = np.dtype([*STI_FIELDS, ("padding", np.uint32)], align=True)  # half a cache line
PREP_USE = np.dtype([("stops", WEEK), ("assessed", WEEK), ("screened", WEEK)])
# A one-time contact that may transmit.
_EXPOSURE = np.dtype([("insertive", np.uint32), ("receptive", np.uint32), ("draw", np.float64)])

_FLOWS = [  # since week 0
    ("hiv_infections", np.int64, (RACE_COUNT,)),
    ("hiv_weeks_at_risk", np.int64, (RACE_COUNT,)),
    ("sti_infections", np.int64, (2,)),
    ("sti_weeks_at_risk", np.int64, (2,)),
    ("sti_tests", np.int64, (4,)),
    ("programme_tests", np.int64),
    ("sti_screens", np.int64),
    ("sti_treatments", np.int64),
    ("hiv_tests", np.int64),
    ("prep_starts", np.int64),
    ("prep_weeks", np.int64),
    ("art_weeks", np.int64),
    ("deaths", np.int64),
    ("aids_deaths", np.int64),
]
COUNTS = np.dtype(
    [
        *_FLOWS,
        ("hiv_negative", np.int64, (RACE_COUNT,)),
        ("sti_carriers", np.int64, (2,)),
        ("on_prep", np.int64),
        ("men_on_art", np.int64),
        ("contacts", np.int64),  # one-time, this week
        ("newly_infected", np.int64),
    ]
)
FLOWS = tuple(field[0] for field in _FLOWS)


class Calendars(NamedTuple):
    life: Calendar  # death, exit or a new age group
    hiv_test: Calendar
    hiv_course: Calendar  # a change of treatment or stage
    sti: Calendar  # clearance or treatment
    eligibility: Calendar  # when it may have changed
    screen: Calendar
    prep: Calendar


class State(NamedTuple):
    """All that must be saved for a run to go on."""

    stream: Stream
    slots: Slots
    men: np.ndarray
    hiv_cases: np.ndarray  # by man, as are the next three
    sti_courses: np.ndarray
    prep_use: np.ndarray
    last_sex: np.ndarray  # a week: see activity.py
    partnerships: Partnerships
    by_degree: Pools  # for drawing main and casual partners
    by_risk: Pools  # for drawing one-time partners
    by_screening: Pools
    calendars: Calendars
    counts: np.ndarray  # one record


class Scratch(NamedTuple):
    due: np.ndarray
    draws: np.ndarray  # one for each entry of `due`
    pairs: np.ndarray  # after the network step, this week's one-time contacts
    exposures: np.ndarray
    newly_infected: np.ndarray
    contacts_had: np.ndarray  # by man, this week
    condomless_partners: np.ndarray


class World(NamedTuple):
    """A state with the rules that it runs under. Kernels are handed a reference to it."""

    stream: Stream
    slots: Slots
    men: np.ndarray
    hiv_cases: np.ndarray
    sti_courses: np.ndarray
    prep_use: np.ndarray
    last_sex: np.ndarray
    partnerships: Partnerships
    by_degree: Pools
    by_risk: Pools
    by_screening: Pools
    calendars: Calendars
    counts: Any
    rules: Any
    main: Mixing
    casual: Mixing
    one_time: Mixing
    scratch: Scratch


def new_state(capacity: int, stream: Stream) -> State:
    """Room for `capacity` men, and none in it."""
    network_pools = RACE_COUNT * AGE_GROUP_COUNT * MOST_CLASSES
    return State(
        stream=stream,
        slots=new_slots(capacity),
        men=aligned_zeros(capacity, MAN),
        hiv_cases=aligned_zeros(capacity, HIV_CASE),
        sti_courses=aligned_zeros(capacity, STI_COURSE),
        prep_use=aligned_zeros(capacity, PREP_USE),
        last_sex=np.zeros(capacity, WEEK),
        partnerships=new_partnerships(capacity),
        by_degree=new_pools(network_pools, capacity),
        by_risk=new_pools(network_pools, capacity),
        by_screening=new_pools(SCREENING_POOLS, capacity),
        calendars=Calendars(*(new_calendar(capacity) for _ in Calendars._fields)),
        counts=np.zeros(1, COUNTS),
    )


def new_world(state: State, rules: Any, mixing: dict[str, Any]) -> World:
    capacity = len(state.men)
    scratch = Scratch(
        due=np.zeros(len(state.partnerships.ending) + 64, np.uint32),
        draws=np.zeros(len(state.partnerships.ending) + 64),
        pairs=np.zeros(capacity, DRAWN_PAIR),
        exposures=np.zeros(capacity, _EXPOSURE),
        newly_infected=np.zeros(capacity + 1, np.uint32),
        contacts_had=np.zeros(capacity, np.int16),
        condomless_partners=np.zeros(capacity, np.int16),
    )
    parts: dict[str, Any] = state._asdict() | {"counts": state.counts[0]}
    return World(**parts, rules=rules, **mixing, scratch=scratch)
