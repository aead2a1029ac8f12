"""The flows are the paper's equations, and the solver solves them."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import priors
from simulator.baltimore import states
from simulator.baltimore.history import PROJECTION_START, calendar, month_of
from simulator.baltimore.outputs import measure
from simulator.baltimore.parameters import LEVER_RATIOS, LEVERS, PARAMETERS
from simulator.baltimore.rates import flow_rates, people_in_1984
from simulator.baltimore.solver import derivative, solve, system_for
from simulator.baltimore.states import ROW, ROWS, STATE_ROWS, State
from simulator.core.parameter import with_defaults
from tests.simulator.baltimore import paper_equations as paper

PRIORS = pd.read_csv(Path(priors.__file__).with_name("baltimore.csv"), index_col="name")
HISTORY = calendar(0.0, PROJECTION_START)


def prior_draw(seed, **changes):
    drawn = np.random.default_rng(seed).uniform(PRIORS.low, PRIORS.high)
    return with_defaults(PARAMETERS, dict(zip(PRIORS.index, drawn, strict=True)) | changes)


def random_levers(seed):
    rng = np.random.default_rng(seed)
    sizes = {lever: rng.random() for lever in LEVERS}
    return sizes | {ratio: rng.uniform(0.5, 1.1) for ratio in LEVER_RATIOS}


def as_in_paper(rows):
    rows = rows.reshape(-1, 2, 2)
    chronic = [ROW[State(*state)] for state in product(paper.CD4, paper.SPVL, range(11))]
    return (
        rows[[ROW[State("uninfected", None, care)] for care in range(3)]],
        rows[[ROW[State("acute", None, care)] for care in range(6)]],
        rows[chronic].reshape(4, 4, 11, 2, 2),
    )


def change_in(system, rows, drivers):
    change = np.empty((ROWS, 4))
    derivative(system, rows.reshape(ROWS, 4), drivers, change)
    return change


def dop853(system, people, stretch):
    path = np.zeros((len(stretch.months), ROWS, 4))
    path[0, :STATE_ROWS] = people
    for period, years in enumerate(np.diff(stretch.months) / 12):
        opening = stretch.opening[period]
        slope = (stretch.closing[period] - opening) / years

        def change(time, rows, opening=opening, slope=slope):
            return change_in(system, rows, opening + slope * time).ravel()

        solution = solve_ivp(
            change, (0, years), path[period].ravel(), "DOP853", rtol=1e-10, atol=1e-10
        )
        path[period + 1] = solution.y[:, -1].reshape(ROWS, 4)
    return path


def assert_agrees_with_dop853(params, people, stretch):
    system = system_for(params)
    ours, exact = solve(system, people, stretch), dop853(system, people, stretch)
    assert (abs(ours - exact) <= 1e-3 * np.maximum(exact, 1)).all()  # 0.1%, or 0.001 of a man
    measured, expected = (measure(path, stretch.months, True, 0) for path in (ours, exact))
    for name in expected:
        np.testing.assert_allclose(measured[name], expected[name], rtol=1e-3, err_msg=name)
    return ours[-1, :STATE_ROWS]


def test_there_are_740_compartments_for_the_living():
    assert (STATE_ROWS - 1) * states.GROUPS == 740


@pytest.mark.parametrize(
    ("year", "month"),
    [
        *[(1984, 6), (1995, 12), (1996, 1), (1997, 12), (1998, 1), (2001, 1), (2001, 2)],
        *[(2009, 11), (2009, 12), (2012, 2), (2012, 3), (2016, 7), (2023, 1)],
    ],
)
def test_every_compartment_changes_as_the_papers_equations_say(year, month):
    unseen_at_defaults = {
        "prep_adherence_ratio_young": 0.8,
        "prep_dropout_ratio_young": 1.3,
        "exit_rate_young_white": 0.005,
        "symptom_rate_over_500": 0.004,
        "art_death_rate_350_500": 0.005,
        "art_death_weight_year_2": 0.3,
        "art_dropout_weight_year_2": 0.8,
        "testing_cut_ratio_young": 50,
        "months_to_suppression_acute": 2,
        "partial_suppression_weight": 0.3,
        "cd4_share_over_500_high": 0.7,
        "cd4_share_under_200_high": 0.04,
    }
    params = prior_draw(year, **random_levers(year) | unseen_at_defaults)
    rows = np.random.default_rng(month).uniform(1, 100, (ROWS, 4))
    rows[:3] *= 100
    now = month_of(year, month)
    change = change_in(system_for(params), rows, calendar(now, now + 1).opening[0])
    ours = [*as_in_paper(change), *change[[states.INFECTIONS, states.HIV_DEATHS]].reshape(2, 2, 2)]
    expected = paper.derivative(params, year + (month - 1) / 12, *as_in_paper(rows))
    for found, wanted in zip(ours, expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("changes", [{}, {"art_death_scale": 10}, {"death_rate_200_350": 0}])
def test_losing_suppression_never_lowers_mortality_and_art_never_raises_it(changes):
    def death_rates(params):
        """[CD4 class, set point, care state]"""
        flows, rates = flow_rates(params), np.zeros(ROWS)
        sources = np.repeat(np.arange(STATE_ROWS), np.diff(flows.first))
        np.add.at(rates, sources, flows.rate[:, 0] * (flows.destination == states.DEAD_ROW))
        return as_in_paper(rates.repeat(4))[2][..., 0, 0]

    for seed in range(20):
        kept, lost = (death_rates(prior_draw(seed, suppression_cut=c, **changes)) for c in (0, 1))
        assert (lost >= kept).all() and (lost > kept).any()
        assert (kept <= kept[..., :1]).all()


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 100))]
)
def test_the_solution_is_within_a_thousandth_of_dop853(seed):
    params = prior_draw(seed)
    people = assert_agrees_with_dop853(params, people_in_1984(params), HISTORY)
    disrupted = params | random_levers(seed) | {"campaign_test_rate": 4.605}
    assert_agrees_with_dop853(disrupted, people, calendar(PROJECTION_START, month_of(2021)))


@pytest.mark.parametrize("seed", range(20))
def test_people_are_conserved(seed):
    """With the dead counted, HIV changes no group's size, which then has a closed form."""
    params = prior_draw(seed, **random_levers(seed))
    path = solve(system_for(params), people_in_1984(params), HISTORY)
    young, older = path[:, :STATE_ROWS].sum(axis=1).reshape(-1, 2, 2).transpose(2, 0, 1)
    assert young[0].sum() + older[0].sum() == pytest.approx(params["population"])
    ageing, young_exit, older_exit = (
        paper.by_group(params, name)[:, 0]
        for name in ("ageing_rate", "exit_rate_young", "exit_rate_older")
    )
    years, entrants = HISTORY.months[:, None] / 12, paper.entrants(params)
    young_limit = entrants[:, 0] / (ageing + young_exit)
    older_limit = (entrants[:, 1] + ageing * young_limit) / older_exit
    young_excess = (young[0] - young_limit) * np.exp(-(ageing + young_exit) * years)
    carried = young_excess * ageing / (older_exit - ageing - young_exit)
    older_excess = (older[0] - older_limit - carried[0]) * np.exp(-older_exit * years) + carried
    np.testing.assert_allclose(young, young_limit + young_excess, rtol=1e-6)
    np.testing.assert_allclose(older, older_limit + older_excess, rtol=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        dict.fromkeys(LEVERS, 1.0),
        {"acute_years": 0.01, "art_start_rate": 100, "campaign_test_rate": 50},
        {"transmission_per_act": 1, "initial_prevalence_black": 1, "own_race_share": 1},
        {"initial_black_share": 1, "entrant_black_share": 1, "initial_young_share": 0},
    ],
)
def test_no_compartment_goes_negative(changes):
    for seed in range(3 if changes else 100):
        params = prior_draw(seed, **changes)
        path = solve(system_for(params), people_in_1984(params), HISTORY)
        assert (path[:, :STATE_ROWS] >= 0).all()
