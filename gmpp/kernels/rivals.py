"""Rivals in the compiled loop: the densities that `gmpp.reference.rivals` gives them."""

import math
from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.compiling import inner
from gmpp.kernels.exp import log2
from gmpp.kernels.losses import Advice
from gmpp.kernels.outputs import FORECAST
from gmpp.kernels.students import DOF, PEAK, SCALE
from gmpp.reference.densities import log_density
from gmpp.reference.rivals import REACH, RIVAL_DOF, Record, held_back, next_record, wide_density

_PEAK = float(log_density(0.0, 0.0, 1.0, RIVAL_DOF)) / math.log(2)  # For the scale 1.

# These are plain arithmetic, so the reference's own are compiled.
inner(held_back)
inner(next_record)
inner(wide_density)


class Entries(NamedTuple):
    """What the rivals bring to the coming steps. They learn every row, so it is known ahead."""

    forecasts: Matrix  # A row for each step, with NaN for a rival that sleeps.
    rows: Matrix  # For each step, [x y] as the screen left it.
    record: Vector  # The numbers of a `Record`, which the steps change.


@inner
def _record(entries: Entries) -> Record:
    numbers = entries.record
    return Record(numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], numbers[5])


@inner
def enter(entries: Entries, r: int, y: float, centres: Vector, densities: Matrix) -> float:
    """Write the rivals' densities for row r. Returns the floor under every density at y."""
    record = _record(entries)
    for k in range(entries.forecasts.shape[1]):
        forecast, slot = entries.forecasts[r, k], 1 + k
        awake = record.scale > 0 and not np.isnan(forecast)
        centres[slot] = forecast if awake else 0.0
        densities[SCALE, slot] = record.scale
        densities[DOF, slot] = RIVAL_DOF if awake else 0.0
        densities[PEAK, slot] = _PEAK - log2(record.scale)
    return wide_density(record, y)


@inner
def conclude(
    entries: Entries, advice: Advice, leader: int, r: int, y: float, output: Vector
) -> None:
    """Write the reference's `point_forecast`, if any expert is awake, and keep the record."""
    weights, centres, dofs = advice.weights, advice.centres, advice.densities[DOF]
    record = _record(entries)
    if leader:
        reach, moves, awake = REACH * advice.densities[SCALE, leader], 0.0, 0.0
        for i in range(1, len(weights)):
            if dofs[i] > 0:
                moves += weights[i] * min(max(centres[i] - centres[leader], -reach), reach)
                awake += weights[i]
        output[FORECAST] = held_back(record, centres[leader] + moves / awake)
    if not np.isnan(y):
        for k, number in enumerate(next_record(record, output[FORECAST], y, entries.rows[r, -1])):
            entries.record[k] = number
