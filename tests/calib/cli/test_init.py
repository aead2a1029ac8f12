from dataclasses import replace

import pytest

from calib.cli import main
from calib.inputs.reading import bundled_campaigns, read_campaign
from tests.calib.cli.commands import complaint, printed_json


@pytest.mark.slow
def test_the_starter_runs_as_it_stands_and_is_trusted(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "première étude"]) == 0
    assert main(["run", "première étude/campaign.toml", "--workers", "1", "--db", "x.db"]) == 0
    summary = printed_json(capsys, "summary", "première étude", "--db", "x.db")
    assert summary["trusted"]
    # The starter's targets are the model's mean outputs at these values.
    for parameter, truth in zip(summary["parameters"], (0.36, 5), strict=True):
        assert parameter["q05"] < truth < parameter["q95"]
        assert parameter["sd"] < truth / 8


@pytest.mark.parametrize("name", bundled_campaigns())
def test_a_copy_of_a_bundled_campaign_differs_only_in_name(tmp_path, name):
    assert main(["init", str(tmp_path / "mine"), "--from", name]) == 0
    copy, original = (
        replace(read_campaign(campaign), prior_rows=(), target_rows=())
        for campaign in (tmp_path / "mine", name)
    )
    assert copy == replace(original, name="mine")


def test_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "model.py").write_text("mine")
    assert "already holds model.py" in complaint(capsys, 2, "init", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "no bundled campaign" in complaint(capsys, 2, "init", tmp_path, "--from", "nowhere")
