"""GMPP with experts that go on learning: `gmpp.reference.learning.learning_gmpp`, compiled.

It adds two things to that listing: the cap, and a point forecast that no wild value can spoil.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import inner, kernel
from gmpp.kernels import regressions
from gmpp.kernels.fixed import mix, past_total
from gmpp.kernels.growing import Pool, Schedule
from gmpp.kernels.outputs import FORECAST, HEIR, LEADER, LOWER, UPPER
from gmpp.kernels.pool import ASLEEP, PROBES, SCALE_WEIGHT, find_leaders, give_birth, merge, nearest
from gmpp.kernels.quantiles import WORK_ROWS, interval
from gmpp.kernels.regressions import Regressions, Workspace
from gmpp.kernels.students import AWAKE, DOF, SCALE, conclude, weigh
from gmpp.reference.guards import ROUNDING, TIE
from gmpp.reference.learning import FEWEST, LEAST_NOISE, NOISE_RATE, RECENT

LEAST, LOW, HIGH, GREATEST = range(4)  # The rows of a column's two least and two greatest values.

_MARGIN = 0.25  # The outcomes' range is widened by this part of itself each way.
_SURE = 0.25  # An expert whose scale is under this part of that margin may leave the range.
_FROM_LEADER = 20.0  # No centre counts as more than so many units from the leader's.
_NEGLIGIBLE = 1e-30  # A row's weight under this is 0, since subnormal numbers are slow.


class Summary(NamedTuple):
    """What is kept of all the outcomes so far."""

    extremes: Matrix  # A column of the two least and the two greatest.
    unit: float  # Their last spread that was not 0.
    noise: float  # The next newborn's guess at the noise variance, in that unit.


class Settings(NamedTuple):
    window: int
    min_rows: int
    intercept: bool
    order: int
    eta: float
    level: float  # 0 asks for no interval.


@inner
def widen(extremes: Matrix, row: Vector) -> None:
    """Take a row into each column's least, second least, second greatest and greatest value."""
    for j in range(len(row)):
        value, least, greatest = row[j], extremes[LEAST, j], extremes[GREATEST, j]
        extremes[LEAST, j], extremes[GREATEST, j] = min(least, value), max(greatest, value)
        extremes[LOW, j] = min(extremes[LOW, j], max(least, value))
        extremes[HIGH, j] = max(extremes[HIGH, j], min(greatest, value))


@kernel
def standard_units(rows: Matrix, intercept: bool, origin: Vector, unit: Vector) -> None:
    """Each column's origin and unit, as the reference's function of this name gives them."""
    extremes = np.empty((4, len(unit)))
    extremes[:HIGH], extremes[HIGH:] = np.inf, -np.inf
    for s in range(len(rows)):
        widen(extremes, rows[s])
    for j in range(len(unit)):
        low, high, total, squares = extremes[LOW, j], extremes[HIGH, j], 0.0, 0.0
        for s in range(len(rows)):
            rise = min(max(rows[s, j], low), high) - low
            total, squares = total + rise, squares + rise * rise
        mean, variance = total / len(rows), squares / len(rows) - (total / len(rows)) ** 2
        origin[j] = low + mean if intercept else 0.0
        spread = np.sqrt(variance if intercept else variance + (low + mean) ** 2)
        unit[j] = spread if spread > ROUNDING * abs(origin[j]) else 0.0


@inner
def _catch_up(
    experts: Regressions, slots: int, slot: int, rows: Matrix, weights: Vector, work: Workspace
) -> None:
    """The first expert that is born awake learns the rows that came before it."""
    for i in range(slots):
        weights[i] = 1.0 if i == slot else 0.0
    for s in range(len(rows)):
        regressions.forecast(experts, slots, rows[s, :-1], work)
        regressions.learn(experts, slots, rows[s, -1], weights, work)


@inner
def _least_needed(pool: Pool, dofs: Vector, order: int, t: int) -> int:
    """The expert that a full pool gives up: a second sleeper, or else the one of least weight.

    The weight counts what the past will give back, so that the expert of an old law stays. The
    newest quarter of the pool is spared, as it has had no time to learn.
    """
    weights, past, share = pool.weights, pool.memory[-1], 1 / past_total(order, t)
    last_birth, found, least, sleeper = t - 1 - (len(weights) - 1) // 4, 1, np.inf, 0
    for i in range(1, len(weights)):
        if dofs[i] == 0:
            if sleeper:
                return i if weights[i] * (1 + TIE) < weights[sleeper] else sleeper
            sleeper = i
        elif pool.births[i] <= last_birth and (weights[i] + share * past[i]) * (1 + TIE) < least:
            found, least = i, weights[i] + share * past[i]
    return found


@inner
def _point_forecast(
    weights: Vector, work: Workspace, leader: int, extremes: Matrix, unit: float
) -> float:
    """The weighted mean of the centres, each first kept within two limits.

    One is the range of the outcomes so far, less the two extremes and then widened. It holds back
    an expert that extrapolates from a wild feature. The other is a distance from the leader's
    centre, and holds back a light expert that has learned wild outcomes.
    """
    centres, scales, dofs = work.centres, work.densities[SCALE], work.densities[DOF]
    margin, kept = _MARGIN * (extremes[HIGH, 0] - extremes[LOW, 0]), work.spare[0]
    low, high = extremes[LOW, 0] - margin, extremes[HIGH, 0] + margin
    for i in range(1, np.uint64(len(weights))):
        kept[i] = centres[i] if scales[i] < _SURE * margin else min(max(centres[i], low), high)
    total, awake, reach = 0.0, 0.0, _FROM_LEADER * unit
    for i in range(1, len(weights)):
        if dofs[i] > 0:
            total += weights[i] * min(max(kept[i] - kept[leader], -reach), reach)
            awake += weights[i]
    return kept[leader] + total / awake


@inner
def _row_weights(posterior: Vector, pool: Pool, dofs: Vector, young: int, weights: Vector) -> None:
    """How much of the row each expert learns. Those born after step `young` learn it all."""
    leader = 0.0
    for i in range(1, len(posterior)):
        leader = max(leader, posterior[i] if dofs[i] > 0 else 0.0)
    for i in range(1, np.uint64(len(posterior))):
        weight = 1.0 if pool.births[i] > young else posterior[i] / leader
        weights[i] = weight if dofs[i] > 0 and weight > _NEGLIGIBLE else 0.0


@inner
def _probe(recent: Matrix, work: Workspace, slots: int, newborn: int, t: int) -> None:
    """Record the forecasts by which the cap finds an heir. A newborn has one for all signals."""
    centres, scales, dofs = work.centres, work.densities[SCALE], work.densities[DOF]
    for p in range(PROBES):
        recent[p, newborn] = centres[newborn]
    for i in range(1, np.uint64(slots)):
        recent[t % PROBES, i] = min(max(centres[i], -1e120), 1e120)
        recent[PROBES, i] = min(SCALE_WEIGHT * scales[i], 1e120) if dofs[i] > 0 else ASLEEP


@kernel
def run_learning(
    pool: Pool,
    schedule: Schedule,
    rows: Matrix,
    seen: int,
    summary: Summary,
    settings: Settings,
    outputs: Matrix,
) -> tuple[float, float]:
    """Take a step for each row of `outputs`. `rows` holds [x y], and starts with the recent past.

    `seen` rows came before the first step. The summary's extremes change in place, and its other
    two fields are returned.
    """
    window, min_rows, intercept, order, eta, level = settings
    weights, d, slots = pool.weights, rows.shape[1] - 1, len(pool.weights)
    experts, work = regressions.views(pool.experts, d), regressions.workspace(d, slots)
    centres, densities, dofs = work.centres, work.densities, experts.dofs
    origin, unit, sums = np.zeros(d + 1), np.zeros(d + 1), np.empty((1, 4))
    posterior, spare, parts = np.empty(slots), np.empty(slots), np.empty((WORK_ROWS, slots))
    extremes, last_unit, noise = summary
    for r, output in enumerate(outputs):
        t, now = schedule.steps + r + 1, len(rows) - len(outputs) + r
        n, y = min(t + 1, slots), rows[now, d]

        first_awake = False
        if seen + r >= max(min_rows, FEWEST):
            standard_units(rows[max(now - RECENT, 0) : now], intercept, origin, unit)
            first_awake = last_unit == 0 and unit[d] > 0
            unit[d] = last_unit = unit[d] if unit[d] > 0 else last_unit
        slot, heir = t, 0
        if t >= slots:
            slot = _least_needed(pool, dofs, order, t)
            heir = nearest(pool.recent, slot, spare)
            merge(weights, pool.memory, slot, heir)
        give_birth(weights, pool.memory, slot, schedule.priors[r], schedule.tails[r])
        pool.births[slot], output[HEIR] = t, pool.births[heir]
        regressions.start(experts, slot, origin, unit, max(noise, LEAST_NOISE), intercept)
        if first_awake:
            _catch_up(experts, n, slot, rows[max(now - RECENT, 0) : now], spare, work)

        regressions.forecast(experts, n, rows[now, :d], work)
        leader = find_leaders(weights[:n], dofs, pool.births, output[LEADER:])
        sums[0] = weigh(weights, centres, densities, (1, n), y, (1.0, 0.0), posterior)
        total = conclude(sums, weights[:n], centres, densities, y, eta, posterior, output)
        if leader:
            output[FORECAST] = _point_forecast(weights[:n], work, leader, extremes, last_unit)
        if leader and level:
            mass, scales = sums[0, AWAKE], densities[SCALE]
            ends = interval(weights[:n], centres, scales, dofs, mass, level, parts, False)
            output[LOWER], output[UPPER] = ends
        if np.isnan(y):
            continue

        mix(weights, posterior, pool.memory, (0, n), 1 / total, schedule.alphas[r], order, t)
        if len(pool.recent):
            _probe(pool.recent, work, n, slot, t)
        _row_weights(posterior[:n], pool, dofs, t - window, spare)
        regressions.learn(experts, n, y, spare, work)
        widen(extremes, rows[now, d:])
        if leader:
            noise += NOISE_RATE * (min(abs(y - centres[leader]) / last_unit, 1.0) ** 2 - noise)
    return last_unit, noise
