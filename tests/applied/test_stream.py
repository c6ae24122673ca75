"""A reader's table becomes the stream that `gmpp forecast` would see."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gmpp
from gmpp.applied.pipeline.stream import read_stream
from gmpp.experiments.runner.reproduce import reproduce

ROWS = 72
PRICE, SALES = np.random.default_rng(0).normal(20, 3, (2, ROWS)).round(2)
DAYS = pd.date_range("2024-01-01", periods=ROWS)
HOURS = pd.date_range("2024-01-01", periods=ROWS, freq="h")
MONTHS = pd.date_range("2010-01-01", periods=ROWS, freq="MS")


@pytest.fixture
def saved(tmp_path):
    def save(**columns):
        path = tmp_path / "table.csv"
        pd.DataFrame({"price": PRICE, "sales": SALES} | columns)[::-1].to_csv(path, index=False)
        return path

    return save


@pytest.mark.parametrize(
    ("columns", "index"),
    [
        ({"year": range(1900, 1900 + ROWS)}, range(1900, 1900 + ROWS)),
        ({"date": DAYS.strftime("%Y%m%d")}, DAYS),
        ({"timestamp": 1704067200 + 3600 * np.arange(ROWS)}, HOURS),
        ({"year": MONTHS.year, "month": MONTHS.month}, MONTHS),
        ({"date": HOURS.date, "hour": HOURS.hour}, HOURS),
    ],
)
def test_a_newest_first_table_runs_forward_and_its_time_is_no_feature(saved, columns, index):
    X, y, calendar, notes = read_stream(saved(**columns), "sales")
    assert X.to_dict("list") == {"price": list(PRICE)} and list(y) == list(SALES)
    assert list(X.index) == list(y.index) == list(index) and calendar is None
    assert notes == ["The rows were newest first; sorted them into time order."]


def test_a_table_with_no_time_keeps_its_order_and_says_so(saved):
    _, y, _, notes = read_stream(saved(), "sales")
    assert list(y) == list(SALES[::-1]) and list(y.index) == list(range(1, ROWS + 1))
    assert "kept the order" in notes[0]


def test_blanks_stay_and_the_features_are_those_of_the_command(saved):
    gap = np.arange(ROWS) % 9 == 4
    blanks = {"price": np.where(gap, np.nan, PRICE), "sales": np.where(gap[::-1], np.nan, SALES)}
    others = {"promo": np.where(gap, "1", ""), "shop": "A", "lot": 7, "n": range(ROWS)}
    path = saved(date=DAYS, **blanks, **others)
    X, y, _, _ = read_stream(path, "sales")
    assert list(X) == gmpp.forecast(path, "sales").plan.features == ["price", "promo"]
    assert list(X["price"].isna()) == list(gap) and list(y.isna()) == list(gap[::-1])
    assert list(X["promo"]) == list(gap)


def test_a_calendar_is_no_feature_and_a_named_category_has_indicators(saved):
    path = saved(date=DAYS, open=[1, 1, 0] * 24, kind=["a", "b"] * 36)
    X, _, calendar, _ = read_stream(path, "sales", calendar="Open")
    assert list(X) == ["price"] and list(calendar) == ["1", "1", "0"] * 24
    assert list(read_stream(path, "sales", features=["kind"]).X["kind = b"]) == [0, 1] * 36
    assert read_stream(path, "sales", features=["none"]).X.shape == (ROWS, 0)
    with pytest.raises(ValueError, match="-p calendar"):
        read_stream(path, "sales", calendar="sales")


def test_an_unused_column_is_not_read(saved):
    path = saved(date=DAYS, due="01/02/2024", big="1,234", late=["tbc", *PRICE[1:]])
    assert list(read_stream(path, "sales", features=["price"]).X) == ["price"]


@pytest.mark.parametrize(
    "columns",
    [
        {"date": DAYS, "price": [-99, *PRICE[1:]]},
        {"date": DAYS, "sales": [f"1,{n:03}" for n in range(ROWS)], "price": range(ROWS)},
        {"date": DAYS, "sales": ["-", "-", 10] * (ROWS // 3)},
        {"date": DAYS, "price": ["–", *PRICE[1:]]},
        {"date": DAYS.repeat(2)[:ROWS]},
        {"date": [*DAYS[:-1], pd.Timestamp("2204-03-12")]},
    ],
)
def test_advice_can_be_followed(saved, columns):
    path = saved(**columns)
    try:
        said = " ".join(read_stream(path, "sales").notes)
    except ValueError as error:
        said = str(error)
    name, value = re.search(r"give -p (\w+) (\S+?)\.?(?: |$)", said).groups()
    assert "give" not in " ".join(read_stream(path, "sales", **{name: value}).notes)


def test_a_word_among_numbers_is_refused_until_it_is_named_as_missing(saved):
    path = saved(date=DAYS, price=["calm", *PRICE[1:]])
    with pytest.raises(ValueError, match="name it in -p missing"):
        read_stream(path, "sales", missing=[""])
    assert read_stream(path, "sales", missing=["calm"]).X["price"].isna().sum() == 1


@pytest.mark.parametrize("step", ["15min", "h"])
def test_times_rise_when_the_clocks_go_back(saved, step):
    times = pd.date_range("2024-10-26 20:00", periods=ROWS, freq=step, tz="Europe/Paris")
    assert list(read_stream(saved(time=times), "sales").y.index) == list(times)


def test_a_missing_file_or_target_is_named(saved):
    with pytest.raises(ValueError, match="-p data must be the path of a file"):
        read_stream(Path("nowhere.csv"), "sales")
    with pytest.raises(ValueError, match="-p target"):
        read_stream(saved(), "")


@pytest.mark.parametrize("chapter", ["11", "12"])
def test_a_chapter_can_be_told_that_dashes_are_zeros(saved, monkeypatch, tmp_path, chapter):
    """The chapter's own checks read the table. Only the run in a kernel is left out."""
    monkeypatch.setattr("gmpp.experiments.runner.reproduce.execute", lambda *_: None)
    path = saved(date=DAYS, sales=["-", "-", 10] * (ROWS // 3))
    settings = {"data": str(path), "target": "sales"}
    with pytest.raises(ValueError, match="give -p missing dash=0 if they are zeros"):
        reproduce([chapter], settings, tmp_path)
    reproduce([chapter], settings | {"missing": "dash=0"}, tmp_path)
    assert list(read_stream(path, "sales", missing=["dash=0"]).y) == [0, 0, 10] * (ROWS // 3)


def test_a_chapter_takes_several_marks_and_a_name_in_brackets(saved, cli, monkeypatch):
    monkeypatch.setattr("gmpp.experiments.runner.reproduce.execute", lambda *_: None)
    path = saved(date=DAYS, sales=["-", "-", 10] * (ROWS // 3), **{"cost (EUR)": PRICE})
    go = ["reproduce", "12", "-p", "data", str(path), "-p", "target", "sales"]
    go += ["-p", "features", "cost (EUR)"]
    advice = re.search("give (.*) if they are zeros", cli(None, [*go, "-p", "missing", "-99"]).err)
    assert cli(None, [*go, *shlex.split(advice[1])]).status == 0
