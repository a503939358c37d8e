"""Plain Monte Carlo in the form of a convergence study, for comparison."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from qmcrate.base.inputs import Array, within_memory
from qmcrate.base.workers import announce, projected_seconds, threaded_map
from qmcrate.integrands.integrand import Integrand
from qmcrate.integrands.target import threads_for
from qmcrate.points.streams import independent_points
from qmcrate.rates.study import Study


def monte_carlo(
    g: Integrand, log2_n: Sequence[int], *, scrambles: int, repetitions: int, seed: int
) -> Study:
    """Run `convergence` with an independent sample in the place of each scramble."""

    def means(index: int, sizes: Sequence[int] = log2_n) -> Array:
        values = g(ndtri(independent_points(g.dim, max(sizes), seed=seed, index=index)))
        return np.array([values[: 2**m].mean() for m in sizes])

    count = scrambles * repetitions
    workers = threads_for([g], None)
    within_memory("log2_n_max", max(log2_n), g.dim * 2 ** max(log2_n))
    announce(projected_seconds(lambda m: means(0, [m]), max(log2_n)) * count / workers)
    samples = list(threaded_map(means, range(count), workers))
    return Study(log2_n, np.reshape(samples, (repetitions, scrambles, -1)), seed)
