"""The part of the mean that a run has not seen, although other samples have.

A run that never reaches some of the mass sees little spread, and so reports a small error. The
archive exposes it. Let q be the run's proposal, φ the normal density and f = g φ/q the weighted
integrand. If the run's values of f lie in [low, high], then its estimate lacks

    E_q[ distance of f from [low, high] ].

Every archived sample, whichever density p it came from, estimates this with the weights q/p. Most
samples do not reach the place in question and give 0, so the largest estimate counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.estimates.extremes import Extremes
from qmcrate.proposals.pilot import Pilot
from qmcrate.proposals.proposal import Proposal

_LARGEST_LOG_RATIO = 50.0  # keeps q/p finite; a point with such a ratio is no outlier anyway


@dataclass(frozen=True)
class Outliers:
    """The archived points at which f is outside a run's range, and the `mass` that they show.

    The range only grows, so a point that is inside it once never needs to be looked at again.
    """

    mass: float = 0.0
    samples_checked: int = 0
    sample: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # its place in the archive
    ratio: Array = field(default_factory=lambda: np.empty(0))  # q/p, over the sample's size
    term: Array = field(default_factory=lambda: np.empty(0))  # f times that ratio


def updated_outliers(
    known: Outliers, archive: Sequence[Pilot], proposal: Proposal, values: Extremes, log_unit: float
) -> Outliers:
    """Take in the archive's new samples, and the range that the run's `values` have by now."""
    samples = [known.sample]
    ratios = [known.ratio]
    terms = [known.term]
    with np.errstate(all="ignore"):
        for place in range(known.samples_checked, len(archive)):
            points = archive[place]
            log_ratio = points.log_weight - proposal.log_weight(points.y)
            samples.append(np.full(len(points.y), place))
            ratios.append(np.exp(np.minimum(log_ratio, _LARGEST_LOG_RATIO)) / points.drawn)
            terms.append(points.sign * np.exp(points.log_terms - log_unit))
        sample = np.concatenate(samples)
        ratio = np.concatenate(ratios)
        term = np.concatenate(terms)

        # Another sample may well go a little beyond the run, so widen the range by its own width.
        margin = values.high - values.low + 16 * values.rounding
        # Each is the distance of f from one end of the range, times the point's ratio.
        above = term - (values.high + margin) * ratio
        below = (values.low - margin) * ratio - term
    distance = np.fmax(above, below)
    outside = distance > 0
    mass = np.bincount(sample[outside], weights=distance[outside]).max(initial=0.0)
    return Outliers(float(mass), len(archive), sample[outside], ratio[outside], term[outside])
