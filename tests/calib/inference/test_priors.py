"""Each kind of prior, in a whole fit, against a posterior that is known without our code."""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest
from scipy import linalg, stats

from calib.inference.evidence import Evidence
from calib.inference.fit import infer
from calib.inference.memory import MemoryJournal
from calib.inference.problem import Problem
from calib.inference.records import Batch
from calib.inference.runs import Runs, sets_in
from calib.inference.schedule import default_batch_sets
from calib.inputs.reading import build_campaign
from calib.methods import ABC_SMC
from calib.weighted import normalised
from tests.calib.inference.problems import normal_targets, warnings

UNIT = {"distribution": "uniform", "low": 0, "high": 1}
LEVELS = np.array([1.0, 0.2, 1.3, 3.0])  # the likely categories are not neighbours
CHOICE = {"distribution": "categorical", "values": "w|x|y|z", "weights": "1|2|3|4"}
COUNT = {"distribution": "integer", "low": 0, "high": 12}
SHARES = {
    name: {"distribution": "dirichlet", "group": "g", "alpha": alpha}
    for name, alpha in (("s", 2), ("t", 0.8), ("u", 3))
}


def interval_of(name, frozen):
    return {"distribution": name, "ci_low": frozen.ppf(0.025), "ci_high": frozen.ppf(0.975)}


def choices(n, rng):
    return rng.choice(4, n, p=[0.1, 0.2, 0.3, 0.4])


class Case(NamedTuple):
    priors: dict
    draw: Any  # (count, generator) -> columns: the same priors, by numpy and scipy alone
    mean: Any  # the parameters -> the outputs
    observed: list
    sds: Any
    constraints: tuple = ()
    allows: Any = lambda *columns: True
    compared: Any = lambda *columns: columns  # those that vary freely, on their natural scale


CASES = {
    "intervals": Case(
        {
            "a": interval_of("normal", stats.norm(1, 0.5)),
            "b": interval_of("lognormal", stats.lognorm(0.5, scale=2)),
            "c": interval_of("beta", stats.beta(3, 9)),
            "d": interval_of("gamma", stats.gamma(4, scale=0.5)),
        },
        lambda n, r: [
            r.normal(1, 0.5, n),
            2 * r.lognormal(0, 0.5, n),
            r.beta(3, 9, n),
            r.gamma(4, 0.5, n),
        ],
        lambda a, b, c, d: [a + c, b * c, d],
        [1.8, 0.9, 3.0],
        [0.3, 0.2, 0.6],
        compared=lambda a, b, c, d: [a, np.log(b), c, d],
    ),
    "meanlog": Case(
        {"a": {"distribution": "lognormal", "meanlog": 1, "sdlog": 0.7}},
        lambda n, r: [r.lognormal(1, 0.7, n)],
        lambda a: [np.log(a)],
        [2.0],
        0.5,
        compared=lambda a: [np.log(a)],
    ),
    "peaked": Case(
        {
            "a": {"distribution": "triangular", "low": 0, "mode": 1, "high": 5},
            "b": {"distribution": "pert", "low": 1, "mode": 2, "high": 6},
        },
        lambda n, r: [r.triangular(0, 1, 5, n), 1 + 5 * r.beta(1.8, 4.2, n)],
        lambda a, b: [a + b],
        [6.5],
        0.4,
    ),
    "integer": Case(
        {"n": COUNT, "a": UNIT},
        lambda n, r: [r.integers(0, 13, n), r.random(n)],
        lambda n, a: [n * a, a],
        [3.0, 0.6],
        [0.3, 0.1],
    ),
    "only discrete": Case(
        {"n": stats.poisson(4), "k": CHOICE},
        lambda n, r: [r.poisson(4, n), choices(n, r)],
        lambda n, k: [n * LEVELS[k.astype(int)], n],
        [7.0, 6.0],
        [1.0, 1.5],
        compared=lambda n, k: [n, k == 0],
    ),
    "categorical": Case(
        {"k": CHOICE, "a": UNIT},
        lambda n, r: [choices(n, r), r.random(n)],
        lambda k, a: [LEVELS[k.astype(int)] * a, a],
        [0.7, 0.6],
        [0.06, 0.1],
        compared=lambda k, a: [k == 0, a],
    ),
    "dirichlet": Case(
        SHARES,
        lambda n, r: list(r.dirichlet([2, 0.8, 3], n).T),
        lambda s, t, u: [s + 2 * t, u / (s + u)],
        [1.0, 0.6],
        [0.06, 0.1],
        compared=lambda s, t, u: [s, t],
    ),
    "constrained": Case(
        {"a": UNIT, "b": UNIT, "c": UNIT},
        lambda n, r: list(r.random((3, n))),
        lambda a, b, c: [a, b],
        [0.55, 0.45],  # they press on the constraint
        0.08,
        ("a < b < c",),
        lambda a, b, c: (a < b) & (b < c),
    ),
    "mixed": Case(
        {"n": COUNT, "k": CHOICE, **SHARES, "d": interval_of("gamma", stats.gamma(4, scale=0.5))},
        lambda n, r: [
            r.integers(0, 13, n),
            choices(n, r),
            *r.dirichlet([2, 0.8, 3], n).T,
            r.gamma(4, 0.5, n),
        ],
        lambda n, k, s, t, u, d: [n * s, LEVELS[k.astype(int)] * d, d, t],
        [2.0, 2.4, 2.0, 0.2],
        [0.4, 0.3, 0.3, 0.1],
        ("d < n / 2", "k != 'x'"),
        lambda n, k, s, t, u, d: (d < n / 2) & (k != 1),
        lambda n, k, s, t, u, d: [n, k == 0, s, t, d],
    ),
}


def fitted(case, method, sets, noise=0.0, fit_to="run", earlier=(), seed=1):
    """`noise` is the model's own sd, over the targets'. `earlier` are batches from elsewhere."""
    given = {"name": "t", "model": "m:f", "targets": {"y": 1}, "priors": case.priors}
    priors = build_campaign(given | {"constraints": case.constraints}, Path(), "test").priors
    rng, sds = np.random.default_rng([seed, 99]), noise * np.array(case.sds)

    def model(theta):
        return rng.normal(np.column_stack(case.mean(*theta.T)), sds)

    journal = MemoryJournal(model, [(batch, model(batch.parameters)) for batch in earlier])
    problem = Problem.of(priors, normal_targets(case.observed, case.sds), fit_to=fit_to)
    batch_sets = default_batch_sets(sets)
    posterior = infer(problem, journal, method=method, sets=sets, batch_sets=batch_sets, seed=seed)
    return posterior, Evidence(problem, Runs.awaited(journal, sets_in(journal.batches())))


def exact(case, noise=0.0):
    """Draws from the prior, weighted by the likelihood; and the log evidence."""
    columns = np.array(case.draw(600_000, np.random.default_rng(0)), float)
    columns = columns[:, case.allows(*columns) & np.ones(columns.shape[1], bool)]
    sds = np.hypot(1, noise) * np.array(case.sds)
    logs = stats.norm.logpdf(case.observed, np.column_stack(case.mean(*columns)), sds).sum(axis=1)
    return columns.T, normalised(logs), np.log(np.exp(logs).mean())


def misses(compared, found, truth):
    """The worst error of a mean, in sds, and the least and greatest width in any direction."""
    means, covariances = [], []
    for draws, weights in (found, truth):
        values = np.array(compared(*draws.T), float)
        means.append(values @ weights)
        covariances.append(np.atleast_2d(np.cov(values, aweights=weights, bias=True)))
    widths = np.sqrt(linalg.eigh(*covariances, eigvals_only=True))
    shift = np.abs(means[0] - means[1]) / np.sqrt(np.diag(covariances[1]))
    return shift.max(), widths.min(), widths.max()


def assert_right(case, posterior, noise=0.0):
    *truth, log_evidence = exact(case, noise)
    shift, least, most = misses(case.compared, (posterior.draws, posterior.weights), truth)
    gap = posterior.diagnostics.get("log_evidence", np.nan) - log_evidence
    print(posterior.estimator, np.round([shift, least, most, gap], 2), warnings(posterior))
    assert np.all(case.allows(*posterior.draws.T))
    assert shift < 0.3 and 0.67 < least <= most < 1.5
    assert abs(gap) < 0.3 or (np.isnan(gap) and posterior.estimator == ABC_SMC)
    # With this many parameters, classic ends before its tolerance is small enough to be trusted.
    is_beyond_classic = posterior.estimator == ABC_SMC and case is CASES["mixed"]
    assert warnings(posterior) == {"too_wide"} if is_beyond_classic else posterior.trusted


def unconstrained_runs(case, purpose, count):
    return Batch(purpose, np.column_stack(case.draw(count, np.random.default_rng(5))).astype(float))


WAYS = {
    "exact": ("guided", 1500, 0),
    "noisy": ("guided", 2000, 1),
    "classic": ("classic", 50_000, 0),  # for its largest population, of 500
}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "way"), list(itertools.product(CASES, WAYS)))
def test_the_posterior_and_the_evidence_are_right(name, way):
    case, (method, sets, noise) = CASES[name], WAYS[way]
    posterior, evidence = fitted(case, method, sets, noise)
    assert np.all(case.allows(*evidence.runs.parameters.T))
    if (name, way) == ("intervals", "classic"):  # whose weights collapse, as it must then say
        assert "few_particles" in warnings(posterior)
    else:
        assert_right(case, posterior, noise)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["constrained", "mixed"])
def test_the_mean_is_fitted_under_constraints(name):
    assert_right(CASES[name], fitted(CASES[name], "guided", 2000, noise=2, fit_to="mean")[0])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["constrained", "mixed"])
@pytest.mark.parametrize(("purpose", "sets"), [("reused", 400), ("hint", 800)])
def test_runs_made_before_a_constraint_help_under_it(name, purpose, sets):
    case = CASES[name]
    earlier = [unconstrained_runs(case, purpose, 1000)]
    posterior, evidence = fitted(case, "guided", sets, earlier=earlier)
    is_allowed = case.allows(*evidence.runs.parameters.T)
    assert is_allowed[1000:].all() and (evidence.is_in_prior == is_allowed).all()
    assert_right(case, posterior)


@pytest.mark.slow
def test_stored_runs_alone_give_the_evidence_under_a_constraint():
    """It keeps a sixth of the prior, so that leaving it out would be 1.8 off."""
    case = CASES["constrained"]
    earlier = [unconstrained_runs(case, "reused", 4000)]
    assert_right(case, fitted(case, "guided", 0, earlier=earlier)[0])


@pytest.mark.slow
@pytest.mark.parametrize("sets", [0, 400])
def test_a_category_that_no_stored_run_had_needs_new_runs(sets):
    case = CASES["categorical"]
    runs = unconstrained_runs(case, "reused", 1500).parameters
    posterior, _ = fitted(case, "guided", sets, earlier=[Batch("reused", runs[runs[:, 0] != 2])])
    if sets:
        assert_right(case, posterior)
    else:
        assert not posterior.trusted and "none has k = y" in posterior.findings[0].text
