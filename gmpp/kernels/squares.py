"""Square loss in GMPP's compiled loop: Vovk's forecast, and the loss update."""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Slots, Vector
from gmpp.base.compiling import allocating, kernel, summing_kernel, version_of
from gmpp.kernels import losses
from gmpp.kernels.exp import LOG2_E, UNDERFLOW, exp2
from gmpp.kernels.fixed import substitute, update
from gmpp.kernels.losses import Advice
from gmpp.kernels.outputs import FORECAST, MIXLOSS
from gmpp.kernels.pool import find_leaders


class SquareLoss(NamedTuple):
    a: float
    b: float
    eta: float


@kernel
def _weighted(weight: float, z: float, centre: float) -> float:
    return weight * exp2((z - centre) * (centre - z))


@kernel
def _standard(value: float, middle: float, unit: float) -> float:
    return (value - middle) * unit


@summing_kernel
def _sums(
    rule: SquareLoss, weights: Vector, forecasts: Vector, span: Slots, y: float, posterior: Vector
) -> tuple[float, float, float, float]:
    """Σ wᵢ exp(-η (fᵢ - v)²) for v = a, b and y. The terms for y are kept in `posterior`."""
    a, b, eta = rule
    middle, unit = (a + b) / 2, np.sqrt(eta * LOG2_E)
    edge, outcome = (b - a) / 2 * unit, _standard(y, middle, unit)
    at_a = at_b = at_y = 0.0
    for i in range(np.uint64(span[0]), np.uint64(span[1])):
        weight, z = weights[i], _standard(forecasts[i], middle, unit)
        at_a += _weighted(weight, z, -edge)
        at_b += _weighted(weight, z, edge)
        posterior[i] = term = _weighted(weight, z, outcome)
        at_y += term
    return at_a, at_b, at_y, 0.0


@version_of(losses.weigh, SquareLoss)
def weigh(
    rule: SquareLoss, advice: Advice, span: Slots, y: float, posterior: Vector
) -> tuple[float, float, float, float]:
    return _sums(rule, advice.weights, advice.centres, span, y, posterior)


@version_of(losses.conclude, SquareLoss)
def conclude(
    rule: SquareLoss, advice: Advice, sums: Matrix, y: float, posterior: Vector, output: Vector
) -> float:
    (a, b, eta), weights, forecasts = rule, advice.weights, advice.centres
    at_a = at_b = at_y = 0.0
    for k in range(len(sums)):
        at_a, at_b, at_y = at_a + sums[k, 0], at_b + sums[k, 1], at_y + sums[k, 2]
    forecasts[0] = np.nan  # The unborn sleep.
    if min(at_a, at_b) > UNDERFLOW:
        gamma = (a + b) / 2 + np.log(at_b / at_a) / (2 * eta * (b - a))
    else:
        gamma = _forecast_in_logarithms(rule, weights, forecasts)
    output[FORECAST], output[MIXLOSS] = gamma, np.nan
    if np.isnan(y):
        return np.nan
    if not at_y > UNDERFLOW:
        output[MIXLOSS] = _update_in_logarithms(eta, weights, forecasts, gamma, y, posterior)
        return 1.0
    posterior[0] = weights[0] * np.exp(-eta * (gamma - y) ** 2)
    output[MIXLOSS] = -np.log(at_y + posterior[0]) / eta
    return at_y + posterior[0]


@version_of(losses.lead, SquareLoss)
def lead(rule: SquareLoss, advice: Advice, births: Integers, leaders: Vector) -> int:
    born = advice.weights[1:]  # None of them sleeps.
    return 1 + find_leaders(born, born, births[1:], leaders)


@allocating
def _forecast_in_logarithms(rule: SquareLoss, weights: Vector, forecasts: Vector) -> float:
    return substitute(np.log(weights), forecasts, rule.a, rule.b, rule.eta)


@allocating
def _update_in_logarithms(
    eta: float, weights: Vector, forecasts: Vector, gamma: float, y: float, posterior: Vector
) -> float:
    log_weights = np.log(weights)
    mixloss = update(log_weights, forecasts, gamma, y, eta)
    for i, log_weight in enumerate(log_weights):
        posterior[i] = np.exp(log_weight)
    return mixloss
