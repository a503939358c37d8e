"""Ratios E[g w] / E[w], such as posterior means, as two ordinary problems.

First find Z₀ ≈ E[w] roughly, which also finds a proposal that suits the weight. A small sample from
it gives a first guess r₀ of the ratio. What is left is the mean H of (g − r₀) w / Z₀, since

    E[g w] / E[w] = r₀ + H Z₀ / E[w].

So r₀ is a baseline, as in `pilot.py`. H is small, and therefore the error of E[w] hardly matters.
The points for H are independent of those for E[w], so the two errors add in squares.

H is sought in a `Frame` that is fitted to the posterior. There it gets the search of a plain mean.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qmcrate.automatic.common.methods import Failure
from qmcrate.automatic.common.modes import Mode
from qmcrate.automatic.common.problem import Problem, Request
from qmcrate.automatic.common.runs import started, unused_scrambles
from qmcrate.automatic.common.survey import SharedSample, Survey
from qmcrate.automatic.common.tolerance import Tolerance
from qmcrate.automatic.outputs.means import Means
from qmcrate.automatic.solve import Solution
from qmcrate.automatic.step1_search.exploration import EXPLORING_SCALES
from qmcrate.automatic.step1_search.mode_search import find_modes
from qmcrate.automatic.step4_judge.findings import Finding, Findings
from qmcrate.base.inputs import Array
from qmcrate.estimates import doubts
from qmcrate.estimates.outputs import Outputs
from qmcrate.evaluation.evaluator import Evaluated
from qmcrate.proposals.frame import Frame, Reframed
from qmcrate.proposals.mixture import Mixture
from qmcrate.proposals.rotated import Rotated

_LOG_CLEARLY_OTHER = 0.1
_ROUGH = Tolerance(rtol=1e-2)  # for Z₀
_BUDGET_FOR_THE_WEIGHT = 5 / 8  # tuning may take a half, and its run needs a little more
# The shares of the tolerance. Their squares add up to less than 1.
_SHARE_OF_EXCESS = 0.93
_SHARE_OF_WEIGHT = 0.3


class WeightedMeans:
    """All the work on a weighted mean. A later request goes on from that of the earlier ones."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        last_column = Outputs(are_logs=True, first_column=-1)  # it holds log w
        self._weight = Means(replace(problem, outputs=last_column))
        self._excesses: Means | None = None
        self._log_first_mean = 0.0  # log Z₀
        self._modes = 0  # of the weight, when Z₀ was found

    def find(self, request: Request) -> Findings:
        # The finding of a logarithm has its mean as the unit: the value is 1, the error relative.
        pause_at = min(request.pause_at, _BUDGET_FOR_THE_WEIGHT * request.budget)
        (weight,) = self._weight.find(Request(_ROUGH, request.budget, pause_at)).each
        if self._excesses is None or self._has_moved(weight):
            solution = self._weight.solution(0)
            sizes = solution.problem.sizes
            if weight.error >= weight.value or solution.problem.remaining < sizes.small_job:
                return self._without_an_interval(weight, request)
            self._log_first_mean = weight.log_unit
            self._modes = len(solution.state.modes)
            self._excesses = self._begin_excesses(solution)

        for_excesses = request._replace(tolerance=request.tolerance.times(_SHARE_OF_EXCESS))
        excesses = self._excesses.find(for_excesses)
        is_paused = excesses.is_paused
        rtol = min(_rtol_for_the_weight(excess, request.tolerance) for excess in excesses.each)
        if weight.error > rtol:
            refined = self._weight.find(request._replace(tolerance=Tolerance(rtol)))
            (weight,) = refined.each
            is_paused = is_paused or refined.is_paused
            if self._has_moved(weight):
                return self.find(request)

        ratios = [self._ratio(excess, weight) for excess in excesses.each]
        return Findings(ratios, excesses.leading, is_paused, _doubts_about(weight))

    def _has_moved(self, weight: Finding) -> bool:
        """Return whether more work has shown that the posterior is not where it seemed to be."""
        if len(self._weight.solution(0).state.modes) > max(self._modes, 1):
            return True
        return abs(weight.log_unit - self._log_first_mean) > max(_LOG_CLEARLY_OTHER, weight.error)

    def _begin_excesses(self, weight: Solution) -> Means:
        """Guess the ratios, and start a run for all the excesses with the weight's proposal."""
        model = self._problem.evaluator.model
        log2_pilot, log2_fit, *_ = weight.problem.sizes
        block = weight.problem.block_from(weight.run.proposal, log2_pilot)
        guesses = np.zeros(model.outputs) if model.is_log else _first_guesses(block)
        outputs = Outputs(guesses, model.is_log, log_mean_weight=self._log_first_mean)
        problem = replace(weight.problem, outputs=outputs)

        method = weight.run.method._replace(tuned_for=model.outputs)  # the weight's column
        run = started(problem, method, weight.run.proposal, unused_scrambles(problem))
        if isinstance(run, Failure):
            raise run.error  # g fails where the weight has its mass

        modes = weight.state.modes or find_modes(weight.problem, weight.state, log2_fit).modes
        if len(modes) == 1:
            frame = Frame(modes[0].normal)
            problem = replace(problem, frame=frame)
            run = replace(run, proposal=Reframed(run.proposal, frame, inverse=True))
            in_z = frame.block_in_z(block, block.log_weight - frame.log_factor(block.y))
            survey = Survey((SharedSample(None, in_z),))
        else:
            problem = replace(problem, peaks=tuple(Frame(mode.normal) for mode in modes))
            survey = weight.state.survey
            for sample in block, *_around_each(modes, problem):
                survey = survey.including(SharedSample(None, sample), outputs)
        head_start = Solution(problem, replace(weight.state, survey=survey), run)
        return Means(problem, head_start)

    def _ratio(self, excess: Finding, weight: Finding) -> Finding:
        """Divide by the latest estimate of E[w] / Z₀, and add its error."""
        log_correction = self._log_first_mean - weight.log_unit
        if self._problem.evaluator.model.is_log:
            excess = excess._replace(log_unit=excess.log_unit + log_correction)
            log_correction = 0.0
        factor = math.exp(log_correction)
        size = abs(excess.excess)
        error = math.inf
        if weight.error < 1:  # the divisor is Fieller's allowance for an uncertain denominator
            error = math.hypot(excess.error, size * weight.error) / (1 - weight.error**2)
        return excess._replace(
            excess=factor * excess.excess,
            error=factor * error,
            standard_error=factor * math.hypot(excess.standard_error, size * weight.standard_error),
        )

    def _without_an_interval(self, weight: Finding, request: Request) -> Findings:
        """So little is known of the weight that it could be 0, and then the ratio is anything."""
        outputs = self._problem.evaluator.model.outputs
        unknown = weight._replace(
            excess=math.nan, error=math.inf, standard_error=math.inf, doubts=(), trials=()
        )
        found = _doubts_about(weight) or (doubts.weight_unknown(request.budget),)
        is_paused = request.pause_at < math.inf
        return Findings([unknown] * outputs, 0, is_paused, found)


def _around_each(modes: Sequence[Mode], problem: Problem) -> Iterator[Evaluated]:
    """No one frame suits a posterior with several modes. So explore it by widening every mode."""
    for scale in EXPLORING_SCALES if modes else ():
        wider = [Rotated(n.mu, n.axes, scale * n.scales) for n, _ in modes]
        if problem.affords(2**problem.sizes.log2_pilot):
            yield problem.block_from(Mixture(wider, np.ones(len(wider))), problem.sizes.log2_pilot)


def _first_guesses(block: Evaluated) -> Array:
    """Return Σ g w / Σ w on a sample from the weight's proposal, or 0 where that fails."""
    log_terms = block.values[:, -1] + block.log_weight
    with np.errstate(all="ignore"):
        terms = np.exp(log_terms - log_terms.max())
        # Measured from one of its own values, a function that is constant gives just that value.
        g = block.values[:, :-1]
        typical = g[terms.argmax()]
        guesses = typical + terms @ (g - typical) / terms.sum()
    return np.where(np.isfinite(guesses), guesses, 0.0)


def _rtol_for_the_weight(excess: Finding, tolerance: Tolerance) -> float:
    """Return the relative error of E[w] that would add little to this output's error."""
    if not excess.excess:
        return math.inf
    acceptable = max(tolerance.around(excess.value), excess.error)
    return _SHARE_OF_WEIGHT * acceptable / abs(excess.excess)


def _doubts_about(weight: Finding) -> tuple[doubts.Doubt, ...]:
    return tuple(doubts.in_weight(doubt) for doubt in weight.doubts)
