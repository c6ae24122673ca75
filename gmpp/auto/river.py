"""An adapter for river, whose tools accept only its own classes. It needs river installed."""

import copy
from typing import Any

from river import base

from gmpp.auto.models import AutoGMPP


class RiverRegressor(base.Regressor):
    """Any gmpp model as a river regressor. It trains a copy, `learner`. Default `AutoGMPP()`.

    >>> from river import datasets, evaluate, metrics
    >>> score = evaluate.progressive_val_score(
    ...     datasets.TrumpApproval(), RiverRegressor(), metrics.MAE()
    ... )
    >>> round(score.get(), 1)
    0.2
    """

    def __init__(self, model: Any = None) -> None:
        self.model = model
        self.learner = AutoGMPP() if model is None else copy.copy(model)

    def learn_one(self, x: dict[Any, Any], y: float) -> None:
        self.learner.learn_one(x, y)

    def predict_one(self, x: dict[Any, Any]) -> float:
        return self.learner.predict_one(x)
