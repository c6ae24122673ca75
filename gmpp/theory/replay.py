"""Running a model so as to see every expert's loss at every step."""

import copy
from collections.abc import Iterator

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.inputs import Columns
from gmpp.base.run import Run
from gmpp.models.fixed import MPP
from gmpp.models.growing import GMPP
from gmpp.models.schedules import priors
from gmpp.reference.algorithms import awake
from gmpp.reference.densities import log_density
from gmpp.reference.losses import square_loss

_ALL = slice(None)


def prior_of(model: MPP | GMPP, X: Matrix) -> Vector:
    """The prior of the experts of `replay`."""
    if isinstance(model, MPP):
        return np.exp(model._start(X.shape[1]).log_weights)
    masses, tails = priors(model.prior, 0, len(X))
    return np.append(masses, max(tails[-1], 0.0))


def losses_of(model: MPP | GMPP, forecasts: Matrix, y: Vector) -> Matrix:
    """The losses of a table of forecasts, rows by experts. A sleeper's is NaN."""
    if model.loss == "square":
        return square_loss(forecasts, y[:, None])
    losses = np.full(forecasts.shape[:2], np.nan)
    for row, f, outcome in zip(losses, forecasts, y, strict=True):
        if (is_awake := awake(f)).any():
            row[is_awake] = model._loss(f[is_awake], outcome)
    return losses


def pool_losses(model: GMPP, X: Matrix, y: Vector, slots: slice = _ALL) -> Matrix:
    """The losses of the experts in a pool, or in some of its slots. A sleeper's is NaN."""
    assert model._state is not None
    forecasts = model._experts.forecasts(model._state, X, slots)
    if model.loss == "log":  # A frozen expert's scale and dof are the same on every row.
        scales, dofs = forecasts["scale"][0], forecasts["dof"][0]
        return -log_density(y[:, None], forecasts["centre"], scales, dofs)
    return losses_of(model, forecasts, y)


def with_sleepers(losses: Matrix, own: Vector) -> Matrix:
    """A table in which each sleeper has the algorithm's loss."""
    return np.where(np.isnan(losses), own[:, None], losses)


def _before_the_outcome(model: GMPP, X: Matrix) -> GMPP:
    """A copy in the middle of a step: the newborn has joined, and nobody has learned the row."""
    twin, unknown = copy.copy(model), np.array([np.nan])
    state = model._current(Columns(X.shape[1], None))
    twin._state = model._advance(state, X, unknown, model._blank_outputs(X))
    return twin


def replay(model: MPP | GMPP, X: Matrix, y: Vector) -> Iterator[tuple[Run, Matrix]]:
    """Run a fresh model a few rows at a time. Yields each run, and its table of losses.

    A sleeping or unborn expert has the algorithm's loss, and a merged one has that of the expert
    that it was merged into. GMPP's table has a column for each of its T experts, and one for all
    those that are never born. A learning expert's loss is that of the forecast that it made then.
    """
    if isinstance(model, MPP):
        run = model.run(X, y)
        yield run, with_sleepers(losses_of(model, X, y), run.losses)
        return

    slots = np.arange(len(y))  # The slot of the pool that stands for each expert.
    size = 1 if model.max_experts or model._learns else 64  # Such a pool changes at every step.
    for start in range(0, len(y), size):
        rows = slice(start, start + size)
        asked = _before_the_outcome(model, X[rows]) if model._learns else model
        run = model.run(X[rows], y[rows])
        pool = with_sleepers(pool_losses(asked, X[rows], y[rows]), run.losses)
        if run.heirs is not None and run.heirs[0]:
            freed, merged_into = (np.argmax(model.births == i) for i in (start + 1, run.heirs[0]))
            slots[:start][slots[:start] == freed] = merged_into
            slots[start] = freed
        losses = np.empty((len(pool), len(y) + 1))
        for r, own in enumerate(run.losses):
            born = start + r + 1
            losses[r, :born] = pool[r, slots[:born] if model.max_experts else slice(born)]
            losses[r, born:] = own
        yield run, losses
