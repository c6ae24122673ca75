"""Sharing out calls. Every cluster here is started by the test, on the loopback interface."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from cases import sales

import gmpp
from gmpp.base import dispatch as dispatching
from gmpp.base.dispatch import Lost, dispatch
from gmpp.experiments import sweep

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

STORES = pd.concat([sales(30).drop(columns="price").assign(store=name) for name in "ABC"])
GO = "forecast in.csv --target sales --id store"
START = "import runpy, sys; {}; runpy.run_module('distributed.cli.dask_{}', run_name='__main__')"


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Cluster(ExitStack):
    """A scheduler that cannot import gmpp, and gives a task no second chance."""

    def __init__(self, folder):
        super().__init__()
        file = folder / "scheduler.json"
        local = ["--port", "0", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(file)]
        self.scheduler = self._start("scheduler", local, with_gmpp=False)
        wait_until(lambda: file.exists() and file.read_text().strip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, with_gmpp):
        from distributed import Client

        options = ["--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0"]
        worker = self._start("worker", [self.address, *options], with_gmpp)
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
        return worker

    def _start(self, role, options, with_gmpp):
        code = START.format("pass" if with_gmpp else "sys.modules['gmpp'] = None", role)
        command = [sys.executable, "-c", code, *options, "--host", "127.0.0.1", "--no-dashboard"]
        settings = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
        process = self.enter_context(
            subprocess.Popen(command, env=settings, stderr=subprocess.DEVNULL)
        )
        self.callback(process.kill)
        return process


@pytest.fixture
def cluster(tmp_path):
    pytest.importorskip("distributed")
    with Cluster(tmp_path) as started:
        yield started


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_worker_that_lacks_the_package_is_named(cli, cluster):
    from distributed import Client

    cluster.add_worker(with_gmpp=False)
    outcome = cli(STORES, f"{GO} --scheduler {cluster.address} --state s.gmpp")
    assert outcome.refused("Dask worker", "ModuleNotFoundError", "gmpp")
    assert not Path("s.gmpp").exists()
    table = sweep(lambda seed: seed, {}, [1], cache=None, scheduler=cluster.address)
    assert "ModuleNotFoundError" in table.error[0]
    with Client(cluster.address), joblib.parallel_config(backend="dask"):
        assert "ModuleNotFoundError" in gmpp.forecast(STORES, "sales", id="store").failed["C"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_only_the_workers_need_the_package_and_their_loss_ends_the_job(cli, cluster, monkeypatch):
    cluster.add_worker(with_gmpp=True)
    assert cli(STORES, f"{GO} --scheduler {cluster.address}").out == cli(STORES, GO).out

    with monkeypatch.context() as patch:
        patch.setattr(dispatching, "_PYTHON", "3.99")
        outcome = cli(STORES, f"{GO} --scheduler {cluster.address}")
        assert outcome.refused("worker runs Python 3.", "start the workers with Python 3.99")

    monkeypatch.setattr(dispatching, "_PATIENCE", 3)
    results = dispatch(os._exit, {7: (1,)}, scheduler=cluster.address)
    [(number, result)] = results
    assert number == 7 and "KilledWorker" in result.cause
    monkeypatch.setattr(dispatching, "_PATIENCE_AT_FIRST", 0)
    assert cli(STORES, f"{GO} --scheduler {cluster.address}").refused("has no workers")


@pytest.mark.slow
def test_a_scheduler_that_goes_away_gets_one_line(cli, cluster):
    cli(STORES[STORES.date < "2024-01-20"], f"{GO} --state s.gmpp")
    before = Path("s.gmpp").read_bytes()
    STORES.to_csv("in.csv", index=False)
    command = [sys.executable, "-m", "gmpp", *GO.split(), "--state", "s.gmpp"]
    with subprocess.Popen(
        [*command, "--scheduler", cluster.address], stderr=subprocess.PIPE, text=True
    ) as job:
        cluster.callback(job.kill)
        assert job.stderr.readline().startswith("Waiting for the Dask cluster")
        cluster.scheduler.kill()
        assert job.wait(120) == 1
        assert job.stderr.read() == f"gmpp: lost the Dask scheduler at {cluster.address}\n"
    assert Path("s.gmpp").read_bytes() == before


@pytest.mark.slow
def test_a_process_that_dies_loses_only_its_own_call():
    results = dict(dispatch(lambda n: n or os._exit(1), {n: (n,) for n in range(2)}, jobs=2))
    assert isinstance(results[0], Lost) and results[1] == 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_other_back_ends_of_joblib(backend):
    expected = gmpp.forecast(STORES, "sales", id="store", jobs=np.int64(1)).table
    with joblib.parallel_config(backend=backend, n_jobs=2):
        pd.testing.assert_frame_equal(gmpp.forecast(STORES, "sales", id="store").table, expected)


# Each call leaves its worker's number in the folder, and then waits. "started" appears as soon as
# the workers' processes do, well before they are ready.
PARENT = """
import multiprocessing, os, pathlib, sys, threading, time
from gmpp.base.dispatch import dispatch
def call():
    pathlib.Path(f"{os.getpid()}.worker").touch()
    time.sleep(100)
def tell():
    while len(multiprocessing.active_children()) < 2:
        time.sleep(0.01)
    time.sleep(0.1)
    pathlib.Path("started").touch()
threading.Thread(target=tell, daemon=True).start()
try:
    list(dispatch(call, {0: (), 1: ()}, jobs=2))
except KeyboardInterrupt:
    sys.exit("interrupted")
"""


def start_parent(folder):
    command = [sys.executable, "-c", PARENT]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, start_new_session=True)


def test_workers_that_are_starting_say_nothing_of_ctrl_c(tmp_path):
    with start_parent(tmp_path) as parent:
        wait_until((tmp_path / "started").exists)
        os.killpg(parent.pid, signal.SIGINT)  # As a terminal does, to the parent's own group.
        assert parent.communicate(timeout=60)[1] == b"interrupted\n"


@pytest.mark.slow
def test_workers_end_with_a_parent_that_is_killed(tmp_path):
    with start_parent(tmp_path) as parent:
        wait_until(lambda: len([*tmp_path.glob("*.worker")]) == 2)
        parent.kill()
        parent.communicate(timeout=30)  # The pipe stays open for as long as a worker lives.
    assert parent.returncode == -signal.SIGKILL
