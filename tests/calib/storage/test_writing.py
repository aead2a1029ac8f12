from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

from calib.errors import InputError
from calib.inference.records import Batch, Generation, Population
from calib.storage import reading, run_outputs
from calib.storage.database import open_database
from calib.storage.records import FinishedRun
from targets import Label
from tests.calib.storage import making
from tests.calib.storage.making import CAMPAIGN, CASES, DEATHS, PEAK, plan, read, success, writing


def test_an_unfinished_campaign_reads_back(db):
    making.half_run(db)
    stored = read(db)
    assert (stored.priors, stored.targets) == (CAMPAIGN.priors, CAMPAIGN.targets)
    assert (stored.seed, stored.fixed, stored.batch_size) == (2**100 + 1, {"population": 1000}, 4)
    assert (stored.status, stored.posterior) == ("stopped", None)
    assert stored.versions["numpy"] == np.__version__
    assert 0 < stored.wall_seconds <= (datetime.now(UTC) - stored.created).total_seconds() < 600
    (batch,) = stored.batches
    assert (batch.planned, batch.finished, batch.failed) == (4, 3, 1)
    assert stored.runs.failures == {1: "ValueError: no"}
    assert_array_equal(stored.runs.seeds, [100, 101, 102])
    assert_array_equal(stored.runs.target_outputs, [[10, 1, 0], [np.nan] * 3, [12, 1, 0.2]])
    with writing(db) as writer:
        assert [(run.number, run.seed) for run in writer.pending()] == [(3, 103)]


def test_a_posterior_reads_back(db):
    making.finished(db)
    assert read(db).status == "done"
    assert_equal(asdict(read(db).posterior), asdict(making.POSTERIOR))
    emulated = replace(making.POSTERIOR, estimator="emulator", sets=None, ess=None)
    with writing(db, name="other") as writer:
        writer.finish(emulated)
    assert_equal(asdict(read(db, "other").posterior), asdict(emulated))


def test_floats_come_back_bit_for_bit(db):
    values = np.frombuffer(np.random.default_rng(1).bytes(8 * 2000), dtype=float)
    edges = [0.0, -0.0, 5e-324, 1.7976931348623157e308, 0.1 + 0.2, 1e22, 1e23]
    values = np.concatenate([edges, values[np.isfinite(values)]])[:1000]
    outputs = {Label("x", time): x for time, x in enumerate([*values, np.inf, -np.inf, np.nan])}
    batch = Batch("search", values.reshape(-1, 2), 0.1 + 0.2, {"mean": values})
    with writing(db, simulations=500) as writer:
        planned = writer.start_batch(batch, range(500))
        assert writer.pending() == planned
        writer.record([FinishedRun(0, outputs, 1.0)])
        (stored,) = writer.batches()
    assert stored.parameters.tobytes() == stored.proposal["mean"].tobytes() == values.tobytes()
    assert stored.epsilon == 0.1 + 0.2
    assert read(db).runs.outputs().values.tobytes() == np.array(list(outputs.values())).tobytes()
    in_sql = making.query(db, "SELECT value FROM run_parameters ORDER BY run, name")
    assert [value for (value,) in in_sql] == values.tolist()


def test_runs_may_differ_in_their_labels_and_spelling(db):
    respelt = Label("Cases", "2020", (("sex", "f"),))
    with writing(db) as writer:
        plan(writer)
        writer.record([FinishedRun(1, {respelt: 4, Label("late"): 5, PEAK: 6}, 0)])
        writer.record([FinishedRun(0, {PEAK: 1, DEATHS: 2, CASES: 3}, 0)])
    runs, nan = read(db).runs, np.nan
    assert runs.outputs().labels == (
        PEAK,
        DEATHS,
        CASES,
        respelt,
        Label("late"),
    )  # by run, not by arrival
    assert_array_equal(runs.outputs().values, [[1, 2, 3, nan, nan], [6, nan, nan, 4, 5]])
    assert_array_equal(runs.target_outputs, [[3, 2, 1], [4, nan, 6]])


def test_many_outputs_are_read_only_when_asked_for_and_rare_labels_are_left_out(db, monkeypatch):
    monkeypatch.setattr(reading, "_MOST_READ_AT_ONCE", 0)
    monkeypatch.setattr(run_outputs, "MOST_CELLS", 100)
    with writing(db, simulations=30) as writer:
        writer.record(
            FinishedRun(n, {Label("event", n): 1.0, Label("Peak"): n, CASES: 2.0}, 0)
            for n, _, _ in plan(writer, 30)
        )
    runs = read(db).runs
    whole, some = runs.outputs(), runs.read_outputs(runs.numbers[[3, 5]], ["peak"])
    assert (whole.labels, whole.left_out) == ((Label("Peak"), CASES), 30)
    assert some.values.tolist() == [[3], [5]] == runs.target_outputs[[3, 5], 2:].tolist()
    with open_database(db) as database:
        database.delete("flu")
    making.finished(db)
    with pytest.raises(InputError, match="Load it again"):
        runs.outputs()


def test_a_run_recorded_twice_keeps_its_first_outcome(db):
    with writing(db) as writer:
        plan(writer)
        writer.record([success(0)])
        writer.record([FinishedRun(0, {Label("other"): 1.0}, 0), success(1)])
        writer.record([FinishedRun(1, None, 0, "late failure")])
    runs = read(db).runs
    assert (runs.failures, len(runs.outputs().labels)) == ({}, 4)
    assert_array_equal(runs.target_outputs[:, 0], [10, 11])


def test_replicates_share_a_parameter_set(db):
    with writing(db, replicates=2, simulations=10) as writer:
        runs = plan(writer, 2) + plan(writer, 3)
        first, second = writer.batches()
    assert [run.number for run in runs] == list(range(10))
    sets = np.vstack([first.parameters, second.parameters])
    assert_array_equal([run.parameters for run in runs], np.repeat(sets, 2, axis=0))


def test_a_batch_is_stored_whole_or_not_at_all(db):
    with writing(db) as writer:
        with pytest.raises(Exception, match=r"too large|out of range"):
            writer.start_batch(Batch("prior", np.ones((2, 2))), [1, 2**70])
        assert writer.batches() == writer.pending() == []


def test_any_failure_message_can_be_stored(db):
    with writing(db) as writer:
        plan(writer)
        writer.record([FinishedRun(0, None, 0, "é\0\udcff'); DROP TABLE priors; -- %s :x")])
    assert read(db).runs.failures == {0: "é\\x00\\udcff'); DROP TABLE priors; -- %s :x"}


def test_readers_see_whole_batches_while_threads_write(db):
    def write(writer):
        for _ in range(15):
            writer.record([success(run.number) for run in plan(writer)])

    with writing(db, simulations=120) as writer, ThreadPoolExecutor(2) as threads:
        writers = [threads.submit(write, writer) for _ in range(2)]
        while True:
            over = all(each.done() for each in writers)
            stored = read(db)
            assert stored.status == "running"
            assert len(stored.runs.numbers) == sum(g.finished for g in stored.batches)
            assert len(stored.runs.numbers) % 4 == 0
            if over:
                break
        for each in writers:
            each.result()
    assert_array_equal(stored.runs.numbers, range(120))


def test_a_generation_is_stored_when_it_begins_and_again_with_its_population(db):
    population = Population(np.array([0, 2]), np.array([0.3, 0.7]), np.ones(2), np.ones(2) / 3, 3)
    with writing(db) as writer:
        writer.note_generation(0, Generation(np.inf, 2))
        assert writer.generations() == [Generation(np.inf, 2)]
        writer.note_generation(0, Generation(np.inf, 2, population))
        writer.note_generation(1, Generation(0.1 + 0.2, 5))
    first, second = read(db).generations
    np.testing.assert_equal(vars(first.population), vars(population))
    assert second == Generation(0.1 + 0.2, 5)
