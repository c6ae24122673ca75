"""One whole column, read once as numbers, dates or categories."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionDtype
from pandas.api.types import infer_dtype

from gmpp.base.arrays import Flags, Integers, Vector
from .dates import DAY, Dates, looks_like_date, read_dates
from .header import tidy, words_in
from .layouts import GRAINS
from .numbers import DASH, TRUTHS, Texts, bare, is_dash, is_number, parse_numbers
from .words import number_of

TEXT = np.dtypes.StringDType()
SAMPLE = 200  # The cells that decide what kind of column it is.

_UNIT_NAMES = {
    "date": "date datetime timestamp datum fecha data dato ds dt дата yyyymm yyyymmdd datekey",
    "year": "year yr yyyy fy jahr année annee año ano anno jaar år rok год",
    "quarter": "quarter qtr quartal trimestre kwartaal kvartal квартал",
    "month": "month mon mo mm monat mois mes mês mese maand månad måned miesiąc месяц",
    "week": "week wk kw woche semaine semana settimana vecka uke uge неделя yearweek",
    "day": "day dy dd tag jour día dia giorno dag день",
    "hour": "hour hr hh he stunde heure hora ora uur час",
    "minute": "minute min",
    "time": "time zeit uhrzeit temps tijd время period periode période periodo step t ts epoch",
}
_UNIT_OF = {word: unit for unit, words in _UNIT_NAMES.items() for word in words.split()}
_QUALIFIERS = {"calendar", "fiscal", "iso", "unix", "epi", "year", "date", "time"}
_COUNTERS = {"no", "nr", "num", "number", "id", "key", "ending", "ms", "s", "utc", "local"}


def unit_in_name(name: str) -> str:
    """The unit of time that a column is named for, or "".

    >>> [unit_in_name(name) for name in ("Fiscal Year", "week_no", "Monat", "sales per day")]
    ['year', 'week', 'month', '']
    """
    words = [word for word in words_in(name.partition("(")[0]) if word not in _COUNTERS] or [""]
    unit = _UNIT_OF.get(words[-1], "")
    if len(words) == 1:
        return unit
    qualified = _QUALIFIERS.issuperset(words[:-1])
    return unit if qualified or (unit in ("year", "date") and words[-2] != "per") else ""


def period_in(cell: str) -> str:
    """The unit of a cell that names a part of some year, such as March or Q1, or else ""."""
    if found := re.fullmatch(r"(?i)(q|qtr|quarter|m|w|kw|week|h) ?\d\d?", cell := cell.strip()):
        return {"q": "quarter", "m": "month", "h": "half"}.get(found[1][0].lower(), "week")
    if re.fullmatch(r"(?i)\d(?:\.|st|nd|rd|th)? ?q[a-z]*", cell):
        return "quarter"
    return "month" if cell.rstrip(".").isalpha() and number_of("months", cell) else ""


def is_figure(cell: str) -> bool:
    """Whether a cell holds a number or a date."""
    return is_number(bare(cell)) or looks_like_date(cell)


class Column:
    """A column of text. Each reading is kept, so that many series in one table share it."""

    dtype: np.dtype | ExtensionDtype | None = None  # Of a frame's numbers or dates.
    footnoted: Sequence[str] = ()  # The cells with a footnote mark, once read as numbers.
    _body: int | None = None  # The rows above any footer, which alone tell its kind.

    def __init__(self, cells: Texts, marks: Mapping[str, float], body: int | None = None) -> None:
        """`marks` has what each of the user's marks stands for: NaN for missing, or a number."""
        self._given, self._marks, self._body = cells, marks, body

    @cached_property
    def _cells(self) -> Texts:
        return self._given

    def holds(self, mark: str) -> Flags:
        """Which cells are that mark. `DASH` stands for a dash of any length."""
        stripped = np.strings.strip(self._cells)
        if mark != DASH:
            return stripped == mark
        short = set(stripped[np.strings.str_len(stripped) < 4].tolist())
        return np.isin(stripped, [cell for cell in short if is_dash(cell)])

    @cached_property
    def text(self) -> Texts:
        """An array of strings, with a blank for each of the user's marks."""
        if not self._marks:
            return self._cells
        return np.where(np.any([*map(self.holds, self._marks)], axis=0), "", self._cells)

    @cached_property
    def sample(self) -> list[str]:
        """Cells from all along the column that are not missing."""
        rows = np.flatnonzero(self.text[: self._body] != "")
        spread = [self.text[row] for row in rows[:: 1 + len(rows) // SAMPLE].tolist()]
        if cells := [cell for cell in spread if bare(cell)]:
            return cells
        return [cell for cell in dict.fromkeys(self.text[rows].tolist()) if bare(cell)][:SAMPLE]

    @cached_property
    def kind(self) -> str:
        """What most of the cells are: "number", "date", "text", or "empty"."""
        if not self.sample:
            return "empty" if np.isnan(self.numbers(".")).all() else "number"
        answers = [cell for cell in self.sample if cell.strip().lower() in TRUTHS]
        numbers = sum(is_number(bare(cell)) for cell in self.sample)
        if 0 < len(answers) == numbers < 0.9 * len(self.sample):  # "No" among other categories.
            return "text"
        if 2 * numbers >= len(self.sample):
            return "number"
        if 2 * sum(map(looks_like_date, self.sample)) < len(self.sample):
            return "text"
        return "text" if self._has_no_year() else "date"

    def _has_no_year(self) -> bool:
        """Whether cells such as "Jan 24" name days. They name months if they step by months."""
        if not re.fullmatch(r"\s*[^\W\d]+\.? \d\d\s*", self.sample[len(self.sample) // 2]):
            return False
        steps = np.abs(np.diff(read_dates(self.text[:SAMPLE]).local)) / DAY
        steps = steps[steps > 0]
        return len(steps) > 0 and bool((steps < 100).mean() < 0.7)

    @cached_property
    def period(self) -> str:
        """The unit, if most of the cells name a part of a year."""
        if self.kind != "text" or len(words := set(self.sample)) > 60:
            return ""
        unit_of = {word: period_in(word) for word in words}
        units = [unit_of[cell] for cell in self.sample]
        commonest = max(sorted(set(units)), key=units.count)
        return commonest if 2 * units.count(commonest) > len(units) else ""

    @cached_property
    def categories(self) -> Texts:
        codes, distinct = pd.factorize(self.text.astype(object))
        return np.array([tidy(cell) for cell in distinct], object)[codes]

    def cell(self, row: int) -> str:
        return str(self.text[row]).strip()

    def numbers(self, mark: str) -> Vector:
        """NaN for a missing cell, and infinity for one that is no number."""
        values, self.footnoted = parse_numbers(self.text, mark)
        values = self._as_marked(values)
        for own, number in self._marks.items():
            if not np.isnan(number):
                values[self.holds(own)] = number
        return values

    def _as_marked(self, values: Vector) -> Vector:
        """A mark that is a number stands for that number however it is written."""
        for mark, number in self._marks.items():
            with suppress(ValueError):
                values = np.where(values == float(mark), number, values)
        return values

    @cached_property
    def _values(self) -> pd.Index:
        return pd.Index([cell.strip() for cell in self._cells.tolist()], dtype=object)

    def labels(self, rows: Integers) -> pd.Index:
        return self._values.take(rows)


class FrameColumn(Column):
    """A column of a data frame. Numbers and dates are taken as they are, and the rest as text."""

    def __init__(self, values: pd.Series, marks: Mapping[str, float]) -> None:
        index, self._marks = _as_index(values), marks
        if isinstance(index, pd.CategoricalIndex):  # Numbers in it are names, unless of times.
            if index.categories.dtype.kind in "biuf" and not unit_in_name(str(values.name)):
                self.kind = "text"
            else:
                index = _as_index(values.astype(object))
        if index.dtype.kind == "M" or (index.inferred_type == "date" and index.dtype == object):
            with suppress(ValueError):  # Dates in several zones stay text.
                index = pd.DatetimeIndex(index)
        self._values = index.rename(None)
        dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        if dated or index.dtype.kind in "biufm":
            self.dtype = index.dtype
            self.kind = "empty" if index.isna().all() else "date" if dated else "number"

    def cell(self, row: int) -> str:
        if self.dtype is None:
            return super().cell(row)
        return "" if pd.isna(value := self._values[row]) else as_text(value)

    @cached_property
    def _cells(self) -> Texts:
        pairs = zip(self._values.tolist(), self._values.isna(), strict=True)
        return np.array(["" if blank else as_text(value) for value, blank in pairs], TEXT)

    def numbers(self, mark: str) -> Vector:
        if self.dtype is None or self.kind == "date":
            return super().numbers(mark)
        values = self._values.total_seconds() if self.dtype.kind == "m" else self._values
        return self._as_marked(values.to_numpy(float, na_value=np.nan))

    def dates(self) -> Dates:
        """A column of datetimes or periods."""

        def microseconds(dates: pd.DatetimeIndex) -> Vector:
            return np.where(dates.isna(), np.nan, dates.tz_localize(None).as_unit("us").asi8)

        periods = isinstance(self._values, pd.PeriodIndex)
        dates = self._values.to_timestamp() if periods else pd.DatetimeIndex(self._values)
        local = microseconds(dates)
        offsets = local - microseconds(dates.tz_convert("UTC")) if dates.tz else local * np.nan
        units = {"Y": "year", "Q": "quarter", "M": "month", "W": "week"}
        unit = units.get(self._values.freqstr[0], "hour") if periods else "hour"
        return Dates(local, offsets, np.full(len(local), GRAINS.index(unit), np.int8))


def _as_index(values: pd.Series) -> pd.Index:
    """A frame's column in a type that an index can have, and that loses no digit."""
    if values.dtype.kind == "m":
        return pd.TimedeltaIndex(values)
    if values.dtype.kind == "f" and getattr(values.dtype, "itemsize", 8) == 2:
        return pd.Index(values.astype(float))
    if values.dtype == object and infer_dtype(values) == "integer" and values.hasnans:
        whole = values.dropna().tolist()
        for kind in "Int64", "UInt64":
            limits = np.iinfo(kind.lower())
            if limits.min <= min(whole) and max(whole) <= limits.max:
                return pd.Index(pd.array(values.where(values.notna(), None).tolist(), kind))
        return pd.Index(values, object)
    return pd.Index(values.infer_objects(), tupleize_cols=False)


def as_text(value: object) -> str:
    """A typed value as a cell that reads back as the same value."""
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    text = "" if value is None else str(value)
    if isinstance(value, float):  # A number is never ambiguous, as the text 1.234 would be.
        return f"{text}0" if text[-4:-3] == "." else text.removesuffix(".0")
    return text
