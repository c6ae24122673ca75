"""What the site does to a chapter's cells: it hides code, adds sliders and folds the answers."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from html import escape

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

LABEL = r"\*\*(?:Exercise|Answer) (\d+)\b"


def hide_code(cell: NotebookNode) -> None:
    """Drop the call that prints a listing, and fold a cell that only writes prose."""
    shown = [output.get("data", {}) for output in cell.get("outputs", [])]
    if re.fullmatch(r"show_source\([^()]*\)", cell.source):
        cell.metadata.setdefault("tags", []).append("remove-input")
    elif shown and all("text/markdown" in data for data in shown):
        cell.metadata["tags"] = sorted({*cell.metadata.get("tags", []), "hide-input"})


def add_slider(cell: NotebookNode) -> None:
    """Put a control in place of the line that `page.slider` prints. book.js makes it work."""
    for output in cell.get("outputs", []):
        if slider := output.get("metadata", {}).pop("slider", None):
            values = [value for value, _ in slider["frames"]]
            label, start = escape(slider["label"]), slider["start"]
            control = (
                f'<div class="slider" data-frames="{escape(json.dumps(slider["frames"]))}">'
                f"<output>{label} = {start}</output>"
                f'<input type="range" aria-label="{label}" autocomplete="off"'
                f' max="{len(values) - 1}" value="{values.index(start)}"></div>'
            )
            output["data"] = {"text/html": control}


def with_answers_folded(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Move the cells tagged `answer` to boxes, each under its exercise.

    An exercise ends where the next one starts, or at an answer.
    """
    pieces = [piece for cell in cells for piece in _split(cell)]
    answers: dict[str | None, list[NotebookNode]] = defaultdict(list)
    number = None
    for piece in filter(_is_answer, pieces):
        number = _number(piece) or number
        answers[number].append(piece)

    page, exercise = [], None
    for piece in pieces:
        if _is_answer(piece) or _number(piece):
            if exercise and exercise in answers:
                page += _box(f"Answer to exercise {exercise}", answers.pop(exercise))
            exercise = None if _is_answer(piece) else _number(piece)
        if not _is_answer(piece):
            page.append(piece)
    if answers:
        source = next(iter(answers.values()))[0].source
        raise ValueError(f"this cell is tagged `answer`, but answers no exercise: {source[:80]}")
    return page


def _split(cell: NotebookNode) -> Iterator[NotebookNode]:
    """The cell, cut before each exercise and each answer. The heading "Answers" is dropped."""
    if cell.cell_type != "markdown":
        yield cell
        return
    text = re.sub(r"^#+ Answers$", "", cell.source, flags=re.MULTILINE)
    for part in re.split(r"^(?=\*\*(?:Exercise|Answer) \d)", text, flags=re.MULTILINE):
        if part.strip():
            yield new_markdown_cell(part, metadata=cell.metadata)


def _is_answer(cell: NotebookNode) -> bool:
    return "answer" in cell.metadata.get("tags", [])


def _number(cell: NotebookNode) -> str | None:
    """The number of the exercise or answer with which the cell opens, if it opens with one."""
    label = re.match(LABEL, cell.source)
    return label[1] if label else None


def _box(summary: str, content: list[NotebookNode]) -> list[NotebookNode]:
    opening = f'<details class="fold answer"><summary>{summary}</summary>'
    return [new_markdown_cell(opening), *content, new_markdown_cell("</details>")]
