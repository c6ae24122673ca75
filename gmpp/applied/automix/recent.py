"""The last few values of a sequence. It sets every scale, so an outlier is soon wholly gone."""

import numpy as np

from gmpp.base.arrays import Vector
from gmpp.base.compiling import inner

RECENT = 32  # Enough rows to know a standard deviation to within an eighth.
_PRIME = 2654435761  # Its multiples reach every place in any shorter array.


def new_recent() -> Vector:
    """Newest first, with NaN for places not yet filled."""
    return np.full(RECENT, np.nan)


@inner
def push(recent: Vector, value: float) -> None:
    for i in range(len(recent) - 1, 0, -1):
        recent[i] = recent[i - 1]
    recent[0] = value


@inner
def filled(recent: Vector) -> int:
    """The number of values."""
    n = len(recent)
    while n and np.isnan(recent[n - 1]):
        n -= 1
    return n


@inner
def total(values: Vector) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@inner
def average(recent: Vector) -> float:
    """The mean, or NaN if there is no value yet."""
    n = filled(recent)
    return total(recent[:n]) / n if n else np.nan


@inner
def trimmed_mean(recent: Vector) -> float:
    """The mean of values that are not negative, without the largest if there are two or more."""
    n, rest, largest = filled(recent), 0.0, 0.0
    for i in range(n):
        rest, largest = rest + min(recent[i], largest), max(recent[i], largest)
    return rest / (n - 1) if n > 1 else largest


@inner
def order_statistic(values: Vector, rank: int) -> float:
    """The value that has `rank` others below it.

    Each value that could still be it is ranked by counting, which is quick and needs no copy.
    They are tried in a scattered order, so about 2 ln n are, even if the values come sorted.
    """
    n, place, low, high = len(values), 0, -np.inf, np.inf
    stride = _PRIME % n
    for _ in range(n):
        place += stride if place + stride < n else stride - n
        value = values[place]
        if low < value < high:
            below = equal = 0
            for s in range(n):
                below, equal = below + (values[s] < value), equal + (values[s] == value)
            if below > rank:
                high = value
            elif below + equal <= rank:
                low = value
            else:
                return value
    return np.inf
