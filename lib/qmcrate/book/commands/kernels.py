"""The Jupyter kernels in which notebooks run. They use the Python that qmcrate is installed in."""

import os
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_core.utils import run_sync

from qmcrate.base.workers import QUIET, WORKERS
from qmcrate.book.notebook.declarations import BUILDING, RESULTS

# A kernel of the book shows no progress bars, and keeps to one core, as a build runs several.
_BOOK_ENVIRONMENT = {
    BUILDING: "1",
    QUIET: "1",
    WORKERS: "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
_LONGEST_SOCKET_PATH = 100
# The kernel's program. It loads the toolkit by itself, while the command is still getting ready.
_LAUNCH = """
import sys
sys.path = [path for path in sys.path if path]  # no file of the reader's may hide a library
from qmcrate.book.commands.startup import start_quickly
start_quickly()
sys.modules["debugpy"] = None  # nobody debugs this kernel
import qmcrate.book.toolkit
from ipykernel.kernelapp import launch_new_instance
launch_new_instance()
"""
_ARGUMENTS = ["-f", "{connection_file}", "--HistoryManager.hist_file=:memory:"]


class Kernel(AsyncKernelManager):
    """A kernel that can run several notebooks, one after the other."""

    def __init__(self, is_for_the_book: bool, results: Path | None = None) -> None:
        # With no folders of installed specifications, only this interpreter's own is left.
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        self.is_for_the_book = is_for_the_book
        self.is_used = False
        self._environment = os.environ | (_BOOK_ENVIRONMENT if is_for_the_book else {})
        if results:
            self._environment[RESULTS] = str(results)
        self._last_client: Any = None
        socket = os.path.join(tempfile.gettempdir(), f"qmcrate-{uuid.uuid4().hex}")
        if sys.platform != "win32" and len(os.fsencode(socket)) < _LONGEST_SOCKET_PATH:
            self.transport = "ipc"  # a socket in the file system opens no port
            self.ip = socket

    def start(self) -> None:
        """Start the process, without waiting for it."""
        specification: Any = self.kernel_spec
        specification.argv = [sys.executable, "-c", _LAUNCH, *_ARGUMENTS]
        run_sync(self.start_kernel)(env=self._environment)

    def restart(self) -> None:
        """Replace the process by a new one."""
        self._close_last_client()
        run_sync(self.restart_kernel)(now=True)

    def client(self, **options: Any) -> Any:
        """Return a client for the next notebook. nbclient would leave the last one open."""
        self._close_last_client()
        self.is_used = True
        self._last_client = super().client(**options)
        return self._last_client

    def close(self) -> None:
        self._close_last_client()
        if self.has_kernel:
            run_sync(self.shutdown_kernel)(now=True)

    def _close_last_client(self) -> None:
        if self._last_client is not None:
            self._last_client.stop_channels()
            self._last_client = None


@contextmanager
def new_kernel(is_for_the_book: bool, results: Path | None = None) -> Iterator[Kernel]:
    """Start a kernel. Its pages read the stored results in `results`, or else those shipped."""
    kernel = Kernel(is_for_the_book, results)
    try:
        kernel.start()
        yield kernel
    finally:
        kernel.close()
