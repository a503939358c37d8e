"""The labelled cases of each experiment, shared by the stored runs and the live chapters."""

from collections.abc import Iterable
from typing import Any

from qmcrate.estimates.engine import Case
from qmcrate.integrands.integrand import Integrand
from qmcrate.integrands.lognormal import Lognormal
from qmcrate.integrands.pde.diffusion import LognormalDiffusion
from qmcrate.integrands.pde.field import MaternField
from qmcrate.proposals.boundary_damping import BoundaryDamping
from qmcrate.proposals.pilot import LOG2_PILOT, pilot_tails
from qmcrate.proposals.power_beta import PowerBeta
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.rotated import leading_rotation
from qmcrate.proposals.scaled_normal import ScaledNormal
from qmcrate.proposals.shifted_normal import ShiftedNormal
from qmcrate.proposals.student_t import StudentT
from qmcrate.studies.paper import pde_scales, table_rows

PLAIN, SCALED, BETA = PAPER_METHODS = "plain", "scaled normal", "power beta"
SHIFT, SHIFT_AND_SCALE = "mean shift", "shift, then scale"
ALL_METHODS = (*PAPER_METHODS, SHIFT, SHIFT_AND_SCALE)  # those compared by default
ROTATED, STUDENT, DAMPING = "shift, then rotation", "Student t", "boundary damping"
CHOSEN = "chosen method"
OTHER_ALPHAS = 1.2, 1.3, 1.4, 1.5, 1.75, 2.0

_FAMILIES: dict[str, Any] = {
    SCALED: ScaledNormal,
    BETA: PowerBeta,
    SHIFT: ShiftedNormal,
    STUDENT: StudentT,
    DAMPING: BoundaryDamping,
}
_LOG2_GRADIENTS = 7

Label = tuple[Any, ...]
Cases = dict[Label, Case]


def tuned(
    method: str, g: Integrand, log2_pilot: int = LOG2_PILOT, seed: int = 0
) -> Proposal | None:
    """Return the proposal that a method's name stands for, tuned to g."""
    if method == PLAIN:
        return None
    if method == SHIFT_AND_SCALE:
        return ShiftedNormal.tuned(g, scaled=True, log2_pilot=log2_pilot, seed=seed)
    if method == ROTATED:
        mu = ShiftedNormal.tuned(g, log2_pilot=log2_pilot - 1, seed=seed).mu
        count = min(max(2 ** (log2_pilot - 1) // (g.dim + 1), 1), 2**_LOG2_GRADIENTS)
        return leading_rotation(g, mu, pilot_tails(g.dim, _LOG2_GRADIENTS, seed, 1)[:count])
    return _FAMILIES[method].tuned(g, log2_pilot=log2_pilot, seed=seed)


def table_cases(seed: int) -> Cases:
    """Tables 1–3, labelled (row, method)."""
    rows = table_rows(seed)
    return {(r.label, m): (r.g, tuned(m, r.g)) for m in (PLAIN, SCALED) for r in rows}


def other_alpha_cases() -> Cases:
    """Table 1 with scales other than α*, labelled (σ, α)."""
    return {(s, a): (Lognormal(s), ScaledNormal(a)) for s in (2.0, 3.0) for a in OTHER_ALPHAS}


def pde_rate_cases(
    bases: Iterable[str], dimensions: Iterable[int], seed: int, cells: int = 16, **field: Any
) -> Cases:
    """Figure 7, labelled (basis, s, setting of σ)."""
    fields = [MaternField(basis=b, terms=s, **field) for b in bases for s in dimensions]
    return {
        (f.basis, f.terms, name): (LognormalDiffusion(f, scale, cells), None)
        for f in fields
        for name, scale in pde_scales(f.terms, seed).items()
    }


def pde_importance_cases(
    dimensions: Iterable[int],
    scales: Iterable[float],
    log2_pilot: int,
    seed: int,
    cells: int = 16,
    **field: Any,
) -> Cases:
    """Figure 9, labelled (s, σ, method)."""
    cases: Cases = {}
    for terms in dimensions:
        for scale in scales:
            pde = LognormalDiffusion(MaternField(terms=terms, **field), scale, cells)
            cases |= {
                (terms, scale, m): (pde, tuned(m, pde, log2_pilot, seed)) for m in PAPER_METHODS
            }
    return cases


def growths(cases: Cases) -> dict[Label, float]:
    """Return the norm in A* for each case."""
    return {label: getattr(g, "growth") for label, (g, _) in cases.items()}  # noqa: B009


def method_cases(
    g: Integrand, log2_pilot: int, seed: int, methods: Iterable[str] = ALL_METHODS
) -> Cases:
    """One integrand under several tuned proposals, labelled (method,)."""
    return {(method,): (g, tuned(method, g, log2_pilot, seed)) for method in methods}
