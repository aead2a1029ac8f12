"""Write this version's databases, for later versions to be tested against.

    python tests/calib/storage/released/make.py

Once a version is released, its files are never written again.
"""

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


if __name__ == "__main__":
    write("", "guided")
    write("-classic", "classic")
