"""The lines of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from gmpp.applied.options import option
from . import limits
from .column import as_text
from .header import Line, find_header, first_lines, folded
from .numbers import bare, is_number
from .unpacking import check_size, reading

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_FORMULA_WITH_VALUE = re.compile(rb'<c r="([A-Z]+)\d+"[^>]*><f[^<]*(?:</f>)?<v>(?!0<)[^<]')
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")


@contextmanager
def _reading() -> Iterator[None]:
    with reading("xlsx workbook"), warnings.catch_warnings(action="ignore"):  # Of styles.
        yield


@contextmanager
def naming_sheet(title: str) -> Iterator[None]:
    """Say in any error which sheet was read. Other files have no title."""
    try:
        yield
    except ValueError as error:
        if not title:
            raise
        raise ValueError(f"in the sheet {title!r}, {error}") from None


def _rows(sheet: "ReadOnlyWorksheet", stale: bool) -> Iterator[tuple[int, list[dict[str, Any]]]]:
    """The rows and cells that a sheet stores. Its public iterator would pad both to any size.

    A formula that was never calculated comes as its text. It has no value, or else, in a `stale`
    workbook, the 0 that XlsxWriter stores. Zeros are believed in a column with other results.
    """
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    with sheet._get_source() as source:
        content = source.read()
    calculated = {name.decode() for name in _FORMULA_WITH_VALUE.findall(content)} if stale else ()

    class Parser(WorkSheetParser):
        def parse_cell(self, element: "Element") -> dict[str, Any]:
            cell = super().parse_cell(element)
            if not cell["value"] and (formula := element.find(FORMULA_TAG)) is not None:
                if cell["value"] is None:
                    lacking = element.get("t") != "str"
                else:
                    lacking = stale and get_column_letter(cell["column"]) not in calculated
                if lacking:
                    cell["value"] = f"={formula.text or '…'}"
            return cell

    book = sheet.parent
    formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
    return Parser(io.BytesIO(content), sheet._shared_strings, True, book.epoch, **formats).parse()


def _lines(sheet: "ReadOnlyWorksheet", stale: bool) -> Iterator[Line]:
    with _reading():
        for number, stored in _rows(sheet, stale):
            if number > limits.SHEET_ROWS:
                raise ValueError(f"it has a row {number:,}, past a sheet's last")
            texts = {cell["column"]: as_text(cell["value"]) for cell in stored}
            if filled := {column: text for column, text in texts.items() if text.strip()}:
                cells = [""] * min(max(filled), limits.COLUMNS + 1)
                for column, text in filled.items():
                    plain = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
                    cells[min(column, len(cells)) - 1] = plain
                yield number, cells


def _fit(sheet: "ReadOnlyWorksheet", stale: bool, wanted: Collection[str]) -> tuple[int, ...]:
    """How well a sheet suits. A list of codes may have the wanted names, but not as a header."""
    if not (lines := list(first_lines(_lines(sheet, stale)))):
        return (-1,)
    place, found = find_header(lines, wanted)
    names, body = {*map(folded, wanted)}, [cells for _, cells in lines[place + 1 :]]
    numeric = [
        folded(name)
        for j, name in enumerate(lines[place][1])
        if wanted and sum(is_number(bare(cells[j])) for cells in body if j < len(cells)) > 1
    ]
    is_on_top = place == find_header(lines, ())[0]
    visible = sheet.sheet_state == "visible"
    return found, len(names.intersection(numeric)), visible, is_on_top, bool(numeric)


def open_sheet(
    data: bytes, name: str | None, wanted: Collection[str], most_bytes: int, messages: list[str]
) -> tuple[Iterator[Line], str]:
    """The lines and title of the named sheet, or else of the first with the wanted columns."""
    import openpyxl

    with _reading():
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(sum(part.file_size for part in archive.infolist()), most_bytes)
    with _reading():
        index = b"".join(archive.read(p) for p in archive.namelist() if p.endswith("workbook.xml"))
    if b"purl.oclc.org/ooxml" in index:
        raise ValueError(
            "the workbook is in the Strict Open XML format; save it as an ordinary Excel "
            "workbook, or as CSV"
        )
    with _reading():
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    if not book.worksheets:
        raise ValueError("the workbook has no sheet of cells")
    sheets = [s for s in book.worksheets if name is None or folded(s.title) == folded(name)]
    if not sheets:
        cure = f"{option('sheet')} can be one of {book.sheetnames}"
        raise ValueError(f"there is no sheet {name!r}; {cure}")
    stale = bool(_TO_BE_CALCULATED.search(index))

    sheet = sheets[0]
    if len(sheets) > 1:
        sheet = max(sheets, key=lambda sheet: _fit(sheet, stale, wanted))
        messages.append(f"Read the sheet {sheet.title!r} ({option('sheet')}).")
    return _lines(sheet, stale), sheet.title
