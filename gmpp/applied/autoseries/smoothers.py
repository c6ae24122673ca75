"""Exponential smoothers of what each filter leaves once its seasons are taken out."""

import math
from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.compiling import inner
from gmpp.kernels.exp import LOG2_E, exp2
from .design import LOG, ROOT, SMOOTHERS, Design, SeriesWorkspace
from .filters import SLOPE, Filters

_LARGEST_LOG = 240.0  # Above that of any value.
COUNT = len(SMOOTHERS)
_LEVEL_GAIN, _TREND_GAIN, _DAMPING, _DRIFT = np.array(SMOOTHERS, float).T.copy()
_LOG2_DAMPING = np.log2(np.maximum(_DAMPING, 1e-300))
_WHOLE_TREND = _DAMPING / (1 - _DAMPING)  # φ + φ² + …


class Smoothers(NamedTuple):
    """Filter × smoother, on the filter's scale."""

    levels: Matrix
    trends: Matrix
    slopes: Vector  # Each filter's slope, when it last moved.


def new_smoothers(design: Design) -> Smoothers:
    """They forecast 0 until their filter has taken a value."""
    levels = np.where(design.scales == LOG, -1000.0, 0.0)[:, None].repeat(COUNT, axis=1)
    return Smoothers(levels, np.zeros(levels.shape), np.zeros(len(levels)))


@inner
def learn_smoothers(
    smoothers: Smoothers, filters: Filters, settled: int, work: SeriesWorkspace
) -> None:
    """Move on a row, and learn the value that each filter took, less its seasons.

    `settled` counts the values since the last step. The levels forget those before it.
    """
    levels, trends, slopes = smoothers
    for f in range(len(levels)):
        value, slope = work.taken[f] - work.seasons[f], slopes[f]
        known, seen = not math.isnan(value), min(filters.seen[f], settled)
        if known and seen == 1:
            for j in range(COUNT):
                levels[f, j] = value
            continue
        least_gain = 1 / max(seen, 1)  # The mean of the first values, so no start is needed.
        for j in range(COUNT):
            trend = _DAMPING[j] * trends[f, j]
            expected = levels[f, j] + trend + _DRIFT[j] * slope
            error = value - expected if known else 0.0
            levels[f, j] = expected + max(_LEVEL_GAIN[j], least_gain) * error
            trends[f, j] = trend + _TREND_GAIN[j] * error
        slopes[f] = filters.means[f, SLOPE]


@inner
def forecast_smoothed(
    smoothers: Smoothers, scales: Integers, lead: int, forecasts: Vector, work: SeriesWorkspace
) -> None:
    """Write every smoother's forecast at a lead, in the series' units."""
    (levels, trends, slopes), seasons, reach = smoothers, work.seasons, work.spare
    for j in range(COUNT):
        reach[j] = _WHOLE_TREND[j] * (1 - exp2(lead * _LOG2_DAMPING[j]))
    for f in range(len(levels)):
        season, drift, scale = seasons[f], lead * slopes[f], scales[f]
        for j in range(COUNT):
            move = reach[j] * trends[f, j] + _DRIFT[j] * drift
            value = levels[f, j] + season + move
            if scale == ROOT:
                value *= abs(value)
            elif scale == LOG:  # A rise goes on in a straight line, since growth seldom compounds.
                rise = max(move, 0.0)
                value = exp2(LOG2_E * min(value - rise, _LARGEST_LOG)) * (1 + rise)
            forecasts[np.uint64(f * COUNT + j)] = value
