"""Small campaigns, written straight to storage."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from sqlalchemy import text

from calib.inference.records import Batch, Finding, Generation, Posterior
from calib.inputs.campaign import Campaign, ModelSource
from calib.model.records import ModelDescription
from calib.storage.database import open_database
from calib.storage.records import FinishedRun
from calib.storage.writing import claim
from priors import Prior
from targets import Label, Target

CASES = Label("cases", 2020, (("Sex", "F"),))
PEAK, DEATHS = Label("peak"), Label("deaths", "2020-03-01")

CAMPAIGN = Campaign(
    name="flu",
    model=ModelSource("file", "model.py:run"),
    priors=(Prior("beta", "uniform", 0, 1, unit="per day"), Prior("days", "gamma", mean=5, sd=1)),
    targets=(
        Target(*CASES, value=10, sd=2, source="Données 2020"),
        Target(*DEATHS, value=1, kind="poisson", role="validate"),
        Target(*PEAK, value=0.3, low=0.2, high=0.5),
    ),
    seed=2**100 + 1,
    simulations=8,
    fixed={"population": 1000},
)

POSTERIOR = Posterior(
    estimator="importance sampling",
    draws=np.array([[0.1, 5.0], [0.2, 6.0]]),
    weights=np.array([1 / 3, 2 / 3]),
    sets=np.array([0, 1]),
    ess=1.8,
    tolerance=np.zeros(2),
    check_sets=np.array([2, 3]),
    findings=(Finding("few", "Too few.", "distrust"),),
    diagnostics={"noise_share": [0.1, 0.2]},
)


@contextmanager
def writing(db, fingerprint="abc", default_batch_size=4, **changes):
    campaign = replace(CAMPAIGN, **changes)
    with (
        open_database(db, write=True) as database,
        claim(
            database, campaign, ModelDescription({}, {}, "", fingerprint), default_batch_size
        ) as writer,
    ):
        yield writer


def plan(writer, sets=4):
    parameters = np.random.default_rng(sets).random((sets, 2))
    seeds = range(100, 100 + sets * writer.campaign.replicates)
    return writer.start_batch(Batch("prior", parameters), seeds)


def success(number):
    outputs = {PEAK: number / 10, CASES: 10.0 + number, DEATHS: 1.0, Label("spare"): -number}
    return FinishedRun(number, outputs, 0.5)


def half_run(db, **changes):
    """Four runs planned: 0 and 2 succeeded, 1 failed, and 3 is pending."""
    with writing(db, **changes) as writer:
        plan(writer)
        writer.record([success(2), FinishedRun(1, None, 0.1, "ValueError: no"), success(0)])


def finished(db, **changes):
    with writing(db, **changes) as writer:
        writer.record([success(run.number) for run in plan(writer, 8)])
        writer.note_generation(0, Generation(np.inf, 4))
        writer.finish(POSTERIOR)


def read(db, name="flu"):
    with open_database(db) as database:
        return database.read(name)


def query(db, sql):
    with open_database(db) as database, database.backend.connect(write=False) as connection:
        return [tuple(row) for row in connection.execute(text(sql))]
