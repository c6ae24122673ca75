"""Many series in one long table."""

from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from cases import sales

import gmpp
from gmpp.applied.pipeline import batch

GO = "forecast in.csv --target sales --id store"
ONE = sales(60)
STORES = {"A": ONE, "B": ONE[10:].assign(sales=ONE.sales * 8), "C": ONE[:45].assign(sales=7.0)}
DATA = pd.concat(STORES, names=["store", None]).reset_index(0).sort_values("date", kind="stable")
PLAIN = DATA.drop(columns="price")


def same(a, b):
    pd.testing.assert_frame_equal(
        a.reset_index(drop=True), b.reset_index(drop=True), check_exact=True
    )


def test_without_the_option_the_column_is_named(cli):
    assert cli(PLAIN, "forecast in.csv --target sales").refused("store", "--id")


@pytest.mark.parametrize("command", ["forecast", "forecast --features none --horizon 3", "combine"])
def test_each_series_is_as_if_alone(cli, command):
    command += " in.csv --target sales"
    outcome = cli(DATA, f"{command} --id store")
    assert list(outcome.table)[:3] == ["store", "date", "sales"] and "in 3 series" in outcome.err
    assert outcome.table.store.unique().tolist() == ["A", "C", "B"]
    for name, own in outcome.table.groupby("store"):
        same(own.drop(columns="store"), cli(STORES[name], command).table)


def test_an_id_of_two_columns_keeps_its_types():
    data = pd.concat([PLAIN.assign(item=item, size=item * 2.5) for item in (7, 3)])
    table = gmpp.forecast(data, "sales", id=["store", "item"], horizon=2).table
    assert list(table)[:3] == ["store", "item", "date"] and table.item.dtype == np.int64
    assert (table.sales.isna().groupby([table.store, table.item]).sum() == [2] * 6).all()


def test_ids_stay_text_in_the_output(cli):
    data = PLAIN.replace({"A": "007", "B": "=1+1", "C": "NA"})
    assert {line.split(",")[0] for line in cli(data, GO).out.split()[1:]} == {"007", "'=1+1", "NA"}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("X,2024-01-01,5\nX,2024-01-02,five\n", "line 158, column 'sales': 'five'"),
        ("X,2024-01-01,5\nX,2024-01-01,6\n", "repeats"),
        ("X,2024-01-01,5\nX,2024-13-45,6\n", "line 158"),
        ("X,2024-01-01,\n", "blank throughout"),
        (",2024-01-01,5\n", "names no series"),
    ],
)
def test_a_bad_series_is_named_and_the_rest_go_on(cli, rows, words):
    expected, outcome = cli(PLAIN, GO), cli(PLAIN.to_csv(index=False) + rows, GO)
    assert outcome.status == 3 and outcome.out == expected.out
    last = outcome.err.splitlines()[-1]
    assert last.startswith(f"The series {rows.split(',')[0]!r} failed") and words in last


def test_in_python_a_bad_series_warns():
    with pytest.warns(RuntimeWarning, match="1 series failed.*'B'"):
        result = gmpp.forecast(pd.concat([PLAIN, PLAIN[-1:]]), "sales", id="store")
    assert list(result.failed) == ["B"] and set(result.table.store) == {"A", "C"}


def test_if_every_series_fails_so_does_the_job(cli):
    assert cli(pd.concat([PLAIN, PLAIN]), GO).refused("no series", "'A'", "repeats")


def test_a_state_keeps_series_that_are_absent_or_fail(cli):
    command, whole = f"{GO} --state s.gmpp", cli(DATA, GO).table
    early = DATA.date < "2024-02-01"
    cli(DATA[early & (DATA.store != "C")], command)
    assert cli(DATA[~early & (DATA.store == "A")], command).status == 0
    late = DATA[(DATA.store == "C") | ((DATA.store == "B") & (DATA.date > "2024-02-10"))]
    outcome = cli(late, command)
    assert outcome.status == 3 and "'B' failed: there is a gap" in outcome.err
    outcome = cli(DATA, "forecast in.csv --target sales --state s.gmpp")
    same(outcome.table, whole)
    assert f"{(~early & (DATA.store == 'B')).sum()} used for learning" in outcome.err
    with pytest.raises(ValueError, match="many series"):
        gmpp.load("s.gmpp")


@pytest.mark.slow
def test_other_processes_give_the_same_table_and_state(cli):
    alone = cli(PLAIN, f"{GO} --jobs 1 --state 1.gmpp")
    shared = cli(PLAIN, f"{GO} --jobs 2 --state 2.gmpp")
    assert (shared.out, shared.err) == (alone.out, alone.err)
    assert Path("1.gmpp").read_bytes() == Path("2.gmpp").read_bytes()


def test_much_work_is_shared_and_little_is_not(monkeypatch):
    asked, real = [], joblib.Parallel
    monkeypatch.setattr(joblib, "Parallel", lambda n, **k: asked.append(n) or real(1, **k))
    gmpp.forecast(PLAIN, "sales", id="store")
    monkeypatch.setattr(batch, "_WORTH_PROCESSES", 100)
    gmpp.forecast(PLAIN, "sales", id="store")
    with joblib.parallel_config(n_jobs=3):
        gmpp.forecast(PLAIN, "sales", id="store")
    assert asked == [1, -1, None]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same(cli):
    distributed = pytest.importorskip("distributed")
    expected = cli(PLAIN, GO)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        tasks = cluster.scheduler.transition_counter
        assert cli(PLAIN, f"{GO} --scheduler {cluster.scheduler_address}").out == expected.out
        assert tasks < cluster.scheduler.transition_counter

        tasks = cluster.scheduler.transition_counter
        with distributed.Client(cluster), joblib.parallel_config(backend="dask"):
            gmpp.forecast("in.csv", "sales", id="store", out="out.csv")
        assert Path("out.csv").read_text() == expected.out
        assert tasks < cluster.scheduler.transition_counter


@pytest.mark.parametrize("name", ["horizon", "season"])
def test_work_out_of_all_proportion_is_refused(cli, name):
    data = pd.concat([PLAIN[:3].assign(store=f"s{number}") for number in range(30)])
    outcome = cli(data, f"{GO} --{name} 100000 --state s.gmpp")
    assert outcome.refused("30 series", f"--{name} of at most")
