"""How kernels are compiled.

Speed of compiling, and the cache, rest on private parts of Numba. Where a release of Numba lacks
one, the kernels are compiled without it: that takes longer, and gives the same results.
"""

import gc
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import singledispatch
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit, typeof
from numba.core import event
from numba.extending import overload, register_jitable

F = TypeVar("F", bound=Callable[..., object])


def _options(**private: bool) -> dict[str, Any]:
    """Numba's options, with those of the undocumented ones that it knows."""
    known: dict[str, bool] = {}
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        wanted = {"no_cfunc_wrapper": True, **private}
        known = {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}
    return {"error_model": "numpy", **known}


class _WhileCompiling(event.Listener):
    """Acts while one of our kernels, which was not in the cache, is being compiled.

    It says so once, on standard error unless the program has set up logging, and not at all if
    GMPP_QUIET is set. And it pauses the garbage collector, whose walks over Numba's many objects
    take a sixth of the time.
    """

    announced = False
    outermost: object = None

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if not str(dispatcher.py_func.__module__).startswith("gmpp."):
            return
        if not self.announced and not os.environ.get("GMPP_QUIET"):
            self.announced = True
            logging.getLogger("gmpp").warning(
                "Compiling, which takes some seconds after an install."
            )
        if gc.isenabled():
            self.outermost = dispatcher
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] is self.outermost:
            self.outermost = None
            gc.enable()


event.register("numba:compile", _WhileCompiling())


def _compile(function: F, flags: set[str], *, parallel: bool = False) -> F:
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return np.errstate(all="ignore")(function)  # Compiled arithmetic warns of nothing.
    # Without _nrt, a kernel that an `inner` part calls could make no array either.
    compiled = njit(fastmath=flags, nogil=True, parallel=parallel, **_options(_nrt=True))(function)
    # Go without a cache if Numba has changed, or there is no source or no folder to write to.
    with suppress(ImportError, AttributeError, TypeError, RuntimeError, OSError):
        from gmpp.base.cache import DigestCache

        compiled._cache = DigestCache(cast(FunctionType, function))
    return cast(F, compiled)


def cache_is_empty(compiled: Callable[..., object]) -> bool:
    """Whether a kernel has a cache, which nothing has filled yet."""
    kept = getattr(compiled, "_cache", None)
    return kept is not None and hasattr(kept, "is_empty") and kept.is_empty()


def kernel(function: F) -> F:
    """Compile on first use. Arithmetic keeps its order, and NaN and infinity their meaning."""
    return _compile(function, {"contract"})


def inner(function: F) -> F:
    """A part of a kernel that makes no array. Python calls it as it is written.

    It needs neither a wrapper nor reference counts, which are slow to compile.
    """
    return _part(function, _nrt=False)


def allocating(function: F) -> F:
    """Like `inner`, for a part that makes arrays."""
    return _part(function, _nrt=True)


def _part(function: F, **options: bool) -> F:
    register = register_jitable(fastmath={"contract"}, **_options(no_rewrites=True, **options))
    return cast(F, register(function))


def generic(declaration: F) -> F:
    """A part of a kernel with a version for each class of named tuple that its first argument has.

    The compiler picks the version, so the choice costs nothing. Like `inner`, it makes no array.
    """
    function: Any = singledispatch(declaration)
    options: Any = {"fastmath": {"contract"}, **_options(no_rewrites=True, _nrt=False)}

    @overload(function, jit_options=options, strict=False)
    def version(*types: Any) -> object:
        return function.dispatch(types[0].instance_class)

    return cast(F, function)


def version_of(function: Any, kind: type) -> Callable[[F], F]:
    """Make this the version of a `generic` function for one class.

    Its file must be in the same folder as that function's, where the cache looks for it.
    """
    return cast(Callable[[F], F], function.register(kind))


def summing_kernel(function: F) -> F:
    """Like `kernel`, but sums may be reordered, which lets them use vector instructions."""
    return _compile(function, {"contract", "reassoc"})


def with_fixed_types(compiled: F) -> F:
    """A quicker way into a kernel, for a caller whose arguments' classes settle all their types.

    Numba looks into every array of every tuple at each call, which can take longer than a step
    does. Here it looks once, so each array must keep its type and its order of memory.
    """
    entries: dict[tuple[type, ...], Callable[..., object]] = {}
    dispatcher: Any = compiled

    def call(*arguments: object) -> object:
        classes = tuple(map(type, arguments))
        if classes not in entries:
            entries[classes] = dispatcher.compile(tuple(map(typeof, arguments)))
        return entries[classes](*arguments)

    return cast(F, call) if hasattr(compiled, "py_func") else compiled


def threaded(compiled: F) -> F:
    """A twin of a kernel whose `prange` loops run on several threads."""
    if not (source := getattr(compiled, "py_func", None)):  # The compiler is switched off.
        return compiled
    twin = FunctionType(source.__code__, source.__globals__)
    twin.__qualname__ = f"{source.__qualname__}_threaded"  # Numba's cache is keyed by this name.
    return _compile(cast(F, twin), {"contract"}, parallel=True)
