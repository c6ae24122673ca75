import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from importlib import import_module, reload

import numpy as np
import pandas as pd
import pytest

from gmpp.experiments import study, sweep


def logged(folder, factor=1):
    def cell(seed, a):
        (folder / f"{a}-{seed}-{os.urandom(4).hex()}").touch()
        return {"product": factor * a * seed}

    return cell


def test_finished_cells_are_kept_until_settings_or_code_change(tmp_path):
    (calls := tmp_path / "calls").mkdir()

    def run(function, values):
        table = sweep(function, {"a": values}, [1, 2], cache=tmp_path / "cache", jobs=1)
        return table["product"].tolist(), len(list(calls.iterdir()))

    assert run(logged(calls), [1, 2]) == ([1, 2, 2, 4], 4)
    assert run(logged(calls), [1, 2, 3]) == ([1, 2, 2, 4, 3, 6], 6)
    assert run(logged(calls, 10), [1]) == ([10, 20], 8)


USERS_CODE = {
    "mine.py": "import deeper\ndef f(): return 1 + deeper.TERM",
    "deeper.py": "TERM = 10",
    "late.py": "def f(): return 100",
    "script.py": """
import dataclasses, functools, pathlib, types
import mine
from gmpp.experiments import sweep

class Base:
    @property
    def term(self): return 1000

@dataclasses.dataclass
class Loss(Base):
    def __call__(self): return self.term + 10000

class Setting:
    @staticmethod
    def term(): return 100000

@functools.cache
def kept(): return 1000000

def cell(seed, holder):
    from late import f
    pathlib.Path("ran").touch()
    return mine.f() + f() + Loss()() + holder.own.term() + kept()

grid = {"holder": [types.SimpleNamespace(own=Setting())]}
print(sweep(cell, grid, [0], jobs=1).value[0])
""",
}


@pytest.mark.slow
def test_an_edit_of_any_code_that_a_cell_uses_is_seen(tmp_path):
    def run():
        (tmp_path / "ran").unlink(missing_ok=True)
        printed = subprocess.check_output([sys.executable, "-B", "script.py"], cwd=tmp_path)
        return int(printed), (tmp_path / "ran").exists()

    for name, code in USERS_CODE.items():
        (tmp_path / name).write_text(code)
    total = 1111111
    assert [run(), run()] == [(total, True), (total, False)]
    for power, name in enumerate(["mine.py", "deeper.py", "late.py", *["script.py"] * 4]):
        path, term = tmp_path / name, 10**power
        path.write_text(re.sub(rf"\b{term}\b", str(2 * term), path.read_text()))
        total += term
        assert run() == (total, True), term


@pytest.mark.slow
def test_workers_see_a_module_that_was_edited_and_reloaded(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for value in 1, 22:
        (tmp_path / "edited.py").write_text(f"def cell(seed): return {value}")
        cell = reload(import_module("edited")).cell
        assert set(sweep(cell, {}, range(4), cache=tmp_path / "cache", jobs=2).value) == {value}


def test_a_result_named_error_is_no_failure(tmp_path):
    def cell(seed):
        (tmp_path / f"ran-{seed}").touch()
        return {"error": 3 / seed}

    for ran in ["ran-0", "ran-2"], ["ran-0"]:
        with pytest.warns(RuntimeWarning, match="1 of 2 cells failed; the first with ZeroDiv"):
            table = sweep(cell, {}, [2, 0], cache=tmp_path / "cache", jobs=1)
        assert table.error[0] == 1.5 and table.failure.notna().tolist() == [False, True]
        assert sorted(path.name for path in tmp_path.glob("ran-*")) == ran
        (tmp_path / "ran-2").unlink(missing_ok=True)


def test_a_result_may_repeat_a_setting_but_not_overwrite_it():
    def run(**result):
        return sweep(lambda seed, a: result, {"a": [1]}, [5], cache=None, jobs=1)

    assert run(a=1, seed=5, b=2).iloc[0].tolist() == [1, 5, 2, None]
    for result in {"a": 99}, {"seed": 0}, {"error": 1, "failure": 2}:
        with pytest.raises(ValueError, match=f"'{next(iter(result))}'.*rename"):
            run(**result)


def test_an_interrupted_sweep_resumes(tmp_path):
    def cell(seed):
        if seed == 3 and not (tmp_path / "second").exists():
            raise KeyboardInterrupt
        return (tmp_path / "second").exists()

    with pytest.raises(KeyboardInterrupt):
        sweep(cell, {}, range(5), cache=tmp_path / "cache", jobs=1)
    (tmp_path / "second").touch()
    table = sweep(cell, {}, range(5), cache=tmp_path / "cache", jobs=1)
    assert table.value.tolist() == [False, False, False, True, True]


@pytest.mark.slow
def test_a_cell_that_fails_or_kills_its_process_loses_no_other():
    def cell(seed):
        return os._exit(1) if seed == 2 else 1 / seed

    with pytest.warns(RuntimeWarning, match="2 of 3 cells failed"):
        table = sweep(cell, {}, range(3), cache=None, jobs=2)
    assert table.value[1] == 1 and "ZeroDivisionError" in table.error[0] and table.error[2]


@pytest.mark.slow
def test_dask_gives_the_same_table_though_a_worker_is_killed(tmp_path, monkeypatch):
    from distributed import LocalCluster

    def cell(seed, window):
        if (seed, window) == (102, 20) and os.getpid() != parent and not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return study.score(seed, window=window)

    parent, killed, grid = os.getpid(), tmp_path / "killed", {"window": [15, 20]}
    with ExitStack() as stack:
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
        cluster = stack.enter_context(LocalCluster(n_workers=0, **options))
        for _ in range(2):
            command = [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                cluster.scheduler_address,
            ]
            command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
            worker = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(worker.kill)
        cluster.wait_for_workers(2, timeout=120)
        remote = sweep(cell, grid, study.SEEDS, cache=None, scheduler=cluster.scheduler_address)
        (tmp_path / "only_here.py").write_text("def cell(seed): return seed")
        monkeypatch.syspath_prepend(tmp_path)
        lacking = import_module("only_here").cell
        with pytest.warns(RuntimeWarning, match="No module named 'only_here'"):
            sweep(lacking, {}, [1], cache=None, scheduler=cluster.scheduler_address)
    assert killed.exists()
    local = sweep(cell, grid, study.SEEDS, cache=None, jobs=1)
    pd.testing.assert_frame_equal(remote, local, check_exact=True)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_cell_may_change_a_large_array_or_exit(jobs):
    def cell(seed, data):
        data += seed
        return sys.exit("enough") if seed == 2 else data[0]

    with pytest.warns(RuntimeWarning, match="SystemExit: enough"):
        table = sweep(cell, {"data": [np.zeros(200_000)]}, [1, 2, 3], cache=None, jobs=jobs)
    assert table.value[[0, 2]].tolist() == [1, 3]
