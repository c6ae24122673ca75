"""What `gmpp forecast` says of the future, and of awkward series."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gmpp

GO = "forecast in.csv --target y"
WEEK = np.array([50, 58, 55, 61, 70, 95, 30])
EACH_MODEL = pytest.mark.parametrize("options", ["", "--lags 1,2,3"])


def daily(y, **columns):
    dates = pd.date_range("2024-01-01", periods=len(y)).strftime("%Y-%m-%d")
    return pd.DataFrame({"date": dates, **columns, "y": y})


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=rows)


def rmse(table):
    return np.sqrt(np.mean((table.forecast - table.y) ** 2))


def test_a_plain_series_gets_autoseries_forecasts():
    months = pd.date_range("2015-01-01", periods=72, freq="MS")
    y = pd.Series(100 + np.arange(72) + 20 * np.sin(np.arange(72) * np.pi / 6) + noise(72), months)
    table = gmpp.forecast(y, "y", horizon=12, level=80).table
    model = gmpp.AutoSeries(season=12)
    run = model.run(y, horizon=12, level=0.8)
    assert table.forecast[:12].isna().all()
    assert_array_equal(table.forecast[12:72], run.predictions[12:])
    assert_array_equal(
        table.iloc[72:, 2:].T, [model.forecast(12), *model.forecast_interval(12, 0.8)]
    )
    assert table.time[72:].tolist() == pd.date_range("2021", periods=12, freq="MS").tolist()


@pytest.mark.parametrize("options", [{"features": []}, {"lags": [7]}, {"features": "x"}, {}])
def test_future_row_h_is_forecast_h_steps_ahead(options):
    """That is what the row is told once it has an outcome and the horizon is h."""
    x = noise(210, 1)
    data = daily(500 + WEEK[np.arange(210) % 7] + 3 * x + np.cumsum(noise(210)), x=x)
    future = gmpp.forecast(data.assign(y=data.y[:200]), "y", horizon=10, **options).table
    for h in 1, 4, 10:
        later = gmpp.forecast(data, "y", horizon=h, **options).table
        assert future.forecast[199 + h] == pytest.approx(later.forecast[199 + h], rel=1e-12)


@pytest.mark.parametrize("options", [{"features": [], "horizon": 16}, {"features": "x"}])
def test_intervals_widen_as_a_random_walks_errors_do(options):
    data = daily(np.append(500 + np.cumsum(noise(600)), [np.nan] * 16), x=noise(616, 1))
    future = gmpp.forecast(data, "y", **options).table[600:]
    widths = (future.upper - future.lower).to_numpy()
    assert_allclose(widths[[0, 3, 15]], 2 * 1.645 * np.sqrt([1, 4, 16]), rtol=0.4)


def test_intervals_stay_narrow_where_features_explain_the_wandering():
    x = np.cumsum(noise(616, 1))
    data = daily(np.append(500 + 5 * x[:600] + noise(600), [np.nan] * 16), x=x)
    future = gmpp.forecast(data, "y").table[600:]
    assert (future.upper - future.lower).max() < 6
    assert_allclose(future.forecast, 500 + 5 * x[600:], atol=2)


@EACH_MODEL
@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
def test_the_level_is_the_coverage(cli, options, level):
    table = cli(daily(100 + noise(800)), f"{GO} --level {level} {options}").table[50:800]
    assert table.y.between(table.lower, table.upper).mean() == pytest.approx(level, abs=0.05)


@pytest.mark.parametrize("season", [7, 12, 24])
def test_one_run_uses_features_and_seasons(season):
    """Either alone would leave an error of 5 or more; the noise is 1."""
    x, shape = noise(40 * season, 1), 10 * noise(season, 2)
    y = 200 + 5 * x + np.tile(shape, 40) + noise(40 * season)
    table = gmpp.forecast(pd.DataFrame({"x": x, "y": y}), "y", features="x", season=season).table
    assert rmse(table[20 * season :]) < 1.6


def test_the_season_can_be_given(cli):
    data = daily(100 + np.tile([0, 30, -20, 10, 5], 40) + noise(200))
    assert rmse(cli(data, f"{GO} --season 5").table[50:]) < 1.5
    assert rmse(cli(data, f"{GO} --season none").table[50:]) > 10


@EACH_MODEL
def test_three_rows_give_a_forecast_near_them(cli, options):
    data = "date,y\n2024-01-01,110\n2024-02-01,108\n2024-03-01,43\n"
    last = cli(data, f"{GO} --allow-negative {options}").table.iloc[-1]
    assert 20 < last.forecast < 120 and last.upper - last.lower >= 60


@EACH_MODEL
def test_an_interval_reflects_the_miss_at_a_launch(cli, options):
    table = cli(daily([0] * 57 + [40, 55, 60]), f"{GO} {options}").table
    assert ((table.upper - table.lower)[58:60] > 10).all()


@EACH_MODEL
@pytest.mark.parametrize("horizon", [1, 7])
def test_one_spike_leaves_intervals_on_the_scale_of_the_errors(cli, options, horizon):
    y = 100 + noise(200) + 100 * (np.arange(200) == 80)
    table = cli(daily(y), f"{GO} --horizon {horizon} {options}").table
    widths = (table.upper - table.lower)[40:]
    assert widths.max() < 1.5 * np.ptp(y) and widths.median() < 10


@EACH_MODEL
@pytest.mark.parametrize("kind", ["closed at weekends", "intermittent"])
def test_nothing_is_negative_until_an_outcome_is(cli, options, kind):
    y = np.where(np.arange(200) % 7 < 5, 60 + 5 * noise(200), 0)
    y = np.where(noise(200) > 1, 5.0, 0) if kind == "intermittent" else y
    command = f"{GO} --horizon 2 {options}"
    assert cli(daily(y), command).table.iloc[:, 2:].min().min() == 0
    assert cli(daily(y), f"{command} --allow-negative").table.lower.min() < 0
    y[100] = -1
    lower = cli(daily(y), command).table.lower
    assert lower[:102].min() == 0 and lower[102:].min() < 0


@pytest.mark.parametrize("options", ["", "--lags 1,7"])
def test_absent_dates_do_not_shift_the_season(cli, options):
    data = daily(WEEK[np.arange(200) % 7] + noise(200))
    gone = np.random.default_rng(1).choice(np.arange(5, 195), 12, replace=False)
    blank = cli(data.assign(y=data.y.drop(gone)), f"{GO} {options}").table.drop(gone)
    absent = cli(data.drop(gone), f"{GO} {options}").table
    assert absent.date.tolist() == blank.date.tolist()
    assert_allclose(absent.forecast, blank.forecast, rtol=1e-9)
    assert rmse(absent[50:]) < 2


@pytest.mark.parametrize("options", [{}, {"lags": 1}])
def test_an_hour_that_comes_twice_shifts_nothing(tmp_path, options):
    hours = pd.date_range("2024-10-17", "2024-10-29", freq="h", tz="Europe/Berlin")
    y = pd.Series(50 + 40 * (hours.hour == 8) + noise(len(hours)) / 10, hours, name="y")
    whole = gmpp.forecast(y, "y", **options).table
    assert rmse(whole[-45:]) < 2
    twice = int(np.flatnonzero(hours.tz_localize(None).duplicated())[0])
    for part in y[:twice], y[twice : twice + 1], y[twice + 1 :]:
        fed = gmpp.forecast(part, "y", state=tmp_path / "s.gmpp", **options).table.dropna()
        assert_array_equal(fed.forecast, whole.set_index("time").forecast[fed.time])


def test_a_feature_that_gives_the_target_away_is_named(cli):
    y, volume = 100 + np.cumsum(noise(120)), 1000 + 200 * noise(120, 1)
    said = cli(daily(y.round(2), adjusted=(0.98 * y).round(2), volume=volume), GO).err
    assert re.search(r"Warning: 'adjusted' .* may not be known before", said)
    assert "'part', 'rest'" in cli(daily(y, part=volume / 200, rest=y - volume / 200), GO).err
    assert "Warning" not in cli(daily(y, yesterday=np.roll(y, 1), volume=volume), GO).err


def test_the_last_season_is_a_rival(cli):
    exact = daily(np.tile(WEEK, 20))
    for data in exact, exact[["y"]]:
        assert re.search(r"\n  last season +\d", cli(data, GO).err)
    assert "last season" not in cli(daily(np.cumsum(noise(140)))[["y"]], GO).err


def test_categories_become_indicators_and_a_new_one_is_learned(cli):
    promo = np.random.default_rng(0).choice(["none", "flyer", "TV", ""], 300)
    promo[200::5] = "radio"
    effect = pd.Series(promo).map({"none": 0, "flyer": 20, "TV": 60, "": 5, "radio": 40})
    data, command = daily(100 + effect + noise(300), promo=promo), f"{GO} --features promo"
    whole = cli(data, command).table
    assert rmse(whole[60:200]) < 1.5 and rmse(whole[250:]) < 2.5
    cli(data[:200], f"{command} --state s.gmpp")
    later = cli(data[200:].replace("TV", "tv"), f"{command} --state s.gmpp").table
    assert_array_equal(later.forecast, whole.forecast[200:])
    assert "Name a column of categories in --features" in cli(data, GO).err


def test_a_constant_label_does_not_hide_the_future(cli):
    outcome = cli(daily(np.tile(WEEK, 5), store_id=4711), f"{GO} --horizon 7")
    assert len(outcome.table) == 42 and "Left out 'store_id'" in outcome.err


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"lags": 1}])
def test_the_largest_horizon(options):
    y = pd.Series(100 + noise(30), name="y")
    future = gmpp.forecast(y, "y", horizon=100_000, **options).table[30:]
    assert len(future) == 100_000 and future.notna().drop(columns="y").all().all()


@pytest.mark.parametrize(("season", "given"), [(60, 60), (12, 12), (24.5, 24.5), (12, None)])
@pytest.mark.parametrize("gap", [1231, 10**7 + 3])
def test_a_long_gap_does_not_shift_the_season(season, given, gap):
    t = np.r_[0:1200, 1200 + gap : 1212 + gap]
    truth = 100 + 20 * np.sin(2 * np.pi * t / season)
    data = pd.DataFrame({"t": t, "y": truth + noise(len(t))})
    table = gmpp.forecast(data, "y", time="t", season=given, allow_gaps=True).table
    assert np.abs(table.forecast[1200:1212] - truth[1200:]).mean() < 2


def test_a_seasonal_lag_below_the_horizon_stays_on_its_season():
    data = daily(WEEK[np.arange(400) % 7] + noise(400))
    seven, fourteen = (
        gmpp.forecast(data, "y", lags=lag, horizon=10, model="paper", loss="log") for lag in (7, 14)
    )
    assert "Lags: 14 (moved back" in seven.summary
    assert_array_equal(seven.table.forecast, fourteen.table.forecast)


@EACH_MODEL
@pytest.mark.parametrize(("factor", "word"), [(5, "high"), (100, "high"), (0.2, "low")])
def test_an_odd_last_row_is_named_and_moves_no_forecast(cli, options, factor, word):
    y = 4 * WEEK[np.arange(134) % 7] + 5 * noise(134)
    command = f"{GO} --horizon 14 {options}"
    usual, odd = (cli(daily(np.append(y[:119], k * y[119])), command) for k in (1, factor))
    errors = [np.abs(outcome.table.forecast[120:] - y[120:]).mean() for outcome in (usual, odd)]
    assert errors[1] < 1.5 * errors[0] and "unusually" not in usual.err
    assert f"at 2024-04-29, is unusually {word}" in odd.err
    assert ("may be incomplete" in odd.err) == (word == "low")


def test_a_last_row_that_a_feature_explains_is_not_odd():
    x = np.append(noise(149, 1), 12)
    data = pd.DataFrame({"x": x, "y": 100 + 5 * x + noise(150)})
    assert "unusually" in gmpp.forecast(data, "y", features=[]).summary
    assert "unusually" not in gmpp.forecast(data, "y", features="x").summary


def test_sparse_demand_gets_advice_that_makes_its_totals_right(cli):
    y = np.random.default_rng(0).poisson(0.3, 300)
    medians, means = (cli(daily(y), f"{GO} --horizon 28 {more}") for more in ("", "--point mean"))
    assert "must not be summed" in medians.err and "--point mean" in medians.err
    assert "summed" not in means.err and medians.table.forecast[300:].sum() < 4
    assert means.table.forecast[300:].sum() == pytest.approx(28 * y.mean(), rel=0.1)
    closed_at_weekends = np.where(np.arange(300) % 7 < 4, 60 + noise(300), 0)
    assert "summed" not in cli(daily(closed_at_weekends), GO).err


@pytest.mark.parametrize("usual", [0, 4.99])
def test_intervals_cover_promotions_and_other_days_alike(usual):
    promo = np.random.default_rng(0).random(1200) < 0.1
    y = WEEK[np.arange(1200) % 7] * (1 + promo * (0.8 + 0.25 * noise(1200, 1))) + 2 * noise(1200)
    data = daily(y, price=usual - promo)
    table = gmpp.forecast(data, "y").table[200:]
    covered = table.y.between(table.lower, table.upper)
    assert covered[promo[200:]].mean() == pytest.approx(0.9, abs=0.06)
    assert covered[~promo[200:]].mean() == pytest.approx(0.9, abs=0.02)

    data.loc[1190:, ["price", "y"]] = usual, np.nan
    data.loc[1193, "price"] = usual - 1
    future = gmpp.forecast(data, "y").table[1190:]
    widths = future.upper - future.lower
    assert widths[1193] > 3 * widths.drop(1193).max()


def test_future_rows_remember_a_feature_that_has_long_been_absent():
    t = pd.date_range("2023-01-01", periods=4200, freq="h")
    holiday = np.isin(np.arange(4200) // 24, [10, 25, 45, 60, 174]) * 1.0
    y = 500 + 100 * np.sin(np.arange(4200) * np.pi / 12) - 200 * holiday + 5 * noise(4200)
    data = pd.DataFrame({"t": t, "holiday": holiday, "y": y})[:4179]
    future = gmpp.forecast(data.assign(y=data.y[:4176]), "y", horizon=3).table[4176:]
    past = gmpp.forecast(data, "y", horizon=2).table
    assert np.abs(future.forecast - y[4176:4179]).mean() < 15
    assert future.forecast[4177] == pytest.approx(past.forecast[4177])


def test_the_summary_says_when_the_future_goes_past_the_scored_lead(cli):
    data = daily(np.append(100 + noise(60), [np.nan] * 9), x=noise(69, 1))
    assert "reach 9 steps ahead" in cli(data, GO).err
    assert "reach" not in cli(data, f"{GO} --horizon 9").err


@pytest.mark.parametrize(("wanders", "growth"), [(True, 4), (False, 1)])
def test_the_papers_intervals_widen_as_far_as_stale_lags_cost(wanders, growth):
    y = np.append(100 + (noise(600).cumsum() if wanders else noise(600)), [np.nan] * 16)
    future = gmpp.forecast(daily(y), "y", lags=[1, 2], model="paper", loss="log").table[600:]
    widths = (future.upper - future.lower).to_numpy()
    assert_allclose(widths[[0, 15]], 2 * 1.645 * np.array([1, growth]), rtol=0.3)


def test_a_second_row_in_a_step_is_not_counted_as_learned():
    hours = pd.date_range("2024-10-24", "2024-10-29", freq="h", tz="Europe/Berlin")
    summary = gmpp.forecast(pd.Series(50 + noise(122), hours, name="y"), "y").summary
    assert "122 read, 121 used for learning" in summary and "1 outcome(s) share a step" in summary


@pytest.mark.parametrize("multiplies", [True, False])
def test_a_promotion_adds_to_the_season_or_multiplies_it(multiplies):
    rng = np.random.default_rng(3)
    usual = np.tile([100, 110, 100, 120, 160, 240, 60.0], 20)
    promo = np.r_[rng.random(133) < 0.15, [0, 0, 0, 0, 0, 1, 1]]
    truth = usual * (1 + promo) if multiplies else usual + 120 * promo
    sold = np.r_[(truth + rng.normal(0, 4, 140))[:133], [np.nan] * 7]
    frame = pd.DataFrame({"day": pd.date_range("2024", periods=140), "promo": promo, "y": sold})
    forecasts = gmpp.forecast(frame, "y", horizon=7).table.forecast
    np.testing.assert_allclose(forecasts[-2:], truth[-2:], rtol=0.08)


@pytest.mark.parametrize("multiplies", [False, True])
def test_an_event_that_has_come_only_once(multiplies):
    days = np.arange(414)
    promo, usual = (
        np.isin(days, [110, 404]),
        np.array([250, 290, 275, 305, 350, 475, 150])[days % 7],
    )
    truth = usual * (1 + 2 * promo) if multiplies else usual + 500 * promo
    y = np.where(days < 400, truth * np.random.default_rng(0).normal(1, 0.03, 414), np.nan)
    data = pd.DataFrame({"promo": promo, "y": y}, pd.date_range("2020", periods=414))
    row = gmpp.forecast(data, "y", horizon=7).table.iloc[404]
    assert row.forecast == pytest.approx(truth[404], rel=0.15)
    assert row.lower < truth[404] < row.upper
