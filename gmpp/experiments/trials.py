"""Sequences of outcomes in [0, 1] that strain the bounds, and the check of a bound on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.rounding import first_least
from gmpp.base.run import Run
from gmpp.models.fixed import MPP
from gmpp.models.growing import GMPP
from gmpp.models.replay import prior_of
from gmpp.models.schedules import alphas
from gmpp.models.steps import Predictor
from gmpp.reference.losses import square_loss
from gmpp.theory import Composite, best_with_switches, least_slack
from gmpp.theory.bounds import surprise

Algorithm: TypeAlias = MPP | GMPP


@dataclass
class _Script:
    """A kind of expert that reads its forecasts from a table. The signal is the step t."""

    forecasts: Matrix

    def __call__(self, X: Matrix, y: Vector) -> Predictor:
        column = int(X[-1, 0])  # That of expert t + 1, who is fitted on step t.
        return lambda steps: self.forecasts[steps[:, 0].astype(int) - 1, column]


def scripted_gmpp(steps: int, **options: Any) -> GMPP:
    """A GMPP whose experts say what `play` tells them."""
    model = GMPP((0, 1), window=1, expert=_Script(np.zeros((steps, steps))), **options)
    model.prime([0], [0])
    return model


def _signals(model: Algorithm, forecasts: Matrix) -> Matrix:
    """The rows X on which a model's experts give these forecasts."""
    if not isinstance(script := getattr(model, "expert", None), _Script):
        return forecasts
    script.forecasts = forecasts
    return np.arange(1.0, len(forecasts) + 1)[:, None]


@dataclass(frozen=True, repr=False)
class Trial:
    """A finished run, with every expert's loss. One that is not yet born has the algorithm's."""

    model: Algorithm
    run: Run
    losses: Matrix
    prior: Vector
    planted: Integers | None = None

    @property
    def mixloss(self) -> Vector:
        return np.asarray(self.run.mixloss)

    @cached_property
    def comparators(self) -> list[Composite]:
        """The hardest composite experts: the one that leaves `gmpp_bound` least slack, the best
        with few switches and with any number, and the planted one."""
        rates, eta = alphas(self.model.alpha, 0, len(self.losses) - 1), self.model.eta
        costs = (surprise(p) / eta for p in (self.prior, 1 - rates, rates))
        found = [least_slack(self.losses, *costs)]
        found += [best_with_switches(self.losses, k) for k in (0, 1, 3)]
        paths = (first_least(self.losses) + 1, self.planted)
        return found + [Composite.on(path, self.losses) for path in paths if path is not None]

    def slack(self, bound: Callable[[Composite], float]) -> float:
        """The least room, times η, that a regret bound leaves the loss and the mixloss.

        It is negative if the bound is broken.
        """
        worst = max(self.run.losses.sum(), self.mixloss.sum())
        return self.model.eta * float(min(E.loss + bound(E) for E in self.comparators) - worst)


def play(
    model: Algorithm, forecasts: ArrayLike, y: ArrayLike, planted: Integers | None = None
) -> Trial:
    """Run a fresh model of a fixed set, or a `scripted_gmpp`, on a table of forecasts."""
    advice = np.array(forecasts, dtype=float)
    prior = prior_of(model, advice)
    if isinstance(model, GMPP):  # The last column stands for the experts that are never born.
        run = model.run(_signals(model, advice), y)
        advice = np.where(np.tri(len(advice), len(prior)), np.pad(advice, [(0, 0), (0, 1)]), np.nan)
    else:
        run = model.run(advice, y, history=len(advice))
    advice = np.where(np.isnan(advice), run.predictions[:, None], advice)
    return Trial(model, run, square_loss(advice, run.outcomes[:, None]), prior, planted)


def random_trial(make: Callable[[], Algorithm], shape: tuple[int, int], seed: int) -> Trial:
    """Random outcomes, and forecasts that may leave the bounds."""
    rng = np.random.default_rng(seed)
    return play(make(), rng.uniform(-0.5, 1.5, shape), rng.random(shape[0]))


def adaptive_trial(make: Callable[[], Algorithm], shape: tuple[int, int], seed: int) -> Trial:
    """Experts say 0 or 1, and each outcome is the end that is further from the model's forecast."""
    forecasts = np.random.default_rng(seed).integers(2, size=shape).astype(float)
    model, y = make(), []
    for x in _signals(model, forecasts):
        y.append(float(model.predict_one(x) < 0.5))
        model.learn_one(x, y[-1])
    return play(make(), forecasts, y)


def planted_trial(
    make: Callable[[], Algorithm], path: ArrayLike, experts: int, miss: float = 1
) -> Trial:
    """The expert on the path is always right, and every other is off by `miss`."""
    path = np.asarray(path)
    forecasts = np.where(np.arange(1, experts + 1) == path[:, None], 0.0, miss)
    return play(make(), forecasts, np.zeros(len(path)), path)


def late_path(steps: int, k: int) -> Integers:
    """A path with k evenly spaced switches, each to an expert born early in the last segment."""
    starts = np.arange(k + 1) * steps // (k + 1)
    return np.repeat(np.append(1, starts[:-1] + 2), np.diff(np.append(starts, steps)))


def newborn_path(steps: int, k: int) -> Integers:
    """A path with k evenly spaced switches, each to the expert that is born at that step."""
    starts = np.arange(k + 1) * steps // (k + 1)
    return np.repeat(starts + 1, np.diff(np.append(starts, steps)))


def crowded_path(steps: int, k: int) -> Integers:
    """Like `late_path`, with all the switches in the last quarter, where they cost most."""
    tail = late_path(steps // 4, k)
    lead = steps - len(tail)
    return np.append(np.ones(lead, int), np.where(tail > 1, tail + lead, 1))


def _long_paths(steps: int, experts: int, count: int, rng: np.random.Generator) -> list[Integers]:
    """A path that never switches, `count` on which three experts take turns, and, if there are
    as many experts as steps, two that keep switching to late experts."""
    paths = [np.ones(steps, int)]
    for _ in range(count):
        pool = rng.choice(min(experts, steps // 10), 3, replace=False) + 1
        paths.append(np.append(1, np.resize(pool, 9))[np.arange(steps) * 10 // steps])
    if experts == steps:
        paths += [late_path(steps, 10), crowded_path(steps, max(steps // 50, 1))]
    return paths


def trials(
    make: Callable[..., Algorithm],
    count: int,
    *,
    growing: bool = False,
    seed: int = 0,
    length: int = 400,
    **fixed: Any,
) -> list[Trial]:
    """So many short random and adaptive trials each, and some planted ones of this length.

    `make` is `scripted_gmpp` if `growing`, or else a model's class; `fixed` are its options. The
    option alpha="random" draws a schedule for each trial, and alpha="constant" a number.
    """
    rng, found = np.random.default_rng(seed), []

    def maker(steps: int, experts: int) -> Callable[[], Algorithm]:
        options = dict(fixed) if growing else {"prior": rng.dirichlet(np.ones(experts)), **fixed}
        if fixed.get("alpha") == "random":
            rates = 0.99 * 10 ** rng.uniform(-6, 0, steps + 1)
            options["alpha"] = lambda t: rates[t]
        elif fixed.get("alpha") == "constant":
            options["alpha"] = 0.99 * 10 ** rng.uniform(-3, 0)
        return lambda: make(steps if growing else (0, 1), **options)

    for kind in [random_trial, adaptive_trial] * count:
        steps = int(rng.integers(1, 25))
        shape = steps, steps if growing else int(rng.integers(2, 8))
        found.append(kind(maker(*shape), shape, int(rng.integers(2**31))))
    experts = length if growing else 5
    # Far-off experts strain a fixed set's mixloss. In GMPP they would give the outcome away: the
    # forecast would be right at once, and so would all the unborn.
    misses = [1] if growing else [1, 3]
    for path, miss in product(_long_paths(length, experts, -(-count // 10), rng), misses):
        found.append(planted_trial(maker(length, experts), path, experts, miss))
    return found
