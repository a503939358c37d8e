"""Where the function runs: in this thread, in our own threads, or on a user's executor."""

import pickle
import re
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol, TypeVar

from qmcrate.base import inputs
from qmcrate.base.cores import usable_cores
from qmcrate.base.inputs import Array
from qmcrate.base.workers import abandonable, notify
from qmcrate.evaluation.model import Model
from qmcrate.evaluation.task import Outcome, Task, evaluate, evaluate_in_another_process
from qmcrate.integrands.calls import Call, under_way
from qmcrate.integrands.function import CheckedFunction
from qmcrate.integrands.target import threads_for

_MOST_BYTES_IN_A_TASK = 2**16
_ASSUMED_WORKERS = 32  # of an executor that does not say; too many do less harm than too few


class HasPoints(Protocol):
    @property
    def task(self) -> Task: ...
    @property
    def y(self) -> Array: ...


Piece = TypeVar("Piece", bound=HasPoints)


class Workers:
    """The caller's own thread, which evaluates one piece after the other."""

    def __init__(self, model: Model) -> None:
        self._functions = _functions_of(model)

    def count(self) -> int:
        return 1

    def outcomes(
        self, pieces: Iterator[Piece], at_once: Callable[[], int]
    ) -> Generator[tuple[Piece, Outcome], None, None]:
        """Yield each piece with its outcome when it is done, with `at_once()` under way."""
        for piece in pieces:
            yield piece, evaluate(self._functions, piece.task, piece.y)


class _Pool(Workers):
    """Workers behind an executor. `submit(task, y)` hands them a piece."""

    def __init__(
        self, submit: Callable[[Task, Array], Future[Outcome]], count: Callable[[], int]
    ) -> None:
        self._submit = submit
        self._count = count

    def count(self) -> int:
        return self._count()

    def outcomes(
        self, pieces: Iterator[Piece], at_once: Callable[[], int]
    ) -> Generator[tuple[Piece, Outcome], None, None]:
        pending: dict[Future[Outcome], Piece] = {}
        try:
            while True:
                for piece in islice(pieces, max(at_once() - len(pending), 0)):
                    pending[self._submit(piece.task, piece.y)] = piece
                if not pending:
                    return
                # Without a timeout, Ctrl-C would not get through on Windows.
                finished = wait(pending, timeout=0.5, return_when=FIRST_COMPLETED).done
                for future in finished:
                    yield pending.pop(future), _result_of(future)
        finally:
            for future in pending:
                future.cancel()


class WorkerError(RuntimeError):
    """The workers could not run the function. The function itself has not failed."""


def is_executor(workers: object) -> bool:
    """Return whether `workers` is an executor or a Dask client, and not a number of threads."""
    return isinstance(workers, Executor) or _is_dask_client(workers)


def _is_dask_client(workers: object) -> bool:
    return hasattr(workers, "get_executor") and hasattr(workers, "nthreads")


@contextmanager
def workers_for(model: Model, workers: Any) -> Iterator[Workers]:
    """Yield the workers that a user's argument describes. Their own executor is left running."""
    if type(workers).__name__ == "ClientExecutor":  # from Dask's `client.get_executor()`
        allowed = "the Dask client itself, and not its executor, which hangs if an import fails"
        inputs.refuse("workers", workers, allowed)
    if _is_dask_client(workers):
        yield _on_dask(model, workers)
    elif isinstance(workers, ThreadPoolExecutor):
        with _in_threads(model, workers) as threads:
            yield threads
    elif isinstance(workers, Executor):
        with _in_processes(model, workers) as processes:
            yield processes
    elif workers is not None and not hasattr(workers, "real"):
        allowed = "a number of threads, a concurrent.futures executor or a Dask client"
        inputs.refuse("workers", workers, allowed)
    elif (count := threads_for(model.integrands, workers)) == 1:
        yield Workers(model)
    else:
        with ThreadPoolExecutor(count) as pool, _in_threads(model, pool) as threads:
            yield threads


def _functions_of(model: Model) -> list[CheckedFunction]:
    """Return what a worker needs. The distributions stay here."""
    return [part.function for part in model.parts]


def _size_of(executor: Executor) -> int:
    """No interface gives it, but the standard executors and mpi4py's have these attributes."""
    size = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
    return size or max(usable_cores(), _ASSUMED_WORKERS)


@contextmanager
def _in_threads(model: Model, pool: ThreadPoolExecutor) -> Iterator[Workers]:
    with abandonable(partial(evaluate, _functions_of(model))) as run:
        yield _Pool(partial(_submitted, pool, run), partial(_size_of, pool))


@contextmanager
def _in_processes(model: Model, executor: Executor) -> Iterator[Workers]:
    """Send the functions with each piece, or leave large ones in a file for each worker to read."""
    sent: Any = _functions_of(model)
    with TemporaryDirectory(prefix="qmcrate-") as folder:
        is_on_this_machine = hasattr(executor, "_processes")  # as in the standard pool and loky's
        # If this fails, the executor may still manage with a pickler of its own.
        with suppress(Exception):
            if is_on_this_machine and len(pickled := pickle.dumps(sent)) > _MOST_BYTES_IN_A_TASK:
                Path(folder, "model").write_bytes(pickled)
                sent = Path(folder, "model")
        # This shows at once whether the functions can travel. It also makes a pool fork its
        # processes now, before we start any thread or open a checkpoint.
        _result_of(_submitted(executor, callable, sent))
        submit = partial(_sent, executor, sent, model.is_thread_safe)
        yield _Pool(submit, partial(_size_of, executor))


def _on_dask(model: Model, client: Any) -> Workers:
    """Send the functions once, as bytes that the task itself unpickles.

    A Dask worker that cannot unpickle a task drops it without a word. If the unpickling is part of
    the task, the worker reports the error.
    """
    import cloudpickle  # it comes with Dask

    @lru_cache(maxsize=1)
    def threads_in_second(second: int) -> int:
        return sum(client.nthreads().values())

    def count() -> int:
        """A cluster can grow while the job runs, so ask again every second."""
        return max(threads_in_second(int(time.monotonic())), 1)

    try:
        pickled = cloudpickle.dumps(_functions_of(model))
    except Exception as error:
        raise _explained(error) from error
    if not client.nthreads():
        notify("the cluster has no worker yet. Waiting for one.")
    executor = client.get_executor(pure=False)
    _result_of(_submitted(executor, exec, f"import {evaluate.__module__}", {}))
    on_cluster = client.submit(bytes, pickled, pure=False)
    return _Pool(partial(_sent, executor, on_cluster, model.is_thread_safe), count)


def _sent(
    executor: Executor, functions: Any, thread_safe: bool, task: Task, y: Array
) -> Future[Outcome]:
    """Send a piece to another process. It counts as a call under way here, in case it stalls."""
    future = _submitted(executor, evaluate_in_another_process, functions, task, thread_safe)
    watched = ExitStack()
    watched.enter_context(under_way(Call(task.inputs[0], y, "x")))
    future.add_done_callback(lambda _: watched.close())
    return future


def _submitted(executor: Executor, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    try:
        return executor.submit(function, *arguments)
    except Exception as error:
        raise _explained(error) from error


def _result_of(future: Future[Any]) -> Any:
    """An outcome holds the errors of the user's function, so any other is the workers' own."""
    try:
        return future.result()
    except Exception as error:
        raise _explained(error) from error


def _explained(error: Exception) -> Exception:
    """Say what went wrong with the workers, and what to do about it."""
    cause = f"{type(error).__name__}: {error}"
    # For a function inside another, Python 3.13 says only "Can't get local object".
    if isinstance(error, pickle.PickleError) or re.search("(?i)pickle|local object", str(error)):
        return ValueError(
            f"The function cannot be pickled, so it cannot be sent to the workers ({cause}). "
            "Define it with def at the top level of a module, not as a lambda or inside another "
            "function, and keep open files and locks out of it."
        )
    if isinstance(error, ImportError | AttributeError):
        return WorkerError(
            f"A worker could not load the function ({cause}). Every worker needs qmcrate, and must "
            "be able to import the function's module."
        )
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
        return WorkerError(
            f"A worker died ({cause}) The function may have crashed or run out of memory. If it "
            "is defined in a notebook, the worker could not import it: move it to a module. If the "
            "run has a checkpoint, its finished work is saved, and running it again goes on."
        )
    if isinstance(error, CancelledError):
        return WorkerError(
            "The work was cancelled: the cluster or the pool was closed, restarted or lost. If the "
            "run has a checkpoint, its finished work is saved, and running it again goes on."
        )
    return WorkerError(f"The workers could not run the function ({cause}).")
