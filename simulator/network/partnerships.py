"""Storage of ongoing main and casual partnerships, reachable from either man."""

from typing import NamedTuple

import numpy as np

from simulator.core.arrays import aligned_zeros
from simulator.core.calendars import AT_ONCE, NEVER, WEEK, Calendar, new_calendar
from simulator.core.jit import inline_kernel
from simulator.core.slots import Index, Slots, give_back, new_slots, take

MAIN, CASUAL, ONE_TIME = 0, 1, 2
MOST_PARTNERS = 5

# What a model's record of a man must hold. His first `partners` links are in use.
PARTNER_FIELDS = [
    ("links", np.uint32, (MOST_PARTNERS,)),
    ("partners", np.uint8),
    ("degree", np.uint8, (2,)),  # main, casual
]

_PAIR = np.dtype(
    [
        ("first", np.uint32),
        ("second", np.uint32),
        ("most_acts", np.float32),  # a ceiling on their weekly rate
        ("exposure_time", np.float32),  # how far into its week the next exposure falls
        ("began", WEEK),
        ("kind", np.uint8),
        ("ongoing", np.bool_),
    ],
    align=True,
)


class Partnerships(NamedTuple):
    pairs: np.ndarray
    slots: Slots
    ending: Calendar
    exposure: Calendar  # the next act that might transmit; AT_ONCE when it must be drawn again


def new_partnerships(men: int) -> Partnerships:
    capacity = men * MOST_PARTNERS // 2
    pairs = aligned_zeros(capacity, _PAIR)
    return Partnerships(pairs, new_slots(capacity), new_calendar(capacity), new_calendar(capacity))


@inline_kernel
def begin(
    store: Partnerships, men: np.ndarray, first: int, second: int, kind: int, week: int
) -> Index:
    link = take(store.slots)
    pair = store.pairs[link]
    pair.first, pair.second, pair.kind, pair.began, pair.ongoing = first, second, kind, week, True
    store.exposure[link] = AT_ONCE
    for man in (men[first], men[second]):
        man.links[man.partners] = link
        man.partners += 1
        man.degree[kind] += 1
    return link


@inline_kernel
def end(store: Partnerships, men: np.ndarray, link: int) -> None:
    pair = store.pairs[link]
    pair.ongoing = False
    store.ending[link] = store.exposure[link] = NEVER
    give_back(store.slots, link)
    for man in (men[pair.first], men[pair.second]):
        man.partners -= 1
        man.degree[pair.kind] -= 1
        last = man.links[man.partners]
        for position in range(MOST_PARTNERS):
            man.links[position] = last if man.links[position] == link else man.links[position]


@inline_kernel
def are_partners(store: Partnerships, man: np.record, other: np.record, kind: int) -> bool:
    for position in range(man.partners):
        link, shared = man.links[position], False
        for his in range(MOST_PARTNERS):
            shared |= (his < other.partners) & (other.links[his] == link)
        if shared and store.pairs[link].kind == kind:
            return True
    return False


@inline_kernel
def reassess_exposures(store: Partnerships, man: np.record) -> None:
    """To be called whenever a man's risk of giving or catching an infection changes."""
    for position in range(man.partners):
        store.exposure[man.links[position]] = AT_ONCE
