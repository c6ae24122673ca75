"""Many Bayesian regressions at once: `gmpp.reference.learning.Regression`, compiled.

Each is a column of a matrix, so that every loop runs over the experts and uses vector instructions.
The matrix V of the reference is kept as U D U', with D diagonal and U upper triangular with ones on
its diagonal. Bierman's update of those factors keeps V positive whatever the rounding, which the
plain update does not after an exact fit or a million collinear rows.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Slots, Vector
from gmpp.base.compiling import inner, kernel
from gmpp.kernels.exp import LOG2_E, log2
from gmpp.kernels.students import DOF, PEAK, SCALE
from gmpp.reference.guards import ROUNDING
from gmpp.reference.learning import LARGEST_ERROR, PRIOR_ROWS

_FARTHEST = 1e30  # A feature counts as at most so many units from its origin, against overflow.


class Regressions(NamedTuple):
    """Views of the rows of a pool's experts. The first four have a row for each of [x y]."""

    means: Matrix  # The slopes, and then the intercept.
    origins: Matrix
    units: Matrix
    diagonal: Matrix  # D.
    upper: Matrix  # U above its diagonal, column by column.
    noises: Vector
    dofs: Vector  # 0 for a sleeper.


class Workspace(NamedTuple):
    """What `forecast` finds out about a signal, and `learn` goes on from."""

    centres: Vector
    densities: Matrix  # The rows SCALE, DOF and PEAK.
    projections: Matrix  # U'z.
    gains: Matrix  # The features' units after `forecast`, and V z after `learn`.
    spare: Matrix  # Three rows to work in.
    weights: Vector  # With which each expert is to learn the outcome.


def size(features: int) -> int:
    """The numbers that make up one expert."""
    return 4 * (features + 1) + features * (features + 1) // 2 + 2


def views(experts: Matrix, features: int) -> Regressions:
    p = features + 1
    means, origins, units = experts[:p], experts[p : 2 * p], experts[2 * p : 3 * p]
    diagonal, upper = experts[3 * p : 4 * p], experts[4 * p : -2]
    return Regressions(means, origins, units, diagonal, upper, experts[-2], experts[-1])


def workspace(features: int, slots: int) -> Workspace:
    p = features + 1
    rows = np.zeros((8 + 2 * p, slots))
    return Workspace(rows[0], rows[1:4], rows[8 : 8 + p], rows[8 + p :], rows[4:7], rows[7])


@inner
def start(
    experts: Regressions, slot: int, origin: Vector, unit: Vector, noise: float, intercept: bool
) -> None:
    """Put a regression that has seen no row in a slot. If the outcome has no unit, it sleeps."""
    d, halves = len(origin) - 1, 2.0 if intercept else 1.0
    for j in range(d + 1):
        variance = 1 / d if j < d else halves - 1
        experts.means[j, slot], experts.diagonal[j, slot] = 0.0, variance / halves / noise
        experts.origins[j, slot], experts.units[j, slot] = origin[j], unit[j]
    for k in range(len(experts.upper)):
        experts.upper[k, slot] = 0.0
    experts.noises[slot], experts.dofs[slot] = noise, PRIOR_ROWS if unit[d] > 0 else 0.0


@kernel
def log2_peak(dof: float) -> float:
    """log2 of the density of Student's t at its centre, for the scale 1.

    It needs ln Γ(x + ½) - ln Γ(x) at x = dof/2. The asymptotic series serves at x + 8.
    """
    x, above, below = dof / 2, 1.0, 1.0
    for _ in range(8):
        above, below, x = above * x, below * (x + 0.5), x + 1
    u = 1 / (x * x)
    series = (-1 / 8 + u * (1 / 192 + u * (-1 / 640 + u * (17 / 14336 - u * 31 / 18432)))) / x
    return log2((above / below) ** 2 * x / (np.pi * dof)) / 2 + LOG2_E * series


@kernel
def forecast(experts: Regressions, span: Slots, x: Vector, work: Workspace) -> None:
    """The density that each slot of a span gives."""
    means, origins, units, diagonal, upper, noises, dofs = experts
    centres, densities, projections, gains, spare, _ = work
    d, lo, hi, leverages = len(x), np.uint64(span[0]), np.uint64(span[1]), spare[0]
    for i in range(lo, hi):
        projections[d, i], centres[i], leverages[i] = 1.0, means[d, i], 0.0
    for j in range(d):  # Standardise: z = (x - origin)/unit.
        value, z, origin, slope = x[j], projections[j], origins[j], means[j]
        known, unit = units[j], gains[j]  # A first move gives a unit, which `learn` then keeps.
        for i in range(lo, hi):
            move = value - origin[i]
            move = move if abs(move) > ROUNDING * abs(value) else 0.0
            unit[i] = known[i] if known[i] > 0 else abs(move)
            z[i] = min(max(move / unit[i], -_FARTHEST), _FARTHEST) if move != 0 else 0.0
            centres[i] += slope[i] * z[i]
    for j in range(d, -1, -1):  # Turn z into U'z, from its end, and sum z'V z.
        projection, variance = projections[j], diagonal[j]
        for k in range(j):
            factor, z = upper[j * (j - 1) // 2 + k], projections[k]
            for i in range(lo, hi):
                projection[i] += factor[i] * z[i]
        for i in range(lo, hi):
            leverages[i] += variance[i] * projection[i] ** 2
    origin, unit, scales = origins[d], units[d], densities[SCALE]
    for i in range(lo, hi):
        centres[i] = origin[i] + unit[i] * centres[i]
        scales[i] = unit[i] * np.sqrt(noises[i] * (1 + leverages[i]))
    own_dofs, peaks = densities[DOF], densities[PEAK]
    for i in range(lo, hi):
        own_dofs[i], peaks[i] = dofs[i], log2_peak(dofs[i]) - log2(scales[i])


@inner
def learn(experts: Regressions, span: Slots, y: float, work: Workspace) -> None:
    """Learn the outcome of the signal last forecast, each expert with its own weight."""
    means, _, units, diagonal, upper, noises, dofs = experts
    centres, densities, projections, gains, spare, weights = work
    d, lo, hi = len(means) - 1, np.uint64(span[0]), np.uint64(span[1])
    totals, steps, errors = spare[0], spare[1], spare[2]
    for j in range(d):
        unit, found = units[j], gains[j]
        for i in range(lo, hi):
            unit[i] = found[i]
    for i in range(lo, hi):
        totals[i], steps[i] = 1.0, weights[i]  # A step is weight/total, where total grows
    for j in range(d + 1):  # to 1 + weight · z'V z as the columns of U are taken in turn.
        projection, variance, gain = projections[j], diagonal[j], gains[j]
        for k in range(j):
            factor, earlier = upper[j * (j - 1) // 2 + k], gains[k]
            for i in range(lo, hi):
                before, so_far = factor[i], earlier[i]
                factor[i] = before - steps[i] * projection[i] * so_far
                earlier[i] = so_far + before * (variance[i] * projection[i])
        for i in range(lo, hi):
            gain[i] = variance[i] * projection[i]
        for i in range(lo, hi):
            total = totals[i] + weights[i] * gain[i] * projection[i]
            shrink = 1 / total
            variance[i] *= totals[i] * shrink
            totals[i], steps[i] = total, weights[i] * shrink
    unit, scales = units[d], densities[SCALE]
    for i in range(lo, hi):
        largest = LARGEST_ERROR * scales[i]
        errors[i] = min(max(y - centres[i], -largest), largest) / unit[i] if dofs[i] > 0 else 0.0
    for j in range(d + 1):
        mean, gain = means[j], gains[j]
        for i in range(lo, hi):
            mean[i] += steps[i] * errors[i] * gain[i]
    for i in range(lo, hi):
        squares = dofs[i] * noises[i] + steps[i] * errors[i] ** 2
        dofs[i] += weights[i]
        noises[i] = squares / dofs[i] if dofs[i] > 0 else noises[i]
