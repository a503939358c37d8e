"""The finite element problem in scikit-fem, and what the batched solver takes from it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.special import ndtr
from skfem.helpers import dot, grad

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.base.refusal import Refusal
from qmcrate.integrands.pde.domains import nodes_on, require_given_values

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
    """A basis with its data. Vectors have an entry for each of its nodes.

    `interior` lists the nodes at which u is unknown, and `given` has its values at the others. The
    outputs are the rows of `functionals` times u, and then the fluxes through the `outlets`.
    """

    def __init__(
        self,
        basis: skfem.CellBasis,
        source: Function,
        weight: Any,
        dirichlet: Any = None,
        outflow: Any = None,
    ) -> None:
        self.basis = basis
        self.points: Array = np.reshape(basis.global_coordinates(), (basis.mesh.dim(), -1)).T
        is_given, self.given = self._boundary_values(dirichlet)
        require_given_values(basis, is_given)
        self.interior = np.setdiff1d(basis.element_dofs, np.flatnonzero(is_given))
        if not len(self.interior):
            raise Refusal("The mesh has no node at which u is unknown. Refine it.")
        self.source = self._vector("source", source)
        self.functionals = self._functionals(weight)
        self.outlets = self._outlets(outflow, is_given)

    @property
    def functional(self) -> Array:
        """The first of the functionals."""
        return self.functionals[[0]].toarray()[0]

    def _boundary_values(self, dirichlet: Any) -> tuple[np.ndarray, Array]:
        given = np.zeros(self.basis.N)
        is_given = np.zeros(self.basis.N, bool)
        if dirichlet is None:
            is_given[self.basis.get_dofs().all()] = True
            return is_given, given
        if not isinstance(dirichlet, Mapping):
            inputs.refuse("dirichlet", dirichlet, "a dictionary from boundary names to values")
        for name, value in dirichlet.items():
            nodes = nodes_on(self.basis, name, "dirichlet")
            given[nodes] = _values_of(f"dirichlet[{name!r}]", value, self.basis.doflocs.T[nodes])
            is_given |= nodes
        return is_given, given

    def _vector(self, name: str, function: Function) -> Array:
        density = _values_of(name, function, self.points)
        return _weighted.assemble(self.basis, density=density.reshape(self.basis.dx.shape))

    def _functionals(self, weight: Any) -> sparse.csr_array:
        if weight is None:
            return sparse.csr_array((0, self.basis.N))
        if callable(weight) or not (sparse.issparse(weight) or np.ndim(weight) == 2):
            return sparse.csr_array(self._vector("weight", weight)[None])
        matrix = weight if sparse.issparse(weight) else np.asarray(weight)
        fits = matrix.shape[0] > 0 and matrix.shape[1:] == (self.basis.N,)
        if not fits or matrix.dtype.kind not in "biuf" or not np.isfinite(matrix.sum()):
            allowed = (
                f"(outputs, {self.basis.N}), with finite entries and a column for each node. For "
                "the values at some points, use `basis.probes`"
            )
            inputs.refuse("weight.shape", matrix.shape, allowed)
        return sparse.csr_array(matrix, dtype=float)

    def _outlets(self, outflow: Any, is_given: np.ndarray) -> np.ndarray:
        names = outflow if isinstance(outflow, list | tuple) and outflow else [outflow]
        outlets = [] if outflow is None else [nodes_on(self.basis, n, "outflow") for n in names]
        if any((nodes & ~is_given).any() for nodes in outlets):
            allowed = "a boundary on which u is given, because no flux crosses the others"
            inputs.refuse("outflow", outflow, allowed)
        return np.array(outlets, bool).reshape(-1, self.basis.N)

    def stiffness(self, a: Array) -> Any:
        """Assemble the matrix for a coefficient given at the quadrature points."""
        return _diffusion.assemble(self.basis, a=a.reshape(self.basis.dx.shape))

    def solve(self, a: Array, load: Array | None = None) -> Array:
        """Return u by scikit-fem alone. For another `load`, the boundary values are 0."""
        given = self.given.copy() if load is None else np.zeros(self.basis.N)
        load = self.source if load is None else load
        return skfem.solve(*skfem.condense(self.stiffness(a), load, x=given, I=self.interior))

    def cell_matrices(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        """Return entries of each cell's matrix as linear maps of a: (cells, entries, points)."""
        gradients = [shape.grad for (shape,) in self.basis.basis]
        products = [dot(gradients[i], gradients[j]) for i, j in zip(rows, columns, strict=True)]
        return np.stack(products, axis=1) * self.basis.dx[:, None]

    def cell_couplings(self, cells: np.ndarray, values: Array) -> Array:
        """Return some cells' matrices times their nodes' `values`, shape (cells, nodes, points)."""
        gradients = np.array([shape.grad[:, cells] for (shape,) in self.basis.basis])
        slope = np.einsum("idcq,ci->dcq", gradients, values)
        return np.einsum("idcq,dcq,cq->ciq", gradients, slope, self.basis.dx[cells])


def _values_of(name: str, function: Function, points: Array) -> Array:
    values = np.asarray(function(points.copy()) if callable(function) else function)
    fits = values.shape in ((), (len(points),)) and values.dtype.kind in "biuf"
    if not fits or not np.isfinite(values).all():
        shape = f"(points, {points.shape[1]})"
        allowed = (
            f"a number, or a function from shape {shape} to finite values, (points,). A point's "
            "first coordinate is x[:, 0]"
        )
        inputs.refuse(name, function, allowed)
    return np.broadcast_to(values.astype(float), len(points))
