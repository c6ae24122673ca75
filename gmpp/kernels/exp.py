"""An exponential and a logarithm that vectorise. Numba's own call libm, one element at a time."""

import math

import numpy as np

from gmpp.base.arrays import Vector
from gmpp.base.compiling import kernel, summing_kernel

LOG2_E = math.log2(math.e)
UNDERFLOW = 1e-150  # A smaller sum of exponentials is redone in logarithms.

# The Chebyshev interpolant of 2^r on [-1/2, 1/2], highest power first. Relative error 2e-14.
_POLYNOMIAL = (
    1.0212097549811005e-07,
    1.3259945262689143e-06,
    1.5252640059770786e-05,
    0.00015403432339553542,
    0.001333355825801874,
    0.009618129195951041,
    0.05550410866428854,
    0.24022650695631514,
    0.6931471805599526,
    1.000000000000014,
)
# Adding this rounds to an integer n, and leaves the exponent field of 2^n in the low bits.
_ROUNDER = 1.5 * 2.0**52 + 1023

# log2((1 + s)/(1 - s))/s as a series in s², highest power first. For |s| < 0.172 it errs by 1e-15.
_SERIES = tuple(2 * LOG2_E / n for n in range(17, 0, -2))
_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ONE = int(np.float64(1).view(np.int64))
_INTEGERS = int(np.float64(2**52).view(np.int64))  # With n in its low bits, it is 2^52 + n.


@kernel
def exp2(x: float) -> float:
    """2^x for x <= 1000. Zero below 2^-700, so that products stay clear of slow subnormals."""
    rounded = x + _ROUNDER
    rest = x - (rounded - _ROUNDER)
    value = _POLYNOMIAL[0] * rest + _POLYNOMIAL[1]
    for k in range(2, len(_POLYNOMIAL), 2):  # Horner's rule in r², whose steps wait half as long.
        value = value * (rest * rest) + (_POLYNOMIAL[k] * rest + _POLYNOMIAL[k + 1])
    power = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    return value * power if x > -700.0 else 0.0


@kernel
def log2(x: float) -> float:
    """log2 x for x > 0, from x = 2^n m with m between √½ and √2."""
    bits = np.float64(x).view(np.int64)
    biased = np.uint64(bits + (_ONE - _SQRT_HALF)) >> np.uint64(52)
    n = np.int64(np.int64(biased) | _INTEGERS).view(np.float64) - (2.0**52 + 1023)
    m = np.int64(bits + _ONE - (np.int64(biased) << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    value = _SERIES[0]
    for coefficient in _SERIES[1:]:
        value = value * (s * s) + coefficient
    return n + s * value


@summing_kernel
def logsumexp(values: Vector) -> float:
    """ln Σ exp(vᵢ), without overflow."""
    top = -np.inf
    for value in values:
        top = max(top, value)
    total = 0.0
    for i in range(len(values)):
        total += exp2(LOG2_E * (values[i] - top))
    return top + np.log(total)
