"""A reader's table as one stream, for the chapters, read as `gmpp forecast` reads it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gmpp.applied.calendar.sorting import RepeatedTime, as_they_are
from gmpp.applied.calendar.time_axis import TimeAxis, read_time_axis
from gmpp.applied.options import option, several, spelt_as_parameters
from gmpp.applied.plan import Plan, Request
from gmpp.applied.tables.numbers import is_flag
from gmpp.applied.tables.spelling import as_dates
from gmpp.applied.tables.table import Dialect, Marks, Table
from gmpp.applied.tables.workbook import naming_sheet
from gmpp.base.arrays import Integers, Vector
from . import roles
from .command import open_source, with_features_listed
from .model_inputs import extended_categories, model_inputs, read_features


class TableStream(NamedTuple):
    """Every row of a table, oldest first, under its time or else its number from 1."""

    X: pd.DataFrame  # Numbers, with NaN for a blank. It may have no column.
    y: pd.Series  # Likewise. It has the target's name.
    calendar: pd.Series | None  # Texts, with "" for a blank.
    notes: list[str]  # What was assumed or left out, in sentences.


def read_stream(
    data: object,
    target: str,
    *,
    features: str | Sequence[str] = "all",
    calendar: str = "",
    time: str = "",
    allow_gaps: bool = False,
    missing: Marks = "",
    encoding: str = "",
    delimiter: str = "",
    decimal: str = "",
    date_order: str = "",
    sheet: str = "",
) -> TableStream:
    """Read a file or a frame, and find its time, order, missing values and features.

    The arguments are those of `gmpp.forecast`, in the form of a chapter's parameters: "" leaves a
    choice to the program, and `features` may be "all". `calendar` names a column of labels, which
    is no feature. Errors and notes give advice such as `-p missing -99`, so a chapter should have
    a parameter for each argument, under the same name.

    >>> table = pd.DataFrame({"year": [2003, 2002, 2001], "price": [3, None, 5], "sales": 7})
    >>> X, y, _, notes = read_stream(table, "Sales")
    >>> X["price"].to_dict(), y.name
    ({2001: 5.0, 2002: nan, 2003: 3.0}, 'sales')
    >>> notes
    ['The rows were newest first; sorted them into time order.']
    """
    with spelt_as_parameters():
        if isinstance(data, str | os.PathLike):
            data = Path(data).expanduser()
            if not data.is_file():
                raise ValueError(f"{option('data')} must be the path of a file, not {str(data)!r}")
        if not target:
            raise ValueError(f"name the column of outcomes with {option('target')}")
        named = None if several(features) == ["all"] else features
        request = Request.of("forecast", target, time=time or None, features=named)
        marks = [str(mark) for mark in several(missing) if mark not in ("", None)]
        dialect = Dialect(
            encoding or None,
            delimiter or None,
            decimal or None,
            date_order or None,
            sheet or None,
            marks,
        )
        table = open_source(data, dialect, request)
        with naming_sheet(table.sheet):
            return _stream(table, with_features_listed(request, table), calendar, allow_gaps)


def _stream(table: Table, request: Request, calendar: str, allow_gaps: bool) -> TableStream:
    _, times = roles.key_columns(request, table)
    if not times and request.time is None:
        table.messages.append("Found no column of times, so kept the order of the rows.")
    labelled = [table.find(calendar)] if calendar else []
    if {*labelled} & {*map(table.find, [request.target, *(request.features or ())])}:
        raise ValueError(f"{option('calendar')} must name neither the target nor a feature")
    plan, names = roles.resolve(request, table, labelled, times)
    try:
        axis, order = read_time_axis(table, times, allow_gaps=allow_gaps)
    except RepeatedTime as error:
        cure = f"keep one series, with one row for each time, or {as_they_are()}"
        raise ValueError(f"{error}; {cure}") from None

    index = _index(axis, " ".join(filter(None, (table.names[j] for j in times))))
    y = table.numbers(table.find(plan.target))[order]
    X = _features(table, plan, names, order, y).set_axis(index)
    labels = None
    for j in labelled:
        labels = pd.Series(table.categories(j)[order].tolist(), index, name=table.names[j])
    return TableStream(X, pd.Series(y, index, name=plan.target), labels, table.messages)


def _features(
    table: Table, plan: Plan, names: list[str], order: Integers, y: Vector
) -> pd.DataFrame:
    """The features that the command would use, but with no blank filled from the row above."""
    texts = [name for name in names if table.kind(table.find(name)) == "text"]
    categories = {name: extended_categories(table, name, []) for name in texts}
    values = read_features(table, names, categories, absent=set())[order]
    plan, kept = roles.in_use(plan, names, [(values, y)], table.messages)

    inputs = model_inputs(values[:, kept], plan.features, categories, len(y))
    X = pd.DataFrame(inputs.values, columns=inputs.names)
    for name, column in zip(names, values.T, strict=True):
        if name in X and not is_flag(column):
            X[name] = column
    return X


def _index(axis: TimeAxis, name: str) -> pd.Index:
    if axis.kind != "date":
        are_whole = np.all((axis.times % 1 == 0) & (np.abs(axis.times) < 2**53))
        numbers = axis.times.astype(np.int64) if are_whole else axis.times
        return pd.Index(numbers, name="row" if axis.kind == "row" else name or "time")
    dates = axis.local()
    if not (dates.is_monotonic_increasing and dates.is_unique):  # The clocks went back.
        dates = as_dates(axis.times).tz_localize("UTC")
    return dates.rename(name or "time")
