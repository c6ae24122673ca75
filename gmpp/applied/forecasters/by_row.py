"""Forecasters that count rows: the combiners, the paper's models, and AutoGMPP on its own."""

import copy
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gmpp.applied.autogmpp import AutoGMPP
from gmpp.applied.automix import AutoMix
from gmpp.applied.automix.run import TuningFreeRun
from gmpp.applied.options import option
from gmpp.applied.plan import Plan
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.inputs import Signals
from gmpp.base.model import Model
from gmpp.base.rounding import difference
from gmpp.base.run import Run
from gmpp.models.fixed import FixedShare
from gmpp.models.growing import GMPP
from . import base
from .base import FORECAST, LOWER, UPPER, Forecaster, Models, SeriesRows
from .quantile_names import experts_by_level

_BOUNDS_FROM = 30  # Without --bounds, the paper's models take them from the first outcomes.
_WEIGHT_SAMPLES = 200
_REPLAYED_ROWS = 500


class _RowByRow(Forecaster):
    def remarks(self, when: Callable[[int], str]) -> list[str]:
        remarks = super().remarks(when)
        if outside := getattr(self.models[0], "outside", 0):
            voided = "lay outside the bounds, which voids the guarantee"
            remarks.append(f"{outside:,} outcome(s) {voided}.")
        return remarks

    def _bounds(self) -> tuple[float, float]:
        if self.plan.bounds:
            return self.plan.bounds[0], self.plan.bounds[1]
        first = self.rows.y[~np.isnan(self.rows.y)][:_BOUNDS_FROM]
        if len(first) < _BOUNDS_FROM or difference(first.max(), first.min()) == 0:
            needs = f"{option('bounds')}, or {_BOUNDS_FROM} first outcomes that vary"
            raise ValueError(f"{option('model', 'paper')} needs {needs}")
        a, b = first.min() - np.ptp(first), first.max() + np.ptp(first)
        source = f"the first {len(first)} outcomes ({option('bounds')})"
        self.messages.append(f"Took the bounds {a:g},{b:g} from {source}.")
        return a, b

    def _run(self, model: Model[Any], X: Signals, y: Vector, history: int = 0) -> Run:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the outcome .* is outside")  # A note counts them.
            warnings.filterwarnings("ignore", "the .* intervals held")  # The summary has that.
            return super()._run(model, X, y, history)

    def _hide_if_bounds_look_ahead(self, outputs: Matrix, first: int, stop: int) -> None:
        if self.plan.model == "paper" and self.plan.loss != "log" and not self.plan.bounds:
            outputs[self._uninformed(first, stop, _BOUNDS_FROM)] = np.nan


class OneModel(_RowByRow):
    """GMPP on the features and lags, or the AutoGMPP of a state in the first format."""

    def _new_models(self) -> Models:
        if self.plan.model != "paper":
            return [AutoGMPP(level=self.plan.coverage)]
        window = max(30, 2 * (len(self.rows.names) + len(self.lags)))
        gmpp = partial(GMPP, window=window, intercept=True, min_rows=1, max_experts=256)
        if self.plan.loss == "log":
            return [gmpp(loss="log", level=self.plan.coverage, mixing="uniform")]
        return [gmpp(self._bounds())]

    def play(self, first: int, stop: int) -> Matrix:
        run = self._run(self.models[0], self._inputs(first, stop), self.rows.y[first:stop])
        outputs = base.outputs_of(run)
        outputs[self._uninformed(first, stop)] = np.nan
        self._hide_if_bounds_look_ahead(outputs, first, stop)
        return outputs

    def future(self, first: int) -> Matrix:
        """Past the horizon the lags grow stale, which the model's own intervals do not know."""
        learned = copy.copy(self.models[0])
        outputs = super().future(first)
        leads, known = np.arange(1, len(outputs) + 1), first - self.rows.first_known
        distant = (leads > self.plan.ahead) & np.isfinite(outputs[:, UPPER])
        if not (self.lags and distant.any()):
            return outputs
        leads, forecasts = leads[distant], outputs[distant, FORECAST]
        tried, which = np.unique(base.shared_leads(leads, 0, known), return_inverse=True)
        reaches = np.array([self._reach_with_stale_lags(learned, lead, first) for lead in tried])
        growth = np.sqrt(np.maximum(leads / tried[-1], 1))  # Further still, as a random walk's.
        reach = np.maximum.accumulate(reaches[which] * growth)
        outputs[distant, LOWER] = np.minimum(outputs[distant, LOWER], forecasts - reach)
        outputs[distant, UPPER] = np.maximum(outputs[distant, UPPER], forecasts + reach)
        return outputs

    def _reach_with_stale_lags(self, model: Model[Any], lead: int, end: int) -> float:
        """The half-width that would have covered the recent rows, had the lags been so stale."""
        first = max(end - max(_REPLAYED_ROWS, 4 * lead), self.rows.first_known + lead)
        inputs = self._inputs(first, end)
        for j, lag in enumerate(self.lags, start=len(self.rows.names)):
            inputs.iloc[:, j] = self.rows.earlier(max(lag, lead), lead, first, end)
        unknown = np.full(len(inputs), np.nan)
        run = copy.copy(model).run(inputs, unknown, skip_missing=True, progress=False)
        errors = np.abs(run.predictions - self.rows.y[first:end])
        return float(np.nanquantile(errors, self.plan.coverage)) if len(errors) else 0.0


class Combiner(_RowByRow):
    """AutoMix or Fixed Share on the experts' columns. Each level of quantile has its own model."""

    def __init__(
        self, plan: Plan, rows: SeriesRows, models: Models | None, messages: list[str]
    ) -> None:
        self.experts = experts_by_level(rows.names, plan.quantile)
        self.weights: list[tuple[int, Vector]] = []  # After some rows, for the middle level.
        self.held = np.zeros(rows.features.shape, bool)  # Forecasts too far off to be followed.
        super().__init__(plan, rows, models, messages)

    def _new_models(self) -> Models:
        plan = self.plan
        if plan.model == "paper":
            return [FixedShare(self._bounds())]
        debias = bool(plan.debias)
        return [AutoMix(quantile=q, debias=debias, level=plan.coverage) for q in self.experts]

    def play(self, first: int, stop: int) -> Matrix:
        parts = [self._play_level(level, first, stop) for level in range(len(self.models))]
        outputs = parts[0]
        if self.plan.quantile:  # Sorting uncrosses them, and never raises their summed loss.
            forecasts = np.column_stack([part[:, FORECAST] for part in parts])
            outputs = np.sort(forecasts)
            outputs[np.isnan(forecasts).any(axis=1)] = np.nan
        self._hide_if_bounds_look_ahead(outputs, first, stop)
        return outputs

    def remarks(self, when: Callable[[int], str]) -> list[str]:
        remarks = super().remarks(when)
        for j in np.flatnonzero(self.held.any(axis=0))[:5]:
            *earlier, last = np.flatnonzero(self.held[:, j])
            others = f", nor on {len(earlier):,} earlier row(s)" if earlier else ""
            remarks.append(
                f"Did not follow {self.rows.names[j]!r} to {self.rows.features[last, j]:,.10g} at "
                f"{when(int(last))}{others}: it was far from the rest."
            )
        return remarks

    def _play_level(self, level: int, first: int, stop: int) -> Matrix:
        columns = list(self.experts.values())[level]
        X = self._inputs(first, stop).iloc[:, columns]
        drawn = level == len(self.models) // 2 and not self.plan.id
        samples = min(_WEIGHT_SAMPLES, stop - first) if drawn else 0
        run = self._run(self.models[level], X, self.rows.y[first:stop], history=samples)

        after = np.linspace(first, stop, samples + 1)[1:].round().astype(int) - 1
        self.weights += [(row, s.weights) for row, s in zip(after, run.history, strict=True)]
        if isinstance(run, TuningFreeRun) and run.held is not None:
            self.held[first:stop, columns] = run.held
        outputs = base.outputs_of(run)
        all_asleep = np.isnan(X.to_numpy()).all(axis=1)
        outputs[all_asleep & self._uninformed(first, stop)] = np.nan
        return outputs
