"""Log loss with Student's t around linear experts: their scales, and their loss update.

Under its slopes and intercept an expert has three more rows: its scale, its degrees of freedom and
the binary logarithm of its density's peak. One with no degree of freedom is asleep.
"""

import math

import numpy as np

from gmpp.base.arrays import Matrix, Slots, Vector
from gmpp.base.compiling import inner, kernel, summing_kernel
from gmpp.kernels.exp import LOG2_E, UNDERFLOW, exp2, log2
from gmpp.kernels.linear import TILE, dot
from gmpp.kernels.outputs import FORECAST, LOSS, MIXLOSS
from gmpp.reference.guards import (
    ENOUGH_ROWS,
    LEAST_RELATIVE_SCALE,
    LEAST_SCALE,
    ROUNDING,
    TIE,
    WILD,
)

SCALE, DOF, PEAK = -3, -2, -1
AWAKE, DORMANT, CENTRE, EVIDENCE = range(4)  # The sums that `weigh` returns.


@inner
def _has_wild(outcomes: Vector) -> bool:
    """`gmpp.reference.guards.has_wild`, with no sorting."""
    least, low, high, greatest = np.inf, np.inf, -np.inf, -np.inf
    for y in outcomes:
        least, low = min(least, y), min(low, max(least, y))
        greatest, high = max(greatest, y), max(high, min(greatest, y))
    if len(outcomes) < 3:
        return False
    limit = (1 + TIE) * WILD ** max(1.0, ENOUGH_ROWS / (len(outcomes) - 2))
    above = greatest - low if greatest - low > ROUNDING * abs(low) else abs(low)
    below = high - least if high - least > ROUNDING * abs(high) else abs(high)
    return 0 < limit * above < low - least or 0 < limit * below < greatest - high


@kernel
def fit_scales(rows: Matrix, first: int, window: int, intercept: bool, experts: Matrix) -> None:
    """Fill in SCALE, DOF and PEAK in each row that `fit_windows` has fitted. A sleeper's are 0."""
    d = rows.shape[1] - 1
    for r, expert in enumerate(experts):
        start, squares, largest = max(first + r - window, 0), 0.0, 0.0
        for s in range(start, first + r):
            squares += (rows[s, d] - expert[d] - dot(expert[:d], rows[s])) ** 2
            largest = max(largest, abs(rows[s, d]))
        dof = first + r - start - d - int(intercept)
        scale = max(np.sqrt(squares / max(dof, 1)), LEAST_RELATIVE_SCALE * largest)
        expert[SCALE] = expert[DOF] = expert[PEAK] = 0.0
        if dof >= 1 and scale > LEAST_SCALE and not _has_wild(rows[start : first + r, d]):
            gammas = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2)
            peak = gammas - np.log(scale * np.sqrt(np.pi * dof))
            expert[SCALE], expert[DOF], expert[PEAK] = scale, dof, LOG2_E * peak


@kernel
def _log2_density(error: float, scale: float, dof: float, peak: float) -> float:
    return peak - (dof + 1) / 2 * log2(1 + error * error / (scale * scale * dof))


@kernel
def _power(exponent: float, eta: float, shift: float) -> float:
    exponent = eta * exponent - shift
    return exp2(1000.0 if exponent > 1000 else exponent)


@summing_kernel
def weigh(
    weights: Vector,
    centres: Vector,
    experts: Matrix,
    span: Slots,
    y: float,
    rule: tuple[float, float],
    posterior: Vector,
) -> tuple[float, float, float, float]:
    """The weight awake, the weight asleep, Σ wᵢ centreᵢ, and the evidence Σ wᵢ pᵢ(y)^η / 2^shift.

    The rule is (η, shift). The terms of the evidence are kept in `posterior`.
    """
    scales, dofs, peaks = experts[SCALE], experts[DOF], experts[PEAK]
    eta, shift = rule
    awake = asleep = centre = evidence = 0.0
    for i in range(np.uint64(span[0]), np.uint64(span[1])):
        whole, dof = weights[i], dofs[i]
        weight = whole if dof > 0 else 0.0
        power = _power(_log2_density(y - centres[i], scales[i], dof, peaks[i]), eta, shift)
        posterior[i] = term = weight * power
        awake += weight
        asleep += 0.0 if dof > 0 else whole
        centre += weight * centres[i]
        evidence += term
    return awake, asleep, centre, evidence


@inner
def _reweigh(
    weights: Vector, centres: Vector, experts: Matrix, y: float, eta: float, posterior: Vector
) -> tuple[float, float]:
    """The evidence and its shift, chosen so that the largest term is about 1."""
    shift, dofs = -np.inf, experts[DOF]
    for i in range(1, len(weights)):
        if dofs[i] > 0 and weights[i] > 0:
            own = _log2_density(y - centres[i], experts[SCALE, i], dofs[i], experts[PEAK, i])
            shift = max(shift, log2(weights[i]) + eta * own)
    sums = weigh(weights, centres, experts, (1, len(weights)), y, (eta, shift), posterior)
    return sums[EVIDENCE], shift


@inner
def conclude(
    sums: Matrix,
    weights: Vector,
    centres: Vector,
    experts: Matrix,
    y: float,
    eta: float,
    posterior: Vector,
    output: Vector,
) -> float:
    """From the tiles' sums, write the forecast, the losses and the sleepers' `posterior`.

    Returns the sum of `posterior`. If all sleep, the forecast is NaN and the losses are 0.
    """
    awake, asleep, centre, evidence = 0.0, weights[0], 0.0, 0.0
    for tile in sums:
        awake, asleep = awake + tile[AWAKE], asleep + tile[DORMANT]
        centre, evidence = centre + tile[CENTRE], evidence + tile[EVIDENCE]
    output[FORECAST], loss, shift = centre / awake, 0.0, 0.0
    if np.isnan(y):
        return np.nan
    if awake > 0:
        if not evidence > UNDERFLOW:
            evidence, shift = _reweigh(weights, centres, experts, y, 1.0, posterior)
        loss = np.log(awake) - np.log(evidence) - shift / LOG2_E
        if eta != 1:
            evidence, shift = _reweigh(weights, centres, experts, y, eta, posterior)

    agreeing = np.exp(-eta * loss - shift / LOG2_E)  # The factor of one who is taken to say γ.
    posterior[0] = agreeing * weights[0]
    for k in range(len(sums)):
        if sums[k, DORMANT] > 0:
            for i in range(max(k * TILE, 1), (k + 1) * TILE if k + 1 < len(sums) else len(weights)):
                if experts[DOF, i] == 0:
                    posterior[i] = agreeing * weights[i]
    total = evidence + agreeing * asleep
    output[LOSS], output[MIXLOSS] = loss, -(np.log(total) + shift / LOG2_E) / eta
    return total
