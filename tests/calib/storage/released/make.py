"""Write this version's databases, for later versions to be tested against.

    python tests/calib/storage/released/make.py

Once a version is released, its files are never written again.
"""

import json
from contextlib import suppress
from pathlib import Path
from unittest import mock

import calib
from calib.storage.writing import Writer

HERE = Path(__file__).parent
STOP_AT_RUN = 150  # within a batch


class Stop(Exception):
    pass


def record_until_stopped(writer, runs, record=Writer.record):
    record(writer, [run for run in runs if run.number < STOP_AT_RUN])
    if any(run.number >= STOP_AT_RUN for run in runs):
        raise Stop


def write(suffix, method):
    db, campaign = HERE / f"calib-{calib.__version__}{suffix}.db", HERE / "campaign.toml"
    if db.exists():
        return
    calib.run(campaign, db=db, name="finished", workers=1, method=method)
    calib.project("finished", {"half": {"scale": 0.5}}, draws=4, db=db, workers=1)
    with suppress(Stop), mock.patch.object(Writer, "record", record_until_stopped):
        calib.run(campaign, db=db, name="unfinished", workers=1, method=method)
    print(f"{db}: {db.stat().st_size:,} bytes")


def write_wide():
    """With all that came after 0.1.0, and beside it what this version reads from it."""
    db, campaign = HERE / f"calib-{calib.__version__}-wide.db", HERE / "wide" / "campaign.toml"
    if db.exists():
        return
    options = {"db": db, "workers": 1}
    first = calib.run(campaign, **options)
    calib.project("first", {"less": {"level": "x0.8 (0.7 - 0.9)"}}, draws=4, **options)
    ranges = [{"name": "scale", "low": 0.5, "high": 1}]
    calib.sweep("first", ranges, points=8, test_points=8, draws=4, **options)
    calib.import_runs(campaign, first.simulations().head(40), name="imported", db=db)
    calib.run(campaign, name="refit", reuse=["first", "imported"], simulations=0, **options)
    calib.ask(campaign, name="asked", db=db)
    db.with_suffix(".json").write_text(json.dumps(contents(db), indent=0) + "\n")


def contents(db):
    """Tables that only repeat what is stored, so that no better estimate will change them."""
    first = calib.load("first", db=db)
    tables = {
        "runs": first.simulations().tail(3),
        "imported": calib.load("imported", db=db).simulations().tail(3),
        "posterior": first.summary()[["mean", "sd"]],
        "refit": calib.load("refit", db=db).summary()[["mean", "sd"]],
        "targets": first.targets()[["value", "low", "high", "error_sd"]],
        "projection": first.projections["scenarios"].simulations(),
    }
    return {name: json.loads(table.to_json(orient="split")) for name, table in tables.items()}


if __name__ == "__main__":
    write("", "guided")
    write("-classic", "classic")
    write_wide()
