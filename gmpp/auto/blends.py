"""Blends: the convex combinations of the experts that have had the least loss of late.

With C the running mean of the products of the experts' errors, over about n rows, a blend's
weights b minimise b'Cb + (SHRINKAGE / n) Σ Cᵢᵢ bᵢ². They depend on the errors alone, not on the
mixer's own past forecasts, so a small change of the input cannot snowball.
"""

from typing import NamedTuple

import numpy as np

from gmpp.arrays import Integers, Matrix, Vector
from gmpp.auto.recent import average, flushed, new_recent, push
from gmpp.kernels.jit import kernel
from gmpp.kernels.linear import dot

MEMORIES = (2.0, 4.0, 8.0, 16.0, 64.0, 512.0)  # Rows. Long ones differ little, so they are sparser.
SHRINKAGE = 4.0  # Rows' worth of belief that the experts' errors are unrelated.


class Blends(NamedTuple):
    memories: Vector
    weights: Matrix  # A row for each memory.
    products: Matrix  # C, for each memory.
    seen: Integers  # The rows on which each expert was awake.
    sizes: Vector  # The experts' mean loss on recent rows.


def new_blends(experts: int, memories: tuple[float, ...] = MEMORIES) -> Blends:
    shape = len(memories), experts
    products, seen = np.zeros((*shape, experts)), np.zeros(experts, np.int64)
    return Blends(np.array(memories), np.zeros(shape), products, seen, new_recent())


@kernel
def _improve(blends: Blends, k: int, forecasts: Vector, b: Vector) -> None:
    """Move the weights b towards the best on the experts that are awake and known, if any is.

    Each move passes weight from the expert of steepest slope to the one of least, and leaves those
    two tied. Near ties go to the first expert, so that rounding does not choose the next move.
    """
    C, seen, memory, n = blends.products[k], blends.seen, blends.memories[k], len(b)
    usable, penalty, slope = np.empty(n, np.bool_), np.empty(n), np.empty(n)
    for i in range(n):
        usable[i] = seen[i] > 0 and not np.isnan(forecasts[i])
        b[i] = b[i] + 1e-12 if usable[i] else 0.0
        penalty[i] = SHRINKAGE * C[i, i] / min(max(seen[i], 1), memory)
    total = b.sum()
    if total == 0:
        return
    for i in range(n):
        b[i] /= total
    for i in range(n):
        slope[i] = dot(C[i], b) + penalty[i] * b[i]
    tie = 1e-6 * dot(slope, b)
    for _ in range(4 * n):
        to, away, least, most = 0, 0, np.inf, -np.inf
        for i in range(n):
            if usable[i] and slope[i] < least - tie:
                to, least = i, slope[i]
            if b[i] > 0 and slope[i] > most + tie:
                away, most = i, slope[i]
        curvature = C[to, to] + C[away, away] - 2 * C[to, away] + penalty[to] + penalty[away]
        if most - least <= 100 * tie or curvature <= 0:
            break
        step = min(b[away], (most - least) / curvature)
        b[to], b[away] = b[to] + step, b[away] - step
        for i in range(n):
            slope[i] += step * (C[to, i] - C[away, i])
        slope[to] += step * penalty[to]
        slope[away] -= step * penalty[away]


@kernel
def weighted_mean(weights: Vector, forecasts: Vector) -> float:
    """The mean of the experts that are awake, exact if they agree. NaN if none is."""
    origin, total, shift = np.nan, 0.0, 0.0
    for i in range(len(weights)):
        if weights[i] > total and not np.isnan(forecasts[i]):
            origin, total = forecasts[i], weights[i]
    total = 0.0
    for i in range(len(weights)):
        if not np.isnan(forecasts[i]):
            total += weights[i]
            shift += weights[i] * (forecasts[i] - origin)
    return origin + shift / total


@kernel
def blend(blends: Blends, forecasts: Vector, out: Vector) -> None:
    """Each blend's forecast. Where some experts sleep, it is solved for the others."""
    sleepers = np.isnan(forecasts.sum())
    for k in range(len(out)):
        b = blends.weights[k]
        if sleepers:
            b = b.copy()
            _improve(blends, k, forecasts, b)
        out[k] = weighted_mean(b, forecasts)


@kernel
def learn_blends(blends: Blends, forecasts: Vector, y: float) -> None:
    """Add a row's errors, in units of their recent size, so that no row can dominate for long.

    A sleeper's own record stays as it is.
    """
    n, awake = len(forecasts), 0
    errors, kept, added = np.zeros(n), np.ones(n), np.zeros(n)
    for i in range(n):
        if not np.isnan(forecasts[i]):
            errors[i], awake = forecasts[i] - y, awake + 1
            blends.seen[i] += 1
    push(blends.sizes, dot(errors, errors) / awake)
    size = max(average(blends.sizes), 1e-280)
    for k in range(len(blends.memories)):
        for i in range(n):
            if not np.isnan(forecasts[i]):
                share = 1 / min(blends.seen[i], blends.memories[k])
                kept[i], added[i] = np.sqrt(1 - share), errors[i] * np.sqrt(share / size)
        C = blends.products[k]
        for i in range(n):
            for j in range(n):
                C[i, j] = flushed(kept[i] * kept[j] * C[i, j] + added[i] * added[j])
        _improve(blends, k, np.zeros(n), blends.weights[k])
