"""Numbers as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gmpp.base.arrays import Vector

Texts: TypeAlias = NDArray[Any]  # Of strings. NumPy has no scalar type for those of any length.

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "none", "nil"}
_MISSING |= {"missing", "\\n", "n.a", "n.d.", "n/d", "k.a.", "(na)", "(x)", "#nv", "#н/д"}
_NO_VALUE = re.compile(  # Signs alone, a spreadsheet's error, or a statistical office's symbol.
    r"[-–—−.…*?/_#]+|:(?: [a-z]{1,2})?|\[[a-z]\]|#[^\W\d]+(?:/0)?[!?]"
)
FOOTNOTE = re.compile(  # At the end of a figure: 12*, 12¹, 12 [3], 12 (p), 12 a), 12 r.
    r"(?<=[\d%])(?:\s*(?:[*†‡]+|[⁰¹²³⁴-⁹]+⁾?|\[[\w ]{1,12}\]|[pr]"
    r"|\((?:\d|[a-jn-z]|prov\.?|est\.?)\))| [a-z\d]\)| e)$",
    re.IGNORECASE,
)
TRUTHS = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_CURRENCY = re.compile(r"(?:(?:US|R)?\$|[€£¥₹₽₩])\s*|\s+(?=[$€£¥₹₽₩%])")
DASH = "dash"  # How an option names a cell that holds only a dash.
_GAP = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_NEGATIVE = re.compile(r"\((.+)\)|([\d.,]+)-")
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # A decimal mark, or thousands?
_LONGEST = 100  # Characters in a number with signs or spaces.
_BLOCK = 2**12  # Rows. One odd cell slows only its own block.


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    d, t = re.escape(decimal), re.escape(thousands)
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{t}\d{{3}})+|[1-9]\d?(?:{t}\d\d)+{t}\d{{3}})"
    return re.compile(rf"[-+]?(?:{whole}(?:{d}\d*)?|{d}\d+)(?:e[-+]?\d+)?%?")


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def bare(cell: str) -> str:
    """A cell without currency signs and spacing, and with an ordinary minus. "" if missing."""
    text = cell.strip().lower()
    if text[-1:].isdecimal() and not text.strip("0123456789.,"):
        return text
    if len(text) > _LONGEST:
        return text
    plain = cell.strip().translate(_FULL_WIDTH).removeprefix("'")
    if not text[-1:].isdecimal():
        if text in _MISSING or text in TRUTHS or _NO_VALUE.fullmatch(text):
            return TRUTHS.get(text, "")
        plain = FOOTNOTE.sub("", plain)
    text = _GAP.sub("", _CURRENCY.sub("", plain)).lower()
    text = re.sub("^[−–]", "-", text)
    if is_dash(text) and _CURRENCY.search(plain):  # The zero of an accounting format.
        return "0"
    return f"-{found[1] or found[2]}" if (found := _NEGATIVE.fullmatch(text)) else text


def is_dash(cell: str) -> bool:
    return cell in ("-", "--", "–", "—", "−")


def may_be_zero(cell: str) -> bool:
    """Whether a mark for a missing value is one that some tables use for 0."""
    return is_dash(cell) or cell.lower() in ("nil", "none")


def is_number(text: str) -> bool:
    """Whether a bare cell is a number under either decimal mark."""
    return any(style.fullmatch(text) for style in _STYLES.values())


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            text = bare(cell)
            marks = [mark for mark, style in _STYLES.items() if style.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
    return None


def parse_numbers(cells: Texts, mark: str) -> tuple[Vector, list[str]]:
    """An array of strings as numbers, and the cells that had a footnote mark.

    A number is NaN if the cell is missing, and infinite if it holds anything else.
    """
    flagged: list[str] = []
    style, thousands = _STYLES[mark], "." if mark == "," else ","

    def value(text: str) -> float:
        if not style.fullmatch(text):
            return np.inf if text else np.nan
        text = text.replace(thousands, "").replace(",", ".")
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)

    def block(cells: Texts) -> Vector:
        with suppress(ValueError), np.errstate(all="ignore"):  # At the speed of NumPy, if plain.
            if (np.strings.find(cells, "." if mark == "," else "_") < 0).all():
                plain = np.strings.replace(cells, ",", ".") if mark == "," else cells
                return np.where(cells == "", "nan", plain).astype(float)
        texts = [cell.strip() for cell in cells.tolist()]
        flagged.extend(t for t in texts if not t[-1:].isdecimal() and FOOTNOTE.search(t))
        return np.fromiter((value(bare(text)) for text in texts), float, len(cells))

    blocks = [block(cells[i : i + _BLOCK]) for i in range(0, len(cells), _BLOCK)]
    return np.concatenate(blocks), flagged


def is_flag(values: Vector) -> bool:
    """Whether a column has one value for yes, and blanks for no.

    >>> is_flag(np.array([1, np.nan, 1, 1])), is_flag(np.array([1, 1, 1, np.nan]))
    (True, False)
    """
    rows = np.flatnonzero(~np.isnan(values))
    if not 0 < len(rows) < len(values) or np.ptp(values[rows]):
        return False
    has_holes = rows[-1] >= len(rows)  # A label, in contrast, is left blank only in future rows.
    return bool(2 * len(rows) < len(values) or (has_holes and values[rows[0]] == 1))


def is_counter(values: Vector) -> bool:
    """Whether a column holds whole numbers that follow on, in any order and with few skips.

    >>> is_counter(np.array([7, 8, 9, 5, 6])), is_counter(np.array([5, 7, 9, 10]))
    (True, False)
    """
    values = values[~np.isnan(values)]
    if len(values) < 3 or values[-1] % 1:
        return False
    steps = np.diff(np.sort(values))
    return bool(steps.min() == 1 and (steps == 1).mean() >= 0.75)


def likely_placeholder(values: Vector) -> float | None:
    """A value that may stand for a missing one: it lies far off, and repeats or is all nines."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(distinct) < 6:
        return None
    for end, rest in (0, distinct[1:]), (-1, distinct[:-1]):
        value, gap = float(distinct[end]), abs(distinct[end] - rest[end])
        nines = bool(re.fullmatch(r"-?99+(\.9+)?", f"{value:.15g}"))
        alone_below_zero = value < 0 <= rest[0]
        far_off = gap > np.ptp(rest) or (nines and alone_below_zero)
        if value and far_off and (counts[end] > 1 or nines):
            return value
    return None
