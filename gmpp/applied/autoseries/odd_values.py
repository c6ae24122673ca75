"""Telling a spike from a step. One row cannot, so odd values are held until later ones tell.

Forecasts go without a first odd value. If the next is off alike, they are moved to the new level,
but the experts still wait, since a closure or a sale may soon end. There are three verdicts.

- A step: the new level has lasted, or has not stayed put. The experts' levels start again from it.
- A spike: the series is back. No expert learns the odd values.
- Usual: one value was under twice its limit off, or may belong to a season. It is learned as any.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.compiling import inner
from gmpp.base.rounding import difference, exceeds
from .design import Design
from .intervals import FORECAST, SPREAD, Errors, quantile_at

# NumPy's integers, since Numba compiles a function anew for each of Python's that it is given.
Verdict: TypeAlias = np.int64
USUAL, SPIKE, STEP, WAIT = np.arange(4)

# Of a held value: the rows since the first, the value, the experts' forecast, and the one given.
OFFSET, VALUE, EXPECTED, GIVEN = range(4)

_RARE, _FAR = 0.97, 1.6  # An odd error is over 1.6 times what 97% of the errors stay within.
_FEW_VALUES = 20  # With fewer, only a value that is twice or half its forecast can be odd.
_BACK, _LASTING = 1 / 3, 2 / 3  # Shares of the way to the new level: at most, and at least.
_MOST_HELD = 16  # And at most a sixth as many as were learned.
_LEVEL_FROM = 4  # The last held values, which tell the new level.
_REMEMBERED = 32


class Held(NamedTuple):
    values: Matrix  # A row for each.
    size: Integers  # How many. It is one number, as are the next two.
    rows: Integers  # Those since the first value, blank ones included, or 0 if none is held.
    limit: Vector  # The error that the first was allowed.
    earlier: Vector  # The rows of the last odd values, latest first.


def new_held() -> Held:
    count, rows = np.zeros((2, 1), np.int64)
    return Held(np.zeros((_MOST_HELD, 4)), count, rows, np.zeros(1), np.full(_REMEMBERED, np.nan))


@inner
def hold(held: Held, y: float, expected: float, given: float) -> None:
    new = held.values[held.size[0]]
    new[OFFSET], new[VALUE], new[EXPECTED], new[GIVEN] = held.rows[0], y, expected, given
    held.size[0] += 1
    held.rows[0] += 1


@inner
def hold_if_odd(held: Held, y: float, output: Vector, errors: Errors, seen: int) -> bool:
    """Hold a value if it is far from the one-step forecast in `output`, and say whether it is."""
    forecast, spread = output[FORECAST], output[SPREAD]
    error, size = abs(difference(y, forecast)), abs(forecast)
    if not error > spread:
        return False
    if not exceeds(error, min((_FEW_VALUES / seen) ** 2, 1.5) * min(abs(y), size)):
        return False  # A short series has not yet shown how far it can jump.

    # A very smooth series is allowed more: the geometric mean of the limit and half its size.
    limit = _FAR * spread * quantile_at(errors, 1, _RARE)
    limit = max(limit, math.sqrt(limit * size / 2), 1e-9 * size)
    if y >= 0 and forecast > 0:  # Noise mostly grows with the values, so compare their roots.
        error = 2 * math.sqrt(size) * abs(math.sqrt(y) - math.sqrt(size))
    if not error > limit > 0:
        return False
    held.limit[0] = limit
    hold(held, y, forecast, forecast)
    return True


@inner
def _moves(held: Held) -> tuple[float, float, bool]:
    """The last held values over their forecasts, less them, and whether the first fits better.

    That factor is NaN where a forecast is so small that a ratio to it means little.
    """
    last = held.values[max(held.size[0] - _LEVEL_FROM, 0) : held.size[0]]
    values = forecasts = 0.0
    for one in last:
        values += one[VALUE]
        forecasts += one[EXPECTED] if one[EXPECTED] > held.limit[0] and one[VALUE] >= 0 else np.nan
    factor, shift = values / forecasts, 0.0
    for one in last:
        shift += (one[VALUE] - one[EXPECTED]) / len(last)
    if_added = if_multiplied = 0.0
    for one in last:
        if_added += abs(difference(one[EXPECTED] + shift, one[VALUE]))
        if_multiplied += abs(difference(one[EXPECTED] * factor, one[VALUE]))
    return factor, shift, exceeds(if_added, if_multiplied)


@inner
def new_level(held: Held) -> tuple[float, float]:
    """The factor and the shift by which forecasts are moved. One value alone moves none."""
    if held.size[0] < 2:
        return 1.0, 0.0
    factor, shift, multiplies = _moves(held)
    return (factor, 0.0) if multiplies else (1.0, shift)


@inner
def stretch(held: Held) -> float:
    """How far intervals are stretched toward the level that the forecasts do not take."""
    first, most = held.values[0], 2 * held.limit[0] if held.size[0] else 0.0
    towards = min(max(first[VALUE] - first[EXPECTED], -most), most)
    return float(towards if held.size[0] == 1 else -towards)


@inner
def judge(held: Held, design: Design, row: int, seen: int, y: float, expected: float) -> Verdict:
    """The verdict on the values that are held from a row on, given the next and its forecast.

    It rests on the share of the way to the new level that y goes: 0 at its forecast, and 1 at that
    level. Say that 100 was expected and 160 is held. A next value of 155 has the share 0.92, so it
    is held too. One of 103 has 0.05, so the 160 was a spike, if it was far enough off.
    """
    first, count, (factor, shift, _) = held.values[0], held.size[0], _moves(held)
    share, if_multiplied = (y - expected) / shift, (y - expected) / (expected * (factor - 1))
    if abs(if_multiplied - 1) < min(abs(share - 1), 1 - _LASTING):  # A factor explains y better.
        share = if_multiplied

    lasts = exceeds(share, _LASTING)
    at_new_level = lasts and exceeds(1 / _LASTING, share)
    may_wait = count < min(_MOST_HELD, seen // 6)
    if _may_be_seasonal(held, design, row):
        return USUAL
    if at_new_level and may_wait:
        return WAIT
    if count > 1:
        return SPIKE if exceeds(_BACK, share) else STEP
    if lasts:
        return STEP
    return SPIKE if abs(first[VALUE] - first[EXPECTED]) > 2 * held.limit[0] else USUAL


@inner
def _may_be_seasonal(held: Held, design: Design, row: int) -> bool:
    """Whether a row is in the first turn, or one turn after an odd value."""
    seasonal = bool(row < design.first_turn)
    for earlier in held.earlier:
        for season in design.periods.flat:
            seasonal = seasonal or bool(season > 1 and abs(row - earlier - season) < 1)
    return seasonal


@inner
def to_score(held: Held, offset: int, verdict: Verdict) -> tuple[float, float]:
    """The value of a held row, NaN if it was blank, and the forecast that was given for it.

    In a spike both are moved back from the new level. That leaves the error as it was, and rewards
    no expert for straying toward the odd values.
    """
    for one in held.values[: held.size[0]]:
        if one[OFFSET] == offset:
            back = one[EXPECTED] - one[GIVEN] if verdict == SPIKE else 0.0
            return one[VALUE] + back, one[GIVEN] + back
    return np.nan, np.nan


@inner
def release(held: Held, row: int) -> None:
    """Hold nothing more, and remember the row at which the odd values began."""
    for k in range(_REMEMBERED - 1, -1, -1):
        held.earlier[k] = held.earlier[k - 1] if k else row
    held.size[0] = held.rows[0] = 0
