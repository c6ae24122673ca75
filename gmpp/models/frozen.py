"""Experts that are fitted on a window and frozen, as in the paper: ridge fits, or a user's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base.arrays import Flags, Matrix, Slots, Vector
from gmpp.kernels.linear import fit_windows
from gmpp.kernels.ridge import BLOCK, Ridge, fit_scales
from gmpp.kernels.students import DOF, SCALE
from gmpp.models.experts import Experts, Take
from gmpp.models.loops import CompiledLoop, Team, take_plain
from gmpp.models.loss_options import check_classes, probabilities
from gmpp.models.steps import GrowingState, Predictor, Steps
from gmpp.models.users import fresh_copy, smoothed
from gmpp.reference.cap import ASLEEP, PROBES, SCALE_WEIGHT, most_redundant
from gmpp.reference.densities import STUDENT, students
from gmpp.reference.experts import fit_ridge
from gmpp.reference.guards import beyond_rounding, student_scale
from gmpp.reference.losses import Array


class Estimator(Protocol):
    """What GMPP needs of a scikit-learn regressor. A classifier has `predict_proba` too."""

    def fit(self, X: Matrix, y: Vector, /) -> object: ...

    def predict(self, X: Matrix, /) -> ArrayLike: ...


OwnKind: TypeAlias = Estimator | Callable[[Matrix, Vector], Predictor]


class FrozenTeam(Team):
    """Experts whose forecasts of every signal are known ahead.

    The table has a row for each of the steps' signals. Its columns are the experts that the pool
    had, and then those that are to be born.
    """

    def __init__(self, steps: Steps, table: Array, window: int) -> None:
        self.steps, self.table, self.window = steps, table, window
        self.next_column = table.shape[1] - len(steps.births())
        self.columns = np.arange(self.next_column)  # That of each of the born.

    def make_room(self, r: int) -> tuple[int, int]:
        pool, schedule = self.steps.pool, self.steps.schedule
        marks = _marks(self.table[r : r + PROBES, self.columns])
        now = len(self.steps.before.past) + r
        outcomes = self.steps.rows[max(now - self.window, 0) : now, -1]
        marks = beyond_rounding(marks, np.median(abs(outcomes)))  # A sum that cancels is 0.
        number = 1 + (schedule.steps + r) // schedule.every
        born = slice(schedule.first, None)
        return most_redundant(pool.weights[born], marks, pool.gaps[born], number)

    def bear(self, place: int, r: int) -> None:
        if place == len(self.columns):
            self.columns = np.append(self.columns, 0)
        self.columns[place] = self.next_column
        self.next_column += 1

    def forecast(self, r: int) -> Array:
        return self.table[PROBES + r, self.columns]


def _marks(recent: Array) -> Matrix:
    """Forecasts on the last signals, as the column of numbers by which the cap compares experts."""
    if recent.dtype == STUDENT:
        scales = np.where(np.isnan(recent["dof"][0]), np.nan, SCALE_WEIGHT * recent["scale"][0])
        marks = np.vstack([np.nan_to_num(recent["centre"]), scales])
    else:
        marks = np.moveaxis(recent, 1, -1).reshape(-1, recent.shape[1])
    return np.nan_to_num(marks, nan=ASLEEP)


@dataclass(frozen=True)
class FrozenExperts(Experts):
    """What the frozen kinds share: which rows they are fitted on."""

    def start(self, state: GrowingState) -> GrowingState:
        features = state.probes.shape[1]
        spare = self._spare_rows(self.window, features)
        if self.gives_densities and spare < 1:
            raise ValueError(
                f"a window of {self.window} rows is too short to measure the errors of a fit on "
                f"{features} features; log loss needs window={self.window - spare + 1} or more"
            )
        return state

    def _spare_rows(self, rows: int, features: int) -> int:
        """The degrees of freedom of a fit on so many rows."""
        return rows - features - self.intercept

    def _too_early(self, seen: int) -> int:
        """How many of the next steps come too early for a fit, after so many rows."""
        return max(max(self.min_rows, 1) - seen, 0)


@dataclass(frozen=True)
class RidgeExperts(FrozenExperts):
    """An expert is its slopes and its intercept, and under log loss SCALE, DOF and PEAK."""

    ridge: float

    def is_compiled(self, has_rivals: bool, keeps_posteriors: bool) -> bool:
        return self.loss in ("square", "log") and not (has_rivals or keeps_posteriors)

    def size(self, features: int) -> int:
        return features + (4 if self.loss == "log" else 1)

    def seconds(self, features: int) -> float:
        return 2e-9 + 1e-10 * self.size(features)

    def birth_seconds(self, features: int) -> float:
        return 1e-10 * features**2 * (features + 3 * self.window)

    def begin(self, steps: Steps, compiled: bool) -> Take:
        pool, past, first = steps.pool, len(steps.before.past), steps.schedule.first
        newborns = np.zeros((len(steps.y), len(pool.experts)))
        in_turn = steps.whole and len(pool.recent) == 0 and steps.schedule.every == 1
        centres = np.empty((BLOCK if in_turn else 2, len(pool.weights)))  # They are made in pairs.
        kind = Ridge(BLOCK if in_turn else 1, centres, pool.experts, newborns, steps.signals)
        loop = CompiledLoop(steps, kind, shareable=True)

        def take(rows: Slots, again: bool) -> tuple[tuple[()], tuple[()]]:
            lo, hi = rows
            if not again:
                self.fit(steps.rows, past + lo, steps.before.seen + lo, newborns[lo:hi])
            if compiled:
                loop.take(rows)
                return (), ()
            experts = np.vstack([steps.before.pool.experts.T[first:], newborns[steps.births()]])
            team = FrozenTeam(steps, self._evaluate(experts, steps.signals), self.window)
            take_plain(steps, team)
            pool.experts[:, first:] = experts[team.columns].T
            return (), ()

        return take

    def forecasts(self, state: GrowingState, X: Matrix, born: slice = slice(None)) -> Array:
        return self._evaluate(state.pool.experts.T[state.first :][born], X)

    def awake(self, state: GrowingState) -> Flags:
        experts = state.pool.experts[:, state.first :]
        return experts[DOF] > 0 if self.loss == "log" else np.ones(experts.shape[1], bool)

    def coefficients(self, state: GrowingState) -> Matrix:
        return state.pool.experts.T[state.first :, : state.past.shape[1]].copy()

    def fit(self, rows: Matrix, first: int, seen: int, experts: Matrix) -> None:
        """Fit experts[r] on the rows before row first + r. `seen` rows came before row `first`."""
        d, early = rows.shape[1] - 1, self._too_early(seen)
        fitted, first = experts[early:], first + early
        if not fit_windows(rows, first, self.window, self.ridge, self.intercept, fitted):
            for r in np.flatnonzero(~np.isfinite(fitted[:, d])):  # These need the careful way.
                past = rows[max(first + r - self.window, 0) : first + r]
                fit = fit_ridge(past[:, :d], past[:, d], self.ridge, self.intercept)
                fitted[r, :d], fitted[r, d] = fit
        if self.loss == "log":
            fit_scales(rows, first, self.window, self.intercept, fitted)

    def _evaluate(self, experts: Matrix, X: Matrix) -> Array:
        d = X.shape[1]
        centres = X @ experts[:, :d].T + experts[:, d]
        if self.loss != "log":
            return centres
        dof = np.where(experts[:, DOF] > 0, experts[:, DOF], np.nan)
        return students(centres, experts[:, SCALE], dof)


@dataclass(frozen=True)
class OwnExperts(FrozenExperts):
    """An expert is a function of X, or None if it was born too early.

    Such a one says 0 under square loss, as in the paper, and sleeps under any other.
    """

    kind: OwnKind

    def begin(self, steps: Steps, compiled: bool) -> Take:
        def take(rows: Slots, again: bool) -> tuple[tuple[Predictor | None, ...], tuple[()]]:
            first, early = len(steps.before.past), self._too_early(steps.before.seen)
            experts = list(steps.before.predictors)
            for r in steps.births():
                past = steps.rows[max(first + r - self.window, 0) : first + r]
                experts.append(self._fit(past) if r >= early else None)
            team = FrozenTeam(steps, self._evaluate(experts, steps.signals), self.window)
            if self.loss == "brier" and team.table.ndim == 3:
                check_classes(steps.y, team.table.shape[2])
            take_plain(steps, team)
            return tuple(experts[j] for j in team.columns), ()

        return take

    def forecasts(self, state: GrowingState, X: Matrix, born: slice = slice(None)) -> Array:
        return self._evaluate(state.predictors[born], X)

    def awake(self, state: GrowingState) -> Flags:
        def is_awake(expert: Predictor | None) -> bool:
            if isinstance(expert, _StudentAround):
                return not np.isnan(expert.scale)
            return expert is not None or self.loss == "square"

        return np.array([is_awake(expert) for expert in state.predictors], bool)

    def _evaluate(self, experts: Sequence[Predictor | None], X: Matrix) -> Array:
        columns = {j: self._ask(one, X) for j, one in enumerate(experts) if one is not None}
        shapes = {column.shape[1:] for column in columns.values()}
        if self.classes:
            shapes.add((self.classes,))
        if len(shapes) > 1:
            raise ValueError(f"expert must give forecasts of one shape, not {sorted(shapes)}")
        blank = 0.0 if self.loss == "square" else np.nan
        kind = STUDENT if self.gives_densities else float
        table = np.full((len(X), len(experts), *max(shapes, default=())), blank, kind)
        for j, column in columns.items():
            table[:, j] = column
        return table

    def _fit(self, past: Matrix) -> Predictor:
        X, y = past[:, :-1].copy(), past[:, -1].copy()
        if not hasattr(self.kind, "fit"):
            predictor = self.kind(X, y)
        elif self.classes:
            return _Classifier(self.kind, X, y.astype(int), self.classes)
        else:
            predictor = _fitted(self.kind, X, y).predict
        if not self.gives_densities:
            return predictor
        X, y, dof = past[:, :-1], past[:, -1], self._spare_rows(*X.shape)
        return _StudentAround(predictor, student_scale(y, y - _numbers(predictor, X), dof), dof)

    def _ask(self, expert: Predictor, X: Matrix) -> Array:
        if self.gives_densities:
            return np.asarray(expert(X))
        if self.loss == "square":
            return _numbers(expert, X)
        forecasts = np.asarray(expert(X.copy()), dtype=float)
        one_a_row = forecasts.shape[:1] == (len(X),) and forecasts.ndim <= 2
        if not (one_a_row and np.isfinite(forecasts).all()):
            raise ValueError("expert must return a finite number or vector for each row of X")
        if self.loss not in ("brier", "log"):
            return forecasts
        if forecasts.ndim != 2:
            raise ValueError("for classes, expert must return probabilities for each row of X")
        forecasts = probabilities(forecasts[:, None], where="expert")[:, 0]
        return smoothed(forecasts) if self.loss == "log" else forecasts


class _Classifier:
    """A fitted scikit-learn classifier, with a probability for every class, seen or not."""

    def __init__(self, kind: Any, X: Matrix, y: Array, classes: int) -> None:
        self.classes, self.seen = classes, np.unique(y)
        self.fitted = _fitted(kind, X, y) if len(self.seen) > 1 else None  # Most refuse one class.

    def __call__(self, X: Matrix) -> Matrix:
        forecasts = np.zeros((len(X), self.classes))
        forecasts[:, self.seen] = 1 if self.fitted is None else self.fitted.predict_proba(X)
        return forecasts


@dataclass(frozen=True)
class _StudentAround:
    predictor: Predictor
    scale: float
    dof: int

    def __call__(self, X: Matrix) -> Array:
        return students(_numbers(self.predictor, X), self.scale, self.dof)


def _fitted(kind: Any, X: Matrix, y: Array) -> Any:
    estimator = fresh_copy(kind)
    try:
        estimator.fit(X, y)
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        error.add_note(
            f"GMPP fits an expert on an array, here of the shape {X.shape}, even if it was given a "
            "data frame. So choose columns by position, and not by name."
        )
        raise
    return estimator


def _numbers(predictor: Predictor, X: Matrix) -> Vector:
    try:
        forecasts = np.asarray(predictor(X.copy()), dtype=float).ravel()
    except (TypeError, ValueError) as error:
        error.add_note(f"GMPP gives a fitted expert a table of rows, here of the shape {X.shape}.")
        raise
    if len(forecasts) != len(X) or not np.isfinite(forecasts).all():
        raise ValueError("expert must return one finite forecast for each row of X")
    return forecasts
