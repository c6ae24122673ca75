"""From what users pass (arrays, mappings, data frames) to checked arrays of floats."""

import math
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gmpp.base.arrays import Matrix, Vector
from gmpp.base.checks import LARGEST

Signal: TypeAlias = ArrayLike | Mapping[Any, Any] | None  # One row. None has no features.
Signals: TypeAlias = ArrayLike | Sequence[Mapping[Any, Any]]  # A table; a data frame is one.


class Columns(NamedTuple):
    """The columns that a model has learned from."""

    width: int
    names: tuple[Hashable, ...] | None
    cell: tuple[int, ...] = ()  # The shape of an expert's forecast, where that is a vector.

    def label(self, j: int) -> str:
        return f"column {j if self.names is None else repr(self.names[j])}"


def _order(given: Sequence[Hashable], known: Sequence[Hashable], where: str) -> list[int]:
    """The positions in `given` of the `known` names."""
    position = {name: j for j, name in enumerate(given)}
    if len(position) < len(given):
        raise ValueError(f"{where} has the name {Counter(given).most_common(1)[0][0]!r} twice")
    if position.keys() != set(known):
        new = [f"a new name {name!r}" for name in given if name not in known]
        missing = [f"no value for {name!r}" for name in known if name not in position]
        raise ValueError(f"{where} has {' and '.join((new + missing)[:5])}")
    return [position[name] for name in known]


def _floats(values: Any, where: str, names: tuple[Hashable, ...] | None = None) -> Matrix:
    """A fresh array of floats, or an error that says which cell is not a number."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        cells = np.asarray(values)
    except ValueError:
        raise ValueError(f"the rows of {where} differ in length") from None
    if cells.dtype.kind in "biuf":
        return np.array(cells, dtype=float, order="C")
    cells = np.asarray(values, dtype=object) if cells.dtype.kind in "OUS" else cells.astype(str)
    numbers = np.empty(cells.shape)
    for index, cell in np.ndenumerate(cells):
        try:
            numbers[index] = np.nan if cell is None or repr(cell) == "<NA>" else float(cell)
        except (TypeError, ValueError, OverflowError):
            place = [f"row {row}" for row in index[:1]]
            place += [Columns(0, names).label(j) for j in index[1:2]]
            raise TypeError(f"{', '.join([where, *place])}: {cell!r} is not a number") from None
    return numbers


def _check_finite(values: Matrix, allow_nan: bool, where: str, columns: Columns | None) -> None:
    """Refuse the first value that is infinite, too large to square, or a forbidden NaN."""
    if np.vdot(values, values) <= LARGEST**2:  # The usual case, in one quick pass.
        return
    bad = np.abs(values) > LARGEST if allow_nan else ~(np.abs(values) <= LARGEST)
    if bad.any():
        first = np.argwhere(bad)[0]
        place = f"{where}, row {first[0]}" + (f", {columns.label(first[1])}" if columns else "")
        raise ValueError(f"{place}: {values[bad][0]} is not a finite number of at most {LARGEST:g}")


def signals(
    X: Any, known: Columns | None, allow_nan: bool, vectors: bool | None = False, where: str = "X"
) -> tuple[Matrix, Columns]:
    """A table of signals, with its columns in the known order. A flat array is one column.

    `vectors` says whether each cell holds a vector. None allows either.
    """
    names = None
    if hasattr(type(X), "column_names"):  # Arrow, whose `columns` are the data.
        names = tuple(X.column_names)
    elif hasattr(X, "columns"):
        names = tuple(X.columns)
    elif isinstance(X, list | tuple) and X and hasattr(X[0], "keys"):
        names, rows, X = tuple(X[0].keys()), X, []
        for r, row in enumerate(rows):
            if tuple(row.keys()) != names:
                _order(tuple(row.keys()), names, f"{where}, row {r},")
            X.append([row[name] for name in names])
    table = _floats(X, where, names)
    if table.shape == (0,):
        row = (known.width, *known.cell) if known else (1, 1) if vectors else (1,)
        table = table.reshape(0, *row)
    elif table.ndim == 1:
        table = table[:, None]
    if vectors and table.ndim != 3:
        layout = "rows by experts by classes" if where == "X" else "experts by classes"
        given = table.shape[where != "X" :]
        raise ValueError(f"{where} must hold probabilities, {layout}, but its shape is {given}")
    if table.ndim not in (2, 2 if vectors is False else 3):
        raise ValueError(f"{where} must be a table with a row for each step, not {table.ndim}-D")

    columns = known or Columns(table.shape[1], names, table.shape[2:])
    if table.shape[2:] != columns.cell:
        raise ValueError(
            f"a forecast in {where} has the shape {table.shape[2:]}; the model has {columns.cell}"
        )
    if names is not None and columns.names is not None:
        if known is None or names != known.names:
            table = np.ascontiguousarray(table[:, _order(names, columns.names, where)])
    elif names is not None and names != tuple(range(len(names))):
        raise ValueError(f"{where} has names, but the model learned from unnamed columns")
    if table.shape[1] != columns.width:
        raise ValueError(f"{where} has {table.shape[1]} columns; the model has {columns.width}")
    _check_finite(table, allow_nan, where, columns)
    return table, columns


def _plain_numbers(x: Any, known: Columns) -> Sequence[float] | None:
    """The values of the usual row: ordinary numbers, in the known order. None for any other.

    In a loop over rows the general checks would cost more than the forecast does.
    """
    kind = type(x)
    if kind is dict:
        if tuple(x) != (known.names or tuple(range(known.width))):
            return None
        x = tuple(x.values())
    elif kind is np.ndarray and x.ndim == 1 and x.dtype.kind == "f":
        x = x.tolist()
    elif kind is not list and kind is not tuple:
        return None
    if len(x) != known.width or known.cell:
        return None
    try:
        return x if math.hypot(*x) <= LARGEST else None  # NaN and infinity fail this too.
    except (TypeError, OverflowError):
        return None


def signal(
    x: Any, known: Columns | None, allow_nan: bool, vectors: bool | None = False
) -> tuple[Matrix, Columns]:
    """One signal, as a table of one row."""
    if known is not None and (numbers := _plain_numbers(x, known)) is not None:
        return np.array([numbers], float), known
    table: Any
    if x is None and not (known and known.width):
        table = np.empty((1, 0))
    elif hasattr(x, "columns"):  # A data frame: one row of names, or a row for each expert.
        table = [np.asarray(x)] if vectors or len(x) != 1 else x
    else:
        table = x[None] if isinstance(x, np.ndarray) else [x]
    if vectors is False and table is not x and not hasattr(table[0], "keys") and np.ndim(x) > 1:
        raise ValueError(f"x must be one row, not of shape {np.shape(x)}; run() takes a table")
    return signals(table, known, allow_nan, vectors, where="x")


def warn_if_misaligned(X: Any, y: Any) -> None:
    """Rows are paired by position. Warn where pandas' labels would pair them otherwise."""
    if not (hasattr(X, "iloc") and hasattr(y, "iloc")) or X.index.equals(y.index):
        return
    if X.index.isin(y.index).all() and y.index.isin(X.index).all():
        warnings.warn(
            "X and y have the same index labels in different orders, and are paired by position; "
            "pass y.loc[X.index] to pair them by label",
            stacklevel=3,
        )


def index_of(table: Any) -> Any:
    """The index of a pandas frame or series, or None."""
    return table.index if hasattr(table, "iloc") else None


def dates_of(index: Any) -> NDArray[np.datetime64] | None:
    """The times of an index of dates or periods, in UTC if it has a zone. None for any other."""
    if hasattr(index, "to_timestamp") and hasattr(index, "freqstr"):
        index = index.to_timestamp()
    is_dated = getattr(getattr(index, "dtype", None), "kind", "") == "M"
    return np.asarray(index.values, "datetime64[us]") if is_dated else None


def check_dates(index: Any, y: Vector, last: str | None) -> str | None:
    """Warn of dated rows that are out of order, or that overlap those learned up to `last`.

    Returns the last date once these rows are learned.
    """
    dates = dates_of(index)
    if dates is None:
        return last
    dates = dates[~np.isnan(y) & ~np.isnat(dates)]
    if len(dates) == 0:
        return last
    backwards = np.flatnonzero(dates[1:] < dates[:-1])
    if len(backwards):
        before, after = np.datetime_as_string(dates[backwards[0] :][:2], "auto")
        fault = f"the dates run backwards, from {before} to {after}; sort the rows by date"
        warnings.warn(f"{fault}, since they are learned in the order given", stacklevel=3)
    elif last and dates[0] <= np.datetime64(last):
        repeats = np.sum(dates <= np.datetime64(last))
        fault = f"the model has learned up to {last}, and {repeats:,} of these rows are no later"
        warnings.warn(f"{fault}; they are learned again, so pass only later rows", stacklevel=3)
    return str(np.datetime_as_string(dates[-1], "auto"))


def outcome(y: Any) -> float:
    """One outcome."""
    if isinstance(y, (float, int)) and abs(y) <= LARGEST:
        return float(y)
    return float(outcomes([y], 1)[0])


def outcomes(y: Any, rows: int, *, allow_nan: bool = False) -> Vector:
    """One outcome for each row."""
    values = _floats(y, "y")
    if values.shape not in ((rows,), (rows, 1)):
        raise ValueError(f"y must hold one number for each of {rows} rows, not {values.shape}")
    values = values.reshape(rows)
    _check_finite(values, allow_nan, "y", None)
    return values
