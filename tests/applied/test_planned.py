"""Forecasts follow what is planned, and the summary says where they cannot be trusted."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gmpp

WEEK = np.array([150, 158, 155, 161, 170, 195, 130.0])


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=rows)


def planned(truth, future, step="D", deviation=1, **features):
    """Noisy outcomes, blank on the `future` last rows. With no `step`, the table has no times."""
    y = truth + deviation * noise(len(truth))
    y[len(y) - future :] = np.nan
    times = pd.date_range("2020", periods=len(y), freq=step) if step else None
    return pd.DataFrame({**features, "y": y}, times)


def hourly(days, holidays):
    hours = np.arange(24 * days)
    return 120 + 30 * np.cos(hours * np.pi / 12), np.isin(hours // 24, holidays) * 1.0


def assert_follows(rows, truth, error, width):
    assert_allclose(rows.forecast, truth, atol=error)
    assert ((rows.lower < truth) & (truth < rows.upper)).all()
    assert (rows.upper - rows.lower).max() < width


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shift", "factor", "step", "hours_left"),
    [
        (-70, 1, "h", 24),
        (300, 1, "h", 24),
        (0, 0.4, "h", 24),
        (-70, 1, None, 24),
        (-70, 1, "h", 18),
    ],
)
def test_a_holiday_after_a_long_spell_is_followed_at_every_hour(shift, factor, step, hours_left):
    usual, closed = hourly(80, [3, 8, 14, 20, 79])
    truth = np.where(closed, factor * usual + shift, usual)
    table = gmpp.forecast(planned(truth, hours_left, step, closed=closed), "y", horizon=24).table
    assert_follows(table[-hours_left:], truth[-hours_left:], error=2, width=8 if step else 30)


@pytest.mark.parametrize("horizon", [1, 24])
def test_the_backtest_follows_such_a_holiday_too(horizon):
    usual, closed = hourly(80, [3, 8, 14, 20, 78, 79])
    truth = usual - 70 * closed
    table = gmpp.forecast(planned(truth, 0, "h", closed=closed), "y", horizon=horizon).table
    assert_allclose(table.forecast[78 * 24 : 80 * 24], truth[-48:], atol=2)


def test_a_holiday_of_years_ago_is_followed_beside_another_feature():
    days, price = np.arange(1500), noise(1500, 1)
    closed = np.isin(days, [30, 100, 200, 300, 1497]) * 1.0
    truth = WEEK[days % 7] - 90 * closed - 5 * price
    table = gmpp.forecast(planned(truth, 7, closed=closed, price=price), "y", horizon=7).table
    assert_allclose(table.forecast[-7:], truth[-7:], atol=2)


def test_a_frequent_promotion_whose_effect_grows_is_still_tracked():
    days = np.arange(900)
    promo = (np.random.default_rng(1).random(900) < 0.1) * 1.0
    truth = WEEK[days % 7] + promo * (20 + days / 10)
    table = gmpp.forecast(planned(truth, 0, promo=promo), "y").table
    assert np.abs(table.forecast - truth)[(promo == 1) & (days > 450)].mean() < 6


@pytest.mark.parametrize(
    ("rows", "far", "step", "weekly"),
    [
        (127, 600, "D", 0),
        (47, 5000, "D", 0),
        (300, 20, "D", 0),
        (300, 600, None, 0),
        (300, 600, "D", 1),
    ],
)
def test_a_feature_far_outside_its_range_is_followed_and_named(rows, far, step, weekly):
    orders = 200 + 20 * noise(rows, 1)
    orders[-4] = far
    truth = 2 * orders * (WEEK[np.arange(rows) % 7] / 150) ** (2 * weekly)
    result = gmpp.forecast(planned(truth, 7, step, 4, orders=orders), "y", horizon=7)
    future = result.table[-7:].reset_index()
    assert future.forecast[3] == pytest.approx(truth[-4], rel=0.05, abs=10)
    assert future.lower[3] < 1.1 * truth[:-7].max() and future.upper[3] > 0.9 * truth[:-7].min()
    assert future.upper[3] - future.forecast[3] < 1.2 * abs(truth[-4] - truth[:-7].mean())
    assert (future.upper - future.lower).drop(3).max() < 60
    time = result.table.time.iloc[-4].date() if step else f"row {rows - 3}"
    assert f"'orders' is {far:,} at {time}, but has only been from " in result.summary


def test_a_far_value_is_followed_if_it_is_planned_and_not_if_it_is_a_fault():
    orders = 200 + 20 * noise(800, 1)
    orders[[60, 425, 790]] = 600
    future = gmpp.forecast(planned(2 * orders, 14, orders=orders), "y").table
    assert future.forecast[790] == pytest.approx(1200, rel=0.02)

    recorded = np.where(np.arange(400) == 390, 99_999, orders[:400])
    past = gmpp.forecast(planned(2 * orders[:400], 0, orders=recorded), "y").table
    assert past.forecast[390] < 20_000  # The law would give 200,000.


def test_only_a_value_that_is_untried_is_named():
    promo, orders = np.arange(100) >= 97, 200 + 20 * noise(100, 1)
    frame = planned(2 * orders, 7, orders=orders, promo=promo * 1.0)
    summary = gmpp.forecast(frame, "y", horizon=7).summary
    assert "'promo' is 1 at 2020-04-07, but has always been 0" in summary
    assert "2 later row(s)" in summary and "'orders' is" not in summary


def scores(summary, name):
    return [line.split()[-3:] for line in summary.splitlines() if line.startswith(f"  {name}  ")]


@pytest.mark.parametrize("options", [{}, {"model": "paper", "loss": "log"}])
def test_the_scores_are_of_the_model_that_made_the_future(tmp_path, options):
    x = 400 + 8 * noise(400, 1).cumsum()
    frame, options = planned(x + 15, 0, x=x), {"horizon": 3, **options}
    result = gmpp.forecast(frame, "y", **options)
    plain = gmpp.forecast(frame[["y"]], "y", **options).summary
    assert scores(result.summary, "forecast") == scores(plain, "forecast") != []
    assert result.summary.split("Coverage")[1] == plain.split("Coverage")[1]
    [[rmse, *_]] = scores(result.summary, "with the features")
    errors = result.table.forecast - result.table.y
    assert float(rmse) == pytest.approx(np.sqrt((errors**2).mean()), rel=1e-5)

    for rows in frame[:390], frame[390:395], frame:
        resumed = gmpp.forecast(rows, "y", state=tmp_path / "job", **options).summary
        plain = gmpp.forecast(rows[["y"]], "y", state=tmp_path / "plain", **options).summary
        assert scores(resumed, "forecast") == scores(plain, "forecast")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "rows", "rule", "size", "words"),
    [
        ("D", 761, "day == 1", 900, ["On day 1 of the month, the outcome was above"]),
        ("D", 240, "day == 15", -40, ["On day 15 of the month, the outcome was below"]),
        ("D", 500, "day == 15 or last", 50, ["On day 15 ", "On the last day "]),
        ("B", 400, "first_row", 50, ["On the first weekday "]),
        ("6h", 1200, "day == 25", 50, ["On day 25 "]),
    ],
)
def test_a_day_of_the_month_gets_advice_that_works(step, rows, rule, size, words):
    times = pd.date_range("2020", periods=rows, freq=step)
    first_row = np.diff(times.month, prepend=0) != 0
    days = pd.DataFrame({"day": times.day, "last": times.is_month_end, "first_row": first_row})
    flag = days.eval(rule).to_numpy(float)
    truth = 100 + size * flag
    future = rows - np.flatnonzero(flag)[-1] + 4
    frame = planned(truth, future, step, 3, flag=flag)
    summary = gmpp.forecast(frame[["y"]], "y", horizon=future).summary
    assert all(word in summary for word in words) and summary.count("of the month") == len(words)
    advised = gmpp.forecast(frame, "y", horizon=future)
    assert_allclose(advised.table.forecast[-future:], truth[-future:], atol=6)
    assert "of the month" not in advised.summary


@pytest.mark.parametrize("seed", range(5))
def test_spikes_on_any_day_get_no_such_advice(seed):
    spikes = np.random.default_rng(seed).random(730) < 0.05
    assert "of the month" not in gmpp.forecast(planned(100 + 900.0 * spikes, 0), "y").summary


@pytest.mark.parametrize("options", [{}, {"lags": 1}])
@pytest.mark.parametrize(
    ("rows", "old", "new", "deviation"),
    [(40, 3, 25, 0), (15, 25, 3, 0), (200, 3, 25, 0.1), (60, -5, -900, 1), (40, 500, 0, 2)],
)
def test_after_an_odd_last_row_the_intervals_allow_for_both(options, rows, old, new, deviation):
    y = pd.Series([*(old + deviation * noise(rows)), new], name="y")
    future = gmpp.forecast(y, "y", horizon=3, **options).table[-3:]
    assert (future.lower <= min(old, new) + 1e-9).all() and (
        future.upper >= max(old, new) - 1e-9
    ).all()
    assert (future.upper - future.lower).max() < 1.5 * abs(new - old)
    assert (future.lower >= 0).all() or new < 0


def test_a_new_level_is_in_doubt_until_it_has_lasted():
    def interval(rows):
        table = gmpp.forecast(pd.Series([3] * 40 + [25] * rows, name="y"), "y").table
        return table.lower.iloc[-1], table.upper.iloc[-1]

    assert interval(2) == pytest.approx((3, 25), abs=0.1)
    assert interval(40)[0] > 20
