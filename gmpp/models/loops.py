"""The two ways to take GMPP's steps: the compiled loop, and a plain one for any expert and loss."""

from abc import ABC, abstractmethod

import numpy as np

from gmpp.base.arrays import Slots, Vector
from gmpp.base.compiling import with_fixed_types
from gmpp.kernels import threads
from gmpp.kernels.fixed import posterior_of
from gmpp.kernels.growing import take_steps, take_steps_threaded
from gmpp.kernels.kinds import Kind
from gmpp.kernels.outputs import FORECAST, HEIR, LEADERS, LOWER, UPPER
from gmpp.kernels.pool import find_leaders, give_birth, merge
from gmpp.kernels.quantiles import WORK_ROWS, interval
from gmpp.kernels.squares import SquareLoss
from gmpp.kernels.students import LogLoss
from gmpp.models.aggregator import record_losses
from gmpp.models.steps import Steps
from gmpp.reference.algorithms import awake, predict, suffer
from gmpp.reference.densities import Mixture, students
from gmpp.reference.experts import student
from gmpp.reference.losses import Array, Forecast, Loss, Square
from gmpp.reference.rivals import RIVAL_DOF, FlooredLog, Record, next_record, point_forecast

_THREADS_PAY = 3000  # Below this many experts a step is too short to share out.
_MOST_WHOLE_DOF = 10_000  # The exact interval takes time in proportion to the degrees of freedom.


_take_steps = with_fixed_types(take_steps)


class CompiledLoop:
    """For a built-in kind of expert, under square or log loss. Threads may share some kinds."""

    def __init__(self, steps: Steps, kind: Kind, shareable: bool = False) -> None:
        loss, self.steps = steps.loss, steps
        rule = SquareLoss(*loss.bounds, loss.eta) if isinstance(loss, Square) else LogLoss(loss.eta)
        self.arguments = (kind, rule, steps.entries, steps.level, steps.pool)
        self.is_shared = shareable and steps.threads > 1 and len(steps.pool.weights) >= _THREADS_PAY

    def take(self, rows: Slots) -> None:
        steps = self.steps
        if steps.scheme.order is None:
            self._take_with_own_mixing(rows)
        elif self.is_shared:
            with threads.borrow(steps.threads) as threaded:
                take = take_steps_threaded if threaded else take_steps
                take(*self.arguments, steps.schedule, steps.y, rows, steps.outputs)
        else:
            _take_steps(*self.arguments, steps.schedule, steps.y, rows, steps.outputs)

    def _take_with_own_mixing(self, rows: Slots) -> None:
        """For a scheme that keeps every posterior. With α = 0 the kernel leaves the posterior."""
        steps, pool, schedule = self.steps, self.steps.pool, self.steps.schedule
        unmixed = schedule._replace(alphas=np.zeros(len(steps.y)))
        for r in range(*rows):
            _take_steps(*self.arguments, unmixed, steps.y, (r, r + 1), steps.outputs)
            t = schedule.steps + r + 1
            posterior = pool.weights[: _slots(steps, t)]
            posterior[:] = steps.scheme.mix(posterior, pool.memory, schedule.alphas[r], t)


class Team(ABC):
    """The born experts of a pool, as the plain loop sees them. They are counted from 0."""

    @abstractmethod
    def make_room(self, r: int) -> tuple[int, int]:
        """The expert that a full pool gives up before row r, and its heir."""

    @abstractmethod
    def bear(self, place: int, r: int) -> None:
        """Put the expert that is born before row r in a place: the next, or one that was freed."""

    @abstractmethod
    def forecast(self, r: int) -> Array:
        """Each one's forecast of row r."""

    def learn(self, r: int, posterior: Vector) -> None:  # noqa: B027 (frozen experts do nothing)
        """Take in the outcome of row r, given each one's posterior, or 0 if it slept."""


def take_plain(steps: Steps, team: Team) -> None:
    """For any experts, loss and scheme. It follows `gmpp.reference.gmpp`."""
    pool, schedule, entries = steps.pool, steps.schedule, steps.entries
    first, births, leaders = schedule.first, steps.births(), np.empty(3)
    for r, (y, output) in enumerate(zip(steps.y.tolist(), steps.outputs, strict=True)):
        t = schedule.steps + r + 1
        if r in births:
            output[HEIR] = _admit(steps, team, r)
        w = pool.weights[: _slots(steps, t)]

        # The forecast. The unborn, in slot 0, have none.
        f, loss = team.forecast(r), steps.loss
        if entries is not None:
            f, loss = with_rivals(steps, r, f)
        up = awake(f)
        gamma = predict(loss, w[1:], f)
        record_forecast(output, gamma, steps.level)
        if entries is not None and isinstance(gamma, Mixture):
            output[FORECAST] = point_forecast(Record(*entries.record), gamma)
        find_leaders(w[1:], up.astype(float), pool.births[1:], leaders)
        output[LEADERS] = leaders
        if np.isnan(y):
            continue

        # The loss update, and the mixing update.
        losses, h = suffer(loss, f, gamma, y)
        posterior = np.empty(len(w))
        mixloss = posterior_of(w, losses, h, loss.eta, posterior)
        record_losses(output, loss, gamma, y, mixloss)
        w[:] = steps.scheme.mix(posterior, pool.memory, schedule.alphas[r], t)

        if steps.usual[r]:
            team.learn(r, (posterior[1:] * up)[first - 1 :])
        if entries is not None and steps.level is not None:
            entries.record[:] = next_record(
                Record(*entries.record), output[FORECAST], y, entries.rows[r, -1]
            )


def _slots(steps: Steps, t: int) -> int:
    """The slots in use at step t."""
    schedule = steps.schedule
    return min(schedule.first + 1 + (t - 1) // schedule.every, len(steps.pool.weights))


def _admit(steps: Steps, team: Team, r: int) -> int:
    """Give birth before row r. Returns the birth of the heir of the expert that left, or 0."""
    pool, schedule, first = steps.pool, steps.schedule, steps.schedule.first
    t = schedule.steps + r + 1
    place, heirs_birth = (t - 1) // schedule.every, 0
    if first + place >= len(pool.weights):
        place, heir = team.make_room(r)
        merge(pool.weights, pool.memory, first + place, first + heir)
        heirs_birth = pool.births[first + heir]
    give_birth(pool.weights, pool.memory, first + place, schedule.priors[r], schedule.tails[r])
    pool.births[first + place] = t
    team.bear(place, r)
    return heirs_birth


def with_rivals(steps: Steps, r: int, born: Array) -> tuple[Array, Loss]:
    """The forecasts of row r by the rivals and then the born, and the loss that judges them."""
    assert steps.entries is not None
    rivals, loss, record = steps.entries.forecasts[r], steps.loss, Record(*steps.entries.record)
    if not steps.usual[r]:
        born = np.full_like(born, np.nan)
    if steps.level is not None:
        rivals = students(rivals, record.scale or np.nan, RIVAL_DOF)
        loss = FlooredLog(loss.eta, record)
    if born.shape[1:] != rivals.shape[1:]:  # No expert has yet shown the shape of a forecast.
        born = np.full((len(born), *rivals.shape[1:]), np.nan)
    return np.concatenate([rivals, born]), loss


def record_forecast(output: Vector, gamma: Forecast, level: float | None) -> None:
    """Write a forecast, or for a mixture its centre and its interval."""
    if not isinstance(gamma, Mixture):
        output[FORECAST] = np.nan if gamma is None else gamma
        return
    output[FORECAST] = gamma.centre
    if not level:
        return
    centres, scales, dofs = (gamma.parts[name].copy() for name in ("centre", "scale", "dof"))
    whole = dofs.max() <= _MOST_WHOLE_DOF and not (dofs % 1).any()
    if whole or dofs.min() >= 4:
        work = np.empty((WORK_ROWS, len(dofs)))
        ends = interval(
            gamma.weights, centres, scales, dofs, 1.0, level, work, True if whole else None
        )
    else:
        ends = gamma.quantile((1 - level) / 2), gamma.quantile((1 + level) / 2)
    output[LOWER], output[UPPER] = ends


def stand_in(steps: Steps, window: int, centred: bool) -> None:
    """While all experts sleep, forecast Student's t from the window's outcomes alone.

    Its centre is their mean if `centred`, and otherwise 0. It changes no weight. Where even that
    has no density, the interval is the whole line.
    """
    outcomes, loss = steps.rows[:, -1], steps.loss
    for r in np.isnan(steps.outputs[:, FORECAST]).nonzero()[0]:
        now, output = len(steps.before.past) + r, steps.outputs[r]
        past, gamma = outcomes[max(now - window, 0) : now], None
        if len(past):
            expert = student(np.empty((len(past), 0)), past, len(past), intercept=centred)
            gamma = predict(loss, np.ones(1), expert(np.empty(0))[None])
        if gamma is None:
            output[[FORECAST, LOWER, UPPER]] = past[-1:].sum(), -np.inf, np.inf
            continue
        record_forecast(output, gamma, steps.level)
        y = steps.y[r]
        if not np.isnan(y):
            record_losses(output, loss, gamma, y, float(loss(gamma, y)))


def guess_evenly(steps: Steps, classes: int) -> None:
    """While all classifiers sleep, give each class the same probability. It changes no weight."""
    even = np.full(classes, 1 / classes)
    for output, y in zip(steps.outputs, steps.y, strict=True):
        if not isinstance(output[FORECAST], np.ndarray):
            output[FORECAST] = even
            if not np.isnan(y):
                record_losses(output, steps.loss, even, y, float(steps.loss(even, y)))
