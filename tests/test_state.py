"""Resuming a job."""

import random
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import sales

import gmpp
from gmpp.job import ledger

DATA = sales().assign(other=1100.0)
GO = "forecast in.csv --target sales"
STATE = "--state s.gmpp"


def same(a, b):
    pd.testing.assert_frame_equal(
        a.reset_index(drop=True), b.reset_index(drop=True), check_exact=True
    )


@pytest.mark.parametrize(
    "command",
    [
        GO,
        f"{GO} --horizon 3",
        f"{GO} --model paper --horizon 2",
        "combine in.csv --target sales --horizon 2",
        "combine in.csv --target sales --model paper",
    ],
)
def test_resuming_is_one_long_run(cli, command):
    data = DATA.assign(price=DATA.price.mask(DATA.index.isin([99, 100])))
    data.loc[[20, 98], "sales"] = np.nan
    whole = cli(data, command).table
    for first, stop in (0, 60), (0, 60), (0, 80), (70, 100), (100, 101), (101, 160), (10, 30):
        part = data[first:stop] if first < 70 else data[first:stop].iloc[:, ::-1]
        same(cli(part, f"{command} {STATE}").table, whole[first:stop])
    assert gmpp.load("s.gmpp").steps == 97  # It waits before row 98, and row 20 is blank.


def test_each_row_is_learned_once_and_options_are_kept(cli):
    cli(DATA[:100], f"{GO} --lags 1,7 {STATE}")
    before = Path("s.gmpp").read_bytes()
    assert " 0 used for learning" in cli(DATA[:100], f"{GO} {STATE}").err
    assert Path("s.gmpp").read_bytes() == before
    outcome = cli(DATA[90:], f"{GO} {STATE}")
    assert "60 used for learning" in outcome.err and gmpp.load("s.gmpp").steps == 160
    same(outcome.table, cli(DATA, f"{GO} --lags 1,7").table[90:])


@pytest.mark.parametrize("blank", [99, 95])
def test_a_blank_target_that_is_filled_in_is_learned_once(cli, blank):
    cli(DATA.assign(sales=DATA.sales.mask(DATA.index == blank))[:100], f"{GO} {STATE}")
    outcome = cli(DATA[blank:101], f"{GO} {STATE}")
    assert " 2 used for learning" in outcome.err and gmpp.load("s.gmpp").steps == 101
    same(outcome.table, cli(DATA, GO).table[blank:101])


@pytest.mark.parametrize("blank", [99, 95])
def test_a_late_outcome_alone_keeps_its_rows_forecasts(cli, blank):
    combine, data = (
        "combine in.csv --target sales",
        DATA.assign(late=DATA.sales.mask(DATA.index < 120)),
    )
    cli(data.assign(sales=data.sales.mask(data.index == blank))[:100], f"{combine} {STATE}")
    cli(data[blank : blank + 1].assign(price=np.nan, other=np.nan), f"{combine} {STATE}")
    same(cli(data[100:], f"{combine} {STATE}").table, cli(data, combine).table[100:])


def test_rows_from_before_a_mistyped_time_are_refused(cli):
    cli(DATA[:50].replace({DATA.date[49]: "2042-02-19"}), f"{GO} {STATE}")
    assert cli(DATA[45:55], f"{GO} {STATE}").refused("2042-02-19", "wrong time")


def test_without_a_time_column_the_file_must_grow(cli):
    data = DATA.drop(columns="date")
    cli(data[:100], f"{GO} {STATE}")
    assert cli(data[100:], f"{GO} {STATE}").refused("--time")
    same(cli(data, f"{GO} {STATE}").table, cli(data, GO).table)


def test_a_short_file_is_read_like_the_earlier_one(cli):
    data = DATA.assign(date=pd.to_datetime(DATA.date).dt.strftime("%d/%m/%Y"))
    cli(data[:31], f"{GO} {STATE}")
    same(cli(data[31:32], f"{GO} {STATE}").table, cli(data, GO).table[31:32])


@pytest.mark.parametrize(
    ("data", "command", "words"),
    [
        (DATA[101:], GO, ["gap", "2024-04-09", "2024-04-11"]),
        (DATA, f"{GO} --lags 2", ["--lags", "not 2"]),
        (DATA, f"{GO} --model paper", ["--model auto, not paper"]),
        (DATA, "combine in.csv --target sales", ["gmpp forecast, not combine"]),
        (DATA.drop(columns="price"), GO, ["no column 'price'"]),
        (DATA.assign(sales=DATA.sales + 1), GO, ["another series"]),
    ],
)
def test_a_refusal_leaves_the_state(cli, data, command, words):
    cli(DATA[:100], f"{GO} {STATE}")
    before = Path("s.gmpp").read_bytes()
    assert cli(data, f"{command} {STATE}").refused(*words)
    assert Path("s.gmpp").read_bytes() == before


def test_a_truncated_or_foreign_state_is_untouched(cli):
    cli(DATA, f"{GO} {STATE}")
    Path("cut.gmpp").write_bytes(Path("s.gmpp").read_bytes()[:-100])
    gmpp.AA((0, 1)).save("foreign.gmpp")
    for name, word in ("cut.gmpp", "cut short"), ("foreign.gmpp", "saved from Python"):
        before = Path(name).read_bytes()
        assert cli(DATA, f"{GO} --state {name}").refused(name, word)
        assert Path(name).read_bytes() == before


def test_a_job_state_of_version_1_still_resumes(cli):
    """It was made from v1-job.csv's first 40 rows, and must never be made again."""
    saved = Path(__file__).parent / "saved"
    Path("s.gmpp").write_bytes((saved / "v1-job.gmpp").read_bytes())
    expected = pd.read_csv(saved / "v1-job.csv")
    table = cli(expected[["date", "price", "sales"]][35:], f"{GO} {STATE}").table
    np.testing.assert_allclose(table.forecast, expected.forecast[35:], rtol=1e-7)


def test_a_second_job_waits_its_turn(cli, monkeypatch):
    monkeypatch.setattr(ledger, "_PATIENCE", 0.1)
    with ledger.locked(Path("s.gmpp")):
        assert cli(DATA, f"{GO} {STATE}").refused("another job")
    assert cli(DATA, f"{GO} {STATE}").status == 0


# The job counts the calls that change a file, starting with the one that opens its output, and is
# killed after the given one. A moment picked by the clock would seldom fall inside a write.
MORTAL = """
import os, signal, sys
from gmpp.cli import main
calls = 0
def count(frame, event, called):
    global calls
    change = event == "c_return" and (called is os.replace or called.__name__ in ("open", "write"))
    if change or calls == 0:
        calls += 1
        if calls == int(sys.argv[1]):
            os.kill(os.getpid(), signal.SIGKILL)
def watch(event, arguments):
    if event == "open" and "out.csv" in str(arguments[0]):
        sys.setprofile(count)
sys.addaudithook(watch)
main(sys.argv[2:])
print(calls)
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_job_killed_at_any_moment_loses_nothing(cli):
    command, files = f"{GO} {STATE} --out out.csv", [Path("s.gmpp"), Path("out.csv")]

    def contents():
        return [file.read_bytes() for file in files]

    def job(moment):
        for file, content in zip(files, old, strict=True):
            file.write_bytes(content)
        arguments = [sys.executable, "-B", "-c", MORTAL, str(moment), *command.split()]
        return subprocess.run(arguments, capture_output=True, text=True)

    cli(DATA[:100], command)
    old = contents()
    cli(DATA, command)
    new, last, left = contents(), int(job(0).stdout), []
    for moment in [1, *random.Random(0).sample(range(2, last), 8), last]:
        assert job(moment).returncode == -signal.SIGKILL
        left.append(contents())
        assert cli(None, command).status == 0 and contents() == new
    assert set(map(tuple, left)) == {tuple(old), (old[0], new[1]), tuple(new)}
