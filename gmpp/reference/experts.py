"""Local experts. Each is fitted once, on the last rows before its birth, and never changes."""

from collections.abc import Callable

import numpy as np

from .densities import STUDENT
from .guards import centred, student_scale
from .losses import Array, Forecast


def ridge(
    signals: Array, outcomes: Array, window: int = 30, sigma: float = 0.1, intercept: bool = False
) -> Callable[[Array], Forecast]:
    """The paper's expert: ridge regression on a window. Born before that is full, it says 0.

    Args:
        signals: The past signals, one in a row.
        outcomes: The past outcomes.
        window: How many of the last rows it is fitted on.
        sigma: The penalty σ on the slopes.
        intercept: Whether there is an intercept. It is not penalised.

    Returns:
        The expert, a function from a signal x to a number.

    Example:
        >>> import numpy as np
        >>> from gmpp.reference import ridge
        >>> expert = ridge(np.ones((1, 1)), np.array([4.0]), window=1, sigma=1)
        >>> float(expert(np.ones(1)).round(9))
        2.0
    """
    if len(outcomes) < window:
        return lambda x: 0.0
    slopes, offset = fit_ridge(signals[-window:], outcomes[-window:], sigma, intercept)
    return lambda x: x @ slopes + offset


def fit_ridge(X: Array, y: Array, sigma: float, intercept: bool) -> tuple[Array, float]:
    """The slopes a and the intercept c that minimise ‖Xa + c - y‖² + σ‖a‖².

    Without an intercept, a = (σI + X'X)⁻¹X'y. For σ = 0 it is the solution with the shortest a.
    """
    if intercept:
        slopes, _ = fit_ridge(centred(X), centred(y), sigma, intercept=False)
        return slopes, y.mean() - X.mean(axis=0) @ slopes
    d = X.shape[1]
    if sigma > 0:  # The penalty is the squared error on d more rows, whose outcomes are 0.
        X = np.vstack([X, np.sqrt(sigma) * np.eye(d)])
        y = np.append(y, np.zeros(d))
    return np.linalg.lstsq(X, y)[0], 0.0


def student(
    signals: Array, outcomes: Array, window: int = 30, sigma: float = 0.1, intercept: bool = False
) -> Callable[[Array], Forecast]:
    """The expert for log loss: Student's t around the `ridge` fit. Born too early, it sleeps.

    Args:
        signals: The past signals, one in a row.
        outcomes: The past outcomes.
        window: How many of the last rows it is fitted on.
        sigma: The penalty σ on the slopes.
        intercept: Whether there is an intercept. It is not penalised.

    Returns:
        The expert, a function from a signal x to (centre, scale, degrees of freedom).

    Example:
        >>> import numpy as np
        >>> from gmpp.reference import student
        >>> student(np.zeros((2, 1)), np.array([3.0, 4]), window=2)(np.ones(1)).item()
        (0.0, 5.0, 1.0)
    """
    centre = ridge(signals, outcomes, window, sigma, intercept)
    X = signals[-window:]
    y = outcomes[-window:]
    dof = window - X.shape[1] - intercept
    scale = student_scale(y, y - centre(X), dof) if len(y) == window else np.nan
    return lambda x: np.array((centre(x), scale, dof), STUDENT)
