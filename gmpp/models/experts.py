"""What GMPP asks of a kind of expert. `kinds` chooses among them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar, TypeAlias

import numpy as np

from gmpp.base.arrays import Flags, Matrix, Slots
from gmpp.models.steps import GrowingState, Steps
from gmpp.reference.losses import Array, Loss

# Takes the steps of a span of rows, given whether the first was just forecast. It returns what the
# kind keeps outside the pool: the state's `predictors` and `summary`.
Take: TypeAlias = Callable[[Slots, bool], tuple[tuple[Any, ...], Any]]


@dataclass(frozen=True)
class Experts(ABC):
    """A kind of expert, under a loss. The defaults here are those of experts that are frozen."""

    learns: ClassVar[bool] = False  # If so, an expert no longer gives the forecasts that it gave.

    window: int
    min_rows: int
    intercept: bool
    loss: str | Loss  # Its name, or a user's object.
    classes: int | None  # The number of classes, if the experts are classifiers.

    @abstractmethod
    def begin(self, steps: Steps, compiled: bool) -> Take:
        """Get ready for some steps, whose rows are not filled in yet. Unless they are compiled,
        they will be taken all at once."""

    @abstractmethod
    def forecasts(self, state: GrowingState, X: Matrix, born: slice = slice(None)) -> Array:
        """A row for each signal, and a column for each of these experts among the born."""

    @abstractmethod
    def awake(self, state: GrowingState) -> Flags:
        """Which of the born take part in a forecast."""

    def is_compiled(self, has_rivals: bool, keeps_posteriors: bool) -> bool:
        """Whether the compiled loop serves, given what else the model does."""
        return False

    def size(self, features: int) -> int:
        """The numbers that make up one expert in `Pool.experts`."""
        return 0

    def seconds(self, features: int) -> float:
        """Roughly the time that one expert takes on one row."""
        return 1e-6

    def birth_seconds(self, features: int) -> float:
        """Roughly the time of a birth."""
        return 0.0

    def coefficients(self, state: GrowingState) -> Matrix:
        """A row for each of the born: its slopes, then its intercept."""
        raise AttributeError("experts of your own have no coefficients")

    def start(self, state: GrowingState) -> GrowingState:
        """The state before any row, with what this kind keeps outside the pool."""
        return state

    def prime(self, state: GrowingState, rows: Matrix) -> GrowingState:
        """The state after rows [x y] that are not steps."""
        past = np.vstack([state.past, rows])[-self.rows_kept :].copy()
        return state._replace(seen=state.seen + len(rows), past=past)

    @property
    def rows_kept(self) -> int:
        """The rows from which an expert is made."""
        return self.window

    @property
    def gives_densities(self) -> bool:
        return self.loss == "log" and self.classes is None

    @property
    def has_level(self) -> bool:
        """Whether the experts can forecast a mean outcome other than 0 at the signal 0."""
        return True


def __getattr__(name: str) -> object:
    """Pickles of earlier releases look for the frozen kinds here."""
    if name in ("RidgeExperts", "OwnExperts", "_StudentAround"):
        return getattr(import_module("gmpp.models.frozen"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
