"""Guards that the paper does not have: against rounding, and against wild outcomes."""

import numpy as np

from .densities import Reals
from .losses import Array

TIE = 1e-10  # Two results that differ by less than this part of their size count as equal.
ROUNDING = 1e-13  # Data that vary by less than this part of their size count as constant.
TINY = 1e-200  # It stands in for 0 where GMPP needs a positive mass or rate.
LEAST_RELATIVE_SCALE = 1e-10  # Of the largest outcome in the window. Smaller errors are rounding.
LEAST_SCALE = 1e-150  # A smaller one could not be squared.
WILD = 10.0  # An outcome is wild if it lies so many times the others' range outside them.
ENOUGH_ROWS = 10  # Fewer outcomes may cluster by chance, so among them the limit is wider.


def beyond_rounding(spread: Reals, size: Reals) -> Array:
    """The spread of some values of a given size, or 0 where rounding could explain it."""
    return np.where(np.abs(spread) > ROUNDING * np.abs(size), spread, 0.0)


def centred(rows: Array) -> Array:
    """Each column less its mean. A column that is constant but for rounding becomes exactly 0."""
    moves = rows - rows[0]
    moves = moves - moves.mean(axis=0)
    varies = beyond_rounding(moves.std(axis=0), rows.mean(axis=0)) > 0
    return moves * varies


def first_greatest(weights: Array) -> int:
    """The place of the greatest weight. Of several that tie, it is the first."""
    return int(np.argmax(weights * (1 + TIE) >= weights.max()))


def has_wild(y: Array) -> bool:
    """Whether the least or the greatest outcome lies far outside the range of the others."""
    if len(y) < 3:
        return False
    limit = (1 + TIE) * WILD ** max(1, ENOUGH_ROWS / (len(y) - 2))
    for ordered in np.sort(y), np.sort(-y):
        extreme = ordered[0]
        others = ordered[1:]
        spread = beyond_rounding(np.ptp(others), others[0]) or abs(others[0])
        if spread > 0 and others[0] - extreme > limit * spread:
            return True
    return False


def student_scale(y: Array, errors: Array, dof: int) -> float:
    """The scale of a fit's errors. NaN if no row is spare, every outcome is 0, or one is wild."""
    if dof < 1 or has_wild(y):
        return np.nan
    scale = np.sqrt(errors @ errors / dof)
    scale = max(scale, LEAST_RELATIVE_SCALE * abs(y).max())
    return scale if scale > LEAST_SCALE else np.nan
