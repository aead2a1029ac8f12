"""The fast kernels against the plain twin, in distribution."""

import numpy as np
import pytest

from simulator.ept import model
from tests.simulator.ept.settings import INTENDED
from tests.simulator.ept.twin import Twin

BUSY = {"initial_hiv": 0.25, "initial_ng": 0.1, "initial_ct": 0.1, "aids_onset_untreated": 10_000}
BUSY |= {"ept_coverage": 0.6, "ept_success_ct": 0.7, "ept_uptake_casual": 0.6}
BUSY |= {"hiv_transmission_receptive": 0.02, "aids_onset_partial_suppression": 10_000}


def kernel_counts(params, seed):
    found, state = model.advance(params, seed)
    for name in ("with_hiv", "with_undiagnosed_hiv", "without_sti"):
        found[name] = found[f"received_{name}"] * found["sti_doses_received"]
    cases = state["men.alive"] & state["men.hiv"]
    found["diagnosed"] = state["men.diagnosed"][cases].sum()
    found["on_art"] = state["hiv_cases.on_art"][cases].sum()
    return found


@pytest.mark.parametrize(
    ("population", "years", "runs", "rules"),
    [
        (1500, 1, 10, {}),
        pytest.param(2000, 2, 30, {}, marks=pytest.mark.slow),
        pytest.param(2000, 2, 30, INTENDED, marks=pytest.mark.slow),
    ],
)
def test_the_kernels_agree_with_the_twin(population, years, runs, rules):
    params = BUSY | rules | {"population": population, "years": years}
    plain = [Twin(params, seed).run() for seed in range(runs)]
    fast = [kernel_counts(params, 1000 + seed) for seed in range(4 * runs)]
    assert len(plain[0]) == 17
    for name in plain[0]:
        twin, kernel = (np.array([run[name] for run in each]) for each in (plain, fast))
        error = kernel.std(ddof=1) * np.sqrt(1 / len(twin) + 1 / len(kernel))
        assert abs(twin.mean() - kernel.mean()) < 3.5 * error, name
        assert error < 0.08 * kernel.mean(), name
