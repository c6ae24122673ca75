"""Locally stationary streams, returned with the truth behind them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks
from gmpp.base.arrays import Integers, Matrix, Vector


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Stream:
    """Signals and outcomes, with what is known of the segments and the laws that made them.

    Args:
        X: The signals, a row for each step.
        y: The outcomes, one for each step.
        starts: The row at which each segment starts, from 0. By default there is one segment.
        generators: Each segment's law, as a row of `coefficients`. By default no law returns.
        coefficients: The vector of each linear law, one in a row. By default they are unknown,
            and hold NaN.

    Raises:
        ValueError: If `X` and `y` differ in length.

    Example:
        >>> import numpy as np
        >>> from gmpp.experiments import Stream
        >>> Stream(np.ones((6, 2)), np.arange(6.0), starts=[0, 4])
        <Stream of 6 rows and 2 features, under the laws A B>
    """

    X: Matrix
    y: Vector
    starts: Integers
    generators: Integers
    coefficients: Matrix

    def __init__(
        self,
        X: Matrix,
        y: Vector,
        starts: ArrayLike = (0,),
        generators: ArrayLike | None = None,
        coefficients: ArrayLike | None = None,
    ) -> None:
        if len(X) != len(y):
            raise ValueError(f"X has {len(X)} rows, but y has {len(y)}")
        laws = np.arange(np.size(starts)) if generators is None else np.asarray(generators)
        if coefficients is None:
            coefficients = np.full((laws.max() + 1, *np.shape(X)[1:]), np.nan)
        vars(self).update(X=X, y=y, starts=np.asarray(starts), generators=laws)
        vars(self).update(coefficients=np.asarray(coefficients))

    def __repr__(self) -> str:
        laws = [self.names[g] for g in self.generators[:12]]
        if len(self.generators) > len(laws):
            laws.append(f"… ({len(self.generators):,} segments)")
        size = f"{len(self.y):,} rows and {math.prod(np.shape(self.X)[1:])} features"
        return f"<Stream of {size}, under the laws {' '.join(laws)}>"

    @property
    def bounds(self) -> tuple[float, float]:
        """The range of the outcomes. It is known only in hindsight."""
        return float(np.min(self.y)), float(np.max(self.y))

    @property
    def names(self) -> list[str]:
        """The generators' names: A to Z, and then A1, B1, …."""
        return [f"{chr(ord('A') + g % 26)}{g // 26 or ''}" for g in range(len(self.coefficients))]


def locally_stationary(
    steps: int,
    *,
    features: int = 5,
    generators: int = 4,
    segments: int = 10,
    norm: float = 5.0,
    noise: float = 1.0,
    seed: int = 0,
    drift: float = 0.0,
) -> Stream:
    """Draw a stream y = v·x + noise, whose vector v switches among a few generators.

    Signals and noise are normal, and each generator is a random direction of length `norm`.
    One feature has only two directions, so its slopes are evenly spaced from `norm` to -`norm`.
    Segments have equal lengths. Each generator takes one in turn; after that, each segment draws
    any generator but the last one.

    Args:
        steps: The number of rows.
        features: The length of a signal.
        generators: The number of linear laws. With as many as `segments`, no law returns.
        segments: The number of stretches, each under one law.
        norm: The length of each generator's vector.
        noise: The standard deviation of the noise.
        seed: The seed of the random numbers.
        drift: At each step, every coefficient of v moves by normal noise of this deviation. The
            moves add up, and come on top of the generator in force.

    Returns:
        The stream, with its true segments and generators.

    Raises:
        ValueError: If an argument is out of range, such as fewer steps than segments.
        TypeError: If an argument is of the wrong type.

    References:
        V'yugin and Trunov, "Prediction of Locally Stationary Data Using Expert Advice",
        arXiv:2310.19591, section 3, which has 4 generators, 10 segments and a noise of 1.

    Example:
        >>> from gmpp.experiments import locally_stationary
        >>> locally_stationary(100, generators=2, segments=4)
        <Stream of 100 rows and 5 features, under the laws A B A B>
    """
    checks.count("segments", segments, 1)
    checks.count("steps", steps, segments)
    checks.count("features", features, 1)
    checks.count("generators", generators, min(segments, 2))
    checks.positive("norm", norm)
    checks.positive("noise", noise, or_zero=True)
    checks.positive("drift", drift, or_zero=True)
    rng = np.random.default_rng(checks.count("seed", seed, 0))

    coefficients = rng.normal(size=(generators, features))
    coefficients *= norm / np.linalg.norm(coefficients, axis=1, keepdims=True)
    if features == 1:
        coefficients = coefficients[0] * np.linspace(1, -1, generators)[:, None]
    order = list(range(min(generators, segments)))
    while len(order) < segments:
        order.append((order[-1] + int(rng.integers(1, generators))) % generators)
    edges = np.arange(segments + 1) * steps // segments
    X = rng.normal(size=(steps, features))
    active = coefficients[np.repeat(order, np.diff(edges))]
    y = np.einsum("tj,tj->t", X, active) + noise * rng.normal(size=steps)
    if drift:
        walk = np.cumsum(drift * rng.normal(size=X.shape), axis=0)
        y += np.einsum("tj,tj->t", X, walk)
    return Stream(X, y, edges[:-1], np.array(order), coefficients)
