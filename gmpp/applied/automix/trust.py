"""Whether to follow a far-off forecast, by the record of the expert that made it.

With d its distance from the tracker's forecast, it is followed if an error of d / REACH would cost
no more than ignoring that expert has cost so far. Otherwise it is held: left out of this row.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Vector
from gmpp.base.compiling import inner
from gmpp.base.rounding import difference, exceeds
from .pinball import loss
from .screen import FAR, HELD, USUAL

REACH = 4.0  # An expert is trusted out to so many times the distance at which it has been right.


class Trust(NamedTuple):
    """Each array has a number for each expert."""

    held_regrets: Vector  # Our regret on the rows where it was held, and did better than we did.
    counts: Vector  # Those rows, and the rows where it was far off and followed.
    came_true: Vector  # On them, the sum of the fractions of its distance that came true.
    marks: Vector  # On the last row learned.


def new_trust(experts: int) -> Trust:
    return Trust(*np.zeros((4, experts)))


@inner
def follow_trusted(
    trust: Trust, quantile: float, x: Vector, marks: Vector, tracked: float
) -> float:
    """The tracker's forecast, moved towards the trusted far-off ones. The others are marked held.

    It moves by the mean fraction that has come true.
    """
    followed, shift = 0, 0.0
    for i in range(len(x)):
        if marks[i] == FAR:
            distance = x[i] - tracked
            too_far = exceeds(loss(distance / REACH, quantile), trust.held_regrets[i])
            if trust.counts[i] and not too_far:
                followed += 1
                shift += trust.came_true[i] / trust.counts[i] * distance
            else:
                marks[i] = HELD
    return tracked + shift / followed if followed else tracked


@inner
def learn_trust(
    trust: Trust, quantile: float, x: Vector, marks: Vector, tracked: float, own: float, y: float
) -> None:
    """Learn a row on which our loss was `own`. A held forecast that did worse leaves no trace."""
    for i in range(len(x)):
        trust.marks[i] = marks[i]
        if marks[i] == USUAL:
            continue
        regret = difference(own, loss(difference(y, x[i]), quantile))
        if marks[i] == HELD and regret > 0:
            trust.held_regrets[i] += regret
        if marks[i] == FAR or regret > 0:
            fraction = (y - tracked) / (x[i] - tracked)
            trust.counts[i] += 1
            trust.came_true[i] += min(fraction, 1.0) if fraction > 0 else 0.0
