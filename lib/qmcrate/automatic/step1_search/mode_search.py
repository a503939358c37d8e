"""Find the modes of |g| φ, and fit a normal distribution to each.

The search climbs from the sampled points that the modes found so far do not explain. A top that a
valley parts from the known modes is a new one. It ends when a few climbs in a row find nothing.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcrate.automatic.common.modes import (
    LOG_UNEXPLAINED,
    Mode,
    distances,
    explained,
    within_reach,
)
from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step1_search import cross_entropy
from qmcrate.automatic.step1_search.exploration import NARROW_SCALE, scaled_sample
from qmcrate.automatic.step1_search.landscape import (
    Landscape,
    across_a_valley,
    climb,
    end_of_endless_rise,
    height_of,
)
from qmcrate.automatic.step1_search.laplace import MOST_DIMENSIONS_FOR_HESSIAN, first_normal
from qmcrate.automatic.step1_search.narrow_tops import narrow_top
from qmcrate.automatic.step1_search.starts import (
    MANY_MODES,
    NEIGHBOURS,
    Start,
    cost_of_testing_suspects,
    explains_every_point,
    likely_starts,
    points_apart,
    remaining_starts,
)
from qmcrate.base.inputs import Array
from qmcrate.estimates import doubts
from qmcrate.proposals.rotated import Rotated
from qmcrate.proposals.tuning import log_sum

MOST_MODES = 128
_POINTS_PER_SUSPECT = 128  # in a wide search
_LOG_INSIGNIFICANT = -20.0  # the mass of a mode that is not kept, beside the largest


class Top(NamedTuple):
    y: Array
    landscape: Landscape  # in which it is a top
    normal: Rotated | None  # its Laplace approximation, if the climb has needed that already


def find_modes(problem: Problem, state: State, log2_fit: int) -> State:
    """Add the modes whose mass is not negligible, each fitted on samples of 2^log2_fit points."""
    if state.no_mean:
        return state
    pilot = state.plain_pilot
    if not state.modes and not cross_entropy.is_concentrated(pilot):
        # The pilot shows where the mass is, and no climb is needed.
        _, weights = log_sum(pilot.log_terms)
        state = _with_fitted_mode(problem, state, Rotated(weights @ pilot.y), log2_fit)

    while not state.no_mean and len(state.modes) < MOST_MODES and problem.affords(2**log2_fit):
        known = len(state.modes)
        state = _climb_until_a_mode(problem, state, likely_starts(problem, state), log2_fit)
        if len(state.modes) == known and known >= MANY_MODES:
            state = _climb_until_a_mode(problem, state, remaining_starts(problem, state), log2_fit)
        if len(state.modes) == known:
            # If even the largest step is still affordable, then none was refused for its cost.
            largest_step = max(2**log2_fit, 2 * problem.dim, cost_of_testing_suspects(state))
            if problem.affords(largest_step):
                state = replace(state, search_is_complete=True)
            break
    if explains_every_point(state):
        state = replace(state, search_is_complete=True)
    return state


def search_widely(problem: Problem, state: State, log2_points: int, log2_fit: int) -> State:
    """Look for further modes among 2^log2_points new points, and test many more than usual."""
    scales = (NARROW_SCALE, 2 * NARROW_SCALE) if _vanishes_far_out(state) else (2.0, 4.0)
    for scale in scales:
        state, sample = scaled_sample(problem, state, scale, log2_points - 1)
        state = state.archiving(sample.thinned(), searchable=True)
        apart = points_apart(problem, state.modes, sample, 2**log2_points // _POINTS_PER_SUSPECT)
        state = replace(state, search_points=(*state.search_points, apart))
    return find_modes(problem, state, log2_fit)


def refit_modes(problem: Problem, state: State, log2_fit: int) -> State:
    """Fit every mode again, on larger samples."""
    modes = list(state.modes)
    for k, mode in enumerate(state.modes):
        share = cross_entropy.share_beside(modes[:k] + modes[k + 1 :])
        fit = cross_entropy.fitted(problem, mode.normal, share, log2_fit)
        modes[k] = fit.mode or mode
        state = state.archiving(fit.sample)
    return replace(state, modes=tuple(modes))


def _vanishes_far_out(state: State) -> bool:
    """Return whether g is 0 at nearly all points that are further out than usual."""
    far_hits = far_points = 0
    for sample in state.search_points:
        far = np.mean(sample.y**2, axis=1) > 1
        far_hits += int(np.sum(far & sample.hits))
        far_points += int(far.sum())
    return far_hits < far_points / 1000 and all(np.mean(m.centre**2) < 1 for m in state.modes)


def _without(state: State, start: Start) -> State:
    """Take a point out of the search, so that no second climb starts from it."""
    kept = [sample.at(np.any(sample.y != start.y, axis=1)) for sample in state.search_points]
    return replace(state, search_points=tuple(kept))


def _climb_until_a_mode(
    problem: Problem, state: State, starts: Sequence[Start], log2_fit: int
) -> State:
    """Climb from one start after another. A new mode ends this, as it may explain the others."""
    known = len(state.modes)
    for start in starts:
        if state.no_mean or len(state.modes) > known:
            break
        state = _after_climb(problem, _without(state, start), start, log2_fit)
    return state


def _top_above(problem: Problem, modes: Sequence[Mode], start: Start) -> Top | None:
    """Climb from a start, and return None if the way leads to a known mode."""
    y = start.y[None]
    height = float(height_of(y, np.array([start.log_size]))[0])
    landscape = Landscape(problem)

    def is_explained(point: Array, height: float) -> bool:
        log_size = np.array([height + point @ point / 2])
        return bool(explained(modes, point[None], log_size)[0])

    def is_explained_and_near(point: Array, height: float) -> bool:
        return is_explained(point, height) and bool(within_reach(modes, point[None])[0])

    if is_explained(start.y, height):
        # Far from every mode, g is so tiny here that any fit explains it. That proves nothing, so
        # the climb goes on until it is also near a known mode.
        return _climbed(landscape, start.y, height, is_explained_and_near)
    top = _climbed(landscape, start.y, height, is_explained)
    if top is None and start.apart:
        # The climb has slid off its own hill, over an edge. Try again with the others cut away.
        return _climbed(Landscape(problem, hidden=modes), start.y, height, is_explained)
    return top


def _climbed(
    landscape: Landscape, start: Array, height: float, is_known: Callable[[Array, float], bool]
) -> Top | None:
    top, is_unfinished = climb(landscape, start, height, is_known)
    if top is None:
        return None
    # Ordinary values underflow beside so narrow a peak, so for them it is more likely a pole.
    suits_newton = (
        landscape.problem.is_about_a_likelihood and len(top) <= MOST_DIMENSIONS_FOR_HESSIAN
    )
    if not (is_unfinished and suits_newton):
        return Top(top, landscape, normal=None)
    top, normal = narrow_top(landscape, top, is_known)
    return None if top is None else Top(top, landscape, normal)


def _after_climb(problem: Problem, state: State, start: Start, log2_fit: int) -> State:
    """Climb from a point, and add the mode at the top if it is a new one."""
    modes = state.modes
    found = _top_above(problem, modes, start)
    if found is None:
        return state
    top, landscape, normal = found

    radius = end_of_endless_rise(problem, top)
    if radius is not None:
        return replace(state, no_mean=doubts.endless_rise(radius))
    normal = normal or first_normal(landscape, top, log2_fit)
    if not _is_new(problem, modes, normal.mu):
        return state
    return _with_fitted_mode(problem, state, normal, log2_fit)


def _with_fitted_mode(problem: Problem, state: State, normal: Rotated, log2_fit: int) -> State:
    """Fit a normal. Keep it if it is still apart from the known modes, and has enough mass."""
    modes = state.modes
    mode, sample = cross_entropy.fitted(
        problem, normal, cross_entropy.share_beside(modes), log2_fit
    )
    state = state.archiving(sample)
    if mode is None:
        return state
    if modes:
        log_least = max(other.log_mass for other in modes) + _LOG_INSIGNIFICANT
        negligible = problem.negligible_mass(state.leader.value)
        if negligible:
            log_least = max(log_least, math.log(negligible) + state.leader.log_unit)
        if mode.log_mass < log_least or not _is_new(problem, modes, mode.centre):
            return state
    state = replace(state, modes=(*modes, mode), search_is_complete=False)
    return _with_twins(problem, state, mode.centre)


def _with_twins(problem: Problem, state: State, centre: Array) -> State:
    """What lies beside one peak of a weight may lie beside the others too. Search from there."""
    if not problem.peaks or not problem.affords(len(problem.peaks)):
        return state
    z = min((peak.z_of(centre[None]) for peak in problem.peaks), key=np.linalg.norm)
    y = np.vstack([peak.y_of(z) for peak in problem.peaks])
    twins = problem.sample_of(problem.evaluated(y, np.full(len(y), -np.inf)))
    return replace(state, search_points=(*state.search_points, twins))


def _is_new(problem: Problem, modes: Sequence[Mode], point: Array) -> bool:
    """Return whether a point is across a valley from each of its nearest modes, or far above it."""
    if not modes:
        return True
    landscape = Landscape(problem)
    nearest = np.argsort(distances(modes, point[None])[0])[:NEIGHBOURS]
    centres = np.array([modes[k].centre for k in nearest])
    height = landscape.height(point)
    if height == -np.inf:
        return False
    far_above = height > landscape.heights(centres) + LOG_UNEXPLAINED
    parted = across_a_valley(landscape, np.tile(point, (len(centres), 1)), centres)
    return bool(np.all(far_above | parted))
