"""Several files of targets, each with its own settings; and `fixed` from a file."""

import pandas as pd
import pytest

from calib import InputError
from calib.inputs.strata import with_model_strata
from targets import Target
from tests.calib.inputs.helpers import campaign_of, positions_of

EXPORT = (
    "Country,Sex,Year,Taux\nAvalon,F,2001,4\nAvalon,F,2002 (draft),5\nAvalon*,F,2003,6\n"
    "Avalon,M,2001,7\nBorduria,F,2001,not a number 9\n"
)


@pytest.fixture
def read(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    (tmp_path / "deaths.csv").write_text("year,deaths\n2001,30\n")
    return lambda targets, **settings: campaign_of(tmp_path, targets, **settings)


def test_each_file_has_its_own_settings(read):
    where = {"country": "avalon", "Sex": "F", "Year": [2002, 2003]}
    entry = {"file": "export.csv", "name": "rate", "where": where, "strata": ["Sex"]}
    frame = pd.DataFrame({"name": ["peak"], "value": [2]})
    assert read(["deaths.csv", entry, frame]).targets == (
        Target("deaths", 2001, value=30),
        Target("rate", 2002, (("Sex", "F"),), value=5),
        Target("rate", 2003, (("Sex", "F"),), value=6),
        Target("peak", value=2),
    )


def test_a_shared_setting_applies_where_its_column_is(read):
    entry = {"file": "export.csv", "where": {"Country": "Avalon"}}
    targets = read(["deaths.csv", entry], strata=["Sex"], columns={"value": "Taux"}).targets
    assert [str(t.label) for t in targets[:2]] == ["deaths[2001]", "Taux[2001, Sex=F]"]


def test_a_picked_label_is_a_stratum_only_of_outputs_that_have_it(read):
    where = {"Country": "Avalon", "Year": 2001}
    picks = [("a", "F"), ("a", "M"), ("b", "M")]
    entries = [{"file": "export.csv", "name": n, "where": where | {"Sex": s}} for n, s in picks]
    labels = [("a", 2001, (("sex", "M"),)), ("a", 2001, (("sex", "F"),)), ("b", 2001, ())]
    campaign = with_model_strata(read(entries), labels)
    assert positions_of(campaign.targets, labels) == [1, 0, 2] and len(campaign.notices) == 1


def test_rows_may_have_a_column_called_file(read):
    assert read([{"name": "x", "value": 1, "file": "report.pdf"}]).targets[0].value == 1
    assert read({"file": 3}).targets == (Target("file", value=3),)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"where": {"Country": "Avalonn"}}, 'no row has "Avalonn".*Did you mean "Avalon"'),
        ({"where": {"Year": [2001, 1999]}}, 'no row has "1999"'),
        ({"where": {"Contry": "Avalon"}}, 'Did you mean "Country"'),
        ({"where": "Avalon"}, "where is 'Avalon', but must be a table"),
        ({"where": {"Year": {"from": 2001}}}, "must be a table"),
        ({"sheet": "HIV"}, "not a workbook"),
        ({"shet": "HIV"}, 'Did you mean "sheet"'),
        ({"columns": {"value": "Rate"}}, 'names the column "Rate"'),
        ({"file": "deaths.csv"}, r"deaths\[2001\] is a duplicate"),
        ({"file": None}, "must be the path"),
    ],
)
def test_bad_entries(read, entry, cause):
    with pytest.raises(InputError, match=cause):
        read(["deaths.csv", {"file": "export.csv"} | entry])


def test_fixed_values_from_a_json_file(tmp_path):
    (tmp_path / "town.json").write_text('{"size": 900, "ages": [1, 2], "seed": 4}', "utf-8-sig")
    campaign = campaign_of(tmp_path, fixed="town.json")
    assert (campaign.fixed, campaign.notices) == ({"size": 900, "ages": [1, 2], "seed": 4}, ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [("[1]", "must hold"), ("{size: 1}", "not valid JSON.*line 1"), ('{"a": NaN}', "finite")],
)
def test_a_bad_json_file_is_named(tmp_path, text, cause):
    (tmp_path / "town.json").write_text(text)
    with pytest.raises(InputError, match=f"town.json.*{cause}"):
        campaign_of(tmp_path, fixed="town.json")
