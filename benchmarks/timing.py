"""Timing rivals against each other."""

import pickle
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from gmpp.experiments import Stream, locally_stationary

Rows: TypeAlias = Iterator[tuple[str, str, str]]  # What, measured, target.


def race(*rivals: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each one's least time in seconds. They take turns, so a slow spell touches all alike."""
    best = [float("inf")] * len(rivals)
    for _ in range(rounds):
        for i, rival in enumerate(rivals):
            start = time.perf_counter()
            rival()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def tenfold(name: str, make: Callable[[tuple[float, float]], Any], rows: int) -> Rows:
    """How a model's time and size grow with ten times the rows."""
    sizes = {}

    def run(s: Stream) -> None:
        model = make(s.bounds)
        model.run(s.X, s.y, progress=False)
        sizes[len(s.y)] = len(pickle.dumps(model))

    short, long = (locally_stationary(n, features=10) for n in (rows, 10 * rows))
    # Ten short runs against one long one, so that both meet the same spells of noise.
    ten, one = race(lambda: [run(short) for _ in range(10)], lambda: run(long), rounds=2)
    yield (
        f"{name}, {10 * rows:,} rows over {rows:,}: time",
        f"{10 * one / ten:.1f} ({one:.1f} s)",
        "≤ 11",
    )
    size = f"{sizes[10 * rows] / sizes[rows]:.2f} ({sizes[rows] / 1000:.0f} kB)"
    yield "… size of the model", size, "1"
