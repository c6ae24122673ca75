"""What a fair comparison needs: tuning a method on design streams, and a margin of error."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from gmpp.base.rounding import exceeds

LEVEL = 0.95


def tuned(error: Callable[..., float], grids: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """Settings from the grids, such that changing any one of them does not lower `error`.

    The search starts from each grid's first value, and changes one setting at a time.

    >>> tuned(lambda a, b: (a - 2) ** 2 + (b - a) ** 2 / 2, {"a": [0, 1, 2], "b": [0, 1, 2]})
    {'a': 2, 'b': 2}
    """
    error = cache(error)
    best = {name: grid[0] for name, grid in grids.items()}
    before = None
    while best != before:
        before = best
        for name, grid in grids.items():
            for value in grid:
                changed = best | {name: value}
                if exceeds(error(**best), error(**changed)):
                    best = changed
    return best


def margins(scores: pd.DataFrame) -> pd.Series:
    """Half the width of Student's 95% interval for the mean of each column. One row gives NaN.

    >>> margins(pd.DataFrame({"error": [1.0, 3.0]})).round(2).to_dict()
    {'error': 12.71}
    """
    return stdtrit(len(scores) - 1, (1 + LEVEL) / 2) * scores.sem()
