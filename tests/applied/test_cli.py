import contextlib
import inspect
import io
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import sales
from numpy.testing import assert_allclose, assert_array_equal

import gmpp
from gmpp.cli import _parser, main

DATA = sales()
GO = "forecast in.csv --target sales"


def test_the_summary_scores_the_table(cli):
    outcome = cli(DATA, f"{GO} --features PRICE")
    table = outcome.table
    assert list(table) == ["date", "sales", "forecast", "lower", "upper"]
    for name, errors in (
        ("forecast", table.forecast - table.sales),
        ("last value", DATA.sales.diff()),
        ("last season", DATA.sales.diff(7).fillna(DATA.sales.diff())),
    ):
        printed = re.search(rf"  {name} +(\S+) +(\S+)", outcome.err).groups()
        assert_allclose(
            np.array(printed, float), [(errors**2).mean() ** 0.5, errors.abs().mean()], 1e-5
        )
    bounded = table.dropna()
    assert f"{bounded.sales.between(bounded.lower, bounded.upper).mean():.1%}" in outcome.err
    assert "did not beat" not in outcome.err


def test_one_column_is_enough(cli):
    outcome = cli(DATA[["sales"]], GO)
    assert "row by row" in outcome.err and "the common ones compete" in outcome.err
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
    "command",
    [
        GO,
        f"{GO} --features none",
        f"{GO} --lags 1,7",
        f"{GO} --model paper",
        f"{GO} --model paper --loss log",
        "combine in.csv --target sales",
        "combine in.csv --target sales --quantile 0.8 --debias",
    ],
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
    outcome = cli(data, f"{GO} --features price --state s.gmpp")
    assert_allclose(outcome.table.forecast[157:], DATA.sales[157:], atol=20)
    assert "157 used for learning, 3 skipped" in outcome.err and gmpp.load("s.gmpp").steps == 157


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
        (DATA, "--loss log", ["--model paper"]),
        (DATA, "--model paper --loss log --bounds 0,1", ["no --bounds"]),
        (DATA, "--model paper --level 0.8", ["--loss log"]),
        (DATA, "--level 1", ["--level", "below 1"]),
        (DATA, "--level nan", ["--level", "below 1"]),
        (DATA, "--season 7,12,24", ["--season", "one or two"]),
        (DATA, "--season 0", ["--season"]),
        (DATA, "--id sales", ["both --target and --id"]),
        (DATA, "--jobs 0", ["--jobs"]),
        (DATA.assign(note="a" + DATA.date.str[5:]), "--features note", ["160 different texts"]),
        (DATA[:5], "--model paper", ["--bounds"]),
        (DATA, "--lags " + ",".join(map(str, range(1, 300))), ["limit of 200"]),
        (DATA.assign(sales=""), "", ["blank throughout"]),
        (pd.concat([DATA, DATA[-1:]]), "", ["line 162", "repeats", "--time none"]),
        (None, "", ["in.csv", "No such file"]),
    ],
)
def test_a_mistake_gets_one_line(cli, data, options, words):
    assert cli(data, f"{GO} {options}").refused(*words)


def test_standard_output_without_a_buffer(cli):
    expected = cli(DATA, GO).out
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(GO.split()) == 0
    assert out.getvalue() == expected


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/stdout").exists(), reason="needs /dev/stdout")
def test_an_output_that_is_standard_output_is_appended(cli):
    expected = cli(DATA[["sales"]], GO).out
    Path("log").write_text("before\n")
    with open("log", "a") as log:
        arguments = [sys.executable, "-m", "gmpp", *GO.split(), "--out", "/dev/stdout"]
        subprocess.run(arguments, stdout=log, stderr=subprocess.DEVNULL, check=True)
    assert Path("log").read_text() == "before\n" + expected


def test_long_cells_keep_their_labels(cli):
    """Some releases of NumPy corrupt strings of over 15 bytes that are picked by two indices."""
    hours = pd.date_range("2024-01-01", periods=160, freq="h").astype(str)
    data = pd.DataFrame({"time": hours, "price": DATA.price / 7, "sales": DATA.sales / 3})
    assert cli(data[::-1], GO).table.time.tolist() == hours.tolist()


def test_marks_for_a_missing_value_are_kept_by_the_state(cli):
    blank = DATA.assign(sales=DATA.sales.mask(DATA.index % 50 == 9))
    marked, expected = blank.fillna(-99.99), cli(blank, GO).out
    assert cli(marked[:80], f"{GO} --missing -99.99 --state s.gmpp").status == 0
    assert cli(marked, f"{GO} --state s.gmpp").out == expected


@pytest.mark.parametrize("level", [None, 0.6])
def test_the_papers_model_under_log_loss(cli, level):
    options = f"--level {level}" if level else ""
    outcome = cli(DATA, f"{GO} --features price --model paper --loss log {options}")
    settings = {"window": 30, "intercept": True, "min_rows": 1, "max_experts": 256}
    model = gmpp.GMPP(loss="log", mixing="uniform", level=level or 0.9, **settings)
    run = model.run(DATA[["price"]], DATA.sales)
    assert_allclose(
        outcome.table.iloc[5:, 2:].T, [run.predictions[5:], run.lower[5:], run.upper[5:]]
    )
    assert f"Coverage of the {level or 0.9:.0%} intervals" in outcome.err


def test_the_papers_model_under_square_loss(cli):
    table = cli(DATA, f"{GO} --model paper --bounds 900,1300").table
    lags = [DATA.sales.shift(n).fillna(DATA.sales.shift()).bfill() for n in (1, 2, 3, 7, 8)]
    model = gmpp.GMPP((900, 1300), window=30, intercept=True, min_rows=1, max_experts=256)
    run = model.run(np.column_stack([DATA.price, *lags]), DATA.sales)
    assert_allclose(table.forecast[1:], run.predictions[1:])


@pytest.mark.parametrize("command", ["forecast", "combine"])
def test_the_options_are_the_functions_arguments(command):
    options = vars(_parser().parse_args([command, "in.csv", "--target", "y"]))
    assert {*options} - {"command"} == {*inspect.signature(getattr(gmpp, command)).parameters}


def test_help_has_examples_that_parse(cli):
    for command in "forecast", "combine", "reproduce":
        examples = re.findall(r"^  gmpp (.*)", cli(None, [command, "--help"]).out, re.MULTILINE)
        assert {_parser().parse_args(line.split()).command for line in examples} == {command}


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
    assert "Seasons: 6 and" in outcome.err and outcome.table.date.iloc[-1] == "2024-03-11"


def test_an_error_names_the_argument_in_python_and_the_flag_in_the_shell(cli):
    assert cli(DATA, f"{GO} --loss log").refused("--loss log is for --model paper")
    with pytest.raises(ValueError, match=r'^loss="log" is for model="paper"$'):
        gmpp.forecast(DATA, "sales", loss="log")
    with pytest.raises(ValueError, match=r"^horizon must be"):
        gmpp.forecast(DATA, "sales", horizon=0)


def test_features_may_be_one_string():
    data = DATA[:20].assign(a=1.0, **{"a, b": 2.0})
    assert "Experts: price, a." in gmpp.combine(data, "sales", features="price,a").summary
    assert "Experts: a, b." in gmpp.combine(data, "sales", features="a, b").summary


def test_a_name_that_is_wrapped_in_its_cell(cli):
    data = DATA[:20].rename(columns={"date": "the\nday", "price": "net\nprice"})
    outcome = cli(data, [*GO.split(), "--time", "the\nday", "--features", "net\nprice"])
    expected = cli(DATA[:20], f"{GO} --features price")
    assert_array_equal(outcome.table.forecast, expected.table.forecast)


def test_another_name_of_the_input_is_not_overwritten(cli):
    cli(DATA[:5], GO)
    Path("In.CSV").exists() or Path("In.CSV").hardlink_to("in.csv")
    assert cli(None, f"{GO} --out In.CSV").refused("would overwrite the input")


@pytest.mark.parametrize("text", ["{}", "[]", "a,b", '{"nbformat": 4, "cells": 1}'])
def test_a_template_that_is_no_notebook(cli, text):
    Path("t.ipynb").write_text(text)
    assert cli(DATA, f"{GO} --report r.html --template t.ipynb").refused("is not a notebook")


def test_running_out_of_memory_gets_one_line(cli, monkeypatch):
    monkeypatch.setattr(gmpp.AutoSeries, "run", lambda *_, **__: np.empty(2**58))
    assert cli(DATA, f"{GO} --features none").refused("out of memory")


def test_a_run_that_forecasts_nothing_fails(cli):
    assert cli(DATA[:1], f"{GO} --features price --out o.csv").refused("no row could be forecast")
    assert not Path("o.csv").exists()
    with pytest.raises(ValueError, match="no row could be forecast"):
        gmpp.forecast(DATA[:4].assign(id=list("abcd")), "sales", id="id", features="price")


@pytest.mark.parametrize("option", ["--horizon 0", "--horizon 100001", "--lags 1,0"])
def test_steps_out_of_range_are_a_wrong_option(cli, option):
    outcome = cli(DATA, f"{GO} {option}")
    assert outcome.status == 2 and outcome.refused(option.split()[0], "whole number")
