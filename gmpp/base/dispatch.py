"""Sharing out independent calls: among processes with joblib, or on a Dask cluster."""

import logging
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import joblib
from joblib.externals.loky.process_executor import TerminatedWorkerError
from joblib.parallel import LokyBackend, get_active_backend

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
Calls: TypeAlias = Mapping[int, tuple[Any, ...]]  # The arguments of each, by its number.

# Seconds. A cluster that starts its workers on demand may first have to queue for machines.
_POLL, _PATIENCE, _PATIENCE_AT_FIRST = 2, 30, 600
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


class Lost(NamedTuple):
    """Stands for the result of a call whose process died, or that its worker could not make."""

    cause: str


class OtherPython(ValueError):
    """A function is sent as bytecode, which would crash any other minor version of Python."""


def dispatch(
    function: Callable[..., T],
    calls: Calls,
    jobs: int | None = None,
    scheduler: str | None = None,
    edition: float = 0,
) -> Iterator[tuple[int, T | Lost]]:
    """Make each call, and yield its number and its result as it ends.

    `function` should catch its own errors. Without a `scheduler`, `joblib.parallel_config` holds.
    joblib keeps its processes, with the modules that they have loaded, until `edition` changes.

    Raises:
        ConnectionError: The cluster went away, or has had no workers for a long time.
        OtherPython: One of its workers runs another version of Python.
    """
    if scheduler:
        with _client(scheduler) as client:
            yield from _on_dask(function, calls, client)
    elif hasattr(backend := get_active_backend()[0], "client"):
        # joblib's own Dask back end would wait for ever for a task that Dask has given up on.
        yield from _on_dask(function, calls, backend.client)
    else:
        yield from _on_joblib(function, calls, jobs, edition)


def configured() -> bool:
    """Whether `joblib.parallel_config` has set a back end or a number of workers."""
    backend, jobs = get_active_backend()
    return jobs is not None or not isinstance(backend, LokyBackend)


def _on_joblib(
    function: Callable[..., T], calls: Calls, jobs: int | None, edition: float
) -> Iterator[tuple[int, T | Lost]]:
    left = dict(calls)
    try:
        for number, result in _start(function, calls, jobs, edition):
            del left[number]
            yield number, result
    except TerminatedWorkerError:  # All unfinished calls are lost. Halving finds the one at fault.
        numbers = list(left)
        if len(calls) == 1:
            yield numbers[0], Lost("its process died, perhaps for want of memory")
            return
        for half in numbers[::2], numbers[1::2]:
            part = {number: left[number] for number in half}
            yield from _on_joblib(function, part, jobs, edition)


def _start(
    function: Callable[..., T], calls: Calls, jobs: int | None, edition: float
) -> Iterator[tuple[int, T]]:
    backend = get_active_backend()[0]
    tasks = (joblib.delayed(_numbered)(function, *call) for call in calls.items())
    options: dict[str, object] = {"max_nbytes": None}  # Or joblib makes large arrays read-only.
    if backend.supports_return_generator:
        options["return_as"] = "generator_unordered"
    if not isinstance(backend, LokyBackend) or joblib.effective_n_jobs(jobs) == 1:
        return iter(joblib.Parallel(jobs, **options)(tasks))
    parallel = joblib.Parallel(
        jobs, initializer=_end_with, initargs=(os.getpid(), edition), **options
    )
    with _deaf_children():
        return iter(parallel(tasks))


def _numbered(function: Callable[..., T], number: int, arguments: tuple[Any, ...]) -> tuple[int, T]:
    return number, function(*arguments)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes that start in this block never hear Ctrl-C. This one does, and ends them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # It would clear the mask as it starts.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _end_with(parent: int, _edition: float) -> None:
    """Have this worker end when its parent does, even if that one is killed.

    The edition is there because joblib starts new workers when these arguments change.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # On Windows, an orphan's parent does not change.
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _client(scheduler: str) -> Iterator["Client"]:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('a scheduler needs Dask: pip install "dask[distributed]"') from None
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)  # It logs a traceback for a lost scheduler, which we report.
    try:
        with Client(scheduler, set_as_default=False) as client:
            yield client
    finally:
        log.setLevel(level)


@dataclass(frozen=True)
class _Call:
    """Unpickling this makes the call. So the task is `pickle.loads`, which any scheduler knows."""

    python: str
    packed: bytes  # The function and its arguments.

    def __reduce__(self) -> tuple[object, ...]:
        return _make_call, (self.python, self.packed)


def _make_call(python: str, packed: bytes) -> bytes:
    """The worker itself compares the versions, since it may join after the calls were sent."""
    import cloudpickle

    if python != _PYTHON:
        raise OtherPython(
            f"a Dask worker runs Python {_PYTHON}, and this program {python}; start the workers "
            f"with Python {python}"
        )
    function, arguments = pickle.loads(packed)
    return cloudpickle.dumps(function(*arguments))


def _on_dask(
    function: Callable[..., T], calls: Calls, client: "Client"
) -> Iterator[tuple[int, T | Lost]]:
    """Calls and results travel as bytes, so that the scheduler need not be able to import them."""
    import cloudpickle

    address, numbers = client.scheduler.address, {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        for number, arguments in calls.items():
            call = _Call(_PYTHON, cloudpickle.dumps((function, arguments)))
            future = client.submit(pickle.loads, pickle.dumps(call), pure=False)
            numbers[future.key] = number
            future.add_done_callback(finished.put)
        for future in _in_turn(finished, len(calls), client):
            if future.status == "error":
                if isinstance(error := future.exception(), OtherPython):
                    raise error
                result = Lost(f"on a Dask worker, {type(error).__name__}: {error}")
            else:
                result = pickle.loads(future.result(_PATIENCE_AT_FIRST))
            yield numbers.pop(future.key), result
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        raise ConnectionError(f"lost the Dask scheduler at {address}") from error
    if numbers:
        raise ConnectionError(f"the Dask scheduler at {address} has no workers")


def _in_turn(finished: queue.SimpleQueue[T], count: int, client: "Client") -> Iterator[T]:
    """The futures as they finish. It ends early if no worker is left to finish them."""
    deadline, told = time.monotonic() + _PATIENCE_AT_FIRST, False
    while count:
        try:
            yield finished.get(timeout=_POLL)
            count -= 1
            working = True
        except queue.Empty:
            working = bool(client.nthreads(callback_timeout=_PATIENCE))
        if working:
            deadline = time.monotonic() + _PATIENCE
        elif time.monotonic() > deadline:
            return
        elif not told:
            logging.getLogger("gmpp").warning("Waiting for the Dask cluster to have a worker.")
            told = True
