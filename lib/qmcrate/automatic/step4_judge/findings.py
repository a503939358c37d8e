"""What has been found about one output's mean, and how the findings become an `Answer`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qmcrate.automatic.answer import Answer, Trial
from qmcrate.automatic.common.tolerance import Tolerance
from qmcrate.automatic.solve import Solution
from qmcrate.automatic.step4_judge import wording
from qmcrate.automatic.step4_judge.diagnostics import diagnose, shortfall
from qmcrate.estimates import doubts
from qmcrate.estimates.doubts import Doubt
from qmcrate.estimates.extremes import ROUNDING
from qmcrate.estimates.tallies import ROUNDING_OF_A_LOGARITHM, as_logarithm
from qmcrate.integrands.integrand import held_tails_of
from qmcrate.proposals.frame import Reframed
from qmcrate.proposals.proposal import Proposal


class Finding(NamedTuple):
    """The mean is `baseline` + `excess` ± `error`, in the unit exp(`log_unit`).

    For an output that is given as a logarithm the unit is the mean itself, so errors are relative.
    """

    baseline: float
    excess: float
    error: float  # infinite if there is no interval
    standard_error: float
    rounding: float
    log_unit: float
    doubts: tuple[Doubt, ...]  # all but the one about an interval that is too wide
    method: str
    proposal: Proposal
    trials: tuple[Trial, ...]

    @property
    def value(self) -> float:
        return self.baseline + self.excess


def finding_of(solution: Solution) -> Finding:
    """Diagnose a solution, and keep only what the answer needs of it."""
    solution = solution.in_unit_of_its_mean()
    problem, state, run = solution
    allowed = problem.tolerance.around(problem.baseline + run.value)
    rounding = max(run.extremes.rounding, ROUNDING * abs(problem.baseline))
    if run.value:
        rounding = max(rounding, ROUNDING_OF_A_LOGARITHM * abs(run.log_unit) * run.value)
    error = standard_error = math.inf
    if solution.has_interval:
        error = max(run.error, rounding)
        standard_error = max(run.standard_error, rounding / 2)
    return Finding(
        baseline=problem.baseline,
        excess=run.value,
        error=error,
        standard_error=standard_error,
        rounding=rounding,
        log_unit=run.log_unit + (problem.outputs.log_scale or 0.0),
        doubts=tuple(
            diagnose(solution, allowed, held_tails_of(problem.evaluator.model.integrands[0]))
        ),
        method=wording.chosen_method(solution, state.failures),
        proposal=Reframed(run.proposal, problem.frame) if problem.frame else run.proposal,
        trials=wording.trials(solution),
    )


class Findings(NamedTuple):
    """A finding for each output. The method was first tuned for the output `leading`."""

    each: Sequence[Finding]
    leading: int
    is_paused: bool  # the work on some output was stopped before it was finished
    common_doubts: tuple[Doubt, ...] = ()  # about all the outputs alike

    def answer(self, tolerance: Tolerance, budget: int, evaluations: int, log: bool) -> Answer:
        answers = [_answer(f, tolerance, budget, evaluations, log) for f in self.each]
        answer = answers[0] if len(answers) == 1 else _side_by_side(answers, self.leading)
        return replace(answer, doubts=self.common_doubts + answer.doubts)


def _answer(
    finding: Finding, tolerance: Tolerance, budget: int, evaluations: int, log: bool
) -> Answer:
    value = finding.value
    error = finding.error
    found = list(finding.doubts)
    if error < math.inf:
        found += shortfall(value, error, tolerance.around(value), finding.rounding, budget, log)

    standard_error = finding.standard_error
    interval = (value - error, value + error)
    if log:
        value, standard_error, interval = as_logarithm(
            value, standard_error, error, finding.log_unit
        )
    return Answer(
        value=value,
        standard_error=standard_error,
        interval=interval,
        evaluations=evaluations,
        method=finding.method,
        doubts=tuple(found),
        proposal=finding.proposal,
        trials=finding.trials,
        baseline=0.0 if log else finding.baseline,
    )


def _side_by_side(answers: Sequence[Answer], leading: int) -> Answer:
    def of_each(name: str) -> Any:
        return np.array([getattr(answer, name) for answer in answers])

    low, high = of_each("interval").T
    return replace(
        answers[leading],
        value=of_each("value"),
        standard_error=of_each("standard_error"),
        interval=(low, high),
        method=wording.methods_of_outputs([answer.method for answer in answers]),
        doubts=doubts.of_outputs([answer.doubts for answer in answers]),
        baseline=of_each("baseline"),
    )
