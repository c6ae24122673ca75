"""GMPP: a new expert at every step."""

from __future__ import annotations

import copy
import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks, inputs
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.inputs import Columns, Signal, Signals
from gmpp.base.model import Rows
from gmpp.base.run import Run, Snapshot
from gmpp.base.saved_format import Arrays
from gmpp.kernels.outputs import FORECAST, HEIR, LEADERS, LOWER, MEMBERS, UPPER
from gmpp.kernels.pool import Pool
from gmpp.models import delays, kinds, loss_options
from gmpp.models.aggregator import Aggregator, Cost
from gmpp.models.mixing import Mixing
from gmpp.models.rivals import RivalsOption, rivals_of
from gmpp.models.schedules import Alpha, Prior, alphas, priors
from gmpp.models.steps import GrowingState, RivalState, resized
from gmpp.models.stretch import Method, RowByRow, Stretch
from gmpp.reference.cap import PROBES
from gmpp.reference.losses import Loss
from gmpp.reference.rivals import RIVALS_PRIOR

_STRIDE_SECONDS = 0.5  # Between chances to show progress or to be interrupted.
_ROWS_AHEAD = 256  # Of a stretch of single rows.
_DERIVED = ("_experts", "_method", "_sleepers", "_rows_ahead", "_lock", "_learns")  # In no pickle.
_RECOMMENDED: dict[str, Any] = {
    "loss": "log",
    "expert": "learning",
    "intercept": True,
    "mixing": "uniform",
    "max_experts": 32,
    "rivals": "standard",
}


class GMPP(Aggregator[GrowingState]):
    """Track the best sequence of local models, with a new one born at every step.

    As in the paper, expert t is fitted on the window of rows before step t and never changes. The
    unborn experts are taken to agree with the algorithm, so they share one weight and no horizon
    is needed. Beyond the paper, experts may go on learning, and plain rivals may join the pool.
    `GMPP.recommended()` has both, and nothing to tune.

    Args:
        bounds: (a, b), the range of the outcomes. Only square loss needs it.
        loss: "square", "log", "brier", or an object like those of `gmpp.reference`. Under "log" an
            expert gives Student's t around its fit, the forecast comes from their centres, as
            `Run` says, and there are intervals. "brier" needs an `expert` that gives probabilities.
        window: The rows h that an expert is fitted on. An expert that learns takes all of its
            first `window` rows, and later ones as far as it leads.
        ridge: The penalty σ on a ridge expert's slopes. It is in the features' units, squared.
            Zero gives minimum-norm least squares.
        intercept: Whether experts have an intercept. A ridge expert's is never penalised.
        min_rows: An expert with fewer past rows than this says 0, or under log loss sleeps. The
            default is `window`. For "learning" it is 4, which is also the least. A learner of your
            own needs none.
        mixing: How the part α_t of the weight is shared among past posteriors: "start" (all to the
            prior, as in the paper), "uniform", "decaying" (as 1/age), "increasing" (as age), or a
            function of the step t that returns the relative shares of the t past posteriors.
        alpha: The sharing rate α_t: a number or a function of t = 1, 2, …. Default 1/(t+1).
        eta: The learning rate η. The default is the largest that keeps the guarantee.
        prior: π_i, as a function of i = 1, 2, …. Default `paper_prior`. Mass that it leaves over
            stays with the unborn.
        expert: None is the paper's ridge regression. "learning" is a Bayesian regression that goes
            on learning, under log loss. An object with river's `learn_one` and `predict_one` is
            cloned at each birth, and goes on learning too. One with `predict_proba_one` makes GMPP
            a classifier. A scikit-learn estimator is fitted on a window and stays frozen, even if
            it has `partial_fit`. So does a function that takes a window (X, y) and returns a
            function of X, whose forecast of a row must depend on that row alone.
        max_experts: A cap on the pool, for constant time per row and constant memory. A full pool
            merges an expert into the one whose forecasts on the last 16 signals are closest. Among
            experts that learn it is the one of least weight. None is the exact algorithm.
        threads: Threads for a large pool of ridge experts. They do not change the result.
        level: The probability of the intervals under log loss.
        every: An expert is born at step 1, and then every so many steps. The kth has the prior π_k.
        classes: The number of classes, if the experts are classifiers. The outcomes are then 0, 1,
            …, and a forecast is a row of probabilities. The default for a classifier is 2.
        rivals: Experts that are there from the first step, learn every row and are never given up.
            They share 0.3 of the prior. "standard" is the last outcome and six regressions. With
            those, a feature may be missing, and X may be None for a series alone. Or give a mapping
            of names to learners with river's verbs, which are copied with all that they know, or
            the pair ("standard", mapping).

    Raises:
        ValueError: A setting is out of range, or does not go with another.
        TypeError: A setting is of the wrong type, or square loss has no `bounds`.

    References:
        V. V. V'yugin and V. G. Trunov, "Prediction of Locally Stationary Data Using Expert Advice",
        2023, arXiv:2310.19591.

    Example:
        >>> import numpy as np
        >>> from gmpp import GMPP
        >>> x, noise = np.random.default_rng(0).uniform(-1, 1, (2, 300))
        >>> y = np.repeat([2, -2, 2], 100) * x + noise / 2  # The first law comes back.
        >>> model = GMPP((-2.5, 2.5), window=10)
        >>> run = model.run(x, y)
        >>> round(model.predict_one([1]))
        2
        >>> run = GMPP(loss="log", expert="learning", mixing="uniform").run(x, y)
        >>> run.leaders[[99, 199, 299], 0] // 100  # The hundred in which each leader was born.
        array([0, 1, 0])
    """

    _adjustable = (*Aggregator._adjustable, "level", "prior", "ridge", "threads")

    def __init__(
        self,
        bounds: tuple[float, float] | None = None,
        *,
        loss: str | Loss = "square",
        window: int = 30,
        ridge: float = 0.1,
        intercept: bool = False,
        min_rows: int | None = None,
        mixing: Mixing = "start",
        alpha: Alpha = None,
        eta: float | None = None,
        prior: Prior = None,
        expert: kinds.Expert = None,
        max_experts: int | None = None,
        threads: int = 1,
        level: float = 0.9,
        every: int = 1,
        classes: int | None = None,
        rivals: RivalsOption = None,
    ) -> None:
        self.expert = kinds.checked_expert(expert, loss_options.name_of(loss))
        super().__init__(bounds, loss, mixing, alpha, eta)
        self.window = checks.count("window", window, 1)
        self.ridge = checks.positive("ridge", ridge, or_zero=True)
        if intercept not in (True, False):
            raise TypeError(f"intercept must be True or False, not {intercept!r}")
        self.intercept = bool(intercept)
        min_rows = kinds.default_min_rows(expert, window) if min_rows is None else min_rows
        self.min_rows = checks.count("min_rows", min_rows, 0)
        if prior is not None and not callable(prior):
            raise TypeError(f"prior must be a function of the expert's number, not {prior!r}")
        self.prior = prior
        if max_experts is not None:
            max_experts = checks.count("max_experts", max_experts, 2)
            if self._scheme.order is None:
                raise ValueError('max_experts needs mixing "start", "uniform" or "increasing"')
        self.max_experts = max_experts
        self.threads = checks.count("threads", threads, 1)
        self.level = checks.level("level", level)
        self.every = checks.count("every", every, 1)
        self.classes = kinds.checked_classes(classes, self.expert, self.loss)
        self._rivals = rivals_of(rivals, self.classes, self.loss)
        self.rivals = self._rivals and self._rivals.option
        alphas(self.alpha, 0, 1), priors(prior, 0, 1)  # A bad function is refused at once.
        self._derive()

    @classmethod
    def recommended(cls, **settings: Any) -> GMPP:
        """GMPP for a real stream, with nothing to scale or tune.

        It has log loss, learning experts with an intercept, uniform past, a cap on the pool and
        the standard rivals. These settings may improve from one release to the next.

        Args:
            **settings: Any of the class's arguments, in place of these or beside them. A mapping
                of `rivals` joins the standard ones.

        Returns:
            A model that has taken no step.

        Example:
            >>> import numpy as np
            >>> from gmpp import GMPP
            >>> model = GMPP.recommended()
            >>> run = model.run(None, 10 + np.sin(np.arange(200.0)))  # A series alone.
            >>> round(model.predict_one(None), 2), round(10 + float(np.sin(200)), 2)
            (9.13, 9.13)
        """
        if isinstance(settings.get("rivals"), Mapping):
            settings["rivals"] = ("standard", settings["rivals"])
        return cls(**_RECOMMENDED | settings)

    @property
    def predict_interval(self) -> Callable[..., tuple[float, float]]:
        """Where forecasts are densities, `predict_interval(x, level=None)` is the central interval
        of the forecast of x, at that level or else at the model's."""
        if not self._experts.gives_densities:
            raise AttributeError('only GMPP(loss="log") has predict_interval, and not for classes')
        return self._interval

    def _interval(self, x: Signal, level: float | None = None) -> tuple[float, float]:
        model = self
        if level is not None:
            model = copy.copy(self)
            vars(model)["level"] = checks.level("level", level)
        lower, upper = model._outputs_for(x)[0, [LOWER, UPPER]].tolist()
        return lower, upper

    def prime(self, X: Signals, y: ArrayLike) -> None:
        """Add rows to the window. They are not steps: no expert is born and no weight changes.

        Args:
            X: The signals, as for `run`.
            y: Their outcomes. Any rivals learn them.
        """
        table, outcomes, columns = self._read(X, y)
        if len(table) == 0:
            return
        state, rows = self._current(columns), np.column_stack([table, outcomes])
        if self._rivals:
            adviser = self._rivals.advise(state, table, outcomes)
            state, rows = state._replace(rivals=adviser.state), adviser.rows
        self._adopt(columns, self._experts.prime(state, rows))

    @property
    def births(self) -> Integers:
        """The step at which each expert of `weights` was born, or -k for the kth rival. The unborn
        hold the other weight."""
        return self._view().experts

    @property
    def coefficients(self) -> Matrix:
        """A row for each linear expert of `weights`: its slopes, then its intercept. A rival's is
        NaN."""
        state = self._state or self._start(0)
        born = self._experts.coefficients(state)
        if self._state is None:
            return np.empty((0, 0))
        return np.vstack([np.full((state.first - 1, born.shape[1]), np.nan), born])

    def expert_forecasts(self, X: Signals) -> Matrix:
        """What the experts of `weights`, as they are now, forecast for some signals.

        Args:
            X: The signals, as for `run`.

        Returns:
            A row for each signal and a column for each expert. Under log loss it is the centre of
            each density. A sleeper has NaN.
        """
        table, columns = inputs.signals(X, self._columns, self._sleepers)
        state, advice = self._current(columns), None
        if self._rivals:
            advice = self._rivals.advise(state, table, np.full(len(table), np.nan))
            table = advice.rows[:, :-1]
        forecasts = self._experts.forecasts(state, table)
        if self._experts.gives_densities:
            asleep = np.isnan(forecasts["scale"] + forecasts["dof"])
            forecasts = np.where(asleep, np.nan, forecasts["centre"])
        if advice is None:
            return forecasts
        forecasts[~advice.usual] = np.nan
        return np.concatenate([advice.forecasts, forecasts], axis=1)

    def __getstate__(self) -> dict[str, object]:
        state = self._state
        kept = {name: value for name, value in vars(self).items() if name not in _DERIVED}
        return kept | {"_state": state}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        """Take up a pickle, of this release or an earlier one."""
        kept = {name: value for name, value in kept.items() if name not in _DERIVED}
        super().__setstate__({"every": 1, "classes": None, "rivals": None, "_rivals": None, **kept})
        self._derive()
        if delayed := self._delayed:
            pending = delayed.pending._replace(outputs=_widened(delayed.pending.outputs))
            self._delayed = delayed._replace(pending=pending)

    def _derive(self) -> None:
        shared = (self.window, self.min_rows, self.intercept, self.loss, self.classes)
        self._experts = kinds.kind_of(self.expert, self.ridge, *shared)
        self._method = Method(
            experts=self._experts,
            rivals=self._rivals,
            loss=self._loss,
            scheme=self._scheme,
            alpha=self.alpha,
            prior=self.prior,
            every=self.every,
            cap=self.max_experts,
            threads=self.threads,
        )
        self._sleepers = bool(self._rivals and self._rivals.standard)
        self._rows_ahead: RowByRow | None = None
        self._lock = threading.RLock()  # Even a forecast writes to that.

    def _migrate(self, arrays: Arrays, version: int) -> Arrays:
        name = "delayed.pending.notes"
        return arrays | {name: _widened(arrays[name])} if name in arrays else arrays

    def _derived_defaults(self) -> dict[str, object]:
        return super()._derived_defaults() | {
            "min_rows": kinds.default_min_rows(self.expert, self.window),
            "classes": kinds.default_classes(self.expert, self.loss),
        }

    def _current(self, columns: Columns) -> GrowingState:
        return self._state or self._start(columns.width)._replace(names=columns.names or ())

    def _start(self, width: int) -> GrowingState:
        rivals: RivalState | tuple[()] = ()
        weights = np.ones(1)
        if self._rivals:
            rivals, width = self._rivals.start(width), self._rivals.signal_width(width)
            weights = np.append(1 - RIVALS_PRIOR, [RIVALS_PRIOR / rivals.size] * rivals.size)
        slots = len(weights)
        pool = Pool(
            weights=weights,
            memory=np.tile(weights, (self._scheme.depth(0), 1)),
            births=-np.arange(slots),
            experts=np.zeros((self._experts.size(width), slots)),
            recent=np.zeros((PROBES + (self.loss == "log") if self.max_experts else 0, slots)),
            gaps=np.zeros(slots),
        )
        past, probes = np.empty((0, width + 1)), np.zeros((PROBES, width))
        return self._experts.start(GrowingState(0, 0, 0, 1.0, past, probes, pool, (), (), rivals))

    def _template(self, width: int, steps: int, seen: int) -> GrowingState:
        state = self._start(width)
        past = np.empty((min(seen, self._experts.rows_kept), state.past.shape[1]))
        pool = resized(
            state.pool, state.first + self._method.born(steps), self._scheme.depth(steps)
        )
        return state._replace(pool=pool, past=past)

    def _advance(self, state: GrowingState, X: Matrix, y: Vector, outputs: Matrix) -> GrowingState:
        return self._after(Stretch(self._method, state, outputs, self.level), X, y)

    def _after(self, stretch: Stretch, X: Matrix, y: Vector) -> GrowingState:
        stretch.play(X, y)
        stretch.complete_outputs()
        after = stretch.state_after(len(y))
        return after._replace(outside=after.outside + len(self._outside(y)))

    def predict_one(self, x: Signal) -> Any:
        X, columns = inputs.signal(x, self._columns, self._sleepers, self._vectors)
        with self._lock:
            rows = self._row_by_row(columns)
            forecast = rows.predict(X) if rows else math.nan
        if math.isnan(forecast):
            return self._predict_row(self._current(columns), X, columns)
        return forecast

    def learn_one(self, x: Signal, y: float) -> None:
        X, columns = inputs.signal(x, self._columns, self._sleepers, self._vectors)
        y = inputs.outcome(y)
        with self._lock:
            rows = self._row_by_row(columns) if self._is_inside(y) else None
            if rows:
                rows.learn(X, y)
                vars(self)["_delayed"] = None
            else:
                self._adopt(columns, self._learn_row(self._current(columns), X, y, columns))

    def _row_by_row(self, columns: Columns) -> RowByRow | None:
        """The open stretch for single rows. None if its tables cannot be made ahead."""
        if self._rows_ahead and self._rows_ahead.is_open:
            return self._rows_ahead
        state, method = self._state, self._method
        is_own_code = callable(self.alpha) or self.prior or method.scheme.order is None
        if state is None or is_own_code or not method.is_compiled():
            return None
        self._prepare(state, np.array([np.nan]))
        outputs = self._blank_outputs(np.empty((_ROWS_AHEAD, 0)))
        vars(self)["_rows_ahead"] = rows = RowByRow(method, state, columns.width, outputs)
        return rows

    @property
    def _state(self) -> GrowingState | None:
        """Reading it closes any stretch of single rows."""
        with self._lock:
            if self._rows_ahead:
                vars(self).update(_state=self._rows_ahead.close(), _rows_ahead=None)
            return vars(self)["_state"]

    @_state.setter
    def _state(self, state: GrowingState | None) -> None:
        vars(self).update(_state=state, _rows_ahead=None)

    def _try(self, state: GrowingState, row: Rows, delay: int) -> None:
        super()._try(state, row, delay)
        if delay and isinstance(state.rivals, RivalState) and self._experts.gives_densities:
            delays.widen(row.outputs[0], state.rivals.delayed_errors, self.level, delay)

    def _learn_late(self, state: GrowingState, row: Rows, delay: int) -> GrowingState:
        stretch = Stretch(self._method, state, self._blank_outputs(row.X), level=0.0, late=delay)
        after = self._after(stretch, row.X, row.y)
        if not (isinstance(after.rivals, RivalState) and self._experts.gives_densities):
            return after
        error = abs(row.y[0] - row.outputs[0, FORECAST]) if state.seen > delay else np.nan
        errors = np.append(after.rivals.delayed_errors[1:], error)
        return after._replace(rivals=after.rivals._replace(delayed_errors=errors))

    def _review(self, run: Run, delay: int) -> None:
        if delay and not self._rivals:
            delays.warn_if_narrow(run, self.level)

    def _read(
        self, X: Signals | None, y: ArrayLike, skip_missing: bool = False
    ) -> tuple[Matrix, Vector, Columns]:
        if X is None and not self._sleepers:
            raise ValueError(
                "X is None; to forecast a series from its past, use GMPP.recommended()"
            )
        return super()._read(np.empty((np.size(y), 0)) if X is None else X, y, skip_missing)

    def _vetted(self, X: Matrix, y: Vector, columns: Columns) -> Matrix:
        if self.classes:
            loss_options.check_classes(y, self.classes, "; classes= sets how many there are")
        elif self.loss == "brier":
            loss_options.check_classes(y, np.inf)
        return X

    def _stride(self, state: GrowingState) -> int:
        if not self._method.is_compiled():
            return 256
        rows = 4096
        while rows > 1 and self._cost(state, rows).seconds > _STRIDE_SECONDS:
            rows //= 2
        return rows

    def _cost(self, state: GrowingState, rows: int) -> Cost:
        features = state.probes.shape[1]
        before, after = self._method.born(state.steps), self._method.born(state.steps + rows)
        growing = min((after - before) * self.every, rows)  # The rows on which the pool grows.
        expert_rows = after * rows - (after - before) * growing / 2
        seconds = expert_rows * self._experts.seconds(features)
        seconds += rows * self._experts.birth_seconds(features)
        size = 8 * after * self._experts.size(features)
        if self._sleepers:
            seconds += rows * 5e-8 * features**2
        if self.max_experts is None:
            return Cost(seconds, after, size, "max_experts=256 takes constant time per row")
        return Cost(seconds, after, size, "use fewer features, or a smaller max_experts")

    def _blank_outputs(self, X: Matrix) -> Matrix:
        """The shape of a user's forecasts is not known ahead, so each is kept as one object."""
        numbers = self.expert is None or (self.loss in ("square", "log") and not self.classes)
        rivals = len(self._rivals.names) if self._rivals else 0
        return np.zeros((len(X), LEADERS.stop + rivals), float if numbers else object)

    def _forecasts_in(self, outputs: Matrix) -> Vector:
        return _stacked(outputs[:, FORECAST])

    def _report(self, run: Run, outputs: Matrix) -> Run:
        if self._experts.gives_densities:
            run = replace(run, lower=outputs[:, LOWER].copy(), upper=outputs[:, UPPER].copy())
        if self._rivals:
            run = replace(run, members=_stacked(outputs[:, MEMBERS]), rivals=self._rivals.names)
        heirs, leaders = outputs[:, HEIR].astype(np.int64), outputs[:, LEADERS].astype(np.int64)
        return replace(super()._report(run, outputs), heirs=heirs, leaders=leaders)

    def _snapshot(self, state: GrowingState) -> Snapshot:
        births, weights = state.pool.births[1:].copy(), state.pool.weights[1:].copy()
        awake = np.append(np.ones(state.first - 1, bool), self._experts.awake(state))
        return Snapshot(state.steps, births, weights)._of_the_awake(awake)


def _stacked(cells: Matrix) -> Matrix:
    """Outputs as numbers. Where they are vectors, a step that had none gets NaN in that shape."""
    if cells.dtype != object:
        return cells.copy()
    shape = max(map(np.shape, cells.flat), default=())
    stack = [cell if np.shape(cell) == shape else np.full(shape, cell) for cell in cells.flat]
    return np.array(stack, float).reshape(*cells.shape, *shape)


def _widened(outputs: Matrix) -> Matrix:
    """The outputs of an earlier release, with the columns that it lacked as zeros."""
    return np.pad(outputs, [(0, 0), (0, max(LEADERS.stop - outputs.shape[1], 0))])
