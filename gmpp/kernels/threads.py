"""When a kernel may run on several threads."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numba

# Numba's workqueue layer aborts the process if two Python threads use it at once.
_in_use = threading.Lock()


def _after_fork() -> None:
    """A fork has none of its parent's threads, and would wait for them for ever."""
    with suppress(ValueError):  # It is raised if the parent has started none.
        numba.threading_layer()
        _in_use.acquire(blocking=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def borrow(threads: int) -> Iterator[bool]:
    """Whether a threaded kernel may run in this block, which then has at most so many threads."""
    if threads == 1 or not _in_use.acquire(blocking=False):
        yield False
        return
    with ExitStack() as at_the_end:
        at_the_end.callback(_in_use.release)
        at_the_end.callback(numba.set_num_threads, before := numba.get_num_threads())
        numba.set_num_threads(min(threads, before))
        yield True
