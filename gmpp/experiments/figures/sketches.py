"""The teaching chapters' pictures: games, weights, windows, and the born and the unborn."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.style import COLOURS, canvas, legend, mosaic
from gmpp.experiments.figures.drawing import draw_columns, draw_weight_map, mark_switches


def by_step(columns: Mapping[str, ArrayLike] | pd.DataFrame) -> pd.DataFrame:
    """A table with a row for each step t = 1, 2, …."""
    table = pd.DataFrame(dict(columns))
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="step t"))


def game(
    outcomes: Vector,
    experts: pd.DataFrame | None = None,
    ours: Vector | None = None,
    weights: pd.DataFrame | None = None,
    switches: Iterable[float] = (),
) -> Figure:
    """Outcomes and forecasts step by step, and below them the experts' weights, if given."""
    layout, height = ("F", 3.0) if weights is None else ("F;W", 4.6)
    figure, axes = mosaic(layout, height, sharex=True)
    steps, switches = np.arange(1, len(outcomes) + 1), list(switches)
    axes["F"].scatter(steps, outcomes, label="outcome", s=7, color="0.6", lw=0)
    if experts is not None:
        draw_columns(axes["F"], experts)
    if ours is not None:
        axes["F"].plot(steps, ours, color="black", lw=1.2, label="our forecast")
    axes["F"].set(ylabel="forecast and outcome")
    if weights is not None:
        draw_columns(axes["W"], weights)
        axes["W"].set(ylabel="weight", ylim=(-0.03, 1.03))
    for panel in axes.values():
        mark_switches(panel, switches)
    axes[layout[-1]].set(xlabel="step t")
    legend(figure, 5)
    return figure


def superprediction(table: pd.DataFrame) -> Figure:
    """Two forecasts' losses beside g(y), the last column, and the room that g leaves each."""
    figure, (left, right) = canvas(2, 3.3)
    losses, g = table.iloc[:, :-1], table.iloc[:, -1]
    draw_columns(left, losses)
    left.plot(g, color="black", lw=1, label=g.name)
    left.set(xlabel="outcome y", ylabel="loss")

    room = losses.rsub(g, axis=0)
    draw_columns(right, room)
    right.axhline(0, color="black", lw=1)
    for name, colour in zip(room, COLOURS, strict=False):
        right.fill_between(room.index, room[name].clip(upper=0), color=colour, alpha=0.25, lw=0)
    right.set(xlabel="outcome y", ylabel="g(y) less the loss")
    legend(figure)
    return figure


def stacked(tables: Mapping[str, pd.DataFrame], ylabel: str, switches: Iterable[float]) -> Figure:
    """Tables with the same columns, one above another, each under its title."""
    layout, switches = ";".join("ABCDEF"[: len(tables)]), list(switches)
    figure, panels = mosaic(layout, 0.8 + 1.5 * len(tables), sharex=True, sharey=True)
    for axes, (title, table) in zip(panels.values(), tables.items(), strict=True):
        draw_columns(axes, table)
        mark_switches(axes, switches)
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(ylabel=ylabel)
    axes.set(xlabel="step t")
    legend(figure)
    return figure


def _laws(slopes: Vector) -> Iterator[tuple[Integers, dict[str, Any]]]:
    """The rows of each law, and the style that they have in every picture."""
    for slope, colour, marker in zip(pd.unique(slopes), COLOURS, "os^", strict=False):
        style = {"lw": 0, "color": colour, "marker": marker, "label": f"law with slope {slope:g}"}
        yield np.flatnonzero(slopes == slope), style


def signals(x: Vector, y: Vector, slopes: Vector) -> Figure:
    """A stream with one signal: against time, and against the signal with its laws told apart."""
    figure, (left, right) = canvas(2, 3.1, sharey=True, width_ratios=(2, 1))
    for rows, style in _laws(slopes):
        left.scatter(rows + 1, y[rows], s=7, **style)
        right.scatter(x[rows], y[rows], s=7, **style | {"label": None})
    left.set(xlabel="step t", ylabel="outcome y")
    right.set(xlabel="signal x")
    legend(figure, 3, markerscale=2.5)
    return figure


def windows(
    x: Vector, y: Vector, slopes: Vector, fitted: Vector, births: tuple[int, int], window: int
) -> Figure:
    """Every expert's slope by its birth, and below it the windows and lines of two experts."""
    figure, axes = mosaic("SS;AB", 5.0)
    steps, ends = np.arange(1, len(y) + 1), np.array([x.min(), x.max()])
    true: dict[str, Any] = {"color": "0.5", "lw": 1, "ls": "--"}
    axes["S"].plot(steps, slopes, label="true slope", **true)
    axes["S"].plot(steps, fitted, color="black", lw=1, label="slope of the expert born then")
    axes["S"].set(xlabel="step t", ylabel="slope")
    for panel, born, label in zip("AB", births, ("the two windows", None), strict=True):
        first = max(born - 1 - window, 0)
        axes["S"].axvspan(first + 0.5, born - 0.5, color="0.85", lw=0, label=label)
        for rows, style in _laws(slopes):
            inside = rows[(first <= rows) & (rows < born - 1)]
            axes[panel].scatter(x[inside], y[inside], s=16, **style)
        axes[panel].plot(ends, fitted[born - 1] * ends, color="black", lw=1)
        axes[panel].plot(ends, slopes[born - 1] * ends, **true)
        axes[panel].set(xlabel="signal x", ylabel="outcome y", ylim=(y.min(), y.max()))
        axes[panel].set_title(f"expert {born}", loc="left", fontsize=10)
    legend(figure)
    return figure


def around_a_switch(outcomes: Vector, ours: Vector, switches: Integers) -> Figure:
    """Forecasts against outcomes near the first switch, and below them the error at every step."""
    figure, axes = mosaic("F;E", 4.6)
    steps = np.arange(1, len(outcomes) + 1)
    near = (steps >= switches[0] - 20) & (steps <= switches[0] + 120)
    axes["F"].vlines(steps[near], ours[near], outcomes[near], color="0.7", lw=1)
    axes["F"].scatter(steps[near], outcomes[near], s=14, color="0.4", lw=0, label="outcome")
    axes["F"].plot(steps[near], ours[near], "x", color=COLOURS[0], ms=4, label="our forecast")
    axes["F"].axvline(switches[0] - 0.5, color=COLOURS[1], ls="--", lw=1, label="switch")
    axes["F"].set(xlabel="step t", ylabel="forecast and outcome")
    axes["E"].scatter(steps, ours - outcomes, s=5, color=COLOURS[0], lw=0)
    for step in switches:
        axes["E"].axvline(step - 0.5, color=COLOURS[1], ls="--", lw=1)
    axes["E"].set(xlabel="step t", ylabel="forecast less outcome")
    legend(figure)
    return figure


def born_and_unborn(shares: ArrayLike, unborn: pd.DataFrame, switches: Iterable[float]) -> Figure:
    """A map of the born experts' weight, above the weight of the unborn.

    `shares` has a row for each row of `unborn`, and a column for each bin of births. `unborn` is
    indexed by the step, and its last column is the factor u.
    """
    figure, axes = mosaic("M;W;U", 6.6, sharex=True, height_ratios=(2.6, 1, 1))
    switches = list(switches)
    for panel in axes.values():
        mark_switches(panel, switches)
    draw_weight_map(axes["M"], shares, unborn.index[-1])
    axes["M"].text(0.03, 0.8, "not yet born", transform=axes["M"].transAxes)
    draw_columns(axes["W"], unborn.iloc[:, :-1])
    axes["W"].set(ylabel="weight", ylim=(0, None))
    axes["W"].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    draw_columns(axes["U"], unborn.iloc[:, -1:])
    axes["U"].set(xlabel="step t", ylabel="factor u")
    return figure


def weights_at_a_step(y: Vector, slopes: Vector, shares: Vector, window: int) -> Figure:
    """The stream so far, and under each row the share of the experts that were born there.

    `shares` has an entry for each born expert. A bar has the colour of the law that its experts
    were fitted on, and is grey for those whose window was not full or held a switch.
    """
    figure, axes = mosaic("Y;W", 3.8, sharex=True, height_ratios=(1, 2))
    now, edges = len(shares), np.linspace(0, len(y), 51)
    births = np.arange(1, now + 1)
    switches_so_far = np.cumsum(np.diff(slopes, prepend=slopes[0]) != 0)
    first, last = np.maximum(births - 1 - window, 0), np.maximum(births - 2, 0)
    under_one_law = (births > window) & (switches_so_far[first] == switches_so_far[last])

    groups = [(~under_one_law, "0.6", "no one law")]
    for rows, style in _laws(slopes):
        seen = rows[rows < now]
        groups.append((under_one_law & np.isin(last, rows), style["color"], style.pop("label")))
        axes["Y"].scatter(seen + 1, y[seen], s=4, **style)
    floor = np.zeros(len(edges) - 1)
    for members, colour, label in groups:
        top = floor + np.histogram(births[members] - 1, edges, weights=shares[members])[0]
        axes["W"].stairs(top, edges, baseline=floor, fill=True, color=colour, label=label)
        floor = top

    for panel in axes.values():
        panel.axvline(now, color="black", lw=1)
    axes["Y"].set_title(f"after step {now}", loc="left", fontsize=10)
    axes["Y"].set(ylabel="outcome y", ylim=(y.min(), y.max()))
    axes["W"].set(xlabel="step t, and the birth of expert t", xlim=(0, len(y)))
    axes["W"].set(ylabel="share of the forecast", ylim=(0, 1))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def water_level(g: Vector, level: float) -> Figure:
    """Brier's substitution: a bar of height g(y) for each class, and water up to the level s."""
    figure, axes = canvas(height=2.8)
    classes = [f"class {y}" for y in range(len(g))]
    axes.bar(classes, g, width=1, color="0.7", edgecolor="white", label="superprediction g(y)")
    depth = np.maximum(level - g, 0)
    axes.bar(classes, depth, 1, g, color=COLOURS[0], edgecolor="white", label="water, of depth 2γ")
    axes.axhline(level, color="black", lw=1, ls="--", label="level s")
    axes.set(xlabel="outcome y", ylabel="Brier loss")
    legend(figure)
    return figure


def guarantees(table: pd.DataFrame) -> Figure:
    """A panel for each row of mean losses, with the guarantee as a comparator's plus a bound."""
    figure, row = canvas(len(table), 2.9, sharey=True)
    names = ["ignoring the signal", "guarantee", "GMPP", "knowing the law"]
    for axes, (loss, means) in zip(row, table.iterrows(), strict=True):
        axes.barh(names, means[names], color=["0.7", COLOURS[1], COLOURS[0], "0.7"])
        axes.bar_label(axes.containers[0], fmt="%.2f", padding=3)
        hatched = {"color": "white", "edgecolor": COLOURS[1], "hatch": "////"}
        label = "the regret bound's part of the guarantee"
        axes.barh("guarantee", means["bound"], left=means["comparator"], label=label, **hatched)
        axes.set(xlabel=f"mean {loss} loss")
        axes.set_xlim(min(0, 1.3 * means[names].min()), 1.35 * means[names].max())
    row[0].invert_yaxis()
    legend(figure)
    return figure


def fan(values: Vector, forecast: Vector, lower: Vector, upper: Vector, ylabel: str) -> Figure:
    """A series, with the forecasts and intervals of its last values."""
    figure, axes = canvas(height=3.2)
    rows = np.arange(1, len(values) + 1)
    past, ahead = rows[: -len(forecast)], rows[-len(forecast) :]
    axes.plot(past, values[past - 1], color="0.3", lw=1, label="past")
    axes.scatter(ahead, values[ahead - 1], s=9, color="black", lw=0, zorder=3, label="held back")
    axes.plot(ahead, forecast, color=COLOURS[0], label="forecast")
    axes.fill_between(ahead, lower, upper, color=COLOURS[0], alpha=0.2, lw=0, label="interval")
    axes.set(xlabel="row", ylabel=ylabel)
    legend(figure)
    return figure


def crowd(advice: Matrix, weights: Vector, ours: Vector, outcomes: Vector, ylabel: str) -> Figure:
    """Many experts' forecasts by lead, each the darker for its weight."""
    figure, axes = canvas()
    leads = np.arange(1, len(advice) + 1)
    for forecasts, share in zip(advice.T, weights / weights.max(), strict=True):
        axes.plot(leads, forecasts, color=COLOURS[0], lw=0.6, alpha=0.04 + 0.6 * share)
    axes.plot([], [], color=COLOURS[0], lw=0.6, label="experts")
    axes.plot(leads, ours, color=COLOURS[1], lw=2, label="their weighted mean")
    axes.scatter(leads, outcomes, s=12, color="black", lw=0, zorder=3, label="held back")
    axes.set(xlabel="lead", ylabel=ylabel)
    legend(figure)
    return figure
