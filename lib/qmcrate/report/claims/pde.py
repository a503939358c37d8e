"""Appendix E, Figures 7–9 and the text of §5.2."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import combinations, pairwise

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
from qmcrate.studies.paper import PDE_SIZES
from qmcrate.studies.results import Outcomes
from qmcrate.theory import pde_bound

LINEAR = 0.9  # a correlation above this is "almost linear"
SMALL_EFFECT = 0.05  # a change in the rate below this is no effect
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
    verdict, chapter = rule.holds(largest <= 1), "3_2_pde_exponent"
    return Claim("§3.2, App. E", statement, verdict, evidence, chapter, rule.PROVED, rule.CITED)


def growth_by_variance(field: MaternField) -> tuple[Array, Array]:
    """Return the share of the variance and ‖b‖ for the first 1, 2, … terms."""
    return np.cumsum(field.term_variances), np.sqrt(np.cumsum(field.sup_norms**2))


def basis_claims(fourier: MaternField, meyer: MaternField) -> Iterator[Claim]:
    """Judge Figure 8 on two fields with the same number of terms."""
    chapter = "5_2_1_matern_bases"
    smaller = meyer.sup_norms < fourier.sup_norms
    yield Claim(
        "Figure 8",
        "in the plotted range, the wavelets have smaller bⱼ than the waves",
        rule.UNCHECKED,
        "the text gives neither that range nor the order of the terms, and we have not seen the "
        f"figure; our wavelets' bⱼ is the smaller for {smaller.sum()} of {meyer.terms} terms",
        chapter,
    )
    waves = MaternField(
        fourier.nu, fourier.length, "fourier", fourier.terms, order="level", gamma=fourier.gamma
    )
    lead = np.cumsum(waves.l2_norms**2) / np.cumsum(meyer.l2_norms**2)
    yield Claim(
        "Figure 8",
        "on the extended domain, the trigonometric basis is the best in L²",
        rule.holds(lead.min() >= 1 - 1e-9, rule.UNDER_SETTING),
        f"there its first terms carry {rule.span(lead)} times the variance of as many wavelets; "
        f"on D, {fourier.terms} waves carry {fourier.variance_share:.0%} and as many wavelets "
        f"{meyer.variance_share:.0%}",
        chapter,
        uncounted="it is a standard fact, which the paper only recalls",
    )


def _rates(outcomes: Outcomes) -> dict[Label, Array]:
    return {label: slope(o.log2_n, o.bootstrap()) for label, o in outcomes.items()}


def _has_papers_sizes(outcomes: Outcomes) -> bool:
    return list(next(iter(outcomes.values())).log2_n) == PDE_SIZES


def _regressions(norms: Array, dims: Array, lost: Array) -> tuple[Array, Array, Array | None]:
    """Return 1 − γ's correlation with ‖σb‖, its slope, and its change over the range of s."""
    centred = lost - lost.mean(axis=0)
    correlation = (norms - norms.mean()) @ centred / len(norms) / norms.std() / lost.std(axis=0)
    effect, doublings = None, np.log2(dims)
    if np.ptp(doublings):
        design = np.column_stack([doublings / np.ptp(doublings), norms, np.ones(len(norms))])
        effect = np.linalg.lstsq(design, lost)[0][0]
    return correlation, np.polyfit(norms, lost, 1)[0], effect


def rate_claims(growths: Mapping[Label, float], outcomes: Outcomes) -> Iterator[Claim]:
    """Judge Figure 7, from cases labelled (basis, s, setting)."""
    claim = partial(Claim, "Figure 7", chapter="5_2_2_pde_rates", hindsight=True)
    bases, dims = (np.array([label[axis] for label in outcomes]) for axis in (0, 1))
    norms = np.array([growths[label] for label in outcomes])
    lost = 1 - np.array(list(_rates(outcomes).values()))
    lost = lost[:, np.isfinite(lost).all(axis=0)]
    groups = {basis.title(): bases == basis for basis in dict.fromkeys(bases)}
    fits = [_regressions(norms[group], dims[group], lost[group]) for group in groups.values()]
    correlations, slopes, effects = map(np.array, zip(*fits, strict=True))
    named = " and ".join(groups)
    linear = claim(
        "1 − γ is almost linear in ‖σb‖",
        rule.all_positive(correlations - LINEAR),
        f"for {named}, the correlation is {rule.with_errors(correlations)}, where we ask for "
        f"{LINEAR}; the slope is {rule.with_errors(slopes)}",
    )
    verdict, evidence = rule.UNCHECKED, "needs at least two dimensions"
    if np.ptp(dims):
        verdict = rule.all_positive([SMALL_EFFECT - effects, SMALL_EFFECT + effects])
        evidence = (
            f"for {named}, at equal ‖σb‖, going from s = {dims.min()} to {dims.max()} changes "
            f"1 − γ by {rule.with_errors(effects)}; we call less than {SMALL_EFFECT} no effect. "
            "This judges the caption; the text says only that an effect is not obvious"
        )
    flat = claim("at equal ‖σb‖, the rate is independent of the dimension", verdict, evidence)
    return rule.only_at(_has_papers_sizes(outcomes), [linear, flat])


def _importance_claims(outcomes: Outcomes) -> Iterator[Claim]:
    claim = partial(Claim, chapter="5_2_3_pde_importance", revision=2)
    rates, methods = _rates(outcomes), (SCALED, BETA)
    with np.errstate(divide="ignore"):
        logs = {label: np.log(o.bootstrap()[:, -1]) for label, o in outcomes.items()}
    logs = {label: np.where(np.isfinite(log), log, np.nan) for label, log in logs.items()}
    dims, scales = (sorted({label[axis] for label in outcomes}) for axis in (0, 1))
    panels = [(s, scale) for s in dims for scale in scales]
    cases = [(*panel, method) for panel in panels for method in methods]
    gains = np.array([logs[*case[:2], PLAIN] - logs[case] for case in cases])
    faster = np.array([rates[case] - rates[*case[:2], PLAIN] for case in cases])

    for statement, positive, shown, by, digits in (
        ("lower the RMSE", gains, np.exp(gains), "at the largest n, by factors of", ".2f"),
        ("raise the rate", faster, faster, "by", ".3f"),
    ):
        weakest = np.argmin(positive[:, 0] - rule.margins(positive))
        s, scale, method = cases[weakest]
        evidence = (
            f"{by} {rule.span(shown[:, 0], digits)}; the weakest case is the {method} at s = {s}, "
            f"σ = {scale:g}, with {rule.with_errors(shown[weakest], digits)}"
        )
        statement = f"in all cases, both proposals {statement}"
        yield claim("Figure 9", statement, rule.all_positive(positive), evidence, hindsight=True)

    mean_gain = gains.reshape(len(dims), len(scales), len(methods), -1).mean(axis=2)
    by_dim = [a - b for a, b in pairwise(mean_gain.mean(axis=1))]
    by_scale = [b - a for a, b in pairwise(mean_gain.mean(axis=0))]
    for statement, steps in ("in a smaller dimension", by_dim), ("at a larger σ", by_scale):
        evidence = "needs at least two settings"
        if steps:
            evidence = f"the ratio of the mean gains is {rule.with_errors(np.exp(steps), '.2f')}"
        statement = f"importance sampling gains more {statement}"
        yield claim("§5.2", statement, rule.all_positive(steps), evidence)
    apart = np.array([logs[*p, SCALED] - logs[*p, BETA] for p in panels])
    yield claim(
        "§6",
        "the two proposals act much alike",
        rule.all_positive([np.log(ALIKE) - apart, np.log(ALIKE) + apart]),
        f"the ratio of their errors is {rule.span(np.exp(apart[:, 0]))}; "
        f"we call a factor below {ALIKE} alike",
    )


def importance_claims(outcomes: Outcomes) -> Iterator[Claim]:
    """Judge Figure 9, from cases labelled (s, σ, method). Errors are taken at the largest size."""
    return rule.only_at(_has_papers_sizes(outcomes), _importance_claims(outcomes))
