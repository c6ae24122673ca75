"""Naming an option in a message: as an argument in Python, a flag, or a chapter's parameter."""

import json
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

AS_FLAGS = ContextVar("as_flags", default=False)
AS_PARAMETERS = ContextVar("as_parameters", default=False)


def option(name: str, value: object = None) -> str:
    """An option, with its value if one is given, as the user would type it.

    >>> option("allow_gaps"), option("allow_gaps", True), option("id", "store name")
    ('allow_gaps', 'allow_gaps=True', 'id="store name"')
    >>> with spelt_as_flags():
    ...     option("allow_gaps", True), option("id", "store name"), option("lags", [1, 7])
    ('--allow-gaps', '--id "store name"', '--lags 1,7')
    >>> with spelt_as_parameters():
    ...     option("allow_gaps", True), option("missing", -99), option("date_order")
    ('-p allow_gaps True', '-p missing -99', '-p date_order')
    >>> with spelt_as_parameters():
    ...     option("missing", ["-99", "dash=0"])
    '-p missing "[-99,dash=0]"'
    """
    if AS_PARAMETERS.get():
        if isinstance(value, list):  # In brackets, so that a leading minus is no flag.
            value = f"[{','.join(map(str, value))}]"
        return f"-p {name}" if value is None else f"-p {name} {_for_a_shell(value)}"
    if not AS_FLAGS.get():
        typed = json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)
        return name if value is None else f"{name}={typed}"
    flag = f"--{name.replace('_', '-')}"
    if value is None or value is True:
        return flag
    typed = _for_a_shell(value)
    return f"{flag}={typed}" if typed.lstrip("'\"").startswith("-") else f"{flag} {typed}"


def _for_a_shell(value: object) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    typed = shlex.quote(text)
    if typed != text and not {*text} & {*'"$`\\!'}:
        typed = f'"{text}"'  # Windows takes only these quotes.
    return typed


@contextmanager
def spelt_as_flags(flags: bool = True) -> Iterator[None]:
    """Within this block, and in this thread, `option` gives flags."""
    token = AS_FLAGS.set(flags)
    try:
        yield
    finally:
        AS_FLAGS.reset(token)


@contextmanager
def spelt_as_parameters() -> Iterator[None]:
    """Within this block, and in this thread, `option` gives parameters of `gmpp reproduce`."""
    token = AS_PARAMETERS.set(True)
    try:
        yield
    finally:
        AS_PARAMETERS.reset(token)


def several(value: object) -> list[object]:
    """The items of a list or the like, or else the one value."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
