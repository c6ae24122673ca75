"""The plain forecasters that GMPP is compared with. Each returns its forecast of every row."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks, inputs
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import kernel
from gmpp.base.inputs import Signals
from gmpp.kernels.exp import logsumexp
from gmpp.kernels.linear import dot
from gmpp.models.frozen import RidgeExperts
from gmpp.reference.guards import TIE


def _checked(X: Signals, y: ArrayLike) -> tuple[Matrix, Vector]:
    table, _ = inputs.signals(X, None, allow_nan=False)
    if len(table) == 0:
        raise ValueError("X has no rows")
    return table, inputs.outcomes(y, len(table))


def newest_expert(
    X: Signals, y: ArrayLike, window: int = 30, ridge: float = 0.1, intercept: bool = False
) -> Vector:
    """The paper's newest expert alone: a rolling ridge fit, which says 0 until its window is full.

    Args:
        X: The signals, as `GMPP.run` takes them.
        y: The outcomes.
        window: The rows that each fit is made on.
        ridge: The penalty on the slopes.
        intercept: Whether there is an intercept.

    Returns:
        The forecast of each row, from the rows before it.

    Example:
        >>> from gmpp.experiments import newest_expert
        >>> newest_expert([1, 1, 1, 1], [1, 3, 5, 7], window=2, ridge=0).round(9)
        array([0., 0., 2., 4.])
    """
    X, y = _checked(X, y)
    window, ridge = checks.count("window", window, 1), checks.positive("ridge", ridge, or_zero=True)
    experts = RidgeExperts(window, window, bool(intercept), "square", None, ridge)
    rows = np.ascontiguousarray(np.column_stack([X, y]))
    fits = np.zeros(rows.shape)
    experts.fit(rows, 0, 0, fits)
    return np.einsum("tj,tj->t", fits[:, :-1], X) + fits[:, -1]


def forgetting_regression(
    X: Signals, y: ArrayLike, forgetting: float = 1.0, window: int = 0
) -> Vector:
    """Least squares with an intercept, in which a row of age k has the weight forgetting^k.

    There is a ridge penalty of 0.01, on features standardised by the rows so far.

    Args:
        X: The signals, as `GMPP.run` takes them.
        y: The outcomes.
        forgetting: The rate, from 0 to 1. At 1 nothing is forgotten.
        window: If it is above 0, only so many of the last rows count.

    Returns:
        The forecast of each row, from the rows before it. The first is 0.

    Example:
        >>> import numpy as np
        >>> from gmpp.experiments import forgetting_regression
        >>> x = np.arange(50.0)
        >>> float(forgetting_regression(x, 3 + 2 * x, forgetting=0.9)[-1].round())
        101.0
    """
    X, y = _checked(X, y)
    forgetting, window = (
        checks.fraction("forgetting", forgetting),
        checks.count("window", window, 0),
    )
    Z = np.column_stack([X - X[0], np.ones(len(y)), y])
    sums = Z[:, :, None] * Z[:, None, :]
    for t in range(1, len(y)):
        sums[t] += forgetting * sums[t - 1]
    if window:
        sums[window:] -= forgetting**window * sums[:-window]
    counts, moves = np.arange(1, len(y) + 1)[:, None], Z[:, :-2]
    variances = np.cumsum(moves**2, axis=0) / counts - (np.cumsum(moves, axis=0) / counts) ** 2
    penalties = np.column_stack([0.01 * variances + 1e-12, np.zeros(len(y))])
    grams = sums[:, :-1, :-1] + penalties[:, None] * np.eye(X.shape[1] + 1)
    fits = np.linalg.solve(grams, sums[:, :-1, -1:])[..., 0]
    return np.append(0.0, np.einsum("tj,tj->t", fits[:-1], Z[1:, :-1]))


def bocpd(
    X: Signals,
    y: ArrayLike,
    variance: float = 100.0,
    kept: int = 200,
    *,
    noise: float = 1.0,
    hazard: float | None = None,
) -> Vector:
    """Bayesian online change point detection, around a regression with no intercept.

    Each hypothesis says at which row the present law began, and holds the Bayesian regression on
    the rows since. Its prior is normal-inverse-gamma. The defaults are vague, and suit outcomes
    whose noise is about 1: tune them before you compare it with another method.

    Args:
        X: The signals, as `GMPP.run` takes them.
        y: The outcomes.
        variance: The prior variance of each coefficient, over that of the noise.
        kept: So many of the likeliest hypotheses stay.
        noise: The prior's guess at the noise's standard deviation. It is worth two rows.
        hazard: The probability that a new law begins after a step. By default it is 1/(t+1) after
            step t, as GMPP's sharing rate is.

    Returns:
        The forecast of each row, from the rows before it.

    References:
        Adams and MacKay, "Bayesian Online Changepoint Detection", 2007.

    Example:
        >>> from gmpp.experiments import bocpd
        >>> bocpd([1, 1, 1], [4, 4, 4]).round(2)[:2]
        array([0.  , 1.98])
    """
    X, y = _checked(X, y)
    variance, kept = checks.positive("variance", variance), checks.count("kept", kept, 2)
    noise = checks.positive("noise", noise)
    hazards = 1 / np.arange(2.0, len(y) + 2)
    if hazard is not None:
        hazards[:] = checks.level("hazard", hazard)
    forecasts = np.empty(len(y))
    _detect(X, y / noise, variance, hazards, kept, forecasts)
    return noise * forecasts


@kernel
def _detect(
    X: Matrix, y: Vector, variance: float, hazards: Vector, kept: int, forecasts: Vector
) -> None:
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
        new, hazard = int(np.argmax(log_chances <= log_chances.min() + TIE)), hazards[t]
        log_chances[new] = -np.inf
        total = logsumexp(log_chances)
        for k in range(kept):
            chances[k] = (1 - hazard) * math.exp(log_chances[k] - total)
