"""Measure everything side by side: python -m benchmarks [GROUP ...]. It prints Markdown."""

import os
import platform
import sys

import numba
import numpy as np

from benchmarks.applied import daily, files, release, series, tuning_free
from benchmarks.paper import ablation, own_experts, regimes, rivals, speed, tracking

GROUPS = {
    "real": rivals.real,
    "made-up": rivals.made_up,
    "dirty": rivals.faults,
    "ablation": ablation.everything,
    "recommended-cost": rivals.speed,
    "classifiers": own_experts.classifiers,
    "kalman": own_experts.kalman,
    "own-share": own_experts.own_share,
    "learning-cost": tracking.cost,
    "one-row": tracking.one_row,
    "regimes": regimes.everything,
    "exact": speed.exact,
    "log": speed.log_loss,
    "capped": speed.capped,
    "fixed": speed.fixed,
    "start": speed.start,
    "sweeps": speed.sweeps,
    "auto": tuning_free.speed,
    "auto-streams": tuning_free.streams,
    "auto-release": release.compared,
    "accuracy": tuning_free.accuracy,
    "mix": tuning_free.mixing,
    "series": series.speed,
    "hard-series": series.hard,
    "competitions": series.accuracy,
    "first": files.first_run,
    "files": files.long_files,
    "many": files.many_series,
    "daily": daily.provisional_day,
    "far": files.far_ahead,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"there is no group {unknown.pop()!r}; choose from {', '.join(GROUPS)}")
    versions = (
        f"Python {platform.python_version()}, NumPy {np.__version__}, Numba {numba.__version__}"
    )
    print(f"{os.cpu_count()} cores, {platform.machine()}; {versions}\n")
    print("| What | Measured | Target |\n|---|---|---|")
    for name in sys.argv[1:] or GROUPS:
        for row in GROUPS[name]():
            print("|", " | ".join(row), "|", flush=True)
