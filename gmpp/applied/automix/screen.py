"""The screen marks the forecasts that are far off. The tracker does not see them.

A row's centre is the median of its forecasts; of two middle ones, the nearer to the last outcome.
A forecast's score is its distance from the centre or the last outcome, whichever is nearer, over
its usual distance from the centre plus the centre's median error. With the scores in rising order,
the first that is over JUMP times both 1 and the score before it is far off, and so are the rest.
So where the experts truly disagree, and fan out with no such jump, none is far off.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import inner
from gmpp.base.rounding import difference, exceeds
from .recent import RECENT, filled, new_recent, order_statistic, push, trimmed_mean

JUMP = 8.0  # For normal errors and a like spread of the experts, about 13 standard deviations.
USUAL, FAR, HELD = 0.0, 1.0, 2.0  # A forecast's marks. One that is held is far off and not trusted.


class Screen(NamedTuple):
    last: Vector  # One number: the last outcome.
    errors: Vector  # Of the centre.
    distances: Matrix  # Each expert's, on the recent rows where it was neither asleep nor far off.


def new_screen(experts: int) -> Screen:
    return Screen(np.zeros(1), new_recent(), np.tile(new_recent(), (experts, 1)))


@inner
def _centre(x: Vector, last: float, awake: Vector) -> float:
    """The median, or NaN if all sleep. `awake` is room to work in."""
    count = 0
    for i in range(len(x)):
        if not np.isnan(x[i]):
            awake[count], count = x[i], count + 1
    if count == 0:
        return np.nan
    low, high, above = order_statistic(awake[:count], (count - 1) // 2), np.inf, 0
    for i in range(count):
        if awake[i] > low:
            high, above = min(high, awake[i]), above + 1
    return high if 2 * above == count and exceeds(last - low, high - last) else low


@inner
def mark_far_off(screen: Screen, x: Vector, marks: Vector) -> float:
    """Mark each forecast as usual or far off. Returns the centre."""
    last, known, error = screen.last[0], filled(screen.errors), np.inf
    centre = _centre(x, last, marks)
    if known:
        error = order_statistic(screen.errors[:known], known // 2) or trimmed_mean(screen.errors)
    widening, scores = np.sqrt(RECENT / max(known, 1)), marks  # Few rows understate a size.
    for i in range(len(x)):
        distance = min(abs(difference(x[i], centre)), abs(difference(x[i], last)))
        if distance > error:  # Otherwise the score is below 1, or the expert sleeps.
            scores[i] = distance / (widening * (error + trimmed_mean(screen.distances[i])))
        else:
            scores[i] = 0.0
    limit, before = JUMP, 0.0
    while limit > before:
        before = limit
        for i in range(len(x)):
            if not exceeds(scores[i], limit):
                limit = max(limit, JUMP * scores[i])
    for i in range(len(x)):
        marks[i] = FAR if exceeds(scores[i], limit) else USUAL
    return centre


@inner
def learn_screen(screen: Screen, usual: Vector, centre: float, y: float) -> None:
    """Learn a row, in which the forecasts that were far off are NaN."""
    screen.last[0] = y
    if not np.isnan(centre):
        push(screen.errors, abs(difference(y, centre)))
    for i in range(len(usual)):
        if not np.isnan(usual[i]):
            push(screen.distances[i], abs(difference(usual[i], centre)))
