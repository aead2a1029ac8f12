"""However a table is saved, it reads the same, or is refused with the cause."""

import csv
import io
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from calib import InputError
from calib.inputs.tables import limits
from targets import Target
from tests.calib.inputs.helpers import campaign_of

CLEAN = (
    "name,time,value,sd,source\nprevalence,2016,0.25,0.01,Enquête\ncases,2017,1234.5,20,Clinic\n"
)
READ = (
    Target("prevalence", 2016, value=0.25, sd=0.01, source="Enquête"),
    Target("cases", 2017, value=1234.5, sd=20, source="Clinic"),
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=120,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("ê", "e\u0302"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "percent signs": CLEAN.replace("0.25,0.01", "25%,1 %"),
    "exponent": CLEAN.replace("0.25", "2.5E-01"),
    "case and spaces": CLEAN.replace("name,time,value", "NAME ,Time, Value").replace(",", " , "),
    "synonyms": CLEAN.replace("name,time,value,sd", "Indicator,Year,Estimate,Std. Error"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "titles": "Targets, final; do not edit\nDate,2024-01-31\nName,My export\n\n" + CLEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "notes": CLEAN + "\nSource: the registry, 2020\n* provisional\nSee the yearly report, page 3\n",
    "note in a cell": CLEAN + "Counts are rounded.,,,,\n",
    "header repeated": CLEAN.replace("cases", "name,time,value,sd,source\ncases"),
    "comment": CLEAN.replace("cases", "# old,2015,1,1,\ncases"),
    "row numbers": ",name,time,value,sd,source\n"
    + "".join(f"{i},{row}\n" for i, row in enumerate(CLEAN.splitlines()[1:])),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_ordinary_ways_of_saving(tmp_path, content):
    assert campaign_of(tmp_path, content).targets == READ


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("name,value\n", "no rows"),
        ("a,b\n1,2\n", "no header"),
        (CLEAN + "Total,,1234.75,#N/A,", "row 4: .* a row of totals"),
        (CLEAN.replace("source", "source\n,year,%,%,"), "row 2: .* a row of units"),
        (CLEAN.replace("sd", "sdd"), '"sdd" looks like a misspelling of "sd"'),
        (CLEAN.replace("value", "vlaue"), 'misspelling of "value"'),
        (CLEAN.replace("source", "rol"), 'misspelling of "role"'),
        (CLEAN.replace("source", "sd"), 'two columns are called "sd"'),
        (CLEAN.replace("source", "se"), "2 columns could be the sd"),
        (CLEAN.replace("0.25", "0,25"), "row 2: there are more cells than headings"),
        (CLEAN.replace("Enq", '"Enq'), "row 2: a quotation mark"),
        (CLEAN.replace("Enq", '"Enq').replace("Clinic", 'Clinic"'), "row 2: a quotation mark"),
        (CLEAN.replace("0.25", "0.2S"), 'row 2: value is "0.2S", which is not a'),
        (CLEAN.replace("0.25", "2^3"), "not a number"),
        (CLEAN.replace("0.25", "10²"), "not a number"),
        (CLEAN.replace("0.01", "#DIV/0!"), "row 2: sd is"),
        (CLEAN.replace("0.25", "1e999"), "finite"),
        (CLEAN.replace("0.25", "#REF!"), "row 2: value is"),
        (CLEAN + "Indicator,Year,Rate,SE,\nx,2018,1,1,", 'row 4: value is "Rate"'),
        (CLEAN.replace("0.25", '"0,25"'), "has a decimal point, but .* has a decimal comma"),
        (CLEAN.replace("0.25,0.01", "25%,1"), "value is a percentage, but sd is a bare 1"),
        (CLEAN.replace(",20,", ",10%,"), "sd is a percentage, but value is a bare 1234.5"),
        (CLEAN.replace("cases", "ca\x1bses"), r"ca\\x1bses.* control character"),
        ("name;value\ncases;1.234\n", 'could be 1.234 or 1234. Set decimal = "."'),
        ("name\tvalue\ncases\t1,234\n", "could be 1234 or 1.234"),
        (CLEAN.encode() + "décès,2018,1,1,\n".encode("cp1252"), "row 4: .* encoding"),
        (b"\xd0\xcf\x11\xe0 and so on", "Save it as .xlsx"),
        (b"PK\x03\x04 and so on", "not an .xlsx workbook"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"targets.csv.*{cause}"):
        campaign_of(tmp_path, content)


def test_the_campaign_settles_an_ambiguous_decimal_mark(tmp_path):
    for decimal, value in ((",", 1234), (".", 1.234)):
        assert (
            campaign_of(tmp_path, "name;value\nx;1.234", decimal=decimal).targets[0].value == value
        )


def test_whatever_is_left_out_is_reported(tmp_path):
    notices = campaign_of(tmp_path, "name,value,id\nx,1,7\ny,,8\nThe end.\n").notices
    assert [notice.split("targets.csv")[1] for notice in notices] == [
        ', row 4: skipped as a note: "The end."',
        ', row 3: "y" is skipped: it has no value.',
        ': the column "id" is a stratum if the model\'s outputs have it, '
        "and is otherwise not used.",
    ]


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet["C5"].number_format = "0.0%"
    book.save(stream)
    return stream.getvalue()


def test_a_workbook_with_its_header_on_row_4(tmp_path):
    rows = [
        ["Targets for 2020"],
        [],
        [],
        ["Name", "Date", "Value", "Unit"],
        ["shown_as_percent", datetime(2020, 3, 1), 0.333, "%"],
        ["typed_as_percent", 2020, 33.3, "%"],
        ["typed_as_text", None, "12,5", None, "ask about this"],
    ]
    assert campaign_of(tmp_path, workbook(about=[["Read me"]], data=rows)).targets == (
        Target("shown_as_percent", "2020-03-01", value=0.333),
        Target("typed_as_percent", 2020, value=0.333),
        Target("typed_as_text", value=12.5),
    )


def test_a_short_last_row_set_apart_is_no_footnote(tmp_path):
    rows = [["name", "value", "source_url"], ["a", 1, "x"], [], ["deaths among young men", 2]]
    for content in (workbook(data=rows), "\n".join(",".join(map(str, row)) for row in rows)):
        assert [target.value for target in campaign_of(tmp_path, content).targets] == [1, 2]


def test_sheets_are_chosen_by_name_and_never_by_guess(tmp_path):
    priors = [["name", "distribution", "low", "high"], ["beta", "uniform", 0, 1]]
    targets = [["name", "value"], ["peak", 3]]
    both = workbook(Priors=priors, Targets=targets)
    assert campaign_of(tmp_path, both, both).targets == (Target("peak", value=3),)
    with pytest.raises(InputError, match='"old" and "new" could each hold the targets'):
        campaign_of(tmp_path, workbook(old=targets, new=targets))


def test_a_formula_without_its_result_is_not_an_empty_cell(tmp_path):
    with pytest.raises(InputError, match=r"row 2: sd is .*never calculated"):
        campaign_of(tmp_path, workbook(data=[["name", "value", "sd"], ["peak", 3, "=B2/10"]]))


def test_data_frames_read_as_their_files_do(tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN)).assign(n=None, role=pd.NA, low=float("nan"))
    assert campaign_of(tmp_path, frame).targets == READ
    assert campaign_of(tmp_path, frame.set_index(["name", "time"])).targets == READ


def packed_zeros():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(limits.UNPACKED_WORKBOOK_BYTES + 1))
    return stream.getvalue()


@pytest.mark.parametrize(
    "make",
    [
        lambda: bytes(limits.FILE_BYTES + 1),
        packed_zeros,
        lambda: "name,value\n" + "x,1\n" * (limits.ROWS + 1),
        lambda: "name,value\nx" + ",1" * limits.COLUMNS,
        lambda: "name,value\n" + "".join(f"x{i},1\n" for i in range(limits.TARGETS + 1)),
        lambda: f"name,value\n{'x' * (limits.NAME_CHARACTERS + 1)},1",
    ],
    ids=["bytes", "unpacked", "rows", "columns", "targets", "name"],
)
def test_limits(tmp_path, make):
    with pytest.raises(InputError, match="the limit of"):
        campaign_of(tmp_path, make())


@seeded
@given(
    thousandths=st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=4),
    separator=st.sampled_from(",;\t"),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "_.", "_,"]),  # thousands (_ for none), decimal
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    title=st.sampled_from(["", "Cibles, été 2020\n\n"]),
)
def test_numbers_come_back_or_are_called_ambiguous(
    tmp_path, thousandths, separator, marks, encoding, quoting, title
):
    values, stream = [number / 1000 for number in thousandths], io.StringIO()
    texts = [f"{value:,.3f}".rstrip("0").rstrip(".") for value in values]
    texts = [text.translate(str.maketrans(",.", marks)).replace("_", "") for text in texts]
    rows = [["name", "value"], *([f"x{i}", text] for i, text in enumerate(texts))]
    csv.writer(stream, delimiter=separator, quoting=quoting).writerows(rows)
    content = (title + stream.getvalue()).encode(encoding)
    assert [t.value for t in campaign_of(tmp_path, content, decimal=marks[1]).targets] == values
    if separator == ";" or marks[1] == ".":  # as spreadsheets pair them
        try:
            assert [target.value for target in campaign_of(tmp_path, content).targets] == values
        except InputError as error:
            assert separator != "," and "which could be" in str(error)


PIECES = [
    *',;\t\n\n"%.-()# \0é',
    "name",
    "year",
    "value",
    "sd",
    "low",
    "high",
    "n",
    "kind",
    "1",
    "0",
]


@seeded
@given(
    place=st.integers(0, len(CLEAN)),
    cut=st.integers(0, 9),
    damage=st.lists(st.sampled_from(PIECES)),
)
def test_damaged_files_are_read_or_refused_but_never_crash(tmp_path, place, cut, damage):
    try:
        campaign = campaign_of(tmp_path, CLEAN[:place] + "".join(damage) + CLEAN[place + cut :])
    except InputError as error:
        assert "targets.csv" in str(error)
    else:
        assert campaign.fitted_targets
