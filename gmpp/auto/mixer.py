"""Fixed Share without bounds, over a set of experts and their blends.

The forecast is the weighted mean. Each row is then learned at a rate η_t that is set by the size
of recent errors, and lowered until the forecast's loss is at most the mixloss. That keeps the
step of the paper's proof which otherwise needs bounds; see `gmpp.theory.tuning_free_bound`.
"""

from typing import NamedTuple

import numpy as np

from gmpp.arrays import Integers, Matrix, Vector
from gmpp.auto.blends import MEMORIES, Blends, blend, learn_blends, new_blends, weighted_mean
from gmpp.auto.intervals import Intervals, learn_intervals, new_intervals, reach
from gmpp.auto.recent import average, new_recent, push
from gmpp.kernels.jit import kernel

RATE = 0.25  # η times the recent mean loss: half the rate of Bayes' rule under normal errors.
BACK_OFF = 0.75

# The columns of the notes on a row. The blends' forecasts come last.
FORECAST, HALF_WIDTH, ERROR_SIZE, ETA, BLENDS = range(5)


class Mixer(NamedTuple):
    steps: Integers  # One number.
    last: Vector  # The last outcome, which is the forecast when every expert sleeps.
    prior: Vector  # Of the experts and then of the blends. Each group has half.
    weights: Vector
    losses: Vector
    blends: Blends
    intervals: Intervals


def new_mixer(experts: int, memories: tuple[float, ...] = MEMORIES) -> Mixer:
    prior = np.append(np.ones(experts) / experts, np.ones(len(memories)) / max(len(memories), 1))
    prior /= prior.sum()
    parts = new_recent(), new_blends(experts, memories), new_intervals()
    return Mixer(np.zeros(1, np.int64), np.zeros(1), prior, prior.copy(), *parts)


def expert_weights(mixer: Mixer) -> Vector:
    """Each expert's weight in the next forecast, its part in the blends included."""
    n = mixer.blends.weights.shape[1]
    weights = mixer.weights[:n] + mixer.weights[n:] @ mixer.blends.weights
    return weights / weights.sum()


@kernel
def _candidates(forecasts: Vector, notes: Vector) -> Vector:
    n = len(forecasts)
    candidates = np.empty(n + len(notes) - BLENDS)
    for i in range(len(candidates)):
        candidates[i] = forecasts[i] if i < n else notes[BLENDS + i - n]
    return candidates


@kernel
def forecast_mixer(mixer: Mixer, forecasts: Vector, notes: Vector) -> None:
    """Write the notes on a row of forecasts."""
    blend(mixer.blends, forecasts, notes[BLENDS:])
    gamma = weighted_mean(mixer.weights, _candidates(forecasts, notes))
    notes[FORECAST] = mixer.last[0] if np.isnan(gamma) else gamma
    notes[HALF_WIDTH], notes[ERROR_SIZE] = reach(mixer.intervals)


@kernel
def _mixable_rate(weights: Vector, losses: Vector, own: float, size: float) -> float:
    """The first of the rates RATE / size × BACK_OFF^j at which `own` is at most the mixloss."""
    eta = RATE / size if size > 1e-280 else 0.0
    while True:
        excess = 0.0
        for i in range(len(losses)):
            excess += weights[i] * np.expm1(eta * (own - losses[i]))
        if not excess > 1e-12:
            return eta
        eta *= BACK_OFF


@kernel
def learn_mixer(mixer: Mixer, forecasts: Vector, y: float, notes: Vector) -> None:
    """Learn the outcome of a row, given the notes that were taken on it."""
    weights, losses = mixer.weights, _candidates(forecasts, notes)
    gamma, eta = weighted_mean(weights, losses), 0.0
    own = least = 0.0 if np.isnan(gamma) else (gamma - y) ** 2
    for i in range(len(losses)):
        losses[i] = own if np.isnan(losses[i]) else (losses[i] - y) ** 2
        least = losses[i] if i == 0 else min(least, losses[i])
    if not np.isnan(gamma):
        push(mixer.losses, own)
        eta = _mixable_rate(weights, losses, own, max(average(mixer.losses), 1e-12 * least))
        learn_blends(mixer.blends, forecasts, y)
        learn_intervals(
            mixer.intervals, abs(notes[FORECAST] - y), notes[HALF_WIDTH], notes[ERROR_SIZE]
        )

    # An expert that was far off gets less of the shared weight, or it would drag the mean.
    shares = np.empty(len(losses))
    for i in range(len(losses)):
        weights[i] *= np.exp(-eta * (losses[i] - least))
        shares[i] = mixer.prior[i] / (1 + min(eta * losses[i], 1e200))
    mixer.steps[0] += 1
    alpha = 1 / (mixer.steps[0] + 1)
    stay, share = (1 - alpha) / weights.sum(), alpha / shares.sum()
    for i in range(len(losses)):
        weights[i] = stay * weights[i] + share * shares[i]
    mixer.last[0], notes[ETA] = y, eta


@kernel
def play_mixer(
    mixer: Mixer, X: Matrix, y: Vector, notes: Matrix, first: int, stop: int, delay: int
) -> None:
    """`Model._play`, for a table of forecasts."""
    for t in range(first, stop):
        if t < len(y):
            forecast_mixer(mixer, X[t], notes[t])
        if t >= delay and not np.isnan(y[t - delay]):
            learn_mixer(mixer, X[t - delay], y[t - delay], notes[t - delay])
