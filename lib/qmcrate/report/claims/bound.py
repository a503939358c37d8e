"""§2.2: the extension, Assumption 1, Lemmas 2–4, Theorem 1, Remark 3 and Example 2."""

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.base.workers import threaded_map, worker_count
from qmcrate.integrands.lognormal import Lognormal
from qmcrate.points.discrepancy import star_discrepancy
from qmcrate.points.sobol import Sobol
from qmcrate.rates.exact import exact_curve
from qmcrate.rates.fit import slope
from qmcrate.report.claims import rule
from qmcrate.report.claims.rule import Claim
from qmcrate.theory import corners, error_bound, extension, power_integrals

# Loose constants hide a wrong exponent at any n that can be sampled, but not at these.
_FAR_LOG2_N = 64, 256, 800

_claim = partial(Claim, chapter="2_2_error_bound", basis=rule.PROVED)


@cache
def mean_discrepancy(dim: int, log2_n: int, seed: int) -> float:
    """Estimate E[Δ*]. It varies little between scrambles and costs n², so large n take few."""
    scrambles = range(max(2, min(30, 2**14 >> log2_n)))
    sets = (Sobol().points(dim, log2_n, seed=seed, index=i) for i in scrambles)
    return float(np.mean(list(threaded_map(star_discrepancy, sets, worker_count(None)))))


def _theorem_1(g: Lognormal, delta: float) -> Claim:
    here = error_bound.piece_ratios(g, delta)
    steepest = Lognormal(g.sigma.max())
    far = [error_bound.piece_ratios(steepest, 2.0**-m) for m in _FAR_LOG2_N]
    return _claim(
        "Theorem 1",
        "the mean error is below the bound",
        rule.holds(np.max([here, *far]) <= 1, rule.UNDER_SETTING),
        f"with corrected constants, ∫|g − g̃| is {here[0]:.2g} of its bound, and the variation "
        f"{here[1]:.2g} of its own. A wrong exponent would show at a huge n; in one dimension, up "
        f"to log₂ n = {_FAR_LOG2_N[-1]}, neither exceeds {np.max(far):.2g} of its bound",
        revision=2,
    )


def bound_claims(g: Lognormal, log2_n: int, C: float, scrambles: int, seed: int) -> Iterator[Claim]:
    delta = C / 2**log2_n
    points = np.vstack([Sobol().points(g.dim, 8, seed=seed, index=i) for i in range(scrambles)])
    inside = extension.signed_tails(points[corners.in_hyperbolic_set(points, delta)])
    mismatch = np.abs(extension.remainder(g, delta, inside)).max(initial=0) / g.mean
    variation = extension.variation(g, delta)
    limit = error_bound.lognormal_growth(g, delta).variation_bound()
    yield _claim(
        "§2.2, Example 1",
        "the extension equals g on K and has finite variation",
        rule.holds(mismatch < 1e-9 and variation <= limit),
        f"on K they differ by {mismatch:.0e}; the variation is {variation:.2g}",
        uncounted="it is due to Sobol'",
    )
    ratio = error_bound.assumption_ratio(g, delta)
    yield _claim(
        "Assumption 1",
        "the lognormal integrand meets the growth condition",
        rule.holds(ratio <= 1, rule.UNDER_SETTING),
        f"the largest value is {ratio:.2g} of the bound, with corrected constants",
        uncounted="it follows from Figure 3's bound and Lemma 5",
    )
    ratio = error_bound.remainder_ratio(g, delta)
    evidence = f"the largest value is {ratio:.2g} of the bound"
    statement = "|g − g̃| is below its bound by powers of v"
    yield _claim("Lemma 2", statement, rule.holds(ratio <= 1), evidence, revision=2)
    yield _theorem_1(g, delta)


def lemma_3_claim(exponents: Array, delta: float) -> Claim:
    both = exponents, np.full(len(exponents), exponents.min())
    ratios = [
        power_integrals.integral_outside(a, delta) / power_integrals.outside_by_quadrature(a, delta)
        for a in both
    ]
    apart = np.abs(np.subtract(ratios, 1)).max()
    evidence = f"with corrected signs it agrees with quadrature to {apart:.0e}, for equal Aⱼ too"
    verdict = rule.holds(apart < 1e-7, rule.UNDER_SETTING)
    return _claim("Lemma 3, App. B", "the integral over ∏ t < δ", verdict, evidence)


def lemma_4_claim(exponents: Array, delta: float) -> Claim:
    whole = 1 / np.prod(1 - exponents)
    reference = whole - power_integrals.outside_by_quadrature(exponents, delta)
    verdict, evidence = rule.UNCHECKED, "the formula needs well separated exponents"
    if np.diff(np.sort(exponents)).min(initial=1) > 1e-2:
        printed = whole + power_integrals.printed_distinct(exponents, delta)
        verdict = rule.holds(math.isclose(printed, reference, rel_tol=1e-7))
        evidence = f"the formula gives {printed:.6f} and quadrature {reference:.6f}"
    why = "it is due to Sobol', and the complement of Lemma 3"
    return _claim("Lemma 4", "the integral over ∏ t ≥ δ", verdict, evidence, uncounted=why)


def example_2_claim(constant: float, log2_n: int) -> Claim:
    n = 2.0 ** np.arange(log2_n + 1, log2_n + 60)
    ratio = error_bound.example_bound(n, constant) / error_bound.example_bound(
        n, constant, n[0] / 2
    )
    statement = "beyond n₁, the bound with its exponent frozen at n₁ still holds"
    evidence = f"the moving bound is at most {ratio.max():.4f} of the frozen one"
    return _claim("§2.2, Example 2", statement, rule.holds(ratio.max() <= 1), evidence)


def remark_3_claim() -> Claim:
    sizes = 8, 14, 20
    rates = [slope([m - 1, m + 1], exact_curve(Lognormal(1.0), [m - 1, m + 1])) for m in sizes]
    listed = ", ".join(f"{rate:.3f} at log₂ n = {m}" for rate, m in zip(rates, sizes, strict=True))
    verdict = rule.holds(np.all(np.diff([*rates, 1]) > 0))
    statement = "a slow rate belongs to finite n, and improves as n grows"
    evidence = f"for σ = 1 the exact rate is {listed}"
    return _claim("Remark 3, §3.2", statement, verdict, evidence, basis=rule.TESTED)
