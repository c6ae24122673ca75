"""A chapter knows when it is at its defaults, and there it checks its numbers against figures/."""

import shutil

import nbformat
import numpy as np
import pandas as pd
import pytest

from gmpp.experiments import chapters
from gmpp.experiments.figures import results
from gmpp.experiments.figures.results import Results
from gmpp.experiments.runner import reproduce

DEFAULTS = {"steps": 300, "seeds": [1, 2], "eta": None, "mixing": "start"}
TABLE = pd.DataFrame({"error": [773.81234, 0.0, np.nan, np.inf], "name": list("abcd")})


def save_chapter(**values):
    source = "".join(f"{name} = {value!r}  # a comment\n" for name, value in values.items())
    cell = nbformat.v4.new_code_cell(source + 'out = ""', metadata={"tags": ["parameters"]})
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), chapters.NOTEBOOKS / "07_toy.ipynb")


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A clone with one chapter, which has written one table to figures/."""
    monkeypatch.setattr(chapters, "NOTEBOOKS", tmp_path)
    monkeypatch.setattr(chapters, "FIGURES", tmp_path / "figures")
    save_chapter(**DEFAULTS)
    Results(str(chapters.FIGURES), 7, DEFAULTS).table("errors", TABLE)
    return tmp_path


def test_rounding_passes(clone):
    run = Results("", 7, DEFAULTS | {"steps": 300.0, "out": "anywhere"})
    assert run.at_defaults
    run.table("errors", TABLE.assign(error=TABLE.error * (1 + 1e-7) + 1e-12))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE.assign(error=TABLE.error * 1.0001), "line 2 has '773.81234' under 'error'"),
        (TABLE.replace(0.0, 1e-6), "line 3 has '0'"),
        (TABLE.fillna(0), "line 4 has ''"),
        (TABLE.replace(np.inf, 1e300), "line 5 has 'inf'"),
        (TABLE.replace("d", "e"), "the run gives 'e'"),
        (TABLE.assign(more=1), "the run gives 'more'"),
        (TABLE[:3], "it has 5 lines, and the run gives 4"),
    ],
)
@pytest.mark.parametrize("folder", ["", "results"])
def test_a_real_change_fails_and_says_how_to_refresh(clone, table, words, folder):
    run = Results(folder and str(clone / folder), 7, DEFAULTS)
    with pytest.raises(AssertionError, match=f"errors.csv.*{words}.*make chapter N=7 REFRESH=1"):
        run.table("errors", table)


def test_a_table_that_was_never_committed_fails(clone):
    with pytest.raises(AssertionError, match=r"figures/new\.csv.*missing"):
        Results("", 7, DEFAULTS).numbers("new", value=1)


def test_nothing_is_checked_at_other_values_or_without_figures(clone):
    other = Results("", 7, DEFAULTS | {"seeds": [1]})
    other.table("errors", TABLE[:1])
    shutil.rmtree(clone / "figures")
    in_a_wheel = Results("", 7, DEFAULTS)
    in_a_wheel.table("errors", TABLE[:1])
    assert in_a_wheel.at_defaults and not other.at_defaults


def test_away_from_its_defaults_a_chapter_says_so_once(clone, said):
    Results("", 7, DEFAULTS | {"steps": 300.0, "out": "anywhere"})
    assert said == []
    Results("", 7, DEFAULTS | {"seeds": [1], "eta": 0.5}).table("errors", TABLE)
    [banner] = said
    assert "changes `seeds`, `eta`." in banner and "speaks of the defaults" in banner


def test_a_new_default_keeps_the_checks_on(clone):
    changed = DEFAULTS | {"steps": 400}
    save_chapter(**changed)
    with pytest.raises(AssertionError, match="'300' under 'value', and the run gives '400'"):
        Results("", 7, changed)
    Results(str(clone / "figures"), 7, changed).table("errors", TABLE[:1])
    run = Results("", 7, changed)
    assert run.at_defaults and not Results("", 7, DEFAULTS).at_defaults
    with pytest.raises(AssertionError, match="it has 2 lines"):
        run.table("errors", TABLE)


def test_a_reader_may_edit_and_save_the_chapter(clone, monkeypatch):
    monkeypatch.setattr(results, "reader_is_present", lambda: True)
    edited = DEFAULTS | {"steps": 400}
    save_chapter(**edited)
    assert not Results("", 7, edited).at_defaults
    with pytest.warns(UserWarning, match="does not match"):
        Results("", 7, DEFAULTS).table("errors", TABLE[:1])


@pytest.mark.parametrize("notebook", reproduce.find([]), ids=lambda path: path.stem)
def test_a_chapter_as_committed_is_at_its_defaults(notebook):
    scope = {}
    for cell in nbformat.read(notebook, 4).cells:
        if cell.cell_type == "code" and "results" not in scope:
            exec(cell.source, scope)
    assert scope["results"].chapter == int(notebook.stem[:2])
    assert scope["results"].at_defaults and scope.get("at_defaults", True)
    text = notebook.read_text(encoding="utf-8")
    assert text.count("at_defaults = ") == text.count("at_defaults = results.at_defaults")
