"""The features' share of an outcome, which is taken out so that it does not blur the season.

It is a least-squares fit to differences, in which the level and the season cancel. Only a change of
a feature tells of its effect, so the fit keeps each feature's last changes, however old they are.
It is made afresh at rows that the series fixes, so that it is the same however the rows arrive.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Flags, Integers, Matrix, Vector
from gmpp.base.rounding import difference, exceeds, first_least
from gmpp.reference.guards import TIE
from .base import SeriesRows

_FIRST_FIT = 8  # Rows.
_LONGEST_WAIT = 512  # Rows between fits. Until then, it is an eighth of the rows so far.
_WINDOW = 1000  # Steps, beside one season.
_CHANGES = 20  # Those of each feature that a fit keeps, if the window has fewer.
_FIRST_CHANGES = 4  # Each of these brings a fit of its own.
_DOUBT = 4  # A fit counts for nothing until its F statistic is above this.
_CLEARLY = 0.7  # Effects multiply if that leaves under this part of the squared error.
_LARGEST_LOG = 3.0  # An exponential effect multiplies or divides by at most e³, which is 20.


class Fit(NamedTuple):
    slopes: Vector
    error: float  # The size of a difference that the features leave unexplained.
    low: Vector  # With `high`, the range of the features that were fitted.
    high: Vector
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
    """Each row's effect is that of the latest fit to the rows that are `known` to it, a count."""

    def __init__(self, rows: SeriesRows) -> None:
        self._rows, self._season = rows, round((rows.seasons or (1,))[0])
        moves = difference(rows.features[1:], rows.features[:-1])
        self._changes = [np.flatnonzero(column) + 1 for column in moves.T]
        marks = [0, _FIRST_FIT]
        while marks[-1] < len(rows.y):
            marks.append(marks[-1] + min(marks[-1] // 8, _LONGEST_WAIT))
        # A rare feature's first changes wait only a row for each feature, which bounds the cost.
        width = len(rows.names)
        for changes in self._changes:
            soon = (changes[:_FIRST_CHANGES] // width + 1) * width
            marks += soon[soon > _FIRST_FIT].tolist()
        self._marks = np.unique(marks)
        zeros = np.zeros(len(rows.names))
        self._fits = {0: Fit(zeros, np.inf, zeros, zeros)}

    def __call__(self, features: Matrix, known: Integers) -> Effect:
        """A factor grows exponentially over the range that was fitted, and linearly beyond it."""
        effect = Effect(np.ones(len(known)), np.zeros(len(known)))
        usual = self._rows.features[:_FIRST_FIT].mean(axis=0)
        for fit, rows in self._by_fit(known):
            if not fit.multiplies:
                effect.shifts[rows] = np.sum((features[rows] - usual) * fit.slopes, axis=1)
                continue
            within = features[rows].clip(fit.low, fit.high)
            at_middle = _factor((fit.low + fit.high) / 2 - usual, fit.slopes)
            beyond = at_middle * np.sum((features[rows] - within) * fit.slopes, axis=1)
            factors = _factor(within - usual, fit.slopes) + beyond
            effect.factors[rows] = np.maximum(factors, np.exp(-_LARGEST_LOG))
        return effect

    def matter(self, changes: Matrix, known: Integers) -> Flags:
        """For some rows, whether a change of a feature by so much would stand out of the noise."""
        found = np.zeros(len(known), bool)
        for fit, rows in self._by_fit(known):
            found[rows] = exceeds(np.abs(changes[rows] * fit.slopes), fit.error).any(axis=1)
        return found

    def _by_fit(self, known: Integers) -> Iterator[tuple[Fit, slice]]:
        """Each fit with the rows that it serves. `known` never falls."""
        latest = np.searchsorted(self._marks, np.maximum(known, 0), side="right") - 1
        marks, starts, counts = np.unique(latest, return_index=True, return_counts=True)
        for stop, start, count in zip(self._marks[marks].tolist(), starts, counts, strict=True):
            if stop not in self._fits:
                self._fits[stop] = self._fit(stop) if self._changes else self._fits[0]
            yield self._fits[stop], slice(start, start + count)

    def _fit(self, stop: int) -> Fit:
        """The effects add, unless a fit to the logarithms leaves clearly less unexplained."""
        table = self._table(stop)
        low, high = np.nanmin(table[:, :-1], axis=0), np.nanmax(table[:, :-1], axis=0)
        error, slopes = _fit_differences(table, self._season)
        if error < np.inf and np.nanmin(table[:, -1]) > 0:
            logs = np.log(table[:, -1])
            typical = np.exp(np.nanmean(logs))
            table[:, -1] = typical * logs  # For like units.
            log_error, log_slopes = _fit_differences(table, self._season)
            if log_error < _CLEARLY * error:
                return Fit(log_slopes / typical, log_error**0.5 / typical, low, high, True)
        return Fit(slopes, error**0.5, low, high)

    def _table(self, stop: int) -> Matrix:
        """The features and then the outcome, by step: in the window, and around older changes."""
        rows, span = self._rows, self._season + 1  # No difference spans more steps.
        start = np.searchsorted(rows.positions, rows.positions[stop - 1] - _WINDOW - self._season)
        changes = [own[: np.searchsorted(own, stop)][-_CHANGES:] for own in self._changes]
        last = np.unique(np.concatenate(changes))
        around = last[last < start + span, None] + np.arange(-span, span)
        kept = np.union1d(around.clip(0, stop - 1), np.arange(start, stop))
        steps = np.append(0, np.minimum(np.diff(rows.positions[kept]), span + 1).cumsum())
        table = np.full((steps[-1] + 1, len(rows.names) + 1), np.nan)
        table[steps, :-1], table[steps, -1] = rows.features[kept], rows.y[kept]
        return table


def _factor(offsets: Matrix, slopes: Vector) -> Vector:
    return np.exp(np.sum(offsets * slopes, axis=-1).clip(-_LARGEST_LOG, _LARGEST_LOG))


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
