"""Functions of standard normal vectors with known means: fixed cases, and random families."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats
from scipy.special import ndtr, ndtri

import qmcrate as qr
from qmcrate.base.inputs import Array
from qmcrate.base.quadrature import gauss_panels
from qmcrate.book.own_model.asian import geometric_asian, geometric_asian_price

ANSWERED, RIGHT_OR_DOUBTED, DOUBTED = "answered", "right or doubted", "doubted"
Random = np.random.Generator


class Known(NamedTuple):
    function: Callable[[Array], Any]
    dim: int
    mean: float
    expected: str = ANSWERED
    distribution: Any = None
    vectorized: bool = True
    rtol: float = 1e-3

    def integrand(self) -> qr.Integrand:
        return qr.Integrand(self.function, self.dim, self.distribution, self.vectorized)


def bump(centre: Array, precision: Array) -> Known:
    """exp(−(y − c)ᵀ P (y − c) / 2), the likelihood of a linear model."""
    widened = np.eye(len(centre)) + precision
    exponent = centre @ precision @ np.linalg.solve(widened, centre) + np.linalg.slogdet(widened)[1]

    def function(y: Array) -> Array:
        return np.exp(-np.sum((y - centre) @ precision * (y - centre), axis=1) / 2)

    return Known(function, len(centre), np.exp(-exponent / 2))


def half_space(normal: Array, level: float) -> Known:
    return Known(lambda y: y @ normal > level, len(normal), ndtr(-level))


def growth(rate: float, dim: int, expected: str = ANSWERED) -> Known:
    mean = (1 - 2 * rate) ** (-dim / 2) if rate < 0.5 else np.inf
    return Known(lambda y: np.exp(rate * (y * y).sum(axis=1)), dim, mean, expected)


def keister(dim: int) -> Known:
    factor = np.pi ** (dim / 2)
    mean = factor * special.hyp1f1(dim / 2, 0.5, -0.25)
    return Known(lambda y: factor * np.cos(np.linalg.norm(y, axis=1) / np.sqrt(2)), dim, mean)


def _ishigami(y: Array) -> Array:
    angles = np.pi * special.erf(y / np.sqrt(2))
    return np.sin(angles[:, 0]) * (1 + angles[:, 2] ** 4 / 10) + 7 * np.sin(angles[:, 1]) ** 2


_CENTRE = np.array([0.8, -0.5, 0.3, 1.1])

CASES = {
    "easy": Known(lambda y: np.exp(0.3 * y[:, 0]) + y[:, 1] ** 2, 2, np.exp(0.045) + 1),
    "likelihood": bump(_CENTRE, 8 * np.eye(4)),
    "sharp likelihood": bump(_CENTRE, 40 * np.eye(4)),
    "Ishigami": Known(_ishigami, 3, 3.5),
    "Keister": keister(6),
    "lognormal": Known(lambda y: np.exp(y.sum(axis=1)), 16, np.exp(8)),
    "digital": half_space(np.full(16, 0.25), 0.5),
    "rare": half_space(np.full(4, 0.5), 4.5),
    "fast growth": growth(0.3, 3),
    "rarer": half_space(np.full(4, 0.5), 7),
    "two-sided": Known(lambda y: abs(y.sum(axis=1)) > 6.6, 4, 2 * ndtr(-3.3)),
    "faster growth": growth(0.4, 2),
    "mean zero": Known(lambda y: y[:, 0] * y[:, 1], 2, 0.0, RIGHT_OR_DOUBTED),
    "Cauchy": Known(lambda y: np.abs(y[:, 0] / y[:, 1]), 2, np.inf, DOUBTED),
    "no mean": growth(0.6, 1, DOUBTED),
}


def random_direction(random: Random, dim: int) -> Array:
    vector = random.standard_normal(dim)
    return vector / np.linalg.norm(vector)


def random_dim(random: Random, low: int, high: int) -> int:
    return round(np.exp(random.uniform(np.log(low), np.log(high))))


def random_rotation(random: Random, dim: int) -> Array:
    return np.linalg.qr(random.standard_normal((dim, dim)))[0]


def _random_bump(random: Random, dim: int, sharpest: float) -> Known:
    axes, curvatures = random_rotation(random, dim), sharpest ** random.uniform(0.3, 1, dim)
    return bump(random.standard_normal(dim), axes * curvatures @ axes.T)


def _sum(terms: list[Known], shares: Any) -> Known:
    """Scale the terms so that their means are the shares."""

    def function(y: Array) -> Any:
        return sum(s / term.mean * term.function(y) for s, term in zip(shares, terms, strict=True))

    return Known(function, terms[0].dim, sum(shares))


def _product(factor: Callable[[Array], Array], random: Random, dim: int) -> Known:
    """∏ factor(x_j − c_j) in rotated coordinates x; each mean is a one-dimensional integral."""
    axes, centre = random_rotation(random, dim), random.standard_normal(dim)
    nodes, weights = gauss_panels(np.linspace(-14, 14, 1401), 8)
    means = stats.norm.pdf(nodes + centre[:, None]) @ (factor(nodes) * weights)
    return Known(lambda y: factor(y @ axes - centre).prod(axis=1), dim, float(np.prod(means)))


def _peaks(random: Random) -> Known:
    dim, count = random_dim(random, 1, 6), random.integers(2, 6)
    bumps = [_random_bump(random, dim, 100) for _ in range(count)]
    return _sum(bumps, 10 ** random.uniform(-2, 0, count))


def _skewed_peak(random: Random) -> Known:
    ones, zeros = random.integers(1, 40, 2)
    return _product(
        lambda x: special.expit(x) ** ones * special.expit(-x) ** zeros,
        random,
        random_dim(random, 2, 10),
    )


def _shouldered_peak(random: Random) -> Known:
    width, power = random.uniform(0.1, 0.5), random.uniform(1, 3)
    return _product(lambda x: (1 + (x / width) ** 2) ** -power, random, random_dim(random, 1, 5))


def _kinked_peak(random: Random) -> Known:
    slope = random.uniform(1, 10)
    return _product(lambda x: np.exp(-slope * np.abs(x)), random, random_dim(random, 1, 6))


def _lognormal(random: Random) -> Known:
    sigma = random.uniform(0.5, 8) * random_direction(random, random_dim(random, 1, 200))
    return Known(lambda y: np.exp(y @ sigma), len(sigma), float(np.exp(sigma @ sigma / 2)))


def _opposite_lognormals(random: Random) -> Known:
    first = _lognormal(random)
    mirrored = first._replace(function=lambda y: first.function(-y))
    return _sum([first, mirrored], [1, 10 ** random.uniform(-2, 0)])


def _event(random: Random) -> Known:
    return half_space(random_direction(random, random_dim(random, 1, 32)), random.uniform(-4, 6))


def _union(random: Random) -> Known:
    dim = random_dim(random, 2, 32)
    count = random.integers(1, min(dim, 4) + 1)
    axes, (low, high) = random_rotation(random, dim)[:, :count], random.uniform(3, 4.5, (2, count))
    mean = -np.expm1(np.log1p(-ndtr(-low) - ndtr(-high)).sum())
    return Known(lambda y: ((y @ axes < -low) | (y @ axes > high)).any(axis=1), dim, mean)


def _ball(random: Random) -> Known:
    dim, radius = random_dim(random, 1, 5), random.uniform(0.3, 1.5)
    centre = random.uniform(0, 4) * random_direction(random, dim)
    mean = stats.ncx2.cdf(radius**2, dim, centre @ centre)
    return Known(lambda y: ((y - centre) ** 2).sum(axis=1) < radius**2, dim, mean)


def _outside(random: Random) -> Known:
    dim, chance = random_dim(random, 2, 10), 10 ** random.uniform(-8, -1)
    level = stats.chi2.isf(chance, dim)
    return Known(lambda y: (y * y).sum(axis=1) > level, dim, chance, RIGHT_OR_DOUBTED)


def _rare_loss(random: Random) -> Known:
    dim = random_dim(random, 1, 40)
    usual = Known(lambda y: 1 + y[:, 0] ** 2, dim, 2.0)
    loss = half_space(random_direction(random, dim), random.uniform(3, 6))
    return _sum([usual, loss], [1, 10 ** random.uniform(-2, 1)])


def _series_system(random: Random) -> Known:
    """It fails if the first input is high, or if all the others are."""
    dim, chance = random_dim(random, 2, 8), 10 ** random.uniform(-6, -3)
    first, others = -ndtri(chance), -ndtri(chance ** (1 / (dim - 1)))
    return Known(
        lambda y: (y[:, 0] > first) | (y[:, 1:].min(axis=1) > others),
        dim,
        chance * (2 - chance),
        RIGHT_OR_DOUBTED,
    )


def _call(random: Random) -> Known:
    normal, sigma = random_direction(random, random_dim(random, 1, 64)), random.uniform(0.1, 1.5)
    level = -ndtri(10 ** random.uniform(-5, -0.1))
    strike = np.exp(sigma * level)
    mean = np.exp(sigma**2 / 2) * ndtr(sigma - level) - strike * ndtr(-level)
    return Known(lambda y: np.maximum(np.exp(sigma * y @ normal) - strike, 0), len(normal), mean)


def _asian(random: Random) -> Known:
    dates = random_dim(random, 2, 250)
    return Known(geometric_asian, dates, geometric_asian_price(dates))


def _wave(random: Random) -> Known:
    k, phase = (
        random.uniform(0.3, 2) * random_direction(random, random_dim(random, 1, 16)),
        random.random(),
    )
    return Known(lambda y: np.cos(y @ k + phase), len(k), np.cos(phase) * np.exp(-k @ k / 2))


def _pole(random: Random, low: float, high: float, expected: str) -> Known:
    normal, power = random_direction(random, random_dim(random, 1, 4)), random.uniform(low, high)
    mean = 2 ** (-power / 2) * special.gamma((1 - power) / 2) / np.sqrt(np.pi)
    mean = mean if power < 1 else np.inf
    return Known(lambda y: np.abs(y @ normal) ** -power, len(normal), mean, expected)


def _survival(random: Random) -> Known:
    event = _event(random)
    return Known(lambda y: ~event.function(y), event.dim, 1 - event.mean)


def _raised(random: Random, case: Known, height: float, expected: str) -> Known:
    baseline = height * random.choice([-1, 1]) * 10 ** random.uniform(1, 4)
    return Known(lambda y: baseline + case.function(y), case.dim, baseline + case.mean, expected)


def _on_a_baseline(random: Random) -> Known:
    case = (_event, _rare_loss, _skewed_peak, _lognormal, _call)[random.integers(5)](random)
    return _raised(random, case, case.mean, ANSWERED)


FAMILIES: dict[str, Callable[[Random], Known]] = {
    "correlated peak": lambda r: _random_bump(r, random_dim(r, 1, 16), 300),
    "skewed peak": _skewed_peak,
    "peak with shoulders": _shouldered_peak,
    "peak with a kink": _kinked_peak,
    "several peaks": _peaks,
    "lognormals": _lognormal,
    "opposite lognormals": _opposite_lognormals,
    "half-space": _event,
    "union of half-spaces": _union,
    "small ball": _ball,
    "outside a ball": _outside,
    "rare large loss": _rare_loss,
    "series system": _series_system,
    "call option": _call,
    "geometric Asian": _asian,
    "wave": _wave,
    "Keister's family": lambda r: keister(int(r.choice([1, 2, 3, 4, 7, 8, 9, 12]))),
    "growth": lambda r: growth(r.uniform(0.05, 0.45), random_dim(r, 1, 8)),
    "survival": _survival,
    "on a baseline": _on_a_baseline,
    "pole": lambda r: _pole(r, 0.1, 0.95, RIGHT_OR_DOUBTED),
    "pole with no mean": lambda r: _pole(r, 1, 2, DOUBTED),
    "raised pole with no mean": lambda r: _raised(r, _pole(r, 1, 2, DOUBTED), 10, DOUBTED),
    "growth with no mean": lambda r: growth(r.uniform(0.5, 1), random_dim(r, 1, 8), DOUBTED),
}
