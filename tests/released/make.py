"""Record what this version offers and saves, for later versions to be tested against.

    python tests/released/make.py

Once a version is released, its folder is never written again.
"""

import argparse
import importlib
import inspect
import json
from pathlib import Path

import numpy as np

import calib
from calib.cli import COMMANDS
from calib.inputs.reading import bundled_campaigns
from simulator import MODELS

SEED = 1
SMALL_RUNS = {
    "atlanta": {"population": 100, "years": 3, "prep_start": 0.3},
    "ept": {"population": 100, "years": 3, "ept_coverage": 0.5},
    "path2": {"population": 100, "years": 3},
    "baltimore": {},
}


def built_in(name):
    return importlib.import_module(f"simulator.{name}").model


def public_names():
    """For each function its arguments, for each command its options, and so on."""
    names = {"calib": calib.__all__, "campaigns": list(bundled_campaigns())}
    for name in calib.__all__:
        member = getattr(calib, name)
        if inspect.isfunction(member):
            names[name] = _arguments(member)
        elif inspect.isclass(member):
            own = {key: value for key, value in vars(member).items() if not key.startswith("_")}
            names[name] = list(own)
            names |= {f"{name}.{key}": _arguments(f) for key, f in own.items() if callable(f)}
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"calib.cli.{command}").add_arguments(parser)
        names[f"calib {command}"] = list(parser._option_string_actions)
    for name in MODELS:
        names[f"{name} parameters"] = list(built_in(name).parameters)
        names[f"{name} outputs"] = list(built_in(name).outputs)
    return names


def _arguments(function):
    """Those that may be given by position carry it, so that a change of order shows."""
    parameters = enumerate(inspect.signature(function).parameters.values())
    return [f"{i}:{p.name}" if p.kind is p.POSITIONAL_OR_KEYWORD else p.name for i, p in parameters]


def main():
    folder = Path(__file__).with_name(calib.__version__)
    folder.mkdir(exist_ok=True)
    lines = [f"{json.dumps(key)}: {json.dumps(names)}" for key, names in public_names().items()]
    (folder / "names.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, params in SMALL_RUNS.items():
        np.savez_compressed(folder / f"{name}.npz", **built_in(name).advance(params, SEED)[1])


if __name__ == "__main__":
    main()
