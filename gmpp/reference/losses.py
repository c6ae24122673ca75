"""Mixable losses. Each has a value, a learning rate η and a substitution.

A loss is η-mixable if, for any weights and forecasts, some forecast γ loses no more than the
mixloss g(y), or superprediction, whatever the outcome y. The substitution finds that γ.
"""

from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .densities import STUDENT, Mixture, log_density

Array: TypeAlias = NDArray[Any]
Forecast: TypeAlias = Any  # A number, probabilities or a density: each loss has its own kind.


class Loss(Protocol):
    """What the algorithms need of a loss. Yours need not inherit from this."""

    eta: float

    def __call__(self, forecasts: Forecast, y: float) -> Array:
        """The loss of one forecast, or of each in an array with the experts on its first axis."""

    def substitute(self, weights: Array, forecasts: Array) -> Forecast:
        """The forecast γ, from weights that sum to 1."""


def ln(p: ArrayLike) -> Array:
    """The logarithm, with ln 0 = -∞ and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(p, float))


def mixloss(weights: ArrayLike, losses: ArrayLike, eta: float) -> float:
    """The loss m = -ln(Σ wᵢ exp(-η lᵢ)) / η, which bounds the aggregated forecast's own.

    Args:
        weights: The experts' weights wᵢ.
        losses: Their losses lᵢ.
        eta: The learning rate η.

    Returns:
        The mixloss m.

    Example:
        >>> from gmpp import mixloss
        >>> round(mixloss([0.5, 0.5], [0, 1], eta=2), 4)
        0.2831
    """
    log_terms = ln(weights) - eta * np.asarray(losses)
    log_sum = np.logaddexp.reduce(log_terms, axis=None)
    return float(-log_sum / eta)


def square_loss(forecasts: ArrayLike, y: ArrayLike) -> Array:
    """The paper's loss λ(γ, y) = (γ - y)².

    Args:
        forecasts: A forecast γ, or an array of them.
        y: The outcome, or an array of them.

    Returns:
        The loss of each forecast.

    Example:
        >>> from gmpp import square_loss
        >>> square_loss([1, 4], 2)
        array([1., 4.])
    """
    return np.square(np.subtract(forecasts, y, dtype=float))


class Square:
    """Square loss for outcomes in the bounds (a, b). It is mixable up to η = 2/(b-a)².

    Args:
        bounds: The range (a, b) of the outcomes.
        eta: The learning rate η. The default is the largest at which the loss is mixable.

    Example:
        >>> from gmpp.reference import Square
        >>> Square((0, 2))
        Square(bounds=(0, 2), eta=0.5)
    """

    def __init__(self, bounds: tuple[float, float], eta: float | None = None) -> None:
        a, b = bounds
        self.bounds = bounds
        self.eta = 2 / (b - a) ** 2 if eta is None else eta

    def __repr__(self) -> str:
        return f"Square(bounds={self.bounds}, eta={self.eta})"

    def __call__(self, forecasts: ArrayLike, y: ArrayLike) -> Array:
        return square_loss(forecasts, y)

    def substitute(self, weights: ArrayLike, forecasts: ArrayLike) -> float:
        """The point whose loss falls equally short of the superprediction g at a and at b."""
        a, b = self.bounds
        g_a = mixloss(weights, self(forecasts, a), self.eta)
        g_b = mixloss(weights, self(forecasts, b), self.eta)
        gamma = (a + b) / 2 + (g_a - g_b) / (2 * (b - a))
        return float(np.clip(gamma, np.min(forecasts), np.max(forecasts)))  # Against rounding.


@dataclass
class Log:
    """The loss -ln γ(y), for K probabilities of the classes 0 … K-1, or for a density.

    Args:
        eta: The learning rate. The loss is mixable up to 1.

    Example:
        >>> from gmpp.reference import Log
        >>> Log()([[0.5, 0.5], [0.9, 0.1]], 1).round(3)
        array([0.693, 2.303])
    """

    eta: float = 1.0

    def __call__(self, forecasts: Forecast, y: float) -> Array:
        if isinstance(forecasts, Mixture):
            return np.negative(forecasts.log_density(y))
        f = np.asarray(forecasts)
        if f.dtype == STUDENT:
            return -log_density(y, f["centre"], f["scale"], f["dof"])
        return -ln(f[..., int(y)])

    def substitute(self, weights: ArrayLike, forecasts: ArrayLike) -> Array | Mixture:
        """The weighted mixture. With η = 1 its loss is the mixloss exactly."""
        w = np.asarray(weights)
        f = np.asarray(forecasts)
        return Mixture(w, f) if f.dtype == STUDENT else w @ f


@dataclass
class Brier:
    """The squared distance from K probabilities to the outcome's corner, such as (0, 1, 0).

    Args:
        eta: The learning rate. It is mixable up to 1 (Vovk and Zhdanov, JMLR 10, 2009).

    Example:
        >>> from gmpp.reference import Brier
        >>> Brier()([[0.5, 0.5], [1, 0]], 1)
        array([0.5, 2. ])
    """

    eta: float = 1.0

    def __call__(self, forecasts: ArrayLike, y: float) -> Array:
        f = np.asarray(forecasts)
        corner = np.arange(f.shape[-1]) == y
        return np.square(f - corner).sum(axis=-1)

    def substitute(self, weights: ArrayLike, forecasts: ArrayLike) -> Array:
        """γ(y) = max(s - g(y), 0)/2, with the level s at which these sum to 1."""
        K = np.shape(forecasts)[-1]
        g = np.array([mixloss(weights, self(forecasts, y), self.eta) for y in range(K)])
        # If just the k classes of least g had a share, s would be the kth of these levels.
        levels = (2 + np.cumsum(np.sort(g))) / np.arange(1, K + 1)
        s = levels.min()
        return np.maximum(s - g, 0) / 2
