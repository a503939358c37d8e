"""Chunks of work on a Dask cluster, whose machines may come, go, or hold other code."""

import hashlib
import logging
import pickle
import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NoReturn

from distributed import Client, Future

from qmcrate.base import inputs
from qmcrate.base.files import library_files, versions
from qmcrate.base.refusal import Refusal
from qmcrate.base.workers import in_order

_CONNECT_SECONDS = 10
_POLL_SECONDS = 1
_ANSWER_SECONDS = 120  # a first import from a network file system is slow
_RESUME = "The units stored so far are kept, and the same command resumes."


def _code_digest() -> str:
    """Return a digest of the library that is the same for a clone on Windows and for a wheel."""
    texts = (path.read_text("utf-8") for path in library_files())
    return hashlib.sha256("\0".join(sorted(texts)).encode()).hexdigest()


_CODE = _code_digest()  # taken at import: a process keeps its code when the files are updated


def _require_code(code: str) -> None:
    """Fail on a machine that could not compute a chunk, or might compute another."""
    if code != _CODE:
        raise Refusal("it has other code than this command")
    import_module("qmcrate.book.studies.experiments")
    versions()


def _checked_call(code: str, function: Callable[[range], Any], chunk: range) -> Any:
    _require_code(code)
    return function(chunk)


class _Call:
    """An object that makes a call when it is unpickled."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.reduced = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.reduced


def _sealed(function: Callable[..., Any], *arguments: Any) -> tuple[Callable[..., Any], bytes]:
    """Return the same call, as a function and an argument that need no qmcrate to arrive.

    A worker that cannot unpickle a task drops out in silence. If unpickling is the task itself,
    the worker stays and reports the error.
    """
    return pickle.loads, pickle.dumps(_Call(function, arguments))


def _refuse_machine(role: str, address: str, host: object, error: Exception) -> NoReturn:
    if isinstance(error, ModuleNotFoundError) and (error.name or "").startswith("qmcrate"):
        cause = "it has no qmcrate" if error.name == "qmcrate" else "it has an older qmcrate"
    else:
        cause = str(error) if isinstance(error, Refusal) else repr(error)
    raise Refusal(
        f"The Dask {role} {address} on {host} cannot be used: {cause}. Install this same qmcrate "
        "for the scheduler and every worker, and start them again."
    ) from None


class _Lost(Refusal):
    """The scheduler has stopped answering."""


class Cluster:
    """Maps over a client's workers, and says when there are none."""

    def __init__(self, client: Client, address: str, report: Callable[[str], None]) -> None:
        self._client = client
        self._address = address
        self._report = report
        self._waiting = False

    def _lost(self) -> NoReturn:
        raise _Lost(f"The Dask scheduler {self._address} was lost. {_RESUME}") from None

    def _ask(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        if self._client.status != "running":
            self._lost()
        try:
            return method(*arguments, callback_timeout=_ANSWER_SECONDS, **options)
        except OSError:
            self._lost()

    def threads(self) -> int:
        """Return the number of threads in all the workers."""
        return sum(self._ask(self._client.nthreads).values())

    def check_scheduler(self) -> None:
        """Refuse a scheduler that lacks this code."""
        host = self._ask(self._client.run_on_scheduler, platform.node)
        try:
            self._ask(self._client.run_on_scheduler, *_sealed(_require_code, _CODE))
        except _Lost:
            raise
        except Exception as error:
            _refuse_machine("scheduler", self._address, host, error)

    def check_workers(self) -> None:
        """Refuse a worker that lacks this code. One that is silent or gone is left to Dask."""
        options: Any = {"on_error": "return", "callback_timeout": _ANSWER_SECONDS}
        with suppress(OSError):
            errors = self._client.run(*_sealed(_require_code, _CODE), **options)
            for address, error in errors.items():
                if error is not None and not isinstance(error, OSError):
                    host = self._client.run(platform.node, workers=[address], **options)[address]
                    _refuse_machine("worker", address, host, error)

    def _watch(self) -> None:
        waiting = not self.threads()
        if waiting and not self._waiting:
            self._report(f"The cluster has no worker. Waiting for one, or for Ctrl-C. {_RESUME}")
        elif self._waiting and not waiting:
            self._report("A worker has joined.")
        self._waiting = waiting

    def _result(self, future: Future) -> Any:
        while future.status != "error":
            with suppress(TimeoutError):
                return future.result(_POLL_SECONDS)
            self._watch()
        return future.result()

    def map(self, function: Callable[[range], Any], chunks: list[range]) -> Iterator[Any]:
        """Yield the results in order. Each task checks its worker, which may have joined late."""

        def submit(chunk: range) -> Future:
            return self._client.submit(*_sealed(_checked_call, _CODE, function, chunk), pure=False)

        try:
            # The queue is long because a batch system may add workers after the start.
            yield from in_order(submit, chunks, 1000 + self.threads(), self._result)
        except _Lost:
            raise
        except Exception as error:  # Dask raises whatever a worker did, and many kinds of its own
            self.threads()
            self.check_workers()
            cause = f"{type(error).__name__}: {error}"
            raise Refusal(f"A chunk failed on the cluster. {cause}\n{_RESUME}") from None


@contextmanager
def connected(address: str, report: Callable[[str], None]) -> Iterator[Cluster]:
    """Yield the cluster at an address, after checking each of its machines."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)  # it logs a lost connection with tracebacks
    try:
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            inputs.refuse("scheduler", address, "the address of a running Dask scheduler")
        try:
            cluster = Cluster(client, address, report)
            cluster.check_scheduler()
            cluster.check_workers()
            yield cluster
        finally:
            with suppress(OSError):
                client.close()
    finally:
        log.setLevel(level)
