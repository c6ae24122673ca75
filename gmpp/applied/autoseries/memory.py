"""All that AutoSeries keeps from one row to the next."""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Vector
from .design import Design
from .filters import Filters, new_filters
from .intervals import OUTPUTS, Errors, new_errors
from .leads import LEAD_OF_PENDING, LEADS
from .lines import Lines, new_lines
from .odd_values import Held, new_held
from .smoothers import Smoothers, new_smoothers
from .weighting import Scores, new_scores

# The counters: rows, values, rows since the last value, and values since the last step.
STEPS, SEEN, SINCE, SETTLED = range(4)
LOWEST, HIGHEST, SIZE = range(3)  # The extent of the values, and their recent mean size.


class State(NamedTuple):
    counters: Integers
    extent: Vector
    filters: Filters
    smoothers: Smoothers
    scores: Scores
    errors: Errors
    pending: Matrix  # The experts' forecasts whose outcomes are still to come, a row for each.
    pending_outputs: Matrix  # The model's own for the same outcomes; NaN until one is made.
    held: Held  # While it has a value, all else stands as it did before that row.
    biases: Vector  # For the mean: what is added to each expert's forecasts, its mean error.
    squares: Vector  # For the mean: the model's discounted square error at each lead.
    lines: Lines


def new_state(design: Design) -> State:
    experts, pending = len(design.skewed), len(LEAD_OF_PENDING)
    return State(
        np.zeros(4, np.int64),
        np.zeros(3),
        new_filters(design),
        new_smoothers(design),
        new_scores(experts),
        new_errors(),
        np.zeros((pending, experts)),
        np.full((pending, OUTPUTS), np.nan),
        new_held(),
        np.zeros(experts),
        np.zeros(len(LEADS)),
        new_lines(design),
    )
