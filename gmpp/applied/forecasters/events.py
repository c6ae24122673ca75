"""Rows on which a feature takes a rare value: a holiday, a promotion, an order like no other."""

import numpy as np
import pandas as pd

from gmpp.base.arrays import Flags, Integers, Matrix
from gmpp.base.rounding import difference, exceeds
from .base import SeriesRows

_WINDOW = 200  # Rows that show a feature's usual value.
_MOSTLY = 0.6
_STRETCH = 32  # Rows. A value is familiar if half of the recent stretches have reached it.
_EXAMPLES = 200  # Rows like a future one that its model should have learned from.
_RUN_UP = 1000  # Rows that it learns before the first of those.


def is_event(features: Matrix, first: int, stop: int) -> Flags:
    """For some rows, whether a feature that mostly keeps one value has another. It looks only back.

    >>> is_event(np.array([[5, 5, 5, 4, 5, 3.0]]).T, 2, 6).tolist()
    [False, True, False, True]
    """
    start = max(first - 2 * _WINDOW, 0)
    values = pd.DataFrame(features[start:stop])
    usual = difference(values, values.rolling(_WINDOW, min_periods=1).median()) == 0
    mostly = usual.rolling(_WINDOW, min_periods=1).mean() > _MOSTLY
    return np.asarray((mostly & ~usual).any(axis=1))[first - start :]


def novelty(rows: SeriesRows, first: int, known: Integers, planned: bool) -> Matrix:
    """How far the features of some rows lie from the values that are familiar to each.

    Those are found from the last rows `known` to it. One long holiday makes no value familiar, and
    a weekly one does. A distance under the width of the familiar values counts as 0. So does any
    in a feature that varies, unless the row is planned: in a record it is too often a fault.
    """
    start, stop = max(known[0] - _WINDOW - _STRETCH, 0), max(known[-1], 1)
    learned = np.where(np.isnan(rows.y[start:stop, None]), np.nan, rows.features[start:stop])
    stretches = pd.DataFrame(learned).rolling(_STRETCH, min_periods=1)
    last = np.maximum(known - 1, 0) - start
    low = stretches.min().rolling(_WINDOW, min_periods=1).median().to_numpy()[last]
    high = stretches.max().rolling(_WINDOW, min_periods=1).median().to_numpy()[last]
    features = rows.features[first : first + len(known)]
    distances = np.abs(difference(features, features.clip(low, high)))
    is_meant = (difference(high, low) == 0) | planned
    return np.where(is_meant & exceeds(distances, high - low), distances, 0)


def has_unusual_features(features: Matrix, row: int) -> bool:
    """Whether a row is an event, or has a feature well outside its range on the rows before."""
    before = features[max(row - _WINDOW, 0) : row]
    low, high = before.min(axis=0), before.max(axis=0)
    outside = exceeds(np.abs(difference(features[row], (low + high) / 2)), 0.75 * (high - low))
    return bool(outside.any() or is_event(features, row, row + 1)[0])


def first_row_needed(features: Matrix, recent: int, end: int, wanted: Integers) -> int:
    """The row from which a model must learn, up to `end`, to know the features of the rows wanted.

    It is `recent`, unless the rows since then hold too few like one of those. A row is like another
    in a feature if it is at least half as far from the recent median, on the same side.
    """
    start = recent
    for column in features.T if recent else ():
        median = np.median(column[recent:end])
        offsets = difference(column[wanted], median)
        for offset in {offsets.min(), offsets.max()} - {0}:
            unlike = exceeds(0.5, (column[:end] - median) / offset)
            like = np.flatnonzero(~unlike)[-_EXAMPLES:]
            if len(like) and like[0] < recent:
                start = min(start, max(int(like[0]) - _RUN_UP, 0))
    return start
