"""What a proposal does to the lognormal integrand: §4 and Appendices F–H."""

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.integrands.lognormal import Lognormal
from qmcrate.proposals.normal import product_for
from qmcrate.proposals.proposal import Proposal


def log_transformed(sigma: float, proposal: Proposal | None, tails: Array) -> Array:
    """Return log g_IS in one dimension; g_IS itself underflows long before the tails do."""
    y, log_weight = product_for(proposal, 1).transform(tails[:, None])
    return sigma * y[:, 0] + log_weight


def boundary_exponent(sigma: float, proposal: Proposal | None, tails: Array) -> Array:
    """Return the local power p in g_IS ≈ c v^p, at the distances v from the upper end."""
    above, below = (log_transformed(sigma, proposal, tails * np.exp(h)) for h in (0.01, -0.01))
    return (above - below) / 0.02


def relative_second_moment(g: Lognormal, proposal: Proposal | None) -> float:
    """Return E[g_IS²] / E[g]², which is 1 plus the relative variance."""
    logs = product_for(proposal, g.dim).log_second_moment(g.sigma) - g.sigma**2
    with np.errstate(over="ignore"):
        return float(np.exp(logs.sum()))
