"""What two men do together: how often, in which position, and whether with a condom.

The regressions name an ego and an alter. As in the authors' code, ego is the elder of the two,
except that for condoms in an HIV-discordant pair he is the infected man.
"""

import numpy as np

from simulator.jit import inline_kernel
from simulator.partnerships import ONE_TIME


@inline_kernel
def act_rate(
    rules: np.record, man: np.record, other: np.record, kind: int, began: int, week: int
) -> tuple[float, float]:
    """Acts a week now, and the most that they can be before either man changes age group."""
    by_pair = rules.acts_by_pair[_pair_index(man, other, man.entered <= other.entered)]
    together, ages = np.uint32(week - began), _summed_ages(man, other, week)
    now = by_pair * rules.acts_by_duration[kind, together, 0] * rules.acts_by_age[ages, 0]
    most = by_pair * rules.acts_by_duration[kind, together, 1] * rules.acts_by_age[ages, 1]
    return now, most


@inline_kernel
def condom_chance(
    rules: np.record, man: np.record, other: np.record, kind: int, began: int, week: int
) -> float:
    regression = np.uint32(kind == ONE_TIME)
    is_ego = man.hiv if man.hiv != other.hiv else man.entered <= other.entered
    diagnosed, ego, alter = _pair_index(man, other, is_ego)
    odds = rules.condom_by_pair[regression, diagnosed, ego, alter]
    odds *= rules.condom_by_duration[kind, np.uint32(week - began)]
    odds *= rules.condom_by_age[regression, _summed_ages(man, other, week)]
    odds *= rules.condom_with_prep[regression] if man.on_prep | other.on_prep else 1.0
    return min(rules.condom_scale * odds / (1 + odds), 1.0)


@inline_kernel
def insertive_chance(man: np.record, other: np.record) -> float:
    """The chance that `man` is the insertive one in an act."""
    return man.insertivity / (man.insertivity + other.insertivity)


@inline_kernel
def _pair_index(man: np.record, other: np.record, man_is_ego: bool) -> tuple:
    ego = man.race if man_is_ego else other.race
    return np.uint8(man.diagnosed & other.diagnosed), ego, np.uint8(man.race + other.race - ego)


@inline_kernel
def _summed_ages(man: np.record, other: np.record, week: int) -> np.uint32:
    return np.uint32(2 * week - man.entered - other.entered)
