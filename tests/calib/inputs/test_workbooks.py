"""A workbook is read as Excel shows it."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from calib import InputError
from targets import Target
from tests.calib.inputs.helpers import campaign_of, saved, sheet_of

ROWS = [["name", "value", "unit", "role"], ["a", 20], ["b", 30], ["c", 40], ["d", 50]]


def rewritten(content, *replacements):
    source, stream = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in source.namelist():
            text = source.read(name).decode()
            for old, new in replacements:
                text = text.replace(old, new)
            archive.writestr(name, text)
    return stream.getvalue()


def test_merged_cells_reach_each_of_their_rows(tmp_path):
    sheet = sheet_of([["A title"], *ROWS])
    sheet["C3"], sheet["D3"] = "%", "validate"
    for span in ("A1:D1", "C3:C5", "D3:D5"):
        sheet.merge_cells(span)
    campaign = campaign_of(tmp_path, saved(sheet))
    held_out = [(value, "validate") for value in (0.2, 0.3, 0.4)]
    assert [(t.value, t.role) for t in campaign.targets] == [*held_out, (50, "fit")]
    assert not campaign.notices


def test_a_merged_number_is_reported(tmp_path):
    sheet = sheet_of([["name", "value", "sd"], ["a", 20, 2], ["b", 30]])
    sheet.merge_cells("C2:C3")
    campaign = campaign_of(tmp_path, saved(sheet))
    assert campaign.targets[1].sd == 2 and "C2:C3" in campaign.notices[0]


def test_headings_merged_over_their_bounds(tmp_path):
    rows = [
        ["Year", "Prevalence (%)", None, None, "Deaths"],
        [None, *["Estimate", "Low", "High"] * 2],
    ]
    sheet = sheet_of([*rows, [2001, 4, 3, 6, 70, 50, 80]])
    for span in ("A1:A2", "B1:D1", "E1:G1"):
        sheet.merge_cells(span)
    assert campaign_of(tmp_path, saved(sheet)).targets == (
        Target("Prevalence", 2001, value=0.04, low=0.03, high=0.06),
        Target("Deaths", 2001, value=70, low=50, high=80),
    )


@pytest.mark.parametrize("place", ["B2", "C2"])
def test_a_stored_0_is_no_result_until_excel_has_calculated(tmp_path, place):
    sheet = sheet_of(ROWS)
    sheet[place] = "=B3-30"
    uncalculated = rewritten(saved(sheet), ("<v />", "<v>0</v>"), ("<v></v>", "<v>0</v>"))
    with pytest.raises(InputError, match=r"row 2: .*never calculated.*Open the workbook"):
        campaign_of(tmp_path, uncalculated)
    calculated = rewritten(uncalculated, ('fullCalcOnLoad="1"', ""))
    assert campaign_of(tmp_path, calculated).targets[0].value == (0 if place == "B2" else 20)


def test_a_formula_typed_as_text_is_empty_only_once_calculated(tmp_path):
    sheet = sheet_of([["name", "value", "sd"], ["a", 20, "=B2/10"]])
    as_text = rewritten(saved(sheet), ('<c r="C2"', '<c r="C2" t="str"'))
    assert campaign_of(tmp_path, as_text).targets[0].sd is None
    with pytest.raises(InputError, match=r"row 2: .*never calculated"):
        campaign_of(tmp_path, rewritten(as_text, ("<v />", ""), ("<v></v>", "")))


@pytest.mark.parametrize("number", [31, 57])
def test_dates_in_the_built_in_formats_of_east_asia(tmp_path, number):
    sheet = sheet_of([["date", "cases"], [date(2021, 3, 4), 9]])
    sheet["A2"].number_format = "mm-dd-yy"
    content = rewritten(saved(sheet), ('numFmtId="14"', f'numFmtId="{number}"'))
    assert campaign_of(tmp_path, content).targets[0].time == "2021-03-04"


def test_hidden_rows_are_skipped_and_hidden_columns_are_not(tmp_path):
    sheet = sheet_of(ROWS)
    sheet["C2"] = "%"
    sheet.row_dimensions[3].hidden = sheet.column_dimensions["C"].hidden = True
    campaign = campaign_of(tmp_path, saved(sheet))
    assert [target.value for target in campaign.targets] == [0.2, 40, 50]
    assert "hidden columns" in campaign.notices[0]
    assert "row 3: skipped, as it is hidden" in campaign.notices[1]


def test_a_sheet_is_found_by_its_name_even_if_hidden(tmp_path):
    sheet = sheet_of(ROWS)
    for title, value in (("targets", 7), ("2023", 8)):
        other = sheet.parent.create_sheet(title)
        other.append(["name", "value"])
        other.append(["x", value])
        other.sheet_state = "hidden"
    campaign = campaign_of(tmp_path, saved(sheet))
    assert campaign.targets[0].value == 7 and "hidden" in campaign.notices[0]
    assert campaign_of(tmp_path, {"file": "targets.csv", "sheet": 2023}).targets[0].value == 8
    with pytest.raises(InputError, match=r'no sheet "2032"\. Did you mean'):
        campaign_of(tmp_path, {"file": "targets.csv", "sheet": 2032})


@pytest.mark.parametrize(
    ("code", "value"),
    [('0.0"%"', 0.2), (r"0\ \%", 0.2), ("0%", 20), ("0.0_%", 20), ('0" days"', 20)],
)
def test_a_number_means_what_its_format_shows(tmp_path, code, value):
    sheet = sheet_of(ROWS)
    sheet["B2"].number_format = code
    assert campaign_of(tmp_path, saved(sheet)).targets[0].value == value


def test_a_raised_footnote_is_no_digit(tmp_path):
    sheet = sheet_of(ROWS)
    sheet["B2"] = "203"
    runs = '<r><t>20</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>3</t></r>'
    content = rewritten(saved(sheet), ("<t>203</t>", runs))  # openpyxl 3.1.0 cannot write these
    assert campaign_of(tmp_path, content).targets[0].value == 20


@pytest.mark.parametrize("iso_dates", [False, True])
def test_strict_open_xml_and_dates_from_1904(tmp_path, iso_dates):
    book = openpyxl.Workbook(iso_dates=iso_dates)
    book.epoch = MAC_EPOCH
    book.active.append(["date", "cases"])
    book.active.append([date(2021, 3, 4), 9])
    usual, strict = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    content = rewritten(
        saved(book.active),
        (f"{usual}/spreadsheetml/2006", f"{strict}/spreadsheetml"),
        (f"{usual}/officeDocument/2006", f"{strict}/officeDocument"),
    )
    assert campaign_of(tmp_path, content).targets == (Target("cases", "2021-03-04", value=9),)
