"""Beyond the paper: the screen through which the standard rivals see each column of a stream.

A value is *wild* if it lies far outside the range of the column's tame values so far. A wild or
missing value is replaced by the last tame one. A sensor's fault code repeats itself, and a real
move does not. So a wild value is tame after all if it follows another that differs from it.
"""

import numpy as np

from .guards import ROUNDING, TIE
from .losses import Array

SETTLE = 16  # The range is first set from so many rows. Before that, no value is wild.
MARGIN = 3 * (1 + TIE)  # A wild value lies more than so many widths of the range outside it.
STUCK = 4  # A wild value that repeats for so many rows is the last value again.
LASTING = 100  # One that repeats for so many is tame too.
QUIET = 32  # A column's first move after so many rows of one value is rare.


class Column:
    """What the screen knows of one feature, or of the outcome."""

    def __init__(self) -> None:
        self.low = 0.0  # The range of the tame values.
        self.high = 0.0
        self.last_tame = 0.0
        self.last_wild = 0.0
        self.wild_rows = 0  # How many of the last rows were wild.
        self.quiet_rows = 0  # For how many of the last rows `last_tame` has not changed.

    def is_far(self, value: float) -> bool:
        """Whether it is far outside the range. A column that has not moved has none."""
        room = MARGIN * (self.high - self.low)
        return differs(self.low, self.high) and (
            value < self.low - room or value > self.high + room
        )

    def is_tame(self, value: float) -> bool:
        if np.isnan(value):
            return False
        if not self.is_far(value):
            return True
        return self.wild_rows >= LASTING or (self.wild_rows > 0 and differs(value, self.last_wild))

    def is_like_last_wild(self, value: float) -> bool:
        """Whether it is far too, and within a width of the range from the last wild value."""
        return self.is_far(value) and abs(value - self.last_wild) < self.high - self.low

    def is_rare(self, value: float, outcome: "Column") -> bool:
        """Whether it is a feature's first move after a long quiet, as a rare promotion's is, or
        since the outcome got stuck, as at the end of a flagged closure."""
        quiet = min(outcome.wild_rows - 1, QUIET) if outcome.wild_rows >= STUCK else QUIET
        return self.quiet_rows >= quiet and differs(value, self.last_tame)

    def screened(self, value: float) -> float:
        return value if self.is_tame(value) else self.last_tame

    def learn(self, value: float, settled: bool) -> None:
        if not self.is_tame(value):
            if not np.isnan(value):
                self.wild_rows += 1
                self.last_wild = value
            return
        self.quiet_rows = 0 if differs(value, self.last_tame) else self.quiet_rows + 1
        self.wild_rows = 0
        self.last_tame = value
        if settled:
            self.low = min(self.low, value)
            self.high = max(self.high, value)

    def settle(self, values: Array) -> bool:
        """Set the first range: the middle half of the values, and all that can be reached from it
        without a wild step. Any value outside is moved in, and it returns whether there was one."""
        ordered = np.sort(values)
        first = len(ordered) // 4
        last = len(ordered) - 1 - first
        while True:
            moved = differs(ordered[first], ordered[last])
            room = MARGIN * (ordered[last] - ordered[first]) if moved else np.inf
            if first > 0 and ordered[first] - ordered[first - 1] <= room:
                first -= 1
            elif last < len(ordered) - 1 and ordered[last + 1] - ordered[last] <= room:
                last += 1
            else:
                break
        self.low = ordered[first]
        self.high = ordered[last]
        values[:] = values.clip(self.low, self.high)
        self.last_tame = values[-1]
        return last - first + 1 < len(ordered)


def differs(a: float, b: float) -> bool:
    """Whether two values differ by more than rounding."""
    return abs(a - b) > ROUNDING * abs(a)
