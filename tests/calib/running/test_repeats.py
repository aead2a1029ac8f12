import sys
from dataclasses import replace

import numpy as np
import pytest

import calib
from calib.inputs.models import model_source
from calib.inputs.reading import read_campaign
from calib.model.interference import twins_within_batches
from calib.results.posterior.result import load
from calib.running.repeats import check_by_repeats, to_repeat
from calib.workflows.fit import fit
from tests.calib.running.helpers import calls, write_campaign
from tests.calib.workflows.projection.fitted import finished, rows

PROGRAM = """
import json, os, sys, time
a, b = json.load(sys.stdin)["params"].values()
file = os.path.join(os.environ.get(sys.argv[1], "."), "out.json")
with open(f"{file}.{os.getpid()}", "w") as out:
    json.dump({"sum": a + b, "gap": a - b}, out)
os.replace(out.name, file)
time.sleep(0.05)
print(open(file).read())
"""


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["SHARED", "CALIB_SCRATCH"])
def test_programs_that_share_a_file_are_caught(tmp_path, folder):
    campaign = write_campaign(tmp_path, simulations=100)
    (tmp_path / "program.py").write_text(PROGRAM)
    source = model_source({"command": [sys.executable, "-S", "program.py", folder]}, tmp_path, "")
    fit(replace(campaign, model=source), tmp_path / "calib.db", workers=2)
    codes = load("trial", tmp_path / "calib.db").warning_codes
    assert ("runs_interfered" in codes) == (folder == "SHARED") and "unrepeatable" not in codes


@pytest.mark.slow
def test_scenarios_that_share_a_file_are_refused_and_not_kept(tmp_path):
    write_campaign(tmp_path)
    (tmp_path / "program.py").write_text(PROGRAM)
    file, command = tmp_path / "campaign.toml", [sys.executable, "-S", "program.py", "SHARED"]
    file.write_text(file.read_text().replace("'model.py:model'", f"{{ command = {command!r} }}"))
    db = finished(read_campaign(file), tmp_path / "calib.db", 20)
    calib.project("trial", {"low": {"a": 0}}, db=db, draws=20, workers=1)
    before = rows(db, "onward_runs")
    scenarios = {"high": {"a": 1}, "higher": {"a": 2}}
    with pytest.raises(calib.CalibError, match=r"interfered.*CALIB_SCRATCH"):
        calib.project("trial", scenarios, db=db, draws=20, workers=2)
    assert rows(db, "onward_runs") == before
    runs = calib.project("trial", scenarios, db=db, draws=20, workers=1).simulations()
    np.testing.assert_allclose(runs["sum"], runs["a"] + runs["b"])


def test_scenarios_that_are_rightly_alike_cost_only_four_repeats(tmp_path):
    campaign = replace(write_campaign(tmp_path), fixed={"idle": 0})
    options = {"db": finished(campaign, tmp_path / "calib.db", 10), "workers": 2}
    calib.project("trial", {"low": {"a": 0}}, draws=10, **options)
    before = len(calls(tmp_path))  # of two scenarios, with no repeat
    projection = calib.project("trial", {"same": {"idle": 1}}, draws=10, **options)
    assert len(calls(tmp_path)) == 1.5 * before + 4
    assert "No output differs" in " ".join(projection.warnings)


def test_unseeded_scenarios_that_mostly_die_out_are_not_refused(tmp_path):
    """Two runs take off in the scenario, and never again."""
    luck = "a == 0 and seed < 102 and not os.path.exists(str(seed)) and not os.mkdir(str(seed))"
    takes_off = f"return {{'sum': 1 + ({luck}), 'gap': 0.2}}"
    db = finished(write_campaign(tmp_path, takes_off), tmp_path / "calib.db", 10)
    runs = calib.project("trial", {"low": {"a": 0}}, db=db, draws=10, workers=2).simulations()
    assert runs["sum"].max() == 2


def test_a_model_that_ignores_its_seed_gets_a_caution(tmp_path):
    campaign = write_campaign(tmp_path, "seed = os.urandom(8)", simulations=40)
    fit(campaign, tmp_path / "calib.db", workers=1)
    codes = load("trial", tmp_path / "calib.db").warning_codes
    assert "unrepeatable" in codes and "runs_interfered" not in codes


def test_one_run_in_a_thousand_that_holds_anothers_outputs_is_found():
    true = np.random.default_rng(1).random((1000, 2))
    stored = true.copy()
    stored[123] = true[124]
    (finding,) = check_by_repeats(to_repeat(stored, np.ones(1000)), lambda n: true[n].tolist())
    assert finding.level == "distrust" and "run 123" in finding.text


def test_unseeded_small_counts_are_not_taken_for_interference():
    rng = np.random.default_rng(1)

    def level():
        stored = rng.binomial(5, 0.5, (100, 1)).astype(float)
        chosen = to_repeat(stored, np.ones(100))
        found = check_by_repeats(chosen, lambda _: [float(rng.binomial(5, 0.5))])
        return found[0].level

    assert {level() for _ in range(200)} == {"caution"}


def test_twins_show_interference_only_if_they_keep_to_their_batches():
    rng = np.random.default_rng(1)
    batches = np.repeat(np.arange(10), 100)

    def shows(parameters, outputs):
        return bool(twins_within_batches(batches.tolist(), parameters, outputs))

    for shrinking in (1, 0.7, 0.3):
        for size in (10, 1e3, 1e4, 1e5, 1e6):
            parameters = 1 + rng.uniform(-1, 1, (1000, 1)) * shrinking ** batches[:, None]
            assert not shows(parameters, rng.poisson(size * parameters) / size)
            assert not shows(parameters, (size * parameters).round() / size)
            assert not shows(parameters.round(1), parameters.round(1))
    outputs = rng.normal(parameters)
    outputs[::40] = outputs[1::40]
    assert shows(parameters, outputs)
