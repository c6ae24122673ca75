"""The guarantees of AutoMix and AutoGMPP. Chapter 7 derives them.

They are for a model that starts afresh and runs with no delay, and they hold for any data. The
experts are the columns of X for AutoMix, and the members for AutoGMPP.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks
from gmpp.base.arrays import Matrix
from gmpp.base.run import Run
from gmpp.theory.bounds import harmonic_bound
from gmpp.theory.composite import Composite


def regret_bound(run: Run, losses: ArrayLike) -> Matrix:
    """A bound on the regret of AutoMix or AutoGMPP to each expert, after each row: 4 B + C_i.

    The regret is the model's loss less the expert's, summed over the rows where that expert is
    awake. B is `run.allowances`. C_i is the regret on the rows where expert i was held and did
    better than the model. `regret_ceiling` says how large the bound can grow.

    Args:
        run: A run of a fresh AutoMix or AutoGMPP, with no delay.
        losses: The experts' losses, with a row for each step, and NaN for one that sleeps.

    Returns:
        The bound in the model's own loss, with a row for each step and a column for each expert.

    Raises:
        ValueError: The run is another model's, or `losses` has the wrong shape.

    Example:
        The model says 1, so its loss and B are 1.

        >>> import gmpp
        >>> from gmpp.theory import regret_bound
        >>> run = gmpp.AutoMix().run([[0, 2]], [0])
        >>> regret_bound(run, [[0, 4]])
        array([[4., 4.]])
    """
    allowances, held = getattr(run, "allowances", None), getattr(run, "held", None)
    if allowances is None:
        raise ValueError("regret_bound needs a run of AutoMix or AutoGMPP")
    table = np.asarray(losses, dtype=float)
    held = np.zeros_like(run.members, np.bool_) if held is None else held
    if table.shape != held.shape:
        raise ValueError(f"losses must be rows by experts, {held.shape}, not {table.shape}")
    held_regrets = np.where(held, np.fmax(run.losses[:, None] - table, 0), 0)
    return 4 * allowances[:, None] + held_regrets.cumsum(axis=0)


def regret_ceiling(steps: int, experts: int, error: float, quantile: float | None = None) -> float:
    """The most that `regret_bound` can be, if no expert ever misses by more than `error`.

    With l the loss of such a miss, at most error² or for a quantile `error`, it is::

        l (9.5 + 2 √(T ln(N + 1))),   and under square loss also   l (9.5 + 8 ln(N + 1))

    The model itself is told none of this.

    Args:
        steps: The number of rows, T.
        experts: The number of experts, N.
        error: The largest absolute error of any expert. With `debias`, give twice that, since a
            correction can add one error to another.
        quantile: The model's `quantile`, or None for square loss.

    Returns:
        The ceiling, in the model's own loss. Under square loss it is the lesser of the two.

    Raises:
        ValueError: An argument is out of its range.

    Example:
        >>> from gmpp.theory import regret_ceiling
        >>> [round(regret_ceiling(steps, 2, error=1), 1) for steps in (4, 10**3, 10**9)]
        [13.7, 18.3, 18.3]
    """
    error = checks.positive("error", error, or_zero=True)
    log = math.log(checks.count("experts", experts, 1) + 1)
    growth = 2 * math.sqrt(checks.count("steps", steps, 0) * log)
    if quantile is None:
        return error**2 * (9.5 + min(growth, 8 * log))
    checks.level("quantile", quantile)
    return error * (9.5 + growth)


def tuning_free_bound(E: Composite, rates: ArrayLike, losses: ArrayLike) -> float:
    """A bound for the tracker, the first stage of AutoMix and AutoGMPP, under square loss.

    With h_t the loss of `run.tracked`, it bounds the weighted regret Σ η_t (h_t - l_{e_t,t}) to a
    composite expert that switches to expert i_j at each of k steps t_j. So it has no units::

        (k+1) ln(2N) + ln T + Σ_j [ln(t_j - 1) + ln(1 + η_{t_j-1} l_{i_j,t_j-1})]

    Args:
        E: The composite expert: a path through the N experts.
        rates: The η_t of `run.rates`.
        losses: The experts' losses, with a row for each step. One that sleeps, or is far off, has
            the tracker's.

    Returns:
        The bound, in nats.

    Example:
        One switch between two experts in two steps costs 2 ln 4 + ln 2 + ln 2 = ln 64.

        >>> import numpy as np
        >>> from gmpp.theory import Composite, tuning_free_bound
        >>> round(tuning_free_bound(Composite(np.array([1, 2])), [1, 1], [[0, 1], [1, 0]]), 4)
        4.1589
    """
    scaled = np.asarray(rates)[:, None] * np.asarray(losses)
    n = scaled.shape[1]
    before = scaled[E.switches - 2, E.experts[1:] - 1]
    return harmonic_bound(E, 1, prior=np.full(n, 0.5 / n)) + float(np.log1p(before).sum())
