"""Finding the header below any title, and matching the names in it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice
from typing import TypeAlias

from . import limits
from .layouts import layouts, shape_of
from .numbers import bare, is_number
from .words import number_of

Line: TypeAlias = tuple[int, list[str]]  # A line's number, and its cells.

_FIGURES = re.compile(r"[-+]?[.,:/ T-]*\d[\d.,:/ T-]*")
_IDENTIFIER = re.compile(r"(.* )?(id|code|no|nr|number|key)|store|shop|site|station|sku|item")
_PERIOD = re.compile(r"(?i)[xy]?(19|20)\d\d( \[\w+\])?|(d_|(day|week|month)[ _]?)\d+")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|%\s")


def tidy(name: str) -> str:
    """A name without stray or invisible spaces."""
    return " ".join(re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", name)).split())


def folded(name: str) -> str:
    """A name as it is compared: in any letter case."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def words_in(name: str) -> list[str]:
    """The words of a name, in lower case.

    >>> words_in("orderDate (UTC)")
    ['order', 'date', 'utc']
    """
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def is_identifier(name: str) -> bool:
    """Whether a column is named like one whose numbers are only labels."""
    return bool(_IDENTIFIER.fullmatch(" ".join(words_in(name))))


def extent(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not blank."""
    low, high = 0, len(cells)
    if high and cells[-1].strip():
        return high
    while low < high:  # By halves, since a spreadsheet may pad a line with thousands of blanks.
        middle = (low + high) // 2
        low, high = (middle + 1, high) if "".join(cells[middle:high]).strip() else (low, middle)
    return low


def is_data(cells: Sequence[str]) -> bool:
    """Whether a line holds nothing but numbers and dates."""
    return all(_FIGURES.fullmatch(cell.strip()) for cell in cells if cell.strip())


def is_period(name: str) -> bool:
    """Whether a column is named for a period, as are 1995, 2024-01, March and week 3."""
    if name.isalpha():
        return bool(number_of("months", name))
    return bool(_PERIOD.fullmatch(name) or (not is_number(name) and layouts(shape_of(name))))


def lists_periods(cells: Sequence[str]) -> bool:
    """Whether a line is the header of a table whose periods run across the columns."""
    names = [cell.strip() for cell in cells if cell.strip()]
    periods = {name for name in names if is_period(name)}
    return len(periods) >= max(3, len(names) / 2)


def is_comment(cells: Sequence[str]) -> bool:
    return bool(_COMMENT.match(cells[0].lstrip()))


def first_lines(lines: Iterator[Line]) -> Iterator[Line]:
    """The lines among which the header must be. Comments count for less."""
    count = 0
    for line in islice(lines, limits.COMMENTED_PREAMBLE):
        yield line
        count += 0 if is_comment(line[1]) else 1
        if count == limits.PREAMBLE:
            return


def names_in(cells: Sequence[str], wanted: Collection[str]) -> list[str]:
    """A header's names. It may be written as a comment, as NumPy writes it."""
    first = tidy(cells[0])
    if re.match(r"# ?(?!of )\w", first) and folded(first) not in map(folded, wanted):
        first = first[1:].strip()
    return [first, *map(tidy, cells[1 : extent(cells)])]


def find_header(lines: Sequence[Line], wanted: Collection[str]) -> tuple[int, int]:
    """The header's place among the first lines, and how many of the wanted names it has.

    It is the line with most of those names. Failing that, it is the first that is as wide as the
    lines below usually are.
    """
    widths = [extent(cells) for _, cells in lines]
    plain = [i for i, (_, cells) in enumerate(lines) if not is_comment(cells)] or [0]
    usual = Counter(widths[i] for i in reversed(plain)).most_common(1)[0][0]
    names = set(map(folded, wanted))

    def merit(i: int) -> tuple[int, bool, bool, int]:
        cells = lines[i][1]
        found = len(names & set(map(folded, names_in(cells, wanted)))) if names else 0
        if is_comment(cells):  # Of comments, the last that is as wide as the table.
            return found, widths[i] >= usual, False, i if widths[i] == usual else -1
        return found, widths[i] >= usual, True, widths[i]

    place = max(range(len(lines)), key=merit)
    found, first = merit(place)[0], next(i for i in plain if widths[i] >= usual)
    has_figures = any(is_number(bare(cell)) for cell in lines[place][1])
    names_a_row = first < place and has_figures and lists_periods(lines[first][1])
    if found and not names_a_row:
        return place, found
    if first and is_data(lines[first][1]) and not lists_periods(lines[first][1]):
        return first - 1, 0
    return first, 0


def read_header(
    lines: Iterator[Line], wanted: Collection[str], messages: list[str]
) -> tuple[list[str], Iterator[Line]]:
    """The columns' names, and the lines from the header on."""
    head = []
    for line in first_lines(lines):
        if extent(line[1]) > limits.COLUMNS:
            raise ValueError(
                f"the file has over {limits.COLUMNS:,} columns; keep those that you need"
            )
        head.append(line)
    if not head:
        raise ValueError("the file is empty")
    place, found = find_header(head, wanted)
    number, header = head[place]
    if not found:
        lines = _within_the_limit(head, lines, wanted)
    if not found and is_data(header) and not lists_periods(header):
        raise ValueError(f"line {number} holds numbers; add a header of column names above it")
    if place:
        messages.append(
            f"Took line {number} for the header, and passed over {place} line(s) above it."
        )
    # Blank names at the end count only as far as the first rows have cells under them.
    names = names_in(header, wanted)
    width = min(len(header), max(extent(cells) for _, cells in head[place:]))
    return names + [""] * (width - len(names)), chain([(number, names)], head[place + 1 :], lines)


def _within_the_limit(
    head: list[Line], rest: Iterator[Line], wanted: Collection[str]
) -> Iterator[Line]:
    """The rest of the lines, unless the table seems to start among them."""
    if wanted:
        names = "|".join(re.escape(folded(name)) for name in wanted)
        sign = re.compile(rf"(?<!\w)(?:{names})(?!\w)")
    elif all(extent(cells) == 1 or is_comment(cells) for _, cells in head):
        sign = re.compile(r"[,;|]-?\d")
    else:
        return rest

    def has_sign(line: Line) -> bool:
        return not is_comment(line[1]) and bool(sign.search(folded("|".join(line[1]))))

    further = list(islice(rest, limits.FOLLOWED))
    if not any(map(has_sign, head)) and (start := next(filter(has_sign, further), None)):
        raise ValueError(
            f"the table starts at about line {start[0]:,}, but its header must be within the first "
            f"{limits.PREAMBLE} lines, or {limits.COMMENTED_PREAMBLE:,} with comments; remove "
            "some lines above it"
        )
    return chain(further, rest)
