"""Keys that change when the code or the settings behind a result do."""

import dis
import hashlib
import io
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType

import joblib

_PACKAGE = Path(__file__).parents[2]
_LIBRARIES = _PACKAGE, Path(sysconfig.get_path("stdlib"))
# What Python itself puts in a module or a class, some of it only when it is first asked for.
_BOOKKEEPING = {
    *("__annotations__", "__builtins__", "__cached__", "__dict__", "__loader__", "__slotnames__"),
    *("__spec__", "__warningregistry__", "__weakref__", "_abc_impl"),
}


def fingerprint(*values: object) -> str:
    """A digest of this package's source and of the values.

    A user's function, class or module counts with its code, and with all the code and data that it
    names or imports. Those of an installed library count by name.
    """
    return str(joblib.hash((_source_digest(), _Walk().hashable(values))))


def last_edit() -> float:
    """When any of the user's modules that are loaded was last saved."""
    times = [0.0]
    for module in list(sys.modules.values()):
        file = _file_of(module)
        if _is_users(file):
            with suppress(OSError):
                times.append(Path(file).stat().st_mtime)
    return max(times)


@cache
def _source_digest() -> str:
    sources = sorted(_PACKAGE.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class _Walk:
    """Finds something hashable in place of a value. Unlike a pickle, it sees the code."""

    def __init__(self) -> None:
        self.met: dict[int, object] = {}  # It keeps them alive, so that no id is used twice.

    def hashable(self, value: object, inside: tuple[object, ...] = ()) -> object:
        if isinstance(value, str | bytes | int | float | None) and _is_library(type(value)):
            return repr(value)
        if any(value is outer for outer in inside):
            return "recursion"
        walk = partial(self.hashable, inside=(*inside, value))
        match value:
            case ModuleType() | type() | FunctionType():
                return walk(self._definition(value))
            case CodeType():
                return walk((value.co_code, value.co_names, value.co_consts))
            case partial():
                return walk((value.func, value.args, value.keywords))
            case MethodType():
                return walk((value.__func__, value.__self__))
            case property():
                return walk((value.fget, value.fset))
            case staticmethod() | classmethod():
                return walk(value.__func__)
            case dict():
                return self._class_of(value), [*map(walk, value.items())]
            case list() | tuple():
                return self._class_of(value), [*map(walk, value)]
            case set() | frozenset():
                return sorted(joblib.hash(_Walk().hashable(item)) for item in value)
        attributes = getattr(value, "__dict__", {})
        if "__wrapped__" in attributes:  # A function that is cached, or compiled.
            return walk(attributes["__wrapped__"])
        try:
            state = joblib.hash(value), _definitions_in(value)
        except Exception:  # Not picklable: its attributes are the next best thing.
            return walk((type(value), attributes))
        return walk(state)

    def _class_of(self, container: object) -> object:
        kind = type(container)
        return None if _is_library(kind) else self.hashable(kind)

    def _definition(self, value: ModuleType | type | FunctionType) -> object:
        """The parts that decide what a module, a class or a function does."""
        if _is_library(value):
            if isinstance(value, ModuleType):
                return value.__name__, getattr(value, "__version__", None)
            return value.__module__, value.__qualname__
        if id(value) in self.met:
            return value.__name__, list(self.met).index(id(value))
        self.met[id(value)] = value

        if isinstance(value, FunctionType):
            codes = list(_nested(value.__code__))
            names = sorted({name for code in codes for name in code.co_names})
            used = {name: value.__globals__.get(name) for name in names}
            imported = [module for code in codes for module in _imports(code, value.__globals__)]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return value.__code__, value.__defaults__, value.__kwdefaults__, used, imported, cells
        members = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
        if isinstance(value, type):
            return value.__bases__, members
        # This process runs the module as it was loaded, and a new worker as it is saved.
        file = Path(_file_of(value))
        return members, file.read_bytes() if file.is_file() else None


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imports(code: CodeType, scope: dict[str, object]) -> Iterator[ModuleType]:
    """The user's modules that a function imports as it runs."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, names, module in zip(steps, steps[1:], steps[2:], strict=False):
        if module.opname == "IMPORT_NAME":
            with suppress(Exception):  # If the import fails, so does the cell, which reports it.
                if level.argval or _is_users_package(module.argval.partition(".")[0]):
                    yield __import__(module.argval, scope, None, names.argval, level.argval)


def _definitions_in(value: object) -> list[object]:
    """The classes and functions that a pickle of the value would only name."""
    found: list[object] = []

    class Finder(pickle.Pickler):
        def persistent_id(self, part: object) -> int | None:
            if not isinstance(part, type | FunctionType):
                return None
            found.append(part)
            return len(found)

    Finder(io.BytesIO(), protocol=5, buffer_callback=lambda _: None).dump(value)
    return found


def _file_of(module: object) -> str:
    """A module's file, or the folder of a package that has none, or else ""."""
    attributes = getattr(module, "__dict__", {})
    return str(attributes.get("__file__") or next(iter(attributes.get("__path__", ())), ""))


@cache
def _is_users(file: str) -> bool:
    path = Path(file)
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return path.is_absolute() and not (installed or any(map(path.is_relative_to, _LIBRARIES)))


def _is_users_package(name: str) -> bool:
    spec = find_spec(name)
    places = [spec.origin or "", *(spec.submodule_search_locations or ())] if spec else []
    return any(map(_is_users, places))


def _is_library(value: ModuleType | type | FunctionType) -> bool:
    """Whether it can be imported from Python, this package or another installed one."""
    if isinstance(value, ModuleType):
        return value.__name__ != "__main__" and not _is_users(_file_of(value))
    if isinstance(value, FunctionType) and "<" in value.__qualname__:
        return False  # What it does depends on its closure.
    home = sys.modules.get(value.__module__)
    return home is not None and _is_library(home)
