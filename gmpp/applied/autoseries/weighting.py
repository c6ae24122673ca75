"""The experts' weights at each lead, from their discounted absolute or square errors.

At lead 1 they are those of AdaHedge (de Rooij, van Erven, Grünwald and Koolen, JMLR 2014), which
carries the guarantee in docs/applied/series.md. A longer lead has fewer errors of its own, which
overlap, so it pools those of all the leads up to it.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import inner, summing_kernel
from gmpp.base.rounding import exceeds
from gmpp.kernels.exp import LOG2_E, exp2
from .leads import LEADS, MEMORY, discount

_SHARPNESS = 2.2  # After n rows, an expert with 1% more error has e^(-0.022 √n) times the weight.
_TRUST = 20  # A lead counts half in the pool once it has passed this many times.
WARM_UP = 5  # So many first errors count whole as gaps, which keeps the early weights even.
_LEAST_GAP = 1e-6  # Of the loss. A smaller Δ would let rounding rank experts that agree.
_TINY = 1e-300
_NOTHING = -1000.0  # A power of 2 that `exp2` takes for 0.


class Scores(NamedTuple):
    behind: Matrix  # Lead × expert: the discounted error, less that of the best.
    gap: Vector  # One number, Δ: the discounted sum of the mixability gaps at lead 1.
    regret: Vector  # One number: the model's discounted error at lead 1, less the best expert's.


def new_scores(experts: int) -> Scores:
    return Scores(np.zeros((len(LEADS), experts)), np.zeros(1), np.zeros(1))


@summing_kernel
def moments(weights: Vector, values: Vector, centre: float) -> tuple[float, float, float]:
    """The sum of the weights, and the weighted means of values − centre and of its size."""
    mass = offset = distance = 0.0
    for k in range(len(weights)):
        mass += weights[k]
        offset += weights[k] * (values[k] - centre)
        distance += weights[k] * abs(values[k] - centre)
    return mass, offset / mass, distance / mass


@inner
def _rebase(values: Vector) -> float:
    """Take the least of some values, none negative, from each of them, and return it.

    Those that tie with it become 0.
    """
    bits = np.float64(values[0]).view(np.int64)
    for k in range(len(values)):  # Such floats are in the order of their bits.
        bits = min(bits, np.float64(values[k]).view(np.int64))
    least = np.int64(bits).view(np.float64)
    for k in range(len(values)):
        values[k] = values[k] - least if exceeds(values[k], least) else 0.0
    return float(least)


@inner
def hedge(scores: Scores, weights: Vector) -> None:
    """Write the weights at lead 1, up to a factor: e^(-ηD), with η = ln K / Δ."""
    behind = scores.behind
    rate = LOG2_E * math.log(len(weights)) / max(scores.gap[0], _TINY)
    for k in range(len(weights)):
        weights[k] = exp2(max(-rate * behind[0, k], _NOTHING))


@inner
def pool(scores: Scores, usual: Vector, seen: float, lead: int, weights: Vector) -> None:
    """Write the weights at a longer lead, up to a factor. `usual` is the model's own losses."""
    behind, pooled = scores.behind, 0.0
    for k in range(len(weights)):
        weights[k] = 0.0
    for i in range(len(LEADS)):
        share = 1.0 if i == 0 else min((lead - LEADS[i - 1]) / (LEADS[i] - LEADS[i - 1]), 1.0)
        passed = min(seen - LEADS[i], 3 * MEMORY)
        if share <= 0 or passed <= 0:
            break
        share *= math.sqrt(LEADS[i]) * passed / (passed + _TRUST * LEADS[i])
        pooled += share
        factor = share / max(usual[i], _TINY)
        for k in range(len(weights)):
            weights[k] += min(factor * behind[i, k], 1e300)
    _rebase(weights)
    rate = LOG2_E * _SHARPNESS * math.sqrt(min(seen, 3 * MEMORY)) / max(pooled, _TINY)
    for k in range(len(weights)):
        weights[k] = exp2(max(-rate * weights[k], _NOTHING))


@inner
def score(
    scores: Scores, index: int, losses: Vector, own: float, scored: float, weights: Vector
) -> None:
    """Count the experts' losses at one lead and the model's own, for time number `scored`.

    `weights` is room to work in.
    """
    fade = discount(index, scored)
    behind, gap = scores.behind[index], scores.gap
    before = mean_loss = 0.0
    if index == 0:
        hedge(scores, weights)
        before, mean_loss, _ = moments(weights, losses, 0.0)
    for k in range(len(weights)):
        behind[k] = fade * behind[k] + losses[k]
    least = _rebase(behind)
    if index == 0:
        scores.regret[0] = fade * scores.regret[0] + own - least
        gap[0] *= fade  # Discounting both D and Δ leaves the weights as they were.
        hedge(scores, weights)
        after, _, _ = moments(weights, losses, 0.0)
        mixloss = least - gap[0] / math.log(len(weights)) * math.log(after / before)
        charged = max(mean_loss, own)  # Only a forecast made while a value was held can lose more.
        gap[0] += charged if scored <= WARM_UP else max(charged - mixloss, _LEAST_GAP * charged)
