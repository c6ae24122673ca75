"""Refusing a chapter's bad parameter by its name.

A chapter calls these in one cell, tagged "checks", which follows its parameters. `gmpp reproduce`
runs that cell by itself before it starts any kernel, so the cell may use only the parameters and
what it imports.

Each check takes parameters as keywords. A list is checked item by item and must not be empty.
None, which stands for a default that is worked out later, passes.

>>> at_least(2, steps=300, caps=[8, 1])
Traceback (most recent call last):
ValueError: the parameter caps must be at least 2, not 1
"""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any


def require(holds: bool, rule: str, **parameters: object) -> None:
    """Refuse the parameters unless a rule holds, such as one that ties two of them together.

    >>> require(100 >= 10 * 30, "at least 10 times segments (30)", steps=100)
    Traceback (most recent call last):
    ValueError: the parameter steps must be at least 10 times segments (30), not 100
    """
    if not holds:
        names, values = " and ".join(parameters), " and ".join(map(repr, parameters.values()))
        raise ValueError(f"the parameter {names} must be {rule}, not {values}")


def _require_a_list(name: str, value: object) -> None:
    """Plain papermill reads `-p seeds 1,2` as a text, and `-p seeds 1` as a number."""
    hint = f"papermill takes a list as -y '{name}: [{str(value).strip('[]')}]'"
    if not isinstance(value, list | tuple | range):
        raise ValueError(f"the parameter {name} cannot be {value!r}; {hint}")


def _each(test: Callable[[Any], bool], rule: str, parameters: Mapping[str, object]) -> None:
    for name, value in parameters.items():
        if isinstance(value, str) and "," in value and not test(value):
            _require_a_list(name, value)
        items = list(value) if isinstance(value, list | tuple | range) else [value]
        require(bool(items), "a list of one or more values", **{name: value})
        for item in items:
            require(item is None or test(item), rule, **{name: item})


def _numbers(test: Callable[[float], bool], rule: str, parameters: Mapping[str, object]) -> None:
    _each(lambda v: isinstance(v, Real) and math.isfinite(v), "a finite number", parameters)
    _each(test, rule, parameters)


def at_least(least: float, /, **parameters: object) -> None:
    _numbers(lambda value: value >= least, f"at least {least:g}", parameters)


def above(floor: float, /, **parameters: object) -> None:
    _numbers(lambda value: value > floor, f"above {floor:g}", parameters)


def within(least: float, most: float, /, **parameters: object) -> None:
    """The ends are allowed."""
    _numbers(lambda value: least <= value <= most, f"from {least:g} to {most:g}", parameters)


def between(floor: float, ceiling: float, /, **parameters: object) -> None:
    """The ends are not allowed."""
    rule = f"above {floor:g} and below {ceiling:g}"
    _numbers(lambda value: floor < value < ceiling, rule, parameters)


def sharing_rate(**parameters: object) -> None:
    """At 0 nothing is shared. At 1 nothing would be learned."""
    _numbers(lambda value: 0 <= value < 1, "at least 0 and below 1", parameters)


def whole(least: int, /, **parameters: object) -> None:
    """For a parameter whose default is None, which the command line gives as any number."""
    rule = f"a whole number of at least {least}"
    _numbers(lambda value: value >= least and value % 1 == 0, rule, parameters)


def one_of(choices: Sequence[object], /, **parameters: object) -> None:
    _each(lambda value: value in choices, f"one of {', '.join(map(str, choices))}", parameters)


def distinct(**parameters: Sequence[object]) -> None:
    """No list may repeat a value."""
    for name, items in parameters.items():
        _require_a_list(name, items)
        require(len(set(items)) == len(items), "a list without repeats", **{name: items})
