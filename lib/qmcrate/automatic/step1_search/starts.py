"""Choosing the sampled points from which the search for modes climbs.

A climb is costly, and the hill-valley test is cheap. So a few dozen *suspects* get that test, and
the climbs start from those that seem to be *apart*: on another hill than the known modes.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qmcrate.automatic.common.modes import (
    LOG_UNEXPLAINED,
    Mode,
    distances,
    log_excess,
    ordinary_distance,
    within_reach,
)
from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step1_search.cross_entropy import is_concentrated
from qmcrate.automatic.step1_search.landscape import (
    POINTS_ON_A_WAY,
    Landscape,
    across_a_valley,
    height_of,
    on_another_hill,
)
from qmcrate.base.inputs import Array
from qmcrate.proposals.pilot import Pilot

MANY_MODES = 3  # with this many, there may well be more, and the search gets a second pass
NEIGHBOURS = 4  # the nearest modes, against which a point is tested
_SUSPECTS = 12  # from each sample
_CLIMBS_FROM_SUSPECTS = 2
_SUSPECTS_IN_SECOND_PASS = 512
_CLIMBS_IN_SECOND_PASS = 8


class Start(NamedTuple):
    """A point from which to climb."""

    y: Array
    log_size: float
    apart: bool  # whether it seems to be on another hill than the known modes


def likely_starts(problem: Problem, state: State) -> list[Start]:
    """Return a few points to climb from, the most promising first."""
    modes = state.modes
    unexplained = [_unexplained(modes, sample) for sample in state.search_points]
    groups = [highest(sample, _SUSPECTS) for sample in unexplained]
    if modes and is_concentrated(state.plain_pilot):
        # Near a second narrow mode, g may be so small that any fit seems to explain it.
        hits = Pilot.joined([sample.at(sample.hits) for sample in state.search_points])
        groups.append(_facing_away(modes, hits.at(~within_reach(modes, hits.y)), _SUSPECTS))
    suspects = Pilot.joined(groups)
    apart = highest(suspects.at(_are_apart(problem, modes, suspects.y)), _CLIMBS_FROM_SUSPECTS)
    starts = _as_starts(apart)

    # The hill-valley test can miss a hill, so two more points get a climb whatever it says.
    points = Pilot.joined(unexplained)
    if len(points.y):
        excess = log_excess(modes, points.y, points.log_size)
        nearness = -(points.y**2).sum(axis=1) / 8  # the excess alone is largest very far out
        for row in points.log_terms.argmax(), np.argmax(excess + nearness):
            y = points.y[row]
            if not any(np.array_equal(y, start.y) for start in starts):
                is_apart = bool(_are_apart(problem, modes, y[None])[0])
                starts.append(Start(y, points.log_size[row], is_apart))
    return starts


def remaining_starts(problem: Problem, state: State) -> list[Start]:
    """Test many more points, for a true valley only.

    The shoulders of the known modes can fill the short list of `likely_starts`, and so hide a mode
    near which no point has happened to land. Small hills far out can do the same, so the points at
    an ordinary distance from the origin get a list of their own.
    """
    points = Pilot.joined([_unexplained(state.modes, sample) for sample in state.search_points])
    is_ordinary = np.linalg.norm(points.y, axis=1) < ordinary_distance(problem.dim)
    starts = []
    for group in points.at(is_ordinary), points.at(~is_ordinary):
        suspects = highest(group, _SUSPECTS_IN_SECOND_PASS)
        apart = suspects.at(_are_apart(problem, state.modes, suspects.y, across_a_valley))
        starts += _as_starts(highest(apart, _CLIMBS_IN_SECOND_PASS))
    return starts


def points_apart(problem: Problem, modes: Sequence[Mode], sample: Pilot, most_tested: int) -> Pilot:
    """Return the points of a large sample that seem to be on other hills than the known modes."""
    # Points deep inside a known event are unexplained too, but those face a known mode.
    suspects = _facing_away(modes, _unexplained(modes, sample), most_tested)
    return suspects.at(_are_apart(problem, modes, suspects.y))


def cost_of_testing_suspects(state: State) -> int:
    """Return the most evaluations that one hill-valley test of all the suspects takes."""
    if len(state.modes) >= MANY_MODES:
        return POINTS_ON_A_WAY * _SUSPECTS_IN_SECOND_PASS
    return POINTS_ON_A_WAY * _SUSPECTS * (len(state.search_points) + 1)


def explains_every_point(state: State) -> bool:
    return not any(len(_unexplained(state.modes, sample).y) for sample in state.search_points)


def _as_starts(apart: Pilot) -> list[Start]:
    return [Start(y, size, apart=True) for y, size in zip(apart.y, apart.log_size, strict=True)]


def _unexplained(modes: Sequence[Mode], sample: Pilot) -> Pilot:
    return sample.at(log_excess(modes, sample.y, sample.log_size) > LOG_UNEXPLAINED)


def highest(sample: Pilot, count: int) -> Pilot:
    return sample.at(np.argsort(-height_of(sample.y, sample.log_size))[:count])


def _facing_away(modes: Sequence[Mode], sample: Pilot, count: int) -> Pilot:
    """Return the points whose directions from the origin differ most from those of the modes."""
    centres = np.array([mode.centre for mode in modes])
    lengths = np.outer(np.linalg.norm(sample.y, axis=1), np.linalg.norm(centres, axis=1))
    cosines = sample.y @ centres.T / np.maximum(lengths, 1e-300)
    return sample.at(np.argsort(cosines.max(axis=1))[:count])


def _are_apart(
    problem: Problem,
    modes: Sequence[Mode],
    y: Array,
    test: Callable[[Landscape, Array, Array], np.ndarray] = on_another_hill,
) -> np.ndarray:
    """Return whether each point seems to be on another hill than each of its nearest modes."""
    apart = np.ones(len(y), bool)
    if not modes:
        return apart
    centres = np.array([mode.centre for mode in modes])
    for neighbours in np.argsort(distances(modes, y), axis=1).T[:NEIGHBOURS]:
        if apart.any():
            ends = centres[neighbours[apart]]
            apart[apart] = test(Landscape(problem), y[apart], ends)
    return apart
