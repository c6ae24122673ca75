"""The time of each row: finding it, and the step from one row to the next."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from gmpp.arrays import Integers, Vector
from gmpp.io.header import folded
from gmpp.io.table import Table

_NAMES = re.compile(r"(?:.*[ _])?(?:year|date|timestamp)|time|month|week|day|period|step|t")
_DAY = 86_400e6  # Dates are kept as microseconds.
_DAY_MONTH = r"[0-3]\d\.[01]\d"
_COMMON_SEASONS = (7, 12, 24)


@dataclass(frozen=True)
class Clock:
    """Rising times. Their kind is "date", "number", or "row" if only their order is known."""

    kind: str
    times: Vector

    def _step(self) -> Any:
        """The usual step: a number, or a calendar offset."""
        recent = self.times[-100:]
        step = float(np.quantile(np.diff(recent), 0.5, method="lower")) if len(recent) > 1 else 1.0
        if self.kind != "date":
            return step
        dates = as_dates(recent)
        if len(recent) == 1:
            return pd.Timedelta(days=1)
        if step >= 28 * _DAY:
            months, offsets = round(step / _DAY / 30.44), pd.offsets
            for kind in (
                offsets.MonthEnd,
                offsets.MonthBegin,
                offsets.BMonthEnd,
                offsets.BMonthBegin,
            ):
                if all(map(kind().is_on_offset, dates)):
                    return kind(months)
            if dates.day.nunique() == 1:
                return pd.DateOffset(months=months)
        weekdays = set(dates.day_of_week)
        if step == _DAY and len(recent) > len(weekdays) < 7:  # A week that skips some days.
            return pd.offsets.CustomBusinessDay(weekmask=[day in weekdays for day in range(7)])
        return pd.Timedelta(microseconds=step)

    def following(self, count: int) -> Vector:
        """The times that would come next."""
        step, ahead = self._step(), range(1, count + 1)
        if self.kind != "date":
            return self.times[-1] + step * np.array(ahead)
        last = as_dates(self.times[-1:])[0]
        return _as_times(pd.Series([last + step * n for n in ahead], dtype="datetime64[us]"))

    def leaves_gap(self, time: float) -> bool:
        """Whether a row seems to be missing between the last time and this one."""
        steps = np.diff(self.times[-100:])
        if not len(steps):
            return False
        if len(steps) < 6 and self.kind == "date" and as_dates(self.times)[-1].day_of_week >= 4:
            return bool(time - self.times[-1] > 3 * steps.max())  # It may skip weekends.
        if (np.abs(steps / np.median(steps) - 1) < 0.15).mean() < 0.6:  # No step is usual.
            return bool(time - self.times[-1] > 1.5 * steps.max())
        return bool(time > self.following(2).mean())

    def seasons(self) -> tuple[int, ...]:
        """The rows in a day, a week or a year, whichever suit the step."""
        if self.kind != "date" or len(self.times) < 2:
            return _COMMON_SEASONS
        first = Clock(self.kind, self.times[:30])  # Later rows must not change earlier forecasts.
        if isinstance(step := first._step(), pd.offsets.CustomBusinessDay):
            return (sum(step.weekmask),)
        days = (first.following(1)[0] - first.times[-1]) / _DAY
        rows = (round(period / days) for period in ((1, 7) if days <= 1 else (365.25,)))
        return tuple(n for n in rows if 1 < n <= 2016)

    def spell(self, time: float, like: str = "", order: str | None = None) -> str:
        """A time as text, in the manner of an example if that is clear."""
        if self.kind != "date":
            return f"{time:.15g}"
        date = as_dates(np.array([time]))[0]
        form = None
        if like[:4].isdigit() or order in ("dmy", "mdy"):
            form = _format_of(like, order == "dmy")
        if form and "%z" in form:
            return date.tz_localize("UTC").tz_convert(pd.Timestamp(like).tz).isoformat()
        return date.strftime(form) if form else str(date).removesuffix(" 00:00:00")


def _format_of(example: str, day_first: bool) -> str | None:
    with warnings.catch_warnings(action="ignore"):
        return guess_datetime_format(example, dayfirst=day_first and not example[:4].isdigit())


def as_dates(times: Vector) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times.astype(np.int64).view("datetime64[us]"))


def _as_times(dates: pd.Series) -> Vector:
    return np.where(dates.isna(), np.nan, dates.to_numpy("datetime64[us]").view(np.int64))


def guess_time(table: Table, taken: list[int]) -> int | None:
    """The first column of dates, or else one that is named like a time and runs one way."""
    free = [j for j in range(len(table.names)) if j not in taken]
    for j in free:
        if table.kind(j) == "date":
            return j
    for j in free:
        if _NAMES.fullmatch(folded(table.names[j])) and table.kind(j) == "number":
            steps = np.diff(table.numbers(j))
            if (steps > 0).all() or (steps < 0).all():
                return j
            if (steps <= 0).all() and steps.any():
                raise ValueError(
                    f"the column {table.names[j]!r} runs backwards, but repeats; sort the rows "
                    "oldest first, or give --time none to take them as they are"
                )
    return None


def _coded_dates(numbers: Vector, name: str) -> pd.Series | None:
    """Numbers that are dates: 20240131, 202401, or a spreadsheet's count of days."""
    low, high = numbers.min(), numbers.max()
    if folded(name) == "date" and 10_000 < low <= high < 80_000:
        return pd.Series(pd.to_datetime(numbers, unit="D", origin="1899-12-30").round("s"))
    for form, unit in (("%Y%m%d", 1e4), ("%Y%m", 1e2)):
        if 1800 < low / unit <= high / unit < 2200 and not (numbers % 1).any():
            dates = pd.to_datetime(
                pd.Series(numbers.astype(int).astype(str)), format=form, errors="coerce"
            )
            return dates if dates.notna().all() else None
    return None


def read_clock(table: Table, j: int | None) -> tuple[Clock, Integers]:
    """The times in a column, sorted, and the rows of the table in that order."""
    kind, rows = "row" if j is None else table.kind(j), np.arange(len(table.lines))
    if j is None or kind not in ("date", "number"):
        if j is not None:
            table.notes.append(
                f"{table.names[j]!r} holds no dates or numbers; kept the file's order."
            )
        return Clock("row", (rows + 1).astype(float)), rows
    times = _as_times(table.dates(j)) if kind == "date" else table.numbers(j)
    if np.isnan(times).any():
        table.refuse(int(np.isnan(times).argmax()), j, "is no time; fill it in or remove the row")
    if kind == "number" and (dates := _coded_dates(times, table.names[j])) is not None:
        kind, times = "date", _as_times(dates)

    order = np.argsort(times, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(times[order]) == 0)):
        first, again = order[repeats[0] : repeats[0] + 2]
        table.refuse(
            again,
            j,
            f"repeats the time of line {table.lines[first]}; keep one row for each time, or give "
            "--time none to take the rows in the file's order",
        )
    if (order != rows).any():
        was = "newest first" if (order == rows[::-1]).all() else "out of order"
        cell = table.cells[0, j].strip()
        yearless = (
            not re.search(r"\d{4}", cell) if kind == "date" else re.fullmatch(_DAY_MONTH, cell)
        )
        if yearless and was == "out of order":  # More likely, the time has wrapped round.
            table.refuse(
                int((np.diff(times) < 0).argmax()) + 1,
                j,
                "is out of order and has no full year; write dates with four-digit years, or "
                "give --time none to take the rows in the file's order",
            )
        table.notes.append(f"The rows were {was}; sorted them into time order.")
    steps = np.diff(times[order])
    if len(steps) and (gaps := int((steps > 1.5 * np.median(steps)).sum())):
        table.notes.append(f"The time jumps in {gaps:,} place(s); lags and the horizon count rows.")
    return Clock(kind, times[order]), order
