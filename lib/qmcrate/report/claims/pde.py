"""Appendix E, Figures 7–9 and the text of §5.2."""

from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from scipy.special import ndtri

from qmcrate.base.inputs import Array
from qmcrate.base.workers import announce, projected_seconds
from qmcrate.integrands.pde.diffusion import LognormalDiffusion
from qmcrate.integrands.pde.field import MaternField
from qmcrate.points.sobol import Sobol
from qmcrate.rates.fit import slope
from qmcrate.report.claims import rule
from qmcrate.report.claims.rule import Claim
from qmcrate.studies.cases import BETA, PLAIN, SCALED, Label
from qmcrate.studies.results import Outcomes
from qmcrate.theory import pde_bound

LINEAR = 0.9  # a correlation above this is "almost linear"
SMALL_EFFECT = 0.05  # a change in the rate below this is "not obvious"
ALIKE = 1.5  # errors within this factor are "broadly analogous"


def derivative_ratios(pde: LognormalDiffusion, log2_n: int, seed: int) -> dict[int, Array]:
    """Return |∂^u Q| over its bound by order, for all u among the first four terms."""
    y = ndtri(Sobol().points(pde.dim, log2_n, seed=seed))
    announce(65 * projected_seconds(lambda m: pde(y[: 2**m]), log2_n))  # 65 solves at each point
    active = np.flatnonzero(pde.sup_norms)[:4]
    return {
        order: np.concatenate(
            [
                np.abs(pde_bound.derivative(pde, y, u)) / pde_bound.derivative_bound(pde, y, u)
                for u in combinations(active, order)
            ]
        )
        for order in range(min(3, len(active)) + 1)
    }


def derivative_claim(ratios: Mapping[int, Array]) -> Claim:
    largest = max(ratio.max() for ratio in ratios.values())
    evidence = f"up to order {max(ratios)}, the largest derivative is {largest:.2g} of its bound"
    statement = "the mixed derivatives of Q obey the bound that gives A*"
    return Claim("§3.2, App. E", statement, rule.holds(largest <= 1), evidence, "3_2_pde_exponent")


def growth_by_variance(field: MaternField) -> tuple[Array, Array]:
    """Return the share of the variance and ‖b‖ for the first 1, 2, … terms."""
    return np.cumsum(field.term_variances), np.sqrt(np.cumsum(field.sup_norms**2))


def basis_claims(fourier: MaternField, meyer: MaternField) -> Iterator[Claim]:
    """Judge Figure 8 on two fields with the same number of terms."""
    chapter = "5_2_1_matern_bases"
    curves = growth_by_variance(fourier), growth_by_variance(meyer)
    share = min(shares[-1] for shares, _ in curves)
    at_size = [norms[-1] for _, norms in curves]
    at_share = [np.interp(share, shares, norms) for shares, norms in curves]
    last_larger = np.flatnonzero(meyer.sup_norms >= fourier.sup_norms).max(initial=-1) + 1
    wins = at_size[1] < at_size[0] or at_share[1] < at_share[0]
    yield Claim(
        "Figure 8",
        "the wavelets have smaller bⱼ than the waves",
        rule.holds(wins, rule.UNDER_SETTING),
        f"bⱼ is smaller for the last {meyer.terms - last_larger} of {meyer.terms} terms; "
        f"‖b‖, which sets the rate, is {at_size[1]:.2f} for Meyer "
        f"and {at_size[0]:.2f} for Fourier at equal s, and {at_share[1]:.2f} and "
        f"{at_share[0]:.2f} at an equal share of the variance, {share:.0%}",
        chapter,
    )
    waves = MaternField(
        fourier.nu, fourier.length, "fourier", fourier.terms, order="level", gamma=fourier.gamma
    )
    lead = np.cumsum(waves.l2_norms**2) / np.cumsum(meyer.l2_norms**2)
    yield Claim(
        "Figure 8",
        "the trigonometric basis is the best in L²",
        rule.holds(lead.min() >= 1 - 1e-9, rule.UNDER_SETTING),
        f"on the extended domain, its first terms carry {rule.span(lead)} times the variance of "
        f"as many wavelets; on D, {fourier.terms} waves carry {fourier.variance_share:.0%} and "
        f"as many wavelets {meyer.variance_share:.0%}",
        chapter,
    )


def _rates(outcomes: Outcomes) -> dict[Label, Array]:
    return {label: slope(o.log2_n, o.bootstrap()) for label, o in outcomes.items()}


def rate_claims(growths: Mapping[Label, float], outcomes: Outcomes) -> Iterator[Claim]:
    """Judge Figure 7, from cases labelled (basis, s, setting)."""
    chapter, rates = "5_2_2_pde_rates", _rates(outcomes)
    for basis in dict.fromkeys(label[0] for label in outcomes):
        labels = [label for label in outcomes if label[0] == basis]
        norms = np.array([growths[label] for label in labels])
        lost = 1 - np.array([rates[label] for label in labels])
        lost = lost[:, np.isfinite(lost).all(axis=0)]
        centred = lost - lost.mean(axis=0)
        correlation = (norms - norms.mean()) @ centred / len(norms) / norms.std() / lost.std(axis=0)
        yield Claim(
            "Figure 7",
            f"1 − γ is almost linear in ‖σb‖ ({basis.title()})",
            rule.all_positive(correlation - LINEAR),
            f"the correlation is {rule.with_errors(correlation)}, where we ask for {LINEAR}; "
            f"the slope is {rule.with_errors(np.polyfit(norms, lost, 1)[0])}",
            chapter,
        )
        doublings = np.log2([label[1] for label in labels])
        verdict, evidence = rule.UNCHECKED, "needs at least two dimensions"
        if np.ptp(doublings):
            design = np.column_stack([doublings / np.ptp(doublings), norms, np.ones(len(norms))])
            effect = np.linalg.lstsq(design, lost)[0][0]
            verdict = rule.all_positive([SMALL_EFFECT - effect, SMALL_EFFECT + effect])
            evidence = (
                f"at equal ‖σb‖, going from s = {2 ** doublings.min():.0f} to "
                f"{2 ** doublings.max():.0f} changes 1 − γ by {rule.with_errors(effect)}; "
                f"we call less than {SMALL_EFFECT} independent"
            )
        statement = f"the rate is independent of the dimension ({basis.title()})"
        yield Claim("Figure 7", statement, verdict, evidence, chapter)


def importance_claims(outcomes: Outcomes) -> Iterator[Claim]:
    """Judge Figure 9, from cases labelled (s, σ, method). Errors are taken at the largest size."""
    rates, methods = _rates(outcomes), (SCALED, BETA)
    with np.errstate(divide="ignore"):
        logs = {label: np.log(o.bootstrap()[:, -1]) for label, o in outcomes.items()}
    logs = {label: np.where(np.isfinite(log), log, np.nan) for label, log in logs.items()}
    dims, scales = (sorted({label[axis] for label in outcomes}) for axis in (0, 1))
    panels = [(s, scale) for s in dims for scale in scales]
    gain = {(*p, m): logs[*p, PLAIN] - logs[*p, m] for p in panels for m in methods}

    def claim(where: str, statement: str, positive: Any, evidence: str) -> Claim:
        verdict = rule.all_positive(positive)
        return Claim(where, statement, verdict, evidence, "5_2_3_pde_importance")

    for s, scale in panels:
        gains = [gain[s, scale, m] for m in methods]
        faster = [rates[s, scale, m] - rates[s, scale, PLAIN] for m in methods]
        case = f"at s = {s}, σ = {scale:g}, both proposals"
        evidence = f"by the factors {rule.with_errors(np.exp(gains), '.2f')}"
        yield claim("Figure 9", f"{case} lower the RMSE", gains, evidence)
        yield claim("Figure 9", f"{case} raise the rate", faster, f"by {rule.with_errors(faster)}")

    mean_gain = np.array(
        [[np.mean([gain[s, x, m] for m in methods], 0) for x in scales] for s in dims]
    )
    by_dim = [a - b for a, b in pairwise(mean_gain.mean(axis=1))]
    by_scale = [b - a for a, b in pairwise(mean_gain.mean(axis=0))]
    for statement, steps in ("in a smaller dimension", by_dim), ("at a larger σ", by_scale):
        evidence = f"the ratio of the mean gains is {rule.with_errors(np.exp(steps), '.2f')}"
        evidence = evidence if steps else "needs at least two settings"
        yield claim("§5.2", f"importance sampling gains more {statement}", steps, evidence)
    apart = np.array([logs[*p, SCALED] - logs[*p, BETA] for p in panels])
    yield claim(
        "§6",
        "the two proposals act much alike",
        [np.log(ALIKE) - apart, np.log(ALIKE) + apart],
        f"the ratio of their errors is {rule.span(np.exp(apart[:, 0]))}; "
        f"we call a factor below {ALIKE} alike",
    )
