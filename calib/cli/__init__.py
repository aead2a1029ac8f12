"""The `calib` command. Each subcommand is a module here, imported only when it is chosen.

Once `calib.cli.list` is imported, `list` in this file is that module.
"""

import argparse
import contextlib
import importlib
import io
import os
import sys
from collections.abc import Sequence

from calib import __version__
from calib.errors import CalibError, InputError, harmless, suggestion

COMMANDS = {
    "run": "fit a campaign, or go on with one that was stopped",
    "ask": "write the runs that a fit wants now, to be made elsewhere",
    "tell": "store the results of those runs",
    "init": "write a campaign to edit",
    "check": "show a campaign's inputs as read, try its model, and estimate the cost",
    "models": "list the bundled models and campaigns, or describe one model",
    "simulate": "run a model without fitting",
    "import": "store a table of runs that were made elsewhere, to be reused",
    "list": "list the stored campaigns",
    "status": "show how far a campaign is",
    "summary": "show a campaign's posterior, fit and warnings",
    "compare": "show several campaigns side by side, and rank those with the same targets",
    "sensitivity": "show what rests on a prior, or on one output's targets, with no new runs",
    "delete": "remove a stored campaign",
    "verify": "refit to targets simulated from known parameters, and report coverage",
    "report": "write a campaign's results as one HTML page",
    "export": "write parameter sets or the posterior to a file",
    "project": "run scenarios from a campaign's posterior",
    "sweep": "run scenarios across ranges of parameters, and fit meta-models to them",
}

_INTERRUPTED, _BROKEN_PIPE = 130, 141  # as shells report death by SIGINT and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a narrow code page must not stop us
    try:
        _dispatch(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes again on exit, and would complain of the same pipe.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (CalibError, OSError) as error:
        print(harmless(f"calib: {error}"), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("\ncalib: interrupted", file=sys.stderr)
        return _INTERRUPTED
    return 0


def _dispatch(words: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="calib",
        description="Bayesian calibration of epidemic simulators.",
        epilog="To begin: calib init first && calib run first/campaign.toml",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"calib {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    parsers = {
        name: choices.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        for name, purpose in COMMANDS.items()
    }
    chosen = words[0] if words else "--help"
    if chosen.startswith("-"):
        parser.parse_args([chosen])  # prints the help, the version or the usage, and exits
    if chosen not in COMMANDS:
        raise InputError(
            f'there is no command "{chosen}".{suggestion(chosen, COMMANDS)} See calib --help.'
        )
    command = importlib.import_module(f"calib.cli.{chosen}")
    command.add_arguments(parsers[chosen])
    command.run(parsers[chosen].parse_args(words[1:]))
