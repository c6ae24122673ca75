import re
import runpy
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from cases import sales

import gmpp
from gmpp.experiments import forgetting_regression, locally_stationary
from gmpp.experiments.runner import reproduce as notebooks
from gmpp.experiments.runner.record import record

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("path", sorted(notebooks.FOLDER.glob("*.ipynb")), ids=lambda p: p.stem)
def test_a_committed_notebook_gives_nbval_something_to_check(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    [tagged] = [cell for cell in code if cell.metadata.get("tags") == ["parameters"]]
    assigned = set(re.findall(r"^(\w+) =", tagged.source, re.MULTILINE))
    assert assigned - {"out"} == set(notebooks.parameters(path))
    assert notebook.metadata.kernelspec.name == "python3" and "papermill" not in notebook.metadata
    assert "NBVAL" not in path.read_text(encoding="utf-8") and path.stat().st_size < 2**20


@pytest.mark.parametrize(
    ("text", "default", "value"),
    [
        ("false", True, False),
        ("007", "", "007"),
        ("1e3", 1, 1000),
        ("[1,2]", [0], [1, 2]),
        ("2", 0.5, 2.0),
        ("0.5,1", [1.0], [0.5, 1.0]),
        ("0.01", None, 0.01),
        ("paper", None, None),
    ],
)
def test_values_take_the_defaults_type(text, default, value):
    converted = notebooks.convert("name", text, default)
    assert converted == value and type(converted) is type(value)


@pytest.mark.slow
def test_an_override_changes_the_result_and_is_recorded(cli):
    command = "reproduce experiment -p steps 600 -p seeds 7 -p short_steps 300 -p eta 0.01 --out r"
    assert cli(None, command).status == 0
    table = pd.read_csv("r/experiment.csv")
    assert set(table.seed) == {7} and table.step.max() == 600
    stream = locally_stationary(600, seed=7)
    run = gmpp.GMPP(stream.bounds, eta=0.01).run(stream.X, stream.y)
    assert table.GMPP.iloc[-1] == pytest.approx(run.losses.mean())
    assert Path("r/experiment.png").read_bytes()[1:4] == b"PNG"
    assert Path("r/weights.pdf").read_bytes()[:4] == b"%PDF"
    [row] = pd.read_csv("r/runs.csv").itertuples()
    assert row.notebook == "04_experiment" and "eta = 0.01" in row.settings
    assert row.seconds > 0 and row.numpy == np.__version__


def test_a_record_replaces_its_own_row_and_keeps_the_others(tmp_path):
    for name, seconds in [("b", 1), ("a", 2), ("b", 3)]:
        record(tmp_path, name, {}, seconds)
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert list(zip(runs.notebook, runs.seconds, strict=True)) == [("a", 2), ("b", 3)]


def test_listing_and_unknown_names(cli):
    assert "steps = 50000" in cli(None, "reproduce --list").out
    assert cli(None, "reproduce experiment -p step 10").refused("nearest is 'steps'")
    assert cli(None, "reproduce experimnt").refused("nearest is 'experiment'")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("4 -p window 2.5", "window must be a whole number"),
        ("4 -p window 0", "window must be at least 1"),
        ("4 -p mixing unifrom", "mixing must be one of start, uniform"),
        ("4 -p eta nan", "eta must be a finite number"),
        ("4 -p alpha 1", "alpha must be at least 0 and below 1"),
        ("4 -p prior 0.5", "prior must be above 1"),
        ("4 -p seeds 1,1", "seeds must be a list without repeats"),
        ("4 -p segments 3000", "short_steps must be at least 3000"),
        ("4 -p loss log -p window 5", "window must be above features"),
        ("4 -p mixing decaying", "steps must be from 2 to 5000"),
        ("4 -p expert learning", "loss must be log with learning experts"),
        ("4 -p max_experts 2.5", "max_experts must be a whole number"),
        ("2 -p experts 2", "experts must be at least 3"),
        ("5 -p count 0", "count must be at least 1"),
        ("6 -p speedups 1,0", "speedups must be above 0"),
        ("1 4 -p steps 5", "04_experiment: the parameter steps"),
    ],
)
def test_a_bad_value_is_refused_by_name_before_anything_runs(cli, arguments, words):
    assert cli(None, f"reproduce {arguments}").refused(words)
    assert not Path("figures").exists()


def test_a_setting_that_reaches_only_some_notebooks_is_reported(cli, monkeypatch):
    given = {}
    monkeypatch.setattr(notebooks, "execute", lambda n, _, v, __: given.update({n.stem[:2]: v}))
    notes = cli(None, "reproduce 1 5 -p eta 0.5 -p seed 1 --out r").err
    assert "eta reaches only 01_aggregating_algorithm; it is not in 05_bounds" in notes
    assert "seed reaches" not in notes
    assert given["01"]["eta"] == 0.5 and "eta" not in given["05"]


@pytest.mark.parametrize(
    ("in_a_clone", "options", "folder"),
    [
        (True, "-p seed 1", "results"),
        (True, "", "figures"),
        (True, "-p seed 1 --out figures", "figures"),
        (False, "-p seed 1", "figures"),
    ],
)
def test_a_setting_leaves_a_clones_figures_alone(cli, monkeypatch, in_a_clone, options, folder):
    for path in map(Path, ["paper/report.typ", "figures/runs.csv"] if in_a_clone else []):
        path.parent.mkdir()
        path.write_bytes((ROOT / path).read_bytes())
    given = {}
    monkeypatch.setattr(notebooks, "execute", lambda _, __, values, ___: given.update(values))
    notes = cli(None, f"reproduce 1 {options}").err
    assert Path(given["out"]) == Path(folder).resolve()
    assert ("writing to results/" in notes) == Path("results").exists() == (folder == "results")


def test_suggested_commands_are_valid_and_leave_the_figures_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    sales().to_csv("sales.csv", index=False)
    texts = [page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("[dn]*/*.md")]]
    texts += [cell.source for path in notebooks.find([]) for cell in nbformat.read(path, 4).cells]
    commands = re.findall(r"gmpp reproduce ([^`\n]*-p [^`\n]*)", "\n".join(texts))
    assert commands
    for command in commands:
        assert re.search(r"--out (?!figures)", command), command
        chosen = notebooks.find(command.split("-p ")[0].split())
        for notebook in chosen:
            defaults = notebooks.parameters(notebook)
            settings = re.findall(r"-p (\S+) (\S+)", command)
            values = {n: notebooks.convert(n, text, defaults[n][0]) for n, text in settings}
            notebooks.check(notebook, values)


def test_the_report_builds_from_the_committed_figures():
    """The build also fails if a number contradicts a sentence that is marked as a claim."""
    assert runpy.run_path(str(ROOT / "paper" / "build.py"))["build"]()[:4] == b"%PDF"


def saved(name):
    return pd.read_csv(ROOT / "figures" / f"{name}.csv", index_col=0)


# Each row of the README's table, with its names in chapter 10 and in chapter 11.
README_ROWS = {
    "Newest expert alone": ("newest expert", "newest expert"),
    "Regression that forgets": ("forgetting regression", "forgetting regression"),
    "BOCPD": ("BOCPD", "BOCPD"),
    "Last value + last week's change": (None, "last value + last cycle's change"),
    "GMPP as printed": ("GMPP as printed", "GMPP as printed"),
    "GMPP under log loss": ("+ log loss", "GMPP, frozen experts"),
    "GMPP with learning experts": ("+ uniform past", "GMPP, learning experts"),
    "`GMPP.recommended()`": ("GMPP.recommended()", "GMPP, standard rivals"),
}


def test_the_readmes_table_is_that_of_the_committed_figures():
    cells = saved("story").map("{:.2f}".format) + saved("story_margins").map("±{:.2f}".format)
    rmse = saved("taylor_errors")["RMSE"].map("{:,.0f}".format)
    table = ""
    for name, (made_up, real) in README_ROWS.items():
        row = [name, *(cells.loc[made_up] if made_up else "––––"), rmse[real]]
        table += f"| {' | '.join(row)} |\n"
    assert f"---|\n{table}\n" in (ROOT / "README.md").read_text("utf-8"), f"It should be:\n{table}"


def test_the_readme_quotes_the_committed_figures():
    text = " ".join((ROOT / "README.md").read_text("utf-8").split())
    paired, seeds = saved("story_paired"), int(saved("story_settings")["value"]["seeds"])
    [wins] = set(paired["wins"].drop("no_returns"))
    assert f"interval over {seeds} seeds" in text
    assert f"on {wins} of {seeds} in each column where laws return" in text
    assert f"on {paired['wins']['no_returns']} of {seeds} where none does" in text
    assert f"loses to it by {paired['ratio']['no_returns'] - 1:.0%} where none does" in text
    with_the_rule = saved("taylor_errors")["RMSE"]["GMPP, standard rivals and ours"]
    assert f"GMPP then has {with_the_rule:,.0f}." in text
    assert max(saved(name)["percent"].abs().max() for name in ("study", "study_decaying")) < 0.3


def test_a_regression_on_13_months_does_as_well_as_the_readmes_example():
    sea = pd.read_csv(ROOT / "examples/el_nino.csv")["temperature"]
    months = sea.shift(range(1, 14)).fillna(sea[0])
    plain = forgetting_regression(months, sea)
    ours = gmpp.GMPP.recommended().run(None, sea).predictions
    assert (plain - sea)[60:].abs().mean() == pytest.approx(
        (ours - sea)[60:].abs().mean(), rel=0.05
    )


@pytest.mark.slow
def test_the_readmes_commands_run_on_the_files_of_a_clone(cli):
    shutil.copytree(ROOT / "examples", "examples")
    text = (ROOT / "README.md").read_text("utf-8")
    for command in re.findall(r"^gmpp ((?:reproduce|forecast|combine) .*)", text, re.MULTILINE):
        outcome = cli(None, command)
        assert outcome.status == 0, outcome.err
    assert list(Path("results").glob("*.png"))
    next_year = pd.read_csv("next.csv").tail(12)
    assert next_year["month"].str.startswith("2011").all()
    assert next_year["forecast"].between(18, 29).all()  # In °C, as every month so far was.
