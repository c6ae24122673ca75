"""Figures of a real stream. Their tables are indexed by its times, which may be dates."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from gmpp.base.style import COLOURS, canvas, legend
from gmpp.experiments.figures.drawing import draw_columns
from gmpp.experiments.names import in_figure


def _label_times(axes: Axes, times: pd.Index) -> None:
    axes.set_xlabel(in_figure(times.name))
    if isinstance(times, pd.DatetimeIndex):
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))


def outcomes(table: pd.DataFrame, target: object) -> Figure:
    """The column "outcome", and if the table has them, "forecast" between "lower" and "upper"."""
    figure, axes = canvas(height=3.2)
    axes.plot(table.index, table["outcome"], ".-", ms=3, lw=0.3, color="0.25", label="outcome")
    if "forecast" in table:
        axes.plot(table.index, table["forecast"], color=COLOURS[0], lw=1, label="forecast")
        axes.set_ylim(axes.get_ylim())  # The first intervals may be very wide, or infinite.
        lower, upper = np.clip(table[["lower", "upper"]].to_numpy().T, *axes.get_ylim())
        axes.fill_between(table.index, lower, upper, alpha=0.3, lw=0, label="90% interval")
        legend(figure)
    axes.set_ylabel(in_figure(target))
    _label_times(axes, table.index)
    return figure


def errors(table: pd.DataFrame, rows: int = 170) -> Figure:
    """The last rows of each column in time, and all of them against the row before."""
    figure, (left, right) = canvas(2, 3.3, sharey=True, width_ratios=(5, 3))
    left.axhline(0, color="0.75", lw=0.7)
    draw_columns(left, table.tail(rows), lw=1.2)
    for name, colour in zip(table, cycle(COLOURS)):
        right.scatter(table[name].shift(), table[name], s=3, lw=0, color=colour, rasterized=True)
    left.set_ylabel("outcome less forecast")
    _label_times(left, table.index)
    right.set_xlabel("the error on the row before")
    legend(figure)
    return figure


def weights(shares: pd.DataFrame, calendar: pd.Series) -> Figure:
    """Shares with a column for each regime, under a strip of the calendar in the same colours."""
    figure, axes = canvas(height=3.0)
    times, regimes = shares.index, calendar.loc[shares.index]
    colours = [colour for _, colour in zip(shares, cycle(COLOURS))]
    labels = list(map(in_figure, shares))
    axes.stackplot(times, shares.T, colors=colours, labels=labels, lw=0, step="post")
    in_force = [1.04 + 0.09 * (regimes == name).to_numpy() for name in shares]
    for top, colour in zip(in_force, colours, strict=True):
        axes.fill_between(times, 1.04, top, color=colour, lw=0, step="post")
    axes.set(ylabel="share of the weight", ylim=(0, 1.13))
    axes.set_yticks([0, 0.5, 1, 1.085], ["0", "0.5", "1", "calendar"])
    axes.spines["left"].set_bounds(0, 1)
    axes.margins(x=0)
    _label_times(axes, times)
    if len(labels) <= len(COLOURS):
        legend(figure, title="experts born in the regime")
    return figure


def regrets(table: pd.DataFrame) -> Figure:
    """The column "bound", and a regret in each other one, on a scale that is linear near 0."""
    figure, axes = canvas(height=4.6)
    axes.plot(table.index, table["bound"], color="0.1", lw=2.5, label="the bound")
    draw_columns(axes, table.drop(columns="bound"), lw=1.3)
    axes.axhline(0, color="0.75", lw=0.7, zorder=1)
    axes.set_yscale("symlog", linthresh=10, linscale=1.5)
    axes.set_ylim(top=3 * table["bound"].max())
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.set_ylabel("regret so far, in nats")
    _label_times(axes, table.index)
    legend(figure, 3, fontsize=9)
    return figure
