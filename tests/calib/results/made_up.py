"""Stored campaigns built by hand, whose right summaries are known."""

import dataclasses
from datetime import UTC, datetime

import numpy as np

from calib.inference.records import Posterior
from calib.results.posterior.result import Result
from calib.storage.records import BatchProgress, OutputTable, StoredCampaign, StoredRuns
from priors import Prior
from targets import Target

PRIORS = (Prior("a", "uniform", 0, 1), Prior("b", "loguniform", 0.1, 10))
TARGETS = (Target("x", value=0.8, sd=0.05), Target("y", value=0.8, sd=0.2, role="validate"))
PRIOR_SETS, CHECK_SETS = 200, 40


def campaign(priors=PRIORS, targets=TARGETS, *, replicates=1, failures=(), **changes):
    """Each output is its target's centre, scaled by a/0.8, with a little noise.

    The first parameter, a, is evenly spaced over its prior. Nine tenths of the weight is on the
    set with a near 0.8, and the rest is spread over all sets: ignoring weights would give 0.5.
    """
    rng = np.random.default_rng(0)
    shares = rng.random((PRIOR_SETS, len(priors)))
    shares[:, 0] = (np.arange(PRIOR_SETS) + 0.5) / PRIOR_SETS
    failures = dict(failures)
    weights = np.full(PRIOR_SETS, 0.1 / PRIOR_SETS)
    weights[160] += 0.9
    weights[[run // replicates for run in failures if run < PRIOR_SETS * replicates]] = 0
    weights /= weights.sum()
    shares = np.vstack([shares, np.tile(shares[160], (CHECK_SETS, 1))])
    sets = np.column_stack([prior.quantile(p) for prior, p in zip(priors, shares.T, strict=True)])

    count = len(sets) * replicates
    scale = np.repeat(shares[:, :1], replicates, axis=0) / 0.8
    outputs = [t.centre for t in targets] * (scale + rng.normal(0, 0.02, (count, len(targets))))
    outputs[list(failures)] = np.nan
    runs = StoredRuns(
        numbers=np.arange(count),
        batches=(np.arange(count) >= PRIOR_SETS * replicates).astype(int),
        seeds=rng.integers(2**31, size=count),
        seconds=np.full(count, 0.5),
        parameters=np.repeat(sets, replicates, axis=0),
        target_outputs=outputs,
        failures=failures,
        read_outputs=OutputTable(np.arange(count), tuple(t.label for t in targets), outputs).part,
    )
    kept = np.flatnonzero(weights)
    posterior = Posterior(
        estimator="importance sampling",
        draws=sets[kept],
        weights=weights[kept],
        sets=kept,
        ess=1 / (weights**2).sum(),
        tolerance=np.zeros(sum(target.role == "fit" for target in targets)),
        check_sets=PRIOR_SETS + np.arange(CHECK_SETS),
    )
    begun = datetime(2026, 1, 1, tzinfo=UTC)
    batches = tuple(
        BatchProgress(purpose, None, size * replicates, size * replicates, 0, begun)
        for purpose, size in (("prior", PRIOR_SETS), ("check", CHECK_SETS))
    )
    stored = StoredCampaign(
        name="made-up",
        description="A campaign with a known answer.",
        status="done",
        model="model.py:run",
        model_fingerprint="abc123",
        priors=tuple(priors),
        targets=tuple(targets),
        fixed={},
        seed=1,
        budget=count,
        method="guided",
        batch_size=100,
        replicates=replicates,
        versions={"calib": "0.1.0"},
        created=begun,
        wall_seconds=130.0,
        batches=batches,
        posterior=posterior,
        runs=runs,
    )
    return dataclasses.replace(stored, **changes)


def result(*args, **options):
    return Result(campaign(*args, **options))


def with_posterior(stored, **changes):
    return dataclasses.replace(stored, posterior=dataclasses.replace(stored.posterior, **changes))


def from_emulator(stored):
    rng = np.random.default_rng(1)
    scores = rng.normal(0.8, 0.3, (2000, len(stored.priors)))
    draws = np.column_stack([p.from_score(z) for p, z in zip(stored.priors, scores.T, strict=True)])
    return with_posterior(
        stored,
        estimator="emulator",
        draws=draws,
        weights=np.full(2000, 1 / 2000),
        sets=None,
        ess=None,
        diagnostics={"emulator_coverage": 0.88},
    )


def unfinished(stored, rows):
    """As it was when only these runs had finished."""
    runs, rows = stored.runs, np.array(rows, dtype=int)
    arrays = {k: v[rows] for k, v in vars(runs).items() if isinstance(v, np.ndarray)}
    failures = {run: text for run, text in runs.failures.items() if run in rows}
    first = dataclasses.replace(stored.batches[0], finished=len(rows), failed=len(failures))
    return dataclasses.replace(
        stored,
        status="stopped",
        posterior=None,
        batches=(first,),
        runs=dataclasses.replace(runs, **arrays, failures=failures),
    )
