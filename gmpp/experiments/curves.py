"""The tables behind the experiment's figures."""

import copy
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmpp import reference
from gmpp.base.arrays import Integers, Vector
from gmpp.base.rounding import first_least
from gmpp.base.run import Run
from gmpp.experiments.baselines import newest_expert
from gmpp.experiments.streams import Stream
from gmpp.models.growing import GMPP
from gmpp.models.replay import replay
from gmpp.reference.densities import log_density
from gmpp.theory import Composite, best_on_segments, gmpp_bound, pool_bound


def bound_against(model: GMPP, E: Composite) -> float:
    """The bound against a composite expert, for the model's own η, α, prior and mixing."""
    if model.mixing == "start":
        return gmpp_bound(E, model.eta, alpha=model.alpha, prior=model.prior)
    return pool_bound(E, model.eta, mixing=model.mixing, alpha=model.alpha, prior=model.prior)


def segments_of(stream: Stream, rows: ArrayLike | None = None) -> Integers:
    """The segment of some rows, or of every row. Both count from 0."""
    rows = np.arange(len(stream.y)) if rows is None else rows
    return np.searchsorted(stream.starts, rows, side="right") - 1


def expert_losses(model: GMPP, stream: Stream) -> Iterator[Vector]:
    """Run a copy of a fresh model, and yield every expert's loss at each step.

    An expert that is unborn or asleep has GMPP's loss, and a merged one has its heir's.
    """
    for _, table in replay(copy.copy(model), stream.X, stream.y):
        yield from table


def best_composites(model: GMPP, stream: Stream) -> list[Composite]:
    """The composite expert that takes the best expert on each segment, and the one that takes
    the best of those born before it. Entry i of a row of losses is that of expert i + 1."""
    segments = segments_of(stream)
    totals = np.zeros((len(stream.starts), len(stream.y) + 1))
    for segment, losses in zip(segments, expert_losses(model, stream), strict=True):
        totals[segment] += losses
    best = first_least(totals)
    earlier = [first_least(totals[k, : start + 1]) for k, start in enumerate(stream.starts)]

    # All the losses would not fit in memory, so a second run collects those of the two paths.
    paths = np.column_stack([best, earlier])[segments]
    own = np.array([row[two] for row, two in zip(expert_losses(model, stream), paths, strict=True)])
    return [Composite(paths[:, j] + 1, own[:, j].sum(), own[:, j]) for j in (0, 1)]


def newest_losses(model: GMPP, stream: Stream, run: Run) -> Vector:
    """The losses of the paper's newest expert alone, with the model's loss and settings.

    Under log loss it has GMPP's loss while it sleeps.
    """
    X, y, settings = stream.X, stream.y, (model.window, model.ridge, model.intercept)
    if model.loss == "square":
        return (newest_expert(X, y, *settings) - y) ** 2
    densities = np.array([reference.student(X[:t], y[:t], *settings)(x) for t, x in enumerate(X)])
    losses = -log_density(y, densities["centre"], densities["scale"], densities["dof"])
    return np.where(np.isnan(losses), run.losses, losses)


def _always_zero(y: Vector, loss: str) -> Vector:
    """The losses of saying 0. Under log loss it is the best normal density centred there."""
    if loss == "square":
        return y**2
    variance = np.mean(y**2)
    return (np.log(2 * np.pi * variance) + y**2 / variance) / 2


def average_losses(
    model: GMPP,
    stream: Stream,
    run: Run,
    points: int = 200,
    loss: str = "square",
    comparators: Sequence[Composite] = (),
    rivals: Mapping[str, Vector] | None = None,
) -> pd.DataFrame:
    """The mean loss so far, at so many points, of GMPP, its comparators and its rivals.

    Args:
        model: GMPP, after its run on the stream.
        stream: The stream.
        run: What the run returned.
        points: The number of evenly spaced steps in the table.
        loss: The model's loss, "square" or "log".
        comparators: The two of `best_composites`. The paper's own GMPP needs none.
        rivals: The losses of further forecasters at each step, by name.
    """
    best, earlier = comparators or (
        best_on_segments(model, stream.X, run, stream.starts, born_before=before)
        for before in (False, True)
    )
    losses = {
        "GMPP": run.losses,
        "composite expert": best.losses,
        "composite of earlier experts": earlier.losses,
        "always 0": _always_zero(stream.y, loss),
        **(rivals or {}),
    }
    steps = np.unique(np.linspace(0, len(stream.y), points + 1).astype(int))[1:]
    totals = pd.DataFrame(losses).cumsum().iloc[steps - 1].set_axis(pd.Index(steps, name="step"))
    bounds = [bound_against(model, Composite(best.path[:t])) for t in steps]
    totals.insert(2, "corrected bound", totals["composite expert"] + bounds)
    return totals.div(steps, axis=0)


def home_segments(
    stream: Stream, experts: Integers, window: int, learning: bool = False
) -> Integers:
    """The segment that each expert was fitted on, or -1 if there is none.

    A frozen expert has one if the window before its birth is full and lies in one segment. A
    learning expert's is the one that holds the middle of the window after its birth.
    """
    if learning:
        return segments_of(stream, experts - 1 + window // 2)
    first, last = segments_of(stream, experts - 1 - window), segments_of(stream, experts - 2)
    return np.where(first == last, first, -1)


def weights_by_generator(
    stream: Stream, run: Run, window: int, learning: bool = False
) -> pd.DataFrame:
    """The awake experts' shares at each step of `run.history`, summed by the generator that they
    were fitted on. The last column is for those that were fitted on no one generator."""
    names, shares = [*stream.names, "none"], {}
    owners = np.append(stream.generators, len(names) - 1)
    for snapshot in run.history:
        owner = owners[home_segments(stream, snapshot.experts, window, learning)]
        shares[snapshot.step] = np.bincount(owner, snapshot.shares, len(names))
    return pd.DataFrame(shares, index=names).T.rename_axis("step")


def recall(stream: Stream, run: Run, window: int, learning: bool = False) -> pd.DataFrame:
    """Who holds the awake experts' weight in each segment whose generator has appeared before,
    as a mean over the steps of `run.history` that lie in it."""
    rows = []
    for snapshot in run.history:
        now = segments_of(stream, snapshot.step - 1)
        earlier = np.flatnonzero(stream.generators[:now] == stream.generators[now])
        if len(earlier):
            homes = home_segments(stream, snapshot.experts, window, learning)
            new = snapshot.shares[homes == now].sum()
            old = snapshot.shares[np.isin(homes, earlier)].sum()
            rows.append((now + 1, stream.names[stream.generators[now]], new, old, 1 - new - old))
    columns = ["segment", "generator", "this visit", "earlier visits", "others"]
    return pd.DataFrame(rows, columns=columns).groupby(columns[:2]).mean()


def weights_by_birth(run: Run, bins: int = 50) -> pd.DataFrame:
    """The awake experts' shares at each step of `run.history`, summed in bins of birth steps."""
    edges = np.linspace(0, len(run.outcomes), bins + 1)
    shares = {s.step: np.histogram(s.experts - 1, edges, weights=s.shares)[0] for s in run.history}
    table = pd.DataFrame(shares, index=edges[:-1].astype(int) + 1).T
    return table.rename_axis("step")
