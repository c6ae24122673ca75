"""The standard rivals: `gmpp.reference.standard`, compiled."""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Flags, Integers, Matrix, Vector
from gmpp.base.compiling import inner, kernel
from gmpp.kernels import forgetting
from gmpp.kernels.forgetting import ROWS, Fits, new_fits, variance
from gmpp.kernels.screen import Screen, is_like_last_wild, is_rare, is_tame, learn_value, new_screen
from gmpp.reference.screen import SETTLE, STUCK
from gmpp.reference.standard import (
    KEPT,
    LEAST_SLOPE,
    MEMORIES,
    MEMORIES_WITH_PAST,
    NAMES,
    NEIGHBOURS,
    OWN_LAGS,
    OWN_PAST,
    PAST_OUTCOMES,
    UNJUDGED,
)

# Where the rivals stand among the reference's NAMES.
_LAST, _PLAIN, _WITH_PAST, _SIMILAR = 0, 1, 1 + len(MEMORIES), len(NAMES) - 1


class Standard(NamedTuple):
    """All that the standard rivals have learned."""

    learned: Integers  # One number: how many rows.
    screen: Screen
    history: Matrix  # The screened rows [signal y] as columns. They are reused in turn.
    whole: Vector  # 1 for each that the screen left as it was, and otherwise 0.
    plain: Fits  # On the signal, and whether any of it was filled in.
    with_past: Fits  # On those, and then the past.


def signal_width(features: int) -> int:
    return features or OWN_LAGS


def new_standard(features: int, kept: int = KEPT) -> Standard:
    width = signal_width(features)
    past = features + PAST_OUTCOMES if features else OWN_PAST
    return Standard(
        learned=np.zeros(1, np.int64),
        screen=new_screen(features + 1),
        history=np.zeros((width + 1, kept)),
        whole=np.zeros(kept),
        plain=new_fits(width + 1, MEMORIES),
        with_past=new_fits(width + 1 + past, MEMORIES_WITH_PAST),
    )


@inner
def _past_row(count: int, kept: int, late: int, lag: int) -> int:
    """The column of the row `lag` before the last known one's successor, or of the oldest kept."""
    return max(count - late - lag, count - kept, 0) % kept


@inner
def _read(state: Standard, x: Vector, late: int, z: Vector) -> bool:
    """Fill z with the signal, whether it was filled in, and the past. Returns if x is rare."""
    screen, history, count = state.screen, state.history, state.learned[0]
    d, width, kept = len(x), len(history) - 1, len(state.whole)
    filled_in = rare = False
    for j in range(d):
        tame = is_tame(screen, j, x[j])
        z[j] = x[j] if tame else screen.last_tame[j]
        z[width + 1 + j] = history[j, _past_row(count, kept, late, 1)] if count else z[j]
        filled_in = filled_in or not tame
        rare = rare or is_rare(screen, j, x[j])
    z[width] = filled_in
    lag = 0
    for j in range(d, len(z)):
        if not width <= j <= width + d:  # The other places are those of past outcomes.
            lag += 1
            z[j] = history[width, _past_row(count, kept, late, lag)]
    return rare or is_like_last_wild(screen, d, forgetting.forecast(state.plain, 0, z))


@inner
def _forecast_all(fits: Fits, z: Vector, rare: bool, said: Vector) -> None:
    """On a rare signal, only the longest memory is awake."""
    for k in range(len(fits.counts)):
        said[k] = np.nan if rare and k else forgetting.forecast(fits, k, z)


@inner
def _local_error(state: Standard, z: Vector, distances: Vector, nearest: Vector) -> float:
    history, whole, fits = state.history, state.whole, state.plain
    n = np.uint64(min(state.learned[0], len(whole)))
    width, slopes = len(history) - 1, fits.slopes[0]
    candidates = 0
    for s in range(n):
        distances[s] = 0.0 if whole[s] else np.inf
        candidates += whole[s] > 0
    if candidates == 0:
        return 0.0
    for j in range(width):
        relevance, value, column = 0.0, z[j], history[j]
        if variance(fits, j) > 0 and variance(fits, width + 1) > 0:
            slope = abs(slopes[j]) * np.sqrt(variance(fits, j)) / np.sqrt(variance(fits, width + 1))
            relevance = (slope + LEAST_SLOPE) / variance(fits, j)
        for s in range(n):
            distances[s] += relevance * (column[s] - value) ** 2

    # Keep the least distances in rising order. Few get past the first test.
    last = min(NEIGHBOURS, candidates // 2)
    for k in range(last + 1):
        nearest[k] = np.inf
    for s in range(n):
        if distances[s] < nearest[last]:
            k = last
            while k and nearest[k - 1] > distances[s]:
                nearest[k] = nearest[k - 1]
                k -= 1
            nearest[k] = distances[s]

    radius = (1 + 1e-5) * nearest[last] + 1e-9
    if_tame = forgetting.forecast(fits, 0, z) - slopes[width] * z[width]
    total = errors = 0.0
    for s in range(n):
        if distances[s] < radius:
            error, weight = history[width, s] - if_tame, 1 - distances[s] / radius
            for j in range(width):
                error -= slopes[j] * (history[j, s] - z[j])
            total += weight
            errors += weight * error
    return errors / total if total > 0 else 0.0


@kernel
def play(
    state: Standard,
    X: Matrix,
    y: Vector,
    first: int,
    late: int,
    forecast: bool,
    forecasts: Matrix,
    rows: Matrix,
    usual: Flags,
) -> None:
    """Learn each row, and write the reference's `Advice` from its row `first` on.

    The state changes in place, and the caller settles the screen. A row whose outcome is NaN is
    not learned. Each row is shown the past without its last `late` rows.
    """
    screen, history, plain, with_past = state.screen, state.history, state.plain, state.with_past
    d, width, most = X.shape[1], len(history) - 1, with_past.means.shape[1]
    z, move = np.empty(most - 1), np.empty(most)
    few_equations, equations = np.empty((width + 2, width + 2)), np.empty((most, most))
    kept = len(state.whole)
    distances, nearest = np.empty(kept), np.empty(NEIGHBOURS + 1)
    forecasts, rows, usual = forecasts[first:], rows[first:], usual[first:]
    for r in range(len(y)):
        count, outcome = state.learned[0], y[r]
        rare = _read(state, X[r], late, z)
        usual[r] = not (rare or z[width])
        for j in range(width):
            rows[r, j] = z[j]
        tame = is_tame(screen, d, outcome)
        rows[r, width] = outcome if tame else screen.last_tame[d]

        if forecast:
            said = forecasts[r]
            last = history[width, _past_row(count, kept, late, 1)]
            last = screen.last_wild[d] if screen.wild_rows[d] >= STUCK else last
            said[_LAST] = last if count > 0 and not rare else np.nan
            _forecast_all(plain, z, rare, said[_PLAIN:])
            _forecast_all(with_past, z, rare, said[_WITH_PAST:])
            said[_SIMILAR] = said[_PLAIN] + _local_error(state, z, distances, nearest)
        if np.isnan(outcome):
            continue

        wild, follows_wild = not tame, bool(screen.wild_rows[d] > 0)
        is_code = wild and (follows_wild or plain.counts[0, ROWS] <= UNJUDGED)
        if count and not is_code:
            for k in range(len(plain.counts)):
                forgetting.learn(plain, k, z, outcome, wild, follows_wild, move, few_equations)
            for k in range(len(with_past.counts)):
                forgetting.learn(with_past, k, z, outcome, wild, follows_wild, move, equations)
        if count and screen.quiet_rows[d] >= count - 1:  # The outcome has never moved.
            forgetting.allow_for(plain, abs(outcome - screen.last_tame[d]))
            forgetting.allow_for(with_past, abs(outcome - screen.last_tame[d]))
        state.whole[count % kept] = count > 0 and tame and not z[width]
        for j in range(width + 1):
            rows[r, j] = rows[r, j] if count or d else outcome  # The first row has no lags.
            history[j, count % kept] = rows[r, j]
        for j in range(d + 1):
            learn_value(screen, j, X[r, j] if j < d else outcome, count >= SETTLE)
        state.learned[0] = count + 1
