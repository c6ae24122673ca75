"""Delimited text: its encoding, its delimiter and its lines."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from statistics import mode

import charset_normalizer

from gmpp.applied.options import option
from . import limits
from .header import Line, extent, find_header, first_lines, folded, is_comment, is_data

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
_SAMPLE = 2**20  # Characters.
_WORDS = {  # A cell, where columns are set off by spaces.
    "  ": re.compile(r"\S+(?: \S+)*"),
    " ": re.compile(r'"[^"]*"|\S+'),
    " :": re.compile(r'"[^"]*"|\S+(?: \d\d?:\d\d\S*)?'),  # A time of day stays with its date.
}


def _guess_encoding(data: bytes, wanted: Collection[str]) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) // 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    if names := [folded(name) for name in wanted if not name.isascii()]:
        for page in [*_CODE_PAGES, "mac-roman", "cp850"]:
            if all(name in folded(data[:65536].decode(page, "replace")) for name in names):
                return page
    if not re.search(rb"[\x80-\xff]{3}", data):  # A few accents are too little to tell by.
        with suppress(UnicodeDecodeError):
            data.decode("cp1252")
            return "cp1252"
    best = charset_normalizer.from_bytes(data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def decode(data: bytes, encoding: str | None, wanted: Collection[str]) -> tuple[str, str]:
    """The text, and its encoding. A code page is told by the wanted names, where they can."""
    encoding = encoding or _guess_encoding(data, wanted)
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except LookupError:
        given = option("encoding", encoding)
        raise ValueError(f"{given} is unknown; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not {encoding} text; give {option('encoding')}") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(
            f"the file is not text, as line {line} has a NUL character; save it as CSV, TSV, "
            "xlsx or Parquet"
        )
    return text, encoding


def _stream(text: str) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")  # Less than StringIO.


def split(text: str, delimiter: str) -> Iterator[Line]:
    """The lines that are not empty."""
    if delimiter in _WORDS:
        yield from _split_at_spaces(text, delimiter)
        return
    reader, start = csv.reader(_stream(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > start and any(_swallows_rows(c, delimiter, cells) for c in cells):
                raise ValueError(
                    f"line {start} opens a quote that swallows the next rows; close it"
                )
            if "".join(cells).strip() and not cells[0].startswith("sep="):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"line {start} has an open quote or a cell of over {limits.CELL_LENGTH:,} characters"
        ) from None


def _swallows_rows(cell: str, delimiter: str, cells: list[str]) -> bool:
    """Whether a cell of several lines holds one that looks like a row of the table."""
    rows = (line.split(delimiter) for line in cell.splitlines()[1:])
    return any(len(row) >= len(cells) and re.search(r"\d", "".join(row)) for row in rows)


def _split_at_spaces(text: str, gap: str) -> Iterator[Line]:
    """Columns set off by one space or more, or by two or more. Blank cells show by alignment."""
    word = _WORDS[gap]
    sample = text[:_SAMPLE].splitlines()[: limits.COMMENTED_PREAMBLE]
    first = [[*word.finditer(line)] for line in sample]
    first = [words for words in first if words and not is_comment([words[0][0]])]
    usual = mode(map(len, first[::-1])) if first else 0
    full = next((words for words in first if len(words) == usual), [])
    for number, line in enumerate(_stream(text), 1):
        comment = is_comment([line])
        words = [*word.finditer(line.strip().lstrip("#") if comment else line)]
        if not (cells := [found[0].strip('"') for found in words]):
            continue
        if comment:
            cells[0] = f"# {cells[0]}"
        elif len(words) == usual:
            full = words
        elif len(words) < usual and any(is_data([cell]) for cell in cells):
            cells = _aligned(words, full) or [line.strip()]
        yield number, cells


def _aligned(words: list[re.Match[str]], full: list[re.Match[str]]) -> list[str] | None:
    """The cells of a short line, if each starts or ends with one cell of a full line."""
    starts = {found.start(): j for j, found in enumerate(full)}
    ends = {found.end(): j for j, found in enumerate(full)}
    cells = [""] * len(full)
    for word in words:
        under = {starts.get(word.start(), -1), ends.get(word.end(), -1)} - {-1}
        if len(under) != 1 or cells[j := under.pop()]:
            return None
        cells[j] = word[0].strip('"')
    return cells


def guess_delimiter(text: str, wanted: Collection[str]) -> str:
    """The delimiter that reveals the wanted names, and gives rows as wide as the header."""

    def fit(delimiter: str) -> tuple[int, bool, bool]:
        lines: list[Line] = []
        with suppress(ValueError):
            lines.extend(first_lines(split(text[:_SAMPLE], delimiter)))
        if not lines:
            return 0, False, False
        place, found = find_header(lines, wanted)
        padded, width = len(lines[place][1]), extent(lines[place][1])
        body = [cells for _, cells in lines[place + 1 :] if not is_comment(cells)]
        even = sum(width <= len(cells) <= padded for cells in body) >= len(body) / 2
        if delimiter in _WORDS:  # Any prose has spaces, so there must be rows of figures too.
            rows = [cells for cells in body if any(is_data([cell]) for cell in cells[:50])]
            if sum(len(cells) >= width for cells in rows) <= len(body) / 2:
                return 0, False, False
        return found, even, width > 1

    fits = {delimiter: fit(delimiter) for delimiter in "\t;,|"}
    found, even, several_columns = max(fits.values())
    if not (even and several_columns and (found or not wanted)):
        fits |= {gap: fit(gap) for gap in _WORDS}
    return max(fits, key=fits.__getitem__)
