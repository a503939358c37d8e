"""Q = wᵀ A⁻¹ f for many coefficients at once, with one sample in each vector lane.

A is bordered by the rows f and w and factored front by front. When every node is eliminated, the
entry (w, f) has become −Q. So there is no substitution, and neither A nor its factor is ever whole.
"""

import numpy as np

from qmcrate.base.elementary import exp
from qmcrate.base.inputs import Array
from qmcrate.base.jit import aligned, borrowing_kernel, inlined, kernel
from qmcrate.integrands.pde.fronts import Fronts
from qmcrate.integrands.pde.lanes import (
    LANES,
    Lanes,
    larger,
    load,
    prefetch,
    smaller,
    spread,
    store,
)
from qmcrate.integrands.pde.tiles import Addresses, eliminate

_LARGEST_COEFFICIENT = float(np.finfo(float).max) / 3  # the diagonal of A reaches 8/3 of a


@inlined
def _plus(sums: tuple[Lanes, Lanes], psi: float, y: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    return sums[0] + spread(psi) * y[0], sums[1] + spread(psi) * y[1]


@borrowing_kernel
def _fill_coefficient(a: Array, cells: Addresses, count: int, psi: Array, y: Array) -> None:
    """Write exp Σ_j ψ_j y_j at the four quadrature points of each of the first `count` cells.

    It serves two groups of samples, whose rows alternate in y and in a, so each ψ is read once.
    """
    for c in range(count):
        q = 4 * cells[c, 0]
        ahead = 4 * cells[min(c + 2, len(cells) - 1), 0]
        sum0 = sum1 = sum2 = sum3 = (spread(0.0), spread(0.0))
        for j in range(psi.shape[1]):
            prefetch(psi, ahead * psi.shape[1] + 4 * j)  # the CPU cannot guess the order of cells
            y_j = load(y, 2 * j), load(y, 2 * j + 1)
            sum0 = _plus(sum0, psi[q, j], y_j)
            sum1 = _plus(sum1, psi[q + 1, j], y_j)
            sum2 = _plus(sum2, psi[q + 2, j], y_j)
            sum3 = _plus(sum3, psi[q + 3, j], y_j)
        for k, total in enumerate((*sum0, *sum1, *sum2, *sum3)):
            store(a, 8 * c + k, total)
    for i in range(8 * count * LANES):
        a[i] = exp(a[i])


@borrowing_kernel
def _add_cells(work: Array, cells: Addresses, count: int, stiffness: Array, a: Array) -> None:
    """Add the element matrices of the first `count` cells, from every other row of a."""
    for c in range(count):
        a_c = load(a, 8 * c), load(a, 8 * c + 2), load(a, 8 * c + 4), load(a, 8 * c + 6)
        for pair in range(len(stiffness)):
            total = load(work, cells[c, 1 + pair])
            for q in range(4):
                total = total + spread(stiffness[pair, q]) * a_c[q]
            store(work, cells[c, 1 + pair], total)


@borrowing_kernel
def _widen(extremes: Array, count: int, a: Array) -> None:
    """Extend the least and the greatest coefficient to `count` cells, from every other row of a."""
    least = load(extremes, 0)
    greatest = load(extremes, 1)
    for c in range(count):
        a_c = load(a, 8 * c), load(a, 8 * c + 2), load(a, 8 * c + 4), load(a, 8 * c + 6)
        least = smaller(least, smaller(smaller(a_c[0], a_c[1]), smaller(a_c[2], a_c[3])))
        greatest = larger(greatest, larger(larger(a_c[0], a_c[1]), larger(a_c[2], a_c[3])))
    store(extremes, 0, least)
    store(extremes, 1, greatest)


@borrowing_kernel
def _sweep(
    fronts: Fronts, stiffness: Array, psi: Array, y: Array, works: Array, a: Array, extremes: Array
) -> None:
    """Eliminate every front for one or two groups of samples, and find their extremes of a."""
    cells = fronts.cells
    constants = fronts.constants
    for step in fronts.steps:
        address, rows, pivots, table, cell_count, constant_count = step
        if cell_count:
            _fill_coefficient(a, cells, cell_count, psi, y)
        for group in range(len(works)):
            work = works[group]
            sources = fronts.sources[table:]
            for k in range(constant_count):
                store(work, fronts.assembled + k, spread(constants[k]))
            _add_cells(work, cells, cell_count, stiffness, a[group * LANES :])
            _widen(extremes[2 * group :], cell_count, a[group * LANES :])
            eliminate(work[address:], rows, pivots, work, sources)
        cells = cells[cell_count:]
        constants = constants[constant_count:]


@kernel
def functionals(fronts: Fronts, stiffness: Array, psi: Array, y: Array) -> Array:
    """Return two rows, Q and the contrast max a / min a, with an entry for each column of y.

    Here log a = psi @ y at the quadrature points. `rounding` decides whether Q can be trusted.
    """
    dim, samples = y.shape
    results = np.empty((2, samples))
    lanes = aligned(dim, 2 * LANES)
    a = aligned(8 * fronts.steps[:, 4].max(), LANES).reshape(-1)
    works = aligned(2 * fronts.size, LANES).reshape(2, -1, LANES)
    extremes = aligned(4, LANES)
    for start in range(0, samples, 2 * LANES):
        used = min(2 * LANES, samples - start)
        extremes[0::2] = np.inf
        extremes[1::2] = 0.0
        for j in range(dim):
            for lane in range(used):
                lanes[j, lane] = y[j, start + lane]
        _sweep(fronts, stiffness, psi, lanes, works[: 1 + (used > LANES)], a, extremes)
        for k in range(used):
            group, lane = divmod(k, LANES)
            least = extremes[2 * group, lane]
            greatest = extremes[2 * group + 1, lane]
            if least > 0 and greatest < _LARGEST_COEFFICIENT:
                results[0, start + k] = 0.0 - works[group, fronts.result, lane]
                results[1, start + k] = greatest / least
            else:
                results[:, start + k] = np.nan
    return results
