"""An .xlsx workbook, as Excel shows it.

The XML is read here because openpyxl's quick mode does not see merged cells or hidden rows, and
its full mode is too slow for an agency's export.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property, lru_cache
from string import digits
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils import column_index_from_string, datetime, range_boundaries
from openpyxl.utils.escape import unescape

from calib.errors import InputError
from calib.inputs.tables import files, limits
from calib.inputs.tables.cells import UNCALCULATED, Cell, Number, quoted, to_cell, visible
from calib.inputs.tables.files import Line

_TRUE = ("1", "true")
# openpyxl lacks the built-in dates of East Asia, and a workbook does not spell those out.
_BUILT_IN = dict.fromkeys([*range(27, 37), *range(50, 59)], "yyyy-mm-dd") | BUILTIN_FORMATS


class Workbook:
    def __init__(self, data: bytes, where: str) -> None:
        self._where = where
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            unpacked = sum(part.file_size for part in self._archive.infolist())
            if unpacked > limits.UNPACKED_WORKBOOK_BYTES:
                limit = limits.UNPACKED_WORKBOOK_BYTES // 10**6
                raise InputError(f"{where}: unpacked, it is larger than the limit of {limit} MB.")
            main = self._links("")["officeDocument"]
            book, self._parts = fromstring(self._archive.read(main)), self._links(main)
            self._ns = book.tag.removesuffix("workbook")  # Strict Open XML has its own namespace
            self._t, self._r = f"{self._ns}t", f"{self._ns}r"  # text, and a run in its own font
            sheets = list(book.iter(f"{self._ns}sheet"))
            self.sheets = {
                sheet.attrib["name"]: self._parts[link]
                for sheet in sheets
                for key, link in sheet.items()
                if key.endswith("}id")
            }
        self.hidden = {s.get("name") for s in sheets if s.get("state", "visible") != "visible"}
        flags = {key for element in book for key, value in element.items() if value in _TRUE}
        self._epoch = datetime.MAC_EPOCH if "date1904" in flags else datetime.WINDOWS_EPOCH
        # Programs that cannot calculate store 0 for each formula, and ask Excel to do it.
        self._placeholders = ("", "0") if "fullCalcOnLoad" in flags else ("",)

    def lines(self, title: str, notices: list[str], most: int | None = None) -> list[Line]:
        """A sheet's rows, or the first few."""
        rows: dict[int, Line] = {}
        row, merge, column = (self._ns + tag for tag in ("row", "mergeCell", "col"))
        number, merged = 0, []
        with self._reading(), self._archive.open(self.sheets[title]) as source:
            for _, element in iterparse(source):
                if (tag := element.tag) == row:
                    number = int(float(element.get("r", number + 1)))
                    hidden = element.get("hidden") in _TRUE
                    if line := files.line(number, self._cells(element), self._where, hidden):
                        rows[number] = line
                    element.clear()
                    files.refuse_too_many(len(rows), self._where)
                    if len(rows) == most:
                        break
                elif tag == merge:
                    merged.append(element.attrib["ref"])
                elif tag == column and element.get("hidden") in _TRUE:
                    notices.append(f"{self._where}: hidden columns are read like the others.")
            if numeric := [span for span in merged if _fill_down(span, rows)]:
                notices.append(
                    f"{self._where}: a number in merged cells, as in {quoted(numeric[0])}, is "
                    "read in each of their rows, in their first column."
                )
        return list(rows.values())

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged file can fail in the zip, the XML or any value
            raise InputError(
                f"{self._where}: this is not an .xlsx workbook that can be read ({error}). "
                "Save it again as .xlsx or CSV."
            ) from None

    def _links(self, part: str) -> dict[str, str]:
        """The parts that one refers to, both by their id and by their type."""
        folder, name = posixpath.split(part)
        links = fromstring(self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        return {
            key: posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            for link in links
            for key in (link.attrib["Id"], link.attrib["Type"].rpartition("/")[2])
        }

    def _part(self, kind: str) -> Element:
        if kind not in self._parts:
            return Element(kind)
        return fromstring(self._archive.read(self._parts[kind]))

    @cached_property
    def _strings(self) -> list[str]:
        return [self._text(item) for item in self._part("sharedStrings")]

    @cached_property
    def _formats(self) -> dict[str, str]:
        styles = self._part("styles")
        codes = _BUILT_IN | {
            int(code.attrib["numFmtId"]): code.attrib["formatCode"]
            for code in styles.iterfind("{*}numFmts/*")
        }
        used = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/*"))
        return {str(style): codes.get(code, "") for style, code in enumerate(used)}

    def _text(self, item: Element) -> str:
        texts = [item.findtext(self._t, "")]
        for run in item.findall(self._r):
            text, form = run.findtext(self._t, ""), run.findall(f"{self._ns}rPr")
            # A raised footnote mark must not become the last digit of a number.
            is_raised = any(
                setting.get("val") == "superscript" for each in form for setting in each
            )
            texts.append("*" if is_raised and re.fullmatch(r"[\d ,.]+", "".join(texts)) else text)
        return _cleaned("".join(texts))

    def _cells(self, row: Element) -> list[Cell]:
        cells: list[Cell] = []
        value, formula, inline = (self._ns + tag for tag in ("v", "f", "is"))
        for cell in row:
            if place := cell.get("r"):
                cells += [""] * (column_index_from_string(place.rstrip(digits)) - 1 - len(cells))
            kind, text = cell.get("t", "n"), cell.findtext(value)
            lacks_result = text is None or (kind == "n" and text in self._placeholders)
            if lacks_result and kind != "inlineStr" and cell.find(formula) is not None:
                cells.append(UNCALCULATED)
            elif kind == "inlineStr":
                cells.append("".join(map(self._text, cell.findall(inline))))
            else:
                cells.append(self._cell(kind, text, cell.get("s", "0")) if text else "")
        return cells

    def _cell(self, kind: str, text: str, style: str) -> Cell:
        if kind == "s":
            return self._strings[int(text)]
        if kind == "d":
            return to_cell(datetime.from_ISO8601(text))
        if kind != "n":
            return to_cell(text in _TRUE if kind == "b" else text)
        value, code = float(text), self._formats.get(style, "")
        if (shown := _shown_as(code)) == "date":
            try:
                return to_cell(datetime.from_excel(value, self._epoch, is_timedelta_format(code)))
            except (OverflowError, ValueError):
                return "#VALUE!"
        number = Number(value, percent=shown == "percent")
        return number.as_percent() if shown == "number with a % sign" else number


@lru_cache(maxsize=4096)  # an export repeats its labels
def _cleaned(text: str) -> str:
    return visible(unescape(text)).strip()


@cache
def _shown_as(code: str) -> str:
    if is_date_format(code):
        return "date"
    code = re.sub(r"[_*].", "", code)  # padding
    if "%" in re.sub(r'"[^"]*"|\\.', "", code):
        return "percent"
    return "number with a % sign" if "%" in code else "number"


def _fill_down(span: str, rows: dict[int, Line]) -> bool:
    """Give a merged cell to each row that it covers. Whether it spreads a number."""
    left, top, right, bottom = range_boundaries(span)
    content = next(iter(rows[top].cells[left - 1 :]), "") if top in rows else ""
    below = [rows[number] for number in range(top + 1, bottom + 1) if number in rows]
    for line in below:
        line.cells.extend([""] * (left - len(line.cells)))
        line.cells[left - 1] = content
    return isinstance(content, Number) and (bool(below) or right > left)
