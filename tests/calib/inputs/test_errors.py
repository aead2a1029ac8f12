"""[errors], and the columns of a table that complete or fit an error."""

import tomllib

import pytest

from calib import InputError
from calib.inputs.strata import with_model_strata
from tests.calib.inputs.helpers import PRIORS, campaign_of

WITH_ERRORS = PRIORS + "s,uniform,0,4\nk_2,uniform,2,10\nsigned,uniform,-1,1\nwide,uniform,0,15\n"


def read(tmp_path, table, errors=None, **settings):
    return campaign_of(tmp_path, table, WITH_ERRORS, whole=True, errors=errors or {}, **settings)


def error_of(target):
    about = ("name", "time", "strata", "value", "role", "unit", "source")
    return {k: v for k, v in target.to_dict().items() if k not in about and v is not None}


T = {"kind": "student_t", "df": 4}
# The columns after name and time, and their cells; [errors]; the error; words of a notice, if any.
READINGS = [
    ("value\n-50", {"X": {"sd": "20%"}}, {"kind": "normal", "sd": 10}, ""),
    ("value\n50", {"*": {"sd": 3}}, {"kind": "normal", "sd": 3}, ""),
    ("value\n50", {"*": {"sd": 3}, "x": {"kind": "poisson"}}, {"kind": "poisson"}, ""),
    ("value\n50", {"*": {"sd": 3}, "x": {"df": 4}}, T | {"sd": 3}, ""),
    ("value\n50", {"x": {"kind": "exact"}}, {"kind": "exact"}, ""),
    ("value\n50", {"x": {"kind": "lognormal", "sd": "20%"}}, {"kind": "lognormal", "sd": 0.2}, ""),
    (
        "value\n50",
        {"*": {"kind": "lognormal", "sd": 0.1}, "x": {"sd": 5}},
        {"kind": "normal", "sd": 5},
        "",
    ),
    ("value\n12%", {"x": {"sd": "10%"}}, {"kind": "normal", "sd": 0.012}, "percentage point"),
    ("value,sd\n50,2", {"x": {"sd": 9}}, {"kind": "normal", "sd": 2}, "comes before"),
    ("value,sd\n50,2", {"*": {"kind": "lognormal", "sd": 0.1}}, {"kind": "normal", "sd": 2}, ""),
    ("value,sd\n50,2", {"x": {"kind": "lognormal"}}, {"kind": "lognormal", "sd": 2}, "log scale"),
    ("value,sd\n50,2", {"*": {"kind": "Student t", "sd": 9, "df": 4}}, T | {"sd": 2}, ""),
    ("value,kind\n50,normal", {"*": {"sd": 3}}, {"kind": "normal", "sd": 3}, ""),
    ("value,n\n0.5,80", {"*": {"sd": 3}}, {"kind": "binomial", "n": 80}, ""),
    (
        "value,n\n0.5,80",
        {"x": {"dispersion": 30}},
        {"kind": "beta_binomial", "n": 80, "dispersion": 30},
        "",
    ),
    ("value\n<20", {"*": {"sd": 3}}, {"kind": "bounds", "low": 0, "high": 20}, "censored"),
    ("value\n>20", {"x": {"discrepancy": 3}}, {"kind": "at_least", "low": 20}, "stays a bound"),
    ("value\n<-2", {}, {"kind": "at_most", "high": -2}, "censored"),
    ("low,kind\n20,At least", {}, {"kind": "at_least", "low": 20}, ""),
    ("value\n50", {"x": {"discrepancy": "10%"}}, {"kind": "normal", "sd": 5}, ""),
    (
        "value,sd\n50,2",
        {"*": {"correlation": 0.5}, "x": {"discrepancy": "10%"}},
        {"kind": "normal", "sd": 2, "discrepancy": 5, "correlation": 0.5},
        "",
    ),
    (
        "value,kind\n49,poisson",
        {"x": {"discrepancy": 3}},
        {"kind": "normal", "sd": 7, "discrepancy": 3},
        "taken as normal",
    ),
    ("value,kind\n5,poisson", {"*": {"correlation": 0.5}}, {"kind": "poisson"}, "no correlation"),
    ("value,kind\n5,poisson", {"x": {"dispersion": 3}}, {"kind": "poisson"}, "comes before"),
    (
        "value,kind\n5,poisson",
        {"x": {"dispersion": "k_2"}},
        {"kind": "negative_binomial", "dispersion": 6, "fitted": {"dispersion": "k_2"}},
        "no longer poisson",
    ),
    ("value,sd,df\n50,2,4", {}, T | {"sd": 2}, ""),
    ("value,sd,df,unit\n50,2,4,%", {}, T | {"sd": 0.02}, ""),
    ("value,sd,dispersion\n50,2,4", {}, {"kind": "normal", "sd": 2}, '"dispersion" is not used'),
    ("value,sd\n50,s", {}, {"kind": "normal", "sd": 2, "fitted": {"sd": "s"}}, ""),
    (
        "value,Dispersion\n50,k_2",
        {},
        {"kind": "negative_binomial", "dispersion": 6, "fitted": {"dispersion": "k_2"}},
        "",
    ),
    (
        "value\n50",
        {"x": {"sd": "s", "correlation": "beta"}},
        {"kind": "normal", "sd": 2, "correlation": 0.5}
        | {"fitted": {"sd": "s", "correlation": "beta"}},
        "",
    ),
]


@pytest.mark.parametrize(("table", "errors", "expected", "words"), READINGS)
def test_a_row_comes_first_and_the_settings_complete_it(tmp_path, table, errors, expected, words):
    campaign = read(tmp_path, "name,time," + table.replace("\n", "\nx,1,"), errors)
    found, expected = error_of(campaign.targets[0]), dict(expected)
    fitted = found.pop("fitted", {})
    assert fitted == expected.pop("fitted", {}) and found == pytest.approx(expected)
    assert set(campaign.unpassed) == set(fitted.values())
    assert words in " ".join(campaign.notices) if words else not campaign.notices


def test_a_wide_table_may_name_a_prior_and_keeps_an_output_called_df(tmp_path):
    first, second = read(tmp_path, "year,cases,cases_sd,df\n2001,9,s,3").targets
    assert (first.fitted, second.name) == ((("sd", "s"),), "df")


def test_a_share_of_zero_is_that_of_the_least_value_in_its_series(tmp_path):
    table = "name,year,Sex,value\nx,1,F,0\nx,2,F,70\nx,3,F,30\nx,1,M,2"
    campaign = read(tmp_path, table, {"x": {"sd": "10%"}})
    assert [target.sd for target in campaign.targets] == pytest.approx([3, 7, 3, 0.2])
    assert "x[1] is 0, so its relative error is a share of 30" in campaign.notices[0]


def test_only_periods_are_pooled_and_any_spelling_of_a_time_may_be_correlated(tmp_path):
    table = "name,time,value\nx,2015 to 2019,3\nx,2020,4\ny,2023Q1,5\nz,,6"
    targets = read(tmp_path, table, {"*": {"sd": 1, "pool": "sum", "correlation": 0.5}}).targets
    assert [(t.time, t.pool, t.correlation) for t in targets] == [
        ("2015-2019", "sum", 0.5),
        (2020, "", 0.5),
        ("2023-Q1", "", 0.5),
        (None, "", None),
    ]


@pytest.mark.parametrize(
    ("first", "second"), [("2023-01-31", "2023-W09"), ("2022", "2023-Q1"), ("2023-01", "2023-24")]
)
def test_a_correlated_series_keeps_to_one_unit_of_time(tmp_path, first, second):
    table, errors = "name,time,value\nx,{},1\n{},{},2", {"*": {"sd": 1, "correlation": 0.5}}
    with pytest.raises(InputError, match=f"row 3: .*{second}.*{first}.*one unit"):
        read(tmp_path, table.format(first, "x", second), errors)
    assert len(read(tmp_path, table.format(first, "y", second), errors).targets) == 2
    assert len(read(tmp_path, table.format(first, "x", second), {"*": {"sd": 1}}).targets) == 2


def test_a_correlation_between_weeks_never_becomes_one_between_years(tmp_path):
    campaign = read(tmp_path, "Year,Week,x\n2023,5,1", {"x": {"sd": 1, "correlation": 0.5}})
    with pytest.raises(InputError, match="row 2: a correlation needs the model"):
        with_model_strata(campaign, [("x", 2023, (("week", "5"),))])


@pytest.mark.parametrize(
    ("errors", "cause"),
    [
        ({"death": {"sd": 1}}, 'no target observes an output "death". Did you mean "deaths"'),
        ({"deaths": {"sdd": 1}}, 'no setting "sdd". Did you mean "sd"'),
        ({"deaths": "10%"}, "must be a table"),
        ({"deaths": {"sd": "sigma"}}, "or the name of a prior"),
        ({"deaths": {"sd": "__import__('os').getpid()"}}, "or the name of a prior"),
        ({"deaths": {"sd": True}}, "must be a number"),
        ({"deaths": {"sd": 0}}, "must be above 0"),
        ({"deaths": {"sd": float("nan")}}, "must be above 0"),
        ({"deaths": {"sd": "signed"}}, 'the prior "signed" runs from -1 to 1'),
        ({"deaths": {"sd": 1, "correlation": "s"}}, "from 0 to under 1, but the prior"),
        ({"deaths": {"sd": 1, "correlation": 1}}, "from 0 to under 1"),
        ({"deaths": {"dispersion": "10%"}}, "must be a number or the name"),
        ({"deaths": {"kind": "poison"}}, 'Did you mean "poisson"'),
        ({"deaths": {"kind": "poisson", "sd": 1}}, "poisson takes no sd"),
        ({"deaths": {"sd": 1, "dispersion": 1}}, "no kind of error has both"),
        ({"deaths": {"pool": "median"}}, '"mean" or "sum"'),
        ({"own": {"sd": "s"}}, 'no target takes its sd from the prior "s"'),
    ],
)
def test_bad_settings_are_refused_with_their_place(tmp_path, errors, cause):
    with pytest.raises(InputError, match=rf"campaign.toml, \[errors\].*{cause}"):
        read(tmp_path, "name,time,value,sd\ndeaths,1,5,\nown,1,5,1", errors)


@pytest.mark.parametrize(
    ("cells", "rule", "cause"),
    [
        ("0,", {"sd": "10%"}, "every value of x is 0"),
        ("5,", {"kind": "negative_binomial"}, "needs dispersion"),
        ("5,", {"kind": "lognormal", "sd": "wide"}, '"wide" is too wide'),
        ("5,", {"kind": "poisson", "correlation": 0.5}, "takes no correlation"),
        ("5,", {"dispersion": "s", "discrepancy": 1}, "no discrepancy, and has a fitted"),
        ("5,sigma", None, "or the name of a prior"),
        ("5,Wide", None, 'Did you mean "wide"'),
        ("5,signed", None, "runs from -1 to 1"),
    ],
)
def test_what_a_row_cannot_take_is_refused_at_that_row(tmp_path, cells, rule, cause):
    with pytest.raises(InputError, match=f"targets.csv, row 3: .*{cause}"):
        read(tmp_path, f"name,time,value,sd\ny,1,5,1\nx,1,{cells}", rule and {"x": rule})


def test_the_mean_cannot_be_fitted_by_the_classic_method(tmp_path):
    assert campaign_of(tmp_path, fit_to="mean").fit_to == "mean"
    with pytest.raises(InputError, match='fit_to = "mean" needs'):
        campaign_of(tmp_path, fit_to="mean", method="classic")


@pytest.mark.parametrize("errors", [{}, {"hiv_deaths": {"pool": "sum"}, "z": {"sd": 4}}])
def test_the_lines_shown_for_targets_with_no_error_give_them_one(tmp_path, errors):
    table = "year,HIV deaths,none,z\n2001,50,0,40\n2002,60,0,40"
    (notice,) = campaign_of(tmp_path, table, errors=errors, whole=True).notices
    assert notice.startswith(f"No error is stated for {4 if errors else 6} of 6 fitted targets")
    pasted = campaign_of(tmp_path, table, whole=True, **tomllib.loads(notice.split(":\n\n")[1]))
    assert [target.sd for target in pasted.targets] == [5, 1, 4, 6, 1, 4] and not pasted.notices
