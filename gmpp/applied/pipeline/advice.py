"""What to tell a user whose table has several rows for one time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gmpp.applied.calendar.sorting import as_they_are
from gmpp.applied.calendar.time_columns import series_columns
from gmpp.applied.options import option
from gmpp.applied.plan import Plan, joined
from gmpp.applied.tables.dates import DAY
from gmpp.applied.tables.header import words_in
from gmpp.applied.tables.table import Table
from gmpp.base.arrays import Vector

_MODEL_WORDS = {"model", "method", "algorithm", "expert", "forecaster"}
_WINDOW_WORDS = {"cutoff", "origin", "fold", "vintage"}


def for_repeats(
    plan: Plan, table: Table, ids: Sequence[int], time_columns: Sequence[int], times: Vector
) -> str:
    """The cure for the repeats among the `times` of one series' rows."""
    target = table.find(plan.target)
    taken = (target, *ids, *time_columns)
    outcomes = pd.Series(table.categories(target)).replace("", None)
    for j in set(range(len(table.names))) - {*taken}:
        labels = table.categories(j) != ""
        sparse = table.kind(j) == "text" and labels[0] and labels.mean() < 0.5
        if sparse and pd.MultiIndex.from_arrays([labels.cumsum(), times]).is_unique:
            return (
                f"{table.names[j]!r} names only the first row of each block, so fill it down and "
                f"give {option('id', joined(table.names[k] for k in sorted({*ids, j})))}"
            )
    if keys := series_columns(table, taken, times):
        for j in keys if plan.command == "combine" else ():
            name, words = table.names[j], {*words_in(table.names[j])}
            others = [k for k in range(len(table.names)) if k not in (*taken, *keys)]
            numeric = [k for k in others if table.kind(k) == "number"]
            experts = sum(table.labels(k).nunique() > 1 for k in numeric)
            rest = [times, *(table.categories(k) for k in keys if k != j)]
            if words & _WINDOW_WORDS:
                return (
                    f"the windows overlap, so keep one row for each time: that of the last {name!r}"
                )
            if words & _MODEL_WORDS or not experts or (experts == 1 and _agree(outcomes, rest)):
                return (
                    f"there is a row for each {name!r}, but each model needs a column of its own; "
                    "pivot the table to one row for each time"
                )
        names = [table.names[j] for j in sorted({*ids, *keys})]
        return f"the table seems to hold several series, so give {option('id', joined(names))}"

    if _agree(outcomes, [times]) and outcomes.nunique() > 1:  # The rows are copies.
        cure = "keep one row for each time"
        could_be_chance = len(set(times)) == len(times) - 1
        return f"{cure}, or {as_they_are()}" if could_be_chance else cure
    if plan.command == "combine":
        return f"if each row is an event of its own, such as a match, {as_they_are()}"
    distinct, counts = np.unique(times, return_counts=True)
    if (times % DAY == 0).all() and (np.diff(distinct) == DAY).any():
        cure = "there are several rows a day, so add them up first, to one row for each day"
    else:
        cure = "several rows share a time, so add them up first, to one row for each day or period"
    if np.mean(counts > 1) < 0.1:
        return f"{cure}; or, if one of them is a mistake, keep one row for each time"
    if np.mean(counts == counts.max()) > 0.9:  # They may be hours that the file does not name.
        return f"{cure}; if they are even steps of one series, {as_they_are()}"
    return cure


def _agree(outcomes: pd.Series, keys: Sequence[object]) -> bool:
    """Whether the rows that have the same keys have the same outcome."""
    return bool(outcomes.groupby(list(keys)).nunique().max() <= 1)
