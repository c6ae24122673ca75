"""GMPP's step on one row in one call of a kernel, for loops of `predict_one` and `learn_one`.

It gives what `GMPP._advance` gives, which spends several times as long on preparing a single row.
"""

import math

import numpy as np

from gmpp.base.arrays import Matrix
from gmpp.kernels.growing import Pool, Schedule
from gmpp.kernels.learning import Summary, run_learning
from gmpp.kernels.one_row import Fit, Step, step_ridge
from gmpp.kernels.outputs import FORECAST, LEADERS
from gmpp.models.experts import Experts, RidgeExperts
from gmpp.models.learning_experts import settings_of
from gmpp.models.schedules import TINY, Alpha, Prior, alpha_at, prior_at
from gmpp.models.steps import GrowingState, enlarged, rule_of
from gmpp.reference.losses import Loss

_NO_INTERVAL = 0.0  # As the level of a kernel.


class SingleRow:
    """The short way for ridge or learning experts, under a scheme that keeps running sums."""

    def __init__(
        self, experts: Experts, loss: Loss, order: int, alpha: Alpha, prior: Prior, cap: int | None
    ) -> None:
        self.experts, self.loss, self.order = experts, loss, order
        self.alpha, self.prior, self.cap = alpha, prior, cap or math.inf
        self.rule = rule_of(loss, _NO_INTERVAL)
        self.rows_needed = max(experts.rows_kept, experts.min_rows)
        # A forecast by ridge experts copies the pool and admits the newborn, and the `learn_one`
        # that follows goes on from there. Whoever pops the copy owns it, so it is never shared.
        self.admitted: dict[int, tuple[GrowingState, Pool]] = {}

    def step(self, state: GrowingState, X: Matrix, y: float) -> tuple[float, GrowingState]:
        """The forecast and the next state. For y = NaN, the forecast alone.

        The forecast is NaN where this way does not serve: before the window is full, while all
        experts sleep, and for a fit that is ill-conditioned.
        """
        steps = state.steps
        if steps == 0 or state.seen < self.rows_needed:
            return math.nan, state
        mass, tail = prior_at(self.prior, steps + 1, state.tail)
        step = (steps, max(alpha_at(self.alpha, steps + 1), TINY), mass, max(tail, TINY))
        if isinstance(self.experts, RidgeExperts):
            fit = self.experts.ridge, self.experts.intercept
            return self._ridge(fit, state, X, y, step, tail)
        return self._learning(state, X, y, step, tail)

    def _pool_after(self, state: GrowingState) -> Pool:
        return enlarged(state.pool, 1 + int(min(state.steps + 1, self.cap)), len(state.pool.memory))

    def _ridge(
        self, fit: Fit, state: GrowingState, X: Matrix, y: float, step: Step, tail: float
    ) -> tuple[float, GrowingState]:
        steps, outside, seen, _, past, probes, pool, _, _ = state
        source, pool = self.admitted.pop(0, (None, pool))
        if source is not state:
            pool = self._pool_after(state)
        if learns := not math.isnan(y):
            past, probes = past.copy(), probes.copy()
        forecast = step_ridge(pool, past, probes, X, y, step, fit, self.order, self.rule)
        if learns:
            after = GrowingState(steps + 1, outside, seen + 1, tail, past, probes, pool, ())
            return forecast, after
        self.admitted[0] = state, pool
        return forecast, state

    def _learning(
        self, state: GrowingState, X: Matrix, y: float, step: Step, tail: float
    ) -> tuple[float, GrowingState]:
        steps, outside, seen, _, past, probes, _, _, summary = state
        extremes, unit, noise = Summary(*summary)
        pool, extremes = self._pool_after(state), extremes.copy()
        rows, outputs = np.empty((len(past) + 1, past.shape[1])), np.empty((1, LEADERS.stop))
        rows[:-1], rows[-1, :-1], rows[-1, -1] = past, X[0], y
        schedule = Schedule(steps, np.array(step[1:2]), np.array(step[2:3]), np.array(step[3:]))
        settings = settings_of(self.experts, self.order, self.loss.eta, _NO_INTERVAL)
        summary = Summary(extremes, unit, noise)
        unit, noise = run_learning(pool, schedule, rows, seen, summary, settings, outputs)
        past, probes = rows[1:], np.concatenate([probes[1:], X])
        summary = Summary(extremes, unit, noise)
        after = GrowingState(steps + 1, outside, seen + 1, tail, past, probes, pool, (), summary)
        return outputs[0, FORECAST], after
