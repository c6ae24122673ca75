"""The last rows, the spread of each column over them, and which of them are wild.

A column's usual range leaves out its few most extreme values, unless two come in a row. A value
is wild if it lies several such ranges further out. Nothing is fitted on a row that holds one.
"""

from typing import NamedTuple

import numpy as np

from gmpp.arrays import Integers, Matrix, Vector
from gmpp.auto.recent import RECENT, ranked
from gmpp.kernels.jit import kernel, summing_kernel

ROWS = 1024
FEWEST = 6  # Among fewer rows, none is taken for wild.
MARGIN = 2.0  # Usual ranges. For normal data, the fence is about 13 standard deviations out.


class History(NamedTuple):
    steps: Integers  # One number.
    columns: Matrix  # The signals and then the outcome. Row t of the stream is at t % ROWS.
    tame: Vector  # 1 for a row that may be used, else 0.
    fences: Matrix  # The least and the greatest value of each column that is not wild.
    variances: Vector  # Of the tame rows. A column that goes constant keeps its last.
    margin: Vector  # One number.


def new_history(width: int, margin: float = MARGIN) -> History:
    columns, fences = np.zeros((width + 1, ROWS)), np.zeros((width + 1, 2))
    steps, variances = np.zeros(1, np.int64), np.zeros(width + 1)
    return History(steps, columns, np.zeros(ROWS), fences, variances, np.array([margin]))


@kernel
def row_at(history: History, t: int) -> Vector:
    return history.columns[:, t % ROWS].copy()


@kernel
def last_tame(history: History, steps: int) -> int:
    """The newest tame row among the first `steps`, or else the oldest one that is still kept."""
    oldest = max(history.steps[0] - ROWS, 0)
    t = max(steps - 1, oldest)
    while t > oldest and not history.tame[t % ROWS]:
        t -= 1
    return t


@kernel
def clipped(fences: Matrix, column: int, value: float) -> float:
    """The nearest value that would not be wild. Column -1 is the outcome's."""
    low, high = fences[column, 0], fences[column, 1]
    return min(max(value, low), high) if low < high else value


@kernel
def noise_share(history: History, loss: float) -> float:
    """The part of the outcome's variance that a typical loss leaves unexplained; 1 if unknown."""
    return loss / history.variances[-1] if loss < history.variances[-1] else 1.0


@summing_kernel
def _variance(values: Vector, weights: Vector, origin: float) -> float:
    count = total = squares = 0.0
    for s in range(len(values)):
        deviation = weights[s] * (values[s] - origin)
        count, total, squares = count + weights[s], total + deviation, squares + deviation**2
    return squares / count - (total / count) ** 2


@kernel
def _survey(history: History) -> None:
    """Set the fences, judge the newest row by them, and measure the variances."""
    t = history.steps[0] - 1
    n = min(t + 1, ROWS)
    trim = 0 if n < FEWEST else 1 + n // 256
    ranges = history.margin[0] * np.sqrt(max(RECENT / n, 1.0))  # Few rows understate a range.
    first = 0 if n <= RECENT else t  # The first rows are judged afresh each time.
    for s in range(first, t + 1):
        history.tame[s % ROWS] = 1.0
    for j in range(len(history.columns)):
        column = history.columns[j, :n]
        new, previous = column[t % ROWS], column[max(t - 1, 0) % ROWS]
        low = min(ranked(column, trim), max(new, previous))
        high = max(ranked(column, n - 1 - trim), min(new, previous))
        margin = ranges * (high - low) if low < high else 0.0
        history.fences[j, 0], history.fences[j, 1] = low - margin, high + margin
        for s in range(first, t + 1):
            if low < high and not low - margin <= column[s % ROWS] <= high + margin:
                history.tame[s % ROWS] = 0.0

    origin = last_tame(history, t + 1) % ROWS
    for j in range(len(history.columns)):
        variance = _variance(history.columns[j, :n], history.tame, history.columns[j, origin])
        if variance > 0:  # Changes in a number's last few digits are taken for rounding.
            history.variances[j] = max(variance, (1e-10 * history.columns[j, origin]) ** 2)


@kernel
def remember(history: History, x: Vector, y: float) -> bool:
    """Add a row. Returns whether it is tame."""
    t = history.steps[0]
    due = t < RECENT or t % RECENT == 0
    for j in range(len(x) + 1):
        history.columns[j, t % ROWS] = value = x[j] if j < len(x) else y
        low, high = history.fences[j, 0], history.fences[j, 1]
        due = due or not low <= value <= high
    history.steps[0], history.tame[t % ROWS] = t + 1, 1.0
    if due:
        _survey(history)
    return history.tame[t % ROWS] > 0
