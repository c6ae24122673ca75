"""Local experts. Each is fitted once, on the last rows before its birth, and never changes."""

from collections.abc import Callable

import numpy as np

from .densities import STUDENT
from .guards import beyond_rounding, student_scale
from .losses import Array, Forecast


def ridge(
    signals: Array, outcomes: Array, window: int = 30, sigma: float = 0.1, intercept: bool = False
) -> Callable[[Array], Forecast]:
    """The paper's expert: ridge regression on a window. Born before that is full, it says 0.

    Args:
        signals, outcomes, window: The past rows, and how many of the last it is fitted on.
        sigma, intercept: The penalty on the slopes, and whether there is an intercept.
    Returns: The expert, a function from a signal x to a number.
    Example:
        >>> float(ridge(np.ones((1, 1)), np.array([4.0]), window=1, sigma=1)(np.ones(1)).round(9))
        2.0
    """
    if len(outcomes) < window:
        return lambda x: 0.0
    coefficients = fit_ridge(signals[-window:], outcomes[-window:], sigma, intercept)
    return lambda x: x @ coefficients[:-1] + coefficients[-1]


def student(
    signals: Array, outcomes: Array, window: int = 30, sigma: float = 0.1, intercept: bool = False
) -> Callable[[Array], Forecast]:
    """The expert for log loss: Student's t around the `ridge` fit. Born too early, it sleeps.

    Args:
        signals, outcomes, window, sigma, intercept: As for `ridge`.
    Returns: The expert, a function from a signal x to (centre, scale, degrees of freedom).
    Example:
        >>> student(np.zeros((2, 1)), np.array([3.0, 4]), window=2)(np.ones(1)).item()
        (0.0, 5.0, 1.0)
    """
    centre = ridge(signals, outcomes, window, sigma, intercept)
    X, y = signals[-window:], outcomes[-window:]
    dof = window - X.shape[1] - intercept
    scale = student_scale(y, y - centre(X), dof) if len(y) == window else np.nan
    return lambda x: np.array((centre(x), scale, dof), STUDENT)


def fit_ridge(X: Array, y: Array, sigma: float, intercept: bool) -> Array:
    """The slopes a and then the intercept c that minimise ‖Xa + c - y‖² + σ‖a‖².

    The signals are the rows of X. For σ = 0 it is the solution with the shortest a. A stack of
    windows gives a stack of solutions.
    """
    d, rows = X.shape[-1], np.concatenate([X, y[..., None]], axis=-1)
    means = np.zeros_like(rows[..., :1, :])
    if intercept:  # Centre the columns. Starting from the first row makes a constant one exactly 0.
        origin, rows = rows[..., :1, :], rows - rows[..., :1, :]
        shift = rows.mean(axis=-2, keepdims=True)
        means, rows = origin + shift, rows - shift
        rows = rows * (beyond_rounding(rows.std(axis=-2, keepdims=True), means) > 0)
    if sigma:  # The penalty is the error on d more rows, whose outcomes are 0.
        penalty = np.broadcast_to(np.sqrt(sigma) * np.eye(d, d + 1), (*X.shape[:-2], d, d + 1))
        rows = np.concatenate([rows, penalty], axis=-2)
    rounding = np.finfo(float).eps * max(rows.shape[-2], d)
    slopes = np.linalg.pinv(rows[..., :d], rounding) @ rows[..., d:]
    offset = means[..., d:] - means[..., :d] @ slopes
    return np.concatenate([slopes, offset], axis=-2)[..., 0]
