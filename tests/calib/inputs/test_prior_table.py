import math

import pytest
from scipy import stats

from calib import InputError
from calib.inputs.tables import limits
from priors import Prior
from tests.calib.inputs.helpers import campaign_of

HEADER = "name,distribution,low,high,mean,sd\n"


def test_priors_as_people_write_them(tmp_path):
    table = """Parameter;Prior;Min;Max;Mean;SE;Units;Reference
        beta;Log-Uniform;0,1;2;;;per day;assumed
        delay;Gaussian;0;Inf;5;1,5;days;
        symptomatic;beta;;;30;5;%;
    """
    assert campaign_of(tmp_path, priors=table).priors == (
        Prior("beta", "loguniform", 0.1, 2, unit="per day", source="assumed"),
        Prior("delay", "normal", low=0, mean=5, sd=1.5, unit="days"),
        Prior("symptomatic", "beta", mean=0.3, sd=0.05),
    )


def test_priors_from_python(tmp_path):
    row, read = {"distribution": "uniform", "low": 1, "high": 3}, (Prior("a", "uniform", 1, 3),)
    for priors in ({"a": stats.uniform(1, 2)}, {"a": row}, [{"name": "a"} | row]):
        assert campaign_of(tmp_path, priors=priors).priors == read
    with pytest.raises(InputError, match=r'the prior for "a": .*continuous'):
        campaign_of(tmp_path, priors={"a": (1, 3)})


@pytest.mark.parametrize("columns", ["meanlog,sdlog", "Mean (log),SD (log)", "log_mean,log_sd"])
def test_a_lognormal_on_the_log_scale(tmp_path, columns):
    campaign = campaign_of(tmp_path, priors=f"name,distribution,{columns}\nd,lognormal,2.1,0.3")
    true = stats.lognorm(0.3, scale=math.exp(2.1))
    assert campaign.priors[0].quantile([0.1, 0.5]) == pytest.approx(true.ppf([0.1, 0.5]))
    assert any("log scale" in n for n in campaign.notices) == (columns != "meanlog,sdlog")


def test_a_remark_in_a_heading_is_reported(tmp_path):
    campaign = campaign_of(tmp_path, priors="name,dist,low (weeks),high (weeks)\nd,uniform,1,2")
    assert '"low (weeks)" and "high (weeks)" are read as they stand' in campaign.notices[0]


@pytest.mark.parametrize(
    "setting",
    [
        {"ignore_columns": ["low", "high"]},
        {"columns": {"sd": "mean"}, "ignore_columns": ["low", "high"]},
        {"columns": {"sd": "spread"}, "ignore_columns": ["low", "high"]},
        {"strata": ["low", "high"]},
    ],
)
def test_a_setting_for_the_targets_leaves_the_priors_alone(tmp_path, setting):
    priors = "name,distribution,mean,sd,low,high,spread\nd,normal,4,2,1,9,7"
    targets = "name,value,mean,sd,low,high,spread\nx,5,0.5,0.5,4,6,0.5"
    setting = setting | {"columns": {"value": "value"} | setting.get("columns", {})}
    read = campaign_of(tmp_path, targets, priors, **setting).priors
    assert read == (Prior("d", "normal", low=1, high=9, mean=4, sd=2),)


def test_a_setting_that_the_priors_need_reaches_them_with_a_notice(tmp_path):
    priors, targets = "Nom,distribution,mean,sd,min\nd,normal,4,2,1", "Nom,value\nx,5"
    campaign = campaign_of(tmp_path, targets, priors, columns={"name": "Nom"}, ignore_columns="min")
    assert campaign.priors == (Prior("d", "normal", mean=4, sd=2),)
    assert [notice.split("priors.csv: ")[1] for notice in campaign.notices] == [
        'the column "min" is left out, by ignore_columns.',
        'the column "Nom" is the name here too, by [columns].',
    ]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (HEADER + "a,uniform,0,1,,\na,uniform,0,2,,", 'row 3: "a" already has a prior, in row 2'),
        (HEADER + "a,uniform,2,1,,", "row 2: low"),
        (HEADER + "a,beta,,,0.1,0.5", "row 2: no beta distribution"),
        (HEADER + "a,unifrom,0,1,,", 'Did you mean "uniform"'),
        (HEADER + "a,uniform,0,1,,\nforgotten,,,,,", "row 3: the distribution"),
        (HEADER + "a,uniform,0,1,,\nrate of recovery,uniform", "row 3: .* needs both"),
        (HEADER.replace("high", "hihg") + "a,normal,0,1,0,1", 'misspelling of "high"'),
        (HEADER + "a,fixed,,,3,", r"row 2: .*under \[fixed\]"),
        ("name,dist,low (log10),high (log10)\na,loguniform,1,3", "row 2: .* is on a log scale"),
        ("name,dist,meanlog,sd\na,lognormal,1,3", "row 2: meanlog and sdlog go together"),
        ("name,dist,meanlog,sdlog\na,gamma,1,3", "row 2: meanlog and sdlog go together"),
        ("name,low,high\na,0,1", 'no "distribution" column'),
        (HEADER + "a,uniform,0,1,,\n" * (limits.PARAMETERS + 1), "the limit of"),
    ],
    ids=range(13),
)
def test_bad_priors_are_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=f"priors.csv.*{cause}"):
        campaign_of(tmp_path, priors=table)
