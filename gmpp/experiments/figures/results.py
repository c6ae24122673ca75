"""Keeping what a notebook finds, and checking it against what is committed in figures/."""

import ast
import csv
import io
import math
import warnings
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gmpp.experiments import chapters
from gmpp.experiments.page import caution, reader_is_present

# Processors differ in the last bits, which a long run carries up to about the eighth digit.
# The README and the report quote at most four.
RELATIVE_TOLERANCE = 1e-5
ABSOLUTE_TOLERANCE = 1e-8  # For a number that is 0 but for rounding.


class Results:
    """Writes figures to a folder as PNG and PDF, and the numbers behind them as CSV.

    A chapter that runs at its defaults also compares each table with the one in a clone's
    figures/, unless that is the folder being written. A difference is an AssertionError, or a
    warning if a reader is at work in the notebook. Away from its defaults, the chapter says that
    its fixed prose speaks of them.

    Args:
        folder: Where to write. Given "", nothing is written.
        chapter: The number of the chapter that is running, if one is.
        scope: Its `globals()`, before it has changed any parameter.

    Attributes:
        at_defaults: Whether every parameter has the value in the chapter's `parameters` cell.
    """

    def __init__(
        self, folder: str, chapter: int | None = None, scope: Mapping[str, Any] | None = None
    ) -> None:
        self.folder = Path(folder) if folder else None
        self.chapter = chapter
        self.at_defaults = False
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)
        if chapter is not None and scope is not None:
            self._note_parameters(chapter, scope)

    def table(self, name: str, frame: pd.DataFrame) -> None:
        text = frame.to_csv(float_format="%.8g", lineterminator="\n")
        if self.folder:
            (self.folder / f"{name}.csv").write_bytes(text.encode())
        if self.at_defaults and chapters.FIGURES.is_dir():
            self._check(chapters.FIGURES / f"{name}.csv", text)

    def numbers(self, name: str, **values: float) -> None:
        self.table(name, pd.DataFrame({"value": values}, dtype=float).rename_axis("name"))

    def figure(self, name: str, figure: Figure, data: pd.DataFrame) -> None:
        self.table(name, data)
        if self.folder:
            figure.savefig(self.folder / f"{name}.png", dpi=130)
            figure.savefig(self.folder / f"{name}.pdf", metadata={"CreationDate": None})

    def _note_parameters(self, chapter: int, scope: Mapping[str, Any]) -> None:
        name = f"{chapter:02}_parameters"
        defaults = chapters.defaults(chapter)
        values = {parameter: scope[parameter] for parameter in defaults}

        # JupyterLab saves a reader's edits of the cell, which does not make them the defaults.
        committed = chapters.FIGURES / f"{name}.csv"
        if reader_is_present() and committed.is_file():
            rows = _rows(committed.read_text(encoding="utf-8"))[1:]
            defaults = {parameter: ast.literal_eval(text) for parameter, text in rows}

        self.at_defaults = values == defaults
        if not self.at_defaults:
            changed = [f"`{key}`" for key, value in values.items() if value != defaults.get(key)]
            caution(
                f"This run changes {', '.join(changed)}. The figures, the tables and the sentences",
                "that a cell prints follow the run. The fixed prose, with the captions, the recap",
                "and the answers, speaks of the defaults, and may not hold here.",
            )
        shown = defaults if self.at_defaults else values  # 1 and 1.0 are the same setting.
        literals = {parameter: repr(value) for parameter, value in shown.items()}
        self.table(name, pd.DataFrame({"value": literals}).rename_axis("name"))

    def _check(self, committed: Path, text: str) -> None:
        """A table that has just been written to figures/ passes, since it meets itself there."""
        if committed.is_file():
            difference = _difference(committed.read_text(encoding="utf-8"), text)
        else:
            difference = "the file is missing"
        if difference is None:
            return
        message = (
            f"figures/{committed.name} does not match this run: {difference}. If the change is"
            f" meant, run `make chapter N={self.chapter} REFRESH=1`, and then `make paper`"
        )
        if not reader_is_present():
            raise AssertionError(message)
        warnings.warn(message, stacklevel=3)


def _rows(text: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text)))


def _difference(committed: str, fresh: str) -> str | None:
    """The first place where two CSV texts differ by more than rounding."""
    old_rows, new_rows = _rows(committed), _rows(fresh)
    if len(old_rows) != len(new_rows):
        return f"it has {len(old_rows)} lines, and the run gives {len(new_rows)}"
    for line, (old_row, new_row) in enumerate(zip(old_rows, new_rows, strict=True), 1):
        for heading, old, new in zip_longest(old_rows[0], old_row, new_row, fillvalue=""):
            if not _agree(old, new):
                return f"line {line} has {old!r} under {heading!r}, and the run gives {new!r}"
    return None


def _agree(old: str, new: str) -> bool:
    if old == new:
        return True
    try:
        return math.isclose(
            float(old), float(new), rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE
        )
    except ValueError:
        return False
