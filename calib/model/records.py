"""What passes between a campaign and the processes that run its model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from calib.model.outputs import Outputs

_LONGEST_HEADLINE = 200


class Job(NamedTuple):
    number: int  # lower numbers run first
    params: dict[str, Any]
    seed: int
    # Only for a model that can restart:
    state: bytes | None = None  # an .npz archive to go on from
    later: tuple[dict[str, Any], ...] = ()  # the parameters of each further stretch
    totals: tuple[str, ...] = ()  # the outputs to add up over the stretches
    saves: bool = False  # whether to send back the last state
    is_retry: bool = False  # if it fails again, its process is not used for another


class Seat(NamedTuple):
    """A worker, which outlasts its processes."""

    place: str  # as it is named to the user
    number: int = 0  # among those of one Dask worker


class Outcome(NamedTuple):
    number: int
    outputs: Outputs | None  # None if the run failed
    seconds: float  # without compilation
    error: str | None = None
    malformed: bool = False  # the model answered, but not with labelled numbers
    state: bytes | None = None
    seat: Seat = Seat("")
    process: int = 0  # counts those of its seat
    warning: str = ""  # the first that the model meant for its user


def headline(message: str) -> str:
    """One line. A traceback ends with its cause; a dead program's is among its last words."""
    lines = [line.strip() for line in message.splitlines() if line.strip()] or ["no message"]
    first, *rest = lines
    line = lines[-1] if first.startswith("Traceback") else " ".join([first, *rest[-2:]])
    return line if len(line) <= _LONGEST_HEADLINE else line[:_LONGEST_HEADLINE] + "..."


def first_failure(jobs: Sequence[Job], failure: Outcome) -> str:
    """With all that it takes to repeat it. The jobs are numbered by position."""
    job = jobs[failure.number]
    return f"The first had the seed {job.seed} and the parameters {job.params}:\n{failure.error}"


@dataclass(frozen=True)
class ModelDescription:
    """What a model says of itself. `parameters` and `outputs` are empty if it declares none."""

    # name -> whichever of default, unit, source, basis, low and high are declared
    parameters: dict[str, dict[str, Any]]
    outputs: dict[str, str]
    description: str
    fingerprint: str
    files: tuple[Path, ...] = ()  # the user's own, which a cluster's workers need
    restarts: bool = False  # whether it has `advance`
    projection: dict[str, Any] = field(default_factory=dict)  # see calib.inputs.outcomes
    code: str = ""  # a hash that heeds neither its revision nor the names of its files


@dataclass(frozen=True)
class Recipe:
    """How a worker gets its model. Unlike a ModelSource, it needs nothing else of the project."""

    kind: str
    name: str  # as the user wrote it
    reference: str  # "file.py:function" or "package.module:function"
    folder: Path  # the worker's working folder
    command: tuple[str, ...] = ()
    pickled: bytes = field(default=b"", repr=False)  # a callable, from this user's own process
    import_path: tuple[Path, ...] = ()  # searched before the worker's own
    timeout_seconds: float | None = None
