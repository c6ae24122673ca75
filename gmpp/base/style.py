"""The look that all figures share."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# The colours and the look are seaborn's "colorblind" and "ticks". Importing it takes seconds.
COLOURS = ["#0173b2", "#d55e00", "#029e73", "#cc78bc", "#de8f05", "#949494", "#56b4e9"]
_INKED = "text.color", "xtick.color", "ytick.color", "axes.labelcolor", "axes.edgecolor"
_LOOK: dict[Any, object] = {"axes.spines.top": False, "axes.spines.right": False}
_LOOK |= {"axes.axisbelow": True} | dict.fromkeys(_INKED, "0.15")


def _figure(height: float, dpi: float | None = None) -> Figure:
    """Call it outside `rc_context`, which would undo the set-up of a notebook's first figure."""
    return plt.figure(figsize=(8, height), dpi=dpi, layout="constrained")


def canvas(panels: int = 1, height: float = 3.6, **options: Any) -> tuple[Figure, Any]:
    figure = _figure(height, options.pop("dpi", None))
    with plt.rc_context(_LOOK):
        return figure, figure.subplots(1, panels, **options)


def mosaic(layout: str, height: float, **options: Any) -> tuple[Figure, dict[str, Axes]]:
    """Panels named by letters. In the layout "AB;CC", A and B stand side by side above C."""
    figure = _figure(height)
    with plt.rc_context(_LOOK):
        return figure, figure.subplot_mosaic(layout, **options)


def legend(figure: Figure, columns: int = 4, **options: Any) -> None:
    """One legend above the figure, clear of the data."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    options |= {"ncols": columns, "frameon": False}
    figure.legend(handles, labels, loc="outside upper center", **options)


def fallback_fonts(text: str) -> tuple[list[str], set[str]]:
    """Installed fonts for the letters that the usual font lacks, and the letters that none has."""

    def letters_in(file: str) -> set[str]:
        return set(map(chr, font_manager.get_font(file).get_charmap()))

    usual = font_manager.findfont(font_manager.FontProperties())
    families, lacking = [], set(filter(str.isprintable, text)) - letters_in(usual)
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        if not lacking or font.name.startswith("Last Resort"):  # That one draws only boxes.
            continue
        if found := lacking & letters_in(font.fname):
            families.append(font.name)
            lacking -= found
    return families, lacking
