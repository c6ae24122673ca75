"""A user's table, whose columns are read as numbers, dates or categories on request."""

import difflib
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from gmpp.applied.options import option, several
from gmpp.base.arrays import Integers, Vector
from gmpp.base.checks import LARGEST, one_of
from .column import Column, FrameColumn, unit_in_name
from .dates import ORDERS, Dates, read_dates
from .header import folded, lists_periods, tidy
from .numbers import (
    DASH,
    EITHER,
    Texts,
    bare,
    is_dash,
    likely_placeholder,
    may_be_zero,
    proven_mark,
)

T = TypeVar("T")
Marks: TypeAlias = str | float | Iterable[str | float] | None

PERIODS_ACROSS = (
    "the periods run across the columns; transpose or unpivot the table, so that each period has "
    "a row"
)


@dataclass(frozen=True)
class Dialect:
    """How a file is written. What is None is worked out from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    missing: Marks = None  # Further marks for a missing value, or as "nil=0" for a number.

    def __post_init__(self) -> None:
        for name, choices in ("decimal", (".", ",")), ("date_order", ORDERS):
            if (value := getattr(self, name)) is not None:
                one_of(option(name), value, choices)
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise ValueError(f"{option('delimiter')} must be one character, not {self.delimiter!r}")

    @cached_property
    def marks(self) -> tuple[str, ...]:
        return () if self.missing is None else tuple(map(str, several(self.missing)))

    @cached_property
    def meanings(self) -> dict[str, float]:
        """What each mark stands for: NaN for a missing value, or else the number after its "="."""
        meanings = {}
        for given in self.marks:
            name, _, number = (part.strip() for part in given.rpartition("="))
            if not (name and re.fullmatch(r"-?\d+(\.\d+)?", number)):
                name, number = given.strip(), "nan"
            meanings[DASH if is_dash(name) else name] = float(number)
        return meanings


@dataclass
class Table:
    """A whole table, or a view of some of its rows that shares all that has been read."""

    names: list[str]
    columns: list[Column]
    rows: Integers  # Its places in the columns.
    origins: Integers | pd.Index  # For each place in the columns, its line or its frame's label.
    dialect: Dialect
    delimiter: str = ""
    messages: list[str] = field(default_factory=list)
    """What was assumed, for the user to see."""
    conventions: dict[str, str] = field(default_factory=dict)
    """The decimal mark and date order seen so far. They settle what is otherwise ambiguous."""
    sheet: str = ""
    """The title of a workbook's sheet."""
    _parent: "Table | None" = None
    _readings: dict[Hashable, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def whole(self) -> "Table":
        return self if self._parent is None else self._parent

    def once(self, key: Hashable, read: Callable[[], T]) -> T:
        """A reading of whole columns, which is made for the first view that asks for it."""
        if key not in self._readings:
            self._readings[key] = read()
        return self._readings[key]

    def take(self, rows: Integers) -> "Table":
        """A view of some rows, with notes of its own."""
        return replace(self, rows=self.rows[rows], messages=[], _parent=self.whole)

    def groups(self, columns: Sequence[int]) -> dict[str, "Table"]:
        """A view for each value of some columns, in the order in which they first appear."""
        for j in columns:
            are_floats = getattr(self.columns[j].dtype, "kind", "") == "f"
            if are_floats and (abs(self.labels(j).dropna()) > 2**53).any():
                self.messages.append(
                    f"The ids in {self.names[j]!r} are floats too long to keep every digit, so "
                    "some series may have merged; give them as text or as whole numbers."
                )
        keys = [self.categories(j) for j in columns]
        found = pd.Series(self.rows).groupby(keys, sort=False).indices
        ordered = sorted(found.items(), key=lambda item: item[1][0])
        return {k if isinstance(k, str) else _key(k): self.take(rows) for k, rows in ordered}

    def find(self, name: str) -> int:
        """The column of that name, in any letter case."""
        name = str(name)
        for form in (tidy, folded):
            places = [j for j, own in enumerate(self.names) if form(own) == form(name)]
            if len(places) > 1:
                raise ValueError(f"{len(places)} columns are named {name!r}; rename all but one")
            if places:
                return places[0]
        near = difflib.get_close_matches(name, self.names, 1)
        known = ", ".join(repr(own[:40]) for own in self.names[:20])
        hint = f"did you mean {near[0]!r}?" if near else f"the columns are {known}"
        hint = PERIODS_ACROSS if not near and lists_periods(self.names) else hint
        raise ValueError(f"there is no column {name!r}; {hint}")

    def kind(self, j: int) -> str:
        """What most of a whole column's cells are: "number", "date", "text", or "empty"."""
        return self.columns[j].kind

    def cell(self, row: int, j: int) -> str:
        return self.columns[j].cell(self.rows[row])

    def place(self, row: int) -> str:
        """Where the user finds a row."""
        unit = "row" if isinstance(self.origins, pd.Index) else "line"
        return f"{unit} {self.origins[self.rows[row]]}"

    def refuse(self, row: int, j: int, fault: str) -> NoReturn:
        cell = self.cell(row, j)
        if cell.startswith("=") and not self.delimiter:
            fault = "is a formula that was never calculated; open the workbook and save it"
        raise ValueError(f"{self.place(row)}, column {self.names[j]!r}: {cell[:40]!r} {fault}")

    def labels(self, j: int) -> pd.Index:
        """A column as it came."""
        return self.columns[j].labels(self.rows)

    def categories(self, j: int) -> Texts:
        """A column as an array of names, with "" for a blank."""
        return self.columns[j].categories[self.rows]

    def numbers(self, j: int) -> Vector:
        """A column as numbers, with NaN for a missing one."""
        values, mark = self.once(("numbers", j), lambda: self.whole._read_numbers(j))
        values = values[self.rows]
        if (bad := np.abs(values) > LARGEST).any():
            row = int(bad.argmax())
            cure = f"correct it, leave it blank, or name it in {option('missing')}"
            fault = f"is not a number; {cure}"
            if np.isfinite(values[row]):
                fault = f"is larger than {LARGEST:g}; correct it or leave it blank"
            elif proven_mark([self.cell(row, j)]) not in (None, mark):
                fault = f"does not have the decimal mark {mark!r}; correct it or leave it blank"
            self.refuse(row, j, fault)
        return values

    def check_outcomes(self, j: int) -> None:
        """Ask what the dashes mean, in a column of outcomes that has more of them than numbers."""
        column = self.columns[j]
        if column.dtype is not None or DASH in self.dialect.meanings:
            return
        if not (dashes := column.holds(DASH)).any() or column.kind != "number":
            return
        values = column.numbers(self.dialect.decimal or proven_mark(column.text) or ".")
        known = np.flatnonzero(~np.isnan(values))
        count = int(dashes[: known[-1]].sum())  # Those after the last outcome may be the future.
        if count > len(known) and not (values == 0).any():
            raise ValueError(
                f"{self.names[j]!r} has {int(dashes.sum()):,} dashes and no 0, and an accounting "
                f"format writes 0 as a dash; give {self._with_mark(DASH, '=0')} if they are zeros, "
                f"or {self._with_mark(DASH)} if they are missing"
            )

    def _with_mark(self, cell: str, meaning: str = "") -> str:
        """The option that adds one mark to those that the user has given."""
        marks = [*self.dialect.marks, (DASH if is_dash(cell) else cell) + meaning]
        return option("missing", marks if marks[1:] else marks[0])

    def dates(self, j: int) -> Dates:
        """A whole column as dates, unchecked: `checked_dates` names any fault."""
        column = self.columns[j]
        if isinstance(column, FrameColumn) and column.dtype is not None:
            return self.once(("dates", j), column.dates)
        return self.read_dates(("dates", j), lambda: column.text, self.names[j])

    def read_dates(self, key: Hashable, text: Callable[[], Texts], name: str = "") -> Dates:
        """Some text as dates, under this table's dialect and conventions."""
        earlier, weekly = self.conventions.get("date_order", ""), unit_in_name(name) == "week"
        dates = self.once(key, lambda: read_dates(text(), self.dialect.date_order, earlier, weekly))
        # Finding the body reads the dates before a state has given its conventions.
        if earlier and (dates.rivals or dates.reading not in ("", earlier)):
            order = self.dialect.date_order
            return self.once((key, earlier), lambda: read_dates(text(), order, earlier, weekly))
        return dates

    def _read_numbers(self, j: int) -> tuple[Vector, str]:
        column, name = self.columns[j], self.names[j]
        mark = "." if column.dtype is not None else self._decimal_mark(j)
        values = column.numbers(mark)
        blanks = column.text[np.isnan(values)].tolist() if column.dtype is None else []
        if marks := [cell.strip() for cell in blanks if cell.strip()]:
            listed = ", ".join(map(repr, list(dict.fromkeys(marks))[:5]))
            note = f"Took {len(marks):,} cell(s) of {name!r} for missing: {listed}."
            if not (values == 0).any() and (zero := next(filter(may_be_zero, marks), "")):
                note += f" If {zero!r} means 0, give {self._with_mark(zero, '=0')}."
            self.messages.append(note)
        if marks := list(column.footnoted):
            self.messages.append(
                f"Passed over {len(marks):,} footnote mark(s) in {name!r}, as in {marks[0]!r}."
            )
        if (value := likely_placeholder(values)) is not None:
            typed = f"{value:.15g}"
            self.messages.append(
                f"{name!r} has {typed} in {(values == value).sum():,} row(s), far from its "
                f"other values; if that means missing, give {self._with_mark(typed)}."
            )
        return values, mark

    def _decimal_mark(self, j: int) -> str:
        text = self.columns[j].text
        if mark := self.dialect.decimal or proven_mark(text):
            self.conventions["decimal"] = mark
            return mark
        marked = (row for row, cell in enumerate(text) if "." in cell or "," in cell)
        row = next((row for row in marked if EITHER.fullmatch(bare(text[row]).rstrip("%"))), -1)
        if row < 0:
            return "."
        # Every cell is like 1,234 or 1.234. The other columns may tell which is meant.
        others = (c for c in self.columns if c.dtype is None and c.kind == "number")
        marks = {proven_mark(column.sample) for column in others} - {None}
        if mark := marks.pop() if len(marks) == 1 else self.conventions.get("decimal"):
            return mark
        cell = self.cell(row, j)
        if "." in cell and self.delimiter == ",":
            return "."
        if self.delimiter != ";" and all("." in c for c in text if bare(c)):
            flag = option("decimal")
            self.messages.append(f"Took the point in {cell!r} for a decimal mark ({flag}).")
            return "."
        either = " or ".join(option("decimal", mark) for mark in ".,")
        self.refuse(row, j, f"may have a decimal mark or thousands; give {either}")


def _key(parts: tuple[str, ...]) -> str:
    """One name for several. A part with a comma is quoted, so that no two series share a name."""
    quoted = {part: '"{}"'.format(part.replace('"', '""')) for part in parts}
    return ", ".join(quoted[p] if "," in p or p.startswith('"') else p for p in parts)
