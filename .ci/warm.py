"""Compile the kernels that the notebooks and tests use, the two wings side by side."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import gmpp
from gmpp.experiments.baselines import bocpd

X = y = np.sin(np.arange(40.0))


def paper() -> None:
    for loss in "square", "log":
        for mixing in "start", "decaying":
            gmpp.GMPP((-1, 1), loss=loss, mixing=mixing).run(X, y)
        model = gmpp.GMPP((-1, 1), loss=loss)
        model.run(X, y)
        model.predict_one(X[:1])
    model = gmpp.GMPP(loss="log", expert="learning")
    model.run(X, y)
    model.expert_forecasts(X)
    model = gmpp.MPP((-1, 1))
    model.run(X, y)
    model.predict_one(X[:1])
    gmpp.MPP(loss="log").run([[[1.0]]], [0])
    bocpd(X[:, None], y)


def tuning_free() -> None:
    gmpp.AutoGMPP().run(X, y)
    gmpp.AutoMix(debias=True).run(X, y)
    series = gmpp.AutoSeries(season=4)
    series.run(y)
    series.forecast(2)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for half in [pool.submit(paper), pool.submit(tuning_free)]:
            half.result()
