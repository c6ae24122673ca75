"""What the report notebook shows of a job's result.

Users keep edited copies of that notebook, and the files that they read, so all here is supported.
"""

import html
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from IPython.display import HTML
from matplotlib.figure import Figure

from gmpp.applied.plan import Plan
from gmpp.applied.report import charts
from gmpp.base.saved_format import Arrays, Header, read_archive


class Findings:
    """A job's result. `frame` has a row for each time. Given no path, it makes an example.

    Of many series, `frames` has the worst few by name, and `frame` is the worst of all.
    """

    def __init__(self, path: str = "") -> None:
        header, arrays = read_archive(path) if path else _example()
        self.plan, self.summary, kind = Plan(**header["plan"]), header["summary"], header["clock"]
        self.frames, self._futures = {}, {}
        for k, series in enumerate(header.get("series", [{"name": "", "future": 0}])):
            names = "times", "y", "said", "baseline", "season"
            own = {name: arrays[key] for name in names if (key := f"{name}{k or ''}") in arrays}
            self.frames[series["name"]] = charts.frame_of(self.plan, kind, own)
            self._futures[series["name"]] = series["future"]
        self._name, self.frame = next(iter(self.frames.items()))
        self.ratios = pd.Series(arrays.get("ratios", ()), dtype=float)
        by_lead = arrays.get("by_lead", np.empty((0, 3)))
        self.by_lead = pd.DataFrame(by_lead[:, 1:], by_lead[:, 0], ["forecast", "baseline"])
        self.weights = pd.DataFrame()
        if len(samples := arrays["weights"]):
            times, experts = charts.index_of(kind, samples[:, 0]), header.get("experts")
            self.weights = pd.DataFrame(samples[:, 1:], times, experts or self.plan.features)

    def heading(self) -> HTML:
        title, summary = html.escape(self.plan.target), html.escape(self.summary)
        return HTML(f"<h1>Forecasts of {title}</h1><pre>{summary}</pre>")

    def forecasts(self, last: int = 0) -> Figure:
        """Forecasts against outcomes, on every row or on the last few."""
        return self._forecasts(self._name, last)

    def _forecasts(self, name: str, last: int) -> Figure:
        future = self._futures[name]
        rows = self.frames[name].iloc[-charts.close_up(future, last) if last else 0 :]
        return charts.forecasts(self.plan, rows, future, name)

    def about_series(self) -> HTML:
        if not self.plan.id:
            return _section(
                "Forecasts against outcomes",
                "Each forecast was made before its outcome was seen. The future is shaded, and its "
                "band is the interval at each lead.",
            )
        return _section(
            f"All {len(self.ratios):,} series, and the worst",
            "Each series' error on the later half of its rows is set against that of its best "
            "baseline: below 1, the model won. The worst follow, with any future shaded.",
        )

    def series(self, last: int = 120) -> list[Figure]:
        """One series whole and in close-up, or an overview of many and the worst in close-up."""
        if self.plan.id:
            return [charts.overview(self.ratios), *(self._forecasts(n, last) for n in self.frames)]
        close_up = [self.forecasts(last)] if len(self.frame) > 1.25 * last else []
        return [self.forecasts(), *close_up]

    def about_leads(self) -> HTML:
        if self.by_lead.empty:
            return HTML("")
        sample = "a sample of the series" if self.plan.id else "the series"
        return _section(
            "Errors by lead",
            f"The recent rows of {sample} were forecast afresh at each of these leads, and scored "
            "on their later half.",
        )

    def leads(self) -> Figure | None:
        """The mean absolute error at some leads, beside the last value's."""
        return None if self.by_lead.empty else charts.errors_by_lead(self.plan, self.by_lead)

    def errors(self) -> Figure:
        """The error in a moving window, beside the baselines'."""
        figure = charts.errors(self.plan, self.frame)
        charts.entitle(figure, self._name)
        return figure

    def about_beliefs(self) -> HTML:
        if len(self.weights):
            return _section("Weights", "Each expert's part in the forecast, over time.")
        if self.plan.id or not (self.frame.leader > 0).any():
            return HTML("")
        return _section(
            "Regimes",
            "The model keeps local fits from the past. This shows when the one that it trusts most "
            "was made. Rising points are new behaviour being learned. A drop to an earlier level "
            "is old behaviour that has returned.",
        )

    def beliefs(self) -> Figure | None:
        """The experts' weights, or when the leading expert was born."""
        if len(self.weights):
            return charts.weights(self.plan, self.weights)
        return charts.leaders(self.plan, self.frame) if self.about_beliefs().data else None


def _section(title: str, text: str) -> HTML:
    return HTML(f"<h2>{title}</h2><p>{text}</p>")


def _example() -> tuple[Header, Arrays]:
    """Daily sales with a weekly peak, whose answer to price changes, and later changes back."""
    from gmpp.applied.report.notebook import save_result
    from . import api  # A real report needs neither, and they load slowly.

    rng, days = np.random.default_rng(0), pd.date_range("2024", periods=600, name="date")
    price = rng.uniform(8, 12, 600)
    sales = 100 + np.repeat([-9, 3, -9], 200) * (price - 10) + 8 * (days.day_of_week == 5)
    sales = np.append(sales[:586] + rng.normal(size=586), np.full(14, np.nan))
    result = api.forecast(pd.DataFrame({"price": price, "sales": sales}, days), "sales")
    with tempfile.TemporaryDirectory() as folder:
        save_result(result, Path(folder, "example"))
        return read_archive(Path(folder, "example"))
