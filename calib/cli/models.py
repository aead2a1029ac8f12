"""`calib models`: what is bundled, or one model's parameters and outputs."""

import argparse
from collections import Counter

from calib.cli import options
from calib.cli.aligned import print_table
from calib.inputs.campaign import ModelSource
from calib.inputs.models import builtin_models
from calib.inputs.reading import bundled_campaigns
from calib.inputs.settings import read_toml
from calib.model.records import ModelDescription
from calib.running.opening import open_pool
from calib.workflows.simulate import find_model

_DECLARABLE = ("default", "unit", "low", "high", "basis", "source")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help=options.MODEL_HELP)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    if args.model is None:
        _list_bundled(args.json)
    else:
        _show(find_model(args.model)[0], args.json)


def _describe(source: ModelSource) -> ModelDescription:
    with open_pool(source, workers=1) as pool:
        return pool.describe()


def _list_bundled(as_json: bool) -> None:
    models = [
        {"name": name, "description": _describe(ModelSource("builtin", name)).description}
        for name in builtin_models()
    ]
    campaigns = []
    for name, path in bundled_campaigns().items():
        settings = read_toml(path)
        shown = {key: settings.get(key) for key in ("model", "simulations", "description")}
        campaigns.append({"name": name} | shown)
    if as_json:
        options.print_json({"models": models, "campaigns": campaigns})
        return
    print("`calib models NAME` describes a model; `calib run NAME` fits a campaign.")
    print_table("Models", models)
    print_table("Campaigns", campaigns)


def _show(source: ModelSource, as_json: bool) -> None:
    model = _describe(source)
    parameters = [
        {"name": name} | {field: declared.get(field) for field in _DECLARABLE}
        for name, declared in model.parameters.items()
    ]
    outputs = [{"name": name, "description": text} for name, text in model.outputs.items()]
    if as_json:
        heading = {"name": source.reference, "description": model.description}
        options.print_json(heading | {"parameters": parameters, "outputs": outputs})
        return
    print(": ".join(filter(None, [source.reference, model.description])))
    bases = Counter(parameter["basis"] for parameter in parameters if parameter["basis"])
    counts = ", ".join(f"{count} {basis}" for basis, count in bases.most_common())
    print_table(f"Parameters ({counts})" if counts else "Parameters", parameters)
    print_table("Outputs", outputs)
    if not (parameters or outputs):
        print("It declares no parameters or outputs. `calib simulate` shows what it returns.")
