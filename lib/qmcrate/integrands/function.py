"""Calling a user's function, with checks on what it returns and help when it fails.

This is all of qmcrate that goes to another process with the function, so it imports little.
"""

import numbers
import re
import time
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from qmcrate.base.floating_point import users_settings, without_warnings
from qmcrate.base.inputs import Array
from qmcrate.base.workers import stop_if_abandoned
from qmcrate.integrands.calls import Call, under_way

ADVICE_ON_NORMALS = "Its inputs are standard normal; for uniform or other ones, set distribution."

_REAL = (numbers.Real, Decimal, np.bool_)
_NO_UNIT = ("", "None", "dimensionless")
_OUT_OF_DOMAIN = re.compile(r"math domain error|expected a .*, got ")  # Python 3.14 reworded it
_SEARCH_SECONDS = 2.0  # the most time that finding the point of an error is worth


class TakesOnePointError(ValueError):
    """The function seems to take one point at a time. The argument says what shows that."""

    def __str__(self) -> str:
        return f"{self.args[0]} If it takes one point at a time, set vectorized=False."


class CheckedFunction:
    """A user's function, as a map from shape (n, dim) to real numbers of shape (n, outputs)."""

    is_pure = False  # true only if it never writes to its points, or to an array that it returned

    def __init__(
        self, function: Callable[[Array], Any], dim: int, vectorized: bool, on_normals: bool
    ) -> None:
        self.function = function
        self.dim = dim
        self.vectorized = vectorized
        self.on_normals = on_normals  # its inputs are y itself, and not a function of y
        self.has_worked = False

    def __call__(self, x: Array, y: Array | None, find_failing_point: bool) -> Array:
        """Evaluate at x. A notice about a slow call uses y, the normal vectors behind x."""
        call = Call(x, x if y is None else y, "y" if self.on_normals else "x")
        try:
            with without_warnings(users_settings()), under_way(call):
                if self.vectorized:
                    returned = self._on_block(call, find_failing_point)
                else:
                    returned = self._point_by_point(call)
        except ValueError as error:
            if self.on_normals and _OUT_OF_DOMAIN.search(str(error)):
                error.add_note(ADVICE_ON_NORMALS)
            raise
        values = self._real_numbers(returned, len(x))
        self.has_worked = True
        return values

    def _on_block(self, call: Call, find_failing_point: bool) -> Any:
        stop_if_abandoned()
        started = time.perf_counter()
        try:
            return self.function(call.x)
        except Exception as error:
            if not self.has_worked and self._takes_only_one_point(call.x[0]):
                found = f"The integrand raised {type(error).__name__} ({error})."
                raise self._advice_on_blocks(found) from error
            if find_failing_point:
                row = self._failing_row(call.x, type(error), deadline=started + _SEARCH_SECONDS)
                if row is not None:
                    error.add_note(f"The function failed at {call.point(row)}.")
            raise

    def _failing_row(self, x: Array, kind: type[Exception], deadline: float) -> int | None:
        """Find by bisection a point that raises this kind of error alone, if that is quick."""

        def fails(rows: np.ndarray) -> bool:
            try:
                self.function(x[rows])
            except Exception as error:
                return isinstance(error, kind)
            return False

        rows = np.arange(len(x))
        while len(rows) > 1 and time.perf_counter() < deadline:
            first_half, second_half = np.array_split(rows, 2)
            rows = first_half if fails(first_half) else second_half
        return int(rows[0]) if len(rows) == 1 and fails(rows) else None

    def _takes_only_one_point(self, point: Array) -> bool:
        def result_at(x: Array) -> Any:
            try:
                return np.asarray(self.function(x))
            except Exception:
                return None

        if result_at(point.copy()) is None:
            return False
        copies = self.dim + 1
        on_copies = result_at(np.tile(point, (copies, 1)))
        return on_copies is None or on_copies.shape[:1] != (copies,)

    def _advice_on_blocks(self, found: str) -> ValueError:
        shape = f"(n, dim) = (n, {self.dim})"
        return TakesOnePointError(
            f"{found} It gets many points at once, as an array of shape {shape}."
        )

    def _point_by_point(self, call: Call) -> Any:
        returned = []
        for row, point in enumerate(np.array(call.x, order="C")):
            stop_if_abandoned()
            call.row = row
            try:
                result = self.function(point)
            except Exception as error:
                if isinstance(error, IndexError):
                    shape = f"({self.dim},)"
                    error.add_note(f"With vectorized=False it gets one point, of shape {shape}.")
                error.add_note(f"The function failed at {call.point(row)}.")
                raise
            if np.ma.is_masked(result):
                return result
            _refuse_units(result)
            # A solver may fill the same array again at the next point.
            returned.append(result if isinstance(result, float) else np.array(result))
        return _with_equal_shapes(returned)

    def _real_numbers(self, returned: Any, count: int) -> Array:
        if self.vectorized:
            _refuse_units(returned)
        if np.ma.is_masked(returned):
            raise ValueError(
                "The integrand returned a masked array, and the mask hides some values. Say what "
                "they are, for example with .filled(0)."
            )
        values = np.asarray(returned)
        if values.dtype == object and all(isinstance(v, _REAL) for v in values.flat):
            values = values.astype(float)
        if count == 1 and values.ndim < 2:  # SciPy's densities drop the axis of a single point
            values = values.reshape(1, -1)
        table = values[:, None] if values.ndim == 1 else values
        has_a_row_each = table.ndim == 2 and len(table) == count and table.shape[1] > 0
        if has_a_row_each and values.dtype.kind in "biuf":
            return table.astype(float, copy=not self.is_pure)
        raise self._wrong_result(values, count, has_a_row_each)

    def _wrong_result(self, values: np.ndarray, count: int, has_a_row_each: bool) -> ValueError:
        if values.size and isinstance(np.asarray(values.flat[0]).flat[0], Mapping):
            return ValueError("The integrand returned a dictionary. Return its values in an array.")
        found = f"The integrand returned {values.dtype} of shape"
        if not self.vectorized:
            return ValueError(
                f"{found} {values.shape[1:]}: it must return one real number, or a flat list or "
                "array of them."
            )
        message = (
            f"{found} {values.shape} for points of shape {(count, self.dim)}: it must return real "
            f"numbers of shape ({count},), or ({count}, k) for k outputs."
        )
        if has_a_row_each:
            return ValueError(message)
        is_transposed = values.ndim == 2 and values.shape[1] == count
        is_end_to_end = values.ndim == 1 and len(values) > count and len(values) % count == 0
        if is_transposed or is_end_to_end:
            return ValueError(f"{message} Put each output in a column, as np.column_stack does.")
        return self._advice_on_blocks(message)


def _refuse_units(result: Any) -> None:
    """Refuse a quantity, as of pint, astropy or unyt, whose unit NumPy would drop."""
    if isinstance(result, float) or (type(result) is np.ndarray and result.dtype != object):
        return
    if isinstance(result, list | tuple) or type(result) is np.ndarray:
        for item in result.flat if isinstance(result, np.ndarray) else result:
            _refuse_units(item)
    for name in "units", "unit":
        # Not hasattr(result, name), which would also find the labels of pandas and xarray.
        is_declared = hasattr(type(result), name) or name in getattr(result, "__dict__", ())
        if is_declared and (unit := str(getattr(result, name))) not in _NO_UNIT:
            advice = "Return a plain number, in a unit of your choice."
            raise ValueError(f"The integrand returned a quantity with units ({unit}). {advice}")


def _with_equal_shapes(results: list[Any]) -> list[Any]:
    """Let a lone NaN stand for all the outputs of its point. Refuse any other change of shape."""
    shapes = {getattr(result, "shape", ()) for result in results}
    if len(shapes) <= 1:
        return results
    widest = max(shapes, key=lambda shape: (np.prod(shape), len(shape)))
    for result in results:
        is_lone_nan = np.size(result) == 1 and result != result
        if np.size(result) != np.prod(widest) and not is_lone_nan:
            raise changing_outputs(int(np.prod(widest)), int(np.size(result)))
    return [np.resize(result, widest) for result in results]


def changing_outputs(expected: int, found: int) -> ValueError:
    return ValueError(
        f"The integrand returned {expected} outputs at one point and {found} at another. It must "
        "always return the same number, with a row for each point and a column for each output."
    )
