"""The map from y to one variable, far into its tails."""

import math
import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.stats._distr_params import distcont, distdiscrete

from qmcrate.integrands.distributions.quiet import quietly
from qmcrate.integrands.distributions.variables import HeldTail, variables_of

DEPTHS = np.array([6.2, 7.0, 8.3, 8.6, 12.0, 20.0, 30.0, 37.0])
FAMILIES = {name: shapes for name, shapes in distcont + distdiscrete if isinstance(name, str)}
SLOW_FAMILIES = {"levy_stable", "studentized_range"}
TRUE_SUPPORTS = {"vonmises": (-math.pi, math.pi), "pearson3": (-math.inf, 1.0)}
# The densities of these are too slow to serve as an oracle at y = 30, or vanish before it.
SHALLOW_ORACLES = {"cosine", "halfcauchy", "irwinhall", "kappa3", "ksone", "kstwo", "landau"}


def mapped(distribution, y):
    return variables_of(distribution, 1)(np.reshape(y, (-1, 1)).astype(float))[:, 0]


def end_of(distribution, side):
    lowest, highest = TRUE_SUPPORTS.get(distribution.dist.name, distribution.support())
    return highest if side > 0 else lowest


def mass_beyond(distribution, x, side, log_unit):
    """Integrate the density from x to the end of the support, in units of exp(log_unit)."""
    end = end_of(distribution, side)
    length = math.exp(log_unit - distribution.logpdf(x))  # over which the density decays
    distances = np.append(0, length * np.exp(np.arange(-6, 50, 0.25)))
    distances = np.unique(np.minimum(distances, abs(end - x)))
    nodes, weights = special.roots_legendre(6)
    widths = np.diff(distances)[:, None]
    points = x + side * (distances[:-1, None] + widths * (nodes + 1) / 2)
    terms = np.exp(distribution.logpdf(points) - log_unit + np.log(widths / 2)) @ weights
    negligible = ~(terms > 1e-14)  # further out, some densities overflow
    return terms[: np.argmax(negligible)].sum() if negligible.any() else terms.sum()


def check_continuous(distribution, y, x):
    side = int(np.sign(y))
    end = end_of(distribution, side)
    log_probability = special.log_ndtr(-abs(y))
    if abs(end - x) < max(1e-11 * abs(end), 1e-290):
        # Rounding hides the probability, but it must not be reached before this point.
        inner = end - side * max(2e-11 * abs(end), 1e-289)
        assert distribution.logpdf(inner) + math.log(abs(end - inner)) > log_probability - 1
    elif math.isfinite(end) and distribution.logpdf((x + end) / 2) > distribution.logpdf(x):
        mass, _ = integrate.quad(distribution.pdf, min(x, end), max(x, end), epsabs=0, epsrel=1e-5)
        assert mass == pytest.approx(math.exp(log_probability), rel=1e-3, abs=0), y
    else:
        assert mass_beyond(distribution, x, side, log_probability) == pytest.approx(1, rel=1e-3), y


def check_discrete(distribution, y, x):
    side = int(np.sign(y))
    probability = special.ndtr(-abs(y))
    if x > 300 and distribution.pmf(2 * x) > 1e-6 * distribution.pmf(x):  # a power law
        power = math.log2(distribution.pmf(x) / distribution.pmf(2 * x))
        mass = x * distribution.pmf(x) / (power - 1)
        assert mass == pytest.approx(probability, rel=0.05, abs=0), y
    else:
        masses = distribution.pmf(x + side * np.arange(5000))
        assert masses[1:].sum() <= probability <= masses.sum(), y


@pytest.mark.parametrize("name", sorted(FAMILIES.keys() - SLOW_FAMILIES))
def test_every_family_is_finite_monotone_and_either_accurate_or_held(name):
    distribution = getattr(stats, name)(*FAMILIES[name])
    variables = variables_of(distribution, 1)
    y = np.array([-1e3, -30, -12, -8.6, -6.1, 0, 6.1, 8.6, 12, 30, 1e3])
    with warnings.catch_warnings(action="error"):
        x = variables(y[:, None])[:, 0]
        limits = [tail.limit for tail in variables.held_tails()]

    assert np.isfinite(x).all()
    assert np.all(np.diff(x) >= -4 * np.spacing(np.abs(x[1:])))
    assert all(abs(limit) > 15 for limit in limits)
    check = check_discrete if hasattr(distribution.dist, "pmf") else check_continuous
    points = [-8.6, 8.6] if name in SHALLOW_ORACLES else [-30, -8.6, 8.6, 30]
    for point, value in zip(y, x, strict=True):
        if point in points and not any(point / limit > 1 for limit in limits):
            with warnings.catch_warnings(action="ignore"):
                check(distribution, point, value)


@pytest.mark.parametrize("name", sorted(SLOW_FAMILIES))
def test_a_slow_family_is_held_beyond_the_body(name):
    variables = variables_of(getattr(stats, name)(*FAMILIES[name]), 1)
    x = variables(np.array([[0.0], [7.0], [40.0]]))[:, 0]
    assert x[0] < x[1] == x[2] < np.inf
    assert variables.held_tails()[-1].limit == 6


class Logistic(stats.rv_continuous):
    def _pdf(self, x):
        return 0.25 / np.cosh(x / 2) ** 2

    def _cdf(self, x):
        return special.expit(x)


class Rayleigh(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x * np.exp(-x * x)


class OnlyCdf(stats.rv_continuous):
    def _cdf(self, x):
        return 1 - np.exp(-x)


class Halving(stats.rv_discrete):
    def _pmf(self, k):
        return 0.5**k


@pytest.mark.parametrize("name", sorted(FAMILIES.keys() - SLOW_FAMILIES))
def test_a_block_has_the_values_of_its_points_taken_one_at_a_time(name):
    distribution, y = getattr(stats, name)(*FAMILIES[name]), [-1.3, 0.4, -0.2, 1.1]
    alone = [mapped(distribution, point)[0] for point in y]
    assert mapped(distribution, y) == pytest.approx(alone, rel=1e-9)


def test_that_holds_too_where_only_some_parameters_differ_between_coordinates():
    y = np.array([[0.3, -0.5], [1.2, 0.7], [-1.0, 1.5]])
    distribution = stats.norminvgauss(1.25, [0.5, -0.2])
    expected = distribution.ppf(stats.norm.cdf(y))
    assert variables_of(distribution, 2)(y) == pytest.approx(expected, rel=1e-6)


def f_tail(x):
    return mpmath.betainc(6, 2.5, 0, 12 / (12 + 5 * x), regularized=True)


def inverse_gaussian_tail(x):
    root = mpmath.sqrt(x)
    return mpmath.ncdf((1 - x / 2) / root) - mpmath.e * mpmath.ncdf(-(1 + x / 2) / root)


@pytest.mark.parametrize(
    ("distribution", "side", "tail"),
    [
        (stats.f(5, 12), 1, f_tail),
        (stats.f(5, 12, loc=3, scale=2), 1, lambda x: f_tail((x - 3) / 2)),
        (stats.make_distribution(stats.f)(dfn=5, dfd=12), 1, f_tail),
        (stats.truncnorm(0, np.inf), 1, lambda x: 2 * mpmath.ncdf(-x)),
        (stats.truncnorm(0, np.inf), -1, lambda x: mpmath.erf(x / mpmath.sqrt(2))),
        (stats.foldnorm(2), 1, lambda x: mpmath.ncdf(2 - x) + mpmath.ncdf(-2 - x)),
        (stats.exponnorm(1), 1, lambda x: mpmath.ncdf(-x) + mpmath.e ** (0.5 - x)),
        (stats.rice(0), 1, lambda x: mpmath.exp(-x * x / 2)),
        (stats.invgauss(2), 1, inverse_gaussian_tail),
        (stats.beta(2, 5), -1, lambda x: mpmath.betainc(2, 5, 0, x, regularized=True)),
        (Logistic()(), 1, lambda x: 1 / (1 + mpmath.exp(x))),
        (Rayleigh(a=0), 1, lambda x: mpmath.exp(-x * x)),
    ],
)
def test_far_quantiles_agree_with_closed_forms(distribution, side, tail):
    depths = DEPTHS[:-1]
    for depth, x in zip(depths, mapped(distribution, side * depths), strict=True):
        with mpmath.workdps(30):
            assert float(tail(mpmath.mpf(x)) / mpmath.ncdf(-depth)) == pytest.approx(1, rel=1e-5)


def binomial_mass(n, p):
    return lambda k: mpmath.binomial(n, k) * mpmath.mpf(p) ** k * (1 - mpmath.mpf(p)) ** (n - k)


@pytest.mark.parametrize(
    ("distribution", "mass"),
    [
        (stats.binom(1000, 0.002), binomial_mass(1000, 0.002)),
        (stats.binom(100, 0.1), binomial_mass(100, 0.1)),
        (stats.geom(0.3), lambda k: 0.3 * mpmath.mpf(0.7) ** (k - 1)),
        (stats.poisson(3), lambda k: mpmath.exp(-3) * 3**k / mpmath.factorial(k)),
        (stats.poisson(3, loc=5), lambda k: mpmath.exp(-3) * 3 ** (k - 5) * mpmath.rgamma(k - 4)),
        (stats.nbinom(2, 0.5), lambda k: (k + 1) * mpmath.mpf(0.5) ** (k + 2)),
        (Halving(a=1)(), lambda k: mpmath.mpf(0.5) ** k),
    ],
)
def test_far_quantiles_of_counts_are_exact(distribution, mass):
    for depth, x in zip(DEPTHS, mapped(distribution, DEPTHS), strict=True):
        beyond = mpmath.fsum(mass(int(x) + k) for k in range(1, 60))
        assert beyond <= mpmath.ncdf(-depth) < beyond + mass(int(x))


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy 1.16 added Binomial")
def test_the_two_interfaces_give_the_same_binomial():
    y = np.concatenate([-DEPTHS, DEPTHS])
    new = mapped(stats.Binomial(n=1000, p=0.4), y)
    np.testing.assert_array_equal(new, mapped(stats.binom(1000, 0.4), y))


def test_a_count_with_too_many_values_to_list_is_accurate():
    exact = np.ceil(special.log_ndtr(-DEPTHS) / math.log1p(-1e-6))
    np.testing.assert_allclose(mapped(stats.geom(1e-6), DEPTHS), exact, rtol=1e-7)


def test_a_count_with_a_power_law_is_accurate():
    depths = DEPTHS[:5]
    tails = special.zeta(2, mapped(stats.zipf(2), depths) + 1) / special.zeta(2)
    np.testing.assert_allclose(tails, special.ndtr(-depths), rtol=1e-6)


def test_listed_values_are_reached_however_rare():
    rare = stats.rv_discrete(values=([-3.5, 1, 2.5, 9, 11], [1e-30, 0.5, 0.5, 1e-20, 0]))
    y = [-40, -11.5, -11.4, 9.2, 9.3, 40]  # Φ(−11.46) = 1e-30 and Φ(−9.26) = 1e-20
    assert mapped(rare, y).tolist() == [-3.5, -3.5, 1, 2.5, 9, 9]


def test_a_histogram_enters_its_rare_bins_and_not_its_empty_ones():
    histogram = stats.rv_histogram(([1, 0, 1e-11, 0], np.arange(5.0)))
    y = -special.ndtri(np.array([2e-11, 0.5e-11, 1e-40]))
    np.testing.assert_allclose(mapped(histogram, y), [1, 2.5, 3], rtol=1e-4)
    assert variables_of(histogram, 1).held_tails() == ()


@pytest.mark.parametrize(
    "distribution",
    [stats.beta(2, 5), stats.invgauss(2), stats.t(3), stats.f(5, 12), stats.binom(100, 0.1)],
)
def test_the_map_is_monotone_between_the_depths_that_it_checks(distribution):
    x = mapped(distribution, np.linspace(-39, 39, 7093))
    assert np.all(np.diff(x) >= 0)


@pytest.mark.parametrize(
    ("distribution", "depth"),
    [
        (stats.norm(2, 3), 37.5),
        (stats.gamma(2, scale=3), 37.5),
        (stats.lognorm(0.7), 37.5),
        (stats.uniform(-6, 12), 37.5),
        (stats.beta(2, 5), 15),
        (stats.f(5, 12, loc=1), 6),
        (stats.poisson(3), 7),
    ],
)
def test_scipys_own_values_are_kept_where_they_are_right(distribution, depth):
    depths = np.linspace(0.01, depth, 200)
    tails = special.ndtr(-depths)
    np.testing.assert_array_equal(mapped(distribution, depths), distribution.isf(tails))
    np.testing.assert_array_equal(mapped(distribution, -depths), distribution.ppf(tails))


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        (stats.f, {"dfn": [5, 7], "dfd": 12, "scale": [1, 3]}),
        (stats.foldnorm, {"c": 1, "loc": [0, 3]}),
        (stats.beta, {"a": [2, 1], "b": [5, 1]}),
        (stats.binom, {"n": [100, 1000], "p": [0.1, 0.002]}),
        (stats.poisson_binom, {"p": [[0.5, 1e-20], [0.5, 1e-100]]}),
        (stats.make_distribution(stats.f), {"dfn": [5, 7], "dfd": 12}),
    ],
)
def test_each_coordinate_gets_the_tails_of_its_own_parameters(family, parameters):
    y = np.concatenate([-DEPTHS, DEPTHS])
    together = variables_of(family(**parameters), 2)(np.column_stack([y, y]))
    for j in range(2):
        own = {key: value[j] if np.ndim(value) else value for key, value in parameters.items()}
        np.testing.assert_allclose(together[:, j], mapped(family(**own), y), rtol=1e-12)


def test_a_tail_with_no_accurate_formula_is_held_and_reported():
    variables = variables_of([stats.multivariate_normal([0, 0]), OnlyCdf(a=0)(scale=2)], 3)
    (held,) = variables.held_tails()
    assert held == HeldTail(2, held.limit, "OnlyCdf(scale=2)")
    assert 6 <= held.limit < 8.3
    x = variables(np.outer([held.limit, 9, 40], np.ones(3)))[:, 2]
    np.testing.assert_allclose(x, -2 * special.log_ndtr(-held.limit), rtol=1e-3)


def test_a_variable_that_overflows_stays_finite_and_is_reported():
    variables = variables_of(stats.pareto([0.01, 3]), 2)
    assert np.isfinite(variables(np.outer([3, 5, 40], [1, 1]))).all()
    (held,) = variables.held_tails()
    assert held.coordinate == 0
    assert held.limit == pytest.approx(-special.ndtri(1e308**-0.01), abs=0.125)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.uniform(-1, 1),
        stats.Uniform(a=-1, b=0),
        stats.beta(0.01, 0.01),
        stats.triang(0.3),
        stats.pearson3(-1),
        stats.bernoulli(0.3),
        stats.binom(5, 0),
    ],
)
def test_the_end_of_a_support_is_not_a_held_tail(distribution):
    assert variables_of(distribution, 1).held_tails() == ()


class CountedExponential(stats.rv_continuous):
    densities = 0

    def _pdf(self, x):
        CountedExponential.densities += len(x)
        return np.exp(-x)

    def _cdf(self, x):
        return -np.expm1(-x)

    def _ppf(self, q):
        return -np.log1p(-q)


def test_a_tail_is_tabulated_when_first_needed_and_once_for_all_threads_and_coordinates():
    def densities_for(dim, y):
        CountedExponential.densities = 0
        variables = variables_of([CountedExponential(a=0)()] * dim, dim)
        with ThreadPoolExecutor(dim) as pool:
            list(pool.map(variables, [np.full((1, dim), y)] * dim))
        return CountedExponential.densities

    assert densities_for(4, y=6.0) == 0
    assert densities_for(4, y=9.0) == densities_for(1, y=9.0) > 0


def test_the_values_do_not_depend_on_earlier_points_or_on_pickling():
    y = np.outer(DEPTHS, [1, -1, 1, 1, 1])
    members = [stats.f(5, 12), stats.beta(2, 5), stats.geom(0.3), "uniform", None]
    variables = variables_of(members, 5)
    one_by_one = [variables(point[None])[0] for point in y[::-1]][::-1]
    np.testing.assert_array_equal(variables_of(members, 5)(y), one_by_one)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(variables))(y), one_by_one)


def test_a_quiet_thread_does_not_hide_the_warnings_of_another():
    with warnings.catch_warnings(record=True, action="always") as caught, quietly():
        warnings.warn("hidden", stacklevel=1)
        other = threading.Thread(target=warnings.warn, args=["shown"])
        other.start()
        other.join()
    assert [str(warning.message) for warning in caught] == ["shown"]


@pytest.mark.skipif(sys.version_info < (3, 14), reason="the flag is new in Python 3.14")
def test_a_thread_is_quiet_also_where_filters_belong_to_a_context():
    program = """
import warnings
from qmcrate.integrands.distributions.quiet import quietly

with warnings.catch_warnings(record=True, action="always") as caught:
    with quietly():
        warnings.warn("hidden")
    warnings.warn("shown")
print(*[warning.message for warning in caught])
"""
    command = [sys.executable, "-X", "context_aware_warnings=1", "-c", program]
    assert subprocess.check_output(command, text=True).split() == ["shown"]
