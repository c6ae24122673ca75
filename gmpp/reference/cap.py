"""Beyond the paper: how a full pool makes room for a newborn.

One expert leaves. Another, its *heir*, takes over its weight, now and in every past posterior. So
no weight is lost, and the bounds hold if the one that left is taken to agree with its heir.

Column i of `marks` holds expert i's forecasts on the last few signals. Two experts are as far apart
as their columns, a distance that knows nothing of the features' units or of the kind of expert.
Wherever two candidates tie to within rounding, the one in the earlier place is chosen.
"""

import numpy as np

from .guards import TIE
from .losses import Array

PROBES = 16  # The number of recent signals on which experts are compared.
SCALE_WEIGHT = PROBES**0.5  # A density's scale is a mark that counts as much as all its centres.
ASLEEP = 1e150  # A sleeper's mark, which is far from any forecast and near another sleeper's.
CANDIDATES = 4  # The experts measured at each birth. It keeps the cost linear in the pool's size.


def most_redundant(w: Array, marks: Array, gaps: Array, number: int) -> tuple[int, int]:
    """The rule for frozen experts: the lighter of the closest pair leaves, and the other is heir.

    `gaps` holds each expert's squared distance to its neighbour when it was last measured, and is
    kept up to date. The smallest are measured again, and so is one more in turn, chosen by the
    newborn's `number`, so that none stays stale.
    """
    gaps[number % len(gaps)] = 0
    unmeasured = gaps.copy()
    pairs = []
    for _ in range(min(CANDIDATES, len(gaps))):
        i = first_least(unmeasured)
        neighbour, gaps[i] = nearest(marks, i)
        unmeasured[i] = np.inf
        pairs.append((i, neighbour))
    leaver, heir = pairs[first_least(gaps[[i for i, _ in pairs]])]
    if w[leaver] > (1 + TIE) * w[heir]:
        leaver, heir = heir, leaver
    gaps[leaver] = 0  # The newborn takes its place, and is measured next time.
    return leaver, heir


def least_needed(w: Array, past: Array, marks: Array, births: Array, up: Array) -> tuple[int, int]:
    """The rule for experts that learn: the lightest leaves, and its nearest neighbour is heir.

    The weight counts `past`, the mean of the past posteriors that mixing will give back, so that
    the expert of an old law stays. The newest quarter of the pool is spared, as it has had no time
    to learn. While two experts sleep, the lighter of those goes first. `up` says who is awake.
    """
    sleepers = np.flatnonzero(~up)[:2]
    if len(sleepers) == 2:
        first, second = sleepers
        leaver = second if (1 + TIE) * w[second] < w[first] else first
    else:
        newest = np.argsort(-births)[: len(births) // 4]
        need = np.where(up, w + past, np.inf)
        need[newest] = np.inf
        leaver = np.argmax(need <= (1 + TIE) * need.min())
    heir, _ = nearest(marks, int(leaver))
    return int(leaver), heir


def nearest(marks: Array, i: int) -> tuple[int, float]:
    """The neighbour of expert i, and their squared distance, which is 0 if it may be rounding."""
    own = marks[:, i]
    rounding = TIE * np.linalg.norm(own[own < ASLEEP])
    squares = np.sum((marks - own[:, None]) ** 2, axis=0)
    squares[i] = np.inf
    neighbour = first_least(squares, rounding)
    gap = squares[neighbour]
    return neighbour, gap if gap > rounding**2 else 0.0


def first_least(squares: Array, rounding: float = 0.0) -> int:
    """The first of some squared distances that tie with the least."""
    distances = np.sqrt(squares)
    return int(np.argmax(distances <= (1 + TIE) * distances.min() + rounding))
