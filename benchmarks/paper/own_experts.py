"""A user's own learners as experts: river's classifiers, and a Kalman filter."""

from collections.abc import Callable
from typing import Any

import numpy as np
from river import datasets, drift, linear_model, naive_bayes, preprocessing, tree

import gmpp
from benchmarks.paper.tracking import learning
from benchmarks.timing import Rows, race
from gmpp.applied.evaluation.rivals import row_by_row
from gmpp.base.arrays import Matrix, Vector
from gmpp.experiments import locally_stationary

SEEDS = range(300, 305)  # The design saw none of these.
CLASSIFIERS = (naive_bayes.GaussianNB, linear_model.LogisticRegression)
DETECTORS = (drift.binary.DDM, drift.binary.EDDM, drift.binary.HDDMA, drift.binary.HDDMW)


class Kalman:
    """A regression whose coefficients walk at random, by the variance q a step."""

    def __init__(self, features: int, q: float) -> None:
        self.mean, self.V, self.q = np.zeros(features), 100 * np.eye(features), q

    def predict_one(self, x: dict[int, float]) -> tuple[float, float]:
        z = np.array([*x.values()])
        return z @ self.mean, np.sqrt(1 + z @ self.V @ z)

    def learn_one(self, x: dict[int, float], y: float) -> None:
        z = np.array([*x.values()])
        gain = self.V @ z / (1 + z @ self.V @ z)
        self.mean += gain * (y - z @ self.mean)
        self.V += self.q * np.eye(len(z)) - np.outer(gain, z @ self.V)


def pool_of(learner: Any) -> gmpp.GMPP:
    return gmpp.GMPP(loss="log", expert=learner, every=25, max_experts=24, mixing="uniform")


def concepts(count: int, seed: int) -> tuple[Matrix, Vector]:
    """Linear concepts on five features, in 12 visits of 400 rows. 5% of the labels are flipped."""
    s = locally_stationary(4800, generators=count, segments=12, noise=0, seed=seed)
    flipped = np.random.default_rng([seed, 1]).random(len(s.y)) < 0.05
    return s.X, ((s.y > 0) != flipped).astype(int)


def accuracies(make: Callable[[], Any], streams: list[tuple[Matrix, Vector]]) -> str:
    """Ours, the learner's alone, and that of river's retraining with each of its detectors."""

    def accuracy(make: Callable[[], Any]) -> float:
        return float(np.mean([np.mean(row_by_row(make(), X, y) == y) for X, y in streams]))

    runs = (pool_of(make()).run(X, y, progress=False) for X, y in streams)
    ours = np.mean([np.mean(run.predictions.argmax(axis=1) == run.outcomes) for run in runs])
    retrained = {
        kind.__name__: accuracy(lambda kind=kind: drift.DriftRetrainingClassifier(make(), kind()))
        for kind in DETECTORS
    }
    best = max(retrained, key=retrained.__getitem__)
    return (
        f"{ours:.3f} (`DriftRetrainingClassifier` {retrained['DDM']:.3f}, or with its best "
        f"detector, {best}, {retrained[best]:.3f}; alone {accuracy(make):.3f})"
    )


def classifiers() -> Rows:
    signals, labels = zip(*datasets.Phishing(), strict=True)
    phishing = np.array([[*x.values()] for x in signals], float), np.array(labels, int)
    for name, streams, target in (
        ("three concepts return", [concepts(3, seed) for seed in SEEDS], "≥ 0.03 above it"),
        ("no concept returns", [concepts(12, seed) for seed in SEEDS], ""),
        ("river's Phishing", [phishing], ""),
    ):
        for make in CLASSIFIERS:
            yield f"`{make.__name__}`, {name}: accuracy", accuracies(make, streams), target


def kalman() -> Rows:
    """The filter's q is fixed, and is the true one only at a drift of 0.1."""
    for size in 0.05, 0.1, 0.2:
        errors = []
        for s in (locally_stationary(1500, segments=1, drift=size, seed=seed) for seed in SEEDS):
            runs = (model.run(s.X, s.y) for model in (pool_of(Kalman(5, 0.01)), learning()))
            errors.append([np.square(run.predictions - s.y)[50:].mean() for run in runs])
        ours, built_in = np.mean(errors, axis=0)
        what = f"Kalman experts, coefficients that walk by {size}: squared error over the built-in"
        yield what, f"{ours / built_in - 1:+.1%} ({ours:.2f} and {built_in:.2f})", "≤ -15%"


class Recorder:
    """A learner that notes each call on it and its clones, so that they can be made again alone."""

    def __init__(self, learner: Any, calls: list[tuple[Any, ...]]) -> None:
        self.learner, self.calls = learner, calls

    def __deepcopy__(self, memo: object) -> "Recorder":
        return self

    def clone(self) -> "Recorder":
        return Recorder(self.learner.clone(), self.calls)

    def predict_proba_one(self, x: dict[int, float]) -> Any:
        self.calls.append((self.learner, x))
        return self.learner.predict_proba_one(x)

    def learn_one(self, x: dict[int, float], y: int) -> None:
        self.calls.append((self.learner, x, y))
        self.learner.learn_one(x, y)


def own_share() -> Rows:
    X, y = concepts(3, SEEDS[0])
    scaled = preprocessing.StandardScaler() | linear_model.LogisticRegression()
    for learner in *(make() for make in CLASSIFIERS), scaled, tree.HoeffdingTreeClassifier():
        calls: list[tuple[Any, ...]] = []
        pool_of(Recorder(learner, calls)).run(X, y, progress=False)

        def alone(learner: Any = learner, calls: list[tuple[Any, ...]] = calls) -> None:
            clones = {}
            for original, x, *label in calls:
                if id(original) not in clones:
                    clones[id(original)] = learner.clone()
                clone = clones[id(original)]
                clone.learn_one(x, *label) if label else clone.predict_proba_one(x)

        whole, theirs = race(lambda one=learner: pool_of(one).run(X, y, progress=False), alone)
        measured = f"{1 - theirs / whole:.0%} ({(whole - theirs) / len(y) * 1e6:.0f} µs a row)"
        yield f"24 experts of `{learner}`: our own share of the time of `run`", measured, "< 25%"
