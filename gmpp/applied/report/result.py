"""What a job returns."""

import html
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gmpp.applied.plan import Plan
from .forecasts import Forecasts
from .summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class Result:
    """What `gmpp.forecast` and `gmpp.combine` return. Printing it shows the summary.

    Its `table` has the forecasts, its `summary` says how they were made and how they score, and
    `plot()` draws them. `failed` maps each series that has no forecasts to the reason.
    """

    plan: Plan
    series: list[Forecasts]
    failed: dict[str, str]
    keys: dict[str, list[object]]  # For each column of the id, its value in each series.
    time: str  # The name of the column or columns of times, if any.
    messages: list[str]  # On the table as a whole.
    categories: list[str]  # The features that are.

    @cached_property
    def table(self) -> pd.DataFrame:
        """The id if there is one, the time, the target, `forecast`, `lower` and `upper`.

        With one quantile there is only `forecast`, and with several a column such as `q0.9` for
        each. The rows are in time order, series by series. What is unknown is NaN.
        """
        first, *rest = self.series
        counts = [len(one.y) for one in self.series]
        names = [name for name in self.plan.outputs if name != "leader"]
        outputs = np.vstack([one.outputs[:, : len(names)] for one in self.series])
        columns = [
            *(pd.Index(values).repeat(counts) for values in self.keys.values()),
            first.labels.append([one.labels for one in rest]),
            np.concatenate([one.y for one in self.series]),
            *np.where(np.isfinite(outputs), outputs, np.nan).T,
        ]
        time = self.time or ("row" if first.axis.kind == "row" else "time")
        given = [*self.keys, time, self.plan.target]
        given = [f"{name} (input)" if name in names else name for name in given]
        return pd.DataFrame(dict(enumerate(columns))).set_axis([*given, *names], axis=1)

    @cached_property
    def summary(self) -> str:
        """What was done and assumed, and how the forecasts score beside simpler ones."""
        lines = summarise(self.plan, self.series, self.time, self.messages, self.categories)
        lines += [f"The series {name!r} failed: {cause}" for name, cause in self.failed.items()]
        return "\n".join(lines)

    def plot(self, id: object = None, *, last: int | None = None) -> "Figure":
        """Draw the outcomes, the forecasts and the future with its intervals.

        Args:
            id: Which of many series to draw. Default the first.
            last: The rows to show at the end. Default the future and some rows before it.

        Returns:
            A matplotlib figure.

        Raises:
            ValueError: If there is no such series, or it failed.
        """
        from . import charts  # It loads matplotlib.

        one = self.series[0] if id is None else self._find(id)
        frame = charts.frame_of(self.plan, one.axis.kind, one.arrays())
        rows = frame.iloc[-(last or charts.close_up(one.future)) :]
        return charts.shown_once(charts.forecasts(self.plan, rows, one.future, one.name))

    def _find(self, id: object) -> Forecasts:
        for one, *values in zip(self.series, *self.keys.values(), strict=True):
            if str(id) == one.name or tuple(values) == (id if isinstance(id, tuple) else (id,)):
                return one
        if cause := self.failed.get(str(id)):
            raise ValueError(f"the series {id!r} failed: {cause}")
        raise ValueError(f"there is no series {id!r}")

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        rows = self.table.tail(min(max(self.series[-1].future, 5), 24))
        return f"<pre>{html.escape(self.summary)}</pre>{rows.to_html(na_rep='')}"
