"""Finished campaigns of the cohort model, with posteriors that are set rather than inferred."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from calib.inference.records import Batch, Posterior
from calib.inputs.campaign import Campaign, ModelSource
from calib.model.outputs import flatten
from calib.model.records import ModelDescription
from calib.running.opening import describe
from calib.storage.database import open_database
from calib.storage.records import FinishedRun
from calib.storage.writing import claim
from priors import Prior
from targets import Target
from tests.calib.storage.making import query
from tests.calib.workflows.projection import cohort

HAZARDS = np.linspace(0.09, 0.11, 40)
INFECTED = Target("infected", value=0.095, sd=0.005)


def campaign_in(folder, function="model", module=cohort, **settings):
    file = Path(shutil.copy(module.__file__, folder)).name
    given = {
        "name": "first",
        "model": ModelSource("file", f"{file}:{function}", Path(folder)),
        "priors": (Prior("hazard", "uniform", 0.0, 1.0),),
        "targets": (INFECTED,),
        "seed": 1,
        "simulations": len(HAZARDS),
        "fixed": {"years": 1},
    }
    return Campaign(**given | settings)


def store(db, campaign, run, fingerprint, draws, *, real_runs=False, **more):
    """`run(number, params, seed)` gives outputs. Each draw is run once, as a check."""
    draws, names = np.reshape(draws, (len(draws), -1)), [prior.name for prior in campaign.priors]
    sets = np.arange(len(draws))
    model = ModelDescription({}, {}, "", fingerprint)
    with open_database(db, write=True) as database, claim(database, campaign, model, 40) as w:
        for number, values, seed in w.start_batch(Batch("check", draws), sets + 100):
            params = dict(zip(names, values, strict=True)) | campaign.fixed
            w.record([FinishedRun(number, flatten(run(number, params, seed)), 0.0)])
        w.finish(
            Posterior(
                estimator="importance sampling" if real_runs else "emulator",
                draws=draws,
                weights=np.full(len(draws), 1 / len(draws)),
                sets=sets if real_runs else None,
                ess=len(draws) if real_runs else None,
                tolerance=np.zeros(len(campaign.fitted_targets)),
                check_sets=sets,
                **{"findings": ()} | more,
            )
        )
    return db


def fitted(folder, function="model", db=None, *, real_runs=False, findings=(), **settings):
    module = settings.get("module", cohort)
    return store(
        db or str(folder / "calib.db"),
        campaign_in(folder, function, **settings),
        lambda _, params, seed: module.whole(params, seed),
        getattr(module, function).revision,
        HAZARDS,
        real_runs=real_runs,
        findings=findings,
    )


def finished(campaign, db, draws):
    """Any campaign, with its prior as its posterior, and no run made."""
    sample = np.random.default_rng(1).random((draws, len(campaign.priors)))
    outputs = {target.name: target.value for target in campaign.targets}
    campaign = replace(campaign, simulations=draws)
    fingerprint = describe(campaign.model).fingerprint
    return store(str(db), campaign, lambda *_: outputs, fingerprint, sample, real_runs=True)


def rows(db, table):
    return query(db, f"SELECT count(*) FROM {table}")[0][0]
