"""Fitting a normal distribution to one peak of the mass |g| ρ, by tempered weighted moments."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcrate.automatic.summit import MOST_FITTED
from qmcrate.automatic.survey import Survey
from qmcrate.base.inputs import Array
from qmcrate.proposals.pilot import Pilot
from qmcrate.proposals.rotated import Rotated
from qmcrate.proposals.tuning import log_sum

_UPDATES = 20
_EFFECTIVE = 0.3  # the share of a pilot's hits that tempering keeps effective


class Peak(NamedTuple):
    normal: Rotated
    log_mass: float


def _tempered(log_terms: Array) -> tuple[Array, bool]:
    """Return shares ∝ terms^β for the largest β that leaves enough of them effective; is β = 1?"""
    hits = log_terms > -np.inf
    shares = np.zeros(len(log_terms))
    for power in 0.7 ** np.arange(60):
        shares[hits] = log_sum(power * log_terms[hits])[1]
        if shares @ shares * _EFFECTIVE * hits.sum() <= 1:
            break
    return shares, power == 1


def _updated(normal: Rotated, y: Array, shares: Array) -> Rotated:
    """Move a normal to the weighted moments of its own sample, less what is only noise."""
    count, dim = y.shape
    x = normal.coordinates(y)
    x -= x.mean(axis=0)
    noise = max(shares @ shares - 1 / count, 0.0)  # 0 if the normal fits already
    mean = shares @ x
    step = mean * max(0.0, 1 - max(dim - 4, 0) * noise / 2 / max(float(mean @ mean), 1e-300))
    mu = normal.mu + normal.steps(step[None])[0]
    if dim > MOST_FITTED or count < 4 * dim:
        return Rotated(mu, normal.axes, normal.scales)
    spreads, axes = np.linalg.eigh(x.T @ x / count)
    white = (x - mean) @ (axes / np.sqrt(spreads)) @ axes.T
    variances, axes = np.linalg.eigh((white.T * shares) @ white)
    variances = np.maximum(variances, 0.05)
    # Noise alone spreads equal variances over Marchenko and Pastur's interval.
    bulk = np.abs(np.log(variances / np.median(variances))) <= 2 * np.log1p(np.sqrt(dim * noise))
    if dim > 4 and bulk.any():
        variances[bulk] = variances[bulk].mean()
    axes, scales, _ = np.linalg.svd(normal.steps((axes * np.sqrt(variances)).T).T)
    order = np.argsort(-np.abs(np.log(scales)), kind="stable")
    return Rotated(mu, axes[:, order], scales[order])


def _log_own_share(pilot: Pilot, others: Sequence[Peak]) -> Array:
    """Share each point by the peaks' densities, less the mass that the others account for."""
    densities = np.array([-other.normal.log_weight(pilot.y) for other in others])
    theirs = np.logaddexp.reduce(densities + [[other.log_mass] for other in others])
    with np.errstate(divide="ignore"):
        rest = np.log1p(-np.exp(np.minimum(theirs - pilot.log_size, 0)))
    return rest - np.logaddexp.reduce(densities + pilot.log_weight, initial=0.0)


def refitted(survey: Survey, normal: Rotated, others: Sequence[Peak], log2_n: int) -> Peak | None:
    """Update a normal from its own samples until they need no tempering; None if it is empty."""
    peak = None
    for _ in range(_UPDATES):
        pilot = survey.draw(normal, log2_n)
        log_terms = pilot.log_terms
        if others:
            log_terms = log_terms + _log_own_share(pilot, others)
        if np.isneginf(log_terms).all():
            if peak:
                break
            normal = Rotated(normal.mu, normal.axes, normal.scales / 4)
            continue
        shares, untempered = _tempered(log_terms)
        normal = _updated(normal, pilot.y, shares)
        peak = Peak(normal, log_sum(log_terms)[0])
        if untempered and shares @ shares * len(shares) < 1.5 / _EFFECTIVE:
            break
    survey.add(pilot.thinned())
    return peak
