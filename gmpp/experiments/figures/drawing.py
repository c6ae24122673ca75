"""The strokes that several figures share."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from numpy.typing import ArrayLike

from gmpp.base.style import COLOURS

_DASHES = ("-", "--", "-.", ":")


def draw_columns(axes: Axes, table: pd.DataFrame, **style: Any) -> None:
    """A line for each column, against the index."""
    for name, colour, dash in zip(table, cycle(COLOURS), cycle(_DASHES)):
        axes.plot(table.index, table[name], ls=dash, color=colour, label=name, **style)


def mark_switches(axes: Axes, steps: Iterable[float], label: str | None = None) -> None:
    """A faint vertical line at each step."""
    for i, step in enumerate(steps):
        axes.axvline(step, color="0.75", lw=0.7, zorder=1, label=None if i else label)


def draw_weight_map(axes: Axes, shares: ArrayLike, end: int) -> None:
    """Weight as a colour, from a table with a row for each step up to `end`, and a column for
    each bin of births."""
    import seaborn as sns  # It is slow to load, and most chapters draw no such map.

    image = axes.imshow(
        np.ma.masked_equal(np.asarray(shares).T, 0),
        cmap=sns.color_palette("mako_r", as_cmap=True),
        norm=LogNorm(1e-3, 1, clip=True),
        extent=(0, end, 0, end),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    axes.figure.colorbar(image, label="share of the awake experts' weight")
    axes.set(ylabel="step at which the expert was born")
