"""A reader's names are shown as they are."""

import html
import io
import re

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from nbconvert.filters import markdown2html

from gmpp.experiments import names
from gmpp.experiments.figures.results import Results

ODD = ["a` <b>sales</b> `x", "$10_$20", "_low", "*a* [b](c) &amp; \\(d\\)"]


@pytest.mark.parametrize("name", ODD)
def test_markdown_shows_the_name_and_no_markup(name):
    page = markdown2html(names.in_markdown(name))
    assert html.unescape(re.sub("</?(p|span)>", "", page)).strip() == name and "<b>" not in page


def test_a_legend_draws_every_name():
    figure, axes = plt.subplots()
    for name in ODD:
        axes.plot([0, 1], label=names.in_figure(name))
    assert len(axes.legend().get_texts()) == len(ODD)
    figure.savefig(io.BytesIO())
    plt.close(figure)


def test_a_saved_table_holds_no_formula(tmp_path):
    table = pd.DataFrame({"=2+3": [-1.5], "kind": ["@a"]}, pd.Index(["+b"], name="-c"))
    Results(str(tmp_path)).table("t", names.in_csv(table))
    assert (tmp_path / "t.csv").read_text() == "'-c,'=2+3,kind\n'+b,-1.5,'@a\n"
    assert table.index.name == "-c"


@pytest.mark.parametrize(("name", "notes"), [("sales", [0]), ("\U0001d49c", [0]), ("売上", [0, 1])])
def test_a_letter_gets_a_font_or_one_note_and_no_warning(name, notes):
    """The second name is in a font that matplotlib ships, though not in its usual one."""
    with plt.rc_context():
        assert len(names.find_fonts([name])) in notes
        figure, axes = plt.subplots()
        axes.set_ylabel(name)
        figure.savefig(io.BytesIO())
    plt.close(figure)
