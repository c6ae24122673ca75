"""GMPP's leaders propose laws, and those that pay their price are kept.

An account of the stream is some laws, and a label for each row. Its cost is the log loss, plus
ln T for each switch, and ½ ln T for each number in each law: Schwarz's criterion, for T rows.
"""

from typing import NamedTuple

import numpy as np

from gmpp.base.arrays import Integers, Matrix
from gmpp.base.compiling import kernel
from gmpp.models.growing import GMPP
from gmpp.regimes.law import Law, fit, losses, refit
from gmpp.regimes.rows import Rows

SHORTEST = 5  # The rows in a segment.
TIE = 1e-4  # Costs that are closer than this are equal, so that rounding decides nothing.
PATIENCE = 2  # The drops that may raise the cost before a round ends.
EXPERTS = 32  # A law whose expert is given up gets another when it returns, so few will do.


class Account(NamedTuple):
    laws: list[Law]
    losses: Matrix  # Of each law, on every row.
    labels: Integers
    cost: float

    @property
    def rho(self) -> float:
        """The laws' ρ, in the mean over the rows."""
        return np.array([law.rho for law in self.laws])[self.labels].mean()

    @property
    def edges(self) -> Integers:
        """The first row of each segment, and then the number of rows."""
        return np.flatnonzero(np.diff(self.labels, prepend=-1, append=-1))


def fewest_rows(features: int) -> int:
    """The rows that a law needs: two for each coefficient, and six more."""
    return 2 * (features + 1) + 6


def search(rows: Rows) -> Account:
    """The cheapest account that two rounds of proposals lead to."""
    near = np.flatnonzero(~rows.far)
    one_law = _settle(rows, _account(rows, [fit(rows, near)]))

    model = GMPP(
        loss="log", expert="learning", mixing="uniform", intercept=True, max_experts=EXPERTS
    )
    run = model.run(rows.Z[near, 1:], rows.y[near], progress=False)
    assert run.leaders is not None
    best = _improve(rows, one_law, _grouped(near, run.leaders[:, 0]))

    # One expert may have led through two laws that are alike.
    of_each_law = _grouped(near, best.labels[near])
    return _improve(rows, best, [part for at in of_each_law for part in np.array_split(at, 3)])


def _grouped(at: Integers, labels: Integers) -> list[Integers]:
    return [at[labels == label] for label in np.unique(labels)]


def _improve(rows: Rows, best: Account, proposals: list[Integers]) -> Account:
    """Add a law for each set of rows, drop laws while that helps, and keep the best account met."""
    enough = fewest_rows(rows.Z.shape[1] - 1)
    proposed = [fit(rows, at) for at in proposals if len(at) >= enough]
    account = _settle(rows, _account(rows, best.laws + proposed))
    setbacks = 0
    while True:
        has_enough = np.bincount(account.labels, minlength=len(account.laws)).min() >= enough
        if has_enough and account.cost < best.cost - TIE:
            best = account
        if len(account.laws) == 1 or setbacks == PATIENCE:
            return best
        fewer = _settle(rows, _thinned(rows, account))
        setbacks += fewer.cost > account.cost + TIE
        account = fewer


def _price_of_a_law(rows: Rows) -> float:
    """Its numbers are the coefficients, the scale and ρ."""
    steps, coefficients = rows.Z.shape
    return (coefficients + 2) * np.log(steps) / 2


def _account(rows: Rows, laws: list[Law]) -> Account:
    table = np.column_stack([losses(law, rows) for law in laws])
    cost, labels = viterbi(table, np.arange(len(laws)))
    return Account(laws, table, labels, cost + len(laws) * _price_of_a_law(rows))


def _settle(rows: Rows, account: Account) -> Account:
    """Fit each law to its rows and label the rows anew, twice. A law with too few is dropped."""
    for _ in range(2):
        owned = [np.flatnonzero(account.labels == k) for k in range(len(account.laws))]
        enough = min(fewest_rows(rows.Z.shape[1] - 1), max(map(len, owned)))
        kept = [k for k, at in enumerate(owned) if len(at) >= enough]
        account = _account(rows, [refit(account.laws[k], rows, owned[k], steps=2) for k in kept])
    return account


def _thinned(rows: Rows, account: Account) -> Account:
    """Drop the law that is missed least, and then each in turn that does not pay its price."""
    every = np.arange(len(account.laws))
    without = np.array([viterbi(account.losses, np.delete(every, k))[0] for k in every])
    missed_more_than = np.sum(without[:, None] > without + TIE, axis=1)
    least, *others = np.argsort(missed_more_than, kind="stable")

    kept, cost = np.delete(every, least), without[least]
    for k in others:
        rest = kept[kept != k]
        trial = viterbi(account.losses, rest)[0] if len(rest) else np.inf
        if trial < cost + _price_of_a_law(rows):
            kept, cost = rest, trial
    return _account(rows, [account.laws[k] for k in kept])


@kernel
def viterbi(losses: Matrix, laws: Integers) -> tuple[float, Integers]:
    """The least total of loss and ln T a switch, over labellings by `laws`, and those labels."""
    steps = len(losses)
    price = np.log(steps)
    # For each law: the best total that ends in it, where that segment starts, and its late losses.
    totals = np.full(len(laws), np.inf)
    starts = np.zeros(len(laws), np.int64)
    late = np.zeros(len(laws))
    # For the first so many rows: the best total, and the law and the start of its last segment.
    best = np.full(steps + 1, np.inf)
    last_law = np.zeros(steps + 1, np.int64)
    last_start = np.zeros(steps + 1, np.int64)

    best[0] = -price  # The first segment is no switch.
    for end in range(1, steps + 1):
        start = end - SHORTEST
        for k, law in enumerate(laws):
            totals[k] += losses[end - 1, law]
            late[k] += losses[end - 1, law] - (losses[start - 1, law] if start > 0 else 0)
            if start >= 0 and best[start] + price + late[k] < totals[k] - TIE:
                totals[k] = best[start] + price + late[k]
                starts[k] = start
            if totals[k] < best[end] - TIE:
                best[end] = totals[k]
                last_law[end] = law
                last_start[end] = starts[k]

    labels = np.zeros(steps, np.int64)
    end = steps
    while end:
        for t in range(last_start[end], end):
            labels[t] = last_law[end]
        end = last_start[end]
    return best[steps], labels
