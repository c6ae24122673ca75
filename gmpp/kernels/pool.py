"""Slots of a pool of experts: making room, giving a newborn its weight, and finding the leaders.

Slot 0 stands for all the unborn experts. Column i of `recent` holds the forecasts of the expert in
slot i on the last few signals. Two experts are as far apart as those columns, a distance that
knows nothing of the features' units or of what kind of expert they are.
"""

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.compiling import inner, kernel
from gmpp.reference.guards import TIE

PROBES = 16  # The number of recent signals on which experts are compared.
SCALE_WEIGHT = PROBES**0.5  # A density's scale counts as much as its centres on all of them.
ASLEEP = 1e150  # A sleeper's mark, which is far from any forecast and near another sleeper's.
CANDIDATES = 4  # The experts measured at each merge; it keeps the cost linear in the pool's size.
_BLOCK = 64  # Weights that are passed over together if none of them can lead.

# Floats that are not negative keep their order when their bits are read as integers, whose least
# and greatest can be found with vector instructions. This one comes after them all.
_NEVER = 2**63 - 1
_TIE = int(TIE * 2**52)  # A tie, in such integers.


@inner
def _rounding(recent: Matrix, slot: int) -> float:
    """The part of a distance from this slot's expert that may be rounding."""
    squares = 0.0
    for p in range(len(recent)):
        squares += recent[p, slot] ** 2 if recent[p, slot] < ASLEEP else 0.0
    return TIE * np.sqrt(squares)


@inner
def _first_least(squares: Vector, rounding: float) -> int:
    """The first of the squared distances that tie with the least, in two vectorised passes."""
    ranks, least = squares.view(np.int64), _NEVER
    for i in range(len(ranks)):
        least = min(least, ranks[i])
    reach = (1 + TIE) * np.sqrt(np.int64(least).view(np.float64)) + rounding
    limit, place = max(np.float64(reach * reach).view(np.int64), least), len(ranks)
    for i in range(len(ranks)):
        place = min(place, i if ranks[i] <= limit else len(ranks))
    return place


@kernel
def nearest(recent: Matrix, slot: int, distances: Vector) -> int:
    """The slot whose recent forecasts are closest to this slot's. It fills in the distances."""
    n, fours = np.uint64(len(distances)), len(recent) // 4 * 4
    for i in range(n):
        distances[i] = 0.0
    for p in range(0, fours, 4):  # Four probes at a time, since loads and stores are the cost.
        a, b, c, d = recent[p], recent[p + 1], recent[p + 2], recent[p + 3]
        a0, b0, c0, d0 = a[slot], b[slot], c[slot], d[slot]
        for i in range(n):
            total = distances[i] + (a[i] - a0) ** 2 + (b[i] - b0) ** 2
            distances[i] = total + (c[i] - c0) ** 2 + (d[i] - d0) ** 2
    for p in range(fours, len(recent)):
        a, a0 = recent[p], recent[p, slot]
        for i in range(n):
            distances[i] += (a[i] - a0) ** 2
    ranks = distances.view(np.int64)
    ranks[0] = ranks[slot] = _NEVER
    return _first_least(distances, _rounding(recent, slot))


@kernel
def closest_pair(recent: Matrix, gaps: Vector, t: int) -> tuple[int, int]:
    """The most redundant expert of a full pool, and its nearest neighbour.

    `gaps` holds each expert's distance to its neighbour when last measured, and 0 for a newborn.
    The smallest are measured again, and so is one more in turn, so that none stays stale.
    """
    gaps[1 + t % (len(gaps) - 1)] = 0.0
    count = min(CANDIDATES, len(gaps) - 1)
    slots, neighbours = np.empty(count, np.int64), np.empty(count, np.int64)
    distances, unmeasured, measured = np.empty(len(gaps)), gaps.copy(), np.empty(count)
    unmeasured.view(np.int64)[0] = _NEVER
    for k in range(count):
        slots[k] = slot = _first_least(unmeasured, 0.0)
        neighbours[k] = nearest(recent, slot, distances)
        gap = distances[neighbours[k]]
        gaps[slot] = measured[k] = gap if gap > _rounding(recent, slot) ** 2 else 0.0
        unmeasured.view(np.int64)[slot] = _NEVER
    k = _first_least(measured, 0.0)
    return slots[k], neighbours[k]


@inner
def merge(weights: Vector, memory: Matrix, slot: int, heir: int) -> None:
    """The heir takes over a slot's weight, and all that the mixing scheme remembers of it."""
    weights[heir] += weights[slot]
    for k in range(len(memory)):
        memory[k, heir] += memory[k, slot]


@kernel
def make_room(
    weights: Vector, memory: Matrix, recent: Matrix, gaps: Vector, t: int
) -> tuple[int, int]:
    """Merge the lighter of the closest pair into the heavier. Returns their slots."""
    slot, heir = closest_pair(recent, gaps, t)
    if weights[slot] > (1 + TIE) * weights[heir]:
        slot, heir = heir, slot
    merge(weights, memory, slot, heir)
    gaps[slot] = 0.0
    return slot, heir


@kernel
def give_birth(weights: Vector, memory: Matrix, slot: int, prior: float, tail: float) -> None:
    """Split the newborn's part off the unborn, now and in every remembered posterior.

    The unborn have always suffered equal losses, so their weights are still in proportion to
    their priors: π_t for the newborn, and the tail τ_t for all the rest.
    """
    born, unborn = prior / (prior + tail), tail / (prior + tail)
    weights[slot], weights[0] = born * weights[0], unborn * weights[0]
    for row in memory:
        row[slot], row[0] = born * row[0], unborn * row[0]


@kernel
def find_leaders(weights: Vector, awake: Vector, births: Integers, leaders: Vector) -> int:
    """Write the births of the three heaviest slots with awake > 0, or 0. Returns the first slot."""
    ranks, first, second, third = weights.view(np.int64), 0, 0, 0
    top = middle = bottom = 0
    for lo in range(0, len(weights), _BLOCK):
        hi, heaviest = min(lo + _BLOCK, len(weights)), 0
        for u in range(np.uint64(lo), np.uint64(hi)):
            heaviest = max(heaviest, ranks[u])
        for i in range(lo, hi if heaviest > bottom else lo):
            if ranks[i] > bottom + _TIE and awake[i] > 0:
                third, bottom = i, ranks[i]
                if bottom > middle + _TIE:
                    second, middle, third, bottom = third, bottom, second, middle
                if middle > top + _TIE:
                    first, top, second, middle = second, middle, first, top
    leaders[0], leaders[1] = births[first] if top else 0, births[second] if middle else 0
    leaders[2] = births[third] if bottom else 0
    return first
