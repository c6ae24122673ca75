"""A series as its forecaster sees it, and what every forecaster does."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gmpp.applied.autoseries.design import LIKELY_LENGTHS
from gmpp.applied.options import option
from gmpp.applied.plan import Plan
from gmpp.base.arrays import Flags, Integers, Matrix, Vector
from gmpp.base.inputs import Signals
from gmpp.base.model import Model
from gmpp.base.rounding import difference, exceeds
from gmpp.base.run import Run

Models: TypeAlias = list[Any]  # Each kind of forecaster knows its own, and their order.

FORECAST, LOWER, UPPER, LEADER = range(4)  # The columns of a forecaster's outputs.

_LIKELY_LAGS = [rows for rows in LIKELY_LENGTHS if 7 <= rows <= 24]  # Where there is no calendar.
_SHARED_LEADS = np.array([*range(1, 13), *(n << k for k in range(20) for n in (16, 24))])
_LAG_NAME = re.compile(r" \(lag (\d+)\)$")
_LONGEST_LAGGED = 2016  # A week of five-minute steps.
_MOST_NAMED = 5  # Features in the remarks.


@dataclass(frozen=True)
class SeriesRows:
    """Rows in time order. The calendar has a step for each, and for each absent date."""

    y: Vector
    features: Matrix
    names: list[str]  # Of the features.
    positions: Integers  # Steps from the first row. An hour that comes twice repeats one.
    seasons: tuple[float, ...] | None  # In steps. None if they are not known.

    @cached_property
    def steps(self) -> Integers:
        """The step whose forecast a row takes: its own, or the next if a row above has that."""
        return self.positions + (np.diff(self.positions, prepend=-1) == 0)

    @cached_property
    def first_known(self) -> int:
        return int(np.isnan(self.y).argmin())

    @cached_property
    def end(self) -> int:
        """The number of rows up to the last outcome."""
        return len(self.y) - int(np.isnan(self.y)[::-1].argmin())

    @cached_property
    def _latest(self) -> Vector:
        """The outcome at each step, or else the last one before it."""
        values, own = np.full(self.steps[-1] + 1, np.nan), self.steps == self.positions
        values[self.steps[own]] = self.y[own]
        return carried(values)

    def earlier(self, lag: int, ahead: int, first: int = 0, stop: int | None = None) -> Vector:
        """The outcome so many steps before each row.

        The last one above stands in for a blank, and the latest that is known for one before the
        start.
        """
        steps = self.steps[first:stop]
        return self._latest[np.where(steps >= lag, steps - lag, np.maximum(steps - ahead, 0))]

    @cached_property
    def tried(self) -> tuple[Vector, Vector]:
        """The least and the greatest value of each feature, on the rows that have an outcome."""
        known = self.features[~np.isnan(self.y)]
        return known.min(axis=0), known.max(axis=0)

    @cached_property
    def untried(self) -> Flags:
        """Which features of the future rows lie outside that range by over half its width."""
        planned, (low, high) = self.features[self.end :], self.tried
        return exceeds(np.abs(difference(planned, planned.clip(low, high))), (high - low) / 2)

    def part(self, first: int, stop: int) -> "SeriesRows":
        y, features = self.y[first:stop], self.features[first:stop]
        positions = self.positions[first:stop] - self.positions[first]
        return replace(self, y=y, features=features, positions=positions)


def carried(values: Matrix) -> Matrix:
    """Each blank takes the last value above it, or the first value if there is none above."""
    known = ~np.isnan(values)
    if known.all():
        return values
    rows = np.where(known, np.indices(values.shape)[0], known.argmax(axis=0))
    return np.take_along_axis(values, np.maximum.accumulate(rows, axis=0), axis=0)


def default_lags(seasons: tuple[float, ...] | None, ahead: int) -> list[int]:
    """The three latest outcomes, and the latest at the same point of each season.

    A year of days is left out, since it would be long before it told anything.
    """
    if seasons is None:
        return sorted({*range(ahead, ahead + 3), *(season_back(n, ahead) for n in _LIKELY_LAGS)})
    same = [season_back(n, ahead) for n in seasons if n <= min(7 * seasons[0], _LONGEST_LAGGED)]
    return sorted({*range(ahead, ahead + 3), *same, *(lag + 1 for lag in same)})


def season_back(season: float, ahead: int) -> int:
    """The lag of the latest known outcome at the same point of a season."""
    return -(-ahead // round(season)) * round(season)


def shared_leads(leads: Integers, ahead: int, rows: int) -> Integers:
    """The lead at which the past is replayed for each: the same up to 12, then in strides.

    None is over a third of the `rows`, or passes the horizon `ahead` from below.

    >>> shared_leads(np.array([3, 13, 17, 21, 90]), ahead=20, rows=150).tolist()
    [3, 16, 20, 24, 50]
    """
    shared = _SHARED_LEADS[np.searchsorted(_SHARED_LEADS, leads)]
    shared = np.where(leads <= ahead, np.minimum(shared, ahead), shared)
    return np.minimum(shared, max(rows // 3, 1))


class Forecaster(ABC):
    """Takes the rows of one series through some models, in order."""

    def __init__(
        self, plan: Plan, rows: SeriesRows, models: Models | None, messages: list[str]
    ) -> None:
        """`models` have learned the rows before the first that will be played. None starts anew."""
        self.plan, self.rows, self.messages = plan, rows, messages
        self.lags = self._lags(models)
        self.models = models or self._new_models()

    @abstractmethod
    def _new_models(self) -> Models: ...

    @abstractmethod
    def play(self, first: int, stop: int) -> Matrix:
        """Forecast some rows, each from the outcomes a horizon or more before it, and learn them.

        Returns a column for each name in `plan.outputs`.
        """

    def future(self, first: int) -> Matrix:
        """Forecast the rows after the last outcome."""
        return self.play(first, len(self.rows.y))

    def remarks(self, when: Callable[[int], str]) -> list[str]:
        """What the user should know of the rows, once all are played. `when` names a row's time."""
        rows, ahead = self.rows, self.plan.ahead
        remarks = _untried_features(rows, when) if self.plan.command == "forecast" else []
        lead = int(rows.steps[-1] - rows.steps[rows.end - 1])
        if lead > ahead and (self.plan.seasonal or self.lags):
            remarks.append(
                f"The future rows reach {lead:,} steps ahead, and the scores are of forecasts "
                f"{ahead:,} ahead. To score the furthest, give {option('horizon', lead)}."
            )
        return remarks

    def passed_over(self) -> Integers:
        """The rows whose outcomes it does not learn."""
        return np.empty(0, np.int64)

    def _lags(self, models: Models | None) -> list[int]:
        """A saved model keeps the lags that it has learned, by whatever rule they were chosen."""
        if models and (columns := getattr(models[0], "_columns", None)) and columns.names:
            names = columns.names[len(self.rows.names) :]
            return [int(found[1]) for name in names if (found := _LAG_NAME.search(name))]
        if self.plan.lags is None:
            return default_lags(self.rows.seasons, self.plan.ahead)
        return self.plan.usable_lags()

    def _inputs(self, first: int, stop: int, more: dict[str, Vector] | None = None) -> pd.DataFrame:
        """The features and the lags of some rows."""
        rows, plan, more = self.rows, self.plan, more or {}
        lagged = [rows.earlier(lag, plan.ahead, first, stop) for lag in self.lags]
        names = [*rows.names, *(f"{plan.target} (lag {lag})" for lag in self.lags), *more]
        values = np.column_stack([rows.features[first:stop], *lagged, *more.values()])
        return pd.DataFrame(values, columns=names, copy=False)

    def _run(self, model: Model[Any], X: Signals, y: Vector, history: int = 0) -> Run:
        progress = False if self.plan.id else None  # Many series share one bar.
        delay = self.plan.ahead - 1
        return model.run(X, y, delay=delay, skip_missing=True, history=history, progress=progress)

    def _uninformed(self, first: int, stop: int, outcomes: int = 1) -> Flags:
        """Which of some rows are forecast before so many outcomes are known."""
        known = np.flatnonzero(~np.isnan(self.rows.y))
        return np.arange(first, stop) < known[outcomes - 1] + self.plan.ahead


def _untried_features(rows: SeriesRows, when: Callable[[int], str]) -> list[str]:
    remarks = []
    for j in np.flatnonzero(rows.untried.any(axis=0))[:_MOST_NAMED]:
        row, *later = rows.end + np.flatnonzero(rows.untried[:, j])
        low, high = (ends[j] for ends in rows.tried)
        others = f" It is as far out on {len(later):,} later row(s)." if later else ""
        past = f"only been from {low:,.6g} to {high:,.6g}, so that forecast is an extrapolation"
        if difference(high, low) == 0:
            past = f"always been {low:,.6g}, so that forecast cannot allow for it"
        planned = f"{rows.names[j]!r} is {rows.features[row, j]:,.6g} at {when(int(row))}"
        remarks.append(f"{planned}, but has {past}.{others}")
    return remarks


def outputs_of(run: Run) -> Matrix:
    """A run's forecasts, intervals and leaders, with NaN for what it lacks."""
    leaders = None if run.leaders is None else run.leaders[:, 0]
    parts = run.predictions, run.lower, run.upper, leaders
    return np.column_stack([run.predictions * np.nan if p is None else p for p in parts])
