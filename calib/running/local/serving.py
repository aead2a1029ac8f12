"""The inside of a worker process: load the model, then run jobs until the pipe closes.

Nothing here may import `priors`, `targets` or `simulator`, since the user's own files may have
those names, nor any heavy library, since a machine may hold many workers.
"""

import faulthandler
import functools
import importlib
import itertools
import os
import random
import shutil
import sys
import threading
import time
import traceback
import warnings
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

import psutil

from calib.errors import CalibError
from calib.model import restarts
from calib.model.command import ProgramFailed, ProgramKilled, ProgramUnusable
from calib.model.compiling import Compilation
from calib.model.import_hook import when_imported
from calib.model.loading import Model, load
from calib.model.outputs import MalformedOutput, OutputLabel, flatten
from calib.model.records import Job, Outcome
from calib.running.local import messages
from calib.running.local.messages import Says

MESSAGE_CHARACTERS = 8000
LEAK_BYTES = 200_000_000  # beyond twice the memory that a process had after its first run

Say = Callable[[Says, Any], None]


def main() -> None:
    requests, say = _private_pipes()
    faulthandler.enable()
    with suppress(EOFError, BrokenPipeError):
        _serve(requests, say)
    os._exit(0)  # without waiting for any threads that the model left


def _private_pipes() -> tuple[IO[bytes], Say]:
    """Take the standard pipes for ourselves, so that not even compiled code can disturb them."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    turn, pid = threading.Lock(), os.getpid()

    def say(what: Says, value: Any) -> None:
        if os.getpid() == pid:  # not from a copy that the model forked
            with turn:
                messages.send(answers, (what, value))

    return requests, say


def _serve(requests: IO[bytes], say: Say) -> None:
    recipe = messages.receive(requests)
    compilation = Compilation(functools.partial(say, Says.COMPILING))
    seeds, warned = _GlobalSeeds(), _FirstWarning()
    try:
        model, description = load(recipe)
    except BaseException as error:
        cause = str(error) if isinstance(error, CalibError) else f"\n{_traceback(error)}"
        say(Says.UNUSABLE, f"The model {recipe.name} cannot be loaded: {cause}")
        return
    say(Says.LOADED, description)
    home, scratch = os.getcwd(), os.environ[messages.SCRATCH]
    process, most_bytes = psutil.Process(), 0
    labels: list[OutputLabel] = []
    for turn in itertools.count():
        job = messages.receive(requests)
        seeds.set(job.seed)
        say(Says.STARTED, None)
        try:
            with _own_folder(scratch, turn, home):
                outcome = _run(model, job, compilation)._replace(warning=warned.taken())
            held = process.memory_info().rss
            if held > (most_bytes := most_bytes or 2 * held + LEAK_BYTES):
                say(Says.SWOLLEN, None)
            if outcome.outputs is not None and labels != (labels := list(outcome.outputs)):
                say(Says.LABELS, labels)
            values = None if outcome.outputs is None else array("d", outcome.outputs.values())
            outcome = outcome._replace(outputs=None)
            say(Says.FINISHED, (outcome, values))
        except ProgramKilled as killed:
            say(Says.KILLED, killed.status)
        except ProgramUnusable as error:
            say(Says.UNUSABLE, f"The model {recipe.name} cannot be run: {error}")


@contextmanager
def _own_folder(scratch: str, turn: int, home: str) -> Iterator[None]:
    """Afterwards we are back at home, wherever the model went."""
    last, folder = (os.path.join(scratch, str(each)) for each in (turn - 1, turn))
    with suppress(OSError):
        if not os.listdir(last):
            os.rename(last, folder)  # making a new one can take milliseconds
    os.makedirs(folder, exist_ok=True)
    os.environ[messages.SCRATCH] = folder
    try:
        yield
    finally:
        os.chdir(home)
        with suppress(OSError):
            if os.listdir(folder):
                shutil.rmtree(folder, ignore_errors=True)


def _run(model: Model, job: Job, compilation: Compilation) -> Outcome:
    started = time.perf_counter() - compilation.seconds

    def seconds() -> float:
        return time.perf_counter() - compilation.seconds - started

    try:
        if job.state or job.saves:
            outputs, state = restarts.advance(model, job)
            return Outcome(job.number, outputs, seconds(), state=state)
        answer = model(job.params, job.seed)
        took = seconds()
        return Outcome(job.number, flatten(answer), took)
    except MalformedOutput as error:
        return Outcome(job.number, None, seconds(), str(error), malformed=True)
    except ProgramFailed as error:
        return Outcome(job.number, None, seconds(), str(error))
    except (ProgramKilled, ProgramUnusable):
        raise
    except BaseException as error:  # sys.exit() too
        return Outcome(job.number, None, seconds(), _traceback(error))


def _traceback(error: BaseException) -> str:
    """The model's own frames, without ours."""
    report = traceback.TracebackException.from_exception(error)
    ours = (
        __file__,
        os.path.dirname(restarts.__file__) + os.sep,
        "<frozen importlib",
        importlib.__file__,
    )
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    text, half = "".join(report.format()).strip(), MESSAGE_CHARACTERS // 2
    return text if len(text) <= MESSAGE_CHARACTERS else f"{text[:half]}\n...\n{text[-half:]}"


class _GlobalSeeds:
    """Makes a model repeatable even if it ignores its seed and uses the global generators."""

    def __init__(self) -> None:
        self._numpy_random: Any = None
        self.set(0)  # for what a model draws as it is imported
        when_imported("numpy.random", self._adopt)

    def set(self, seed: int) -> None:
        self._seed = seed
        random.seed(seed)
        if self._numpy_random:
            self._numpy_random.seed(seed)

    def _adopt(self, numpy_random: Any) -> None:
        self._numpy_random = numpy_random
        numpy_random.seed(self._seed)


class _FirstWarning:
    """Keeps a plain `warnings.warn`, since what a model prints during a fit is dropped."""

    def __init__(self) -> None:
        self._text = ""
        self._show, warnings.showwarning = warnings.showwarning, self._note

    def taken(self) -> str:
        text, self._text = self._text, ""
        return text

    def _note(self, message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is UserWarning:
            self._text = self._text or str(message)[:MESSAGE_CHARACTERS]
        self._show(message, category, *place, **more)
