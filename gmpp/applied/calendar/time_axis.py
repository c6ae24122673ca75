"""A series' times: their order, their calendar, and the times that come next."""

import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gmpp.applied.options import option
from gmpp.applied.tables.column import unit_in_name
from gmpp.applied.tables.dates import DAY, HOUR
from gmpp.applied.tables.layouts import GRAINS
from gmpp.applied.tables.spelling import Spelling, as_dates
from gmpp.applied.tables.table import Table
from gmpp.applied.tables.times import Times, checked_dates, read_times
from gmpp.base.arrays import Integers, Vector
from gmpp.base.saved_format import Header
from .calendars import WEEK, Calendar, Cycle, Monthly, Pace, months
from .holidays import all_holidays
from .infer import choose_calendar
from .sorting import check_far_off, time_order
from .zones import Zone, with_repeated_hours

_LONG_GAP = 1000  # Rows. A longer one is cut by whole seasons.
_LONGEST_CUT_GAP = 200_000  # Twice the longest season.
_ANY_SEASON = (840,)  # Whole turns of 4, 5, 7, 12, 24 and 168 rows.
_RECENT = 500  # The rows that show which gaps are usual.
_LAST_DAY = 2_932_896 * DAY  # Of the year 9999.


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Rising times. Their kind is "date", "number", or "row" if only their order is known.

    Dates are microseconds since 1970, in UTC if they came with offsets.
    """

    kind: str
    times: Vector
    zone: Zone = field(default_factory=Zone)
    spelling: Spelling | None = None
    given_labels: pd.Index | None = None
    given_calendar: Calendar | None = None
    named_for_years: bool = False  # Whether the column's name says that its numbers are years.

    @cached_property
    def _local(self) -> Vector:
        return self.times + self.zone.offset(self.times)

    @cached_property
    def calendar(self) -> Calendar:
        return self.given_calendar or choose_calendar(self._local, self.kind == "date")

    @property
    def knows_seasons(self) -> bool:
        """Whether the times are dates or years. Plain numbers say nothing of a season."""
        if self.kind != "number":
            return self.kind == "date"
        could_be_years = 1500 <= self.times[0] <= self.times[-1] < 2200
        return could_be_years and (self.named_for_years or bool(self._parts_of_a_year))

    @property
    def _parts_of_a_year(self) -> tuple[int, ...]:
        """The rows in a year, if the times step by a part of one, as 1958.25 and 1958.5 do."""
        rows = 1 / self.calendar.step if isinstance(self.calendar, Pace) else 0
        return tuple(n for n in (2, 4, 12, 52) if abs(rows / n - 1) < 0.05)

    @property
    def seasons(self) -> tuple[float, ...]:
        """The rows in a day and a week, in a week and a year, or in a year."""
        if self.kind == "number" and self.knows_seasons:
            return self._parts_of_a_year
        return self.calendar.seasons

    @cached_property
    def _steps(self) -> Integers:
        """The slots from each row to the next. Rows that an earlier, finer rule gave count one."""
        steps = self.calendar.steps(self._local)
        shared = (steps == 0) & (np.diff(self.times) > 1) & (np.diff(self._local) > 0)
        crowded = np.count_nonzero(shared) > 1 + len(steps) // 40
        return np.maximum(steps, 1) if crowded else steps

    def positions(self, seasons: tuple[float, ...] | None = None) -> Integers:
        """Each row's place on the calendar, from 0. Rows in one slot share a place.

        A long gap is cut by whole turns of `seasons`, or of the common ones if that is None.
        """
        steps = self._steps.copy()
        for row in np.flatnonzero(steps > _LONG_GAP):
            steps[row] = _cut(int(steps[row]), _ANY_SEASON if seasons is None else seasons)
        return np.append(0, steps.cumsum())

    @property
    def labels(self) -> pd.Index:
        return self.spell(self.times) if self.given_labels is None else self.given_labels

    def local(self) -> pd.Index:
        """The times for an axis."""
        return as_dates(self._local) if self.kind == "date" else pd.Index(self.times)

    def following(self, count: int) -> Vector:
        """The times that would come next."""
        calendar = self.calendar
        if isinstance(calendar, Cycle) and calendar.period <= HOUR:  # No hour is skipped or lost.
            offset = self._local[-1] - self.times[-1]
            times = calendar.following(self.times[-3:] + offset, count) - offset
        else:
            times = calendar.following(self._local, count)
            times = self.zone.utc(times) if count and times[-1] < _LAST_DAY else times
        if self.kind == "date" and count and times[-1] >= _LAST_DAY:
            cure = f"give a shorter {option('horizon')}"
            raise ValueError(f"{count:,} step(s) ahead is past the year 9999; {cure}")
        return times

    def spell(self, times: Vector) -> pd.Index:
        """Times in the form that this series' came in."""
        offsets = self.zone.offset(times := np.asarray(times, float))
        return (self.spelling or Spelling(self.kind == "date"))(times + offsets, offsets)

    def say(self, time: float) -> str:
        return str(self.spell(np.array([time]))[0]).removesuffix(" 00:00:00")

    def over(self, times: Vector, calendar: Calendar | None = None) -> "TimeAxis":
        """The same zone and spelling on other times, with their own calendar or the given one."""
        chosen = self.given_calendar is None or len(times) == 1
        if calendar is None and chosen and np.array_equal(times, self.times):
            return self
        return replace(self, times=times, given_labels=None, given_calendar=calendar)

    def leaves_gap(self, time: float) -> bool:
        """Whether rows seem to be missing between the last time and this one."""
        if len(self.times) < 2 or time <= self.following(1)[0]:
            return False
        calendar, longer = self.calendar, self.over(np.append(self.times, time))
        local = longer._local[-_RECENT:]
        if isinstance(calendar, Pace) and not calendar.steady:
            return bool(local[-1] - local[-2] > 1.5 * np.diff(local[:-1]).max())

        *earlier, step = calendar.steps(local).tolist()
        if step <= sorted([1, 1, *earlier])[-2]:  # The series has had such a gap twice before.
            return False
        # A young series may be showing its calendar, as with a first Monday after five weekdays.
        young = len(earlier) < 6 or time - self.times[0] < 3 * WEEK
        if young and not isinstance(longer.calendar, Pace) and longer._steps[-1] <= 1:
            return False
        weekly = isinstance(calendar, Cycle) and calendar.period == WEEK and calendar.marks[1:]
        if weekly and local[-1] - local[-2] < WEEK:  # It closes each week, so on holidays too.
            absent = calendar.following(local[:-1], step - 1)
            return bool(absent[-1] // DAY == local[-1] // DAY or not all_holidays(absent))
        return True

    def save(self) -> Header:
        """What a state keeps beside the kind and the times."""
        return {"calendar": self.calendar.save(), "zone": asdict(self.zone)}

    @classmethod
    def load(cls, kind: str, times: Vector, saved: Header | None) -> "TimeAxis":
        if saved is None:
            return cls(kind, times)
        zone = saved["zone"]
        zone = Zone(tuple(zone["starts"]), tuple(zone["offsets"]), zone["name"])
        return cls(kind, times, zone, given_calendar=Calendar.load(saved["calendar"]))


def read_time_axis(
    table: Table, columns: tuple[int, ...], past: TimeAxis | None = None, allow_gaps: bool = False
) -> tuple[TimeAxis, Integers]:
    """The times in some columns, sorted, and the rows of the table in that order.

    Args:
        table: One series.
        columns: As `find_time` gives them.
        past: The axis of the state that these rows continue.
        allow_gaps: Whether a time far from all others is meant.
    """
    found = read_times(table, tuple(columns), decode=past is None or past.kind != "number")
    if found.kind == "row" or (past is not None and past.kind == "row"):
        return _row_axis(table, columns), np.arange(len(table))

    times, offsets = _times_and_offsets(table, columns[0], found)
    order = time_order(table, columns, times, found.kind == "date")
    times, offsets = times[order], offsets[order]
    years = unit_in_name(table.names[columns[0]]) == "year"
    if not allow_gaps:
        learned = past.times if past else np.empty(0)
        year = 360 * DAY if found.kind == "date" else 1 if years and times[-1] >= 1500 else np.inf
        check_far_off(table, columns[0], times, order, year, learned)

    zone = Zone(name=found.zone) if found.zone else _zone(times, offsets, past)
    calendar = None
    if found.dates and len(table) == 1:
        calendar = _lone_calendar(times + offsets, GRAINS[found.dates.grains[table.rows[0]]])
    if found.joined is None:
        labels = table.labels(columns[0])
    else:
        labels = pd.Index(found.joined[table.rows].tolist(), dtype=object)
    axis = TimeAxis(found.kind, times, zone, found.spelling, labels.take(order), calendar, years)
    if past is None:
        table.messages.extend(_remarks(axis))
    return axis, order


def _cut(gap: int, seasons: tuple[float, ...]) -> int:
    """The shortest long gap that ends where this one does in every season, or nearest to it.

    >>> _cut(1231, (60,)), _cut(10**9, (12, 7)), _cut(5000, (60.5,)), _cut(5000, ())
    (1051, 1000, 1007, 1000)
    """
    longest = min(gap, _LONG_GAP + 10 * math.ceil(math.prod(seasons)), _LONGEST_CUT_GAP)
    lengths = np.arange(_LONG_GAP, longest + 1)
    shifts = np.zeros(len(lengths))  # In rows.
    for season in seasons:
        shifts += np.abs((gap - lengths + season / 2) % season - season / 2)
    return int(lengths[np.floor(10 * shifts).argmin()])


def _row_axis(table: Table, columns: tuple[int, ...]) -> TimeAxis:
    numbers = np.arange(1, len(table) + 1)
    if columns and table.kind(columns[0]) in ("text", "empty"):
        name = table.names[columns[0]]
        table.messages.append(f"{name!r} holds no dates or numbers; kept the file's order.")
    labels = table.labels(columns[0]) if columns else pd.Index(numbers)
    return TimeAxis("row", numbers.astype(float), given_labels=labels)


def _times_and_offsets(table: Table, j: int, found: Times) -> tuple[Vector, Vector]:
    """In the table's order. Every row must have a time."""
    if found.kind == "number":
        local, offsets = table.numbers(j), np.zeros(len(table))
    else:
        local, offsets = checked_dates(table, j, found)
    if np.isnan(local).any():
        table.refuse(int(np.isnan(local).argmax()), j, "is no time; fill it in or remove the row")
    if not np.isnan(offsets).all():
        return local - np.nan_to_num(offsets), np.nan_to_num(offsets)
    way = 1 if local[0] <= local[-1] else -1
    times = with_repeated_hours(local[::way])[::way]
    if twice := np.count_nonzero(times != local):
        table.messages.append(
            f"Clocks go back: kept {twice:,} repeated time(s) in the file's order."
        )
    return times, np.zeros(len(times))


def _zone(times: Vector, offsets: Vector, past: TimeAxis | None) -> Zone:
    """The zone of a file's rows together with those of a state."""
    if past is not None:
        earlier, later = past.times[past.times < times[0]], past.times[past.times > times[-1]]
        offsets = np.concatenate([past.zone.offset(earlier), offsets, past.zone.offset(later)])
        times = np.concatenate([earlier, times, later])
    return Zone.of(times, offsets) if offsets.any() else Zone()


def _lone_calendar(local: Vector, unit: str) -> Calendar | None:
    """One row has no step, but a label such as 2024Q1 tells its calendar."""
    if period := {"year": 12, "half": 6, "quarter": 3, "month": 1}.get(unit):
        return Monthly(period, (int(months(local)[0] % period),), (1,))
    return Cycle(WEEK, (float(local[0] % WEEK),)) if unit == "week" else None


def _remarks(axis: TimeAxis) -> list[str]:
    if isinstance(axis.calendar, Pace) and not axis.calendar.steady:
        return [
            "The times follow no calendar, so each row counts as one step. If the rows are single "
            "events, such as orders, add them up by day first."
        ]
    skipped = (np.diff(axis._local) > np.diff(axis.times)) & (np.diff(axis.times) <= HOUR)
    rows = np.flatnonzero((axis._steps > 1) & ~skipped)  # No row is absent when clocks go forward.
    if not len(rows):
        return []
    absent, first = (axis._steps[rows] - 1).sum(), axis.say(axis.times[rows[0]])
    return [f"No row for {absent:,} time(s), in {len(rows):,} gap(s), first after {first}."]
