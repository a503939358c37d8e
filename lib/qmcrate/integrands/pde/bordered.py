"""The matrix that the solver factors, as a linear function of the coefficient's values.

It is the stiffness matrix A of the unknowns, bordered by one row for the load f and one for each
output w. Eliminating the unknowns subtracts wᵀ A⁻¹ f from the entry (w, f).

Given boundary values g and outflows make the border depend on the coefficient too. The load is
f − K g, where K is the stiffness matrix of all the nodes. The flux that leaves through the nodes
marked by χ is χᵀ (f − K u). So both act as one more node, with the shape function −g or −χ.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qmcrate.base.inputs import Array
from qmcrate.integrands.pde.dissection import FIXED, Indices
from qmcrate.integrands.pde.elements import Elements


class Terms(NamedTuple):
    """Term t adds weights[t] · a to the entry (row, column)[t], with a at the points of cell[t]."""

    cell: Indices
    row: Indices
    column: Indices
    weights: Array


class Bordered(NamedTuple):
    """Rows are numbered as the nodes. The load comes after them, and then the outputs."""

    nodes: Indices  # of each cell, or FIXED
    places: Array  # the coordinates of the same nodes
    terms: Terms
    border: sparse.coo_array  # the part of those last rows that is constant
    offsets: Array  # an output is its offset, less its entry (w, f) after the elimination


def bordered(elements: Elements) -> Bordered:
    dofs = elements.basis.element_dofs.T.astype(np.int64)
    count = elements.basis.N
    is_free = np.isin(np.arange(count), elements.interior)
    nodes = np.where(is_free[dofs], dofs, FIXED)
    i, j = np.tril_indices(dofs.shape[1])
    cell, pair = np.nonzero((nodes[:, i] != FIXED) & (nodes[:, j] != FIXED))
    weights = elements.cell_matrices(i, j)[cell, pair]
    parts = [Terms(cell, nodes[cell, i[pair]], nodes[cell, j[pair]], weights)]

    # A constant in u carries no flux. Taking out the one at an outlet prevents cancellation there.
    level = elements.given[elements.outlets[0]].mean() if len(elements.outlets) else 0.0
    given = np.where(is_free, 0.0, elements.given - level)
    functionals = elements.functionals
    first_outlet = count + 1 + functionals.shape[0]
    shapes = {count: -given}  # by row
    for row, is_on_outlet in enumerate(elements.outlets, start=first_outlet):
        shapes[row] = -1.0 * is_on_outlet
    for row, shape in shapes.items():
        (touched,) = np.nonzero(shape[dofs].any(axis=1))
        couplings = elements.cell_couplings(touched, shape[dofs[touched]])
        cell, corner = np.nonzero(nodes[touched] != FIXED)
        columns = nodes[touched[cell], corner]
        parts.append(
            Terms(touched[cell], np.full_like(cell, row), columns, couplings[cell, corner])
        )
        if row > count:
            with_load = np.einsum("ciq,ci->cq", couplings, -given[dofs[touched]])
            load = np.full_like(touched, count)
            parts.append(Terms(touched, np.full_like(touched, row), load, with_load))

    outlets = sparse.csr_array((len(elements.outlets), count))
    rows = sparse.vstack([sparse.csr_array(elements.source[None]), functionals, outlets])
    border = sparse.coo_array(rows @ sparse.diags_array(1.0 * is_free))
    border.eliminate_zeros()
    offsets = np.append(functionals @ (given + level), elements.outlets @ elements.source)
    terms = Terms(*map(np.concatenate, zip(*parts, strict=True)))
    is_needed = terms.weights.any(axis=1)  # across a right angle, linear elements do not couple
    terms = Terms._make(field[is_needed] for field in terms)
    return Bordered(nodes, elements.basis.doflocs.T[dofs], terms, border, offsets)
