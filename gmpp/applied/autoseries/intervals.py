"""Prediction intervals: the forecast, plus and minus a spread times a quantile.

The spread follows the model's own errors at each lead, and its experts' disagreement. The quantile
is that of the lead's past errors over their spreads. While those are few, the other leads' stand
in, and at first Student's t. The constants were chosen for the least interval score.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import inner
from gmpp.base.rounding import difference
from .leads import LEADS, PENDING, discount

# The columns that describe a forecast. The stretch moves one end of its interval outward.
FORECAST, SPREAD, FLOOR, QUANTILE, STRETCH, OUTPUTS = range(6)
RECENT, VALUE_SIZE, FORECAST_SIZE = range(3)  # The parts of `Errors.one_step`.

_OUTLIER = 8  # An error counts for at most this many usual ones, once a few are known.
_RECENT_MEMORY, _RECENT_SHARE = 15, 0.4
_GROWTH = 0.35  # Until it is known better, the error grows as this power of the lead.
_TRUST = 5  # A lead's own errors count half once it has passed this many times.
_SIZE_POWER = 0.7  # Where no value is negative, the error grows as this power of the forecast.
_ERROR_SHARE, _DISAGREEMENT_SHARE = 0.88, 0.6
_LEAN = 0.3  # How far a wide interval above a floor leans upward, as a share of its reach.

_MARKS = np.r_[0, 2 ** np.arange(-4, 6.1, 0.25)]  # Sizes of an error over its spread.
_STUDENT = 2 * stdtr(np.arange(1, 6)[:, None], -_MARKS)  # The chance of more, by degrees 1 to 5.
_STUDENT_MASS, _RATIOS_KEPT = 300, 4000  # In errors. A row brings about five.
_POOL_MASS = 30  # At lead 1, all the leads' errors together count for so many of its own.


class Errors(NamedTuple):
    """The model's own absolute errors. The first four have an entry for each scored lead."""

    counts: Vector
    totals: Vector
    usual: Vector  # The discounted sum, with outliers cut.
    masses: Vector  # The discounted count.
    one_step: Vector  # Means at lead 1: the recent error, and the sizes of values and forecasts.
    beyond: Matrix  # The discounted count of errors that reached each mark: by lead, then in all.


def new_errors() -> Errors:
    counts, totals, usual, masses = np.zeros((4, len(LEADS)))
    beyond = np.zeros((len(LEADS) + 1, len(_MARKS)))
    return Errors(counts, totals, usual, masses, np.zeros(3), beyond)


@inner
def learn_error(
    errors: Errors, index: int, y: float, forecast: float, spread: float, spike: bool
) -> None:
    """Learn the outcome of a forecast at a scored lead. A spike moves only the quantiles."""
    counts, totals, usual, masses, one_step, beyond = errors
    error = abs(difference(y, forecast))
    counts[index] += 1
    totals[index] += error
    fade = discount(index, counts[index])
    if 1e-9 * error < spread < np.inf:  # A spread of nothing gives no ratio.
        for b in range(len(_MARKS)):
            reached = error >= _MARKS[b] * spread
            beyond[index, b] = beyond[index, b] * fade + reached
            beyond[-1, b] = beyond[-1, b] * (1 - 1 / _RATIOS_KEPT) + reached
    if spike and masses[index] > 0:
        return
    if counts[index] > _TRUST and usual[index] > 1e-9 * error:
        error = min(error, _OUTLIER * max(usual[index] / masses[index], one_step[RECENT]))
    usual[index] = fade * usual[index] + error
    masses[index] = fade * masses[index] + 1
    if index == 0:
        one_step[RECENT] += (error - one_step[RECENT]) / min(counts[0], _RECENT_MEMORY)
        one_step[VALUE_SIZE] += (abs(y) - one_step[VALUE_SIZE]) / masses[0]
        one_step[FORECAST_SIZE] += (abs(forecast) - one_step[FORECAST_SIZE]) / masses[0]


@inner
def relative_error(errors: Errors) -> float:
    """The model's mean error at lead 1 over the mean size of the values, and at most 1."""
    size = errors.masses[0] * errors.one_step[VALUE_SIZE]
    return float(errors.usual[0] / size) if errors.usual[0] < size else 1.0


@inner
def is_erratic(errors: Errors) -> bool:
    """Whether the errors are about as large as the values, or the forecasts are far smaller."""
    sizes = errors.one_step
    return bool(relative_error(errors) > 0.7 or sizes[FORECAST_SIZE] < sizes[VALUE_SIZE] / 2)


@inner
def spread_at(
    errors: Errors, lead: int, forecast: float, disagreement: float, signed: bool
) -> float:
    """The spread of a forecast. `signed` says whether the series has had a negative value."""
    counts, _, usual, masses, one_step, _ = errors
    if counts[0] < 2:
        return np.inf
    error = usual[0] / masses[0]
    if error == 0:
        return _DISAGREEMENT_SHARE * disagreement
    volatility = 1 + _RECENT_SHARE * (one_step[RECENT] / error - 1)

    # From one scored lead to the next, the error grows as a power of the lead. That power is what
    # the longer lead's own errors show, drawn toward the powers before it.
    growth = _GROWTH
    for i in range(1, len(LEADS)):
        if lead <= LEADS[i - 1]:
            break
        power = growth
        if usual[i] > 0:
            shown = math.log(usual[i] / masses[i] / error) / math.log(LEADS[i] / LEADS[i - 1])
            trust = counts[i] / (counts[i] + _TRUST * PENDING[i])
            power = min(max(growth + trust * (shown - growth), 0.0), 1.5)
        growth += 0.3 * (power - growth)
        error *= (min(lead, LEADS[i]) / LEADS[i - 1]) ** power
    if lead > LEADS[-1]:
        error *= (lead / LEADS[-1]) ** growth

    cushion = 0.1 * one_step[VALUE_SIZE]
    if not signed and cushion > 0:
        size = (abs(forecast) + cushion) / (one_step[FORECAST_SIZE] + cushion)
        error *= min(size, 5.0) ** _SIZE_POWER
    caution = 1 + 3 / (counts[0] + 1)
    return _ERROR_SHARE * error * volatility * caution + _DISAGREEMENT_SHARE * disagreement


@inner
def quantile_at(errors: Errors, lead: int, level: float) -> float:
    """The number of spreads that a share `level` of the errors at a lead stay within."""
    index = 0
    while index + 1 < len(LEADS) and LEADS[index] < lead:
        index += 1
    own, pooled = errors.beyond[index], errors.beyond[-1]
    student = _STUDENT[int(min(max(errors.counts[0], 1), len(_STUDENT))) - 1]
    borrowed = _POOL_MASS * lead / (pooled[0] + _STUDENT_MASS)  # Longer leads' errors overlap.
    before = own[0] + borrowed * (pooled[0] + _STUDENT_MASS)
    allowed = (1 - level) * before
    for b in range(1, len(_MARKS)):
        after = own[b] + borrowed * (pooled[b] + _STUDENT_MASS * student[b])
        if after < allowed:
            share = math.log(before / allowed) / math.log(before / after)
            return _MARKS[b - 1] + share * (_MARKS[b] - _MARKS[b - 1])
        before = after
    return _MARKS[-1]


def bounds(outputs: Matrix) -> tuple[Vector, Vector]:
    """The lower and upper ends of the intervals."""
    forecast, floor = outputs[:, FORECAST], outputs[:, FLOOR]
    with np.errstate(invalid="ignore"):  # The reach may be infinite, or 0 at the floor.
        reach = outputs[:, SPREAD] * outputs[:, QUANTILE]
        lean = np.nan_to_num(_LEAN * reach / (forecast - floor + reach))
    lower = forecast - reach * (1 - lean) + np.minimum(outputs[:, STRETCH], 0)
    upper = forecast + reach * (1 + lean) + np.maximum(outputs[:, STRETCH], 0)
    return np.maximum(lower, floor), upper
