"""The cost of GMPP with learning experts, and of every model one row at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np
from river import linear_model, preprocessing

import gmpp
from benchmarks.timing import Rows, race, tenfold
from gmpp.experiments import Stream, locally_stationary

learning = partial(gmpp.GMPP, loss="log", expert="learning", mixing="uniform", max_experts=128)


def river_model() -> object:
    return preprocessing.StandardScaler() | linear_model.LinearRegression()


def loop(make: Callable[[], object], s: Stream) -> Callable[[], None]:
    """A loop of `predict_one` and `learn_one` over rows that are mappings already."""
    rows = [
        ({f"x{j}": v for j, v in enumerate(x)}, y)
        for x, y in zip(s.X.tolist(), s.y.tolist(), strict=True)
    ]

    def play() -> None:
        model = make()
        for x, y in rows:
            model.predict_one(x)
            model.learn_one(x, y)

    return play


def cost() -> Rows:
    excess = []
    for s in (locally_stationary(5000, seed=seed) for seed in range(4)):
        runs = (learning(max_experts=cap).run(s.X, s.y) for cap in (128, None))
        few, every = (np.square(run.predictions - s.y).sum() for run in runs)
        excess.append(few / every - 1)
    what = "128 learning experts: error over exact, 5,000 steps, four seeds"
    yield what, f"{min(excess):+.1%} to {max(excess):+.1%}", "within 2%"
    yield from tenfold("128 learning experts", lambda bounds: learning(), 30_000)
    s = locally_stationary(20_000, features=10)
    ours, river = race(lambda: learning().run(s.X, s.y), loop(river_model, s), rounds=5)
    what = "… `run` with 10 features and intervals, over river's scaled `LinearRegression`"
    yield what, f"{ours / river:.2f} ({ours / len(s.y) * 1e6:.0f} µs a row)", "≤ 2"


def one_row() -> Rows:
    s = locally_stationary(5000, features=10)
    models = {
        "AA": (partial(gmpp.AA, s.bounds), "≤ 1"),
        "FixedShare": (partial(gmpp.FixedShare, s.bounds), "≤ 1"),
        "MPP": (partial(gmpp.MPP, s.bounds), "≤ 1"),
        "GMPP, 256 experts, square loss": (partial(gmpp.GMPP, s.bounds, max_experts=256), "≤ 3"),
        "GMPP, 256 experts, log loss": (partial(gmpp.GMPP, loss="log", max_experts=256), "≤ 5"),
        "GMPP, 128 learning experts": (learning, ""),
        "AutoMix": (gmpp.AutoMix, "≤ 2"),
        "AutoGMPP": (gmpp.AutoGMPP, "≤ 3"),
    }
    loops = (loop(make, s) for make, _ in models.values())
    river, *times = race(loop(river_model, s), *loops, rounds=5)
    for (name, (_, target)), seconds in zip(models.items(), times, strict=True):
        measured = f"{seconds / river:.2f} ({seconds / len(s.y) * 1e6:.0f} µs a row)"
        yield f"{name}: one row at a time, over river", measured, target
