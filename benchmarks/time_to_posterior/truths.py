"""Each problem's true posterior, found without any of the tools, and kept under build/."""

import json
import zlib

import numpy as np
from scipy import stats
from scipy.special import softmax

from benchmarks.ordinary import unseen
from benchmarks.ordinary.case import read_truths, scale
from benchmarks.ordinary.rows import log_density
from benchmarks.ordinary.sampler import Space, effective_size, posterior
from benchmarks.time_to_posterior.problems import ROOT, load, rms_residual

CACHE = ROOT / "build" / "time_to_posterior"
ADAPTING_ROUNDS, ADAPTING_RUNS, FINAL_RUNS, FRESH_RUNS = 6, 300, 4500, 400
LEAST_EFFECTIVE_DRAWS = 200  # which leave a true mean unsure by 0.07 sd


def truth(name):
    """Its `mean` and `covariance`, and the `usual_residual` of fresh runs at its draws."""
    case = load(name)
    key = zlib.crc32(repr((case.about, case.priors, case.rows, case.observed)).encode())
    path = CACHE / f"{name}-{key:08x}.json"  # Atlanta's `about` holds its revision
    if not path.exists():
        print(f"Finding the true posterior of {name}, once.", flush=True)
        found = _find(case, np.random.default_rng(0))
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(found))
    return json.loads(path.read_text())


def _find(case, rng):
    stored = read_truths(unseen.TRUTHS).get(case.name)
    theta, weights = posterior(case, rng) if stored else importance_sample(case, rng)
    if (size := effective_size(weights)) < LEAST_EFFECTIVE_DRAWS:
        raise SystemExit(f"{case.name}: only {size:.0f} effective draws. Raise FINAL_RUNS.")
    fresh = case.model(rng.choice(theta, FRESH_RUNS, p=weights), rng)
    residuals = rms_residual(case, log_density(case.rows, case.observed, fresh))
    moments = stored or {
        "mean": (weights @ scale(case, theta)).tolist(),
        "covariance": np.cov(scale(case, theta).T, aweights=weights).tolist(),
        "effective_draws": size,
    }
    return moments | {"usual_residual": np.median(residuals)}


def importance_sample(case, rng):
    """Draws weighted by the likelihood of one real run each, for a model too slow for `posterior`.

    The early rounds only place the proposal, so they cannot bias the result.
    """
    space = Space(case, rng)
    points = space.at(rng.random((space.size, ADAPTING_RUNS)))
    _, log_weights = space.densities(points)
    for runs in [ADAPTING_RUNS] * (ADAPTING_ROUNDS - 1) + [FINAL_RUNS]:
        while effective_size(weights := softmax(log_weights)) < 10 * space.size:
            log_weights *= 0.9  # a few lucky runs would make the proposal too narrow
        spread = np.cov(points.T, aweights=weights)
        proposal = stats.multivariate_t(weights @ points, spread, df=4)
        points = proposal.rvs(runs, rng)
        log_weights = sum(space.densities(points)) - proposal.logpdf(points)
    return space.parameters(points), softmax(log_weights)
