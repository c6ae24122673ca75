"""Beyond the paper: GMPP with experts that go on learning. The weights follow the paper's rules."""

from collections.abc import Iterator

import numpy as np

from .algorithms import awake, loss_update, predict, suffer
from .densities import STUDENT, Mixture
from .guards import beyond_rounding, first_greatest
from .losses import Array, Log
from .weights import Mixing, beta, harmonic, paper_prior, start

RECENT, FEWEST = 100, 4  # A newborn takes its units from so many of the last rows.
PRIOR_ROWS, NOISE_RATE = 4.0, 0.1  # The weight of its guess at the noise, and how fast that moves.
FIRST_NOISE, LEAST_NOISE = 0.1, 1e-12  # Such guesses, as parts of the outcomes' variance.
LARGEST_ERROR = 10.0  # An error is learned as if it were at most so many scales.


def learning_gmpp(
    X: Array, Y: Array, window: int = 30, intercept: bool = False, mixing: Mixing = start
) -> Iterator[Mixture | None]:
    """GMPP under log loss, as MPP over all the experts to come, of which the unborn sleep."""
    experts: dict[int, Regression] = {}
    pi, f = paper_prior(np.arange(1, len(Y) + 1)), np.full(len(Y) + 1, np.nan, STUDENT)
    posteriors = [w := np.append(pi, 1 - pi.sum())]  # The last stands for all born after the end.
    rows, last_unit, noise = np.column_stack([X, Y]), 0.0, FIRST_NOISE
    for t, (x, y) in enumerate(zip(X, Y, strict=True), start=1):
        origin, unit = standard_units(recent := rows[: t - 1][-RECENT:], intercept)
        unit[-1] = last_unit = unit[-1] or last_unit
        if last_unit:  # Expert t is born awake.
            experts[t] = Regression(origin, unit, max(noise, LEAST_NOISE), intercept)
        if len(experts) == 1:  # The first one catches up.
            for row in recent:
                experts[t].learn(row[:-1], row[-1], weight=1)
        for i, expert in experts.items():
            f[i - 1] = expert.forecast(x)
        yield (gamma := predict(Log(), w, f))

        posteriors.append(posterior := loss_update(w, suffer(Log(), f, gamma, y)[0], eta=1))
        w = beta(mixing, t, harmonic(t)) @ posteriors  # The mixing update.
        if gamma:  # The next newborn's noise is a running mean of the leaders' squared errors.
            error = (y - gamma.parts["centre"][first_greatest(gamma.weights)]) / last_unit
            noise += NOISE_RATE * (min(abs(error), 1) ** 2 - noise)
            credit = posterior / posterior[awake(f)].max()  # How far the row is of each one's law.
            for i, expert in experts.items():
                expert.learn(x, y, weight=1 if t - i < window else credit[i - 1])


class Regression:
    """Bayesian linear regression with a normal-inverse-gamma prior, in units of its own."""

    def __init__(self, origin: Array, unit: Array, noise: float, intercept: bool) -> None:
        self.origin, self.unit, self.noise, self.dof = origin, unit, noise, PRIOR_ROWS
        d = len(origin) - 1  # The slopes together, and the intercept, share a variance of 1.
        variances = np.append(np.ones(d) / max(d, 1), intercept) / (1 + intercept)
        self.mean, self.V = np.zeros(d + 1), np.diag(variances) / noise  # Covariance = noise · V.

    def standardised(self, x: Array) -> Array:
        """z = ((x - origin)/unit, 1). A feature with no unit yet takes that of its first move."""
        moves = beyond_rounding(x - self.origin[:-1], x)
        self.unit[:-1] = np.where(self.unit[:-1] > 0, self.unit[:-1], abs(moves))
        return np.append(moves / np.where(moves != 0, self.unit[:-1], 1), 1)

    def forecast(self, x: Array) -> tuple[float, float, float]:
        """The centre, the scale and the degrees of freedom of Student's t."""
        z = self.standardised(x)
        scale = np.sqrt(self.noise * (1 + z @ self.V @ z))
        return self.origin[-1] + self.unit[-1] * (z @ self.mean), self.unit[-1] * scale, self.dof

    def learn(self, x: Array, y: float, weight: float) -> None:
        """Bayes' rule, with the likelihood raised to the power `weight` and a wild error cut."""
        z, (centre, scale, _) = self.standardised(x), self.forecast(x)
        error = np.clip(y - centre, -LARGEST_ERROR * scale, LARGEST_ERROR * scale) / self.unit[-1]
        gain, step = self.V @ z, weight / (1 + weight * (z @ self.V @ z))
        self.mean += step * error * gain
        self.V -= step * np.outer(gain, gain)
        self.noise = (self.dof * self.noise + step * error**2) / (self.dof + weight)
        self.dof += weight


def standard_units(rows: Array, intercept: bool) -> tuple[Array, Array]:
    """Each column's mean (0 without an intercept) and spread, with its two extremes pulled in."""
    if len(rows) < FEWEST:
        return np.zeros(rows.shape[1]), np.zeros(rows.shape[1])
    low, high = np.sort(rows, axis=0)[[1, -2]]
    rows = rows.clip(low, high)
    origin = low + (rows - low).mean(axis=0) if intercept else 0 * low  # A constant stays exact.
    return origin, beyond_rounding(np.sqrt(np.square(rows - origin).mean(axis=0)), origin)
