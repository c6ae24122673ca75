"""Writing a table of forecasts."""

from typing import BinaryIO

import numpy as np
import pandas as pd

from gmpp.io.numbers import bare, is_number


def as_text(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula."""
    return (
        f"'{cell}" if cell.startswith(("=", "+", "-", "@")) and not is_number(bare(cell)) else cell
    )


def write_csv(frame: pd.DataFrame, file: BinaryIO) -> None:
    """UTF-8, with commas and decimal points. The first column is text; what is unknown is blank."""
    safe = frame.replace([np.inf, -np.inf], np.nan)
    safe.isetitem(0, [as_text(cell) for cell in frame.iloc[:, 0]])
    header = [as_text(name) for name in frame.columns]
    safe.to_csv(file, header=header, index=False, lineterminator="\n", encoding="utf-8")
    file.flush()
