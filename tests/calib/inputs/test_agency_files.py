"""Tables in the shapes that health agencies publish, with made-up numbers."""

import pytest

from targets import Target
from tests.calib.inputs.helpers import campaign_of

WIDER = 1.96 / 1.6448536  # a 95% interval over a 90% one


def numbers(target):
    fields = ("value", "sd", "low", "high", "n")
    return {f: getattr(target, f) for f in fields if getattr(target, f) is not None}


@pytest.mark.parametrize(
    "header",
    [
        "Rate per 1000,Rate LCI,Rate UCI",
        "Adjusted rate,Rate LCL,Rate UCL",
        "val,lower_val,upper_val",
        "FactValue,FactValueLow,FactValueHigh",
        "Estimate,Estimate (lower),Estimate (upper)",
        "median,2.5%,97.5%",
        "mean,q025,q975",
        "value,lower (2.5%),upper (97.5%)",
        "value,l95,u95",
        "value,ci_2_5,ci_97_5",
        "fit,lwr,upr",
        "value,95% CI,",
        "rate_15_80,rate_15_80_lo,rate_15_80_hi",
    ],
)
def test_bounds_in_their_usual_spellings(tmp_path, header):
    (target,) = campaign_of(tmp_path, f"name,year,{header}\nx,2001,8,6,11").targets
    assert target == Target("x", 2001, value=8, low=6, high=11)


@pytest.mark.parametrize(
    "table",
    [
        "value,Lower 90% CI,Upper 90% CI\nx,8,6,11",
        "value,lower_90,upper_90\nx,8,6,11",
        "value,lower_50,upper_50,lower_90,upper_90\nx,8,7,9,6,11",
        "value,q05,q95\nx,8,6,11",
        "value,5%,95%\nx,8,6,11",
        "value,90% UI\nx,8,6 to 11",
        "value (90% CI)\nx,8 (6-11)",
        "value\nx,8 (90% CI 6-11)",
        "value,low,high,CI level\nx,8,6,11,0.9",
    ],
)
def test_other_levels_are_converted(tmp_path, table):
    campaign = campaign_of(tmp_path, "name," + table)
    expected = {"value": 8, "low": 8 - 2 * WIDER, "high": 8 + 3 * WIDER}
    assert numbers(campaign.targets[0]) == pytest.approx(expected)
    assert any("90% interval" in notice for notice in campaign.notices)


# The columns after the name, and their cells; the numbers read; and words of a notice, if any.
ROWS = [
    ("value,RSE (%)\n400,15", {"value": 400, "sd": 60}, ""),
    ("value,CV\n400,0.15", {"value": 400, "sd": 60}, "as a fraction"),
    ("value,SE (% of estimate)\n400,15", {"value": 400, "sd": 60}, "as a percentage"),
    ("value,MOE\n400,19.6", {"value": 400, "sd": 10}, "half a 95% interval"),
    ("value,Margin of error (90%)\n400,19.6", {"value": 400, "sd": 10 * WIDER}, "half a 90%"),
    ("value,variance\n400,81", {"value": 400, "sd": 9}, "square root of the variance"),
    ("Mean (SE)\n400 (9)", {"value": 400, "sd": 9}, ""),
    ("value\n400 ± 9", {"value": 400, "sd": 9}, "the sd is taken to follow ±"),
    ("value,sd,RSE\n400,9,15", {"value": 400, "sd": 9}, '"RSE" is not used'),
    ("value,sd (log)\n400,0.2", {"value": 400, "sd": 0.2}, "the kind is lognormal"),
    ("value (log10),sd\n4,0.2", {"value": 4, "sd": 0.2}, "log10"),
    ("Value (millions),lb,ub\n7,5,8", {"value": 7, "low": 5, "high": 8}, "millions"),
    ("Value (% of adults)\n7", {"value": 7}, "% of adults"),
    ("Value,Value unit\n7,thousands", {"value": 7}, '"thousands" is not applied'),
    ("Percent\n64.5", {"value": 64.5}, "are not divided by 100"),
    ("Percent,n\n64.5,200", {"value": 0.645, "n": 200}, "are divided by 100"),
    ("Percent\n0.645", {"value": 0.645}, "are not divided by 100"),
    ("n,tested,value\n36,240,0.15", {"value": 0.15, "n": 240}, "numerator"),
    ("n,N,%\n37,240,15.4", {"value": 0.154, "n": 240}, "numerator"),
    ("n,residents,value\n240,9000,0.15", {"value": 0.15, "n": 240}, "residents"),
    ("value\n0.8 [0.7 - 0.8]", {"value": 0.8, "low": 0.7, "high": 0.85}, "rounded"),
    ("value\n0.80 [0.80 - 0.91]", {"value": 0.8, "low": 0.795, "high": 0.91}, "rounded"),
    ("value\n2300 [1900 - 2300]", {"value": 2300, "low": 1900, "high": 2350}, "rounded"),
    ("value,kind\n3 [3 - 5],interval", {"value": 3, "low": 3, "high": 5}, "no output beyond"),
    ("value\n100 [96 - 100]", {"value": 100, "low": 96, "high": 100}, "no output beyond"),
    ("value\n100% [96 - 100]", {"value": 1, "low": 0.96, "high": 1}, ""),
    ("value\n0 [0 - 4]", {"value": 0, "low": 0, "high": 4}, ""),
    ("value\n<200", {"low": 0, "high": 200}, "censored"),
    ("value\n<200 [<100 - <500]", {"low": 0, "high": 500}, "censored"),
    ("value\n340 [<200 - 460]", {"value": 340, "low": 0, "high": 460}, "censored"),
    ("value\n>98 [91 - >98]", {"low": 91}, "censored"),
    ("value\n700+", {"low": 700}, "at least 700"),
    ("value\n6 or fewer", {"low": 0, "high": 6}, "censored"),
    ("value\nn < 6", {"low": 0, "high": 6}, "censored"),
    ("value\n&lt;200 [&lt;100-&lt;500]", {"low": 0, "high": 500}, "censored"),
    ("value\n17 (SE 1.5)", {"value": 17, "sd": 1.5}, ""),
    ("value,+/-\n400,19.6", {"value": 400, "sd": 10}, "half a 95% interval"),
    (
        "value,Lower CI 95.0 limit,Upper CI 95.0 limit,Denominator\n8,6,11,90000",
        {"value": 8, "low": 6, "high": 11},
        '"Denominator" is not used',
    ),
    ("value,lo99,hi99,lo95,hi95\n8,1,20,6,11", {"value": 8, "low": 6, "high": 11}, "lo99"),
    ("value,n,DEFF\n0.5,90,2", {"value": 0.5, "n": 90}, '"DEFF" is not applied'),
    ("value,UNIT_MULTIPLIER\n7,3", {"value": 7}, '"UNIT_MULTIPLIER" is not applied'),
    ("value\n>700", {"low": 700}, "at least 700"),
    ("value\n97 [91 - >98]", {"value": 97, "low": 91, "high": 103}, "censored end"),
    ("value,unit\n97 [91 - >98],%", {"value": 0.97, "low": 0.91, "high": 1}, "censored end"),
    ("value,se\n17,(1.5)", {"value": 17, "sd": 1.5}, ""),
    ("value,unit\n≥60,%", {"low": 0.6, "high": 1}, "censored"),
    ("value\n1-9", {"low": 1, "high": 9}, "censored"),
    ("value,kind\nfewer than 6,poisson", {"low": 0, "high": 6}, "censored"),
    ("Prefix,value\n<,200", {"low": 0, "high": 200}, "censored"),
    (
        'Cases (95% CI RSE)\n"1,700 (1,400 - 2,000, 9.1)"',
        {"value": 1700, "low": 1400, "high": 2000},
        "taken as the value",
    ),
    ("value\n17 (14 - 20; RSE 9.1%)", {"value": 17, "low": 14, "high": 20}, ""),
    (
        "value\n2.4 million [2.1 million - 3 million]",
        {"value": 2.4e6, "low": 2.1e6, "high": 3e6},
        "",
    ),
    ("Value,Low,High\n5.3 [4.1-6.6],4.13,6.58", {"value": 5.3, "low": 4.1, "high": 6.6}, ""),
    ("value,sd\n17†,2[a]", {"value": 17, "sd": 2}, "footnote mark"),
    ("value\n1.5 m", {"value": 1.5e6}, "million"),
    ("value\n170²", {"value": 170}, "footnote mark"),
    ("value\n-9", {"value": -9}, "negative value"),
    ("value,sd\n-9,2", {"value": -9, "sd": 2}, ""),
    ("FIPS,value,Cases\n06,14.5,90", {"value": 14.5}, "FIPS"),
    ("Rate,value,Population\n14.5,290,2000000", {"value": 290}, "Population"),
    ("% (95% CI)\n8 (6-11)", {"value": 8, "low": 6, "high": 11}, "not divided by 100"),
    ("n/N,value\n36/240,0.15", {"value": 0.15, "n": 240}, ""),
    ("value,age_min,age_max\n20,15,49", {"value": 20}, "age_min"),
]


@pytest.mark.parametrize(("table", "expected", "words"), ROWS)
def test_a_row_is_read_rightly_and_what_was_assumed_is_said(tmp_path, table, expected, words):
    campaign = campaign_of(tmp_path, "name," + table.replace("\n", "\nx,"))
    assert numbers(campaign.targets[0]) == pytest.approx(expected)
    assert words in " ".join(campaign.notices) if words else not campaign.notices


@pytest.mark.parametrize(
    "cells",
    [
        "Unreliable,,",
        "Suppressed (n<20),,",
        "-4,,",
        "-99.0,,",
        "-2,-2,-2",
        "9,-8,-8",
        "9,N/R,N/R",
        "9,..,12",
        "about 5,,",
        "(12.3),,",
        "5 (under review),,",
        "5 (NA - NA),,",
        "5 (IQR 3-9),,",
    ],
)
def test_an_odd_row_is_skipped_and_the_rest_are_read(tmp_path, cells):
    campaign = campaign_of(tmp_path, f"name,year,value,lb,ub\ncases,2001,{cells}\ncases,2002,8,6,9")
    assert campaign.targets == (Target("cases", 2002, value=8, low=6, high=9),)
    assert 'row 2: "cases 2001" is skipped' in campaign.notices[0]


BOTH_YEARS = [
    Target("x", 2001, value=8, low=6, high=11),
    Target("x", 2002, value=9, low=7, high=13),
]
SHAPES = {
    "years with bounds": "name,2001,2001_lower, 2001_upper, 2001_Footnote,"
    "2002,2002_lower, 2002_upper\nx,8 ,6 , 11,,9 ,7 , 13",
    "years over bounds": "Indicator,2001,,,2002,,\n"
    ",Estimate,Low,High,Estimate,Low,High\nx,8,6,11,9,7,13",
    "years with codes": "Indicator Name,Indicator Code,2001 [YR2001],2002 [YR2002]\n"
    "x,A.1,8 (6-11),9 (7-13)",
    "a period": "Indicator,Period type,Period,Value\n"
    "x,Year,2001,8 [6 - 11]\nx,Year,2002,9 [7 - 13]",
    "marked years": "name,Period,value\nx,2 001,8 (6-11)\nx,2 002,9 (7-13)\nx,Not stated,",
    "surveys": "Survey,x,x (CI lower bound),x (CI upper bound)\n2001 DHS,8,6,11\n2002 AIS,9,7,13",
    "burden": "measure_id,measure_name,year,val,upper,lower\n4,x,2001,8,11,6\n4,x,2002,9,13,7",
    "bounds in rows": "year,Group,x\n2001,All estimate,8\n2001,All lower estimate,6\n"
    "2001,All upper estimate,11\n2002,All upper estimate,13\n"
    "2002,All estimate,9\n2002,All lower estimate,7",
    "bounds in brackets": "year,x (lower bound),x,x (upper bound)\n2001,6,8,11\n2002,7,9,13",
    "bounds named in rows": "name,year,Figure,value,Remarks\nx,2001,Rate,8,new\nx,2002,Rate,9,\n"
    "x,2001,Low 95% CI: rate,6,\nx,2001,High 95% CI: rate,11,\n"
    "x,2002,Low 95% CI: rate,7,\nx,2002,High 95% CI: rate,13,",
    "remarks": "year,x,Remarks\n2001,8 (6-11),1\n2002,9 (7-13),as in 2001",
    "totals": "name,year,value,lb,ub\nx,2001,8,6,11\nx,2002,9,7,13\nTotal,,17,,",
}


@pytest.mark.parametrize("table", SHAPES.values(), ids=SHAPES)
def test_shapes(tmp_path, table):
    assert list(campaign_of(tmp_path, table).targets) == BOTH_YEARS


def test_a_picked_indicator_keeps_the_bounds_in_other_rows(tmp_path):
    (tmp_path / "x.csv").write_text(
        "Indicator,2001,2002\nx,8,9\nx (lower bound),6,7\nx (upper bound),11,13\ny,1,2"
    )
    campaign = campaign_of(tmp_path, {"file": "x.csv", "where": {"Indicator": "x"}})
    assert list(campaign.targets) == BOTH_YEARS


def test_bounds_that_share_a_stem_with_their_estimate(tmp_path):
    table = "year,x (central estimate),x (lower bound),x (upper bound)\n2001,8,6,11"
    assert [(t.value, t.low, t.high) for t in campaign_of(tmp_path, table).targets] == [(8, 6, 11)]
    groups = campaign_of(tmp_path, "year,x (all),x (low),x (high)\n2001,8,6,11")
    assert [target.value for target in groups.targets] == [8, 6, 11]


def test_bounds_that_share_a_stem_with_a_central_estimate(tmp_path):
    table = "Year,x - Central estimate,x - Lower estimate,x - Upper estimate\n2001,8,6,11"
    assert [(t.value, t.low, t.high) for t in campaign_of(tmp_path, table).targets] == [(8, 6, 11)]


def test_a_picked_value_takes_its_own_bounds_and_names_the_output(tmp_path):
    table = "Year,Cases,Cases LCI,Cases UCI,Rate per 1000,Rate LCI,Rate UCI\n2001,9,7,12,8,6,11"
    for heading, ends in (("Cases", (7, 12)), ("Rate per 1000", (6, 11))):
        (target,) = campaign_of(tmp_path, table, columns={"value": heading}).targets
        assert (target.name, target.low, target.high) == (heading, *ends)


@pytest.mark.parametrize("ends", ["LCI,UCI", "95% CI,"])
def test_each_value_takes_the_bounds_that_follow_it(tmp_path, ends):
    targets = campaign_of(tmp_path, f"Year,a,{ends},b,{ends}\n2001,9,7,12,8,6,11").targets
    assert [(t.name, t.low, t.high) for t in targets] == [("a", 7, 12), ("b", 6, 11)]


def test_a_survey_with_no_cases_and_so_no_error_is_skipped(tmp_path):
    campaign = campaign_of(tmp_path, "name,value,se\na,0,0\nb,3,1")
    assert len(campaign.targets) == 1 and "both 0" in campaign.notices[0]


def test_a_capital_n_is_not_a_small_one(tmp_path):
    for setting in ({"columns": {"n": "N"}}, {"ignore_columns": ["n"]}):
        assert campaign_of(tmp_path, "name,n,N,value\nx,9,80,0.3", **setting).targets[0].n == 80


def test_outputs_that_only_sound_like_errors_stay_outputs(tmp_path):
    names = ["infected", "n_infected", "high_infected", "cases_se", "degree", "degree_variance"]
    names += ["size_mean", "size_sd", "min_degree", "max_degree"]
    table = f"year,{','.join(names)}\n2001,0.2,900,3,4,5,6,7,2,1,9"
    assert [target.name for target in campaign_of(tmp_path, table).targets] == names


def test_outputs_that_lie_about_another_are_questioned(tmp_path):
    campaign = campaign_of(tmp_path, "year,rate,rate_m,rate_f\n2001,8,6,11")
    assert len(campaign.targets) == 3
    assert 'columns = { low = "rate_m", high = "rate_f" }' in campaign.notices[0]


@pytest.mark.parametrize("label", ["95% CI", "Under 5", "15-24"])
def test_a_label_is_no_output(tmp_path, label):
    targets = campaign_of(tmp_path, f"year,group,mean_age\n2001,{label},8 (6-11)").targets
    assert targets == (Target("mean_age", 2001, value=8, low=6, high=11),)


def test_income_groups_are_not_bounds(tmp_path):
    groups = ("Lower middle income,6", "Middle income,8", "Upper middle income,9")
    table = "name,group,value\n" + "".join(f"x,{group}\n" for group in groups)
    assert [target.value for target in campaign_of(tmp_path, table).targets] == [6, 8, 9]


def test_a_total_that_may_be_an_output_is_kept_with_a_notice(tmp_path):
    campaign = campaign_of(tmp_path, "name,value\na,2\nb,3\ntotal,5")
    assert len(campaign.targets) == 3 and "row of totals" in campaign.notices[0]


def test_data_that_look_like_headings_are_not_the_header(tmp_path):
    table = "By state\nState,Year,Rate,Stable\nOH,2001,7.5,Y\nHI^,2001,No data,N\nHI,2002,2017,N"
    targets = campaign_of(tmp_path, table, strata=["State"]).targets
    assert [str(target.label) for target in targets] == [
        "Rate[2001, State=OH]",
        "Rate[2002, State=HI]",
    ]


def test_a_title_or_a_note_that_bears_on_the_numbers_is_reported(tmp_path):
    table = "In thousands\nname,value\nx,8 (6-11)\n\nNotes: by survey\nRanges are 80% intervals"
    said = [notice for notice in campaign_of(tmp_path, table).notices if "not applied" in notice]
    assert len(said) == 2 and "In thousands" in said[0] and "80% intervals" in said[1]


@pytest.mark.parametrize(
    ("table", "time"),
    [
        ("YEAR,WEEK,cases\n2021,7,1", "2021-W07"),
        ("ISO_WEEKSTART,MMWR_WEEK,ISO_YEAR,ISO_WEEK,cases\n2021-02-15,8,2021,7,1", "2021-W07"),
        ("yearweek,cases\n202107,1", "2021-W07"),
        ("Year,Quarter,cases\n2021,Q3,1", "2021-Q3"),
        ("Year,cases\n2021 (Q3),1", "2021-Q3"),
        ("name,2021 Q3\ncases,1", "2021-Q3"),
        ("Year,Month,cases\n2021,July,1", "2021-07"),
        ("Year,Month,Day,cases\n2021,7,4,1", "2021-07-04"),
    ],
)
def test_parts_of_a_year(tmp_path, table, time):
    campaign = campaign_of(tmp_path, table)
    assert campaign.targets == (Target("cases", time, value=1),)
    if table.lower().startswith(("year,week", "year,quarter", "year,month")):
        assert "the time is taken from" in campaign.notices[0]


def test_a_censored_end_is_no_wall(tmp_path):
    (target,) = campaign_of(tmp_path, "name,value\nx,620 [<500 - 810]").targets
    assert target == Target("x", value=620, low=0, high=810, kind="interval")


def test_a_notice_is_said_once(tmp_path):
    rows = "".join(f"x,{year},Data suppressed\ny,{year},<{year}\n" for year in range(1800, 2000))
    notices = campaign_of(tmp_path, "name,year,value\n" + rows).notices
    assert len(notices) == 2
    assert "row 2: " in notices[0] and "Likewise 199 more, in rows 4, 6, 8" in notices[0]
