"""Look for mass that the plain pilot could not reach, with wider and narrower normals.

Widening every input by the same factor makes rare events common, whichever way they lie. This is
the scaled-sigma sampling of Sun, Li, Liu, Luo and Gu (IEEE Trans. Computer-Aided Design, 2015).
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from qmcrate.automatic.common.methods import Failure
from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.state import State
from qmcrate.automatic.common.survey import SharedSample
from qmcrate.automatic.step1_search.cross_entropy import is_concentrated
from qmcrate.evaluation.evaluator import Evaluated
from qmcrate.proposals.pilot import Pilot
from qmcrate.proposals.rotated import Rotated

LOG2_LONGEST_SEARCH = 15
NARROW_SCALE = 0.3
_WIDE_SCALES = (2.0, 4.0)
_WIDEST_SCALE = 8.0  # it reaches beyond |y| = 20, where a user's model may be very slow
EXPLORING_SCALES = (*_WIDE_SCALES, _WIDEST_SCALE)
_LOG_CLEARLY_LARGER = math.log(2)


def explore(problem: Problem, state: State) -> State:
    """Sample from wide normals, and note whether g grows far out."""
    log2_pilot = problem.sizes.log2_pilot
    state = with_scaled_samples(problem, state, _WIDE_SCALES, log2_pilot)
    if may_hide_mass(state):
        state = with_scaled_samples(problem, state, [_WIDEST_SCALE], log2_pilot)
    *narrower, widest = state.archive  # in the order of drawing
    stays_small = not _has_larger_values([widest], than=narrower)
    return replace(state, is_explored=True, looks_bounded=stays_small and not state.failures)


def search_for_any_mass(problem: Problem, state: State) -> State:
    """If g has been 0 everywhere, go on with ever larger samples until it is not.

    Among several outputs, one that is constant is common, such as a solution at time 0. It must not
    cost a hundred times as much as the others, so there the search is short.
    """
    if state.survey.has_no_mass_for(problem.output):
        return state
    every_scale = (NARROW_SCALE, 1.0, *EXPLORING_SCALES)
    log2_pilot = problem.sizes.log2_pilot
    log2_longest = LOG2_LONGEST_SEARCH if problem.outputs.count == 1 else log2_pilot
    for log2_n in range(log2_pilot, log2_longest + 1):
        if state.saw_mass:
            return state
        state = with_scaled_samples(problem, state, every_scale, log2_n)
    return replace(state, survey=replace(state.survey, is_exhaustive=True))


def with_rest_of_survey(problem: Problem, state: State) -> State:
    """Archive the samples that were drawn for other outputs, since they cost nothing."""
    for place, (_, block) in enumerate(state.survey.samples):
        if place not in state.surveyed:
            state = replace(state, surveyed=state.surveyed | {place})
            state, sample = _read(problem, state, block)
            state = state.archiving(sample.thinned(), searchable=True)
    return state


def may_hide_mass(state: State) -> bool:
    """Return whether a region that the plain pilot has missed could matter.

    It cannot if the pilot's mass is spread over many of its points, and g is no larger anywhere
    else. Such a function needs no search for modes.
    """
    pilot = state.plain_pilot
    return is_concentrated(pilot) or _has_larger_values(state.archive, than=[pilot])


def _has_larger_values(samples: Sequence[Pilot], than: Sequence[Pilot]) -> bool:
    def log_largest(group: Sequence[Pilot]) -> float:
        return max((sample.log_size.max(initial=-np.inf) for sample in group), default=-np.inf)

    return log_largest(samples) > log_largest(than) + _LOG_CLEARLY_LARGER


def with_scaled_samples(
    problem: Problem, state: State, scales: Iterable[float], log2_n: int
) -> State:
    """Add a sample from each of these centred normals to the archive and the search."""
    for scale in scales:
        state, sample = scaled_sample(problem, state, scale, log2_n)
        state = state.archiving(sample.thinned(), searchable=True)
    return state


def scaled_sample(problem: Problem, state: State, scale: float, log2_n: int) -> tuple[State, Pilot]:
    """Sample from N(0, scale² I). Return the points at which g worked, and record any failure."""
    log2_n = min(log2_n, problem.sizes.log2_largest)
    for place, known in enumerate(state.survey.samples):
        if place not in state.surveyed and (known.scale, len(known.block.y)) == (scale, 2**log2_n):
            return _read(problem, replace(state, surveyed=state.surveyed | {place}), known.block)
    if not problem.affords(2**log2_n):
        return state, Pilot.empty(problem.dim)

    normal = Rotated(np.zeros(problem.dim), scales=scale)
    block = problem.evaluated(*normal.transform(problem.new_points(log2_n)))
    survey = state.survey.including(SharedSample(scale, block), problem.outputs)
    new_places = range(len(state.survey.samples), len(survey.samples))
    state = replace(state, survey=survey, surveyed=state.surveyed | set(new_places))
    return _read(problem, state, block)


def _read(problem: Problem, state: State, block: Evaluated) -> tuple[State, Pilot]:
    sample = problem.sample_of(block)
    failed = np.isnan(sample.sign)
    if failed.any():
        state = state.after_failure(Failure(None, block.reason_of_failure()))
    if failed.any() and not failed.all():  # an exception does not say which points failed
        probability = float(np.exp(sample.log_weight[failed]).sum() / sample.drawn)
        state = replace(state, undefined_probability=max(state.undefined_probability, probability))
    return state, sample.at(~failed)
