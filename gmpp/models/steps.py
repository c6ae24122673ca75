"""GMPP's state, and the steps that it is about to take."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base.arrays import Flags, Matrix, Vector
from gmpp.kernels.learning import Summary
from gmpp.kernels.pool import Pool, Schedule
from gmpp.kernels.rivals import Entries
from gmpp.kernels.standard import Standard
from gmpp.models.mixing import Scheme
from gmpp.models.users import Learner
from gmpp.reference.losses import Loss

Predictor: TypeAlias = Callable[[Matrix], ArrayLike]


class RivalState(NamedTuple):
    """All that the rivals have learned."""

    size: int  # How many they are.
    record: Vector  # The numbers of a `gmpp.reference.rivals.Record`.
    delayed_errors: Vector  # The sizes of the model's last errors under a delay, or NaN.
    standard: Standard | tuple[()]
    learners: tuple[Learner, ...]


class GrowingState(NamedTuple):
    """All that GMPP has learned."""

    steps: int
    outside: int
    seen: int  # Steps and priming rows.
    tail: float  # The prior mass τ_t of the unborn.
    past: Matrix  # The last rows [x y], from which the next expert is made.
    probes: Matrix  # The signals of the last steps.
    pool: Pool
    predictors: tuple[Any, ...]  # A user's kind of expert: one for each of the born, slot by slot.
    summary: Summary | tuple[()] = ()  # Only the built-in learning experts have one.
    rivals: RivalState | tuple[()] = ()
    names: tuple[Hashable, ...] = ()  # Of the features, for a user's learners. It is not saved.

    @property
    def first(self) -> int:
        """The slot of the first of the born. Before it stand the unborn and the rivals."""
        return 1 + (self.rivals.size if isinstance(self.rivals, RivalState) else 0)


class Steps(NamedTuple):
    """Steps to take from a state. Taking them changes `pool`, `entries` and `outputs` in place."""

    before: GrowingState
    pool: Pool
    schedule: Schedule
    rows: Matrix  # `before.past`, and then [x y] for each step, as any screen left it.
    signals: Matrix  # `before.probes`, and then that x for each step.
    y: Vector
    usual: Flags  # Whether the born are awake on each signal.
    entries: Entries | None  # Of the rivals.
    outputs: Matrix
    loss: Loss
    scheme: Scheme
    level: float | None  # Of the intervals. It is 0 for none, and None unless there are densities.
    threads: int
    whole: bool  # Whether all the rows are known before the first step.

    def births(self) -> range:
        """The rows before which an expert is born."""
        return range(-self.schedule.steps % self.schedule.every, len(self.y), self.schedule.every)


def resized(pool: Pool, slots: int, depth: int) -> Pool:
    """A copy with so many slots and rows of memory, any new ones zero."""
    if pool.memory.shape == (depth, slots):
        return Pool._make(map(np.ndarray.copy, pool))
    arrays: list[Any] = []
    for array in pool:
        rows = (depth,) if array is pool.memory else array.shape[:-1]
        arrays.append(np.zeros((*rows, slots), array.dtype))
        shared = tuple(map(slice, map(min, array.shape, arrays[-1].shape)))
        arrays[-1][shared] = array[shared]
    return Pool(*arrays)
