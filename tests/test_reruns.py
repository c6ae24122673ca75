"""Every chapter runs, with its own assertions, on seeded draws of small parameters."""

import ast
import re

import joblib
import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

from gmpp.experiments.chapters import FIGURES
from gmpp.experiments.figures.results import Results
from gmpp.experiments.runner import reproduce

SEEDS = [1, 2, 3]
# Sensible values, edges among them, that are valid in any combination. The draws use them all.
CHOICES = {
    "01_aggregating_algorithm": {
        "weight": [0.0, 0.3, 1.0],
        "experts": [1, 2, 20],
        "steps": [1, 30, 200],
        "eta": [0.1, 2.0, 8.0],
        "margin": [0.0, 0.1, 0.5],
        "seed": SEEDS,
    },
    "02_fixed_share_and_mpp": {
        "experts": [3, 20, 200],
        "segments": [1, 4, 8],
        "length": [1, 10, 40],
        "alpha": [0.0, 0.1, 0.9],
        "seed": SEEDS,
    },
    "03_gmpp": {
        "steps": [10, 60, 200],
        "window": [1, 8, 30],
        "mixing": ["uniform", "increasing", "decaying"],
        "caps": [[2], [4, 64]],
        "noise": [0.0, 0.5, 5.0],
        "seed": SEEDS,
    },
    "04_experiment": {
        "steps": [40, 300, 900],
        "features": [1, 3],
        "generators": [2, 7, 30],
        "segments": [1, 5, 40],
        "norm": [0.1, 5.0, 100.0],
        "noise": [0.0, 1.0, 10.0],
        "window": [4, 20, 100],
        "ridge": [0.0, 10.0],
        "mixing": ["start", "uniform", "increasing"],
        "eta": [None, 0.001, 0.5],
        "alpha": [None, 0.0, 0.5],
        "prior": [None, 1.1, 3.0],
        "loss": ["square", "log"],
        "expert": ["ridge"],  # Learning experts need log loss, and have a test of their own.
        "max_experts": [None, None, 8],
        "seeds": [[5], [1, 2]],
        "short_steps": [40, 200],
    },
    "05_bounds": {"count": [1, 2, 4], "length": [40, 55, 80], "seed": SEEDS},
    "06_study": {
        "decaying": [False],  # A cell of that column takes many seconds.
        "priors": [["paper"], ["i^-0.5"]],
        "windows": [[1], [12]],
        "alphas": [[0.0, 1e-6], [0.9]],
        "speedups": [[0.5], [1000.0]],
        "cache": [""],
    },
    "07_tuning_free": {
        "seeds": [[5], [1, 2]],
        "count": [1, 2],
        "steps": [60, 90],
        "size": [0.0, 1000.0],
        "longest": [60, 90],
    },
    "08_other_losses": {
        "steps": [60, 200],
        "segments": [1, 5],
        "window": [6, 30],
        "noise": [0.1, 3.0],
        "classes": [2, 5],
        "seed": [1, 2],
    },
    "09_series": {
        "horizon": [1, 7, 100],
        "level": [0.01, 0.5, 0.999],
        "experts": [2, 7, 500],
        "every": [40, 100, 10_000],
    },
    "10_learning_experts": {
        "noise": [0.0, 20.0],
        "features": [1, 8],
        "short": [100, 150],
        "long": [100, 300],
        "no_returns": [100, 200],
        "window": [11, 50],
        "max_experts": [2, 500],
        "seeds": [[5], [1, 2]],
    },
    "11_real_data": {  # tests/paper/test_real.py runs it on a table.
        **{name: [""] for name in ("data", "target", "time", "date_order", "decimal")},
        **{name: [""] for name in ("delimiter", "encoding", "sheet")},
        "missing": [[""]],
        "allow_gaps": [False],
        "features": [["all"], ["sin 1"]],
        "lags": [None, 2],
        "calendar": [""],
        "season": [None, 48],
        "window": [None, 14],
        "alpha": [0, 0.5],
        "max_experts": [2, 500],
        "rows": [100, 250],
    },
    "12_regimes": {  # tests/paper/test_regimes_chapter.py runs it on a table.
        **{name: [""] for name in ("data", "target", "time", "date_order", "decimal")},
        **{name: [""] for name in ("delimiter", "encoding", "sheet")},
        "features": [["all"]],
        "lags": [0],
        "missing": [[""]],
        "allow_gaps": [False],
        "rows": [5000],
        "carry": [-0.5, 0.99],
        "seed": [1, 2],
    },
}


def draw(chapter, number):
    """Each parameter goes through its values in an order of its own."""
    rng = np.random.default_rng(int(chapter[:2]))
    return {
        name: values[rng.permutation(len(values))[number % len(values)]]
        for name, values in CHOICES[chapter].items()
    }


def run_here(notebook, values):
    """Run the code cells in this process, which spares each draw the start of a kernel."""
    scope = {"__name__": "chapter"}
    for cell in nbformat.read(notebook, 4).cells:
        if cell.cell_type == "code":
            exec(
                compile(cell.source, f"{notebook.stem}, cell {cell.execution_count}", "exec"), scope
            )
            plt.close("all")
            if "parameters" in cell.metadata.get("tags", []):
                scope |= values


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chapter", "number"),
    [(name, n) for name, own in CHOICES.items() for n in range(max(map(len, own.values())))],
)
def test_a_chapter_runs_on_other_parameters(chapter, number, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [notebook], values = reproduce.find([chapter]), draw(chapter, number)
    out = "" if number else "results"  # Saving the figures is slow, so only one draw does it.
    tables, write = {}, Results.table

    def keep(results, name, frame):
        assert not results.at_defaults
        tables[name] = frame
        write(results, name, frame)

    monkeypatch.setattr(Results, "table", keep)
    with joblib.parallel_config(backend="sequential"):
        run_here(notebook, values | {"out": out})
    assert not out or list(tmp_path.glob("results/*.png"))

    noted = tables.pop(f"{chapter[:2]}_parameters")["value"]
    assert noted.map(ast.literal_eval).to_dict() == values
    found = {name: frame.select_dtypes("number").to_numpy(float) for name, frame in tables.items()}
    assert all(np.isfinite(numbers).any() for numbers in found.values() if numbers.size)
    assert any(differs_from_the_committed(name, numbers) for name, numbers in found.items())


def differs_from_the_committed(name, numbers):
    """Whether a table of results is other than at the defaults."""
    if name.endswith("_settings"):
        return False
    committed = pd.read_csv(FIGURES / f"{name}.csv").select_dtypes("number").to_numpy(float)
    committed = committed[:, -numbers.shape[1] :]  # Without the index.
    return committed.shape != numbers.shape or not np.allclose(committed, numbers, equal_nan=True)


@pytest.mark.slow
def test_the_experiment_recalls_old_experts_that_learn(tmp_path):
    [notebook] = reproduce.find(["4"])
    values = {"steps": 600, "short_steps": 100, "seeds": [1], "segments": 6, "generators": 2}
    values |= {"loss": "log", "expert": "learning", "mixing": "uniform", "max_experts": 32}
    run_here(notebook, values | {"window": 10, "out": str(tmp_path)})
    assert pd.read_csv(tmp_path / "recall.csv")["earlier visits"].mean() > 0.7
    longest = pd.read_csv(tmp_path / "experiment.csv").iloc[-1]
    assert longest["GMPP"] < longest["newest expert"]


@pytest.mark.parametrize("notebook", reproduce.find([]), ids=lambda path: path.stem)
def test_every_parameter_is_drawn(notebook):
    assert CHOICES[notebook.stem].keys() == reproduce.parameters(notebook).keys()


@pytest.mark.parametrize("notebook", reproduce.find([]), ids=lambda path: path.stem)
def test_a_chapter_checks_its_parameters_first(notebook):
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    assert [cell.metadata.get("tags") for cell in cells[:2]] == [["parameters"], ["checks"]]
    for name, (default, _) in reproduce.parameters(notebook).items():
        item = default[0] if isinstance(default, list) else default
        if not isinstance(item, bool | str):
            with pytest.raises(ValueError, match=name):
                reproduce.check(notebook, {name: [-1] if isinstance(default, list) else -1})


@pytest.mark.parametrize(
    ("chapter", "values", "words"),
    [
        ("1", {"experts": 1}, "no regret to bound"),
        ("2", {"alpha": 0.0}, "nothing is shared"),
        ("2", {"segments": 3}, "no expert returns"),
        ("4", {"steps": 600}, "`steps` is too few.* 15 rows.* 2,400 or more"),
        ("4", {"window": 3}, "3 rows cannot find a law of 5 features"),
        ("4", {"noise": 20.0}, "noise is larger"),
        ("4", {"alpha": 0.0}, "nothing is shared"),
        ("6", {"windows": [5, 11]}, "11 coefficients"),
        ("7", {"longest": 60}, "under 100 rows"),
        ("8", {"steps": 200}, "20 rows and the window 30"),
    ],
)
def test_a_chapter_warns_at_its_top_of_a_run_that_makes_no_sense(chapter, values, words, said):
    [notebook] = reproduce.find([chapter])
    cells = [cell.source for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    for changes in {}, values:
        assert said == []
        exec("\n".join([cells[0], "globals().update(changes)", *cells[1:3]]), {"changes": changes})
    banner, warning = said
    assert "speaks of the defaults" in banner and re.search(words, warning)


@pytest.mark.parametrize("given", ["1,2", "[1,2]", 1])
def test_a_list_that_plain_papermill_misread_gets_a_hint(given):
    [notebook] = reproduce.find(["4"])
    with pytest.raises(ValueError, match=r"-y 'seeds: \[1(,2)?\]'"):
        reproduce.check(notebook, {"seeds": given})
