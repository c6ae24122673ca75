"""`gmpp.reference.gmpp`, compiled: one loop for every built-in kind of expert and loss.

`kinds` and `losses` declare what it asks of each, and the compiler puts in the versions that fit.
"""

import numpy as np
from numba import prange

from gmpp.base.arrays import Integers, Matrix, Slots, Vector
from gmpp.base.compiling import inner, kernel, threaded
from gmpp.kernels import kinds, losses, rivals
from gmpp.kernels.fixed import mix
from gmpp.kernels.kinds import Kind
from gmpp.kernels.losses import Advice, Rule
from gmpp.kernels.outputs import HEIR, LEADER
from gmpp.kernels.pool import TILE, Pool, Schedule, give_birth, merge
from gmpp.kernels.quantiles import WORK_ROWS
from gmpp.kernels.rivals import Entries
from gmpp.kernels.students import AWAKE


@inner
def _slot_of(births: Integers, t: int) -> int:
    """The slot of the expert that was born at step t, or 0."""
    slot = 0
    for i in range(len(births)):
        slot = max(slot, i if births[i] == t else 0)
    return slot


@inner
def _admit(kind: Kind, pool: Pool, schedule: Schedule, slot: int, r: int, output: Vector) -> int:
    """Give birth in the slot that is next, or in one that is freed if the pool has no such slot.

    Returns the newborn's slot.
    """
    t = schedule.steps + r + 1
    if slot >= len(pool.weights):
        slot, heir = kinds.make_room(kind, pool, schedule, t)
        merge(pool.weights, pool.memory, slot, heir)
        output[HEIR] = pool.births[heir]
    give_birth(pool.weights, pool.memory, slot, schedule.priors[r], schedule.tails[r])
    pool.births[slot] = t
    kinds.bear(kind, pool, slot, r)
    return slot


@kernel
def take_steps(
    kind: Kind,
    rule: Rule,
    entries: Entries | None,
    level: float | None,
    pool: Pool,
    schedule: Schedule,
    y: Vector,
    rows: Slots,
    outputs: Matrix,
) -> None:
    """Take a step on each of a span of rows, and write its outputs.

    `entries` holds the forecasts of any rivals. `level` is None unless forecasts are densities.
    An outcome that is NaN asks for the forecast alone, and leaves the pool ready for the same step
    with an outcome.
    """
    weights, memory, slots = pool.weights, pool.memory, len(pool.weights)
    posterior, work = np.empty(slots), np.empty((WORK_ROWS, slots))
    sums = np.empty((slots // TILE + 1, 4))
    for r in range(rows[0], rows[1]):
        t, outcome, output = schedule.steps + r + 1, y[r], outputs[r]

        # The birth.
        newest, newborn = schedule.first + (t - 1) // schedule.every, 0
        if r == rows[0]:  # A forecast of this row may have given birth already.
            newborn = _slot_of(pool.births, t)
        if newborn == 0 and (t - 1) % schedule.every == 0:
            newborn = _admit(kind, pool, schedule, newest, r, output)
        n, reach = min(newest + 1, slots), min(newest + kind.block, slots)
        tiles = (n + TILE - 1) // TILE

        # The experts' forecasts, and the terms of the loss update.
        centres, floor = kind.centres[r % kind.block], 0.0
        if entries is not None:
            floor = rivals.enter(entries, r, outcome, centres, kind.densities)
        advice = Advice(weights[:n], centres[:n], kind.densities, floor)
        for k in prange((reach + TILE - 1) // TILE):
            lo = int(np.int64(k)) * TILE
            kinds.forecast(kind, pool, (max(lo, schedule.first), min(lo + TILE, reach)), r)
            found = losses.weigh(rule, advice, (max(lo, 1), min(lo + TILE, n)), outcome, posterior)
            sums[k, 0], sums[k, 1], sums[k, 2], sums[k, 3] = found

        # Our own forecast, and the rest of the loss update.
        total = losses.conclude(rule, advice, sums[:tiles], outcome, posterior, output)
        leader = losses.lead(rule, advice, pool.births, output[LEADER:])
        if level is not None and leader:
            mass = 0.0
            for k in range(tiles):
                mass += sums[k, AWAKE]
            kinds.summarise(kind, advice, leader, mass, level, work, output)
        if entries is not None:
            rivals.conclude(entries, advice, leader, r, outcome, output)
        if np.isnan(outcome):
            continue

        # The mixing update.
        alpha, order = schedule.alphas[r], schedule.order
        for k in prange(tiles):
            lo = int(np.int64(k)) * TILE
            mix(weights, posterior, memory, (lo, min(lo + TILE, n)), 1 / total, alpha, order, t)

        kinds.learn(kind, pool, schedule, posterior[:n], newborn, leader, outcome, r)


take_steps_threaded = threaded(take_steps)
