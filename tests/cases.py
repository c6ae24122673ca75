"""Models and data that several test files share."""

import numpy as np
import pandas as pd

import gmpp

BOUNDS = (-60, 60)
MODELS = {
    "AA": lambda: gmpp.AA(BOUNDS),
    "FixedShare": lambda: gmpp.FixedShare(BOUNDS),
    "MPP": lambda: gmpp.MPP(BOUNDS),
    "MPP-decaying": lambda: gmpp.MPP(BOUNDS, mixing="decaying"),
    "GMPP": lambda: gmpp.GMPP(BOUNDS, window=20),
    "GMPP-decaying": lambda: gmpp.GMPP(BOUNDS, window=20, mixing="decaying"),
    "GMPP-capped": lambda: gmpp.GMPP(BOUNDS, window=20, mixing="uniform", max_experts=16),
    "GMPP-log": lambda: gmpp.GMPP(loss="log", window=40, min_rows=1),
    "GMPP-log-decaying": lambda: gmpp.GMPP(loss="log", window=40, mixing="decaying"),
    "GMPP-log-capped": lambda: gmpp.GMPP(loss="log", window=40, mixing="uniform", max_experts=16),
    "GMPP-learning": lambda: gmpp.GMPP(loss="log", expert="learning"),
    "GMPP-learning-decaying": lambda: gmpp.GMPP(loss="log", expert="learning", mixing="decaying"),
    "GMPP-learning-capped": lambda: gmpp.GMPP(
        loss="log", expert="learning", intercept=True, mixing="uniform", max_experts=16
    ),
    "GMPP-every": lambda: gmpp.GMPP(BOUNDS, window=20, every=3, max_experts=8),
    "GMPP-recommended": gmpp.GMPP.recommended,
    "GMPP-ridge-rivals": lambda: gmpp.GMPP(BOUNDS, window=20, max_experts=8, rivals="standard"),
    "AutoMix": gmpp.AutoMix,
    "AutoMix-debiased-quantile": lambda: gmpp.AutoMix(quantile=0.8, debias=True),
    "AutoGMPP": gmpp.AutoGMPP,
}


class WindowMean:
    """A user's own kind of expert. The pickles in tests/saved/ refer to it."""

    def fit(self, X, y):
        self.mean = y.mean()

    def predict(self, X):
        return np.full(len(X), self.mean)


class RunningMean:
    """A user's own learner. The pickles in tests/saved/ refer to it."""

    total, rows = 0.0, 1

    def learn_one(self, x, y):
        self.total += y
        self.rows += 1

    def predict_one(self, x):
        return self.total / self.rows


def rows(n=100):
    """A stream with one switch. It draws no random numbers, so it is the same everywhere."""
    t = np.arange(n)
    X = np.sin(np.outer(t**2 % 97 + t, [1.0, 2.3, 3.7])) * 3
    return X, np.where(t < 50, X[:, 0], -X[:, 1]) + 0.3 * np.cos(t * 5.1)


def sales(n=160):
    rng = np.random.default_rng(0)
    price = rng.uniform(8, 12, n).round(2)
    sold = 1500 - 40 * price + 60 * (np.arange(n) % 7 == 5) + rng.normal(0, 5, n)
    dates = pd.date_range("2024-01-01", periods=n).strftime("%Y-%m-%d")
    return pd.DataFrame({"date": dates, "price": price, "sales": sold.round(1)})


def same(a, b):
    pd.testing.assert_frame_equal(
        a.reset_index(drop=True), b.reset_index(drop=True), check_exact=True
    )
