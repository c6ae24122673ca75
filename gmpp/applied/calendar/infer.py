"""Choosing the simplest calendar that fits the times seen.

Each candidate pays for how much it takes to state, and for each surprise in the times: a gap, a row
off its slot, or two rows in one slot. The cheapest wins, so one holiday leaves a calendar as it is,
while a day that is always absent becomes part of it.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from gmpp.applied.tables.dates import DAY, HOUR, first_days
from gmpp.base.arrays import Integers, Vector
from .calendars import EVERY_DAY, WEEK, Calendar, Cycle, Monthly, Pace, Yearly, months, weekdays

Candidates: TypeAlias = Iterator[tuple[float, Calendar]]  # Each with the price of stating it.

_GAP, _OFF_SLOT, _SHARED_SLOT = 2.0, 2.0, 20.0  # Prices. A gap also pays log2 of its length.
_MOST_SHARED = 0.02  # The part of the rows that may share a slot. One row may, among more than:
_FEW_ROWS = 12
_LONG_STEP = 4  # Slots. A calendar is too fine if most steps are longer.
_RECENT_ROWS, _RECENT_SPAN, _MOST_ROWS = 400, 6 * WEEK, 70_000  # What a calendar is chosen from.
_NEW_RULE = 12  # So many last steps on another calendar show that the rule has changed.
_MOST_BREAKS = 28  # In the steps of a day or a week. More would be fitting noise.
_WEEKDAYS = "1111100"
_USUAL_WEEKS = {EVERY_DAY: 0.0, _WEEKDAYS: 1.5, "1111110": 2.5, "1111001": 3.5}
_ROUND_STEPS = np.array(
    [
        *(n * unit for unit in (1e6, 60e6) for n in (1, 2, 5, 10, 15, 20, 30)),
        *(n * HOUR for n in (1, 2, 3, 4, 6, 8, 12)),
        *(n * DAY for n in (1, 7, 14, 28)),
    ]
)


def choose_calendar(times: Vector, dated: bool) -> Calendar:
    """The calendar of some local times in the order of their rows."""
    start = len(times) - _RECENT_ROWS
    if dated:
        start = min(start, int(np.searchsorted(times, times[-1] - _RECENT_SPAN)))
    recent = times[max(start, len(times) - _MOST_ROWS, 0) :]
    calendar = _choose(recent.tobytes(), dated)
    if dated:
        calendar = _new_rule(calendar, times) or calendar
    slots = np.minimum(calendar.steps(times), 5000).sum()  # One long gap counts for little.
    if slots > 20 * len(times) + 100_000:  # Nearly every slot is empty.
        return Pace(_usual_step(np.unique(recent)), dated, steady=False)
    return calendar


def _new_rule(calendar: Calendar, times: Vector) -> Calendar | None:
    """A calendar that the last rows keep exactly and this one does not, as weeks after days."""
    latest = times[-_NEW_RULE - 1 :]
    if len(latest) <= _NEW_RULE:
        return None
    if not isinstance(calendar, Pace) and calendar.steps(latest).min() <= 1:
        return None
    rule = _choose(latest.tobytes(), True)
    if isinstance(rule, Pace):
        return None
    expected = rule.at(rule.slots(latest[:1]) + np.arange(len(latest)))
    return rule if np.array_equal(expected, latest) else None


@lru_cache(32)  # The series of one table often have the same times.
def _choose(packed: bytes, dated: bool) -> Calendar:
    times = np.unique(np.frombuffer(packed))
    if dated and len(times) > 1:  # An hour that comes twice is kept a microsecond apart.
        times = times[np.append(True, np.diff(times) > min(1, _usual_step(times) / 2))]
    if len(times) == 1:
        return Cycle(DAY, (float(times[0] % DAY),)) if dated else Pace(1.0, False, True)
    step, best, lowest = _usual_step(times), None, np.inf
    for price, calendar in _candidates(times, step) if dated else ():
        if price < lowest and (total := price + _surprise(calendar, times)) < lowest:
            best, lowest = calendar, total
            if total == 0:
                break
    if best is not None:
        return best
    steady = bool((np.abs(np.diff(times) / step - 1) < 0.25).mean() >= 0.6)
    return Pace(_rounded(step, 0.02) if dated else float(f"{step:.9g}"), dated, steady)


def _surprise(calendar: Calendar, times: Vector) -> float:
    """The price of the gaps and of the misplaced rows, or infinity if the calendar is no fit."""
    slots = calendar.slots(times)
    steps, off = np.diff(slots), np.count_nonzero(calendar.at(slots) != times)
    gaps, shared = steps[steps > 1], np.count_nonzero(steps == 0)
    most_shared = max(_MOST_SHARED * len(times), 1) if len(times) > _FEW_ROWS else 0
    too_coarse, too_fine = shared > most_shared, np.mean(steps > _LONG_STEP) > 0.5
    # Rows that are mostly off their slots may keep to days or months, but hours would drift.
    drifts = off > len(times) / 2 and (np.mean(steps > 1) > 0.2 or _usual_step(times) < DAY / 2)
    if too_coarse or too_fine or drifts:
        return np.inf
    return float(_GAP * len(gaps) + np.log2(gaps).sum() + _OFF_SLOT * off + _SHARED_SLOT * shared)


def _usual_step(times: Vector) -> float:
    steps = np.sort(np.diff(times))
    return float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0


def _rounded(step: float, tolerance: float) -> float:
    """The nearest round step, if one is near."""
    nearest = _ROUND_STEPS[np.abs(_ROUND_STEPS - step).argmin()]
    return float(nearest) if abs(nearest / step - 1) < tolerance else step


def _commonest(values: Vector | Integers, count: int = 1) -> list[Any]:
    distinct, counts = np.unique(values, return_counts=True)
    return sorted(distinct[np.argsort(-counts, kind="stable")[:count]].tolist())


def _regulars(values: Vector | Integers) -> Vector:
    """The values that come up often enough to be part of the rule."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts > counts.max() / 7]


def _week_of(days: list[int]) -> str:
    return "".join("1" if day in days else "0" for day in range(7))


def _candidates(times: Vector, step: float) -> Candidates:
    if step >= 9 * DAY:
        yield from _by_month(times, step)
    shortest = float(np.diff(times).min())
    steps = [step, _rounded(step, 0.2), shortest, *(unit for unit in (DAY, WEEK) if unit < step)]
    for period in dict.fromkeys(steps):
        price = 0.0 if period in _ROUND_STEPS else 2.0
        price += 1.0 if period > WEEK else 0.0
        yield price, Cycle(period, (_phase(times, period),))
    if step < WEEK and len(times) > 2:
        yield from _by_week(times, step)
    if step % DAY == 0 and 5 * DAY <= step < 28 * DAY:
        for count in (int(364 * DAY // step), int(364 * DAY // step) + 1):
            yield 3.0, Yearly(step, count)
    if step in (4 * WEEK, 5 * WEEK):  # Retail months of four, four and five weeks.
        yield 4.0, Cycle(13 * WEEK, tuple(_commonest(times % (13 * WEEK), 3)))


def _phase(times: Vector, period: float) -> float:
    """Where in the period the rows fall: exactly if many agree, and otherwise roundly."""
    rests = times % period
    (commonest,) = _commonest(rests)
    if 3 * np.count_nonzero(rests == commonest) >= len(times) or not (rests % DAY).any():
        return commonest
    angle = np.angle(np.exp(2j * np.pi * rests / period).sum())
    return float(round(angle / (2 * np.pi) * 12) % 12 * period // 12)


def _by_week(times: Vector, step: float) -> Candidates:
    """Certain times of day on certain days, and failing that, any marks in the week."""

    def price_of(marks: Vector, period: float) -> float:
        """Marks at even steps cost nothing, and each break in the steps adds to the price."""
        steps = np.diff(marks, append=marks[0] + period)
        breaks = int(np.count_nonzero(steps != _commonest(steps)[0]))
        return 0.0 if not breaks else 2.0 + 2.0 * breaks if breaks <= _MOST_BREAKS else np.inf

    hours = _regulars(times % DAY) if step < 0.75 * DAY else np.array([_phase(times, DAY)])
    daily = price_of(hours, DAY)
    if len(hours) == len(times):  # No time of day has come twice.
        return
    if daily:
        yield daily, Cycle(DAY, tuple(hours.tolist()))
    seen = _week_of(_regulars(weekdays(times)).tolist())
    for week, price in ({seen: 4.0} | _USUAL_WEEKS).items():
        days = np.array([(day - 3) % 7 for day in range(7) if week[day] == "1"])
        if week != EVERY_DAY and len(hours) <= 1440:
            marks = np.sort(np.add.outer(days * DAY, hours), axis=None)
            yield daily + price, Cycle(WEEK, tuple(marks.tolist()))
    if times[-1] - times[0] >= WEEK:
        marks = _regulars(times % WEEK)
        if len(marks) < len(times):
            yield 3.0 + price_of(marks, WEEK), Cycle(WEEK, tuple(marks.tolist()))


def _by_month(times: Vector, step: float) -> Candidates:
    month, (time,) = months(times), _commonest(times % DAY)
    day = (times // DAY).astype(np.int64) - first_days(month) + 1
    last = times // DAY + 1 == first_days(month + 1)
    period, per_month = max(round(step / DAY / 30.44), 1), max(round(30.44 * DAY / step), 1)
    cycles = [(0.0, period, tuple(_commonest(month % period)))]
    if (shortest := int(np.diff(month).min())) not in (0, period):
        cycles.append((0.0, shortest, tuple(_commonest(month % shortest))))
    if period < 12 <= month[-1] - month[0]:  # Only some months of the year, as in a school.
        cycles.append((5.0, 12, tuple(_regulars(month % 12).tolist())))

    choices = [tuple(_commonest(days, per_month)) for days in (np.where(last, 31, day), day)]
    (weekday,) = _commonest(weekdays(times))
    weeks = {EVERY_DAY: 0.0, _WEEKDAYS: 1.0}
    if per_month == 1:
        choices += [(n,) for n in (1, 31, 8, 15, 22, int(day.min()), int(day.max()))]
        weeks[_week_of([weekday])] = 1.5
    elif per_month == 2:
        choices += [(1, 15), (1, 16), (15, 31)]
    for (week, rolling), (price, period, marks), days in product(
        weeks.items(), cycles, dict.fromkeys(choices)
    ):
        price += rolling + (0.0 if days in [(1,), (31,)] else 0.25) + 1.5 * (len(days) - 1)
        yield price, Monthly(period, marks, days, time, week, "forward")
        if week != EVERY_DAY:
            yield price, Monthly(period, marks, days, time, week, "backward")
