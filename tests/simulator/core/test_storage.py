"""Calendars, pools and mixing, against plain Python."""

import numpy as np
import pytest
from scipy import stats

from simulator.core.calendars import AT_ONCE, NEVER, list_due, new_calendar
from simulator.core.pools import NO_POOL, member, move, new_pools
from simulator.core.streams import new_stream
from simulator.network.mixing import DRAWN_PAIR, MOST_CLASSES, draw_pairs, new_mixing


@pytest.mark.parametrize("entries", [1, 63, 64, 1000])
def test_a_calendar_lists_what_is_due(entries):
    calendar, due = new_calendar(entries), np.zeros(1100, np.uint32)
    calendar[:entries] = np.random.default_rng(1).choice([AT_ONCE, NEVER, *range(50)], entries)
    for week in (0, 5, 49):
        count = list_due(calendar, entries, week, due)
        assert list(due[:count]) == list(np.flatnonzero(calendar <= week))


def test_pools_keep_their_members_through_any_moves():
    rng, pools, where = np.random.default_rng(1), new_pools(5, 500), {}
    for man, pool in zip(
        rng.integers(500, size=5000), rng.choice([0, 0, 0, 1, 4, NO_POOL], 5000), strict=True
    ):
        move(pools, man, pool)
        where[man] = pool
    for pool in range(5):
        members = [member(pools, pool, rank) for rank in range(pools.size[pool])]
        assert sorted(members) == sorted(man for man in where if where[man] == pool)


def test_each_pair_of_men_is_drawn_at_its_own_rate():
    activity, affinity = np.array([[1, 0, 3], [2, 0.5, 9]]), np.array([[4, 1], [1, 0.5]])
    groups, classes = np.array([[0, 0, 0, 0, 1, 1, 1], [0, 1, 2, 2, 0, 1, 1]])
    pools, pairs = new_pools(2 * MOST_CLASSES, 7), np.zeros(100, DRAWN_PAIR)
    for man in range(7):
        move(pools, man, groups[man] * MOST_CLASSES + classes[man])
    mixing, stream, drawn = new_mixing(activity, affinity), new_stream(1), np.zeros((7, 7))
    for _ in range(5000):
        week = pairs[: draw_pairs(mixing, pools, 7, stream, pairs)]
        np.add.at(drawn, (week["first"], week["second"]), 1)
    weights = activity[groups, classes]
    expected = 5000 * np.outer(weights, weights) * affinity[np.ix_(groups, groups)] / 7 / 2
    possible = expected > 0
    assert not drawn[~possible].any()
    misfit = ((drawn - expected)[possible] ** 2 / expected[possible]).sum()
    assert stats.chi2.sf(misfit, possible.sum()) > 0.001
