"""Two other ways to find regimes, and a score for any of them. Each labels the rows of a stream.

They need the packages ruptures and statsmodels, and a stream with no blank.
"""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import comb

from gmpp.base.arrays import Integers, Matrix, Vector

_STARTS = 5  # Of the search for a Markov regression.


def pelt(X: Matrix, y: Vector, places: int = 150) -> Integers:
    """ruptures' PELT for a linear regression, which gives each segment a label of its own.

    Its penalty is Schwarz's, with the noise taken from the median of fits on short blocks. To save
    time, a long stream can break only at about so many evenly spaced `places`.
    """
    import ruptures

    Z, y = _standardised(X, y)
    rows, width = Z.shape
    blocks = np.array_split(np.arange(rows), max(rows // (4 * width + 10), 1))
    errors = [y[at] - Z[at] @ np.linalg.lstsq(Z[at], y[at])[0] for at in blocks]
    variance = max(np.median([part @ part / (len(part) - width) for part in errors]), 1e-12)
    search = ruptures.Pelt("linear", min_size=width + 4, jump=max(rows // places, 1))
    ends = search.fit_predict(np.column_stack([y, Z]), pen=(width + 2) * variance * np.log(rows))
    return np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))


def markov(X: Matrix, y: Vector, laws: int, *, own_noise: bool = True) -> Integers | None:
    """The likeliest state of statsmodels' `MarkovRegression`, which is told the number of laws.

    It is the best fit from several seeded starts, or None if every one of them fails.
    """
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    Z, y = _standardised(X, y)
    model = MarkovRegression(y, laws, trend="n", exog=Z, switching_variance=own_noise)
    rng = np.random.default_rng(0)
    best, labels = -np.inf, None
    for _ in range(_STARTS):
        start = model.start_params
        stay = np.full((laws, laws), 0.05 / laws) + 0.95 * np.eye(laws)
        start[model.parameters["regime_transition"]] = stay[:-1].ravel()
        for law in range(laws):  # Each begins as the fit of a stretch that is drawn at random.
            length = min(max(len(y) // 20, 3 * Z.shape[1]), len(y))
            at = rng.integers(len(y) - length + 1) + np.arange(length)
            start[model.parameters[law, "exog"]] = np.linalg.lstsq(Z[at], y[at])[0]
        try:
            with warnings.catch_warnings(action="ignore"):  # Of the starts that go astray.
                fit = model.fit(start, em_iter=30, maxiter=20, cov_type="none")
        except (np.linalg.LinAlgError, RuntimeError, ValueError):
            continue
        if fit.llf > best + 0.01:  # Starts that reach one optimum differ by rounding.
            best, labels = fit.llf, fit.smoothed_marginal_probabilities.argmax(axis=1)
    return labels


def _standardised(X: Matrix, y: Vector) -> tuple[Matrix, Vector]:
    """A column of ones with the features that vary, and the outcomes, all of deviation 1."""
    X = X[:, np.ptp(X, axis=0) > 0]
    Z = np.column_stack([np.ones(len(y)), (X - X.mean(axis=0)) / X.std(axis=0)])
    return Z, (y - y.mean()) / (y.std() or 1)


def rand_index(truth: ArrayLike, labels: ArrayLike) -> float:
    """The adjusted Rand index: 1 if two labellings group the rows alike, and 0 by chance.

    >>> rand_index([0, 0, 1, 1], [5, 5, 2, 2]), round(rand_index([0, 0, 1, 1], [0, 0, 1, 2]), 3)
    (1.0, 0.571)
    """
    counts = pd.crosstab(np.asarray(truth), np.asarray(labels)).to_numpy()
    together = comb(counts, 2).sum()  # The pairs of rows that both put in one group.
    in_truth, in_labels = (comb(counts.sum(axis=axis), 2).sum() for axis in (1, 0))
    if together == in_truth == in_labels:
        return 1.0
    by_chance = in_truth * in_labels / comb(counts.sum(), 2)
    return float((together - by_chance) / ((in_truth + in_labels) / 2 - by_chance))
