"""GMPP's rivals: the standard ones, and learners of the user's own.

A rival learns every row whatever its weight, so its forecasts of some steps are made ahead of them.
"""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from gmpp.base.arrays import Flags, Matrix, Vector
from gmpp.base.compiling import with_fixed_types
from gmpp.base.saved_format import mapped
from gmpp.kernels.forgetting import ROWS
from gmpp.kernels.standard import Standard, new_standard, play, signal_width
from gmpp.models.steps import GrowingState, RivalState
from gmpp.models.users import (
    Learner,
    as_numbers,
    as_rows,
    class_probabilities,
    is_classifier,
    is_learner,
    smoothed,
)
from gmpp.reference.rivals import Record
from gmpp.reference.screen import SETTLE, Column
from gmpp.reference.standard import NAMES

Own: TypeAlias = Mapping[str, Learner]
RivalsOption: TypeAlias = Literal["standard"] | Own | tuple[Literal["standard"], Own] | None

DELAYED_ERRORS = 512  # The errors of so many delayed forecasts are kept.

_play = with_fixed_types(play)


@dataclass(frozen=True)
class Rivals:
    """The rivals that a `rivals` argument names. The standard ones come first."""

    standard: bool
    own: dict[str, Learner]
    classes: int | None
    is_log: bool

    @property
    def names(self) -> tuple[str, ...]:
        return (*(NAMES if self.standard else ()), *self.own)

    @property
    def option(self) -> RivalsOption:
        """The argument, with private copies of the learners."""
        if not self.standard:
            return self.own
        return ("standard", self.own) if self.own else "standard"

    def signal_width(self, features: int) -> int:
        """The length of the signal that the born experts are given."""
        return signal_width(features) if self.standard else features

    def start(self, features: int) -> RivalState:
        standard = new_standard(features) if self.standard else ()
        errors = np.full(DELAYED_ERRORS, np.nan)
        return RivalState(
            len(self.names), np.array(Record()), errors, standard, tuple(self.own.values())
        )

    def advise(self, state: GrowingState, X: Matrix, y: Vector) -> "Adviser":
        """Play the rivals alone on some rows."""
        rows = np.empty((len(y), state.past.shape[1]))
        adviser = Adviser(self, state, rows, np.ones(len(y), bool))
        adviser.play(X, y)
        return adviser


class Adviser:
    """The rivals at work on some rows, on copies of what they had learned.

    It writes their `forecasts`, each row as their screen leaves it, and whether that is usual.
    """

    def __init__(self, rivals: Rivals, state: GrowingState, rows: Matrix, usual: Flags) -> None:
        assert isinstance(state.rivals, RivalState)
        self.rivals, self.names, self.rows, self.usual = rivals, state.names, rows, usual
        self.record = state.rivals.record.copy()
        self.state, self.is_copy = state.rivals._replace(record=self.record), False
        cell = (rivals.classes,) if rivals.classes else ()
        self.forecasts = np.full((len(rows), state.rivals.size, *cell), np.nan)

    def play(
        self, X: Matrix, y: Vector, first: int = 0, late: int = 0, forecast: bool = True
    ) -> None:
        """Forecast and learn some rows, from row `first` on.

        Either all the outcomes are NaN, and nothing is learned, or none is. Each row is shown the
        past without its last `late` rows.
        """
        learns = len(y) > 0 and not math.isnan(y[0])
        if learns and not self.is_copy:
            _, _, _, standard, learners = self.state
            standard = standard and mapped(np.ndarray.copy, standard)
            self.state = self.state._replace(standard=standard, learners=copy.deepcopy(learners))
            self.is_copy = True
        if self.rivals.standard:
            self._play_standard(X, y, first, late, forecast, learns)
        else:
            self.rows[first : first + len(y)] = np.column_stack([X, y])
        if self.state.learners:
            self._play_own(X, y, first, forecast)

    def _play_standard(
        self, X: Matrix, y: Vector, first: int, late: int, forecast: bool, learns: bool
    ) -> None:
        """The kernel, with a stop where the screen settles, which happens once."""
        state, advice = self.state.standard, (self.forecasts, self.rows, self.usual)
        assert isinstance(state, Standard)
        X, y = np.ascontiguousarray(X), np.ascontiguousarray(y)
        due = SETTLE - state.learned.item()
        if learns and 0 < due <= len(y):
            _play(state, X[:due], y[:due], first, late, forecast, *advice)
            settle(state)
            X, y, first = X[due:], y[due:], first + due
        _play(state, X, y, first, late, forecast, *advice)

    def _play_own(self, X: Matrix, y: Vector, first: int, forecast: bool) -> None:
        """A user's rivals sleep through a row that lacks a feature."""
        learners, classes = self.state.learners, self.rivals.classes
        forecasts, signals = self.forecasts[first:, -len(learners) :], as_rows(X, self.names)
        for r, x in enumerate(signals):
            if np.isnan(X[r]).any():
                forecasts[r] = np.nan
                continue
            if forecast and classes:
                said = class_probabilities(learners, x, classes, "a rival")
                forecasts[r] = smoothed(said) if self.rivals.is_log else said
            elif forecast:
                numbers = [learner.predict_one(x.copy()) for learner in learners]
                forecasts[r] = as_numbers(numbers, "a rival")
            if not np.isnan(y[r]):
                for learner in learners:
                    learner.learn_one(x.copy(), int(y[r]) if classes else float(y[r]))


def settle(state: Standard) -> None:
    """Set the screen's first ranges. If the fits have learned a wild value, they start afresh."""
    screen, strays = state.screen, []
    for j, values in enumerate(state.history[-len(screen.low) :, :SETTLE]):
        column = Column()
        strays.append(column.settle(values))
        screen.low[j], screen.high[j], screen.last_tame[j] = column.low, column.high, values[-1]
    if any(strays):
        state.whole[:] = 0
        for counts, *sums in state.plain, state.with_past:
            for array in counts[:, ROWS:], *sums:  # Only the memories stay.
                array[:] = 0


def rivals_of(option: Any, classes: int | None, loss: object) -> Rivals | None:
    """The checked `rivals` argument."""
    if option is None:
        return None
    standard, own = False, dict[str, Learner]()
    for part in option if isinstance(option, tuple | list) else [option]:
        if isinstance(part, Mapping):
            own |= part
        elif isinstance(part, str) and part == "standard":
            standard = True
        else:
            raise TypeError(
                'rivals must be "standard", a mapping of names to learners, or a pair of both, '
                f"not {option!r}"
            )
    for name, learner in own.items():
        if not isinstance(name, str) or name in NAMES:
            raise ValueError(f"a rival's name must be text, and no standard one's, not {name!r}")
        if isinstance(learner, type) or not is_learner(learner):
            raise TypeError(f"the rival {name!r} must be an object with learn_one and predict_one")
        if is_classifier(learner) != bool(classes):
            raise ValueError(f"the rival {name!r} and the experts must both be classifiers, or not")
    if standard and (classes or loss == "brier"):
        raise ValueError("the standard rivals forecast numbers, and not classes")
    return Rivals(standard, copy.deepcopy(own), classes, loss == "log") if standard or own else None
