"""Progression and care against the published tables.

Each mechanism is measured twice: as it stands it must give the published figure, and switched off
it must not.
"""

import numpy as np
import pytest

from simulator.core.parameter import with_defaults
from simulator.core.streams import new_stream
from simulator.national import continuum, start
from simulator.national.cohort import (
    ACUTE,
    MSM,
    OUT_OF_CARE,
    SALVAGE,
    SUPPRESSED,
    UNAWARE,
    UNINFECTED,
    UNSUPPRESSED,
    UNTREATED,
    census,
    new_cohort,
)
from simulator.national.controller import control
from simulator.national.parameters import PARAMETERS
from simulator.national.progression import progress
from simulator.national.rules import make_rules

SIZE = 60_000
CARE_2006 = continuum.held(continuum.PATH2, 2007, 1)[0]
NO_DEATH = {"hiv_death_scale": 0}
TABLE_S3 = {"mac_mortality": 0}
NO_EVENTS = NO_DEATH | {"opportunistic_infection_scale": 0, "rebound_scale": 0}


def care(**shares):
    """Left to itself, but for the shares given."""
    row = np.zeros(3, continuum.CARE)
    free = dict.fromkeys(continuum.SHARES, np.nan) | {"linked": 0.77, "art_cd4": 350}
    for name, value in (free | shares).items():
        row[name] = value
    return row


def all_in(stage):
    names = {UNAWARE: "undiagnosed", OUT_OF_CARE: "out_of_care", UNTREATED: "untreated"}
    name = (names | {SUPPRESSED: "suppressed"})[stage]
    return care(**dict.fromkeys(continuum.SHARES[:4], 0) | {name: 1})


class Cases:
    """A cohort in every second slot. `fields` are set in all but the few who start acute."""

    def __init__(self, params, row=CARE_2006, size=SIZE, **fields):
        self.rules = make_rules(with_defaults(PARAMETERS, params))
        self.stream, self.cohort = new_stream(7), new_cohort(2 * size)
        groups = np.arange(size) % 3
        ages = start.prevalent_ages(groups, self.rules, self.stream)
        start.populate(self.cohort, 2 * np.arange(size), groups, ages, row, self.rules, self.stream)
        self.slots = np.flatnonzero(self.cohort.cases["stage"] > ACUTE)
        for name, value in fields.items():
            self.cohort.cases[name][self.slots] = value

    def __getitem__(self, field):
        return self.cohort.cases[field][self.slots]

    def run(self, months, **shares):
        for _ in range(months):
            progress(self.cohort, care(**shares), self.rules, self.stream)
            control(self.cohort, care(**shares), self.rules, self.stream)
        return self

    def percent(self, stage):
        return 100 * np.mean(self["stage"] == stage)


def cd4_lost_in_a_quarter(params):
    loads = np.array([2.0, 3.0, 3.7, 4.3, 5.0])
    cases = Cases(NO_EVENTS | params, all_in(UNAWARE), 30, cd4=600)
    cases.cohort.cases["viral_load"][cases.slots[:5]] = loads
    return 600 - cases.run(3)["cd4"][:5]


def ill_in_a_quarter(params):
    """An opportunistic infection shows as a diagnosis."""
    steady = NO_DEATH | {"cd4_decline_scale": 0} | params
    return [100 - Cases(steady, all_in(UNAWARE), cd4=n).run(3).percent(UNAWARE) for n in (75, 150)]


def kinds_of_illness(params):
    counts = Cases(params, all_in(UNAWARE), cd4=20).run(6).cohort.events["opportunistic_infections"]
    return 35.3 * counts.sum(axis=0) / max(counts.sum(), 1)


def diagnosed_below_cd4_50(params):
    cases = Cases(NO_EVENTS | params, all_in(UNAWARE), 300, cd4=50)
    return 100 - cases.run(1).percent(UNAWARE)


def aids_by_cd4(params):
    cases = Cases(NO_EVENTS | params, all_in(UNAWARE), 300, cd4=201, aids=False)
    return cases.run(1)["aids"].mean()


def aids_by_illness(params):
    cases = Cases(
        NO_DEATH | {"cd4_decline_scale": 0} | params, all_in(UNAWARE), cd4=250, aids=False
    )
    return 100 * cases.run(3)["aids"].mean()


def dead_in_a_quarter_before_art(params):
    steady = {"cd4_decline_scale": 0, "opportunistic_infection_scale": 0} | params
    steady |= TABLE_S3 | {"symptom_diagnosis_cd4": 0}
    return [Cases(steady, all_in(UNAWARE), cd4=n).run(3).percent(UNINFECTED) for n in (30, 150)]


def dead_in_a_quarter_on_art(params):
    """All are 55 and have had AIDS. They began ART below CD4 25 at 55 and at 25, and are ill in
    every month; or began it at 400 and at 55, and are never ill."""
    steady = TABLE_S3 | {"cd4_gain_scale": 0, "cd4_decline_scale": 0} | params
    alike = {"size": 30_000, "age": 55, "aids": True, "cd4": 10}
    return [
        Cases(
            steady | {"opportunistic_infection_scale": illness},
            all_in(SUPPRESSED),
            **alike,
            age_at_art=age,
            cd4_at_art=cd4,
        )
        .run(30)
        .percent(UNINFECTED)
        for age, illness, cd4 in ((55, 100, 10), (25, 100, 10), (55, 0, 400))
    ]


def dead_in_a_quarter_after_dropping_out(params):
    steady = TABLE_S3 | {"cd4_decline_scale": 0, "return_soon": 0, "return_at_cd4_200": 0} | params
    cases = Cases(steady, all_in(SUPPRESSED), cd4=45)
    control(cases.cohort, care(out_of_care=1), cases.rules, cases.stream)
    return cases.run(3).percent(UNINFECTED)


def dead_in_five_years_in_mac(params):
    steady = NO_EVENTS | {"hiv_death_scale": 1, "cd4_decline_scale": 0, "cd4_gain_scale": 0}
    return [
        Cases(steady | params, all_in(stage), 15_000, cd4=150).run(60).percent(UNINFECTED)
        for stage in (UNAWARE, SUPPRESSED)
    ]


def months_lived_from_80(params):
    cases = Cases(NO_EVENTS | params, size=3)
    start.populate(cases.cohort, [1], [MSM], [80], CARE_2006, cases.rules, cases.stream)
    return sum(cases.run(1).cohort.cases["stage"][1] != UNINFECTED for _ in range(200)) + 1


def suppressed_by_first_regimen(params):
    starters = (Cases(NO_EVENTS | params, all_in(UNTREATED), cd4=n) for n in (30, 150, 300))
    return [cases.run(1).percent(SUPPRESSED) for cases in starters]


def rebounding_in_a_year(params):
    steady = NO_EVENTS | {"rebound_scale": 1, "months_between_regimens": 24} | params
    return [
        Cases(steady, all_in(SUPPRESSED), regimen=line, cd4_at_art=80).run(12).percent(UNSUPPRESSED)
        for line in (1, 3)
    ]


def months_until_salvage(params):
    """Every regimen fails at once."""
    failing = NO_EVENTS | {"regimen_failure_scale": 4} | params
    cases = Cases(failing, all_in(UNTREATED), 3000, cd4=10).run(1)
    return sum(np.median(cases.run(1)["regimen"]) < SALVAGE for _ in range(30)) + 1


def salvage_load_above_set_point(params):
    rises = []
    for aids in (False, True):
        cases = Cases(NO_EVENTS | params, size=3000, regimen=SALVAGE, cd4=600, aids=aids)
        failed = cases["stage"] == UNSUPPRESSED
        rises.append(np.mean((cases.run(1)["viral_load"] - cases["set_point"])[failed]))
    return rises


def cd4_regained(params):
    """In two quarters; up to two of the ceilings; and in all, far below the ceiling."""
    counts = []
    for first, now, months in ((30, 30, 6), (30, 30, 36), (210, 210, 60), (600, 100, 60)):
        cases = Cases(NO_EVENTS | params, all_in(SUPPRESSED), 3, cd4=now, cd4_at_art=first)
        counts.append(cases.run(months)["cd4"][0])
    return counts


def dropouts_back(params):
    """The % back after 11 and 24 months, and then once CD4 has fallen to 200, and to 40."""
    steady = NO_EVENTS | {"cd4_decline_scale": 0} | params
    cases = Cases(steady, all_in(SUPPRESSED), 15_000)
    control(cases.cohort, care(out_of_care=1), cases.rules, cases.stream)
    back = [100 - cases.run(months).percent(OUT_OF_CARE) for months in (11, 13)]
    for cd4 in (200, 40):
        cases.cohort.cases["cd4"][cases.slots] = cd4
        back.append(100 - cases.run(1).percent(OUT_OF_CARE))
    return [*back, cases.percent(SUPPRESSED)]  # they left on ART, and so resume it


def under_30_at_the_start(params):
    return 100 * np.mean(Cases(params)["age"] < 30)


def infected_since_2004(params):
    return 100 * np.mean(Cases({"acute_cd4_fall": 265} | params)["months_infected"] <= 36)


def after_quarters(percent, quarters):
    return 100 * (1 - (1 - np.array(percent) / 100) ** quarters)


# The measure, its published value, the tolerance, and what switches the mechanism off.
MECHANISMS = [
    (cd4_lost_in_a_quarter, [5.1, 9.9, 12, 14.1, 19.5], 0.001, {"cd4_decline_scale": 0}),
    (ill_in_a_quarter, [21.1, 6.5], 0.5, {"opportunistic_infection_scale": 0}),
    (kinds_of_illness, [10.7, 3.6, 0.8, 5.5, 3.3, 11.4], 0.3, {"opportunistic_infection_scale": 0}),
    (diagnosed_below_cd4_50, 100, 0, {"symptom_diagnosis_cd4": 0}),
    (aids_by_cd4, 1, 0, {"cd4_decline_scale": 0}),
    (aids_by_illness, 2.2, 0.2, {"opportunistic_infection_scale": 0}),
    (dead_in_a_quarter_before_art, [4.9, 0.767], 0.3, NO_DEATH),
    (dead_in_a_quarter_on_art, after_quarters([1.77, 0.53, 0.29], 10), 0.7, NO_DEATH),
    (dead_in_a_quarter_after_dropping_out, 4.9, 0.3, {"mac_mortality": 1}),
    (dead_in_five_years_in_mac, [0.75 * 46.5, 0.75 * 17.2], 1.2, {"mac_mortality": 0}),
    (months_lived_from_80, 110, 0, {"life_expectancy_scale": 20}),
    (suppressed_by_first_regimen, [77.4, 79, 84], 0.6, {"regimen_failure_scale": 0}),
    (rebounding_in_a_year, after_quarters(5, np.array([1, 1.18**2])), 0.35, {"rebound_scale": 0}),
    (rebounding_in_a_year, after_quarters(5, np.array([1, 1.18**2])), 0.35, {"rebound_ratio": 1}),
    (months_until_salvage, 18, 0, {"months_between_regimens": 1}),
    (salvage_load_above_set_point, [0.8, 1], 0.001, {"salvage_load_rise": 0}),
    (cd4_regained, [30 + 136, 410, 660, 100 + 136 + 400], 0.01, {"cd4_gain_scale": 0}),
    (dropouts_back, [0, 45, 85, 100, 100], 1.3, {"return_soon": 0}),
    (dropouts_back, [0, 45, 85, 100, 100], 1.3, {"return_at_cd4_200": 0}),
    (infected_since_2004, 15.6, 0.45, {"recently_infected": 0}),
    # Table S1: 10.1% of those living with HIV, and 36.1, 36.1 and 44.1/101% of new infections.
    (under_30_at_the_start, 0.844 * 10.1 + 0.156 * 38.6, 0.45, {"recently_infected": 0}),
]


@pytest.mark.parametrize(
    ("measure", "published", "tolerance", "off"),
    MECHANISMS,
    ids=[f"{row[0].__name__}-{next(iter(row[3]))}" for row in MECHANISMS],
)
def test_mechanism(measure, published, tolerance, off):
    assert measure({}) == pytest.approx(published, abs=tolerance)
    assert measure(off) != pytest.approx(published, abs=tolerance)


def test_the_acute_phase_ends_after_three_months_at_the_set_point():
    cases = Cases(NO_EVENTS)
    cases.slots = np.flatnonzero(cases.cohort.cases["stage"] == ACUTE)
    assert len(cases.slots) == pytest.approx(SIZE * np.mean([0.0066, 0.0054, 0.0068]), abs=5)
    assert np.percentile(cases["viral_load"], [0, 100]) == pytest.approx([4.4, 6.2], abs=0.05)
    assert np.percentile(cases["cd4"], [0, 100]) == pytest.approx([750, 900], abs=5)
    for _ in range(3):
        assert ((cases.run(1)["stage"] == ACUTE) == (cases["months_infected"] <= 3)).all()
    assert cases.percent(UNAWARE) == 100
    assert np.percentile(cases["viral_load"], [0, 100]) == pytest.approx([4, 5], abs=0.05)


def test_the_age_at_which_art_first_starts_is_kept():
    cases = Cases(NO_EVENTS, all_in(UNTREATED), 300, cd4=100, age=29).run(1)
    control(cases.cohort, care(out_of_care=1), cases.rules, cases.stream)
    assert cases.run(24, out_of_care=0)["age_at_art"] == pytest.approx(29 + 1 / 12)


def test_the_first_cases_follow_table_s1():
    cases = Cases({})
    counts = census(cases.cohort)[MSM, ACUTE:]
    assert 63.43 * counts / counts.sum() == pytest.approx([0.43, 14, 24, 10, 3, 12], abs=0.5)
    treated = cases["stage"] >= UNSUPPRESSED
    regimens = np.bincount(cases["regimen"][treated]) / treated.sum()
    assert regimens == pytest.approx([0, 0.25, 0.25, 0.25, 0.25], abs=0.015)
    at_diagnosis = np.histogram(cases["cd4_at_art"][treated], [0, 50, 200])[0] / treated.sum()
    assert at_diagnosis == pytest.approx([0.10, 0.14], abs=0.01)
    unaware = cases["cd4"][cases["stage"] == UNAWARE]
    bands = np.histogram(unaware, [36, 200, 500, 725])[0] / len(unaware)
    assert bands == pytest.approx([0.24, 0.30, 0.46], abs=0.015)
    assert cases["viral_load"][cases["stage"] == SUPPRESSED].max() <= 2.7


@pytest.mark.parametrize(("name", "stage"), [
    ("undiagnosed", UNAWARE), ("out_of_care", OUT_OF_CARE), ("untreated", UNTREATED),
    ("suppressed", SUPPRESSED),
])  # fmt: skip
@pytest.mark.parametrize("change", [-0.02, 0.02])
def test_the_controller_moves_each_share_and_undoes_no_diagnosis(name, stage, change):
    cases = Cases(NO_EVENTS, size=6000)
    share = CARE_2006[name] + change
    control(cases.cohort, care(**{name: share}), cases.rules, cases.stream)
    counts = census(cases.cohort)
    found = (counts[:, stage] + (stage == UNAWARE) * counts[:, ACUTE]) / 2000
    expected = CARE_2006[name] if stage == UNAWARE and change > 0 else share
    reachable = slice(None) if stage != SUPPRESSED else slice(1, None)  # few women are unsuppressed
    assert found[reachable] == pytest.approx(expected[reachable], abs=0.001)


@pytest.mark.parametrize("linked", [0, 0.77])
def test_new_diagnoses_are_linked_and_treated_by_the_guideline(linked):
    cases = Cases(NO_EVENTS, all_in(UNAWARE))
    control(cases.cohort, care(undiagnosed=0, linked=linked), cases.rules, cases.stream)
    in_care = cases["stage"] >= UNTREATED
    assert in_care.mean() == pytest.approx(linked, abs=0.006)
    assert ((cases["stage"] > UNTREATED) == (in_care & (cases["cd4"] <= 350))).all()


def test_the_series_pass_through_their_sources():
    path2 = continuum.at(continuum.PATH2, np.array([2007, 2009, 2009.5, 2012.5]))[:, MSM]
    assert path2["undiagnosed"] == pytest.approx([0.23, 0.22, 0.22, (0.198 + 0.179) / 2])
    assert path2["untreated"][:2] == pytest.approx([0.16 * 77 / 80, 0.05 * 78 / 80])
    assert list(path2["art_cd4"]) == [350, 350, 350, np.inf]
    mac = continuum.by_month(continuum.MAC, 2006, 144)
    assert mac["suppressed"][0] == pytest.approx([0.20, 0.18, 0.19])
    assert mac["suppressed"][-1] == pytest.approx([0.565, 0.496, 0.566])
    assert mac["art_cd4"][[46, 47, 73, 74], 0].tolist() == [350, 500, 500, np.inf]


def test_deaths_are_listed_and_other_slots_untouched():
    cases = Cases({"hiv_death_scale": 50}, size=3000)
    deaths = progress(cases.cohort, CARE_2006, cases.rules, cases.stream)
    gone = 2 * np.flatnonzero(cases.cohort.cases["stage"][::2] == UNINFECTED)
    assert deaths > 100
    assert sorted(cases.cohort.died[:deaths]) == list(gone)
    assert census(cases.cohort).sum() == 3000 - deaths == 3000 - cases.cohort.events["deaths"].sum()
    assert not cases.cohort.cases["age"][1::2].any()


@pytest.mark.parametrize("params", [{"mac_mortality": 0.5}, {"set_point_low": 6}])
def test_impossible_inputs_are_refused(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        Cases(params, size=3)
