"""Joining a table to a saved state, or to an empty one: the columns, then each series' rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmpp.applied.calendar.time_axis import TimeAxis
from gmpp.applied.plan import Request
from gmpp.applied.state.series_history import SeriesHistory, check_no_gap, check_same_series, merge
from gmpp.applied.state.state_file import JobState
from gmpp.applied.tables.header import folded
from gmpp.applied.tables.table import Table
from . import roles
from .forecasting import SeriesInput
from .model_inputs import extended_categories, read_features


def request_anew(table: Table, saved: JobState) -> Request | None:
    """The request for a first run, if the table shows a time column that the state's rows did not.

    A table without times must hold all the rows each time, so starting anew loses nothing.
    """
    request = saved.plan.as_request()
    if request.time is not None or any(one.kind != "row" for one in saved.series.values()):
        return None
    ids, times = roles.key_columns(request, replace(table, messages=[]))
    if not times or table.kind(times[0]) not in ("date", "number"):
        return None
    sizes = {name: len(part) for name, part in (table.groups(ids) if ids else {"": table}).items()}
    whole = all(sizes.get(name, 0) >= one.history.end for name, one in saved.series.items())
    return request if whole else None


def state_for(
    table: Table, request: Request, saved: JobState | None, ids: Sequence[int], times: Sequence[int]
) -> tuple[JobState, set[str]]:
    """The state that the table's rows will join, and those of its columns that the table lacks."""
    resuming = saved is not None
    saved = saved or JobState(*roles.resolve(request, table, ids, times))
    plan, columns = saved.plan, saved.columns
    if resuming:
        columns = plan.features
        if plan.default_features:
            columns = _default_columns(table, saved, roles.candidates(plan, table, ids, times))
    keys = {table.find(plan.target), *ids, *times}
    others = {folded(name): name for j, name in enumerate(table.names) if name and j not in keys}
    stored, present = {*map(folded, columns)}, {*map(folded, table.names)}
    unused = {key: name for key, name in others.items() if key not in stored}
    if resuming and unused and not plan.default_features:
        table.messages.append(f"The state does not use {', '.join(map(repr, unused.values()))}.")
    in_use = set(plan.features)  # These must be there.
    absent = {name for name in columns if folded(name) not in present and name not in in_use}

    series = dict(saved.series)
    if columns != saved.columns:
        for name, one in saved.series.items():
            series[name] = one._replace(history=one.history.with_columns(saved.columns, columns))
    texts = [key for key in dict.fromkeys([*saved.texts, *unused]) if key not in stored]
    categories = _categories(table, saved, columns, absent) if plan.command == "forecast" else {}
    state = JobState(plan, columns, texts, table.conventions, saved.missing, categories, series)
    return state, absent


def _default_columns(table: Table, saved: JobState, candidates: list[str]) -> list[str]:
    """The candidates for features in a state and a table together.

    Where they disagree on whether a column holds numbers, the one with more cells decides.
    """
    spelt, usable = {folded(name): name for name in saved.columns}, []
    saved_rows = sum(one.history.end for one in saved.series.values())
    for name in candidates:
        if folded(name) not in saved.texts or 2 * _cells(table, name) > saved_rows:
            usable.append(spelt.get(folded(name), name))
    texts = {*map(folded, table.names)} - {*map(folded, candidates)}
    now_texts = [name for name in saved.columns if folded(name) in texts]
    lost = [name for name in now_texts if _saved_cells(saved, name) < _cells(table, name)]
    kept = [name for name in saved.columns if name not in lost]
    return kept if set(usable) <= set(kept) else list(dict.fromkeys([*usable, *kept]))


def _categories(
    table: Table, saved: JobState, columns: list[str], absent: set[str]
) -> dict[str, list[str]]:
    """The categories of each column whose first values were texts."""
    found = {name: known for name, known in saved.categories.items() if name in columns}
    for name in columns:
        if name in absent:
            continue
        is_text = table.kind(table.find(name)) == "text"
        if name in found or (is_text and not _saved_cells(saved, name)):
            found[name] = extended_categories(table, name, found.get(name, []))
    return found


def _cells(table: Table, name: str) -> int:
    """The number of a column's cells that are not blank."""
    return int(np.count_nonzero(table.categories(table.find(name)) != ""))


def _saved_cells(state: JobState, name: str) -> int:
    if name not in state.columns:
        return 0
    j, histories = state.columns.index(name), (one.history for one in state.series.values())
    return sum(own.incomplete + int(np.isfinite(own.features[:, j]).sum()) for own in histories)


def read_series(
    name: str,
    table: Table,
    times: tuple[int, ...],
    state: JobState,
    absent: set[str],
    allow_gaps: bool,
) -> SeriesInput:
    """The rows of one series, merged with those that the state has of it."""
    plan, saved, past = state.plan, state.series.get(name), None
    if plan.id and not name.strip(", "):
        table.refuse(0, roles.find_all(table, plan.id)[0], "names no series; fill it in")
    if saved:
        past = TimeAxis.load(saved.kind, saved.history.times[: saved.history.end], saved.calendar)
    axis, order = roles.read_axis(plan, table, times, past, allow_gaps)
    if saved and saved.kind != axis.kind:
        raise ValueError(f"the state's times are {saved.kind}s, but the file's are {axis.kind}s")

    y = table.numbers(table.find(plan.target))[order]
    features = read_features(table, state.columns, state.categories, absent)[order]
    history = SeriesHistory(axis.times, y, features, np.full((len(y), len(plan.outputs)), np.nan))
    if saved:
        check_same_series(saved.history, history, axis)
        if not allow_gaps:
            check_no_gap(saved.history, history, axis)
        history = merge(saved.history, history)
    if not history.end:
        raise ValueError(f"the column {plan.target!r} is blank throughout; it needs some numbers")
    messages = table.messages if plan.id else []  # Those of the whole table are given once.
    return SeriesInput(name, axis, history, saved, messages)
