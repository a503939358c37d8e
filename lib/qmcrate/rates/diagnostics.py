"""What can be learnt about an integrand that comes with no theory."""

import math

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.integrands.integrand import Integrand
from qmcrate.proposals.pilot import run_pilot
from qmcrate.proposals.proposal import Proposal

_CLIMBS, _STARTS, _STEP = 12, 4, 1e-4


def _largest_on_sphere(g: Integrand, directions: Array, radius: float) -> float:
    """Climb |g| on a sphere: at a maximum the gradient points along the radius."""
    largest = 0.0
    for direction in directions:
        for _ in range(_CLIMBS):
            if not (length := np.linalg.norm(direction)) > 0:
                break
            y = radius * direction / length
            sizes = np.abs(g(np.vstack([y, y + _STEP * np.eye(g.dim)])))
            largest = max(largest, float(sizes[0]))
            direction = (sizes[1:] - sizes[0]) / (sizes.max() or 1.0)
    return largest


def estimated_growth(g: Integrand, log2_n: int, log2_pilot: int, seed: int) -> float | None:
    """Return the slope of log max |g| against the radius, at the radius √(2 log n) of n points.

    For exp(σ·y) this is ‖σ‖. None means that g vanished on a sphere, so there is no slope.
    """
    pilot = run_pilot(g, log2_pilot, seed)
    sizes = np.exp(pilot.log_size - pilot.log_size.max())
    directions = np.vstack([sizes @ pilot.y, pilot.y[np.argsort(sizes)[-_STARTS:]]])
    radius = math.sqrt(2 * math.log(2) * log2_n)
    inner, outer = (_largest_on_sphere(g, directions, radius + side) for side in (-0.5, 0.5))
    return max(0.0, math.log(outer) - math.log(inner)) if inner and outer else None


# Only release 1's `your_integrand`, which readers may have downloaded, calls what follows.


def tail_index(g: Integrand, proposal: Proposal | None, log2_pilot: int, seed: int) -> float:
    """Return Hill's ξ for |w g|, whose tail is like x^(−1/ξ); ξ ≥ ½ means infinite variance."""
    pilot = run_pilot(g, log2_pilot, seed, proposal, index=2)
    largest = np.sort(pilot.log_size + pilot.log_weight)[-math.isqrt(len(pilot.y)) - 1 :]
    return float(np.mean(largest[1:] - largest[0])) if len(largest) > 1 else math.inf


def largest_share(estimates: Array) -> float:
    """Return the share of the scrambles' sample variance that the most extreme one carries."""
    deviations = np.abs(estimates - estimates.mean())
    return float(1 / np.sum((deviations / deviations.max()) ** 2)) if deviations.any() else 0.0


def log2_n_for(target: float, error: float, log2_n: int, rate: float) -> float:
    """Return the log₂ n at which an error, now at 2^log2_n, reaches the target at this rate."""
    return log2_n + math.log2(error / target) / rate if rate > 0 else math.inf


def doubts(index: float, share: float, scrambles: int) -> list[str]:
    """Return the reasons, if any, to distrust a Student-t interval."""
    reasons = []
    if index >= 0.5:
        reasons.append(f"The weighted values have the tail index {index:.2f}, which is ½ or more.")
    # Among R normal estimates, one in a thousand samples has a share above about 17/R.
    if share > max(0.5, 17 / scrambles):
        reasons.append(f"One scramble carries {share:.0%} of the variance.")
    return reasons
