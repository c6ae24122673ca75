"""Advice on a day of the month that the forecasts keep missing, such as a payday."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from gmpp.applied.calendar.time_axis import TimeAxis
from gmpp.applied.forecasters.base import LOWER, UPPER
from gmpp.base.arrays import Flags, Matrix, Vector

_RECENT_DAYS, _FEWEST_DAYS = 731, 90
_BY_CHANCE = 1e-4  # About 70 days and sides are tried.
_LEAST_MISSES = 0.05  # The share of days on which one side of an interval is expected to fail.


def advice(axis: TimeAxis, y: Vector, outputs: Matrix) -> list[str]:
    """A sentence for each day on which most outcomes lie on one side of their intervals."""
    scored = np.isfinite(y + outputs[:, UPPER])
    if axis.kind != "date" or scored.sum() < _FEWEST_DAYS:
        return []
    dates = axis.local().to_numpy().astype("datetime64[D]")
    scored &= dates > dates[scored][-1] - _RECENT_DAYS
    days, which, counts = np.unique(dates[scored], return_inverse=True, return_counts=True)
    if len(days) < _FEWEST_DAYS or np.median(np.diff(days).astype(int)) > 1:
        return []

    sentences, candidates = [], _days_of_the_month(days)
    for side, outside in ("above", y > outputs[:, UPPER]), ("below", y < outputs[:, LOWER]):
        missed = np.bincount(which, outside[scored]) > counts / 2
        usual = max(missed.mean(), _LEAST_MISSES)
        while True:
            tallies = {name: (missed[on].sum(), on.sum()) for name, on in candidates.items()}
            chances = {
                name: bdtrc(k - 1, n, usual) for name, (k, n) in tallies.items() if 2 * k > n
            }
            name = min(chances, key=chances.__getitem__, default=None)
            if name is None or chances[name] > _BY_CHANCE:
                break
            misses, months = tallies[name]
            sentences.append(
                f"On {name} of the month, the outcome was {side} its interval in {misses} of "
                f"{months} months. No season follows that. Add a feature that is 1 on that day and "
                "0 on others, and rows for the future that hold it and a blank target."
            )
            missed &= ~candidates[name]
    return sentences


def _days_of_the_month(days: NDArray[np.datetime64]) -> dict[str, Flags]:
    months = days.astype("datetime64[M]")
    first, last = months.astype(days.dtype), (months + 1).astype(days.dtype) - 1
    return {
        **{f"day {n + 1}": days == first + n for n in range(30)},
        "the last day": days == last,
        "the first weekday": days == np.busday_offset(first, 0, "forward"),
        "the last weekday": days == np.busday_offset(last, 0, "backward"),
    }
