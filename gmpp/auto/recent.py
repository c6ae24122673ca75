"""The last few values of a sequence. It sets every scale, so a wild value is soon wholly gone."""

import numpy as np

from gmpp.arrays import Vector
from gmpp.kernels.jit import kernel

RECENT = 32  # Enough rows to know a standard deviation to within an eighth.


def new_recent() -> Vector:
    """Newest first, with NaN for places not yet filled."""
    return np.full(RECENT, np.nan)


@kernel
def push(recent: Vector, value: float) -> None:
    for i in range(len(recent) - 1, 0, -1):
        recent[i] = recent[i - 1]
    recent[0] = value


@kernel
def filled(recent: Vector) -> Vector:
    n = len(recent)
    while n and np.isnan(recent[n - 1]):
        n -= 1
    return recent[:n]


@kernel
def average(recent: Vector) -> float:
    """The mean, or NaN if there is no value yet."""
    values = filled(recent)
    return values.sum() / len(values)


@kernel
def ranked(values: Vector, rank: int) -> float:
    """The value that has `rank` others below it. Near either end it beats `numpy.partition`."""
    sign = 1.0 if 2 * rank < len(values) else -1.0
    least = np.empty(min(rank, len(values) - 1 - rank) + 1)
    least.fill(np.inf)
    for s in range(len(values)):
        value, i = sign * values[s], len(least) - 1
        if value < least[i]:
            while i and value < least[i - 1]:
                least[i], i = least[i - 1], i - 1
            least[i] = value
    return sign * least[-1]


@kernel
def flushed(value: float) -> float:
    """Zero in place of a decaying sum that nears the subnormal numbers, which are slow."""
    return value if abs(value) > 1e-280 else 0.0
