"""The two losses under which forecasts are combined."""

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base.arrays import Vector
from gmpp.base.compiling import inner
from gmpp.reference.guards import LEAST_RELATIVE_SCALE

SQUARE = 0.0  # In compiled code, the quantile that stands for square loss.
NEGLIGIBLE = 1e-6  # An error of this part of the outcome's movement is as good as none.


def losses(forecasts: ArrayLike, y: ArrayLike, quantile: float | None = None) -> Vector:
    """Square loss, or the pinball loss of a quantile, which is least at that quantile of y.

    >>> losses([8, 12], 10), losses([8, 12], 10, quantile=0.9)
    (array([4., 4.]), array([1.8, 0.2]))
    """
    errors = np.subtract(y, forecasts, dtype=float)
    return errors**2 if quantile is None else errors * (quantile - (errors < 0))


@inner
def loss(error: float, quantile: float) -> float:
    """One of `losses`, from the outcome less the forecast."""
    if quantile == SQUARE:
        return error * error
    return error * (quantile - 1 if error < 0 else quantile)


@inner
def least_loss(y: float, last: float, quantile: float) -> float:
    """The least loss that sets a scale, for an outcome and the one before it.

    Weights depend on ratios of losses, so a smaller one would magnify rounding.
    """
    error = max(LEAST_RELATIVE_SCALE * abs(y), NEGLIGIBLE * abs(y - last))
    return error * error if quantile == SQUARE else error
