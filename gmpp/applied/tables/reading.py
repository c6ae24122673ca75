"""Opening a file as a table."""

import sys
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from gmpp.applied.options import option
from gmpp.base.arrays import Integers, Vector
from gmpp.base.progress import progress_bar
from . import limits, text
from .body import describe, set_aside
from .column import TEXT, Column, is_figure
from .frames import frame_table
from .header import Line, extent, read_header
from .numbers import Texts
from .spelling import as_dates
from .table import Dialect, Table
from .times import checked_dates, read_times
from .unpacking import most_unpacked, read_parquet, unpacked
from .workbook import naming_sheet, open_sheet


def open_table(source: str | PathLike[str], dialect: Dialect, wanted: Collection[str]) -> Table:
    """Read a file, or standard input for "-". Names that it should have help to find the header."""
    messages: list[str] = []
    data = sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()
    most_bytes, most_blanks = most_unpacked(len(data)), limits.BLANKS + len(data)
    data, sheet, delimiter = unpacked(data, most_bytes), "", ""
    if data.startswith(b"PAR1") and b"\0" in data:
        return frame_table(read_parquet(data), dialect)
    if data.startswith(b"PK\x03\x04"):
        lines, sheet = open_sheet(data, dialect.sheet, wanted, most_bytes, messages)
    else:
        lines, delimiter = _text_lines(data, dialect, wanted, messages)
    del data
    with naming_sheet(sheet):
        names, lines = read_header(lines, wanted, messages)
        table = _body(names, lines, most_blanks, dialect, messages, is_text=not sheet)
    table.sheet, table.delimiter = sheet, delimiter
    for name, column in zip(names, table.columns, strict=True):
        if sheet and any(cell.startswith("=") for cell in column.sample):
            messages.append(f"{name!r} has formulas with no values; open the workbook and save it.")
    return table


def _body(
    names: list[str],
    lines: Iterator[Line],
    most_blanks: int,
    dialect: Dialect,
    messages: list[str],
    is_text: bool,
) -> Table:
    """The rows of data among the lines from the header on."""
    cells, numbers, too_wide = _gather(lines, len(names), most_blanks)
    if len(cells) == 1:
        raise ValueError("the file has a header but no rows")
    empty = int(numbers[-1] - numbers[1]) + 1 - len(numbers[1:])
    if empty and is_text:  # A quoted cell may run over several lines.
        breaks = [np.strings.count(cells[1:-1], end).sum() for end in ("\n", "\r", "\r\n")]
        empty -= int(breaks[0] + breaks[1] - breaks[2])
    if empty:
        messages.append(f"Passed over {empty:,} line(s) that start no row.")

    def table_of(rows: slice | Integers, body: int | None = None) -> Table:
        columns = [Column(cells[1:, j][rows], dialect.meanings, body) for j in range(len(names))]
        origins = numbers[1:][rows]
        return Table(names, columns, np.arange(len(origins)), origins, dialect, messages=messages)

    upward = range(len(cells) - 1, 0, -1)[: limits.FOLLOWED]
    body = next((row for row in upward if any(map(is_figure, cells[row].tolist()))), len(cells) - 1)
    table = table_of(slice(None), body)
    aside = set_aside(table)
    if len(aside) == len(table):
        raise ValueError("the file has a header but no rows of data")
    if aside or body < len(table):
        messages += describe(table, aside)
        table = table_of(np.delete(table.rows, list(aside)))
    if (wide := table.origins[np.isin(table.origins, list(too_wide))]).size:
        raise ValueError(
            f"line {wide[0]} has {too_wide[wide[0]]} cells but the header has {len(names)}; "
            f"quote any cell that holds the delimiter, or give {option('delimiter')}"
        )
    return table


def _text_lines(
    data: bytes, dialect: Dialect, wanted: Collection[str], messages: list[str]
) -> tuple[Iterator[Line], str]:
    """A file's lines, and its delimiter."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "the file is an old or password-protected workbook; save it as xlsx or CSV"
        )
    content, encoding = text.decode(data, dialect.encoding, wanted)
    if not dialect.encoding and not encoding.startswith("utf"):
        messages.append(f"Read the text as {encoding} ({option('encoding')}).")
    delimiter = dialect.delimiter or text.guess_delimiter(content, wanted)
    return text.split(content, delimiter), delimiter


def _gather(
    lines: Iterator[Line], width: int, most_blanks: int
) -> tuple[Texts, Integers, dict[int, int]]:
    """Lines as one array of strings, their numbers, and the true width of any that was cut."""
    blocks, numbers, blanks = [], [], 0
    too_wide: dict[int, int] = {}
    lines = _fitted(lines, width, too_wide)
    with progress_bar(None, unit="line") as bar:
        while block := list(islice(lines, 1 + 100_000 // width)):
            blocks.append(np.array([cells for _, cells in block], TEXT))
            numbers.append(np.array([number for number, _ in block]))
            lengths = np.strings.str_len(blocks[-1])
            if (long := lengths.max(axis=1) > limits.CELL_LENGTH).any():
                raise ValueError(
                    f"line {numbers[-1][long.argmax()]} has a cell of over "
                    f"{limits.CELL_LENGTH:,} characters; shorten it"
                )
            blanks += lengths.size - 20 * int(np.count_nonzero(lengths))  # Beyond 19 in 20.
            if blanks > most_blanks:
                raise ValueError(
                    f"nearly all cells of the file's {width:,} columns are blank; keep the columns "
                    "that you need"
                )
            bar.update(len(block))
    return np.concatenate(blocks), np.concatenate(numbers), too_wide


def _fitted(lines: Iterator[Line], width: int, too_wide: dict[int, int]) -> Iterator[Line]:
    """Lines of one width. A short one ends in blanks."""
    for line in lines:
        if len(cells := line[1]) != width:
            if len(cells) > width and (count := extent(cells)) > width:
                too_wide[line[0]] = count
            line = line[0], cells[:width] + [""] * (width - len(cells))
        yield line


def read_table(
    source: str | PathLike[str],
    *,
    columns: Collection[str] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    missing: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a table from a file as the command line does, in the file's order.

    The file may be CSV, TSV, xlsx or Parquet, and may be packed by gzip, bzip2, xz or zip. Titles,
    totals and footers are passed over. An argument that is left out is worked out from the file.

    Args:
        source: A path, or "-" for standard input.
        columns: The columns to read, in any letter case. By default, all that have a name.
        encoding: The text's encoding, such as "cp1251".
        delimiter: The one character between cells.
        decimal: The decimal mark, "." or ",".
        date_order: The order of day, month and year: "dmy", "mdy" or "ymd".
        sheet: The name of a workbook's sheet.
        missing: Further marks for a missing value, such as ["-99.99"]. One that stands for a number
            is written with it, as "nil=0", or as "dash=0" for a dash.

    Returns:
        A frame whose columns hold floats, dates or text. Times that have an offset come as UTC.
        Whole numbers that floats would merge, such as long ids, stay text.
        Its `attrs["notes"]` lists what was assumed and which lines were passed over.

    Raises:
        ValueError: If the file is damaged, passes a limit, lacks one of `columns` or has a bad
            cell; or if it is ambiguous, in which case the message names the argument to give.
        TypeError: If `columns` is one string and not a list.
        OSError: If the file cannot be opened.

    Example:
        >>> import tempfile
        >>> from pathlib import Path
        >>> from gmpp.io import read_table
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "a.csv").write_text("Sales\\n\\nday;sum\\n31.01.2024;1.234,5\\n")
        ...     read_table(Path(folder, "a.csv"))
                 day     sum
        0 2024-01-31  1234.5
    """
    if isinstance(columns, str):
        raise TypeError(f"columns must be a list of names, such as [{columns!r}]")
    dialect = Dialect(encoding, delimiter, decimal, date_order, sheet, missing)
    table = open_table(source, dialect, columns or ())
    chosen = map(table.find, columns or filter(None, table.names))
    with naming_sheet(table.sheet):
        result = pd.DataFrame({table.names[j]: _values(table, j) for j in chosen})
    result.attrs["notes"] = table.messages
    return result


def _values(table: Table, j: int) -> list[str] | Vector | pd.DatetimeIndex:
    if table.kind(j) == "text" or (table.kind(j) == "number" and _are_long_ids(table, j)):
        return [cell.strip() for cell in table.columns[j].text[table.rows].tolist()]
    if table.kind(j) != "date":
        return table.numbers(j)
    local, offsets = checked_dates(table, j, read_times(table, (j,)))
    return as_dates(np.nan_to_num(local - np.nan_to_num(offsets))).where(~np.isnan(local))


def _are_long_ids(table: Table, j: int) -> bool:
    """Whether some whole numbers of a column differ only in digits that a float does not keep."""
    long = table.rows[np.abs(table.numbers(j)) >= 2**53]
    cells = {table.columns[j].cell(row) for row in long.tolist()}
    whole = {int(cell) for cell in cells if cell.removeprefix("-").isdecimal()}
    return len({float(number) for number in whole}) < len(whole)
