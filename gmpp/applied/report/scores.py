"""What forecasts are judged against."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gmpp.applied.autoseries.design import LIKELY_LENGTHS
from gmpp.applied.forecasters.base import FORECAST, Forecaster, SeriesRows, season_back
from gmpp.applied.plan import Plan
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.rounding import exceeds, first_least

LAST_VALUE, LAST_SEASON, MEAN = "last value", "last season", "mean of the experts"

_RECENT_ROWS = 2000


def mean_of_the_awake(forecasts: Matrix) -> Vector:
    awake = (~np.isnan(forecasts)).sum(axis=1)
    return np.nansum(forecasts, axis=1) / np.where(awake, awake, np.nan)


def baselines(plan: Plan, rows: SeriesRows, first: int) -> dict[str, Vector]:
    """Forecasts with no model, from row `first` on. Of several seasons, the best there stands."""
    ahead, y = plan.ahead, rows.y[first:]
    last = rows.earlier(ahead, ahead, first)
    lengths = LIKELY_LENGTHS if rows.seasons is None else rows.seasons
    lags = [season_back(length, ahead) for length in lengths]
    seasons = [rows.earlier(lag, ahead, first) for lag in lags if lag <= rows.steps[rows.end - 1]]

    def error(forecasts: Vector) -> float:
        return float(np.nansum((forecasts - y) ** 2))

    best = seasons[first_least([*map(error, seasons)])] if seasons else None
    if best is None or (rows.seasons is None and not exceeds(error(last), error(best))):
        return {LAST_VALUE: last}
    return {LAST_VALUE: last, LAST_SEASON: best}


def errors_by_lead(forecaster: Forecaster, end: int) -> pd.DataFrame | None:
    """By lead, the mean absolute error of the `forecast`, and of the last value as a `baseline`.

    The recent rows are forecast afresh at each lead, and all are scored on the later half.
    """
    plan, whole = forecaster.plan, forecaster.rows
    rows = whole.part(max(end - _RECENT_ROWS, whole.first_known), end)
    count = len(rows.y)
    longest = min(max(plan.ahead, len(whole.y) - end, 6), count // 3)
    if not plan.seasonal or longest < 2:
        return None
    found = {}
    for lead in np.unique(np.geomspace(1, longest, 8).round().astype(int)).tolist():
        outputs = type(forecaster)(replace(plan, horizon=lead), rows, None, []).play(0, count)
        both = {"forecast": outputs[:, FORECAST], "baseline": rows.earlier(lead, lead)}
        found[lead] = pd.DataFrame(both).sub(rows.y, axis=0)[count // 2 :].dropna().abs().mean()
    return pd.DataFrame(found).T


def giveaways(features: Matrix, y: Vector) -> list[int]:
    """Features whose changes account for 99.9% of the outcome's, as a copy or its parts would."""
    changes = np.diff(np.column_stack([features, y[: len(features)]])[-_RECENT_ROWS:], axis=0)
    changes = changes[~np.isnan(changes).any(axis=1)]
    X, target = changes[:, :-1], changes[:, -1]
    sizes, size = np.linalg.norm(X, axis=0), np.linalg.norm(target)
    if not sizes.any() or np.count_nonzero(target) < 3 * X.shape[1] + 10:
        return []
    X, target = X / np.where(sizes, sizes, 1), target / size
    parts = np.linalg.lstsq(X, target)[0]
    if np.sum((X @ parts - target) ** 2) > 1e-3:
        return []
    return np.flatnonzero(np.abs(parts) > 0.05).tolist()
