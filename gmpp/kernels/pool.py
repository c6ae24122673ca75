"""A pool's slots: giving a newborn its weight, finding the leaders, and `gmpp.reference.cap`.

Slot 0 stands for all the unborn experts. Any rivals come next, and then those that were born.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.compiling import allocating, inner, kernel
from gmpp.kernels.fixed import past_total
from gmpp.reference.cap import ASLEEP, CANDIDATES
from gmpp.reference.guards import TIE

TILE = 512  # Experts handled together. Sums are taken tile by tile, so threads change no result.
_BLOCK = 64  # Weights that are passed over together if none of them can lead.

# Floats that are not negative keep their order when their bits are read as integers, whose least
# and greatest can be found with vector instructions. This one comes after them all.
_NEVER = 2**63 - 1
_TIE = int(TIE * 2**52)  # A tie, in such integers.


class Pool(NamedTuple):
    """The experts and their weights, with the slots on the last axis."""

    weights: Vector
    memory: Matrix  # What the mixing scheme keeps of past posteriors.
    births: Integers  # The step at which each was born. The kth rival has -k.
    experts: Matrix  # A column for each. It has no rows for a user's own kind.
    recent: Matrix  # The marks of `gmpp.reference.cap`. It has no rows for an exact pool.
    gaps: Vector


class Schedule(NamedTuple):
    """What the coming steps need that does not depend on the data."""

    steps: int  # Those already taken.
    every: int  # An expert is born at step 1, and then every so many steps.
    first: int  # The slot of the first that is born.
    order: int  # Of the mixing scheme's running sums.
    alphas: Vector
    priors: Vector
    tails: Vector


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


@inner
def nearest(recent: Matrix, first: int, slot: int, distances: Vector) -> int:
    """The slot from `first` on that is closest to this one. It fills in the squared distances."""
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
    ranks[slot] = _NEVER
    for i in range(first):
        ranks[i] = _NEVER
    return _first_least(distances, _rounding(recent, slot))


@allocating
def most_redundant(weights: Vector, recent: Matrix, gaps: Vector, number: int) -> tuple[int, int]:
    """The slots that the reference's function of this name gives, in a pool with no rivals."""
    gaps[1 + number % (len(gaps) - 1)] = 0.0
    count = min(CANDIDATES, len(gaps) - 1)
    pairs, measured = np.empty((count, 2), np.int64), np.empty(count)
    distances, unmeasured = np.empty(len(gaps)), gaps.copy()
    ruled_out = unmeasured.view(np.int64)
    ruled_out[0] = _NEVER
    for k in range(count):
        slot = _first_least(unmeasured, 0.0)
        neighbour = nearest(recent, int(np.int64(1)), slot, distances)
        gap = distances[neighbour]
        gaps[slot] = measured[k] = gap if gap > _rounding(recent, slot) ** 2 else 0.0
        pairs[k, 0], pairs[k, 1], ruled_out[slot] = slot, neighbour, _NEVER
    leaver, heir = pairs[_first_least(measured, 0.0)]
    if weights[leaver] > (1 + TIE) * weights[heir]:
        leaver, heir = heir, leaver
    gaps[leaver] = 0.0
    return leaver, heir


@inner
def least_needed(pool: Pool, schedule: Schedule, dofs: Vector, t: int) -> int:
    """The slot that leaves under the reference's rule of this name. A sleeper's dof is 0."""
    weights, past, share = pool.weights, pool.memory[-1], 1 / past_total(schedule.order, t)
    spared = (len(weights) - schedule.first) // 4
    last_birth = t - schedule.every * (1 + spared)
    found, least, sleeper = schedule.first, np.inf, 0
    for i in range(schedule.first, len(weights)):
        need = weights[i] + share * past[i]
        if dofs[i] == 0:
            if sleeper:
                return i if (1 + TIE) * weights[i] < weights[sleeper] else sleeper
            sleeper = i
        elif pool.births[i] <= last_birth and (1 + TIE) * need < least:
            found, least = i, need
    return found


@inner
def merge(weights: Vector, memory: Matrix, slot: int, heir: int) -> None:
    """The heir takes over a slot's weight, and all that the mixing scheme remembers of it."""
    weights[heir] += weights[slot]
    for k in range(len(memory)):
        memory[k, heir] += memory[k, slot]


@inner
def give_birth(weights: Vector, memory: Matrix, slot: int, prior: float, tail: float) -> None:
    """Split the newborn's part off the unborn, now and in every remembered posterior.

    The unborn have always suffered equal losses, so their weights are still in proportion to
    their priors: π_t for the newborn, and the tail τ_t for all the rest.
    """
    born, unborn = prior / (prior + tail), tail / (prior + tail)
    weights[slot], weights[0] = born * weights[0], unborn * weights[0]
    for k in range(len(memory)):
        memory[k, slot], memory[k, 0] = born * memory[k, 0], unborn * memory[k, 0]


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
