"""Pictures of what a learning expert believes about a line, and of the rows that it learns."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import stdtrit

from gmpp.base.arrays import Vector
from gmpp.base.style import COLOURS, canvas, legend, mosaic
from gmpp.experiments.figures.drawing import draw_columns, mark_switches
from gmpp.experiments.streams import Stream
from gmpp.reference import Expert


def bands(stream: Stream, beliefs: Mapping[str, tuple[Expert, Vector]]) -> Figure:
    """A panel for each title: an expert's forecast of every signal, over the rows it was shown.

    The stream has one feature. Each expert comes with the weight that it gave each row so far,
    and a row with a weight under a half is drawn hollow.
    """
    figure, panels = canvas(len(beliefs), 2.9, sharex=True, sharey=True)
    x, y = stream.X[:, 0], stream.y
    signals = np.linspace(x.min(), x.max(), 60)
    laws = np.repeat(stream.generators, np.diff(stream.starts, append=len(y)))
    for axes, (title, (expert, weights)) in zip(panels, beliefs.items(), strict=True):
        forecasts = np.array([expert.forecast(signal) for signal in signals[:, None]])
        centre = forecasts["centre"]
        reach = forecasts["scale"] * stdtrit(forecasts["dof"], 0.95)
        axes.plot(signals, centre, color="black", lw=1.2, label="its forecast", zorder=4)
        axes.fill_between(
            signals, centre - reach, centre + reach, color="0.85", lw=0, label="90% interval"
        )
        for law, slope in enumerate(stream.coefficients[:, 0]):
            colour, marker = COLOURS[law], "os"[law]
            axes.plot(signals, slope * signals, "--", c=colour, lw=1, label=f"law {'AB'[law]}")
            rows = np.flatnonzero(laws[: len(weights)] == law)
            faces = [colour if weights[row] >= 0.5 else "none" for row in rows]
            size = 28 if len(weights) <= 20 else 9
            axes.scatter(x[rows], y[rows], size, marker=marker, fc=faces, ec=colour, lw=0.5)
        axes.set(xlabel="signal x", ylim=1.3 * abs(y).max() * np.array([-1, 1]))
        axes.set_title(title, fontsize=10)
    panels[0].set(ylabel="outcome y")
    legend(figure)
    return figure


def lessons(weights: pd.DataFrame, slopes: pd.DataFrame, switches: Sequence[int]) -> Figure:
    """Step by step, the weight with which some experts learn the row, and their slopes."""
    figure, axes = mosaic("W;S", 4.2, sharex=True)
    for panel, table in ("W", weights), ("S", slopes):
        draw_columns(axes[panel], table)
        mark_switches(axes[panel], switches, "switch")
    axes["W"].set(ylabel="weight ω of the row")
    axes["S"].set(xlabel="step t", ylabel="the expert's slope")
    legend(figure)
    return figure
