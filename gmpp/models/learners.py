"""Experts that are clones of a user's learner, which has river's verbs."""

import copy
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gmpp.base.arrays import Flags, Matrix, Slots, Vector
from gmpp.kernels.fixed import past_total
from gmpp.models.experts import Experts, Take
from gmpp.models.loops import Team, take_plain
from gmpp.models.steps import GrowingState, Steps
from gmpp.models.users import (
    Learner,
    Row,
    as_numbers,
    as_rows,
    class_probabilities,
    fresh_copy,
    smoothed,
)
from gmpp.reference.cap import PROBES, least_needed
from gmpp.reference.densities import STUDENT, students
from gmpp.reference.guards import LEAST_RELATIVE_SCALE, LEAST_SCALE, TIE
from gmpp.reference.learning import LARGEST_ERROR, RECENT
from gmpp.reference.losses import Array

LEADS = 0.5 * (1 - TIE)  # With at least this part of the greatest posterior, it learns the row.
ERROR_ROWS = 20  # Its scale is the root mean square of its errors on about so many rows.
LEAST_DOF = 4
NORMAL_DOF = 1e6  # Student's t is then as good as normal.

POWER_RATE = 2.0  # A classifier's nth error moves the logarithm of its power by up to this over √n.
LARGEST_LOG_POWER = 5.0
TIMID = 0.1  # Log odds far below this hardly move the power.

# The rows of `Pool.experts`: the errors counted, and a regressor's or a classifier's one number.
COUNT = 0
VARIANCE = 1
LOG_POWER = 1


@dataclass(frozen=True)
class Learners(Experts):
    """An expert is a clone in `GrowingState.predictors`, with a record of its errors."""

    learns: ClassVar[bool] = True

    learner: Learner

    @property
    def rows_kept(self) -> int:
        return RECENT

    def size(self, features: int) -> int:
        return 2

    def seconds(self, features: int) -> float:
        return 2e-6 * (1 + features)

    def begin(self, steps: Steps, compiled: bool) -> Take:
        def take(rows: Slots, again: bool) -> tuple[tuple[Learner, ...], tuple[()]]:
            team = _Clones(self, steps)
            take_plain(steps, team)
            return tuple(team.clones), ()

        return take

    def forecasts(self, state: GrowingState, X: Matrix, born: slice = slice(None)) -> Array:
        clones, errors = state.predictors[born], state.pool.experts[:, state.first :][:, born]
        if not clones or not len(X):
            cell = (self.classes,) if self.classes else ()
            return np.empty(
                (len(X), len(clones), *cell), STUDENT if self.gives_densities else float
            )
        return np.array([self.ask(clones, errors, x) for x in as_rows(X, state.names)])

    def awake(self, state: GrowingState) -> Flags:
        errors = state.pool.experts[:, state.first :]
        return errors[VARIANCE] > 0 if self.gives_densities else np.ones(errors.shape[1], bool)

    def ask(self, clones: Any, errors: Matrix, x: Row) -> Array:
        """The clones' forecasts, as the loss takes them."""
        if self.classes:
            own_probabilities = class_probabilities(clones, x, self.classes, "expert")
            forecasts = _tempered(own_probabilities, np.exp(errors[LOG_POWER]))
            return smoothed(forecasts) if self.loss == "log" else forecasts
        said = [clone.predict_one(x.copy()) for clone in clones]
        own = {i: _density(one) for i, one in enumerate(said) if isinstance(one, tuple)}
        for i, density in own.items():
            said[i] = density[0]
        centres = as_numbers(said, "expert")
        if not self.gives_densities:
            return centres
        scales = np.where(errors[VARIANCE] > 0, np.sqrt(errors[VARIANCE]), np.nan)
        densities = students(centres, scales, np.maximum(errors[COUNT], LEAST_DOF))
        for i, (_, scale, dof) in own.items():
            densities[i] = centres[i], scale, dof
        return densities


def _tempered(probabilities: Matrix, powers: Vector) -> Matrix:
    """Temperature scaling: each row of probabilities to its own power, and summing to 1 again.

    A young classifier is often right long before it is sure. Unless its record makes it surer, it
    cannot take the lead from an old one, which then learns the new concept over its own.
    """
    raised = (probabilities / probabilities.max(axis=1, keepdims=True)) ** powers[:, None]
    return raised / raised.sum(axis=1, keepdims=True)


def _density(said: tuple[float, ...]) -> tuple[float, float, float]:
    """A learner's own density: (centre, scale) is normal, and (centre, scale, dof) Student's t."""
    if len(said) in (2, 3):
        centre, scale, dof = (*said, NORMAL_DOF)[:3]
        if LEAST_SCALE < scale < np.inf and dof >= 1:
            return centre, scale, min(dof, NORMAL_DOF)
    raise ValueError(
        "an expert's own density must be (centre, scale) or (centre, scale, degrees of freedom), "
        f"with a finite scale above 0 and at least 1 degree of freedom, not {said}"
    )


class _Clones(Team):
    """A clone is copied before it first learns, so that the state before the steps stays whole."""

    def __init__(self, kind: Learners, steps: Steps) -> None:
        self.kind, self.steps = kind, steps
        self.clones = list(steps.before.predictors)
        self.is_copy = [False] * len(self.clones)
        self.past = len(steps.before.past)
        self.signals = as_rows(steps.rows[:, :-1], steps.before.names)
        born = slice(steps.schedule.first, None)
        self.weights, self.births = steps.pool.weights[born], steps.pool.births[born]
        self.errors, self.marks = steps.pool.experts[:, born], steps.pool.recent[:PROBES, born]
        self.newborn: int | None = None

    def make_room(self, r: int) -> tuple[int, int]:
        pool, schedule = self.steps.pool, self.steps.schedule
        past = pool.memory[-1, schedule.first :] / past_total(
            schedule.order, schedule.steps + r + 1
        )
        everyone = np.ones(len(self.clones), bool)  # None sleeps for good.
        return least_needed(self.weights, past, self.marks, self.births, everyone)

    def bear(self, place: int, r: int) -> None:
        clone = fresh_copy(self.kind.learner)
        if not self.clones:  # The first learns the rows that the model was primed with.
            for x, y in zip(self.signals, self.steps.rows[: self.past, -1].tolist(), strict=False):
                self._teach(clone, x, y)
        self.clones[place : place + 1], self.is_copy[place : place + 1] = [clone], [True]
        self.errors[:, place] = 0
        self.newborn = place

    def forecast(self, r: int) -> Array:
        errors = self.errors[:, : len(self.clones)]
        self.said = self.kind.ask(self.clones, errors, self.signals[self.past + r])
        return self.said

    def learn(self, r: int, posterior: Vector) -> None:
        t, y = self.steps.schedule.steps + r + 1, float(self.steps.y[r])
        young = self.births[: len(posterior)] > t - self.kind.window
        leads = posterior >= LEADS * posterior.max()
        is_tame = self.steps.rows[self.past + r, -1] == y  # No screen has replaced the outcome.
        pupils = ((young | leads) & is_tame).nonzero()[0]
        for i in pupils.tolist():
            if not self.is_copy[i]:
                self.clones[i], self.is_copy[i] = copy.deepcopy(self.clones[i]), True
            self._teach(self.clones[i], self.signals[self.past + r], y)

        if self.kind.classes:
            points = self.said[:, int(y)]
            self._calibrate(pupils, int(y))
        elif self.kind.gives_densities:
            points = self.said["centre"]
            self._measure(pupils[~np.isnan(points[pupils])], points, y)
        else:
            points = self.said
        if len(self.marks):
            self._mark(points if self.kind.classes else np.where(np.isnan(points), 0, points), t)

    def _teach(self, clone: Learner, x: Row, y: float) -> None:
        clone.learn_one(x.copy(), int(y) if self.kind.classes else y)

    def _measure(self, pupils: Array, centres: Vector, y: float) -> None:
        """Count the errors that these clones made on the row before they learned it."""
        counts, variances = self.errors[:, pupils]
        squares = np.square(y - centres[pupils])
        is_wild = (counts >= LEAST_DOF) & (squares > LARGEST_ERROR**2 * variances) & (variances > 0)
        squares[is_wild] = LARGEST_ERROR**2 * variances[is_wild]
        counts = np.minimum(counts + 1, ERROR_ROWS)
        variances += (squares - variances) / counts
        self.errors[:, pupils] = counts, np.maximum(variances, (LEAST_RELATIVE_SCALE * y) ** 2)

    def _calibrate(self, pupils: Array, y: int) -> None:
        """Raise the power of each of these classifiers that was less surprised than it expected to
        be, and lower the others'. It is a step down the slope of the log loss."""
        counts, log_powers = self.errors[:, pupils]
        said = self.said[pupils] if self.kind.loss == "log" else smoothed(self.said[pupils])
        surprises = -np.log(said)
        expected = (said * surprises).sum(axis=1)
        counts += 1
        steps = (expected - surprises[:, y]) / (np.ptp(surprises, axis=1) + TIMID)
        log_powers += POWER_RATE / np.sqrt(counts) * steps
        self.errors[:, pupils] = counts, log_powers.clip(-LARGEST_LOG_POWER, LARGEST_LOG_POWER)

    def _mark(self, points: Vector, t: int) -> None:
        """Record the forecasts by which the cap finds an heir. A newborn has one for all rows."""
        if self.newborn is not None:
            self.marks[:, self.newborn], self.newborn = points[self.newborn], None
        self.marks[t % PROBES, : len(points)] = points
