"""What the paper's four algorithms share: their options, and the premises of their guarantee."""

import warnings
from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gmpp.base import checks
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.model import Model, Rows, State
from gmpp.base.run import Run
from gmpp.kernels.outputs import LOSS, MIXLOSS
from gmpp.models import loss_options
from gmpp.models.mixing import Mixing, scheme_of
from gmpp.models.schedules import Alpha
from gmpp.reference.losses import Forecast, Loss, Square

_PATIENCE = 60  # Seconds. A run expected to take longer is warned of.
_MEMORY = 4 * 2**30  # Bytes of experts, or of past posteriors. A run that needs more is refused.


class Cost(NamedTuple):
    """What some more rows would take."""

    seconds: float  # Roughly.
    experts: int  # By their end.
    size: int  # The bytes of those experts.
    way_out: str  # How to spend less.


class Aggregator(Model[State]):
    """Aggregation under a mixable loss."""

    _adjustable: ClassVar[tuple[str, ...]] = ("alpha", "bounds", "eta")

    def __init__(
        self, bounds: object, loss: str | Loss, mixing: Mixing, alpha: Alpha, eta: float | None
    ) -> None:
        super().__init__()
        self.loss, self.bounds, self._loss = loss_options.resolve(loss, bounds, eta)
        self.mixing, self._scheme = mixing, scheme_of(mixing)
        self.alpha = alpha if alpha is None or callable(alpha) else checks.fraction("alpha", alpha)
        self.eta = self._loss.eta

    def __setstate__(self, kept: dict[str, Any]) -> None:
        if "loss" not in kept:  # A pickle of version 0.1, which had square loss alone.
            kept |= {"loss": "square", "level": 0.9, "_loss": Square(kept["bounds"], kept["eta"])}
        self.__dict__.update(kept)

    @property
    def outside(self) -> int:
        """The number of outcomes so far that lay outside the bounds, each voiding the guarantee."""
        return getattr(self._state, "outside", 0)

    @property
    def shares(self) -> Vector:
        """Each expert's part in the next forecast: `weights`, rescaled over those awake.

        They sum to 1, and a sleeper has 0. While no expert is awake, all are 0. In GMPP the expert
        that the next step bears takes a small part too. In a fixed set it is the next row that
        says who sleeps, so all count as awake.
        """
        return self._view().shares

    def _derived_defaults(self) -> dict[str, object]:
        return {"eta": loss_options.resolve(self.loss, self.bounds, None)[2].eta}

    @abstractmethod
    def _advance(self, state: State, X: Matrix, y: Vector, outputs: Matrix) -> State:
        """Take a step on each row, and write its outputs. A NaN outcome asks for a forecast."""

    @abstractmethod
    def _cost(self, state: State, rows: int) -> Cost:
        """What so many more rows would take."""

    def _try(self, state: State, row: Rows, delay: int) -> None:
        """Write the outputs of a row that cannot be learned yet. Only its losses depend on y."""
        self._advance(state, *row)

    def _learn_late(self, state: State, row: Rows, delay: int) -> State:
        """Learn a row whose outputs were written `delay` rows ago."""
        return self._advance(state, row.X, row.y, np.empty_like(row.outputs))

    def _square_rule(self) -> tuple[float, float, float]:
        """Square loss as the kernels take it: the bounds a and b, and η."""
        a, b = self.bounds
        return a, b, self.eta

    def _is_inside(self, y: float) -> bool:
        return self.loss != "square" or self.bounds[0] <= y <= self.bounds[1]

    def _outside(self, y: Vector) -> Vector:
        if self.loss != "square":
            return y[:0]
        return y[(y < self.bounds[0]) | (y > self.bounds[1])]

    def _report(self, run: Run, outputs: Matrix) -> Run:
        own = None if self.loss == "square" else outputs[:, LOSS].astype(float)
        return replace(run, mixloss=outputs[:, MIXLOSS].astype(float), own_losses=own)

    def _play(self, state: State, rows: Rows, first: int, stop: int, delay: int) -> State:
        X, y, outputs = rows

        def part(first: int, stop: int) -> Rows:
            return Rows(X[first:stop], y[first:stop], outputs[first:stop])

        def forecast(t: int) -> None:
            self._try(state, part(t, t + 1), delay)
            if np.isnan(y[t]):
                outputs[t, MIXLOSS] = outputs[t, LOSS : LOSS + 1] = np.nan

        if delay == 0:  # The stretches between missing outcomes are taken whole.
            for gap in [*(first + np.flatnonzero(np.isnan(y[first:stop]))).tolist(), stop]:
                if first < gap:
                    state = self._advance(state, *part(first, gap))
                if gap < stop:
                    forecast(gap)
                first = gap + 1
            return state
        for t in range(first, stop):
            if t < len(y):
                forecast(t)
            if t >= delay and not np.isnan(y[t - delay]):
                state = self._learn_late(state, part(t - delay, t - delay + 1), delay)
        return state

    def _prepare(self, state: Any, y: Vector) -> None:
        steps, outside = state.steps, state.outside
        seconds, experts, size, way_out = self._cost(state, len(y))
        if size > _MEMORY:
            raise ValueError(f"{experts:,} experts would need {size / 2**30:,.1f} GiB; {way_out}")
        if self._scheme.order is None:
            way_out = 'use mixing="uniform" or "start", which keep no past posteriors'
            cells = (steps + len(y) + 1) * experts
            seconds += 3e-10 * cells * len(y)
            if 8 * cells > _MEMORY:
                raise ValueError(
                    f"this mixing scheme keeps every past posterior, {8 * cells / 2**30:,.1f} GiB "
                    f"after {steps + len(y):,} steps; {way_out}"
                )
        if seconds > _PATIENCE:
            estimate = f"roughly {seconds / 60:,.0f} min for {len(y):,} rows"
            warnings.warn(f"this run will take {estimate}; {way_out}", RuntimeWarning, stacklevel=3)
        if not outside and len(strays := self._outside(y)):
            warnings.warn(
                f"the outcome {strays[0]:g} is outside the bounds {self.bounds}, which voids the "
                "guarantee; further ones are only counted, in model.outside",
                stacklevel=3,
            )


def record_losses(output: Vector, loss: Loss, gamma: Forecast, y: float, mixloss: float) -> None:
    """Write a step's loss and mixloss. A step with no forecast costs nothing."""
    own = 0.0 if gamma is None else float(loss(gamma, y))
    if np.isnan(own) or np.isnan(mixloss):
        raise ValueError(f"the loss is NaN for the outcome {y:g}; check the loss and the forecasts")
    output[LOSS : LOSS + 1], output[MIXLOSS] = own, own if own == np.inf else mixloss
