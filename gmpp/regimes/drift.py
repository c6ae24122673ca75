"""Whether the laws are sharp, or only steps that follow a drift.

Any drift can be cut into steps. So each switch meets a rival on the two segments beside it:
coefficients that walk at random, with noise that changes smoothly. The switch is gradual if the
rival's log loss is less than that of the two laws plus the price that the switch has paid. A leap
of the noise fits only a little better than a smooth change, so there the price is left out.
"""

from itertools import pairwise

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import kernel
from gmpp.regimes.law import DOF, PEAK, read, student
from gmpp.regimes.rows import Rows
from gmpp.regimes.search import Account

PACES = 10.0 ** np.arange(-7, 2)  # The variances of a step of the walk, over that of the noise.


def wanders(account: Account) -> bool:
    """Whether the errors carry over so far that they could be a random walk.

    For one of T rows, T(1 - ρ) is seldom over 25 (Dickey and Fuller, 1979).
    """
    return bool(account.rho > np.clip(1 - 25 / len(account.labels), 0.8, 0.99))


def drifting(rows: Rows, account: Account) -> list[bool]:
    """Whether each switch is gradual; or if there is none, whether the one law drifts."""
    steps, coefficients = rows.Z.shape
    edges = account.edges
    one_number = np.log(steps) / 2
    switches = len(edges) - 2
    if switches:
        windows = list(zip(edges, edges[2:], strict=False))
        price = one_number * (2 + (len(account.laws) - 1) * coefficients / switches)
    else:
        windows = [(0, steps)]
        price = -one_number  # Now it is the rival that has a number more: its pace.

    scale, rho = _smooth_noise(account)
    Z = (rows.Z - rho[:, None] * np.roll(rows.Z, 1, axis=0)) / scale[:, None]
    y = (rows.y - rho * np.roll(rows.y, 1)) / scale

    ordinary = ~rows.far
    own_losses, smooth_losses = np.empty(steps), np.empty(steps)
    for k, law in enumerate(account.laws):
        at = np.flatnonzero(account.labels == k)
        seen = read(law, rows, at)
        ordinary[at] &= seen.ordinary > 0.5
        own = student(seen.errors - law.rho * seen.before, law.scale)
        smooth = student(seen.errors - rho[at] * seen.before, scale[at])
        is_first = np.isin(at, edges)  # The row before is another law's, so the error is fresh.
        own_losses[at] = -np.log(np.where(is_first, seen.density, own))
        smooth_losses[at] = -np.log(np.where(is_first, seen.density, smooth))
    scored = 1 + np.flatnonzero(ordinary[1:] & ordinary[:-1])  # No wild row, nor the one after it.

    verdicts = []
    for start, end in windows:
        at = scored[(start <= scored) & (scored < end)]
        first = account.laws[account.labels[start]].coefficients
        loss = own_losses[at].sum()
        rival = _best_walk(Z[at], y[at], first) + np.log(scale[at]).sum()
        noise_leaps = smooth_losses[at].sum() > loss + one_number
        verdicts.append(bool(rival < loss + (0 if noise_leaps else price)))
    return verdicts


def _smooth_noise(account: Account) -> tuple[Vector, Vector]:
    """A scale and a ρ for each row, which go straight from one segment's middle to the next's."""
    every = np.arange(len(account.labels))
    middles = [(start + end - 1) / 2 for start, end in pairwise(account.edges)]
    laws = [account.laws[k] for k in account.labels[account.edges[:-1]]]
    scale = np.exp(np.interp(every, middles, np.log([law.scale for law in laws])))
    return scale, np.interp(every, middles, [law.rho for law in laws])


def _best_walk(Z: Matrix, y: Vector, first: Vector) -> float:
    """The least loss at any pace, when all coefficients walk, or the intercept alone."""
    all_walk = len(y) / (1 + np.square(Z).sum(axis=0))
    one_walks = all_walk * (np.arange(len(first)) == 0)
    walks = [pace * variances for pace in PACES for variances in (all_walk, one_walks)]
    return min(walking_loss(Z, y, first, variances) for variances in walks)


@kernel
def walking_loss(Z: Matrix, y: Vector, first: Vector, variances: Vector) -> float:
    """The log loss of Kalman's filter, for coefficients that start at `first` and take steps of
    these variances. The noise is Student's t of scale 1, so a large error teaches less."""
    width = len(first)
    mean = first.copy()
    covariance = np.zeros((width, width))
    gain = np.zeros(width)
    loss = 0.0
    for t in range(len(y)):
        error, doubt = y[t], 0.0  # The doubt is the variance of the forecast itself.
        for i in range(width):
            covariance[i, i] += variances[i]
            gain[i] = 0
            for j in range(width):
                gain[i] += covariance[i, j] * Z[t, j]
            error -= mean[i] * Z[t, i]
            doubt += gain[i] * Z[t, i]
        surprise = error**2 / (1 + doubt)
        loss += (DOF + 1) / 2 * np.log1p(surprise / DOF) + np.log1p(doubt) / 2 - np.log(PEAK)

        variance = doubt + (DOF + surprise) / (DOF + 1)
        for i in range(width):
            mean[i] += gain[i] * error / variance
            for j in range(width):
                covariance[i, j] -= gain[i] * gain[j] / variance
    return loss
