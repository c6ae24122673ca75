"""Finding the header below any title, and matching the names in it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from typing import TypeAlias

Line: TypeAlias = tuple[int, list[str]]  # A line's number, and its cells.

_FIGURES = re.compile(r"[-+]?[\d.,:/ T-]*\d[\d.,:/ T-]*")


def tidy(name: str) -> str:
    """A name without stray or invisible spaces."""
    return " ".join(re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", name)).split())


def folded(name: str) -> str:
    """A name as it is compared: in any letter case."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def extent(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not blank."""
    n = len(cells)
    while n and not cells[n - 1].strip():
        n -= 1
    return n


def is_data(cells: Sequence[str]) -> bool:
    """Whether a line holds nothing but numbers and dates."""
    return all(_FIGURES.fullmatch(cell.strip()) for cell in cells if cell.strip())


def find_header(lines: Sequence[Line], wanted: Collection[str]) -> tuple[int, int]:
    """The header's place among the first lines, and how many of the wanted names it has.

    It is the line with most of those names. Failing that, it is the first that is as wide as the
    lines below usually are.
    """
    names = set(map(folded, wanted))
    found = [(len(names & set(map(folded, cells))), extent(cells)) for _, cells in lines]
    if max(found)[0]:
        return found.index(max(found)), max(found)[0]
    usual = Counter(width for _, width in reversed(found)).most_common(1)[0][0]
    place = next(i for i, (_, width) in enumerate(found) if width >= usual)
    if place and is_data(lines[place][1]):
        place -= 1
    return place, 0
