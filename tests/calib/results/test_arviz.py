import json
import math

import numpy as np
import pytest
import xarray as xr

from calib.results.posterior.result import Result
from priors import Prior
from targets import Target
from tests.calib.results import made_up

pytestmark = pytest.mark.filterwarnings("ignore")  # ArviZ's own, about matplotlib and its future
GROUPS = {"posterior", "prior", "posterior_predictive", "prior_predictive", "observed_data"}


@pytest.fixture(scope="module")
def data(real):
    return real.result.to_arviz(400)


@pytest.fixture(scope="module")
def az(data):
    import arviz
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    yield arviz
    plt.close("all")


def test_arviz_summarises_as_we_do(real, data, az):
    theirs, ours = az.summary(data, round_to="none").loc["seed"], real.result.summary().loc["seed"]
    assert set(data.groups()) >= GROUPS
    assert theirs["mean"] == pytest.approx(ours["mean"], abs=0.2 * ours["sd"])
    assert theirs["sd"] == pytest.approx(ours["sd"], rel=0.15)


@pytest.mark.parametrize(
    "plot", ["plot_posterior", "plot_pair", "plot_forest", "plot_ppc", "plot_dist_comparison"]
)
def test_arviz_plots_it_as_it_is(data, az, plot):
    assert np.ravel(getattr(az, plot)(data))[0].has_data()


def test_a_lone_target_shows_in_a_scatter_ppc(data, az):
    axes = az.plot_ppc(data, kind="scatter", var_names="deaths", num_pp_samples=5)
    assert [75] in [list(line.get_xdata()) for line in axes.lines]


def test_targets_have_named_coordinates(real, data):
    observed = data.observed_data.prevalence
    assert list(observed.time) == [2010, 2014, 2015]
    assert observed.sel(time=2014, Sex="F") == 0.21 and observed.sel(time=2014, Sex="M").isnull()
    assert data.constant_data.prevalence_held_out.sel(time=2015, Sex="M") == 1
    runs = data.posterior_predictive.prevalence.sel(time=2014, Sex="F")
    assert float(runs.mean()) == pytest.approx(real.result.targets()["mean"][0])
    assert data.prior_predictive.deaths.std() > 2 * data.posterior_predictive.deaths.std()


def test_netcdf_holds_the_same_with_its_provenance(real, data, az, tmp_path):
    file = real.result.export(tmp_path / "posterior.nc", draws=400)
    read = az.from_netcdf(file)
    for group in data.groups():
        xr.testing.assert_equal(read[group], data[group])
    assert read.attrs["name"] == "real" and json.loads(read.attrs["fixed"])["population"] == 5000
    with xr.open_datatree(file) as tree:  # as ArviZ 1 reads it
        assert set(tree.children) >= GROUPS


def test_draws_are_equally_weighted_and_the_true_effective_size_travels_with_them():
    stored = made_up.campaign()
    posterior = Result(stored).to_arviz().posterior
    assert float(posterior.a.mean()) == pytest.approx(0.9 * 0.8025 + 0.05, abs=0.01)
    assert posterior.attrs["ess"] == pytest.approx(1 / 0.9005**2, rel=1e-3)
    assert math.isnan(Result(made_up.from_emulator(stored)).to_arviz().attrs["ess"])


def test_awkward_names_and_mixed_shapes_survive_netcdf(az, tmp_path):
    priors = [Prior(name, "uniform", 0, 1, unit="days") for name in ("draw", "a/b", "a_b", "β")]
    targets = [
        Target("time", value=1),
        Target("cases/day", "2020-03-01", (("chain", "x"),), value=2),
        Target("cases/day", 2019, value=3),
        Target("cases/day", value=4),
    ]
    data = az.from_netcdf(made_up.result(priors, targets).export(tmp_path / "odd.nc"))
    assert list(az.summary(data, kind="stats").index) == ["draw_", "a_b_", "a_b", "β"]
    assert data.posterior.a_b_.attrs["original_name"] == "a/b"
    cases = data.observed_data.cases_day
    assert (
        cases.sel(time="2020-03-01", chain_="x") == 2 and cases.sel(time="2019", chain_="all") == 3
    )
    assert cases.count() == 3 and data.observed_data.time_ == 1
