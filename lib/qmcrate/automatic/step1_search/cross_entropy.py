"""Fitting a normal distribution to one mode, by the cross-entropy method.

Each step samples from the current normal, weights the points by their part of E|g|, and moves the
normal to their weighted mean and covariance (de Boer, Kroese, Mannor and Rubinstein, Annals of
Operations Research, 2005). Two safeguards keep a small sample from doing harm. The weights are
tempered until enough points count, and the update is shrunk by the amount that is only noise.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qmcrate.automatic.common.modes import Mode
from qmcrate.automatic.common.problem import Problem
from qmcrate.base.inputs import Array
from qmcrate.proposals.pilot import Pilot
from qmcrate.proposals.rotated import Rotated
from qmcrate.proposals.tuning import log_sum

MOST_DIMENSIONS_FOR_COVARIANCE = 100  # in more, a sample's covariance is noise

_TEMPERING_POWERS = 0.7 ** np.arange(60)
_SMALLEST_VARIANCE = 0.05  # relative to the last; no step narrows a normal further
_LOW_DIMENSIONS = 4  # up to here, estimates are good enough without shrinkage

# Effective sample sizes, as fractions of the points.
_EFFECTIVE_AFTER_TEMPERING = 0.3
_EFFECTIVE_IN_A_GOOD_FIT = 0.2
_EFFECTIVE_IN_A_FAIR_FIT = 0.1
_EFFECTIVE_IF_SPREAD_OUT = 0.1

# The logarithm of the fraction of each point's mass that a fit is to cover.
LogShare = Callable[[Pilot], Array | float]


class Fit(NamedTuple):
    mode: Mode | None  # None if no point had any mass
    sample: Pilot  # of the last step, for the archive


def effective_sample_size(weights: Array) -> float:
    """Return Kish's 1 / Σ wᵢ², for weights that sum to 1."""
    return float(1 / (weights @ weights))


def is_concentrated(sample: Pilot) -> bool:
    """Return whether a few points of a sample, or none, carry all its mass."""
    if not sample.hits.any():
        return True
    _, weights = log_sum(sample.log_terms)
    return effective_sample_size(weights) < _EFFECTIVE_IF_SPREAD_OUT * sample.drawn


def fitted(
    problem: Problem, normal: Rotated, log_share: LogShare, log2_n: int, most_steps: int = 20
) -> Fit:
    """Improve a normal, in steps of 2^log2_n points, until its weights need no tempering."""
    mode = None
    was_fair = False  # at an edge or on a shell, no normal is better than fair
    sample = Pilot.empty(problem.dim)
    for _ in range(most_steps):
        if not problem.affords(2**log2_n):
            break
        sample = problem.sample(normal, log2_n)
        log_terms = sample.log_terms + log_share(sample)
        if np.isneginf(log_terms).all():
            if mode:
                break
            # The mass may be a speck at the centre, which a narrower normal would hit.
            normal = Rotated(normal.mu, normal.axes, normal.scales / 4)
            continue

        weights, power = tempered_weights(log_terms)
        if was_fair and power < 1:
            break  # the last step has made the normal too thin, and more would make it thinner
        normal = moved_to_moments(normal, sample.y, weights)
        mode = Mode(normal, log_mass=log_sum(log_terms)[0])
        effective = effective_sample_size(weights) / len(weights) if power == 1 else 0.0
        if was_fair or effective > _EFFECTIVE_IN_A_GOOD_FIT:
            break
        was_fair = effective > _EFFECTIVE_IN_A_FAIR_FIT
    return Fit(mode, sample.thinned())


def share_beside(others: Sequence[Mode]) -> LogShare:
    """Return the share that is left for a mode, beside others that are fitted already.

    First the mass that they account for is taken away. The rest goes to the normals in proportion
    to their densities, so that a fit does not wander into a neighbour's territory.
    """

    def log_share(sample: Pilot) -> Array | float:
        if not others:
            return 0.0
        # Each density is written relative to φ, so it is one over the weight.
        log_q = np.array([-other.normal.log_weight(sample.y) for other in others])
        log_own_q = -sample.log_weight

        log_masses = np.array([other.log_mass for other in others])
        log_explained = np.logaddexp.reduce(log_masses[:, None] + log_q)  # their model of |g|
        with np.errstate(divide="ignore"):
            log_rest = np.log1p(-np.exp(np.minimum(log_explained - sample.log_size, 0)))
        log_all_q = np.logaddexp.reduce([log_own_q, *log_q])
        return log_rest + log_own_q - log_all_q

    return log_share


def tempered_weights(log_terms: Array) -> tuple[Array, float]:
    """Return weights ∝ terms^power, and the largest power ≤ 1 that keeps enough points in play."""
    hits = log_terms > -np.inf
    weights = np.zeros(len(log_terms))
    for power in _TEMPERING_POWERS:
        _, weights[hits] = log_sum(power * log_terms[hits])
        if effective_sample_size(weights) >= _EFFECTIVE_AFTER_TEMPERING * hits.sum():
            break
    return weights, float(power)


def moved_to_moments(normal: Rotated, y: Array, weights: Array) -> Rotated:
    """Return the normal with the weighted moments of y, which is a sample of `normal`.

    The sample's own unweighted moments serve as control variates, so equal weights change nothing.
    """
    count, dim = y.shape
    x = normal.coordinates(y)  # here the old normal is the standard one
    x -= x.mean(axis=0)
    noise = max(1 / effective_sample_size(weights) - 1 / count, 0.0)  # in each coordinate's mean
    mean = weights @ x
    mu = normal.mu + normal.steps(_shrunk_mean(mean, noise)[None])[0]
    if dim > MOST_DIMENSIONS_FOR_COVARIANCE or count < 4 * dim:
        return Rotated(mu, normal.axes, normal.scales)

    spreads, own_axes = np.linalg.eigh(x.T @ x / count)
    whitened = (x - mean) @ (own_axes / np.sqrt(spreads)) @ own_axes.T
    variances, directions = np.linalg.eigh((whitened.T * weights) @ whitened)
    variances = _pooled_variances(np.maximum(variances, _SMALLEST_VARIANCE), noise)

    # Take one standard deviation along each direction, and map these steps from x back to y. As
    # columns they form a square root of the new covariance, whose SVD gives its axes and scales.
    steps_in_x = (directions * np.sqrt(variances)).T
    axes, scales, _ = np.linalg.svd(normal.steps(steps_in_x).T)
    # The first Sobol' coordinates are the most even, so they go to the axes that differ most.
    order = np.argsort(-np.abs(np.log(scales)), kind="stable")
    return Rotated(mu, axes[:, order], scales[order])


def _shrunk_mean(mean: Array, noise: float) -> Array:
    """Shrink a mean towards 0, after James and Stein (Berkeley Symposium, 1961).

    We take half of their amount, because QMC points are less noisy than independent ones.
    """
    shrinkage = max(len(mean) - _LOW_DIMENSIONS, 0) * noise / 2 / max(float(mean @ mean), 1e-300)
    return mean * max(0.0, 1 - shrinkage)


def _pooled_variances(variances: Array, noise: float) -> Array:
    """Replace by their mean the eigenvalues that differ by no more than noise would make them.

    Noise spreads equal ones over (1 ± √(dim × noise))² (Marchenko and Pastur, Mat. Sbornik, 1967).
    """
    dim = len(variances)
    spread = 2 * np.log1p(np.sqrt(dim * noise))
    alike = np.abs(np.log(variances / np.median(variances))) <= spread
    if dim <= _LOW_DIMENSIONS or not alike.any():
        return variances
    return np.where(alike, variances[alike].mean(), variances)
