"""The formation weights under which the networks hold their statistics.

They are solved for, from the expected degrees of a cohort of each role as it ages. Men arrive
single, and those of one role or at the ends of the age range have fewer men to choose from.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.core.parameter_kinds import Values, by, relative, shares
from simulator.ept.parameters import DEGREES, KINDS, RISK_QUINTILES
from simulator.ept.world import (
    AGE_BAND_WEEKS,
    AGE_BANDS,
    DEGREE_CLASSES,
    ENTRY_AGE,
    EXIT_AGE,
    MOST_CASUAL,
    QUINTILES,
    STAY,
)
from simulator.network.mixing import Mixing, new_mixing
from simulator.network.partnerships import CASUAL, MAIN, ONE_TIME
from simulator.network.roles import ROLES
from simulator.network.run import YEAR

_ROUNDS, _GAIN, _TOLERANCE = 400, 0.3, 1e-4
_RAREST = 1e-7  # in place of a share of 0, so that ratios of shares exist
_AGES_A_BAND = 8
_AGES = np.linspace(ENTRY_AGE, EXIT_AGE, 2 * AGE_BANDS * _AGES_A_BAND + 1)[1::2]
_COMPATIBLE = np.array([[first & second == 0 for second in range(3)] for first in range(3)], float)

# A class is 3 * main degree + casual degree. These are by [main or casual, class].
_DEGREE = np.array(np.divmod(np.arange(DEGREE_CLASSES), MOST_CASUAL + 1))
_ROOM = _DEGREE.max(axis=1, keepdims=True) - _DEGREE  # for how many more
_STEP = (MOST_CASUAL + 1, 1)  # in class, with a new partner


class _Network(NamedTuple):
    roles: tuple[float, ...]
    degrees: tuple[float, ...]
    contacts: tuple[float, ...]
    age_gaps: tuple[float, ...]
    durations: tuple[float, ...]


def make_mixing(values: Values) -> dict[str, Mixing]:
    """A man's group is his age band, and his class is 6 * risk quintile + his class of degree."""
    activity, affinity = _solve(
        _Network(
            tuple(shares(values, "share", ROLES)),
            tuple(np.maximum(shares(values, "share", DEGREES), _RAREST)),
            tuple(by(values, "contacts", DEGREES)),
            tuple(by(values, "age_gap", KINDS)),
            (values["main_duration"], values["casual_duration"]),
        )
    )
    by_risk = np.ones((len(KINDS), QUINTILES))
    by_risk[ONE_TIME] = QUINTILES * relative(values, "contacts_risk", RISK_QUINTILES)
    return {
        name: new_mixing(np.tile(np.kron(by_risk[k], activity[k]), (AGE_BANDS, 1)), affinity[k])
        for k, name in enumerate(KINDS)
    }


@lru_cache(maxsize=4)
def _solve(network: _Network) -> tuple[np.ndarray, np.ndarray]:
    """Activity by [kind, class], and affinity by [kind, age band, age band]."""
    wanted, contacts = np.array(network.degrees), np.array(network.contacts)
    roles, durations = np.array(network.roles), np.array(network.durations)
    if not roles @ _COMPATIBLE @ roles:
        raise ValueError("nobody can find a partner: the share_ parameters leave only one role")
    exists = np.array([*(_DEGREE @ wanted), contacts @ wanted]) > _TOLERANCE
    gap, seen, seen_gap = _age_gaps(durations)
    activity, aversion = np.vstack([0.1 * (_ROOM > 0), contacts > 0]), np.ones(len(KINDS))
    men = np.einsum("k,r,a,c->krac", np.ones(3), roles, np.full(AGE_BANDS, 1 / AGE_BANDS), wanted)
    for _ in range(_ROUNDS):
        affinity = np.exp(-aversion[:, None, None] * gap)
        offered = np.einsum("krac,kc->kra", men, activity)
        pairs = np.einsum("kra,rs,kab,ksb->kab", offered, _COMPATIBLE, affinity, offered)
        reach = np.einsum("rs,kab,ksb->kra", _COMPATIBLE, affinity, offered)
        formation = reach[..., None] * activity[:, None, None]  # [kind, role, age band, class]
        men = roles[:, None, None] * _cohort(formation, durations)
        found = men[ONE_TIME].sum(axis=(0, 1))
        found_rates = np.einsum("krac,krac->kc", men, formation) / men.sum(axis=(1, 2))
        found_contacts = found_rates[ONE_TIME]
        gap_miss = _ratio((pairs * seen_gap).sum(axis=(1, 2)), (pairs * seen).sum(axis=(1, 2)))
        gap_miss = (gap_miss - network.age_gaps) * exists
        misses = np.concatenate([found - wanted, found_contacts - contacts, gap_miss])
        if np.abs(misses).max() < _TOLERANCE:
            # A man with room for one more partner turns down a second who comes in the same week.
            filled = np.maximum((_ROOM == 1) * found_rates[:ONE_TIME], _RAREST)
            if filled.max() >= 1:
                break
            activity[:ONE_TIME] *= -np.log1p(-filled) / filled
            return activity, affinity
        for kind in (MAIN, CASUAL):
            next_up = np.roll(wanted / found, -_STEP[kind]) / (wanted / found)
            activity[kind] *= np.clip(next_up, 0.2, 5) ** _GAIN
        activity[ONE_TIME] *= _ratio(contacts, found_contacts) ** _GAIN
        aversion += 3 * gap_miss
    raise ValueError(
        "no network has these statistics together: check the parameters share_*, contacts_*, "
        "age_gap_*, main_duration and casual_duration"
    )


def _cohort(formation: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """The share of a role's men in each [kind, role, age band, class], from weekly formation rates.

    They are counted as that kind's pairs are drawn: after the endings, and the kinds before it.
    """
    identity = np.eye(DEGREE_CLASSES)
    ending, forming = identity, []
    for kind in (MAIN, CASUAL):
        # A man's own exit ends his cohort, and so is not among the endings that he lives through.
        rate = 1 / durations[kind] - 1 / STAY
        ending = ending @ _moves(_DEGREE[kind] * rate, (_DEGREE[kind] == 2) * rate**2, -_STEP[kind])
        gained = np.minimum(formation[kind], 1)
        forming.append(_moves(gained, (_ROOM[kind] == 2) * gained**2 / 2, _STEP[kind]))
    week = ending @ forming[MAIN] @ forming[CASUAL]
    through_band = np.linalg.inv(identity + AGE_BAND_WEEKS * (identity - week))
    cohort = [np.tile(identity[0], (len(ROLES), 1))]
    for band in range(AGE_BANDS):
        cohort.append(np.einsum("rc,rcd->rd", cohort[-1], through_band[:, band]))
    at_end = np.stack(cohort[1:], axis=1)
    before_main = at_end @ ending
    before_casual = np.einsum("rac,racd->rad", before_main, forming[MAIN])
    return np.maximum([before_main, before_casual, at_end], 1e-30) / AGE_BANDS


def _moves(mean: np.ndarray, twice: np.ndarray, step: int) -> np.ndarray:
    """The week's transition matrix, from each class's mean number of steps and chance of two."""
    stay, one, two = (np.eye(DEGREE_CLASSES, k=steps * step) for steps in range(3))
    return stay + (mean - 2 * twice)[..., None] * (one - stay) + twice[..., None] * (two - stay)


def _age_gaps(durations: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For pairs that form between two age bands: their mean gap in the square root of age; and,
    by kind, their weight in a cross-section and their gap there times that weight.

    A gap narrows as two men age together, and a partnership is cut short when the elder is 40.
    """
    elder = np.maximum.outer(_AGES, _AGES)
    years = np.array([*durations, 1e-3])[:, None, None] / YEAR
    left = (EXIT_AGE - elder) / years
    seen = -np.expm1(-left)
    elapsed = years * (1 - left * np.exp(-left) / seen)
    gap = np.abs(np.sqrt(_AGES[:, None] + elapsed) - np.sqrt(_AGES + elapsed))
    return _by_band(gap)[ONE_TIME], _by_band(seen), _by_band(seen * gap)


def _by_band(by_age: np.ndarray) -> np.ndarray:
    return by_age.reshape(-1, AGE_BANDS, _AGES_A_BAND, AGE_BANDS, _AGES_A_BAND).mean(axis=(2, 4))


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.maximum(bottom, 1e-300)
