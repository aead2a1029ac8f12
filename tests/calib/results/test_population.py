"""pyabc's populations, as they are exported and reported."""

import json

import numpy as np
import pandas as pd
import pytest

from calib.errors import InputError
from calib.results.report.methods import paragraphs

pytestmark = pytest.mark.filterwarnings("ignore:These .* draws repeat", "ignore:.*ABC population")


@pytest.fixture
def populations(real):
    found = real.result._analysis.populations
    assert len(found) >= 2
    return found


def test_the_last_population_is_exported_with_its_weights_and_its_own_verdict(
    real, populations, command, tmp_path
):
    last, runs = populations[-1][1], real.result.simulations()
    status, _, err = command("export", "real", "-o", tmp_path / "a.csv", "--estimator", "abc")
    assert status == 0 and "effective particles" in " ".join(err.split())
    shares = pd.Series(
        np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[:, 1]
    ).value_counts()
    accepted = runs["seed"].to_numpy()[last.sets]
    assert set(shares.index) <= set(accepted)
    assert shares.reindex(accepted, fill_value=0).to_numpy() == pytest.approx(
        1000 * last.weights, abs=1
    )

    file = real.result.export(tmp_path / "a.json", estimator="abc")
    campaign = json.loads(file.read_text())["campaign"]
    assert (campaign["estimator"], campaign["trusted"]) == ("abc-smc", False)
    assert "abc_population" in campaign["warning_codes"]
    assert real.result.export(tmp_path / "a.nc", estimator="abc").stat().st_size


@pytest.mark.parametrize("options", [{"estimator": "emulator"}, {"estimator": "abc", "best": 2}])
def test_other_estimators_and_best_runs_are_refused(real, tmp_path, options):
    with pytest.raises(InputError, match="estimator"):
        real.result.export(tmp_path / "a.csv", **options)


def test_the_history_holds_the_real_populations_and_then_the_posterior(real, populations, tmp_path):
    import pyabc

    history = pyabc.History(f"sqlite:///{real.result.export(tmp_path / 'h.db', draws=20)}")
    assert history.n_populations == len(populations) + 1
    epsilons = history.get_all_populations().set_index("t").epsilon
    for t, (generation, population) in enumerate(populations):
        sets, weights = history.get_distribution(t=t)
        assert np.array_equal(sets.seed, real.result.simulations()["seed"][population.sets])
        assert weights == pytest.approx(population.weights)
        assert history.get_weighted_distances(t).distance.max() <= epsilons[t] == generation.epsilon


def test_the_summary_the_report_and_the_methods_say_what_produced_the_posterior(
    real, populations, command, tmp_path
):
    listed = json.loads(command("summary", "real", "--json")[1])["populations"]
    assert [row["epsilon"] for row in listed] == [None] + [g.epsilon for g, _ in populations[1:]]
    (methods,) = paragraphs(real.result._analysis)
    assert f"over {len(populations)} generations" in methods
    assert "not the last population but a refinement" in methods
    page = real.result.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The posterior and the last population" in page
