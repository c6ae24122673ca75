import io
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import sales
from numpy.testing import assert_allclose, assert_array_equal

import gmpp

DATA = sales()
GO = "forecast in.csv --target sales"


def test_forecasts_are_the_librarys_and_the_summary_scores_them(cli):
    outcome = cli(DATA, f"{GO} --features PRICE")
    table, run = outcome.table, gmpp.AutoGMPP().run(DATA[["price"]], DATA.sales)
    assert list(table) == ["date", "sales", "forecast", "lower", "upper"]
    assert_array_equal(table.iloc[3:, 2:].T, [run.predictions[3:], run.lower[3:], run.upper[3:]])
    for name, errors in (
        ("forecast", table.forecast - table.sales),
        ("last value", DATA.sales.diff()),
    ):
        printed = re.search(rf"  {name} +(\S+) +(\S+)", outcome.err).groups()
        assert_allclose(
            np.array(printed, float), [(errors**2).mean() ** 0.5, errors.abs().mean()], 1e-5
        )
    assert f"{table.sales.between(table.lower, table.upper)[3:].mean():.1%}" in outcome.err
    assert "did not beat" not in outcome.err


def test_one_column_works_on_lags_and_says_which(cli):
    outcome = cli(DATA[["sales"]], GO)
    assert "Lags: 1, 2, 3, 7, 12, 24." in outcome.err
    assert outcome.table.row.iloc[-1] == 161 and outcome.table.forecast[1:].notna().all()


@pytest.mark.parametrize(
    ("step", "following"),
    [
        ("D", "2024-06-11"),
        ("B", "2024-08-14"),
        ("MS", "2037-07-01"),
        ("ME", "2037-07-31"),
        ("BME", "2037-07-31"),
    ],
)
def test_lags_alone_go_past_the_end(cli, step, following):
    data = DATA.assign(date=pd.date_range("2024-01-01", periods=160, freq=step))
    table = cli(data, f"{GO} --lags 3,7 --horizon 3").table
    assert len(table) == 163 and table.date.iloc[-1] == following and table.upper[-3:].notna().all()


@pytest.mark.parametrize(
    "command", [GO, f"{GO} --lags 1,7", f"{GO} --model paper", "combine in.csv --target sales"]
)
@pytest.mark.parametrize(("horizon", "row"), [(1, 0), (1, 10), (1, 90), (4, 0), (4, 90)])
def test_no_forecast_uses_a_recent_or_later_outcome(cli, command, horizon, row):
    data = DATA.assign(other=1100.0)
    changed = data.assign(sales=data.sales + 90 * (data.index >= row))
    a, b = (cli(d, f"{command} --horizon {horizon}").table.iloc[:, 2:] for d in (data, changed))
    assert_array_equal(a[: row + horizon], b[: row + horizon])
    assert (a.forecast != b.forecast)[row + horizon :].any()


def test_blank_targets_get_forecasts_and_teach_nothing(cli):
    data = DATA.assign(sales=DATA.sales.mask(DATA.index >= 157))
    outcome, model = cli(data, f"{GO} --features price"), gmpp.AutoGMPP()
    model.run(data[["price"]][:157], data.sales[:157])
    assert outcome.table.forecast[157:].tolist() == [
        model.predict_one([p]) for p in data.price[157:]
    ]
    assert "157 used for learning, 3 skipped" in outcome.err


def test_a_missing_feature_takes_the_value_above(cli):
    holes, filled = DATA.astype({"price": object}), DATA.copy()
    holes.loc[50:53, "price"], filled.loc[50:53, "price"] = ["", "NA", "n/a", "-"], DATA.price[49]
    outcome = cli(holes, GO)
    assert outcome.out == cli(filled, GO).out and "Missing features: 4" in outcome.err


def test_newest_first(cli):
    outcome = cli(DATA[::-1], f"{GO} --time date")
    assert outcome.out == cli(DATA, GO).out and "newest first" in outcome.err


def test_standard_input_and_an_output_file(cli, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(DATA.to_csv(index=False, sep=";").encode("utf-16")))
    monkeypatch.setattr(sys, "stdin", stream)
    assert cli(None, "forecast - --target sales --out out.csv").out == ""
    assert Path("out.csv").read_text() == cli(DATA, GO).out


def test_combine_with_a_sleeper_admits_defeat(cli):
    data = DATA[["sales"]].assign(good=DATA.sales + 1, late=(DATA.sales + 50).mask(DATA.index < 80))
    outcome = cli(data, "combine in.csv --target sales")
    expected = gmpp.AutoMix().run(data[["good", "late"]], data.sales).predictions
    assert_array_equal(outcome.table.forecast, expected)
    assert (
        "mean of the experts" in outcome.err
        and "did not beat the best expert (good)" in outcome.err
    )


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (DATA.replace({DATA.price[3]: "ten"}), "", ["line 5", "'price'", "'ten'"]),
        (DATA, "--features price,Sales", ["also in --features"]),
        (DATA, "--features prise", ["'prise'", "did you mean 'price'"]),
        (DATA, "--lags 0", ["--lags", "whole number"]),
        (DATA, "--horizon x", ["--horizon"]),
        (DATA, "--out in.csv", ["would overwrite the input"]),
        (DATA, "--out nowhere/out.csv", ["folder does not exist"]),
        (DATA, "--bounds 0,1", ["--model paper"]),
        (DATA[:5], "--model paper", ["--bounds"]),
        (DATA, "--lags " + ",".join(map(str, range(1, 300))), ["limit of 200"]),
        (DATA.assign(sales=""), "", ["blank throughout"]),
        (pd.concat([DATA, DATA[-1:]]), "", ["line 162", "repeats", "--time none"]),
        (None, "", ["in.csv", "No such file"]),
    ],
)
def test_a_mistake_gets_one_line(cli, data, options, words):
    assert cli(data, f"{GO} {options}").refused(*words)


def test_help_has_examples_that_parse(cli):
    from gmpp.cli import _parser

    for command in "forecast", "combine", "reproduce":
        examples = re.findall(r"^  gmpp (.*)", cli(None, [command, "--help"]).out, re.MULTILINE)
        assert {_parser().parse_args(line.split()).command for line in examples} == {command}


@pytest.mark.parametrize("command", ["forecast", "combine"])
def test_users_text_stays_text_in_the_table_and_the_report(cli, command):
    target, expert = "=$a^$<script>alert(1)</script>", "_<script>$\\b$"
    data = pd.DataFrame({"@when": [f"=A{i}" for i in range(160)], target: DATA.sales, expert: 1100})
    options = ["--target", target, "--time", "@when", "--report", "report.html"]
    table = cli(data, [command, "in.csv", *options]).table
    assert list(table)[:2] == ["'@when", f"'{target}"] and table.iloc[0, 0] == "'=A0"
    page = Path("report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;alert(1)" in page
    assert page.count("data:image/png") == 4 and not re.search(r'(src|href)="(?!data:|#)', page)


def test_an_edited_report_notebook(cli):
    assert cli(DATA, f"{GO} --report mine.ipynb").status == 0
    edited = Path("mine.ipynb").read_text(encoding="utf-8").replace("## Errors", "## My errors")
    Path("mine.ipynb").write_text(edited, encoding="utf-8")
    assert cli(DATA[:99], f"{GO} --report r.html --template mine.ipynb").status == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert "My errors" in page and "Rows: 99 read" in page


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ("1/31/67 1/31/68 1/31/69 1/31/70", "no full year"),
        ("22:00 23:00 00:00 01:00", "no full year"),
        ("30.01 31.01 01.02 02.02", "no full year"),
        ("24/01/27 24/01/28 24/01/29 24/01/30", "--date-order ymd"),
    ],
)
def test_times_without_a_full_year_are_not_shuffled(cli, times, words):
    data = DATA[:4].assign(date=times.split())
    assert cli(data, f"{GO} --time date").refused(words)


def test_other_ways_to_tell_the_time(cli):
    dates, expected = pd.to_datetime(DATA.date), cli(DATA, GO).table.forecast
    for spelt in dates.dt.strftime("%a %d/%m/%Y"), dates.dt.strftime("%Y%m%d"), 45292 + DATA.index:
        assert_array_equal(cli(DATA.assign(date=spelt)[::-1], GO).table.forecast, expected)
    labels = dates.dt.strftime("%b %d")
    assert cli(DATA.assign(date=labels), f"{GO} --time date").table.date.equals(labels)
    years = DATA[["sales"]].assign(**{"Fiscal Year": 2024 - DATA.index})
    assert "newest first" in cli(years, GO).err
    assert cli(DATA[["sales"]].assign(year=2024 - DATA.index // 12), GO).refused("backwards")


def test_a_six_day_week(cli):
    days = pd.bdate_range("2024-01-01", periods=60, freq="C", weekmask="1111110")
    outcome = cli(DATA[["sales"]][:60].assign(date=days), GO)
    assert "Lags: 1, 2, 3, 6, 7." in outcome.err and outcome.table.date.iloc[-1] == "2024-03-11"
