"""Log loss in GMPP's compiled loop: the loss update for experts that give Student's t.

Beside its centre an expert's density has three rows: its scale, its degrees of freedom and
the binary logarithm of its density's peak. One with no degree of freedom is asleep.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Slots, Vector
from gmpp.base.compiling import inner, summing_kernel, version_of
from gmpp.kernels import losses
from gmpp.kernels.exp import LOG2_E, UNDERFLOW, exp2, log2
from gmpp.kernels.losses import Advice
from gmpp.kernels.outputs import FORECAST, LOSS, MIXLOSS
from gmpp.kernels.pool import TILE, find_leaders
from gmpp.reference.rivals import WIDE_SHARE

SCALE, DOF, PEAK = -3, -2, -1
AWAKE, DORMANT, CENTRE, EVIDENCE = range(4)  # The sums that `weigh` returns.


class LogLoss(NamedTuple):
    eta: float


@inner
def _log2_densities(advice: Advice, span: Slots, y: float, out: Vector) -> None:
    """The binary logarithm of each density at y. A sleeper's is finite, and means nothing."""
    centres, densities, floor = advice.centres, advice.densities, advice.floor
    scales, dofs, peaks = densities[SCALE], densities[DOF], densities[PEAK]
    lo, hi = np.uint64(span[0]), np.uint64(span[1])
    for i in range(lo, hi):
        error, scale, dof = y - centres[i], scales[i], dofs[i]
        out[i] = peaks[i] - (dof + 1) / 2 * log2(1 + error * error / (scale * scale * dof))
    if floor > 0:
        for i in range(lo, hi):
            out[i] = log2((1 - WIDE_SHARE) * exp2(min(out[i], 1000.0)) + floor)


@summing_kernel
def _sums(
    advice: Advice, span: Slots, eta: float, shift: float, posterior: Vector
) -> tuple[float, float, float, float]:
    """The weight awake, the weight asleep, Σ wᵢ centreᵢ, and the evidence Σ wᵢ pᵢ(y)^η / 2^shift.

    `posterior` holds log2 pᵢ(y) before, and the terms of the evidence after.
    """
    weights, centres, dofs = advice.weights, advice.centres, advice.densities[DOF]
    awake = asleep = centre = evidence = 0.0
    for i in range(np.uint64(span[0]), np.uint64(span[1])):
        whole, dof, exponent = weights[i], dofs[i], eta * posterior[i] - shift
        weight = whole if dof > 0 else 0.0
        posterior[i] = term = weight * exp2(1000.0 if exponent > 1000 else exponent)
        awake += weight
        asleep += 0.0 if dof > 0 else whole
        centre += weight * centres[i]
        evidence += term
    return awake, asleep, centre, evidence


@version_of(losses.weigh, LogLoss)
def weigh(
    rule: LogLoss, advice: Advice, span: Slots, y: float, posterior: Vector
) -> tuple[float, float, float, float]:
    _log2_densities(advice, span, y, posterior)
    return _sums(advice, span, 1.0, 0.0, posterior)


@inner
def _reweigh(advice: Advice, y: float, eta: float, posterior: Vector) -> tuple[float, float]:
    """The evidence and its shift, chosen so that the largest term is about 1."""
    weights, dofs = advice.weights, advice.densities[DOF]
    span = (int(np.int64(1)), len(weights))
    _log2_densities(advice, span, y, posterior)
    shift = -np.inf
    for i in range(1, len(weights)):
        if dofs[i] > 0 and weights[i] > 0:
            shift = max(shift, log2(weights[i]) + eta * posterior[i])
    return _sums(advice, span, eta, shift, posterior)[EVIDENCE], shift


@version_of(losses.conclude, LogLoss)
def conclude(
    rule: LogLoss, advice: Advice, sums: Matrix, y: float, posterior: Vector, output: Vector
) -> float:
    """If all sleep, the forecast is NaN and the losses are 0."""
    weights, dofs, eta = advice.weights, advice.densities[DOF], rule.eta
    awake, asleep, centre, evidence = 0.0, weights[0], 0.0, 0.0
    for k in range(len(sums)):
        awake, asleep = awake + sums[k, AWAKE], asleep + sums[k, DORMANT]
        centre, evidence = centre + sums[k, CENTRE], evidence + sums[k, EVIDENCE]
    output[FORECAST], loss, shift = centre / awake, 0.0, 0.0
    if np.isnan(y):
        return np.nan
    if awake > 0:
        if not evidence > UNDERFLOW:
            evidence, shift = _reweigh(advice, y, 1.0, posterior)
        loss = np.log(awake) - np.log(evidence) - shift / LOG2_E
        if eta != 1:
            evidence, shift = _reweigh(advice, y, eta, posterior)

    agreeing = np.exp(-eta * loss - shift / LOG2_E)  # The factor of one who is taken to say γ.
    posterior[0] = agreeing * weights[0]
    for k in range(len(sums)):
        if sums[k, DORMANT] > 0:
            for i in range(max(k * TILE, 1), min((k + 1) * TILE, len(weights))):
                if dofs[i] == 0:
                    posterior[i] = agreeing * weights[i]
    total = evidence + agreeing * asleep
    output[LOSS], output[MIXLOSS] = loss, -(np.log(total) + shift / LOG2_E) / eta
    return total


@version_of(losses.lead, LogLoss)
def lead(rule: LogLoss, advice: Advice, births: Integers, leaders: Vector) -> int:
    return find_leaders(advice.weights, advice.densities[DOF], births, leaders)
