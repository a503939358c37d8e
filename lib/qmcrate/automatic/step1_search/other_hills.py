"""A cheap test of whether a run that was made for something else may skip the search for modes."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step1_search.landscape import Landscape, on_another_hill
from qmcrate.automatic.step1_search.starts import highest
from qmcrate.proposals.pilot import Pilot, log_abs

_SUSPECTS = 6  # from each sample
_ANCHORS = 256


def leader_may_miss_a_hill(problem: Problem, state: State) -> bool:
    """Return whether the archive has a point beyond the leader's values, and across a valley.

    In many dimensions, such a point shows hardly any missed mass. Only a climb can weigh its hill.
    """
    run = state.leader
    log_limit = log_abs(run.extremes.largest[-1]) + run.log_unit + math.log(2)
    covered = []
    beyond = []
    for sample in state.archive:
        is_beyond = sample.log_size + run.proposal.log_weight(sample.y) > log_limit
        covered.append(sample.at(sample.hits & ~is_beyond))
        beyond.append(highest(sample.at(is_beyond), _SUSPECTS))
    suspects = Pilot.joined(beyond).y
    anchors = highest(Pilot.joined(covered), _ANCHORS).y
    if not len(suspects) or not len(anchors):
        return len(suspects) > 0
    nearest = anchors[cdist(suspects, anchors).argmin(axis=1)]
    return bool(np.any(on_another_hill(Landscape(problem), suspects, nearest)))
