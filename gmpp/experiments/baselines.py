"""The plain forecasters that GMPP is compared with. Each returns its forecast of every row."""

import math

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import kernel
from gmpp.kernels.exp import logsumexp
from gmpp.kernels.linear import dot
from gmpp.models.frozen import RidgeExperts
from gmpp.reference.guards import TIE


def newest_expert(
    X: Matrix, y: Vector, window: int = 30, ridge: float = 0.1, intercept: bool = False
) -> Vector:
    """The paper's newest expert alone: a rolling ridge fit, which says 0 until its window is full.

    >>> newest_expert(np.ones((4, 1)), np.array([1.0, 3, 5, 7]), window=2, ridge=0).round(9)
    array([0., 0., 2., 4.])
    """
    experts = RidgeExperts(window, window, intercept, "square", None, float(ridge))
    rows = np.array(np.column_stack([X, y]), float, order="C")
    fits = np.zeros(rows.shape)
    experts.fit(rows, 0, 0, fits)
    return np.einsum("tj,tj->t", fits[:, :-1], X) + fits[:, -1]


def forgetting_regression(X: Matrix, y: Vector, forgetting: float = 1.0, window: int = 0) -> Vector:
    """Least squares with an intercept, in which a row of age k has the weight forgetting^k.

    With a `window` and no forgetting, only the last so many rows count. There is a ridge penalty
    of 0.01, on features standardised by the rows so far.

    >>> x = np.arange(50.0)[:, None]
    >>> float(forgetting_regression(x, 3 + 2 * x[:, 0], forgetting=0.9)[-1].round())
    101.0
    """
    Z = np.column_stack([X - X[0], np.ones(len(y)), y])
    sums = Z[:, :, None] * Z[:, None, :]
    for t in range(1, len(y)):
        sums[t] += forgetting * sums[t - 1]
    if window:
        sums[window:] -= sums[:-window].copy()
    counts, moves = np.arange(1, len(y) + 1)[:, None], Z[:, :-2]
    variances = np.cumsum(moves**2, axis=0) / counts - (np.cumsum(moves, axis=0) / counts) ** 2
    penalties = np.column_stack([0.01 * variances + 1e-12, np.zeros(len(y))])
    grams = sums[:, :-1, :-1] + penalties[:, None] * np.eye(X.shape[1] + 1)
    fits = np.linalg.solve(grams, sums[:, :-1, -1:])[..., 0]
    return np.append(0.0, np.einsum("tj,tj->t", fits[:-1], Z[1:, :-1]))


def bocpd(X: Matrix, y: Vector, variance: float = 100.0, kept: int = 200) -> Vector:
    """Adams and MacKay's Bayesian online change point detection (2007), around a regression.

    Each hypothesis says at which row the present law began, and holds the Bayesian regression on
    the rows since. The prior is normal-inverse-gamma, with V = variance · I and a = b = 1. A new
    law begins after step t with probability 1/(t+1), and the `kept` likeliest hypotheses stay.

    >>> bocpd(np.ones((3, 1)), np.array([4.0, 4, 4])).round(2)[:2]
    array([0.  , 1.98])
    """
    forecasts = np.empty(len(y))
    _detect(np.array(X, float, order="C"), np.array(y, float), float(variance), kept, forecasts)
    return forecasts


@kernel
def _detect(X: Matrix, y: Vector, variance: float, kept: int, forecasts: Vector) -> None:
    d, new, hazard = X.shape[1], 0, 1.0
    chances, a, b, log_chances = np.zeros(kept), np.empty(kept), np.empty(kept), np.empty(kept)
    means, V, gain = np.empty((kept, d)), np.empty((kept, d, d)), np.empty(d)
    for t, x in enumerate(X):
        chances[new], a[new], b[new], means[new], V[new] = hazard, 1.0, 1.0, 0.0, 0.0
        for i in range(d):
            V[new, i, i] = variance

        forecasts[t] = 0.0
        for k in range(kept):
            log_chances[k] = math.log(chances[k])
            if chances[k] == 0:
                continue
            for i in range(d):
                gain[i] = dot(V[k, i], x)
            centre, spread = dot(means[k], x), 1 + dot(gain, x)
            forecasts[t] += chances[k] * centre

            # Student's t, up to a factor that all share. Then Bayes' rule for the regression.
            error, before = y[t] - centre, b[k]
            b[k] += error * error / spread / 2
            log_chances[k] += math.lgamma(a[k] + 0.5) - math.lgamma(a[k])
            log_chances[k] += a[k] * math.log(before / b[k]) - math.log(spread * b[k]) / 2
            a[k] += 0.5
            for i in range(d):
                step = gain[i] / spread
                means[k, i] += step * error
                for j in range(d):
                    V[k, i, j] -= step * gain[j]

        # The next hypothesis takes the place of the least likely.
        new, hazard = int(np.argmax(log_chances <= log_chances.min() + TIE)), 1 / (t + 2)
        log_chances[new] = -np.inf
        total = logsumexp(log_chances)
        for k in range(kept):
            chances[k] = (1 - hazard) * math.exp(log_chances[k] - total)
