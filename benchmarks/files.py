"""The command line on long files."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.timing import Rows
from gmpp.experiments import locally_stationary

# Run from a small process, since a child's peak memory starts at its parent's.
_MEASURED = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "gmpp", *sys.argv[1:]], check=True, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _cost(command: str, path: Path) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    arguments, start = (
        [command, str(path), "--target", "y", "--out", os.devnull],
        time.perf_counter(),
    )
    peak = int(subprocess.check_output([sys.executable, "-c", _MEASURED, *arguments]))
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def long_files() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        paths = {rows: Path(folder, f"{rows}.csv") for rows in (100, 100_000, 1_000_000)}
        for rows, path in paths.items():
            s, times = locally_stationary(rows), pd.date_range("2000", periods=rows, freq="h")
            pd.DataFrame(s.X, times, list("abcde")).assign(y=s.y).round(4).to_csv(
                path, index_label="t"
            )
        for command in "forecast", "combine":
            _warm_up, (t1, m1), (t2, m2) = (_cost(command, path) for path in paths.values())
            what = f"`gmpp {command}`, 7 columns, 1,000,000 rows over 100,000: time"
            yield what, f"{t2 / t1:.1f} ({t2:.0f} s)", "about 10 or less"
            yield "… peak memory", f"{m2 / m1:.1f} ({m2:,.0f} MB)", "10 or less"
