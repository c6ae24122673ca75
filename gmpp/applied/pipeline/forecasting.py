"""One series, and perhaps its saved state, to forecasts and the next state."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gmpp.applied.calendar.time_axis import TimeAxis
from gmpp.applied.forecasters.base import Forecaster, SeriesRows
from gmpp.applied.forecasters.by_row import Combiner, OneModel
from gmpp.applied.forecasters.regression import WithFeatures
from gmpp.applied.forecasters.seasonal import Seasonal
from gmpp.applied.plan import Plan
from gmpp.applied.report import month_days
from gmpp.applied.report.forecasts import Forecasts
from gmpp.applied.report.scores import MEAN, baselines, errors_by_lead, mean_of_the_awake
from gmpp.applied.state.checkpoints import Checkpoint, Learner, Played
from gmpp.applied.state.series_history import Changes, SeriesHistory
from gmpp.applied.state.state_file import SeriesState
from gmpp.applied.tables.numbers import is_flag
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.checks import LONGEST
from .model_inputs import model_inputs

_WORTH_SAVING = 128  # Rows. One of many series that has fewer is quicker to learn than to load.
_FROM_OWN_PAST = (
    "The features have no future values, so the future comes from the target's own past, and the "
    "scores are of such forecasts. To use the features, add rows that hold them and a blank target."
)


@dataclass(frozen=True)
class SeriesInput:
    """A series as it stands, with what a state holds of it."""

    name: str
    axis: TimeAxis  # Of the table's rows.
    history: SeriesHistory  # The table's rows, merged with any saved ones.
    saved: SeriesState | None
    messages: list[str]


@dataclass(frozen=True)
class SeriesTask:
    """What is to be done with each series."""

    plan: Plan
    columns: list[int]  # Those of a history's features that the plan uses.
    categories: dict[str, list[str]]
    keep: bool  # Whether a state is to be saved.


class _Scope(NamedTuple):
    """The rows to forecast."""

    history: SeriesHistory  # With the features in use.
    axis: TimeAxis  # Of those rows.
    shown: Integers  # The places of those that the result has.
    changes: Changes | None  # To the saved ones.

    @property
    def with_future(self) -> bool:
        """Whether the table reaches the last outcome, or corrects older rows."""
        corrects = self.changes is not None and len(self.changes.rows) > 0
        return corrects or self.shown[-1] + 1 >= self.history.end


def forecast_series(
    task: SeriesTask, series: SeriesInput, by_lead: bool
) -> tuple[Forecasts, SeriesState | None]:
    """Forecast each row from the outcomes at least a horizon before it, and then the future."""
    plan, scope, messages = task.plan, _scope(series, task.columns), list(series.messages)
    history, axis = scope.history, scope.axis
    provisional = history.provisional(axis.kind == "date") if task.keep else None
    from_own_past = scope.with_future and _lacks_future_features(plan, history)

    learner = _learner(plan, history, axis, task.categories)
    if from_own_past:
        learner = replace(learner, rows=learner.rows.part(0, history.end))
    elif scope.with_future and not plan.features:
        learner = _to_the_horizon(learner)
    valid = _resume(learner, series.saved, scope, messages)
    played = learner.play(valid, provisional, messages)
    outputs = np.vstack([history.outputs[: played.first], played.outputs])
    issued = _issued(series.saved, scope, valid)
    outputs[issued] = history.outputs[issued]

    own_past, plain = series.saved.own_past if series.saved else [], None
    if from_own_past:
        plain = _play_own_past(plan, scope, own_past, provisional)
        own_past = plain.checkpoints
        outputs = np.vstack([outputs, plain.outputs[history.end - plain.first :]])
        messages.append(_FROM_OWN_PAST)

    messages += _remarks((plain or played).forecaster, scope, outputs)
    found = _report(series, scope, played, plain, outputs, messages)
    if by_lead:
        found.by_lead = errors_by_lead((plain or played).forecaster, history.end)
    if not task.keep:
        return found, None
    return found, _next_state(plan, series.history, axis, outputs, played.checkpoints, own_past)


def _resume(
    learner: Learner, saved: SeriesState | None, scope: _Scope, messages: list[str]
) -> list[Checkpoint]:
    """The saved checkpoints that still hold."""
    if not (saved and scope.changes):
        return []
    valid, remarks = learner.resume(saved.checkpoints, saved.history, scope.history, scope.changes)
    others = "features" if learner.plan.command == "forecast" else "experts' forecasts"
    messages += [*scope.changes.describe(scope.history, scope.axis, others), *remarks]
    return valid


def _issued(saved: SeriesState | None, scope: _Scope, valid: list[Checkpoint]) -> Integers:
    """The rows that keep their saved forecasts: those above the first change, unless all the rows
    are learned anew. Some are played again, and a migrated model would say otherwise of them."""
    if not (saved and scope.changes and valid and valid[-1].rows):
        return np.empty(0, np.int64)
    unchanged = scope.changes.rows.min(initial=saved.history.end)
    return np.flatnonzero(~np.isnan(scope.history.outputs[:unchanged, 0]))


def _play_own_past(
    plan: Plan, scope: _Scope, saved: list[Checkpoint], provisional: int | None
) -> Played:
    """Forecast without the features. A state keeps no such forecasts, so all shown are made."""
    plan = replace(plan, features=[], lags=plan.lags or ([] if plan.seasonal else None))
    learner = _to_the_horizon(_learner(plan, scope.history.part(slice(None), []), scope.axis, {}))
    early = [checkpoint for checkpoint in saved if checkpoint.rows <= scope.shown[0]]
    return learner.play(learner.still_valid(early), provisional, [])


def _remarks(forecaster: Forecaster, scope: _Scope, outputs: Matrix) -> list[str]:
    axis, y = scope.axis, scope.history.y
    place = "row " if axis.kind == "row" else ""
    remarks = forecaster.remarks(lambda row: place + axis.say(axis.times[row]))
    if forecaster.plan.command == "forecast":
        remarks += month_days.advice(axis, y, outputs[: len(y)])
    return remarks


def _report(
    series: SeriesInput,
    scope: _Scope,
    played: Played,
    plain: Played | None,
    outputs: Matrix,
    messages: list[str],
) -> Forecasts:
    """The rows to show, and any past their end. `plain` made the future, if it had no features."""
    history, axis, shown, changes = scope
    plan, rows, saved = played.forecaster.plan, (plain or played).forecaster.rows, series.saved
    features, times = history.features[shown], history.times
    if past_end := len(outputs) - len(times):
        shown = np.append(shown, len(times) + np.arange(past_end))
        times = np.append(times, axis.following(past_end))
    labels, added = series.axis.labels, times[shown[len(series.axis.times) :]]
    simpler = {MEAN: mean_of_the_awake(features)}
    if plan.command == "forecast":
        simpler = baselines(plan, rows, shown[0])
        simpler = {name: values[shown - shown[0]] for name, values in simpler.items()}
    learned = _count(history.y)
    if saved and changes:
        learned += len(changes.corrected) - _count(saved.history.y)
    is_new = played.forecaster.passed_over() >= (saved.history.end if saved else 0)
    weights = getattr(played.forecaster, "weights", [])
    return Forecasts(
        name=series.name,
        axis=series.axis,
        times=times[shown],
        labels=labels.append(axis.spell(added)) if len(added) else labels,
        y=rows.y[shown],
        outputs=outputs[shown],
        own_past=plain.outputs[shown - plain.first] if plain else None,
        features=features,
        baselines=simpler,
        future=int((shown >= history.end).sum()),
        learned=learned,
        passed_over=int(is_new.sum()),
        calendar=str(axis.calendar),
        seasons=rows.seasons,
        lags=played.forecaster.lags,
        weights=np.array([np.append(times[row], values) for row, values in weights]),
        messages=messages,
    )


def _scope(series: SeriesInput, columns: list[int]) -> _Scope:
    """The table's rows are shown, and with the future the saved planned rows follow them."""
    history = series.history.part(slice(None), columns)
    shown = np.searchsorted(history.times, series.axis.times)
    if not series.saved:
        return _Scope(history, series.axis, shown, None)
    saved = series.saved.history.part(slice(None), columns)
    changes = Changes.between(saved, history, since=series.axis.times[0])
    scope = _Scope(history, series.axis.over(history.times), shown, changes)
    if not scope.with_future:
        return scope
    planned = np.arange(max(history.end, shown[-1] + 1), len(history.y))
    return scope._replace(shown=np.append(shown, planned))


def _learner(
    plan: Plan, history: SeriesHistory, axis: TimeAxis, categories: dict[str, list[str]]
) -> Learner:
    seasons = None
    if plan.season or (axis.knows_seasons if plan.seasonal else axis.kind == "date"):
        seasons = tuple(n for n in plan.season or axis.seasons if 2 <= n <= LONGEST)
    positions = axis.positions(seasons) if plan.seasonal else np.arange(len(history.y))
    features, names = history.features, plan.features
    joins: Integers = np.zeros(len(names), np.int64)
    if plan.command == "forecast":
        features, names, joins = model_inputs(features, names, categories, history.end)
    rows = SeriesRows(history.y, features, names, positions, seasons)
    return Learner(_kind(plan), plan, rows, joins, history.end)


def _kind(plan: Plan) -> type[Forecaster]:
    if plan.seasonal:
        return WithFeatures if plan.features or plan.lags else Seasonal
    return Combiner if plan.command == "combine" else OneModel


def _lacks_future_features(plan: Plan, history: SeriesHistory) -> bool:
    """Whether a future was asked for that has no values of the features. A flag's blank is one."""
    if not (plan.command == "forecast" and plan.features and plan.horizon_given):
        return False
    planned = history.features[history.end :]
    all_blank = np.isnan(planned).all()
    return not len(planned) or bool(all_blank and not any(map(is_flag, history.features.T)))


def _to_the_horizon(learner: Learner) -> Learner:
    """With blank rows up to a horizon past the last outcome. It has no features to need there."""
    rows = learner.rows
    given = int(rows.positions[-1] - rows.positions[learner.end - 1])
    steps = np.arange(1, learner.plan.ahead - given + 1)
    y = np.append(rows.y, np.full(len(steps), np.nan))
    positions = np.append(rows.positions, rows.positions[-1] + steps)
    rows = replace(rows, y=y, features=np.empty((len(y), 0)), positions=positions)
    return replace(learner, rows=rows)


def _count(y: Vector) -> int:
    return int(np.count_nonzero(~np.isnan(y)))


def _next_state(
    plan: Plan,
    history: SeriesHistory,
    axis: TimeAxis,
    outputs: Matrix,
    checkpoints: list[Checkpoint],
    own_past: list[Checkpoint],
) -> SeriesState:
    past = np.full_like(history.outputs, np.nan)
    past[: history.end] = outputs[: history.end]
    if plan.id and history.end < _WORTH_SAVING and not checkpoints[0].rows:
        checkpoints, own_past = [], []
    history = replace(history, outputs=past)
    return SeriesState(axis.kind, axis.save(), history, checkpoints, own_past)
