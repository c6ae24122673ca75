"""A model as JSON and arrays, and back."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gmpp.core.archive import flatten, unflatten
from gmpp.core.inputs import Columns
from gmpp.core.model import Delayed, Model, Rows

_FUNCTION = {"function": True}  # Stands for a setting that is the user's own code.


def pack(model: Model[Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the arrays of a model."""
    settings, columns = model._settings(), model._columns
    if settings.get("expert") is not None:
        raise ValueError(
            "a model with its own kind of expert cannot be saved, since the fitted experts are "
            "code and not plain arrays; pickle it instead, if you trust where the file is kept"
        )
    names = None
    if columns and columns.names is not None:
        names = [name.item() if isinstance(name, np.generic) else name for name in columns.names]
        if odd := [name for name in names if not isinstance(name, str | int | float)]:
            raise ValueError(f"only names that are text or numbers can be saved, not {odd[0]!r}")
    header = {
        "model": next(c for c in type(model).__mro__ if c.__module__.startswith("gmpp.")).__name__,
        "settings": {name: _FUNCTION if callable(v) else v for name, v in settings.items()},
        "columns": columns and {"width": columns.width, "names": names},
        "delayed": model._delayed is not None,
    }
    arrays = dict(flatten(model._state, "state")) if columns else {}
    if model._delayed is not None:
        arrays.update(flatten(model._delayed, "delayed"))
    return header, arrays


def unpack(
    header: Mapping[str, Any],
    arrays: Mapping[str, Any],
    kinds: Iterable[type[Model[Any]]],
    functions: Mapping[str, Any],
) -> Model[Any]:
    """The model that was packed. `functions` are the settings that could not be."""
    try:
        kind = {kind.__name__: kind for kind in kinds}[header["model"]]
        needed = {name for name, value in header["settings"].items() if value == _FUNCTION}
        if needed == {name for name in functions if callable(functions[name])} == set(functions):
            return _restored(kind(**{**header["settings"], **functions}), header, arrays)
    except (KeyError, TypeError, ValueError, AttributeError, MemoryError) as error:
        raise ValueError(f"the saved model is damaged ({type(error).__name__}: {error})") from None
    call = ", ".join(["path", *(f"{name}=<the same function>" for name in sorted(needed))])
    raise TypeError(f"this model must be loaded as gmpp.load({call})")


def _restored(
    model: Model[Any], header: Mapping[str, Any], arrays: Mapping[str, Any]
) -> Model[Any]:
    if header["columns"] is None:
        return model
    width, names = header["columns"]["width"], header["columns"]["names"]

    def state(name: str) -> Any:
        # The kernels check no index, so every shape is checked here.
        counts = {
            key: np.asarray(arrays.get(f"{name}.{key}", 0)).item() for key in ("steps", "seen")
        }
        return unflatten(model._template(width, **counts), name, arrays)

    current, delayed = state("state"), None
    if header["delayed"]:
        due = len(arrays["delayed.pending.y"])
        rows: Rows = model._rows(current, np.empty((due, width)), np.empty(due))
        delayed = Delayed(state("delayed.state"), unflatten(rows, "delayed.pending", arrays))
    model._adopt(Columns(width, None if names is None else tuple(names)), current, delayed)
    return model
