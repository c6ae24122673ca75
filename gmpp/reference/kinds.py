"""What an expert is: it is born, it forecasts, and it learns a row with a weight.

The theorem asks nothing more of it, except that it speaks before the outcome.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .losses import Array, Forecast

Fit: TypeAlias = Callable[[Array, Array], Callable[[Array], Forecast]]


class Expert(ABC):
    """One forecaster in GMPP's pool. Unless it overrides `learn`, it is frozen.

    Example:
        >>> from gmpp.reference import Expert
        >>> class Average(Expert):
        ...     total, rows = 0.0, 1.0
        ...     def forecast(self, x):
        ...         return self.total / self.rows
        ...     def learn(self, x, y, weight):
        ...         self.total += weight * y
        ...         self.rows += weight
        >>> expert = Average()
        >>> expert.learn([], 3.0, weight=0.5)
        >>> expert.forecast([])
        1.0
    """

    @abstractmethod
    def forecast(self, x: Array) -> Forecast:
        """Forecast the outcome of a signal.

        Args:
            x: The signal.

        Returns:
            A forecast of the kind that the loss takes. One that holds NaN means asleep.
        """

    def learn(self, x: Array, y: float, weight: float) -> None:  # noqa: B027 (it may do nothing)
        """Learn a row.

        Args:
            x: The signal.
            y: Its outcome.
            weight: How far the row is taken to be of this expert's law, from 0 to 1.
        """


class Kind(ABC):
    """A kind of expert: how they are born, and which rows they learn. `gmpp` takes it as `fit`.

    Example:
        >>> from gmpp.reference import Expert, Kind, Square, gmpp
        >>> class Half(Expert):
        ...     def forecast(self, x):
        ...         return 0.5
        >>> class Halves(Kind):
        ...     def newborns(self, signals, outcomes):
        ...         return [Half()]
        >>> list(gmpp([[0], [0]], [1, 1], fit=Halves(), loss=Square((0, 1))))
        [0.5, 0.5]
    """

    @abstractmethod
    def newborns(self, signals: Array, outcomes: Array) -> Sequence[Expert]:
        """The experts that are born at a step.

        Args:
            signals: The signals before that step.
            outcomes: Their outcomes.

        Returns:
            In the paper, always one expert.
        """

    def teach(
        self, experts: Sequence[Expert], x: Array, y: float, gamma: Forecast, posterior: Array
    ) -> None:
        """Show a row to the experts. Each learns it with its posterior over the greatest one.

        Args:
            experts: All that are born, in order.
            x: The signal.
            y: Its outcome.
            gamma: The algorithm's forecast of it.
            posterior: Each expert's weight after the loss update, or 0 if it slept.
        """
        for expert, own in zip(experts, posterior, strict=True):
            if own > 0:
                expert.learn(x, y, weight=own / posterior.max())


@dataclass
class Frozen(Kind):
    """The paper's kind. An expert is a function that is fitted on the past, and never changes."""

    fit: Fit

    def newborns(self, signals: Array, outcomes: Array) -> list[Expert]:
        return [Fitted(self.fit(signals, outcomes))]


@dataclass
class Fitted(Expert):
    function: Callable[[Array], Forecast]

    def forecast(self, x: Array) -> Forecast:
        return self.function(x)
