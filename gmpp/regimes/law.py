"""One law: a linear regression whose errors carry over from row to row, and may be wild.

The error e_t = y_t - b·z_t is of one of three kinds.

- Carried: it is ρ e_{t-1} plus a shock from Student's t. This is the usual kind.
- Fresh: it owes nothing to the row before, as after a wild row or a row of another law.
- Wild: the outcome is from one wide Cauchy density, which is the same for all laws.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import beta

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.regimes.rows import Rows

DOF = 5  # The degrees of freedom of Student's t.
PEAK = float(1 / (np.sqrt(DOF) * beta(DOF / 2, 0.5)))  # Its density at 0.
FRESH, WILD = 0.01, 0.001  # The chances of those kinds of error.
MOST_CARRIED = 0.995  # At |ρ| = 1 a law would have no level.


class Law(NamedTuple):
    coefficients: Vector
    scale: float  # That of a shock.
    rho: float

    @property
    def fresh_scale(self) -> float:
        """The scale of an error when the one before is not known."""
        return self.scale / np.sqrt(1 - self.rho**2)


class Reading(NamedTuple):
    """What a law makes of some rows."""

    errors: Vector
    before: Vector  # The errors on the rows before them.
    density: Vector
    carried: Vector  # The chance that an error is carried, given the outcome.
    ordinary: Vector  # The chance that it is not wild.


def read(law: Law, rows: Rows, at: Integers) -> Reading:
    """The errors on the rows `at`, their densities, and the chance of each kind."""
    errors = rows.y[at] - rows.Z[at] @ law.coefficients
    before = rows.y[at - 1] - rows.Z[at - 1] @ law.coefficients

    fit_before = student(before, law.fresh_scale)
    ordinary_before = (at > 0) * fit_before / (fit_before + _wild(rows.y[at - 1]))
    carries = (1 - FRESH) * ordinary_before
    carried = carries * student(errors - law.rho * before, law.scale)
    fresh = (1 - carries) * student(errors, law.fresh_scale)
    density = carried + fresh + _wild(rows.y[at])
    return Reading(errors, before, density, carried / density, (carried + fresh) / density)


def losses(law: Law, rows: Rows) -> Vector:
    """The log loss on every row. A far row costs every law the same."""
    density = read(law, rows, np.arange(len(rows.y))).density
    return np.where(rows.far, 0, -np.log(density))


def fit(rows: Rows, at: Integers) -> Law:
    """The law of the rows `at`. It starts from least squares, so none of them may be far."""
    Z, y = rows.Z[at], rows.y[at]
    coefficients = _least_squares(Z, y)
    scale = max(np.abs(y - Z @ coefficients).mean(), rows.least_scale)
    return refit(Law(coefficients, scale, rho=0.0), rows, at, steps=6)


def refit(law: Law, rows: Rows, at: Integers, steps: int) -> Law:
    """Fit the rows `at` better, by steps of reweighted least squares."""
    for _ in range(steps):
        seen = read(law, rows, at)
        shocks = seen.errors - law.rho * seen.before
        lagged = seen.carried * _trust(shocks, law.scale) * seen.before
        rho = lagged @ seen.errors / (lagged @ seen.before + law.scale**2)
        law = law._replace(rho=float(np.clip(rho, -MOST_CARRIED, MOST_CARRIED)))

        Z, shocks = _whitened(law, rows, at)
        step = _least_squares(Z, shocks)
        free_rows = max(seen.ordinary.sum() - len(step), 1)
        scale = np.sqrt(np.square(shocks - Z @ step).sum() / free_rows)
        law = Law(law.coefficients + step, max(scale, rows.least_scale), law.rho)
    return law


def standard_errors(law: Law, rows: Rows, at: Integers, combinations: Matrix) -> Vector:
    """Those of `combinations @ law.coefficients`, with NaN for one that the rows leave open."""
    Z, shocks = _whitened(law, rows, at)
    spread = np.linalg.solve(Z.T @ Z + _ridge(Z), combinations.T)
    variances = np.sum(combinations.T * spread, axis=0)
    due_to_the_ridge = np.sum(spread * (_ridge(Z) @ spread), axis=0)

    # Huber's E[ψ²] / E[ψ']², for the score ψ of Student's t, holds for other noise too.
    squares = np.square(shocks / law.scale)
    trust = (DOF + 1 - squares) / DOF
    ordinary = read(law, rows, at).ordinary
    squared_score = np.average(trust * squares, weights=ordinary)
    slope = np.average(trust * (1 - 2 * squares / (DOF + 1)), weights=ordinary)
    noise = law.scale**2 * squared_score / slope**2 * np.average(trust, weights=ordinary)
    return np.where(due_to_the_ridge < variances / 2, np.sqrt(noise * variances), np.nan)


def student(errors: Vector, scale: float | Vector) -> Vector:
    return PEAK / scale * (1 + np.square(errors / scale) / DOF) ** (-(DOF + 1) / 2)


def _wild(y: Vector) -> Vector:
    return WILD / (np.pi * (1 + np.square(y)))


def _trust(shocks: Vector, scale: float) -> Vector:
    """The weights under which least squares fits Student's t."""
    return (DOF + 1) / (DOF + np.square(shocks / scale))


def _whitened(law: Law, rows: Rows, at: Integers) -> tuple[Matrix, Vector]:
    """Z and the errors on the rows `at`, less what carries over, and weighted by their trust."""
    seen = read(law, rows, at)
    follows = seen.carried > seen.ordinary / 2
    rho = np.where(follows, law.rho, 0)
    shrink = np.where(follows, 1, law.scale / law.fresh_scale)
    Z = shrink[:, None] * (rows.Z[at] - rho[:, None] * rows.Z[at - 1])
    shocks = shrink * (seen.errors - rho * seen.before)
    roots = np.sqrt(seen.ordinary * _trust(shocks, law.scale))
    return roots[:, None] * Z, roots * shocks


def _ridge(Z: Matrix) -> Matrix:
    """A slight penalty, which settles the coefficients that the rows leave open."""
    return 1e-9 * np.diag(1 + np.square(Z).sum(axis=0))


def _least_squares(Z: Matrix, y: Vector) -> Vector:
    return np.asarray(np.linalg.solve(Z.T @ Z + _ridge(Z), Z.T @ y), float)
