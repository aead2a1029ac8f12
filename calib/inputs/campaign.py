"""A campaign as it stands once its inputs are read and checked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from calib.inputs.earlier import Earlier
from calib.inputs.stage import Stage
from calib.inputs.tables.hints import Hints
from calib.methods import DEFAULT_METHOD, FIT_TO
from priors import JointPrior
from targets import Target
from targets.label import Strata, Time


@dataclass(frozen=True)
class ModelSource:
    """Where a model is to be found. Holding one imports and runs nothing."""

    kind: Literal["builtin", "file", "module", "command", "callable", "none"]
    reference: str  # "atlanta", "model.py:run", "package.module:run", or a name to show
    folder: Path | None = None  # what a file or a command is relative to
    command: tuple[str, ...] = ()
    function: Callable[..., Any] | None = None


NO_MODEL = ModelSource("none", "(run elsewhere)")  # of a campaign that is only asked and told


class OtherTime(NamedTuple):
    """A row's time as it was written, for a model that labels its outputs in that way."""

    time: Time
    spare: Strata = ()  # the cells that are then no part of the time, such as a week beside a year


@dataclass(frozen=True)
class TargetRow:
    """Where a target was read, and its cells in columns that the model may yet name as strata."""

    table: str
    number: int
    spare: tuple[tuple[str, str], ...] = ()  # (heading, label)
    other_times: tuple[OtherTime, ...] = ()
    hints: Hints = field(default_factory=Hints, compare=False, repr=False)
    lacks_error: bool = False  # and nothing says that it is meant to be exact

    def __str__(self) -> str:
        return f"{self.table}, row {self.number}"


class Pilot(NamedTuple):
    """A cheaper version of the model, whose runs are made first and taken as hints."""

    simulations: int
    fixed: dict[str, Any]  # in place of the campaign's values of those names
    model: ModelSource | None = None  # if it is not the campaign's


@dataclass(frozen=True)
class Campaign:
    name: str
    model: ModelSource
    priors: JointPrior  # with its constraints and derived values
    targets: tuple[Target, ...]  # fitted and held out, in the order read
    seed: int
    simulations: int  # the budget, in model runs
    method: str = DEFAULT_METHOD
    fit_to: str = FIT_TO[0]
    unpassed: tuple[str, ...] = ()  # the priors of errors, less those that the model declares
    batch_size: int | None = None  # model runs in a batch
    replicates: int = 1
    timeout_seconds: float | None = None
    after: tuple[str, ...] = ()  # it follows the first of these campaigns that is stored
    stage: Stage | None = None  # what it takes from that one, once the database has been read
    reuse: tuple[str, ...] = ()  # the stored campaigns whose runs it takes
    pilot: Pilot | None = None
    earlier: Earlier | None = field(default=None, compare=False)  # those runs, once they are stored
    fixed: dict[str, Any] = field(default_factory=dict)
    description: str = ""  # the author's words, shown with the results
    notices: tuple[str, ...] = ()  # skipped rows and unused columns
    files: tuple[Path, ...] = field(default=(), compare=False)  # that it was read from
    # For messages, and empty if there was no table: where each prior and each target was read.
    prior_rows: tuple[str, ...] = ()
    target_rows: tuple[TargetRow, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", JointPrior(self.priors))

    @property
    def sets(self) -> int:
        """The budget, in parameter sets."""
        return self.simulations // self.replicates

    @property
    def stream_seed(self) -> int:
        """What its proposals and its runs' seeds follow from."""
        return self.earlier.account.seed if self.earlier else self.seed

    @property
    def fitted_targets(self) -> tuple[Target, ...]:
        return tuple(target for target in self.targets if target.role == "fit")
