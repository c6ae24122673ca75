"""Resuming a job."""

import json
import multiprocessing
import os
import random
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import sales, same

import gmpp
from gmpp.applied.state import state_file
from gmpp.base.saved_format import read_archive
from gmpp.cli import main

DATA = sales().assign(other=1100.0)
GO = "forecast in.csv --target sales"
STATE = "--state s.gmpp"
SAVED = Path(__file__).parents[1] / "saved"


@pytest.mark.parametrize(
    "command",
    [
        GO,
        f"{GO} --horizon 3",
        f"{GO} --model paper --horizon 2",
        f"{GO} --model paper --loss log",
        "combine in.csv --target sales --horizon 2",
        "combine in.csv --target sales --quantile 0.9 --debias",
        "combine in.csv --target sales --model paper",
    ],
)
def test_resuming_is_one_long_run(cli, command):
    data = DATA.assign(price=DATA.price.mask(DATA.index.isin([99, 100])))
    data.loc[[20, 98], "sales"] = np.nan
    whole = cli(data, command).table
    for first, stop in (0, 60), (0, 60), (0, 80), (70, 100), (100, 101), (101, 160), (10, 30):
        part = data[first:stop] if first < 70 else data[first:stop].iloc[:, ::-1]
        same(cli(part, f"{command} {STATE}").table[: len(part)], whole[first:stop])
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


@pytest.mark.parametrize("first", [0, 49])
def test_a_mistyped_year_stops_the_job_and_leaves_the_state(cli, first):
    cli(DATA[:49], f"{GO} {STATE}")
    before, mistyped = Path("s.gmpp").read_bytes(), DATA.replace({DATA.date[49]: "2042-02-19"})
    assert cli(mistyped[first:50], f"{GO} {STATE}").refused("2042-02-19", "--allow-gaps")
    assert Path("s.gmpp").read_bytes() == before
    same(cli(DATA[45:55], f"{GO} {STATE}").table, cli(DATA, GO).table[45:55])


def test_rows_from_before_a_far_off_time_that_was_meant_are_refused(cli):
    far_off = DATA[:50].replace({DATA.date[49]: "2042-02-19"})
    assert cli(far_off, f"{GO} {STATE} --allow-gaps").status == 0
    assert cli(DATA[45:55], f"{GO} {STATE}").refused("2042-02-19", "wrong time")


def test_a_gap_that_is_meant(cli):
    cli(DATA[:100], f"{GO} {STATE}")
    resumed = cli(DATA[103:], f"{GO} {STATE} --allow-gaps").table
    same(resumed, cli(DATA.drop([100, 101, 102]), GO).table[100:])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_state_fed_one_row_at_a_time_is_one_long_run(tmp_path, seed):
    """After each row, the future too is what a run on all the rows so far would give."""
    rng, rows = np.random.default_rng(seed), 40
    step = rng.choice(["D", "B", "h", "W", "MS", "QE"])
    times = pd.date_range("2019-10-26", periods=rows + 2, freq=step, tz="Europe/Paris")
    times = times.delete(rng.choice(np.arange(20, rows), 2, replace=False))
    data = pd.DataFrame({"time": times, "y": rng.normal(2 + np.arange(rows) % 4)})
    data.loc[rng.choice(np.arange(1, rows - 1), 3), "y"] = np.nan
    job, options = gmpp.forecast, {"horizon": int(rng.integers(1, 5)), "allow_gaps": True}
    if seed % 4 == 1:
        options["lags"] = [1, 4]
    elif seed % 4:
        data = data.assign(a=rng.normal(3, 1, rows), b=rng.choice(["sun", "rain", "snow"], rows))
        options["features"] = ["a", "b"]
    if seed % 4 == 3:
        job, data["b"] = gmpp.combine, rng.normal(4, 1, rows)
    batches = [data[row : row + 1] for row in range(rows)]
    if seed >= 6:  # The second series starts later, and its rows come first.
        options["id"] = "id"
        batches = [one.assign(id="A") for one in batches[:5]] + [
            pd.concat([one.assign(id="B", y=-2 * one.y.fillna(1)), one.assign(id="A")])
            for one in batches[5:]
        ]

    for count, batch in enumerate(batches, 1):
        fed = job(batch, "y", state=tmp_path / "s.gmpp", **options).table
        if count in (3, 18, 30, rows - 1, rows):
            whole = job(pd.concat(batches[:count]), "y", **options).table
            keys = [name for name in ("id", "time") if name in whole]
            same(fed, fed[keys].merge(whole, how="left"))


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
        (DATA, f"{GO} --level 80", ["--level 0.9, not 0.8"]),
        (DATA, f"{GO} --season 7", ["default --season, not 7"]),
        (DATA, f"{GO} --allow-negative", ["without --allow-negative"]),
        (DATA, f"{GO} --id other", ["without --id"]),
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


def assert_goes_on(found, expected, past, outcomes, has_autogmpp):
    """So many past forecasts are as they were. So are the next, unless AutoGMPP has a part in
    them: those may move by 2% of the outcomes' spread."""
    found = np.asarray(found)
    np.testing.assert_allclose(found[:past], expected[:past], rtol=1e-7)
    room = 0.02 * np.nanstd(outcomes) if has_autogmpp else 0
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=room)


def test_a_job_state_of_version_1_still_resumes(cli):
    """It was made from v1-job.csv's first 40 rows, and must never be made again."""
    Path("s.gmpp").write_bytes((SAVED / "v1-job.gmpp").read_bytes())
    expected = pd.read_csv(SAVED / "v1-job.csv")
    table = cli(expected[["date", "price", "sales"]][35:], f"{GO} {STATE}").table
    assert_goes_on(table.forecast, expected.forecast.to_numpy()[35:], 2, expected.sales, True)


@pytest.mark.parametrize("name", ["lags", "paper", "combine", "fixed"])
def test_each_kind_of_state_of_version_1_goes_on_with_its_model(cli, name):
    """Each has 40 rows, one of them open. The forecasts of rows 34 on are the released code's."""
    job = json.loads((SAVED / "v1-jobs.json").read_text())[name]
    data = sales(60).assign(year=1960 + np.arange(60), other=1100.0)[job["columns"]]
    data.loc[38, "sales"] = np.nan
    Path("s.gmpp").write_bytes((SAVED / f"v1-job-{name}.gmpp").read_bytes())
    kind, command = type(gmpp.load("s.gmpp")), f"{job['command']} in.csv --target sales {STATE}"
    cli(data[:43], command)
    outcome = cli(data[:46], command)
    expected = np.array(job["forecasts"], float)
    assert_goes_on(outcome.table.forecast[34:], expected, 4, data.sales, kind is gmpp.AutoGMPP)
    assert type(gmpp.load("s.gmpp")) is kind and "AutoSeries" not in outcome.err


@pytest.mark.parametrize("name", ["series", "features", "many", "quantile"])
def test_a_state_of_version_2_goes_on(cli, name):
    """Each was made from 40 rows of each series, and must never be made again."""
    job = json.loads((SAVED / "v2-jobs.json").read_text())[name]
    data = sales(45).assign(store="A", other=1100.0)
    if "store" in job["columns"]:
        data = pd.concat([data, data.assign(store="B", sales=2 * data.sales)])
    Path("s.gmpp").write_bytes((SAVED / f"v2-job-{name}.gmpp").read_bytes())
    outcome = cli(data[job["columns"]], f"{job['command']} in.csv --target sales {STATE}")
    assert f" {len(data) // 9} used for learning" in outcome.err
    found = outcome.table.forecast[36:41]
    assert_goes_on(found, job["forecasts"], 4, data.sales, name == "features")


@pytest.mark.parametrize(
    ("version", "name"), [(3, "features"), (3, "many"), (3, "combine"), (4, "features")]
)
def test_a_state_of_a_later_version_goes_on(cli, version, name):
    """Each was made from 300 rows of each series, and must never be made again."""
    job = json.loads((SAVED / f"v{version}-jobs.json").read_text())[name]
    data = sales(305).assign(store="A", other=1100.0)
    if "store" in job["columns"]:
        data = pd.concat([data, data.assign(store="B", sales=2 * data.sales)])
    Path("s.gmpp").write_bytes((SAVED / f"v{version}-job-{name}.gmpp").read_bytes())
    outcome = cli(data[job["columns"]], f"{job['command']} in.csv --target sales {STATE}")
    assert f" {len(data) // 61} used for learning" in outcome.err
    np.testing.assert_allclose(outcome.table.forecast[296:300], job["forecasts"], rtol=1e-7)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_migrated_job_keeps_the_forecasts_of_rows_that_it_plays_again(cli, corrected):
    """A correction, or a hundred more rows, sends it back to its earlier checkpoint."""
    data = sales(400).assign(store="A", other=1100.0)
    data[:305] = sales(305).assign(store="A", other=1100.0)
    job = json.loads((SAVED / "v4-jobs.json").read_text())["features"]
    if corrected:
        data = data[:305]
        data.loc[299, "sales"] += 9
    Path("s.gmpp").write_bytes((SAVED / "v4-job-features.gmpp").read_bytes())
    issued = read_archive("s.gmpp")[1]["history.outputs"][:299, 0]
    table = cli(data[job["columns"]], f"{job['command']} in.csv --target sales {STATE}").table
    np.testing.assert_allclose(table.forecast[:299], issued, rtol=1e-9)


@pytest.mark.parametrize("name", ["s" * 247, "s" * 255, "я" * 127])
def test_a_state_with_a_long_name(cli, name):
    assert cli(DATA[:50], f"{GO} --state {name}").status == 0
    assert "110 used for learning" in cli(DATA, f"{GO} --state {name}").err


@pytest.mark.skipif(os.name != "posix", reason="needs Unix permissions")
def test_the_lock_shuts_out_no_other_user(tmp_path):
    mask = os.umask(0o077)
    try:
        with state_file.locked(tmp_path / "s.gmpp"):
            assert (tmp_path / "s.gmpp.lock").stat().st_mode & 0o666 == 0o666
    finally:
        os.umask(mask)


def test_a_second_job_waits_its_turn(cli, monkeypatch):
    monkeypatch.setattr(state_file, "_PATIENCE", 0.1)
    with state_file.locked(Path("s.gmpp")):
        assert cli(DATA, f"{GO} {STATE}").refused("another job")
    assert cli(DATA, f"{GO} {STATE}").status == 0


def mortal(moment, command):
    """Count the calls that change a file, starting with the one that opens the job's output, and
    die after the given one. A moment picked by the clock would seldom fall inside a write."""
    calls = 0

    def count(frame, event, called):
        nonlocal calls
        returns = event == "c_return"
        if calls == 0 or (
            returns and (called is os.replace or called.__name__ in ("open", "write"))
        ):
            calls += 1
            if calls == moment:
                os.kill(os.getpid(), signal.SIGKILL)

    def watch(event, arguments):
        if event == "open" and "out.csv" in str(arguments[0]):
            sys.setprofile(count)

    sys.addaudithook(watch)
    main(command.split())
    total = str(calls)
    Path("calls").write_text(total)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_job_killed_at_any_moment_loses_nothing(cli):
    command, files = f"{GO} {STATE} --out out.csv", [Path("s.gmpp"), Path("out.csv")]

    def contents():
        return [file.read_bytes() for file in files]

    def job(moment):
        for file, content in zip(files, old, strict=True):
            file.write_bytes(content)
        process = multiprocessing.get_context("fork").Process(target=mortal, args=(moment, command))
        process.start()
        process.join()
        return process.exitcode

    cli(DATA[:100], command)
    old = contents()
    cli(DATA, command)
    new, left = contents(), []
    assert job(0) == 0
    last = int(Path("calls").read_text())
    for moment in [1, *random.Random(0).sample(range(2, last), 8), last]:
        assert job(moment) == -signal.SIGKILL
        left.append(contents())
        assert cli(None, command).status == 0 and contents() == new
    assert set(map(tuple, left)) == {tuple(old), (old[0], new[1]), tuple(new)}


def test_a_state_that_kept_no_zone_takes_the_tables(cli):
    """As in version 1. Were its rows taken for UTC, the days would fall at another hour."""
    days = pd.date_range("2024-01-01", periods=160, tz="Asia/Tokyo")
    data, command = DATA.assign(date=days.astype(str))[["date", "sales"]], f"{GO} --horizon 2"
    cli(data[:158], f"{command} {STATE}")
    state = state_file.JobState.load(Path("s.gmpp"))
    state.series[""] = state.series[""]._replace(calendar=None)
    state.save(Path("s.gmpp"))
    same(cli(data[158:], f"{command} {STATE}").table, cli(data, command).table[158:])
    zone = state_file.JobState.load(Path("s.gmpp")).series[""].calendar["zone"]
    assert zone["offsets"] == [9 * 3600e6]
