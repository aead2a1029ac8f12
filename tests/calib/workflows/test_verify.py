import json

import numpy as np
import pytest

from calib.cli import main
from calib.workflows.verify import Refit, coverage_report
from priors import Prior

CHAIN_BINOMIAL = """
import numpy as np

def model(params, seed):
    rng = np.random.default_rng(seed)
    susceptible, infectious, cases = 985, 15, []
    for _ in range(24):
        cases.append(rng.binomial(susceptible, -np.expm1(-params["beta"] * infectious / 1000)))
        susceptible -= cases[-1]
        infectious += cases[-1] - rng.binomial(infectious, params["recovery"])
    return {"early": sum(cases[:6]), "later": sum(cases[6:]), "still_ill": infectious}
"""


@pytest.fixture
def epidemic(tmp_path):
    (tmp_path / "model.py").write_text(CHAIN_BINOMIAL)
    (tmp_path / "priors.csv").write_text(
        "name,distribution,low,high\nbeta,uniform,0.1,0.9\nrecovery,uniform,0.05,0.35\n"
    )
    (tmp_path / "targets.csv").write_text(
        "name,value,sd,kind\nearly,50,,poisson\nlater,500,20,\nstill_ill,30,3,\n"
    )
    (tmp_path / "campaign.toml").write_text(
        'name = "sir"\nmodel = "model.py:model"\npriors = "priors.csv"\ntargets = "targets.csv"\n'
        "seed = 1\nsimulations = 400\nbatch_size = 90\n"
    )
    return str(tmp_path / "campaign.toml")


def verify(capsys, *arguments):
    assert not main(["verify", *arguments, "--json"])
    return json.loads(capsys.readouterr().out)


def test_verify_refits_to_a_new_truth_each_time(epidemic, capsys):
    report = verify(capsys, epidemic, "--refits", "2", "--simulations", "200", "--workers", "1")
    beta = report["parameters"][0]
    assert report["refits"] == len(set(beta["ranks"])) == 2
    assert all(0 < rank < 1 for rank in beta["ranks"])
    assert beta["sd_ratio"] < 0.5


def test_coverage_tells_sound_intervals_from_narrow_and_wide_ones():
    priors = [Prior(name, "uniform", 0, 1) for name in ("sound", "narrow", "wide")]
    ranks = (np.arange(200) + 0.5) / 200
    refits = [Refit(np.array([r, r**4, 0.25 + r / 2]), np.ones(3), True) for r in ranks]
    report = coverage_report(priors, refits)
    assert report["parameters"][0]["coverage_90"] == 0.9
    assert (report["too_narrow"], report["too_wide"]) == (["narrow"], ["wide"])


@pytest.mark.slow
def test_intervals_cover_over_200_refits_of_an_epidemic(epidemic, capsys):
    report = verify(capsys, epidemic, "--refits", "200")
    found = [(each["coverage_90"], each["sd_ratio"]) for each in report["parameters"]]
    print(found, "trusted:", report["trusted_refits"])
    for coverage, sd_ratio in found:
        assert 0.85 <= coverage <= 0.95
        assert sd_ratio < 0.5
