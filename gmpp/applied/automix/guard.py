"""The guard makes the forecast, and keeps the promise of `gmpp.theory.regret_bound`.

Its candidates are the experts' forecasts and, last, the proposal of the stages before it. It says
the proposal while its regret to each candidate is within the allowance B. Beyond that it hedges: it
turns to exponential weights on the regrets, at the rate ln(candidates) / B. B is our largest loss
plus the sum of the mixability gaps, as in AdaHedge (de Rooij and others, JMLR 2014).
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Flags, Vector
from gmpp.base.compiling import inner
from gmpp.base.rounding import difference
from .blends import weighted_mean
from .pinball import loss


class Guard(NamedTuple):
    regrets: Vector  # To each candidate, on the rows where it was not NaN.
    largest_loss: Vector  # One number.
    gaps: Vector  # One number.


def new_guard(experts: int) -> Guard:
    return Guard(np.zeros(experts + 1), np.zeros(1), np.zeros(1))


@inner
def allowance(guard: Guard) -> float:
    return guard.largest_loss[0] + guard.gaps[0]


@inner
def hedged_share(guard: Guard) -> float:
    """0 while every regret is within the allowance, and 1 once any has reached twice that."""
    most = 0.0
    for i in range(len(guard.regrets)):
        most = max(most, guard.regrets[i])
    return 0.0 if most <= allowance(guard) else min(most / allowance(guard) - 1, 1.0)


@inner
def hedge(guard: Guard, candidates: Vector, weights: Vector) -> float:
    """Put exponential weights on the candidates that are not NaN. Returns the soft maximum of
    their regrets."""
    regrets, scale = guard.regrets, allowance(guard)
    most, mass, log_count = -np.inf, 0.0, np.log(len(regrets))
    for i in range(len(regrets)):
        if not np.isnan(candidates[i]):
            most = max(most, regrets[i])
    for i in range(len(regrets)):
        behind = np.inf if np.isnan(candidates[i]) else (most - regrets[i]) / scale
        weights[i] = np.exp(-log_count * behind)
        mass += weights[i]
    for i in range(len(regrets)):
        weights[i] /= mass
    return most + scale * np.log(mass) / log_count


@inner
def guarded(guard: Guard, candidates: Vector, hedged: float, weights: Vector) -> float:
    """The forecast, given `hedged_share`. `weights` is room to work in."""
    if hedged == 0:
        return candidates[-1]
    hedge(guard, candidates, weights)
    return (1 - hedged) * candidates[-1] + hedged * weighted_mean(weights, candidates)


@inner
def learn_guard(
    guard: Guard,
    quantile: float,
    candidates: Vector,
    hedged: float,
    own: float,
    y: float,
    weights: Vector,
) -> None:
    """Learn a row on which our loss was `own`. `weights` is room to work in."""
    before = hedge(guard, candidates, weights) if hedged == 1 else 0.0
    for i in range(len(candidates)):
        if not np.isnan(candidates[i]):
            guard.regrets[i] += own - loss(difference(y, candidates[i]), quantile)
    if hedged == 1:  # The soft maximum rises by our loss less the mixloss, which is the gap.
        guard.gaps[0] += max(hedge(guard, candidates, weights) - before, 0.0)
    guard.largest_loss[0] = max(guard.largest_loss[0], own)


def guarded_weights(guard: Guard, proposed: Vector, held: Flags) -> Vector:
    """The experts' parts in a forecast, given their parts in the proposal. The held have none."""
    proposed = proposed * ~held / (proposed @ ~held)
    if (hedged := hedged_share(guard)) == 0:
        return proposed
    weights = np.empty(len(guard.regrets))
    hedge(guard, np.where(np.append(held, False), np.nan, 0.0), weights)
    return (1 - hedged) * proposed + hedged * (weights[:-1] + weights[-1] * proposed)
