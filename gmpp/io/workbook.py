"""The lines of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime, time
from itertools import islice
from typing import Any

from gmpp.io import limits
from gmpp.io.header import Line, extent, find_header, folded

_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>|</c>)')


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions.
            yield
    except Exception as error:  # openpyxl lets through whatever a damaged part causes.
        raise ValueError(f"the file is not a readable xlsx workbook ({error})") from None


def _text(value: Any) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    text = "" if value is None else str(value)
    # A number cell is never ambiguous, as the text 1.234 would be.
    return f"{text}0" if isinstance(value, float) and text[-4:-3] == "." else text


def _lines(sheet: Any) -> Iterator[Line]:
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    with _reading():
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            cells = [_text(value) for value in row]
            if width := extent(cells):
                yield number, cells[:width]


def open_sheet(
    data: bytes, name: str | None, wanted: Collection[str]
) -> tuple[Iterator[Line], str]:
    """The named sheet, or else the first with the wanted names, and its title if it has rivals."""
    import openpyxl

    with _reading():
        archive = zipfile.ZipFile(io.BytesIO(data))
    if (size := sum(part.file_size for part in archive.infolist())) > limits.WORKBOOK_BYTES:
        raise ValueError(
            f"the workbook unpacks to {size / 2**20:,.0f} MiB, over the limit of "
            f"{limits.WORKBOOK_BYTES / 2**20:,.0f}; save the sheet as CSV"
        )
    with _reading():
        # Formulas that were never calculated are read as text, or they would pass for blanks.
        parts = (part for part in archive.namelist() if "worksheets/" in part)
        calculated = not any(_UNCALCULATED.search(archive.read(part)) for part in parts)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=calculated)
    sheets = [s for s in book.worksheets if name is None or folded(s.title) == folded(name)]
    if not sheets:
        raise ValueError(f"there is no sheet {name!r}; --sheet can be one of {book.sheetnames}")

    def fit(sheet: Any) -> tuple[int, bool]:
        lines = list(islice(_lines(sheet), limits.PREAMBLE))
        return find_header(lines, wanted)[1] if lines else -1, sheet.sheet_state == "visible"

    sheet = max(sheets, key=fit)
    return _lines(sheet), sheet.title if len(sheets) > 1 else ""
