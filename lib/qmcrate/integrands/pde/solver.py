"""Q = wᵀ A⁻¹ f for many coefficients at once, with one sample in each vector lane.

A is bordered by the rows f and w and factored front by front. When every node is eliminated, the
entry (w, f) has become −Q. So there is no substitution, and neither A nor its factor is ever whole.
"""

import numpy as np

from qmcrate.base.elementary import exp
from qmcrate.base.inputs import Array
from qmcrate.base.jit import aligned, borrowing_kernel, kernel
from qmcrate.base.lanes import LANES, load, prefetch, spread, store
from qmcrate.integrands.pde.dissection import LARGEST_LEAF
from qmcrate.integrands.pde.fronts import Fronts
from qmcrate.integrands.pde.tiles import Addresses, eliminate

# A pivot that has shrunk by more than this has lost most of its digits; the sample becomes NaN.
_LARGEST_CANCELLATION = 1e12


@borrowing_kernel
def _fill_coefficient(a: Array, cells: Addresses, count: int, psi: Array, y: Array) -> None:
    """Write exp Σ_j ψ_j y_j at the four quadrature points of each of the first `count` cells."""
    for c in range(count):
        q, ahead = 4 * cells[c, 0], 4 * cells[min(c + 2, len(cells) - 1), 0]
        sum0 = sum1 = sum2 = sum3 = spread(0.0)
        for j in range(psi.shape[1]):
            prefetch(psi, ahead * psi.shape[1] + 4 * j)  # the CPU cannot guess the order of cells
            y_j = load(y, j)
            sum0 = sum0 + spread(psi[q, j]) * y_j
            sum1 = sum1 + spread(psi[q + 1, j]) * y_j
            sum2 = sum2 + spread(psi[q + 2, j]) * y_j
            sum3 = sum3 + spread(psi[q + 3, j]) * y_j
        store(a, 4 * c, sum0)
        store(a, 4 * c + 1, sum1)
        store(a, 4 * c + 2, sum2)
        store(a, 4 * c + 3, sum3)
    for i in range(4 * count * LANES):
        a[i] = exp(a[i])


@borrowing_kernel
def _add_cells(work: Array, cells: Addresses, count: int, stiffness: Array, a: Array) -> None:
    """Add the element matrices of the first `count` cells."""
    for c in range(count):
        for pair in range(len(stiffness)):
            total = load(work, cells[c, 1 + pair])
            for q in range(4):
                total = total + spread(stiffness[pair, q]) * load(a, 4 * c + q)
            store(work, cells[c, 1 + pair], total)


@kernel
def functionals(fronts: Fronts, stiffness: Array, psi: Array, y: Array) -> Array:
    """Return Q for each column of y, where log a = psi @ y at the quadrature points."""
    dim, samples = y.shape
    values = np.empty(samples)
    lanes, work, result = aligned(dim, LANES), aligned(fronts.size, LANES), aligned(1, LANES)
    a = aligned(4 * LARGEST_LEAF, LANES).reshape(-1)
    for start in range(0, samples, LANES):
        used = min(LANES, samples - start)
        for j in range(dim):
            for lane in range(used):
                lanes[j, lane] = y[j, start + lane]
        cancellation, cells, constants = spread(0.0), fronts.cells, fronts.constants
        for address, rows, pivots, table, cell_count, constant_count in fronts.steps:
            for k in range(constant_count):
                store(work, fronts.assembled + k, spread(constants[k]))
            _fill_coefficient(a, cells, cell_count, psi, lanes)
            _add_cells(work, cells, cell_count, stiffness, a)
            cells, constants = cells[cell_count:], constants[constant_count:]
            front, sources = work[address:], fronts.sources[table:]
            shrunk = eliminate(front, rows, pivots, work, sources, cell_count == 0)
            cancellation = cancellation + shrunk
        store(result, 0, cancellation)
        for lane in range(used):
            sound = result[0, lane] < _LARGEST_CANCELLATION
            values[start + lane] = 0.0 - work[fronts.result, lane] if sound else np.nan
    return values
