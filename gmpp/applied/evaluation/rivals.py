"""The forecasters that AutoGMPP is compared with, and the score."""

from typing import Any

import numpy as np
import pandas as pd

from gmpp.applied.autogmpp import AutoGMPP
from gmpp.base.arrays import Matrix, Vector
from gmpp.experiments.baselines import forgetting_regression


def rmse(predictions: Vector, y: Vector) -> float:
    """The root mean square error, after a warm-up of a tenth of the rows, and at least 50."""
    return float(np.sqrt(np.mean((predictions - y)[max(50, len(y) // 10) :] ** 2)))


def river_models() -> dict[str, Any]:
    """River's regressors with their defaults, behind a scaler. The intercept learns faster."""
    from river import forest, linear_model, preprocessing, tree

    models = {
        "river linear": linear_model.LinearRegression(intercept_lr=0.1),
        "river forest": forest.ARFRegressor(seed=0),
        "river tree": tree.HoeffdingAdaptiveTreeRegressor(seed=0),
    }
    return {name: preprocessing.StandardScaler() | model for name, model in models.items()}


def row_by_row(model: Any, X: Matrix, y: Vector) -> Vector:
    """The forecasts of a model with `predict_one` and `learn_one`, given rows as mappings."""
    predictions = []
    for row, outcome in zip(X.tolist(), y.tolist(), strict=True):
        x = dict(enumerate(row))
        predictions.append(model.predict_one(x))
        model.learn_one(x, outcome)
    return np.array(predictions, dtype=float)


def simple_scores(X: Matrix, y: Vector) -> dict[str, float]:
    """The RMSE of the last value, and of the best of nine running ridge fits in hindsight."""
    fits = [forgetting_regression(X, y, forgetting=f) for f in (0.9, 0.95, 0.98, 0.99, 0.995, 1)]
    fits += [forgetting_regression(X, y, window=window) for window in (20, 50, 200)]
    last = np.append(0.0, y[:-1])
    return {"last value": rmse(last, y), "best ridge": min(rmse(fit, y) for fit in fits)}


def compare(series: dict[str, tuple[Matrix, Vector]]) -> pd.DataFrame:
    """The RMSE of AutoGMPP and of each rival, with a row for each series."""
    scores = {}
    for name, (X, y) in series.items():
        ours = rmse(AutoGMPP().run(X, y).predictions, y)
        theirs = {rival: rmse(row_by_row(m, X, y), y) for rival, m in river_models().items()}
        scores[name] = {"AutoGMPP": ours, **simple_scores(X, y), **theirs}
    return pd.DataFrame(scores).T.rename_axis("series")
