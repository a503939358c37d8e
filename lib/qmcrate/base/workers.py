"""Threads, progress bars and notices of long work."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from qmcrate.base import inputs

QUIET = "QMCRATE_QUIET"  # set in the environment, it silences bars and notices
WORKERS = "QMCRATE_WORKERS"  # set in the environment, it is the default number of threads

Task = TypeVar("Task")
Result = TypeVar("Result")

_controller = cache(ThreadpoolController)
_limit_lock = Lock()
_limits: list[Any] = []


def worker_count(workers: int | None) -> int:
    """Return `workers`, or for None the number of cores that this process may use."""
    if workers is not None:
        return inputs.integer("workers", workers, 1, 1024)
    if text := os.environ.get(WORKERS, "").strip():
        return inputs.integer(WORKERS, int(text) if text.isdecimal() else text, 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread until the last of several overlapping callers has finished."""
    with _limit_lock:
        _limits.append(_controller().limit(limits=1))
    try:
        yield
    finally:
        with _limit_lock:
            _limits.pop().restore_original_limits()


def in_order(submit: Callable[[Task], Any], tasks: Iterable[Task], ahead: int) -> Iterator[Any]:
    """Yield results in task order, with at most `ahead` tasks waiting or under way."""
    pending: deque[Future[Any]] = deque()
    try:
        for task in tasks:
            pending.append(submit(task))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def threaded_map(
    function: Callable[[Task], Result], tasks: Iterable[Task], workers: int
) -> Iterator[Result]:
    """Map over threads. Nothing forks, and BLAS does not start threads of its own."""
    with single_threaded_blas():
        if workers == 1:
            yield from map(function, tasks)
            return
        with ThreadPoolExecutor(workers) as pool:
            yield from in_order(lambda task: pool.submit(function, task), tasks, 4 * workers)


def progress_bar(total: int, unit: str, *, shown: bool = True, **options: Any) -> tqdm:
    """Return a bar that appears after two seconds, in a terminal or in Jupyter."""
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    hidden = not (shown and watched) or QUIET in os.environ
    return tqdm(total=total, unit=unit, delay=2, leave=False, disable=hidden, **options)


def projected_seconds(run: Callable[[int], object], log2_n: int, enough: float = 0.01) -> float:
    """Project the time of run(log2_n), taken as a + b n, from runs just long enough to show b."""

    def timed(m: int) -> float:
        start = time.perf_counter()
        run(m)
        return time.perf_counter() - start

    smallest = min(log2_n, 3)
    with single_threaded_blas():
        # A first run may also compile or fill caches, so a run that counts is timed again.
        base = seconds = min(timed(smallest), timed(smallest))
        for m in range(smallest + 1, log2_n + 1):
            if (seconds := timed(m)) > enough + 2 * base and (
                seconds := timed(m)
            ) > enough + 2 * base:
                return base + (seconds - base) * (2**log2_n - 2**smallest) / (2**m - 2**smallest)
    return seconds


def announce(seconds: float) -> bool:
    """Tell the user, before it starts, of work that will take over a minute; return if told."""
    if told := seconds > 60 and QUIET not in os.environ:
        print(
            f"qmcrate: the next step takes about {duration(seconds)}.", file=sys.stderr, flush=True
        )
    return told


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it.

    >>> duration(42), duration(5400)
    ('42 s', '1.5 h')
    """
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172800 else f"{seconds / 86400:,.0f} days"
