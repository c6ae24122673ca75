"""Made-up streams with the faults of real ones, and how near to right a model gets on each.

Each function returns the RMSE on the rows that matter, over the most that is right for them. So a
score of at most 1 is right. The tests hold `GMPP.recommended()` to that.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from gmpp.base.arrays import Matrix, Vector
from gmpp.experiments import locally_stationary

Forecaster: TypeAlias = Callable[[Matrix, Vector], Vector]
Sizes: TypeAlias = tuple[float, float, float]  # Of the three rows of a burst.


def rms(errors: Vector) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def linear(rng: Generator, rows: int) -> tuple[Matrix, Vector]:
    """One law around the level 20, with noise of deviation 1."""
    X = rng.normal(size=(rows, 2))
    return X, 20 + X @ [2, -1] + rng.normal(size=rows)


def with_last(X: Matrix, y: Vector) -> Matrix:
    return np.column_stack([X, np.append(y[0], y[:-1])])


def wild_pair(forecast: Forecaster, rng: Generator, lagged: bool = False) -> float:
    """Two wild outcomes in a row. From the fourth row on, 1.5 times the noise is right."""
    X, y = linear(rng, 300)
    y[150:152] = 999_999
    errors = forecast(with_last(X, y) if lagged else X, y) - y
    return rms(errors[155:]) / 1.5


def coded_outcomes(forecast: Forecaster, rng: Generator, code: float, share: float) -> float:
    """A fault code for some outcomes. On the other rows, 1.5 times the noise is right."""
    X, y = linear(rng, 1000)
    faulty = rng.random(len(y)) < share
    y[faulty] = code
    errors = forecast(X, y) - y
    return rms(errors[100:][~faulty[100:]]) / 1.5


def codes_among_switches(forecast: Forecaster, rng: Generator) -> float:
    """Laws switch, and 3% of the outcomes are -999. On the other rows, it is right to have 1.25
    times the error that the model has without the fault."""
    stream = locally_stationary(2000, seed=rng.integers(2**31))
    faulty = rng.random(len(stream.y)) < 0.03
    scored = ~faulty & (np.arange(len(faulty)) >= 100)
    clean = forecast(stream.X, stream.y) - stream.y
    errors = forecast(stream.X, np.where(faulty, -999, stream.y)) - stream.y
    return rms(errors[scored]) / (1.25 * rms(clean[scored]))


def closure(forecast: Forecaster, rng: Generator) -> float:
    """Outcomes near 1,000 are 0 for 60 rows. From ten rows into the closure, and from its end's
    second row, 3 times the noise is right."""
    X, y = linear(rng, 400)
    y += 1000
    y[200:260] = 0
    errors = forecast(X, y) - y
    return max(rms(errors[210:260]), rms(errors[261:])) / 3


def coded_feature(forecast: Forecaster, rng: Generator) -> float:
    """A fault code in a feature. On the other rows, 3 times the noise is right."""
    X = rng.normal(size=(800, 2))
    y = 3 + X @ [2, -1] + 0.1 * rng.normal(size=len(X))
    faulty = rng.permutation(len(y)) < 25
    X[faulty, 0] = -999
    errors = forecast(X, y) - y
    return rms(errors[100:][~faulty[100:]]) / 0.3


def step(forecast: Forecaster, rng: Generator, size: float) -> float:
    """The level steps. From ten rows later, 1.7 times the noise is right."""
    X, y = linear(rng, 300)
    y[250:] += size
    return rms((forecast(X, y) - y)[260:]) / 1.7


def huge_flag(forecast: Forecaster, rng: Generator) -> float:
    """A weekly promotion adds 1,000 times the noise. From the 20th, 5 times is right."""
    X, y = linear(rng, 700)
    flag = np.arange(len(y)) % 7 == 6
    y += 1000 * flag
    errors = forecast(np.column_stack([X, flag]), y) - y
    return rms(errors[flag][19:]) / 5


def rare_flag(forecast: Forecaster, rng: Generator, gap: int) -> float:
    """A rare promotion adds 30 times the noise. From the third, an error of 5 times is right."""
    X, y = linear(rng, 10 * gap)
    flag = np.arange(len(y)) % gap == gap - 1
    y += 30 * flag
    errors = forecast(np.column_stack([X, flag]), y) - y
    return rms(errors[flag][2:]) / 5


def bursts(forecast: Forecaster, rng: Generator, low: Sizes, high: Sizes) -> float:
    """Zeros, but for bursts of three rows. To do no worse than always 0 is right."""
    y = np.zeros(1200)
    for first in rng.choice(np.arange(100, 1190, 5), 12, replace=False):
        y[first : first + 3] = rng.uniform(low, high)
    return rms(forecast(with_last(np.empty((len(y), 0)), y), y) - y) / rms(y)


def rare_counts(forecast: Forecaster, rng: Generator) -> float:
    """Poisson counts of mean 0.05. To be within 5% of their mean's error is right."""
    X, y = rng.normal(size=(2000, 3)), rng.poisson(0.05, 2000).astype(float)
    return rms((forecast(X, y) - y)[200:]) / (1.05 * y[200:].std())


CASES: dict[str, Callable[[Forecaster, Generator], float]] = {
    "two wild outcomes": wild_pair,
    "two wild outcomes, with the last outcome as a feature": partial(wild_pair, lagged=True),
    "-999 for 2% of the outcomes": partial(coded_outcomes, code=-999, share=0.02),
    "0 for 3% of the outcomes": partial(coded_outcomes, code=0, share=0.03),
    "-999 for 3% of the outcomes, while laws switch": codes_among_switches,
    "a closure of 60 rows": closure,
    "-999 for 3% of a feature": coded_feature,
    "a step of 20 noises": partial(step, size=20),
    "a step of a million noises": partial(step, size=1e6),
    "a promotion every 120 rows": partial(rare_flag, gap=120),
    "a promotion every 400 rows": partial(rare_flag, gap=400),
    "a huge promotion every 7 rows": huge_flag,
    "bursts that rise and fall": partial(bursts, low=(20, 300, 50), high=(100, 600, 500)),
    "bursts of any shape": partial(bursts, low=(100, 100, 100), high=(600, 600, 600)),
    "rare counts": rare_counts,
}


def scores(forecast: Forecaster, seeds: range) -> dict[str, list[float]]:
    return {
        name: [case(forecast, np.random.default_rng(seed)) for seed in seeds]
        for name, case in CASES.items()
    }
