"""From a user's mesh and boundary names to a scikit-fem basis and its nodes, or to a refusal."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from skfem.quadrature import get_quadrature

from qmcrate.base import inputs
from qmcrate.base.refusal import Refusal
from qmcrate.integrands.pde.limits import require_memory

# Their unknowns are values at nodes, so boundary values can simply be put there.
_ELEMENTS = (
    *(skfem.ElementLineP1, skfem.ElementLineP2, skfem.ElementTriP1, skfem.ElementTriP2),
    *(skfem.ElementQuad1, skfem.ElementQuad2, skfem.ElementQuadS2),
    *(skfem.ElementTetP1, skfem.ElementTetP2),
    *(skfem.ElementHex1, skfem.ElementHex2, skfem.ElementHexS2),
)


def square(cells: int) -> skfem.CellBasis:
    """Return the paper's basis: bilinear elements on [−1, 1]², with 2 × 2 Gauss points."""
    axis = np.linspace(-1, 1, cells + 1)
    return skfem.Basis(skfem.MeshQuad.init_tensor(axis, axis), skfem.ElementQuad1(), intorder=3)


def mesh_of(domain: Any) -> skfem.Mesh:
    """Return the mesh of a `domain`, which must have cells and an element that we support."""
    is_basis = isinstance(domain, skfem.CellBasis)
    if not is_basis and not isinstance(domain, skfem.Mesh):
        inputs.refuse("domain", domain, "a Mesh or a Basis of scikit-fem")
    mesh = domain.mesh if is_basis else domain
    element = type(domain.elem) if is_basis else mesh.elem
    if element not in _ELEMENTS:
        names = ", ".join(known.__name__ for known in _ELEMENTS)
        raise Refusal(f"The element {element.__name__} is not supported. Use one of {names}.")
    if is_basis and domain.nelems != mesh.nelements:
        raise Refusal("The basis covers only a part of its mesh. Cut the mesh with `restrict`.")
    if len(mesh.p) != mesh.dim() or not np.isfinite(mesh.p).all():
        raise Refusal(f"The mesh's points must each have {mesh.dim()} finite coordinates.")
    return mesh


def basis_of(domain: Any, terms: int) -> skfem.CellBasis:
    """Return the basis of a `domain`, unless its tables would be too large."""
    mesh = mesh_of(domain)
    element = mesh.elem() if domain is mesh else domain.elem
    weights = get_quadrature(mesh.refdom, 2 * element.maxdeg)[1] if domain is mesh else domain.W
    nodes = len(element.doflocs)
    # The field and the cells' matrices are each held twice while the solver is planned.
    per_point = 2 * terms + 2 * nodes * (nodes + 1) // 2 + nodes * (mesh.dim() + 1)
    require_memory(8.0 * mesh.nelements * len(weights) * per_point, "the field and the assembly")
    with np.errstate(all="ignore"):
        basis = skfem.Basis(mesh, element) if domain is mesh else domain
    if not all(np.isfinite(shape.grad).all() for (shape,) in basis.basis):
        raise Refusal("The mesh has a cell with no volume.")
    return basis


def nodes_on(basis: skfem.CellBasis, name: Any, argument: str) -> np.ndarray:
    """Mark the nodes of a named boundary."""
    named: Mapping[str, Any] = basis.mesh.boundaries or {}
    if not isinstance(name, str) or name not in named:
        has = f"It has {', '.join(map(repr, named))}" if named else "It has no named boundary"
        advice = "Name one with `mesh.with_boundaries`, after any refinement."
        raise Refusal(f"{argument} names {name!r}, which the mesh does not have. {has}. {advice}")
    if not len(named[name]):
        raise Refusal(f"{argument} names {name!r}, but no facet of the mesh belongs to that.")
    return np.isin(np.arange(basis.N), basis.get_dofs(name).all())


def require_given_values(basis: skfem.CellBasis, is_given: np.ndarray) -> None:
    """Refuse a problem whose u is determined only up to a constant, on any piece of the mesh."""
    dofs = basis.element_dofs
    links = (np.ones(dofs.size), (dofs.ravel(), np.tile(dofs[0], len(dofs))))
    _, piece = connected_components(sparse.coo_array(links, (basis.N, basis.N)), directed=False)
    floating = np.setdiff1d(piece[dofs[0]], piece[is_given])
    if len(floating):
        point = basis.doflocs[:, np.argmax(piece == floating[0])].tolist()
        where = f"on the piece of the mesh that has the point {point}"
        raise Refusal(
            f"No value of u is given {where if is_given.any() else 'anywhere'}, so the solution is "
            "not unique. Give one on some boundary, with `dirichlet`."
        )
