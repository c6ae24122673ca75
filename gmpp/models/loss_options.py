"""From the `loss` argument to a loss of `gmpp.reference`, and what each loss asks of its data."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.inputs import Columns
from gmpp.reference.losses import Brier, Log, Loss, Square

_NAMES: dict[type, str] = {Square: "square", Log: "log", Brier: "brier"}
_ROUNDING = 2e-3  # How far from 1 probabilities may sum, as they do when given to three decimals.


def substitution(
    weights: ArrayLike, forecasts: ArrayLike, bounds: tuple[float, float], eta: float
) -> float:
    """Vovk's forecast γ, whose square loss is at most the mixloss for every outcome in [a, b].

    Args:
        weights: The experts' weights, which sum to 1.
        forecasts: Their forecasts.
        bounds: (a, b), the range of the outcomes.
        eta: The learning rate η. The promise holds up to 2/(b-a)².

    Returns:
        The forecast, which lies within the range of the experts' own.

    References:
        Vovk, "Competitive On-line Statistics", 2001; V'yugin and Trunov (2023), arXiv:2310.19591.

    Example:
        >>> from gmpp import substitution
        >>> round(substitution([0.9, 0.1], [0, 1], bounds=(0, 1), eta=2), 4)
        0.1461
    """
    return Square(bounds, eta).substitute(weights, forecasts)


def name_of(loss: str | Loss) -> str | None:
    """The name of a `loss` argument, or None for a user's own."""
    return loss if isinstance(loss, str) else _NAMES.get(type(loss))


def resolve(loss: Any, bounds: Any, eta: float | None) -> tuple[str | Loss, Any, Loss]:
    """The checked `loss` and `bounds` arguments, and the loss that they and `eta` describe.

    One of the three losses that ship is kept by its name, so that it can be saved.
    """
    if type(loss) in _NAMES:
        own_bounds = getattr(loss, "bounds", bounds)
        if bounds is not None and not np.array_equal(bounds, own_bounds):
            raise ValueError(f"bounds are {bounds}, but the loss has {own_bounds}; give them once")
        loss, bounds, eta = _NAMES[type(loss)], own_bounds, loss.eta if eta is None else eta
    bounds = None if bounds is None else checks.interval("bounds", bounds)
    eta = None if eta is None else checks.positive("eta", eta)
    if not isinstance(loss, str):
        return loss, bounds, _checked_own(loss, eta)
    if loss not in _NAMES.values():
        raise ValueError(f"loss must be 'square', 'log', 'brier' or an object, not {loss!r}")
    if loss != "square":
        return loss, bounds, (Log if loss == "log" else Brier)(eta or 1.0)
    if bounds is None:
        raise TypeError("square loss needs bounds=(a, b), the range of the outcomes")
    return loss, bounds, Square(bounds, eta)


def _checked_own(loss: Any, eta: float | None) -> Loss:
    if isinstance(loss, type):
        raise TypeError(f"loss must be an instance: write {loss.__name__}(...)")
    if not (callable(loss) and hasattr(loss, "eta") and hasattr(loss, "substitute")):
        raise TypeError(
            "a loss of your own needs loss(forecasts, y), loss.eta and "
            f"loss.substitute(weights, forecasts), which {loss!r} does not all have"
        )
    if checks.positive("loss.eta", loss.eta) != (eta or loss.eta):
        raise ValueError(f"eta is {eta}, but your loss has its own, {loss.eta}; set that one")
    return loss


def eta_is_safe(loss: Loss) -> bool:
    """Whether the loss is mixable at its η. A user's own is taken at its word."""
    if type(loss) not in _NAMES:
        return True
    largest = Square(loss.bounds).eta if isinstance(loss, Square) else 1.0
    return loss.eta <= largest * (1 + 1e-12)


def probabilities(X: Matrix, columns: Columns | None = None, where: str = "X") -> Matrix:
    """Rows by experts by classes, with each expert's probabilities summing to 1 exactly."""
    missing, sums = np.isnan(X), X.sum(axis=-1)
    faults = {
        "are partly missing; a sleeper has NaN for all": missing.any(-1) & ~missing.all(-1),
        "hold a negative one": (X < 0).any(axis=-1),
        "do not sum to 1": abs(sums - 1) > _ROUNDING,
    }
    for fault, found in faults.items():
        if found.any():
            row, j = np.argwhere(found)[0]
            place = where if columns is None else f"{where}, row {row}, {columns.label(j)}"
            raise ValueError(f"{place}: the probabilities {X[row, j].tolist()} {fault}")
    return X / sums[..., None]


def check_classes(y: Vector, classes: float, advice: str = "") -> None:
    """Refuse an outcome that is no class. A missing one is another check's business."""
    if (bad := (y < 0) | (y >= classes) | (y % 1 > 0)).any():
        last = "K - 1" if classes == np.inf else classes - 1
        place = f"y, row {bad.argmax()}"
        raise ValueError(f"{place}: {y[bad][0]:g} is not a class from 0 to {last}{advice}")
