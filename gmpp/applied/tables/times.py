"""The time of each row of a table: one column or several, read as one."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gmpp.applied.options import option
from gmpp.base.arrays import Vector
from .column import TEXT, unit_in_name
from .dates import DAY, Dates
from .header import folded
from .layouts import GRAINS, layouts, shape_of
from .numbers import Texts, bare
from .spelling import Counted, Spelling, Typed, Written
from .table import Table
from .words import SHARED_ZONES, ZONES

_SPREADSHEET_ORIGIN = -25_569 * DAY
_PLAUSIBLE = (-170 * 365.25 * DAY, 230 * 365.25 * DAY)  # From 1800 to 2200.
_SAMPLE = 500  # So many of the latest rows, and as many of the rest, show the form of the dates.
FINER = {  # The units that can follow each, when a time is spread over several columns.
    "year": ("month", "week", "quarter", "half"),
    "month": ("day",),
    "day": ("clock", "hour", "time"),
    "hour": ("minute",),
}
_RANKS = {"year": 0, "date": 0, "day": 2, "clock": 3, "hour": 3, "time": 3, "minute": 4}
_JOINTS = {"half": "-H{}", "quarter": "-Q{}", "month": "-{:0>2}", "week": "-W{:0>2}"}
_JOINTS |= {"day": "-{:0>2}", "minute": ":{:0>2}"}
_PACKED = re.compile(r"(?:1[89]|2[01])\d\d(?:\d{1,10}(?:\.0)?|\.\d\d)|\d\d\.\d{4}")


@dataclass
class Times:
    """The times of a whole table. Their kind is "date", "number", or "row" if there are none."""

    kind: str
    spelling: Spelling
    dates: Dates | None = None
    joined: Texts | None = None  # The text of a time that is spread over several columns.
    zone: str | None = None  # Its name in the time zone database, if a frame gives it.


def unit_of(table: Table, j: int) -> str:
    """What a column counts, by its cells or else by its name. A "clock" is a time of day."""
    column = table.columns[j]
    if column.kind == "date":
        ways = layouts(shape_of(column.sample[0])) if column.dtype is None else {}
        return "clock" if ways and "year" not in next(iter(ways.values())) else "date"
    if column.kind != "number":
        return column.period
    if (named := unit_in_name(table.names[j])) or j > 0 or column.dtype is not None:
        return named
    return "year" if all(re.fullmatch(r"(19|20)\d\d", c.strip()) for c in column.sample) else ""


def finest_unit(table: Table, j: int) -> str:
    """Of a column of dates. One of other numbers counts years."""
    if (dates := read_times(table, (j,)).dates) is None:
        return "year"
    unit = GRAINS[dates.grains.max()]
    return "day" if unit == "hour" and not np.nansum(dates.local % DAY) else unit


def read_times(table: Table, columns: tuple[int, ...], decode: bool = True) -> Times:
    """Some columns as one time. Without `decode`, numbers such as 202401 stay numbers."""
    return table.once(("times", columns, decode), lambda: _read_times(table.whole, columns, decode))


def _read_times(table: Table, columns: tuple[int, ...], decode: bool) -> Times:
    if len(columns) > 1:
        joined = _joined(table, columns)
        dates = table.read_dates(("dates", columns), lambda: joined)
        return replace(_written(dates, joined), joined=joined)
    if not columns:
        return Times("row", Spelling(False))
    column = table.columns[j := columns[0]]
    if column.kind == "date" and column.dtype is not None:
        tz = getattr(column.dtype, "tz", None)
        zone = getattr(tz, "key", None) or getattr(tz, "zone", None)  # From zoneinfo, or pytz.
        return Times("date", Typed(True, column.dtype, Spelling(True)), table.dates(j), zone=zone)
    if column.kind == "date":
        return _written(table.dates(j), column.text)
    if column.kind != "number":
        return Times("row", Spelling(False))
    decoded = (_packed_dates(table, j) or _counted_dates(table, j)) if decode else None
    times = decoded or Times("number", Spelling(False))
    if column.dtype is not None:
        times.spelling = Typed(times.kind == "date", column.dtype, times.spelling)
    return times


def _written(dates: Dates, text: Texts) -> Times:
    rows = np.argsort(dates.local, kind="stable")[: np.count_nonzero(~np.isnan(dates.local))]
    sample = np.append(rows[: -_SAMPLE : 1 + len(rows) // _SAMPLE], rows[-_SAMPLE:])
    spelling = Written.like(text[sample], dates.reading) if len(rows) else Spelling(True)
    return Times("date", spelling, dates)


def _packed_dates(table: Table, j: int) -> Times | None:
    """Numbers whose digits spell dates: 2024013109, 202401 or 01.2024."""
    first, unit = table.cell(0, j), unit_in_name(table.names[j])
    if not _PACKED.fullmatch(first) or (len(first) == 5 and unit != "quarter"):
        return None
    text = table.columns[j].text
    if first.endswith(".0"):
        text = np.array([cell.strip().removesuffix(".0") for cell in text.tolist()], TEXT)
    dates = table.read_dates(("packed", j), lambda: text, table.names[j])
    good = ((dates.local > _PLAUSIBLE[0]) & (dates.local < _PLAUSIBLE[1])).mean()
    surely_dates = len(first) >= 8 or unit in ("date", "month", "week")  # Then a bad one is a slip.
    return _written(dates, text) if good >= (0.9 if surely_dates else 1) else None


def _counted_dates(table: Table, j: int) -> Times | None:
    """Numbers that count seconds since 1970 or their fractions, or a spreadsheet's days."""
    if (name := unit_in_name(table.names[j])) not in ("date", "time"):
        return None
    numbers = table.columns[j].numbers("," if "," in table.cell(0, j) else ".")
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)
    counts = [(unit, 0.0, 3e14 / unit, 4e15 / unit) for unit in (1e6, 1e3, 1, 1e-3)]  # 1979 to 2096
    if name == "date":
        counts.append((DAY, _SPREADSHEET_ORIGIN, 10_000, 80_000))
    for unit, origin, low, high in counts:
        if (numbers > low).any() and not ((numbers <= low) | (numbers >= high)).any():
            local = (numbers * unit + origin).round(-6 if unit == DAY else 0)
            grains = np.full(len(local), GRAINS.index("hour"), np.int8)
            return Times("date", Counted(True, unit, origin), Dates(local, local * np.nan, grains))
    return None


def _joined(table: Table, columns: tuple[int, ...]) -> Texts:
    """The text of several columns as one date. A blank year or date repeats the one above it."""
    units = {j: unit_of(table, j) for j in columns}
    if all(units.values()):
        columns = tuple(sorted(columns, key=lambda j: _RANKS.get(units[j], 1)))
    first = pd.Series(table.columns[columns[0]].categories, dtype=object)
    text = first.where(first != "").ffill().fillna("").to_numpy()
    unit = finest_unit(table, columns[0])
    for j in columns[1:]:
        possible = FINER.get(unit, ("",))
        unit = units[j] if units[j] in possible else possible[0]
        codes, parts = pd.factorize(table.columns[j].categories)
        if table.kind(j) != "number":
            parts = [f" {part}" for part in parts]
        elif unit in FINER["day"] and max(map(len, parts)) in (3, 4):  # 930 is half past nine.
            parts = [f" {part[:-2]:0>2}:{part[-2:]:0>2}" for part in parts]
        else:
            parts = [_JOINTS.get(unit, " {:0>2}:00").format(part) for part in parts]
        if unit == "minute":
            text = np.array([cell.removesuffix(":00") for cell in text], object)
        text = text + np.array(parts, object)[codes]
    return text.astype(TEXT)


def checked_dates(table: Table, j: int, times: Times) -> tuple[Vector, Vector]:
    """The local times and offsets of a view's rows. A cell that is no date is refused."""
    dates = times.dates
    assert dates is not None
    local, offsets = dates.local[table.rows], dates.offsets[table.rows]
    for row in np.flatnonzero(np.isnan(local)).tolist():
        if times.joined is not None:
            text = times.joined[table.rows[row]]
            raise ValueError(
                f"{table.place(row)}: {text[:40]!r} is no time; correct it or remove the row"
            )
        if bare(table.cell(row, j)):
            table.refuse(row, j, "is not a date like the others; correct it or remove the row")
    table.once(("checked", j, id(dates)), lambda: _settle(table.whole, j, dates))
    return local, offsets


def _settle(table: Table, j: int, dates: Dates) -> None:
    """Refuse a column that is ambiguous, and say what was assumed about one that is not."""
    name = table.names[j]
    if dates.rivals:
        orders = dates.reading, *dates.rivals
        options = " or ".join(option("date_order", order) for order in orders)
        table.refuse(dates.disputed, j, f"can be read in more than one order; give {options}")
    if dates.proven:
        table.conventions["date_order"] = dates.reading
    if dates.by_steps:
        reason = f"no other order is regular ({option('date_order')})"
        table.messages.append(f"Read {name!r} as {dates.reading}: {reason}.")
    if dates.reading == "plain week":
        table.messages.append("There is a week 53 that ISO lacks, so weeks count from 1 January.")
    zoned = ~np.isnan(dates.offsets)
    if zoned.any() and (bare_rows := int((~zoned & ~np.isnan(dates.local)).sum())):
        table.messages.append(
            f"{bare_rows:,} time(s) in {name!r} have no offset; took them as UTC."
        )
    if zoned.any() and table.columns[j].dtype is None:
        for zone in SHARED_ZONES & {*folded(table.cell(int(zoned.argmax()), j)).split()}:
            table.messages.append(f"Took {zone.upper()} for UTC{ZONES[zone]:+g}.")
