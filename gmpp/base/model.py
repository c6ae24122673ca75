"""The protocol that every model follows: forecast, then learn."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks, inputs, model_header
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.inputs import Columns, Signal, Signals
from gmpp.base.progress import progress_bar
from gmpp.base.run import Run, Snapshot
from gmpp.base.saved_format import Arrays, Header, flatten, unflatten

State = TypeVar("State")


class Rows(NamedTuple):
    """Signals and outcomes, with the outputs that a model writes as it forecasts each row.

    The first column of the outputs is the forecast. The others are the model's own.
    """

    X: Matrix
    y: Vector
    outputs: Matrix


class Delayed(NamedTuple, Generic[State]):
    """Where a delayed run stopped: the state then, and the rows whose outcomes were still due."""

    state: State
    pending: Rows


class Model(model_header.Saved, ABC, Generic[State]):
    """An online forecaster.

    All that it has learned is one `State`, which is replaced and never modified. A call builds
    the next state aside and adopts it last, so an error or Ctrl-C leaves the model as it was.
    """

    _learned: ClassVar[set[str]] = {"_columns", "_state", "_delayed", "_last_date"}
    _sleepers: bool = False  # Whether NaN in a signal is allowed.
    _vectors: bool | None = False  # Whether each cell of a signal is a vector. None: either.
    _last_date: str | None = None  # Of the rows that were learned from a table with dates.

    def __init__(self) -> None:
        self._columns: Columns | None = None
        self._state: State | None = None
        self._delayed: Delayed[State] | None = None

    @abstractmethod
    def _start(self, width: int) -> State:
        """The state before any row."""

    @abstractmethod
    def _blank_outputs(self, X: Matrix) -> Matrix:
        """A table of zeros, with a row for each signal and a column for each output."""

    @abstractmethod
    def _play(self, state: State, rows: Rows, first: int, stop: int, delay: int) -> State:
        """For t in range(first, stop): write the outputs of row t, then learn row t - delay.

        Rows that do not exist, and outcomes that are NaN, are passed over.
        """

    @abstractmethod
    def _snapshot(self, state: State) -> Snapshot:
        """The steps taken, and the experts with their weights."""

    @abstractmethod
    def _report(self, run: Run, outputs: Matrix) -> Run:
        """The run, with the fields that this model adds."""

    def _template(self, width: int, steps: int, seen: int) -> State:
        """A state whose arrays have the shapes that they have after so many steps and rows."""
        return self._start(width)

    def _migrate(self, arrays: Arrays, version: int) -> Arrays:
        """The arrays of a file in an earlier format, as the present format would hold them."""
        return arrays

    def _vetted(self, X: Matrix, y: Vector, columns: Columns) -> Matrix:
        """The signals as the model takes them. It refuses what its loss has no meaning for."""
        return X

    def _prepare(self, state: State, y: Vector) -> None:
        """Warn of or refuse outcomes that are about to be learned."""

    def _review(self, run: Run, delay: int) -> None:
        """Warn of what a run has shown."""

    def _stride(self, state: State) -> int:
        """Rows to play between chances to show progress or to be interrupted."""
        return 2048

    def _predict_row(self, state: State, X: Matrix, columns: Columns) -> float | Vector:
        """The forecast for a table of one row. A model may have a shorter way than `_play`."""
        forecast = self._forecasts_in(self._trial(state, X, columns))[0]
        return forecast if forecast.ndim else float(forecast)

    def _learn_row(self, state: State, X: Matrix, y: float, columns: Columns) -> State:
        """The state after a table of one row. A model may have a shorter way than `_play`."""
        outcomes = np.array([y])
        rows = self._rows(self._vetted(X, outcomes, columns), outcomes)
        self._prepare(state, outcomes)
        return self._play(state, rows, 0, 1, 0)

    def predict_one(self, x: Signal) -> Any:
        """Forecast one row. The model does not change.

        Args:
            x: The row: a sequence of numbers, or a mapping of names to numbers. It is None for a
                series that has no features.

        Returns:
            The forecast: a number, or an array where the outcome is a class.

        Raises:
            ValueError: A value is not finite, or the columns are not those that the model knows.
            TypeError: A value is not a number.
        """
        X, columns = inputs.signal(x, self._columns, self._sleepers, self._vectors)
        return self._predict_row(self._current(columns), X, columns)

    def learn_one(self, x: Signal, y: float) -> None:
        """Learn the outcome of one row. It needs no earlier `predict_one`.

        Args:
            x: The row, as for `predict_one`.
            y: Its outcome.

        Raises:
            ValueError: A value is not finite, or the columns are not those that the model knows.
            TypeError: A value is not a number.
        """
        X, columns = inputs.signal(x, self._columns, self._sleepers, self._vectors)
        self._adopt(columns, self._learn_row(self._current(columns), X, inputs.outcome(y), columns))

    def run(
        self,
        X: Signals | None,
        y: ArrayLike,
        *,
        delay: int = 0,
        skip_missing: bool = False,
        history: int = 0,
        progress: bool | None = None,
    ) -> Run:
        """Forecast and then learn each row in turn, continuing the model.

        Args:
            X: A row for each step: an array, a data frame or a list of mappings. GMPP with the
                standard rivals also takes None, and then forecasts y from its own past.
            y: The outcomes.
            delay: A forecast uses no outcome from this many rows before it. All rows are learned
                by the end, yet a delayed run that follows directly continues as if it were the
                same run. The guarantees are for no delay.
            skip_missing: Forecast a row whose outcome is NaN and learn nothing from it, where
                the default is to refuse it.
            history: Record the weights this many times, at evenly spaced rows.
            progress: Show a progress bar. The default is to show one on a terminal, once a run
                has taken two seconds.

        Returns:
            The record of the run: each row's forecast and loss, and what else the model reports.

        Raises:
            ValueError: A value is not finite, `X` and `y` differ in length, or the columns are
                not those that the model knows. The model is left as it was.
            TypeError: A value is not a number.
        """
        delay, history = checks.count("delay", delay, 0), checks.count("history", history, 0)
        table, outcomes, columns = self._read(X, y, skip_missing)
        inputs.warn_if_misaligned(X, y)
        index = inputs.index_of(y if X is None else X)
        last_date = inputs.check_dates(index, outcomes, self._last_date)
        state = self._current(columns)
        rows = self._rows(table, outcomes)
        if len(table) == 0:
            return self._record(rows, 0, index)
        self._prepare(state, outcomes)

        first = 0
        if delay and self._delayed:
            state, first = self._delayed.state, len(self._delayed.pending.y)
            rows = Rows(*map(np.concatenate, zip(self._delayed.pending, rows, strict=True)))
            state = self._settle(state, rows, 0, first - delay)
        end, snapshots = len(rows.y), []
        marks = np.linspace(first, end, min(history, len(table)) + 1)[1:].round().astype(int)
        with progress_bar(len(table), progress) as bar:
            t = first
            for mark in marks.tolist() or [end]:
                while t < mark:
                    stop = min(t + self._stride(state), mark)
                    state = self._play(state, rows, t, stop, delay)
                    bar.update(stop - t)
                    t = stop
                if history:
                    snapshots.append(self._snapshot(state))

        due = max(end - delay, 0)
        delayed = Delayed(state, Rows(*(part[due:].copy() for part in rows))) if delay else None
        run = replace(self._record(rows, first, index), history=tuple(snapshots), start=self.steps)
        self._review(run, delay)
        self._adopt(columns, self._settle(state, rows, due, end), delayed)
        self._last_date = last_date
        return run

    @property
    def steps(self) -> int:
        """The number of rows learned."""
        return self._view().step

    @property
    def weights(self) -> Vector:
        """The experts' weights for the next step; empty before the first."""
        return self._view().weights

    def _has_learned(self) -> bool:
        return self._state is not None

    def _pack(self) -> tuple[Header, Arrays]:
        header = {
            "model": self._kind().__name__,
            "settings": model_header.encode_settings(self._settings()),
            "columns": self._columns and model_header.encode_columns(self._columns),
            "delayed": self._delayed is not None,
        }
        if self._last_date:
            header["last_date"] = self._last_date
        arrays = dict(flatten(self._state, "state")) if self._columns else {}
        if self._delayed is not None:
            arrays.update(flatten(self._delayed, "delayed"))
        return header, arrays

    def _restore(self, header: Header, arrays: Arrays) -> None:
        """Take up what `_pack` wrote. The kernels check no index, so every shape is checked."""
        for field, part in ("columns", "state."), ("delayed", "delayed."):
            if not header[field] and any(name.startswith(part) for name in arrays):
                raise ValueError(f"the header's {field!r} does not match the arrays")
        if header["columns"] is None:
            return
        columns = model_header.decode_columns(header["columns"])
        arrays = self._migrate(arrays, header["version"])
        if "delayed.pending.notes" in arrays:  # Its name in versions 1 and 2.
            arrays["delayed.pending.outputs"] = arrays.pop("delayed.pending.notes")

        def state(name: str) -> State:
            steps, seen = (np.asarray(arrays.get(f"{name}.{key}", 0)) for key in ("steps", "seen"))
            return unflatten(self._template(columns.width, steps.item(), seen.item()), name, arrays)

        current, delayed = state("state"), None
        if header["delayed"]:
            due = len(arrays["delayed.pending.y"])
            rows = self._rows(np.empty((due, columns.width, *columns.cell)), np.empty(due))
            delayed = Delayed(state("delayed.state"), unflatten(rows, "delayed.pending", arrays))
        self._adopt(columns, current, delayed)
        self._last_date = header.get("last_date")

    def _view(self) -> Snapshot:
        if self._state is None:
            return Snapshot(0, np.empty(0, np.int64), np.empty(0))
        return self._snapshot(self._state)

    def _current(self, columns: Columns) -> State:
        return self._start(columns.width) if self._state is None else self._state

    def _read(
        self, X: Signals | None, y: ArrayLike, skip_missing: bool = False
    ) -> tuple[Matrix, Vector, Columns]:
        table, columns = inputs.signals(X, self._columns, self._sleepers, self._vectors)
        outcomes = inputs.outcomes(y, len(table), allow_nan=skip_missing)
        return self._vetted(table, outcomes, columns), outcomes, columns

    def _forecasts_in(self, outputs: Matrix) -> Vector:
        return outputs[:, 0].copy()

    def _outputs_for(self, x: Signal) -> Matrix:
        X, columns = inputs.signal(x, self._columns, self._sleepers, self._vectors)
        return self._trial(self._current(columns), X, columns)

    def _trial(self, state: State, X: Matrix, columns: Columns) -> Matrix:
        """The outputs for a table of one row, whose outcome is not known."""
        unknown = np.array([np.nan])
        rows = self._rows(self._vetted(X, unknown, columns), unknown)
        self._play(state, rows, 0, 1, 0)
        return rows.outputs

    def _rows(self, X: Matrix, y: Vector) -> Rows:
        return Rows(X, y, self._blank_outputs(X))

    def _settle(self, state: State, rows: Rows, first: int, stop: int) -> State:
        """Learn rows that have been forecast already."""
        if (due := stop - first) <= 0:
            return state
        return self._play(state, Rows(*(part[first:stop] for part in rows)), due, 2 * due, due)

    def _adopt(self, columns: Columns, state: State, delayed: Delayed[State] | None = None) -> None:
        self.__dict__.update(_columns=columns, _state=state, _delayed=delayed)

    def _record(self, rows: Rows, first: int, index: object) -> Run:
        outputs = rows.outputs[first:]
        run = Run(outcomes=rows.y[first:], predictions=self._forecasts_in(outputs), index=index)
        return self._report(run, outputs)
