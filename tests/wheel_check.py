"""Uses calib as a new user gets it: from a wheel, in a clean environment outside the checkout.

The install is read-only, its folder has spaces and accents, and processes cannot fork, as on
Windows. Needs only the standard library and a package index.

    python tests/wheel_check.py [REQUIREMENT]    # such as a git URL, in place of the wheel
"""

import csv
import json
import os
import re
import runpy
import shutil
import stat
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("calib", "priors", "simulator", "targets")
SIMULATIONS = 100

NO_FORK = (
    "import multiprocessing, os; "
    "multiprocessing.set_start_method('spawn', force=True); vars(os).pop('fork', None)\n"
)
# Root writes anywhere, unless it gives up the capability to.
AS_USER = [] if os.geteuid() else ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"]

# With no `if __name__ == "__main__"`, which the spawn method would otherwise demand.
SCRIPT = """
import multiprocessing, calib
from scipy import stats

assert multiprocessing.get_start_method() == "spawn"
model = lambda params, seed: {"twice": 2 * params["x"]}
result = calib.calibrate(
    model,
    priors={"x": stats.uniform(0, 1)},
    targets={"twice": {"value": 0.6, "sd": 0.1}},
    simulations=1000,
    method="classic",
    workers=2,
)
projection = calib.project("calibration", {"none": {"x": 0}}, draws=4, model=model)
assert projection.to_arviz().predictions["twice"].sizes["draw"] == 4
print(float(result.to_arviz().posterior["x"].mean()))
"""


class Install:
    def __init__(self, folder: Path) -> None:
        self.prefix, self.home = folder / "environnement privé", folder / "chez Zoë"
        self.home.mkdir()
        venv.create(self.prefix, with_pip=True, symlinks=True)
        (self.packages,) = self.prefix.glob("lib/python*/site-packages")
        self._variables = {
            "PATH": os.environ["PATH"],
            "HOME": str(self.home),
            "LANG": "C.UTF-8",
            "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),  # compiles only what is imported
        }

    def pip(self, *words: str | Path) -> None:
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [self.prefix / "bin/python", "-m", "pip", "--quiet", *words]
        subprocess.run(command, cwd=self.home, env=variables, check=True)

    def seal(self) -> None:
        (self.packages / "no_fork.pth").write_text(NO_FORK)
        for path in (self.prefix, *self.prefix.rglob("*")):
            if not path.is_symlink():
                path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
        probe = "import os, simulator; print(os.access(simulator.__path__[0], os.W_OK))"
        assert self.run("python", "-c", probe).strip() == "False", "it can still be written to"

    def run(self, program: str, *words: str) -> str:
        """What it printed, as the user in their home folder."""
        print("+", program, *words, flush=True)
        command = [*AS_USER, self.prefix / "bin" / program, *words]
        return subprocess.check_output(command, cwd=self.home, env=self._variables, text=True)

    def answer(self, *words: str) -> dict:
        return json.loads(self.run("calib", *words, "--json"))


def copy_of_source(folder: Path) -> Path:
    """Without the leavings of earlier builds, which could stand in for a file that is left out."""
    source = folder / "source"
    for package in PACKAGES:
        ignored = shutil.ignore_patterns("__pycache__", ".*")
        shutil.copytree(ROOT / package, source / package, ignore=ignored)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    return source


def files_in(folder: Path) -> set[str]:
    paths = (path for package in PACKAGES for path in (folder / package).rglob("*"))
    return {path.relative_to(folder).as_posix() for path in paths if path.is_file()}


def check_what_is_bundled(install: Install) -> None:
    listed = install.answer("models")
    models = runpy.run_path(str(ROOT / "simulator/__init__.py"))["MODELS"]
    campaigns = sorted(file.stem for file in (ROOT / "calib/campaigns").glob("*.toml"))
    assert {model["name"] for model in listed["models"]} == set(models)
    assert sorted(campaign["name"] for campaign in listed["campaigns"]) == campaigns
    install.run("calib", "init", "première")
    for campaign in (*campaigns, "première"):
        inputs = install.answer("check", campaign, "--inputs-only")
        assert inputs["priors"] and inputs["targets"], campaign


def check_a_campaign(install: Install) -> None:
    db = ("--db", "résultats à moi.db")
    fit = install.answer("run", "baltimore", f"--simulations={SIMULATIONS}", "--workers=2", *db)
    assert (fit["status"], fit["simulations"], fit["failed"]) == ("done", SIMULATIONS, 0), fit
    assert any(install.home.rglob("*.nbc")), "the compiled model was not kept for the next run"

    install.run("calib", "report", "baltimore", "-o", "compte rendu.html", *db)
    assert "data:image/" in (install.home / "compte rendu.html").read_text("utf-8")

    install.run("calib", "export", "baltimore", "-o", "jeux é.csv", "--draws=20", *db)
    with (install.home / "jeux é.csv").open(encoding="utf-8-sig") as file:
        heading, *rows = csv.reader(file)
    assert (heading, len(rows)) == ([each["name"] for each in fit["parameters"]], 20)
    install.run("calib", "export", "baltimore", "-o", "jeux é.nc", *db)
    assert (install.home / "jeux é.nc").read_bytes().startswith(b"\x89HDF")


def check_a_script(install: Install) -> None:
    """It ends with each call that the docs give for the ArviZ that this Python gets."""
    wanted, other = ("1", "0.23") if sys.version_info >= (3, 12) else ("0.23", "1")
    (calls,) = re.findall(r"(?s)import arviz.*?(?=```)", (ROOT / "docs/results.md").read_text())
    calls = re.sub(rf".*# ArviZ {other}\n", "", calls)
    version = f"assert az.__version__.startswith('{wanted}.'), az.__version__"
    (install.home / "script.py").write_text(SCRIPT + calls + version)
    mean = float(install.run("python", "script.py"))
    assert abs(mean - 0.3) < 0.03, mean


def main(requirement: str | None = None) -> None:
    with tempfile.TemporaryDirectory(prefix="calib essai à côté ") as name:
        folder = Path(name)
        source, install = copy_of_source(folder), Install(folder)
        shipped = files_in(source)
        if requirement is None:
            install.pip("wheel", "--no-deps", "--wheel-dir", folder, source)
        install.pip("install", "--no-compile", requirement or next(folder.glob("*.whl")))
        missing = shipped - files_in(install.packages)
        assert not missing, f"not installed (see package-data in pyproject.toml): {missing}"
        shutil.rmtree(source)
        install.seal()
        check_what_is_bundled(install)
        check_a_campaign(install)
        check_a_script(install)
    print("The wheel check passed.")


if __name__ == "__main__":
    main(*sys.argv[1:])
