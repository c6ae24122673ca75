"""A table's body: its rows of data, without units, headings, totals and footers.

A row is set aside only if it has no time of its own, so a faulty row of data stays and is refused
later with its line. Each row that is set aside is counted in a note.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from gmpp.base.arrays import Integers, Vector
from .column import period_in
from .dates import DAY, looks_like_date
from .header import folded, is_comment
from .layouts import GRAINS
from .numbers import bare, is_number, proven_mark
from .table import Table
from .times import unit_of

_TOTAL = re.compile(
    r"\b(?:(?:sub|sous)?tota(?:ls?|le|al|lt|ux)|sum(?:me|ma|a)?|somme|zwischensumme|\w*gesamt\w*"
    r"|\w*ergebnis|razem|celkem|yhteensä|итого?|всего|average|avg|mean|median|min|max|moyenne"
    r"|\w*durchschnitt|mittelwert|promedio|annual|year|jahr|ytd|all)\b|合计|合計|总计|小计|小計"
)
_PROSE = re.compile(r"\S\s+\S+\s+\S|:|^\W")
_RULE = re.compile(r"[-_=*~+|:\s]{4,}")
_WIDEST = 64  # The first so many columns tell what a row is.
_ROUNDING = 0.01  # How far a labelled total may be from what its rounded parts give.
_DAYS_IN = {"year": 365, "half": 181, "quarter": 90, "month": 28}


def set_aside(table: Table) -> dict[int, str]:
    """The rows that are no part of the body, each with what it is."""
    rows = _Rows(table)
    if not rows.typed:
        return {}
    aside = dict.fromkeys(rows.summaries(), "of totals")
    for row in rows.suspects():
        if row not in aside and (what := rows.role(row)):
            aside[row] = what
    downward = range(len(table))
    for what, inward in ("under the header", downward), ("below the table", downward[::-1]):
        for row in rows.margin(row for row in inward if aside.get(row) != "of totals"):
            aside[row] = what
    for inward in downward[::-1], downward:
        if rows.is_sum(outer := next((row for row in inward if row not in aside), 0), aside):
            aside[outer] = "of totals"
    return aside


def describe(table: Table, aside: dict[int, str]) -> list[str]:
    """A note for each kind of row that was set aside."""
    messages = []
    for what in dict.fromkeys(aside[row] for row in sorted(aside)):
        rows = sorted(row for row in aside if aside[row] == what)
        lines = ", ".join(str(table.origins[row]) for row in rows[:5])
        lines += ", …" if len(rows) > 5 else ""
        texts = (" ".join(filter(None, _cells(table, row))) for row in rows)
        example = next((text for text in texts if not _RULE.fullmatch(text)), "")
        shown = f": {example[:40]!r}" if example else ""
        messages.append(f"Passed over {len(rows):,} line(s) {what} (line {lines}){shown}.")
    return messages


def _cells(table: Table, row: int) -> list[str]:
    return [table.cell(row, j) for j in range(len(table.names))[:_WIDEST]]


class _Rows:
    """Tests of a row against the kinds of the columns. The *keys* are the columns of the time."""

    def __init__(self, table: Table) -> None:
        self.table = table
        kinds = [column.kind for column in table.columns[:_WIDEST]]
        self.numeric = [j for j, kind in enumerate(kinds) if kind == "number"]
        dated = [j for j, kind in enumerate(kinds) if kind == "date"]
        units = [] if dated else [unit_of(table, j) for j in range(len(kinds))]
        named = [j for j, unit in enumerate(units) if unit not in ("", "hour", "minute")][:2]
        self.keys = dated[:1] or (named if {*self.numeric} - {*named} else [])
        self.typed = sorted({*self.numeric, *dated, *self.keys})

    def holds_its_kind(self, j: int, cell: str) -> bool:
        column = self.table.columns[j]
        if column.kind == "text":
            return period_in(cell) == column.period
        if cell.startswith("=") and not _RULE.fullmatch(cell):  # A formula.
            return True
        return is_number(bare(cell)) if column.kind == "number" else looks_like_date(cell)

    def suspects(self) -> list[int]:
        """The rows that lack a time. In a table with no time, those with text among its numbers."""
        odd = np.zeros(len(self.table), bool)
        for j in self.keys or self.numeric[:1]:
            column = self.table.columns[j]
            if column.kind == "date":
                odd |= self.table.dates(j).grains < 0
            elif column.kind == "number":
                text = np.strings.strip(column.text, "0123456789.,+- ")
                odd |= (text != "") | ((column.text == "") & bool(self.keys))
            else:
                names = set(column.categories)
                wrong = {name for name in names if not self.holds_its_kind(j, name)}
                odd |= np.array([name in wrong for name in column.categories])
        if not self.keys:
            odd[-3:] = True
        return np.flatnonzero(odd).tolist()

    def role(self, row: int) -> str:
        """What a suspect is, wherever it stands, or "" if it may be data."""
        table, cells = self.table, _cells(self.table, row)
        if [*map(folded, cells)] == [*map(folded, table.names[:_WIDEST])]:
            return "repeating the header"
        if is_comment(cells) and not self.is_data(row):
            return "of comments"
        figures = [j for j in self.typed if self.holds_its_kind(j, cells[j])]
        labels = [cell for j, cell in enumerate(cells) if j not in figures and bare(cell)]
        values = [j for j in self.numeric if j not in self.keys]
        if self.keys:
            parts = [cells[j] for j in self.keys if table.columns[j].period]
            if figures and any(self.is_coarser(part, j) for j in self.keys for part in parts):
                return "of totals"
            has_values = figures or any(bare(cells[j]) for j in values)
            if not has_values and (labels or _RULE.match(cells[0])):
                return "of headings"
            timed = all(j in figures or (not cells[j] and self.keys[1:]) for j in self.keys)
        else:
            timed = row < len(table) - 3 or (len(cells) == 1)
        if timed or not (labels and _TOTAL.search(folded(labels[0])) and {*figures} & {*values}):
            return ""
        may_be_a_name = not self.keys and self.is_data(row)
        return "" if may_be_a_name and not self.sums_up(row, labels[0]) else "of totals"

    def sums_up(self, row: int, label: str) -> bool:
        """Whether the figures of a row that is labelled like a total bear that out.

        One sum is proof. Without it the label must say nothing else, and each figure must be a
        statistic of its column or exceed all of it, as a total does that has some rows hidden.
        """
        last = self.table.rows[-3:]
        labelled = [r for r in last if _TOTAL.search(folded(" ".join(_cells(self.table, r))))]
        others = np.delete(self.table.rows, labelled)
        if any(self.has_a_sum(row, rows, _ROUNDING) for rows in (others, self.table.rows[:row])):
            return True
        if not _TOTAL.fullmatch(folded(label).removeprefix("grand ").rstrip(":. ")):
            return False
        return all(
            any(_is_statistic(*own) for own in self.readings(j, row, others)) for j in self.numeric
        )

    def is_coarser(self, part: str, j: int) -> bool:
        """Whether a cell such as Q1 stands in a column of finer periods, such as months."""
        own, usual = period_in(part), self.table.columns[j].period
        return bool(own and usual) and GRAINS.index(own) < GRAINS.index(usual)

    def summaries(self) -> list[int]:
        """Rows for whole years, quarters or months that also have finer rows."""
        if not self.keys or self.table.kind(self.keys[0]) != "date":
            return []
        dates, found = self.table.dates(self.keys[0]), []
        counts = np.bincount(dates.grains + 1, minlength=len(GRAINS) + 1)[1:]
        for grain, days in enumerate(_DAYS_IN.values()):
            if 0 < counts[grain] < counts[grain + 1 :].sum():
                rows: Integers = np.flatnonzero(dates.grains == grain)
                finer, starts = np.sort(dates.local[dates.grains > grain]), dates.local[rows]
                first, stop = np.searchsorted(finer, [starts, starts + days * DAY])
                if (stop - first > 1).mean() >= 0.5:
                    found += rows.tolist()
        return found

    def is_data(self, row: int) -> bool:
        """Whether each cell that should hold a figure does, or is missing."""
        given = [(j, cell) for j in self.typed if bare(cell := self.table.cell(row, j))]
        return bool(given) and all(self.holds_its_kind(j, cell) for j, cell in given)

    def is_text(self, row: int, first: bool) -> bool:
        """Whether a row has words but no figure."""
        cells = _cells(self.table, row)
        if any(self.holds_its_kind(j, cells[j]) for j in self.typed):
            return False
        if self.keys or _RULE.fullmatch("".join(cells)):
            return True
        if words := [cells[j] for j in self.typed if bare(cells[j])]:
            return first or not any(re.fullmatch(r"\W?\d\S*", word) for word in words)  # A slip.
        return any(bare(cell) and _PROSE.search(cell) for cell in cells)

    def margin(self, inward: Iterable[int]) -> list[int]:
        """From one edge, the rows up to the last line of text that comes before any data."""
        outer: list[int] = []
        count = 0
        for row in inward:
            if self.is_data(row) or self.is_timed(row):
                return outer[:count]
            outer.append(row)
            if self.is_text(row, first=outer[0] < len(self.table) / 2):
                count = len(outer)
        return []

    def is_timed(self, row: int) -> bool:
        dated = [j for j in self.keys if self.table.kind(j) == "date"]
        return any(self.holds_its_kind(j, self.table.cell(row, j)) for j in dated)

    def is_sum(self, outer: int, aside: dict[int, str]) -> bool:
        """Whether a first or last row with no time or label holds the sum of a column."""
        if not self.keys or any(self.table.cell(outer, j) for j in self.keys):
            return False
        return self.has_a_sum(outer, np.delete(self.table.rows, [outer, *aside]))

    def has_a_sum(self, row: int, others: Integers, tolerance: float = 1e-4) -> bool:
        """Whether some figure of a row is the sum of the other rows'."""
        if len(others) < 2:
            return False
        if any(cell.startswith("=SUM(") for cell in _cells(self.table, row)):
            return True
        return any(
            np.count_nonzero(rest) > 1 and np.isclose(rest.sum(), figure, rtol=tolerance)
            for j in self.numeric
            for figure, rest in self.readings(j, row, others)
        )

    def readings(self, j: int, row: int, others: Integers) -> Iterator[tuple[float, Vector]]:
        """A row's figure and the others', under each decimal mark that the column allows."""
        column = self.table.columns[j]
        for mark in self.table.dialect.decimal or proven_mark(column.sample) or ".,":
            values = column.numbers(mark)
            yield values[row], values[others][np.isfinite(values[others])]


def _is_statistic(figure: float, rest: Vector) -> bool:
    """Whether a figure could summarise the rest. A blank could."""
    if not (np.isfinite(figure) and len(rest)) or figure >= rest.max():
        return True
    return bool(
        np.isclose([rest.mean(), np.median(rest), rest.min()], figure, rtol=_ROUNDING).any()
    )
