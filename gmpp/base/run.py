"""What a run returns."""

from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gmpp.base.arrays import Flags, Integers, Matrix, Vector
from gmpp.base.inputs import dates_of
from gmpp.reference.losses import square_loss

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class _Weights(NamedTuple):
    step: int
    experts: Integers
    weights: Vector


class Snapshot(_Weights):
    """The weights after a step, and the experts' numbers: births, or columns counted from 1.

    It unpacks as (step, experts, weights).
    """

    _awake: Flags | bool = True

    @property
    def shares(self) -> Vector:
        """The weights of those awake, rescaled to sum to 1. A sleeper has 0."""
        weights = self.weights * self._awake
        return weights / (weights.sum() or 1)

    def _of_the_awake(self, awake: Flags) -> "Snapshot":
        """A copy that knows which experts are awake."""
        snapshot = Snapshot(*self)
        snapshot._awake = awake
        return snapshot


def _with_released_fields(kind: Any) -> Any:
    """In 0.1.0, `Run` had five fields that are now a subclass's.

    Programs of that time may pass them to any run, and read them as None where they are absent.
    """
    names, initialise = ("rates", "tracked", "allowances", "far", "held"), kind.__init__

    @wraps(initialise)
    def __init__(self: object, **fields: object) -> None:
        vars(self).update({name: fields.pop(name) for name in names if name in fields})
        initialise(self, **fields)

    kind.__init__ = __init__
    for name in names:
        setattr(kind, name, None)
    return kind


@_with_released_fields
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """The record of `model.run`, with one value a row. What a model does not produce is None.

    A model that records more returns a subclass, and its own docstring names the further fields.

    Args:
        outcomes: The outcomes y, with NaN where one was missing.
        predictions: The forecasts. For classes each is a row of probabilities, and for densities
            it is the weighted mean of their centres, which learning experts and rivals first keep
            near the leader's and near the outcomes so far.
        own_losses: Where the model's loss is not square loss, what `losses` returns.
        mixloss: For the paper's four algorithms, the mixloss m_t, which bounds the loss.
        heirs: For GMPP, the expert that another was merged into before the step, or 0.
        lower: The lower end of the interval at the model's `level`. The tuning-free models have
            intervals, and so has GMPP under log loss.
        upper: The upper end.
        members: For GMPP, the forecasts of its `rivals`, with NaN for one that slept. For AutoGMPP,
            those of its `MEMBERS`.
        rivals: For GMPP, the names of its rivals.
        leaders: For GMPP and AutoGMPP, the birth steps of the three heaviest experts that are
            awake, before the outcome is seen. The heaviest comes first, 0 stands for none, and -k
            for the kth of the `rivals`.
        history: The weights at evenly spaced steps, if `run` was asked for them. Each has `step`,
            `experts`, `weights` and `shares`.
        index: The index of X, if it was a data frame, or of y for a series alone.
        start: The steps that the model had taken before this run.

    Example:
        >>> import gmpp
        >>> gmpp.AA((0, 1)).run([[0, 1], [0, 1]], [1, 1]).to_frame().round(3)
             y  prediction   loss  mixloss
        0  1.0       0.500  0.250    0.283
        1  1.0       0.831  0.028    0.054
    """

    outcomes: Vector
    predictions: Vector
    own_losses: Vector | None = None
    mixloss: Vector | None = None
    heirs: Integers | None = None
    lower: Vector | None = None
    upper: Vector | None = None
    members: Matrix | None = None
    rivals: tuple[str, ...] = ()
    leaders: Integers | None = None
    history: tuple[Snapshot, ...] = ()
    index: Any = None
    start: int = 0

    @property
    def losses(self) -> Vector:
        """The loss h_t of each forecast, in the model's own loss."""
        if self.own_losses is not None:
            return self.own_losses
        return square_loss(self.predictions, self.outcomes)

    def to_frame(self) -> "pd.DataFrame":
        """The run as a data frame."""
        import pandas as pd

        predictions = {"prediction": self.predictions}
        if self.predictions.ndim == 2:
            predictions = {f"prediction {k}": part for k, part in enumerate(self.predictions.T)}
        columns = {
            "y": self.outcomes,
            **predictions,
            "loss": self.losses,
            "mixloss": self.mixloss,
            "lower": self.lower,
            "upper": self.upper,
            "leader": None if self.leaders is None else self.leaders[:, 0],
        }
        present = {name: values for name, values in columns.items() if values is not None}
        return pd.DataFrame(present, index=self.index)

    def plot(self) -> "Figure":
        """Draw the outcomes and the forecasts, and beneath them who was trusted.

        For GMPP and AutoGMPP the lower panel shows when each row's leader was born. A new law
        starts a level stretch on the diagonal, and a law that returns drops to the height and the
        colour that it had before. If `run` was given a `history`, the panel shows the weights too.
        That serves the other models, and GMPP under square loss, whose leader seldom changes.
        A third panel shows when a rival leads. The rows are drawn at their dates, if they have any.

        Returns:
            The matplotlib figure.
        """
        from gmpp.base.run_plot import plot

        known = ~np.isnan(self.outcomes)
        steps = self.start + 1 + np.cumsum(known) - known
        interval = None if self.lower is None or self.upper is None else (self.lower, self.upper)
        leaders = None if self.leaders is None else self.leaders[:, 0]
        history = [(float(one.step), one.experts, one.shares) for one in self.history]
        dates, forecasts = dates_of(self.index), self.predictions
        return plot(steps, dates, self.outcomes, forecasts, interval, leaders, self.rivals, history)

    def __repr__(self) -> str:
        return f"<Run of {len(self.outcomes)} rows, total loss {np.nansum(self.losses):.6g}>"
