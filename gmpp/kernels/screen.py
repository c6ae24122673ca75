"""`gmpp.reference.screen`, compiled, for all the columns of a row [x y] at once."""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Vector
from gmpp.base.compiling import inner
from gmpp.reference.screen import LASTING, MARGIN, QUIET, STUCK, differs

inner(differs)


class Screen(NamedTuple):
    """The attributes of the reference's `Column`, each with a number for every column."""

    low: Vector
    high: Vector
    last_tame: Vector
    last_wild: Vector
    wild_rows: Vector
    quiet_rows: Vector


def new_screen(columns: int) -> Screen:
    return Screen(*(np.zeros(columns) for _ in Screen._fields))


@inner
def is_far(screen: Screen, j: int, value: float) -> bool:
    low, high = screen.low[j], screen.high[j]
    room = MARGIN * (high - low)
    return (value < low - room or value > high + room) and differs(low, high)


@inner
def is_tame(screen: Screen, j: int, value: float) -> bool:
    if np.isnan(value):
        return False
    if not is_far(screen, j, value):
        return True
    wild_rows = screen.wild_rows[j]
    return wild_rows >= LASTING or (wild_rows > 0 and differs(value, screen.last_wild[j]))


@inner
def is_like_last_wild(screen: Screen, j: int, value: float) -> bool:
    width = screen.high[j] - screen.low[j]
    return is_far(screen, j, value) and abs(value - screen.last_wild[j]) < width


@inner
def is_rare(screen: Screen, j: int, value: float) -> bool:
    wild_outcomes = screen.wild_rows[-1]
    quiet = min(wild_outcomes - 1, QUIET) if wild_outcomes >= STUCK else QUIET
    return screen.quiet_rows[j] >= quiet and differs(value, screen.last_tame[j])


@inner
def learn_value(screen: Screen, j: int, value: float, settled: bool) -> None:
    if is_tame(screen, j, value):
        moved = differs(value, screen.last_tame[j])
        screen.quiet_rows[j] = 0.0 if moved else screen.quiet_rows[j] + 1
        screen.wild_rows[j], screen.last_tame[j] = 0.0, value
        if settled:
            screen.low[j], screen.high[j] = min(screen.low[j], value), max(screen.high[j], value)
    elif not np.isnan(value):
        screen.wild_rows[j] += 1
        screen.last_wild[j] = value
