"""Reading a column of dates as people write them.

A time is a float: microseconds since 1970, with NaN for a cell that is no date.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gmpp.base.arrays import Integers, Vector
from .layouts import LONGEST, ORDERS, Layout, grain, layouts, shape_of
from .numbers import Texts

Digits: TypeAlias = NDArray[np.uint8]  # A row for each cell, and a column for each character.
Parts: TypeAlias = dict[str, Integers]  # By role, such as "year": its value in each cell.

HOUR = 3600e6
DAY = 24 * HOUR
_BLOCK = 2**16  # Rows.
_READINGS = (*ORDERS, "month", "fiscal", "week", "plain week")  # The first is the most usual.


@dataclass
class Dates:
    local: Vector  # On the writer's clock.
    offsets: Vector  # How far that clock is ahead of UTC, or NaN where the cell does not say.
    grains: NDArray[np.int8]  # Each cell's finest unit, as a place in GRAINS, or -1 for no date.
    reading: str = ""
    proven: bool = False  # Whether another reading would have given other dates.
    by_steps: bool = False  # Whether it was chosen for its even steps.
    rivals: tuple[str, ...] = ()  # Readings that are as good.
    disputed: int = 0  # The first row that they differ on.

    @property
    def utc(self) -> Vector:
        return self.local - np.nan_to_num(self.offsets)


def looks_like_date(cell: str) -> bool:
    """Whether a cell is spelt as a date, and not as a number such as 2020.5."""
    return bool(layouts(shape_of(cell))) and not re.fullmatch(r"\s*\d+(\.\d+)?\s*", cell)


def layout_for(shape: str, reading: str) -> Layout:
    """A shape's layout under a reading, or its usual one if that reading does not concern it."""
    ways = layouts(shape)
    return ways.get(reading) or next(iter(ways.values()), {})


def by_shape(cells: Texts) -> Iterator[tuple[str, Integers, Digits]]:
    """Cells that are shaped as dates, in groups: a shape, the rows, and a matrix of digits."""
    for start in range(0, len(cells), _BLOCK):
        texts = [cell.strip()[: LONGEST + 1] for cell in cells[start : start + _BLOCK].tolist()]
        text = np.array(texts, str)
        codes = text.view(np.uint32).reshape(len(text), -1)
        digits = np.where(codes >= ord("０"), codes - ord("０"), codes - ord("0"))
        shapes = np.where(digits < 10, np.uint32(ord("0")), codes).view(text.dtype).ravel()
        if (shapes == shapes[0]).all():
            groups = {shapes[0]: np.arange(len(shapes))}
        else:
            groups = pd.Series(shapes).groupby(shapes, sort=False).indices
        for shape, rows in groups.items():
            if layouts(str(shape)):
                yield str(shape), rows + start, digits[rows].astype(np.uint8)


def field_values(layout: Layout, digits: Digits) -> Parts:
    """What each field of a layout holds, for all the cells of one shape."""
    values: Parts = {}
    for role, start, stop, value in layout.values():
        stop = min(stop, start + 6)  # A microsecond is fine enough.
        if value is None:
            values[role] = digits[:, start:stop] @ 10 ** np.arange(stop - start)[::-1]
        else:
            values[role] = np.full(len(digits), value)
        if role == "fraction":
            values[role] *= 10 ** (6 - stop + start)
        if role == "year" and stop - start == 2:
            values[role] += np.where(values[role] > 68, 1900, 2000)
    return values


def first_days(months: Integers) -> Integers:
    """The day since 1970 on which each month since 1970 begins."""
    return np.asarray(months, np.int64).view("datetime64[M]").astype("datetime64[D]").view(np.int64)


def _days(parts: Parts, reading: str) -> Vector:
    """Days since 1970."""
    if "year" not in parts:
        return np.zeros(len(parts["hour"]))
    year = parts["year"]
    january, valid = (year - 1970) * 12, year > 0
    if "next_year" in parts:
        valid &= (parts["next_year"] == year + 1) | (parts["next_year"] == (year + 1) % 100)
    if "week" in parts:
        first, last = first_days(january), first_days(january + 12) - 1
        if reading != "plain week":  # An ISO week belongs to the year that has its Thursday.
            first, last = first + 3 - (first + 6) % 7, last - 3
        days, weekday = first + 7 * (parts["week"] - 1), parts.get("week_day", 1)
        valid &= (first <= days) & (days <= last) & (weekday >= 1) & (weekday <= 7)
        return np.where(valid, days + weekday - 1, np.nan)
    month = parts.get("month", 1) - 1  # From 0.
    month += 3 * (parts.get("quarter", 1) - 1) + 6 * (parts.get("half", 1) - 1)
    first, day = first_days(january + month), parts.get("day", 1) - 1
    valid &= (month >= 0) & (month < 12)
    valid &= (day >= 0) & (first + day < first_days(january + month + 1))
    return np.where(valid, first + day, np.nan)


def _local_times(parts: Parts, reading: str) -> Vector:
    hour, minute, second = (parts.get(role, 0) for role in ("hour", "minute", "second"))
    valid = (minute < 60) & (second < 60) & (parts.get("zone_hour", 0) < 24)
    if "noon" in parts:
        valid &= hour <= 12
        hour = hour % 12 + parts["noon"]
    seconds = 3600 * hour + 60 * minute + second
    times = _days(parts, reading) * DAY + seconds * 1e6 + parts.get("fraction", 0)
    return np.where(valid & (seconds <= 86_400), times, np.nan)  # A day may end at 24:00.


def _offsets(parts: Parts) -> Vector | float:
    if "zone" not in parts:
        return np.nan
    minutes = 60 * parts.get("zone_hour", 0) + parts.get("zone_minute", 0)
    return parts.get("name", 0) * HOUR + parts.get("sign", 1) * minutes * 60e6


def read_dates(
    cells: Texts, order: str | None = None, earlier: str = "", weekly: bool = False
) -> Dates:
    """A column under its most plausible reading.

    Args:
        cells: An array of strings.
        order: The order of day, month and year, if the user has given it.
        earlier: The reading of an earlier file or column.
        weekly: Whether the column's name says that it counts weeks.
    """
    groups = list(by_shape(cells))
    shapes = [shape for shape, _, _ in groups]
    offered = {name for shape in shapes for name in layouts(shape)}
    names = [name for name in _READINGS if name in offered]
    if "" in offered and names == ["ymd"] and order != "ymd":  # 24-Jan-05 has the day first.
        names = []
    if order in names or earlier in set(names) - set(ORDERS):
        names = [order if order in names else earlier]

    found: dict[str, Dates] = {}
    for name in names or [""]:
        blank = np.full(len(cells), np.nan)
        dates = found[name] = Dates(blank, blank.copy(), np.full(len(cells), -1, np.int8), name)
        for shape, rows, digits in groups:
            parts = field_values(layout := layout_for(shape, name), digits)
            dates.local[rows], dates.offsets[rows] = _local_times(parts, name), _offsets(parts)
            dates.grains[rows] = grain(layout)
    if len(found) == 1:
        dates.proven = bool(names)
        return dates
    if "dmy" in found:
        return _choose_order({o: found[o] for o in ORDERS if o in found}, shapes, earlier)
    return _choose_period(found, weekly)


def _faults(dates: Dates) -> int:
    return int(np.isnan(dates.local).sum())


def _distinct(dates: Dates) -> Vector:
    return np.unique(dates.local[~np.isnan(dates.local)])


def _choose_period(found: dict[str, Dates], weekly: bool) -> Dates:
    """Whether 2011-12 is a month, a fiscal year or a week."""
    faults = {name: _faults(found[name]) if name in found else np.inf for name in _READINGS}
    week = "plain week" if faults["plain week"] < faults["week"] else "week"
    several_years = "fiscal" in found and len(_distinct(found["fiscal"])) > 1
    as_good = faults["fiscal"] == faults["month"] and several_years
    if not weekly and (faults["fiscal"] < faults["month"] or as_good):
        name = "fiscal"
    elif "month" not in found or weekly:
        name = week
    else:  # One month 13 is more likely a slip than a week.
        name = week if len(_distinct(found[week])) > len(_distinct(found["month"])) + 2 else "month"
    found[name].proven = len(_distinct(found[name])) > 1
    return found[name]


def _choose_order(found: dict[str, Dates], shapes: list[str], earlier: str) -> Dates:
    """Whether the day, the month or the year comes first. Each test keeps the orders that pass."""

    def keep(passed: list[str]) -> dict[str, Dates]:
        return {order: found[order] for order in passed} or found

    def runs_one_way(dates: Dates) -> bool:
        steps = np.diff(dates.utc[~np.isnan(dates.local)] // DAY)
        return bool((steps >= 0).all() or (steps <= 0).all())

    def unevenness(dates: Dates) -> float:
        steps = np.diff(np.unique(_distinct(dates) // DAY))
        return float(steps.mean() / steps.min()) if len(steps) else 1.0

    fewest = min(map(_faults, found.values()))
    found = keep([order for order, dates in found.items() if _faults(dates) == fewest])
    found = keep([earlier] if earlier in found else [])
    found = keep([order for order, dates in found.items() if runs_one_way(dates)])
    uneven = {order: unevenness(dates) for order, dates in found.items() if len(found) > 1}
    if uneven and min(uneven.values()) < 1.5:
        found = keep([order for order in found if uneven[order] < 6])
    by_steps = len(found) == 1 < len(uneven)

    shape = next(shape for shape in shapes if "dmy" in layouts(shape))
    separator = shape[layouts(shape)["dmy"]["day"].stop]
    customary = {"-": ORDERS, "/": ORDERS[:2]}.get(separator, ORDERS[:1])
    if "dmy" in found and "ymd" in found:  # A last part that changes in every row may be the day.
        years = _distinct(found["dmy"]).astype(np.int64).view("M8[us]").astype("M8[Y]")
        customary = ORDERS if len(np.unique(years)) == len(years) > 1 else customary
    best, *others = keep([order for order in found if order in customary]).values()

    rivals = [d for d in others if not np.array_equal(d.local, best.local, equal_nan=True)]
    best.proven, best.by_steps = not others, by_steps
    best.rivals = tuple(rival.reading for rival in rivals)
    if rivals:
        best.disputed = int((~np.isnan(best.local) & (best.local != rivals[0].local)).argmax())
    return best
