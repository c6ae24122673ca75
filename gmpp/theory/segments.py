"""The paper's comparator in the experiment: the best expert on each of the true segments."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.rounding import first_least
from gmpp.base.run import Run
from gmpp.models.growing import GMPP
from gmpp.models.replay import (
    checked,
    fresh_twin,
    has_fixed_forecasts,
    numbers_of,
    pool_losses,
    prior_of,
    replay,
    with_sleepers,
)
from gmpp.theory.composite import Composite

_BLOCK = 64  # Experts whose losses are summed together.


def best_on_segments(
    model: GMPP, X: ArrayLike, run: Run, starts: ArrayLike, *, born_before: bool = False
) -> Composite:
    """The composite expert that takes, on each segment, the expert of least loss there.

    The paper allows any expert born by the segment's end, which until its birth has the algorithm's
    own loss. Any rivals count too.

    Args:
        model: A GMPP with no `max_experts`, after its only run.
        X: The signals of that run.
        run: What the run returned.
        starts: The row at which each segment starts, from 0.
        born_before: Allow only experts that were fitted on rows before the segment, so that the
            comparator is one that could have been followed.

    Returns:
        That composite expert, with its `loss` and `losses`.

    Raises:
        ValueError: If the model is capped or has taken other steps, or if `starts` does not rise
            from 0 within the run.

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Section 3.1.

    Example:
        >>> import numpy as np
        >>> from gmpp import GMPP
        >>> from gmpp.theory import best_on_segments
        >>> x = np.sin(np.arange(100.0))
        >>> y = np.repeat([1, -1], 50) * x
        >>> model = GMPP((-1, 1), window=10)
        >>> run = model.run(x, y)
        >>> best = best_on_segments(model, x, run, starts=[0, 50])
        >>> best.switches, bool(best.loss < run.losses.sum())
        (array([51]), True)
    """
    given = X
    X, _ = checked(model, given, np.nan_to_num(run.outcomes))
    y, own, edges = run.outcomes, run.losses, np.append(starts, len(X))
    if np.any(run.heirs) or not model.steps == len(y) == len(X):
        raise ValueError("model must be an uncapped GMPP that has taken just the steps of this run")
    if edges.dtype.kind != "i" or edges[0] != 0 or (np.diff(edges) <= 0).any():
        raise ValueError(f"starts must be whole numbers that rise from 0 and stay below {len(X)}")

    if not has_fixed_forecasts(model):
        return _best_by_replay(model, given, run, edges, born_before)
    path, losses = np.empty(len(y), int), own.copy()
    for start, stop in pairwise(edges):
        candidates, rows = start + 1 if born_before else stop, slice(start, stop)
        if model.expert is None and model.loss == "square":
            totals = _linear_totals(model.coefficients[:candidates], X[rows], y[rows], start)
        else:
            totals = _totals(model, candidates, X[rows], y[rows], own[rows], start)
        if not born_before:  # Add the loss before birth, and the expert born just after the end.
            totals = np.append(totals, 0.0)
            totals[start + 1 :] += np.cumsum(own[rows])
        best = int(first_least(totals))
        path[rows] = best + 1
        if (born := max(start, best)) < stop:
            rows = slice(born, stop)
            its = pool_losses(model, X[rows], y[rows], slice(best, best + 1))
            losses[rows] = with_sleepers(its, own[rows])[:, 0]
    return Composite(path, float(losses.sum()), losses)


def _best_by_replay(
    model: GMPP, X: ArrayLike, run: Run, edges: Integers, born_before: bool
) -> Composite:
    """Experts that learn no longer give their past forecasts, so the run is made again."""

    def table() -> Iterator[Vector]:
        replayed = replay(fresh_twin(model), X, run.outcomes)
        for own, (again, row) in zip(run.losses, replayed, strict=True):
            if not np.isclose(again.losses[0], own):
                raise ValueError("run must have had no delay and no priming, for these experts")
            yield row[0]

    signals, _ = checked(model, X, run.outcomes)
    numbers, exists = numbers_of(model, signals), prior_of(model, signals) > 0
    columns, rows = np.empty(len(signals), int), table()
    for start, stop in pairwise(edges):
        totals = np.asarray(sum(islice(rows, stop - start)))
        allowed = exists & (numbers <= (start + 1 if born_before else stop + 1))
        columns[start:stop] = first_least(np.where(allowed, totals, np.inf))
    losses = np.array([row[j] for row, j in zip(table(), columns, strict=True)])
    return Composite(numbers[columns], float(losses.sum()), losses)


def _totals(model: GMPP, experts: int, X: Matrix, y: Vector, own: Vector, start: int) -> Vector:
    """The loss of each of the first so many experts on a segment, from its birth on."""
    totals, size = np.zeros(experts), 1 + 200_000 // experts
    for r in range(0, len(y), size):
        rows, born = slice(r, r + size), slice(min(experts, start + r + size))
        table = with_sleepers(pool_losses(model, X[rows], y[rows], born), own[rows])
        totals[born] += np.tril(table, start + r).sum(axis=0)
    return totals


def _linear_totals(coefficients: Matrix, X: Matrix, y: Vector, start: int) -> Vector:
    """Each linear expert's loss on a segment, from its birth on.

    With z = (x, 1, y) and v = (a, c, -1) the loss is v'(Σ z z')v, so the rows enter only through
    that sum. Taking z about its mean keeps large offsets from cancelling.
    """
    x_mean, y_mean = X.mean(axis=0), y.mean()
    Z = np.column_stack([X - x_mean, np.ones(len(y)), y - y_mean])
    V = np.column_stack([coefficients, -np.ones(len(coefficients))])
    V[:, -2] += coefficients[:, :-1] @ x_mean - y_mean
    gram = Z.T @ Z
    totals = np.einsum("ij,ij->i", V @ gram, V)
    for first in range(start + 1, len(V), _BLOCK):  # Take out the rows before each one's birth.
        v = V[first : first + _BLOCK]
        z = Z[first - start - 1 :][: len(v)]
        totals[first : first + len(v)] = np.sum(v @ gram * v, 1) - np.sum(np.tril(v @ z.T) ** 2, 1)
        gram -= z.T @ z
    return totals
