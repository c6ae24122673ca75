"""The steady experts: a straight line, with a season that never changes added or multiplied.

Take the rows t and the values y of one place in the season, with means t̄ and ȳ, and let
S = Σ (t − t̄)² and P = Σ (t − t̄)(y − ȳ). By least squares, that place's own line has the slope P / S
and the intercept ȳ − t̄ P / S. The *common line* is the mean of those over the places, weighted by
S. An added season takes its slope and passes through (t̄, ȳ). A multiplied season is the multiple of
the common line that best fits the place's values.

Both are exact where there is no noise, and a row takes the same time however long the season is.
At a step, the places start again.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import inner
from gmpp.base.rounding import difference
from gmpp.reference.guards import TIE
from .design import Design


class Lines(NamedTuple):
    """A matrix has a row for each steady expert, and a column for each place in its season."""

    counts: Matrix
    mean_rows: Matrix  # t̄.
    mean_values: Matrix  # ȳ.
    squares: Matrix  # S.
    products: Matrix  # P.
    all_squares: Vector  # The sum of S over the places,
    slopes: Vector  # and that times the common line's slope,
    intercepts: Vector  # and times its intercept.


def new_lines(design: Design) -> Lines:
    experts, places = len(design.line_periods), round(design.line_periods.max())
    return Lines(*np.zeros((5, experts, places)), *np.zeros((3, experts)))


@inner
def _place(row: int, period: float) -> int:
    places = round(period)
    return int(row % period / period * places + 0.5) % places


@inner
def learn_lines(design: Design, lines: Lines, row: int, y: float, restart: bool) -> None:
    """Learn a row's value. With `restart`, only the common line remembers the values before it."""
    counts, mean_rows, mean_values, squares, products, all_squares, slopes, intercepts = lines
    for k, period in enumerate(design.line_periods):
        for p in range(counts.shape[1] if restart else 0):
            counts[k, p] = mean_values[k, p] = squares[k, p] = products[k, p] = 0.0
        at = k, _place(row, period)
        intercepts[k] -= mean_values[at] * squares[at] - mean_rows[at] * products[at]
        counts[at] += 1
        later, higher = row - mean_rows[at], y - mean_values[at]
        mean_rows[at] += later / counts[at]
        mean_values[at] += higher / counts[at]
        weight = later * (1 - 1 / counts[at])  # Welford's update.
        squares[at] += weight * later
        products[at] += weight * higher
        all_squares[k] += weight * later
        slopes[k] += weight * higher
        intercepts[k] += mean_values[at] * squares[at] - mean_rows[at] * products[at]


@inner
def forecast_lines(design: Design, lines: Lines, row: int, forecasts: Vector) -> bool:
    """Write each one's forecast of a row, or NaN if its place has no value. Could all forecast?"""
    complete = True
    counts, mean_rows, mean_values, squares, products, all_squares, slopes, intercepts = lines
    for k, period in enumerate(design.line_periods):
        at = k, _place(row, period)
        if counts[at] == 0:
            forecasts[k], complete = np.nan, False
            continue
        slope = slopes[k] / max(all_squares[k], 0.5)  # Two values in a place give at least 0.5.
        rise = slope * (row - mean_rows[at])
        forecasts[k] = mean_values[at] + rise
        if design.line_multiplies[k] and all_squares[k] > 0:
            intercept = intercepts[k] / all_squares[k]
            height = difference(intercept, -slope * mean_rows[at])  # The line's, at t̄.
            of_line = counts[at] * height * height + slope * slope * squares[at]
            with_values = counts[at] * height * mean_values[at] + slope * products[at]
            if of_line > (TIE * mean_values[at]) ** 2:  # No multiple of 0 fits.
                forecasts[k] = with_values / of_line * (height + rise)
    return complete
