"""Whether the laws are sharp, or only steps that follow a drift.

Any drift can be cut into steps. So each switch meets a rival on the two segments beside it:
coefficients that walk at random, with noise that changes smoothly. The switch is gradual if the
rival's log loss is less than that of the two laws and the price that the switch has paid.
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
    switches = len(edges) - 2
    if switches:
        windows = list(zip(edges, edges[2:], strict=False))
        price = np.log(steps) * (1 + (len(account.laws) - 1) * coefficients / 2 / switches)
    else:
        windows = [(0, steps)]
        price = -np.log(steps) / 2  # Now it is the rival that has a number more: its pace.

    # The rival's noise and ρ go straight from the middle of one segment to that of the next.
    every = np.arange(steps)
    middles = [(start + end - 1) / 2 for start, end in pairwise(edges)]
    laws = [account.laws[k] for k in account.labels[edges[:-1]]]
    scale = np.exp(np.interp(every, middles, np.log([law.scale for law in laws])))
    rho = np.interp(every, middles, [law.rho for law in laws])
    Z = (rows.Z - rho[:, None] * rows.Z[every - 1]) / scale[:, None]
    y = (rows.y - rho * rows.y[every - 1]) / scale

    # Both sides are scored on their shocks, and neither on a wild row or the one after it.
    ordinary = ~rows.far
    losses = np.empty(steps)
    for k, law in enumerate(account.laws):
        at = np.flatnonzero(account.labels == k)
        seen = read(law, rows, at)
        ordinary[at] &= seen.ordinary > 0.5
        density = student(seen.errors - law.rho * seen.before, law.scale)
        losses[at] = -np.log(np.where(np.isin(at, edges), seen.density, density))
    scored = 1 + np.flatnonzero(ordinary[1:] & ordinary[:-1])

    verdicts = []
    for start, end in windows:
        at = scored[(start <= scored) & (scored < end)]
        first = account.laws[account.labels[start]].coefficients
        rival = _best_walk(Z[at], y[at], first) + np.log(scale[at]).sum()
        verdicts.append(bool(rival < losses[at].sum() + price))
    return verdicts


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
