"""The PDE solver against scikit-fem and LAPACK, field included: python benchmarks/pde.py"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbsv
from timing import best_seconds, report

import qmcrate as qr
from qmcrate.base.inputs import Array
from qmcrate.integrands.pde.fronts import CORNER_PAIRS


def lapack_loop(pde: qr.LognormalDiffusion) -> Callable[[Array], Array]:
    """Banded Cholesky sample by sample; the field and the assembly are batched matrix products."""
    elements = pde.elements
    source, functional = elements.source[elements.interior], elements.functional[elements.interior]
    size, height = len(source), pde.cells + 1
    unknown = np.full(elements.basis.N, -1)
    unknown[elements.interior] = np.arange(size)
    i, j = (unknown[elements.basis.element_dofs[corner]].T[..., None] for corner in CORNER_PAIRS)
    point = np.arange(len(elements.points)).reshape(-1, 1, 4)
    column, offset, point, weight = np.broadcast_arrays(
        np.minimum(i, j), np.abs(i - j), point, elements.cell_stiffness()
    )
    free = column >= 0
    places, entry = np.unique((column * height + offset)[free], return_inverse=True)
    entries = sparse.csr_array((weight[free], (entry, point[free])))

    def solve(y: Array) -> Array:
        band, values = np.zeros(size * height), []
        for sample in (entries @ np.exp(pde.psi @ y.T)).T:
            band[places] = sample
            u = dpbsv(band.reshape(size, height).T, source, lower=1)[1]
            values.append(u @ functional)
        return np.array(values)

    return solve


def compare(cells: int) -> None:
    pde = qr.LognormalDiffusion(qr.MaternField(terms=64), cells=cells)
    y = np.random.default_rng(0).standard_normal((2**21 // cells**2, 64))
    few, some, lapack = y[: len(y) // 128], y[: len(y) // 16], lapack_loop(pde)
    np.testing.assert_allclose(lapack(few), pde(few), rtol=1e-10)
    seconds = best_seconds(
        {
            "scikit-fem": lambda: [pde.solution(row) @ pde.elements.functional for row in few],
            "LAPACK banded Cholesky": lambda: lapack(some),
            "qmcrate": lambda: pde(y),
        },
        rounds=7,
    )
    counts = dict(zip(seconds, map(len, (few, some, y)), strict=True))
    costs = {name: 1e6 * seconds[name] / counts[name] for name in seconds}
    report(f"{cells}×{cells} cells, s = 64", costs, "µs/sample")


if __name__ == "__main__":
    for mesh in 16, 32, 64, 128:
        compare(mesh)
