"""The finite element problem in scikit-fem, and what the batched solver takes from it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import skfem
from scipy.special import ndtr
from skfem.helpers import dot, grad

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.integrands.pde.fronts import CORNER_PAIRS, Fronts, planned

Function = Callable[[Array], Any] | float


def smoothed_box(x: Array) -> Array:
    """Return the paper's weight: [¼, ½] × [−½, −¼] convolved with a Gaussian of deviation ¼."""
    corner = np.array([0.25, -0.5])
    return np.prod(ndtr(4 * (x - corner)) - ndtr(4 * (x - corner - 0.25)), axis=1)


@skfem.BilinearForm
def _diffusion(u: Any, v: Any, w: Any) -> Any:
    return w.a * dot(grad(u), grad(v))


@skfem.LinearForm
def _weighted(v: Any, w: Any) -> Any:
    return w.density * v


class Elements:
    """Q1 elements on a uniform mesh of [−1, 1]², with 2×2 Gauss points and u = 0 on the edge."""

    def __init__(self, cells: int, source: Function, weight: Function) -> None:
        self._cells = cells
        axis = np.linspace(-1, 1, cells + 1)
        mesh = skfem.MeshQuad.init_tensor(axis, axis)
        self.basis = skfem.Basis(mesh, skfem.ElementQuad1(), intorder=3)
        self.interior = self.basis.complement_dofs(self.basis.get_dofs())
        self.points: Array = np.asarray(self.basis.global_coordinates()).reshape(2, -1).T
        self.source = self._vector("source", source)
        self.functional = self._vector("weight", weight)

    def _vector(self, name: str, function: Function) -> Array:
        given = function(self.points.copy()) if callable(function) else function
        values = np.asarray(given)
        fits = values.shape in ((), (len(self.points),)) and values.dtype.kind in "biuf"
        if not fits or not np.isfinite(values).all():
            allowed = "a number, or a function from shape (points, 2) to finite values, (points,)"
            inputs.refuse(name, function, allowed)
        density = np.broadcast_to(values.astype(float), len(self.points))
        return _weighted.assemble(self.basis, density=density.reshape(self.basis.dx.shape))

    def stiffness(self, a: Array) -> Any:
        """Assemble the matrix for a coefficient given at the quadrature points."""
        return _diffusion.assemble(self.basis, a=a.reshape(self.basis.dx.shape))

    def solve(self, a: Array, load: Array | None = None) -> Array:
        """Return the nodal solution by scikit-fem alone: the reference for the batched solver."""
        load = self.source if load is None else load
        return skfem.solve(*skfem.condense(self.stiffness(a), load, I=self.interior))

    def cell_stiffness(self) -> Array:
        """Return any cell's matrix as a linear map of a, shape (pairs of corners, Gauss points)."""
        gradients = np.array([shape[0].grad[:, 0] for shape in self.basis.basis])
        return np.einsum("idq,jdq,q->ijq", gradients, gradients, self.basis.dx[0])[CORNER_PAIRS]

    def fronts(self) -> Fronts:
        """Plan the elimination. scikit-fem numbers cells and nodes row by row."""
        cells = np.arange(self._cells**2).reshape(self._cells, -1)
        nodes = np.arange(self.basis.N).reshape(self._cells + 1, -1)
        return planned(cells, nodes, self.basis.element_dofs.T, self.source, self.functional)
