"""Random Bayesian models as people write them: python benchmarks/bayesian.py [SEEDS [NAME …]]

They have unknown noise, wide priors and badly scaled predictors. Each truth comes from a closed
form or from quadrature.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats
from suite import Random

import qmcrate as qr
from qmcrate.base.inputs import Array

RTOL = 1e-2


class Posterior(NamedTuple):
    log_likelihood: Callable[[Array], Array]
    prior: list[Any]
    log_evidence: float
    means: Array


def _on_a_grid(log_density: Array, cell: float, functions: Array) -> tuple[float, Array]:
    """Return the logarithm of an integral, and the means of functions that have a column each."""
    return special.logsumexp(log_density, b=cell), special.softmax(log_density) @ functions


def _linear(random: Random, design: Array, truth: Array, spread: float, noise: Any) -> Posterior:
    """Given the noise, the coefficients integrate out. That leaves one integral, over its log."""
    count, dim = design.shape
    deviation = 10 ** random.uniform(-1, 0.5)
    data = design @ truth + deviation * random.standard_normal(count)
    left, sizes, right = np.linalg.svd(design, full_matrices=False)
    along = left.T @ data
    across = np.sum((data - left @ along) ** 2)

    logs, cell = np.linspace(-4, 4, 8001, retstep=True)
    sigma = deviation * np.exp(logs)[:, None]
    log_density = stats.norm.logpdf(along, 0, np.hypot(spread * sizes, sigma)).sum(axis=1)
    rest = (count - dim) * np.log(2 * np.pi * sigma**2) / 2 + across / (2 * sigma**2)
    log_density += (noise.logpdf(sigma) + np.log(sigma) - rest)[:, 0]
    coefficients = (along * sizes / (sizes**2 + (sigma / spread) ** 2)) @ right

    def log_likelihood(p: Array) -> Array:
        return stats.norm.logpdf(data, p[:, :dim] @ design.T, p[:, dim:]).sum(axis=1)

    prior = [stats.norm(0, spread)] * dim + [noise]
    truths = _on_a_grid(log_density, cell, np.hstack([coefficients, sigma]))
    return Posterior(log_likelihood, prior, *truths)


def _noise_prior(random: Random) -> Any:
    choices = [
        stats.halfnorm(scale=10),
        stats.halfcauchy(scale=2.5),
        stats.expon(),
        stats.lognorm(2),
        stats.uniform(0, 100),
    ]
    return choices[random.integers(len(choices))]


def _large_predictors(random: Random) -> Posterior:
    dim = random.integers(2, 9)
    design = 10 ** random.uniform(0, 3, dim) * random.standard_normal((100, dim))
    spread = 10 ** random.uniform(0.5, 2)
    return _linear(random, design, random.uniform(0.5, 2, dim), spread, _noise_prior(random))


def _correlated_predictors(random: Random) -> Posterior:
    dim = random.integers(2, 9)
    common = random.standard_normal((100, 1))
    design = 100 * (common + 10 ** random.uniform(-2, 0) * random.standard_normal((100, dim)))
    return _linear(random, design, random.uniform(0.5, 2, dim), 10.0, _noise_prior(random))


def _trend(random: Random) -> Posterior:
    """An intercept and a slope in calendar years, which nobody has centred."""
    years = 1960.0 + np.arange(random.integers(20, 60))
    design = np.column_stack([np.ones(len(years)), years])
    return _linear(random, design, np.array([-400.0, 0.2]), 1000.0, _noise_prior(random))


def _logistic(random: Random) -> Posterior:
    """A dose and a response that is 0 or 1, on a grid around the best fit."""
    unit = 10 ** random.uniform(0, 4)
    dose = unit * random.uniform(0, 4, 200)
    signs = np.where(random.random(200) < special.expit(1.5 * dose / unit - 3), 1.0, -1.0)

    def log_likelihood(p: Array) -> Array:
        return special.log_expit(signs * (p[:, :1] + p[:, 1:] * dose)).sum(axis=1)

    middle, slope = np.meshgrid(np.linspace(-2.5, 2.5, 126), np.linspace(0, 4, 101))
    grid = np.column_stack([(middle - 2 * slope).ravel(), slope.ravel() / unit])
    prior = stats.norm(0, 100)
    log_density = log_likelihood(grid) + prior.logpdf(grid).sum(axis=1)
    return Posterior(log_likelihood, [prior] * 2, *_on_a_grid(log_density, 0.04**2 / unit, grid))


def _forbidden(random: Random) -> Posterior:
    """The log-likelihood is a vast negative number, and not −∞, where a parameter is negative."""
    dim = random.integers(1, 5)
    centre = random.uniform(0, 1.5, dim)
    width = 10 ** random.uniform(-2, -0.5)
    impossible = -(10.0 ** random.choice([8, 12, 20, 30, 100, 300]))

    def log_likelihood(y: Array) -> Array:
        allowed = stats.norm.logpdf(y, centre, width).sum(axis=1)
        return np.where(y.min(axis=1) > 0, allowed, impossible)

    mean = centre / (1 + width**2)
    deviation = width / np.hypot(1, width)
    log_evidence = stats.norm.logpdf(centre, 0, np.hypot(1, width)) + special.log_ndtr(
        mean / deviation
    )
    means = stats.truncnorm(-mean / deviation, np.inf, mean, deviation).mean()
    return Posterior(log_likelihood, [stats.norm()] * dim, log_evidence.sum(), means)


def _far_out(random: Random) -> Posterior:
    """The data lie where the prior has a probability of as little as 1e-300."""
    dim = random.integers(1, 4)
    centre = np.append(random.choice([-1, 1]) * random.uniform(30, 37), np.ones(dim - 1))
    width = 10 ** random.uniform(-3, -1)
    return Posterior(
        lambda y: stats.norm.logpdf(y, centre, width).sum(axis=1),
        [stats.norm()] * dim,
        stats.norm.logpdf(centre, 0, np.hypot(1, width)).sum(),
        centre / (1 + width**2),
    )


POSTERIORS: dict[str, Callable[[Random], Posterior]] = {
    "large predictors": _large_predictors,
    "correlated predictors": _correlated_predictors,
    "trend in calendar years": _trend,
    "logistic regression": _logistic,
    "forbidden values": _forbidden,
    "far in the prior's tail": _far_out,
}


class Record(NamedTuple):
    doubted: bool
    tolerances_off: float
    evaluations: int


def records(name: str, seed: int) -> tuple[Record, Record]:
    """Return how the log evidence and the posterior means have come out."""
    case = POSTERIORS[name](np.random.default_rng(seed))
    dim = len(case.prior)
    likelihood = qr.Integrand(case.log_likelihood, dim, case.prior, log=True)
    evidence = qr.expectation(likelihood, RTOL, seed=seed)
    parameters = qr.Integrand(np.asarray, dim, case.prior)
    means = qr.expectation(parameters, RTOL, weight=likelihood, seed=seed)
    errors = abs(evidence.value - case.log_evidence), np.abs(means.value / case.means - 1).max()
    return (
        Record(bool(evidence.doubts), errors[0] / RTOL, evidence.evaluations),
        Record(bool(means.doubts), errors[1] / RTOL, means.evaluations),
    )


def main(seeds: str = "20", *names: str) -> None:
    warnings.simplefilter("ignore", qr.AccuracyWarning)
    print("| Family" + " | Doubted | Worst | Evaluations" * 2 + " |\n|" + "---|" * 7)
    for name in names or POSTERIORS:
        table = np.array([records(name, seed) for seed in range(int(seeds))])
        cells = [
            f"{doubted.mean():.0%} | {off.max():.1f} | {np.median(evaluations):,.0f}"
            for doubted, off, evaluations in table.transpose(1, 2, 0)
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
