"""GMPP with linear experts that are frozen: `gmpp.reference.gmpp`, compiled.

`run_frozen` is the loop. Its steps under square loss are here, and under log loss in `students`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numba import prange

from gmpp.base.arrays import Integers, Matrix, Slots, Vector
from gmpp.base.compiling import inner, kernel, summing_kernel, threaded
from gmpp.kernels import students
from gmpp.kernels.exp import LOG2_E, UNDERFLOW, exp2
from gmpp.kernels.fixed import SquareRule, mix, substitute, update
from gmpp.kernels.linear import TILE, evaluate, evaluate_block
from gmpp.kernels.outputs import FORECAST, HEIR, LEADER, LOWER, MIXLOSS, UPPER
from gmpp.kernels.pool import ASLEEP, PROBES, SCALE_WEIGHT, find_leaders, give_birth, make_room
from gmpp.kernels.quantiles import WORK_ROWS, interval
from gmpp.kernels.students import AWAKE, DOF, SCALE

BLOCK = 4  # Steps whose forecasts are computed together; they do not depend on the weights.

# Under log loss the rule is (η, the intervals' level or 0 for none). The compiler knows a rule's
# length, and keeps only the branches of that loss.
Rule: TypeAlias = SquareRule | tuple[float, float]


class Pool(NamedTuple):
    """The experts and their weights. Slot 0, on the last axis, stands for all the unborn."""

    weights: Vector
    memory: Matrix  # What the mixing scheme keeps of past posteriors.
    births: Integers
    experts: Matrix  # A column for each. It has no rows for a user's own kind.
    recent: Matrix  # See `gmpp.kernels.pool`. It has no rows for an exact pool.
    gaps: Vector


class Schedule(NamedTuple):
    """What the coming steps need that does not depend on the data."""

    steps: int  # Those already taken.
    alphas: Vector
    priors: Vector
    tails: Vector


@kernel
def _weighted(weight: float, z: float, centre: float) -> float:
    return weight * exp2((z - centre) * (centre - z))


@kernel
def _standard(value: float, middle: float, unit: float) -> float:
    return (value - middle) * unit


@summing_kernel
def _weigh(
    weights: Vector, forecasts: Vector, span: Slots, rule: SquareRule, y: float, posterior: Vector
) -> tuple[float, float, float]:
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
    return at_a, at_b, at_y


@kernel
def _conclude(
    sums: Matrix, weights: Vector, forecasts: Vector, rule: SquareRule, y: float, posterior: Vector
) -> tuple[float, float, float]:
    """The forecast, the mixloss and the sum of `posterior`, from the tiles' sums."""
    a, b, eta = rule
    at_a = at_b = at_y = 0.0
    for tile in sums:
        at_a, at_b, at_y = at_a + tile[0], at_b + tile[1], at_y + tile[2]
    forecasts[0] = np.nan
    if min(at_a, at_b) > UNDERFLOW:
        gamma = (a + b) / 2 + np.log(at_b / at_a) / (2 * eta * (b - a))
    else:
        gamma = substitute(np.log(weights), forecasts, a, b, eta)
    if np.isnan(y):
        return gamma, np.nan, np.nan
    if at_y > UNDERFLOW:
        posterior[0] = weights[0] * np.exp(-eta * (gamma - y) ** 2)
        return gamma, -np.log(at_y + posterior[0]) / eta, at_y + posterior[0]
    log_weights = np.log(weights)
    mixloss = update(log_weights, forecasts, gamma, y, eta)
    for i, log_weight in enumerate(log_weights):
        posterior[i] = np.exp(log_weight)
    return gamma, mixloss, 1.0


@kernel
def admit(pool: Pool, schedule: Schedule, r: int) -> tuple[int, int]:
    """Give the expert of row r a slot and its weight. Returns the slot, and the number of the
    expert that took over from the slot's last holder, or 0 if it was free."""
    t = schedule.steps + r + 1
    slot, heir = t, 0
    if t >= len(pool.weights):
        slot, heir = make_room(pool.weights, pool.memory, pool.recent, pool.gaps, t)
    give_birth(pool.weights, pool.memory, slot, schedule.priors[r], schedule.tails[r])
    pool.births[slot] = t
    return slot, pool.births[heir]


@inner
def _begin_step(
    pool: Pool, schedule: Schedule, newborns: Matrix, r: int
) -> tuple[int, int, int, int]:
    """`admit` the expert of row r, and at the start of a block install all the block's experts.

    Returns the slot, the heir, how many rows' forecasts are due now, and r's place in its block.
    """
    block = 1 if len(pool.recent) else BLOCK  # A merge decides where the next expert goes.
    ahead = min(block, len(newborns) - r) if r % block == 0 else 0
    slot, heir = int(pool.births.argmax()) if r == 0 else 0, 0
    if pool.births[slot] != schedule.steps + r + 1:  # Otherwise a forecast has admitted it already.
        slot, heir = admit(pool, schedule, r)
    for k in range(ahead):
        for j in range(newborns.shape[1]):
            pool.experts[j, slot + k] = newborns[r + k, j]
    return slot, heir, ahead, r % block


@inner
def _probe(pool: Pool, slot: int, signals: Matrix, forecasts: Vector, t: int) -> None:
    """Record the newborn's forecasts on the signals up to step t, and everyone's on the last."""
    for p, signal in enumerate(signals):
        pool.recent[(t + 1 + p) % PROBES, slot] = evaluate(pool.experts, slot, signal)
    row = pool.recent[t % PROBES]
    for i in range(1, len(forecasts)):
        row[i] = forecasts[i]
    if len(pool.recent) > PROBES:  # Densities differ in their scales too, and sleepers from all.
        awake = pool.experts[DOF, slot] > 0
        pool.recent[PROBES, slot] = SCALE_WEIGHT * pool.experts[SCALE, slot] if awake else ASLEEP


@kernel
def run_frozen(
    pool: Pool,
    schedule: Schedule,
    newborns: Matrix,
    signals: Matrix,
    y: Vector,
    order: int,
    rule: Rule,
    outputs: Matrix,
) -> None:
    """Take a step for each outcome, and write its outputs.

    `signals` starts with the PROBES signals before the first step. An outcome that is NaN
    asks for the forecast alone, and leaves the pool ready for the same step with an outcome.
    """
    weights, memory, births, experts, _, _ = pool
    slots = len(weights)
    forecasts, posterior = np.empty((BLOCK, slots)), np.empty(slots)
    sums, work = np.empty((slots // TILE + 1, 4)), np.empty((WORK_ROWS, slots))
    for r, output in enumerate(outputs):
        t, outcome, alpha = schedule.steps + r + 1, y[r], schedule.alphas[r]
        slot, output[HEIR], ahead, row = _begin_step(pool, schedule, newborns, r)
        n, f, X = min(t + 1, slots), forecasts[row], signals[PROBES + r : PROBES + r + ahead]
        tiles, reach = (n + TILE - 1) // TILE, min(t + ahead, slots)

        # The experts' forecasts, and the terms of the loss update.
        for k in prange((max(n, reach) + TILE - 1) // TILE):
            lo = int(np.int64(k)) * TILE
            evaluate_block(experts, (lo, min(lo + TILE, reach)), X, forecasts)
            span = (max(lo, 1), min(lo + TILE, n))
            if len(rule) == 3:
                sums[k, :3] = _weigh(weights, f, span, rule, outcome, posterior)
            else:
                sums[k] = students.weigh(weights, f, experts, span, outcome, (1.0, 0.0), posterior)

        # Our own forecast.
        w, found, leaders = weights[:n], sums[:tiles], output[LEADER:]
        if len(rule) == 3:
            gamma, mixloss, total = _conclude(found, w, f[:n], rule, outcome, posterior)
            output[FORECAST], output[MIXLOSS] = gamma, mixloss
            find_leaders(w[1:], w[1:], births[1:], leaders)
        else:
            (eta, level), scales, dofs = rule, experts[SCALE], experts[DOF]
            total = students.conclude(found, w, f, experts, outcome, eta, posterior, output)
            if find_leaders(w, dofs, births, leaders) and level:
                ends = interval(w, f, scales, dofs, found[:, AWAKE].sum(), level, work, True)
                output[LOWER], output[UPPER] = ends
        if np.isnan(outcome):
            continue

        for k in prange(tiles):  # The mixing update.
            lo = int(np.int64(k)) * TILE
            mix(weights, posterior, memory, (lo, min(lo + TILE, n)), 1 / total, alpha, order, t)
        if len(pool.recent):
            _probe(pool, slot, signals[r + 1 : r + 1 + PROBES], f[:n], t)


run_frozen_threaded = threaded(run_frozen)
