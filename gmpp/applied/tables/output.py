"""Writing a table of forecasts."""

from typing import BinaryIO

import pandas as pd

from .numbers import bare, is_number


def inert(cell: str) -> str:
    """A cell that stays in its row, and that no spreadsheet takes for a formula."""
    cell = cell.strip().replace("\r\n", "\n").replace("\r", "\n")  # csv may leave a \r unquoted.
    is_formula = cell.startswith(tuple("=+-@＝＋－＠")) and not is_number(bare(cell))
    return f"'{cell}" if is_formula else cell


def write_csv(frame: pd.DataFrame, file: BinaryIO) -> None:
    """UTF-8, with commas and decimal points. What is unknown is blank."""
    safe = frame.copy(deep=False)
    for j, kind in enumerate(frame.dtypes):
        if kind.kind in "OT":
            cells = frame.iloc[:, j].tolist()
            safe.isetitem(j, [inert(cell) if isinstance(cell, str) else cell for cell in cells])
    header = [inert(name) for name in frame.columns]
    safe.to_csv(file, header=header, index=False, lineterminator="\n", encoding="utf-8")
    file.flush()
