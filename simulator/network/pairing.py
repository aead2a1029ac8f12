"""Meeting and parting, in either network model, with what screening must know of them."""

from typing import Any

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.pools import Pools
from simulator.core.processor import prefetch
from simulator.core.slots import in_use
from simulator.network import partnerships
from simulator.network.mixing import draw_pairs
from simulator.network.roles import are_compatible
from simulator.network.screening_programmes import note_new_partner, note_parting


@lean_kernel
def make_contacts(world: Any, pools: Pools, week: int) -> None:
    """Leave this week's one-time contacts in the first rows of scratch.pairs."""
    men, pairs = world.men, world.scratch.pairs
    drawn = draw_pairs(world.one_time, pools, in_use(world.slots), world.stream, pairs)
    for pair in pairs[:drawn]:
        prefetch(men, pair.first)
        prefetch(men, pair.second)
    kept = np.uint64(0)
    for pair in pairs[:drawn]:
        first, second = pair.first, pair.second
        if are_compatible(men, first, second):
            _note_contact(world, first, week)
            _note_contact(world, second, week)
            pairs[kept].first, pairs[kept].second = first, second
            kept += np.uint64(1)
    world.counts.contacts = kept


@inline_kernel
def may_pair(world: Any, first: int, second: int, kind: int, most: int) -> bool:
    """Whether two men can begin a partnership of a kind of which nobody has over `most`."""
    men = world.men
    return (
        are_compatible(men, first, second)
        and max(men[first].degree[kind], men[second].degree[kind]) < most
        and not partnerships.are_partners(world.partnerships, men[first], men[second], kind)
    )


@inline_kernel
def part(world: Any, link: int, week: int) -> None:
    """End a partnership before this week's acts."""
    pair = world.partnerships.pairs[link]
    partnerships.end(world.partnerships, world.men, link)
    for number in (pair.first, pair.second):
        man = world.men[number]
        man.previous_parting, man.last_parting = man.last_parting, week - 1
        note_parting(world, number, week)


@inline_kernel
def _note_contact(world: Any, number: int, week: int) -> None:
    man = world.men[number]
    man.previous_parting, man.last_parting = man.last_parting, week
    note_new_partner(world, number)
