"""The default forecaster for a series with features or lags."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from gmpp.applied.autogmpp import AutoGMPP
from gmpp.applied.automix import AutoMix
from gmpp.base.arrays import Flags, Integers, Matrix, Vector
from . import base
from .base import FORECAST, LEADER, LOWER, UPPER, Models, SeriesRows
from .effects import Effects
from .events import first_row_needed, has_unusual_features, is_event, novelty
from .seasonal import Seasonal, allowing_for
from .warm_up import compile_side_by_side

_RECENT_ROWS = 2000  # A model for a lead other than the horizon learns from at least so many.
_WIDEST = 1.2  # The most that an interval past lead 1 can be, over that of AutoSeries.
_IN_UNITS = slice(FORECAST, UPPER + 1)  # The outputs that are in the outcome's units.


class WithFeatures(Seasonal):
    """Features or lags, with seasons, in three stages.

    1. AutoSeries forecasts the outcome less the features' effect, which is then put back.
    2. AutoGMPP is given that forecast, the features, the lags and waves of the shortest season.
    3. AutoMix combines the two forecasts, and gives the intervals. The rows of events, such as
       promotions, have errors of another size, and so an AutoMix of their own.

    AutoGMPP follows the recent rows, and keeps its forecasts near them. So it sleeps on a novel
    row, whose features are far from theirs in a way that matters, and the first stage decides.
    """

    def _new_models(self) -> Models:
        usual, events = AutoMix(level=self.plan.coverage), AutoMix(level=self.plan.coverage)
        return [AutoGMPP(), usual, events, self._new_series(nonnegative=False)]

    @cached_property
    def _effects(self) -> Effects:
        return Effects(self.rows)

    def play(self, first: int, stop: int) -> Matrix:
        compile_side_by_side()
        above = np.arange(first, stop)  # The number of rows above each.
        known = above - self.plan.ahead + 1
        features = self.rows.features[first:stop]
        rest = self._effects(features, above).removed(self.rows.y[first:stop])
        own_past = self._extrapolate(first, stop, rest)[:, FORECAST]
        own_past = self._effects(features, known).restored(own_past)
        outputs = self._regress(first, stop, own_past, self._is_novel(first, known, planned=False))
        outputs[self._uninformed(first, stop)] = np.nan
        return self._floored(outputs, known)

    def future(self, first: int) -> Matrix:
        """Each lead has a regression of its own, since the lags matter less as they grow old."""
        own_past = self._by_lead(first)
        planned, known = self.rows.features[first:], np.full(len(own_past), first)
        novel = self._is_novel(first, known, planned=True)
        within = np.where(self.rows.untried, planned.clip(*self.rows.tried), planned)
        tried = self._effects(within, known).restored(own_past[:, FORECAST])
        own_past[:, _IN_UNITS] = self._effects(planned, known).restored(own_past[:, _IN_UNITS].T).T
        leads = self.rows.steps[first:] - self.rows.positions[first - 1]
        trained = base.shared_leads(leads, self.plan.ahead, first - self.rows.first_known)
        outputs = np.empty_like(own_past)
        for lead in np.unique(trained).tolist():
            chosen = np.flatnonzero(trained == lead)
            count = int(chosen[-1]) + 1
            at_lead, start = self._at_lead(lead, first, first + chosen)
            so_far = at_lead._regress(
                start, start + count, own_past[:count, FORECAST], novel[:count]
            )
            outputs[chosen] = so_far[chosen]

        forecasts, own_reach = outputs[:, FORECAST], (own_past[:, UPPER] - own_past[:, LOWER]) / 2
        events = is_event(self.rows.features, first, len(self.rows.y)) | novel
        reach = _widening(outputs[:, UPPER] - forecasts, own_reach, leads, trained, events)
        # No row has shown that an effect goes on past the features' range.
        back = np.abs(own_past[:, FORECAST] - tried) + own_reach
        reach = np.where(self.rows.untried.any(axis=1), np.maximum(reach, back), reach)
        outputs[:, LOWER], outputs[:, UPPER] = forecasts - reach, forecasts + reach
        return self._floored(allowing_for(outputs, self._odd_error), known)

    def passed_over(self) -> Integers:
        return np.empty(0, np.int64)  # The last two stages learn every row.

    def _is_intermittent(self) -> bool:
        return False  # The last two stages aim at the mean.

    @cached_property
    def _odd_error(self) -> float:
        """The features may explain what surprised AutoSeries. Unusual ones may explain anything."""
        end, surprise = self.rows.end, self.models[-1]._held_error()
        if not surprise or has_unusual_features(self.rows.features, end - 1):
            return 0.0
        fresh, last = self._learn_anew(self.rows, 1, end - 1, np.array([end - 1]))
        output = fresh.play(last, last + 1)[0]
        error = float(self.rows.y[end - 1] - output[FORECAST])
        unexplained = abs(error) > max(output[UPPER] - output[LOWER], abs(surprise) / 2)
        return error if unexplained else 0.0

    def _at_lead(self, lead: int, end: int, wanted: Integers) -> tuple["WithFeatures", int]:
        """A forecaster of some rows that has learned those before `end`, and its number for it."""
        rows = self.rows
        if self._odd_error:  # The odd outcome's forecast stands in for it, among the lags too.
            rows = replace(rows, y=rows.y.copy())
            rows.y[end - 1] -= self._odd_error
        elif lead == self.plan.ahead:
            return WithFeatures(self.plan, rows, [*map(copy.copy, self.models)], []), end
        return self._learn_anew(rows, lead, end, wanted)

    def _learn_anew(
        self, rows: SeriesRows, lead: int, end: int, wanted: Integers
    ) -> tuple["WithFeatures", int]:
        recent = max(end - max(_RECENT_ROWS, 4 * lead), 0)
        start = first_row_needed(rows.features, recent, end, wanted)
        plan = replace(self.plan, horizon=lead)
        fresh = WithFeatures(plan, rows.part(start, int(wanted[-1]) + 1), None, [])
        fresh.play(0, end - start)
        return fresh, end - start

    def _is_novel(self, first: int, known: Integers, planned: bool) -> Flags:
        return self._effects.matter(novelty(self.rows, first, known, planned), known)

    def _regress(self, first: int, stop: int, own_past: Vector, novel: Flags) -> Matrix:
        regression, usual_mix, event_mix, _ = self.models
        y, ahead = self.rows.y[first:stop], self.plan.ahead
        latest = self.rows.earlier(ahead, ahead, first, stop)
        own_past = np.where(np.isnan(own_past), latest, own_past)
        more = {f"{self.plan.target} (AutoSeries)": own_past} | self._waves(first, stop)
        fitted = self._run(regression, self._inputs(first, stop, more), y)

        both = np.column_stack([own_past, fitted.predictions])
        y = np.where(self._uninformed(first, stop), np.nan, y)
        events = is_event(self.rows.features, first, stop) | novel
        outputs = base.outputs_of(self._run(usual_mix, both, np.where(events, np.nan, y)))
        both[novel, 1] = np.nan
        on_events = base.outputs_of(self._run(event_mix, both, np.where(events, y, np.nan)))
        ready = events & np.isfinite(on_events[:, UPPER])
        outputs[ready] = on_events[ready]
        # Before those have intervals, only the features' effect has learned from any event.
        early, usual = events & ~ready, outputs[:, FORECAST]
        reach = _early_reach(outputs[:, UPPER] - usual, own_past, latest)
        reach = np.maximum(reach, np.abs(own_past - usual))
        outputs[early, _IN_UNITS] = np.c_[own_past, own_past - reach, own_past + reach][early]
        outputs[:, LEADER] = base.outputs_of(fitted)[:, LEADER]
        return outputs

    def _waves(self, first: int, stop: int) -> dict[str, Vector]:
        """Sines and cosines that can take any shape over up to 12 steps, or one slow wave."""
        if not self.rows.seasons:
            return {}
        season = self.rows.seasons[0]
        angles, waves = 2 * np.pi * (self.rows.steps[first:stop] % season) / season, {}
        for k in range(1, (int(season // 2) if season <= 12 else 1) + 1):
            waves[f"season (cos {k})"] = np.cos(k * angles)
            if 2 * k < season:
                waves[f"season (sin {k})"] = np.sin(k * angles)
        return waves

    def _floored(self, outputs: Matrix, known: Integers) -> Matrix:
        """Nothing is below 0 while no outcome has been, among the rows known to each forecast."""
        if not self.plan.allow_negative:
            floored = known <= np.append(self.rows.y < 0, True).argmax()
            outputs[floored, _IN_UNITS] = np.maximum(outputs[floored, _IN_UNITS], 0)
        return outputs


def _early_reach(reach: Vector, forecasts: Vector, latest: Vector) -> Vector:
    """The half-width for an event whose effect rests on a row or two, from that of a usual row.

    That row's noise is in the forecast, beside the new row's. Noise may also grow with the level,
    though not by more than the rise from the `latest` outcome.
    """
    reach = np.sqrt(2) * reach
    with np.errstate(all="ignore"):
        grown = np.fmin(reach * np.abs(forecasts / latest), np.abs(forecasts - latest))
    return np.fmax(reach, grown)


def _widening(
    reach: Vector, own_reach: Vector, leads: Integers, trained: Integers, events: Flags
) -> Vector:
    """The intervals' half-widths by lead, from the regressions' and from AutoSeries's.

    The errors at a long lead overlap, so the recent ones say little. The combination is about as
    good as AutoSeries or better, so that sets a limit, and the growth past the last trained lead.
    An event's interval may be wider than that, and widens no later one.
    """
    if (beyond := leads > trained).any():
        last = own_reach[max(int(beyond.argmax()) - 1, 0)]
        if 0 < last < np.inf:
            reach = np.where(beyond, reach * own_reach / last, reach)
    limited = np.where(leads > 1, np.minimum(reach, _WIDEST * own_reach), reach)
    return np.where(events, reach, np.maximum.accumulate(np.where(events, 0, limited)))
