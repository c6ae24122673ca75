"""GMPP: a new expert at every step."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks, inputs
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.inputs import Columns, Signal, Signals
from gmpp.base.run import Run, Snapshot
from gmpp.base.saved_format import Arrays
from gmpp.kernels.growing import Pool, Schedule
from gmpp.kernels.outputs import FORECAST, HEIR, LEADERS, LOWER, UPPER
from gmpp.kernels.pool import PROBES
from gmpp.models import loss_options
from gmpp.models.aggregator import Aggregator
from gmpp.models.experts import Experts, OwnExperts, OwnKind, RidgeExperts, check_own
from gmpp.models.learning_experts import LearningExperts
from gmpp.models.mixing import Mixing
from gmpp.models.schedules import TINY, Alpha, Prior, alphas, priors
from gmpp.models.single_row import SingleRow
from gmpp.models.steps import GrowingState, Steps, enlarged, stand_in
from gmpp.reference.learning import FEWEST
from gmpp.reference.losses import Loss


class GMPP(Aggregator[GrowingState]):
    """Track the best sequence of local models, with a new one born at every step.

    As in the paper, expert t is fitted on the window of rows before step t and never changes. The
    unborn experts are taken to agree with the algorithm, so they share one weight and no horizon
    is needed. Beyond the paper, `GMPP(loss="log", expert="learning", mixing="uniform")` lets each
    expert go on learning while its law is in force. That tracks best, and has nothing to tune.

    Args:
        bounds: (a, b), the range of the outcomes. Only square loss needs it.
        loss: "square", "log", "brier", or an object like those of `gmpp.reference`. Under "log" an
            expert gives Student's t around its fit, the forecast is the weighted mean of their
            centres, and there are intervals. "brier" needs an `expert` that gives probabilities.
        window: The rows h that an expert is fitted on. A learning expert learns all of its first
            `window` rows, and later ones as far as it leads.
        ridge: The penalty σ on a ridge expert's slopes. It is in the features' units, squared.
            Zero gives minimum-norm least squares.
        intercept: Whether experts have an intercept. A ridge expert's is never penalised.
        min_rows: An expert with fewer past rows than this says 0, or under log loss sleeps. The
            default is `window`. For learning experts it is 4, which is also their least.
        mixing: How the part α_t of the weight is shared among past posteriors: "start" (all to the
            prior, as in the paper), "uniform", "decaying" (as 1/age), "increasing" (as age), or a
            function of the step t that returns the relative shares of the t past posteriors.
        alpha: The sharing rate α_t: a number or a function of t = 1, 2, …. Default 1/(t+1).
        eta: The learning rate η. The default is the largest that keeps the guarantee.
        prior: π_i, as a function of i = 1, 2, …. Default `paper_prior`. Mass that it leaves over
            stays with the unborn.
        expert: None is the paper's ridge regression. "learning" is a Bayesian regression that goes
            on learning, under log loss. Or give a scikit-learn regressor, or a function that takes
            a window (X, y) and returns a function of X, whose forecast of a row must depend on
            that row alone.
        max_experts: A cap on the pool, for constant time per row and constant memory. A full pool
            merges an expert into the one whose forecasts on the last 16 signals are closest. Among
            learning experts it is the one of least weight. None is the exact algorithm.
        threads: Threads for a large pool of ridge experts. They do not change the result.
        level: The probability of the intervals under log loss.

    Raises:
        ValueError: A setting is out of range, or does not go with another.
        TypeError: A setting is of the wrong type, or square loss has no `bounds`.

    References:
        V. V. V'yugin and V. G. Trunov, "Prediction of Locally Stationary Data Using Expert Advice",
        2023, arXiv:2310.19591.

    Example:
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
        expert: Literal["learning"] | OwnKind | None = None,
        max_experts: int | None = None,
        threads: int = 1,
        level: float = 0.9,
    ) -> None:
        self._learns = isinstance(expert, str) and expert == "learning"
        if self._learns and loss_options.name_of(loss) != "log":
            raise ValueError('expert="learning" gives densities, so it needs loss="log"')
        super().__init__(bounds, loss, mixing, alpha, eta)
        self.window = checks.count("window", window, 1)
        self.ridge = checks.positive("ridge", ridge, or_zero=True)
        if intercept not in (True, False):
            raise TypeError(f"intercept must be True or False, not {intercept!r}")
        self.intercept = bool(intercept)
        min_rows = self._default_min_rows() if min_rows is None else min_rows
        self.min_rows = checks.count("min_rows", min_rows, 0)
        if prior is not None and not callable(prior):
            raise TypeError(f"prior must be a function of the expert's number, not {prior!r}")
        self.prior = prior
        self.expert = expert if expert is None or self._learns else check_own(expert)
        if self.loss == "brier" and expert is None:
            raise ValueError("Brier loss needs an expert= that gives the classes' probabilities")
        if max_experts is not None:
            max_experts = checks.count("max_experts", max_experts, 2)
            if self._scheme.order is None:
                raise ValueError('max_experts needs mixing "start", "uniform" or "increasing"')
        self.max_experts = max_experts
        self.threads = checks.count("threads", threads, 1)
        self.level = checks.level("level", level)
        alphas(self.alpha, 0, 1), priors(prior, 0, 1)  # A bad function is refused at once.
        self._single_row = self._short_way()

    @property
    def predict_interval(self) -> Callable[[Signal], tuple[float, float]]:
        """Under log loss, `predict_interval(x)` is the mixture's central interval at `level`."""
        if self.loss != "log":
            raise AttributeError('only GMPP(loss="log") has predict_interval')
        return lambda x: tuple(self._outputs_for(x)[0, [LOWER, UPPER]].tolist())

    def prime(self, X: Signals, y: ArrayLike) -> None:
        """Add rows to the window. They are not steps: no expert is born and no weight changes.

        Args:
            X: The signals, as for `run`.
            y: Their outcomes.
        """
        table, outcomes, columns = self._read(X, y)
        if len(rows := np.column_stack([table, outcomes])):
            self._adopt(columns, self._experts.prime(self._current(columns), rows))

    @property
    def births(self) -> Integers:
        """The step at which each expert of `weights` was born. The unborn hold the other weight."""
        return self._view().experts

    @property
    def coefficients(self) -> Matrix:
        """A row for each linear expert of `weights`: its slopes, then its intercept."""
        if self._state is None and not isinstance(self._experts, OwnExperts):
            return np.empty((0, 0))
        return self._experts.coefficients(self._current(Columns(0, None)))

    def expert_forecasts(self, X: Signals) -> Matrix:
        """What the experts of `weights`, as they are now, forecast for some signals.

        Args:
            X: The signals, as for `run`.

        Returns:
            A row for each signal and a column for each expert. Under log loss it is the centre of
            each density. A sleeper has NaN.
        """
        table, columns = inputs.signals(X, self._columns, allow_nan=False)
        forecasts = self._experts.forecasts(self._current(columns), table)
        if self.loss != "log":
            return forecasts
        asleep = np.isnan(forecasts["scale"] + forecasts["dof"])
        return np.where(asleep, np.nan, forecasts["centre"])

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_single_row"}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        """Take up a pickle, of this release or an earlier one."""
        super().__setstate__({"_learns": False, **kept})
        self._single_row = self._short_way()
        if delayed := self._delayed:
            pending = delayed.pending._replace(outputs=_widened(delayed.pending.outputs))
            self._delayed = delayed._replace(pending=pending)

    def _migrate(self, arrays: Arrays, version: int) -> Arrays:
        name = "delayed.pending.notes"
        return arrays | {name: _widened(arrays[name])} if name in arrays else arrays

    def _default_min_rows(self) -> int:
        return FEWEST if self._learns else self.window

    def _derived_defaults(self) -> dict[str, object]:
        return super()._derived_defaults() | {"min_rows": self._default_min_rows()}

    @property
    def _experts(self) -> Experts:
        shared = (self.window, self.min_rows, self.intercept, self.loss)
        if self.expert is None:
            return RidgeExperts(*shared, self.ridge)
        if isinstance(self.expert, str):
            return LearningExperts(*shared)
        return OwnExperts(*shared, self.expert)

    def _is_compiled(self) -> bool:
        """Whether a kernel takes whole runs of steps."""
        built_in = self.expert is None or self._learns
        return built_in and self.loss in ("square", "log") and self._scheme.order is not None

    def _start(self, width: int) -> GrowingState:
        pool = Pool(
            weights=np.ones(1),
            memory=np.ones((self._scheme.depth(0), 1)),
            births=np.zeros(1, np.int64),
            experts=np.zeros((self._experts.size(width), 1)),
            recent=np.zeros((PROBES + (self.loss == "log") if self.max_experts else 0, 1)),
            gaps=np.zeros(1),
        )
        past, probes = np.empty((0, width + 1)), np.zeros((PROBES, width))
        return self._experts.start(GrowingState(0, 0, 0, 1.0, past, probes, pool, ()))

    def _template(self, width: int, steps: int, seen: int) -> GrowingState:
        state, past = self._start(width), np.empty((min(seen, self._experts.rows_kept), width + 1))
        return state._replace(pool=self._pool_for(state, steps), past=past)

    def _pool_for(self, state: GrowingState, steps: int) -> Pool:
        """A copy of the pool, with room for what it holds after so many steps."""
        return enlarged(state.pool, 1 + self._size(steps), self._scheme.depth(steps))

    def _advance(self, state: GrowingState, X: Matrix, y: Vector, outputs: Matrix) -> GrowingState:
        experts, count = self._experts, state.steps + len(y)
        masses, tails = priors(self.prior, state.steps, len(y), state.tail)
        rates = np.maximum(alphas(self.alpha, state.steps, len(y)), TINY)
        steps = Steps(
            before=state,
            pool=self._pool_for(state, count),
            schedule=Schedule(state.steps, rates, masses, np.maximum(tails, TINY)),
            rows=np.concatenate([state.past, np.concatenate([X, y[:, None]], axis=1)]),
            signals=np.concatenate([state.probes if state.steps else X[[0] * PROBES], X]),
            y=y,
            outputs=outputs,
            loss=self._loss,
            scheme=self._scheme,
            level=self.level,
            threads=self.threads,
            compiled=self._is_compiled(),
        )
        after = state._replace(
            steps=count,
            outside=state.outside + len(self._outside(y)),
            seen=state.seen + len(y),
            tail=float(tails[-1]),
            past=steps.rows[-experts.rows_kept :].copy(),
            probes=steps.signals[-PROBES:].copy(),
            pool=steps.pool,
        )
        after = experts.take(steps, after)
        if self.loss == "log":
            stand_in(steps, self.window, centred=self.intercept or not self._learns)
        return after

    def _predict_row(self, state: GrowingState, X: Matrix, columns: Columns) -> float | Vector:
        forecast = self._single_row.step(state, X, math.nan)[0] if self._single_row else math.nan
        return super()._predict_row(state, X, columns) if math.isnan(forecast) else float(forecast)

    def _learn_row(
        self, state: GrowingState, X: Matrix, y: float, columns: Columns
    ) -> GrowingState:
        if self._single_row and self._is_inside(y):
            forecast, after = self._single_row.step(state, X, y)
            if not math.isnan(forecast):
                return after
        return super()._learn_row(state, X, y, columns)

    def _short_way(self) -> SingleRow | None:
        if not self._is_compiled():
            return None
        order, cap = self._scheme.order or 0, self.max_experts
        return SingleRow(self._experts, self._loss, order, self.alpha, self.prior, cap)

    def _vetted(self, X: Matrix, y: Vector, columns: Columns) -> Matrix:
        if self.loss == "brier":
            loss_options.check_classes(y, np.inf)
        return X

    def _size(self, steps: int) -> int:
        return min(steps, self.max_experts or steps)

    def _stride(self, state: GrowingState) -> int:
        if not self._is_compiled():
            return 256
        return max(min(4096, 200_000_000 // (state.pool.experts.size + 1)), 8) // 4 * 4

    def _cost(self, state: GrowingState, rows: int) -> tuple[float, int, str]:
        experts, numbers = self._size(state.steps + rows), len(state.pool.experts)
        each = 2e-9 + (1e-9 if self._learns else 1e-10) * numbers if numbers else 1e-6
        seconds = 0.0 if self.max_experts else each * rows * (state.steps + rows / 2)
        return seconds, experts, "max_experts=256 takes constant time per row"

    def _blank_outputs(self, X: Matrix) -> Matrix:
        """The shape of a user's forecasts is not known ahead, so each is kept as one object."""
        numbers = self.expert is None or self.loss in ("square", "log")
        return np.zeros((len(X), LEADERS.stop), float if numbers else object)

    def _forecasts_in(self, outputs: Matrix) -> Vector:
        forecasts = outputs[:, FORECAST]
        if forecasts.dtype != object:
            return forecasts.copy()
        shape = max(map(np.shape, forecasts), default=())
        return np.array([np.broadcast_to(forecast, shape) for forecast in forecasts], float)

    def _report(self, run: Run, outputs: Matrix) -> Run:
        if self.loss == "log":
            run = replace(run, lower=outputs[:, LOWER].copy(), upper=outputs[:, UPPER].copy())
        heirs, leaders = outputs[:, HEIR].astype(np.int64), outputs[:, LEADERS].astype(np.int64)
        return replace(super()._report(run, outputs), heirs=heirs, leaders=leaders)

    def _snapshot(self, state: GrowingState) -> Snapshot:
        births, weights = state.pool.births[1:].copy(), state.pool.weights[1:].copy()
        return Snapshot(state.steps, births, weights)._of_the_awake(self._experts.awake(state))


def _widened(outputs: Matrix) -> Matrix:
    """The outputs of an earlier release, with the columns that it lacked as zeros."""
    return np.pad(outputs, [(0, 0), (0, LEADERS.stop - outputs.shape[1])])
