"""GMPP's state, and two ways to take steps with frozen experts: a kernel, or the reference's."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.kernels import threads
from gmpp.kernels.growing import Pool, Rule, Schedule, admit, run_frozen, run_frozen_threaded
from gmpp.kernels.learning import Summary
from gmpp.kernels.outputs import FORECAST, HEIR, LEADERS, LOWER, UPPER
from gmpp.kernels.pool import ASLEEP, PROBES, SCALE_WEIGHT, find_leaders
from gmpp.kernels.quantiles import WORK_ROWS, interval
from gmpp.models.aggregator import record_losses
from gmpp.models.mixing import Scheme
from gmpp.reference.algorithms import awake, loss_update, predict, suffer
from gmpp.reference.densities import STUDENT, Mixture
from gmpp.reference.experts import student
from gmpp.reference.losses import Array, Loss, Square, mixloss

_THREADS_PAY = 3000  # Below this many experts a step is too short to share out.

Predictor: TypeAlias = Callable[[Matrix], ArrayLike]
Predictors: TypeAlias = tuple[Predictor | None, ...]


class GrowingState(NamedTuple):
    """All that GMPP has learned."""

    steps: int
    outside: int
    seen: int  # Steps and priming rows.
    tail: float  # The prior mass τ_t of the unborn.
    past: Matrix  # The last rows [x y], from which the next expert is made.
    probes: Matrix  # The signals of the last steps.
    pool: Pool
    predictors: Predictors  # A user's kind of expert, slot by slot.
    summary: Summary | tuple[()] = ()  # Only learning experts have one.


class Steps(NamedTuple):
    """Steps to take from a state. Taking them changes `pool` and `outputs` in place."""

    before: GrowingState
    pool: Pool
    schedule: Schedule
    rows: Matrix  # `before.past`, and then [x y] for each step.
    signals: Matrix  # `before.probes`, and then x for each step.
    y: Vector
    outputs: Matrix
    loss: Loss
    scheme: Scheme
    level: float
    threads: int
    compiled: bool  # Whether a kernel serves this loss and this scheme.


def rule_of(loss: Loss, level: float) -> Rule:
    return (*loss.bounds, loss.eta) if isinstance(loss, Square) else (loss.eta, level)


def take_compiled(steps: Steps, newborns: Matrix) -> None:
    """For ridge experts under square or log loss, and a scheme that keeps running sums."""
    pool, order, rule = steps.pool, steps.scheme.order or 0, rule_of(steps.loss, steps.level)
    with threads.borrow(steps.threads if len(pool.weights) >= _THREADS_PAY else 1) as threaded:
        run = run_frozen_threaded if threaded else run_frozen
        run(pool, steps.schedule, newborns, steps.signals, steps.y, order, rule, steps.outputs)


def take_plain(steps: Steps, forecasts: Array) -> Integers:
    """For any experts, loss and scheme. Returns, for each slot but the unborn's, its expert.

    `forecasts` has a row for each signal. Its columns are the pool's experts and then the newborns.
    """
    pool, schedule, y, outputs = steps.pool, steps.schedule, steps.y, steps.outputs
    loss, scheme, level = steps.loss, steps.scheme, steps.level
    unborn = np.full_like(forecasts[:, :1], np.nan)  # Slot 0 sleeps.
    forecasts = np.concatenate([unborn, forecasts], axis=1)
    first_newborn, columns = forecasts.shape[1] - len(y), np.arange(len(pool.weights))
    for r, outcome in enumerate(y):
        t = schedule.steps + r + 1
        if t >= len(columns):  # The pool is full, and a merge will make room.
            pool = pool._replace(recent=_marks(forecasts[r : r + PROBES, columns], t))
        slot, heir = admit(pool, schedule, r)
        columns[slot] = first_newborn + r
        w, f = pool.weights[: t + 1], forecasts[PROBES + r, columns[: t + 1]]

        gamma = predict(loss, w, f)
        record_forecast(outputs[r], gamma, level)
        outputs[r, HEIR], found = heir, np.empty(3)
        find_leaders(w, awake(f).astype(float), pool.births, found)
        outputs[r, LEADERS] = found
        if np.isnan(outcome):
            continue
        losses, _ = suffer(loss, f, gamma, outcome)
        record_losses(outputs[r], loss, gamma, outcome, mixloss(w, losses, loss.eta))
        w[:] = scheme.mix(loss_update(w, losses, loss.eta), pool.memory, schedule.alphas[r], t)
    return columns[1:] - 1


def record_forecast(output: Vector, gamma: Mixture | Array | float | None, level: float) -> None:
    if not isinstance(gamma, Mixture):
        output[FORECAST] = np.nan if gamma is None else gamma
        return
    centres, scales, dofs = (gamma.parts[name].copy() for name in ("centre", "scale", "dof"))
    work = np.empty((WORK_ROWS, len(dofs)))
    output[FORECAST] = gamma.centre
    ends = interval(gamma.weights, centres, scales, dofs, 1.0, level, work, True)
    output[LOWER], output[UPPER] = ends


def stand_in(steps: Steps, window: int, centred: bool) -> None:
    """While all experts sleep, forecast Student's t from the window's outcomes alone.

    Its centre is their mean if `centred`, and otherwise 0. It changes no weight. Where even that
    has no density, the interval is the whole line.
    """
    outcomes, loss = steps.rows[:, -1], steps.loss
    for r in np.flatnonzero(np.isnan(steps.outputs[:, FORECAST])):
        now, output = len(steps.before.past) + r, steps.outputs[r]
        past, gamma = outcomes[max(now - window, 0) : now], None
        if len(past):
            expert = student(np.empty((len(past), 0)), past, len(past), intercept=centred)
            gamma = predict(loss, np.ones(1), expert(np.empty(0))[None])
        if gamma is None:
            output[[FORECAST, LOWER, UPPER]] = past[-1:].sum(), -np.inf, np.inf
        else:
            record_forecast(output, gamma, steps.level)
            if not np.isnan(y := outcomes[now]):
                record_losses(output, loss, gamma, y, float(loss(gamma, y)))


def _marks(recent: Array, t: int) -> Matrix:
    """Forecasts on the last signals, as the column of numbers by which the cap compares experts."""
    recent = np.roll(recent, t, axis=0)
    if recent.dtype == STUDENT:
        scales = np.where(np.isnan(recent["dof"][0]), np.nan, SCALE_WEIGHT * recent["scale"][0])
        marks = np.vstack([np.nan_to_num(recent["centre"]), scales])
    else:
        marks = np.moveaxis(recent, 1, -1).reshape(-1, recent.shape[1])
    return np.ascontiguousarray(np.nan_to_num(marks, nan=ASLEEP))


def enlarged(pool: Pool, slots: int, depth: int) -> Pool:
    """A copy with so many slots and rows of memory, the new ones zero."""
    if pool.memory.shape == (depth, slots):
        return Pool._make(map(np.ndarray.copy, pool))
    arrays: list[Array] = []
    for array in pool:
        rows = (depth,) if array is pool.memory else array.shape[:-1]
        arrays.append(np.zeros((*rows, slots), array.dtype))
        arrays[-1][tuple(map(slice, array.shape))] = array
    return Pool(*arrays)
