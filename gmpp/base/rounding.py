"""Comparisons whose result does not turn on rounding. They serve arrays and compiled code alike."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base.compiling import inner
from gmpp.reference.guards import ROUNDING, TIE


@inner
def unless_rounding(value: Any, size: Any) -> Any:
    """A value that was worked out from numbers of some size, or 0 if it may be their rounding."""
    return value * (abs(value) > ROUNDING * abs(size))


@inner
def difference(a: Any, b: Any) -> Any:
    """a − b, or 0 if they are the same number but for rounding.

    >>> difference(0.1 + 0.2, 0.3), difference(0.5, 0.25)
    (0.0, 0.25)
    """
    return unless_rounding(a - b, b)


@inner
def exceeds(a: Any, b: Any) -> Any:
    """Whether a is above b by more than a tie. b may be infinite only if it is positive.

    >>> exceeds(0.1 + 0.2, 0.3), exceeds(0.31, 0.3)
    (False, True)
    """
    return a > b + TIE * abs(b)


def first_least(values: ArrayLike) -> Any:
    """The place of the least value along the last axis. Of several that tie, it is the first.

    >>> int(first_least([0.5, 0.1 + 0.2, 0.3]))
    1
    """
    values = np.asarray(values, dtype=float)
    least = values.min(axis=-1, keepdims=True)
    limit = least * (1 + np.copysign(TIE, least))
    return (values <= limit).argmax(axis=-1)
