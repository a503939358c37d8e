"""Random families of models as users bring them: with distributions, units, state, many modes."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.special import ndtr
from suite import Known, Random, random_dim, random_direction, random_rotation

from qmcrate.base.inputs import Array
from qmcrate.base.quadrature import gauss_panels


def _count(random: Random) -> Known:
    """The mean of z^X for a count X, which is the value of its generating function."""
    z = random.uniform(1.02, 1.5)
    mean = random.uniform(0.5, 8)
    trials = int(random.choice([20, 100, 1000, 100_000]))
    success = 1 - random.uniform(0.1, 0.6) / z
    choices = [
        (stats.binom(trials, mean / trials), (1 + (z - 1) * mean / trials) ** trials),
        (stats.poisson(mean), math.exp(mean * (z - 1))),
        (stats.geom(success), success * z / (1 - (1 - success) * z)),
        (stats.nbinom(3, success), (success / (1 - (1 - success) * z)) ** 3),
    ]
    distribution, exact = choices[random.integers(len(choices))]
    return Known(lambda x: z ** x[:, 0], 1, exact, distribution=distribution)


def _far_tail(random: Random) -> Known:
    """An input exceeds a level so high that its distribution function rounds to 1 there."""
    choices = [
        stats.geom(random.uniform(0.1, 0.6)),
        stats.binom(400, random.uniform(0.02, 0.2)),
        stats.poisson(random.uniform(1, 20)),
        stats.f(random.integers(2, 9), random.integers(8, 20)),
        stats.truncnorm(random.uniform(-1, 1), np.inf),
        stats.nbinom(random.integers(2, 9), random.uniform(0.2, 0.8)),
    ]
    distribution = choices[random.integers(len(choices))]
    levels = np.geomspace(1, 1e12, 4000)
    level = levels[np.argmax(distribution.sf(levels) < 10 ** random.uniform(-40, -17))]
    chance = float(distribution.sf(level))
    return Known(lambda x: x[:, 0] > level, 1, chance, distribution=distribution)


def _mixed_units(random: Random) -> Known:
    """Correlated inputs of very different sizes, one of which may be too low."""
    dim = random_dim(random, 2, 6)
    means = 10 ** random.uniform(-9, 12, dim)
    deviations = means / 10
    correlation = np.corrcoef(random.standard_normal((dim, 3 * dim)))
    covariance = correlation * np.outer(deviations, deviations)
    distribution = stats.multivariate_normal(means, covariance, allow_singular=True)
    watched = random.integers(dim)
    margin = random.uniform(1, 4)
    limit = means[watched] - margin * deviations[watched]
    return Known(lambda x: x[:, watched] < limit, dim, ndtr(-margin), distribution=distribution)


def _shells(random: Random) -> Known:
    """Two thin shells in a box, after Feroz, Hobson and Bridges (MNRAS, 2009)."""
    dim = random_dim(random, 2, 16)
    radius = stats.norm(random.uniform(1.5, 2), random.uniform(0.07, 0.15))
    centres = 3.2 * np.array([random_direction(random, dim), random_direction(random, dim)])
    while np.linalg.norm(centres[0] - centres[1]) < 4.5:
        centres[1] = 3.2 * random_direction(random, dim)
    heights = [1, 10 ** random.uniform(-1, 0)]

    def likelihood(x: Array) -> Array:
        distances = np.linalg.norm(x[:, None] - centres, axis=2)
        return radius.pdf(distances) @ heights

    sphere_area = 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)
    evidence = sum(heights) * sphere_area * radius.moment(dim - 1) / 12**dim
    return Known(likelihood, dim, evidence, distribution=stats.uniform(-6, 12), rtol=1e-2)


def eggbox(half_periods: float = 5, phases: Any = (0, 0)) -> Known:
    """A grid of narrow peaks, from the same paper. By default there are 18."""
    side = 2 * math.pi * half_periods

    def likelihood(x: Array) -> Array:
        waves = np.cos(x / 2 + phases)
        return np.exp((2 + waves[..., 0] * waves[..., 1]) ** 5 - 243)

    nodes, weights = gauss_panels(np.linspace(0, 1, 151), 8)
    grid = np.stack(np.meshgrid(side * nodes, side * nodes), axis=-1)
    evidence = float(weights @ likelihood(grid) @ weights)
    return Known(likelihood, 2, evidence, distribution=stats.uniform(0, side), rtol=1e-2)


def _eggboxes(random: Random) -> Known:
    return eggbox(random.uniform(3, 8), random.uniform(0, math.pi, 2))


def _minor_failure(random: Random) -> Known:
    """A second way to fail has a few percent of the first one's probability."""
    dim = random_dim(random, 2, 20)
    axes = random_rotation(random, dim)[:, :2]
    main_chance = 10 ** random.uniform(-6, -3)
    chances = main_chance * np.array([1, 10 ** random.uniform(-2.5, -1)])
    levels = -special.ndtri(chances)
    either = 1 - np.prod(1 - chances)
    return Known(lambda y: (y @ axes > levels).any(axis=1), dim, float(either), rtol=1e-2)


def _curved_failure(random: Random) -> Known:
    """The limit surface bends towards the origin, so a shifted normal is too thin at its sides."""
    dim = random_dim(random, 2, 10)
    axes = random_rotation(random, dim)[:, :2]
    level = random.uniform(3, 5)
    bend = random.uniform(0.2, 1.5) / (2 * level)
    nodes, weights = gauss_panels(np.linspace(-12, 12, 241), 8)
    chance = float(weights @ (stats.norm.pdf(nodes) * ndtr(bend * nodes**2 - level)))

    def fails(y: Array) -> Any:
        along, across = (y @ axes).T
        return along > level - bend * across**2

    return Known(fails, dim, chance, rtol=1e-2)


def wave_on_the_cube(frequencies: Array, phase: float = 0.0) -> Known:
    """The oscillatory function of Genz (1984), on which plain Sobol' points are hard to beat."""
    mean = math.cos(phase + frequencies.sum() / 2) * np.prod(np.sinc(frequencies / (2 * math.pi)))
    return Known(
        lambda u: np.cos(phase + u @ frequencies), len(frequencies), mean, distribution="uniform"
    )


def _smooth_wave(random: Random) -> Known:
    frequencies = random.uniform(0.2, 2.2, random_dim(random, 2, 8))
    return wave_on_the_cube(frequencies, random.uniform(-1, 1) - frequencies.sum() / 2)


def narrow_peak(centre: Any, width: float) -> Known:
    """A normal density, as the likelihood of precise measurements."""
    dim = len(centre)
    peak = stats.multivariate_normal(centre, width**2)
    evidence = stats.multivariate_normal(centre, 1 + width**2).pdf(np.zeros(dim))
    return Known(peak.pdf, dim, float(evidence))


def _narrow_likelihood(random: Random) -> Known:
    centre = random.standard_normal(random_dim(random, 1, 4))
    return narrow_peak(centre, 10 ** random.uniform(-2, -1))


def _stateful_solver(random: Random) -> Known:
    """It stores its parameters and then solves, so two threads would mix their points up."""
    loads = random.uniform(0.2, 1, random_dim(random, 1, 6))
    parameters = np.empty(len(loads))

    def solve(point: Array) -> float:
        parameters[:] = point
        time.sleep(0)  # lets other threads run, as a compiled solver would
        return 1 + point[0] * (loads @ parameters)

    return Known(solve, len(loads), 1 + loads[0], vectorized=False, rtol=1e-2)


def _gives_up_far_out(random: Random) -> Known:
    """Decay at the rate exp(σ y), by a solver that gives up if it needs too many steps."""
    sigma = random.uniform(0.5, 1.5)
    largest_rate = math.exp(sigma * random.uniform(7, 20))

    def decay(y: Array) -> Array:
        rates = np.exp(sigma * y[:, 0])
        if rates.max() > largest_rate:
            raise RuntimeError("too many steps")
        return np.exp(-rates)

    nodes, weights = gauss_panels(np.linspace(-12, 12, 241), 8)
    mean = float(weights @ (stats.norm.pdf(nodes) * np.exp(-np.exp(sigma * nodes))))
    return Known(decay, 1, mean)


MODELS: dict[str, Callable[[Random], Known]] = {
    "count": _count,
    "far tail of an input": _far_tail,
    "mixed units": _mixed_units,
    "two shells": _shells,
    "eggbox": _eggboxes,
    "minor way to fail": _minor_failure,
    "curved limit surface": _curved_failure,
    "wave on the cube": _smooth_wave,
    "narrow likelihood": _narrow_likelihood,
    "stateful solver": _stateful_solver,
    "gives up far out": _gives_up_far_out,
}
