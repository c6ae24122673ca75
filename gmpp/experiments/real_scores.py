"""What chapter 11 measures GMPP by: plain forecasters, margins of error, a calendar and regrets."""

import copy
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from gmpp.base.arrays import Integers, Vector
from gmpp.base.rounding import first_least
from gmpp.base.run import Run
from gmpp.experiments.baselines import bocpd, forgetting_regression, newest_expert
from gmpp.experiments.real import Task
from gmpp.models.growing import GMPP
from gmpp.models.replay import replay, rivals_of

RATES = 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 1
NOISES = 1, 0.1, 0.03, 0.01, 0.003  # BOCPD's guess, as a part of the outcomes' deviation.
VARIANCES = 1, 10, 100, 1000, 10_000  # Of its coefficients, over that of the noise.
BLOCKS = 10


def rules_of_thumb(task: Task, season: int | None) -> dict[str, Vector]:
    """Forecasts that fit nothing. One that lacks an outcome repeats the last known one."""
    last = task.y.shift(1, fill_value=0)
    rules = {"last value": last, "last value + last change": 2 * task.earlier(1) - task.earlier(2)}
    if season:
        change = task.earlier(season) - task.earlier(season + 1)
        rules["last cycle"] = task.earlier(season)
        rules["last value + last cycle's change"] = task.earlier(1) + change
    return {name: rule.fillna(last).to_numpy() for name, rule in rules.items()}


def regressions(task: Task) -> dict[str, Vector]:
    """The fitted forecasters. Each rate and prior is the best of its grid, in hindsight."""
    X, y = task.filled, task.y.to_numpy()
    forecasts = {
        "newest expert": newest_expert(X, y, task.window, intercept=True),
        "BOCPD": _best(task, [_bocpd(task, *prior) for prior in product(NOISES, VARIANCES)]),
        "forgetting regression": _best(task, [forgetting_regression(X, y, rate) for rate in RATES]),
    }
    if task.calendar is not None:
        regimes, _ = pd.factorize(task.calendar)
        by_rate = [_by_regime(task, regimes, rate) for rate in RATES]
        forecasts["one regression for each regime"] = _best(task, by_rate)
    return forecasts


def _best(task: Task, candidates: list[Vector]) -> Vector:
    errors = np.array([task.rmse(forecasts) for forecasts in candidates])
    return candidates[int(first_least(np.nan_to_num(errors, nan=np.inf)))]


def _bocpd(task: Task, noise: float, variance: float) -> Vector:
    """Its prior suits noise of about 1, so the outcomes are put in units of the guess."""
    y = task.y.to_numpy()
    early = y[: task.warm_up]
    level, unit = early.mean(), noise * (early.std() or 1)
    with_intercept = np.column_stack([task.filled, np.ones(len(y))])
    return level + unit * bocpd(with_intercept, (y - level) / unit, variance)


def _by_regime(task: Task, regimes: Integers, rate: float) -> Vector:
    """A forgetting regression for each regime. A regime's first row gets the last value."""
    X, y = task.filled, task.y.to_numpy()
    forecasts = np.append(0, y[:-1])
    for regime in np.unique(regimes):
        rows = np.flatnonzero(regimes == regime)
        forecasts[rows[1:]] = forgetting_regression(X[rows], y[rows], rate)[1:]
    return forecasts


def ratio_interval(errors: pd.Series, others: pd.Series) -> tuple[float, float] | None:
    """A 95% interval for the ratio of two RMSEs.

    Neighbouring errors are alike, so this is a jackknife that leaves out blocks of rows in turn.
    There is none if a method has no error outside one block.
    """
    squares = np.column_stack([errors, others]) ** 2
    blocks = np.array([part.sum(axis=0) for part in np.array_split(squares, BLOCKS)])
    whole = blocks.sum(axis=0)
    rest = whole - blocks
    if (rest <= 0).any():
        return None
    deviation = np.sqrt(BLOCKS - 1) * np.std(np.log(rest[:, 0] / rest[:, 1]) / 2)
    factor = np.exp(stats.t.ppf(0.975, BLOCKS - 1) * deviation)
    ratio = np.sqrt(whole[0] / whole[1])
    return ratio / factor, ratio * factor


def weights_by_regime(run: Run, calendar: pd.Series, window: int) -> pd.DataFrame:
    """Learning experts' shares of the forecast of a row, for each step of `run.history`.

    An expert's regime is that of the middle of its first window, or of the last row that it has
    seen if that is earlier. The columns are (visit, regime). The visit is "earlier" if that row
    came before the present stretch of one regime began, and otherwise "present".
    """
    regimes, names = pd.factorize(calendar)
    stretches = np.cumsum(np.diff(regimes, prepend=-1) != 0)
    shares = {}
    for snapshot in run.history:
        row = snapshot.step  # The next one, counted from 0.
        if row < len(calendar):
            homes = np.minimum(snapshot.experts - 1 + window // 2, row - 1)
            columns = regimes[homes] + len(names) * (stretches[homes] == stretches[row])
            shares[row] = np.bincount(columns, snapshot.shares, 2 * len(names))
    header = pd.MultiIndex.from_product([["earlier", "present"], names], names=["visit", "regime"])
    return pd.DataFrame(list(shares.values()), calendar.index[list(shares)], header)


def nearest_label(task: Task, cycle: int) -> pd.Series:
    """A guess at each row's regime: the label of the row, a whole number of cycles earlier, that
    followed the outcome nearest to the last one. The first cycle has none."""
    assert task.calendar is not None
    before = task.all_y.ffill().shift(1).to_numpy()
    labels = task.calendar.reindex(task.all_y.index)
    guesses = np.full(len(before), None)
    for row in range(cycle, len(before)):
        past = np.arange(row - cycle, -1, -cycle)
        distances = np.nan_to_num(abs(before[past] - before[row]), nan=np.inf)
        guesses[row] = labels.iloc[past[distances.argmin()]]
    return pd.Series(guesses, labels.index).loc[task.y.index]


def regrets(model: GMPP, X: pd.DataFrame, y: pd.Series) -> pd.DataFrame:
    """A fresh model's regret to each of its rivals, after each row. It is left as it is."""
    names = rivals_of(model)
    parts = replay(copy.copy(model), X, y.to_numpy())
    steps = np.vstack([run.losses[:, None] - losses[:, -len(names) :] for run, losses in parts])
    return pd.DataFrame(steps, y.index, list(names)).cumsum()
