"""Users' own models, as experts or rivals: recognising them, copying them and reading them."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np

from gmpp.base.arrays import Matrix
from gmpp.base.checks import LARGEST

DOUBT = 0.04  # Under log loss, this part of a classifier's probability is shared among all classes.

Row: TypeAlias = dict[Hashable, float]


class Learner(Protocol):
    """A model with river's verbs. A classifier has `predict_proba_one` too."""

    def learn_one(self, x: Any, y: Any, /) -> object: ...

    def predict_one(self, x: Any, /) -> Any: ...


def is_learner(model: object) -> bool:
    return hasattr(model, "learn_one") and (hasattr(model, "predict_one") or is_classifier(model))


def is_classifier(model: Any) -> bool:
    """Whether a model gives probabilities. A pipeline of river's is what its last step is."""
    while isinstance(getattr(model, "steps", None), Mapping):
        *_, model = model.steps.values()
    return hasattr(model, "predict_proba_one" if hasattr(model, "learn_one") else "predict_proba")


def gives_labels(model: Any) -> bool:
    """Whether scikit-learn calls a model a classifier, even one that gives no probabilities."""
    if hasattr(model, "__sklearn_tags__"):
        return model.__sklearn_tags__().estimator_type == "classifier"
    return getattr(model, "_estimator_type", None) == "classifier"


def fresh_copy(model: Any) -> Any:
    """A copy to train. scikit-learn's and river's own forget what the model had learned."""
    clone = getattr(model, "__sklearn_clone__", None) or getattr(model, "clone", None)
    return clone() if clone else copy.deepcopy(model)


def as_rows(X: Matrix, names: Sequence[Hashable] | None) -> list[Row]:
    """Signals as river takes them. Unnamed features are named 0, 1, …."""
    keys = names or range(X.shape[1])
    return [dict(zip(keys, x, strict=True)) for x in X.tolist()]


def class_probabilities(learners: Sequence[Any], x: Row, classes: int, who: str) -> Matrix:
    """A row for each classifier. One that names no class yet gives each the same."""
    said = [learner.predict_proba_one(x.copy()) for learner in learners]
    labels = range(classes)
    try:
        numbers = [own.get(label, 0.0) for own in said for label in labels]
        table = np.array(numbers, float).reshape(-1, classes)
    except (AttributeError, TypeError, ValueError):
        raise TypeError(
            f"{who}'s predict_proba_one must return a mapping of classes to probabilities"
        ) from None
    if not (table.min() >= 0 and table.max() <= LARGEST):
        raise ValueError(f"{who} gave a probability that is negative or not finite: {said}")
    table += 1e-300
    return table / table.sum(axis=1, keepdims=True)


def smoothed(probabilities: Matrix) -> Matrix:
    """Probabilities that rule no class out, so that one wrong label does not end an expert."""
    return (1 - DOUBT) * probabilities + DOUBT / probabilities.shape[-1]


def as_numbers(said: Sequence[Any], who: str) -> Matrix:
    """Forecasts as an array, in which None becomes NaN, for asleep."""
    try:
        numbers = np.array(said, float)
    except (TypeError, ValueError):
        raise TypeError(f"{who}'s predict_one must return a number, not {said[-1]!r}") from None
    return np.where(abs(numbers) <= LARGEST, numbers, np.nan)  # One that has diverged sleeps too.
