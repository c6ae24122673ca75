"""Going on from saved models, so that the result is that of a run from the first row.

A checkpoint holds the models as they stood after some rows, and a digest of all that they were
given. It serves for as long as the series still gives that digest. A state keeps two: one at the
end, for new rows, and one a little earlier, for corrections to recent rows.
"""

import copy
import hashlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gmpp.applied.forecasters.base import Forecaster, Models, SeriesRows
from gmpp.applied.plan import Plan
from gmpp.base.arrays import Integers, Matrix
from gmpp.base.saved_format import Header
from .series_history import Changes, SeriesHistory

_FIRST_OUTCOMES = 30  # The models take their start, such as their bounds, from so many.
_OPEN_ROWS = 100  # The later checkpoint waits before a blank outcome among the last so many rows.
_LEAST_STRIDE = 128  # The earlier one stands from one to two strides before the last outcome.

_CANNOT_LEARN = (
    "The changes in the first {rows:,} rows are stored but not learned, since the state is from a "
    "release that did not keep their other columns. Give the whole table once to learn them."
)


class Checkpoint(NamedTuple):
    rows: int
    models: Models  # There are none at row 0.
    basis: Header  # What must still hold of those rows: some keys of `Learner.basis`.


START = Checkpoint(0, [], {})


class Played(NamedTuple):
    first: int  # The row from which the models went on.
    outputs: Matrix  # From that row to the last, those of the future included.
    checkpoints: list[Checkpoint]
    forecaster: Forecaster


@dataclass(frozen=True)
class Learner:
    """Takes a series through a kind of forecaster.

    An input can join late, as the indicator of a new category does. New models then learn the rows
    above it anew, and those rows keep the forecasts that they had.
    """

    kind: type[Forecaster]
    plan: Plan
    rows: SeriesRows
    joins: Integers  # For each input, the first row whose forecast uses it.
    end: int  # The number of rows up to the last outcome.

    def basis(self, count: int) -> Header:
        """All that models depend on after so many rows. Files of version 2 kept no digest."""
        rows = self._rows_at(count)
        seasons = None if rows.seasons is None else list(rows.seasons)
        settings = seasons, rows.names, self.plan.features, self.plan.lags
        digest = hashlib.sha256(repr(settings).encode())
        first = rows.y[~np.isnan(rows.y)][:_FIRST_OUTCOMES]
        for values in first, rows.y[:count], rows.features[:count], rows.positions[:count]:
            digest.update(np.ascontiguousarray(values).data)
        steps = int(rows.positions[:count].sum())
        found = digest.hexdigest()[:32]
        return {"digest": found, "seasons": seasons, "inputs": rows.names, "steps": steps}

    def still_valid(self, saved: list[Checkpoint]) -> list[Checkpoint]:
        """Those that a run from the first row would pass through."""
        valid = []
        for checkpoint in saved:
            if not checkpoint.rows:
                valid.append(checkpoint)
            elif checkpoint.basis.items() <= (now := self.basis(checkpoint.rows)).items():
                valid.append(checkpoint._replace(basis={"digest": now["digest"]}))
        return valid

    def resume(
        self, saved: list[Checkpoint], before: SeriesHistory, now: SeriesHistory, changes: Changes
    ) -> tuple[list[Checkpoint], list[str]]:
        """The checkpoints to go on from when a history has been merged, and what to say of that."""
        changed = changes.rows.min(initial=now.end)
        untouched = [checkpoint for checkpoint in saved if checkpoint.rows <= changed]
        valid = self.still_valid(untouched)
        if now.incomplete and not valid:  # There is no learning anew, so the first one must serve.
            rows = int(np.searchsorted(now.times, before.times[saved[0].rows - 1])) + 1
            valid = self.still_valid([Checkpoint(rows, saved[0].models, {})])
            return valid, [_CANNOT_LEARN.format(rows=rows)] if changed < rows else []
        young = np.count_nonzero(~np.isnan(before.y)) < _FIRST_OUTCOMES
        if not young and (len(valid) < len(untouched) or (self.joins > before.end).any()):
            return valid, [
                "The calendar or the inputs have changed, so all rows were learned anew."
            ]
        return valid, []

    def play(self, valid: list[Checkpoint], provisional: int | None, messages: list[str]) -> Played:
        """Forecast the rows that the valid checkpoints leave, and then the future.

        Args:
            valid: In the order of their rows.
            provisional: The last rows that are likely to be corrected. None keeps no checkpoints.
            messages: For the forecaster's remarks.
        """
        valid = valid or [START]
        if provisional is None:
            return self._play(valid[-1], [], messages)
        stride = max(_LEAST_STRIDE, 1 << (provisional - 1).bit_length())
        mark = (self.end // stride - 1) * stride
        earlier = [valid[0], *(checkpoint for checkpoint in valid if checkpoint.rows <= mark)][-1]
        start = earlier if earlier.rows < mark else valid[-1]

        recent = max(start.rows, self.end - _OPEN_ROWS, 1)
        later = recent + int(np.append(np.isnan(self.rows.y[recent : self.end]), True).argmax())
        played = self._play(start, [mark, later], messages)
        kept = [earlier, start, *played.checkpoints]
        wanted = max(earlier.rows, mark), later
        by_rows = {checkpoint.rows: checkpoint for checkpoint in kept if checkpoint.rows in wanted}
        return played._replace(checkpoints=list(by_rows.values()))

    def _play(self, start: Checkpoint, marks: list[int], messages: list[str]) -> Played:
        row, joins, outputs, checkpoints = start.rows, self.joins.tolist(), [], []
        models = [copy.copy(model) for model in start.models]
        forecaster = self.kind(self.plan, self._rows_at(row), models or None, messages)
        for stop in sorted({stop for stop in (*marks, *joins, self.end) if stop > start.rows}):
            outputs.append(forecaster.play(row, stop))
            row = stop
            if row in joins:
                forecaster = self.kind(self.plan, self._rows_at(row), None, messages)
                forecaster.play(0, row)
            if row in marks:
                models = [copy.copy(model) for model in forecaster.models]
                checkpoints.append(Checkpoint(row, models, {"digest": self.basis(row)["digest"]}))
        if row < len(self.rows.y):
            outputs.append(forecaster.future(row))
        nothing = np.empty((0, len(self.plan.outputs)))
        return Played(start.rows, np.vstack([nothing, *outputs]), checkpoints, forecaster)

    def _rows_at(self, row: int) -> SeriesRows:
        """The series with the inputs that have joined by a row."""
        if (joined := self.joins <= row).all():
            return self.rows
        names = [name for name, used in zip(self.rows.names, joined, strict=True) if used]
        return replace(self.rows, features=self.rows.features[:, joined], names=names)
