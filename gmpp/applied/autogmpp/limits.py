"""Limits on the members' forecasts.

The mixer says a weighted mean, so one member that is far off spoils it even with a small weight.
GMPP limits its experts' centres in its own point forecast for the same reason.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import inner
from gmpp.kernels.forgetting import USUAL_ERROR
from gmpp.kernels.learning import HIGH, LOW
from gmpp.kernels.standard import Standard
from gmpp.reference.rivals import Record, held_back
from gmpp.reference.screen import MARGIN, SETTLE, STUCK, differs
from .names import FIRST_FIT, LAST_VALUE, POOL, SIMILAR_ROWS

REACH = 5.0  # In errors of the fits: their last, or their usual one if that is larger.


class Limits(NamedTuple):
    low: float  # For every member.
    high: float
    reach: float  # How far the pool and the similar rows may lie beyond all the other members.
    is_stuck: bool  # Whether the outcome keeps repeating a wild value.


@inner
def ends_of_fits(forecasts: Vector) -> tuple[float, float]:
    """The least and the greatest forecast among the fits that are awake."""
    least, greatest = np.inf, -np.inf
    for forecast in forecasts[FIRST_FIT:]:
        if not np.isnan(forecast):
            least, greatest = min(least, forecast), max(greatest, forecast)
    return least, greatest


@inner
def limits_now(rivals: Standard, record: Vector, extremes: Matrix, miss: float) -> Limits:
    """The limits for the next row, from the pool's `Record` and its outcomes' extremes.

    `miss` is the largest error of a fit on the last row. Like the pool's own errors, a large one
    holds the forecasts near the range of the outcomes so far.
    """
    errors = Record(record[0], record[1], max(record[2], miss), record[3], record[4], record[5])
    low, high = held_back(errors, -np.inf), held_back(errors, np.inf)

    # Until the screen has settled, the members learn any outcome, however wild.
    second_least, second_greatest = extremes[LOW, 0], extremes[HIGH, 0]
    has_range = second_least < second_greatest and differs(second_least, second_greatest)
    if rivals.learned[0] < SETTLE and has_range:
        room = MARGIN * (second_greatest - second_least)
        low, high = max(low, second_least - room), min(high, second_greatest + room)
    reach = REACH * max(miss, rivals.plain.counts[-1, USUAL_ERROR])
    return Limits(low, high, reach, rivals.screen.wild_rows[-1] >= STUCK)


@inner
def _clipped(forecast: float, low: float, high: float) -> float:
    """NaN, for a member that sleeps, stays NaN."""
    return low if forecast < low else high if forecast > high else forecast


@inner
def keep_within(limits: Limits, forecasts: Vector) -> None:
    """Move the forecasts within their limits.

    The fits follow a step in the level at once. The pool and the similar rows go by older rows for
    a while, so they are kept near the others. All repeat a stuck outcome: if "last value" alone
    did, the regret to it would be so large that the guard kept to it long afterwards.
    """
    low, high, last = limits.low, limits.high, forecasts[LAST_VALUE]
    if limits.is_stuck and not np.isnan(last):
        low = high = last
    least, greatest = np.inf, -np.inf
    for k in range(len(forecasts)):
        forecasts[k] = _clipped(forecasts[k], low, high)
        if k != POOL and k != SIMILAR_ROWS and not np.isnan(forecasts[k]):
            least, greatest = min(least, forecasts[k]), max(greatest, forecasts[k])
    if least <= greatest:
        for k in POOL, SIMILAR_ROWS:
            forecasts[k] = _clipped(forecasts[k], least - limits.reach, greatest + limits.reach)
