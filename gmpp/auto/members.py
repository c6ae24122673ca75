"""AutoGMPP's members, and the loop that feeds their forecasts to the mixer."""

from typing import NamedTuple

import numpy as np

from gmpp.arrays import Matrix, Vector
from gmpp.auto.blends import MEMORIES
from gmpp.auto.drift import (
    Regressions,
    forget,
    learn_regressions,
    linear,
    local_error,
    new_regressions,
)
from gmpp.auto.history import History, clipped, last_tame, new_history, remember, row_at
from gmpp.auto.mixer import BLENDS, Mixer, forecast_mixer, learn_mixer, new_mixer
from gmpp.auto.recent import RECENT
from gmpp.auto.regimes import Regimes, learn_regimes, new_regimes, note_leaders, pool_forecasts
from gmpp.kernels.jit import kernel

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
_PLAIN, _DYNAMIC = (np.inf, 64.0, 16.0), (np.inf, 64.0)

# The notes on a row are the mixer's, the steps taken by then, three leaders and the members' say.
KNOWN = BLENDS + len(MEMORIES)
LEADERS, FORECASTS = KNOWN + 1, KNOWN + 4


class Ensemble(NamedTuple):
    history: History
    pool: Regimes
    plain: Regressions
    dynamic: Regressions  # Its features are the last known row [x y], and then the signal.
    mixer: Mixer


def new_ensemble(width: int) -> Ensemble:
    fits = new_regressions(width, _PLAIN), new_regressions(2 * width + 1, _DYNAMIC)
    return Ensemble(new_history(width), new_regimes(width), *fits, new_mixer(len(MEMBERS)))


@kernel
def _joined(first: Vector, second: Vector) -> Vector:
    both = np.empty(len(first) + len(second))
    for j in range(len(both)):
        both[j] = first[j] if j < len(first) else second[j - len(first)]
    return both


@kernel
def _forecast(state: Ensemble, signal: Vector, notes: Vector) -> None:
    history, forecasts, x = state.history, notes[FORECASTS:], np.empty(len(signal))
    for j in range(len(x)):
        x[j] = clipped(history.fences, j, signal[j])
    notes[KNOWN] = steps = history.steps[0]
    note_leaders(state.pool, notes[LEADERS:FORECASTS])
    before = row_at(history, last_tame(history, steps))
    forecasts[0] = pool_forecasts(state.pool, history, x)[-1]
    forecasts[1], forecasts[2] = before[-1], state.plain.means[-1, -1]
    for k in range(len(_PLAIN)):
        forecasts[4 + k] = linear(state.plain.fits[k], x)
    for k in range(len(_DYNAMIC)):
        forecasts[4 + len(_PLAIN) + k] = linear(state.dynamic.fits[k], _joined(before, x))
    forecasts[3] = forecasts[4] + (local_error(history, state.plain.fits[0], x) if steps else 0)
    for i in range(len(forecasts)):
        forecasts[i] = clipped(history.fences, -1, forecasts[i]) if steps else np.nan
    forecast_mixer(state.mixer, forecasts, notes[:KNOWN])


@kernel
def _regress(state: Ensemble, t: int, known: int) -> None:
    """Add row t to the regressions, beside the last row that was known when it was forecast."""
    history, variances = state.history, state.history.variances
    if history.tame[t % len(history.tame)]:
        z, before = row_at(history, t), last_tame(history, known)
        learn_regressions(state.plain, history, z, variances)
        if not history.tame[before % len(history.tame)]:
            before = t
        both = _joined(row_at(history, before), z)
        learn_regressions(state.dynamic, history, both, _joined(variances, variances))


@kernel
def _learn(state: Ensemble, x: Vector, y: float, notes: Vector) -> None:
    history, t, known = state.history, state.history.steps[0], int(notes[KNOWN])
    learn_mixer(state.mixer, notes[FORECASTS:], y, notes[:KNOWN])
    trusted = history.tame[:RECENT].sum()
    if remember(history, x, y) and t + 1 >= RECENT:  # Until then, no scale can be trusted.
        learn_regimes(state.pool, history, row_at(history, t))
    # The first rows are fitted again when one proves wild or tame after all, and once all are in.
    if t + 1 == RECENT or (t < RECENT and history.tame[:t].sum() != trusted):
        forget(state.plain)
        forget(state.dynamic)
        for s in range(t):
            _regress(state, s, s - (t - known))
    _regress(state, t, known)


@kernel
def play_ensemble(
    state: Ensemble, X: Matrix, y: Vector, notes: Matrix, first: int, stop: int, delay: int
) -> None:
    """`Model._play`, for a table of signals."""
    for t in range(first, stop):
        if t < len(y):
            _forecast(state, X[t], notes[t])
        if t >= delay and not np.isnan(y[t - delay]):
            _learn(state, X[t - delay], y[t - delay], notes[t - delay])
