"""Experts that go on learning, in the compiled loop: `gmpp.reference.learning.Learning`.

It adds one thing to that listing: a point forecast that no wild value can spoil.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Flags, Matrix, Slots, Vector
from gmpp.base.compiling import inner, version_of
from gmpp.kernels import kinds, regressions
from gmpp.kernels.losses import Advice
from gmpp.kernels.outputs import FORECAST, LOWER, UPPER
from gmpp.kernels.pool import Pool, Schedule, least_needed, nearest
from gmpp.kernels.quantiles import interval
from gmpp.kernels.regressions import Regressions, Workspace
from gmpp.kernels.students import DOF, SCALE
from gmpp.reference.cap import ASLEEP, PROBES, SCALE_WEIGHT
from gmpp.reference.guards import ROUNDING
from gmpp.reference.learning import LEAST_NOISE, NOISE_RATE, RECENT

LEAST, LOW, HIGH, GREATEST = range(4)  # The rows of a column's two least and two greatest values.
UNIT, NOISE = range(2)  # The places of a `Summary`'s two numbers, while they may change.

_MARGIN = 0.25  # The outcomes' range is widened by this part of itself each way.
_SURE = 0.25  # An expert whose scale is under this part of that margin may leave the range.
_FROM_LEADER = 20.0  # No centre counts as more than so many units from the leader's.
_NEGLIGIBLE = 1e-30  # A row's weight under this is 0, since subnormal numbers are slow.


class Summary(NamedTuple):
    """What is kept of all the outcomes so far."""

    extremes: Matrix  # A column of the two least and the two greatest.
    unit: float  # Their last spread that was not 0.
    noise: float  # The next newborn's guess at the noise variance, in that unit.


class Learning(NamedTuple):
    """A `gmpp.kernels.kinds.Kind`, whose block is 1."""

    block: int
    centres: Matrix
    densities: Matrix
    experts: Regressions
    work: Workspace
    rows: Matrix  # [x y] for the recent past, and then for each step.
    usual: Flags  # For each step, whether the experts are awake on its signal.
    first_awake: int  # The first step's row at which there are enough rows to wake an expert.
    window: int
    intercept: bool
    extremes: Matrix  # Of the `Summary`.
    guess: Vector  # Its UNIT and its NOISE.
    units: Matrix  # Room for the recent rows' extremes, and then their origins and their units.


@inner
def widen(extremes: Matrix, row: Vector) -> None:
    """Take a row into each column's least, second least, second greatest and greatest value."""
    for j in range(len(row)):
        value, least, greatest = row[j], extremes[LEAST, j], extremes[GREATEST, j]
        extremes[LEAST, j], extremes[GREATEST, j] = min(least, value), max(greatest, value)
        extremes[LOW, j] = min(extremes[LOW, j], max(least, value))
        extremes[HIGH, j] = max(extremes[HIGH, j], min(greatest, value))


@inner
def standard_units(
    rows: Matrix, intercept: bool, extremes: Matrix, origin: Vector, unit: Vector
) -> None:
    """Each column's origin and unit, as the reference's function of this name gives them."""
    for j in range(len(unit)):
        extremes[LEAST, j] = extremes[LOW, j] = np.inf
        extremes[HIGH, j] = extremes[GREATEST, j] = -np.inf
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


@version_of(kinds.make_room, Learning)
def make_room(kind: Learning, pool: Pool, schedule: Schedule, t: int) -> tuple[int, int]:
    leaver = least_needed(pool, schedule, kind.experts.dofs, t)
    return leaver, nearest(pool.recent, schedule.first, leaver, kind.work.spare[0])


@version_of(kinds.bear, Learning)
def bear(kind: Learning, pool: Pool, slot: int, r: int) -> None:
    experts, work, guess = kind.experts, kind.work, kind.guess
    now = len(kind.rows) - len(kind.usual) + r
    recent, origin, unit = kind.rows[max(now - RECENT, 0) : now], kind.units[-2], kind.units[-1]
    is_first = False
    if r >= kind.first_awake:
        standard_units(recent, kind.intercept, kind.units, origin, unit)
        is_first = guess[UNIT] == 0 and unit[-1] > 0
        unit[-1] = guess[UNIT] = unit[-1] if unit[-1] > 0 else guess[UNIT]
    regressions.start(experts, slot, origin, unit, max(guess[NOISE], LEAST_NOISE), kind.intercept)
    if is_first:  # It catches up on the rows that nobody learned.
        work.weights[slot] = 1.0
        for s in range(len(recent)):
            regressions.forecast(experts, (slot, slot + 1), recent[s, :-1], work)
            regressions.learn(experts, (slot, slot + 1), recent[s, -1], work)


@version_of(kinds.forecast, Learning)
def forecast(kind: Learning, pool: Pool, span: Slots, r: int) -> None:
    if kind.usual[r]:
        now = len(kind.rows) - len(kind.usual) + r
        regressions.forecast(kind.experts, span, kind.rows[now, :-1], kind.work)
    else:
        for i in range(span[0], span[1]):
            kind.densities[DOF, i] = 0.0


@version_of(kinds.summarise, Learning)
def summarise(
    kind: Learning,
    advice: Advice,
    leader: int,
    mass: float,
    level: float,
    work: Matrix,
    output: Vector,
) -> None:
    weights, scales, dofs = advice.weights, kind.densities[SCALE], kind.densities[DOF]
    output[FORECAST] = _point_forecast(kind, weights, leader)
    if level:
        ends = interval(weights, advice.centres, scales, dofs, mass, level, work, None)
        output[LOWER], output[UPPER] = ends


@inner
def _point_forecast(kind: Learning, weights: Vector, leader: int) -> float:
    """The weighted mean of the centres, each first kept within two limits.

    One is the range of the outcomes so far, less the two extremes and then widened. It holds back
    an expert that extrapolates from a wild feature. The other is a distance from the leader's
    centre, and holds back a light expert that has learned wild outcomes.
    """
    work, extremes, unit = kind.work, kind.extremes, kind.guess[UNIT]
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


@version_of(kinds.learn, Learning)
def learn(
    kind: Learning,
    pool: Pool,
    schedule: Schedule,
    posterior: Vector,
    newborn: int,
    leader: int,
    y: float,
    r: int,
) -> None:
    work, guess, t = kind.work, kind.guess, schedule.steps + r + 1
    born, now = (schedule.first, len(posterior)), len(kind.rows) - len(kind.usual) + r
    widen(kind.extremes, kind.rows[now, -1:])
    if not kind.usual[r]:
        return
    if len(pool.recent):
        _probe(pool.recent, kind.experts.dofs, work, born, newborn, t)
    if kind.rows[now, -1] != y:  # The rivals' screen has replaced a wild outcome.
        return
    _row_weights(posterior, pool, kind.experts.dofs, born, t - kind.window, work.weights)
    regressions.learn(kind.experts, born, y, work)
    if leader and guess[UNIT] > 0:
        error = min(abs(y - work.centres[leader]) / guess[UNIT], 1.0)
        guess[NOISE] += NOISE_RATE * (error**2 - guess[NOISE])


@inner
def _row_weights(
    posterior: Vector, pool: Pool, dofs: Vector, born: Slots, young: int, weights: Vector
) -> None:
    """How much of the row each expert learns. Those born after step `young` learn it all."""
    lo, hi, greatest = np.uint64(born[0]), np.uint64(born[1]), 0.0
    for i in range(lo, hi):
        greatest = max(greatest, posterior[i] if dofs[i] > 0 else 0.0)
    for i in range(lo, hi):
        weight = 1.0 if pool.births[i] > young else posterior[i] / greatest
        weights[i] = weight if dofs[i] > 0 and weight > _NEGLIGIBLE else 0.0


@inner
def _probe(
    recent: Matrix, dofs: Vector, work: Workspace, born: Slots, newborn: int, t: int
) -> None:
    """Record the forecasts by which the cap finds an heir. A newborn has one for all signals."""
    centres, scales = work.centres, work.densities[SCALE]
    for p in range(PROBES if newborn else 0):
        recent[p, newborn] = centres[newborn]
    for i in range(np.uint64(born[0]), np.uint64(born[1])):
        recent[t % PROBES, i] = min(max(centres[i], -1e120), 1e120)
        recent[PROBES, i] = min(SCALE_WEIGHT * scales[i], 1e120) if dofs[i] > 0 else ASLEEP
