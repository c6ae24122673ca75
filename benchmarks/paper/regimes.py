"""`gmpp.find_regimes` on streams whose truth is known, beside ruptures and statsmodels."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.datasets import nile

import gmpp
from benchmarks.timing import Rows, race
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.experiments import Stream, locally_stationary
from gmpp.experiments.regime_peers import markov, pelt, rand_index

SEEDS = range(100, 120)  # The design saw none of these.
ROWS = 1500


def carried(rng: np.random.Generator, rows: int = ROWS) -> Vector:
    """Normal shocks of deviation 1, with an autocorrelation of 0.9."""
    return lfilter([1], [1, -0.9], rng.normal(size=100 + rows))[100:]


NOISES: dict[str, Callable[[np.random.Generator], Vector]] = {
    "normal noise": lambda rng: rng.normal(size=ROWS),
    "t(3) noise": lambda rng: rng.standard_t(3, ROWS),
    "an autocorrelation of 0.9": carried,
    "1% wild outcomes": lambda rng: rng.normal(0, np.where(rng.random(ROWS) < 0.01, 50, 1)),
}


def ours(X: Matrix | pd.DataFrame, y: Vector) -> Integers:
    return gmpp.find_regimes(X, y).labels.to_numpy()


def truth(s: Stream) -> Integers:
    return np.repeat(s.generators, np.diff([*s.starts, len(s.y)]))


def switches(labels: Integers) -> Integers:
    return np.flatnonzero(np.diff(labels)) + 1


def finds_the_switches(s: Stream, labels: Integers) -> bool:
    found = switches(labels)
    return len(found) == len(s.starts) - 1 and np.abs(found - s.starts[1:]).max() <= 5


def finds_everything(s: Stream) -> bool:
    labels = ours(s.X, s.y)
    laws = labels[np.append(0, switches(labels))]
    return finds_the_switches(s, labels) and np.array_equal(laws, s.generators)


def switching() -> Rows:
    streams = [locally_stationary(1562, seed=seed) for seed in SEEDS]
    right = sum(map(finds_everything, streams))
    theirs = sum(finds_the_switches(s, pelt(s.X, s.y, places=1562)) for s in streams)
    what = "The paper's stream, 1,562 rows: seeds with every law, and every switch within 5 rows"
    yield what, f"{right} of 20 (ruptures, the switches alone: {theirs})", "≥ 18"

    indexes = []
    for seed in SEEDS:
        s = locally_stationary(1562, noise=0, seed=seed)
        y = s.y + carried(np.random.default_rng([seed, 1]), 1562)
        indexes.append(rand_index(truth(s), ours(s.X, y)))
    what = "The same under an autocorrelation of 0.9: adjusted Rand index"
    yield what, f"{np.mean(indexes):.3f}, and at worst {min(indexes):.3f}", "≥ 0.9"


def no_change() -> Rows:
    for name, noise in NOISES.items():
        quiet = np.zeros(3, int)
        for seed in SEEDS:
            s = locally_stationary(ROWS, generators=1, segments=1, noise=0, seed=seed)
            errors = noise(np.random.default_rng([seed, 1]))
            found = ours(s.X, s.y + errors), ours(s.X[:, :0], errors), pelt(s.X, s.y + errors)
            quiet += [len(switches(labels)) == 0 for labels in found]
        measured = "{} of 20 (a series alone: {}; ruptures: {})".format(*quiet)
        yield f"No change, 1,500 rows, {name}: seeds with no switch", measured, "≥ 19"


def drift() -> Rows:
    doubted = np.zeros(3, int)
    for seed in SEEDS:
        rng = np.random.default_rng([seed, 1])
        s = locally_stationary(ROWS, seed=seed)
        walk = 0.05 * rng.normal(size=s.X.shape).cumsum(axis=0)
        walking = s.X, rng.normal(np.sum(walk * s.X, axis=1))
        trend = None, rng.normal(np.linspace(0, 5, ROWS))
        doubted += [not gmpp.find_regimes(X, y).sharp for X, y in (walking, trend, (s.X, s.y))]
    what = "Seeds that are said to drift: walking coefficients; a trend; the paper's stream"
    yield what, "{}; {}; {} of 20".format(*doubted), "20; 20; 0"


def real() -> Rows:
    """GMPP_DATA may name a folder whose tables have the outcome `y` and the calendar `regime`."""
    found = gmpp.find_regimes(nile.load_pandas().data.set_index("year")["volume"])
    years = ", ".join(f"{year:.0f}" for year in found.segments["start"][1:])
    yield "The Nile: switches", years or "none", "1899"

    for name, least in ("traffic", 0.7), ("bikes", 0.6):
        what = f"regimes/{name}.csv: adjusted Rand index against the calendar"
        target = f"≥ {least}, and above Markov's"
        if not os.environ.get("GMPP_DATA"):
            yield what, "not run: GMPP_DATA names no folder", target
            continue
        table = pd.read_csv(Path(os.environ["GMPP_DATA"], "regimes", f"{name}.csv"))
        calendar, y = table.pop("regime").to_numpy(), table.pop("y").to_numpy(float)
        labels = ours(table, y)
        fits = [markov(table.to_numpy(float), y, 2, own_noise=own) for own in (False, True)]
        theirs = max(rand_index(calendar, fit) for fit in fits if fit is not None)
        measured = (
            f"{rand_index(calendar, labels):.3f}, with {labels.max() + 1} laws and "
            f"{len(switches(labels))} switches for the calendar's {len(switches(calendar))} "
            f"(`MarkovRegression`: {theirs:.3f})"
        )
        yield what, measured, target


def speed() -> Rows:
    short = locally_stationary(1562, seed=SEEDS[0])
    for how, segments in ("longer", 10), ("more", 100):
        long = locally_stationary(15_620, segments=segments, seed=SEEDS[0])
        one, ten = race(partial(ours, short.X, short.y), partial(ours, long.X, long.y))
        what = f"15,620 rows over 1,562, with the same laws in {how} segments: time"
        yield what, f"{ten / one:.1f} ({ten:.1f} s)", "≤ 15"


def everything() -> Rows:
    for part in switching, no_change, drift, real, speed:
        yield from part()
