"""GMPP's experts that go on learning. `gmpp.reference.learning` states the method."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gmpp.base.arrays import Flags, Matrix, Slots
from gmpp.kernels import regressions
from gmpp.kernels.learning import HIGH, Learning, Summary
from gmpp.kernels.students import SCALE
from gmpp.models.experts import Experts, Take
from gmpp.models.loops import CompiledLoop
from gmpp.models.steps import GrowingState, Steps
from gmpp.reference.densities import students
from gmpp.reference.learning import FEWEST, FIRST_NOISE, RECENT
from gmpp.reference.losses import Array


@dataclass(frozen=True)
class LearningExperts(Experts):
    """An expert is a Bayesian regression, a column of `gmpp.kernels.regressions.Regressions`."""

    learns: ClassVar[bool] = True

    @property
    def rows_kept(self) -> int:
        return RECENT

    @property
    def has_level(self) -> bool:
        return self.intercept

    def is_compiled(self, has_rivals: bool, keeps_posteriors: bool) -> bool:
        return True

    def seconds(self, features: int) -> float:
        return 2e-9 * self.size(features)

    def size(self, features: int) -> int:
        return regressions.size(features)

    def start(self, state: GrowingState) -> GrowingState:
        extremes = np.array([[np.inf], [np.inf], [-np.inf], [-np.inf]])
        return state._replace(summary=Summary(extremes, 0.0, FIRST_NOISE))

    def prime(self, state: GrowingState, rows: Matrix) -> GrowingState:
        summary, outcomes = Summary(*state.summary), rows[:, -1:]
        least = np.sort(np.vstack([summary.extremes[:HIGH], outcomes]), axis=0)[:2]
        greatest = np.sort(np.vstack([summary.extremes[HIGH:], outcomes]), axis=0)[-2:]
        summary = summary._replace(extremes=np.vstack([least, greatest]))
        return super().prime(state, rows)._replace(summary=summary)

    def begin(self, steps: Steps, compiled: bool) -> Take:
        before, features = steps.before, steps.rows.shape[1] - 1
        extremes, unit, noise = Summary(*before.summary)
        work = regressions.workspace(features, len(steps.pool.weights))
        kind = Learning(
            block=1,
            centres=work.centres[None],
            densities=work.densities,
            experts=regressions.views(steps.pool.experts, features),
            work=work,
            rows=steps.rows,
            usual=steps.usual,
            first_awake=max(self.min_rows, FEWEST) - before.seen,
            window=self.window,
            intercept=self.intercept,
            extremes=extremes.copy(),
            guess=np.array([unit, noise]),
            units=np.zeros((6, features + 1)),
        )

        loop = CompiledLoop(steps, kind)

        def take(rows: Slots, again: bool) -> tuple[tuple[()], Summary]:
            loop.take(rows)
            return (), Summary(kind.extremes, *kind.guess.tolist())

        return take

    def forecasts(self, state: GrowingState, X: Matrix, born: slice = slice(None)) -> Array:
        features, slots = X.shape[1], len(state.pool.weights)
        centres, scales = np.empty((2, len(X), slots))
        work, kept = regressions.workspace(features, slots), self._regressions(state)
        for r, x in enumerate(np.ascontiguousarray(X)):
            regressions.forecast(kept, (state.first, slots), x, work)
            centres[r], scales[r] = work.centres, work.densities[SCALE]
        densities = students(centres, scales, np.where(kept.dofs > 0, kept.dofs, np.nan))
        return densities[:, state.first :][:, born]

    def awake(self, state: GrowingState) -> Flags:
        return self._regressions(state).dofs[state.first :] > 0

    def coefficients(self, state: GrowingState) -> Matrix:
        means, origins, units, *_ = self._regressions(state)
        slopes = units[-1] * means[:-1] / np.where(units[:-1] > 0, units[:-1], 1)
        intercepts = origins[-1] + units[-1] * means[-1] - (slopes * origins[:-1]).sum(axis=0)
        return np.vstack([slopes, intercepts]).T[state.first :]

    def _regressions(self, state: GrowingState) -> regressions.Regressions:
        return regressions.views(state.pool.experts, state.probes.shape[1])
