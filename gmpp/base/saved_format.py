"""The saved-state container: a zip of one JSON document and plain arrays. See docs/state.md."""

import io
import json
import math
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache
from os import PathLike, fspath
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gmpp.base.atomic import atomic_write

Header: TypeAlias = dict[str, Any]  # A JSON document.
Arrays: TypeAlias = dict[str, NDArray[Any]]  # By their dotted names.

VERSION = 5
_HEADER = "header.json"
_WORTH_PACKING = 1024  # Bytes. Most arrays of a state are smaller, and zlib is slow to set up.


def write_archive(
    path: str | PathLike[str],
    header: Mapping[str, object],
    arrays: Mapping[str, ArrayLike],
    uncompressed: Collection[str] = (),
) -> None:
    """Write the file atomically. The same content always gives the same bytes."""
    document = json.dumps({"format": "gmpp", "version": VERSION, **header}, indent=1)
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), document, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            buffer = io.BytesIO()
            np.save(buffer, array, allow_pickle=False)
            as_it_is = name in uncompressed or buffer.tell() < _WORTH_PACKING
            method = zipfile.ZIP_STORED if as_it_is else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), buffer.getbuffer(), method, 1)


def read_archive(path: str | PathLike[str]) -> tuple[Header, Arrays]:
    """The header and the arrays. Checksums are verified, and nothing is unpickled."""
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                header = json.loads(archive.read(_HEADER))
                version = header["version"]
                known = header["format"] == "gmpp" and type(version) is int and version >= 1
                names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
                arrays = {name: _from_npy(archive.read(f"{name}.npy")) for name in names}
        except MemoryError:
            raise
        except Exception:  # zipfile, zlib, json and NumPy each have their own for a damaged file.
            known = False
    if not known:
        raise ValueError(f"{fspath(path)} is not a saved gmpp model, or is cut short or damaged")
    if version > VERSION:
        raise ValueError(
            f"{fspath(path)} has format version {version}, and this gmpp reads up to "
            f"{VERSION}; upgrade gmpp"
        )
    return header, arrays


def _from_npy(data: bytes) -> NDArray[Any]:
    """As `np.load`, which spends most of its time on parsing headers that repeat."""
    start = 10 + int.from_bytes(data[8:10], "little")  # The length of the header stands there.
    shape, by_columns, dtype = _npy_header(data[:start])
    values = np.frombuffer(data, dtype, math.prod(shape), start)
    return values.reshape(shape, order="F" if by_columns else "C").copy()


@lru_cache(1024)
def _npy_header(start: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    np.lib.format.read_magic(file := io.BytesIO(start))
    return np.lib.format.read_array_header_1_0(file)


def mapped(change: Callable[[Any], Any], tree: Any) -> Any:
    """Nested named tuples like these, with a change made to each of their arrays."""
    parts = [mapped(change, part) if isinstance(part, tuple) else change(part) for part in tree]
    return type(tree)(*parts)


def flatten(tree: Any, name: str) -> Iterator[tuple[str, Any]]:
    """The numbers and arrays in nested named tuples, under dotted names."""
    if hasattr(tree, "_fields"):
        for field, part in zip(tree._fields, tree, strict=True):
            yield from flatten(part, f"{name}.{field}")
    elif not isinstance(tree, tuple):
        yield name, tree


def unflatten(template: Any, name: str, arrays: Arrays) -> Any:
    """The inverse of `flatten`, for a tree with the template's structure and types."""
    if hasattr(template, "_fields"):
        parts = zip(template._fields, template, strict=True)
        return template._make(unflatten(part, f"{name}.{field}", arrays) for field, part in parts)
    if isinstance(template, tuple):
        return template
    array, like = arrays[name], np.asarray(template)
    if (array.dtype.kind, array.shape) != (like.dtype.kind, like.shape):
        raise ValueError(f"{name} has the wrong shape or type")
    return np.array(array, like.dtype, order="C") if like.ndim else array.item()
