import pytest

from calib import InputError
from targets import Target
from tests.calib.inputs.helpers import campaign_of

SURVEILLANCE = (
    '\ufeff"Made on 1/5/2024"\r\n\r\n"Syphilis | Adults"\r\n"Notes: rates are rounded, a bit"\r\n'
    "\r\nIndicator,Year,Geography,FIPS,Cases,Rate per 100000 (95% CI)\r\n"
    '"Syphilis","2022","Somewhere*","03","14,020","41.5 (39.1 - 44.0)"\r\n'
    '"Syphilis","2020 (COVID-19 Pandemic)","Somewhere*","03","9,310","30.2 (28.0 - 32.9)"\r\n'
    '"Syphilis","2018","Somewhere*","03","Data not available","Data suppressed"\r\n'
)


def test_every_kind_of_row(tmp_path):
    table = """name,value,sd,lb,ub,n,kind,role
        a,1,0.1,,,,,
        b,0,NA,0,0.011,,,Fit
        c,0.2,,,,87.5,,
        d,12,,,,,Poisson,
        e,5,20%,,,,log-normal,
        f,,,1,2,,bounds,
        g,7,,,,,,held out
        h,1,0.1,0.8,1.2,,normal,
    """
    assert campaign_of(tmp_path, table).targets == (
        Target("a", value=1, sd=0.1),
        Target("b", value=0, low=0, high=0.011),
        Target("c", value=0.2, n=87.5),
        Target("d", value=12, kind="poisson"),
        Target("e", value=5, sd=0.2, kind="lognormal"),
        Target("f", low=1, high=2, kind="bounds"),
        Target("g", value=7, role="validate"),
        Target("h", value=1, sd=0.1),
    )


def test_a_wide_table_with_gaps(tmp_path):
    campaign = campaign_of(tmp_path, 'Year,prevalence,deaths\n2001,0.2,"3,500"\n2000,,900\n,,\n')
    assert campaign.targets == (
        Target("prevalence", 2001, value=0.2),
        Target("deaths", 2001, value=3500),
        Target("deaths", 2000, value=900),
    )
    assert not campaign.notices


def test_a_wide_table_with_errors_and_strata(tmp_path):
    table = (
        "year,age,prevalence (%),prevalence_sd,deaths,deaths lb,deaths ub\n2001,15-19,20,1,9,5,14"
    )
    strata = (("age", "15-19"),)
    assert campaign_of(tmp_path, table, strata=["Age"]).targets == (
        Target("prevalence", 2001, strata, value=0.2, sd=0.01),
        Target("deaths", 2001, strata, value=9, low=5, high=14),
    )


def test_only_a_unit_is_dropped_from_an_outputs_heading(tmp_path):
    targets = campaign_of(tmp_path, "year,births (per 1000),deaths (women)\n2001,5,7").targets
    assert [target.name for target in targets] == ["births", "deaths (women)"]


def test_a_column_for_each_year(tmp_path):
    assert campaign_of(tmp_path, "Indicator,2010,2011\ndeaths,5,..\nbirths,7,8\n").targets == (
        Target("deaths", 2010, value=5),
        Target("births", 2010, value=7),
        Target("births", 2011, value=8),
    )


def test_a_surveillance_export_needs_its_value_picked(tmp_path):
    with pytest.raises(
        InputError, match=r'(?s)2 columns .*"Cases" and "Rate.*\[columns\]\nvalue ='
    ):
        campaign_of(tmp_path, SURVEILLANCE)
    rates = campaign_of(tmp_path, SURVEILLANCE, columns={"value": "Rate per 100000 (95% CI)"})
    assert rates.targets == (
        Target("Syphilis", 2022, value=41.5, low=39.1, high=44),
        Target("Syphilis", 2020, value=30.2, low=28, high=32.9),
    )
    assert any('row 9: "Syphilis 2018" is skipped' in notice for notice in rates.notices)
    cases = campaign_of(tmp_path, SURVEILLANCE, columns={"value": "cases"})
    assert [target.value for target in cases.targets] == [14020, 9310]


@pytest.mark.parametrize(
    ("cell", "numbers"),
    [
        ("2.5 (1.5\u20133.5)", (2.5, 1.5, 3.5)),
        ("2,5 [1,5; 3,5]", (2.5, 1.5, 3.5)),
        ("2.5 (1.5,3.5)", (2.5, 1.5, 3.5)),
        ("2.5 (95% CI: 1.5 to 3.5)", (2.5, 1.5, 3.5)),
        ("2.5% (1.5-3.5)", (0.025, 0.015, 0.035)),
        ("-2 (-3 - -1)", (-2, -3, -1)),
        ("2,500 (1,500, 3,500)", (2500, 1500, 3500)),
        ("25 000 [15 000 - 35 000]", (25000, 15000, 35000)),
    ],
)
def test_an_interval_in_one_cell(tmp_path, cell, numbers):
    (target,) = campaign_of(tmp_path, f'name,value\nx,"{cell}"').targets
    assert (target.value, target.low, target.high) == numbers


def test_an_interval_in_a_column_of_its_own(tmp_path):
    for table in ("name,value,95% CI\nx,2,1-4", "name,value,Lower 95% CI,ci_upper\nx,2,1,4"):
        assert campaign_of(tmp_path, table).targets == (Target("x", value=2, low=1, high=4),)


def test_percentages_are_never_guessed(tmp_path):
    table = "name,value,n,unit\na,33.3%,,\nb,33.3,200,%\nc,33.3%,,%\nd,33.3,,per 100\n"
    targets = campaign_of(tmp_path, table).targets
    assert [target.value for target in targets] == [0.333, 0.333, 0.333, 33.3]
    assert targets[1].n == 200


@pytest.mark.parametrize(
    "dates",
    [
        ("2020-03-01", "2020-03-15 00:00:00"),
        ("01/03/2020", "15/03/2020"),
        ("3/1/2020", "3/15/2020"),
        ("1.3.2020", "15.3.2020"),
        ("1 Mar 2020", '"March 15, 2020"'),
    ],
)
def test_dates(tmp_path, dates):
    targets = campaign_of(tmp_path, "date,cases\n{},1.5\n{},2".format(*dates)).targets
    assert [target.time for target in targets] == ["2020-03-01", "2020-03-15"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("name,year,value\nx,2010,1\nx,2010.0,2", r"row 3: x\[2010\] is a duplicate of row 2"),
        ("name,value,low,high\nx,2,3,1", r"row 2: low \(3\) must be below high \(1\)"),
        ("name,value,sd\nx,2,-1", "row 2: sd is -1"),
        ("name,value,sd,n\nx,0.5,0.1,20", "more than one way"),
        ("name,value,low,high\nx,,1,2", 'set kind to "bounds"'),
        ("name,value,min,max\nx,2,1,3", "hard limit or the end of a 95% interval"),
        ("name,value (IQR)\nx,2 (1-3)", "not a 95% interval"),
        ("name,value,lower_80,upper_95\nx,2,1,3", "level is given as 80% and 95%"),
        ("name,value,sd (log10)\nx,2,0.1", "sd of the natural log"),
        ("name,value,,\nx,2,1,3", "column 3 and column 4 .* heading"),
        ("name,value\nx,12 (40)", "not a number"),
        ("name,value\nx,Unreliable", 'no target to fit.*\n.*its value is "Unreliable"'),
        ("name,value,SE (%)\nx,1200,5", "sd is a percentage, but value is a bare 1200"),
        ("name,value,low\nx,2.0 (1.0-3.0),1.4", "low is given twice"),
        ("name,value,role\nx,2,validat", 'Did you mean "validate"'),
        ("name,value,role\nx,2,validate", "every one is held out"),
        ("name,value\n,2", "row 2: the name is empty"),
        ("year,a,b,sd\n2010,1,2,3", 'which column "sd" belongs to'),
        ("year,a,sdd\n2010,1,3", "misspelling"),
        ("year,value\n2010,1", 'no "name" column'),
        ("date,a\n01/02/2020,1", "day or its month first"),
        ("date,a\n2020-02-30,1", "no such date"),
    ],
)
def test_bad_targets_are_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=f"targets.csv.*{cause}"):
        campaign_of(tmp_path, table)


def test_a_campaign_can_name_and_ignore_columns(tmp_path):
    table = "Indicateur,Année,Taux,value,sd,n\nx,2010,0.2,99,0.1,50"
    columns = {"name": "indicateur", "year": "Année", "value": "Taux"}
    campaign = campaign_of(tmp_path, table, columns=columns, ignore_columns=["sd"])
    assert campaign.targets == (Target("x", 2010, value=0.2, n=50),)
    with pytest.raises(
        InputError, match=r'names the column "Tau", but there is none. Did you mean'
    ):
        campaign_of(tmp_path, table, columns=columns | {"value": "Tau"})
    with pytest.raises(InputError, match='strata names the column "Sex"'):
        campaign_of(tmp_path, strata=["Sex"])


def test_a_time_that_may_be_a_spreadsheets_date_is_questioned(tmp_path):
    (notice,) = campaign_of(tmp_path, "day,cases\n900,1\n45000,2\n45000.5,3").notices
    assert notice.endswith("row 3: is the time 45000 a date that was saved as a number?")
