"""Least squares that forgets: `gmpp.reference.standard.Forgetting`, compiled."""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import inner
from gmpp.kernels.linear import solve
from gmpp.reference.guards import LEAST_RELATIVE_SCALE, ROUNDING
from gmpp.reference.standard import ERROR_RATE, LEAST_PENALTY, STEP, SURPRISE, UNJUDGED, is_due

inner(is_due)

MEMORY, ROWS, TOTAL, LEVEL_TOTAL, USUAL_ERROR, SURPRISES = range(6)  # The columns of `counts`.
_NEGLIGIBLE = 1e-280  # A sum that has decayed to this is 0, since subnormal numbers are slow.


class Fits(NamedTuple):
    """Fits to the same rows [z y], each with its own memory, the longest first."""

    counts: Matrix
    means: Matrix
    grams: Matrix  # For each fit, the lower triangle of the sum of products about the mean.
    slopes: Matrix


def new_fits(width: int, memories: tuple[float, ...]) -> Fits:
    fits = len(memories)
    counts = np.zeros((fits, 6))
    counts[:, MEMORY] = memories
    grams = np.zeros((fits, width + 1, width + 1))
    return Fits(counts, np.zeros((fits, width + 1)), grams, np.zeros((fits, width)))


@inner
def forecast(fits: Fits, k: int, z: Vector) -> float:
    """That of fit k, from the first values of z."""
    mean, slopes = fits.means[k], fits.slopes[k]
    total = 0.0
    for j in range(len(slopes)):
        total += slopes[j] * (z[j] - mean[j])
    return mean[-1] + total if fits.counts[k, ROWS] else np.nan


@inner
def variance(fits: Fits, j: int) -> float:
    return fits.grams[0, j, j] / fits.counts[0, TOTAL]


@inner
def allow_for(fits: Fits, move: float) -> None:
    for k in range(len(fits.counts)):
        fits.counts[k, USUAL_ERROR] = max(fits.counts[k, USUAL_ERROR], move / (2 * SURPRISE))


@inner
def _judge(counts: Vector, said: float, y: float) -> float:
    error = abs(y - said)
    limit = SURPRISE * max(counts[USUAL_ERROR], LEAST_RELATIVE_SCALE * abs(said))
    is_surprise = counts[ROWS] > UNJUDGED and 0 < limit < error
    counts[SURPRISES] = counts[SURPRISES] + 1 if is_surprise else 0.0
    counted = min(error, 2 * limit) if is_surprise else error
    counts[USUAL_ERROR] += max(ERROR_RATE, 1 / counts[ROWS]) * (counted - counts[USUAL_ERROR])
    return max(limit / error, 1e-20) ** 4 if is_surprise else 1.0


@inner
def learn(
    fits: Fits,
    k: int,
    z: Vector,
    y: float,
    is_wild: bool,
    is_made_up: bool,
    move: Vector,
    equations: Matrix,
) -> None:
    """Teach fit k a row. The last two arguments are room to work."""
    counts, mean, gram, d = fits.counts[k], fits.means[k], fits.grams[k], fits.slopes.shape[1]
    if is_wild:
        counts[SURPRISES] = 0.0
    weight = _judge(counts, forecast(fits, k, z), y) if counts[ROWS] else 1.0
    if counts[ROWS] == 0 or counts[SURPRISES] == STEP:
        for j in range(d):
            mean[j] = z[j]
        mean[d], counts[LEVEL_TOTAL], counts[SURPRISES] = y, 1.0, 0.0
        counts[TOTAL] = max(counts[TOTAL], 1.0)
        counts[ROWS] += 1
        return
    if is_made_up:
        return

    kept = 1 - 1 / counts[MEMORY]
    counts[ROWS] += 1
    counts[TOTAL] = kept * counts[TOTAL] + weight
    counts[LEVEL_TOTAL] = kept * counts[LEVEL_TOTAL] + weight
    share = weight / counts[LEVEL_TOTAL]
    for i in range(d + 1):
        value = z[i] if i < d else y
        move[i] = value - mean[i] if abs(value - mean[i]) > ROUNDING * abs(value) + 1e-140 else 0.0
        mean[i] += share * move[i]
        scaled = weight * (1 - share) * move[i]
        for j in range(np.uint64(i + 1)):
            product = kept * gram[i, j] + scaled * move[j]
            gram[i, j] = product if abs(product) > _NEGLIGIBLE else 0.0

    if is_due(counts[ROWS], counts[MEMORY], d):
        for i in range(d + 1):
            for j in range(np.uint64(i + 1)):
                equations[i, j] = gram[i, j]
        noise = np.pi / 2 * counts[USUAL_ERROR] ** 2
        unexplained = noise / variance(fits, d) if noise < variance(fits, d) else 1.0
        for j in range(d):
            equations[j, j] += unexplained * variance(fits, j) + LEAST_PENALTY * gram[j, j]
        solve(equations, fits.slopes[k])
