"""AA, Fixed Share and MPP: a fixed set of experts, any of which may sleep."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.inputs import Columns
from gmpp.base.run import Snapshot
from gmpp.kernels.fixed import run_fixed, substitute
from gmpp.kernels.outputs import FORECAST, LOSS, MIXLOSS, VECTOR
from gmpp.models import loss_options
from gmpp.models.aggregator import Aggregator, Cost, record_losses
from gmpp.models.mixing import Mixing
from gmpp.models.schedules import Alpha, alpha_at, alphas
from gmpp.reference.algorithms import awake, predict, suffer
from gmpp.reference.losses import Loss, ln, mixloss
from gmpp.reference.weights import initial


class FixedState(NamedTuple):
    steps: int
    outside: int
    log_weights: Vector  # Without sharing, the weights themselves would underflow.
    memory: Matrix


class MPP(Aggregator[FixedState]):
    """Mixing Past Posteriors: track the best sequence of experts, at less cost when they recur.

    A row of X holds the experts' forecasts, with NaN for one that is asleep. A sleeper is taken
    to agree with the algorithm. If all sleep, the forecast is the middle of the bounds, or
    equal probabilities. Under a loss of your own it is NaN, and the row costs nothing.

    Args:
        bounds: (a, b), the range of the outcomes. Only square loss needs it.
        loss: "square", "log", "brier", or an object like those of `gmpp.reference`. Under log and
            Brier loss X is rows by experts by K probabilities, and an outcome is 0, …, K - 1.
        mixing: How α_t is shared among past posteriors: "start" (all to the prior), "uniform",
            "decaying" (as 1/age), "increasing" (as age), or a function of the step t that returns
            the relative shares of w̃_0, …, w̃_{t-1}.
        alpha: The sharing rate α_t: a number or a function of t = 1, 2, …. Default 1/(t+1).
        eta: The learning rate η. The default is the largest that keeps the guarantee: 2/(b-a)²
            for square loss, and 1 for log and Brier loss.
        prior: The experts' relative weights at the start. Default uniform.

    Raises:
        ValueError: A setting is out of range.
        TypeError: A setting is of the wrong type, or square loss has no `bounds`.

    References:
        Bousquet and Warmuth, "Tracking a Small Set of Experts by Mixing Past Posteriors", 2002.
        It is stated here as in V'yugin and Trunov (2023), arXiv:2310.19591.

    Example:
        >>> from gmpp import MPP
        >>> model = MPP((0, 1))
        >>> model.run([[0, 1]] * 4, [1, 1, 0, 0]).predictions.round(2)
        array([0.5 , 0.65, 0.81, 0.52])
    """

    _sleepers = True

    def __init__(
        self,
        bounds: tuple[float, float] | None = None,
        *,
        loss: str | Loss = "square",
        mixing: Mixing = "uniform",
        alpha: Alpha = None,
        eta: float | None = None,
        prior: ArrayLike | None = None,
    ) -> None:
        super().__init__(bounds, loss, mixing, alpha, eta)
        self.prior = None if prior is None else _checked_prior(prior)
        self._vectors = self.loss != "square" if isinstance(self.loss, str) else None

    def _start(self, width: int) -> FixedState:
        if width == 0:
            raise ValueError("X has no columns; it needs one for each expert")
        prior = initial(self.prior, width)
        if len(prior) != width:
            raise ValueError(f"prior has {len(prior)} weights, but there are {width} experts")
        return FixedState(0, 0, ln(prior), np.tile(prior, (self._scheme.depth(0), 1)))

    def _template(self, width: int, steps: int, seen: int) -> FixedState:
        return self._start(width)._replace(memory=np.empty((self._scheme.depth(steps), width)))

    def _advance(self, state: FixedState, X: Matrix, y: Vector, outputs: Matrix) -> FixedState:
        steps, order = state.steps + len(y), self._scheme.order
        log_weights = state.log_weights.copy()
        memory = np.zeros((self._scheme.depth(steps), len(log_weights)))
        memory[: len(state.memory)] = state.memory
        rates = alphas(self.alpha, state.steps, len(y))
        if self.loss == "square" and order is not None:
            rule = self._square_rule()
            run_fixed(log_weights, memory, order, state.steps, X, y, rates, rule, outputs)
        else:
            for r, t in enumerate(range(state.steps + 1, steps + 1)):
                log_weights = self._forecast_and_learn(log_weights, X[r], y[r], outputs[r])
                mixed = self._scheme.mix(np.exp(log_weights), memory, rates[r], t)
                log_weights = ln(mixed) if rates[r] > 0 else log_weights
        return FixedState(steps, state.outside + len(self._outside(y)), log_weights, memory)

    def _predict_row(self, state: FixedState, X: Matrix, columns: Columns) -> float | Vector:
        if self.loss != "square":
            return super()._predict_row(state, X, columns)
        return float(substitute(state.log_weights, X[0], *self._square_rule()))

    def _learn_row(self, state: FixedState, X: Matrix, y: float, columns: Columns) -> FixedState:
        order = self._scheme.order
        if self.loss != "square" or order is None or not self._is_inside(y):
            return super()._learn_row(state, X, y, columns)
        steps, outside, log_weights, memory = state
        log_weights, memory, rule = log_weights.copy(), memory.copy(), self._square_rule()
        outcomes, rates = np.array([y]), np.array([alpha_at(self.alpha, steps + 1)])
        run_fixed(log_weights, memory, order, steps, X, outcomes, rates, rule, np.empty((1, 2)))
        return FixedState(steps + 1, outside, log_weights, memory)

    def _forecast_and_learn(
        self, log_weights: Vector, f: Matrix, y: float, output: Vector
    ) -> Vector:
        """The reference's steps, up to the loss update. Returns the logarithm of the posterior."""
        up = awake(f) & (log_weights > -np.inf)
        if up.any():
            relative = log_weights[up] - log_weights[up].max()
            gamma = predict(self._loss, np.exp(relative), f[up])
        else:
            gamma = self._without_advice(f.shape[1:])
        output[VECTOR if f.ndim > 1 else FORECAST] = np.nan if gamma is None else gamma
        if np.isnan(y):
            return log_weights

        # As in `aa`, a weight is exp(-η total). The least loss is set aside, lest it swamp that.
        suffered, _ = suffer(self._loss, f, gamma, y)
        least = suffered[log_weights > -np.inf].min()
        totals = np.maximum(suffered - least, 0) - log_weights / self.eta
        rest = mixloss(1, totals, self.eta)
        record_losses(output, self._loss, gamma, y, least + rest)
        return self.eta * (rest - totals)

    def _without_advice(self, cell: tuple[int, ...]) -> float | Vector | None:
        if self.loss == "square":
            return sum(self.bounds) / 2
        return np.full(cell, 1 / cell[0]) if self._vectors else None

    def _vetted(self, X: Matrix, y: Vector, columns: Columns) -> Matrix:
        if not self._vectors:
            return X
        loss_options.check_classes(y, X.shape[2])
        return loss_options.probabilities(X, columns)

    def _cost(self, state: FixedState, rows: int) -> Cost:
        return Cost(0.0, len(state.log_weights), 0, "")

    def _blank_outputs(self, X: Matrix) -> Matrix:
        last = MIXLOSS if self.loss == "square" else LOSS
        return np.zeros((len(X), 1 + last + sum(X.shape[2:])))

    def _forecasts_in(self, outputs: Matrix) -> Vector:
        return outputs[:, VECTOR if outputs.shape[1] > VECTOR.start else FORECAST].copy()

    def _snapshot(self, state: FixedState) -> Snapshot:
        weights = np.exp(state.log_weights)
        return Snapshot(state.steps, np.arange(1, len(weights) + 1), weights)


class FixedShare(MPP):
    """Fixed Share: track the best sequence of experts.

    After each step the part α_t of the weight is dealt out again by the prior, so an expert that
    has done badly can soon lead again. It is `MPP` with mixing="start", and takes the same rows.

    Args:
        bounds: (a, b), the range of the outcomes. Only square loss needs it.
        loss: "square", "log", "brier", or an object like those of `gmpp.reference`. Under log and
            Brier loss X is rows by experts by K probabilities, and an outcome is 0, …, K - 1.
        alpha: The sharing rate α_t: a number or a function of t = 1, 2, …. Default 1/(t+1).
        eta: The learning rate η. The default is the largest that keeps the guarantee: 2/(b-a)²
            for square loss, and 1 for log and Brier loss.
        prior: The experts' relative weights at the start. Default uniform.

    Raises:
        ValueError: A setting is out of range.
        TypeError: A setting is of the wrong type, or square loss has no `bounds`.

    References:
        Herbster and Warmuth, "Tracking the Best Expert", 1998.
        It is stated here as in V'yugin and Trunov (2023), arXiv:2310.19591.

    Example:
        >>> from gmpp import FixedShare
        >>> FixedShare((0, 1), alpha=0.1).run([[0, 1]] * 4, [1, 1, 0, 0]).predictions.round(2)
        array([0.5 , 0.79, 0.89, 0.59])
    """

    def __init__(
        self,
        bounds: tuple[float, float] | None = None,
        *,
        loss: str | Loss = "square",
        alpha: Alpha = None,
        eta: float | None = None,
        prior: ArrayLike | None = None,
    ) -> None:
        super().__init__(bounds, loss=loss, mixing="start", alpha=alpha, eta=eta, prior=prior)


class AA(MPP):
    """The Aggregating Algorithm: lose at most ln(1/prior)/η more than any one expert.

    An expert's weight falls exponentially with its total loss. A row of X holds the experts'
    forecasts, with NaN for one that is asleep. It is `MPP` with no mixing update.

    Args:
        bounds: (a, b), the range of the outcomes. Only square loss needs it.
        loss: "square", "log", "brier", or an object like those of `gmpp.reference`. Under log and
            Brier loss X is rows by experts by K probabilities, and an outcome is 0, …, K - 1.
        eta: The learning rate η. The default is the largest that keeps the guarantee: 2/(b-a)²
            for square loss, and 1 for log and Brier loss.
        prior: The experts' relative weights at the start. Default uniform.

    Raises:
        ValueError: A setting is out of range.
        TypeError: A setting is of the wrong type, or square loss has no `bounds`.

    References:
        The algorithm is Vovk's, as stated in V'yugin and Trunov (2023), arXiv:2310.19591.

    Example:
        >>> from gmpp import AA
        >>> model = AA((0, 1))
        >>> model.learn_one({"low": 0.0, "high": 1.0}, 1.0)
        >>> round(model.predict_one({"low": 0.0, "high": 1.0}), 3)
        0.831
        >>> AA(loss="log").run([[[0.9, 0.1], [0.3, 0.7]]] * 2, [0, 0]).predictions
        array([[0.6 , 0.4 ],
               [0.75, 0.25]])
    """

    def __init__(
        self,
        bounds: tuple[float, float] | None = None,
        *,
        loss: str | Loss = "square",
        eta: float | None = None,
        prior: ArrayLike | None = None,
    ) -> None:
        super().__init__(bounds, loss=loss, mixing="start", alpha=0.0, eta=eta, prior=prior)


def _checked_prior(prior: ArrayLike) -> tuple[float, ...]:
    try:
        weights = np.array(prior, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"prior must be a sequence of numbers, not {prior!r}") from None
    if weights.ndim != 1 or (weights < 0).any() or not 0 < weights.sum() < np.inf:
        raise ValueError("prior must be a sequence of finite weights, none negative, not all zero")
    return tuple(weights.tolist())
