import itertools
import math
import random

import pytest

from calib import InputError
from calib.inputs.matching import match
from calib.inputs.strata import with_model_strata
from targets import Label, Target
from tests.calib.inputs.helpers import campaign_of, positions_of


def yearly(start):
    return [("prevalence", year, ()) for year in range(start, 2021)]


@pytest.mark.parametrize("start", [1960, 2000])
def test_each_year_meets_its_own_year(tmp_path, start):
    years = random.Random(1).sample(range(2000, 2021), 21)
    table = "year,prevalence\n" + "".join(f"{year},0.1\n" for year in years)
    labels = random.Random(2).sample(yearly(start), 2021 - start)
    positions = positions_of(campaign_of(tmp_path, table).targets, labels)
    assert [labels[position][1] for position in positions] == years


def test_one_file_of_ages_groups_and_years_gives_twelve_targets(tmp_path):
    cells = list(itertools.product([2011, 2016], [15, 20, 25], "FM"))
    table = "name,Year,AgeBin,Sex,Clerk,Value,lb,ub\n" + "".join(
        f"prevalence,{year},[{age}:{age + 5}),{sex},c{i},0.1,0,0.2\n"
        for i, (year, age, sex) in enumerate(cells)
    )
    labels = [
        ("prevalence", year, (("age_bin", f"[{age}, {age + 5})"), ("sex", sex.lower())))
        for year, age, sex in reversed(cells)
    ]
    for strata in ([], ["sex"], ["Sex", "AgeBin"]):
        campaign = with_model_strata(campaign_of(tmp_path, table, strata=strata), labels)
        assert positions_of(campaign.targets, labels) == list(range(11, -1, -1))
        (notice,) = campaign.notices
        assert notice.endswith('the column "Clerk" is not used.')
        assert with_model_strata(campaign, labels) == campaign


def test_rows_that_the_model_cannot_tell_apart_are_duplicates(tmp_path):
    campaign = campaign_of(tmp_path, "name,Sex,value\npeak,F,1\npeak,M,2")
    with pytest.raises(InputError, match=r'row 3: peak is a duplicate of row 2.*differ in "Sex"'):
        with_model_strata(campaign, [("peak", None, ())])


def test_a_stratum_is_never_dropped_to_make_a_match(tmp_path):
    labels = [("a", None, (("Sex", "F"),)), ("b", None, ())]
    for label in ("", "NA", "All"):
        campaign = campaign_of(tmp_path, f"name,Sex,value\na,F,1\nb,{label},2")
        assert positions_of(with_model_strata(campaign, labels).targets, labels) == [0, 1]
    campaign = campaign_of(tmp_path, "name,Sex,value\na,F,1\nb,F,2")
    with pytest.raises(InputError, match="b is split by nothing, and the target by Sex"):
        match(with_model_strata(campaign, labels).targets, labels)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Label("HIV diagnoses"), Label("hiv_diagnoses")),
        (Label("x", 2010), Label("x", "2010")),
        (Label("x", 0.3), Label("x", 0.1 + 0.2)),
        (Label("x", "2020-03-01"), Label("x", "2020-03-01T00:00:00")),
        (Label("x", "2020-W10"), Label("x", "2020-w10")),
        (Label("x", None, (("Age", "15\u201319"),)), Label("x", None, (("age", "15-19"),))),
        (Label("x", None, (("a", "[15:20)"),)), Label("x", None, (("a", "[15.0, 20.0)"),))),
        (Label("x", None, (("fips", "07"),)), Label("x", None, (("fips", "7"),))),
    ],
)
def test_spelling_does_not_matter(ours, theirs):
    assert positions_of([Target(*ours, value=1)], [Label("other"), theirs]) == [1]


@pytest.mark.parametrize(
    ("ours", "labels", "cause"),
    [
        (Label("prevalence", 1990), yearly(2000), "lacks the time 1990.*2000, 2001, ... 2020"),
        (Label("prevalence", 2010.5), yearly(2000), "lacks the time 2010.5"),
        (Label("prevalence"), yearly(2020), "the target has no time"),
        (Label("prevalnce", 2010), yearly(2000), 'Did you mean "prevalence"'),
        (Label("x", 2010), [Label("x")], "x has no time"),
        (Label("x", 2010), [Label("x", "2010-01-01")], "lacks the time 2010"),
        (Label("x", 1, (("a", "[1,2)"),)), [Label("x", 1, (("a", "(1,2]"),))], "it has only"),
        (Label("Ab"), [Label("AB"), Label("ab")], "could be the output AB or ab"),
    ],
)
def test_what_is_missing_or_ambiguous_is_named(ours, labels, cause):
    with pytest.raises(InputError, match=cause):
        match([Target(*ours, value=1)], labels)


def test_exact_spelling_wins_and_no_output_is_fitted_twice():
    targets = [Target("s", value=1), Target("S", value=2)]
    assert positions_of(targets, [Label("S"), Label("s")]) == [1, 0]
    with pytest.raises(InputError, match="both the output S"):
        match(targets, [Label("S")])


@pytest.mark.parametrize(
    ("table", "time", "strata"),
    [
        ("name,Year,Week,value\nx,2023,5,1", "2023-W5", ()),
        ("name,Year,Week,value\nx,2023,5,1", 2023, (("week", "5"),)),
        ("name,Year,Quarter,value\nx,2023,Q2,1", "2023Q2", ()),
        ("name,Year,Quarter,value\nx,2023,Q2,1", 2023, (("quarter", "Q2"),)),
        ("name,month,value\nx,Mar 2023,1", "2023-03", ()),
        ("name,yearweek,value\nx,202305,1", "2023-W05", ()),
        ("name,yearweek,value\nx,202305,1", 202305, ()),
        ("name,Period,value\nx,2023,1", 2023, ()),
        ("name,Period,value\nx,2023,1", None, ()),
        ("name,Period,value\nx,2023,1", None, (("period", "2023"),)),
        ("name,Area,value\nx*,Fenland†,1", None, (("area", "Fenland"),)),
    ],
)
def test_a_row_meets_the_output_however_the_model_labels_it(tmp_path, table, time, strata):
    labels = [("y", None, ()), ("x", time, strata)]
    campaign = with_model_strata(campaign_of(tmp_path, table), labels)
    assert positions_of(campaign.targets, labels) == [1]
    assert with_model_strata(campaign, labels) == campaign


def test_a_week_never_meets_its_whole_year(tmp_path):
    labels = [("x", 2023, ())]
    campaign = with_model_strata(campaign_of(tmp_path, "name,Year,Week,value\nx,2023,5,1"), labels)
    with pytest.raises(InputError, match="lacks the time 2023-W05"):
        match(campaign.targets, labels)


def test_a_period_is_the_mean_or_sum_of_its_years_and_an_output_may_be_met_twice():
    labels = random.Random(1).sample(yearly(2010), 11)
    targets = [
        Target("Prevalence", "2015\u20132018", value=1, pool="mean"),
        Target("prevalence", "2019 to 2020", value=1, pool="sum"),
        *[Target("prevalence", 2016, value=1)] * 2,
    ]
    years = [year for _, year, _ in labels]
    assert match(targets, labels).outputs([years]).tolist() == [[2016.5, 4039, 2016, 2016]]
    as_labelled = match(targets[:1], [("prevalence", "2015-2018", ()), *labels])
    assert as_labelled.positions == [[0]]


@pytest.mark.parametrize(
    ("pool", "labels", "cause"),
    [
        ("sum", [label for label in yearly(2010) if label[1] != 2017], "lacks the time 2017"),
        ("sum", [*yearly(2010), ("prevalence", 2019.5, ())], "also gives the time 2019.5"),
        ("", yearly(2010), r'\[errors\]\nprevalence = { pool = "mean" }'),
    ],
)
def test_a_period_is_never_met_in_part(pool, labels, cause):
    targets = [Target("prevalence", "2015-2019", value=1, pool=pool)]
    with pytest.raises(InputError, match=cause):
        match(targets, labels)
    assert math.isnan(match(targets, labels, strict=False).outputs([1] * len(labels))[0])


def test_repeated_observations_have_one_notice(tmp_path):
    table = "name,time,value,sd,source\nx,1,5,2,A\nx,1,7,1,B\nx,2,4,1,A\nx,2,4,1,A"
    labels = [("x", 2, ()), ("x", 1, ())]
    campaign = with_model_strata(campaign_of(tmp_path, table), labels)
    assert positions_of(campaign.targets, labels) == [1, 1, 0, 0]
    (notice,) = campaign.notices
    assert "row 3: x[1] is also in row 2. Likewise x[2]. Each is taken as an independent" in notice


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("name,value,sd\nx,5,2\nx,5,2", "Keep one"),
        ("name,value\nx,5\nx,6", "give each an error"),
        ("name,value,sd,unit\nx,5,2,per 100\nx,50,20,per 1000", "units differ"),
        (
            "name,value,sd,Area\nx,5,2,N\nx,6,2,S",
            r'(?s)strata = \["Area"\].*where = { Area = "N" }',
        ),
        ("name,value,sd,Area\nx,5,2,\nx,6,2,S", 'differ in "Area"'),
    ],
)
def test_what_is_no_repeated_observation_is_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        with_model_strata(campaign_of(tmp_path, table), [("x", None, ())])
