"""Beyond the paper: rivals in the pool.

The paper lets an expert be any strategy. A *rival* is one that is there from the first step and
learns every row, such as the last outcome or the model that is in use today. GMPP's updates do not
change, so its bounds hold against the rivals too. `standard` has the rivals that ship.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .algorithms import gmpp
from .densities import Mixture, students
from .guards import LEAST_RELATIVE_SCALE, ROUNDING, TIE, first_greatest
from .kinds import Expert, Kind
from .losses import Array, Forecast, Log, ln
from .weights import Mixing, paper_prior, uniform

RIVALS_PRIOR = 0.3  # The rivals share this part of the prior equally.
RIVAL_DOF = 4.0  # A rival's density is Student's t around its forecast.
SCALE_RATE = 0.1  # How far a row moves the scale that these densities share.
SLOW_RATE = 0.005  # That scale is at least LEAST_PART of a slower one, which outlasts a calm.
LEAST_PART = 0.3
LARGEST_ERROR = 10.0  # An error counts in that scale as at most so many scales.
LEAST_SCALE = 1e-100
REACH = 30.0  # In the point forecast, a centre counts as at most so many scales from the leader's.
MARGIN = 0.1 * (1 + TIE)  # An error is large if it is over this part of the outcomes' range.
# This part of every expert's density is one wide density, so a wild outcome hardly moves a weight.
WIDE_SHARE = 1e-4


class Advice(NamedTuple):
    """What the rivals make of a stream, with a row for each step. No row depends on a later one."""

    forecasts: Array  # A column for each rival, with NaN where it sleeps.
    rows: Array  # The row [x y] as the other experts are to see it.
    usual: Array  # Whether those experts are awake on its signal.


def gmpp_with_rivals(
    advice: Advice, outcomes: Array, kind: Kind, mixing: Mixing = uniform
) -> Iterator[Mixture | None]:
    """GMPP under log loss, with rivals beside a kind of expert. The signal is the row's number."""
    count = advice.forecasts.shape[1]

    def prior(i: int) -> float | Array:
        if i <= count:
            return RIVALS_PRIOR / count
        return (1 - RIVALS_PRIOR) * paper_prior(i - count)

    loss = FlooredLog()
    pooled = Pooled(kind, advice, loss)
    return gmpp(
        np.arange(len(outcomes)), outcomes, fit=pooled, loss=loss, prior=prior, mixing=mixing
    )


class Record(NamedTuple):
    """What is kept of the outcomes so far, and of the point forecast's errors."""

    scale: float = 0.0  # A running mean of the errors' sizes. Until it is above 0, rivals sleep.
    slow_scale: float = 0.0
    last_error: float = 0.0
    last_outcome: float = np.nan  # As the screen left it.
    least: float = np.inf
    greatest: float = -np.inf


def next_record(record: Record, forecast: float, y: float, screened: float) -> Record:
    """The record after an outcome. With no forecast, which is NaN, the last outcome stands in."""
    scale = record.scale
    slow = record.slow_scale
    if math.isnan(forecast):
        forecast = record.last_outcome
    error = abs(y - forecast)
    if scale > 0:
        scale += SCALE_RATE * (min(error, LARGEST_ERROR * scale) - scale)
        slow += SLOW_RATE * (min(error, LARGEST_ERROR * max(slow, scale)) - slow)
        scale = max(scale, LEAST_PART * slow, LEAST_RELATIVE_SCALE * abs(forecast), LEAST_SCALE)
    elif error > ROUNDING * abs(y) + LEAST_SCALE:
        scale = error
    return Record(scale, slow, error, screened, min(record.least, y), max(record.greatest, y))


@dataclass
class FlooredLog(Log):
    """The log loss of a density of which the part WIDE_SHARE is the wide one.

    A mixture of such densities is such a density too, so the loss is as mixable as `Log`.
    """

    record: Record = field(default_factory=Record)

    def __call__(self, forecasts: Forecast, y: float) -> Array:
        losses = super().__call__(forecasts, y)
        floor = wide_density(self.record, y)
        if floor == 0:
            return losses
        return -np.logaddexp(ln(1 - WIDE_SHARE) - losses, ln(floor))


def wide_density(record: Record, y: float) -> float:
    """The floor under every density at y: WIDE_SHARE of a Cauchy density, which is centred on the
    last outcome and is as wide as the range of them all."""
    if record.scale == 0:
        return 0.0
    width = max(record.greatest - record.least, record.scale)
    distance = min(abs(y - record.last_outcome) / width, 1e100)
    return WIDE_SHARE / (math.pi * width * (1 + distance**2))


def point_forecast(record: Record, gamma: Mixture) -> float:
    """The mean of the centres, each kept near the leader's, so that no light expert spoils it."""
    leader = gamma.parts[first_greatest(gamma.weights)]
    reach = REACH * leader["scale"]
    moves = np.clip(gamma.parts["centre"] - leader["centre"], -reach, reach)
    return held_back(record, float(leader["centre"] + gamma.weights @ moves))


def held_back(record: Record, forecast: float) -> float:
    """While errors are large, a forecast stays near the range of the outcomes so far."""
    margin = MARGIN * (record.greatest - record.least)
    if not max(record.last_error, record.scale) > margin > 0:
        return forecast
    return min(max(forecast, record.least - margin), record.greatest + margin)


@dataclass
class Pooled(Kind):
    """The rivals, who are born at step 1, and the experts of another kind."""

    kind: Kind
    advice: Advice
    loss: FlooredLog

    def newborns(self, signals: Array, outcomes: Array) -> list[Expert]:
        past = self.advice.rows[: len(outcomes)]
        born = self.kind.newborns(past[:, :-1], past[:, -1])
        rivals = [Rival(column, self.loss) for column in self.advice.forecasts.T]
        return [*(rivals if len(past) == 0 else []), *(Screened(one, self.advice) for one in born)]

    def teach(
        self, experts: Sequence[Expert], x: Array, y: float, gamma: Mixture, posterior: Array
    ) -> None:
        born = [expert.expert for expert in experts if isinstance(expert, Screened)]
        is_tame = self.advice.rows[x, -1] == y  # The screen has left the outcome as it was.
        if self.advice.usual[x] and is_tame:
            self.kind.teach(born, self.advice.rows[x, :-1], y, gamma, posterior[-len(born) :])
        record = self.loss.record
        forecast = np.nan if gamma is None else point_forecast(record, gamma)
        self.loss.record = next_record(record, forecast, y, self.advice.rows[x, -1])


@dataclass
class Rival(Expert):
    """Student's t around a rival's forecast of row x, at the scale that all rivals share."""

    forecasts: Array
    loss: FlooredLog

    def forecast(self, x: Array) -> Array:
        return students(self.forecasts[x], self.loss.record.scale or np.nan, RIVAL_DOF)


@dataclass
class Screened(Expert):
    """An expert that is shown the signal of row x if that is usual, and otherwise sleeps."""

    expert: Expert
    advice: Advice

    def forecast(self, x: Array) -> Array:
        if not self.advice.usual[x]:
            return students(np.nan, np.nan, np.nan)
        return self.expert.forecast(self.advice.rows[x, :-1])
