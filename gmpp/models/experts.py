"""GMPP's kinds of expert, and the frozen ones: ridge experts in bulk, or a user's one by one."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base.arrays import Flags, Matrix, Vector
from gmpp.kernels.linear import fit_windows
from gmpp.kernels.students import DOF, SCALE, fit_scales
from gmpp.models.loss_options import check_classes, probabilities
from gmpp.models.steps import GrowingState, Predictor, Predictors, Steps, take_compiled, take_plain
from gmpp.reference.densities import STUDENT
from gmpp.reference.experts import fit_ridge
from gmpp.reference.guards import student_scale
from gmpp.reference.losses import Array, Loss


class Regressor(Protocol):
    """What GMPP needs of a scikit-learn regressor."""

    def fit(self, X: Matrix, y: Vector, /) -> object: ...

    def predict(self, X: Matrix, /) -> ArrayLike: ...


OwnKind: TypeAlias = Regressor | Callable[[Matrix, Vector], Predictor]


def students(centre: ArrayLike, scale: ArrayLike, dof: ArrayLike) -> Array:
    """An array of Student's t densities."""
    densities = np.empty(np.shape(centre), STUDENT)
    densities["centre"], densities["scale"], densities["dof"] = centre, scale, dof
    return densities


@dataclass(frozen=True)
class Experts(ABC):
    """A kind of expert, under a loss. The defaults here are those of experts that are frozen."""

    window: int
    min_rows: int
    intercept: bool
    loss: str | Loss  # Its name, or a user's object.

    @abstractmethod
    def size(self, features: int) -> int:
        """The numbers that make up one expert in `Pool.experts`."""

    @abstractmethod
    def take(self, steps: Steps, after: GrowingState) -> GrowingState:
        """Take the steps. Returns `after`, with what this kind keeps outside the pool."""

    @abstractmethod
    def forecasts(self, state: GrowingState, X: Matrix, slots: slice = slice(None)) -> Array:
        """A row for each signal, and a column for each of these slots of the born."""

    @abstractmethod
    def awake(self, state: GrowingState) -> Flags:
        """Which of the born take part in a forecast."""

    def coefficients(self, state: GrowingState) -> Matrix:
        """A row for each of the born: its slopes, then its intercept."""
        raise AttributeError("experts of your own have no coefficients")

    def start(self, state: GrowingState) -> GrowingState:
        """The state before any row, with what this kind keeps outside the pool."""
        features = state.probes.shape[1]
        if self.loss == "log" and (spare := self._spare_rows(self.window, features)) < 1:
            raise ValueError(
                f"a window of {self.window} rows is too short to measure the errors of a fit on "
                f"{features} features; log loss needs window={self.window - spare + 1} or more"
            )
        return state

    def prime(self, state: GrowingState, rows: Matrix) -> GrowingState:
        """The state after rows [x y] that are not steps."""
        past = np.vstack([state.past, rows])[-self.rows_kept :].copy()
        return state._replace(seen=state.seen + len(rows), past=past)

    @property
    def rows_kept(self) -> int:
        """The rows from which an expert is made."""
        return self.window

    def _spare_rows(self, rows: int, features: int) -> int:
        """The degrees of freedom of a fit on so many rows."""
        return rows - features - self.intercept

    def _schedule(self, rows: Matrix, first: int, seen: int) -> tuple[int, range]:
        """How many of the experts born from row `first` on come too early to be fitted, and the
        rows before which the others' windows end. `seen` rows came before row `first`."""
        early = min(max(max(self.min_rows, 1) - seen, 0), len(rows) - first)
        return early, range(first + early, len(rows))


@dataclass(frozen=True)
class RidgeExperts(Experts):
    """An expert is its slopes and its intercept, and under log loss SCALE, DOF and PEAK."""

    ridge: float

    def size(self, features: int) -> int:
        return features + (4 if self.loss == "log" else 1)

    def take(self, steps: Steps, after: GrowingState) -> GrowingState:
        newborns = self.newborns(steps.rows, len(steps.before.past), steps.before.seen)
        if steps.compiled:
            take_compiled(steps, newborns)
        else:
            experts = np.vstack([steps.before.pool.experts.T[1:], newborns])
            kept = take_plain(steps, self._evaluate(experts, steps.signals))
            steps.pool.experts[:, 1:] = experts[kept].T
        return after

    def forecasts(self, state: GrowingState, X: Matrix, slots: slice = slice(None)) -> Array:
        return self._evaluate(state.pool.experts.T[1:][slots], X)

    def awake(self, state: GrowingState) -> Flags:
        experts = state.pool.experts[:, 1:]
        return experts[DOF] > 0 if self.loss == "log" else np.ones(experts.shape[1], bool)

    def coefficients(self, state: GrowingState) -> Matrix:
        return state.pool.experts.T[1:, : state.past.shape[1]].copy()

    def newborns(self, rows: Matrix, first: int, seen: int) -> Matrix:
        """The expert born before each row from `first` on."""
        early, ends = self._schedule(rows, first, seen)
        experts = np.zeros((early + len(ends), self.size(rows.shape[1] - 1)))
        experts[early:, : rows.shape[1]] = self._fit(rows, ends)
        if self.loss == "log":
            fit_scales(rows, ends.start, self.window, self.intercept, experts[early:])
        return experts

    def _evaluate(self, experts: Matrix, X: Matrix) -> Array:
        d = X.shape[1]
        centres = X @ experts[:, :d].T + experts[:, d]
        if self.loss != "log":
            return centres
        dof = np.where(experts[:, DOF] > 0, experts[:, DOF], np.nan)
        return students(centres, experts[:, SCALE], dof)

    def _fit(self, rows: Matrix, ends: range) -> Matrix:
        """`fit_ridge` on each window, compiled where that is accurate."""
        experts, d = np.empty((len(ends), rows.shape[1])), rows.shape[1] - 1
        fit_windows(rows, ends.start, self.window, self.ridge, self.intercept, experts)
        redo = np.flatnonzero(~np.isfinite(experts[:, -1]))
        lengths = np.minimum(ends.start + redo, self.window)
        for length in np.unique(lengths):
            alike = redo[lengths == length]
            for batch in np.array_split(alike, min(1 + len(alike) * length // 5000, len(alike))):
                past = rows[ends.start + batch[:, None] + np.arange(-length, 0)]
                experts[batch] = fit_ridge(past[..., :d], past[..., d], self.ridge, self.intercept)
        return experts


@dataclass(frozen=True)
class OwnExperts(Experts):
    """An expert is a function of X, or None if it was born too early.

    Such a one says 0 under square loss, as in the paper, and sleeps under any other.
    """

    kind: OwnKind

    def size(self, features: int) -> int:
        return 0

    def take(self, steps: Steps, after: GrowingState) -> GrowingState:
        early, ends = self._schedule(steps.rows, len(steps.before.past), steps.before.seen)
        fitted = (self._fit(steps.rows[max(end - self.window, 0) : end]) for end in ends)
        experts = (*steps.before.predictors, *[None] * early, *fitted)
        forecasts = self._evaluate(experts, steps.signals)
        if self.loss == "brier" and forecasts.ndim == 3:
            check_classes(steps.y, forecasts.shape[2])
        return after._replace(predictors=tuple(experts[j] for j in take_plain(steps, forecasts)))

    def forecasts(self, state: GrowingState, X: Matrix, slots: slice = slice(None)) -> Array:
        return self._evaluate(state.predictors[slots], X)

    def awake(self, state: GrowingState) -> Flags:
        def is_awake(expert: Predictor | None) -> bool:
            if isinstance(expert, _StudentAround):
                return not np.isnan(expert.scale)
            return expert is not None or self.loss == "square"

        return np.array([is_awake(expert) for expert in state.predictors], bool)

    def _evaluate(self, experts: Predictors, X: Matrix) -> Array:
        columns = {j: self._ask(one, X) for j, one in enumerate(experts) if one is not None}
        if len(shapes := {column.shape[1:] for column in columns.values()} or {()}) > 1:
            raise ValueError(f"expert must give forecasts of one shape, not {sorted(shapes)}")
        blank = 0.0 if self.loss == "square" else np.nan
        kind = STUDENT if self.loss == "log" else float
        table = np.full((len(X), len(experts), *shapes.pop()), blank, kind)
        for j, column in columns.items():
            table[:, j] = column
        return table

    def _fit(self, past: Matrix) -> Predictor:
        X, y = past[:, :-1].copy(), past[:, -1].copy()
        if hasattr(self.kind, "fit"):
            regressor = _unfitted(self.kind)
            regressor.fit(X, y)
            predictor = regressor.predict
        else:
            predictor = self.kind(X, y)
        if self.loss != "log":
            return predictor
        X, y, dof = past[:, :-1], past[:, -1], self._spare_rows(*X.shape)
        return _StudentAround(predictor, student_scale(y, y - _numbers(predictor, X), dof), dof)

    def _ask(self, expert: Predictor, X: Matrix) -> Array:
        if self.loss == "log":
            return np.asarray(expert(X))
        if self.loss == "square":
            return _numbers(expert, X)
        forecasts = np.asarray(expert(X.copy()), dtype=float)
        one_a_row = forecasts.shape[:1] == (len(X),) and forecasts.ndim <= 2
        if not (one_a_row and np.isfinite(forecasts).all()):
            raise ValueError("expert must return a finite number or vector for each row of X")
        if self.loss != "brier":
            return forecasts
        if forecasts.ndim != 2:
            raise ValueError("under Brier loss, expert must return probabilities for each row of X")
        return probabilities(forecasts[:, None], where="expert")[:, 0]


@dataclass(frozen=True)
class _StudentAround:
    predictor: Predictor
    scale: float
    dof: int

    def __call__(self, X: Matrix) -> Array:
        return students(_numbers(self.predictor, X), self.scale, self.dof)


def _numbers(predictor: Predictor, X: Matrix) -> Vector:
    try:
        forecasts = np.asarray(predictor(X.copy()), dtype=float).ravel()
    except (TypeError, ValueError) as error:
        error.add_note(f"GMPP gives a fitted expert a table of rows, here of the shape {X.shape}.")
        raise
    if len(forecasts) != len(X) or not np.isfinite(forecasts).all():
        raise ValueError("expert must return one finite forecast for each row of X")
    return forecasts


def _unfitted(regressor: Any) -> Any:
    """A copy to fit. scikit-learn's own forgets any earlier fit, which `warm_start` would keep."""
    clone = getattr(regressor, "__sklearn_clone__", None)
    return clone() if clone else copy.deepcopy(regressor)


def check_own(expert: Any) -> OwnKind:
    """A private copy of a user's kind of expert."""
    if isinstance(expert, type):
        raise TypeError(f"expert must be an instance: write {expert.__name__}()")
    if hasattr(expert, "fit") and hasattr(expert, "predict"):
        return _unfitted(expert)
    if not callable(expert):
        raise TypeError(
            'expert must be "learning", have fit and predict methods, or be a function that takes '
            f"a window (X, y) and returns a function of X, not {expert!r}"
        )
    return expert
