"""What a stored simulation costs, at 22 parameters and 14 outputs.

python benchmarks/storage.py [--simulations N] [--runs-per-commit N] [--db POSTGRESQL_URL]
"""

import argparse
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from calib.inference.records import Batch
from calib.inputs.campaign import Campaign, ModelSource
from calib.model.records import ModelDescription
from calib.storage.database import open_database
from calib.storage.records import FinishedRun
from calib.storage.writing import claim
from priors import Prior
from targets import Target

PRIORS = tuple(Prior(f"parameter_{i}", "loguniform", 0.001, 50) for i in range(22))
TARGETS = tuple(Target(f"output_{i}", value=0.5, sd=0.1) for i in range(14))
GENERATION_RUNS = 1000


@contextmanager
def timed(what, unit, scale):
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{what}: {wall * scale:.3f} {unit} ({cpu * scale:.3f} of this process's CPU)")


def write(database, name, simulations, runs_per_commit):
    """Every number has all its digits, as a model's do."""
    rng = np.random.default_rng(1)
    labels = [target.label for target in TARGETS]
    campaign = Campaign(name, ModelSource("builtin", "none"), PRIORS, TARGETS, 1, simulations)
    with claim(database, campaign, ModelDescription({}, {}, "", "none"), GENERATION_RUNS) as writer:
        for first in range(0, simulations, GENERATION_RUNS):
            count = min(GENERATION_RUNS, simulations - first)
            sets = np.exp(rng.uniform(np.log(0.001), np.log(50), (count, len(PRIORS))))
            plans = writer.start_batch(Batch("prior", sets), rng.integers(2**31, size=count))
            runs = [
                FinishedRun(plan.number, dict(zip(labels, values, strict=True)), values[0])
                for plan, values in zip(plans, rng.random((count, 14)).tolist(), strict=True)
            ]
            for start in range(0, count, runs_per_commit):
                writer.record(runs[start : start + runs_per_commit])


def stored_bytes(database):
    if Path(database.location).is_file():
        return Path(database.location).stat().st_size
    with database.backend.connect(write=False) as connection:
        return connection.exec_driver_sql("SELECT pg_database_size(current_database())").scalar()


def measure(location, simulations, runs_per_commit):
    name = f"benchmark-{uuid.uuid4().hex[:8]}"
    with open_database(location, write=True) as database:
        before = 0 if Path(database.location).is_file() else stored_bytes(database)
        with timed(f"write, {runs_per_commit} a commit", "ms a simulation", 1000 / simulations):
            write(database, name, simulations, runs_per_commit)
        print(f"size: {(stored_bytes(database) - before) / simulations:.0f} bytes a simulation")
    with open_database(location) as database:
        with timed(f"open {simulations:,} simulations", "s", 1):
            assert len(database.read(name).runs.numbers) == simulations
        with timed("status", "s", 1):
            database.progress(name)
        database.delete(name)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--simulations", type=int, default=100_000)
    parser.add_argument("--runs-per-commit", type=int, default=20)
    parser.add_argument("--db", help="a PostgreSQL URL (default: a temporary SQLite file)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        measure(args.db or Path(folder) / "calib.db", args.simulations, args.runs_per_commit)


if __name__ == "__main__":
    main()
