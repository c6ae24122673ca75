"""No choice turns on rounding: changing the input's last bits hardly moves any forecast."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from cases import BOUNDS, MODELS, WindowMean

import gmpp
from gmpp import theory
from gmpp.experiments import locally_stationary

STEPS, PERIOD = 400, 12
SEEDS = range(3)


def switching(rng):
    stream = locally_stationary(STEPS, features=3, segments=4, seed=int(rng.integers(2**31)))
    return stream.X, stream.y


def periodic(rng):
    """The signal is a clock, and the outcome follows one of two profiles."""
    angle = 2 * np.pi * (np.arange(STEPS) % PERIOD) / PERIOD
    X = np.column_stack([np.sin(angle), np.cos(angle), np.sin(2 * angle)])
    profile = np.arange(STEPS) // (3 * PERIOD) % 2
    laws = rng.normal(0, 4, (2, 3))
    return X, 10 + (X * laws[profile]).sum(axis=1) + rng.normal(0, 0.3, STEPS)


def rounded(rng):
    X, y = switching(rng)
    return X.round(), y.round()


def counts(rng):
    """Few values, many of them 0."""
    X = rng.integers(0, 3, (STEPS, 3)).astype(float)
    return X, rng.poisson(0.2 + X[:, 0]).astype(float)


def repeated(rng):
    """The same rows, over and over."""
    X, y = switching(rng)
    rows = np.arange(STEPS) % PERIOD
    return X[rows], y[rows]


def twins(rng):
    """Two columns are the same, and the third is constant."""
    X, y = switching(rng)
    return np.column_stack([X[:, 0], X[:, 0], np.full(STEPS, 0.7)]), y


def stuck_outcome(rng):
    X, y = switching(rng)
    y[100:250] = y[100]
    return X, y


def stuck_rows(rng):
    X, y = switching(rng)
    X[100:250], y[100:250] = X[100], y[100]
    return X, y


def stuck_at_first(rng):
    X, y = switching(rng)
    X[:60], y[:60] = X[0], y[0]
    return X, y


def closed(rng):
    X, y = switching(rng)
    y[100:250] = 0
    return X, y


def stuck_and_lagged(rng):
    """The columns are earlier outcomes, so as forecasts they become exact one by one."""
    _, y = stuck_outcome(rng)
    return np.column_stack([np.roll(y, lag) for lag in (1, 2, 50)]), y


def exact(rng):
    """There is no noise, and the law changes once."""
    X, _ = switching(rng)
    return X, np.where(np.arange(STEPS) < 250, X[:, 0], X[:, 1] - X[:, 2])


STREAMS = [switching, periodic, rounded, counts, repeated, twins, exact]
STREAMS += [stuck_outcome, stuck_rows, stuck_at_first, closed, stuck_and_lagged]


def by_row(make, X, y):
    return make().run(X, y).predictions


def own_experts():
    return gmpp.GMPP(BOUNDS, window=20, expert=WindowMean(), max_experts=16)


def series(X, y, *, season, point, horizon):
    return gmpp.AutoSeries(season=season, point=point).run(y, horizon=horizon).predictions


def table(X, y, **options):
    dates = pd.date_range("2024-01-01", periods=len(y))
    frame = pd.DataFrame(X, columns=["a", "b", "c"]).assign(date=dates, y=y)
    frame.loc[len(y) - 3 :, "y"] = np.nan  # Rows to come, each at a lead of its own.
    return gmpp.forecast(frame, target="y", **options).table["forecast"].to_numpy()


FORECASTERS = {name: partial(by_row, make) for name, make in MODELS.items()} | {
    "GMPP-own-capped": partial(by_row, own_experts),
    "AutoSeries": partial(series, season=None, point="median", horizon=1),
    "AutoSeries-season": partial(series, season=PERIOD, point="median", horizon=5),
    "AutoSeries-mean": partial(series, season=PERIOD, point="mean", horizon=2),
    "forecast-series": partial(table, features=[]),
    "forecast-features": partial(table, features=["a", "b", "c"]),
    "forecast-lags": partial(table, features=["a", "b", "c"], lags=[1, 2]),
}


def nudged(values, rng):
    """Each cell moves to the float above or below it, or stays. A 0 has no last bit to change."""
    moved = np.nextafter(values, values + rng.integers(-1, 2, values.shape))
    return np.where(values == 0, values, moved)


@pytest.mark.slow
@pytest.mark.parametrize("stream", STREAMS)
@pytest.mark.parametrize("name", FORECASTERS)
def test_last_bits_move_no_forecast(name, stream):
    forecasts = FORECASTERS[name]
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        X, y = stream(rng)
        np.testing.assert_allclose(
            forecasts(nudged(X, rng), nudged(y, rng)),
            forecasts(X, y),
            rtol=0,
            atol=1e-6 * y.std(),
            err_msg=f"seed {seed}",
        )


@pytest.mark.parametrize("seed", range(10))
def test_last_bits_move_no_comparator(seed):
    rng = np.random.default_rng(seed)
    losses = rng.integers(1, 4, (40, 6)) / 10  # Many paths tie.
    entry, stay, switch = np.full(6, 0.1), np.zeros(39), np.full(39, 0.1)
    searches = [partial(theory.best_with_switches, k=k) for k in (0, 3, 20)]
    searches.append(partial(theory.least_slack, entry=entry, stay=stay, switch=switch))
    for search in searches:
        assert search(nudged(losses, rng)).path.tolist() == search(losses).path.tolist()
