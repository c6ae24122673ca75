"""AutoGMPP's members: the core's pool of learning experts, and its standard rivals.

In `GMPP.recommended()` the rivals sit in the pool. Here they stand beside it, for a mixer to
combine. This file keeps what both have learned, and hands each row to the core's two loops.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from gmpp.applied.automix.mixer import EXAMPLE as EXAMPLE_MIXER
from gmpp.applied.automix.mixer import Mixer, Span, output_width
from gmpp.applied.automix.packing import ABSENT, unpacker
from gmpp.base.arrays import Flags, Integers, Matrix, Vector
from gmpp.base.compiling import allocating, inner, kernel
from gmpp.kernels import outputs as core
from gmpp.kernels import regressions, standard
from gmpp.kernels.forgetting import MEMORY
from gmpp.kernels.growing import take_steps
from gmpp.kernels.learning import Learning
from gmpp.kernels.pool import Pool, Schedule
from gmpp.kernels.rivals import Entries
from gmpp.kernels.standard import Standard, new_standard
from gmpp.kernels.students import LogLoss
from gmpp.reference.cap import PROBES
from gmpp.reference.guards import ROUNDING
from gmpp.reference.learning import FEWEST, FIRST_NOISE, RECENT
from gmpp.reference.rivals import Record
from gmpp.reference.screen import SETTLE
from gmpp.reference.weights import harmonic, paper_prior
from .limits import ends_of_fits, keep_within, limits_now
from .names import LAST_VALUE, MEMBERS, POOL, RECENT_MEAN, RIVALS

EXPERTS = 24  # The pool's cap. 64 forecast no better, and each takes time.
WINDOW = 30  # GMPP's default.
KEPT = 1024  # The rows among which similar ones are sought.
MEAN_MEMORY = 16  # Rows.
_REPEAT = 100 * ROUNDING  # A value that moves by less than this part of itself has not moved.
_UNIFORM_PAST = 1  # The order of that mixing scheme.

# The columns of a row's outputs, after the mixer's: the number of rows learned when it was
# forecast, the births of three leaders, the `ends_of_fits`, and the members' forecasts.
KNOWN = output_width(len(MEMBERS), debias=False)
LEADERS, ENDS, FORECASTS = KNOWN + 1, KNOWN + 4, KNOWN + 6
_CORE_OUTPUTS = core.LEADERS.stop

# Numba optimises a kernel again within each function above it, so those between are inlined.
_inlined = njit(inline="always")

inner(harmonic)
inner(paper_prior)
inner(regressions.views)
allocating(regressions.workspace)


class Regimes(NamedTuple):
    """What a `GMPP` with learning experts keeps, in arrays of a fixed size."""

    pool: Pool
    tail: Vector  # One number: the prior mass of the unborn.
    rows: Matrix  # The last rows [x y] as the screen left them, and a blank for the next.
    extremes: Matrix  # This and `guess` are those of `Learning`.
    guess: Vector
    record: Vector  # The numbers of a `Record`.


class Ensemble(NamedTuple):
    rivals: Standard
    regimes: Regimes
    mean: Vector  # One number: the recent mean of the outcomes.
    miss: Vector  # One number: the largest error of a fit, before its limits, on the last row.
    mixer: Mixer


def new_ensemble(width: int, mixer: Mixer, experts: int = EXPERTS) -> Ensemble:
    """The state before any row. A stream with no feature is given one that is always 0."""
    width, slots = max(width, 1), 1 + experts
    rivals = new_standard(width, KEPT)
    rivals.plain.counts[0, MEMORY] = rivals.with_past.counts[0, MEMORY] = np.inf  # "All rows".
    unborn = np.append(1.0, np.zeros(experts))
    pool = Pool(
        weights=unborn,
        memory=unborn[None].copy(),
        births=np.zeros(slots, np.int64),
        experts=np.zeros((regressions.size(width), slots)),
        recent=np.zeros((PROBES + 1, slots)),
        gaps=np.zeros(slots),
    )
    regimes = Regimes(
        pool=pool,
        tail=np.ones(1),
        rows=np.zeros((RECENT + 1, width + 1)),
        extremes=np.array([[np.inf], [np.inf], [-np.inf], [-np.inf]]),
        guess=np.array([0.0, FIRST_NOISE]),
        record=np.array(Record()),
    )
    return Ensemble(rivals, regimes, np.zeros(1), np.zeros(1), mixer)


EXAMPLE = new_ensemble(1, EXAMPLE_MIXER)
_unpack = unpacker(EXAMPLE._replace(mixer=ABSENT))


@_inlined
def _step_of_pool(
    regimes: Regimes, steps: int, rows: Matrix, usual: Flags, y: Vector, output: Matrix
) -> None:
    """GMPP's next step, on the last of `rows`. An outcome y that is NaN is not learned.

    If the step's expert is not yet born, it takes its units from the other rows.
    """
    pool, tail, _, extremes, guess, record = regimes
    width, one = rows.shape[1] - 1, int(np.int64(1))  # To Numba, a plain 1 is a type of its own.
    work = regressions.workspace(width, len(pool.weights))
    kind = Learning(
        block=one,
        centres=work.centres.reshape(1, -1),
        densities=work.densities,
        experts=regressions.views(pool.experts, width),
        work=work,
        rows=rows,
        usual=usual,
        first_awake=FEWEST - steps,
        window=WINDOW,
        intercept=True,
        extremes=extremes,
        guess=guess,
        units=np.zeros((6, width + 1)),
    )
    alphas, priors, tails = np.empty(1), np.empty(1), np.empty(1)
    alphas[0], priors[0] = harmonic(steps + 1), paper_prior(steps + 1)
    tails[0] = tail[0] - priors[0]
    schedule = Schedule(steps, one, one, _UNIFORM_PAST, alphas, priors, tails)
    no_rivals = Entries(np.empty((1, 0)), rows, record)
    take_steps(kind, LogLoss(1.0), no_rivals, None, pool, schedule, y, (one - 1, one), output)
    if not np.isnan(y[0]):
        tail[0] = tails[0]


@inner
def _keep(rows: Matrix, row: Vector) -> None:
    """Add a row to the last ones, in place of the oldest."""
    for s in range(RECENT):
        newer = rows[s + 1] if s + 1 < RECENT else row
        for j in range(len(row)):
            rows[s, j] = newer[j]


@inner
def _next_mean(mean: float, outcomes: Vector) -> float:
    """The recent mean, after the last of some outcomes.

    It is kept within the range of the last few, so that it soon follows a step of any size.
    """
    kept = 1 - 1 / MEAN_MEMORY
    mean += (outcomes[-1] - mean) * (1 - kept) / (1 - kept ** len(outcomes))
    least = greatest = outcomes[-1]
    for outcome in outcomes[-MEAN_MEMORY // 2 :]:
        least, greatest = min(least, outcome), max(greatest, outcome)
    return min(max(mean, least), greatest)


@inner
def _steadied(value: float, last: float) -> float:
    """A column that repeats itself but for its last digits must not take its unit from them."""
    return last if abs(value - last) <= _REPEAT * abs(last) else value


@_inlined
def _step(ensemble: Ensemble, x: Vector, outcome: float, late: int, out: Vector) -> None:
    """Write the outputs of the signal x, unless `out` is empty. Then learn its outcome,
    unless that is NaN. The row was forecast without the `late` rows before it."""
    rivals, regimes, mean, miss, _ = ensemble
    steps, learns, last = rivals.learned[0], not np.isnan(outcome), rivals.screen.last_tame
    limits = limits_now(rivals, regimes.record, regimes.extremes, miss[0])

    X, y = np.empty((1, len(x))), np.empty(1)
    for j in range(len(x)):
        X[0, j] = _steadied(x[j], last[j])
    y[0] = _steadied(outcome, last[-1])
    row, usual = np.empty((1, len(x) + 1)), np.empty(1, np.bool_)  # As the screen leaves it.
    of_rivals, of_pool = np.empty((1, len(RIVALS))), np.zeros((1, _CORE_OUTPUTS))
    of_pool[0, core.FORECAST] = np.nan
    standard.play(rivals, X, y, int(np.int64(0)), late, len(out) > 0, of_rivals, row, usual)
    if steps or learns:
        _step_of_pool(regimes, steps, row, usual, y, of_pool)

    if len(out):
        out[KNOWN], forecasts = steps, out[FORECASTS:]
        for k in range(ENDS - LEADERS):
            out[LEADERS + k] = of_pool[0, core.LEADER + k]
        for k in range(len(RIVALS)):
            forecasts[RIVALS[k]] = of_rivals[0, k]
        forecasts[POOL] = of_pool[0, core.FORECAST]
        forecasts[RECENT_MEAN] = np.nan if np.isnan(forecasts[LAST_VALUE]) else mean[0]
        out[ENDS], out[ENDS + 1] = ends_of_fits(forecasts)
        keep_within(limits, forecasts)

    if not learns:
        return
    _keep(regimes.rows, row[0])
    past = regimes.rows[max(RECENT - steps - 1, 0) :]
    mean[0] = _next_mean(mean[0], past[:-1, -1])
    # The next expert is born at once, so that a forecast changes nothing.
    y[0], usual[0] = np.nan, False
    _step_of_pool(regimes, steps + 1, past, usual, y, of_pool)


@kernel
def play_members(
    memory: Integers, layout: Integers, X: Matrix, y: Vector, outputs: Matrix, span: Span
) -> int:
    """`Model._play` for the members of a packed `Ensemble`, which it changes in place.

    It stops early where the screen is due to settle, and returns the t to go on from, or else 0.
    """
    ensemble, (first, stop, delay) = _unpack(memory, layout), span
    for t in range(first, stop):
        steps, due = ensemble.rivals.learned[0], t - delay
        if t < len(y):
            _step(ensemble, X[t], np.nan if delay else y[t], int(np.int64(0)), outputs[t])
        if due < 0 or np.isnan(y[due]):
            continue
        if delay:
            late = steps - int(outputs[due, KNOWN])
            _step(ensemble, X[due], y[due], late, outputs[due, :0])
        ensemble.miss[0] = max(outputs[due, ENDS + 1] - y[due], y[due] - outputs[due, ENDS], 0.0)
        if steps + 1 == SETTLE:
            return t + 1
    return 0
