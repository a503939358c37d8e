"""The PDE solver against its strongest peers, field included: python benchmarks/pde.py [NAME …]

A peer gets what an expert would give it. The field is one matrix product for a batch of samples,
the assembly one sparse product, and the symbolic factorisation is done once.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import cvxopt
import cvxopt.cholmod
import numpy as np
import qdldl
import skfem
from meshes import cube, unstructured
from scipy import sparse
from threadpoolctl import threadpool_limits
from timing import best_seconds

import qmcrate as qr
from qmcrate.base.inputs import Array
from qmcrate.integrands.pde.bordered import bordered
from qmcrate.integrands.pde.fronts import planned
from qmcrate.integrands.pde.lanes import LANES

TERMS = 64
BATCH = 32  # samples of a peer, for which the field and the assembly stay in cache
Solver = Callable[[Array], Array]

DOMAINS: dict[str, Callable[[], object]] = {
    "square, 16 × 16": lambda: 16,
    "square, 64 × 64": lambda: 64,
    "interval": lambda: skfem.MeshLine(np.linspace(0, 1, 1025)),
    "L-shape": lambda: skfem.MeshTri.init_lshaped().refined(5),
    "unstructured, linear": lambda: unstructured(4000),
    "unstructured, quadratic": lambda: skfem.Basis(unstructured(1000), skfem.ElementTriP2()),
    "tetrahedra, regular": lambda: cube(12),
    "tetrahedra, unstructured": lambda: unstructured(3000, dim=3),
}


def problem_on(domain: object) -> qr.LognormalDiffusion:
    if isinstance(domain, int):
        return qr.LognormalDiffusion(qr.MaternField(terms=TERMS), cells=domain)
    field = qr.KarhunenLoeveField(domain, nu=1.5, length=0.5, terms=TERMS)
    return qr.LognormalDiffusion(field, domain=domain)


def upper_triangle(pde: qr.LognormalDiffusion) -> tuple[sparse.csc_array, sparse.csr_array]:
    """Return A's upper triangle at a = 1, and the map from a to its stored entries."""
    terms = bordered(pde.elements).terms
    ends = np.searchsorted(pde.elements.interior, [terms.row, terms.column])
    size = len(pde.elements.interior)
    per_cell = terms.weights.shape[1]
    places, entry = np.unique(ends.max(axis=0) * size + ends.min(axis=0), return_inverse=True)
    points = per_cell * terms.cell[:, None] + np.arange(per_cell)
    indices = np.repeat(entry, per_cell), points.ravel()
    assembly = sparse.csr_array((terms.weights.ravel(), indices), (len(places), len(pde.psi)))
    # An entry that is 0 for every a, as across a right angle, would only add to the peer's work.
    is_needed = np.abs(assembly).sum(axis=1) > 1e-13 * np.abs(assembly).max()
    assembly = assembly[is_needed]
    column, row = np.divmod(places[is_needed], size)
    return sparse.csc_array((assembly.sum(axis=1), (row, column)), (size, size)), assembly


def peers(pde: qr.LognormalDiffusion) -> dict[str, Solver]:
    matrix, assembly = upper_triangle(pde)
    source = pde.elements.source[pde.elements.interior]
    functional = pde.elements.functional[pde.elements.interior]

    def sample_by_sample(solve: Solver) -> Solver:
        def values(y: Array) -> Array:
            found = []
            for first in range(0, len(y), BATCH):
                entries = assembly @ np.exp(pde.psi @ y[first : first + BATCH].T)
                found += [functional @ solve(own) for own in np.ascontiguousarray(entries.T)]
            return np.array(found)

        return values

    factors = qdldl.Solver(matrix, upper=True)

    def by_qdldl(entries: Array) -> Array:
        matrix.data = entries
        factors.update(matrix, upper=True)
        return factors.solve(source)

    def by_cholmod(supernodal: int) -> Solver:
        pattern = matrix.tocoo()
        own = cvxopt.spmatrix(pattern.data, pattern.row.tolist(), pattern.col.tolist())
        cvxopt.cholmod.options["supernodal"] = supernodal
        symbolic = cvxopt.cholmod.symbolic(own, uplo="U")

        def solve(entries: Array) -> Array:
            own.V = cvxopt.matrix(entries)
            cvxopt.cholmod.numeric(own, symbolic)
            u = cvxopt.matrix(source)
            cvxopt.cholmod.solve(symbolic, u)
            return np.asarray(u)[:, 0]

        return solve

    solvers = {"QDLDL": by_qdldl, "simplicial": by_cholmod(0), "supernodal": by_cholmod(2)}
    return {name: sample_by_sample(solve) for name, solve in solvers.items()}


def operations(pde: qr.LognormalDiffusion) -> float:
    """Return the floating-point operations of one sample, without those of the exponentials."""
    plan = planned(bordered(pde.elements))
    rows, pivots = plan.steps[:, 1:3].T.astype(float)
    return float(
        np.sum(rows**3 - (rows - pivots) ** 3) / 3 + 2 * pde.psi.size + 2 * plan.weights.size
    )


def peak() -> float:
    """Return the operations per second of a large matrix product, which is near the peak."""
    matrix = np.ones((2000, 2000))
    return 2 * 2000**3 / best_seconds({"": lambda: matrix @ matrix}, rounds=3)[""]


def row(name: str, per_second_at_peak: float) -> str:
    pde = problem_on(DOMAINS[name]())
    unknowns = len(pde.elements.interior)
    y = np.random.default_rng(0).standard_normal((BATCH * max(2**14 // unknowns, 2), TERMS))
    rivals = peers(pde)
    for solve in rivals.values():
        np.testing.assert_allclose(solve(y[:2]), pde(y[:2]), rtol=1e-9)

    solvers: dict[str, Solver] = rivals | {"ours": pde}
    best = best_seconds({k: partial(solve, y) for k, solve in solvers.items()}, rounds=7)
    each = {k: seconds / len(y) for k, seconds in best.items()}
    plain = best_seconds({"": partial(pde.solution, y[0])}, rounds=5)[""]
    cholmod = min(each["simplicial"], each["supernodal"])
    cells = [
        name,
        f"{unknowns:,}",
        *(f"{1e6 * seconds:,.0f}" for seconds in (plain, cholmod, each["QDLDL"], each["ours"])),
        f"**{min(cholmod, each['QDLDL']) / each['ours']:.1f}**",
        f"{plain / each['ours']:.0f}",
        f"{operations(pde) / each['ours'] / per_second_at_peak:.0%}",
    ]
    return f"| {' | '.join(cells)} |"


def growth() -> None:
    print("\n| Nodes | Planning, s | µs per sample | Work space, MB |\n|---|---|---|---|")
    field = qr.KarhunenLoeveField(unstructured(9), nu=1.5, length=0.5, terms=TERMS)
    y = np.random.default_rng(0).standard_normal((BATCH, TERMS))
    for nodes in 10**3, 10**4, 10**5:
        mesh = unstructured(nodes)
        started = time.perf_counter()
        pde = qr.LognormalDiffusion(field, domain=mesh)
        planning = time.perf_counter() - started
        seconds = best_seconds({"": partial(pde, y)}, rounds=3)[""] / len(y)
        megabytes = planned(bordered(pde.elements)).size * 2 * LANES * 8 / 1e6
        print(f"| {mesh.nvertices:,} | {planning:.1f} | {1e6 * seconds:,.0f} | {megabytes:.1f} |")


def main(*names: str) -> None:
    with threadpool_limits(1):
        at_peak = peak()
        print(f"µs per sample; a matrix product runs at {at_peak / 1e9:.0f} Gflop/s\n")
        print("| Mesh | Unknowns | scikit-fem | CHOLMOD | QDLDL | qmcrate", end="")
        print(" | Against the faster peer | Against scikit-fem | Of the peak |\n|" + "---|" * 9)
        for name in names or DOMAINS:
            print(row(name, at_peak), flush=True)
        if not names:
            growth()


if __name__ == "__main__":
    main(*sys.argv[1:])
