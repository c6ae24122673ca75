"""AA, Fixed Share and MPP under square loss: `gmpp.reference.mpp`, compiled."""

from typing import TypeAlias

import numpy as np

from gmpp.base.arrays import Matrix, Slots, Vector
from gmpp.base.compiling import inner, kernel
from gmpp.kernels.exp import LOG2_E, exp2, logsumexp
from gmpp.kernels.outputs import FORECAST, MIXLOSS

SquareRule: TypeAlias = tuple[float, float, float]  # The bounds a and b, and the rate η.


@kernel
def substitute(log_weights: Vector, forecasts: Vector, a: float, b: float, eta: float) -> float:
    """Vovk's forecast from the experts that are awake."""
    at_a, at_b = np.empty(len(forecasts)), np.empty(len(forecasts))
    least, most, awake = np.inf, -np.inf, 0
    for i, forecast in enumerate(forecasts):
        if not np.isnan(forecast) and log_weights[i] > -np.inf:
            at_a[awake] = log_weights[i] - eta * (a - forecast) ** 2
            at_b[awake] = log_weights[i] - eta * (b - forecast) ** 2
            least, most, awake = min(least, forecast), max(most, forecast), awake + 1
    if awake == 0:
        return (a + b) / 2
    log_ratio = logsumexp(at_b[:awake]) - logsumexp(at_a[:awake])
    gamma = (a + b) / 2 + log_ratio / (2 * eta * (b - a))
    return min(gamma, most) if gamma > least else least


@kernel
def update(log_weights: Vector, forecasts: Vector, gamma: float, y: float, eta: float) -> float:
    """The loss update, in place. Returns the mixloss."""
    losses, least = np.empty(len(forecasts)), np.inf
    for i, forecast in enumerate(forecasts):
        losses[i] = ((gamma if np.isnan(forecast) else forecast) - y) ** 2
        if log_weights[i] > -np.inf:
            least = min(least, losses[i])
    for i in range(len(losses)):
        log_weights[i] -= eta * max(losses[i] - least, 0.0)
    log_total = logsumexp(log_weights)
    for i in range(len(losses)):
        log_weights[i] -= log_total
    return least - log_total / eta


@kernel
def posterior_of(
    weights: Vector, losses: Vector, own: float, eta: float, posterior: Vector
) -> float:
    """GMPP's loss update, for the losses of the slots after the first, which has the algorithm's
    `own`. Returns the mixloss."""
    least = own if weights[0] > 0 else np.inf
    for i in range(len(losses)):
        least = min(least, losses[i]) if weights[i + 1] > 0 else least
    total = 0.0
    for i in range(len(weights)):
        loss = losses[i - 1] if i else own
        posterior[i] = weights[i] * np.exp(-eta * max(loss - least, 0.0))
        total += posterior[i]
    for i in range(len(weights)):
        posterior[i] /= total
    return least - np.log(total) / eta


@inner
def past_total(order: int, t: int) -> float:
    """The sum of the last row of a scheme's memory at step t: the posteriors that it counts."""
    return (1.0, float(t), t * (t + 1) / 2)[order]


@kernel
def mix(
    weights: Vector,
    posterior: Vector,
    memory: Matrix,
    span: Slots,
    scale: float,
    alpha: float,
    order: int,
    t: int,
) -> None:
    """The mixing update of step t for a span of experts, whose posterior is scale * posterior."""
    lo, hi = np.uint64(span[0]), np.uint64(span[1])  # Unsigned indices need no wrap-around test.
    stay = (1 - alpha) * scale
    share = alpha / past_total(order, t)
    last = len(memory) - 1
    for i in range(lo, hi):
        weights[i] = stay * posterior[i] + share * memory[last, i]
    if order >= 1:
        for i in range(lo, hi):
            memory[0, i] += scale * posterior[i]
    if order == 2:
        for i in range(lo, hi):
            memory[1, i] += memory[0, i]


@kernel
def run_fixed(
    log_weights: Vector,
    memory: Matrix,
    order: int,
    steps: int,
    X: Matrix,
    y: Vector,
    alphas: Vector,
    rule: SquareRule,
    outputs: Matrix,
) -> None:
    """Take a step on each row, and write its forecast and mixloss."""
    a, b, eta = rule
    n = len(log_weights)
    weights, posterior = np.empty(n), np.empty(n)
    for r in range(len(y)):
        outputs[r, FORECAST] = substitute(log_weights, X[r], a, b, eta)
        outputs[r, MIXLOSS] = update(log_weights, X[r], outputs[r, FORECAST], y[r], eta)
        if alphas[r] > 0 or order > 0:
            for i in range(n):
                posterior[i] = exp2(LOG2_E * log_weights[i])
            mix(weights, posterior, memory, (0, n), 1.0, alphas[r], order, steps + r + 1)
        if alphas[r] > 0:
            for i in range(n):
                log_weights[i] = np.log(weights[i])
