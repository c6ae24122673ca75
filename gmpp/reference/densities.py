"""Forecasts that are densities: Student's t, and weighted mixtures of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, stdtr, stdtrit

Reals = float | np.ndarray
STUDENT = np.dtype([("centre", float), ("scale", float), ("dof", float)])


def students(centre: ArrayLike, scale: ArrayLike, dof: ArrayLike) -> np.ndarray:
    """An array of Student's t densities, in the shape of `centre`."""
    densities = np.empty(np.shape(centre), STUDENT)
    densities["centre"] = centre
    densities["scale"] = scale
    densities["dof"] = dof
    return densities


def log_density(y: Reals, centre: Reals, scale: Reals, dof: Reals) -> np.ndarray:
    """The logarithm of the density at y of Student's t with `dof` degrees of freedom."""
    width = scale * np.sqrt(dof)
    peak = -(betaln(dof / 2, 1 / 2) + np.log(width))
    with np.errstate(over="ignore"):
        fall = (dof + 1) / 2 * np.log1p(np.square((y - centre) / width))
    return peak - fall


class Mixture(NamedTuple):
    """The density Σ wᵢ pᵢ(y), for an array of `STUDENT` densities pᵢ."""

    weights: np.ndarray
    parts: np.ndarray

    @property
    def centre(self) -> float:
        return float(self.weights @ self.parts["centre"])

    def log_density(self, y: float) -> float:
        each = log_density(y, self.parts["centre"], self.parts["scale"], self.parts["dof"])
        with np.errstate(divide="ignore"):
            return float(np.logaddexp.reduce(np.log(self.weights) + each))

    def below(self, y: float) -> float:
        """The probability of an outcome below y."""
        standard = (y - self.parts["centre"]) / self.parts["scale"]
        return float(self.weights @ stdtr(self.parts["dof"], standard))

    def quantile(self, p: float) -> float:
        """The point with probability p below it, by bisection among the parts' own such points."""
        points = self.parts["centre"] + self.parts["scale"] * stdtrit(self.parts["dof"], p)
        low = points.min()
        high = points.max()
        middle = (low + high) / 2
        while low < middle < high:
            if self.below(middle) < p:
                low = middle
            else:
                high = middle
            middle = (low + high) / 2
        return float(middle)
