"""Chapter 12 on a reader's own table, and the peers that it compares with."""

import os
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import gmpp
from gmpp.experiments import locally_stationary, regime_peers
from gmpp.experiments.runner import reproduce

TARGET = "a` <b>売上</b> $_$"


def table():
    """Newest first. The slope turns in 1950 and turns back in 1990, and one price is missing."""
    price, noise = np.random.default_rng(0).normal(size=(2, 120))
    sales = np.repeat([3, -3, 3], [50, 40, 30]) * price + noise / 10
    price[7] = -99
    return pd.DataFrame({"year": range(1900, 2020), "=price": price, TARGET: sales})[::-1]


@pytest.mark.slow
def test_the_chapter_runs_on_an_awkward_table_without_the_optional_packages(cli, monkeypatch):
    Path("absent").mkdir()
    for name in "ruptures", "statsmodels", "sklearn":
        Path("absent", f"{name}.py").write_text("raise ImportError")
    paths = Path("absent").resolve(), Path(gmpp.__file__).parents[1]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, paths)))
    command = "reproduce 12 -p data in.csv -p missing -99 --out r -p target"
    outcome = cli(table(), [*command.split(), TARGET])
    assert outcome.status == 0, outcome.err

    assert list(pd.read_csv("r/own_regimes_segments.csv")["start"]) == [1900, 1950, 1990]
    assert list(pd.read_csv("r/own_regimes_laws.csv")["'=price"].round()) == [3, -3]
    assert list(pd.read_csv("r/own_regimes.csv")["year"]) == list(range(1900, 2020))
    cells = nbformat.read("r/12_regimes.ipynb", 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    said = " ".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    assert "newest first" in said and "pip install ruptures" in said and "<b>" not in said
    assert "Warning" not in " ".join(output.get("text", "") for output in outputs)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-p data in.csv", "-p target"),
        ("-p target sales", "together with data"),
        ("-p data in.csv -p target sales -p rows 9", "10 complete rows, where it has 9"),
    ],
)
def test_what_cannot_be_read_is_refused_before_anything_runs(cli, arguments, words):
    assert cli(table().rename(columns={TARGET: "sales"}), f"reproduce 12 {arguments}").refused(
        words
    )
    assert not Path("figures").exists()


def test_the_advice_on_a_fiscal_year_can_be_followed(cli):
    months = pd.date_range("2021-04", periods=36, freq="MS")
    data = pd.DataFrame({"Fiscal Year": 2022 + np.arange(36) // 12, "Month": months.strftime("%b")})
    refusal = cli(data.assign(y=np.sin(data.index)), "reproduce 12 -p data in.csv -p target y")
    assert refusal.refused("fiscal") and refusal.err.endswith("give -p time none\n")
    values = {"data": "in.csv", "target": "y", "time": "none"}
    reproduce.check(reproduce.find(["12"])[0], values)


def test_the_peers_are_set_well_enough_to_solve_an_easy_stream():
    s = locally_stationary(120, features=2, generators=2, segments=3, noise=0.3, seed=2)
    assert regime_peers.rand_index(np.repeat([0, 1, 2], 40), regime_peers.pelt(s.X, s.y)) > 0.9
    assert regime_peers.rand_index(np.repeat([0, 1, 0], 40), regime_peers.markov(s.X, s.y, 2)) > 0.9


@pytest.mark.parametrize("counts", [(1, 1), (1, 3), (4, 3)])
def test_the_rand_index_is_scikit_learns(counts):
    truth, labels = np.random.default_rng(0).integers(counts, size=(50, 2)).T
    assert regime_peers.rand_index(truth, labels) == pytest.approx(
        adjusted_rand_score(truth, labels)
    )
