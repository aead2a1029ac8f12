"""`calib init`: write a campaign that runs as it stands, for the user to edit."""

import argparse
import json
import re
import tomllib
from pathlib import Path

from calib.cli.options import command_line
from calib.errors import InputError, suggestion
from calib.inputs.reading import bundled_campaigns

_STARTER = Path(__file__).parents[1] / "starter"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where to write the files")
    parser.add_argument(
        "--from",
        dest="bundled",
        metavar="BUNDLED",
        help="copy a campaign that `calib models` lists, in place of the small SIR example",
    )


def run(args: argparse.Namespace) -> None:
    folder: Path = args.folder
    if args.bundled is None:
        files = _copy_of(_STARTER / "campaign.toml", folder)
        files["model.py"] = (_STARTER / "model.py").read_text("utf-8")
    else:
        files = _copy_of(_bundled(args.bundled), folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give the name of a folder.")
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    campaign = str(folder / "campaign.toml")
    print(f"Wrote {', '.join(files)} in {folder}. Next:")
    print(f"  {command_line('check', campaign)}\n  {command_line('run', campaign)}")


def _bundled(name: str) -> Path:
    bundled = bundled_campaigns()
    if name not in bundled:
        raise InputError(
            f'there is no bundled campaign "{name}".{suggestion(name, bundled)} '
            f"They are {', '.join(bundled)}."
        )
    return bundled[name]


def _copy_of(original: Path, folder: Path) -> dict[str, str]:
    """The campaign's three files by name. It is edited as text, which keeps its comments."""
    text = original.read_text("utf-8")
    settings, files = tomllib.loads(text), {}
    for table in ("priors", "targets"):
        files[f"{table}.csv"] = (original.parent / settings[table]).read_text("utf-8")
        text = text.replace(f'"{settings[table]}"', f'"{table}.csv"')
    # Named after its folder, so that its results never meet those of the original.
    name = json.dumps(folder.resolve().name, ensure_ascii=False)
    text = re.sub(r"^name *=.*\n", "", text, count=1, flags=re.MULTILINE)
    return {"campaign.toml": f"name = {name}\n{text}"} | files
