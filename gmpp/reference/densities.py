"""Forecasts that are densities: Student's t, and weighted mixtures of it."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, stdtr, stdtrit

Reals = float | np.ndarray
STUDENT = np.dtype([("centre", float), ("scale", float), ("dof", float)])


def log_density(y: Reals, centre: Reals, scale: Reals, dof: Reals) -> np.ndarray:
    """The logarithm of the density at y of Student's t with `dof` degrees of freedom."""
    width = scale * np.sqrt(dof)
    with np.errstate(over="ignore"):
        fall = (dof + 1) / 2 * np.log1p(np.square((y - centre) / width))
    return -(betaln(dof / 2, 1 / 2) + np.log(width)) - fall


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

    def quantile(self, p: float) -> float:
        """The point with probability p below it. It lies among the parts' own such points."""
        centre, scale, dof = self.parts["centre"], self.parts["scale"], self.parts["dof"]
        points = centre + scale * stdtrit(dof, p)
        low, high = points.min(), points.max()
        while low < (middle := (low + high) / 2) < high:
            below = self.weights @ stdtr(dof, (middle - centre) / scale)
            low, high = (middle, high) if below < p else (low, middle)
        return float(middle)
