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
    assert (future.upper - future.lower).drop(3).max() < 60
    time = result.table.time.iloc[-4].date() if step else f"row {rows - 3}"
    assert f"'orders' is {far:,} at {time}, but has only been from " in result.summary


def test_only_a_value_that_is_untried_is_named():
    promo, orders = np.arange(100) >= 97, 200 + 20 * noise(100, 1)
    frame = planned(2 * orders, 7, orders=orders, promo=promo * 1.0)
    summary = gmpp.forecast(frame, "y", horizon=7).summary
    assert "'promo' is 1 at 2020-04-07, but has always been 0" in summary
    assert "2 later row(s)" in summary and "'orders' is" not in summary
