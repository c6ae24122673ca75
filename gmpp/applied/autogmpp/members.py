"""AutoGMPP's members, and the loop that makes their forecasts."""

from typing import NamedTuple

import numpy as np

from gmpp.applied.automix.mixer import EXAMPLE as EXAMPLE_MIXER
from gmpp.applied.automix.mixer import Mixer, Span, output_width
from gmpp.applied.automix.packing import ABSENT, unpacker
from gmpp.applied.automix.recent import RECENT, total
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.compiling import allocating, kernel
from gmpp.kernels.pool import find_leaders
from . import drift, regimes
from .drift import ForgettingFits
from .history import ROWS, History, clipped, copy_row, last_inlier, new_history, remember
from .regimes import Regimes

MEMBERS = (
    "regimes",
    "last value",
    "recent mean",
    "similar rows",
    "all rows",
    "last 64 rows",
    "last 16 rows",
    "all rows, with the row before",
    "last 64 rows, with the row before",
)
_POOL, _LAST_VALUE, _RECENT_MEAN, _SIMILAR_ROWS, _PLAIN_FITS = range(5)
_PLAIN, _DYNAMIC = (np.inf, 64.0, 16.0), (np.inf, 64.0)  # The fits' memories.

# The columns of a row's outputs, after the mixer's: the number of rows learned when it was
# forecast, the births of three leaders, and the members' forecasts.
KNOWN = output_width(len(MEMBERS), debias=False)
LEADERS, FORECASTS = KNOWN + 1, KNOWN + 4


class Ensemble(NamedTuple):
    history: History
    pool: Regimes
    plain: ForgettingFits
    dynamic: ForgettingFits  # Its features are the last known row [x y], and then the signal.
    mixer: Mixer


def new_ensemble(width: int, mixer: Mixer) -> Ensemble:
    fits = drift.new_regressions(width, _PLAIN), drift.new_regressions(2 * width + 1, _DYNAMIC)
    return Ensemble(new_history(width), regimes.new_regimes(width), *fits, mixer)


EXAMPLE = new_ensemble(1, EXAMPLE_MIXER)
_unpack = unpacker(EXAMPLE._replace(mixer=ABSENT))


@allocating
def _forecast(ensemble: Ensemble, x: Vector, out: Vector) -> None:
    """Put each member's forecast for the signal x in `out`. Before any row, they all sleep."""
    (steps, columns, inliers, _, limits, variances, _), pool, plain, dynamic, _ = ensemble
    d, step, low, high = len(x), steps[0], limits.low[-1], limits.high[-1]
    both, of_experts = np.empty(2 * d + 1), np.empty(len(pool.probes))
    before, signal = both[: d + 1], both[d + 1 :]
    copy_row(columns, last_inlier(inliers, step, step), before)
    for j in range(d):
        signal[j] = clipped(x[j], limits.low[j], limits.high[j])

    regimes.pool_forecasts(pool.fits, pool.weights, signal, low, high, of_experts)
    out[_POOL], out[_LAST_VALUE], out[_RECENT_MEAN] = of_experts[-1], before[d], plain.means[-1, d]
    for k in range(len(_PLAIN)):
        out[_PLAIN_FITS + k] = drift.linear(plain.fits[k], signal)
    for k in range(len(_DYNAMIC)):
        out[_PLAIN_FITS + len(_PLAIN) + k] = drift.linear(dynamic.fits[k], both)
    if step:
        missed = drift.local_error(columns, inliers[:step], variances, plain.fits[0], signal)
        out[_SIMILAR_ROWS] = out[_PLAIN_FITS] + missed
    for i in range(len(out)):
        out[i] = clipped(out[i], low, high) if step else np.nan


@allocating
def _learn_pool(pool: Regimes, history: History, z: Vector) -> None:
    """Weigh the pool's experts on the history's newest row, z = [x y], and add an expert."""
    steps, columns, inliers, _, limits, variances, _ = history
    step, low, high, size = steps[0], limits.low[-1], limits.high[-1], np.nan
    if pool.births[0]:
        forecasts = np.empty(len(pool.probes))
        regimes.pool_forecasts(pool.fits, pool.weights, z, low, high, forecasts)
        size = regimes.weigh_experts(pool, step, forecasts, z[-1], variances[-1])
    slot = regimes.free_slot(pool, step, variances[-1])
    means, gram = np.empty(len(z)), np.empty((len(z), len(z)))
    regimes.window_sums(columns, inliers, pool.windows, step, means, gram)
    noise = drift.noise_share(variances[-1], size)
    drift.fit_scaled(gram, means, variances, noise, pool.fits[slot])
    regimes.admit(pool, slot, step, columns, low, high)


@allocating
def _learn_fits(
    plain: ForgettingFits, dynamic: ForgettingFits, history: History, s: int, late: int
) -> None:
    """Add row s of the history to the fits. It was forecast without the `late` rows before it."""
    steps, columns, inliers, _, limits, variances, _ = history
    width, low, high = len(columns), limits.low[-1], limits.high[-1]
    both, both_variances = np.empty(2 * width), np.empty(2 * width)
    before = last_inlier(inliers, steps[0], s - late)
    copy_row(columns, before if inliers[before % ROWS] else s, both[:width])
    copy_row(columns, s, both[width:])
    for j in range(width):
        both_variances[j] = both_variances[width + j] = variances[j]
    drift.learn_regressions(plain, s, both[width:], variances, low, high)
    drift.learn_regressions(dynamic, s, both, both_variances, low, high)


@kernel
def play_members(
    memory: Integers, layout: Integers, X: Matrix, y: Vector, outputs: Matrix, span: Span
) -> None:
    """`Model._play` for the members of a packed `Ensemble`, which it changes in place."""
    history, pool, plain, dynamic, _ = ensemble = _unpack(memory, layout)
    inliers, z, (first, stop, delay) = history.inliers, np.empty(X.shape[1] + 1), span
    for t in range(first, stop):
        step = history.steps[0]
        if t < len(y):
            outputs[t, KNOWN] = step
            find_leaders(pool.weights, pool.weights, pool.births, outputs[t, LEADERS:FORECASTS])
            _forecast(ensemble, X[t], outputs[t, FORECASTS:])
        if t < delay or np.isnan(y[t - delay]):
            continue

        for j in range(len(z)):
            z[j] = X[t - delay, j] if j < X.shape[1] else y[t - delay]
        early_inliers = total(inliers[:RECENT])
        remember(history, z)
        if inliers[step % ROWS] and step + 1 >= RECENT:  # Before then, no scale can be trusted.
            _learn_pool(pool, history, z)

        # The first rows are fitted again when one of them is judged anew, and once all are in.
        start = step
        if step + 1 == RECENT or (step < RECENT and total(inliers[:step]) != early_inliers):
            drift.forget(plain.totals, plain.losses)
            drift.forget(dynamic.totals, dynamic.losses)
            start = 0
        for s in range(start, step + 1):
            if inliers[s % ROWS]:
                _learn_fits(plain, dynamic, history, s, step - int(outputs[t - delay, KNOWN]))
