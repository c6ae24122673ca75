"""AutoMix: combining forecasts, with no bounds and no tuning."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.run import Run, Snapshot
from . import mixer
from .guard import guarded_weights
from .mixer import Mixer, Span
from .packing import Packed
from .pinball import SQUARE, losses
from .run import TuningFreeRun
from .screen import HELD, USUAL
from .tracker import tracker_weights
from .tuning_free import TuningFree

_MOST_EXPERTS = 2000  # The blends keep 48 bytes for each pair of experts.


class AutoMix(TuningFree[Mixer]):
    """Combine experts' forecasts into one, with no bounds to give and nothing to tune.

    A row of X holds the experts' forecasts, with NaN for one that is asleep or has not yet joined.
    The forecast is a weighted mean of those that are awake, or the last outcome if all sleep. The
    weights are Fixed Share's, over the experts and their best recent convex combinations, at a
    rate set by recent errors. Whatever the data, the regret to each expert is at most
    `gmpp.theory.regret_bound`.

    A forecast far from all the others is not followed until such forecasts of that expert have
    come true; `run.held` marks it. A row takes time in the square of the number of experts, of
    which there may be 2,000.

    A run also has `far`, which marks all such forecasts, and `allowances`, the B_t of the bound.
    `tracked` and `rates` are the forecasts and the rates η_t of the first stage, the tracker.

    Args:
        quantile: Combine forecasts of this quantile, between 0 and 1, under pinball loss. 0.5 is
            absolute loss, halved. The default is to combine forecasts of the mean, under square
            loss.
        debias: Let the forecast leave the experts' range, to correct a lasting bias.
        level: The share of outcomes that the intervals should cover, between 0 and 1.

    Raises:
        ValueError: `quantile` or `level` is not between 0 and 1.
        TypeError: `debias` is not True or False, or another argument is not a number.

    References:
        Chapter 7 derives the model and its bound. It builds on Herbster and Warmuth (1998),
        "Tracking the Best Expert", Machine Learning 32, and on de Rooij, van Erven, Grünwald and
        Koolen (2014), "Follow the Leader If You Can, Hedge If You Must", JMLR 15.

    Example:
        The outcome lies between two experts, so a mean of them is exact.

        >>> from gmpp import AutoMix
        >>> model = AutoMix()
        >>> run = model.run([[8, 11]] * 100, [10] * 100)
        >>> round(model.predict_one([8, 11]), 1), model.weights.round(1)
        (10.0, array([0.3, 0.7]))

        An expert that breaks down is left out, and a bias that all share can be corrected.

        >>> round(model.predict_one([8, 1e6]), 1)
        8.0
        >>> run = AutoMix(debias=True).run([[8, 9]] * 100, [10] * 100)
        >>> float(run.predictions[-1].round(1))
        10.0
    """

    _sleepers = True
    _example = mixer.EXAMPLE

    def __init__(
        self, *, quantile: float | None = None, debias: bool = False, level: float = 0.9
    ) -> None:
        super().__init__(level=level)
        if not isinstance(debias, bool | np.bool_):
            raise TypeError(f"debias must be True or False, not {debias!r}")
        self.quantile = None if quantile is None else checks.level("quantile", quantile)
        self.debias = bool(debias)

    def _stages(self, width: int) -> Mixer:
        if not 0 < width <= _MOST_EXPERTS:
            raise ValueError(f"X must have from 1 to {_MOST_EXPERTS} columns, not {width}")
        return mixer.new_mixer(width, self.level, screened=True, debias=self.debias)

    def _blank_outputs(self, X: Matrix) -> Matrix:
        return np.zeros((len(X), mixer.output_width(X.shape[1], self.debias)))

    def _stride(self, state: Packed[Mixer]) -> int:
        return min(4096, 4 + 50_000_000 // len(state.memory))

    def _play_in_place(
        self, state: Packed[Mixer], X: Matrix, y: Vector, outputs: Matrix, span: Span
    ) -> None:
        quantile = self.quantile or SQUARE
        mixer.play_mixer(state.memory, state.layout, quantile, self.level, X, y, outputs, span)

    def _report(self, run: Run, outputs: Matrix) -> TuningFreeRun:
        experts = outputs.shape[1] - mixer.output_width(0, self.debias)
        marks = outputs[:, mixer.MARKS : mixer.MARKS + experts]
        if self.quantile is not None:
            run = replace(run, own_losses=losses(run.predictions, run.outcomes, self.quantile))
        return replace(super()._report(run, outputs), far=marks != USUAL, held=marks == HELD)

    def _snapshot(self, state: Packed[Mixer]) -> Snapshot:
        """The weights are those of a forecast in which no expert sleeps or is newly far off."""
        stages = state.unpacked()
        held = stages.trust.marks == HELD
        weights = guarded_weights(stages.guard, tracker_weights(stages.tracker), held)
        return Snapshot(int(stages.tracker.steps[0]), np.arange(1, len(weights) + 1), weights)


def debiased(
    predictions: ArrayLike, y: ArrayLike, *, quantile: float | None = None, delay: int = 0
) -> Vector | None:
    """Forecasts as `debias` would have corrected them, if that is clearly better; else None.

    Clearly means by a fifth of the loss, and by three standard errors. Both may hold NaN.

    >>> y = np.random.default_rng(0).normal(10, 1, 200)
    >>> round(debiased(np.full(200, 15), y)[-1]), debiased(np.full(200, 10), y)
    (10, None)
    """
    given = np.asarray(predictions, dtype=float)
    model = AutoMix(quantile=quantile, debias=True)
    run = model.run(given, y, delay=delay, skip_missing=True, progress=False)
    before = losses(given, run.outcomes, quantile)
    scored = np.isfinite(before)
    if not before[scored].any():
        return None
    gains = (before - run.losses)[scored] / before[scored].mean()
    clear = gains.mean() > max(0.2, 3 * gains.std() / np.sqrt(len(gains)))
    return np.where(np.isnan(given), np.nan, run.predictions) if clear else None
