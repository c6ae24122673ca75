"""A step of GMPP on one row, with the newborn's fit: in a loop over rows, each call has a cost."""

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import allocating, inner, kernel
from gmpp.kernels.growing import Pool, Rule, Schedule, run_frozen
from gmpp.kernels.linear import fit_windows
from gmpp.kernels.outputs import FORECAST, LEADERS
from gmpp.kernels.students import fit_scales

_OUTPUTS = LEADERS.stop
Step = tuple[int, float, float, float]  # The steps taken, and the next one's α, π and τ.
Fit = tuple[float, bool]  # The ridge penalty, and whether there is an intercept.


@allocating
def _appended(probes: Matrix, x: Vector) -> Matrix:
    signals = np.empty((len(probes) + 1, len(x)))
    for j in range(len(x)):
        for s in range(len(probes)):
            signals[s, j] = probes[s, j]
        signals[-1, j] = x[j]
    return signals


@inner
def _slide(window: Matrix, x: Vector, y: float) -> None:
    """Drop the first row of a window, and end it with [x y], or with x if it is that narrow."""
    for j in range(window.shape[1]):
        for s in range(1, len(window)):
            window[s - 1, j] = window[s, j]
        window[-1, j] = x[j] if j < len(x) else y


@kernel
def step_ridge(
    pool: Pool,
    past: Matrix,
    probes: Matrix,
    X: Matrix,
    y: float,
    step: Step,
    fit: Fit,
    order: int,
    rule: Rule,
) -> float:
    """`run_frozen` on one row after a full window.

    If y is a number, `past` and `probes` move on by the row. A forecast of NaN means that every
    expert sleeps or that the newborn needs the careful fit, so the step must go the general way.
    """
    (steps, alpha, prior, tail), (ridge, intercept) = step, fit
    newborn, outputs = np.empty((1, len(pool.experts))), np.empty((1, _OUTPUTS))
    fit_windows(past, len(past), len(past), ridge, intercept, newborn)
    if not np.isfinite(newborn[0, X.shape[1]]):
        return np.nan
    schedule = Schedule(steps, np.full(1, alpha), np.full(1, prior), np.full(1, tail))
    signals, outcomes = _appended(probes, X[0]), np.full(1, y)
    if len(rule) == 2:
        fit_scales(past, len(past), len(past), intercept, newborn)
    run_frozen(pool, schedule, newborn, signals, outcomes, order, rule, outputs)
    if not np.isnan(y):
        _slide(past, X[0], y)
        _slide(probes, X[0], y)
    return outputs[0, FORECAST]
