"""The answers and the sliders of the chapters, as the site and `make homework` need them."""

import re
import runpy
import shlex
from pathlib import Path

import nbformat
import pytest
from nbconvert.nbconvertapp import NbConvertApp
from nbformat.v4 import new_code_cell, new_markdown_cell

from gmpp.experiments.runner import reproduce

ROOT = Path(__file__).parents[1]
CHAPTERS = pytest.mark.parametrize("path", reproduce.find([]), ids=lambda path: path.stem)
ANSWER = {"metadata": {"tags": ["answer"]}}
with_answers_folded = runpy.run_path(str(ROOT / "docs/book/cells.py"))["with_answers_folded"]


def numbered(word, cells):
    return re.findall(rf"\*\*{word} (\d+)", "\n".join(cell.source for cell in cells))


def homework_copy(path, folder):
    """Run the Makefile's own command on one chapter."""
    makefile = (ROOT / "Makefile").read_text(encoding="utf-8").replace("\\\n", "")
    command = re.search(r"^homework:.*\n.* nbconvert (.*) notebooks/", makefile, re.MULTILINE)[1]
    options = [str(folder) if word == "build/homework" else word for word in shlex.split(command)]
    converter = NbConvertApp()
    converter.initialize([*options, str(path)])
    converter.start()
    return nbformat.read(folder / path.name, 4).cells


@CHAPTERS
def test_the_homework_has_every_exercise_and_no_answer(path, tmp_path):
    cells, copy = nbformat.read(path, 4).cells, homework_copy(path, tmp_path)
    assert numbered("Exercise", copy) == numbered("Answer", cells) != []
    assert not any(re.search(r"\*\*Answer|# Answers", cell.source) for cell in copy)

    answers = [cell for cell in cells if cell not in copy]
    headings = [re.findall(r"^#+ (.*)", c.source, re.M) for c in answers if c.cell_type != "code"]
    assert all(found in ([], ["Answers"]) for found in headings), "the closing text was cut"
    after_answers = [cells[cells.index(cell) + 1] for cell in answers]
    assert all(cell.cell_type != "code" for cell in after_answers if cell in copy)


@CHAPTERS
def test_a_committed_slider_has_its_frames(path):
    """A notebook that was run in JupyterLab would hold a widget, and the site no slider."""
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code":
            kept = [output for output in cell.outputs if "slider" in output.get("metadata", {})]
            assert len(kept) == cell.source.count("slider(")


def test_the_site_folds_each_answer_under_its_exercise():
    cells = [
        new_markdown_cell("## Exercises\n\n**Exercise 1.** One?\n\n**Exercise 2.** Two?"),
        new_code_cell("given = 2"),
        new_markdown_cell("### Answers\n\n**Answer 1.** Yes.", **ANSWER),
        new_code_cell("check(1)", **ANSWER),
        new_markdown_cell("**Answer 2.** No.", **ANSWER),
        new_markdown_cell("The end."),
    ]
    page = with_answers_folded(cells)
    assert [re.sub("<details.*<summary>", "", cell.source.strip()) for cell in page] == [
        "## Exercises",
        "**Exercise 1.** One?",
        "Answer to exercise 1</summary>",
        "**Answer 1.** Yes.",
        "check(1)",
        "</details>",
        "**Exercise 2.** Two?",
        "given = 2",
        "Answer to exercise 2</summary>",
        "**Answer 2.** No.",
        "</details>",
        "The end.",
    ]


def test_the_site_refuses_an_answer_to_no_exercise():
    with pytest.raises(ValueError, match="answers no exercise"):
        with_answers_folded([new_markdown_cell("**Answer 1.** Yes.", **ANSWER)])


def test_the_manual_lists_every_page():
    listed = (ROOT / "docs/README.md").read_text(encoding="utf-8")
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert [page for page in pages if f"]({page})" not in listed] == ["README.md"]


def test_the_glossary_is_in_alphabetical_order():
    words, _, applied = (ROOT / "docs/glossary.md").read_text(encoding="utf-8").split("\n## ")[1:]
    for table in words, applied:
        terms = [
            term.lower().strip() for term in re.findall(r"^\| ([^,(|]+)", table, re.MULTILINE)[1:]
        ]
        assert terms == sorted(terms)
