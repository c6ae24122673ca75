"""Members for data that drift: least squares that forgets, and its errors on similar rows."""

from typing import NamedTuple

import numpy as np

from gmpp.applied.automix.recent import RECENT, average, filled, flushed, new_recent, push
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import allocating, inner
from gmpp.base.rounding import difference
from gmpp.kernels.linear import solve
from .history import clipped

OUTLIER = 16.0  # A loss of over so many recent mean losses, 4 standard deviations, weighs less.
NEIGHBOURS = 16
LEAST_NOISE = 1e-12  # Of the outcome's variance. Less would let rounding set the slopes.
LEAST_PENALTY = 1e-7  # Of a feature's sum of squares, for the same reason.
WIDE = 64  # Solving costs the cube of the features, so a fit waits a row for each so many.


class ForgettingFits(NamedTuple):
    """Least-squares fits to the same rows z = [x y], each with its own memory, longest first."""

    memories: Vector
    totals: Vector  # The sum of the rows' weights.
    means: Matrix
    grams: Matrix  # The lower triangle of the sum of squares and products about the mean.
    fits: Matrix  # Slopes, then the intercept.
    losses: Vector  # Of the first fit.
    outlier: Vector  # One number.


def new_regressions(width: int, memories: tuple[float, ...]) -> ForgettingFits:
    shape = len(memories), width + 1
    sums = np.zeros(len(memories)), np.zeros(shape), np.zeros((*shape, width + 1))
    fits, outlier = np.zeros(shape), np.array([OUTLIER])
    return ForgettingFits(np.array(memories), *sums, fits, new_recent(), outlier)


@inner
def linear(fit: Vector, x: Vector) -> float:
    d = len(fit) - 1
    forecast = fit[d]
    for j in range(d):
        forecast += fit[j] * x[j]
    return forecast


@inner
def noise_share(variance: float, loss: float) -> float:
    """The part of the outcome's variance that a typical loss leaves unexplained; 1 if unknown."""
    return max(loss / variance, LEAST_NOISE) if loss < variance else 1.0


@inner
def fit_scaled(gram: Matrix, means: Vector, variances: Vector, noise: float, fit: Vector) -> None:
    """Ridge regression whose penalty needs no units. It overwrites `gram`.

    It is the Bayes estimate if, a priori, any one feature could explain the whole outcome.
    """
    d = len(fit) - 1
    for j in range(d):
        penalty = noise * variances[j] + 1e-10 * gram[j, j]
        gram[j, j] += max(penalty, LEAST_PENALTY * gram[j, j])
        if variances[j] == 0:  # A feature that has never varied gets no slope.
            gram[j, j] = 0.0
    solve(gram, fit)
    fit[d] = 0.0
    fit[d] = means[d] - linear(fit, means)


@allocating
def learn_regressions(
    state: ForgettingFits, row: int, z: Vector, variances: Vector, low: float, high: float
) -> None:
    """Add the stream's row z to each fit, with less weight if its loss is far above recent ones.

    Forecasts are kept from `low` to `high`. A fit whose total weight is 0 starts afresh.
    """
    memories, totals, means, grams, fits, losses, outlier = state
    weight, d = 1.0, len(z) - 1
    if totals[0]:
        error = difference(clipped(linear(fits[0], z), low, high), z[d])
        limit = outlier[0] * average(losses)
        if error * error > limit and filled(losses) >= RECENT // 4:
            weight = limit / (error * error)
        push(losses, error * error)
    noise = noise_share(variances[d], average(losses))
    due = row < RECENT or row % (1 + d // WIDE) == 0
    step, copy = np.empty(d + 1), np.empty((d + 1, d + 1))
    for k in range(len(memories)):
        kept, mean, gram = 1 - 1 / memories[k] if totals[k] else 0.0, means[k], grams[k]
        totals[k] = kept * totals[k] + weight
        share = weight / totals[k]
        for i in range(d + 1):
            step[i] = z[i] - mean[i]
            mean[i] = flushed(mean[i] + share * step[i]) if kept else z[i]
            scaled = weight * (1 - share) * step[i]
            for j in range(i + 1):
                copy[i, j] = gram[i, j] = flushed(kept * gram[i, j] + scaled * step[j])
        if due:
            fit_scaled(copy, mean, variances, noise, fits[k])


@inner
def forget(totals: Vector, losses: Vector) -> None:
    """Make some regressions start afresh."""
    for k in range(len(totals)):
        totals[k] = 0.0
    for i in range(len(losses)):
        losses[i] = np.nan


@inner
def _keep_least(values: Vector, least: Vector) -> None:
    """Fill `least` with the least values, in rising order. Few values get past the first test."""
    for k in range(len(least)):
        least[k] = np.inf
    for s in range(len(values)):
        if values[s] < least[-1]:
            k = len(least) - 1
            while k and least[k - 1] > values[s]:
                least[k], k = least[k - 1], k - 1
            least[k] = values[s]


@allocating
def local_error(
    columns: Matrix, inliers: Vector, variances: Vector, fit: Vector, x: Vector
) -> float:
    """The mean error of a linear fit on the past rows nearest to x: what it misses of a curve.

    A standardised feature counts in the distance as much as its standardised slope.
    """
    n, d = len(inliers), len(x)
    distances = np.empty(n)
    for s in range(n):
        distances[s] = 0.0 if inliers[s] else np.inf
    for j in range(d):
        if variances[j] > 0 and variances[d] > 0:
            unit, value = abs(fit[j]) / np.sqrt(variances[j]) / np.sqrt(variances[d]), x[j]
            for s in range(n):
                gap = columns[j, s] - value
                distances[s] += unit * (gap * gap)
    # Weights fall to zero just past the last neighbour, so that rounding decides no tie.
    nearest = np.empty(min(NEIGHBOURS, n // 2) + 1)
    _keep_least(distances, nearest)
    radius = 1.001 * nearest[-1] + 1e-9
    total = shift = 0.0
    for s in range(n):
        if distances[s] < radius:
            error, weight = columns[d, s] - fit[d], 1 - distances[s] / radius
            for j in range(d):
                error -= fit[j] * columns[j, s]
            total, shift = total + weight, shift + weight * error
    return shift / total if total else 0.0
