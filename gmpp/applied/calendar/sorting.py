"""Putting rows in time order, and stopping at a time that repeats or lies far off."""

import re

import numpy as np

from gmpp.applied.options import AS_PARAMETERS, option
from gmpp.applied.tables.table import Table
from gmpp.base.arrays import Integers, Vector
from .calendars import months

_STRAYS = 3  # At most so many rows at one end can be mistyped.


class RepeatedTime(ValueError):
    """Two rows of a series have the same time. `times` are those of all its rows."""

    def __init__(self, message: str, times: Vector) -> None:
        super().__init__(message)
        self.times = times


def as_they_are() -> str:
    return f"give {option('time', 'none')} to take the rows in the file's order"


def time_order(table: Table, columns: tuple[int, ...], times: Vector, dated: bool) -> Integers:
    """The rows, oldest first."""
    rows, j = np.arange(len(times)), columns[0]
    if (np.diff(times) > 0).all():
        return rows
    order = np.argsort(times, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(times[order]) == 0)):
        first, again = order[repeats[0] : repeats[0] + 2]
        raise RepeatedTime(
            f"{table.place(again)}, column {table.names[j]!r}: {table.cell(again, j)[:40]!r} "
            f"repeats the time of {table.place(first)}",
            times,
        )
    was = "newest first" if (order == rows[::-1]).all() else "out of order"
    if was == "out of order" and _lacks_a_full_year(table, j, dated):  # It may have wrapped round.
        row = int((np.diff(times) < 0).argmax()) + 1
        cure = f"write dates with four-digit years, or {as_they_are()}"
        table.refuse(row, j, f"is out of order and has no full year; {cure}")
    if len(columns) > 1 and dated and _is_fiscal(times):
        season = "" if AS_PARAMETERS.get() else f" {option('season', 12)}"  # A chapter needs none.
        raise ValueError(
            f"the months follow on, but {table.names[j]!r} does not turn in January, so it seems "
            f"to be a fiscal year; write calendar years, or put the oldest row first and give "
            f"{option('time', 'none')}{season}"
        )
    table.messages.append(f"The rows were {was}; sorted them into time order.")
    return order


def _is_fiscal(times: Vector) -> bool:
    """Whether months go on one by one, forward or back, but for a year's jump at each January."""
    steps = {*np.diff(months(times)).tolist()}
    return any({way, -11 * way} <= steps <= {way, -11 * way, 13 * way} for way in (1, -1))


def _lacks_a_full_year(table: Table, j: int, dated: bool) -> bool:
    """As 1/31/68 and 22:00 do, and the number 31.01."""
    cell = table.cell(0, j)
    return not re.search(r"\d{4}", cell) if dated else bool(re.fullmatch(r"[0-3]\d\.[01]\d", cell))


def check_far_off(
    table: Table, j: int, times: Vector, order: Integers, year: float, learned: Vector
) -> None:
    """Stop at a few rows that a jump, far longer than any other, parts from the rest.

    `times` are sorted, and `order` holds their rows. `year` is the length of one, or infinity if
    that is not known. A state has accepted the `learned` times.
    """
    whole = np.union1d(learned, times) if len(learned) else times
    if len(whole) < 5:
        return
    steps = np.diff(whole)
    ends = min(_STRAYS, len(whole) // 5)
    usual, span = steps[ends:-ends].max(), whole[-ends - 1] - whole[ends]
    leaps = np.abs(np.diff(order)) > 1  # Where rows that are next in time lie apart in the file.
    last = len(steps) - 1
    for i in (*range(len(steps) - ends, len(steps)), *range(ends)):
        jump = steps[i]
        side, stray = ("before", whole[i]) if i < ends else ("after", whole[i + 1])
        if jump <= 3 * usual or stray in learned:
            continue
        place = int(np.searchsorted(times, stray))
        alone_out_of_order = leaps[max(place - 1, 0) : place + 1].any() and leaps.mean() < 0.3
        if alone_out_of_order:
            wrong_year = jump > year / 2
        else:  # A series may truly begin with a few rows, or resume with a few.
            years = 0.9 if i == last else 8
            wrong_year = jump > 10 * usual and jump > years * year
        dwarfs_the_rest = jump > max(2 * span, 30 * usual)
        if wrong_year or dwarfs_the_rest:
            cure = f"correct it, or give {option('allow_gaps', True)} if it is meant"
            table.refuse(int(order[place]), j, f"is far {side} the other times; {cure}")
