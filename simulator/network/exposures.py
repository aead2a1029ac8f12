"""Transmission of HIV, gonorrhea and chlamydia, act by act, without playing out harmless acts.

`act_risk` is a ceiling on the chance that an act passes on anything. Acts in a partnership are a
Poisson process, so those that fall under the ceiling ("exposures") are a thinner one, which each
partnership keeps in a calendar. Only an exposure has its condom and viral load worked out. This is
exact, and keeps the link between infections that share an act.

`world` is either network model's. Its rules hold the tables of `transmission_tables`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simulator.core.calendars import NEVER, list_due
from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.processor import choose, prefetch
from simulator.core.slots import ever_used
from simulator.core.streams import uniform
from simulator.network.hiv_case import HIV, infectiousness
from simulator.network.partnerships import Partnerships
from simulator.network.sti import CT, NG, RECTUM, URETHRA, infection_at, pathogens_at

_ALMOST_ONE = 1 - 2.0**-24  # in single precision


def with_odds_ratio(probability: np.ndarray, ratio: float) -> np.ndarray:
    return probability * ratio / np.maximum(1 - probability + probability * ratio, 1e-300)


def transmission_tables(
    sti_chances: Sequence[np.ndarray], hiv_condom: Sequence[float] | np.ndarray, values: Any
) -> dict[str, Any]:
    """From the chances an act, by [site at risk, pathogen], with no condom and then with each kind;
    each kind's odds ratio for HIV; and the parameters of the cofactors. No condom may add risk.
    """
    has = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])  # [mask, pathogen]
    gives, takes = has[:, None], has[None, :]
    sti_chance = [
        gives * (1 - takes) * rectal + takes * (1 - gives) * urethral
        for urethral, rectal in sti_chances
    ]

    def cofactor(name: str) -> np.ndarray:
        return values[name] ** np.array([0, 1, 1, 1 + values["second_cofactor_weight"]])

    # Each man's infections count at the site that he uses.
    in_rectum, in_urethra = np.divmod(np.arange(16), 4)
    source = cofactor("source_cofactor")
    hiv_cofactor = np.zeros((32, 32))  # 0 unless just one has HIV: the masks from 16 up
    hiv_cofactor[16:, :16] = np.outer(source[in_urethra], cofactor("rectal_cofactor")[in_rectum])
    hiv_cofactor[:16, 16:] = np.outer(cofactor("urethral_cofactor")[in_urethra], source[in_rectum])
    any_sti = np.tile(1 - (1 - sti_chance[0]).prod(axis=-1)[np.ix_(in_urethra, in_rectum)], (2, 2))
    return {
        # By [no condom or 1 + its kind, pathogens in the urethra, those in the rectum, pathogen].
        "sti_chance": sti_chance,
        "hiv_condom": [1.0, *hiv_condom],
        # These two are by [the insertive man's mask of infections, the receptive man's].
        "any_sti_chance": any_sti.astype(np.float32),
        "hiv_cofactor": hiv_cofactor.astype(np.float32),
    }


@inline_kernel
def act_risk(rules: np.record, insertive: np.record, receptive: np.record) -> np.float32:
    """Two men's `hiv_odds` multiply: one is a ceiling on infectiousness, one a susceptibility."""
    masks = insertive.infections, receptive.infections
    hiv_odds = rules.hiv_cofactor[masks] * insertive.hiv_odds[URETHRA] * receptive.hiv_odds[RECTUM]
    return min(rules.any_sti_chance[masks] + hiv_odds, np.float32(1))


@lean_kernel
def list_exposed(world: Any, week: int) -> int:
    """Write to scratch.due the partnerships with an exposure by `week`; return how many."""
    store, due = world.partnerships, world.scratch.due
    count = list_due(store.exposure, ever_used(store.slots), week, due)
    for link in due[:count]:
        prefetch(world.men, store.pairs[link].first)
        prefetch(world.men, store.pairs[link].second)
    return count


@inline_kernel
def date_exposure(store: Partnerships, link: int, week: int, weeks_ahead: float) -> None:
    time = min(weeks_ahead, NEVER - week)
    store.exposure[link] = week + int(time)
    store.pairs[link].exposure_time = min(time - int(time), _ALMOST_ONE)


@inline_kernel
def pass_on(
    world: Any, insertive: int, receptive: int, condom: int, curve: Any, draw: float, week: int
) -> tuple[int, int]:
    """Mark HIV if one act passes it on, and return the pathogens that pass to a urethra and to a
    rectum. `draw` is its uniform number, known to be under `act_risk`.

    `curve` is that of the man with HIV, if there is one.
    """
    rules, top, bottom = world.rules, world.men[insertive], world.men[receptive]
    urethra, rectum = pathogens_at(top.infections, URETHRA), pathogens_at(bottom.infections, RECTUM)
    ng, ct = (
        rules.sti_chance[condom, urethra, rectum, NG],
        rules.sti_chance[condom, urethra, rectum, CT],
    )
    # From 0 up, the draw means: NG alone, both, CT alone, neither.
    either = ng + ct - ng * ct
    passed = ((draw < ng) << NG) | (((ng - ng * ct <= draw) & (draw < either)) << CT)
    # For HIV, a number independent of that: a fresh one, or what is left of the draw.
    draw = choose(passed != 0, uniform(world.stream), (draw - either) / (1 - either))
    odds = rules.hiv_cofactor[top.infections, bottom.infections] * rules.hiv_condom[condom]
    if draw < odds * top.hiv_odds[URETHRA] * bottom.hiv_odds[RECTUM]:
        source, exposed = (insertive, receptive) if top.hiv else (receptive, insertive)
        site = URETHRA if top.hiv else RECTUM
        odds *= infectiousness(world.hiv_cases[source], curve, site, week)
        odds *= world.men[exposed].hiv_odds[1 - site]
        _catch(world, exposed, (draw < odds / (1 + odds)) << HIV)
    return passed & rectum, passed & urethra


@inline_kernel
def catch_stis(world: Any, number: int, site: int, pathogens: int) -> None:
    _catch(world, number, pathogens << infection_at(site, 0))


@inline_kernel
def _catch(world: Any, number: int, mask: int) -> None:
    man, counts = world.men[number], world.counts
    world.scratch.newly_infected[counts.newly_infected] = number
    counts.newly_infected += (man.caught == 0) & (mask != 0)
    man.caught |= mask
