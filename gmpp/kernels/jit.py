"""How kernels are compiled."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, flags: set[str], *, parallel: bool = False) -> F:
    options: dict[str, Any] = {"fastmath": flags, "error_model": "numpy", "nogil": True}
    try:
        return cast(F, njit(cache=True, parallel=parallel, **options)(function))
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        return cast(F, njit(parallel=parallel, **options)(function))


def kernel(function: F) -> F:
    """Compile on first use. Arithmetic keeps its order, and NaN and infinity their meaning."""
    return _compile(function, {"contract"})


def summing_kernel(function: F) -> F:
    """Like `kernel`, but sums may be reordered, which lets them use vector instructions."""
    return _compile(function, {"contract", "reassoc"})


def threaded(compiled: F) -> F:
    """A twin of a kernel whose `prange` loops run on several threads."""
    source = cast(Any, compiled).py_func
    twin = FunctionType(source.__code__, source.__globals__)
    twin.__qualname__ = f"{source.__qualname__}_threaded"  # Numba's cache is keyed by this name.
    return _compile(cast(F, twin), {"contract"}, parallel=True)
