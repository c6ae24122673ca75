"""AutoGMPP against that of an earlier release, whose checkout the variable RELEASE names.

Each side runs in a process of its own, they take turns, and processor time counts.
"""

import json
import os
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gmpp
from benchmarks.applied.files import hourly
from benchmarks.paper.rivals import geometric_mean, real_streams
from benchmarks.timing import Rows
from gmpp.applied.evaluation.rivals import rmse

_FORECASTS = """
import json, pickle, sys, gmpp
streams = pickle.load(sys.stdin.buffer)
print(json.dumps([gmpp.AutoGMPP().run(X, y).predictions.tolist() for X, y in streams]))
"""
_WAYS = "`run`", "`run` with a delay of 3", "one row at a time"
_TIMES = """
import json, sys, time, timeit, gmpp
from gmpp.experiments import locally_stationary
s = locally_stationary(2000, features=int(sys.argv[1]))
def loop():
    model = gmpp.AutoGMPP()
    for x, y in zip(s.X, s.y):
        model.predict_one(x), model.learn_one(x, y)
ways = [lambda delay=delay: gmpp.AutoGMPP().run(s.X, s.y, delay=delay) for delay in (0, 3)] + [loop]
print(json.dumps([min(timeit.repeat(way, timer=time.process_time, repeat=2, number=1)) / 2000
                  for way in ways]))
"""


def _python(checkout: Path, folder: str, *arguments: str, given: bytes = b"") -> bytes:
    """Run a checkout's code in a folder, which also holds its compiled kernels."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": folder}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=folder, env=environment, input=given, capture_output=True, check=True
    ).stdout


def _first_run(checkout: Path, folder: str) -> tuple[float, float]:
    """The time that a user waits for a command with features, which compiles in two processes,
    and the processor time of both."""
    hourly(132).round(4).to_csv(Path(folder, "in.csv"), index_label="t")
    start = time.perf_counter()
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    _python(checkout, folder, "-m", "gmpp", "forecast", "in.csv", "--target", "y")
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return time.perf_counter() - start, used


def compared(rounds: int = 3) -> Rows:
    if "RELEASE" not in os.environ:
        yield "AutoGMPP against an earlier release", "RELEASE names no checkout", ""
        return
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        release = Path(os.environ["RELEASE"]).resolve(), second
        sides = (Path(gmpp.__file__).parents[1], first), release
        first_runs = [_first_run(*side) for side in sides]
        for kind, ours, theirs in zip(("wait", "processor time"), *first_runs, strict=True):
            what = f"`gmpp forecast` with features, the first run: {kind} over the release's"
            yield what, f"{ours / theirs:.2f} ({ours:.0f} s)", "≤ 1.25"

        for features in "10", "100":
            turns = [_python(*side, "-c", _TIMES, features) for side in sides * rounds]
            times = np.reshape([*map(json.loads, turns)], (rounds, 2, -1)).min(axis=0)
            for way, ours, theirs in zip(_WAYS, *times, strict=True):
                what = f"AutoGMPP, {features} features, {way}: time over the release's"
                yield what, f"{ours / theirs:.2f} ({ours * 1e6:.0f} µs a row)", "≤ 1.25"

        for group, streams in real_streams().items():
            said = _python(*release, "-c", _FORECASTS, given=pickle.dumps([*streams.values()]))
            ratios = {
                name: rmse(gmpp.AutoGMPP().run(X, y).predictions, y) / rmse(np.array(before), y)
                for (name, (X, y)), before in zip(streams.items(), json.loads(said), strict=True)
            }
            worst = max(ratios, key=ratios.__getitem__)
            measured = f"{geometric_mean(ratios.values()):.3f}; at worst {ratios[worst]:.3f}"
            what = f"AutoGMPP, {len(streams)} {group}: RMSE over the release's"
            yield what, f"{measured} ({worst})", "≤ 1; ≤ 1.03"
