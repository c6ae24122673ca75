"""The mixer: the stages that turn a row of forecasts into one forecast, with an interval.

    screen → tracker → bias → trust → guard → intervals

AutoGMPP has no screen, and only `AutoMix(debias=True)` corrects a bias.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.compiling import inner, kernel
from gmpp.base.rounding import difference, exceeds
from .bias import CORRECTIONS, Bias, correct, new_bias
from .blends import MEMORIES
from .conformal import Intervals, half_width, learn_intervals, new_intervals
from .guard import Guard, allowance, guarded, hedged_share, learn_guard, new_guard
from .packing import ABSENT, unpacker
from .pinball import loss
from .recent import push
from .screen import HELD, USUAL, Screen, learn_screen, mark_far_off, new_screen
from .tracker import Tracker, learn_tracker, new_tracker, track
from .trust import Trust, follow_trusted, learn_trust, new_trust

# The columns of a row's outputs, which keep what its forecast knew until its outcome comes.
FORECAST, PROPOSAL, HEDGED, ALLOWANCE, HALF_WIDTH, ERROR_SIZE, TRACKED, ETA, BLENDS = range(9)
CENTRE = BLENDS + len(MEMORIES)
MARKS = CENTRE + 1  # One for each expert. With a bias stage, its columns follow, counted from 0:
CORRECTED, CORRECTED_BLENDS = CORRECTIONS, CORRECTIONS + 2

Span: TypeAlias = tuple[int, int, int]  # The `first`, `stop` and `delay` of `Model._play`.


class Mixer(NamedTuple):
    """A stage that the model does not have is `ABSENT`."""

    screen: Screen
    tracker: Tracker
    bias: Bias
    trust: Trust
    guard: Guard
    intervals: Intervals


def new_mixer(experts: int, level: float, *, screened: bool, debias: bool) -> Mixer:
    screen, bias = new_screen(experts) if screened else ABSENT, new_bias() if debias else ABSENT
    tracker, trust, guard = new_tracker(experts), new_trust(experts), new_guard(experts)
    return Mixer(screen, tracker, bias, trust, guard, new_intervals(level))


EXAMPLE = new_mixer(1, 0.9, screened=True, debias=True)
_unpack = unpacker(EXAMPLE)


def output_width(experts: int, debias: bool) -> int:
    return MARKS + experts + (CORRECTED_BLENDS + len(MEMORIES) if debias else 0)


@inner
def _sort_out(x: Vector, marks: Vector, usual: Vector, candidates: Vector) -> bool:
    """Copy the usual forecasts, and those not held, with NaN for the rest. Is any awake?"""
    awake = False
    for i in range(len(x)):
        usual[i] = x[i] if marks[i] == USUAL else np.nan
        candidates[i] = np.nan if marks[i] == HELD else x[i]
        awake = awake or not np.isnan(x[i])
    return awake


@inner
def _foreseen(x: Vector, marks: Vector, tracked: float, y: float) -> bool:
    """Whether a far-off forecast came nearer than the tracker, whose error is then no bias."""
    nearer, missed = False, abs(difference(tracked, y))
    for i in range(len(x)):
        nearer = nearer or (marks[i] != USUAL and exceeds(missed, abs(x[i] - y)))
    return nearer


@kernel
def play_mixer(
    memory: Integers,
    layout: Integers,
    quantile: float,
    level: float,
    X: Matrix,
    y: Vector,
    outputs: Matrix,
    span: Span,
) -> None:
    """`Model._play` for a packed `Mixer`, which it changes in place, and the forecasts X."""
    screen, tracker, bias, trust, guard, intervals = _unpack(memory, layout)
    n, screened, debias = X.shape[1], len(screen.errors) > 0, len(bias.errors) > 0
    usual, candidates, weights = np.empty(n), np.empty(n + 1), np.empty(n + 1)
    first, stop, delay = span
    for t in range(first, stop):
        if t < len(y):
            x, row = X[t], outputs[t]
            marks, of_bias = row[MARKS : MARKS + n], row[MARKS + n :]
            if screened:
                row[CENTRE] = mark_far_off(screen, x, marks)
            awake = _sort_out(x, marks, usual, candidates)
            row[TRACKED] = tracked = track(tracker, usual, row[BLENDS:])
            if debias:
                corrections = of_bias[:CORRECTIONS]
                uncorrected = tracked if awake else np.nan
                correct(bias.forecasts, bias.errors, quantile, uncorrected, corrections)
                tracked = track(bias.tracker, corrections, of_bias[CORRECTED_BLENDS:])
                of_bias[CORRECTED] = tracked
            row[PROPOSAL] = candidates[n] = follow_trusted(trust, quantile, x, marks, tracked)
            _sort_out(x, marks, usual, candidates)
            row[HEDGED], row[ALLOWANCE] = hedged_share(guard), allowance(guard)
            row[FORECAST] = guarded(guard, candidates, row[HEDGED], weights)
            row[HALF_WIDTH], row[ERROR_SIZE] = half_width(intervals, level)

        if t < delay or np.isnan(y[t - delay]):
            continue
        x, outcome, row = X[t - delay], y[t - delay], outputs[t - delay]
        marks, of_bias, tracked = row[MARKS : MARKS + n], row[MARKS + n :], row[TRACKED]
        awake, candidates[n] = _sort_out(x, marks, usual, candidates), row[PROPOSAL]
        if screened:
            learn_screen(screen, usual, row[CENTRE], outcome)
        row[ETA] = learn_tracker(tracker, quantile, usual, row[BLENDS:], outcome)
        if debias and not _foreseen(x, marks, tracked, outcome):
            corrections, blended = of_bias[:CORRECTIONS], of_bias[CORRECTED_BLENDS:]
            learn_tracker(bias.tracker, quantile, corrections, blended, outcome)
            if awake:
                push(bias.forecasts, tracked)
                push(bias.errors, difference(outcome, tracked))
        if awake:  # Otherwise the forecast was the last outcome, and is not judged.
            error = difference(outcome, row[FORECAST])
            tracked = of_bias[CORRECTED] if debias else tracked
            own = loss(error, quantile)
            learn_trust(trust, quantile, x, marks, tracked, own, outcome)
            learn_guard(guard, quantile, candidates, row[HEDGED], own, outcome, weights)
            learn_intervals(intervals, level, abs(error), row[HALF_WIDTH], row[ERROR_SIZE])
            row[ALLOWANCE] = allowance(guard)
