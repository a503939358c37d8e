"""The ways in which numba compiles our functions."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.base.kernel_cache import KernelCache

intrinsic: Any = numba.extending.intrinsic  # its own annotations do not describe the call


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that Python calls. It releases the GIL, so threads run it in parallel."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = KernelCache(function)  # numba has no public way to choose a cache
    return compiled


def reordering_kernel(function: Callable[..., Any]) -> Any:
    """Compile a kernel whose additions may be regrouped, which lets a sum use vector lanes."""
    return kernel(function, fastmath={"reassoc", "nsz"})


def borrowing_kernel(function: Callable[..., Any]) -> Any:
    """Compile a kernel that allocates nothing, without reference counts in its inner loops."""
    return kernel(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small function into its callers, so that their loops can be vectorised."""
    return numba.njit(error_model="numpy", forceinline=True)(function)


@inlined
def aligned(rows: int, columns: int) -> Array:
    """Return zeros that start on a cache line, so that no vector access straddles two."""
    spare = np.zeros(rows * columns + 8)
    skip = (-np.int64(spare.ctypes.data) // 8) % 8
    return spare[skip : skip + rows * columns].reshape(rows, columns)
