"""What a job found for one series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gmpp.applied.calendar.time_axis import TimeAxis
from gmpp.applied.forecasters.base import FORECAST
from gmpp.base.arrays import Flags, Matrix, Vector


@dataclass
class Forecasts:
    """What was found for the rows of a series, and for any past its end."""

    name: str
    axis: TimeAxis  # Of the table's rows.
    times: Vector
    labels: pd.Index
    y: Vector
    outputs: Matrix  # A column for each name in `Plan.outputs`.
    features: Matrix  # Of the table's rows.
    baselines: dict[str, Vector]
    future: int  # The rows at the end that come after the last outcome.
    learned: int  # Outcomes that are new to the state.
    passed_over: int  # Those of them that the model could not learn.
    calendar: str
    seasons: tuple[float, ...] | None
    lags: list[int]
    weights: Matrix  # For `combine`: a time and then the experts' weights, now and again.
    messages: list[str]
    own_past: Matrix | None = None  # `outputs` without the features, if the future was made so.
    by_lead: pd.DataFrame | None = None  # From `errors_by_lead`, for a report.

    @property
    def backtest(self) -> Matrix:
        """The outputs that are scored: those of the model that made the future."""
        return self.outputs if self.own_past is None else self.own_past

    @property
    def predictions(self) -> Vector:
        """Their point forecasts, or those of the lowest quantile."""
        return self.backtest[:, FORECAST]

    def arrays(self) -> dict[str, Vector]:
        """What a plot needs. Dates are microseconds on the local clock."""
        times, baseline, *season = self.times, *self.baselines.values()
        if self.axis.kind == "date":
            times = self.axis.over(times).local().as_unit("us").asi8.astype(float)
        found = {"times": times, "y": self.y, "said": self.outputs, "baseline": baseline}
        return found | ({"season": season[0]} if season else {})

    @property
    def scored(self) -> Flags:
        """Which rows have an outcome, a forecast and the baselines'."""
        return np.isfinite(self.y + self.predictions + sum(self.baselines.values()))

    @property
    def scored_late(self) -> Flags:
        """The later half of those, when the model has had something to learn from."""
        scored = self.scored
        return scored & (scored.cumsum() > scored.sum() // 2)

    def relative_error(self) -> float:
        """The later RMSE over that of the best baseline, or NaN if neither errs."""
        errors = np.array([self.predictions, *self.baselines.values()]) - self.y
        ours, *theirs = np.sum(errors[:, self.scored_late] ** 2, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.sqrt(ours / min(theirs)))
