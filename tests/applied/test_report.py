"""Results in Python, their plots, and the report."""

import json
import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cases import sales
from matplotlib.dates import date2num
from numpy.testing import assert_allclose

import gmpp
from gmpp.applied.options import spelt_as_flags
from gmpp.applied.pipeline.findings import Findings
from gmpp.applied.report.notebook import save_result

DATA = sales()
GO = "forecast in.csv --target sales"
SAVED = Path(__file__).parents[1] / "saved"


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    plt.close("all")


def findings(cli, data, options):
    """What the report would be drawn from, without starting Jupyter."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "gmpp.applied.report.notebook.write_report",
            lambda result, path, _: save_result(result, path),
        )
        assert cli(data, f"{options} --report found").status == 0
    return Findings("found")


@pytest.mark.parametrize("command", ["forecast", "combine"])
def test_a_function_does_what_its_command_does(cli, command):
    data, outcome = DATA.copy(), cli(DATA, f"{command} in.csv --target sales --horizon 2")
    assert "--" not in getattr(gmpp, command)(data, "sales", horizon=2).summary
    with spelt_as_flags():  # The two differ only in how they name an option.
        result = getattr(gmpp, command)(data, "sales", horizon=2)
        assert result.summary + "\n" == outcome.err and repr(result) == result.summary
    pd.testing.assert_frame_equal(result.table, outcome.table)
    assert data.equals(DATA) and "<table" in result._repr_html_()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"horizon": 0}, ValueError, "from 1 to"),
        ({"horizon": 1.5}, TypeError, "whole numbers"),
        ({"lags": "1,7"}, TypeError, "whole numbers"),
        ({"season": "weekly"}, TypeError, "numbers"),
        ({"model": "Paper"}, ValueError, "'auto' or 'paper'"),
        ({"quantile": 0.5}, TypeError, "quantile"),
    ],
)
def test_a_wrong_argument(options, error, words):
    with pytest.raises(error, match=words):
        gmpp.forecast(DATA, "sales", **options)


def test_the_plot_marks_the_future_and_draws_its_fan():
    result = gmpp.forecast(DATA, "sales", features=[], horizon=14)
    axes, future = result.plot().axes[0], result.table[160:]
    line = next(line for line in axes.lines if line.get_label() == "future")
    assert_allclose(line.get_ydata(), future.forecast)
    fan = axes.collections[-1].get_paths()[0].vertices
    assert {*fan[:, 1]} == {*future.lower, *future.upper}
    assert axes.patches[0].get_x() == date2num(pd.Timestamp(DATA.date.iloc[-1]))


def test_the_errors_by_lead_are_those_of_each_horizon(cli):
    data = DATA[["date"]].assign(sales=1000 + DATA.price.sub(10).cumsum().round(2))
    table = findings(cli, data, f"{GO} --horizon 12").by_lead
    assert table.index[0] == 1 and table.index[-1] == 12
    for lead in 1, 12:
        rows = cli(data, f"{GO} --horizon {lead}").table[80:160]
        assert table.forecast[lead] == pytest.approx((rows.forecast - rows.sales).abs().mean())
        assert table.baseline[lead] == pytest.approx(data.sales.diff(lead)[80:].abs().mean())


def test_of_many_series_the_worst_are_shown(cli):
    """The last value is hard to beat on a random walk, and easy on noise."""
    walk = 1000 + np.random.default_rng(0).normal(size=160).cumsum()
    parts = [DATA.assign(store=k, sales=walk if k == 3 else DATA.sales + k) for k in range(6)]
    found = findings(cli, pd.concat(parts), f"{GO} --id store --features none --horizon 2")
    assert len(found.ratios) == 6 and len(found.frames) == 4 and next(iter(found.frames)) == "3"
    assert len(found.series()) == 5 and found.by_lead.baseline[1] == 1


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (DATA[:1], GO),
        (DATA.assign(sales=5), f"{GO} --features none --horizon 3"),
        (DATA.assign(store=DATA.index % 2), f"{GO} --id store"),
        (
            DATA.assign(p10=1000, p90=1200).drop(columns="price"),
            "combine in.csv --target sales --quantile 0.1,0.9",
        ),
        (None, None),
    ],
    ids=["one row", "constant", "many series", "quantiles", "results of version 1"],
)
def test_the_report_and_the_notebook_of_version_1_draw_any_result(cli, data, options):
    if options:
        findings(cli, data, options)
    results = "found" if options else str(SAVED / "v1-report.results")
    for notebook in SAVED / "v1-report.ipynb", SAVED.parents[1] / "notebooks" / "report.ipynb":
        cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
        names = {"results": results, "recent": 120}
        for cell in cells[1:]:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), names)
        assert len(plt.get_fignums()) >= 2
        assert {"forecast", "lower", "upper", "leader", "outcome"} < {*names["findings"].frame}
        plt.close("all")


def test_a_report_saved_by_version_2_runs_again(monkeypatch):
    monkeypatch.chdir(SAVED)
    names = {}
    for cell in json.loads(Path("v2-report.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    frame = names["findings"].frame
    assert list(frame.outcome[:160]) == list(sales().sales) and len(frame) == 167
    assert len(plt.get_fignums()) >= 2
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize(("command", "figures"), [("forecast", 5), ("combine", 4)])
def test_users_text_stays_text_in_the_table_and_the_report(cli, command, figures):
    target, expert = "=$a^$<script>alert(1)</script>", "_<script>$\\b$"
    times = [f"=A{i}" for i in range(160)]
    data = pd.DataFrame({"@when": times, target: DATA.sales, expert: 1090 + DATA.price})
    options = ["--target", target, "--time", "@when", "--report", "report.html"]
    table = cli(data, [command, "in.csv", *options]).table
    assert list(table)[:2] == ["'@when", f"'{target}"] and table.iloc[0, 0] == "'=A0"
    page = Path("report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;alert(1)" in page
    assert page.count("data:image/png") == figures
    assert not re.search(r'(src|href)="(?!data:|#)', page)


@pytest.mark.slow
def test_an_edited_report_notebook(cli):
    assert cli(DATA, f"{GO} --report mine.ipynb").status == 0
    edited = Path("mine.ipynb").read_text(encoding="utf-8").replace("## Errors", "## My errors")
    Path("mine.ipynb").write_text(edited, encoding="utf-8")
    assert cli(DATA[:99], f"{GO} --report r.html --template mine.ipynb").status == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert "My errors" in page and "Rows: 99 read" in page


def test_the_shade_covers_the_future():
    days = pd.date_range("2024-01-01", periods=30)
    figure = gmpp.forecast(pd.DataFrame({"y": np.arange(30.0)}, days), "y", horizon=5).plot()
    [shade] = figure.axes[0].patches
    assert shade.get_x() == date2num(days[-1]) and 5 <= shade.get_width() < 8


@pytest.mark.parametrize(("name", "is_drawn"), [("\U0001d49c", True), ("\U00018b00", False)])
def test_a_letter_gets_a_font_or_the_figure_says_why_not(name, is_drawn):
    """matplotlib ships a font for the first, though not as its usual one. The other is Khitan."""
    figure = gmpp.forecast(pd.DataFrame({name: [1, 2, 3]}), name).plot()
    with warnings.catch_warnings(action="error"):
        figure.canvas.draw()
    assert figure.axes[0].get_ylabel() == (name if is_drawn else "□")
    assert ("no installed font" in figure.get_supxlabel()) != is_drawn
