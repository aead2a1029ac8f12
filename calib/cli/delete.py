"""`calib delete`: remove a stored campaign, after asking."""

import argparse
import sys

from calib.cli import options
from calib.errors import CalibError, InputError
from calib.storage.database import open_database
from calib.storage.projection_store import delete_projection
from calib.wording import count, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a campaign that `calib list` shows")
    parser.add_argument("-y", "--yes", action="store_true", help="do not ask first")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--projection", metavar="P", help="remove only this projection")
    which.add_argument(
        "--projections",
        action="store_true",
        help="remove only its projections and saved burn-ins, and keep the fit",
    )
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    if args.projection is not None:
        _delete_projection(args)
        return
    with open_database(args.db) as database:
        progress = database.progress(args.name)
        projections, states = database.deletable(args.name)
        projected = f"{count(projections, 'projection')} and {count(states, 'saved state')}"
        what = f'"{printable(args.name)}" and its {count(progress.finished, "simulation")}'
        if args.projections:
            what = f'the {projected} of "{printable(args.name)}"'
        elif projections or states:
            what += f", {projected}"
        what += f" from {database.location}"
        if progress.status == "running":
            raise InputError(f'The campaign "{args.name}" is running. Stop it before deleting it.')
        if not args.yes:
            _confirm(f"Delete {what}? This cannot be undone. [y/N] ")
        database.delete(args.name, only_projections=args.projections)
    if args.json:
        fit = {} if args.projections else {"deleted": args.name, "simulations": progress.finished}
        options.print_json(fit | {"projections": projections, "saved_states": states})
    else:
        print(f"Deleted {what}.")


def _delete_projection(args: argparse.Namespace) -> None:
    what = f'the projection "{printable(args.projection)}" of "{printable(args.name)}"'

    def confirm() -> None:
        if not args.yes:
            _confirm(f"Delete {what}? This cannot be undone. [y/N] ")

    runs = delete_projection(args.name, args.projection, args.db, confirm)
    if args.json:
        options.print_json({"projection": args.projection, "simulations": runs})
    else:
        print(f"Deleted {what}, and the {count(runs, 'run')} that only it used.")


def _confirm(question: str) -> None:
    print(question, end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not answer:
        print(file=sys.stderr)
        raise InputError("There was no answer, so nothing was deleted. Add --yes to go ahead.")
    if answer.strip().lower() not in ("y", "yes"):
        raise CalibError("Nothing was deleted.")
