"""A stretch of GMPP's steps, which works on copies of a state and then gives the next state.

A run takes a stretch whole. A loop of `predict_one` and `learn_one` takes one a row at a time, so
that it does not copy the pool at every call. Both go through the same loop.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.kernels.outputs import FORECAST, LOWER, MEMBERS, UPPER
from gmpp.kernels.pool import Schedule
from gmpp.kernels.rivals import Entries
from gmpp.models.experts import Experts
from gmpp.models.loops import guess_evenly, stand_in
from gmpp.models.mixing import Scheme
from gmpp.models.rivals import Adviser, Rivals
from gmpp.models.schedules import Alpha, Prior, step_tables
from gmpp.models.steps import GrowingState, Steps, resized
from gmpp.reference.cap import PROBES
from gmpp.reference.guards import TINY
from gmpp.reference.losses import Loss

_UNKNOWN = np.array([np.nan])  # An outcome.


class Method(NamedTuple):
    """The settings of a GMPP, as its steps need them."""

    experts: Experts
    rivals: Rivals | None
    loss: Loss
    scheme: Scheme
    alpha: Alpha
    prior: Prior
    every: int
    cap: int | None
    threads: int

    def is_compiled(self) -> bool:
        return self.experts.is_compiled(self.rivals is not None, self.scheme.order is None)

    def born(self, steps: int) -> int:
        """How many of the born the pool holds after so many steps."""
        born = -(-steps // self.every)
        return min(born, self.cap or born)


class Stretch:
    """Room for a step on each row of `outputs`.

    `level` is that of the intervals, or 0 for none. The rivals are shown the past without its last
    `late` rows. Unless it is taken `whole`, a stretch needs the compiled loop.
    """

    def __init__(
        self,
        method: Method,
        before: GrowingState,
        outputs: Matrix,
        level: float,
        late: int = 0,
        whole: bool = True,
    ) -> None:
        self.method, self.before, self.late = method, before, late
        self.done = 0  # The rows whose outcomes have been taken in.
        room, past, width = len(outputs), len(before.past), before.probes.shape[1]
        rows, signals = np.empty((past + room, width + 1)), np.empty((PROBES + room, width))
        rows[:past], signals[:PROBES] = before.past, before.probes
        self.rows, self.signals, usual = rows[past:], signals[PROBES:], np.ones(room, bool)

        self.adviser = method.rivals and Adviser(method.rivals, before, self.rows, usual)
        entries = None
        if self.adviser:
            entries = Entries(self.adviser.forecasts, self.rows, self.adviser.record)
        last = before.steps + room
        alphas, priors, self.tails = step_tables(
            method.alpha, method.prior, method.every, before.steps, room, before.tail
        )
        order, tails = method.scheme.order or 0, np.maximum(self.tails, TINY)
        self.steps = Steps(
            before=before,
            pool=resized(before.pool, before.first + method.born(last), method.scheme.depth(last)),
            schedule=Schedule(
                before.steps, method.every, before.first, order, alphas, priors, tails
            ),
            rows=rows,
            signals=signals,
            y=np.empty(room),
            usual=usual,
            entries=entries,
            outputs=outputs,
            loss=method.loss,
            scheme=method.scheme,
            level=level if method.experts.gives_densities else None,
            threads=method.threads,
            whole=whole,
        )
        self.take = method.experts.begin(self.steps, method.is_compiled())

    def play(self, X: Matrix, y: Vector, again: bool = False) -> None:
        """Take the next steps. A lone outcome may be NaN, which asks for the forecast alone and
        leaves the step to be taken. `again` says that the same signal was just forecast."""
        steps, first, stop = self.steps, self.done, self.done + len(y)
        steps.y[first:stop] = y
        if self.adviser:
            self.adviser.play(X, y, first, self.late, forecast=not again)
        elif again:
            self.rows[first:stop, -1] = y
        else:
            self.rows[first:stop, :-1], self.rows[first:stop, -1] = X, y
        if not again:
            self.signals[first:stop] = self.rows[first:stop, :-1]
        if self.before.steps + first == 0:
            steps.signals[:PROBES] = self.signals[0]
        self.kept = self.take((first, stop), again)
        if not math.isnan(y[0]):
            self.done = stop

    def complete_outputs(self) -> None:
        """Write what the loops leave of the outputs, once a whole stretch has been played."""
        steps, experts = self.steps, self.method.experts
        outputs, entries = steps.outputs, steps.entries
        if experts.gives_densities:
            stand_in(steps, experts.window, centred=experts.has_level)
        elif experts.classes:
            guess_evenly(steps, experts.classes)
        if entries is None:
            return
        if entries.forecasts.ndim == 2:
            outputs[:, MEMBERS] = entries.forecasts
        else:
            for place in np.ndindex(entries.forecasts.shape[:2]):
                outputs[:, MEMBERS][place] = entries.forecasts[place]
        if steps.level:  # The mean of a lopsided mixture may lie outside its central interval.
            np.minimum(outputs[:, LOWER], outputs[:, FORECAST], out=outputs[:, LOWER])
            np.maximum(outputs[:, UPPER], outputs[:, FORECAST], out=outputs[:, UPPER])

    def state_after(self, rows: int) -> GrowingState:
        """The state once so many rows have been played, and no more. The stretch ends here."""
        before, steps, method, pool = self.before, self.steps, self.method, self.steps.pool
        slots = before.first + method.born(before.steps + rows)
        if slots < len(pool.weights):
            pool = resized(pool, slots, len(pool.memory))
        predictors, summary = self.kept
        return GrowingState(
            steps=before.steps + rows,
            outside=before.outside,
            seen=before.seen + rows,
            tail=float(self.tails[rows - 1]),
            past=steps.rows[: len(before.past) + rows][-method.experts.rows_kept :].copy(),
            probes=steps.signals[rows : rows + PROBES].copy(),
            pool=pool,
            predictors=predictors,
            summary=summary,
            rivals=self.adviser.state if self.adviser else (),
            names=before.names,
        )


class RowByRow:
    """A stretch that is taken a row at a time, while it has room and nothing interrupts it."""

    def __init__(
        self, method: Method, before: GrowingState, features: int, outputs: Matrix
    ) -> None:
        self.stretch = Stretch(method, before, outputs, level=0.0, whole=False)
        self.X, self.y = np.empty((len(outputs), features)), np.empty(len(outputs))
        self.learned = 0  # The rows of those two.
        self.asked: bytes | None = None  # The signal of a step that was begun and not ended.
        self.is_open = True

    def predict(self, X: Matrix) -> float:
        """The forecast of a table of one row. It is NaN while all experts sleep."""
        self.is_open, self.asked = False, X.tobytes()
        self.stretch.play(X, _UNKNOWN)
        self.is_open = True
        return self.stretch.steps.outputs.item(self.learned, FORECAST)

    def learn(self, X: Matrix, y: float) -> None:
        r, again = self.learned, self.asked == X.tobytes()
        self.is_open, self.asked = False, b""
        self.X[r], self.y[r] = X, y
        self.stretch.play(X, self.y[r : r + 1], again)
        self.learned, self.asked, self.is_open = r + 1, None, r + 1 < len(self.y)

    def close(self) -> GrowingState:
        """The state after the rows that were learned.

        If a further step was begun, its newborn is in the pool. The rows are then played afresh.
        """
        stretch, rows = self.stretch, self.learned
        if rows == 0:
            return stretch.before
        if self.asked is not None:
            stretch = Stretch(stretch.method, stretch.before, stretch.steps.outputs[:rows], 0.0)
            stretch.play(self.X[:rows], self.y[:rows])
        return stretch.state_after(rows)
