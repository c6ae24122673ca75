"""`gmpp.find_regimes`: the input is checked, and the answer is put in the user's terms."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmpp.base import inputs
from gmpp.base.arrays import Integers, Matrix
from gmpp.regimes import drift
from gmpp.regimes.law import Law, read, standard_errors
from gmpp.regimes.result import Regimes
from gmpp.regimes.rows import Rows, standardise
from gmpp.regimes.search import Account, fewest_rows, search


def find_regimes(X: inputs.Signals | None, y: ArrayLike | None = None) -> Regimes:
    """Find when a stream's law changed, which laws came back, and what each of them says.

    A law is a linear regression with an intercept and noise of its own, which may carry over from
    row to row. The leaders of a run of GMPP propose laws, and those that pay their way by
    Schwarz's criterion are kept, so there is nothing to set. This looks back over the whole
    stream: a row's law depends on later rows, and must not be used to score a forecast.

    Args:
        X: The signals, a row for each step in the order of time, or None for a series alone.
        y: The outcomes. `find_regimes(y)` is short for `find_regimes(None, y)`. A row with NaN in
            X or y is not fitted, and takes the law of the row before.

    Returns:
        The `segments`, the `laws`, each row's law in `labels`, and a `plot()`. If the data drift
        and have no sharp laws, then `sharp` is false, and the `notes` say why.

    Raises:
        ValueError: X and y differ in length, a value is infinite, too few rows are complete, or
            the dates are out of order.
        TypeError: A value is not a number, or a table comes with no outcomes.

    Example:
        >>> import gmpp
        >>> import numpy as np
        >>> x, noise = np.random.default_rng(0).normal(size=(2, 300))
        >>> y = np.repeat([2, -2, 2], 100) * x + noise / 10  # The first law comes back.
        >>> found = gmpp.find_regimes(x, y)
        >>> found.segments
           start  end  rows  law  returned
        0      0   99   100    0     False
        1    100  199   100    1     False
        2    200  299   100    0      True
        >>> found.laws["x0"].round(1).tolist()
        [2.0, -2.0]
    """
    table, names, outcomes = _checked(X, y)
    complete = ~np.isnan(table).any(axis=1)
    rows = standardise(table[complete])
    account = search(rows)

    # Laws are numbered as they first appear. A blank row goes with the last complete one.
    numbers, order = pd.factorize(account.labels)
    labels = numbers[np.maximum(np.cumsum(complete) - 1, 0)]
    described = [
        _describe(account.laws[k], rows, np.flatnonzero(account.labels == k)) for k in order
    ]
    laws = pd.DataFrame(described, columns=_headings(names)).assign(rows=np.bincount(labels))

    sharp, notes = _verdict(rows, account)
    blank, far = np.count_nonzero(~complete), np.count_nonzero(rows.far)
    if blank:
        notes.append(f"Rows with a blank cell, which were not fitted: {blank:,}.")
    if far:
        notes.append(f"Rows far from their neighbours, which can start no regime: {far:,}.")
    return Regimes(
        segments=_segments(labels, outcomes.index),
        laws=laws.rename_axis("law"),
        labels=pd.Series(labels, outcomes.index, name="law"),
        outcomes=outcomes,
        sharp=sharp,
        notes=tuple(notes),
    )


def _checked(X: object, y: object) -> tuple[Matrix, list[Hashable], pd.Series]:
    """The features beside the outcomes, the features' names, and the outcomes with their labels."""
    if y is None:
        if X is None or np.asarray(X, dtype=object).shape[1:] not in ((), (1,)):
            raise TypeError("y is missing: give find_regimes(X, y), or one series alone")
        X, y = None, X
    if isinstance(X, pd.Series):
        X = X.to_frame("x0" if X.name is None else X.name)
    if isinstance(y, pd.DataFrame):
        y = y.squeeze(axis="columns")
    if X is None:
        X = np.empty((len(np.atleast_1d(np.asarray(y, dtype=object))), 0))
    signals, columns = inputs.signals(X, None, allow_nan=True)
    values = inputs.outcomes(y, len(signals), allow_nan=True)
    inputs.warn_if_misaligned(X, y)
    names = list(columns.names or (f"x{j}" for j in range(columns.width)))

    table = np.column_stack([signals, values])
    blank = np.isnan(table)
    complete, needed = np.count_nonzero(~blank.any(axis=1)), fewest_rows(len(names))
    if complete < needed:
        law = f"a law with {len(names)} feature(s)" if names else "a law"
        fault = f"{law} needs at least {needed} complete rows, and there are {complete}"
        if blank.any():
            worst = blank.sum(axis=0).argmax()
            place = "y" if worst == len(names) else f"{columns.label(worst)} of X"
            fault += f"; {place} is blank in {blank[:, worst].sum():,} of {len(table):,} rows"
        raise ValueError(fault)

    indexes = [given.index for given in (X, y) if isinstance(given, pd.Series | pd.DataFrame)]
    index = next((one for one in indexes if not one.equals(pd.RangeIndex(len(table)))), None)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not index.is_monotonic_increasing:
        raise ValueError("the dates must run from the oldest; sort the rows with sort_index()")
    return table, names, pd.Series(values, index, name=getattr(y, "name", None))


def _headings(names: list[Hashable]) -> list[Hashable]:
    """The columns of `laws`. A feature whose name is taken gets a mark, as in "noise_"."""
    taken = {"intercept", "noise", "autocorrelation", "rows"}
    taken |= {f"{name}_se" for name in ("intercept", *names)}
    terms = ["intercept", *(f"{name}_" if name in taken else name for name in names)]
    return [*terms, *(f"{term}_se" for term in terms), "noise", "autocorrelation"]


def _describe(law: Law, rows: Rows, at: Integers) -> list[float]:
    """A row of `laws`, in the user's units."""
    origin, unit = rows.origin, rows.unit
    to_users = np.diag(np.append(1, 1 / unit[:-1]))
    # The intercept is at x = 0, but takes in a feature that is constant under this law.
    features = rows.Z[at, 1:]
    to_users[0, 1:] = np.where(np.ptp(features, axis=0), -origin[:-1] / unit[:-1], features[0])
    coefficients = unit[-1] * (to_users @ law.coefficients)
    coefficients[0] += origin[-1]
    errors = unit[-1] * standard_errors(law, rows, at, to_users)
    coefficients[np.isnan(errors)] = np.nan

    seen = read(law, rows, at)
    free_rows = max(seen.ordinary.sum() - len(coefficients), 1)
    noise = unit[-1] * np.sqrt(seen.ordinary @ np.square(seen.errors) / free_rows)
    return [*coefficients, *errors, noise, law.rho]


def _segments(labels: Integers, index: pd.Index) -> pd.DataFrame:
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    lengths = np.diff(starts, append=len(labels))
    segments = pd.DataFrame(
        {"start": list(index[starts]), "end": list(index[starts + lengths - 1])}
    )
    laws = pd.Series(labels[starts])
    return segments.assign(rows=lengths, law=laws, returned=laws.duplicated())


def _verdict(rows: Rows, account: Account) -> tuple[bool, list[str]]:
    """Whether the laws are sharp, and the reasons for any doubt."""
    drifting = drift.drifting(rows, account)
    wanders = drift.wanders(account)
    notes = []
    if any(drifting) and len(account.laws) == 1:
        notes.append("Coefficients that drift fit better than the one law does.")
    elif any(drifting):
        count = f"{sum(drifting)} of {len(drifting)}"
        notes.append(f"Switches that a gradual drift explains as well: {count}.")
    if wanders:
        notes.append(
            f"The errors' autocorrelation is {account.rho:.2f}, so the level may wander like a "
            "random walk, or follow a trend. Try the changes from row to row."
        )
    if len(rows.y) < 2 * fewest_rows(rows.Z.shape[1] - 1):
        notes.append("There are too few rows for a second law, so no switch could be found.")
    return bool(np.mean(drifting) < 0.5) and not wanders, notes
