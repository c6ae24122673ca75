"""A table to the forecasts of each of its series, in parallel when there is enough to do."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import TypeAlias

import numpy as np

from gmpp.applied.options import AS_FLAGS, option, spelt_as_flags
from gmpp.applied.plan import Plan, Request
from gmpp.applied.report.forecasts import Forecasts
from gmpp.applied.report.result import Result
from gmpp.applied.state.state_file import JobState, SeriesState
from gmpp.applied.tables.table import Table
from gmpp.base.dispatch import Lost, configured, dispatch
from gmpp.base.progress import progress_bar
from . import roles
from .forecasting import SeriesInput, SeriesTask, forecast_series
from .merging import read_series, request_anew, state_for
from .upgrading import upgrade

Outcome: TypeAlias = tuple[Forecasts, SeriesState | None] | str  # Or why there are no forecasts.

# The most steps in all series' horizons together, and in all their seasons. A large table may have
# more, in proportion to its rows.
MOST_STEPS_AHEAD, MOST_STEPS_IN_SEASONS, STEPS_A_ROW = 500_000, 2_000_000, 10

_WORTH_PROCESSES = 200_000  # Rows. Starting the workers costs about as much as forecasting these.
_ROWS_IN_OVERHEAD = 200  # What a series costs apart from its rows.
_MOST_BACKTESTS = 40  # The series whose errors by lead stand for all.


@dataclass(frozen=True)
class Work:
    """The options that hold for one run, and that no state keeps."""

    allow_gaps: bool = False
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and (not isinstance(self.jobs, Integral) or self.jobs == 0):
            wanted = "must be a number of processes, or -1"
            raise ValueError(f"{option('jobs')} {wanted}, not {self.jobs!r}")


def forecast_table(
    table: Table, request: Request, saved: JobState | None, work: Work, *, keep: bool, by_lead: bool
) -> tuple[Result, JobState]:
    """The result, and the next state, which has the table's series only if they are to be kept.

    With an id, a series that fails is named in the result and keeps its old state.
    """
    table.conventions.update(saved.conventions if saved else {})
    if saved and (anew := request_anew(table, saved)):
        table.messages.append("The rows now show a time column, so all were learned anew.")
        request, saved = anew, None
    ids, times = roles.key_columns(saved.plan if saved else request, table)
    parts = table.groups(ids) if ids else {"": table}
    if saved:
        upgrade(saved, parts, ids, times)
    state, absent = state_for(table, request, saved, ids, times)
    saved_rows = sum(len(series.history.y) for series in state.series.values())
    _check_size(state.plan, len(parts), len(table) + saved_rows)

    outcomes: dict[str, Outcome] = {}
    readable: dict[str, SeriesInput] = {}
    for name, part in parts.items():
        try:
            readable[name] = read_series(name, part, times, state, absent, work.allow_gaps)
        except ValueError as error:
            if not ids:
                raise
            outcomes[name] = str(error)
    if readable:
        state.plan, columns = _choose(state, readable, table.messages)
        task = SeriesTask(state.plan, columns, state.categories, keep)
        if ids:
            outcomes |= _attempt_all(task, list(readable.values()), by_lead, work)
        else:
            outcomes[""] = forecast_series(task, readable[""], by_lead)

    found, failed = [], {}
    for name in parts:
        if isinstance(outcome := outcomes[name], str):
            failed[name] = outcome
            continue
        found.append(outcome[0])
        if outcome[1]:
            state.series[name] = outcome[1]
    _check_success(state.plan, found, failed, keep)
    keys = {table.names[j]: [parts[one.name].labels(j)[0] for one in found] for j in ids}
    time = " ".join(filter(None, (table.names[j] for j in times)))
    categories = [name for name in state.plan.features if name in state.categories]
    return Result(state.plan, found, failed, keys, time, table.messages, categories), state


def _check_size(plan: Plan, series: int, rows: int) -> None:
    """Refuse options whose work and memory would be out of all proportion to the table."""
    if plan.command == "combine":
        return
    for name, steps, least in (
        ("horizon", plan.ahead, MOST_STEPS_AHEAD),
        ("season", round(sum(plan.season or ())), MOST_STEPS_IN_SEASONS),
    ):
        if series * steps > (limit := max(least, STEPS_A_ROW * rows)):
            raise ValueError(
                f"{series:,} series times a {name} of {steps:,} steps is over the limit of "
                f"{limit:,} for {rows:,} rows; give a {option(name)} of at most "
                f"{limit // series:,}, or fewer series at a time"
            )


def _choose(
    state: JobState, readable: dict[str, SeriesInput], messages: list[str]
) -> tuple[Plan, list[int]]:
    """The features to use, chosen as a first run would from all series as they now stand."""
    histories = {name: one.history for name, one in (state.series | readable).items()}
    series = [(own.features, own.y) for own in histories.values()]
    return roles.in_use(state.plan, state.columns, series, messages)


def _check_success(plan: Plan, found: list[Forecasts], failed: dict[str, str], keep: bool) -> None:
    if not found:
        name, cause = next(iter(failed.items()))
        raise ValueError(f"no series could be forecast; in {name!r}, {cause}")
    if any(np.isfinite(one.predictions).any() for one in found):
        return
    if not keep or any(one.future for one in found):  # A state may begin by learning alone.
        which = "each series has" if plan.id else "there are"
        raise ValueError(
            f"no row could be forecast: {which} too few outcomes of {plan.target!r} before the "
            "last row; give more rows, or add rows with a blank target to forecast"
        )


def _attempt_all(
    task: SeriesTask, readable: list[SeriesInput], by_lead: bool, work: Work
) -> dict[str, Outcome]:
    stride, flags, outcomes = 1 + len(readable) // _MOST_BACKTESTS, AS_FLAGS.get(), {}
    calls = {i: (task, one, by_lead and i % stride == 0, flags) for i, one in enumerate(readable)}

    def finished() -> Iterator[tuple[int, Outcome | Lost]]:
        jobs = work.jobs
        if not work.scheduler:  # The first runs here, so that the workers find compiled code.
            yield 0, _attempt(*calls.pop(0))
        if jobs is None and not configured():
            rows = sum(len(one.axis.times) + _ROWS_IN_OVERHEAD for one in readable[1:])
            jobs = -1 if rows > _WORTH_PROCESSES else 1
        yield from dispatch(_attempt, calls, jobs, work.scheduler)

    with progress_bar(len(readable), None, "series") as bar:
        for i, outcome in finished():
            outcomes[readable[i].name] = outcome.cause if isinstance(outcome, Lost) else outcome
            bar.update()
    return outcomes


def _attempt(task: SeriesTask, series: SeriesInput, by_lead: bool, flags: bool) -> Outcome:
    try:
        with spelt_as_flags(flags):
            return forecast_series(task, series, by_lead)
    except ValueError as error:
        return str(error)
    except Exception as error:  # Whatever it is, the other series go on.
        return f"{type(error).__name__}: {error}"
