"""The state of an AutoSeries from an earlier format, as the present one holds it."""

from collections import namedtuple

import numpy as np

from gmpp.base.saved_format import Arrays, flatten
from .design import WAVES, Design
from .filters import FIRST_WAVE, Filters
from .intervals import FORECAST
from .memory import SEEN, SIZE, STEPS, State
from .odd_values import EXPECTED, GIVEN, VALUE

_RENAMED = {
    "state.clock": "state.counters",
    "state.waiting": "state.pending",
    "state.waiting_notes": "state.pending_outputs",
    "issued.notes": "issued.outputs",
}

# What a pickle of version 2 calls `State`.
OldState = namedtuple(
    "OldState", "clock extent filters smoothers scores errors waiting waiting_notes"
)


def from_version_2(saved: Arrays, fresh: State) -> Arrays:
    """Add the steady experts, so far behind that the next forecasts stay as they were.

    They start with the next value, and gain weight as the discount wears their handicap away.
    """
    arrays = dict(flatten(fresh, "state")) | {_RENAMED.get(k, k): a for k, a in saved.items()}
    for name in "state.pending_outputs", "issued.outputs":
        arrays[name] = np.pad(arrays[name], [(0, 0), (0, 1)])  # No stretch.
    counters = arrays["state.counters"]
    arrays["state.counters"] = np.concatenate([counters, counters[SEEN : SEEN + 1]])  # No step yet.

    behind, gap = arrays["state.scores.behind"], arrays["state.scores.gap"]
    before, after = fresh.smoothers.levels.size, len(fresh.biases)
    arrays["state.scores.gap"] = gap * np.log(after) / np.log(before)  # The rate is ln K / Δ.
    handicap = 5 * (gap + arrays["state.errors.usual"]) + arrays["state.extent"][SIZE : SIZE + 1]
    own = np.nan_to_num(arrays["state.pending_outputs"][:, FORECAST])
    for name, column in (
        ("state.scores.behind", behind.max(axis=1) + handicap),
        ("state.pending", own),
    ):
        arrays[name] = np.column_stack([arrays[name], *[column] * (after - before)])
    return arrays


def from_version_3(saved: Arrays, fresh: State, design: Design) -> Arrays:
    """Its steady experts were the last of the filters. Give `Lines` the sums of their fits.

    A filter knew its slope, and its height `now` at each place of the season. The sums are those
    of n values that lie on that fit: their mean row is n / 2 back, and Σ (t − t̄)² = n³ / 12.
    """
    count, lines = len(design.scales), fresh.lines
    filters = Filters(*(saved[f"state.filters.{name}"] for name in Filters._fields))
    for k, period in enumerate(design.line_periods):
        seen, means, _, table, _, _ = (part[count + k] for part in filters)
        places, waves = round(period), min(int(period // 2), WAVES)
        angles = 2 * np.pi * np.outer(np.arange(places) / places, np.arange(1, waves + 1))
        (level, slope), sizes = means[:FIRST_WAVE], means[FIRST_WAVE : FIRST_WAVE + 2 * waves]
        now = level + np.cos(angles) @ sizes[::2] + np.sin(angles) @ sizes[1::2]
        now += table[:places] if period // 2 > waves else 0
        if design.line_multiplies[k]:  # It worked on logarithms, with the slope over the level.
            now, slope = np.exp(now), np.exp(now) * slope
        at, squares = np.s_[k, :places], seen**3 / 12 / places
        row, values = saved["state.counters"][STEPS] - 1 - seen / 2, now - slope * seen / 2
        lines.counts[at], lines.mean_rows[at], lines.mean_values[at] = seen / places, row, values
        lines.squares[at], lines.products[at] = squares, squares * slope
        lines.all_squares[k], lines.slopes[k] = squares * places, lines.products[k].sum()
        lines.intercepts[k] = squares * np.sum(values - row * slope)
    smoothed = Filters(*(part[:count] for part in filters))
    held, (value, expected, limit) = fresh.held, saved["state.held.value"]  # It held only one.
    held.values[0, [VALUE, EXPECTED, GIVEN]], held.limit[0] = (value, expected, expected), limit
    held.size[0] = saved["state.held.rows"][0] > 0
    return dict(flatten(fresh, "state")) | saved | dict(flatten(smoothed, "state.filters"))
