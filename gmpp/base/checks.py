"""Checks of single arguments. Each returns the value as a plain Python type, or names the fault."""

import math
from numbers import Integral, Real
from typing import Any

LARGEST = 1e100  # Squares of numbers up to this, and sums of them, are far from overflow.
LONGEST = 100_000  # The most rows in a horizon, a lag or a season.


def _real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def fraction(name: str, value: object) -> float:
    if not 0 <= (number := _real(name, value)) <= 1:
        raise ValueError(f"{name} must be between 0 and 1, not {value}")
    return number


def level(name: str, value: object) -> float:
    if not 0 < (number := _real(name, value)) < 1:
        raise ValueError(f"{name} must be above 0 and below 1, such as 0.9, not {value}")
    return number


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    number = _real(name, value)
    if not (0 < number < math.inf or (or_zero and number == 0)):
        least = "at least 0" if or_zero else "above 0"
        raise ValueError(f"{name} must be finite and {least}, not {value}")
    return number


def count(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def one_of(name: str, value: object, choices: tuple[object, ...]) -> object:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return choices[choices.index(value)]


def interval(name: str, value: Any) -> tuple[float, float]:
    try:
        a, b = (_real(name, end) for end in value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair of numbers (a, b), not {value!r}") from None
    if not (a >= -LARGEST and b <= LARGEST and b - a >= 1 / LARGEST):
        raise ValueError(f"{name} must be finite with a < b, not ({a}, {b})")
    return a, b


def seasons(name: str, given: list[Any]) -> list[float]:
    """The lengths of up to two seasons, in order, or [1] for none. Whole ones are integers."""
    if not all(isinstance(rows, Real) and not isinstance(rows, bool) for rows in given):
        raise TypeError(f"{name} must be one or two numbers, not {given!r}")
    lengths = sorted({*map(float, given)} - {1})
    if len(lengths) > 2 or not all(2 <= rows <= LONGEST for rows in lengths):
        raise ValueError(f"{name} must be one or two lengths from 2 to {LONGEST:,}, or 1")
    return [int(rows) if rows.is_integer() else rows for rows in lengths] or [1]
