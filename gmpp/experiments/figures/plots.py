"""Figures of results. Each is drawn from a table, which is saved beside it."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from gmpp.base.arrays import Integers
from gmpp.base.style import COLOURS, canvas, legend, mosaic
from gmpp.experiments.figures.drawing import draw_columns, draw_weight_map, mark_switches
from gmpp.experiments.streams import Stream


def _plain_log(axis: Axis) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axis.set_minor_formatter(NullFormatter())


def _log_if_positive(axes: Axes, values: pd.DataFrame) -> None:
    if (values > 0).all(axis=None):
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        if high < 1e5 * low:  # Over a wider span, the plain marks would be too many to be drawn.
            _plain_log(axes.yaxis)


def _mark_only(axes: Axes, values: pd.Index) -> None:
    axes.set_xticks(values, [f"{value:,g}" for value in values])
    axes.minorticks_off()


def lines(
    table: pd.DataFrame, ylabel: str, switches: Iterable[float] = (), **settings: Any
) -> Figure:
    """A line for each column, against the index."""
    figure, axes = canvas()
    mark_switches(axes, switches, "switch")
    draw_columns(axes, table)
    axes.set(xlabel=table.index.name, ylabel=ylabel, **settings)
    if axes.get_xscale() == "log":
        _mark_only(axes, table.index)
    legend(figure, 5 if sum(len(str(name)) + 8 for name in table) < 85 else 3)
    return figure


def panels(tables: Mapping[str, pd.DataFrame], ylabel: str) -> Figure:
    """Tables with the same columns, side by side on logarithmic x axes."""
    figure, row = canvas(len(tables), 3.2, sharey=True, gridspec_kw={"wspace": 0.08})
    for axes, (label, table) in zip(row, tables.items(), strict=True):
        draw_columns(axes, table, marker="o", markersize=4)
        axes.set(xlabel=label, xscale="log")
        if 0 in table.index:
            axes.set_xscale("symlog", linthresh=min(table.index[table.index > 0], default=1))
        _mark_only(axes, table.index)
        axes.tick_params(axis="x", labelsize=9, labelrotation=45)
    row[0].set(ylabel=ylabel, ylim=(0, None))
    row[0].yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    legend(figure)
    return figure


def average_losses(table: pd.DataFrame, switches: Iterable[float], loss: str = "square") -> Figure:
    """The paper's figure. The index is (seed, step); a band spans the seeds around their mean."""
    figure, axes = canvas(height=4.2)
    table = table.replace(np.inf, np.nan)  # With no sharing, the bound is infinite.
    by_step = table.groupby(level="step")
    low, mean, high = by_step.min(), by_step.mean(), by_step.max()
    mark_switches(axes, switches, "switch")
    draw_columns(axes, mean)
    for name, colour in zip(table, COLOURS, strict=False):
        axes.fill_between(mean.index, low[name], high[name], color=colour, alpha=0.2, lw=0)
    axes.set(xlabel="step t", ylabel=f"mean {loss} loss up to step t", xlim=(0, mean.index[-1]))
    _log_if_positive(axes, low.fillna(1))
    legend(figure, 3)
    return figure


def _name_segments(axes: Axes, starts: Integers, generators: Integers, end: float) -> None:
    if len(starts) > 30:  # Their names would overlap.
        return
    middles = (starts + np.append(starts[1:], end)) / 2
    names = [chr(ord("A") + g % 26) for g in generators]
    top = axes.secondary_xaxis("top")
    top.set_xticks(middles, names, fontsize=9)
    top.set_xlabel("true law")
    top.tick_params(length=0)
    top.spines["top"].set_visible(False)


def stream_and_laws(stream: Stream) -> Figure:
    """The outcomes in time, where no switch shows, and against one law's prediction."""
    figure, (left, right) = canvas(2, 3.2, sharey=True, width_ratios=(5, 3))
    steps = np.arange(1, len(stream.y) + 1)
    active = np.repeat(stream.generators, np.diff(stream.starts, append=len(steps)))
    for g, colour in zip(np.unique(active), cycle(COLOURS)):
        rows, style = active == g, {"s": 5, "lw": 0, "color": colour}
        label = f"law {stream.names[g]}" if g < len(COLOURS) else None
        left.scatter(steps[rows], stream.y[rows], label=label, **style)
        if g < 2:
            right.scatter(stream.X[rows] @ stream.coefficients[0], stream.y[rows], **style)
    left.set(xlabel="step t", ylabel="outcome y")
    right.set(xlabel="what law A predicts")
    legend(figure, 5, markerscale=3, handletextpad=0)
    return figure


def forecasts(table: pd.DataFrame, switch: int) -> Figure:
    """Forecasts against outcomes on a few stretches of steps, named by the first index level."""
    stretches = table.groupby(level=0, sort=False)
    figure, row = canvas(len(stretches), 3.0, sharey=True, squeeze=False)
    for axes, (title, rows) in zip(row[0], stretches, strict=True):
        rows = rows.droplevel(0)
        axes.plot(rows.index, rows["outcome"], "o", ms=4, color="0.25", label="outcome")
        axes.plot(rows.index, rows["forecast"], color=COLOURS[0], label="GMPP's forecast")
        if rows.index[0] < switch <= rows.index[-1]:
            axes.axvline(switch - 0.5, color=COLOURS[1], lw=0.7, label="switch")
        axes.set(xlabel="step t", title=title)
        axes.locator_params(axis="x", nbins=4, integer=True)
    row[0, 0].set(ylabel="y")
    legend(figure)
    return figure


def _regret_panel(axes: Axes, table: pd.DataFrame, loss: str) -> None:
    by_length = table.groupby(level="step")
    low, mean, high = by_length.min(), by_length.mean(), by_length.max()
    looks = {  # A column's label, shade and line, and the inside of its markers.
        "bound": ("this comparator's bound", "0.1", "--", None),
        "regret of always 0": ("always 0", "0.55", ":", None),
        "regret": ("GMPP", "0.1", "o-", None),
        "regret of newest expert": ("newest expert", "0.45", "s-", "w"),
    }
    finite = mean.columns[np.isfinite(mean).all()]  # With no sharing, the bound is infinite.
    looks = {name: look for name, look in looks.items() if name in finite}
    for name, (label, shade, line, inside) in looks.items():
        axes.plot(mean.index, mean[name], line, color=shade, ms=4, mfc=inside, label=label)
        axes.fill_between(mean.index, low[name], high[name], color=shade, alpha=0.12, lw=0)
    axes.set(xlabel="length T of the stream", ylabel=f"regret / T, in {loss} loss", xscale="log")
    _log_if_positive(axes, low[list(looks)])
    _mark_only(axes, mean.index)
    axes.tick_params(axis="x", labelsize=9)
    _legend_below(axes, 0.42, ncols=2, handlelength=1.6)


def _legend_below(axes: Axes, x: float, **options: Any) -> None:
    small = {"fontsize": 9, "title_fontsize": 9, "columnspacing": 1, "frameon": False}
    axes.legend(loc="upper center", bbox_to_anchor=(x, -0.17), **small | options)


def _law_colours(stream: Stream) -> list[str]:
    return [COLOURS[g % 5] for g in range(len(stream.names))]


def _law_strip(axes: Axes, stream: Stream, names: Sequence[str], low: float, high: float) -> None:
    """A band between two heights, in the colour of the law in force, with its name if it fits."""
    colours, lengths = _law_colours(stream), np.diff(stream.starts, append=len(stream.y))
    spans = list(zip(stream.starts, lengths, strict=True))
    axes.broken_barh(spans, (low, high - low), color=[colours[g] for g in stream.generators], lw=0)
    if len(lengths) * max(map(len, names)) <= 20:
        for middle, g in zip(stream.starts + lengths / 2, stream.generators, strict=True):
            axes.text(middle, (low + high) / 2, names[g], ha="center", va="center_baseline", c="w")


def _weights_panel(axes: Axes, shares: pd.DataFrame, stream: Stream, strip: str) -> None:
    colours = [*_law_colours(stream), "0.85"]
    axes.stackplot(shares.index, shares.T, colors=colours, labels=shares.columns, lw=0)
    _law_strip(axes, stream, shares.columns[:-1], 1.04, 1.13)
    axes.set(xlabel="step t", ylabel="share of the weight", xlim=(0, len(stream.y)), ylim=(0, 1.13))
    axes.set_yticks([0, 0.5, 1, 1.085], ["0", "0.5", "1", strip])
    axes.spines["left"].set_bounds(0, 1)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))


def headline(table: pd.DataFrame, shares: pd.DataFrame, stream: Stream, loss: str) -> Figure:
    """Regret per step against the length of a stream, beside the weights on one stream.

    The index of `table` is (seed, length), and `shares` is from `curves.weights_by_generator`.
    """
    figure, (left, right) = canvas(2, 4.1, gridspec_kw={"wspace": 0.06})
    _regret_panel(left, table, loss)
    _weights_panel(right, shares, stream, "true law")
    right.locator_params(axis="x", nbins=4)
    if len(stream.names) <= 5:
        _legend_below(right, 0.5, ncols=6, handlelength=1, title="experts fitted on the law")
    left.set_title(f"Regret per step, with {len(stream.starts) - 1} switches", fontsize=11)
    right.set_title("The weights on one stream", fontsize=11)
    return figure


def recovery(table: pd.DataFrame) -> Figure:
    """Errors after a switch, with a panel for each value of the first index level."""
    cases = table.groupby(level=0)
    figure, row = canvas(len(cases), 3.3, sharey=True, squeeze=False)
    for axes, (title, errors) in zip(row[0], cases, strict=True):
        draw_columns(axes, errors.droplevel(0))
        axes.set(xlabel=table.index.names[1], title=title)
        _log_if_positive(axes, table)
    row[0, 0].set(ylabel="mean squared error")
    legend(figure)
    return figure


def tracking(errors: pd.DataFrame, leaders: Integers, stream: Stream) -> Figure:
    """The true laws, the birth of the leading expert at each step, and the total errors so far.

    A pale line in a law's colour runs at the height of the step where that law first began.
    The errors' columns go from the worst method to ours, and the worst may leave the panel.
    """
    figure, axes = mosaic("S;L;E", 5.4, sharex=True, height_ratios=(1, 7, 7))
    _law_strip(axes["S"], stream, stream.names, 0, 1)
    axes["S"].set_yticks([0.5], ["true law"])
    axes["S"].set(ylim=(0, 1), frame_on=False)
    axes["S"].tick_params(length=0)

    steps = np.flatnonzero(leaders) + 1
    axes["L"].scatter(steps, leaders[steps - 1], s=9, color="0.1", lw=0, rasterized=True, zorder=3)
    colours, ends = _law_colours(stream), np.append(stream.starts[1:], len(stream.y))
    for g, first in zip(*np.unique(stream.generators, return_index=True), strict=True):
        begun = stream.starts[first]
        axes["L"].hlines(begun, begun, ends[-1], color=colours[g], lw=7, alpha=0.3)
    axes["L"].set(ylabel="birth of the leading expert")

    totals = errors.iloc[-1]
    for name, dash, shade in zip(errors, cycle([":", "-.", "--", "-"]), cycle(["0.4"] * 3 + ["0"])):
        label = f"{name}: {totals[name]:,.0f}"
        axes["E"].plot(errors.index, errors[name], ls=dash, color=shade, label=label)
    axes["E"].set(xlabel="step t", ylabel="total squared error")
    axes["E"].set(xlim=(0, ends[-1]), ylim=(0, 1.1 * totals.iloc[1:].max()))
    axes["E"].yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    figure.legend(
        *axes["E"].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    for panel in "LE":
        mark_switches(axes[panel], stream.starts[1:])
    return figure


def weights_by_birth(
    table: pd.DataFrame, starts: Integers | None = None, generators: Integers | None = None
) -> Figure:
    """A map of weight, with the true segments if they are known.

    The index is the step, and the columns are bins of birth steps.
    """
    figure, axes = canvas(height=4.6)
    draw_weight_map(axes, table, table.index[-1])
    axes.set(xlabel="step t")
    if starts is not None and generators is not None:
        mark_switches(axes, starts[1:])
        _name_segments(axes, starts, generators, table.index[-1])
    return figure


def leaders(table: pd.DataFrame, starts: Integers, generators: Integers) -> Figure:
    """When the leading experts were born. The index is the step."""
    figure, axes = canvas(height=4.2)
    mark_switches(axes, starts[1:], "switch")
    for name, colour, size in reversed(list(zip(table, COLOURS, (6, 2, 2), strict=False))):
        births = table[name][table[name] > 0]
        axes.scatter(births.index, births, s=size, color=colour, lw=0, label=name, rasterized=True)
    axes.set(xlabel="step t", ylabel="step at which the expert was born")
    _name_segments(axes, starts, generators, table.index[-1])
    legend(figure, markerscale=3, reverse=True)
    return figure


def ratios(table: pd.DataFrame, xlabel: str) -> Figure:
    """A row of markers for each row of the table, around a line at 1."""
    figure, axes = canvas(height=1.3 + 0.26 * len(table))
    axes.axvline(1, color="0.6", lw=0.8)
    for i, (name, colour, marker) in enumerate(zip(table, cycle(COLOURS), cycle("os^Dx"))):
        style = {"color": colour, "marker": marker, "zorder": 9 - i, "s": 22 if i else 44}
        axes.scatter(table[name], table.index, label=name, **style)
    axes.set(xlabel=xlabel, xscale="log", ylim=(len(table) - 0.5, -0.5))
    axes.grid(axis="y", color="0.92")
    axes.set_axisbelow(True)
    _plain_log(axes.xaxis)
    if table.max(axis=None) < 2:
        axes.set_xscale("linear")
    legend(figure)
    return figure
