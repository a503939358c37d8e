"""What a worker does with a piece of a block. A worker imports this module, and little else."""

import pickle
import time
import traceback
from contextlib import nullcontext
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from qmcrate.base.blas import single_threaded_blas
from qmcrate.base.inputs import Array
from qmcrate.integrands.function import CheckedFunction

# A Dask worker has several threads by default, in which a model with state would give wrong values.
_one_call_at_a_time = Lock()


class Task(NamedTuple):
    """The points of a piece in each function's own variables, and how to treat a failure."""

    inputs: list[Array]
    strict: bool  # if so, it is worth finding the point at which a function fails
    numpy_errors: dict[str, Any]  # the user's `np.geterr()`


class Outcome(NamedTuple):
    """The results of the functions on a piece. If one raised an `error`, they end before it."""

    results: list[Array]
    error: Exception | None
    seconds: float


def evaluate(functions: list[CheckedFunction], task: Task, y: Array | None) -> Outcome:
    """Call each function. One that may overwrite its points gets a copy of them.

    This is the one place that turns an exception into data. It catches only around the user's
    functions, so a bug of ours is never mistaken for a failure of theirs.
    """
    started = time.perf_counter()
    results = []
    try:
        with np.errstate(**task.numpy_errors):
            for function, x in zip(functions, task.inputs, strict=True):
                points = x if function.is_pure else np.copy(x)
                results.append(function(points, y, task.strict))
    except Exception as error:
        return Outcome(results, error, time.perf_counter() - started)
    return Outcome(results, None, time.perf_counter() - started)


def evaluate_in_another_process(sent: Any, task: Task, thread_safe: bool) -> Outcome:
    """Evaluate with one BLAS thread, as the other cores have workers of their own."""
    functions = _unpacked(sent)
    with nullcontext() if thread_safe else _one_call_at_a_time, single_threaded_blas():
        outcome = evaluate(functions, task, None)
    return outcome._replace(error=_fit_to_travel(outcome.error)) if outcome.error else outcome


def _unpacked(sent: list[CheckedFunction] | bytes | Path) -> list[CheckedFunction]:
    """The functions come as they are, as a pickle, or as the name of a pickle's file."""
    if isinstance(sent, Path):
        return _loaded(sent)
    return pickle.loads(sent) if isinstance(sent, bytes) else sent


@lru_cache(maxsize=4)
def _loaded(file: Path) -> list[CheckedFunction]:
    return pickle.loads(file.read_bytes())


def _fit_to_travel(error: Exception) -> Exception:
    """Return an error that survives pickling, with its traceback, which would not, as a note."""
    frames = traceback.extract_tb(error.__traceback__)
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        stand_in = RuntimeError(f"{type(error).__name__}: {error}")
        stand_in.__notes__ = getattr(error, "__notes__", [])
        error = stand_in
    error.add_note(
        "On the worker, it came from:\n" + "".join(traceback.format_list(frames[-3:])).rstrip()
    )
    return error
