"""The state of a job, and its file. docs/state.md has the format."""

import hashlib
import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import numpy as np

from gmpp.applied.autogmpp import AutoGMPP
from gmpp.applied.automix import AutoMix
from gmpp.applied.autoseries import AutoSeries
from gmpp.applied.options import option
from gmpp.applied.plan import Plan
from gmpp.base.model_header import unpack
from gmpp.base.saved_format import Arrays, Header, read_archive, write_archive
from gmpp.models.fixed import FixedShare
from gmpp.models.growing import GMPP
from . import migration
from .checkpoints import Checkpoint
from .series_history import SeriesHistory

_MODELS = (FixedShare, GMPP, AutoMix, AutoGMPP, AutoSeries)
_HISTORY = {name: f"history.{name}" for name in ("times", "y", "features", "outputs")}
_PATIENCE = 120  # Seconds to wait for another job.
_LONGEST_NAME = 255  # Bytes, on the common file systems.


class SeriesState(NamedTuple):
    """All that is kept of one series."""

    kind: str  # Of its times.
    calendar: Header | None
    history: SeriesHistory
    checkpoints: list[Checkpoint]
    own_past: list[Checkpoint]  # Those of the models for a future that has no features.


@dataclass
class JobState:
    plan: Plan
    columns: list[str]  # The features that the histories hold, with those that might be chosen.
    texts: list[str] = field(default_factory=list)  # Columns that were left out as no numbers.
    conventions: dict[str, str] = field(default_factory=dict)  # Of the files' spelling.
    missing: list[str] = field(default_factory=list)  # The user's marks for a missing value.
    categories: dict[str, list[str]] = field(default_factory=dict)  # Histories hold their places.
    series: dict[str, SeriesState] = field(default_factory=dict)  # By id, or one under "".

    def save(self, path: Path) -> None:
        job: Header = {"plan": asdict(self.plan), "columns": self.columns, "texts": self.texts}
        job |= {"habits": self.conventions, "missing": self.missing, "categories": self.categories}
        if self.plan.id:
            job["series"], arrays = _stack(self.series)
            header = {"job": job}
        else:
            header, arrays = _pack(self.series[""])
            header["job"] |= job
        # Compressing the rows would save little, and take most of a daily run's time.
        write_archive(path, header, arrays, uncompressed=_HISTORY.values())

    @classmethod
    def load(cls, path: Path) -> "JobState":
        header, arrays = read_archive(path)
        if "job" not in header:
            raise ValueError(
                f"{path} is a model that was saved from Python, and says nothing of columns or "
                f"times; give another {option('state')} file"
            )
        try:
            version = header["version"]
            if version == 1:
                header, arrays = migration.from_version_1(header, arrays)
            job = header["job"]
            plan = Plan(**job["plan"])
            columns, texts = job.get("columns", plan.features), job.get("texts", [])
            state = cls(plan, columns, texts, job["habits"], job["missing"], job["categories"])
            parts = _unstack(job["series"], arrays) if plan.id else [("", header, arrays)]
            for name, own, its_arrays in parts:
                if version < 3:
                    own, its_arrays = migration.from_version_2(own, its_arrays)
                state.series[name] = _unpack(own, its_arrays, version, state)
            return state
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise ValueError(f"{path} is damaged ({error}); restore it or start anew") from None


def _pack(series: SeriesState) -> tuple[Header, Arrays]:
    """The latest first model is at the top of the file, where `gmpp.load` finds it."""
    history = series.history
    top: Header = {}
    job: Header = {"clock": series.kind, "calendar": series.calendar}
    job["incomplete"] = history.incomplete
    arrays = {key: getattr(history, name) for name, key in _HISTORY.items()}
    for role, checkpoints in ("checkpoints", series.checkpoints), ("own_past", series.own_past):
        job[role] = []
        for age, (rows, models, basis) in enumerate(reversed(checkpoints)):
            job[role].append({"rows": rows, "basis": basis, "models": []})
            for number, model in enumerate(models, 1):
                header, own = model._pack()
                prefix = _prefix(role, age, number)
                arrays |= {prefix + name: array for name, array in own.items()}
                job[role][-1]["models"].append(header)
                top = top if prefix else header
    return {**top, "job": job}, arrays


def _prefix(role: str, age: int, number: int) -> str:
    """What the names of a model's arrays begin with. The latest checkpoint is of age 0."""
    parts = {"own_past.": role == "own_past", "earlier.": age > 0, f"model{number}.": number > 1}
    return "".join(part for part, applies in parts.items() if applies)


def _unpack(header: Header, arrays: Arrays, version: int, state: JobState) -> SeriesState:
    job = header["job"]

    def model(own: Header, prefix: str) -> Any:
        part = {key.removeprefix(prefix): a for key, a in arrays.items() if key.startswith(prefix)}
        return unpack(_MODELS, own | {"version": version}, part, {})

    def checkpoints(role: str) -> list[Checkpoint]:
        found = []
        for age, kept in enumerate(job[role]):
            models = [model(own, _prefix(role, age, n)) for n, own in enumerate(kept["models"], 1)]
            if not 0 <= kept["rows"] <= history.end:
                raise ValueError("a checkpoint lies outside the rows")
            models = migration.with_mix_for_events(models, state.plan)
            found.append(Checkpoint(kept["rows"], models, kept["basis"]))
        return found[::-1]

    times, y, given, found = (np.asarray(arrays[key], float) for key in _HISTORY.values())
    history, rows = SeriesHistory(times, y, given, found, job["incomplete"]), len(times)
    shapes = y.shape, given.shape, found.shape
    expected = (rows,), (rows, len(state.columns)), (rows, len(state.plan.outputs))
    if shapes != expected or not history.end:
        raise ValueError("the rows have the wrong shape")
    kept = checkpoints("checkpoints"), checkpoints("own_past")
    return SeriesState(job["clock"], job["calendar"], history, *kept)


def _stack(series: dict[str, SeriesState]) -> tuple[list[Header], Arrays]:
    """Many series' headers, and their arrays of one name end to end: a zip's members are slow."""
    headers, pieces = [], defaultdict(list)
    for name, one in series.items():
        header, arrays = _pack(one)
        shapes = {key: np.shape(array) for key, array in arrays.items()}
        headers.append({"id": name, "job": header["job"], "shapes": shapes})
        for key, array in arrays.items():
            pieces[key].append(np.ravel(array))
    return headers, {key: np.concatenate(parts) for key, parts in pieces.items()}


def _unstack(headers: list[Header], stacked: Arrays) -> Iterator[tuple[str, Header, Arrays]]:
    taken: Counter[str] = Counter()
    for header in headers:
        arrays = {}
        for key, shape in header["shapes"].items():
            start, size = taken[key], math.prod(shape)
            arrays[key] = stacked[key][start : start + size].reshape(shape)
            taken[key] += size
        yield header["id"], header, arrays


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other jobs off a state file. The system lets go if this one dies."""
    path = path.resolve()
    name = f"{path.name}.lock"
    if len(os.fsencode(name)) > _LONGEST_NAME:
        name = f"{path.name[:40]}.{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}.lock"
    try:  # The lock is empty and open to all, so that it shuts out no one who may write the state.
        with filelock.FileLock(path.with_name(name), timeout=_PATIENCE, mode=0o666):
            yield
    except filelock.Timeout:
        raise ValueError(f"another job is using {path}; run this one when it has ended") from None
