"""The picture of a run: outcomes and forecasts, and beneath them the leaders or the weights."""

from collections.abc import Sequence
from typing import TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.dates import ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from numpy.typing import NDArray

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.style import COLOURS, mosaic

_MOST_NAMED = 6  # The experts whose weights are drawn apart. The rest are drawn as one.
_BANDS = 50  # The bands of births in a map of the weights.

Ends: TypeAlias = tuple[Vector, Vector] | None  # Of the intervals, if there are any.
History: TypeAlias = list[tuple[float, Integers, Vector]]  # Times, experts and their shares.


def plot(
    steps: Integers,
    dates: NDArray[np.datetime64] | None,
    outcomes: Vector,
    forecasts: Vector,
    interval: Ends,
    leaders: Integers | None,
    rivals: Sequence[str],
    history: History,
) -> Figure:
    """Draw a run against its dates, or else its steps. A row with no outcome shares the step of
    the next."""
    is_dated = dates is not None and len(dates) > 0 and bool((dates[1:] >= dates[:-1]).all())
    times = date2num(dates) if is_dated else steps.astype(float)
    if is_dated:
        history = [(float(np.interp(step, steps, times)), who, own) for step, who, own in history]
    layout, height = ("F;W", 5.4) if leaders is not None or history else ("F", 3.2)
    if rivals:
        layout, height = "F;F;F;W;W;W;R;R", 7.0
    figure, axes = mosaic(layout, height, sharex=True)
    if forecasts.ndim == 2:
        _draw_vectors(axes["F"], times, forecasts)
    else:
        _draw_numbers(axes["F"], times, outcomes, forecasts, interval)
    if leaders is not None:
        _draw_leaders(axes["W"], times, steps, leaders, shade=len(history) < 2)
        if len(history) > 1:
            _draw_births(axes["W"], history, steps[-1])
        if rivals:
            _draw_rivals(axes["R"], times, leaders, rivals)
    elif history:
        _draw_shares(axes["W"], history)
    bottom = axes[layout[-1]]
    bottom.set_xlabel("Date" if is_dated else "Step")
    if is_dated:
        bottom.xaxis_date()
        bottom.xaxis.set_major_formatter(ConciseDateFormatter(bottom.xaxis.get_major_locator()))
    for panel in axes.values():
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=7, frameon=False)
    return figure


def _draw_numbers(
    axes: Axes, times: Vector, outcomes: Vector, forecasts: Vector, interval: Ends
) -> None:
    thin = min(1.0, max(300 / (len(times) + 1), 0.3))
    axes.plot(times, outcomes, ".", color="0.2", ms=5 * thin, label="Outcome", zorder=3)
    if len(np.unique(outcomes[~np.isnan(outcomes)])) > 1:
        axes.margins(y=0.12)
        axes.set_ylim(axes.get_ylim())  # The first forecast is 0, wherever the outcomes lie.
    axes.plot(times, forecasts, color=COLOURS[0], lw=1.2 * thin, label="Forecast")
    axes.set_ylabel("Outcome")
    if interval is not None:
        axes.set_ylim(axes.get_ylim())  # The first intervals may be very wide, or infinite.
        lower, upper = np.clip(interval, *axes.get_ylim())
        axes.fill_between(times, lower, upper, color=COLOURS[0], alpha=0.2, lw=0, label="Interval")


def _draw_vectors(axes: Axes, times: Vector, forecasts: Matrix) -> None:
    for k, column in enumerate(forecasts.T):
        label = f"Class {k}" if forecasts.shape[1] <= len(COLOURS) else None
        axes.plot(times, column, color=COLOURS[k % len(COLOURS)], lw=1, label=label)
    axes.set_ylabel("Forecast")


def _draw_leaders(
    axes: Axes, times: Vector, steps: Integers, leaders: Integers, shade: bool
) -> None:
    """Mark each row at its leader's birth, in that birth's colour, and perhaps shade the row."""
    axes.plot(times, steps, ":", color="0.5", lw=1, label="Born at this step")
    axes.set_ylabel("Birth of the leader")
    if not (led := leaders > 0).any():
        return
    births, rows = np.unique(leaders[led], return_counts=True)
    # Colours follow the births, spaced by both their distance and their rows in the lead. So near
    # twins look alike, and the laws of a long run that all began early do not.
    places = np.cumsum(np.minimum(np.diff(births, prepend=births[0]), rows.max() / 10) + rows / 50)
    colours = plt.get_cmap("viridis")(0.9 * Normalize()(np.interp(leaders[led], births, places)))
    axes.scatter(times[led], leaders[led], c=colours, s=14, marker="s", lw=0, rasterized=True)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    if not shade:
        return
    shades = np.zeros((1, len(times), 4))
    shades[0, led] = colours * [1, 1, 1, 0.18]
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    axes.pcolormesh(edges, axes.get_ylim(), shades, zorder=0, rasterized=True)


def _draw_rivals(axes: Axes, times: Vector, leaders: Integers, names: Sequence[str]) -> None:
    """Give each rival a line, and mark the rows on which it leads."""
    led = leaders < 0
    axes.scatter(times[led], -leaders[led], color=COLOURS[1], s=40, marker="|", rasterized=True)
    axes.set_yticks(range(1, len(names) + 1), names, fontsize="small", parse_math=False)
    axes.set(ylim=(len(names) + 0.7, 0.3), ylabel="Rival in the lead")


def _draw_births(axes: Axes, history: History, last_step: int) -> None:
    """Shade each band of births by its weight, which shows a pool that has no clear leader."""
    times = [time for time, _, _ in history]
    edges = np.linspace(0, last_step, _BANDS + 1)
    shares = [np.histogram(experts, edges, weights=own)[0] for _, experts, own in history]
    births, scale = (edges[1:] + edges[:-1]) / 2, PowerNorm(0.5, 0, 1)
    mesh = axes.pcolormesh(times, births, np.transpose(shares), cmap="Greys", norm=scale, zorder=0)
    axes.figure.colorbar(mesh, ax=axes, label="Share of the weight", pad=0.01)


def _draw_shares(axes: Axes, history: History) -> None:
    times, experts, shares = map(np.array, zip(*history, strict=True))
    named = np.sort(np.argsort(-shares.mean(axis=0))[:_MOST_NAMED])
    bands, labels = list(shares.T[named]), [f"Expert {i}" for i in experts[0, named]]
    if shares.shape[1] > len(named):
        bands, labels = [*bands, 1 - sum(bands)], [*labels, "Others"]
    axes.stackplot(times, bands, labels=labels, colors=[*COLOURS[: len(named)], "0.85"], lw=0)
    axes.set(ylabel="Weight", ylim=(0, 1))
