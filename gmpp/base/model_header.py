"""A model's settings and columns as JSON, for the header of a saved file, and back."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np

from gmpp.base.inputs import Columns
from gmpp.base.saved_format import Arrays, Header, write_archive
from gmpp.base.settings import Configured

FUNCTION = {"function": True}  # Stands for a setting that is the user's own code.


class Saved(Configured):
    """A model that can be written to a file."""

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to a file, atomically. `gmpp.load` continues it exactly.

        Args:
            path: The file, which is replaced if it exists.

        Raises:
            ValueError: The model holds experts of your own, which are code. Pickle it instead.
        """
        write_archive(path, *self._pack())

    def _pack(self) -> tuple[Header, Arrays]:
        """The header and the arrays of a saved file."""
        raise NotImplementedError


def encode_settings(settings: Mapping[str, object]) -> Header:
    if not all(isinstance(settings.get(name), str | None) for name in ("expert", "rivals")):
        raise ValueError(
            "a model with its own kind of expert or rival cannot be saved, since those are "
            "code and not plain arrays; pickle it instead, if you trust where the file is kept"
        )
    return {name: FUNCTION if callable(value) else value for name, value in settings.items()}


def encode_columns(columns: Columns) -> Header:
    names = None
    if columns.names is not None:
        names = [name.item() if isinstance(name, np.generic) else name for name in columns.names]
        if odd := [name for name in names if not isinstance(name, str | int | float)]:
            raise ValueError(f"only names that are text or numbers can be saved, not {odd[0]!r}")
    return {"width": columns.width, "names": names, "cell": columns.cell}


def decode_columns(encoded: Header) -> Columns:
    names = None if encoded["names"] is None else tuple(encoded["names"])
    return Columns(encoded["width"], names, tuple(encoded.get("cell", ())))


def unpack(
    kinds: Iterable[type], header: Header, arrays: Arrays, functions: Mapping[str, object]
) -> Any:
    """The model that a header and its arrays describe, which is of one of these `kinds`.

    `functions` holds the settings that are functions, which no file does.
    """
    try:
        kind = {kind.__name__: kind for kind in kinds}[header["model"]]
        needed = {name for name, value in header["settings"].items() if value == FUNCTION}
        if needed == {name for name in functions if callable(functions[name])} == set(functions):
            model = kind(**{**header["settings"], **functions})
            model._restore(header, arrays)
            return model
    except (KeyError, TypeError, ValueError, AttributeError, MemoryError) as error:
        raise ValueError(f"the saved model is damaged ({type(error).__name__}: {error})") from None
    call = ", ".join(["path", *(f"{name}=<the same function>" for name in sorted(needed))])
    raise TypeError(f"this model must be loaded as gmpp.load({call})")
