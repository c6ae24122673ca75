"""The experts, and the arrays that are laid out for them.

Most pair one filter, which takes out the seasons, with one smoother. The last few are the steady
experts of `lines`.

No theory gives the tables. They are a spread of beliefs about a series, from a fixed level and
season to ones that change at every row, chosen for accuracy on the data that docs/applied/series.md
names. They are part of the saved format, since a state holds numbers for each of their rows.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from gmpp.base.arrays import Flags, Integers, Matrix, Vector

Season: TypeAlias = float | tuple[float, ...] | None

PLAIN, ROOT, LOG = range(3)  # The scale on which a filter works. On LOG, seasons multiply.


class Filter(NamedTuple):
    """What a Kalman filter believes. Variances are in units of the noise's variance."""

    scale: int
    wander: float  # The variance of the level's step.
    slope: float  # The prior variance of the slope.
    bend: float = 0  # The variance of the slope's step.
    clip: float = 0  # Surprises are cut to this many times their usual size; 0 leaves them whole.
    short: float = 0  # The prior variance of the shorter season's first wave; 0 for no season.
    long: float = 0  # The same for the longer season.
    change: float = 0  # The share of those variances that each turn of a season adds again.
    rough: float = 1  # The prior variance of a single place in a season, over the first wave's.


FILTERS = (
    Filter(PLAIN, wander=0.1, slope=0.01),
    Filter(ROOT, wander=0.1, slope=0.001, clip=3),
    Filter(LOG, wander=10, slope=1, bend=1e-4),
    Filter(PLAIN, wander=0.1, slope=1, short=100, long=0.1),
    Filter(ROOT, wander=0.01, slope=0.001, clip=2, short=10, long=0.1, change=0.03),
    Filter(LOG, wander=0.01, slope=1, clip=3, short=10, long=10, change=0.003),
    Filter(LOG, wander=0.1, slope=0.001, short=100, long=0.1, change=0.3),
    Filter(PLAIN, wander=10, slope=1, clip=3, short=0.1),
    Filter(PLAIN, wander=10, slope=0.001, short=100, long=10, change=0.003),
    Filter(PLAIN, wander=0.001, slope=0.01, clip=2, short=0.1, long=1, change=0.3, rough=0.3),
    Filter(ROOT, wander=0.1, slope=0.001, clip=3, short=0.3, change=0.01),
    Filter(ROOT, wander=0.001, slope=0.001, clip=2, short=1, long=10, change=0.001, rough=0.03),
    Filter(ROOT, wander=0.01, slope=0.001, bend=1e-4, clip=2, short=100, long=10),
    Filter(ROOT, wander=0.1, slope=0.1, bend=1e-4, short=100, long=0.1, change=0.03),
    Filter(LOG, wander=0.001, slope=0.01, short=10, long=0.1, rough=0.1),
    Filter(LOG, wander=0.001, slope=0.001, bend=1e-4, clip=3, short=1, change=0.03),
)
# When the season is unknown, the first three filters go without one, and the next four try each.
COMMON_SEASONS = (4, 5, 7, 12, (24, 168), 365.25 / 7)
LIKELY_LENGTHS = tuple(round(float(np.min(season))) for season in COMMON_SEASONS)  # In rows.
_SEASONLESS, _TRYING = FILTERS[:3], FILTERS[3:7]


class Smoother(NamedTuple):
    """Exponential smoothing with a damped trend, on top of a share of the filter's slope."""

    level_gain: float
    trend_gain: float
    damping: float
    drift: float


SMOOTHERS = (
    # A level alone, from nearly the mean of all values to the last of them.
    Smoother(0.003, 0, 0, 0),
    Smoother(0.003, 0, 0, 0.5),
    Smoother(0.03, 0, 0, 0),
    Smoother(0.1, 0, 0, 0),
    Smoother(0.2, 0, 0, 1),
    Smoother(0.35, 0, 0, 0.5),
    Smoother(0.5, 0, 0, 0),
    Smoother(0.7, 0, 0, 0.5),
    Smoother(1, 0, 0, 0),
    Smoother(1, 0, 0, 1),
    # A recent move goes on for a while.
    Smoother(0.05, 0.025, 0.8, 0),
    Smoother(0.05, 0.01, 0.95, 0),
    Smoother(0.2, 0.1, 0.8, 0),
    Smoother(0.2, 0.03, 0.95, 0),
    Smoother(0.5, 0.15, 0.7, 1),
    Smoother(1, 0.3, 0.7, 1),
    Smoother(1, 0.6, 0.7, 0),
    Smoother(1, 0.15, 0.95, 0),
    # A recent move is taken back: the trend's gain is negative.
    Smoother(0.3, -0.12, 0.6, 0),
    Smoother(0.6, -0.24, 0.6, 0),
    Smoother(0.4, -0.03, 0.9, 0),
    Smoother(0.9, -0.09, 0.9, 0),
    Smoother(1, -0.027, 0.97, 0),
    Smoother(1, -0.027, 0.97, 1),
)
LONG_MEANS = (0, 2)  # The experts with no season and no slope, and gains of 0.003 and 0.03.

WAVES = 12  # The most sine waves in a filter. Two seasons have half each.
UNKNOWN = 1e6  # The prior variance of the level.


class Design(NamedTuple):
    """The filters laid out for given seasons. It follows from the settings, and is not saved.

    A filter's unknowns are its level, its slope, and a cosine's and a sine's size for each wave.
    A season with more detail than its waves can draw also has a table, with an entry a place.
    """

    first_turn: float  # The rows that pass before the filters know the seasons at all.
    periods: Matrix  # Filter × season: the rows in a season; 1 where there is none.
    waves: Integers  # Filter × season: the number of waves.
    places: Integers  # Filter × season: the entries of its table; 1, always at 0, if it needs none.
    scales: Integers
    clips: Matrix
    skewed: Vector  # For each expert, 1 if it takes roots or logarithms or cuts surprises, else 0.
    prior: Matrix  # Filter × unknown: the variance at first.
    step: Matrix  # Filter × unknown: the variance that each row adds.
    table_prior: Matrix  # Filter × season: an entry's variance at first.
    table_step: Matrix  # Filter × season: the variance that each visit adds.
    line_periods: Vector  # For each steady expert, the rows in its season,
    line_multiplies: Flags  # and whether that multiplies its line.


def filters_for(season: Season) -> list[tuple[Filter, Season]]:
    """Each filter, and the season or seasons that it is given."""
    if season is not None:
        return [(one, season) for one in FILTERS]
    trying = [(one, common) for common in COMMON_SEASONS for one in _TRYING]
    return [*((one, 1) for one in _SEASONLESS), *trying]


def lines_for(season: Season) -> list[tuple[float, bool]]:
    """Each steady expert's season, of two the shorter, and whether it multiplies the line."""
    lengths = [np.min(one).item() for one in (COMMON_SEASONS if season is None else [season])]
    return [(1, False), *product([rows for rows in lengths if rows > 1], (False, True))]


def describe(season: Season) -> list[dict[str, object]]:
    """What each expert is, in the order of their forecasts and weights."""
    experts: list[dict[str, object]] = [
        {"filter": f, "scale": ("plain", "root", "log")[one.scale]}
        | {"season": given if one.short else 1, **smoother._asdict(), "steady": False}
        for f, (one, given) in enumerate(filters_for(season))
        for smoother in SMOOTHERS
    ]
    for rows, multiplies in lines_for(season):
        scale = "multiplied" if multiplies else "plain"
        experts.append({"filter": -1, "scale": scale, "season": rows, "steady": True})
    return experts


def _first_turn(season: Season) -> float:
    """Of two seasons the longer counts if it soon comes round, as a week of hours does."""
    lengths = np.array(24 if season is None else season, float, ndmin=1)
    return float(lengths[lengths <= 7 * lengths[0]][-1])


@lru_cache(maxsize=32)
def lay_out(season: Season) -> Design:
    """The arrays that the kernels need for these seasons."""
    filters, lines = filters_for(season), lines_for(season)
    periods, table_prior = np.ones((len(filters), 2)), np.zeros((len(filters), 2))
    waves, places = np.zeros((len(filters), 2), np.int64), np.ones((len(filters), 2), np.int64)
    prior, step = np.zeros((2, len(filters), 2 + 2 * WAVES))
    for f, (one, given) in enumerate(filters):
        lengths = np.array(given, ndmin=1).tolist()
        variances, steps = [UNKNOWN, one.slope], [one.wander, one.bend]
        for s, (rows, size) in enumerate(zip(lengths, (one.short, one.long), strict=False)):
            if rows == 1 or size == 0:
                continue
            periods[f, s], waves[f, s] = rows, min(rows // 2, WAVES // len(lengths))
            smaller = size / np.arange(1, waves[f, s] + 1).repeat(2) ** 2
            variances.extend(smaller)
            steps.extend(smaller * one.change / rows)
            if rows // 2 > waves[f, s]:
                places[f, s], table_prior[f, s] = round(rows), size * one.rough
        prior[f, : len(variances)], step[f, : len(steps)] = variances, steps
    unknowns = 2 + 2 * waves.sum(axis=1).max()
    skewed = np.array([one.scale != PLAIN or one.clip > 0 for one, _ in filters], float)
    return Design(
        _first_turn(season),
        periods,
        waves,
        places,
        scales=np.array([one.scale for one, _ in filters]),
        clips=np.array([one.clip for one, _ in filters], float),
        skewed=np.append(skewed.repeat(len(SMOOTHERS)), np.zeros(len(lines))),
        prior=prior[:, :unknowns].copy(),
        step=step[:, :unknowns].copy(),
        table_prior=table_prior,
        table_step=table_prior * [[one.change] for one, _ in filters],
        line_periods=np.array([rows for rows, _ in lines], float),
        line_multiplies=np.array([multiplies for _, multiplies in lines]),
    )


class SeriesWorkspace(NamedTuple):
    """Arrays to work in. They are made in Python, since making them is slow to compile."""

    basis: Matrix  # Filter × unknown: the heights of the waves on some row.
    entries: Integers  # Filter × season: that row's places in the tables.
    seasons: Vector  # What each filter's seasons add to that row.
    taken: Vector  # The last value as each filter took it.
    spare: Vector
    forecasts: Vector  # After `play`, these two are the experts' behind its last output.
    weights: Vector


def new_workspace(design: Design) -> SeriesWorkspace:
    filters, unknowns = design.prior.shape
    basis, entries = np.zeros((filters, unknowns)), np.zeros((filters, 2), np.int64)
    (seasons, taken), spare = np.zeros((2, filters)), np.zeros(max(unknowns, len(SMOOTHERS)))
    forecasts, weights = np.zeros((2, len(design.skewed)))
    return SeriesWorkspace(basis, entries, seasons, taken, spare, forecasts, weights)
