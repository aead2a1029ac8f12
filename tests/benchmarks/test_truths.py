"""The ordinary problems' truths hold only if each likelihood is that of its model."""

import numpy as np
import pytest

from benchmarks.ordinary import tuning, unseen
from benchmarks.ordinary.case import is_logged, read_truths

pytestmark = pytest.mark.slow
PROBLEMS = [pytest.param(half, name, id=name) for half in (tuning, unseen) for name in half.CASES]


def unscale(case, scaled):
    return np.exp(scaled, where=is_logged(case), out=scaled.copy())


def mismatch(case, truth, rng, draws=250):
    """A z score for each parameter, which is standard normal if model and likelihood agree.

    Take two parameter sets with densities a and b. The mean of b / (a + b) over data from the
    first equals that of a / (a + b) over data from the second: both integrate ab / (a + b).
    """
    scores = []
    for step in np.diag(np.diag(np.linalg.inv(truth["covariance"])) ** -0.5):
        pair = unscale(case, truth["mean"] + np.outer([-0.5, 0.5], step))
        shares = np.zeros((2, draws))
        for side in (0, 1):
            for k, outputs in enumerate(case.model(np.tile(pair[side], (draws, 1)), rng)):
                logs = case.measured(outputs, rng).log_likelihood(pair, rng)
                shares[side, k] = np.exp(logs[1 - side] - np.logaddexp(*logs))
        scores.append((shares[0] - shares[1]).mean() / np.sqrt(shares.var(axis=1).sum() / draws))
    return np.array(scores)


@pytest.mark.parametrize(("half", "name"), PROBLEMS)
def test_the_likelihood_is_that_of_the_model(half, name):
    case, truth = half.CASES[name](), read_truths(half.TRUTHS)[name]
    rng = np.random.default_rng(0)
    if case.is_deterministic:  # only the errors are left, and calib must read them the same way
        near = rng.multivariate_normal(truth["mean"], np.divide(truth["covariance"], 16), 20)
        theta = unscale(case, near)
        outputs = case.model(theta, rng).T
        stated = sum(t.error.log_likelihood(x) for t, x in zip(case.targets, outputs, strict=True))
        own = case.log_likelihood(theta, rng)
        assert stated - stated.max() == pytest.approx(own - own.max(), abs=1e-6)
    else:
        assert abs(mismatch(case, truth, rng)).max() < 3.5
