"""A short run of plain RQMC. If no other method proves better, it grows into the answer.

It also shows whether the function sits on a *baseline*: a survival probability is 1 nearly
everywhere, and a pole may stand on a large offset. The baseline is then subtracted, as a constant
control variate, so that the later steps see the rare values and no weight multiplies the constant.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmcrate.automatic.common.methods import PLAIN
from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.runs import Run, Scrambles, first_block, run_from, unused_scrambles
from qmcrate.automatic.common.state import State
from qmcrate.base.inputs import Array
from qmcrate.estimates.baseline import PlainExtremes
from qmcrate.estimates.outputs import Outputs
from qmcrate.evaluation.evaluator import Evaluated
from qmcrate.proposals.normal import NoProposal

_LOG_MODERATE = 30.0  # a range of logarithms that leaves ordinary values far from overflow


class PlainPoints(NamedTuple):
    """The first points of a job, with the values of all the outputs."""

    scrambles: Scrambles
    block: Evaluated


def plain_pilot(problem: Problem, *, only_plateau: bool = False) -> tuple[Problem, State]:
    """Take the steps below for a problem with one output. Return it, and its first state."""
    points = plain_points(problem)
    problem = with_baselines(problem, points, only_plateau=only_plateau)
    return problem, first_state(problem, points, plain_run(problem, points))


def plain_points(problem: Problem) -> PlainPoints:
    scrambles = unused_scrambles(problem)
    return PlainPoints(scrambles, first_block(problem, NoProposal(), scrambles, strict=True))


def with_baselines(problem: Problem, points: PlainPoints, *, only_plateau: bool = False) -> Problem:
    """Return the problem with a baseline for each output. A weighted mean has its own.

    With `only_plateau`, a baseline counts only if nearly all the values are equal to it.
    """
    model = problem.evaluator.model
    if model.is_weighted:
        return problem
    values = points.block.values
    if not model.is_log:
        baselines = [e.plateau if only_plateau else e.baseline for e in _extremes_of(values)]
        return replace(problem, outputs=Outputs(np.array(baselines)))

    # A plateau of logarithms may lie beside a peak of any height, so it is no baseline. But a heavy
    # tail on a baseline can be seen only if that is subtracted, which needs ordinary values.
    log_scale = float(values.max())
    if np.isfinite(values).all() and np.ptp(values) < _LOG_MODERATE:
        each = _extremes_of(np.exp(values - log_scale))
        if any(extremes.baseline and not extremes.plateau for extremes in each):
            baselines = [extremes.baseline for extremes in each]
            return replace(problem, outputs=Outputs(np.array(baselines), log_scale=log_scale))
    return replace(problem, outputs=Outputs(np.zeros(model.outputs), are_logs=True))


def _extremes_of(values: Array) -> list[PlainExtremes]:
    each = [PlainExtremes() for _ in values.T]
    for extremes, column in zip(each, values.T, strict=True):
        extremes.add(column)
    return each


def plain_run(problem: Problem, points: PlainPoints) -> Run:
    run = run_from(problem, PLAIN, NoProposal(), points.scrambles, points.block)
    assert isinstance(run, Run)  # a plain run raises where another would return a Failure
    return run


def first_state(problem: Problem, points: PlainPoints, plain: Run) -> State:
    """Return what the pilot shows about the problem's own output."""
    sample = problem.sample_of(points.block).thinned()
    run = replace(plain.of_output(problem.output), sample=sample)
    return State(sample, (run,), archive=(sample,), search_points=(sample,))
