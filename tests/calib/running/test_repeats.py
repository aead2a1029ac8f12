import sys
from dataclasses import replace

import numpy as np
import pytest

from calib.inputs.models import model_source
from calib.results.posterior.result import load
from calib.running.repeats import check_by_repeats
from calib.workflows.fit import fit
from tests.calib.running.helpers import write_campaign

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


def test_a_model_that_ignores_its_seed_gets_a_caution(tmp_path):
    campaign = write_campaign(tmp_path, "seed = os.urandom(8)", simulations=40)
    fit(campaign, tmp_path / "calib.db", workers=1)
    codes = load("trial", tmp_path / "calib.db").warning_codes
    assert "unrepeatable" in codes and "runs_interfered" not in codes


def test_one_run_in_a_thousand_that_holds_anothers_outputs_is_found():
    true = np.random.default_rng(1).random((1000, 2))
    stored = true.copy()
    stored[123] = true[124]
    (finding,) = check_by_repeats(stored, np.ones(1000), lambda number: true[number].tolist())
    assert finding.level == "distrust" and "run 123" in finding.text


def test_unseeded_small_counts_are_not_taken_for_interference():
    rng = np.random.default_rng(1)

    def level():
        stored = rng.binomial(5, 0.5, (100, 1)).astype(float)
        found = check_by_repeats(stored, np.ones(100), lambda _: [float(rng.binomial(5, 0.5))])
        return found[0].level

    assert {level() for _ in range(200)} == {"caution"}
