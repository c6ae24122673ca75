"""The member for data that switch: GMPP's pool, made to need no bounds and to react in one row.

An expert is born at each step from a recent window, and past posteriors are mixed uniformly, so
the expert of a regime that returns is recalled. The loss update is Bayes' rule for Student's t
errors of the recent size, in place of exp(-η loss).
"""

from typing import NamedTuple

import numpy as np

from gmpp.arrays import Integers, Matrix, Vector
from gmpp.auto.blends import weighted_mean
from gmpp.auto.drift import fit_scaled, linear
from gmpp.auto.history import ROWS, History, clipped, noise_share, row_at
from gmpp.auto.recent import RECENT, filled, new_recent, push, ranked
from gmpp.kernels.jit import kernel, summing_kernel
from gmpp.kernels.linear import dot
from gmpp.kernels.pool import PROBES

EXPERTS = 128
WINDOWS = 6  # Lengths that double, from the fewest rows that a fit needs.
FREEDOM = 5  # The degrees of freedom of Student's t.
_POWER = (FREEDOM + 1) // 2
RECALL = 0.01  # α, the weight that goes back to past posteriors: a switch in a hundred rows.
NOVELTY = RECALL / 2  # The newborn's weight.


class Regimes(NamedTuple):
    windows: Integers
    fits: Matrix  # A row for each expert: its slopes, then its intercept.
    births: Integers  # The step at which it first forecast. 0 for a free slot.
    weights: Vector
    past: Vector  # The sum of past posteriors.
    probes: Matrix  # Its forecasts on the last rows. The last row is the pool's own.
    losses: Vector


def new_regimes(width: int, windows: int = WINDOWS) -> Regimes:
    lengths = np.minimum((width + 2) * 2 ** np.arange(windows), ROWS)
    fits, probes = np.zeros((EXPERTS, width + 1)), np.zeros((EXPERTS + 1, PROBES))
    births, weights = np.zeros(EXPERTS, np.int64), np.zeros(EXPERTS)
    return Regimes(lengths, fits, births, weights, weights.copy(), probes, new_recent())


@kernel
def pool_forecasts(pool: Regimes, history: History, x: Vector) -> Vector:
    """Each expert's forecast, and last their weighted mean."""
    forecasts = np.empty(EXPERTS + 1)
    for i in range(EXPERTS):
        forecasts[i] = clipped(history.fences, -1, linear(pool.fits[i], x))
    forecasts[-1] = weighted_mean(pool.weights, forecasts)
    return forecasts


@kernel
def note_leaders(pool: Regimes, leaders: Vector) -> None:
    """The births of the heaviest experts, heaviest first."""
    weights = pool.weights.copy()
    for place in range(len(leaders)):
        best = weights.argmax()
        leaders[place] = pool.births[best] if weights[best] > 0 else 0
        weights[best] = 0.0


@summing_kernel
def _distance(probes: Matrix, i: int, j: int) -> float:
    total = 0.0
    for p in range(PROBES):
        total += (probes[i, p] - probes[j, p]) ** 2
    return total


@kernel
def _free_slot(pool: Regimes, t: int) -> int:
    """Merge the expert that adds least, for being light or like the rest, with its nearest.

    The young are spared until they have had a chance.
    """
    if pool.births[-1] == 0:
        return int(pool.births.argmin())
    values, distances = np.empty(EXPERTS), np.empty(EXPERTS)
    for i in range(EXPERTS):
        young = t - pool.births[i] < RECENT
        values[i] = np.inf if young else pool.weights[i] * _distance(pool.probes, i, EXPERTS)
    slot = int(values.argmin())
    for i in range(EXPERTS):
        distances[i] = np.inf if i == slot else _distance(pool.probes, i, slot)
    heir = int(distances.argmin())
    if pool.weights[slot] > pool.weights[heir]:
        slot, heir = heir, slot
    pool.weights[heir] += pool.weights[slot]
    pool.past[heir] += pool.past[slot]
    return slot


@kernel
def _fit_window(history: History, length: int, noise: float, fit: Vector) -> None:
    """Fit the tame rows among the last `length`. The newest must be one of them."""
    t, width = history.steps[0], len(fit)
    n = min(length, t)
    window, means, gram = np.empty((width, n)), np.empty(width), np.empty((width, width))
    tame = np.empty(n)
    for s in range(n):
        tame[s] = history.tame[(t - 1 - s) % ROWS]
    for i in range(width):
        origin = history.columns[i, (t - 1) % ROWS]
        for s in range(n):
            window[i, s] = history.columns[i, (t - 1 - s) % ROWS] - origin
        shift = dot(window[i], tame) / tame.sum()
        means[i] = origin + shift
        for s in range(n):
            window[i, s] = tame[s] * (window[i, s] - shift)
        for j in range(i + 1):
            gram[i, j] = dot(window[i], window[j])
    fit_scaled(gram, means, history.variances, noise, fit)


@kernel
def learn_regimes(pool: Regimes, history: History, z: Vector) -> None:
    """Weigh the experts by the newest row z of the history, and add one."""
    t, weights, size = history.steps[0], pool.weights, np.nan
    if pool.births[0]:
        forecasts = pool_forecasts(pool, history, z)
        for i in range(EXPERTS + 1):
            pool.probes[i, t % PROBES] = forecasts[i]
        push(pool.losses, (forecasts[-1] - z[-1]) ** 2)
        losses = filled(pool.losses)
        size = max(ranked(losses, len(losses) // 2), 1e-12 * losses[0], 1e-280)
        for i in range(EXPERTS):
            tail = 1 + (forecasts[i] - z[-1]) ** 2 / (FREEDOM * size)
            weights[i] /= min(tail, 1e50) ** _POWER
        total, past = weights.sum(), pool.past.sum() + 1
        for i in range(EXPERTS):
            pool.past[i] += weights[i] / total
            weights[i] = (1 - RECALL) * weights[i] / total + RECALL * pool.past[i] / past

    level = 0  # A window twice as long changes half as fast, so it takes half as many turns.
    while level < len(pool.windows) - 1 and t >> level & 1 == 0:
        level += 1
    slot = _free_slot(pool, t)
    _fit_window(history, pool.windows[level], noise_share(history, size), pool.fits[slot])
    for s in range(max(t - PROBES, 0), t):
        forecast = linear(pool.fits[slot], row_at(history, s))
        pool.probes[slot, (s + 1) % PROBES] = clipped(history.fences, -1, forecast)
    pool.births[slot], pool.past[slot], weights[slot] = t + 1, 0.0, NOVELTY
    total = weights.sum()
    for i in range(EXPERTS):
        weights[i] /= total
