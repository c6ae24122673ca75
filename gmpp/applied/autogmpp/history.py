"""The last rows, the spread of each column over them, and which of them are outliers.

A column's usual range leaves out its few most extreme values, unless two come in a row. Its fences
lie several such ranges further out. A row with a value beyond them is an outlier, and nothing is
fitted on it. The other rows are the inliers.
"""

from typing import NamedTuple

import numpy as np

from gmpp.applied.automix.recent import RECENT, order_statistic
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.compiling import inner
from gmpp.base.rounding import difference
from gmpp.reference.guards import TIE

ROWS = 1024
FEWEST = 6  # Among fewer rows, none is taken for an outlier.
MARGIN = 2.0  # Usual ranges. For normal data, the fence is about 13 standard deviations out.


class Ranges(NamedTuple):
    """The two ends of a range, for each column."""

    low: Vector
    high: Vector


class History(NamedTuple):
    steps: Integers  # One number.
    columns: Matrix  # The signals and then the outcome. Row t of the stream is at t % ROWS.
    inliers: Vector  # 1 for a row that may be used, else 0.
    fences: Ranges
    limits: Ranges  # Signals and forecasts are clipped to these. At first, within the fences.
    variances: Vector  # Of the inliers. A column that goes constant keeps its last.
    margin: Vector  # One number.


def new_history(width: int, margin: float = MARGIN) -> History:
    return History(
        steps=np.zeros(1, np.int64),
        columns=np.zeros((width + 1, ROWS)),
        inliers=np.zeros(ROWS),
        fences=Ranges(*np.zeros((2, width + 1))),
        limits=Ranges(*np.zeros((2, width + 1))),
        variances=np.zeros(width + 1),
        margin=np.array([margin]),
    )


@inner
def copy_row(columns: Matrix, t: int, out: Vector) -> None:
    for j in range(len(columns)):
        out[j] = columns[j, t % ROWS]


@inner
def last_inlier(inliers: Vector, learned: int, known: int) -> int:
    """The newest inlier among the first `known` rows, or else the oldest row that is still kept."""
    oldest = learned - ROWS if learned > ROWS else 0
    t = known - 1 if known > oldest else oldest
    while t > oldest and not inliers[t % ROWS]:
        t -= 1
    return t


@inner
def clipped(value: float, low: float, high: float) -> float:
    """The nearest value within a column's limits. A constant column sets none."""
    return value if low >= high else low if value < low else high if value > high else value


@inner
def _beyond(value: float, low: float, high: float) -> bool:
    """Whether a value lies outside two fences. One that lies on a fence is inside."""
    tie = TIE * (high - low)
    return bool(difference(low, value) > tie or difference(value, high) > tie)


@inner
def remember(history: History, z: Vector) -> None:
    """Add the row z = [x y]. The columns are measured anew now and then, and at any outlier."""
    t, fences = history.steps[0], history.fences
    history.steps[0], history.inliers[t % ROWS] = t + 1, 1.0
    due = t < RECENT or t % RECENT == 0
    for j in range(len(z)):
        history.columns[j, t % ROWS] = z[j]
        due = due or _beyond(z[j], fences.low[j], fences.high[j])
    if due:
        _set_fences(history)
        _measure(history)


@inner
def _set_fences(history: History) -> None:
    """Set the fences, and judge the newest row by them."""
    steps, columns, inliers, fences, _, _, margin = history
    t, n = steps[0] - 1, min(steps[0], ROWS)
    trim = 0 if n < FEWEST else 1 + n // 256
    ranges = margin[0] * np.sqrt(max(RECENT / n, 1.0))  # Few rows understate a range.
    first = 0 if n <= RECENT else t  # The first rows are judged afresh each time.
    for s in range(first, t):
        inliers[s] = 1.0
    for j in range(len(columns)):
        column = columns[j, :n]
        new, previous = column[t % ROWS], column[(t - 1) % ROWS if t else 0]
        low = min(order_statistic(column, trim), max(new, previous))
        high = max(order_statistic(column, n - 1 - trim), min(new, previous))
        if difference(high, low) <= 0:
            high = low
        room = ranges * (high - low)
        fences.low[j], fences.high[j] = low - room, high + room
        for s in range(first, t + 1):
            if room and _beyond(column[s % ROWS], low - room, high + room):
                inliers[s % ROWS] = 0.0


@inner
def _measure(history: History) -> None:
    """Set the variances and the limits.

    A fit to a few rows says little outside their range. So the limits start there, and move out
    as rows come in.
    """
    steps, columns, inliers, fences, limits, variances, margin = history
    n, origin = min(steps[0], ROWS), last_inlier(inliers, steps[0], steps[0])
    for j in range(len(columns)):
        low = high = centre = columns[j, origin % ROWS]
        count = total = squares = 0.0
        for s in range(n):
            if inliers[s]:
                value = columns[j, s]
                count, total = count + 1, total + (value - centre)
                squares += (value - centre) * (value - centre)
                low, high = min(low, value), max(high, value)
        variance = squares / count - (total / count) * (total / count)
        varies = difference(high, low) > 0
        if varies and variance > 0:  # Changes in a number's last few digits are taken for rounding.
            variances[j] = max(variance, 1e-20 * centre * centre)
        limits.low[j], limits.high[j] = fences.low[j], fences.high[j]
        if n < RECENT and varies:
            room = margin[0] * (high - low) * n / RECENT
            limits.low[j], limits.high[j] = low - room, high + room
