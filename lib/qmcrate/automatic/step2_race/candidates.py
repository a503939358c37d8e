"""The proposals that enter the race, built from the modes and from the archive.

To add one: give it a member of `methods.Family`, a builder here with a line in `candidates`, and a
name in `wording.py`. The builder returns a `Proposal`, with the methods `transform`, `log_weight`
and `sized`, which checks its dimension.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qmcrate.automatic.common.methods import Family, Method
from qmcrate.automatic.common.modes import Mode
from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step1_search.cross_entropy import is_concentrated
from qmcrate.base.inputs import Array
from qmcrate.proposals.mixture import Mixture
from qmcrate.proposals.pilot import Pilot
from qmcrate.proposals.power_beta import PowerBeta
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.rotated import Rotated, leading_rotation
from qmcrate.proposals.scaled_normal import ScaledNormal
from qmcrate.proposals.shifted_normal import ShiftedNormal
from qmcrate.proposals.student_t import StudentT
from qmcrate.proposals.tuning import log_sum

_MOST_DEFENDED_MODES = 4  # every point pays for the density of every component
_MOST_DIRECTIONS = 10  # of an active subspace; further ones cost time, and hardly lower the error
_STUDENT = StudentT(4.0)  # recent versions of SciPy have a quick closed form for its quantile


class Candidate(NamedTuple):
    """A method whose proposal is built only if it gets a trial, at a `cost` in evaluations."""

    method: Method
    build: Callable[[], Proposal]
    cost: int = 0


def candidates(problem: Problem, state: State) -> list[Candidate]:
    """Return the candidates of the current round. A small job tries only the first few."""
    modes = state.modes
    log2_gradients = min(4 + state.rounds, 7, problem.sizes.log2_pilot - 2)
    cost_of_gradients = (problem.dim + 1) * 2**log2_gradients
    log_unit = state.leader.in_unit_that_holds(state.archive).log_unit
    rotation = partial(_active_subspace, problem, log_unit, log2_gradients)
    has_own_shape = any(np.any(mode.normal.scales != 1) for mode in modes)

    def on_modes(family: Family, part: Callable[[Rotated], Proposal], cost: int = 0) -> Candidate:
        method = Method(family, len(modes), state.rounds)
        return Candidate(method, partial(_mixture, modes, part), cost * len(modes))

    def shift_and_rotation(normal: Rotated) -> Proposal:
        return rotation(normal.mu)

    def half_shift_and_rotation(normal: Rotated) -> Proposal:
        # For growth such as an option's, this often leaves a flatter integrand than the full shift.
        return rotation(normal.mu / 2)

    found = []
    if has_own_shape:
        found.append(on_modes(Family.GAUSSIAN, lambda normal: normal))
    if modes:
        shift = on_modes(Family.SHIFT, lambda normal: ShiftedNormal(normal.mu))
        student = on_modes(Family.STUDENT, _student)
        found += [student, shift] if is_concentrated(state.plain_pilot) else [shift, student]
    if has_own_shape and len(modes) <= _MOST_DEFENDED_MODES:
        found.append(on_modes(Family.DEFENSIVE, _defensive_mixture))
    found += centred_candidates(state)
    if problem.dim > 1 and modes:
        found.append(on_modes(Family.SHIFT_AND_ROTATION, shift_and_rotation, cost_of_gradients))
    if problem.dim > 1 and modes and not is_concentrated(state.plain_pilot):
        family = Family.HALF_SHIFT_AND_ROTATION
        found.append(on_modes(family, half_shift_and_rotation, cost_of_gradients))
    if problem.dim > 1:
        method = Method(Family.ROTATION, round=state.rounds)
        found.append(Candidate(method, partial(rotation, np.zeros(problem.dim)), cost_of_gradients))
    return [candidate for candidate in found if not state.has_tried(candidate.method)]


def centred_candidates(state: State) -> list[Candidate]:
    """Return the two proposals of Liu and Tempone, each tuned for the least second moment.

    They need no modes, so even a small job can try them.
    """
    # The plain pilot alone sees too little of the tails, so the first wide sample joins it.
    sample = Pilot.joined(state.archive[:2])  # the archive is in the order of drawing
    hits = sample.at(sample.hits)
    if not len(hits.y):
        return []
    log_terms = hits.log_terms + hits.log_size  # one more factor of |g|, for the terms of E[g²]
    return [
        Candidate(Method(Family.SCALED_NORMAL), partial(ScaledNormal.fitted, hits.y, log_terms)),
        Candidate(Method(Family.POWER_BETA), partial(PowerBeta.fitted, hits.y, log_terms)),
    ]


def student_mixture(modes: Sequence[Mode]) -> Proposal:
    return _mixture(modes, _student)


def _mixture(modes: Sequence[Mode], part: Callable[[Rotated], Proposal]) -> Proposal:
    """Put a proposal on each mode, and share out the points by the modes' masses."""
    parts = [part(mode.normal) for mode in modes]
    if len(parts) == 1:
        return parts[0]
    _, masses = log_sum(np.array([mode.log_mass for mode in modes]))
    return Mixture(parts, masses)


def _student(normal: Rotated) -> Rotated:
    """Give a fitted normal the heavy tails of Student's t, along each of its axes."""
    return Rotated(normal.mu, normal.axes, normal.scales, _STUDENT)


def _defensive_mixture(normal: Rotated) -> Mixture:
    """Mix a fitted normal with wider ones, to bound the weights (Hesterberg, Technometrics, 1995).

    The widest has tails at least as thick as those of φ, and so as those of |g| φ if g is bounded.
    """
    scales = normal.scales
    widths = [scales, np.maximum(scales, np.sqrt(scales)), np.maximum(scales, 1.0)]
    layers = [Rotated(normal.mu, normal.axes, width) for width in widths]
    return Mixture(layers, np.array([2.0, 1.0, 1.0]))


def _active_subspace(problem: Problem, log_unit: float, log2_gradients: int, mu: Array) -> Rotated:
    """Shift by μ, and turn the directions in which the integrand varies most into the first axes.

    The first Sobol' coordinates are the most even, so this lowers the error. The directions are the
    active subspace of Constantine, Dow and Wang (SIAM J. Sci. Comput., 2014).
    """
    g = partial(problem.values, log_unit=log_unit)
    rotation = leading_rotation(g, mu, problem.new_points(log2_gradients))
    return Rotated(mu, rotation.axes[:, :_MOST_DIRECTIONS])
