"""Appendix E's bound on the PDE's derivatives, and Figure 8 on the bases of its field."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from qmcrate.base.inputs import Array
from qmcrate.base.workers import announce, projected_seconds
from qmcrate.book.claims import rule
from qmcrate.book.claims.catalogue import Claim, judged
from qmcrate.book.theory import pde_bound
from qmcrate.integrands.pde.diffusion import LognormalDiffusion
from qmcrate.integrands.pde.field import MaternField
from qmcrate.points.sobol import Sobol

_TERMS = 4  # the derivatives are with respect to this many of the first inputs
_HIGHEST_ORDER = 3
_SOLVES_PER_POINT = 65  # for the central differences of all those derivatives


def derivative_ratios(pde: LognormalDiffusion, log2_n: int, seed: int) -> dict[int, Array]:
    """Return |∂^u Q| over its bound at 2^log2_n points, for the subsets u of each order."""
    y = ndtri(Sobol().points(pde.dim, log2_n, seed=seed))
    announce(_SOLVES_PER_POINT * projected_seconds(lambda m: pde(y[: 2**m]), log2_n))
    active = np.flatnonzero(pde.sup_norms)[:_TERMS]

    def ratio(u: tuple[int, ...]) -> Array:
        return np.abs(pde_bound.derivative(pde, y, u)) / pde_bound.derivative_bound(pde, y, u)

    orders = range(min(_HIGHEST_ORDER, len(active)) + 1)
    return {k: np.concatenate([ratio(u) for u in combinations(active, k)]) for k in orders}


def derivative_claim(ratios: Mapping[int, Array]) -> Claim:
    """Judge the bound on what `derivative_ratios` has returned."""
    share = max(ratio.max() for ratio in ratios.values())
    return judged("pde_derivatives", rule.holds(share <= 1), order=max(ratios), share=share)


def growth_by_variance(field: MaternField) -> tuple[Array, Array]:
    """Return the share of the variance and ‖b‖ for the first 1, 2, … terms."""
    return np.cumsum(field.term_variances), np.sqrt(np.cumsum(field.sup_norms**2))


def basis_claims(fourier: MaternField, meyer: MaternField) -> Iterator[Claim]:
    """Judge Figure 8 on two fields with the same number of terms."""
    smaller = np.sum(meyer.sup_norms < fourier.sup_norms)
    yield judged("smaller_wavelets", rule.UNCHECKED, smaller=smaller, terms=meyer.terms)

    by_frequency = MaternField(
        fourier.nu, fourier.length, "fourier", fourier.terms, order="level", gamma=fourier.gamma
    )
    lead = np.cumsum(by_frequency.l2_norms**2) / np.cumsum(meyer.l2_norms**2)
    verdict = rule.holds(lead.min() >= 1 - 1e-9, rule.UNDER_SETTING)
    yield judged(
        "fourier_is_best",
        verdict,
        lead=lead,
        terms=fourier.terms,
        fourier_share=fourier.variance_share,
        meyer_share=meyer.variance_share,
    )
