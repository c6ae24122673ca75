"""The picture of a run: outcomes and forecasts, and beneath them the leaders or the weights."""

from typing import TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.style import COLOURS, mosaic

_MOST_NAMED = 6  # The experts whose weights are drawn apart. The rest are drawn as one.
_BANDS = 50  # The bands of births in a map of the weights.

Ends: TypeAlias = tuple[Vector, Vector] | None  # Of the intervals, if there are any.
History: TypeAlias = list[tuple[int, Integers, Vector]]  # Steps, with the experts and their shares.


def plot(
    steps: Integers,
    outcomes: Vector,
    forecasts: Vector,
    interval: Ends,
    leaders: Integers | None,
    history: History,
) -> Figure:
    """Draw a run against its steps. A row with no outcome shares the step of the next."""
    layout, height = ("F;W", 5.4) if leaders is not None or history else ("F", 3.2)
    figure, axes = mosaic(layout, height, sharex=True)
    top, bottom = axes["F"], axes[layout[-1]]
    if forecasts.ndim == 2:
        _draw_vectors(top, steps, forecasts)
    else:
        _draw_numbers(top, steps, outcomes, forecasts, interval)
    if leaders is not None:
        _draw_leaders(bottom, steps, leaders, shade=len(history) < 2)
        if len(history) > 1:
            _draw_births(bottom, history)
    elif history:
        _draw_shares(bottom, history)
    bottom.set_xlabel("Step")
    for panel in axes.values():
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=7, frameon=False)
    return figure


def _draw_numbers(
    axes: Axes, steps: Integers, outcomes: Vector, forecasts: Vector, interval: Ends
) -> None:
    thin = min(1.0, max(300 / (len(steps) + 1), 0.3))
    axes.plot(steps, outcomes, ".", color="0.2", ms=5 * thin, label="Outcome", zorder=3)
    axes.plot(steps, forecasts, color=COLOURS[0], lw=1.2 * thin, label="Forecast")
    axes.set_ylabel("Outcome")
    if interval is not None:
        axes.set_ylim(axes.get_ylim())  # The first intervals may be very wide, or infinite.
        lower, upper = np.clip(interval, *axes.get_ylim())
        axes.fill_between(steps, lower, upper, color=COLOURS[0], alpha=0.2, lw=0, label="Interval")


def _draw_vectors(axes: Axes, steps: Integers, forecasts: Matrix) -> None:
    for k, column in enumerate(forecasts.T):
        label = f"Class {k}" if forecasts.shape[1] <= len(COLOURS) else None
        axes.plot(steps, column, color=COLOURS[k % len(COLOURS)], lw=1, label=label)
    axes.set_ylabel("Forecast")


def _draw_leaders(axes: Axes, steps: Integers, leaders: Integers, shade: bool) -> None:
    """Mark each row at its leader's birth, in that birth's colour, and perhaps shade the row."""
    axes.plot(steps, steps, ":", color="0.5", lw=1, label="Born at this step")
    axes.set_ylabel("Birth of the leader")
    if not (led := leaders > 0).any():
        return
    births, rows = np.unique(leaders[led], return_counts=True)
    # Colours follow the births, spaced by both their distance and their rows in the lead. So near
    # twins look alike, and the laws of a long run that all began early do not.
    places = np.cumsum(np.minimum(np.diff(births, prepend=births[0]), rows.max() / 10) + rows / 50)
    colours = plt.get_cmap("viridis")(0.9 * Normalize()(np.interp(leaders[led], births, places)))
    axes.scatter(steps[led], leaders[led], c=colours, s=14, marker="s", lw=0, rasterized=True)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    if not shade:
        return
    shades = np.zeros((1, steps[-1] - steps[0] + 1, 4))
    shades[0, steps[led] - steps[0]] = colours * [1, 1, 1, 0.18]
    extent = (steps[0] - 0.5, steps[-1] + 0.5, *axes.get_ylim())
    axes.imshow(shades, extent=extent, aspect="auto", interpolation="nearest", zorder=0)


def _draw_births(axes: Axes, history: History) -> None:
    """Shade each band of births by its weight, which shows a pool that has no clear leader."""
    steps = [step for step, _, _ in history]
    edges = np.linspace(0, steps[-1], _BANDS + 1)
    shares = [np.histogram(experts, edges, weights=own)[0] for _, experts, own in history]
    births, scale = (edges[1:] + edges[:-1]) / 2, PowerNorm(0.5, 0, 1)
    mesh = axes.pcolormesh(steps, births, np.transpose(shares), cmap="Greys", norm=scale, zorder=0)
    axes.figure.colorbar(mesh, ax=axes, label="Share of the weight", pad=0.01)


def _draw_shares(axes: Axes, history: History) -> None:
    steps, experts, shares = map(np.array, zip(*history, strict=True))
    named = np.sort(np.argsort(-shares.mean(axis=0))[:_MOST_NAMED])
    bands, labels = list(shares.T[named]), [f"Expert {i}" for i in experts[0, named]]
    if shares.shape[1] > len(named):
        bands, labels = [*bands, 1 - sum(bands)], [*labels, "Others"]
    axes.stackplot(steps, bands, labels=labels, colors=[*COLOURS[: len(named)], "0.85"], lw=0)
    axes.set(ylabel="Weight", ylim=(0, 1))
