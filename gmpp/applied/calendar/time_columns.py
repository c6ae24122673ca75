"""Finding the columns of a table that hold the time."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from gmpp.applied.options import option
from gmpp.applied.tables.column import SAMPLE, unit_in_name
from gmpp.applied.tables.dates import looks_like_date
from gmpp.applied.tables.header import is_identifier, words_in
from gmpp.applied.tables.numbers import is_counter
from gmpp.applied.tables.table import Table
from gmpp.applied.tables.times import FINER, finest_unit, read_times, unit_of
from gmpp.base.arrays import Integers, Vector

_STRAY_REPEATS = 0.02  # Of the rows.
_CODED = re.compile(r"(19|20)\d{4,12}|\d\d\.(19|20)\d\d")
_STAMP = re.compile(r"(19|20)\d\d(\d\d){0,5}|1\d{9}(\d{3})?")  # A year, a date, or Unix time.
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")


def find_time(
    table: Table,
    taken: Collection[int],
    names: Sequence[str] | None = None,
    ids: Sequence[int] = (),
) -> tuple[int, ...]:
    """The columns that hold the time: those named, or else the likeliest that are not taken.

    In a table of many series, `ids` are the columns that tell them apart.
    """
    if names is not None:
        return tuple(table.find(name) for name in names)
    free = [j for j in range(len(table.names)) if j not in (*taken, *ids)]
    numeric = [j for j in free if table.kind(j) == "number"]
    clocks = [j for j in free if table.kind(j) == "date" and unit_of(table, j) == "clock"]
    dated = [j for j in free if table.kind(j) == "date" and j not in clocks]
    dated += [j for j in numeric if _holds_coded_dates(table, j)]
    if dated:
        first = _most_telling(table, dated)
        found = _with_finer_columns(table, first, finest_unit(table, first), free)
        is_one_date = not ids and len(found) == 1 < len(table) and not _codes(table, first).any()
        others = (j for j in numeric if is_one_date and _orders_rows(table, j, taken, ids))
        return next(((j,) for j in others), found)  # One date throughout may be the export's.
    for j in numeric:
        found = _with_finer_columns(table, j, "year", free) if unit_of(table, j) == "year" else ()
        if len(found) > 1 and (ids or _tells_rows_apart(table, found, taken)):
            return found
    for j in free:
        if j in clocks or (j in numeric and _orders_rows(table, j, taken, ids)):
            return (j,)
    if doubtful := [j for j in free if _may_be_time(table, j)]:
        table.messages.append(_passed_over(table, doubtful[0]))
    return ()


def series_columns(table: Table, taken: Collection[int], times: Vector) -> list[int]:
    """Where many times repeat, the fewest columns that part the rows into series, if any do."""
    moments, distinct = pd.factorize(times)
    if len(distinct) > 0.9 * len(times):
        return []
    named = (j for j, name in enumerate(table.names[:50]) if name)
    codes = {j: _codes(table, j) for j in named if j not in taken}

    def series_by(columns: list[int]) -> Integers:
        return pd.DataFrame({j: codes[j] for j in columns}).groupby(columns).ngroup().to_numpy()

    def repeats(columns: list[int]) -> int:
        return len(times) - len(pd.unique(series_by(columns) * len(times) + moments))

    def unlikeliness(j: int) -> tuple[bool, int]:
        return table.kind(j) == "number" and not is_identifier(table.names[j]), codes[j].max()

    keys = [j for j in codes if 0 < codes[j].max() < len(times) // 2]
    for j in sorted(keys, key=unlikeliness, reverse=True):
        if (rest := [k for k in keys if k != j]) and repeats(rest) <= _STRAY_REPEATS * len(times):
            keys = rest
    if not keys:
        return []
    # Enough columns part any rows, such as a shop's orders. Chance must not explain it.
    sizes = np.bincount(series_by(keys))
    by_chance = np.sum(sizes * (sizes - 1) / 2) / len(distinct)
    return keys if by_chance >= max(min(5, len(times) / 4), 20 * repeats(keys)) else []


def _codes(table: Table, j: int) -> Integers:
    """A number for each different cell of a column."""
    cells = table.categories(j) if table.kind(j) == "text" else table.labels(j)
    return pd.factorize(cells, use_na_sentinel=False)[0]


def _local(table: Table, columns: tuple[int, ...]) -> Vector:
    dates = read_times(table, columns).dates
    assert dates is not None
    return dates.local[table.rows]


def _holds_coded_dates(table: Table, j: int) -> bool:
    """Whether a column of numbers is surely one of dates, such as 20240131."""
    spelt = _CODED.fullmatch(table.cell(0, j)) and table.labels(j).nunique() > 5
    return bool(spelt or unit_in_name(table.names[j])) and read_times(table, (j,)).kind == "date"


def _most_telling(table: Table, dated: list[int]) -> int:
    """The first column of dates, unless it has few beside another, as the date of an export has."""
    counts = {j: table.labels(j).nunique() if len(dated) > 1 else 1 for j in dated}
    return next(j for j in dated if 2 * counts[j] > max(counts.values()))


def _with_finer_columns(table: Table, first: int, unit: str, free: list[int]) -> tuple[int, ...]:
    """A column, and those after it in the order of units, as far as they tell more rows apart."""
    others = [j for j in free if j != first and (unit == "year" or table.kind(j) != "text")]
    column_for = {unit_of(table, j): j for j in reversed(others)}
    chain = [first]
    while unit := next((finer for finer in FINER.get(unit, ()) if finer in column_for), ""):
        chain.append(column_for[unit])
    if len(chain) == 1:
        return (first,)
    best, most = 1, len(set(table.labels(first)) - {""})
    for count in range(2, len(chain) + 1):
        local = _local(table, tuple(chain[:count]))
        distinct = len(np.unique(local))
        if np.isnan(local).mean() < 0.1 and (distinct > most or len(table) == 1):
            best, most = count, distinct
    return tuple(chain[:best])


def _tells_rows_apart(table: Table, columns: tuple[int, ...], others: Collection[int]) -> bool:
    """Whether columns such as a year and a month give each row of a series its own time."""
    local = _local(table, columns)
    distinct = len(np.unique(local)) + 1 >= 0.9 * len(table)
    return distinct or bool(series_columns(table, (*columns, *others), local))


def _orders_rows(table: Table, j: int, taken: Collection[int], ids: Sequence[int]) -> bool:
    """Whether a column of numbers is the time: it is named so or holds years, and has an order."""
    unit = unit_in_name(table.names[j])
    if unit == "minute" or not (unit or _holds_years(table, j)):
        return False
    series = max(table.groups(ids).values(), key=len) if ids else table
    values = series.numbers(j)
    if not unit:
        return is_counter(values) and len(values) > 5
    steps = np.diff(values)
    if (steps > 0).all() or (steps < 0).all():
        return True
    if unit in ("year", "date", "time"):
        keys = series_columns(series, (j, *taken), values)
        stacked = steps.all()  # Each series has its rows together.
        if keys and (stacked or all(_names_series(table, k) for k in keys)):
            return True  # Its repeats are refused later, with advice.
    if (steps <= 0).all() and steps.any():
        raise ValueError(
            f"the column {table.names[j]!r} runs backwards, but repeats; sort the rows "
            f"oldest first, or give {option('time', 'none')} to take them as they are"
        )
    if unit == "year" and _holds_years(table, j):
        return len(np.unique(values)) > 0.9 * len(values)
    # Months that go from 12 back to 1 turn round only once, and must not be sorted.
    return is_counter(values) and min((steps > 0).sum(), (steps < 0).sum()) > 1


def _names_series(table: Table, j: int) -> bool:
    """Whether a column's values seem to be series, and not the parts of a year."""
    name = table.names[j]
    is_part = unit_in_name(name) or table.columns[j].period or "season" in words_in(name)
    return not is_part and (table.kind(j) == "text" or is_identifier(name))


def _holds_years(table: Table, j: int) -> bool:
    cells = (table.cell(row, j) for row in range(0, len(table), 1 + len(table) // SAMPLE))
    return all(re.fullmatch(r"(1[5-9]|2[01])\d\d(\.\d+)?", cell) for cell in cells)


def _may_be_time(table: Table, j: int) -> bool:
    column, name = table.columns[j], table.names[j]
    if column.kind == "number":
        words = words_in(name)
        named = "per" not in words and any(unit_in_name(word) for word in words)
        return named or all(_STAMP.fullmatch(table.cell(row, j)) for row in range(len(table)))
    if column.kind != "text":
        return False
    has_years = 2 * sum(bool(_YEAR.search(cell)) for cell in column.sample) > len(column.sample)
    return bool(unit_in_name(name) or column.period or has_years)


def _passed_over(table: Table, j: int) -> str:
    name, kept = table.names[j], "kept the file's order, which must be oldest first"
    if table.kind(j) == "number":
        return f"{name!r} may be the time, and if so give {option('time', name)}; {kept}."
    odd = min(table.columns[j].sample, key=looks_like_date).strip()
    return f"{name!r} may be the time, but {odd[:40]!r} cannot be read as a full date; {kept}."
