"""GMPP's intervals under a delay.

A density is that of the row after the last one learned, so for a later row it is too narrow. With
rivals, the interval is widened to hold the errors that the delayed forecasts have really made.
"""

import warnings

import numpy as np

from gmpp.base.arrays import Vector
from gmpp.base.run import Run
from gmpp.kernels.outputs import FORECAST, LOWER, UPPER

_ENOUGH_ROWS = 200  # To judge a run's intervals.


def widen(output: Vector, errors: Vector, level: float, delay: int) -> None:
    """Widen a row's interval to the conformal quantile of past errors, of which NaN are none.

    Forecasts that overlap err alike, so only one error in delay + 1 counts as new evidence. With
    too few for that quantile, the interval also grows as a random walk's would.
    """
    known = np.sort(errors[~np.isnan(errors)])
    rank = int(np.ceil(level * (len(known) + delay + 1) - 1e-9))
    reach = known[min(rank, len(known)) - 1] if len(known) else 0.0
    growth = np.sqrt(delay + 1) if len(known) <= delay else 1.0
    forecast = output[FORECAST]
    output[LOWER] = forecast - max(reach, growth * (forecast - output[LOWER]))
    output[UPPER] = forecast + max(reach, growth * (output[UPPER] - forecast))


def warn_if_narrow(run: Run, level: float) -> None:
    """Warn of a delayed run whose intervals missed over twice as often as they should."""
    known = ~np.isnan(run.outcomes)
    if known.sum() < _ENOUGH_ROWS or run.lower is None or run.upper is None:
        return
    held = np.mean(((run.lower <= run.outcomes) & (run.outcomes <= run.upper))[known])
    if held < 2 * level - 1 - 0.02:
        warnings.warn(
            f"the {level:.0%} intervals held {held:.0%} of the outcomes, as they do not allow for "
            "the delay; those of GMPP.recommended() do",
            stacklevel=4,
        )
