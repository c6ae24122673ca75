"""One row's way through the model: score the forecasts that fall due, learn, and forecast again."""

import math
from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.compiling import inner, kernel
from gmpp.base.rounding import difference, exceeds
from . import intervals, odd_values
from .design import Design, SeriesWorkspace
from .favourites import favour_long_means, favour_steady
from .filters import forget_levels, learn_filters, locate, seasonal
from .intervals import FLOOR, FORECAST, QUANTILE, SPREAD, STRETCH
from .leads import LEAD_OF_PENDING, LEADS, MEMORY, discount, is_due
from .lines import forecast_lines, learn_lines
from .memory import HIGHEST, LOWEST, SEEN, SETTLED, SINCE, SIZE, STEPS, State
from .odd_values import SPIKE, STEP, USUAL, WAIT, Verdict
from .smoothers import forecast_smoothed, learn_smoothers
from .weighting import hedge, moments, pool, score

_UNMOVED = 1.0, 0.0
_SIZE_MEMORY = 50
_NEAR_ZERO = 0.02  # Under a logarithm, no value is less than this share of the recent size.


class Aim(NamedTuple):
    """What is asked of the forecasts."""

    nonnegative: bool
    mean: bool  # Whether the loss is square error, and not absolute error.
    level: float  # Of the intervals.


@kernel
def play(
    design: Design,
    state: State,
    aim: Aim,
    values: Vector,
    leads: Integers,
    outputs: Matrix,
    work: SeriesWorkspace,
) -> None:
    """For each i: learn values[i] if there is one, then forecast leads[i] rows ahead.

    Without values it changes no state.
    """
    for i in range(len(leads)):
        if i < len(values):
            _take(design, state, aim, values[i], outputs[i], work)
        lead, moved = leads[i] + state.held.rows[0], odd_values.new_level(state.held)
        if lead == 1 and i < len(values) and state.counters[SEEN]:  # `_learn` has just made it.
            for column in FORECAST, SPREAD, FLOOR:
                outputs[i, column] = state.pending_outputs[0, column]
        else:
            _forecast(design, state, aim, lead, moved, work.forecasts, outputs[i], work)
        outputs[i, STRETCH] = odd_values.stretch(state.held)
        outputs[i, QUANTILE] = intervals.quantile_at(state.errors, lead, aim.level)


@inner
def _take(
    design: Design, state: State, aim: Aim, y: float, output: Vector, work: SeriesWorkspace
) -> None:
    """Learn a value, or hold it if it is odd. `output` is room to work in."""
    held, counters, next_output = state.held, state.counters, state.pending_outputs[0]
    behind, verdict = held.rows[0], SPIKE
    if y < 0 <= state.extent[LOWEST]:  # Even an odd value shows that there is no floor.
        state.extent[LOWEST] = y
    if 0 < behind < counters[SEEN] and math.isnan(y):
        held.rows[0] += 1
        return

    if behind:
        _forecast(design, state, aim, behind + 1, _UNMOVED, work.forecasts, output, work)
        expected, (factor, shift) = output[FORECAST], odd_values.new_level(held)
        given, start = max(factor * expected + shift, output[FLOOR]), counters[STEPS]
        verdict = odd_values.judge(held, design, start, counters[SEEN], y, expected)
        if verdict == WAIT:
            odd_values.hold(held, y, expected, given)
            return
        if verdict == SPIKE and aim.mean and held.size[0] == 1:  # A mean counts every lone value.
            verdict = USUAL

        # Catch up with the held rows. The model is scored on the forecasts that it gave.
        for offset in range(behind):
            value, next_output[FORECAST] = odd_values.to_score(held, offset, verdict)
            own = verdict if offset == 0 or verdict == SPIKE else USUAL
            _learn(design, state, aim, value, own, work)
        next_output[FORECAST] = given
        odd_values.release(held, start)

    # Once the experts have learned an odd value, their forecast is no measure of the next.
    restarts = _in_long_gap(counters) and not math.isnan(y)
    may_hold = verdict == SPIKE and not restarts and not _is_usual_demand(state, y)
    errors, seen = state.errors, counters[SEEN]
    if not (may_hold and odd_values.hold_if_odd(held, y, next_output, errors, seen)):
        _learn(design, state, aim, y, STEP if restarts else USUAL, work)


@inner
def _is_usual_demand(state: State, y: float) -> bool:
    """In a sparse series every demand is far from its forecast. Only a huge one is odd."""
    sparse = state.extent[LOWEST] == 0 and intervals.is_erratic(state.errors)
    huge = state.extent[HIGHEST] > 0 and exceeds(y, 2 * state.extent[HIGHEST])
    return bool(sparse and not huge)


@inner
def _learn(
    design: Design, state: State, aim: Aim, y: float, verdict: Verdict, work: SeriesWorkspace
) -> None:
    """Move on a row, whose value may be NaN."""
    counters, extent, filters, smooth = state.counters, state.extent, state.filters, state.smoothers
    pending, pending_outputs = state.pending, state.pending_outputs
    row = counters[STEPS]

    # Score the forecasts that were waiting for this value.
    for p in range(len(pending)):
        if is_due(p, row) and not math.isnan(y + pending_outputs[p, FORECAST]):
            _score(design, state, aim, p, y, verdict == SPIKE, work)

    # The filters learn the value, and the smoothers what the filters leave of it.
    if verdict == SPIKE:
        y = np.nan
    elif verdict == STEP:
        counters[SETTLED] = 0
        forget_levels(filters)
    _count(counters, extent, y)
    if not math.isnan(y):
        learn_lines(design, state.lines, row, y, verdict == STEP)
    if not _in_long_gap(counters):
        locate(design, row, work)
        seasonal(filters, work)
        learn_filters(design, filters, y, _NEAR_ZERO * extent[SIZE], work)
        seasonal(filters, work)
        learn_smoothers(smooth, filters, counters[SETTLED], work)

    # New forecasts take the places of those that fell due.
    for p in range(len(pending)):
        if is_due(p, row) and counters[SEEN] > 0:
            lead = LEADS[LEAD_OF_PENDING[p]]
            _forecast(design, state, aim, lead, _UNMOVED, pending[p], pending_outputs[p], work)


@inner
def _score(
    design: Design, state: State, aim: Aim, p: int, y: float, spike: bool, work: SeriesWorkspace
) -> None:
    """Score pending forecast number p on its outcome."""
    index, forecasts, losses = LEAD_OF_PENDING[p], state.pending[p], work.forecasts
    forecast, spread = state.pending_outputs[p, FORECAST], state.pending_outputs[p, SPREAD]
    scored, own = state.errors.counts[index] + 1, abs(difference(y, forecast))
    for k in range(len(losses)):
        error = difference(y, forecasts[k])
        losses[k] = error * error if aim.mean else abs(error)
    if aim.mean:
        own *= own
        state.squares[index] = discount(index, scored) * state.squares[index] + own
    score(state.scores, index, losses, own, scored, work.weights)
    intervals.learn_error(state.errors, index, y, forecast, spread, spike)

    # An expert that takes roots or logarithms, or cuts surprises, falls short of a skewed mean.
    if aim.mean and index == 0:
        gain = 1 / min(1 + scored / 2, MEMORY)
        for k in range(len(losses)):
            state.biases[k] += design.skewed[k] * gain * (y - forecasts[k])


@inner
def _forecast(
    design: Design,
    state: State,
    aim: Aim,
    lead: int,
    moved: tuple[float, float],
    forecasts: Vector,
    output: Vector,
    work: SeriesWorkspace,
) -> None:
    """Write the experts' forecasts at a lead, and the model's own with its spread and floor.

    All are multiplied by the first number in `moved`, and then the second is added.
    """
    counters, extent, filters, smooth, scores, errors, _, _, _, biases, squares, lines = state
    weights, signed = work.weights, extent[LOWEST] < 0
    floor = 0.0 if aim.nonnegative and not signed else -np.inf

    own_losses = squares if aim.mean else errors.usual
    if lead == 1:
        hedge(scores, weights)
    else:
        pool(scores, own_losses, counters[SEEN], lead, weights)

    # A steady expert that cannot forecast yet agrees with the smoothers.
    row, steady = counters[STEPS] + lead - 1, smooth.levels.size
    locate(design, row, work)
    seasonal(filters, work)
    forecast_smoothed(smooth, design.scales, lead, forecasts, work)
    if not forecast_lines(design, lines, row, forecasts[steady:]):
        mass, smoothed, _ = moments(weights[:steady], forecasts[:steady], 0.0)
        for k in range(steady, len(forecasts)):
            if math.isnan(forecasts[k]):
                forecasts[k] = smoothed if mass else forecasts[0]

    # No expert strays further from the values' range than the lead could explain.
    ahead = lead + counters[SINCE]
    leeway = 0.0 if _in_long_gap(counters) else (extent[HIGHEST] - extent[LOWEST]) * (1 + ahead / 2)
    low, high = max(extent[LOWEST] - leeway, floor), extent[HIGHEST] + leeway
    for k in range(len(forecasts)):
        forecasts[k] = moved[0] * min(max(forecasts[k] + biases[k], low), high) + moved[1]
    low, high = max(moved[0] * low + moved[1], floor), max(moved[0] * high + moved[1], floor)

    forecast = moments(weights, forecasts, 0.0)[1]
    disagreement = difference(forecast + moments(weights, forecasts, forecast)[2], forecast)
    if lead > 1:  # The favourites move the forecast, but make the model no surer of it.
        favour_steady(design, lines, scores, errors, own_losses[0], weights)
        if aim.mean:
            favour_long_means(errors, weights)
        forecast = moments(weights, forecasts, 0.0)[1]
    forecast = min(max(forecast, low), high)
    output[FORECAST], output[FLOOR] = forecast, floor
    output[SPREAD] = intervals.spread_at(errors, ahead, forecast, disagreement, signed)


@inner
def _in_long_gap(counters: Integers) -> bool:
    """Whether more rows are missing than values are known. No trend is carried on so far."""
    return bool(counters[SINCE] > counters[SEEN])


@inner
def _count(counters: Integers, extent: Vector, y: float) -> None:
    counters[STEPS] += 1
    counters[SINCE] += 1
    if not math.isnan(y):
        counters[SEEN] += 1
        counters[SETTLED] += 1
        counters[SINCE] = 0
        extent[LOWEST] = y if counters[SEEN] == 1 else min(extent[LOWEST], y)
        extent[HIGHEST] = y if counters[SEEN] == 1 else max(extent[HIGHEST], y)
        extent[SIZE] += (abs(y) - extent[SIZE]) / min(counters[SEEN], _SIZE_MEMORY)
