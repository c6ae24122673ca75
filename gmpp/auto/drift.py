"""Members for data that drift: least squares that forgets, and its errors on similar rows."""

from typing import NamedTuple

import numpy as np

from gmpp.arrays import Matrix, Vector
from gmpp.auto.history import ROWS, History, clipped, noise_share, row_at
from gmpp.auto.recent import RECENT, average, filled, flushed, new_recent, push, ranked
from gmpp.kernels.jit import kernel
from gmpp.kernels.linear import dot, solve

OUTLIER = 16.0  # A loss of over so many recent mean losses, 4 standard deviations, weighs less.
NEIGHBOURS = 16


class Regressions(NamedTuple):
    """Least-squares fits to the same rows z = [x y], each with its own memory, longest first."""

    memories: Vector
    totals: Vector  # The sum of the rows' weights.
    means: Matrix
    grams: Matrix  # The lower triangle of the sum of squares and products about the mean.
    fits: Matrix  # Slopes, then the intercept.
    losses: Vector  # Of the first fit.
    outlier: Vector  # One number.


def new_regressions(width: int, memories: tuple[float, ...]) -> Regressions:
    shape = len(memories), width + 1
    sums = np.zeros(len(memories)), np.zeros(shape), np.zeros((*shape, width + 1))
    return Regressions(
        np.array(memories), *sums, np.zeros(shape), new_recent(), np.array([OUTLIER])
    )


@kernel
def linear(fit: Vector, x: Vector) -> float:
    forecast = fit[-1]
    for j in range(len(fit) - 1):
        forecast += fit[j] * x[j]
    return forecast


@kernel
def fit_scaled(gram: Matrix, means: Vector, variances: Vector, noise: float, fit: Vector) -> None:
    """Ridge regression whose penalty needs no units. It overwrites `gram`.

    It is the Bayes estimate if, a priori, any one feature could explain the whole outcome.
    """
    d = len(fit) - 1
    for j in range(d):
        gram[j, j] += noise * variances[j] + 1e-10 * gram[j, j]
    solve(gram, fit)
    fit[d] = means[d] - dot(fit[:d], means)


@kernel
def learn_regressions(state: Regressions, history: History, z: Vector, variances: Vector) -> None:
    """Add a row to each fit, with less weight if its loss is far above the recent ones."""
    weight = 1.0
    if state.totals[0]:
        loss = (clipped(history.fences, -1, linear(state.fits[0], z)) - z[-1]) ** 2
        limit = state.outlier[0] * average(state.losses)
        if loss > limit and len(filled(state.losses)) >= RECENT // 4:
            weight = limit / loss
        push(state.losses, loss)
    noise, step = noise_share(history, average(state.losses)), np.empty(len(z))
    for k in range(len(state.memories)):
        kept, means, gram = 1 - 1 / state.memories[k], state.means[k], state.grams[k]
        state.totals[k] = kept * state.totals[k] + weight
        share = weight / state.totals[k]
        for i in range(len(z)):
            step[i] = z[i] - means[i]
            means[i] = flushed(means[i] + share * step[i])
            scaled = weight * (1 - share) * step[i]
            for j in range(i + 1):
                gram[i, j] = flushed(kept * gram[i, j] + scaled * step[j])
        fit_scaled(gram.copy(), means, variances, noise, state.fits[k])


@kernel
def forget(state: Regressions) -> None:
    """Start afresh."""
    state.totals.fill(0.0)
    state.means.fill(0.0)
    state.grams.fill(0.0)
    state.losses.fill(np.nan)


@kernel
def local_error(history: History, fit: Vector, x: Vector) -> float:
    """The mean error of a linear fit on the past rows nearest to x: what it misses of a curve.

    A standardised feature counts in the distance as much as its standardised slope.
    """
    n = min(history.steps[0], ROWS)
    distances, tame = np.empty(n), history.tame
    for s in range(n):
        distances[s] = 0.0 if tame[s] else np.inf
    for j in range(len(x)):
        if history.variances[j] > 0 and history.variances[-1] > 0:
            unit = abs(fit[j]) / np.sqrt(history.variances[j]) / np.sqrt(history.variances[-1])
            value, column = x[j], history.columns[j]
            for s in range(n):
                distances[s] += unit * (column[s] - value) ** 2
    # Weights fall to zero just past the last neighbour, so that rounding decides no tie.
    radius = 1.001 * ranked(distances, min(NEIGHBOURS, n // 2)) + 1e-9
    total = error = 0.0
    for s in range(n):
        if distances[s] < radius:
            z, weight = row_at(history, s), 1 - distances[s] / radius
            total, error = total + weight, error + weight * (z[-1] - linear(fit, z))
    return error / total if total else 0.0
