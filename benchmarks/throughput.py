"""How well calib keeps workers busy. Run it on an idle machine.

python benchmarks/throughput.py scaling      Atlanta simulations a second, on 1 and 2 workers
python benchmarks/throughput.py occupancy    64 Dask threads, a model that sleeps for a second
python benchmarks/throughput.py slow_runs    16 local workers; one run in 100 is 100 times as slow
python benchmarks/throughput.py ceiling      simulations a second with a model that takes no time
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from distributed import Client

from calib.inference.records import Batch
from calib.inputs.campaign import Campaign
from calib.inputs.reading import build_campaign, read_campaign
from calib.running.journal import RunJournal
from calib.running.opening import open_pool
from calib.storage.database import open_database
from calib.storage.records import StoredCampaign
from calib.storage.writing import claim
from calib.workflows.fit import fit

PARAMETERS, OUTPUTS = 22, 14  # as in Atlanta
THREADS = 64

MODEL = f"""
import random, time

def model(params, seed):
    if params["seconds"]:
        time.sleep(params["seconds"] * (params["slow"] if seed % 100 == 0 else 1))
    noise = random.Random(seed)
    x = [params[f"x{{i}}"] for i in range({PARAMETERS})]
    return {{f"y{{i}}": x[i] + x[i + 8] ** 2 + noise.gauss(0, 0.03) for i in range({OUTPUTS})}}
"""


def scaling(folder: Path, simulations: int | None) -> None:
    campaign = replace(read_campaign("atlanta-quick"), name="scaling")
    rates = [_rate(campaign, folder / f"{n}.db", simulations or 120, workers=n) for n in (1, 2)]
    print(f"atlanta-quick: {rates[0]:.2f} simulations a second on 1 worker, {rates[1]:.2f} on 2")
    print(f"ratio: {rates[1] / rates[0]:.2f}")


def occupancy(folder: Path, simulations: int | None) -> None:
    campaign = _campaign(folder, seconds=1, simulations=simulations or 100 * THREADS)
    with _cluster(folder, THREADS // 2) as address:
        _print_occupancy(campaign, folder / "occupancy.db", THREADS, scheduler=address)


def slow_runs(folder: Path, simulations: int | None) -> None:
    campaign = _campaign(folder, seconds=0.2, simulations=simulations or 10_000, slow=100)
    slow = _print_occupancy(campaign, folder / "slow.db", 16, workers=16)
    wanted, stored = (slow.runs.seeds % 100 == 0).sum(), (slow.runs.seconds >= 20).sum()
    print(f"{len(slow.runs.numbers)} are stored, with {stored} of the {wanted} slow ones")
    instant = _fitted(replace(campaign, fixed={"seconds": 0}), folder / "instant.db", workers=1)
    assert slow.posterior and instant.posterior
    is_same = np.array_equal(slow.posterior.draws, instant.posterior.draws)
    print(f"One worker with no waiting gives {'the same' if is_same else 'ANOTHER'} posterior")


def _fitted(campaign: Campaign, db: Path, **where: object) -> StoredCampaign:
    fit(campaign, db, **where)
    with open_database(db) as database:
        return database.read(campaign.name)


def _print_occupancy(campaign: Campaign, db: Path, seats: int, **where: object) -> StoredCampaign:
    started = time.perf_counter()
    stored = _fitted(campaign, db, **where)
    seconds = time.perf_counter() - started
    busy = stored.runs.seconds.sum() / (seats * seconds)
    print(f"{stored.budget} simulations in batches of {stored.batch_size}: {seconds:.0f} s")
    print(f"{seats} workers were {busy:.0%} busy, with start-up and all the fitting counted")
    return stored


def ceiling(folder: Path, simulations: int | None) -> None:
    count = simulations or 10_000
    campaign = _campaign(folder, seconds=0, simulations=2 * count)
    local = _rate(campaign, folder / "local.db", count, workers=2)
    print(f"2 local workers: {local:,.0f} simulations a second, stored in SQLite")
    with _cluster(folder, 4) as address:
        on_dask = _rate(campaign, folder / "dask.db", count, scheduler=address)
    print(f"8 Dask threads: {on_dask:,.0f} simulations a second, stored in SQLite")
    print(f"So 1,000 cores stay busy with simulations of {1000 / on_dask:.1f} s or more")


def _rate(campaign: Campaign, db: Path, count: int, **where: object) -> float:
    """Simulations stored a second, from the prior, once every worker has started."""
    rng = np.random.default_rng(1)

    def batch(size: int) -> Batch:
        columns = [prior.quantile(rng.random(size)) for prior in campaign.priors]
        return Batch("prior", np.column_stack(columns))

    timed, warm_up = batch(count), batch(max(count // 20, 4))
    with (
        open_pool(campaign.model, **where) as pool,
        open_database(db, write=True) as database,
        claim(database, campaign, pool.describe(), count) as writer,
        RunJournal(writer, pool, show_progress=False) as journal,
    ):
        journal.start(warm_up)
        journal.outputs(len(warm_up.parameters))
        started = time.perf_counter()
        journal.start(timed)
        outputs = journal.outputs(len(warm_up.parameters) + count)
        seconds = time.perf_counter() - started
    if failed := np.isnan(outputs).any(axis=1).sum():
        print(f"{failed} of {len(outputs)} simulations failed")
    return count / seconds


def _campaign(folder: Path, seconds: float, simulations: int, slow: int = 1) -> Campaign:
    (folder / "model.py").write_text(MODEL)
    uniform = {"distribution": "uniform", "low": 0, "high": 1}
    settings = {
        "name": "benchmark",
        "model": "model.py:model",
        "priors": {f"x{i}": uniform for i in range(PARAMETERS)},
        "targets": {f"y{i}": {"value": 0.75, "sd": 0.1} for i in range(OUTPUTS)},
        "simulations": simulations,
        "fixed": {"seconds": seconds, "slow": slow},
    }
    return build_campaign(settings, folder, "benchmark")


@contextmanager
def _cluster(folder: Path, threads_each: int) -> Iterator[str]:
    """The address of a scheduler with two workers, all on loopback."""
    file = folder / "scheduler.json"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*words: str) -> None:
            command = [sys.executable, "-m", "dask", *words, *loopback]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.terminate)

        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", str(threads_each), "--no-nanny")
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scaling, occupancy, slow_runs, ceiling)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--simulations", type=int)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        parts[args.part](Path(scratch), args.simulations)
