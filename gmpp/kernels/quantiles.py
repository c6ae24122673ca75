"""The central interval of a mixture of Student's t densities."""

from typing import Literal

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import inner, kernel, summing_kernel
from gmpp.kernels.exp import LOG2_E, exp2, log2

EXACT_UP_TO = 512  # A larger mixture is thinned: its light parts are gathered into lumps
LUMP = 1e-4  # of this much weight, each of which goes to the part that fills it.
_NEGLIGIBLE = 1e-13  # The lump of a small mixture.
_BLOCK = 32  # Parts whose weights are summed together, so that light ones are passed quickly.
_NORMAL_PEAK = (2 * np.pi) ** -0.5

# The rows of the work array, which has a column for each part.
_WEIGHT, _CENTRE, _WIDTH, _DOF, _COSINE2, _TERM, _SUM = range(7)
WORK_ROWS = 7


@summing_kernel
def _block_weight(weights: Vector, dofs: Vector, lo: int, hi: int) -> float:
    total = 0.0
    for i in range(np.uint64(lo), np.uint64(hi)):
        total += weights[i] if dofs[i] > 0 else 0.0
    return total


@inner
def _thin(
    weights: Vector, centres: Vector, scales: Vector, dofs: Vector, mass: float, work: Matrix
) -> int:
    """Copy the parts that matter into `work`, and count them. A heavy part keeps its weight."""
    lump = mass * (LUMP if len(weights) > EXACT_UP_TO else _NEGLIGIBLE)
    count, owed = 0, lump / 2
    for lo in range(0, len(weights), _BLOCK):
        hi = min(lo + _BLOCK, len(weights))
        block = _block_weight(weights, dofs, lo, hi)
        if block < owed:
            owed -= block
            continue
        for i in range(lo, hi):
            weight = weights[i] if dofs[i] > 0 else 0.0
            if weight < lump:
                owed -= weight
                if owed > 0:
                    continue
                weight, owed = lump, owed + lump
            work[_WEIGHT, count], work[_CENTRE, count] = weight, centres[i]
            work[_WIDTH, count], work[_DOF, count] = scales[i] * np.sqrt(dofs[i]), dofs[i]
            count += 1
    return count


@summing_kernel
def _exact_distribution(work: Matrix, count: int, most_dof: float, x: float) -> tuple[float, float]:
    """The mixture's distribution function and density at x, for whole degrees of freedom.

    With tan θ = (x - centre)/width, each is a finite series in cos²θ (Abramowitz and Stegun,
    26.7.3 and 26.7.4), and the first term left out of it is the density.
    """
    parts = np.uint64(count)
    for i in range(parts):
        tangent = (x - work[_CENTRE, i]) / work[_WIDTH, i]
        work[_COSINE2, i], work[_TERM, i], work[_SUM, i] = 1 / (1 + tangent * tangent), 1.0, 0.0
    for j in range(2, int(most_dof) + 1, 2):
        if_even, if_odd = (j - 1) / j, j / (j + 1)
        for i in range(parts):
            dof, term = work[_DOF, i], work[_TERM, i]
            ratio = if_even if np.floor(dof / 2) == dof / 2 else if_odd
            work[_SUM, i] += term if j <= dof else 0.0
            work[_TERM, i] = term * work[_COSINE2, i] * ratio if j <= dof else term
    total = below = density = 0.0
    for i in range(parts):
        weight, width, dof = work[_WEIGHT, i], work[_WIDTH, i], work[_DOF, i]
        tangent = min(max((x - work[_CENTRE, i]) / width, -1e150), 1e150)
        cosine = 1 / np.sqrt(1 + tangent * tangent)
        series, edge = tangent * cosine * work[_SUM, i], dof * work[_TERM, i] * cosine / width
        if np.floor(dof / 2) == dof / 2:
            part, slope = series / 2, edge / 2
        else:
            part, slope = (np.arctan(tangent) + cosine * series) / np.pi, edge * cosine / np.pi
        total, below, density = total + weight, below + weight * part, density + weight * slope
    return 0.5 + below / total, density / total


@summing_kernel
def _near_distribution(work: Matrix, count: int, x: float) -> tuple[float, float]:
    """The same for any degrees of freedom from 4, at a cost that does not grow with them.

    Hill's transformation (Communications of the ACM 13, 1970, algorithm 395) makes each part
    normal, and the normal tail is Abramowitz and Stegun's 26.2.17. The density, which only steers
    the search, is rougher.
    """
    total = below = density = 0.0
    for i in range(np.uint64(count)):
        weight, width, dof = work[_WEIGHT, i], work[_WIDTH, i], work[_DOF, i]
        tangent = min(max((x - work[_CENTRE, i]) / width, -1e150), 1e150)
        fall = log2(1 + tangent * tangent)
        u, b = (dof - 0.5) * fall / LOG2_E, 48 * (dof - 0.5) ** 2
        v = min(u, 60.0)  # The series is not needed further out, and would turn round there.
        series = (((-0.4 * v - 3.3) * v - 24) * v - 85.5) / (0.8 * v * v + 100 + b) + v + 3
        z = (1 + series / b) * np.sqrt(u)
        k = 1 / (1 + 0.2316419 * z)
        tail = (((1.330274429 * k - 1.821255978) * k + 1.781477937) * k - 0.356563782) * k
        tail = (tail + 0.319381530) * k * exp2(-LOG2_E / 2 * z * z) * _NORMAL_PEAK
        peak = _NORMAL_PEAK * np.sqrt(dof - 0.45) / width
        total, below = total + weight, below + weight * (1 - tail if tangent > 0 else tail)
        density += weight * peak * exp2(-(dof + 1) / 2 * fall)
    return below / total, density / total


@inner
def _quantile(work: Matrix, count: int, p: float, whole: Literal[True] | None) -> float:
    """Newton's method from the heaviest part, within a bracket that is halved when it strays."""
    reach = np.tan(np.pi * abs(p - 0.5))  # In widths. No part's own quantile is further out.
    low, high, most_dof, heaviest = np.inf, -np.inf, 0.0, 0
    for i in range(count):
        low = min(low, work[_CENTRE, i] - reach * work[_WIDTH, i])
        high = max(high, work[_CENTRE, i] + reach * work[_WIDTH, i])
        most_dof = max(most_dof, work[_DOF, i])
        heaviest = i if work[_WEIGHT, i] > work[_WEIGHT, heaviest] else heaviest
    nearly_normal = 4.91 * (p**0.14 - (1 - p) ** 0.14)  # Tukey's approximation, for a start.
    x = work[_CENTRE, heaviest]
    x += 1.05 * nearly_normal * work[_WIDTH, heaviest] / np.sqrt(work[_DOF, heaviest])
    for _ in range(2000):
        if whole is None:
            below, density = _near_distribution(work, count, x)
        else:
            below, density = _exact_distribution(work, count, most_dof, x)
        low, high = (max(x, low), high) if below < p else (low, min(x, high))
        newton = x + (p - below) / density
        if low <= newton <= high and abs(p - below) < 1e-5 * min(p, 1 - p):
            return newton  # Its error is about the square of that.
        x = newton if low < newton < high else (low + high) / 2
        if not low < x < high:
            break
    return x


@kernel
def interval(
    weights: Vector,
    centres: Vector,
    scales: Vector,
    dofs: Vector,
    mass: float,
    level: float,
    work: Matrix,
    whole: Literal[True] | None,
) -> tuple[float, float]:
    """The interval of the parts with dof > 0, whose weights sum to `mass`.

    `whole` is True if every dof is a whole number of moderate size, and otherwise None. Each has a
    type of its own, so that only the distribution function that is needed is compiled.
    """
    count = _thin(weights, centres, scales, dofs, mass, work)
    lower = _quantile(work, count, (1 - level) / 2, whole)
    return lower, _quantile(work, count, (1 + level) / 2, whole)
