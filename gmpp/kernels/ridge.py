"""The paper's kind of expert in the compiled loop: ridge fits, which are frozen.

An expert is a column of slopes, an intercept, and under log loss the rows SCALE, DOF and PEAK.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Slots, Vector
from gmpp.base.compiling import inner, kernel, version_of
from gmpp.kernels import kinds
from gmpp.kernels.exp import LOG2_E
from gmpp.kernels.linear import dot, evaluate, evaluate_block
from gmpp.kernels.losses import Advice
from gmpp.kernels.outputs import LOWER, UPPER
from gmpp.kernels.pool import Pool, Schedule, most_redundant
from gmpp.kernels.quantiles import interval
from gmpp.kernels.students import DOF, PEAK, SCALE
from gmpp.reference.cap import ASLEEP, PROBES, SCALE_WEIGHT
from gmpp.reference.guards import (
    ENOUGH_ROWS,
    LEAST_RELATIVE_SCALE,
    LEAST_SCALE,
    ROUNDING,
    TIE,
    WILD,
)

BLOCK = 4  # Steps whose forecasts can be computed together, as they do not depend on the weights.


class Ridge(NamedTuple):
    """A `gmpp.kernels.kinds.Kind`. Its block is BLOCK where each step fills the next slot, or 1."""

    block: int
    centres: Matrix
    densities: Matrix  # The pool's experts.
    newborns: Matrix  # A row for each step: the expert that it would bear.
    signals: Matrix  # The PROBES signals before the first step, and then one for each step.


@version_of(kinds.make_room, Ridge)
def make_room(kind: Ridge, pool: Pool, schedule: Schedule, t: int) -> tuple[int, int]:
    number = 1 + (t - 1) // schedule.every
    return most_redundant(pool.weights, pool.recent, pool.gaps, number)


@version_of(kinds.bear, Ridge)
def bear(kind: Ridge, pool: Pool, slot: int, r: int) -> None:
    """At the start of a block, all the block's experts are installed."""
    if r % kind.block == 0:
        for k in range(min(kind.block, len(kind.newborns) - r)):
            for j in range(len(pool.experts)):
                pool.experts[j, slot + k] = kind.newborns[r + k, j]


@version_of(kinds.forecast, Ridge)
def forecast(kind: Ridge, pool: Pool, span: Slots, r: int) -> None:
    if r % kind.block == 0:
        signals = kind.signals[PROBES + r : PROBES + r + kind.block]
        evaluate_block(pool.experts, span, signals, kind.centres)


@version_of(kinds.summarise, Ridge)
def summarise(
    kind: Ridge,
    advice: Advice,
    leader: int,
    mass: float,
    level: float,
    work: Matrix,
    output: Vector,
) -> None:
    if level:
        scales, dofs = kind.densities[SCALE], kind.densities[DOF]
        ends = interval(advice.weights, advice.centres, scales, dofs, mass, level, work, True)
        output[LOWER], output[UPPER] = ends


@version_of(kinds.learn, Ridge)
def learn(
    kind: Ridge,
    pool: Pool,
    schedule: Schedule,
    posterior: Vector,
    newborn: int,
    leader: int,
    y: float,
    r: int,
) -> None:
    """The experts learn nothing. Under a cap, their forecasts are recorded for it."""
    recent, t = pool.recent, schedule.steps + r + 1
    if len(recent) == 0:
        return
    row, centres = recent[t % PROBES], kind.centres[0]
    for i in range(1, np.uint64(len(posterior))):
        row[i] = centres[i]
    if newborn == 0:
        return
    for p in range(PROBES - 1):  # What it would have said of the signals before its birth.
        recent[(t + 1 + p) % PROBES, newborn] = evaluate(
            pool.experts, newborn, kind.signals[r + 1 + p]
        )
    if len(recent) > PROBES:  # Densities differ in their scales too, and sleepers from all.
        awake = pool.experts[DOF, newborn] > 0
        recent[PROBES, newborn] = SCALE_WEIGHT * pool.experts[SCALE, newborn] if awake else ASLEEP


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
