"""The figures of a job. Each is drawn from a frame that `frame_of` makes."""

from collections.abc import Mapping

import matplotlib.dates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from gmpp.applied.plan import OUTPUTS, Plan
from gmpp.base.arrays import Vector
from gmpp.base.style import COLOURS, canvas, fallback_fonts, legend
from .scores import LAST_SEASON, LAST_VALUE, MEAN

_MOST_POINTS = 4000


def index_of(kind: str, times: Vector) -> pd.Index:
    return pd.Index(times.astype(np.int64).view("datetime64[us]") if kind == "date" else times)


def frame_of(plan: Plan, kind: str, arrays: Mapping[str, Vector]) -> pd.DataFrame:
    """A row for each time. Of several quantiles, the middle and outer ones stand for the rest."""
    frame = pd.DataFrame(arrays["said"], index_of(kind, arrays["times"]), plan.outputs)
    if "forecast" not in frame:
        middle = frame.iloc[:, len(plan.outputs) // 2]
        frame = frame.assign(forecast=middle, lower=frame.iloc[:, 0], upper=frame.iloc[:, -1])
    frame = frame.assign(**{name: np.nan for name in OUTPUTS if name not in frame})
    frame = frame.assign(outcome=arrays["y"], baseline=arrays["baseline"])
    if "season" in arrays:
        frame["season"] = arrays["season"]
    return frame.replace([np.inf, -np.inf], np.nan)


def close_up(future: int, rows: int = 120) -> int:
    """How many rows to show, so that the future takes at most a third of the width."""
    return max(rows, 3 * future)


def forecasts(plan: Plan, frame: pd.DataFrame, future: int, title: str = "") -> Figure:
    """Forecasts against outcomes. The last rows are the future, which is shaded."""
    split = max(len(frame) - future, 0)
    past, coming = _thinned(frame.iloc[:split]), _thinned(frame.iloc[split:])
    figure, axes = _over_time(plan, frame, _literal(plan.target))
    entitle(figure, title)
    size = 4 if len(past) < 300 else 1.5
    axes.plot(past.outcome, ".", color="0.15", ms=size, zorder=3, label="outcome")
    ahead = f"forecast, {plan.ahead:,} ahead" if plan.ahead > 1 else "forecast"
    axes.plot(past.forecast, color=COLOURS[0], lw=1, label=ahead)
    band = f"{100 * plan.coverage:g}% interval"
    if plan.quantile:
        band = f"{plan.outputs[0]} to {plan.outputs[-1]}"
    if past.upper.notna().any():
        _shade(axes, past, COLOURS[0], band)
    if len(coming):
        axes.plot(coming.forecast, ".-" if future < 40 else "-", color=COLOURS[1], label="future")
        _shade(axes, coming, COLOURS[1], None)
        left, right = axes.get_xlim()
        now = axes.convert_xunits(frame.index[max(split - 1, 0)])  # A number, like `right`.
        axes.axvspan(now, right, color="0.94", zorder=0)
        axes.set_xlim(left, right)
    legend(figure)
    return figure


def _shade(axes: Axes, rows: pd.DataFrame, colour: ColorType, label: str | None) -> None:
    ends = rows.lower, rows.upper
    if len(rows) == 1:
        axes.vlines(rows.index, *ends, color=colour, alpha=0.4, lw=4)
    else:
        axes.fill_between(rows.index, *ends, color=colour, alpha=0.22, lw=0, label=label)


def errors(plan: Plan, frame: pd.DataFrame) -> Figure:
    """The RMSE in a moving window, beside the baselines'. For a quantile, the pinball loss."""
    names = {"forecast": "forecast", "baseline": MEAN if plan.command == "combine" else LAST_VALUE}
    names |= {"season": LAST_SEASON} if "season" in frame else {}
    misses = -frame[list(names)].sub(frame.outcome, axis=0).dropna()
    window = max(len(misses) // 20, 5)
    if plan.quantile:
        q = plan.quantile[len(plan.quantile) // 2]
        moving = np.maximum(q * misses, (q - 1) * misses).rolling(window, min_periods=1).mean()
        measure = f"pinball loss at {q:g}"
    else:
        moving, measure = (misses**2).rolling(window, min_periods=1).mean() ** 0.5, "RMSE"
    figure, axes = _over_time(plan, frame, f"{measure}, last {window:,} rows")
    for (column, name), line, colour in zip(names.items(), ["-", "--", ":"], COLOURS, strict=False):
        axes.plot(_thinned(moving[column]), line, color=colour, label=name)
    axes.set_ylim(bottom=0)
    legend(figure)
    return figure


def errors_by_lead(plan: Plan, table: pd.DataFrame) -> Figure:
    figure, axes = canvas(height=3.2, dpi=120)
    axes.plot(table.forecast, "o-", color=COLOURS[0], label="forecast")
    axes.plot(table.baseline, "s--", color=COLOURS[1], label=LAST_VALUE)
    unit = ",\nover the last value's at lead 1" if plan.id else ""
    axes.set(xlabel="lead, in steps", ylabel=f"mean absolute error{unit}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylim(bottom=0)
    legend(figure)
    return figure


def overview(ratios: pd.Series) -> Figure:
    """How each series' RMSE stands to that of its best baseline."""
    figure, axes = canvas(height=3.2, dpi=120)
    edges = np.linspace(0, 2, 41)
    axes.hist(np.minimum(ratios.dropna(), 2), edges, color=COLOURS[0], rwidth=0.9, label="series")
    axes.axvline(1, color="0.15", ls="--", label="as good as the baseline")
    axes.set_xlabel("RMSE over the best baseline's; over 2 is drawn at 2")
    axes.set_ylabel("number of series")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend(figure)
    return figure


def weights(plan: Plan, frame: pd.DataFrame) -> Figure:
    """The heaviest experts' weights, stacked. The frame has a column for each expert."""
    heaviest = frame.mean().nlargest(len(COLOURS) - 1).index
    shown, labels = [frame[name] for name in heaviest], [_literal(name) for name in heaviest]
    if others := frame.shape[1] - len(heaviest):
        shown, labels = [*shown, 1 - sum(shown)], [*labels, f"the other {others}"]
    figure, axes = _over_time(plan, frame, "weight")
    axes.stackplot(frame.index, shown, labels=labels, colors=[*COLOURS[:-1], "0.9"])
    axes.margins(0)
    legend(figure)
    _find_fonts(figure)
    return figure


def leaders(plan: Plan, frame: pd.DataFrame) -> Figure:
    figure, axes = _over_time(plan, frame, "row at which the leader was born")
    axes.plot(_thinned(frame.leader[frame.leader > 0]), ".", color=COLOURS[0], ms=3)
    return figure


def entitle(figure: Figure, title: str) -> None:
    figure.axes[0].set_title(_literal(title), loc="left")
    _find_fonts(figure)


def shown_once(figure: Figure) -> Figure:
    """A notebook would draw a figure twice: as a cell's value, and as one that is still open."""

    def show() -> None:
        from IPython.display import display

        del figure.__dict__["_ipython_display_"]
        plt.close(figure)
        display(figure)

    if "inline" in plt.get_backend():
        figure.__dict__["_ipython_display_"] = show
    return figure


def _over_time(plan: Plan, frame: pd.DataFrame, ylabel: str) -> tuple[Figure, Axes]:
    figure, axes = canvas(height=3.2, dpi=120)
    dated = isinstance(frame.index, pd.DatetimeIndex)
    axes.set(xlabel=_literal(plan.time or ("time" if dated else "row")), ylabel=ylabel)
    if dated:
        locator = matplotlib.dates.AutoDateLocator(minticks=3)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator))
    _find_fonts(figure)
    return figure, axes


def _find_fonts(figure: Figure) -> None:
    """Draw names in any script. If no font has a letter, the figure says so, and nothing warns."""
    for text in figure.findobj(Text):
        if (name := text.get_text()).isascii():
            continue
        families, lacking = fallback_fonts(name)
        text.set_fontfamily([*plt.rcParams["font.family"], *families])
        if lacking:
            text.set_text("".join("□" if letter in lacking else letter for letter in name))
            figure.supxlabel("□ stands for a letter that no installed font has.", size="small")


def _literal(name: str) -> str:
    """A user's text, which matplotlib must neither read as mathematics nor hide from a legend."""
    return (" " if name.startswith("_") else "") + name[:40].replace("$", r"\$")


def _thinned(rows: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    return rows.iloc[:: 1 + len(rows) // _MOST_POINTS]
