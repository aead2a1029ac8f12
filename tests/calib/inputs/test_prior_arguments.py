import pandas as pd
import pytest
from scipy import stats

from calib import InputError
from tests.calib.inputs.helpers import campaign_of

HEADER = "name,distribution,low,high,mode,ci_low,ci_high,values,weights,group,alpha\n"
TWO = "name,distribution,low,high\na,uniform,0,1\nb,uniform,0,1\n"


@pytest.mark.parametrize(
    "table",
    [
        "name,distribution,ci_low,ci_high\np,beta,0.1,0.3",
        "name;distribution;Lower 95% CI;Upper 95% CI;unit\np;beta;10;30;%",
        "name,distribution,95% CI\np,beta,10% - 30%",
        "name,distribution,mean,95% CI\np,beta,0.2,0.1 - 0.3",
    ],
)
def test_an_interval_as_papers_write_it(tmp_path, table):
    campaign = campaign_of(tmp_path, priors=table)
    assert campaign.priors[0].quantile([0.025, 0.975]) == pytest.approx([0.1, 0.3])
    assert any("mean 0.2 is not used" in n for n in campaign.notices) == ("mean" in table)


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("low | high", ["low", "high"]),
        ("7|14", [7, 14]),
        ("0.5|1", [0.5, 1.0]),
        ("TRUE|FALSE", [True, False]),
        ("0-4|5-9", ["0-4", "5-9"]),
        (["c", "d"], ["c", "d"]),
        ([1, 2.5], [1, 2.5]),
    ],
)
def test_categories_keep_their_type(tmp_path, written, values):
    row = {"name": "k", "distribution": "categorical", "values": written}
    for priors in ([row], pd.DataFrame([row]), {"k": row, "n": stats.poisson(2)}):
        found = campaign_of(tmp_path, priors=priors).priors[0].family.categories.values()
        assert [(v, type(v)) for v in found] == [(v, type(v)) for v in values]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("x,gamma,,,,3,,,,,", "ci_low and ci_high"),
        ("x,lognormal,,,,0,3,,,,", "0 < ci_low < ci_high"),
        ("x,beta,,,,10,30,,,,", "ci_high < 1"),
        ("x,pert,1,3,4,,,,,,", "mode is 4"),
        ("x,triangular,1,3,,,,,,,", "needs low, mode and high"),
        ("x,integer,0.5,3,,,,,,,", "whole number"),
        ("x,categorical,,,,,,a,,,", "from 2 to 50"),
        ("x,categorical,,,,,,a|b|a,,,", "twice"),
        ("x,categorical,,,,,,a|b,1|2|3,,", "weights must be 2"),
        ("x,dirichlet,,,,,,,,g,2", "no other row has the group"),
        ("x,dirichlet,,,,,,,,g,0", "alpha is 0"),
    ],
)
def test_impossible_rows(tmp_path, row, cause):
    with pytest.raises(InputError, match=rf"priors.csv, row 2.*{cause}"):
        campaign_of(tmp_path, priors=HEADER + row)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"constraints": ["a < b", "a < c"]}, "constraint 2, 'a < c': there is no parameter"),
        ({"constraints": ["a + b"]}, "constraint 1, .* must be a comparison"),
        ({"constraints": ["a < b", "a > 2"]}, "constraint 2, 'a > 2': nothing"),
        ({"constraints": ["a < b", "b < a"]}, "constraints: nothing.* them all at once"),
        ({"constraints": ["n > 1"], "fixed": {"n": 2}}, "constraint 1, .* no parameter that has"),
        ({"constraints": [True]}, "constraints"),
        ({"derived": {"r": "a +"}}, r"\[derived\] r, 'a \+': it cannot be read"),
        ({"derived": {"r": "r * a"}}, r"\[derived\] r, .* no parameter"),
        ({"derived": {"r": "log(a - b)"}}, r"\[derived\] r, .* undefined"),
        ({"derived": {"a": "2 * b"}}, "is a parameter already"),
        ({"derived": {"seed": 3}}, r"move it above \[derived\]"),
    ],
)
def test_bad_relations(tmp_path, settings, message):
    with pytest.raises(InputError, match=rf"^campaign.toml.*{message}"):
        campaign_of(tmp_path, priors=TWO, **settings)
