"""Storing runs that were made elsewhere."""

import pandas as pd
import pytest

import calib
from calib.inputs.reading import read_campaign
from calib.running.opening import describe
from tests.calib.cli.commands import complaint, printed_json
from tests.calib.storage import making
from tests.calib.workflows.reuse.test_selection import account, taken

TABLE = """seed,a,total,gap,failure
1,0.1,1.5,0,
2,0.2,2.5,0,
1,0.1,1.5,0,
3,0.3,,,out of memory
4,0.4,,,
5,0.5,,1,
6,0.6,,,preempted
6,0.6,3.5,,
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "priors.csv").write_text("name,distribution,low,high\na,uniform,0,1\n")
    (tmp_path / "targets.csv").write_text("name,value,sd,role\ntotal,1,1,fit\ngap,0,1,validate\n")
    (tmp_path / "c.toml").write_text('priors = "priors.csv"\ntargets = "targets.csv"\nfixed.n = 10')
    (tmp_path / "runs.csv").write_text(TABLE)
    return tmp_path


def shares(*names, db="calib.db"):
    campaign = read_campaign("c.toml")
    return account(taken(db, *names, base=campaign, description=describe(campaign.model)))


def test_failures_duplicates_and_gaps_are_reported(folder, db, capsys):
    found = printed_json(capsys, "import", "c.toml", "runs.csv", "--name", "grid", "--db", db)
    counts = {"simulations": 6, "failed": 2, "duplicates": 2, "missing": {"total": 1, "gap": 1}}
    assert found.items() >= counts.items()
    said = " ".join(found["notices"])
    assert all(rows in said for rows in ("(rows 5 and 6) failed", "(rows 4 and 8) rep", "(row 7)"))
    assert printed_json(capsys, "list", "--db", db)[0]["status"] == "imported"
    assert not calib.load("grid", db).trusted
    calib.import_runs("c.toml", "runs.csv", name="again", db=db)
    assert [s for s in shares("grid", "again", db=db) if s[1] != "left out"] == [
        ("grid", "evidence", 5)
    ]
    assert "already holds" in complaint(
        capsys, 2, "import", "c.toml", "runs.csv", "--name=grid", "--db", db
    )


def test_a_table_without_seeds_counts_once_too(folder):
    runs = pd.read_csv("runs.csv").iloc[:2]
    calib.import_runs("c.toml", runs, name="seeded")
    calib.import_runs("c.toml", runs.drop(columns="seed"), name="bare")
    assert shares("seeded", "bare") == [("seeded", "evidence", 2), ("bare", "left out", 2)]
    assert calib.load("bare").simulations().seed.isna().all()


@pytest.mark.parametrize(
    ("n", "use"), [([10, 10], "evidence"), ([20, 20], "hints"), ([10, 20], "hints")]
)
def test_a_column_of_what_the_campaign_fixes_is_heeded(folder, n, use):
    calib.import_runs("c.toml", pd.DataFrame({"a": [0.1, 0.2], "n": n, "total": 1}), name="grid")
    assert shares("grid") == [("grid", use, 2)]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_what_simulations_gives_is_read_back(folder, suffix):
    making.half_run("calib.db")
    runs = calib.load("flu").simulations()
    runs.to_csv("runs.csv") if suffix == "csv" else runs.to_excel("runs.xlsx", index=False)
    campaign = {
        "priors": {
            name: {"distribution": "uniform", "low": 0, "high": 1} for name in ("beta", "days")
        },
        "targets": {"peak": {"value": 1, "sd": 1}},
    }
    calib.import_runs(campaign, f"runs.{suffix}", name="copy")
    again = calib.load("copy").simulations()
    unlike = ["purpose", "squared_error"]
    pd.testing.assert_frame_equal(again.drop(columns=unlike), runs.drop(columns=unlike), rtol=1e-14)
    assert (
        making.read("calib.db", "copy").runs.outputs().labels
        == making.read("calib.db").runs.outputs().labels
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("b,total\n1,2\n", 'no column for "a"'),
        ("a,total\n1,2\n,3\n", "row 3: a is empty"),
        ("a,total\n1,2\nabout 2,3\n", 'row 3: a is "about 2"'),
        ("a,total\n1,2\nNaN,3\n", "row 3: a is"),
        ("a,totl\n1,2\n", 'Did you mean "totl"'),
        ("a,total\n1,NA\n", "no run succeeded"),
        ("a,seed,total\n1,7,2\n1,7,3\n", "row 3: it has the parameters and seed of row 2"),
    ],
)
def test_a_bad_table_stores_nothing(folder, capsys, table, message):
    (folder / "runs.csv").write_text(table)
    assert message in complaint(capsys, 2, "import", "c.toml", "runs.csv", "--name", "grid")
    assert not (folder / "calib.db").exists()
