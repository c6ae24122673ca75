"""The prior π_i and the sharing rate α_t as checked tables, for many steps at once."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from gmpp.base import checks
from gmpp.base.arrays import Vector
from gmpp.reference.guards import TINY
from gmpp.reference.weights import harmonic, paper_prior

Alpha: TypeAlias = float | Callable[[int], float] | None
Prior: TypeAlias = Callable[[int], float] | None


def _tabulate(name: str, function: Callable[[int], float], done: int, count: int) -> Vector:
    arguments = range(done + 1, done + count + 1)
    return np.array([checks.fraction(f"{name}({i})", function(i)) for i in arguments])


def alpha_at(alpha: Alpha, t: int) -> float:
    """α_t for one step."""
    if alpha is None:
        return harmonic(t)
    return checks.fraction(f"alpha({t})", alpha(t)) if callable(alpha) else alpha


def alphas(alpha: Alpha, done: int, count: int) -> Vector:
    """α_t for the `count` steps after step `done`. The default is the paper's 1/(t+1)."""
    if alpha is None:
        return harmonic(np.arange(done + 1, done + count + 1))
    return _tabulate("alpha", alpha, done, count) if callable(alpha) else np.full(count, alpha)


def priors(prior: Prior, done: int, count: int, tail: float = 1.0) -> tuple[Vector, Vector]:
    """π_i for the `count` experts after expert `done`, and the mass τ_i that is left after each."""
    if prior is None:
        masses = paper_prior(np.arange(done + 1, done + count + 1))
    else:
        masses = _tabulate("prior", prior, done, count)
    tails = np.subtract.accumulate(np.append(tail, masses))[1:]
    if (spent := tails < -1e-9).any():
        raise ValueError(
            f"prior must sum to at most 1, but passes it at expert {done + 1 + spent.argmax()}"
        )
    return masses, tails


def step_tables(
    alpha: Alpha, prior: Prior, every: int, done: int, count: int, tail: float
) -> tuple[Vector, Vector, Vector]:
    """GMPP's α_t, π and τ for the `count` steps after step `done`. Its α_t must be above 0.

    An expert is born every so many steps, and the kth has π_k. Other steps have π = 0.
    """
    masses = np.zeros(count)
    births = masses[-done % every :: every]
    births[:], _ = priors(prior, -(-done // every), len(births), tail)
    tails = np.subtract.accumulate(np.append(tail, masses))[1:]
    return np.maximum(alphas(alpha, done, count), TINY), masses, tails
