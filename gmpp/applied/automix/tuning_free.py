"""What AutoMix and AutoGMPP share as streaming classes."""

from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.inputs import Columns, Signal, Signals
from gmpp.base.model import Delayed, Model, Rows
from gmpp.base.run import Run
from gmpp.base.saved_format import Arrays, flatten, unflatten
from . import mixer
from .migration import migrated, version_of_pickle
from .packing import Packed, Tree, pack
from .run import TuningFreeRun

_ONE_ROW, _LEARN_ONLY = (0, 1, 0), (1, 2, 1)
_UNKNOWN = np.array([np.nan])


class _Trial(NamedTuple):
    """The last lone forecast, which `learn_one` on the same row need not make again."""

    state: object
    row: bytes
    outputs: Matrix


class TuningFree(Model[Packed[Tree]]):
    """A model that ends in a mixer. Its kernels change a copy of its packed state in place."""

    _example: Tree

    def __init__(self, *, level: float = 0.9) -> None:
        super().__init__()
        self.level = checks.level("level", level)
        self._last_trial: _Trial | None = None

    if TYPE_CHECKING:  # It is `Model.run`, whose result has the class that `_report` gives it.

        def run(
            self,
            X: Signals | None,
            y: ArrayLike,
            *,
            delay: int = 0,
            skip_missing: bool = False,
            history: int = 0,
            progress: bool | None = None,
        ) -> TuningFreeRun: ...

    def predict_interval(self, x: Signal) -> tuple[float, float]:
        """An interval around the forecast of one row. The model does not change.

        In the long run about the share `level` of outcomes fall in theirs. The method is adaptive
        conformal inference (Gibbs and Candès, NeurIPS 2021).

        Args:
            x: The row, as for `predict_one`.

        Returns:
            The lower end and the upper. They are infinite until two errors are known.

        Raises:
            ValueError: A value is not finite, or the columns are not those that the model knows.
            TypeError: A value is not a number.
        """
        forecast, half_width = self._outputs_for(x)[0, [mixer.FORECAST, mixer.HALF_WIDTH]].tolist()
        return forecast - half_width, forecast + half_width

    @abstractmethod
    def _stages(self, width: int) -> Tree:
        """The state before any row, not yet packed."""

    @abstractmethod
    def _play_in_place(
        self, state: Packed[Tree], X: Matrix, y: Vector, outputs: Matrix, span: mixer.Span
    ) -> None:
        """`_play`, changing the state that it is given."""

    def _start(self, width: int) -> Packed[Tree]:
        return pack(self._stages(width), self._example)

    def _migrate(self, arrays: Arrays, version: int) -> Arrays:
        return migrated(arrays, version)

    def _play(
        self, state: Packed[Tree], rows: Rows, first: int, stop: int, delay: int
    ) -> Packed[Tree]:
        state = state.copy()
        self._play_in_place(state, *rows, (first, stop, delay))
        return state

    def _trial(self, state: Packed[Tree], X: Matrix, columns: Columns) -> Matrix:
        outputs = self._blank_outputs(X)
        self._play_in_place(state, X, _UNKNOWN, outputs, _ONE_ROW)  # The state stays as it is.
        self.__dict__["_last_trial"] = _Trial(state, X.tobytes(), outputs)
        return outputs

    def _predict_row(self, state: Packed[Tree], X: Matrix, columns: Columns) -> float:
        return self._trial(state, X, columns).item(mixer.FORECAST)

    def _learn_row(
        self, state: Packed[Tree], X: Matrix, y: float, columns: Columns
    ) -> Packed[Tree]:
        trial = self._last_trial
        if trial and trial.state is state and trial.row == X.tobytes():
            outputs, span = trial.outputs.copy(), _LEARN_ONLY
        else:
            outputs, span = self._blank_outputs(X), _ONE_ROW
        state = state.copy()
        self._play_in_place(state, X, np.array([y]), outputs, span)
        return state

    def _report(self, run: Run, outputs: Matrix) -> TuningFreeRun:
        tracked, rates, allowances = outputs.T[[mixer.TRACKED, mixer.ETA, mixer.ALLOWANCE]]
        reach = outputs[:, mixer.HALF_WIDTH]
        run = replace(run, lower=run.predictions - reach, upper=run.predictions + reach)
        return TuningFreeRun(**vars(run), tracked=tracked, rates=rates, allowances=allowances)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_last_trial": None}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """Take up a pickle. The state of an earlier release migrates as a file's would."""
        self.__dict__.update(vars(self._kind()()) | attributes, _last_trial=None)
        state: Any = self._state
        if self._columns is None or self._is_current(state):
            return
        arrays = dict(flatten(state, "state"))
        if delayed := self._delayed:
            arrays |= flatten(delayed.state, "delayed.state")
            arrays["delayed.pending.notes"] = delayed.pending.outputs
        arrays = self._migrate(arrays, version_of_pickle(state, arrays))
        template = self._start(self._columns.width)
        if delayed:
            pending = delayed.pending._replace(outputs=arrays["delayed.pending.notes"])
            delayed = Delayed(unflatten(template, "delayed.state", arrays), pending)
        self._adopt(self._columns, unflatten(template, "state", arrays), delayed)

    def _is_current(self, state: object) -> bool:
        return isinstance(state, Packed) and type(state.outline) is type(self._example)
