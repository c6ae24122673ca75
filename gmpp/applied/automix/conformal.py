"""Prediction intervals by adaptive conformal inference (Gibbs and Candès, NeurIPS 2021).

A score is an error over the size of the errors before it. The interval reaches a quantile of the
recent scores, whose level rises after a miss and falls after a hit. Past the level 1, where
the original method makes it infinite, it goes on widening in proportion.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gmpp.base.arrays import Vector
from gmpp.base.compiling import inner
from gmpp.reference.guards import TIE
from .recent import RECENT, average, filled, new_recent, order_statistic, push, trimmed_mean

STEP = 0.02  # The level's step γ. It settles within about 1/γ rows.
SCORES = 256
HIGH_SCORE = 4.0  # One normal error in 700 scores more.


class Intervals(NamedTuple):
    errors: Vector
    scores: Vector
    level: Vector  # One number.


def new_intervals(coverage: float) -> Intervals:
    """The scores start as those of normal errors, in an order that leaves evenly."""
    ranks = (np.arange(SCORES) * 157 % SCORES + 0.5) / SCORES
    scores = ndtri((1 + ranks) / 2) * np.sqrt(np.pi / 2)
    return Intervals(new_recent(), scores, np.array([coverage]))


@inner
def _size(errors: Vector) -> float:
    """The recent errors' mean: without the largest, unless they are few or it is the only one."""
    n, size = filled(errors), trimmed_mean(errors)
    if n < RECENT // 4 or size == 0:
        size = average(errors)
    return size * (1 + 1.5 / n) if n > 1 else np.inf  # About the excess of Student's t over normal.


@inner
def half_width(intervals: Intervals, coverage: float) -> tuple[float, float]:
    """Half the width of the next interval, and the size of the recent errors."""
    recent, scores, level = intervals
    size = _size(recent)
    if not size < np.inf:
        return size, size
    score = order_statistic(scores, min(int(level[0] * (SCORES + 1)), SCORES - 1))
    # A large error may be a lone spike or the start of a change. The next row tells.
    reach = max(size * score, coverage * recent[0] / 2)
    reach *= 1 + TIE  # An error that repeats an earlier score is inside, however it is rounded.
    return reach * (1 + max(level[0] - 1, 0.0) / (1 - coverage)), size


@inner
def learn_intervals(
    intervals: Intervals, coverage: float, error: float, reach: float, size: float
) -> None:
    """Learn the absolute error of a row, for which `half_width` gave `reach` and `size`."""
    recent, scores, level = intervals
    push(recent, error)
    if size < np.inf:
        step = min(STEP, (1 - coverage) / 5)
        moved = level[0] + step * (coverage - 1 if error <= reach else coverage)
        level[0] = max(moved, coverage / 2)  # Exact forecasts would lower it without end.
        if size > 1e-12 * error:  # A spike counts as a clear miss, and no more.
            push(scores, min(error / size, max(2 * reach / size, HIGH_SCORE)))
