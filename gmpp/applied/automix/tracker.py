"""The tracker: Fixed Share without bounds, over a set of experts and their blends.

The forecast is the weighted mean. Each row is then learned at a rate η_t that is set by the size
of recent errors. Under square loss it is lowered until the forecast's loss is at most the mixloss,
the step of the paper's proof which otherwise needs bounds; see `gmpp.theory.tuning_free_bound`.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Integers, Vector
from gmpp.base.compiling import allocating, inner
from gmpp.base.rounding import difference
from gmpp.reference.guards import TIE
from .blends import MEMORIES, Blends, add_errors, error_size, improve, new_blends, weighted_mean
from .pinball import SQUARE, least_loss, loss
from .recent import average, new_recent, push, total

RATE = 0.25  # η times the recent mean loss: half the rate of Bayes' rule under normal errors.
BACK_OFF = 0.75  # The factor by which a rate that is too high is lowered.


class Tracker(NamedTuple):
    steps: Integers  # One number.
    last: Vector  # The last outcome, which is the forecast when every expert sleeps.
    prior: Vector  # Of the experts and then of the blends. Each group has half.
    weights: Vector
    losses: Vector  # Its own, on recent rows.
    blends: Blends


def new_tracker(experts: int, memories: tuple[float, ...] = MEMORIES) -> Tracker:
    prior = np.append(np.ones(experts) / experts, np.ones(len(memories)) / max(len(memories), 1))
    prior /= prior.sum()
    parts = new_recent(), new_blends(experts, memories)
    return Tracker(np.zeros(1, np.int64), np.zeros(1), prior, prior.copy(), *parts)


def tracker_weights(tracker: Tracker) -> Vector:
    """Each expert's weight, its part in the blends included."""
    n = tracker.blends.weights.shape[1]
    return tracker.weights[:n] + tracker.weights[n:] @ tracker.blends.weights


@allocating
def _joined(x: Vector, blended: Vector, length: int) -> Vector:
    """The experts' forecasts and then the blends'."""
    forecasts = np.empty(length)
    for i in range(length):
        forecasts[i] = x[i] if i < len(x) else blended[i - len(x)]
    return forecasts


@inner
def _mixable_rate(weights: Vector, losses: Vector, own: float, eta: float) -> float:
    """The first of the rates η × BACK_OFF^j at which `own` is at most the mixloss."""
    while True:
        excess = 0.0
        for i in range(len(losses)):
            excess += weights[i] * np.expm1(eta * (own - losses[i]))
        if not excess > TIE:
            return eta
        eta *= BACK_OFF


@inner
def _reweigh(tracker: Tracker, losses: Vector, own: float, floor: float, quantile: float) -> float:
    """The loss update and the mixing update. Returns the rate. It overwrites the losses."""
    weights, least, eta = tracker.weights, np.inf, 0.0
    for i in range(len(losses)):
        if np.isnan(losses[i]):
            losses[i] = 0.0 if np.isnan(own) else own
        least = min(least, losses[i])
    if not np.isnan(own):
        push(tracker.losses, own)
        size = max(average(tracker.losses), 1e-12 * least, floor)
        eta = RATE / size if size > 1e-280 else 0.0
        if quantile == SQUARE:
            eta = _mixable_rate(weights, losses, own, eta)

    # An expert with a large loss gets less of the shared weight, or it would drag the mean.
    shares = losses
    for i in range(len(losses)):
        weights[i] *= np.exp(-eta * (losses[i] - least))
        shares[i] = tracker.prior[i] / (1 + min(eta * losses[i], 1e200))
    tracker.steps[0] += 1
    alpha = 1 / (tracker.steps[0] + 1)
    stay, share = (1 - alpha) / total(weights), alpha / total(shares)
    for i in range(len(losses)):
        weights[i] = stay * weights[i] + share * shares[i]
    return eta


@allocating
def track(tracker: Tracker, x: Vector, blended: Vector) -> float:
    """The forecast from the experts' forecasts x. The blends' forecasts are put in `blended`."""
    blends, b, some_sleep = tracker.blends, np.empty(len(x)), np.isnan(total(x))
    for k in range(len(blends.memories)):
        for i in range(len(x)):
            b[i] = blends.weights[k, i]
        if some_sleep:
            improve(blends, k, x, b)
        blended[k] = weighted_mean(b, x)
    forecast = weighted_mean(tracker.weights, _joined(x, blended, len(tracker.weights)))
    return tracker.last[0] if np.isnan(forecast) else forecast


@allocating
def learn_tracker(tracker: Tracker, quantile: float, x: Vector, blended: Vector, y: float) -> float:
    """Learn a row that `track` has forecast. Returns the rate."""
    blends, forecasts = tracker.blends, _joined(x, blended, len(tracker.weights))
    forecast = weighted_mean(tracker.weights, forecasts)
    floor = least_loss(y, tracker.last[0] if tracker.steps[0] else y, quantile)
    if not np.isnan(forecast):
        size = max(error_size(blends, x, y, forecast, quantile), floor)
        all_awake = np.zeros(len(x))
        for k in range(len(blends.memories)):
            add_errors(blends, k, x, y, blended[k], size, floor, quantile)
            improve(blends, k, all_awake, blends.weights[k])
    losses = forecasts
    for i in range(len(losses)):
        losses[i] = loss(difference(y, forecasts[i]), quantile)
    tracker.last[0] = y
    return _reweigh(tracker, losses, loss(difference(y, forecast), quantile), floor, quantile)
