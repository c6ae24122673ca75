"""The features' share of an outcome, which is taken out so that it does not blur the season.

It is a least-squares fit to differences, in which the level and the season cancel. The fit is made
afresh at fixed counts of rows, so that it is the same however the rows arrive.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.rounding import difference, first_least
from gmpp.reference.guards import TIE
from .base import SeriesRows

_FIRST_FIT = 8  # Rows.
_LONGEST_WAIT = 512  # Rows between fits. Until then, it is an eighth of the rows so far.
_WINDOW = 1000  # Steps, beside one season.
_DOUBT = 4  # A fit counts for nothing until its F statistic is above this.
_CLEARLY = 0.7  # Effects multiply if that leaves under this part of the squared error.
_LARGEST_LOG = 3.0  # A wild feature multiplies or divides by at most e³, which is 20.


class Fit(NamedTuple):
    slopes: Vector
    multiplies: bool = False  # Whether the slopes are those of the outcome's logarithm.


class Effect(NamedTuple):
    """On each row, the outcome is factor × (what it would be with usual features) + shift."""

    factors: Vector
    shifts: Vector

    def removed(self, outcomes: Vector) -> Vector:
        return (outcomes - self.shifts) / self.factors

    def restored(self, forecasts: Vector) -> Vector:
        return self.factors * forecasts + self.shifts


class Effects:
    def __init__(self, rows: SeriesRows) -> None:
        self._rows, self._marks = rows, [0, _FIRST_FIT]
        self._fits: dict[int, Fit] = {0: Fit(np.zeros(len(rows.names)))}
        while (last := self._marks[-1]) < len(rows.y):
            self._marks.append(last + min(last // 8, _LONGEST_WAIT))

    def __call__(self, first: int, known: Integers) -> Effect:
        """The effects on rows from `first` on, each by the latest fit to so many rows or fewer."""
        features = self._rows.features
        if not self._rows.seasons or not features.size:
            return Effect(np.ones(len(known)), np.zeros(len(known)))
        latest = np.searchsorted(self._marks, np.maximum(known, 0), side="right") - 1
        marks, which = np.unique(latest, return_inverse=True)
        fits = [self._fit(self._marks[k]) for k in marks]
        slopes = np.array([fit.slopes for fit in fits])[which]
        multiplies = np.array([fit.multiplies for fit in fits], bool)[which]
        centred = features[first : first + len(known)] - features[:_FIRST_FIT].mean(axis=0)
        sums = np.sum(centred * slopes, axis=1)
        factors = np.exp(sums.clip(-_LARGEST_LOG, _LARGEST_LOG))
        return Effect(np.where(multiplies, factors, 1), np.where(multiplies, 0, sums))

    def _fit(self, stop: int) -> Fit:
        """The effects add, unless a fit to the logarithms leaves clearly less unexplained."""
        rows = self._rows
        if stop not in self._fits:
            season = round((rows.seasons or (1,))[0])
            start = np.searchsorted(rows.positions, rows.positions[stop - 1] - _WINDOW - season)
            steps = rows.positions[start:stop] - rows.positions[start]
            table = np.full((steps[-1] + 1, len(rows.names) + 1), np.nan)
            table[steps, :-1], table[steps, -1] = rows.features[start:stop], rows.y[start:stop]
            error, slopes = _fit_differences(table, season)
            self._fits[stop] = Fit(slopes)
            if error < np.inf and np.nanmin(table[:, -1]) > 0:
                table[:, -1] = np.log(table[:, -1])
                table[:, -1] *= (typical := np.exp(np.nanmean(table[:, -1])))  # For like units.
                log_error, slopes = _fit_differences(table, season)
                if log_error < _CLEARLY * error:
                    self._fits[stop] = Fit(slopes / typical, multiplies=True)
        return self._fits[stop]


def _fit_differences(table: Matrix, season: int) -> tuple[float, Vector]:
    """`_least_squares` on the kind of difference that leaves the least unexplained."""
    by_step = difference(table[1:], table[:-1])
    by_season = difference(table[season:], table[:-season])
    by_both = difference(by_season[1:], by_season[:-1])
    fits = [_least_squares(differences) for differences in (by_step, by_season, by_both)]
    return fits[int(first_least([error for error, _ in fits]))]


def _least_squares(table: Matrix) -> tuple[float, Vector]:
    """Of the last column on the others: the error to expect, and slopes shrunk by their doubt."""
    table = table[~np.isnan(table[:, -1])]
    X, y = table[:, :-1], table[:, -1]
    rows, width = X.shape
    if rows < 2 * width + 4:
        return np.inf, np.zeros(width)
    sizes = np.linalg.norm(X, axis=0)
    sizes[sizes == 0] = 1
    slopes = np.linalg.lstsq(X / sizes, y, rcond=TIE)[0] / sizes
    explained, noise = np.sum((X @ slopes) ** 2), np.sum((y - X @ slopes) ** 2) / (rows - width)
    if noise < TIE**2 * explained:  # Exact fits tie.
        noise = 0.0
    doubt = _DOUBT * width * noise
    return noise * (1 + width / rows), slopes * (1 - doubt / explained if explained > doubt else 0)
