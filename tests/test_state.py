"""Resuming a job."""

import os
import random
import signal
import subprocess
import sys
import time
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


# Each job is a fork of one warm process, so that the kills land in its work and not in imports.
FORKING = """
import os, sys
from gmpp.cli import main
os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
main("forecast in.csv --target sales --out warm.csv".split())
for line in sys.stdin:
    if (pid := os.fork()) == 0:
        os._exit(main(line.split()))
    print(pid, flush=True)
    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)  # Unreaped, so its number is not reused.
    print("ended", flush=True)
"""


@pytest.mark.skipif(not hasattr(os, "waitid"), reason="needs fork and waitid")
def test_a_job_killed_at_any_moment_loses_nothing(cli):
    command, files = f"{GO} {STATE} --out out.csv", [Path("s.gmpp"), Path("out.csv")]
    cli(DATA[:100], command)
    old = [file.read_bytes() for file in files]
    cli(DATA, command)
    new, seen, rng = [file.read_bytes() for file in files], set(), random.Random(0)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, "-c", FORKING], **pipes) as parent:
        delay = 0.02
        for _ in range(50):
            for file, content in zip(files, old, strict=True):
                file.write_bytes(content)
            print(command, file=parent.stdin)
            pid = int(parent.stdout.readline())
            time.sleep(delay * rng.uniform(0.7, 1.3))
            os.kill(pid, signal.SIGKILL)
            assert parent.stdout.readline() == "ended\n"
            found = [file.read_bytes() for file in files]
            assert found in (old, [old[0], new[1]], new)
            seen.add(found == new)
            delay *= 0.8 if found == new else 1.25  # Close in on the moment of writing.
            assert cli(None, command).status == 0
            assert [file.read_bytes() for file in files] == new
    assert seen == {False, True}
