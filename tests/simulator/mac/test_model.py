from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import calib
from simulator.mac import model, start
from simulator.national.cohort import GROUPS
from tests.simulator.mac.runs import NO_HIV, SMALL, finished

CAMPAIGNS = Path(calib.__file__).parent / "campaigns"


def flat(outputs):
    return np.concatenate([np.ravel(value) for value in outputs.values()])


def test_a_seed_repeats_whatever_room_the_arrays_begin_with(monkeypatch):
    usual = flat(finished()[0])
    monkeypatch.setattr(start, "_USUAL_ROOM", (0, 0, 0))
    assert np.array_equal(flat(model(SMALL, 1)), usual)
    assert not np.array_equal(flat(model(SMALL, 2)), usual)


def test_outputs_are_as_declared_and_add_up():
    outputs = finished()[0]
    assert set(outputs) == set(model.outputs)
    assert list(outputs["infections"].index) == [2006, 2007, 2008]
    by_group = sum(outputs[f"infections_{group}"] for group in GROUPS)
    assert by_group.sum() == pytest.approx(outputs["total_infections"])
    at_start = 0.005 * 301e6 + 0.1 * 7e6
    gained = outputs["total_infections"] - outputs["total_deaths"]
    assert outputs["living_with_hiv"][2008] == pytest.approx(at_start + gained, rel=0.02)
    assert outputs["years_at_risk"] == pytest.approx(3 * (308e6 - at_start), rel=0.01)


def test_a_population_without_hiv_has_no_nodes():
    outputs, world = finished(**NO_HIV)
    assert world.sizes["nodes"] == outputs["total_infections"] == 0
    assert np.isnan(outputs["mean_degree_hiv"])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"disease2_contact": 0.5}, "whole number"),
        ({"years": 2.5}, "whole number"),
        ({"care_held_at": 17}, "a year from 2006"),
        ({"risk_anal": 0.1}, "no parameter"),
        ({"initial_prevalence_msm": 6}, "between 0 and"),
        ({"population": 3e8, "initial_prevalence_women": 0.1}, "lower the population"),
    ],
)
def test_bad_input_is_refused(params, message):
    with pytest.raises(ValueError, match=message):
        model(params, 1)


def test_the_bundled_scenarios_are_the_papers_grid():
    table = pd.read_csv(CAMPAIGNS / "mac-scenarios.csv", index_col="scenario")
    assert set(table.columns) <= set(model.parameters)
    disease2 = table.filter(like="disease2")
    hiv = table.drop(columns=disease2.columns)
    assert [len(part.drop_duplicates()) for part in (hiv, disease2, table)] == [4, 16, 64]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("risk", "recovery", "pins_risk"), [(0.06, 0.0167, True), (0.15, 0.0083, False)]
)
def test_a_fit_recovers_disease2_from_simulated_targets(risk, recovery, pins_risk, tmp_path):
    """The targets are one run's outputs, each observed with an error of 2%.

    At a high risk nearly every partner is infected, so its posterior must stay wide.
    """
    truth = {"disease2_transmission": risk, "disease2_recovery": recovery}
    fixed = {"population": 500_000}
    outputs, rng = model(truth | fixed, 99), np.random.default_rng(1)
    names = [f"disease2_{what}_{g}" for what in ("prevalence", "incidence") for g in GROUPS]
    targets = pd.DataFrame({"name": names, "sd": [0.02 * outputs[name] for name in names]})
    targets["value"] = rng.normal([outputs[name] for name in names], targets["sd"])
    priors = pd.DataFrame(
        {
            "name": list(truth),
            "distribution": "loguniform",
            "low": [0.02, 0.004],
            "high": [0.3, 0.09],
        }
    )
    result = calib.calibrate(
        "mac",
        priors,
        targets,
        name="known",
        simulations=400,
        seed=1,
        fixed=fixed,
        db=tmp_path / "calib.db",
        workers=1,
    )
    assert result.trusted, result.warnings
    draws = result.draws(2000)
    for name, value in truth.items():
        low, median, high = draws[name].quantile([0.025, 0.5, 0.975])
        print(f"{name}: {value} found as {median:.4g} ({low:.4g} to {high:.4g})")
        assert low < value < high
    log_sds = np.log(draws).std()  # the priors' are 0.78 and 0.90
    assert log_sds["disease2_recovery"] < 0.05
    assert (log_sds["disease2_transmission"] < 0.25) == pins_risk
