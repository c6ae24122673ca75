"""A Sphinx extension that lays out a chapter: folded set-up, and captioned figures.

It reads the conventions in README.md, beside this file, so the notebooks need no markup for it.
"""

import re
from itertools import takewhile

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger

log = getLogger(__name__)


def is_cell(node: nodes.Node) -> bool:
    return isinstance(node, nodes.container) and node.get("nb_element") == "cell_code"


def is_caption(node: nodes.Node | None) -> bool:
    bold = isinstance(node, nodes.paragraph) and node.next_node(nodes.strong)
    return bool(bold) and node.astext().startswith("Figure.")


def fold_set_up(chapter: nodes.section) -> None:
    """Put the first code cells in a box that opens on a click."""
    first = next(filter(is_cell, chapter.children), None)
    if first is None:
        return
    start = chapter.index(first)
    end = start + len(list(takewhile(is_cell, chapter[start:])))
    opening = '<details class="fold set-up"><summary>Set-up: parameters and imports</summary>'
    chapter.insert(end, nodes.raw("", "</details>", format="html"))
    chapter.insert(start, nodes.raw("", opening, format="html"))


def caption_figures(chapter: nodes.section, prefix: str) -> None:
    """Number the figures, and give each its caption and alternative text."""
    drawing = [cell for cell in chapter.findall(is_cell) if cell.next_node(nodes.image)]
    for number, cell in enumerate(drawing, start=1):
        caption = cell.next_node(descend=False, siblings=True)
        if is_cell(caption) and (printed := caption.next_node(is_caption)):
            printed.parent.remove(printed)
            cell.parent.insert(cell.parent.index(caption), printed)
            caption = printed
        if not is_caption(caption):
            log.warning(f"no caption, '**Figure.** ...', follows figure {number}", location=cell)
            continue
        words = caption.astext().removeprefix("Figure.").replace("\\", "")  # TeX's \eta is "eta".
        for image in cell.findall(nodes.image):
            image["alt"] = cell["cell_metadata"].get("alt", " ".join(words.split()))
        numbered = nodes.strong(text=f"Figure {prefix}.{number}.")
        caption.next_node(nodes.strong).replace_self(numbered)
        caption["classes"].append("figure-caption")


def lay_out(app: Sphinx, document: nodes.document) -> None:
    numbered = re.fullmatch(r"notebooks/0*(\d+)_\w+", app.env.docname)
    if numbered is None:
        return
    chapter = document.next_node(nodes.section)
    caption_figures(chapter, numbered[1])
    fold_set_up(chapter)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", lay_out, priority=100)  # Before the contents are collected.
    return {"parallel_read_safe": True}
