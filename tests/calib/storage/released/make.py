"""Write this version's database, for later versions to be tested against.

    python tests/calib/storage/released/make.py

Once a version is released, its file is never written again.
"""

from contextlib import suppress
from pathlib import Path
from unittest import mock

import calib
from calib.storage.writing import Writer

HERE = Path(__file__).parent
STOP_AT_RUN = 150  # within a generation


class Stop(Exception):
    pass


def record_until_stopped(writer, runs, record=Writer.record):
    record(writer, [run for run in runs if run.number < STOP_AT_RUN])
    if any(run.number >= STOP_AT_RUN for run in runs):
        raise Stop


def main():
    db, campaign = HERE / f"calib-{calib.__version__}.db", HERE / "campaign.toml"
    db.unlink(missing_ok=True)
    calib.run(campaign, db=db, name="finished", workers=1)
    calib.project("finished", {"half": {"scale": 0.5}}, draws=4, db=db, workers=1)
    with suppress(Stop), mock.patch.object(Writer, "record", record_until_stopped):
        calib.run(campaign, db=db, name="unfinished", workers=1)
    print(f"{db}: {db.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
