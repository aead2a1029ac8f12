"""The fast model agrees in distribution with the plain twin."""

import numpy as np
import pytest
from scipy import stats

from simulator.atlanta.simulation import Simulation
from tests.simulator.atlanta.twin import Twin

# Every mechanism on, and the slow ones hurried, so that a few years show them all.
BUSY = {
    "prep_start": 0.4,
    "prep_start_year": 1,
    "high_risk_screening_hiv_negative": 0.3,
    "high_risk_screening_hiv_positive": 0.5,
    "hiv_scale_black": 6,
    "hiv_scale_white": 3,
    "test_rate_black": 0.02,
    "test_rate_white": 0.015,
    "art_halt_black": 0.05,
    "art_restart_black": 0.02,
    "aids_onset_never_treated": 80,
    "aids_onset_ever_treated": 110,
    "load_rise_in_aids": 0.05,
    "ng_transmission": 0.35,
    "ct_transmission": 0.25,
    "ng_duration": 25.5,
}


def fast_run(params, seed):
    simulation = Simulation(params, seed)
    outputs = simulation.run()
    census = simulation.recent[simulation.week % len(simulation.recent)]
    men = simulation.state.men[simulation.state.men["alive"]]
    counted = ("men", "infected", "diagnosed", "linked", "suppressed", "indicated")
    return {
        **outputs,
        **{name: census[name].sum() for name in counted},
        **dict(zip(("main_pairs", "casual_pairs"), men["degree"].sum(axis=0) / 2, strict=True)),
        **dict(zip(("ng_carriers", "ct_carriers"), census["sti_carriers"], strict=True)),
        "aids": men["aids"].sum(),
    }


def disagreements(params, twin_runs, fast_runs):
    """Statistics whose means are four standard errors apart, or whose variances differ as much."""
    plain = [Twin(params, seed).run() for seed in range(twin_runs)]
    fast = [fast_run(params, seed) for seed in range(fast_runs)]
    found = {}
    for name in plain[0]:
        theirs, ours = (np.array([run[name] for run in runs], float) for runs in (plain, fast))
        if not theirs.any() and not ours.any():
            continue
        z = stats.ttest_ind(ours, theirs).statistic
        spread = stats.f.cdf(theirs.var(ddof=1) / ours.var(ddof=1), twin_runs - 1, fast_runs - 1)
        print(f"{name:20} fast {ours.mean():10.1f}  twin {theirs.mean():10.1f}  z {z:5.1f}")
        if abs(z) > 4 or not 1e-4 < spread < 1 - 1e-4:
            found[name] = (ours.mean(), ours.std(), theirs.mean(), theirs.std())
    return found


def test_a_few_busy_years_agree():
    assert not disagreements(BUSY | {"population": 4000, "years": 3}, 6, 60)


@pytest.mark.slow
def test_many_busy_men_agree():
    assert not disagreements(BUSY | {"population": 20_000, "years": 5}, 12, 100)


@pytest.mark.slow
def test_decades_at_the_published_values_agree():
    assert not disagreements({"population": 8000, "years": 30}, 10, 100)
