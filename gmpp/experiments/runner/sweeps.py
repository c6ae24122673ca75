"""Running a grid of settings and seeds, on one machine or on many."""

import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gmpp.base.atomic import atomic_write
from gmpp.base.dispatch import Lost, dispatch
from gmpp.base.progress import progress_bar
from gmpp.experiments.runner.fingerprint import fingerprint, last_edit

Cell: TypeAlias = dict[str, Any]


def sweep(
    function: Callable[..., Any],
    grid: Mapping[str, Iterable[Any]],
    seeds: Iterable[int],
    *,
    cache: str | PathLike[str] | None = "sweep-cache",
    jobs: int = -1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Call `function(seed=..., **settings)` for every combination, and return a row for each.

    A row has the settings, the seed, what the function returned, and `error`. A cell that fails
    has its message there, is warned of, and is tried again by the next sweep. If the function
    returns an `error` of its own, the column of messages is named `failure`.

    Args:
        function: Returns a number, which becomes the column `value`, or a mapping of them.
        grid: The values of each setting.
        seeds: The seeds.
        cache: A folder that keeps finished cells, keyed by the settings and by the code: the
            function's, that of your modules and classes which it uses, and this package's. Files
            that the function reads are no part of the key. None keeps nothing.
        jobs: Processes on this machine; -1 is one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        progress: Show a progress bar. The default is to show one on a terminal.

    Returns:
        A data frame with a row for each cell, in the order of the grid and then of the seeds.

    Raises:
        TypeError: A setting's values are not a list.
        ValueError: A setting is named "seed" or "error", or a result would overwrite a setting.
        ConnectionError: The Dask cluster went away. The finished cells are in the cache.

    Example:
        >>> from gmpp.experiments import sweep
        >>> sweep(lambda seed, a: a * seed, {"a": [1, 2]}, [10], cache=None, jobs=1)
           a  seed  value error
        0  1    10     10  None
        1  2    10     20  None
    """
    for name, values in grid.items():
        if name in ("seed", "error"):
            raise ValueError(f"grid cannot have a setting named {name!r}")
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise TypeError(f"grid[{name!r}] must be a list of values, not {values!r}")
    names = [*grid, "seed"]
    cells = [dict(zip(names, values, strict=True)) for values in product(*grid.values(), seeds)]

    results: dict[int, Cell] = {}
    paths: list[Path] = []
    if cache is not None:
        Path(cache).mkdir(parents=True, exist_ok=True)
        code = fingerprint(function)
        paths = [Path(cache, f"{fingerprint(code, sorted(c.items()))}.json") for c in cells]
    for number, path in enumerate(paths):
        with suppress(FileNotFoundError, ValueError):
            results[number] = json.loads(path.read_bytes())

    failures: dict[int, str] = {}
    todo = {number: (function, cell) for number, cell in enumerate(cells) if number not in results}
    with progress_bar(len(todo), progress, "cell") as bar:
        for number, found in dispatch(_attempt, todo, jobs, scheduler, last_edit()):
            bar.update()
            if isinstance(found, Lost):
                failures[number] = found.cause
                continue
            _refuse_clashes(cells[number], found)
            results[number] = found
            if paths:
                with atomic_write(paths[number]) as file:
                    file.write(json.dumps(found).encode())

    if failures:
        first = failures[min(failures)]
        message = f"{len(failures)} of {len(cells)} cells failed; the first with {first}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    table = pd.DataFrame([cell | results.get(number, {}) for number, cell in enumerate(cells)])
    messages = pd.Series([failures.get(number) for number in range(len(cells))], dtype=object)
    return table.assign(**{"failure" if "error" in table else "error": messages})


def _attempt(function: Callable[..., Any], cell: Cell) -> Cell | Lost:
    """Run a cell. Its result goes through JSON, so that a fresh one equals a cached one."""
    try:
        # A cell gets its own arrays, as it would in another process.
        own = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in cell.items()}
        result = function(**own)
        named = dict(result) if isinstance(result, Mapping) else {"value": result}
        return dict(json.loads(json.dumps({k: np.asarray(v).tolist() for k, v in named.items()})))
    except (Exception, SystemExit) as error:
        return Lost(f"{type(error).__name__}: {error}")


def _refuse_clashes(cell: Cell, result: Cell) -> None:
    """A result may repeat a setting, but not give its name to another value."""
    for name in sorted(cell.keys() & result.keys()):
        if not np.array_equal(cell[name], result[name]):
            raise ValueError(f"the result {name!r} would overwrite the setting; rename one of them")
    if "error" in result and "failure" in cell | result:
        raise ValueError("'error' and 'failure' leave no column for failures; rename one of them")
