"""Writing new times in the form that a column has."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionDtype

from gmpp.base.arrays import Vector
from .dates import DAY, HOUR, by_shape, field_values, layout_for, read_dates
from .layouts import Field, Layout, shape_of
from .numbers import FOOTNOTE, Texts
from .words import ZONES, language_of, names_like

EPOCH = datetime(1970, 1, 1)
_DAY_ROLES = {"day", "month", "week"}
_ZONE_PARTS = {"name", "sign", "zone_hour", "zone_minute"}


def as_dates(times: Vector) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(times).astype(np.int64).view("datetime64[us]"))


@dataclass(frozen=True)
class Spelling:
    """Times as plain numbers or ISO dates. Subclasses keep the form of a file or a frame."""

    dated: bool

    def __call__(self, local: Vector, offsets: Vector) -> pd.Index:
        if not self.dated:
            return pd.Index([f"{time:.14g}" if time % 1 else f"{time:.0f}" for time in local])
        return pd.Index([str(date).removesuffix(" 00:00:00") for date in as_dates(local)])


@dataclass(frozen=True)
class Counted(Spelling):
    """Dates as a count of units since an origin, as Unix and spreadsheets keep them."""

    unit: float
    origin: float

    def __call__(self, local: Vector, offsets: Vector) -> pd.Index:
        return Spelling(False)((local - self.origin) / self.unit, offsets)


@dataclass(frozen=True)
class Typed(Spelling):
    """Times in the type of a frame's column. Text comes from another spelling."""

    dtype: np.dtype | ExtensionDtype
    text: Spelling

    def __call__(self, local: Vector, offsets: Vector) -> pd.Index:
        if isinstance(self.dtype, pd.PeriodDtype):
            return as_dates(local).to_period(self.dtype.freq)
        if isinstance(self.dtype, pd.DatetimeTZDtype):
            return as_dates(local - offsets).tz_localize("UTC").tz_convert(self.dtype.tz)
        if self.dtype.kind == "M":
            return as_dates(local)
        if self.dtype.kind == "m":
            return pd.to_timedelta(local, unit="s")
        return pd.Index(pd.to_numeric(self.text(local, offsets)))


@dataclass(frozen=True)
class Written(Spelling):
    """Dates made by putting new values into the fields of an example."""

    example: str
    reading: str
    unpadded: frozenset[str]  # The roles that are written without a leading zero.
    names: dict[str, list[str]]  # Of the months and weekdays, where they are words.
    zones: dict[float, str]  # How each offset has been written.
    ends_at_24: bool  # Whether midnight is 24:00 of the day before.

    @classmethod
    def like(cls, cells: Texts, reading: str) -> "Written":
        """The form of some dates, of which the last is the latest."""
        words: dict[str, list[str]] = defaultdict(list)
        zones: dict[float, str] = {}
        padded, unpadded, ends_at_24, fullest = set(), set(), False, (0, 0)
        offsets = read_dates(cells, earlier=reading).offsets
        for shape, rows, digits in by_shape(cells):
            layout = layout_for(shape, reading)
            values = field_values(layout, digits)
            ends_at_24 |= bool(np.any(values.get("hour") == 24))
            fullest = max(fullest, (len(layout.keys() - _ZONE_PARTS), int(rows[-1])))
            for role, start, stop, value in layout.values():
                if role == "zone":
                    zones |= {offsets[row]: cells[row].strip()[start:stop] for row in rows}
                elif value is not None:
                    words[role].append(shape[start:stop])
                elif stop - start == 1:
                    unpadded.add(role)
                elif (values[role] < 10).any():
                    padded.add(role)
        # Where no small value has shown the custom, the other parts of the date do.
        if unpadded & _DAY_ROLES or re.search(r"[^\W\d]{3}\.? \d|年", cells[-1]):
            unpadded |= _DAY_ROLES - padded
        if "noon" in words and "day" in unpadded:
            unpadded |= {"hour"} - padded
        kinds = {"month": "months", "weekday": "days"}
        kinds = {role: kind for role, kind in kinds.items() if role in words}
        language = language_of({kind: words[role] for role, kind in kinds.items()})
        names = {role: names_like(kind, words[role], language) for role, kind in kinds.items()}
        example = cells[fullest[1]].strip()
        if layout_for(shape_of(unmarked := FOOTNOTE.sub("", example)), reading):
            example = unmarked
        return cls(True, example, reading, frozenset(unpadded), names, zones, ends_at_24)

    def __call__(self, local: Vector, offsets: Vector) -> pd.Index:
        layout = layout_for(shape_of(self.example), self.reading)
        if "hour" not in layout and (local % DAY).any():  # A workbook leaves midnight unsaid.
            return Spelling(True)(local, offsets)
        pairs = list(zip(local.tolist(), offsets.tolist(), strict=True))
        if "end" not in layout:
            return pd.Index([self._fill(self.example, layout, *pair) for pair in pairs])
        layout = dict(layout)
        cut = layout.pop("end").start
        first, last = self.example[:cut], self.example[cut:]
        ending = layout_for(shape_of(last), self.reading)
        ends = _period_ends(local, *read_dates(np.array([self.example, last]), self.reading).local)
        lasts = [self._fill(last, ending, *pair) for pair in zip(ends, offsets, strict=True)]
        firsts = [self._fill(first, layout, *pair) for pair in pairs]
        return pd.Index([one + other for one, other in zip(firsts, lasts, strict=True)])

    def _fill(self, text: str, layout: Layout, time: float, offset: float) -> str:
        late = self.ends_at_24 and time % DAY == 0
        date = EPOCH + timedelta(microseconds=time - DAY if late else time)
        values = self._values(date, layout) | ({"hour": 24} if late else {})
        for field in sorted(layout.values(), key=lambda field: -field.start):
            if field.role not in _ZONE_PARTS:
                old, is_zone = text[field.start : field.stop], field.role == "zone"
                new = self._zone(old, offset) if is_zone else self._part(field, old, values)
                text = text[: field.start] + new + text[field.stop :]
        return text

    def _values(self, date: datetime, layout: Layout) -> dict[str, int]:
        year, week, weekday = date.isocalendar()
        if self.reading == "plain week":
            week = (date.timetuple().tm_yday + 6) // 7
        if self.reading == "plain week" or "week" not in layout:
            year = date.year
        values = {role: getattr(date, role) for role in ("month", "day", "minute", "second")}
        values |= {"year": year, "next_year": year + 1, "week": week, "weekday": weekday}
        values |= {"quarter": (date.month + 2) // 3, "half": (date.month + 5) // 6}
        values |= {"hour": (date.hour - 1) % 12 + 1 if "noon" in layout else date.hour}
        values |= {"noon": date.hour >= 12, "fraction": date.microsecond, "week_day": weekday}
        counted = [role for role in ("day", "week", "quarter", "half") if role in layout] or ["day"]
        return values | {"ordinal": values[counted[0]]}

    def _part(self, field: Field, old: str, values: dict[str, int]) -> str:
        role, value = field.role, values[field.role]
        if role == "noon":
            return ("AP" if old.isupper() else "ap")[value]
        if role == "ordinal":
            return "th" if 11 <= value <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(value % 10, "th")
        if field.value is not None:
            return self.names[role][value - 1]
        if role == "fraction":
            return f"{value:06}".ljust(len(old), "0")[: len(old)]
        if role in ("year", "next_year"):
            return f"{value:04}"[-len(old) :]
        return str(value) if role in self.unpadded else f"{value:02}"

    def _zone(self, old: str, offset: float) -> str:
        if offset in self.zones or not self.zones:
            return self.zones.get(offset, old)
        hours, minutes = divmod(round(abs(offset) / HOUR * 60), 60)
        name = "UTC" if old.lower() in ZONES.keys() - {"z"} else ""
        return f"{name}{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def _period_ends(starts: Vector, start: float, end: float) -> Vector:
    """The ends of periods that are as long as an example, in months if it spans whole ones."""
    length = end - start if end >= start else (end - start) % DAY  # An end may be just a time.
    if length < 27 * DAY or np.isnan(length):
        return starts + np.nan_to_num(length)
    months = pd.DateOffset(months=round(length / DAY / 30.44))
    reached = (as_dates(np.append(starts, start)) + months).as_unit("us").asi8
    return reached[:-1] + (end - reached[-1])
