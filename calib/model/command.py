"""An external program as a model: JSON goes to its standard input, and comes from its output."""

import json
import os
import shutil
import subprocess
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from calib import processes
from calib.errors import CalibError
from calib.model.outputs import MalformedOutput

OUTPUT_BYTES = 20_000_000


class ProgramFailed(Exception):
    """The run failed, by the program's own doing."""


class ProgramKilled(Exception):
    """The program was ended from outside."""

    def __init__(self, status: int) -> None:
        self.status = status


class ProgramUnusable(CalibError):
    """No run of this program can be trusted."""


class Program:
    """It runs in its worker's folder and process group, and so ends when that is ended."""

    def __init__(self, command: Sequence[str], scripts: Sequence[Path]) -> None:
        found = shutil.which(command[0]) or shutil.which(os.path.join(os.curdir, command[0]))
        if found is None:
            cause = "is not executable." if os.path.exists(command[0]) else _not_found(command[0])
            raise ProgramUnusable(f'the program "{command[0]}" {cause}')
        self._command = [os.path.abspath(found), *command[1:]]
        self._scripts = {script: (_stamp(script), hash(script.read_bytes())) for script in scripts}

    def __call__(self, params: Mapping[str, Any], seed: int) -> Any:
        self._refuse_edits()
        pipe, (heard, said) = subprocess.PIPE, os.pipe()
        with open(heard, "rb", 0) as output, open(said, "wb", 0) as our_end:
            try:
                process = subprocess.Popen(self._command, stdin=pipe, stdout=our_end, stderr=pipe)
            except OSError as error:
                cause = f"{self._command[0]} did not start: {error.strerror}."
                raise ProgramUnusable(cause) from None
            assert process.stdin and process.stderr
            printed = processes.Tail(process.stderr, echo=True)
            request = json.dumps({"params": params, "seed": seed}).encode() + b"\n"
            threading.Thread(target=_write, args=(process.stdin, request), daemon=True).start()
            answer = _output(process, output, our_end)
        if processes.was_killed(status := process.wait()):
            raise ProgramKilled(status)
        if status or not answer.strip():
            how = processes.fate(status) + ("" if status else " without an answer")
            words = printed.text() or answer[-processes.TAIL_BYTES :].decode(errors="replace")
            raise ProgramFailed(f"The program {how}.\n{words}".strip())
        return _parsed(answer)

    def _refuse_edits(self) -> None:
        """Each run reads the scripts afresh, so an edit would mix two models in one campaign."""
        for script, (stamp, content) in self._scripts.items():
            if (now := _stamp(script)) != stamp and not (
                now and hash(script.read_bytes()) == content
            ):
                raise ProgramUnusable(
                    f"{script} has changed since this run began. Put it back, and run again."
                )


def _not_found(program: str) -> str:
    cure = "was not found. Add its folder to PATH, or give its whole path in the command"
    if os.name == "nt" and program.lower().startswith("rscript"):  # R's installer leaves PATH alone
        found = sorted(Path(os.environ.get("PROGRAMFILES", "")).glob("R/*/bin/Rscript.exe"))
        path = found[-1].as_posix() if found else "C:/Program Files/R/R-4.5.1/bin/Rscript.exe"
        return f'{cure}, such as "{path}".'
    return f"{cure}."


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _write(pipe: IO[bytes], request: bytes) -> None:
    with suppress(OSError), pipe:  # a program need not read its input
        pipe.write(request)


def _output(process: "subprocess.Popen[bytes]", pipe: IO[bytes], our_end: IO[bytes]) -> bytes:
    """Up to the program's exit, which we mark, since a child of its may keep the pipe open."""
    mark, answer = os.urandom(16), bytearray()

    def mark_exit() -> None:
        process.wait()
        _write(our_end, mark)

    marker = threading.Thread(target=mark_exit, daemon=True)
    marker.start()
    try:
        while chunk := pipe.read(65536):
            answer += chunk
            if (end := answer.find(mark, -len(chunk) - len(mark))) >= 0:
                if answer[:end].strip() or process.returncode:
                    return bytes(answer[:end])
                del answer[: end + len(mark)]  # a launcher, whose child may yet answer
            if len(answer) > OUTPUT_BYTES:
                processes.end_tree(process.pid)
                raise MalformedOutput(
                    f"The program's output is over the limit of {OUTPUT_BYTES // 10**6} MB."
                )
        return bytes(answer)
    finally:
        pipe.close()
        marker.join()


def _parsed(answer: bytes) -> Any:
    """The JSON object that ends the output. Many programs print a banner or a log before it."""
    text = answer.decode("utf-8-sig", errors="replace").strip()
    for candidate in (text, text[text.rfind("\n{") + 1 :]):
        with suppress(json.JSONDecodeError, RecursionError):
            return json.loads(candidate, object_pairs_hook=_without_repeats)
    raise MalformedOutput(
        f"The program's output does not end in a JSON object: {text[-300:].strip()!r}. "
        "Write anything else to standard error."
    )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for name, value in pairs:
        if name in named:
            raise MalformedOutput(f'The program\'s output has "{name}" twice.')
        named[name] = value
    return named
