"""The default forecaster, which follows the calendar. Future row h is an h-step forecast."""

import copy
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gmpp.applied.autoseries.autoseries import AutoSeries, Point
from gmpp.applied.options import option
from gmpp.base.arrays import Integers, Matrix, Vector
from .base import FORECAST, LOWER, UPPER, Forecaster, Models, outputs_of

_RECENT_ROWS = 250
_MANY_ZEROS = 0.3  # A series with this share of zeros is intermittent.


class Seasonal(Forecaster):
    """AutoSeries, on one value for each step of the calendar. It is the last of the models."""

    def _new_models(self) -> Models:
        return [self._new_series(nonnegative=not self.plan.allow_negative)]

    def _new_series(self, nonnegative: bool) -> AutoSeries:
        season = None if self.rows.seasons is None else self.rows.seasons or 1
        point: Point = "mean" if self.plan.point == "mean" else "median"
        return AutoSeries(season=season, nonnegative=nonnegative, point=point)

    def play(self, first: int, stop: int) -> Matrix:
        return self._extrapolate(first, stop, self.rows.y[first:stop])

    def future(self, first: int) -> Matrix:
        outputs, model = self._by_lead(first), self.models[-1]
        if self._is_usual_demand():
            return outputs
        outputs = allowing_for(outputs, model._other_level())
        if model.nonnegative and np.nanmin(self.rows.y) >= 0:
            outputs[:, LOWER] = np.maximum(outputs[:, LOWER], 0)
        return outputs

    def _by_lead(self, first: int) -> Matrix:
        model = self.models[-1]
        leads = self.rows.steps[first:] - model.steps + 1
        count = int(leads[-1])
        interval = model.forecast_interval(count, self.plan.coverage)
        by_lead = np.column_stack([model.forecast(count), *interval, np.full(count, np.nan)])
        return by_lead[leads - 1]

    def passed_over(self) -> Integers:
        rows = self.rows
        return np.flatnonzero((rows.steps != rows.positions) & ~np.isnan(rows.y))

    def remarks(self, when: Callable[[int], str]) -> list[str]:
        remarks = super().remarks(when) + self._odd_last_row(when)
        if len(second := self.passed_over()):
            remarks.append(
                f"{len(second):,} outcome(s) share a step of the calendar with the row above and "
                f"were not learned, first at {when(second[0])}."
            )
        if self.plan.point != "mean" and self._is_intermittent():
            remarks.append(
                "Many outcomes are 0, and the forecasts are medians, which must not be summed: "
                f"their total falls short. For totals, give {option('point', 'mean')}."
            )
        return remarks

    def _extrapolate(self, first: int, stop: int, values: Vector) -> Matrix:
        """Play some rows' values, with a blank for each absent date before or among them."""
        rows, model = self.rows, self.models[-1]
        start, steps, positions = model.steps, rows.steps[first:stop], rows.positions[first:stop]
        by_step, own = np.full(positions[-1] + 1 - start, np.nan), steps == positions
        by_step[steps[own] - start] = values[own]
        outputs = self._advance(model, by_step)
        if not own[-1]:  # The last row repeats a step, and takes the next one's forecast.
            outputs = np.vstack([outputs, self._advance(copy.copy(model), np.full(1, np.nan))])
        outputs = outputs[steps - start]
        outputs[steps < rows.positions[rows.first_known] + self.plan.ahead] = np.nan
        return outputs

    def _advance(self, model: AutoSeries, values: Vector) -> Matrix:
        plan, progress = self.plan, False if self.plan.id else None
        run = model.run(values, horizon=plan.ahead, level=plan.coverage, progress=progress)
        return outputs_of(run)

    @cached_property
    def _odd_error(self) -> float:
        """How far the last outcome is above its forecast, if it is held as odd; otherwise 0."""
        return float(self.models[-1]._held_error())

    def _is_intermittent(self) -> bool:
        """Whether many recent outcomes are 0, and not only at fixed places in the season."""
        rows = self.rows
        known = np.flatnonzero(~np.isnan(rows.y))[-_RECENT_ROWS:]
        y, season = rows.y[known], round((rows.seasons or (1,))[0])
        places = rows.steps[known] % season
        open_for_business = np.isin(places, places[y != 0])
        if len(y) < 3 * season:
            open_for_business[:] = True
        return bool(y.min() >= 0 < y.max() and (y[open_for_business] == 0).mean() >= _MANY_ZEROS)

    def _is_usual_demand(self) -> bool:
        """Whether the series is intermittent, and its last outcome under twice any before."""
        y = self.rows.y[: self.rows.end]
        return self._is_intermittent() and bool(y[-1] < 2 * np.nanmax(y[:-1]))

    def _odd_last_row(self, when: Callable[[int], str]) -> list[str]:
        y, last = self.rows.y, self.rows.end - 1
        if not self._odd_error or self._is_usual_demand():
            return []
        low = self._odd_error < 0
        remark = (
            f"The last outcome, {y[last]:,.10g} at {when(last)}, is unusually "
            f"{'low' if low else 'high'}. The forecasts go without it until the next row shows "
            "whether it lasts, and their intervals allow for both."
        )
        incomplete = " The last period may be incomplete." if low and y[last] >= 0 else ""
        return [remark + incomplete]


def allowing_for(outputs: Matrix, shift: float) -> Matrix:
    """With intervals that also hold the outcomes, should their level move by so much."""
    forecasts, widened = outputs[:, FORECAST], outputs.copy()
    if shift > 0:  # The near end may be stretched that way already, so go by the far one.
        reach = forecasts - outputs[:, LOWER]
        widened[:, UPPER] = np.maximum(outputs[:, UPPER], forecasts + shift + reach)
    elif shift < 0:
        reach = outputs[:, UPPER] - forecasts
        widened[:, LOWER] = np.minimum(outputs[:, LOWER], forecasts + shift - reach)
    return widened
