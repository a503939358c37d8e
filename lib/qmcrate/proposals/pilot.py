"""The pilot run: a small sample, independent of the main run, on which proposals are tuned."""

from typing import NamedTuple

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.points.sobol import Sobol
from qmcrate.points.streams import Stream
from qmcrate.proposals.normal import NoProposal
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.target import Target

LOG2_PILOT = 12


class Pilot(NamedTuple):
    """The pilot points at which the integrand is not zero."""

    y: Array
    log_size: Array  # log |g(y)|
    log_weight: Array
    keeps_sign: bool  # no zero and no change of sign was seen


def run_pilot(
    g: Target, log2_pilot: int, seed: int, proposal: Proposal | None = None, index: int = 0
) -> Pilot:
    """Evaluate g at 2^log2_pilot points of a scramble that no main run uses."""
    log2_pilot = inputs.log2_size("log2_pilot", log2_pilot, low=2)
    inputs.within_memory("log2_pilot", log2_pilot, g.dim * 2**log2_pilot)
    seed = inputs.integer("seed", seed, 0)
    tails = Sobol().randomized(g.dim, log2_pilot, seed, index, Stream.PILOT).tails(log2_pilot)
    y, log_weight = (proposal or NoProposal()).transform(tails)
    values = g(y.copy())
    seen = values != 0
    if not seen.any():
        why = "larger: the integrand was 0 at every pilot point, so there is nothing to tune on"
        inputs.refuse("log2_pilot", log2_pilot, why)
    keeps_sign = bool(np.all(values > 0) or np.all(values < 0))
    log_size = np.log(np.abs(values[seen]))
    return Pilot(y[seen], log_size, log_weight[seen], keeps_sign)
