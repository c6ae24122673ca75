"""What `gmpp.find_regimes` returns: its tables, its words and its picture."""

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regimes:
    """A stream as segments and laws, found in hindsight.

    Attributes:
        segments: A row for each: its `start` and `end`, which are the index's labels of its first
            and last row; its `rows`; its `law`; and whether that law has `returned`.
        laws: A row for each, numbered from 0 as they appear. It has the `intercept` and a
            coefficient for each feature; their standard errors, as in `intercept_se`; the `noise`,
            which is the errors' standard deviation without the wild ones; their `autocorrelation`;
            and the law's `rows`. A coefficient that those rows cannot tell is NaN.
        labels: The law of each row.
        outcomes: The outcomes y.
        sharp: False if the data drift, so that the segments are only a rough summary.
        notes: The reasons for doubt, and the rows that were set aside.
    """

    segments: pd.DataFrame
    laws: pd.DataFrame
    labels: pd.Series
    outcomes: pd.Series
    sharp: bool
    notes: tuple[str, ...]

    def plot(self) -> "Figure":
        """Draw the outcomes over their dates, with a coloured band for each segment's law.

        Returns:
            The matplotlib figure. If the laws are not sharp, the bands are faint, and it says so.
        """
        from gmpp.base.style import COLOURS, canvas, legend

        figure, axes = canvas()
        times = _times(self.outcomes.index)
        axes.plot(times, self.outcomes.to_numpy(), color="0.15", lw=0.7)
        starts = np.cumsum([0, *self.segments["rows"]])
        edges = times[np.minimum(starts, len(times) - 1)]
        for i, (law, returned) in enumerate(self.segments[["law", "returned"]].to_numpy()):
            turn, colour = divmod(law, len(COLOURS))
            axes.axvspan(
                edges[i],
                edges[i + 1],
                facecolor=(COLOURS[colour], 0.35 if self.sharp else 0.15),
                edgecolor="white",
                hatch=("", "//", "\\\\", "..")[turn % 4],
                lw=0,
                label=None if returned else f"law {law}",
            )
        name = "outcome" if self.outcomes.name is None else self.outcomes.name
        axes.set_ylabel(str(name), parse_math=False)
        axes.set_xlabel(str(times.name or ""), parse_math=False)
        axes.margins(x=0)
        if isinstance(times, pd.DatetimeIndex):
            from matplotlib.dates import ConciseDateFormatter

            dates = ConciseDateFormatter(axes.xaxis.get_major_locator(), tz=times.tz)
            axes.xaxis.set_major_formatter(dates)
        if not self.sharp:
            axes.set_title("No sharp laws: the data seem to drift, and the bands are only rough")
        legend(figure, columns=7)
        return figure

    def _summary(self) -> list[str]:
        counts = f"{_count(len(self.laws), 'law')} in {_count(len(self.segments), 'segment')}"
        found = f"{counts}, found in hindsight over all {len(self.labels):,} rows."
        doubt = "No sharp laws: the data seem to drift, and what follows is only a rough summary."
        return [found, *self.notes] if self.sharp else [doubt, found, *self.notes]

    def _laws_to_read(self) -> pd.DataFrame:
        """A column for each law, with each coefficient beside its standard error."""
        lines = {}
        for name, values in self.laws.items():
            if f"{name}_se" in self.laws:
                lines[name] = list(map(_with_error, values, self.laws[f"{name}_se"]))
        lines["noise"] = [f"{value:.4g}" for value in self.laws["noise"]]
        lines["autocorrelation"] = [f"{value:z.2f}" for value in self.laws["autocorrelation"]]
        lines["rows"] = [f"{value:,}" for value in self.laws["rows"]]
        return pd.DataFrame(list(lines.values()), list(map(str, lines)), self.laws.index)

    def __repr__(self) -> str:
        tables = self.segments.to_string(max_rows=20), self._laws_to_read().to_string(max_cols=8)
        return "\n\n".join(["\n".join(self._summary()), *tables])

    def _repr_html_(self) -> str:
        words = "".join(f"<p>{escape(sentence)}</p>" for sentence in self._summary())
        return words + self.segments.to_html(max_rows=20) + self._laws_to_read().to_html(max_cols=8)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _with_error(value: float, error: float) -> str:
    return "unknown" if np.isnan(value) else f"{value:z.4g} ± {float(f'{error:.2g}'):g}"


def _times(index: pd.Index) -> pd.Index:
    """The index if it can be an axis, or else the rows' numbers."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type == "date":
        index = pd.to_datetime(index)
    if isinstance(index, pd.DatetimeIndex):
        return index
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return index.rename(index.name or "row")
    return pd.RangeIndex(len(index), name="row")
