"""AutoGMPP: a stream whose law switches or drifts, with no bounds and no tuning."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from gmpp.applied.automix import mixer
from gmpp.applied.automix.mixer import Span
from gmpp.applied.automix.packing import Packed, pack
from gmpp.applied.automix.pinball import SQUARE
from gmpp.applied.automix.run import TuningFreeRun
from gmpp.applied.automix.tuning_free import TuningFree
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.run import Run, Snapshot
from gmpp.base.saved_format import Arrays
from gmpp.kernels.regressions import views
from gmpp.models.rivals import settle
from . import ensemble, names
from .ensemble import EXPERTS, Ensemble
from .migration import OLD_EXPERTS, on_the_core

_MEMBERS = len(names.MEMBERS)
# An ensemble's layout ends with that of its mixer.
_OF_MIXER = slice(-len(pack(mixer.EXAMPLE, mixer.EXAMPLE).layout), None)


class AutoGMPP(TuningFree[Ensemble]):
    """Forecast a stream whose law switches or drifts, with no bounds to give and nothing to tune.

    A row of X holds the features of one step, and rows come in time order. Nine forecasters, the
    `MEMBERS`, are combined as `AutoMix` would combine them. One is GMPP's pool of learning
    experts, which are recalled when their law returns. The others are GMPP's standard rivals and
    the recent mean: least squares with several memories, the last value and the like. The regret
    to each member is at most `gmpp.theory.regret_bound`.

    Units do not matter, and neither the memory nor the time of a row grows with the rows.
    `weights` and `births` describe the pool, as does `run.leaders`. `run.members` holds the
    members' forecasts, with NaN for one that sleeps.

    Args:
        level: The share of outcomes that the intervals should cover, between 0 and 1.

    Attributes:
        MEMBERS: The members' names, in the order of the columns of `run.members`.

    Raises:
        ValueError: `level` is not between 0 and 1.
        TypeError: `level` is not a number.

    References:
        Chapter 7 describes the model and scores it on real series. The pool follows V'yugin and
        Trunov (2023), "Prediction of Locally Stationary Data Using Expert Advice",
        arXiv:2310.19591.

    Example:
        A slope changes its sign and changes back. An expert born in the first hundred rows then
        leads again at once.

        >>> import numpy as np
        >>> from gmpp import AutoGMPP
        >>> x = np.random.default_rng(0).normal(size=300)
        >>> slope = np.repeat([2, -2, 2], 100)
        >>> run = AutoGMPP().run(x, slope * x)
        >>> run.leaders[[99, 199, 201], 0] // 100
        array([0, 1, 0])
    """

    MEMBERS: ClassVar[tuple[str, ...]] = names.MEMBERS
    _example = ensemble.EXAMPLE
    _cap = EXPERTS  # A model from an earlier release keeps the larger pool that it had.

    @property
    def births(self) -> Integers:
        """The step at which each expert of `weights` was born."""
        return self._view().experts

    def _stages(self, width: int) -> Ensemble:
        fresh = mixer.new_mixer(_MEMBERS, self.level, screened=False, debias=False)
        return ensemble.new_ensemble(width, fresh, self._cap)

    def _migrate(self, arrays: Arrays, version: int) -> Arrays:
        arrays = on_the_core(super()._migrate(arrays, version))
        if len(arrays["state.regimes.pool.weights"]) == 1 + OLD_EXPERTS:
            self._cap = OLD_EXPERTS
        return arrays

    def _blank_outputs(self, X: Matrix) -> Matrix:
        return np.zeros((len(X), ensemble.FORECASTS + _MEMBERS))

    def _stride(self, state: Packed[Ensemble]) -> int:
        return min(4096, 4 + 500_000_000 // state.outline.rivals.history.shape[0] ** 3)

    def _play_in_place(
        self, state: Packed[Ensemble], X: Matrix, y: Vector, outputs: Matrix, span: Span
    ) -> None:
        first, stop, delay = span
        X = X if X.shape[1] else np.zeros((len(X), 1))
        if paused := ensemble.play_members(state.memory, state.layout, X, y, outputs, span):
            settle(state.unpacked().rivals)
            ensemble.play_members(state.memory, state.layout, X, y, outputs, (paused, stop, delay))
        if len(y) > 1:  # The mixer needs a copy of the members' forecasts, so give it few rows.
            start = max(first - delay, 0)
            y, outputs = y[start:stop], outputs[start:stop]
            span = first - start, stop - start, delay
        layout, forecasts = state.layout[_OF_MIXER], outputs[:, ensemble.FORECASTS :].copy()
        mixer.play_mixer(state.memory, layout, SQUARE, self.level, forecasts, y, outputs, span)

    def _report(self, run: Run, outputs: Matrix) -> TuningFreeRun:
        leaders = outputs[:, ensemble.LEADERS : ensemble.ENDS].astype(np.int64)
        forecasts = outputs[:, ensemble.FORECASTS :].copy()
        return replace(super()._report(run, outputs), leaders=leaders, members=forecasts)

    def _snapshot(self, state: Packed[Ensemble]) -> Snapshot:
        rivals, regimes, *_ = state.unpacked()
        pool = regimes.pool
        awake = views(pool.experts, len(rivals.history) - 1).dofs > 0
        weights = pool.weights[awake]
        return Snapshot(int(rivals.learned[0]), pool.births[awake], weights / weights.sum())
