import csv
import math
from importlib.resources import files

import pytest

from simulator.atlanta import model
from simulator.atlanta.epimodel import RACES
from simulator.core.parameter import with_defaults
from simulator.core.parameter_kinds import shares

SMALL = {"population": 2000, "years": 5}


def table(package):
    with (files(package) / "atlanta.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_seed_fixes_the_run():
    assert model(SMALL, 1) == model(SMALL, 1) == model.advance(SMALL, 1)[0] != model(SMALL, 2)


def test_yearly_series_come_on_request_and_change_nothing_else():
    plain, yearly = model(SMALL, 1), model(SMALL | {"yearly": 1}, 1)
    assert yearly.keys() == model.outputs.keys()
    assert plain == {name: value for name, value in yearly.items() if not name.startswith("yearly")}
    assert list(yearly["yearly_hiv_incidence"].index) == [1, 2, 3, 4, 5]
    assert yearly["yearly_hiv_incidence"][5] == plain["hiv_incidence"]


def test_the_bundled_tables_name_the_models_inputs_and_outputs():
    priors, targets = table("priors"), table("targets")
    assert len(priors) == 22 and [row["role"] for row in targets].count("fit") == 14
    for end in ("low", "high"):
        outputs = model(SMALL | {row["name"]: float(row[end]) for row in priors}, 1)
        assert all(math.isfinite(outputs[row["name"]]) for row in targets)


@pytest.mark.parametrize(
    "params",
    [
        {name: 0 for name in model.parameters if name.startswith("initial")},
        {"population": 1, "years": 60, "arrival_rate": 0},
        {"years": 0},
    ],
)
def test_a_statistic_of_nobody_is_zero(params):
    outputs = model(SMALL | params, 1)
    assert all(math.isfinite(value) for value in outputs.values())
    assert (
        outputs["ng_incidence"] == outputs["linked_white"] == outputs["diagnostic_delay_black"] == 0
    )


@pytest.mark.parametrize("end", ["low", "high"])
def test_every_parameter_runs_or_is_refused_at_the_ends_of_its_range(end):
    for name, parameter in model.parameters.items():
        value = getattr(parameter, end)
        if name in ("population", "years") or not math.isfinite(value):
            continue
        try:
            outputs = model({"population": 200, "years": 0.2, "prep_start": 0.5, name: value}, 1)
        except OverflowError as error:
            assert "1,000 acts" in str(error)
            continue
        assert all(0 <= value < math.inf for value in outputs.values() if isinstance(value, float))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"ng_duraton": 30}, "no parameter"),
        ({"ng_transmission": 1.2}, "between 0 and 1"),
        ({"share_black": 0, "share_hispanic": 0, "share_white": 0}, "cannot all be 0"),
        ({"one_time_weight_mean": 1e30}, "more new pairs"),
        ({"acts_intercept": 50}, "1,000 acts"),
    ],
)
def test_impossible_parameters_are_refused(params, message):
    with pytest.raises((ValueError, OverflowError), match=message):
        model(SMALL | params, 1)


def test_shares_that_do_not_sum_to_one_are_scaled_with_a_warning():
    with pytest.warns(UserWarning, match=r"scaled to share_black=0\.11"):
        shares(with_defaults(model.parameters, {"share_black": 0.06}), "share", RACES)
