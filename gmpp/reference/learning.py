"""Beyond the paper: GMPP with experts that go on learning. The weights follow the paper's rules."""

from collections.abc import Iterator, Sequence

import numpy as np

from .algorithms import gmpp
from .densities import Mixture, students
from .guards import beyond_rounding, centred, first_greatest
from .kinds import Expert, Fitted, Kind
from .losses import Array, Log
from .weights import Mixing, start

RECENT = 100  # A newborn takes its units from so many of the last rows.
FEWEST = 4  # With fewer rows than this it has no units, and sleeps.
PRIOR_ROWS = 4.0  # Its guess at the noise is worth so many rows.
FIRST_NOISE = 0.1  # The first such guess, as a part of the outcomes' variance.
LEAST_NOISE = 1e-12  # The least such guess.
NOISE_RATE = 0.1  # How far a row moves the guess.
LARGEST_ERROR = 10.0  # An error is learned as if it were at most so many scales.


def learning_gmpp(
    X: Array, Y: Array, window: int = 30, intercept: bool = False, mixing: Mixing = start
) -> Iterator[Mixture | None]:
    """GMPP under log loss, with Bayesian regressions that go on learning as its experts.

    Args:
        X: The signal of each step.
        Y: The outcome of each step.
        window: An expert learns so many rows in full, and later ones as far as it leads.
        intercept: Whether the experts have an intercept.
        mixing: A function of t that gives the relative shares of the t past posteriors.

    Yields:
        The forecast of each step, which is a mixture of densities, or None while all sleep.

    Example:
        >>> import numpy as np
        >>> from gmpp.reference import learning_gmpp
        >>> X = np.cos(np.arange(40.0))[:, None]
        >>> *_, last = learning_gmpp(X, 2 * X[:, 0])
        >>> round(last.centre / float(X[-1, 0]), 1)
        2.0
    """
    yield from gmpp(X, Y, fit=Learning(window, intercept), loss=Log(), mixing=mixing)


class Learning(Kind):
    """Experts that are born knowing nothing, and learn the rows on which they lead."""

    def __init__(self, window: int, intercept: bool) -> None:
        self.window = window
        self.intercept = intercept
        self.y_unit = 0.0  # The outcomes' last spread that was not 0.
        self.noise = FIRST_NOISE  # The next newborn's guess at the noise's variance, in that unit.

    def newborns(self, signals: Array, outcomes: Array) -> list[Expert]:
        recent = np.column_stack([signals, outcomes])[-RECENT:]
        origin, unit = standard_units(recent, self.intercept)
        is_first = self.y_unit == 0
        if unit[-1] > 0:
            self.y_unit = unit[-1]
        if self.y_unit == 0:  # The outcome has not moved yet, so this expert sleeps for good.
            return [Fitted(lambda x: students(np.nan, np.nan, np.nan))]
        unit[-1] = self.y_unit
        expert = Regression(origin, unit, max(self.noise, LEAST_NOISE), self.intercept)
        if is_first:  # It catches up on the rows that nobody learned.
            for row in recent:
                expert.learn(row[:-1], row[-1], weight=1)
        return [expert]

    def teach(
        self, experts: Sequence[Expert], x: Array, y: float, gamma: Mixture, posterior: Array
    ) -> None:
        if posterior.max() == 0:  # All slept.
            return
        weights = posterior / posterior.max()
        weights[-self.window :] = 1  # The young learn every row in full.
        for expert, weight in zip(experts, weights, strict=True):
            expert.learn(x, y, weight)

        # The guess at the noise is a running mean of the leader's squared error.
        leader = gamma.parts[first_greatest(gamma.weights)]
        error = min(abs(y - leader["centre"]) / self.y_unit, 1)
        self.noise += NOISE_RATE * (error**2 - self.noise)


class Regression(Expert):
    """Bayesian linear regression with a normal-inverse-gamma prior, in units of its own."""

    def __init__(self, origin: Array, unit: Array, noise: float, intercept: bool) -> None:
        self.x_origin, self.y_origin = origin[:-1], origin[-1]
        self.x_unit, self.y_unit = unit[:-1], unit[-1]
        d = len(self.x_unit)
        intercept_variance = 0.5 if intercept else 0.0
        slope_variance = (1 - intercept_variance) / max(d, 1)  # All together have the variance 1.
        self.mean = np.zeros(d + 1)
        self.V = np.diag([slope_variance] * d + [intercept_variance]) / noise
        self.noise = noise
        self.dof = PRIOR_ROWS

    def forecast(self, x: Array) -> Array:
        """Student's t: its centre, its scale and its degrees of freedom."""
        z = self.standardised(x)
        centre = z @ self.mean
        scale = np.sqrt(self.noise * (1 + z @ self.V @ z))
        return students(self.y_origin + self.y_unit * centre, self.y_unit * scale, self.dof)[()]

    def learn(self, x: Array, y: float, weight: float) -> None:
        """Bayes' rule, with the likelihood raised to the power `weight` and a wild error cut."""
        z = self.standardised(x)
        density = self.forecast(x)
        largest = LARGEST_ERROR * density["scale"]
        error = np.clip(y - density["centre"], -largest, largest) / self.y_unit
        Vz = self.V @ z
        step = weight / (1 + weight * (z @ Vz))
        self.mean += step * error * Vz
        self.V -= step * np.outer(Vz, Vz)
        self.noise = (self.dof * self.noise + step * error**2) / (self.dof + weight)
        self.dof += weight
        self.x_unit = self.units_for(x)

    def standardised(self, x: Array) -> Array:
        """z = ((x - origin)/unit, 1)."""
        moves = beyond_rounding(x - self.x_origin, x)
        units = np.where(moves != 0, self.units_for(x), 1)
        return np.append(moves / units, 1)

    def units_for(self, x: Array) -> Array:
        """The features' units. One that has none yet takes the size of its first move."""
        moves = beyond_rounding(x - self.x_origin, x)
        return np.where(self.x_unit > 0, self.x_unit, abs(moves))


def standard_units(rows: Array, intercept: bool) -> tuple[Array, Array]:
    """Each column's mean (0 without an intercept) and spread, with its two extremes pulled in."""
    zeros = np.zeros(rows.shape[1])
    if len(rows) < FEWEST:
        return zeros, zeros
    ordered = np.sort(rows, axis=0)
    rows = rows.clip(ordered[1], ordered[-2])
    origin = rows.mean(axis=0) if intercept else zeros
    moves = centred(rows) if intercept else rows
    return origin, np.sqrt(np.mean(moves**2, axis=0))
