"""`GMPP.recommended()` on real, made-up and dirty streams, and its speed."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from river import linear_model
from scipy.signal import lfilter

import gmpp
from benchmarks.paper import dirty
from benchmarks.paper.tracking import learning, loop, river_model
from benchmarks.timing import Rows, race, tenfold
from gmpp.applied.evaluation.datasets import SEEN, real_series
from gmpp.applied.evaluation.rivals import rmse, row_by_row
from gmpp.base.arrays import Matrix, Vector
from gmpp.experiments import Stream, locally_stationary, study

Streams: TypeAlias = dict[str, tuple[Matrix, Vector]]

SEEDS = range(400, 420)  # The design saw none of these.
RATES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999, 1)
SMOOTHINGS = (None, 0.9, 0.97, 0.99)
KINDS = {
    "Laws return, 1,562 rows": partial(locally_stationary, 1562),
    "Laws return, 5,000 rows": partial(locally_stationary, 5000),
    "No law returns": partial(locally_stationary, 3000, generators=15, segments=15),
    "The study's set-up": study.stream,
}


def ours(X: Matrix, y: Vector) -> Vector:
    return gmpp.GMPP.recommended().run(X, y, progress=False).predictions


def geometric_mean(ratios: Iterable[float]) -> float:
    return float(np.exp(np.log(list(ratios)).mean()))


def standardised(table: Matrix) -> Matrix:
    return (table - table.mean(axis=0)) / np.maximum(table.std(axis=0), 1e-12)


def best_forgetting(X: Matrix, y: Vector) -> float:
    """The RMSE of a ridge regression that forgets, at its best rate in hindsight.

    Its features are standardised beforehand. `forgetting_regression` does that by the rows so far,
    so the first fault code in a feature would double its error and flatter us.
    """
    rows = np.column_stack([standardised(X), np.ones(len(y)), y])
    penalty, scores = np.diag([0.01] * X.shape[1] + [0]), []
    for rate in RATES:
        sums = lfilter([1], [1, -rate], rows[:, :, None] * rows[:, None, :], axis=0)
        fits = np.linalg.solve(sums[:, :-1, :-1] + penalty, sums[:, :-1, -1:])[..., 0]
        scores.append(rmse(np.append(0, np.sum(fits[:-1] * rows[1:, :-1], axis=1)), y))
    return min(scores)


def best_bayesian(X: Matrix, y: Vector) -> float:
    """The RMSE of river's Bayesian regression that also sees the row before. Its smoothing is the
    best in hindsight, and each column is standardised beforehand."""
    rows = standardised(np.column_stack([X, y]))
    before = np.vstack([rows[:1] * 0, rows[:-1]])
    signals, outcomes = np.column_stack([rows[:, :-1], before, np.ones(len(y))]), rows[:, -1]
    scores = []
    for smoothing in SMOOTHINGS:
        model = linear_model.BayesianLinearRegression(smoothing=smoothing)
        try:
            scores.append(rmse(row_by_row(model, signals, outcomes), outcomes))
        except np.linalg.LinAlgError:  # Smoothing wears its prior away.
            continue
    return float(np.nanmin(scores) * y.std())


@cache
def real_streams() -> dict[str, Streams]:
    """The packaged series that the design did not see, and the files in GMPP_DATA or STREAMS.

    GMPP_DATA names a folder with the subfolders streams, regimes and more. STREAMS names CSV files.
    Each file has the outcome `y`.
    """

    def read(paths: Iterable[Path]) -> Streams:
        tables = {p.stem: pd.read_csv(p).drop(columns="regime", errors="ignore") for p in paths}
        return {
            name: (table.drop(columns="y").to_numpy(float), table["y"].to_numpy(float))
            for name, table in tables.items()
        }

    groups = {"packaged series": {k: v for k, v in real_series().items() if k not in SEEN}}
    if folder := os.environ.get("GMPP_DATA"):
        parts = (Path(folder, part).glob("*.csv") for part in ("streams", "regimes", "more"))
        groups["streams of GMPP_DATA"] = read(sorted(path for part in parts for path in part))
    if paths := os.environ.get("STREAMS", "").split():
        groups["streams of STREAMS"] = read(map(Path, paths))
    return groups


def real() -> Rows:
    for group, streams in real_streams().items():
        found, covered = {}, []
        for name, (X, y) in streams.items():
            run = gmpp.GMPP.recommended().run(X, y, progress=False)
            covered.append(((run.lower <= y) & (y <= run.upper))[max(50, len(y) // 10) :].mean())
            errors = {
                "`GMPP.recommended()`": rmse(run.predictions, y),
                "Learning experts alone": rmse(learning(intercept=True).run(X, y).predictions, y),
                "AutoGMPP": rmse(gmpp.AutoGMPP().run(X, y).predictions, y),
                "river's `BayesianLinearRegression` with the row before": best_bayesian(X, y),
                "The last outcome": rmse(np.append(0, y[:-1]), y),
            }
            found[name] = pd.Series(errors) / best_forgetting(X, y)
        for i, (model, ratios) in enumerate(pd.DataFrame(found).iterrows()):
            what = f"{model}, {len(streams)} {group}: RMSE over the forgetting regression's"
            measured = (
                f"{geometric_mean(ratios):.3f}; at worst {ratios.max():.3f} ({ratios.idxmax()}); "
                f"above 1 on {(ratios > 1).sum()}"
            )
            yield what, measured, "" if i else "≤ 0.885; ≤ 1.10"
        measured = f"{np.mean(covered):.1%}; at least {min(covered):.1%}"
        yield f"90% intervals on the {group}: coverage", measured, "87% to 93%; ≥ 80%"


def over_learning(s: Stream, intercept: bool = True) -> float:
    alone = learning(intercept=intercept).run(s.X, s.y).predictions
    return rmse(ours(s.X, s.y), s.y) / rmse(alone, s.y)


def over_forgetting(drift: float, seed: int) -> float:
    s = locally_stationary(2000, segments=1, drift=drift, seed=seed)
    return rmse(ours(s.X, s.y), s.y) / best_forgetting(s.X, s.y)


def made_up() -> Rows:
    for name, draw in KINDS.items():
        streams = [draw(seed=seed) for seed in SEEDS]
        same = geometric_mean(map(over_learning, streams))
        told = geometric_mean(over_learning(s, intercept=False) for s in streams)
        what = f"{name}: RMSE over learning experts alone; over those told that the intercept is 0"
        yield what, f"{same:.3f}; {told:.3f}", "≤ 1.02"
    for drift in 0.02, 0.05, 0.1:
        ratio = geometric_mean(over_forgetting(drift, seed) for seed in SEEDS)
        what = f"Coefficients that walk by {drift} a step: RMSE over the forgetting regression's"
        yield what, f"{ratio:.3f}", "≤ 1.02"


def faults() -> Rows:
    for name, scores in dirty.scores(ours, SEEDS).items():
        right = sum(score <= 1 for score in scores)
        measured = f"right on {right} of {len(scores)} seeds; at worst {max(scores):.2f}"
        yield f"A dirty stream, {name}: RMSE over its limit", measured, "≤ 1"


def first_run() -> float:
    """The time of a short run in a new process with no compiled code, over that of the next."""
    code = "import gmpp; gmpp.GMPP.recommended().run(None, [i % 11 for i in range(300)]).plot()"
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "GMPP_QUIET": "1"}
        run = partial(subprocess.run, [sys.executable, "-c", code], env=environment, check=True)
        return race(run, rounds=1)[0] / race(run)[0]


def speed() -> Rows:
    s, make = locally_stationary(10_000, features=10), gmpp.GMPP.recommended
    river, whole, single = race(
        loop(river_model, s), partial(ours, s.X, s.y), loop(make, s), rounds=7
    )
    for how, seconds, target in ("`run`", whole, "≤ 1.5"), ("one row at a time", single, "≤ 3"):
        measured = f"{seconds / river:.2f} ({seconds / len(s.y) * 1e6:.0f} µs a row)"
        yield f"`GMPP.recommended()`, 10 features, {how}: time over river's", measured, target
    yield from tenfold("`GMPP.recommended()`", lambda bounds: make(), 30_000)
    yield "… its first run, which compiles, over its second", f"{first_run():.1f}", "≤ 10"
