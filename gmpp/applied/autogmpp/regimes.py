"""The member for data that switch: GMPP's pool, made to need no bounds and to react in one row.

An expert is born at each step from a recent window, and past posteriors are mixed uniformly, so
the expert of a regime that returns is recalled. The loss update is Bayes' rule for Student's t
errors of the recent size, in place of exp(-η loss).
"""

from typing import NamedTuple

import numpy as np

from gmpp.applied.automix.blends import weighted_mean
from gmpp.applied.automix.recent import RECENT, filled, new_recent, order_statistic, push, total
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.compiling import allocating, inner, summing_kernel
from gmpp.base.rounding import exceeds
from gmpp.kernels.linear import dot
from gmpp.reference.cap import PROBES
from gmpp.reference.guards import TIE
from .drift import LEAST_NOISE, linear
from .history import ROWS, clipped

EXPERTS = 128
WINDOWS = 6  # Lengths that double, from the fewest rows that a fit needs.
FREEDOM = 5  # The degrees of freedom of Student's t.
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


@inner
def pool_forecasts(
    fits: Matrix, weights: Vector, x: Vector, low: float, high: float, out: Vector
) -> None:
    """Each expert's forecast, kept from `low` to `high`, and last their weighted mean."""
    for i in range(EXPERTS):
        out[i] = clipped(linear(fits[i], x), low, high)
    out[EXPERTS] = weighted_mean(weights, out)


@inner
def weigh_experts(pool: Regimes, t: int, forecasts: Vector, y: float, variance: float) -> float:
    """Learn the outcome of step t from `pool_forecasts`. Returns the typical loss.

    `variance` is that of the outcomes.
    """
    _, _, _, weights, past, probes, losses = pool
    for i in range(len(forecasts)):
        probes[i, t % PROBES] = forecasts[i]
    push(losses, (forecasts[EXPERTS] - y) * (forecasts[EXPERTS] - y))
    n = filled(losses)
    least = max(LEAST_NOISE * max(variance, losses[0]), (TIE * y) ** 2, 1e-280)
    size = max(order_statistic(losses[:n], n // 2), least)
    mass, past_mass = 0.0, 1.0
    for i in range(len(weights)):
        tail = min(1 + (forecasts[i] - y) * (forecasts[i] - y) / (FREEDOM * size), 1e50)
        weights[i] /= tail * tail * tail  # The power is (FREEDOM + 1) / 2.
        mass, past_mass = mass + weights[i], past_mass + past[i]
    for i in range(len(weights)):
        past[i] += weights[i] / mass
        weights[i] = (1 - RECALL) * weights[i] / mass + RECALL * past[i] / past_mass
    return size


@summing_kernel
def _distance(probes: Matrix, i: int, j: int) -> float:
    squares = 0.0
    for p in range(PROBES):
        squares += (probes[i, p] - probes[j, p]) * (probes[i, p] - probes[j, p])
    return squares


@inner
def free_slot(pool: Regimes, t: int, variance: float) -> int:
    """Merge the expert that adds least, for being light or like the rest, with its nearest.

    The young are spared until they have had a chance. Ties go to the first slot. A small
    distance is added to every one, so that experts which differ only by rounding tie.
    """
    _, _, births, weights, past, probes, _ = pool
    near = max(LEAST_NOISE * variance, (TIE * probes[-1, t % PROBES]) ** 2)
    n, slot, least = len(births), 0, np.inf
    for i in range(n):
        value = weights[i] * (near + _distance(probes, i, n)) if births[i] else -1.0
        if exceeds(least, value) and t - births[i] >= RECENT:
            slot, least = i, value
    if births[slot] == 0:
        return slot
    kept, nearest = 0, np.inf
    for i in range(n):
        distance = near + _distance(probes, i, slot)
        if exceeds(nearest, distance) and i != slot:
            kept, nearest = i, distance
    if exceeds(weights[slot], weights[kept]):
        slot, kept = kept, slot
    weights[kept] += weights[slot]
    past[kept] += past[slot]
    return slot


@allocating
def window_sums(
    columns: Matrix, inliers: Vector, windows: Integers, t: int, means: Vector, gram: Matrix
) -> None:
    """The means and products of the inliers in the window of step t, whose newest row is one."""
    level = 0  # A window twice as long changes half as fast, so it takes half as many turns.
    while level < len(windows) - 1 and t >> level & 1 == 0:
        level += 1
    n = min(windows[level], t)
    window = np.empty((len(means), n))
    for i in range(len(means)):
        origin, count, shift = columns[i, (t - 1) % ROWS], 0.0, 0.0
        for s in range(n):
            place = (t - 1 - s) % ROWS
            window[i, s] = columns[i, place] - origin
            count, shift = count + inliers[place], shift + inliers[place] * window[i, s]
        means[i] = origin + shift / count
        for s in range(n):
            window[i, s] = inliers[(t - 1 - s) % ROWS] * (window[i, s] - shift / count)
        for j in range(i + 1):
            gram[i, j] = dot(window[i], window[j])


@inner
def admit(pool: Regimes, slot: int, t: int, columns: Matrix, low: float, high: float) -> None:
    """Give the expert that has just been fitted its probes and its weight."""
    _, fits, births, weights, past, probes, _ = pool
    for s in range(t - PROBES, t):
        forecast = linear(fits[slot], columns[:, s % ROWS])
        probes[slot, (s + 1) % PROBES] = clipped(forecast, low, high)
    births[slot], past[slot], weights[slot] = t + 1, 0.0, NOVELTY
    mass = total(weights)
    for i in range(len(weights)):
        weights[i] /= mass
