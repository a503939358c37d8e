"""Covariances as functions from two arrays of points to the matrix of all their pairs."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.base.jit import kernel
from qmcrate.integrands.pde.matern import matern

_INTERVALS = 2**12


class TabulatedMatern:
    """A spline in the square root of the distance, since a Bessel function is fifty times as slow.

    `furthest` bounds the distance between two points, in the unit of the `lengths`.
    """

    def __init__(self, nu: float, lengths: Array, furthest: float) -> None:
        self._lengths = lengths
        vanished = 40 / min(np.sqrt(2 * nu), 1)  # from here on it is 0, to rounding
        roots = np.linspace(0, np.sqrt(min(furthest, vanished)), _INTERVALS + 1)
        self._step = roots[1]
        spline = CubicSpline(np.arange(_INTERVALS + 1), matern(roots**2, nu, 1.0))
        self._table = np.ascontiguousarray(spline.c.T)

    def __call__(self, x: Array, nodes: Array) -> Array:
        x, nodes = (np.ascontiguousarray((a / self._lengths).T) for a in (x, nodes))
        return _looked_up(x, nodes, self._table, 1 / self._step)


@kernel
def _looked_up(x: Array, nodes: Array, table: Array, per_step: float) -> Array:
    result = np.zeros((x.shape[1], nodes.shape[1]))
    end = len(table) - 1e-9
    for i in range(len(result)):
        row = result[i]
        for axis in range(len(x)):
            for k in range(len(row)):
                row[k] += (x[axis, i] - nodes[axis, k]) ** 2
        for k in range(len(row)):
            row[k] = min(np.sqrt(np.sqrt(row[k])) * per_step, end)
        for k in range(len(row)):
            interval = np.uint64(row[k])
            t = row[k] - interval
            total = table[interval, 0] * t + table[interval, 1]
            row[k] = (total * t + table[interval, 2]) * t + table[interval, 3]
    return result


class UsersCovariance:
    """A user's function may return the whole matrix, or pair its arguments row by row."""

    def __init__(self, function: Callable[[Array, Array], Any], point: Array) -> None:
        self._function = function
        if not callable(function):
            self._refuse()
        self._is_paired = np.ndim(function(np.tile(point, (5, 1)), np.tile(point, (5, 1)))) == 1

    def lengths(self, low: Array, high: Array) -> Array:
        """Return the distances along the axes at which the correlation has fallen to 1/e.

        They are measured from the middle of a box. Where it falls less, the box's side stands in.
        """
        lengths = high - low
        shares = 2.0 ** np.arange(-20, -0.9, 0.25)
        for axis, side in enumerate(np.diag(lengths)):
            ray = (low + high) / 2 + np.outer(np.append(0, shares), side)
            matrix = self(ray, ray)
            has_fallen = (math.e * matrix[0, 1:]) ** 2 < matrix[0, 0] * np.diagonal(matrix)[1:]
            lengths[axis] *= shares[has_fallen].min(initial=1.0)
        return lengths

    def __call__(self, x: Array, nodes: Array) -> Array:
        if self._is_paired:
            first, second = np.repeat(x, len(nodes), axis=0), np.tile(nodes, (len(x), 1))
        else:
            first, second = x.copy(), nodes.copy()
        values = np.asarray(self._function(first, second))
        shape = (len(first),) if self._is_paired else (len(x), len(nodes))
        if (
            values.shape != shape
            or values.dtype.kind not in "biuf"
            or not np.isfinite(values).all()
        ):
            self._refuse()
        return values.astype(float).reshape(len(x), len(nodes))

    def _refuse(self) -> None:
        allowed = "a function from points of shapes (n, d) and (m, d) to finite values, (n, m)"
        inputs.refuse("covariance", self._function, allowed)
