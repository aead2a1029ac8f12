import json

import pytest


def test_the_summary_as_json_holds_what_is_promised(command):
    status, out, _ = command("summary", "real", "--json")
    summary = json.loads(out)
    assert (status, summary["status"], summary["simulations"]) == (0, "done", 300)
    assert {"estimator", "ess", "trusted", "warnings", "warning_codes"} <= set(summary)
    assert summary["failed"] == summary["failures"][0]["runs"] > 0
    assert "too <b>fast</b>" in summary["failures"][0]["message"]
    level = summary["parameters"][0]
    assert level["q05"] < 0.15 < level["q95"] and level["sd"] < 0.015
    for target in summary["targets"]:
        assert target["mean"] == pytest.approx(target["value"], rel=0.1) and target["sd"] > 0


def test_the_summary_as_text_shows_no_mcmc_diagnostics(command):
    _, out, _ = command("summary", "real")
    assert "This fit can" in out and "prevalence[2015, Sex=M]" in out and "held out" in out
    assert "hat" not in out.lower().replace("that", "") and "MCMC" not in out


def test_compare_prints_each_campaign(command):
    assert len(json.loads(command("compare", "real", "real", "--json")[1])["campaigns"]) == 2
    assert command("compare", "real", "real")[1].split()[:3] == ["campaign", "real", "real"]


def test_an_unknown_campaign_is_bad_input(command):
    status, out, err = command("compare", "real", "rael")
    assert (status, out) == (2, "") and "rael" in err


def test_report_says_where_it_wrote(command, tmp_path):
    status, out, _ = command("report", "real", "-o", tmp_path / "r.html", "--json")
    assert (status, json.loads(out)["path"]) == (0, str(tmp_path / "r.html"))
    assert "We calibrated 2 parameters" in (tmp_path / "r.html").read_text(encoding="utf-8")
