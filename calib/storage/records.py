"""A campaign as it is read back from the database."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from calib.inference.records import Floats, Integers, Posterior
from priors import Prior
from targets import Label, Target


@dataclass(frozen=True)
class Runs:
    """Finished model runs, failed ones too, in order of their number."""

    numbers: Integers  # run n belongs to parameter set n // replicates
    generations: Integers
    seeds: Integers
    seconds: Floats
    parameters: Floats  # (runs, priors)
    labels: tuple[Label, ...]  # of every output that the model gave
    outputs: Floats  # (runs, labels), NaN where a run failed or lacks that output
    target_outputs: Floats  # (runs, targets): the outputs that meet the targets, held out too
    failures: dict[int, str]  # run number -> message


@dataclass(frozen=True)
class GenerationProgress:
    purpose: Literal["prior", "search", "check"]
    epsilon: float | None
    planned: int  # model runs
    finished: int  # failed ones included
    failed: int
    started: datetime


@dataclass(frozen=True)
class StoredCampaign:
    name: str
    description: str
    status: Literal["running", "stopped", "done"]
    model: str
    model_fingerprint: str
    priors: tuple[Prior, ...]
    targets: tuple[Target, ...]
    fixed: dict[str, Any]
    seed: int
    budget: int
    method: str
    batch_size: int
    replicates: int
    versions: dict[str, str]  # calib, Python and libraries
    created: datetime
    wall_seconds: float  # summed over every `calib run`
    generations: tuple[GenerationProgress, ...]
    posterior: Posterior | None  # None until the budget is spent
    runs: Runs
