"""Showing names from a reader's table as they are, in Markdown, in figures and in CSV files."""

import re
import warnings
from collections.abc import Iterable

import pandas as pd
from matplotlib import rcParams

from gmpp.base.style import fallback_fonts

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")


def in_markdown(text: object) -> str:
    """Text on one line, with no character that Markdown, HTML or MathJax would act on.

    >>> print(in_markdown("a` <b>_x_ $1"))
    a&#96; &#60;b&#62;&#95;x&#95; <span>&#36;</span>1
    """
    line = " ".join(str(text).split())
    escaped = re.sub(r"[\\`*_\[\]<>&|~#$]", lambda found: f"&#{ord(found[0])};", line)
    return escaped.replace("&#36;", "<span>&#36;</span>")  # MathJax looks for no pair across tags.


def in_figure(text: object) -> str:
    r"""A label that matplotlib neither takes for a formula nor leaves out of a legend.

    >>> print(in_figure("$10_$20"), repr(in_figure("_low")))
    \$10_\$20 ' _low'
    """
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def in_csv(frame: pd.DataFrame) -> pd.DataFrame:
    """A table in which no spreadsheet takes a label or a cell for a formula.

    >>> in_csv(pd.DataFrame({"=2+3": ["@a", "-1.5"]})).to_dict("list")
    {"'=2+3": ["'@a", '-1.5']}
    """
    safe = frame.rename(index=_inert, columns=_inert)
    safe.index.names = list(map(_inert, safe.index.names))
    safe.columns.names = list(map(_inert, safe.columns.names))
    for j, kind in enumerate(frame.dtypes):
        if kind.kind in "OT":
            safe.isetitem(j, pd.Series(map(_inert, frame.iloc[:, j]), dtype=object).to_numpy())
    return safe


def _inert(cell: object) -> object:
    is_formula = isinstance(cell, str) and _FORMULA.match(cell)
    return f"'{cell}" if is_formula and pd.isna(pd.to_numeric(cell, errors="coerce")) else cell


def find_fonts(names: Iterable[object]) -> list[str]:
    """Let figures fall back on installed fonts for the letters of these names.

    If some letter is in no font, it returns one note, which replaces matplotlib's many warnings.
    """
    families, lacking = fallback_fonts("".join(map(str, names)))
    rcParams["font.family"] = [*rcParams["font.family"], *families]
    if not lacking:
        return []
    warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
    return [f"No installed font has the letter {min(lacking)}, so figures show boxes for it."]
