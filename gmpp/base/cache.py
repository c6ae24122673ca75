"""A cache of compiled code that is never stale.

Numba keys its own cache on the file of the function alone, although the compiled code takes in
every function and constant that it uses, and pip leaves the cache behind on an upgrade.
This module builds on private parts of Numba, and `compiling` does without it if they change.
"""

import hashlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType

from numba.core.caching import CompileResultCacheImpl, FunctionCache

_ROOT = Path(__file__).parents[2]  # The folder that holds the package.
_IMPORT = re.compile(r"^ *(?:from (\.*[\w.]*) )?import (\([^)]*\)|.*)", re.MULTILINE)


def _source_of(folder: Path, module: str) -> Path | None:
    stem = folder.joinpath(*module.split("."))
    return next(filter(Path.is_file, [stem / "__init__.py", stem.with_suffix(".py")]), None)


@cache
def _text(source: Path) -> str:
    """A file as it was when first needed, which is how this process imported it."""
    return source.read_text(encoding="utf-8")


@cache
def _imported_by(source: Path) -> set[Path]:
    """The files of the package that a file imports. A pattern is far quicker than parsing."""
    found = set()
    for origin, names in _IMPORT.findall(_text(source)):
        module = origin.lstrip(".")
        dots = len(origin) - len(module)
        folder = source.parents[dots - 1] if dots else _ROOT
        for name in re.findall(r"[\w.]+", names):
            if dots or (module or name).partition(".")[0] == "gmpp":
                found.add(_source_of(folder, f"{module}.{name}") or _source_of(folder, module))
    return {path for path in found if path}


def _versions_for(source: Path) -> set[Path]:
    """The files beside one that may hold versions of its generic functions. It imports none."""
    if "\n@generic" not in _text(source):
        return set()
    return {path for path in source.parent.glob("*.py") if "\n@version_of" in _text(path)}


@cache
def _digest(source: Path) -> str:
    """A digest of a file, and of all that its compiled code can draw on, at any depth."""
    reached, waiting = set(), {source}
    while waiting:
        reached |= waiting
        needed = (_imported_by(path) | _versions_for(path) for path in waiting)
        waiting = set().union(*needed) - reached
    return hashlib.sha256("".join(map(_text, sorted(reached))).encode()).hexdigest()[:12]


class _Naming(CompileResultCacheImpl):
    def __init__(self, function: FunctionType) -> None:
        source = Path(function.__code__.co_filename)
        self.module, self.digest = source.stem, _digest(source)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{self.digest}.{super().get_filename_base(fullname, abiflags)}"


class DigestCache(FunctionCache):
    """Numba's cache, with the digest of the sources in the name of each file."""

    _impl_class = _Naming

    def __init__(self, function: FunctionType) -> None:
        super().__init__(function)
        if not self._impl.filename_base.startswith(self._impl.digest):
            raise RuntimeError("Numba left the digest out of the name, so its files could go stale")

    def is_empty(self) -> bool:
        return not any(Path(self.cache_path).glob(f"{self._impl.filename_base}.nbi"))

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything. Compile afresh.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError, EOFError):  # A full disk costs time on the next run, and no more.
            super().save_overload(sig, data)
            for path in Path(self.cache_path).glob(f"*.{self._impl.module}.*.nb[ci]"):
                if not path.name.startswith(self._impl.digest):
                    path.unlink()
