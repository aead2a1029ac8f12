"""Imports run one way, as docs/architecture.md says. Those inside functions count too."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("calib", "priors", "simulator", "targets")
# A part may import only those before it.
LAYERS = (
    "model",
    "inputs",
    "inference",
    "storage",
    "running",
    "results",
    "workflows",
    "api",
    "cli",
)


def imported_by(file):
    package = ".".join(file.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def part_of(name):
    """Such as calib.running, calib.errors, simulator or numpy."""
    return ".".join(name.split(".")[: 2 if name.startswith("calib.") else 1])


@pytest.fixture(scope="module")
def imports():
    """For each part of the project, the other parts and the libraries that it imports."""
    found = {}
    for file in (file for package in PACKAGES for file in (ROOT / package).rglob("*.py")):
        part = part_of(".".join(file.relative_to(ROOT).with_suffix("").parts))
        found.setdefault(part, set()).update({*map(part_of, imported_by(file))} - {part})
    return found


@pytest.mark.parametrize("package", PACKAGES[1:])
def test_priors_targets_and_models_stand_alone(imports, package):
    assert not {name.partition(".")[0] for name in imports[package]} & set(PACKAGES)


def test_the_parts_of_calib_import_one_way(imports):
    layers = [f"calib.{layer}" for layer in LAYERS]
    for position, layer in enumerate(layers):
        assert not imports[layer] & set(layers[position + 1 :]), layer
    TopologicalSorter(imports).prepare()  # raises if any cycle runs through the other modules


def test_inference_knows_no_files_sql_processes_or_models(imports):
    foreign = {"calib.inputs", "simulator", "sqlalchemy", "sqlite3", "distributed"}
    assert not imports["calib.inference"] & {*foreign, "subprocess", "multiprocessing"}
    assert (
        "simulator"
        not in imports["calib.running"] | imports["calib.storage"] | imports["calib.results"]
    )


def test_no_modules_import_each_other_in_a_circle():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    modules = {".".join(file.relative_to(ROOT).with_suffix("").parts): file for file in files}
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imported_by(file)}
        for module, file in modules.items()
    }
    TopologicalSorter(graph).prepare()
