"""A stream's complete rows in standard units, so that no result depends on the user's."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from gmpp.base.arrays import Flags, Matrix, Vector

NEIGHBOURS = 11  # The rows that a cell is compared with. A run of up to five can be far.
FAR = 10.001  # In usual deviations. Whole numbers would tie with 10, and rounding would decide.
LEAST_SCALE, LARGEST = 1e-6, 1e20  # In standard units. They keep every density above zero.


class Rows(NamedTuple):
    Z: Matrix  # A column of ones, and the features.
    y: Vector
    far: Flags  # Whether a cell is far from its neighbours. Such a row has no say in the labels.
    least_scale: float  # The least noise that a law may claim.
    origin: Vector  # Of the features and, last, the outcome.
    unit: Vector


def standardise(table: Matrix) -> Rows:
    """The last column of the table is the outcome."""
    origin = np.quantile(table, 0.5, axis=0, method="lower")
    unit = np.array([_usual(column) for column in np.abs(table - origin).T])
    table = np.clip(table - origin, -LARGEST * unit, LARGEST * unit) / unit

    deviations = np.abs(table - _running_median(table))
    far = np.any(deviations > FAR * np.maximum(_running_median(deviations), 1), axis=1)
    Z, y = np.column_stack([np.ones(len(table)), table[:, :-1]]), table[:, -1]
    return Rows(Z, y, far, _least_scale(y[~far]), origin, unit)


def _usual(deviations: Vector) -> float:
    """A column's unit. Wild cells do not move it, and a rare flag has one."""
    return np.quantile(deviations[deviations > 0], 0.75) if deviations.any() else 1.0


def _running_median(table: Matrix) -> Matrix:
    return median_filter(table, (NEIGHBOURS, 1), mode="mirror")


def _least_scale(y: Vector) -> float:
    """Where outcomes often repeat, as counts do, a run of equal ones is chance and no exact law."""
    moves = np.abs(np.diff(y))
    return max(2 * np.mean(moves == 0) * moves.mean(), LEAST_SCALE)
