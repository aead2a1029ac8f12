"""Whether stored runs cover a posterior of twenty parameters, which has a thin and bent ridge."""

from types import SimpleNamespace

import numpy as np
import pytest

from calib.inference.checks.coverage import stand_in_checks
from calib.inference.evidence import Evidence
from calib.inference.mixture import Mixture, log_prior
from calib.inference.problem import Problem
from calib.inference.records import Batch
from calib.inference.runs import Runs
from priors import Prior
from tests.calib.inference.problems import normal_targets

PROBLEM = Problem.of(
    [Prior(f"p{i}", "normal", mean=0, sd=1) for i in range(20)], normal_targets([0.0], [1.0])
)
SDS = np.r_[np.full(14, 0.1), np.ones(6)]


def bend(scores):
    """Two informed parameters follow two that are not. It changes no volume."""
    bends = np.zeros(scores.shape)
    bends[:, 12:14] = 0.15 * scores[:, 14:16] ** 2
    return bends


def drawn(count, rng, sds=SDS, mean=0):
    straight = rng.normal(mean, sds, (count, 20))
    return straight + bend(straight)


def judged(rng, sds=SDS, mean=0):
    """The runs are a search's, for the posterior of the default arguments."""
    near = Mixture.fit(drawn(2000, rng), rng, most=1)
    wide = [near.flattened(power).sample(n, rng) for power, n in {0.25: 150, 0.08: 200}.items()]
    scores = np.vstack([*wide, rng.normal(size=(25, 20)), drawn(150, rng)])
    evidence = Evidence(PROBLEM, Runs([Batch("reused", scores)], scores[:, :1]))

    def log_likelihood(scores):
        return log_prior((scores - bend(scores) - mean) / sds) - log_prior(scores)

    emulator = SimpleNamespace(log_likelihood=log_likelihood)
    estimate = SimpleNamespace(emulator=emulator, tolerances=np.ones(1))
    checks, findings = stand_in_checks(estimate, evidence, drawn(4000, rng, sds, mean), rng)
    return scores[checks], [finding.code for finding in findings]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_runs_cover_the_posterior_that_they_were_made_for(seed):
    checks, codes = judged(np.random.default_rng(seed))
    assert not codes and len(checks) > 30
    spread = ((checks - bend(checks)) / SDS).std()
    assert spread == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "change", [{"sds": np.r_[1, SDS[1:]]}, {"mean": np.eye(20)[0]}], ids=["widened", "moved"]
)
def test_they_cover_no_other(change):
    assert judged(np.random.default_rng(1), **change)[1] == ["uncovered"]
