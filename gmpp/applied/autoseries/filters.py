"""Kalman filters that split a series into a level with a slope, its seasons, and noise.

The level, the slope and the waves share a full covariance matrix, which lets a filter tell a trend
from a season within the first turn. A table's entries have a variance each and no covariances, so
a long season costs no more time than a short one.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import inner
from gmpp.base.rounding import unless_rounding
from .design import LOG, PLAIN, ROOT, UNKNOWN, Design, SeriesWorkspace

LEVEL, SLOPE, FIRST_WAVE = range(3)
_WARM_UP = 6  # Values that a filter takes whole, before it cuts any surprise.
_SURPRISE_MEMORY = 20


class Filters(NamedTuple):
    """Each array has a row for each filter."""

    seen: Vector  # The number of values learned.
    means: Matrix
    covariances: Matrix
    table: Matrix  # The shorter season's entries, then the longer one's.
    table_variances: Matrix
    surprises: Vector  # The usual size of a surprise, over its predicted deviation.


def new_filters(design: Design) -> Filters:
    count, unknowns = design.prior.shape
    in_longer = np.arange(design.places.sum(axis=1).max()) >= design.places[:, :1]
    variances = np.where(in_longer, design.table_prior[:, 1:], design.table_prior[:, :1])
    return Filters(
        seen=np.zeros(count),
        means=np.zeros((count, unknowns)),
        covariances=design.prior[:, :, None] * np.eye(unknowns),
        table=np.zeros(variances.shape),
        table_variances=variances,
        surprises=np.zeros(count),
    )


@inner
def locate(design: Design, row: int, work: SeriesWorkspace) -> None:
    """Write where a row stands in each filter's seasons: its waves' heights, and table entries."""
    periods, waves, places = design.periods, design.waves, design.places
    basis, entries = work.basis, work.entries
    for s in range(2):
        period = turn = cosine = sine = 0.0
        for f in range(len(periods)):
            if periods[f, s] != period and waves[f, s] > 0:  # Neighbours mostly share a season.
                period = periods[f, s]
                turn = row % period / period
                cosine, sine = math.cos(2 * math.pi * turn), math.sin(2 * math.pi * turn)
            place = int(turn * places[f, s] + 0.5)
            entries[f, s] = s * places[f, 0] + (place if place < places[f, s] else 0)
            first, c, d = FIRST_WAVE + 2 * s * waves[f, 0], cosine, sine
            for k in range(waves[f, s]):
                basis[f, first + 2 * k], basis[f, first + 2 * k + 1] = c, d
                c, d = c * cosine - d * sine, c * sine + d * cosine


@inner
def seasonal(filters: Filters, work: SeriesWorkspace) -> None:
    """Write what each filter's seasons add to the row that was located."""
    means, table, basis, entries = filters.means, filters.table, work.basis, work.entries
    for f in range(len(means)):
        total = table[f, entries[f, 0]] + table[f, entries[f, 1]]
        for i in range(FIRST_WAVE, means.shape[1]):
            total += basis[f, i] * means[f, i]
        work.seasons[f] = total


@inner
def forget_levels(filters: Filters) -> None:
    """Make each level unknown, so that the next value sets it and teaches nothing else."""
    for f in range(len(filters.seen)):
        if filters.seen[f] > 0:
            filters.covariances[f, LEVEL, LEVEL] += UNKNOWN


@inner
def learn_filters(
    design: Design, filters: Filters, y: float, least: float, work: SeriesWorkspace
) -> None:
    """Move on a row and learn its value, which may be NaN.

    `least` stands in for any smaller value under a logarithm. `work.taken` receives the value as
    each filter took it, on its own scale and with the surprise cut, or NaN if it took none.
    """
    seen, means, cov, table, table_variances, surprises = filters
    basis, entries, seasons, taken, gain, _, _ = work
    for f in range(len(means)):
        used = FIRST_WAVE + 2 * (design.waves[f, 0] + design.waves[f, 1])
        if seen[f] > 0:  # The level moves by the slope, and all grows less certain.
            means[f, LEVEL] += means[f, SLOPE]
            cov[f, LEVEL, LEVEL] += cov[f, LEVEL, SLOPE]
            for i in range(used):
                cov[f, LEVEL, i] += cov[f, SLOPE, i]
            cov[f, LEVEL, LEVEL] += cov[f, SLOPE, SLOPE]
            for i in range(used):
                cov[f, i, LEVEL] = cov[f, LEVEL, i]
                cov[f, i, i] += design.step[f, i]

        z = np.nan
        if design.scales[f] == PLAIN:
            z = y
        elif design.scales[f] == ROOT:
            z = math.copysign(math.sqrt(abs(y)), y)
        elif design.scales[f] == LOG and least > 0:
            z = math.log(least if y < least else y)
        taken[f] = z
        if math.isnan(z):
            continue
        if seen[f] == 0:
            means[f, LEVEL] = z

        # How each unknown varies with the value, and how much the value varies.
        for i in range(used):
            gain[i] = cov[f, LEVEL, i]
        for j in range(FIRST_WAVE, used):
            height = basis[f, j]
            for i in range(used):
                gain[i] += height * cov[f, j, i]
        variance = 1 + table_variances[f, entries[f, 0]] + table_variances[f, entries[f, 1]]
        variance += gain[LEVEL]
        for i in range(FIRST_WAVE, used):
            variance += basis[f, i] * gain[i]
        deviation = math.sqrt(variance)

        expected = means[f, LEVEL] + seasons[f]
        magnitude = abs(z) + 1 if design.scales[f] == LOG else z  # A logarithm near 0 is no finer.
        surprise = unless_rounding(z - expected, magnitude) / deviation
        size, limit = abs(surprise), design.clips[f] * surprises[f]
        if limit > 0 and seen[f] >= _WARM_UP and size > limit:
            surprise, size = math.copysign(limit, surprise), min(size, 3 * limit)
            taken[f] = expected + surprise * deviation
        if seen[f] > 0:
            surprises[f] += (size - surprises[f]) / min(seen[f], _SURPRISE_MEMORY)
        seen[f] += 1

        for i in range(used):
            gain[i] /= deviation
        for j in range(used):
            share = gain[j]
            means[f, j] += share * surprise
            for i in range(used):
                cov[f, j, i] -= share * gain[i]
        for s in range(2):
            share = table_variances[f, entries[f, s]] / deviation
            table[f, entries[f, s]] += share * surprise
            table_variances[f, entries[f, s]] += design.table_step[f, s] - share * share
