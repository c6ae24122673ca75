"""Composite experts, and the best ones by dynamic programming.

Experts are numbered from 1, as in the paper: expert i has column i - 1 of a table of losses.
Of paths that tie but for rounding, a search takes the lower expert, and stays rather than switches.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks
from gmpp.base.arrays import Integers, Vector
from gmpp.base.rounding import exceeds, first_least


@dataclass(frozen=True, eq=False, repr=False)
class Composite:
    """A composite expert E: a comparator that follows one expert at each step.

    Args:
        path: The expert e_t at each step, as an array of numbers from 1.
        loss: Its total loss L_T(E), or NaN if that is not known. The bounds do not need it.
        losses: Its loss at each step, where the search that found it kept them.

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Section 2.2.

    Example:
        >>> import numpy as np
        >>> from gmpp.theory import Composite
        >>> Composite(np.array([1, 1, 3, 3, 1]), loss=0.5)
        <Composite of experts [1, 3, 1] from steps [1, 3, 5], loss 0.5>
    """

    path: Integers
    loss: float = np.nan
    losses: Vector | None = None

    @classmethod
    def on(cls, path: ArrayLike, losses: ArrayLike) -> "Composite":
        """The composite expert that follows a path through a table of losses.

        Args:
            path: The expert at each step, numbered from 1.
            losses: The experts' losses, with a row for each step.

        Returns:
            That composite expert, with its `loss` and `losses`.

        Example:
            >>> from gmpp.theory import Composite
            >>> Composite.on([1, 2], [[0.25, 1], [1, 0.5]]).loss
            0.75
        """
        path = np.asarray(path)
        own = np.asarray(losses, dtype=float)[np.arange(len(path)), path - 1]
        return cls(path, float(own.sum()), own)

    @property
    def switches(self) -> Integers:
        """The steps t_1, …, t_k at which it takes another expert."""
        return np.flatnonzero(np.diff(self.path)) + 2

    @property
    def experts(self) -> Integers:
        """The experts i_0, …, i_k of its segments."""
        return np.append(self.path[0], self.path[self.switches - 1])

    def __repr__(self) -> str:
        experts, starts = (
            np.array2string(numbers, separator=", ", threshold=12, formatter={"int": str})
            for numbers in (self.experts, np.append(1, self.switches))
        )
        return f"<Composite of experts {experts} from steps {starts}, loss {self.loss:.6g}>"


def best_with_switches(losses: ArrayLike, k: int) -> Composite:
    """The composite expert of least loss among those with at most k switches.

    Dynamic programming finds it in O(k T N) time, for T steps and N experts.

    Args:
        losses: The experts' losses, with a row for each step.
        k: The most switches allowed.

    Returns:
        That composite expert, with its `loss` and `losses`.

    Raises:
        ValueError: If `losses` is empty, is not a table or holds NaN, or if `k` is negative.

    Example:
        >>> from gmpp.theory import best_with_switches
        >>> best_with_switches([[0, 1], [0, 1], [3, 0], [0, 1]], k=1)
        <Composite of experts [1, 2] from steps [1, 3], loss 1>
    """
    table = np.asarray(losses, dtype=float)
    if table.ndim != 2 or not table.size or np.isnan(table).any():
        raise ValueError("losses must be a table of steps by experts, not empty and without NaN")
    steps, n = table.shape
    budgets = np.arange(min(checks.count("k", k, 0), steps - 1) + 1)
    # For the best path that ends on expert i after at most j switches:
    cost = np.zeros((len(budgets), n))  # its loss,
    since = np.zeros((len(budgets), n), int)  # and the row where its last segment starts.
    # The same after each step, for the best expert to end on:
    last_expert, last_start = np.empty((2, steps, len(budgets)), int)
    for t, row in enumerate(table):
        arrival = cost[:-1].min(axis=1, keepdims=True)
        moved = exceeds(cost[1:], arrival)
        since[1:][moved] = t
        cost[1:] = np.where(moved, arrival, cost[1:])
        cost += row
        last_expert[t] = first_least(cost)
        last_start[t] = since[budgets, last_expert[t]]

    path, end, budget = np.empty(steps, int), steps, budgets[-1]
    while end:  # Walk back, a segment at a time.
        start = last_start[end - 1, budget]
        path[start:end] = last_expert[end - 1, budget] + 1
        end, budget = start, budget - 1
    return Composite.on(path, table)


def least_slack(
    losses: Iterable[ArrayLike], entry: ArrayLike, stay: ArrayLike, switch: ArrayLike
) -> Composite:
    """The composite expert whose loss plus regret bound is least.

    If the bound holds against this one, it holds against all. The bound must be a sum of costs
    along the path. The search takes O(T N) time and O(T + N) memory, for T steps and N experts.

    Args:
        losses: The experts' losses, with a row for each step. The rows are read once, in order, so
            they can come from a generator.
        entry: A segment on expert i costs `entry[i - 1]`.
        stay: Keeping the expert at step t > 1 costs `stay[t - 2]`, which may be a row with a cost
            for each expert.
        switch: Changing it costs `switch[t - 2]`, which may be a row with a cost for each expert
            switched to.

    Returns:
        That composite expert. Its `loss` leaves the costs out.

    Example:
        >>> from gmpp.theory import least_slack
        >>> losses = [[0, 1], [0, 1], [3, 0]]
        >>> least_slack(losses, entry=[0, 0], stay=[0, 0], switch=[4, 4])
        <Composite of experts [2] from steps [1], loss 2>
        >>> least_slack(losses, entry=[0, 0], stay=[0, 0], switch=[1, 1])
        <Composite of experts [1, 2] from steps [1, 3], loss 0>
    """
    entry, stay, switch = (np.asarray(part, dtype=float) for part in (entry, stay, switch))
    # For the best path that ends on each expert: loss plus bound, loss, and its last segment's row.
    cost, loss, since = entry.copy(), np.zeros(len(entry)), np.zeros(len(entry), int)
    leaders: list[dict[int, int]] = []  # After each step, `since` of the two best experts.
    first = second = 0
    for t, row in enumerate(map(np.asarray, losses)):
        if t:  # A switch comes from the best expert, unless it goes to that one.
            arrival = entry + switch[t - 1]
            from_second = arrival[first] + cost[second]
            arrival += cost[first]
            arrival[first] = from_second
            cost += stay[t - 1]
            moved = np.flatnonzero(exceeds(cost, arrival) & (first != second))
            loss[moved] = np.where(moved == first, loss[second], loss[first])
            cost[moved], since[moved] = arrival[moved], t
        cost += row
        loss += row
        first = int(first_least(cost))
        least, cost[first] = cost[first], np.inf
        second, cost[first] = int(first_least(cost)), least
        leaders.append({first: since[first], second: since[second]})

    path, end, expert = np.empty(len(leaders), int), len(leaders), -1
    while end:  # Walk back. Each segment is on the best expert but that of the segment after it.
        expert, start = next(pair for pair in leaders[end - 1].items() if pair[0] != expert)
        path[start:end], end = expert + 1, start
    return Composite(path, float(loss[first]))
