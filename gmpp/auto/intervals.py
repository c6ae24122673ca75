"""Prediction intervals by adaptive conformal inference (Gibbs and Candès, NeurIPS 2021).

A score is an error over the size of the errors before it. The interval reaches a quantile of the
recent scores, whose level rises after a miss and falls after a hit. Past the level 1, where
the original method makes it infinite, it goes on widening in proportion.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gmpp.arrays import Vector
from gmpp.auto.recent import filled, new_recent, push, ranked
from gmpp.kernels.jit import kernel

COVERAGE = 0.9
STEP = 0.02  # The level's step γ. It settles within about 1/γ rows.
SCORES = 256


class Intervals(NamedTuple):
    errors: Vector
    scores: Vector
    level: Vector  # One number.


def new_intervals() -> Intervals:
    """The scores start as those of normal errors, in an order that leaves evenly."""
    ranks = (np.arange(SCORES) * 157 % SCORES + 0.5) / SCORES
    scores = ndtri((1 + ranks) / 2) * np.sqrt(np.pi / 2)
    return Intervals(new_recent(), scores, np.array([COVERAGE]))


@kernel
def reach(intervals: Intervals) -> tuple[float, float]:
    """The interval's half-width, and the size of recent errors: their mean without the largest."""
    errors, total, largest = filled(intervals.errors), 0.0, 0.0
    if len(errors) < 2:
        return np.inf, np.inf
    for error in errors:
        total, largest = total + min(error, largest), max(error, largest)
    size = total / (len(errors) - 1)
    level = intervals.level[0]
    score = ranked(intervals.scores, min(int(level * (SCORES + 1)), SCORES - 1))
    return size * score * (1 + max(level - 1, 0) / (1 - COVERAGE)), size


@kernel
def learn_intervals(intervals: Intervals, error: float, half_width: float, size: float) -> None:
    """Learn an absolute error, given what `reach` said when the forecast was made."""
    push(intervals.errors, error)
    if size < np.inf:
        level = intervals.level[0] + STEP * (COVERAGE - (error <= half_width))
        intervals.level[0] = max(level, 0.5)  # Exact forecasts would lower it without end.
        if size > 1e-12 * error:
            push(intervals.scores, error / size)
