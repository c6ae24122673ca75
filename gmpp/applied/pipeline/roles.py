"""What each column of a table is for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmpp.applied.calendar.sorting import RepeatedTime
from gmpp.applied.calendar.time_axis import TimeAxis, read_time_axis
from gmpp.applied.calendar.time_columns import find_time
from gmpp.applied.forecasters.base import carried
from gmpp.applied.forecasters.quantile_names import level_in, named_for
from gmpp.applied.options import option
from gmpp.applied.plan import Options, Plan, Request, joined, split
from gmpp.applied.tables.header import folded, is_period, lists_periods
from gmpp.applied.tables.numbers import is_flag
from gmpp.applied.tables.table import PERIODS_ACROSS, Table
from gmpp.base.arrays import Integers, Matrix, Vector
from . import advice, default_features

MOST_FEATURES = 200  # Lags and indicators included. A row's time grows as their cube.
MOST_EXPERTS = 500

_TICKS = {"x", "y", "n", "✓", "✔"}  # A column of these and blanks is a flag.


def find_all(table: Table, names: str) -> list[int]:
    """The column of that name, or else those that it lists."""
    whole = folded(names) in map(folded, table.names)
    return list(dict.fromkeys(map(table.find, [names] if whole else split(names))))


def key_columns(plan: Request | Plan, table: Table) -> tuple[list[int], tuple[int, ...]]:
    """The columns that name a row's series, and those that give its time."""
    target, features = table.find(plan.target), [*map(table.find, plan.features or ())]
    if target in features:
        raise ValueError(
            f"the target {plan.target!r} is also in {option('features')}, which would give away "
            f"the answer; remove it, and use {option('lags')} for its earlier values"
        )
    ids = find_all(table, plan.id) if plan.id else []
    times = find_all(table, plan.time) if plan.time else []
    for role, columns in ("id", ids), ("time", times):
        if target in columns:
            raise ValueError(_two_roles(plan.target, "target", role))
    if both := {*ids} & {*times}:
        raise ValueError(_two_roles(table.names[min(both)], "id", "time"))
    if plan.time == "":
        return ids, ()
    named = [table.names[j] for j in times] or None
    found = find_time(table, [target, *features, *ids], named, ids)
    names_no_series = is_period(table.names[target]) or table.kind(target) == "text"
    if not (found or features) and names_no_series and lists_periods(table.names):
        raise ValueError(PERIODS_ACROSS)
    return ids, found


def read_axis(
    plan: Plan, table: Table, times: tuple[int, ...], past: TimeAxis | None, allow_gaps: bool
) -> tuple[TimeAxis, Integers]:
    """As `read_time_axis`, with advice on a time that repeats."""
    try:
        return read_time_axis(table, times, past, allow_gaps)
    except RepeatedTime as error:
        ids = find_all(table, plan.id) if plan.id else []
        cure = advice.for_repeats(plan, table, ids, times, error.times)
        raise ValueError(f"{error}; {cure}") from None


def _two_roles(name: str, one: str, other: str) -> str:
    return f"{name!r} is both {option(one)} and {option(other)}; name another for one"


def resolve(
    request: Request, table: Table, ids: Sequence[int], times: Sequence[int]
) -> tuple[Plan, list[str]]:
    """The plan as far as it needs no values, and the columns that `in_use` will choose from."""
    request.check()
    by_default, forecasting = not request.names_inputs, request.command == "forecast"
    columns = candidates(request, table, ids, times) if by_default else request.features or []
    target, time = table.find(request.target), [table.names[j] for j in times]
    named = columns if forecasting and not by_default else []
    for name in [table.names[target], *named]:
        if table.kind(table.find(name)) == "empty":
            raise ValueError(f"the column {name!r} is blank throughout; it needs some numbers")
    table.check_outcomes(target)
    columns = [table.names[j] for j in dict.fromkeys(map(table.find, columns))]
    # A time with no name is found again on each run, and one that is not found is sought again.
    time_is_open = "" in time or (request.time is None and not time)
    resolved = replace(
        request,
        target=table.names[target],
        time=None if time_is_open else _listed(time),
        id=_listed([table.names[j] for j in ids]) or None,
        lags=(request.lags or []) if request.features or not forecasting else request.lags,
        model=request.model or "auto",
    )
    plan = Plan(
        **resolved.options(),
        features=[] if by_default else columns,
        seasonal=forecasting and request.model != "paper",
        default_features=by_default,
        horizon_given=request.horizon is not None,
    )
    return plan, columns


def _listed(names: list[str]) -> str:
    return names[0] if len(names) == 1 else joined(names)


def candidates(plan: Options, table: Table, ids: Sequence[int], times: Sequence[int]) -> list[str]:
    """The columns that could be features or experts. A blank one may yet be filled in."""
    taken, forecasting = (table.find(plan.target), *ids, *times), plan.command == "forecast"
    others = [j for j, name in enumerate(table.names) if name and j not in taken]
    texts = [j for j in others if forecasting and table.kind(j) == "text"]
    ticked = [j for j in texts if {*map(folded, table.columns[j].sample)} <= _TICKS]
    usable = [j for j in others if table.kind(j) in ("number", "empty") or j in ticked]
    if unusable := [j for j in others if j not in usable]:
        reason = "not numbers"
        if texts != ticked:
            reason += f". Name a column of categories in {option('features')} to use it"
        table.messages.append(default_features.left_out([table.names[j] for j in unusable], reason))
    return [table.names[j] for j in usable]


def in_use(
    plan: Plan, names: list[str], series: Sequence[tuple[Matrix, Vector]], messages: list[str]
) -> tuple[Plan, list[int]]:
    """The plan with its features, and their places among the columns that `names` lists.

    Each series has the values of those columns and the outcomes, in time order.
    """
    kept, lags = list(range(len(names))), plan.lags
    if plan.default_features:
        kept = default_features.choose(plan, names, series, messages)
        lags = None if plan.command == "forecast" else lags
    if plan.seasonal and not kept:  # AutoSeries alone has no lags by default.
        lags = lags or []
    plan = replace(plan, features=[names[j] for j in kept], lags=lags)
    if plan.command == "combine":
        _check_experts(plan, messages)
        return plan, kept
    check_width(len(kept) + len(plan.usable_lags()))
    if flags := [repr(names[j]) for j in kept if any(is_flag(own[:, j]) for own, _ in series)]:
        messages.append(f"Took a blank for no in {', '.join(flags)}.")
    return plan, kept


def filled(values: Vector) -> Vector:
    """A feature with no blanks. In a flag they are 0, and otherwise the last value above."""
    return np.isfinite(values).astype(float) if is_flag(values) else carried(values)


def _check_experts(plan: Plan, messages: list[str]) -> None:
    experts, levels = plan.features, plan.quantile or []
    check_width(len(experts), MOST_EXPERTS)
    if not experts:
        raise ValueError(f"the file needs columns of forecasts beside {plan.target!r}")
    if len(experts) == 1 and plan.default_features:
        messages.append(
            "One expert leaves nothing to combine. Each model needs a column of its own."
        )
    if len(levels) > 1:
        if lacking := [q for q in levels if not named_for(experts, q)]:
            raise ValueError(
                f"no column is named for the quantile {lacking[0]:g}; several levels need names "
                f"such as a_q{lacking[0]:g} or a_p{100 * lacking[0]:g}"
            )
        if unfit := [name for name in experts if level_in(name) not in levels]:
            fault = f"{unfit[0]!r} is named for no level of {option('quantile')}"
            raise ValueError(f"{fault}; leave it out")


def check_width(inputs: int, most: int = MOST_FEATURES) -> None:
    if inputs > most:
        cure = f"choose some with {option('features')}"
        raise ValueError(f"{inputs} input columns are over the limit of {most}; {cure}")
