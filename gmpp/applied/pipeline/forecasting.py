"""One series, and perhaps its saved state, to forecasts and the next state."""

from dataclasses import dataclass, replace

import numpy as np

from gmpp.applied.calendar.time_axis import TimeAxis
from gmpp.applied.forecasters.base import Forecaster, SeriesRows
from gmpp.applied.forecasters.by_row import Combiner, OneModel
from gmpp.applied.forecasters.regression import WithFeatures
from gmpp.applied.forecasters.seasonal import Seasonal
from gmpp.applied.plan import Plan
from gmpp.applied.report.forecasts import Forecasts
from gmpp.applied.report.scores import MEAN, baselines, errors_by_lead, mean_of_the_awake
from gmpp.applied.state.checkpoints import Checkpoint, Learner
from gmpp.applied.state.series_history import Changes, SeriesHistory
from gmpp.applied.state.state_file import SeriesState
from gmpp.applied.tables.numbers import is_flag
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.checks import LONGEST
from .model_inputs import model_inputs

_WORTH_SAVING = 128  # Rows. One of many series that has fewer is quicker to learn than to load.
_FROM_OWN_PAST = (
    "The features have no future values, so the future comes from the target's own past. To use "
    "them, add rows that hold them and a blank target."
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


def forecast_series(
    task: SeriesTask, series: SeriesInput, by_lead: bool
) -> tuple[Forecasts, SeriesState | None]:
    """Forecast each row from the outcomes at least a horizon before it, and then the future."""
    plan, saved, messages = task.plan, series.saved, list(series.messages)
    history, shown, changes = _scope(series, task.columns)
    axis = series.axis.over(history.times) if saved else series.axis
    provisional = history.provisional(axis.kind == "date") if task.keep else None
    with_future = shown[-1] + 1 >= history.end or (changes is not None and len(changes.rows) > 0)

    learner = _learner(plan, history, axis, task.categories)
    from_own_past = with_future and _lacks_future_features(plan, history)
    if from_own_past:
        learner = replace(learner, rows=learner.rows.part(0, history.end))
    elif with_future and not plan.features:
        learner = _to_the_horizon(learner)
    valid: list[Checkpoint] = []
    if saved and changes:
        valid, remarks = learner.resume(saved.checkpoints, saved.history, history, changes)
        others = "features" if plan.command == "forecast" else "experts' forecasts"
        messages += [*changes.describe(history, axis, others), *remarks]
    played = learner.play(valid, provisional, messages)
    rows, outputs = learner.rows, np.vstack([history.outputs[: played.first], played.outputs])

    own_past = saved.own_past if saved else []
    if from_own_past:
        plain = _learner(_without_features(plan), history.part(slice(None), []), axis, {})
        plain = _to_the_horizon(plain)
        first, future, own_past, _ = plain.play(plain.still_valid(own_past), provisional, [])
        rows, outputs = plain.rows, np.vstack([outputs, future[history.end - first :]])
        messages.append(_FROM_OWN_PAST)
    place = "row " if axis.kind == "row" else ""
    messages += played.forecaster.remarks(lambda row: place + axis.say(axis.times[row]))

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
    found = Forecasts(
        name=series.name,
        axis=series.axis,
        times=times[shown],
        labels=labels.append(axis.spell(added)) if len(added) else labels,
        y=rows.y[shown],
        outputs=outputs[shown],
        features=features,
        baselines=simpler,
        future=int((shown >= history.end).sum()),
        learned=learned,
        passed_over=int(is_new.sum()),
        calendar=str(axis.calendar),
        seasons=rows.seasons,
        lags=played.forecaster.lags,
        weights=np.array([np.append(times[row], values) for row, values in weights]),
        by_lead=errors_by_lead(played.forecaster, history.end) if by_lead else None,
        messages=messages,
    )
    if not task.keep:
        return found, None
    return found, _next_state(plan, series.history, axis, outputs, played.checkpoints, own_past)


def _scope(
    series: SeriesInput, columns: list[int]
) -> tuple[SeriesHistory, Integers, Changes | None]:
    """The rows to forecast, the places of those to show, and what has changed in the saved ones.

    The table's rows are shown. The saved plan follows them if they reach the last outcome, or if
    they correct older rows.
    """
    history, changes = series.history.part(slice(None), columns), None
    shown = np.searchsorted(history.times, series.axis.times)
    if series.saved:
        saved = series.saved.history.part(slice(None), columns)
        changes = Changes.between(saved, history, since=series.axis.times[0])
        if len(changes.rows) or shown[-1] + 1 >= history.end:
            shown = np.append(shown, np.arange(max(history.end, shown[-1] + 1), len(history.y)))
    return history, shown, changes


def _learner(
    plan: Plan, history: SeriesHistory, axis: TimeAxis, categories: dict[str, list[str]]
) -> Learner:
    seasons = None
    if plan.season or (axis.knows_seasons if plan.seasonal else axis.kind == "date"):
        seasons = tuple(n for n in plan.season or axis.seasons if 2 <= n <= LONGEST)
    positions = axis.positions(seasons) if plan.seasonal else np.arange(len(history.y))
    features, names = history.features, plan.features or []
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


def _without_features(plan: Plan) -> Plan:
    return replace(plan, features=[], lags=plan.lags or ([] if plan.seasonal else None))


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
