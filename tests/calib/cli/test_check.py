import pytest

from calib.cli import main
from calib.inference.cost import own_seconds
from tests.calib.cli.commands import complaint, printed_json


@pytest.fixture
def check(tmp_path):
    def words(body, targets="name,value,sd\ny,0.5,0.1", prior="beta,uniform,0,1", extra=""):
        # The model's file has the name of one of our packages, which must not matter.
        (tmp_path / "targets.py").write_text(f"def model(p, seed):\n    {body}\n{extra}")
        (tmp_path / "p.csv").write_text(f"name,distribution,low,high\n{prior}")
        (tmp_path / "t.csv").write_text(targets)
        (tmp_path / "campaign.toml").write_text(
            'model = "targets.py:model"\npriors = "p.csv"\ntargets = "t.csv"\nsimulations = 1000'
        )
        return ["check", str(tmp_path), "--workers", "1"]

    return words


def test_inputs_only_leaves_the_model_alone(check, capsys):
    words = [*check("this is not Python"), "--inputs-only"]
    shown = printed_json(capsys, *words)
    assert shown["priors"][0].items() >= {"name": "beta", "distribution": "uniform"}.items()
    assert shown["targets"][0].items() >= {"name": "y", "time": None, "sd": 0.1}.items()
    assert main(words) == 0
    assert "y     0.5    0.1  normal  fit" in capsys.readouterr().out


def test_targets_out_of_reach_and_percentages_are_pointed_out(check, capsys):
    body = "print('chatter'); return dict.fromkeys('abc', p['beta']) | {'d': 100 * p['beta']}"
    shown = printed_json(capsys, *check(body, "name,value\na,0.5\nb,-2\nc,33.3\nd,0.333"))
    assert [target["trial"]["outside"] for target in shown["targets"][:3]] == [False, True, True]
    b, c, d = shown["warnings"]
    assert "b (-2) lies outside" in b and "percentage" not in b
    assert "c (33.3)" in c and "is it a percentage" in c
    assert "is the output a percentage" in d


def test_the_cost_is_estimated(check, capsys):
    words = check("import time; time.sleep(0.02); return {'y': p['beta']}")
    trial = printed_json(capsys, *words, "--runs", 4)["trial"]
    assert trial["runs"] == 4
    assert trial["fitting_seconds"] == own_seconds("guided", 1, 1, 1000, 100) > 0
    running = trial["estimated_seconds"] - trial["fitting_seconds"]
    assert running == pytest.approx(1000 * trial["seconds_per_run"])
    assert trial["seconds_per_run"] >= 0.02


def test_failures_nans_and_unseeded_randomness_are_reported(check, capsys):
    body = "import os; assert p['beta'] < 0.8; return {'y': hash(os.urandom(8)), 'z': None}"
    assert main(check(body, "name,value\ny,0\nz,1")) == 0
    shown = capsys.readouterr().out
    assert "runs failed" in shown and "AssertionError" in shown
    assert "z was NaN" in shown
    assert "gave different outputs" in shown


def test_the_models_index_settles_the_strata(check, capsys):
    body = "return {'y': [{'time': 2016, 'strata': {'sex': 'f'}, 'value': p['beta']}]}"
    shown = printed_json(capsys, *check(body, "name,year,Sex,Clerk,value\ny,2016,F,A,0.5"))
    assert shown["targets"][0]["strata"] == {"Sex": "F"}
    assert shown["warnings"] == []


DECLARED = "model.parameters = {'beta': {'default': 1, 'low': 0, 'high': 1}}"


@pytest.mark.parametrize(
    ("model", "status", "cause"),
    [
        ({"body": "return {'y': [1, None, 'a']}"}, 2, 'The output "y"'),
        ({"body": "return {'x': 1}"}, 2, "no output for the target y"),
        ({"body": "1 / 0"}, 1, "ZeroDivisionError"),
        (
            {"body": "pass", "prior": "bta,uniform,0,1", "extra": DECLARED},
            2,
            'p.csv, row 2: the model has no parameter "bta". Did you mean "beta"?',
        ),
        ({"body": "pass", "prior": "beta,uniform,0,2", "extra": DECLARED}, 2, "takes only 0 to 1"),
    ],
)
def test_a_model_that_cannot_be_fitted(check, capsys, model, status, cause):
    assert cause in complaint(capsys, status, *check(**model))


def test_a_budget_that_run_would_refuse_is_refused(check, tmp_path, capsys):
    words, file = check("return {'y': 1}"), tmp_path / "campaign.toml"
    file.write_text(file.read_text().replace("1000", "5"))
    assert "too small" in complaint(capsys, 2, *words)
