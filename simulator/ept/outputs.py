"""What a run reports, as the paper defines it.

A share of doses is NaN if there were none, as are infections per man if nobody stayed throughout.
Any other ratio with nobody in its denominator is 0.
"""

import math
from typing import Any

import numpy as np

from simulator.core.jit import lean_kernel
from simulator.core.ratios import ratio_or_zero
from simulator.ept.parameters import KINDS
from simulator.ept.world import COUNTS, World
from simulator.network.run import YEAR
from simulator.network.screening_programmes import HIV_STATUS
from simulator.network.sti import INFECTIONS, PATHOGENS, carries

CENSUS = np.dtype(
    [
        *COUNTS.descr,
        ("week", np.int64),
        ("men", np.int64),
        ("carriers", np.int64, (2,)),  # by pathogen
        ("active", np.int64, (2,)),  # by HIV diagnosis, as is the next
        ("tested", np.int64, (2,)),
    ]
)

_PER_100_YEARS = 100 * YEAR
_WORDS = {"ng": "gonorrhea", "ct": "chlamydia", "sti": "gonorrhea or chlamydia"}


def _for_stis(name: str, description: str) -> dict[str, str]:
    return {f"{sti}_{name}": description.format(words) for sti, words in _WORDS.items()}


_LEVELS = {
    **_for_stis("incidence", "New {} per 100 person-years at risk, each site's rate added"),
    "hiv_incidence": "New HIV infections per 100 person-years at risk",
    **{f"{p}_prevalence": f"Share of men with {_WORDS[p]} at either site" for p in PATHOGENS},
    "hiv_prevalence": "Share of men with HIV, diagnosed or not",
    **{
        f"{pathogen}_tested_hiv_{status}": f"Share of sexually active men {men} an HIV diagnosis "
        f"tested for {_WORDS[pathogen]} within a year"
        for pathogen in PATHOGENS
        for status, men in zip(HIV_STATUS, ("without", "with"), strict=True)
    },
    "men": "Men aged 18 to 39",
}
TOTALS = {
    **_for_stis("infections", "New {} infections; two sites in one week count once"),
    "person_years": "Person-years of all men",
    "hiv_infections": "New HIV infections",
    "hiv_person_years": "Person-years at risk of HIV",
    "sti_screens": "Screening visits",
    "sti_treatments": "Treatments for gonorrhea or chlamydia, other than by a partner's dose",
    "index_patients": "Treated men who were eligible for partner therapy",
    **_for_stis("doses_given", "Doses for {} given to index patients"),
    "partners_eligible": "Partners of covered index patients who could be given a dose",
    "sti_doses_received": "Doses for gonorrhea or chlamydia received by partners",
    **_for_stis("doses_taken", "Doses for {} taken by partners"),
}
_RECIPIENTS = {
    "with_hiv": "with HIV",
    "with_undiagnosed_hiv": "with undiagnosed HIV",
    "without_sti": "with neither gonorrhea nor chlamydia",
}
_PER_MAN = _for_stis(
    "infections_per_man",
    "Sites infected with {}, at the start or since, per man who was there throughout",
)
_RATIOS = {
    "partners_eligible_a_week": "Eligible partners a week",
    **{
        f"provided_{kind}": f"Share of eligible {kind.replace('_', '-')} partners given a dose"
        for kind in KINDS
    },
    **{
        f"received_{name}": f"Share of the doses received that went to a partner {words}"
        for name, words in _RECIPIENTS.items()
    },
}
OUTPUTS = {
    **{name: f"{text} (mean of the last 52 weeks)" for name, text in _LEVELS.items()},
    **{
        name: f"{text} (over the stretch run)"
        for name, text in (TOTALS | _PER_MAN | _RATIOS).items()
    },
    **{
        f"yearly_{n}": f"{text}, by year (only with yearly=1)"
        for n, text in (_LEVELS | TOTALS).items()
    },
}
PROJECTION = {
    "years": 10,
    "totals": [*TOTALS, *(f"yearly_{name}" for name in TOTALS)],
    "reporting": {"yearly": 1},
    "series": {
        f"yearly_{name}_incidence": f"{name.upper()} per 100 person-years at risk"
        for name in ("ng", "ct", "hiv")
    },
    "events": {
        **{
            f"{sti}_infections": {"person_years": "person_years", "effort": f"{sti}_doses_given"}
            for sti in _WORDS
        },
        "hiv_infections": {"person_years": "hiv_person_years"},
    },
    "show": [
        *(f"{sti}_infections" for sti in _WORDS),
        *("ng_incidence", "ct_incidence", "hiv_infections"),
        *(f"sti_doses_{step}" for step in ("given", "received", "taken")),
        *(f"received_{name}" for name in _RECIPIENTS),
    ],
}


def take_census(world: World, week: int) -> Any:
    census = np.zeros(1, CENSUS)
    census[list(COUNTS.names or ())], census["week"] = world.counts, week
    _count_men(world.men, week, census[0])
    return census[0]


def last_year(weekly: np.ndarray) -> dict[str, float]:
    """The statistics of the weeks that lie between the first of these censuses and the last."""
    if len(weekly) == 1:  # no time has passed
        weekly = np.repeat(weekly, 2)
    return {name: float(values.mean()) for name, values in series(weekly).items()}


def series(censuses: np.ndarray) -> dict[str, np.ndarray]:
    """Incidence over each interval between censuses, and the other statistics at its end."""

    def rate(events: str, weeks: str) -> np.ndarray:
        return _PER_100_YEARS * ratio_or_zero(np.diff(censuses[events].T), np.diff(censuses[weeks]))

    now = censuses[1:]
    found = {
        **_by_sti("incidence", rate("summed_incidence", "week")),
        "hiv_incidence": rate("hiv_infections", "hiv_weeks_at_risk"),
        **_by_sti("prevalence", ratio_or_zero(now["carriers"].T, now["men"])),
        "hiv_prevalence": ratio_or_zero(now["men"] - now["hiv_negative"], now["men"]),
        "men": now["men"].astype(float),
    }
    # Every test is for both pathogens.
    shares_tested = ratio_or_zero(now["tested"], now["active"]).T
    for status, tested in zip(HIV_STATUS, shares_tested, strict=True):
        found |= {f"{pathogen}_tested_hiv_{status}": tested for pathogen in PATHOGENS}
    return {name: found[name] for name in _LEVELS}


def over_stretch(before: Any, after: Any) -> dict[str, float]:
    flow = {name: after[name] - before[name] for name in CENSUS.names or ()}
    eligible, received = flow["partners_eligible"], flow["doses_received"]
    found = {
        **flow,
        **_by_sti("infections", flow["sti_infections"]),
        **_by_sti("doses_given", flow["doses_given"]),
        **_by_sti("doses_taken", flow["doses_taken"]),
        "person_years": flow["man_weeks"] / YEAR,
        "hiv_person_years": flow["hiv_weeks_at_risk"] / YEAR,
        "partners_eligible": eligible.sum(),
        "partners_eligible_a_week": ratio_or_zero(eligible.sum(), flow["week"]),
        "sti_doses_received": received.sum(),
        **{f"provided_{kind}": _share(received[k], eligible[k]) for k, kind in enumerate(KINDS)},
        **{f"received_{n}": _share(flow[f"received_{n}"], received.sum()) for n in _RECIPIENTS},
    }
    return {name: float(found[name]) for name in TOTALS | _RATIOS}


def count_present_infections(world: World) -> None:
    """To be called as a stretch begins."""
    present = (world.men["infections"][:, None] >> np.arange(INFECTIONS)) & 1
    world.scratch.sites_infected[:] = present.reshape(-1, 2, 2).sum(axis=1)


def per_man(world: World, first_week: int) -> dict[str, float]:
    """The paper's "per-capita times infected"."""
    stayed = world.men["alive"] & (world.men["entered"] <= first_week)
    sums = _by_sti("infections_per_man", world.scratch.sites_infected[stayed].sum(axis=0))
    return {name: float(_share(int(count), stayed.sum())) for name, count in sums.items()}


def _by_sti(name: str, by_pathogen: np.ndarray) -> dict[str, np.ndarray]:
    values = (*by_pathogen, by_pathogen.sum(axis=0))
    return {f"{sti}_{name}": value for sti, value in zip(_WORDS, values, strict=True)}


def _share(count: int, out_of: int) -> float:
    return count / out_of if out_of else math.nan


@lean_kernel
def _count_men(men: np.ndarray, week: int, census: np.record) -> None:
    for man in men:
        is_active = man.alive & ((man.partners > 0) | (week - man.last_parting < YEAR))
        census.men += man.alive
        census.active[int(man.diagnosed)] += is_active
        census.tested[int(man.diagnosed)] += is_active & (week - man.last_sti_test < YEAR)
        for pathogen in range(2):
            census.carriers[pathogen] += carries(man.infections, pathogen)
