"""Uses calib's wheel on Windows Python under Wine: the tutorial, kills, and a small Atlanta fit.

Needs wine and micromamba. What they install is kept in .wine-check, for the next time.

    python tests/windows_check.py [CHECK ...]    # such as tutorial; by default, all
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from wheel_check import ROOT, copy_of_source

KEPT = ROOT / ".wine-check"
PYTHON = KEPT / "python"
CALIB = ("-m", "calib")
# pip would choose these by the system that it runs on.
ON_WINDOWS = ("colorama", "tzdata", "importlib_metadata")
VARIABLES = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")} | {
    "WINEPREFIX": str(KEPT / "prefix"),
    "WINEDEBUG": "-all",
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",  # numpy crashes on Wine 8's own C library
}

LOGGED = """
import os, time

def logged(params, seed):
    with open("calls.log", "a") as log:
        print(os.getpid(), os.getppid(), file=log)
    while os.path.exists("wait") and len(open("calls.log").readlines()) > 20:
        time.sleep(0.1)
    print("Zoë")
    return model(params, seed)
"""
MISHAPS = """
import calib
with open("open.csv", "w"):
    for mishap in (
        lambda: calib.load("straight").export("open.csv"),
        lambda: calib.run(".", model={"command": ["Rscript", "model.R"]}),
    ):
        try:
            mishap()
        except calib.CalibError as error:
            print(error)
"""


def install(folder: Path) -> None:
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "-w", folder, copy_of_source(folder)], check=True)
    (wheel,) = folder.glob("*.whl")
    wanted = ["--no-deps", wheel]
    if not (KEPT / "installed").exists():
        create = ["micromamba", "create", "-yq", "-p", PYTHON, "--platform", "win-64"]
        subprocess.run(
            [*create, "--override-channels", "-c", "conda-forge", "python=3.11"], check=True
        )
        wanted = [wheel, *ON_WINDOWS]
    where = ["--platform", "win_amd64", "--python-version", "3.11", "--only-binary=:all:"]
    where += ["--target", str(PYTHON / "Lib/site-packages"), "--upgrade", "--no-compile"]
    subprocess.run([*pip, "install", *where, *wanted], check=True)
    (KEPT / "installed").touch()


def start(*words: str | Path) -> "subprocess.Popen[bytes]":
    print("+", *(word for word in words if word not in CALIB), flush=True)
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(["wine", *words], env=VARIABLES, **pipes)


def finish(process: "subprocess.Popen[bytes]") -> tuple[str, str]:
    output, errors = (each.decode("cp1252") for each in process.communicate(timeout=3600))
    assert process.returncode == 0, output + errors
    return output, errors


def start_calib(*words: str) -> "subprocess.Popen[bytes]":
    return start(PYTHON / "python.exe", *CALIB, *words)


def calib(*words: str) -> str:
    return finish(start_calib(*words))[0]


def tutorial() -> None:
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    for file, text in re.findall(
        r"(?:Save this as `(.+?)`:\n\n)?```\w+\n(.*?)```", page, re.DOTALL
    ):
        if file:
            Path(file).write_text(text, "utf-8", newline="\r\n")
            continue
        for line in text.splitlines():
            calib(*shlex.split(line.partition(" > ")[0])[1:])
    summary = json.loads(calib("summary", "clinic", "--json"))
    assert summary["trusted"] and not summary["failed"], summary
    assert len(Path("sets.csv").read_text().splitlines()) == 201
    assert "data:image/" in Path("clinic.html").read_text("utf-8")


def kills() -> None:
    """A worker, and then the command itself, as the Task Manager ends them."""
    assert 'calib run "my fit\\campaign.toml"' in calib("init", "my fit")
    os.chdir("my fit")
    with open("model.py", "a", encoding="utf-8") as model:
        model.write(LOGGED)
    settings, log = Path("campaign.toml"), Path("calls.log")
    settings.write_text(settings.read_text().replace("model.py:model", "model.py:logged"))
    run = ("run", ".", "--method=classic", "--simulations=200", "--workers=1", "--json")

    Path("wait").touch()
    process = start_calib(*run)
    for calls, victim in ((21, 0), (22, 1)):
        while not log.exists() or len(lines := log.read_text().splitlines()) < calls:
            assert process.poll() is None, process.communicate()
            time.sleep(0.2)
        finish(start("taskkill", "/F", "/PID", lines[-1].split()[victim]))
    process.communicate(timeout=60)
    stopped = json.loads(calib("status", "my fit", "--json"))
    assert stopped.items() >= {"status": "stopped", "simulations": 20, "failed": 0}.items(), stopped

    Path("wait").unlink()
    resumed, straight = (json.loads(calib(*run, *name)) for name in ([], ["--name=straight"]))
    assert resumed["parameters"] == straight["parameters"] and not resumed["failed"]
    assert "Zoë" in finish(start_calib("simulate", "campaign.toml"))[1]
    cures, _ = finish(start(PYTHON / "python.exe", "-c", MISHAPS))
    assert "close it there" in cures and "bin/Rscript.exe" in cures, cures


def atlanta() -> None:
    fit = json.loads(calib("run", "atlanta-quick", "--simulations=40", "--workers=1", "--json"))
    assert (fit["status"], fit["simulations"], fit["failed"]) == ("done", 40, 0), fit
    assert not {"unrepeatable", "runs_interfered"} & set(fit["warning_codes"])
    calib("export", "atlanta-quick", "-o", "atlanta.nc")
    assert Path("atlanta.nc").read_bytes().startswith(b"\x89HDF")


def main(*names: str) -> None:
    if missing := [program for program in ("wine", "micromamba") if not shutil.which(program)]:
        sys.exit(f"This check needs {' and '.join(missing)} on PATH.")
    checks = {check.__name__: check for check in (tutorial, kills, atlanta)}
    with tempfile.TemporaryDirectory(prefix="calib essai à côté ") as folder:
        install(Path(folder))
        for name in names or checks:
            os.chdir(tempfile.mkdtemp(dir=folder))
            checks[name]()
    print("The Windows check passed.")


if __name__ == "__main__":
    main(*sys.argv[1:])
