"""What each standard rival and each rule of `GMPP.recommended()` buys: its scores without it.

The rules' constants are compiled into the kernels. So each is turned off in a process of its own,
before the kernels are imported: python -m benchmarks.paper.ablation NAME.
"""

import importlib
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

from gmpp.reference.standard import NAMES

# A module of `gmpp.reference`, a constant in it, and the value that turns its rule off.
RULES = {
    "the screen of wild values": ("screen", "MARGIN", 1e300),
    "sleep on a rare signal": ("screen", "QUIET", math.inf),
    "less weight for a surprise": ("standard", "SURPRISE", 1e300),
    "a new level after two surprises": ("standard", "STEP", math.inf),
    "the floor under the densities": ("rivals", "WIDE_SHARE", 0.0),
    "the slow floor under the scale": ("rivals", "LEAST_PART", 0.0),
    "the reach of the point forecast": ("rivals", "REACH", 1e100),
    "holding back after large errors": ("rivals", "MARGIN", math.inf),
}


def scores_without(name: str) -> str:
    if name in RULES:
        module, constant, off = RULES[name]
        setattr(importlib.import_module(f"gmpp.reference.{module}"), constant, off)

    from benchmarks.paper import dirty, rivals
    from gmpp.models.rivals import Adviser

    def play(adviser: Adviser, *rows: Any, play: Any = Adviser.play, **options: Any) -> None:
        play(adviser, *rows, **options)
        adviser.forecasts[:, np.array(NAMES) == name] = np.nan  # That rival sleeps.

    *_, streams = rivals.real_streams().values()
    with mock.patch.object(Adviser, "play", play):
        errors = [rivals.rmse(rivals.ours(X, y), y) for X, y in streams.values()]
        slow, fast = (
            rivals.geometric_mean(rivals.over_forgetting(drift, k) for k in rivals.SEEDS[:10])
            for drift in (0.02, 0.2)
        )
        faults = dirty.scores(rivals.ours, rivals.SEEDS[:10])
    ratios = np.divide(errors, [rivals.best_forgetting(X, y) for X, y in streams.values()])
    means = {fault: rivals.geometric_mean(scores) for fault, scores in faults.items()}
    wrong = ", ".join(f"{fault} ({mean:.3g})" for fault, mean in means.items() if mean > 1.02)
    real = f"{rivals.geometric_mean(ratios):.3f}, at worst {ratios.max():.3f}"
    return f"{real}; {slow:.3f}, {fast:.3f}; {wrong or 'none'}"


def everything() -> Iterator[tuple[str, str, str]]:
    for name in "nothing", *NAMES, *RULES:
        with tempfile.TemporaryDirectory() as folder:
            own_cache = {"NUMBA_CACHE_DIR": folder, "GMPP_QUIET": "1"} if name in RULES else {}
            command = [sys.executable, "-m", __name__, name]
            found = subprocess.check_output(command, env=os.environ | own_cache, text=True)
        yield (
            f"Without {name}: real streams; slow and fast walks; faults",
            found.strip(),
            "",
        )


if __name__ == "__main__":
    print(scores_without(sys.argv[1]))
