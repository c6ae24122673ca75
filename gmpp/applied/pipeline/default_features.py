"""Which columns of numbers serve as features or experts, when the user names none.

The choice rests on the columns' names and values alone, so a job that resumes from a state makes
the same one as a fresh job on the same rows.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np

from gmpp.applied.forecasters.quantile_names import is_interval_end, named_for, stated_level
from gmpp.applied.options import option
from gmpp.applied.plan import Plan
from gmpp.applied.tables.header import is_identifier, words_in
from gmpp.applied.tables.numbers import is_counter, is_flag
from gmpp.base.arrays import Matrix, Vector

# What a backtest writes beside its forecasts. The second kind could also be a model's name.
_BOOKKEEPING = re.compile(
    r"(\w+ )?(cutoff|fold|split|origin|horizon|error|residual)( (id|no|number|days|hours))?"
    r"|lead time|\w+ ahead"
)
_POSITIONS = {"h", "step", "lead", "window"}


def left_out(names: Sequence[str], reason: str) -> str:
    more = f" and {len(names) - 10} more" if len(names) > 10 else ""
    return f"Left out {', '.join(map(repr, names[:10]))}{more}: {reason}."


def choose(
    plan: Plan, names: list[str], series: Sequence[tuple[Matrix, Vector]], messages: list[str]
) -> list[int]:
    """The places in `names` of the columns to use. Each series has their values and outcomes."""
    kept = list(range(len(names)))

    def column(j: int) -> list[Vector]:
        return [values[:, j] for values, _ in series]

    def leave_out(test: Callable[[int], bool], reason: str, can_be_named: bool = True) -> None:
        if found := [j for j in kept if test(j)]:
            reason += f". Name it in {option('features')} to use it" if can_be_named else ""
            messages.append(left_out([names[j] for j in found], reason))
            kept[:] = [j for j in kept if j not in found]

    if plan.command == "forecast":
        leave_out(lambda j: all(np.isnan(own).all() for own in column(j)), "blank", False)
        leave_out(lambda j: all(map(_is_constant, column(j))), "constant, like a label")
        leave_out(lambda j: _counts_rows(column(j)), "a counter of rows")
        return kept

    leave_out(lambda j: _is_bookkeeping(names[j], column(j)), "part of a backtest, not a forecast")
    if not _counts_rows([y for _, y in series]):
        leave_out(lambda j: _counts_rows(column(j)), "a counter of rows")
    labels = _labels([names[j] for j in kept], [(values[:, kept], y) for values, y in series])
    leave_out(lambda j: names[j] in labels, "constant, like a label")
    if not plan.quantile:
        if not all(is_interval_end(names[j], names) for j in kept):
            leave_out(lambda j: is_interval_end(names[j], names), "an end of an interval")
    elif suited := {j for level in plan.quantile for j in named_for(names, level)}:
        reason = f"not named for a level of {option('quantile')}"
        leave_out(lambda j: j not in suited, reason, can_be_named=False)
    elif len(plan.quantile) == 1 and kept and all(stated_level(names[j]) for j in kept):
        name = names[kept[0]]
        raise ValueError(
            f"no column is named for the quantile {plan.quantile[0]:g}; for {name!r} give "
            f"{option('quantile', stated_level(name))}, or name the columns in {option('features')}"
        )
    return kept


def _is_constant(values: Vector) -> bool:
    return not (np.fmin.reduce(values) < np.fmax.reduce(values) or is_flag(values))


def _counts_rows(column: list[Vector]) -> bool:
    """Whether a column numbers the rows of each series, or those of the whole table."""
    long = [values for values in column if len(values) > 2]
    return (bool(long) and all(map(is_counter, long))) or is_counter(np.concatenate(column))


def _is_bookkeeping(name: str, column: list[Vector]) -> bool:
    if (words := " ".join(words_in(name))) in _POSITIONS:  # It must count up, and start again.
        return all(((np.diff(own) == 1) | (own[1:] == own.min())).all() for own in column)
    return bool(_BOOKKEEPING.fullmatch(words))


def _labels(names: list[str], series: list[tuple[Matrix, Vector]]) -> list[str]:
    """The columns that are constant in each series, and yet are no constant forecast.

    They are named like an identifier, or lie far from the outcomes and from the forecasts that
    vary.
    """
    tables = [np.column_stack([values, y]) for values, y in series if len(y) > 2]
    if not tables or not names:
        return []
    low = np.array([np.fmin.reduce(table) for table in tables])  # A row for each series.
    high = np.array([np.fmax.reduce(table) for table in tables])
    constant, varying = (low == high)[:, :-1].all(axis=0), (low < high)[:, :-1].any(axis=0)
    odd = np.array([is_identifier(name) for name in names])
    if varying.any():
        plausible = np.append(varying, True)
        least = np.fmin.reduce(low[:, plausible], axis=1, keepdims=True)
        most = np.fmax.reduce(high[:, plausible], axis=1, keepdims=True)
        margin = np.maximum(most - least, np.abs(most + least) / 4)
        far = (low < least - margin) | (low > most + margin)
        odd |= far[:, :-1].all(axis=0)
    return [names[j] for j in np.flatnonzero(constant & odd)]
