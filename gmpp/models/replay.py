"""Running a model so as to see every expert's loss at every step."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.run import Run
from gmpp.models.fixed import MPP
from gmpp.models.growing import GMPP
from gmpp.models.loops import with_rivals
from gmpp.models.loss_options import eta_is_safe
from gmpp.models.schedules import step_tables
from gmpp.models.stretch import Stretch
from gmpp.reference.algorithms import awake
from gmpp.reference.densities import log_density
from gmpp.reference.losses import Array, Loss, square_loss
from gmpp.reference.rivals import RIVALS_PRIOR

_ALL = slice(None)


def checked(model: MPP | GMPP, X: Any, y: Any) -> tuple[Matrix, Vector]:
    """Signals and outcomes as the model takes them, or the error that its `run` would raise."""
    signals, outcomes, _ = model._read(X, y)
    return signals, outcomes


def fresh_twin(model: GMPP) -> GMPP:
    """A model with the same settings that has seen no row."""
    return GMPP(**model._settings())


def is_mixable(model: MPP | GMPP) -> bool:
    """Whether the model's loss is mixable at its η."""
    return eta_is_safe(model._loss)


def rivals_of(model: MPP | GMPP) -> tuple[str, ...]:
    """The names of the model's rivals."""
    return model._rivals.names if isinstance(model, GMPP) and model._rivals else ()


def has_fixed_forecasts(model: GMPP) -> bool:
    """Whether expert t stands at place t - 1 of the pool for good, and says what it always said."""
    changes = model.max_experts or model._experts.learns or model.rivals
    return model.every == 1 and not changes


def numbers_of(model: MPP | GMPP, X: Matrix) -> Integers:
    """The number of the expert in each column of `replay`'s table.

    GMPP has a column for the expert of each of its T steps, one for all those that are born later,
    and one for each rival, whose number is negative.
    """
    if isinstance(model, MPP):
        return np.arange(1, X.shape[1] + 1)
    return np.append(np.arange(1, len(X) + 2), -np.arange(1, len(rivals_of(model)) + 1))


def prior_of(model: MPP | GMPP, X: Matrix) -> Vector:
    """The prior of each column of `replay`'s table. It is 0 for a step at which none is born."""
    if isinstance(model, MPP):
        return np.exp(model._start(X.shape[1]).log_weights)
    _, masses, tails = step_tables(None, model.prior, model.every, 0, len(X), 1.0)
    born, rivals = np.append(masses, max(tails[-1], 0.0)), len(rivals_of(model))
    if rivals == 0:
        return born
    return np.append((1 - RIVALS_PRIOR) * born, [RIVALS_PRIOR / rivals] * rivals)


def pool_losses(model: GMPP, X: Matrix, y: Vector, born: slice = _ALL) -> Matrix:
    """The losses of the frozen experts in a pool, or of some of them. A sleeper's is NaN."""
    assert model._state is not None
    forecasts = model._experts.forecasts(model._state, X, born)
    if model._experts.gives_densities:  # A frozen expert's scale and dof are the same on every row.
        scales, dofs = forecasts["scale"][0], forecasts["dof"][0]
        return -log_density(y[:, None], forecasts["centre"], scales, dofs)
    return _table_losses(model, forecasts, y)


def with_sleepers(losses: Matrix, own: Vector) -> Matrix:
    """A table in which each sleeper has the algorithm's loss."""
    return np.where(np.isnan(losses), own[:, None], losses)


def replay(model: MPP | GMPP, X: Any, y: Vector) -> Iterator[tuple[Run, Matrix]]:
    """`awake_losses`, with the algorithm's own loss for an expert that is asleep or unborn."""
    for run, table in awake_losses(model, X, y):
        yield run, with_sleepers(table, run.losses)


def awake_losses(model: MPP | GMPP, X: Any, y: Any) -> Iterator[tuple[Run, Matrix]]:
    """Run a fresh model a few rows at a time. Yields each run, and its table of losses.

    A sleeping or unborn expert has NaN, and a merged one has the loss of its heir. The loss of one
    that learns is that of the forecast that it made then. `numbers_of` names the columns.
    """
    X, y, columns = model._read(X, y)
    if isinstance(model, MPP):
        yield model.run(X, y), _table_losses(model, X, y)
        return

    model._adopt(columns, model._current(columns))  # It learns the features' names.
    steps, rivals = len(y), len(rivals_of(model))
    if has_fixed_forecasts(model):
        for start in range(0, steps, 64):
            rows = slice(start, start + 64)
            run = model.run(X[rows], y[rows])
            pool = pool_losses(model, X[rows], y[rows])
            table = np.full((len(pool), steps + 1), np.nan)
            for r, losses in enumerate(pool):
                table[r, : start + r + 1] = losses[: start + r + 1]
            yield run, table
        return

    places = np.full(steps, -1)  # The place in the pool that stands for each expert, once born.
    for t in range(steps):
        row = slice(t, t + 1)
        pool = _next_losses(model, X[row], y[t])
        run, births = model.run(X[row], y[row]), model.births
        if t % model.every == 0:
            freed = np.argmax(births == t + 1)
            if run.heirs is not None and run.heirs[0]:
                places[places == freed] = np.argmax(births == run.heirs[0])
            places[t] = freed
        born = np.where(places >= 0, pool[places], np.nan)
        yield run, np.concatenate([born, [np.nan], pool[:rivals]])[None]


def _next_losses(model: GMPP, X: Matrix, y: float) -> Vector:
    """The loss of each expert of the pool on the next row, once its newborn has joined."""
    assert model._state is not None
    stretch = Stretch(model._method, model._state, model._blank_outputs(X), level=0.0)
    stretch.play(X, np.array([np.nan]))
    midway, steps = stretch.state_after(1), stretch.steps
    forecasts, loss = model._experts.forecasts(midway, steps.signals[-1:])[0], model._loss
    if steps.entries is not None:
        forecasts, loss = with_rivals(steps, 0, forecasts)
    return _losses(loss, forecasts, y)


def _table_losses(model: MPP | GMPP, forecasts: Array, y: Vector) -> Matrix:
    if model.loss == "square":
        return square_loss(forecasts, y[:, None])
    return np.array([_losses(model._loss, f, v) for f, v in zip(forecasts, y, strict=True)])


def _losses(loss: Loss, forecasts: Array, y: float) -> Vector:
    losses, up = np.full(len(forecasts), np.nan), awake(forecasts)
    if up.any():
        losses[up] = loss(forecasts[up], y)
    return losses
