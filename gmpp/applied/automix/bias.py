"""Corrections of a forecast for a lasting bias. A second tracker chooses among them.

They are: none; the mean error on the last few rows; that on many rows; and a line through the
errors against the forecast, for a bias that depends on the level. For a quantile, the errors'
quantile takes the place of their mean.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Vector
from gmpp.base.compiling import allocating, inner
from .pinball import SQUARE
from .recent import RECENT, filled, order_statistic, total
from .tracker import Tracker, new_tracker

ROWS = 256
FEWEST = 4  # Fewer errors say nothing of what lasts.
NONE, SHORT, LONG, LINE, CORRECTIONS = range(5)


class Bias(NamedTuple):
    forecasts: Vector  # Newest first, like the errors.
    errors: Vector  # The outcome less the forecast.
    tracker: Tracker


def new_bias() -> Bias:
    return Bias(np.full(ROWS, np.nan), np.full(ROWS, np.nan), new_tracker(CORRECTIONS))


@inner
def _offset(errors: Vector, quantile: float) -> float:
    """The constant with the least loss."""
    n = len(errors)
    if quantile == SQUARE:
        return total(errors) / n
    return order_statistic(errors, min(int(quantile * n), n - 1))


@allocating
def _on_line(forecasts: Vector, errors: Vector, forecast: float, quantile: float) -> float:
    """The error that a line expects of a forecast, kept within the errors seen.

    Its slope is that of least squares, shrunk as if FEWEST more rows had shown none.
    """
    n, squares, products, low, high = len(errors), 0.0, 0.0, np.inf, -np.inf
    centre, mean = total(forecasts) / n, total(errors) / n
    for s in range(n):
        squares += (forecasts[s] - centre) * (forecasts[s] - centre)
        products += (forecasts[s] - centre) * (errors[s] - mean)
        low, high = min(low, errors[s]), max(high, errors[s])
    varies = squares > 1e-20 * n * centre * centre + 1e-200  # By more than rounding.
    slope, rest = products / squares * n / (n + FEWEST) if varies else 0.0, np.empty(n)
    for s in range(n):
        rest[s] = errors[s] - slope * (forecasts[s] - centre)
    return min(max(_offset(rest, quantile) + slope * (forecast - centre), low), high)


@inner
def correct(
    past: Vector, errors: Vector, quantile: float, forecast: float, corrected: Vector
) -> None:
    """Fill in the corrections of a forecast, given the past forecasts and their errors."""
    n = filled(errors)
    for k in range(CORRECTIONS):
        corrected[k] = forecast
    if n >= FEWEST:
        corrected[SHORT] += _offset(errors[: min(n, RECENT)], quantile)
        corrected[LONG] += _offset(errors[:n], quantile)
        corrected[LINE] += _on_line(past[:n], errors[:n], forecast, quantile)
