"""Each agent's habits and main partners. An uninfected partner is only a field of the agent."""

from typing import Any

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.streams import Stream, below, category, chance, steps_before, uniform
from simulator.national.cohort import HETEROSEXUAL_MEN, MSM, OUT_OF_CARE, WOMEN, Case, numbered
from simulator.path2.behaviour import ALWAYS_CONDOMS, CAREFUL, OLDEST, UNCHANGED, Behaviour
from simulator.path2.parameters import MOST_CASUAL_ACTS, OVERLAP_MONTHS

FIRST, SECOND = numbered(2)  # main partners
_LONGEST_MONTHS = 10_000

LIFE = np.dtype(
    [
        # Lifelong ranks between 0 and 1, so that a changed parameter acts on everyone at once.
        ("style", np.float32),  # from casual partners only, through both, to main only
        ("activity", np.float32),
        ("casual_activity", np.float32),
        ("bisexual", np.float32),
        ("concurrent", np.float32),
        ("serosorting", np.float32),
        ("condoms", np.float32),
        ("months_left", np.int16, 2),  # with each main partner, this month included
        ("partner_group", np.uint8, 2),
        ("partner_infected", np.uint8, 2),  # numba has no arrays of booleans in records
        ("overlap", np.int16),  # months before the first ends at which the second begins
    ],
    align=True,
)
Life = Any


@lean_kernel
def draw_habits(life: Life, stream: Stream) -> None:
    life.style, life.activity = uniform(stream), uniform(stream)
    life.casual_activity, life.bisexual = uniform(stream), uniform(stream)
    life.concurrent, life.serosorting = uniform(stream), uniform(stream)
    life.condoms = uniform(stream)
    life.months_left[FIRST] = life.months_left[SECOND] = life.overlap = 0


@inline_kernel
def age_band(case: Case, behaviour: Behaviour) -> int:
    return behaviour.age_band[min(int(case.age), OLDEST)]


@inline_kernel
def takes_main_partners(case: Case, life: Life, behaviour: Behaviour) -> bool:
    return case.group != MSM or life.style >= behaviour.casual_only_share


@inline_kernel
def caution(case: Case, life: Life, behaviour: Behaviour) -> int:
    """How a diagnosis has changed condom use."""
    if case.stage < OUT_OF_CARE:
        return UNCHANGED
    always = case.group == MSM and life.condoms < behaviour.always_condoms
    return ALWAYS_CONDOMS if always else CAREFUL


@inline_kernel
def monthly_activity(case: Case, life: Life, behaviour: Behaviour) -> tuple[float, float]:
    """Mean casual partners, and the acts that they leave over for main partners."""
    casual = 0.0
    if case.group == MSM and life.style < behaviour.casual_share:
        counts = behaviour.casual_partners[int(life.style >= behaviour.casual_only_share)]
        half = int(life.casual_activity >= 0.5)  # below or above the median
        casual = counts[half] + (2 * life.casual_activity - half) * (
            counts[half + 1] - counts[half]
        )
    place = case.group, age_band(case, behaviour)
    fewest, most = behaviour.fewest_acts[place], behaviour.most_acts[place]
    acts = fewest + life.activity * (most - fewest)
    return casual, max(acts - casual * (1 + MOST_CASUAL_ACTS) / 2, 0.0)


@lean_kernel
def meet(
    case: Case, life: Life, behaviour: Behaviour, prevalence: np.ndarray, stream: Stream
) -> tuple[int, bool]:
    """A new partner's group, and whether that partner has HIV already."""
    group = HETEROSEXUAL_MEN if case.group == WOMEN else WOMEN
    if case.group == MSM:
        bisexual = life.bisexual < behaviour.bisexual_share
        group = WOMEN if bisexual and chance(stream, behaviour.bisexual_female_share) else MSM
    return group, chance(stream, infected_share(case, life, behaviour, prevalence[group]))


@inline_kernel
def infected_share(case: Case, life: Life, behaviour: Behaviour, prevalence: float) -> float:
    """Of the new partners from a group with this prevalence."""
    aware_msm = case.group == MSM and case.stage >= OUT_OF_CARE
    return 1.0 if aware_msm and life.serosorting < behaviour.serosorting else prevalence


@lean_kernel
def begin_partnership(
    case: Case, life: Life, which: int, behaviour: Behaviour, prevalence: np.ndarray, stream: Stream
) -> None:
    """Its length is geometric, and so also serves for what is left of one under way."""
    group, infected = meet(case, life, behaviour, prevalence, stream)
    life.partner_group[which], life.partner_infected[which] = group, infected
    ending = behaviour.ending_hazard[case.group, age_band(case, behaviour)]
    life.months_left[which] = 1 + min(steps_before(stream, ending), _LONGEST_MONTHS)


@lean_kernel
def plan_overlap(case: Case, life: Life, behaviour: Behaviour, stream: Stream) -> None:
    life.overlap = 0
    if life.concurrent < behaviour.concurrency[case.group]:
        months = OVERLAP_MONTHS[category(stream, behaviour.overlap_shares[case.group])]
        life.overlap = months[0] + below(stream, months[1] - months[0] + 1)


@inline_kernel
def renew_partners(
    case: Case, life: Life, behaviour: Behaviour, prevalence: np.ndarray, stream: Stream
) -> None:
    """A month on: partnerships end, gaps pass, and the next may overlap the last (type 1)."""
    left = life.months_left
    left[FIRST], left[SECOND] = max(left[FIRST] - 1, 0), max(left[SECOND] - 1, 0)
    if left[FIRST] == 0:
        if left[SECOND]:
            left[FIRST], left[SECOND] = left[SECOND], 0
            life.partner_group[FIRST] = life.partner_group[SECOND]
            life.partner_infected[FIRST] = life.partner_infected[SECOND]
        elif not takes_main_partners(case, life, behaviour) or chance(
            stream, behaviour.gap[case.group, age_band(case, behaviour)]
        ):
            return
        else:
            begin_partnership(case, life, FIRST, behaviour, prevalence, stream)
        plan_overlap(case, life, behaviour, stream)
    if left[FIRST] <= life.overlap and takes_main_partners(case, life, behaviour):
        begin_partnership(case, life, SECOND, behaviour, prevalence, stream)
        left[SECOND] += left[FIRST]  # so that overlaps do not quicken the turnover of table S4
        life.overlap = 0
