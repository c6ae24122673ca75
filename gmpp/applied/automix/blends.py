"""Blends: the convex combinations of the experts that have had the least loss of late.

With C the running mean of the products of the experts' errors, over about n rows, a blend's
weights b minimise b'Cb + (SHRINKAGE / n) Σ Cᵢᵢ bᵢ². Under square loss they depend on the errors
alone, not on any past forecast of ours, so a small change of the input cannot snowball.

For a quantile q, a row's pinball loss is replaced by the parabola that touches it from above where
the error is ±a. That is (error + (2q - 1) a)² / 4a plus a constant, so the same solver serves.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.compiling import allocating, inner
from gmpp.base.rounding import difference, unless_rounding
from .pinball import SQUARE
from .recent import average, new_recent, push

MEMORIES = (2.0, 4.0, 8.0, 16.0, 64.0, 512.0)  # Rows. Long ones differ little, so they are sparser.
SHRINKAGE = 4.0  # Rows' worth of belief that the experts' errors are unrelated.
MOVES = 10  # The solver starts from the last row's weights, so a few moves keep it near the best.


class Blends(NamedTuple):
    memories: Vector
    weights: Matrix  # A row for each memory.
    products: Matrix  # C, for each memory.
    seen: Integers  # The rows on which each expert was awake.
    sizes: Vector  # On recent rows, the experts' mean loss; for a quantile, our absolute error.
    moves: Vector  # One number: the most that the solver makes at a time.
    floor: Vector  # One number, which it first adds to every weight. 0 but in version 1 files.


def new_blends(experts: int, memories: tuple[float, ...] = MEMORIES) -> Blends:
    shape = len(memories), experts
    products, seen = np.zeros((*shape, experts)), np.zeros(experts, np.int64)
    solver = np.array([MOVES], float), np.zeros(1)
    return Blends(np.array(memories), np.zeros(shape), products, seen, new_recent(), *solver)


@allocating
def improve(blends: Blends, k: int, forecasts: Vector, b: Vector) -> None:
    """Move the weights b towards the best on the experts that are awake and known, if any is.

    Each move passes weight from the expert of steepest slope to the one of least, and leaves those
    two tied. Near ties go to the first expert, so that rounding does not choose the next move.
    """
    C, seen, memory, n = blends.products[k], blends.seen, blends.memories[k], len(b)
    moves, floor = blends.moves[0], blends.floor[0]
    penalty, slope, mass, usable = np.empty(n), np.empty(n), 0.0, 0

    # Scale the weights of the usable experts to sum to 1, and find the objective's slope in each.
    for i in range(n):
        penalty[i] = SHRINKAGE * C[i, i] / (seen[i] if 0 < seen[i] < memory else memory)
        if seen[i] > 0 and not np.isnan(forecasts[i]):
            b[i], slope[i], usable = b[i] + floor, 0.0, usable + 1
        else:
            b[i], slope[i] = 0.0, np.inf  # No move gives weight to an infinite slope.
        mass += b[i]
    for i in range(n):
        if slope[i] == 0:
            b[i] = b[i] / mass if mass else 1 / usable
    for j in range(0, n, 2):  # C b, two rows at a pass, which halves the stores.
        other = j + 1 if j + 1 < n else j
        first, second = b[j], b[other] if other > j else 0.0
        if first + second > 0:
            for i in range(n):
                slope[i] += first * C[j, i] + second * C[other, i]
    tie = 0.0
    for i in range(n):
        slope[i] += penalty[i] * b[i]
        tie += 1e-6 * slope[i] * b[i] if b[i] > 0 else 0.0

    for _ in range(np.int64(moves)):
        to, away, below, above = 0, 0, np.inf, -np.inf
        for i in range(n):
            giving = slope[i] if b[i] > 0 else -np.inf
            # Most experts set no record. Skipping them in one branch is much the faster way.
            if (slope[i] >= below) & (giving <= above):
                continue
            if slope[i] < below:
                to, below = i, slope[i] - tie
            if giving > above:
                away, above = i, giving + tie
        gap = slope[away] - slope[to]
        curvature = C[to, to] + C[away, away] - 2 * C[to, away] + penalty[to] + penalty[away]
        if not (gap > 100 * tie and curvature > 0):
            break
        step = min(b[away], gap / curvature)
        b[to], b[away] = b[to] + step, b[away] - step
        for i in range(n):
            slope[i] += step * (C[to, i] - C[away, i])
        slope[to] += step * penalty[to]
        slope[away] -= step * penalty[away]


@inner
def weighted_mean(weights: Vector, forecasts: Vector) -> float:
    """The mean of the experts that are awake, exact if they agree. NaN if none is."""
    origin, total, shift = np.nan, 0.0, 0.0
    for i in range(len(weights)):
        if weights[i] > total and not np.isnan(forecasts[i]):
            origin, total = forecasts[i], weights[i]
    total = size = 0.0
    for i in range(len(weights)):
        if not np.isnan(forecasts[i]):
            total += weights[i]
            shift += weights[i] * (forecasts[i] - origin)
            size += weights[i] * abs(forecasts[i])
    return unless_rounding(origin + shift / total, size / total) if total else np.nan


@inner
def error_size(blends: Blends, forecasts: Vector, y: float, own: float, quantile: float) -> float:
    """Count a row, on which the tracker forecast `own`. Returns the recent size of the errors."""
    awake, squares = 0, 0.0
    for i in range(len(forecasts)):
        if not np.isnan(forecasts[i]):
            awake, squares = awake + 1, squares + (forecasts[i] - y) * (forecasts[i] - y)
            blends.seen[i] += 1
    push(blends.sizes, squares / awake if quantile == SQUARE else abs(own - y))
    least = 1e-280 if quantile == SQUARE else 1e-100 * np.sqrt(squares) + 1e-140  # No overflow.
    return max(average(blends.sizes), least)


@inner
def _parabola(error: float, size: float, quantile: float) -> tuple[float, float]:
    """The shift of the outcome and the unit of loss, for a blend that made this error."""
    if quantile == SQUARE:
        return 0.0, size
    a = abs(error) if abs(error) > size / 2 else size / 2  # Or a lucky row would outweigh the rest.
    return (2 * quantile - 1) * a, a * size


@allocating
def add_errors(
    blends: Blends,
    k: int,
    forecasts: Vector,
    y: float,
    own: float,
    size: float,
    floor: float,
    quantile: float,
) -> None:
    """Add a row on which blend k forecast `own`. A sleeper's record stays as it is.

    Errors count in units of their recent size, so that no row can dominate for long. Each
    expert is also charged the loss `floor`, so that those which are exact tie.
    """
    C, seen, memory, n = blends.products[k], blends.seen, blends.memories[k], len(forecasts)
    shift, unit = _parabola(y - own, size, quantile)
    least = (floor if quantile == SQUARE else floor * floor) / unit
    kept, added = np.empty(n), np.empty(n)
    for i in range(n):
        share = 0.0 if np.isnan(forecasts[i]) else 1 / (seen[i] if seen[i] < memory else memory)
        kept[i] = np.sqrt(1 - share)
        added[i] = (difference(forecasts[i], y) - shift) * np.sqrt(share / unit) if share else 0.0
    for i in range(n):
        kept_i, added_i = kept[i], added[i]
        for j in range(n):  # The last term keeps clear of the subnormal numbers, which are slow.
            C[i, j] = kept_i * kept[j] * C[i, j] + (added_i * added[j] + 1e-280)
        C[i, i] += (1 - kept_i * kept_i) * least
