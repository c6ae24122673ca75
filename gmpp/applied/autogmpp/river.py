"""An adapter for river, whose tools accept only its own classes. It needs river installed."""

import copy
import math
from collections import deque
from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

from river import base

from gmpp.applied.autogmpp import AutoGMPP
from gmpp.base.model import Model

Row: TypeAlias = dict[Hashable, float]

_REPLAYED = 1000  # The last rows, from which the model is trained again when a feature is new.
_MOST_FEATURES = 200  # New ones are refused past this, as a row's time grows fast with them.


class RiverRegressor(base.Regressor):
    """Any gmpp model as a regressor of river, for its pipelines and evaluation tools.

    As in river, features may come and go. One that is absent is 0, or an expert that sleeps. A
    model's columns are fixed, so a new feature starts the model again on the last 1,000 rows.
    That cannot be done for a model that was trained before it was wrapped, so it is refused then.

    Args:
        model: The gmpp model. It is copied, and itself learns nothing. Default `AutoGMPP()`.

    Attributes:
        learner: The copy that is trained.

    Example:
        >>> from river import datasets, evaluate, metrics
        >>> from gmpp.auto.river import RiverRegressor
        >>> score = evaluate.progressive_val_score(
        ...     datasets.TrumpApproval(), RiverRegressor(), metrics.MAE()
        ... )
        >>> round(score.get(), 1)
        0.2
    """

    def __init__(self, model: Model[Any] | None = None) -> None:
        self.model = model
        self.learner = self._fresh()
        self._recent: deque[tuple[tuple[float, ...], float]] = deque(maxlen=_REPLAYED)

    def learn_one(self, x: Row, y: float) -> None:
        """Learn the outcome of one row.

        Args:
            x: The features, by name.
            y: The outcome.

        Raises:
            ValueError: A value is not finite, or a new feature would make more than 200, or is
                new to a model that came trained.
        """
        known = self._names()
        new = [name for name in x if name not in known]
        if new and self.model is not None and self.model.steps:
            raise ValueError(
                f"{new[0]!r} is a new feature, but the model came trained, so its features are "
                "fixed; leave it out, or wrap a model that has learned nothing"
            )
        row = self._filled(x, [*known, *new])
        learner = self._widened(list(row)) if new and self._recent else self.learner
        learner.learn_one(row, y)
        self.learner = learner
        self._recent.append((tuple(row.values()), y))

    def predict_one(self, x: Row) -> float:
        """Forecast one row.

        Args:
            x: The features, by name. One that has never been learned is passed over.

        Returns:
            The forecast.
        """
        fixed = self.learner._columns is not None
        return self.learner.predict_one(self._filled(x, self._names()) if fixed else x)

    def _fresh(self) -> Model[Any]:
        return AutoGMPP() if self.model is None else copy.copy(self.model)

    def _names(self) -> dict[Hashable, None]:
        columns = self.learner._columns
        return dict.fromkeys((columns and (columns.names or range(columns.width))) or ())

    def _filled(self, x: Row, names: Iterable[Hashable]) -> Row:
        absent = math.nan if self.learner._sleepers else 0.0
        return {name: x.get(name, absent) for name in names}

    def _widened(self, names: list[Hashable]) -> Model[Any]:
        """A model with these columns, trained on the recent rows."""
        if len(names) > _MOST_FEATURES:
            raise ValueError(
                f"{names[-1]!r} would be feature {len(names)}, and new ones are taken up to "
                f"{_MOST_FEATURES}; group the rare categories"
            )
        rows = [dict(zip(names, values, strict=False)) for values, _ in self._recent]
        learner = self._fresh()
        learner.run([self._filled(row, names) for row in rows], [y for _, y in self._recent])
        return learner
