"""The quantity of interest of §3.2 and §5.2 as an integrand."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.base.ranges import MAX_CELLS
from qmcrate.integrands.integrand import Integrand
from qmcrate.integrands.pde.elements import Elements, Function, smoothed_box
from qmcrate.integrands.pde.field import MaternField, grid_points
from qmcrate.integrands.pde.ordering import SUP_GRID
from qmcrate.integrands.pde.rounding import trusted_functionals


def _evaluated(field: Callable[[Array], Any], x: Array) -> Array:
    values = np.asarray(field(x.copy())) if callable(field) else np.empty(0)
    fits = values.ndim == 2 and values.shape[1] == len(x) and values.dtype.kind in "biuf"
    if not fits or not np.isfinite(values).all():
        allowed = "a function from shape (points, 2) to finite values of shape (terms, points)"
        inputs.refuse("field", field, allowed)
    return values.astype(float, copy=False)


def _exp_in_words(exponent: float) -> str:
    """Return e^exponent as text, even if it is beyond the range of a float."""
    return f"{math.exp(exponent):.2g}" if abs(exponent) < 700 else f"exp({exponent:.4g})"


class LognormalDiffusion(Integrand):
    """Q(y) = ∫ weight · u, where −∇·(a ∇u) = source on [−1, 1]² and u = 0 on its edge.

    This is the paper's second example. The coefficient is a = exp(Σ y_j scale_j ψ_j), for a
    standard normal vector y.

    Parameters
    ----------
    field : callable
        It maps points x, of shape (points, 2), to the ψ_j(x), of shape (terms, points). A
        `MaternField` is one.
    scale : float or array
        The paper's σ. One number for all the terms, or one for each.
    cells : int
        The mesh has cells × cells bilinear elements, with 2 × 2 Gauss points in each.
    source, weight : float or callable
        Numbers, or functions of points. The default weight is the paper's smoothed box.

    Notes
    -----
    Rounding moves Q by less than 0.1%. A sample for which it might do more raises a `ValueError`
    that gives the contrast, the ratio of the largest a to the smallest. That takes a region that
    conducts far better than all around it, and a contrast of at least 10¹³ / cells². If the source
    or the weight changes its sign, and Q nearly cancels, its relative error can be larger.

    Examples
    --------
    >>> import numpy as np
    >>> import qmcrate as qr
    >>> pde = qr.LognormalDiffusion(qr.MaternField(terms=4))
    >>> pde(np.zeros((1, 4))).round(5)
    array([0.01215])
    """

    thread_safe = True
    is_smooth = True
    _failure = "the coefficient's range is too wide for double precision, so use a smaller scale"
    _on_normals = ""

    @with_default_errors
    def __init__(
        self,
        field: Callable[[Array], Any],
        scale: Any = 1.0,
        cells: int = 16,
        *,
        source: Function = 1.0,
        weight: Function = smoothed_box,
    ) -> None:
        self.field = field
        self.cells = inputs.integer("cells", cells, 2, MAX_CELLS, "more exceed the memory limit")
        scale = inputs.numbers_in("scale", scale, at_least=0.0)
        self.elements = Elements(self.cells, source, weight)
        psi = _evaluated(field, self.elements.points)
        super().__init__(self._values, len(psi))
        self.scale = inputs.per_coordinate("scale", scale, self.dim)
        self.psi = np.ascontiguousarray(psi.T * self.scale)
        self._fronts = self.elements.fronts()
        self._stiffness = self.elements.cell_stiffness()

    @np.errstate(all="ignore")
    def _values(self, y: Array) -> Array:
        columns = np.require(y.T, requirements=["C", "W"])
        return trusted_functionals(self._fronts, self._stiffness, self.psi, columns)

    def _not_finite(self, y: Array, values: Array, output: int) -> ValueError:
        error = super()._not_finite(y, values, output)
        with np.errstate(all="ignore"):
            log_a = self.psi @ y
        if not np.isfinite(log_a).all():
            return error
        least, greatest = float(log_a.min()), float(log_a.max())
        return ValueError(
            f"{error} Its contrast, the ratio of the largest coefficient to the smallest, is "
            f"{_exp_in_words(greatest - least)}, from {_exp_in_words(least)} to "
            f"{_exp_in_words(greatest)}. The finer the mesh, the less contrast it bears."
        )

    @cached_property
    def sup_norms(self) -> Array:
        if isinstance(self.field, MaternField):
            return self.scale * self.field.sup_norms
        return self.scale * np.abs(_evaluated(self.field, grid_points(SUP_GRID))).max(axis=1)

    @property
    def growth(self) -> float:
        """√(Σ scale_j² b_j²), the norm in A*, where b_j is the sup norm of ψ_j on the square."""
        return float(np.linalg.norm(self.sup_norms))

    @with_default_errors
    def solution(self, y: Array) -> Array:
        """Return the nodal values of u for one vector y, by the reference solver."""
        return self.elements.solve(np.exp(self.psi @ y))

    _solution = solution  # downloaded copies of chapter 5.2.1 use this name

    def __repr__(self) -> str:
        return f"LognormalDiffusion({self.field!r}, cells={self.cells})"
