"""From GMPP's `expert` and `classes` arguments to a kind of expert."""

from typing import Any, Literal, TypeAlias

from gmpp.base import checks
from gmpp.models.experts import Experts
from gmpp.models.frozen import OwnExperts, OwnKind, RidgeExperts
from gmpp.models.learners import Learners
from gmpp.models.learning_experts import LearningExperts
from gmpp.models.users import Learner, fresh_copy, gives_labels, is_classifier, is_learner
from gmpp.reference.learning import FEWEST
from gmpp.reference.losses import Loss

Expert: TypeAlias = Literal["learning"] | Learner | OwnKind | None


def checked_expert(expert: Any, loss: str | None) -> Expert:
    """The `expert` argument, as a private copy if it is a model. `loss` is the loss's name."""
    if isinstance(expert, type):
        raise TypeError(f"expert must be an instance: write {expert.__name__}()")
    if expert is None and loss == "brier":
        raise ValueError("Brier loss needs an expert= that gives the classes' probabilities")
    if isinstance(expert, str) and expert == "learning":
        if loss != "log":
            raise ValueError('expert="learning" gives densities, so it needs loss="log"')
        return "learning"
    if is_learner(expert):
        if is_classifier(expert) and loss not in ("log", "brier"):
            raise ValueError('a classifier as expert needs loss="log" or loss="brier"')
        if loss == "brier" and not is_classifier(expert):
            raise ValueError("under Brier loss, expert needs predict_proba_one")
        return fresh_copy(expert)
    if hasattr(expert, "fit") and hasattr(expert, "predict"):
        if loss == "log" and gives_labels(expert) and not is_classifier(expert):
            raise ValueError("under log loss, a classifier as expert needs predict_proba")
        return fresh_copy(expert)
    if expert is not None and not callable(expert):
        raise TypeError(
            'expert must be "learning", have learn_one and predict_one methods, have fit and '
            "predict methods, or be a function that takes a window (X, y) and returns a function "
            f"of X, not {expert!r}"
        )
    return expert


def default_classes(expert: Expert, loss: str | Loss) -> int | None:
    return 2 if loss in ("log", "brier") and is_classifier(expert) else None


def checked_classes(classes: object, expert: Expert, loss: str | Loss) -> int | None:
    if classes is None:
        return default_classes(expert, loss)
    is_function = callable(expert) and not hasattr(expert, "fit") and not is_learner(expert)
    if loss not in ("log", "brier") or not (is_classifier(expert) or is_function):
        raise ValueError("classes needs log or Brier loss, and an expert that gives probabilities")
    return checks.count("classes", classes, 2)


def default_min_rows(expert: Expert, window: int) -> int:
    return FEWEST if isinstance(expert, str) else window


def kind_of(expert: Any, ridge: float, *shared: Any) -> Experts:
    """`shared` holds the fields of `Experts`."""
    if expert is None:
        return RidgeExperts(*shared, ridge)  # type: ignore[call-arg]
    if isinstance(expert, str):
        return LearningExperts(*shared)
    kind = Learners if is_learner(expert) else OwnExperts
    return kind(*shared, expert)  # type: ignore[call-arg]
