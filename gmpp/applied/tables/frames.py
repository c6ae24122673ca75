"""A data frame of pandas, polars or Arrow as a table."""

from typing import Any

import numpy as np
import pandas as pd

from .column import Column, FrameColumn
from .header import tidy
from .table import Dialect, Table


def from_arrow(source: Any) -> pd.DataFrame | pd.Series:
    """Whole numbers stay whole beside a null. As floats, long ids would lose digits and merge."""
    return source.to_pandas(integer_object_nulls=True, use_threads=False)


def _in_pandas(source: object, name: str) -> pd.DataFrame:
    if type(source).__name__ == "LazyFrame" and hasattr(source, "collect"):
        source = source.collect()
    if hasattr(source, "to_pandas"):
        by_arrow = type(source).__module__.startswith(("polars", "pyarrow"))
        try:
            source = from_arrow(source) if by_arrow else source.to_pandas()
        except ImportError:  # polars needs pyarrow for that.
            columns: list[Any] = getattr(source, "get_columns", lambda: [source])()
            source = pd.DataFrame({c.name or name: c.to_list() for c in columns}, dtype=object)
    if isinstance(source, pd.Series):
        return source.to_frame(name if source.name in (None, "") else source.name)
    if not isinstance(source, pd.DataFrame):
        raise TypeError(
            "frame must be a data frame or series of pandas, polars or Arrow, or a path, "
            f"not {type(source).__name__}"
        )
    return source


def frame_table(source: object, dialect: Dialect | None = None, name: str = "") -> Table:
    """A frame as a table. A series that has no name takes `name`.

    The levels of the index come first, except one of whole numbers that has no name.
    """
    frame = _in_pandas(source, name)
    if not len(frame):
        raise ValueError("the frame has no rows")
    levels = (frame.index.get_level_values(i) for i in range(frame.index.nlevels))
    parts = [
        (level.name, level.to_series())
        for level in levels
        if (level.dtype.kind not in "iu" if level.name is None else level.name not in frame.columns)
    ]
    parts += frame.items()
    dialect = dialect or Dialect()
    names = ["" if name is None else tidy(str(name)) for name, _ in parts]
    columns: list[Column] = [FrameColumn(values, dialect.meanings) for _, values in parts]
    return Table(names, columns, np.arange(len(frame)), frame.index, dialect, ",")
