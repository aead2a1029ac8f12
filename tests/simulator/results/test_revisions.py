"""A model's revision is all that keeps runs of different code apart, so it must follow them."""

import json

import pytest

from simulator import MODELS
from simulator.path2 import parameters
from tests.simulator.results import record


@pytest.mark.parametrize("name", MODELS)
def test_results_change_only_with_the_revision(name):
    recorded = json.loads(record.path_of(name).read_text())
    renew = f"run python -m tests.simulator.results.record {name}"
    assert record.built_in(name).revision == recorded["revision"], f"For a new revision, {renew}"
    changes = record.changed(recorded["results"], record.results_of(name))
    assert not changes, f"The results have changed. Raise the revision, and then {renew}"


def test_a_table_moved_by_a_hundredth_is_noticed_and_cannot_be_recorded(monkeypatch, tmp_path):
    copy = tmp_path / "path2.json"
    copy.write_text(before := record.path_of("path2").read_text())
    monkeypatch.setattr(record, "path_of", lambda _: copy)
    monkeypatch.setattr(parameters, "MAIN_CONDOMS", 1.01 * parameters.MAIN_CONDOMS)
    with pytest.raises(SystemExit, match="Raise the revision"):
        record.renew("path2")
    assert copy.read_text() == before

    monkeypatch.setattr(record.built_in("path2"), "revision", "99")
    record.renew("path2")
    test_results_change_only_with_the_revision("path2")
