"""§3.1: Figure 3, Lemma 5, the closed forms of A* and B*, and the growth of C₁ and C₂."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtri

from qmcrate.base.inputs import Array
from qmcrate.integrands.lognormal import Lognormal
from qmcrate.points.streams import independent_points
from qmcrate.report.claims import rule
from qmcrate.report.claims.rule import Claim
from qmcrate.studies.paper import PRINTED
from qmcrate.theory import error_bound, exponent

_claim = partial(Claim, chapter="3_1_lognormal_exponent", basis=rule.PROVED)


def quantile_approximation(tau: Array) -> Array:
    """Return τ − pol(τ), the approximation of |Φ⁻¹| that §3.1 cites."""
    cited, value = PRINTED["quantile_approximation"], np.polynomial.polynomial.polyval
    return tau - value(tau, cited["numerator"]) / value(tau, cited["denominator"])


def exponent_claims(sigma: Array, total_depth: float, seed: int) -> Iterator[Claim]:
    tails = np.geomspace(1e-100, 0.499, 2000)
    tau = exponent.quantile_bound(tails)
    approximation = quantile_approximation(tau)
    miss = np.abs(approximation + ndtri(tails)).max()
    below = np.all((-ndtri(tails) <= tau) & (approximation > 0) & (approximation <= tau))
    yield _claim(
        "Figure 3",
        "τ bounds both |Φ⁻¹| and its rational approximation",
        rule.holds(below and miss < PRINTED["quantile_approximation"]["error"]),
        f"from t = {tails[0]:g} on, |Φ⁻¹|/τ is at most {np.max(-ndtri(tails) / tau):.3f}, and "
        f"the approximation is within {miss:.2e}",
        basis=rule.TESTED,
    )
    ratio = np.max(exponent.quantile_derivative(tails) / exponent.quantile_derivative_bound(tails))
    yield _claim(
        "§3.1, (47)",
        "dΦ⁻¹/dt grows at most like v to the power −1 − |ε̄|",
        rule.holds(ratio <= 1),
        f"it is at most {ratio:.2f} of √(2π)/v, so the approximation's error ε̄ is not needed",
        uncounted="it follows from Figure 3's bound",
    )

    worst = exponent.worst_in_closed_form(sigma, total_depth)
    uniforms = independent_points(len(sigma), 10, seed=seed)
    depths = np.vstack([worst.depths, -worst.depths * np.log(uniforms)])
    gap = exponent.tangent(sigma, worst.depths).log_bound(depths) - exponent.log_h(sigma, depths)
    yield _claim(
        "Lemma 5, App. C",
        "h is below its tangent, a product of powers",
        rule.holds(abs(gap[0]) < 1e-9 and gap.min() > -1e-9),
        f"the gap in log h is {abs(gap[0]):.1g} where they touch, and at least "
        f"{gap[1:].min():.2g} at {len(uniforms):,} other points",
    )
    others = [
        solve(sigma, total_depth)
        for solve in (exponent.worst_by_lagrangian, exponent.worst_by_search)
    ]
    apart = max(
        max(
            abs(other.log_b / worst.log_b - 1),
            abs(other.exponents[sigma.argmax()] / worst.exponents[0] - 1),
        )
        for other in others
    )
    evidence = (
        f"the Lagrangian and a numerical search agree with them to {apart:.0e}. They leave out the "
        "limit vⱼ ≤ ½; where a small σⱼ meets it, A* is not the optimum but still gives a bound"
    )
    yield _claim(
        "§3.1, App. D", "the closed forms of A* and B*", rule.holds(apart < 1e-4), evidence
    )


def constants_claim(g: Lognormal) -> Claim:
    depths = np.linspace(200, 600, 5)
    growths = [error_bound.lognormal_growth(g, delta) for delta in np.exp(-depths)]
    constants = np.log(
        [
            (a.truncation_bound() / a.delta ** (1 - a.A), a.variation_bound() * a.delta**a.A)
            for a in growths
        ]
    )
    powers = [exponent.limiting_power(depths, logs) for logs in constants.T]
    return _claim(
        "§3.1, after (60)",
        "C₁(n) and C₂(n) grow more slowly than any power of n",
        rule.holds(max(powers) < 0.01, rule.UNDER_SETTING),
        f"corrected, their local powers of n tend to 0, within {np.max(np.abs(powers)):.0e}",
    )
