"""The bundled models and tables, small, through the framework."""

from dataclasses import replace

import numpy as np
import pytest

import calib
from calib.inputs.reading import read_campaign
from calib.inputs.scenarios import read_scenarios
from calib.model.outputs import flatten
from calib.model.records import Job
from calib.running.opening import open_pool
from calib.workflows.projection.staging import staged
from simulator import atlanta, baltimore, ept
from tests.calib.workflows.projection.fitted import store


def at_defaults(folder, name, model, **fixed):
    campaign = replace(read_campaign(name), simulations=4, fixed=fixed)
    draws = np.tile([model.parameters[prior.name].default for prior in campaign.priors], (4, 1))
    db = str(folder / "calib.db")
    return store(db, campaign, lambda _, *run: model(*run), model.revision, draws, real_runs=True)


def outcomes(db, name, bundled, draws, **more):
    rows = [
        {"scenario": scenario, "at": change.at_years, **change.values}
        for scenario, changes in read_scenarios(bundled, {}).changes.items()
        for change in changes
    ]
    rows += [{"scenario": scenario, **values} for scenario, values in more.items()]
    projection = calib.project(name, rows, draws=draws, db=db, workers=1, progress=False)
    assert "not all come out the same" not in str(projection)
    return projection.summary().set_index(["scenario", "output", "measure"]).sort_index()


@pytest.fixture(scope="module")
def small_atlanta(tmp_path_factory):
    folder = tmp_path_factory.mktemp("atlanta")
    return at_defaults(folder, "atlanta-quick", atlanta.model, population=1000, years=3)


@pytest.mark.slow
def test_atlanta_scenarios(small_atlanta):
    stopped = dict.fromkeys(["hiv_scale_black", "hiv_scale_hispanic", "hiv_scale_white"], 0)
    stopped |= {"ng_transmission": 0, "ct_transmission": 0}
    same = {"at": 2.5, "acts_scale": 1}
    more = {"stopped": stopped, "same": same, "prep": stopped | {"prep_start": 0.5}}
    found = outcomes(small_atlanta, "atlanta-quick", "atlanta", 3, **more)
    prep = found.estimate["prep"]
    years_needed = prep["prep_person_years", "change"] / prep["hiv_infections", "averted"]
    assert found.estimate.xs("years_needed", level="measure").to_dict() == pytest.approx(
        {("prep", "hiv_infections"): years_needed}
    )
    assert np.isnan(prep["hiv_infections", "number_needed"])  # PrEP users leave the programmes
    assert set(found.loc["same"].verdict) == {"", "none"}
    for infections in ("hiv_infections", "ng_infections", "ct_infections"):
        assert found.high["stopped", infections, "value"] == 0
    assert found.low["reference", "hiv_infections", "value"] > 0
    assert 6000 < found.estimate["reference", "hiv_person_years", "value"] < 9000  # both stretches
    assert found.low["yearly_all", "programme_tests", "change"] > 0
    yearly = [
        found.estimate["reference", f"yearly_hiv_infections[{y}]", "value"] for y in range(4, 14)
    ]
    assert sum(yearly) == pytest.approx(found.estimate["reference", "hiv_infections", "value"])
    assert ("cofactors_off", "hiv_infections", "percent_attributable") in found.index


def test_atlanta_prep_follows_atlanta_quick_and_goes_on_exactly(small_atlanta):
    campaign = read_campaign("atlanta-prep")
    with open_pool(campaign.model, workers=1) as pool:
        campaign, from_earlier = staged(campaign, small_atlanta, pool, progress=False, burn_ins=2)
        seed = campaign.stage.origin_of(0).seed
        job = from_earlier(Job(0, campaign.fixed | {"prep_start": 0.3}, seed))
        (outcome,) = pool.run_all([job])
    straight = flatten(atlanta.model(job.params | {"years": 13, "prep_start_year": 8}, seed))
    assert job.params["population"] == 1000 and straight["prep_coverage", None, ()] > 0
    for name in ("prep_coverage", "prep_starts", "hiv_prevalence", "men", "ct_incidence"):
        assert outcome.outputs[name, None, ()] == straight[name, None, ()]


@pytest.mark.parametrize("model", [atlanta.model, ept.model])
def test_yearly_totals_keep_to_whole_years_and_change_no_state(model):
    small = {"population": 500}
    _, state = model.advance(small | {"years": 0.5}, 1)
    _, plain = model.advance(small | {"years": 3}, 1, state)
    outputs, saved = model.advance(small | {"years": 3, "yearly": 1}, 1, state)
    np.testing.assert_equal(saved, plain)
    to_years = [
        model.advance(small | {"years": y}, 1, state)[0]["sti_screens"] for y in (0.5, 1.5, 2.5, 3)
    ]
    assert outputs["yearly_sti_screens"].cumsum().to_dict() == dict(enumerate(to_years, start=1))


def test_baltimore_scenarios(tmp_path):
    model = baltimore.model
    db = at_defaults(tmp_path, "baltimore", model)
    found = outcomes(db, "baltimore", "baltimore-scenarios", 1, same={"at": 1, "condom_cut": 0})
    _, state = model.advance({}, 0)
    reference = model.advance({"years": 5}, 0, state)[0]
    during, state = model.advance({"years": 0.5, "condom_cut": 0.05}, 0, state)
    afterwards = model.advance({"years": 4.5}, 0, state)[0]
    for name in ("infections", "hiv_deaths_black", "dalys"):
        averted = reference[name] - during[name] - afterwards[name]
        assert found.estimate["less_condom_use", name, "averted"] == pytest.approx(averted)
        assert found.estimate["same", name, "averted"] == 0 > averted
    assert ("less_condom_use", "dalys", "percent_averted") not in found.index
