"""What is handed to the database, and a campaign as it is read back."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from calib.inference.records import Finding, Floats, Generation, Integers, Posterior
from calib.inputs.earlier import Account, Maker, Part
from calib.inputs.stage import Origin, Stage
from calib.inputs.tables.labels import plain_name
from calib.methods import FIT_TO
from calib.model.outputs import Outputs
from priors import JointPrior
from targets import Label, Target

Status = Literal["running", "stopped", "done", "imported"]
NO_SEED = -(2**63)  # of an imported run that came without one


class PlannedRun(NamedTuple):
    number: int
    parameters: tuple[float, ...]  # in the order of the priors
    seed: int


class FinishedRun(NamedTuple):
    number: int
    outputs: Mapping[Any, float] | None  # by (name, time, strata); not stored if the run failed
    seconds: float
    error: str | None = None


def spelt_as(outputs: Iterable[str], names: Collection[str] | None) -> set[str]:
    """The names of outputs that a target with one of these names could meet; or all."""
    plain = set(map(plain_name, names or ()))
    return {name for name in outputs if names is None or plain_name(name) in plain}


class OutputTable(NamedTuple):
    numbers: Integers  # of runs, in order
    labels: tuple[Label, ...]
    values: Floats  # (runs, labels), NaN where a run failed or lacks that output
    left_out: int = 0  # labels that too few runs gave

    def part(self, numbers: Integers, names: Collection[str] | None) -> "OutputTable":
        wanted = spelt_as({label.name for label in self.labels}, names)
        kept = [i for i, label in enumerate(self.labels) if label.name in wanted]
        values = self.values[np.searchsorted(self.numbers, numbers)][:, kept]
        return OutputTable(numbers, tuple(self.labels[i] for i in kept), values, self.left_out)


# For these runs, in order, the outputs with these names, or all.
ReadOutputs = Callable[[Integers, Collection[str] | None], OutputTable]


class Provenance(NamedTuple):
    """Of a run that was taken from elsewhere."""

    maker: Maker
    run: int  # its number there
    values: list[Any]  # of the maker's parameters


@dataclass(frozen=True)
class StoredRuns:
    """Finished model runs, failed ones too, in order of their number.

    Those that are reused as evidence have numbers below 0, and the batch -1. Hints are not here.
    """

    numbers: Integers  # run n belongs to parameter set n // replicates
    batches: Integers
    seeds: Integers
    seconds: Floats
    parameters: Floats  # (runs, priors)
    target_outputs: Floats  # (runs, targets): the outputs that meet the targets, held out too
    failures: dict[int, str]  # run number -> message
    read_outputs: ReadOutputs = field(repr=False)  # the others, which may be very many
    provenance: dict[int, Provenance] = field(default_factory=dict, repr=False)  # by run number

    @property
    def own(self) -> "StoredRuns":
        """Those that the campaign made itself."""
        first = int(np.searchsorted(self.numbers, 0))
        arrays: Any = {
            name: v[first:] for name, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        failures = {number: text for number, text in self.failures.items() if number >= 0}
        return replace(self, **arrays, failures=failures, provenance={})

    def seed(self, row: int) -> int | None:
        return None if self.seeds[row] == NO_SEED else int(self.seeds[row])

    def outputs(self, names: Collection[str] | None = None) -> OutputTable:
        return self.read_outputs(self.numbers, names)


@dataclass(frozen=True)
class BatchProgress:
    purpose: Literal["prior", "search", "check", "imported"]
    epsilon: float | None
    planned: int  # model runs
    finished: int  # failed ones included
    failed: int
    started: datetime


@dataclass(frozen=True)
class Progress:
    """How far a campaign is. Reading it loads no run's numbers."""

    name: str
    status: Status
    model: str
    method: str
    budget: int
    created: datetime
    updated: datetime
    wall_seconds: float
    runs_per_second: float | None  # in the latest `calib run`, if that has finished any
    batches: tuple[BatchProgress, ...]
    last_failure: str | None
    reuse: Account = field(default_factory=Account)

    @property
    def finished(self) -> int:
        return sum(batch.finished for batch in self.batches)

    @property
    def failed(self) -> int:
        return sum(batch.failed for batch in self.batches)

    @property
    def seconds_left(self) -> float | None:
        if self.status != "running" or not self.runs_per_second:
            return None
        return (self.budget - self.finished) / self.runs_per_second


class ModelPlace(NamedTuple):
    """How the model was last run, so that a projection can run it again."""

    kind: str = "callable"
    folder: str = "."  # relative to the database's folder, if it lies within that
    timeout_seconds: float | None = None
    # calib 0.1.0 stored neither of these.
    code: str = ""  # a hash, whatever the model's revision and the names of its files
    inputs: Sequence[str] = ()  # the campaign's files and the model's, relative as the folder is


class Mark(NamedTuple):
    """A target, at its place on a series."""

    series: str
    time: int | float | str
    value: float
    low: float
    high: float
    held_out: bool


@dataclass(frozen=True)
class ProjectionPlan:
    """What was asked for, and which stored runs answer it."""

    name: str
    budget: int  # of the posterior that it is from
    years: float | None  # None if the model was run whole, for its usual length
    restarts: bool
    draws: int
    closest: int | None  # the replicates that its one start was the closest of
    declared: dict[str, Any]  # the model's `projection`
    scenarios: dict[str, list[Any]]  # each a list of (start in years, values); the reference too
    origins: list[str]  # each draw's burn-in in the first stage; weightless draws are left out
    weights: list[float]
    runs: dict[str, list[str]]  # by scenario, the key of each draw's run
    findings: tuple[Finding, ...]
    # The plans of calib 0.1.0 have none of the following.
    fitted: list[str] = field(default_factory=list)  # the parameters of every stage
    uninformed: list[str] = field(default_factory=list)  # those that stayed close to their priors
    # By draw: the own value of each fitted or changed parameter; and, under `cell_name`, what a
    # relative or uncertain cell came to, and the number drawn for an uncertain one.
    own: dict[str, list[Any]] = field(default_factory=dict)
    adjusted: dict[str, list[float]] = field(default_factory=dict)
    drawn: dict[str, list[float]] = field(default_factory=dict)
    past: list[list[str]] = field(default_factory=list)  # the keys of each draw's burn-ins
    marks: list[Mark] = field(default_factory=list)
    table: str = ""  # the path of the scenarios' file, if any
    # By draw: each derived value at the draw's own parameters, and at each scenario's last ones.
    own_derived: dict[str, list[float]] = field(default_factory=dict)
    derived: dict[str, dict[str, list[float]]] = field(default_factory=dict)


def cell_name(parameter: str, cell: object) -> str:
    return f"{parameter} = {cell}"


class StoredProjection(NamedTuple):
    plan: ProjectionPlan
    outputs: Mapping[str, Outputs]  # by key; a run that failed has none


@dataclass(frozen=True)
class StoredCampaign:
    name: str
    description: str
    status: Status
    model: str
    model_fingerprint: str
    priors: JointPrior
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
    batches: tuple[BatchProgress, ...]
    posterior: Posterior | None  # None until the budget is spent
    runs: StoredRuns
    fit_to: str = FIT_TO[0]
    unpassed: tuple[str, ...] = ()  # the priors that the model is not given
    model_place: ModelPlace = field(default_factory=ModelPlace)
    database_folder: Path = Path()
    stage: Stage | None = None
    projections: tuple[StoredProjection, ...] = ()
    generations: tuple[Generation, ...] = ()  # none if it was fitted by calib 0.1.0
    reuse: Account = field(default_factory=Account)
    hints: tuple[Part, ...] = ()  # which are not among its `runs`

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", JointPrior(self.priors))

    def origin_of(self, run: int) -> Origin | None:
        """In a stage, the earlier draw that a run started from."""
        replicates = self.replicates
        if found := self.runs.provenance.get(run):
            run, replicates = found.run, found.maker.replicates
        return self.stage.origin_of(run // replicates) if self.stage else None
