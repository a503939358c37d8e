"""The means of all of a model's outputs, which go through `solve` one after the other.

Every evaluation gives all the outputs, so a later one begins with the samples and the runs of the
earlier ones. If one of those runs already meets its tolerance, it costs little. If one nearly does,
that run is doubled. Only an output that none of them suits, such as a rare event among smooth
quantities, gets its own tuning.
"""

import math
from dataclasses import replace

import numpy as np

from qmcrate.automatic.common.methods import PLAIN
from qmcrate.automatic.common.problem import Problem, Request
from qmcrate.automatic.common.runs import Run
from qmcrate.automatic.common.survey import SharedSample, Survey
from qmcrate.automatic.solve import Solution, solve
from qmcrate.automatic.step1_search.pilot import (
    PlainPoints,
    first_state,
    plain_points,
    plain_run,
    with_baselines,
)
from qmcrate.automatic.step2_race.known_runs import Known, error_in_tolerances
from qmcrate.automatic.step2_race.tuning import cost_of_tuning
from qmcrate.automatic.step4_judge.findings import Finding, Findings, finding_of

_MOST_TALLIES = 2**13  # the kept solutions times the outputs, which bounds the memory
_SIMILAR = 2  # an output is like the earlier ones if its error is at most this many times theirs


class Means:
    """All the work on a problem's outputs. A later request goes on from that of the earlier ones.

    `head_start` is a solution of a related problem, whose run has tallies for these outputs.
    """

    def __init__(self, problem: Problem, head_start: Solution | None = None) -> None:
        self._problem = problem
        self._head_start = [head_start] if head_start else []
        self._solutions: dict[int, Solution] = {}  # of the outputs that have had runs of their own
        self._superseded: dict[int, Solution] = {}  # those of a smaller budget
        self._cost_of_first = 0  # the evaluations in all, when the first output was finished
        self._worst_shortfall = 0.0  # error over tolerance, among the outputs solved so far
        self._begin(problem)

    def _begin(self, problem: Problem) -> None:
        """Draw a pilot that suits the budget. Every output's search begins anew from it."""
        self._spent_at_start = problem.evaluator.evaluations
        self._pilot: PlainPoints = plain_points(problem)
        problem = with_baselines(problem, self._pilot)
        # Runs on other baselines are of no use. Any others may still win.
        are_alike = np.array_equal(problem.outputs.baselines, self._problem.outputs.baselines)
        self._superseded = (self._superseded | self._solutions) if are_alike else {}
        self._solutions = {}
        self._problem = problem
        self._plain = plain_run(problem, self._pilot)
        self._order = _order_of_outputs(self._plain)
        self._survey = self._head_start[0].state.survey if self._head_start else Survey()

    def solution(self, output: int) -> Solution:
        return self._solutions[output]

    def find(self, request: Request) -> Findings:
        """Bring every output to the tolerance, as far as the budget allows.

        One hopeless output must not starve the rest. So at first each may use only half of what is
        left, and those that this has stopped go on when all have had a turn.
        """
        if self._problem.is_outgrown_by(request):
            self._begin(self._problem.asked(request, self._problem.evaluator.evaluations))
        self._survey = replace(self._survey, is_exhaustive=False)
        self._worst_shortfall = 0.0
        findings: dict[int, Finding] = {}
        waiting = self._order
        for shares_the_budget in True, False:
            paused: list[int] = []
            for turn, output in enumerate(waiting):
                problem = self._problem_for(output, request)
                others = waiting[turn + 1 :] + paused
                if shares_the_budget and others:
                    half_way = problem.budget - problem.remaining // 2
                    problem = replace(problem, pause_at=min(problem.pause_at, half_way))
                solution = self._solved(problem, others)
                if not findings:
                    self._cost_of_first = problem.evaluator.evaluations
                findings[output] = finding_of(solution)
                if solution.state.is_paused:
                    paused.append(output)
            waiting = paused
        each = [findings[output] for output in sorted(findings)]
        return Findings(each, leading=self._order[0], is_paused=bool(waiting))

    def _problem_for(self, output: int, request: Request) -> Problem:
        evaluations = self._problem.evaluator.evaluations
        spent = evaluations if self._solutions else self._spent_at_start
        return replace(self._problem.asked(request, spent), output=output)

    def _solved(self, problem: Problem, others: list[int]) -> Solution:
        """Solve for one output, when these others are still to come."""
        if earlier := self._solutions.get(problem.output):
            state = earlier.state.led_by(earlier.run)
        else:
            state = first_state(problem, self._pilot, self._plain)
            if superseded := self._superseded.get(problem.output):
                state = replace(state, rounds=superseded.state.rounds)
        solution = solve(problem, replace(state, survey=self._survey), self._known(problem, others))

        self._survey = solution.state.survey
        self._worst_shortfall = max(
            self._worst_shortfall, error_in_tolerances(problem, solution.run)
        )
        was_borrowed = self._return_to_its_owner(solution)
        # An output that has only followed another has nothing of its own to remember.
        if solution.state.rounds or earlier or not was_borrowed:
            self._remember(solution)
        if others:
            self._survey_the_proposal(solution)
        return solution

    def _known(self, problem: Problem, others: list[int]) -> Known:
        """Say what there is to follow, and for how long.

        Doubling a known run helps the other outputs too, so it may cost more than tuning one would:
        √k times as much, if k outputs are left. Where the budget could not tune for them all, it
        may cost any amount, unless the run suits this output far worse than the earlier ones.
        """
        sources = [*self._head_start, *self._superseded.values(), *self._solutions.values()]
        runs = [(source.run, source.state.search_is_complete) for source in sources]
        known = Known(waiting=others, pilot=self._pilot.block)
        if sources:
            known = known._replace(runs=[(self._plain, False), *runs])
        if not self._solutions and not self._head_start:
            return known

        one_output = max(self._cost_of_first, cost_of_tuning(problem))
        known = known._replace(worth=math.sqrt(len(others) + 1) * one_output)
        if 4 * (len(others) + 1) * cost_of_tuning(problem) <= problem.remaining:
            return known
        similar = _SIMILAR * self._worst_shortfall if self._solutions else math.inf
        return known._replace(similar_shortfall=similar)

    def _return_to_its_owner(self, solution: Solution) -> bool:
        """Give back the runs that an output has lengthened. Say if its own run was one of them."""
        problem, state, run = solution
        for known in run, *state.runs:
            if known.method == PLAIN and known.log2_n > self._plain.log2_n:
                self._plain = known
        was_borrowed = run.method == PLAIN and bool(self._solutions)
        for owner, other in self._solutions.items():
            if owner != problem.output and other.run.is_the_start_of(run):
                was_borrowed = True
                longer = run.of_output(owner)
                if longer.log2_n > other.run.log2_n and math.isfinite(longer.value):
                    self._solutions[owner] = other._replace(run=longer)
        return was_borrowed

    def _remember(self, solution: Solution) -> None:
        self._solutions[solution.problem.output] = solution
        if len(self._solutions) * solution.problem.outputs.count > _MOST_TALLIES:
            del self._solutions[next(iter(self._solutions))]

    def _survey_the_proposal(self, solution: Solution) -> None:
        problem, _, run = solution
        log2_n = problem.sizes.log2_pilot - 1
        is_own = run.method != PLAIN and run.method.tuned_for is None
        if is_own and problem.remaining > 16 * 2**log2_n:
            sample = SharedSample(None, problem.block_from(run.proposal, log2_n))
            self._survey = self._survey.including(sample, problem.outputs)


def _order_of_outputs(pilot: Run) -> list[int]:
    """Put an output of median difficulty first, as its method is the likeliest to suit the rest.

    The others follow from hard to easy, by their relative spread in the pilot. An output that was 0
    throughout the pilot is a rare event or has no mass, and so comes last.
    """
    estimates = pilot.tallies.means[:, :, -1]
    sizes = np.abs(estimates).max(axis=1, keepdims=True)
    scaled = estimates / np.where(sizes > 0, sizes, 1.0)
    spreads = scaled.std(axis=1) / np.maximum(np.abs(scaled.mean(axis=1)), 1e-300)
    order = np.argsort(-spreads, kind="stable").tolist()
    varying = [output for output in order if spreads[output] > 0] or order
    median = varying[len(varying) // 2]
    order.remove(median)
    return [median, *order]
