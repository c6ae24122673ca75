"""Opening an AutoGMPP of formats 1 to 4, which had a pool and regressions of its own.

Their rows, sums, experts and weights become those of the core's. docs/state.md says how.
"""

from collections import namedtuple

import numpy as np

from gmpp.applied.automix.packing import ABSENT
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.saved_format import Arrays, flatten
from gmpp.kernels import forgetting, regressions
from gmpp.kernels.forgetting import Fits
from gmpp.kernels.learning import NOISE, UNIT, widen
from gmpp.kernels.standard import Standard
from gmpp.reference.cap import PROBES, SCALE_WEIGHT
from gmpp.reference.learning import FIRST_NOISE, LEAST_NOISE, RECENT
from gmpp.reference.rivals import Record
from gmpp.reference.screen import SETTLE
from gmpp.reference.weights import paper_prior
from .ensemble import ENDS, KEPT, Regimes, new_ensemble
from .limits import ends_of_fits

OLD_EXPERTS = 128  # The cap of such a pool, which it keeps.
_OLD_DOF = 5.0  # Of its experts' Student's t.

# The named tuples that a pickle holds.
OldEnsemble = namedtuple("OldEnsemble", "history pool plain dynamic mixer")
OldRegimes = namedtuple("OldRegimes", "windows fits births weights past probes losses")
ForgettingFits = namedtuple("ForgettingFits", "memories totals means grams fits losses outlier")
History = namedtuple("History", "steps columns inliers fences limits variances margin")
Ranges = namedtuple("Ranges", "low high")


def on_the_core(old: Arrays) -> Arrays:
    """The arrays of a file of format 3 or 4, as the present format holds them."""
    if "state.history.steps" not in old:
        return old
    arrays = dict(old)
    for name in {"delayed.pending.notes", "delayed.pending.outputs"} & set(old):
        before, forecasts = np.split(old[name], [ENDS], axis=1)
        arrays[name] = np.column_stack([before, [*map(ends_of_fits, forecasts)], forecasts])
    for name in "state", "delayed.state":
        if f"{name}.history.steps" in old:
            parts = {key.removeprefix(f"{name}."): old[key] for key in old}
            arrays |= _members(parts, name)
    return arrays


def _members(old: Arrays, name: str) -> Arrays:
    steps, width = old["history.steps"].item(), len(old["history.columns"]) - 1
    new = new_ensemble(width, ABSENT, OLD_EXPERTS)
    if steps:
        rows = _carry_rows(old, steps, new.rivals)
        _carry_fits(old, steps, new.rivals)
        _carry_pool(old, steps, rows, new.regimes)
        new.mean[0] = old["plain.means"][-1, -1]
        new.miss[0] = np.sqrt(np.nan_to_num(old["plain.losses"][0]))
    return dict(flatten(new, name))


def _row_places(old: Arrays) -> Integers:
    """Where each column of an old row [x y] stands in a new one, which has at least one x."""
    width = len(old["history.columns"]) - 1
    return np.append(np.arange(width), max(width, 1))


def _carry_rows(old: Arrays, steps: int, rivals: Standard) -> Matrix:
    """Fill the history and the screen. Returns the rows, the oldest first.

    An outlier is replaced by the row before it, much as the screen would have done.
    """
    slots = np.arange(max(steps - KEPT, 0), steps) % KEPT
    is_inlier = old["history.inliers"][slots] > 0
    stand_ins = np.maximum.accumulate(np.where(is_inlier, range(len(slots)), is_inlier.argmax()))
    rows = np.zeros((len(slots), len(rivals.history)))
    rows[:, _row_places(old)] = old["history.columns"].T[slots[stand_ins]]
    rivals.learned[0], rivals.history[:, slots], rivals.whole[slots] = steps, rows.T, is_inlier

    screen = rivals.screen
    screen.last_tame[:] = rows[-1]
    screen.quiet_rows[:] = np.cumprod(rows[-2::-1] == rows[-1], axis=0).sum(axis=0)
    if steps >= SETTLE:
        screen.low[:], screen.high[:] = rows.min(axis=0), rows.max(axis=0)
    return rows


def _carry_fits(old: Arrays, steps: int, rivals: Standard) -> None:
    """The old rows were [x y] and [x' y' x y], with ' for the row before.

    The new ones are [x flag y] and [x flag x' y' y'' y].
    """
    x, flag = _row_places(old)[:-1], len(rivals.history) - 1
    last, second_last, outcome = 2 * flag + 1, 2 * flag + 2, 2 * flag + 3
    _carry_sums(old, "plain", steps, np.r_[x, flag + 1], rivals.plain)
    fits = rivals.with_past
    _carry_sums(old, "dynamic", steps, np.r_[flag + 1 + x, last, x, outcome], fits)
    # The outcome of two rows before is new. It starts as a column that has explained nothing.
    fits.means[:, second_last] = fits.means[:, last]
    fits.grams[:, second_last, second_last] = fits.grams[:, last, last]


def _carry_sums(old: Arrays, name: str, steps: int, places: Integers, fits: Fits) -> None:
    totals, lower = old[f"{name}.totals"], np.tril(old[f"{name}.grams"])
    fits.counts[:, forgetting.ROWS] = np.where(totals > 0, steps, 0)
    fits.counts[:, forgetting.TOTAL] = fits.counts[:, forgetting.LEVEL_TOTAL] = totals
    fits.counts[:, forgetting.USUAL_ERROR] = _mean_error(old[f"{name}.losses"])
    fits.means[:, places] = old[f"{name}.means"]
    fits.slopes[:, places[:-1]] = old[f"{name}.fits"][:, :-1]
    fits.grams[:, places[:, None], places] = lower + np.tril(lower, -1).swapaxes(1, 2)
    fits.grams[:] = np.tril(fits.grams)


def _mean_error(losses: Vector) -> float:
    """Of some recent squared errors, among which NaN is none."""
    known = losses[~np.isnan(losses)]
    return float(np.sqrt(known).mean()) if len(known) else 0.0


def _carry_pool(old: Arrays, steps: int, rows: Matrix, regimes: Regimes) -> None:
    recent, outcomes, pool = rows[-RECENT:], rows[:, -1], regimes.pool
    regimes.rows[RECENT - len(recent) : RECENT] = recent
    for row in rows:
        widen(regimes.extremes, row[-1:])
    scale, last_error = _mean_error(old["pool.losses"]), _mean_error(old["pool.losses"][:1])
    regimes.record[:] = Record(scale, scale, last_error, outcomes[-1], min(outcomes), max(outcomes))

    # The old experts filled the slots in turn. A pool that had not started gets the longest fit.
    count = np.count_nonzero(old["pool.births"])
    fits = old["pool.fits"][:count] if count else old["plain.fits"][:1]
    born = slice(1, 1 + len(fits))
    weights = old["pool.weights"][:count] if count else np.ones(1)
    past = old["pool.past"][:count] if old["pool.past"].any() else weights
    pool.births[born] = old["pool.births"][: len(fits)]
    pool.births[1 + pool.births[born].argmax()] = steps + 1  # The next step needs its newborn.
    _carry_experts(old, fits, recent.mean(axis=0), regimes)

    # The unborn, who had no weight, get their prior.
    regimes.tail[0] = 1 - paper_prior(np.arange(1, steps + 1)).sum()
    unborn = regimes.tail[0] - paper_prior(steps + 1)
    pool.weights[: born.stop] = np.append(unborn, (1 - unborn) * weights)
    mean_posterior = np.append(unborn, (1 - unborn) * past / past.sum())
    pool.memory[0, : born.stop] = (steps + 1) * mean_posterior


def _carry_experts(old: Arrays, old_fits: Matrix, origin: Vector, regimes: Regimes) -> None:
    """A frozen fit becomes a regression that is sure of its slopes, and learns only its noise."""
    count, places, unit = len(old_fits), _row_places(old), np.zeros(len(origin))
    born = slice(1, 1 + count)
    unit[places] = np.sqrt(old["history.variances"])
    if unit[-1] == 0:  # The outcome has never moved. Such experts sleep.
        return
    fits = np.zeros((len(unit), count))
    fits[places] = old_fits.T
    losses = np.sort(old["pool.losses"][~np.isnan(old["pool.losses"])])
    noise = losses[len(losses) // 2] / unit[-1] ** 2 if len(losses) else FIRST_NOISE
    noise = max(noise, LEAST_NOISE)

    experts = regressions.views(regimes.pool.experts[:, born], len(unit) - 1)
    experts.origins[:], experts.units[:] = origin[:, None], unit[:, None]
    experts.means[:-1] = fits[:-1] * unit[:-1, None] / unit[-1]
    experts.means[-1] = (fits[-1] + origin[:-1] @ fits[:-1] - origin[-1]) / unit[-1]
    experts.noises[:], experts.dofs[:] = noise, _OLD_DOF
    regimes.pool.recent[:PROBES, born] = old["pool.probes"][:count].T
    regimes.pool.recent[PROBES, born] = SCALE_WEIGHT * unit[-1] * np.sqrt(noise)
    regimes.guess[UNIT], regimes.guess[NOISE] = unit[-1], min(noise, 1)
