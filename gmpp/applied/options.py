"""Naming an option in a message: as an argument in Python, and as a flag on the command line."""

import json
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

AS_FLAGS = ContextVar("as_flags", default=False)


def option(name: str, value: object = None) -> str:
    """An option, with its value if one is given, as the user would type it.

    >>> option("allow_gaps"), option("allow_gaps", True), option("id", "store name")
    ('allow_gaps', 'allow_gaps=True', 'id="store name"')
    >>> with spelt_as_flags():
    ...     option("allow_gaps", True), option("id", "store name"), option("lags", [1, 7])
    ('--allow-gaps', '--id "store name"', '--lags 1,7')
    """
    if not AS_FLAGS.get():
        typed = json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)
        return name if value is None else f"{name}={typed}"
    flag = f"--{name.replace('_', '-')}"
    if value is None or value is True:
        return flag
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    typed = shlex.quote(text)
    if typed != text and not {*text} & {*'"$`\\!'}:
        typed = f'"{text}"'  # Windows takes only these quotes.
    return f"{flag}={typed}" if text.startswith("-") else f"{flag} {typed}"


@contextmanager
def spelt_as_flags(flags: bool = True) -> Iterator[None]:
    """Within this block, and in this thread, `option` gives flags."""
    token = AS_FLAGS.set(flags)
    try:
        yield
    finally:
        AS_FLAGS.reset(token)


def several(value: object) -> list[object]:
    """The items of a list or the like, or else the one value."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
