"""The outputs that have their mass where the one in hand has, and so will probably share its run.

A race that looked at one output alone would pick a proposal that fits it too closely. So the race
judges each method by the worst of the output and these *companions*.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.runs import SCRAMBLES, Run
from qmcrate.automatic.common.state import State
from qmcrate.estimates.intervals import rmse_estimate, student_factor
from qmcrate.evaluation.evaluator import Evaluated

_LEAST_OVERLAP = 0.2
_LEAST_MEAN = 0.1  # as a part of E|g|; an output that nearly cancels would decide every race alone


def with_companions(
    problem: Problem, state: State, others: Sequence[int], pilot: Evaluated | None
) -> Problem:
    """Name the other outputs whose mass overlaps that of the problem's own, on the shared samples.

    The overlap of two distributions p and q over the points is Bhattacharyya's Σ √(p q).
    """
    if not others or pilot is None:
        return problem
    blocks = [pilot, *(block for _, block in state.survey.samples)]
    values = np.vstack([block.values for block in blocks])
    log_weight = np.concatenate([block.log_weight - np.log(len(block.y)) for block in blocks])
    log_terms = problem.outputs.log_sizes(values) + log_weight
    log_terms[~(log_terms < np.inf)] = -np.inf
    with np.errstate(invalid="ignore"):  # an output with no mass gets NaN, and is no companion
        shares = np.exp(log_terms - log_terms.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
    overlaps = np.sqrt(shares) @ np.sqrt(shares[problem.output])

    signs = np.nan_to_num(np.sign(problem.outputs.parts(values)[0]))
    cancels = np.abs(np.sum(signs * shares, axis=1)) < _LEAST_MEAN
    # A relative tolerance alone is very costly to meet for a mean that is near 0.
    is_near_zero = cancels & (problem.outputs.baselines == 0)
    is_out_of_reach = is_near_zero & (not problem.tolerance.atol)
    alike = [k for k in others if overlaps[k] > _LEAST_OVERLAP and not is_out_of_reach[k]]
    return replace(problem, companions=tuple(alike))


def worst_shortfall(problem: Problem, run: Run) -> float:
    """Return the largest half-width among the companions, as a multiple of what is allowed."""
    if not problem.companions:
        return 0.0
    rows = list(problem.companions)
    estimates = run.tallies.means[rows, :, -1:]
    half_widths = student_factor(SCRAMBLES) * rmse_estimate(estimates)[:, 0]
    values = problem.outputs.baselines[rows] + estimates.mean(axis=(1, 2))
    allowed = np.maximum(problem.tolerance.rtol * np.abs(values), problem.tolerance.atol)
    with np.errstate(divide="ignore", invalid="ignore"):
        shortfalls = half_widths / allowed
    # A method that has not reached some companion at all is no better than one that did so once.
    return float(np.where(np.isfinite(shortfalls), shortfalls, _unreached(problem)).max())


def _unreached(problem: Problem) -> float:
    return 1 / problem.tolerance.rtol if problem.tolerance.rtol else 0.0
