"""For `multilevel`: the levels' means from one run for each level, and which run to double next.

Run k estimates the mean of Σ_j F_kj g_j. F is lower triangular with a unit diagonal, so F⁻¹ turns
the runs' values into the levels' means, and their independent errors into those of the means.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from qmcrate.automatic.common.methods import Failure
from qmcrate.automatic.common.runs import doubled
from qmcrate.automatic.common.tolerance import Tolerance
from qmcrate.automatic.levels.combinations import Levels
from qmcrate.automatic.levels.corrections import solved_afresh, solved_alone
from qmcrate.automatic.solve import Solution
from qmcrate.automatic.step3_run.main_run import EXTRA_DOUBLINGS, is_hopeless
from qmcrate.base.inputs import Array
from qmcrate.estimates.value_checks import NO_VARIANCE, doubts_about

_FEWEST_TO_TUNE = 2**13  # calls
_FEWEST_FOR_A_DOUBT = 2**13  # points; in fewer, a correction may look empty or heavy by chance


class Mean(NamedTuple):
    value: float
    error: float  # the half-width of its interval


@dataclass(frozen=True)
class LevelSums:
    """`parts[k]` solves for row k of `factors`, which is F. The first part is the coarsest level.

    Every mean here lacks the coarsest level's baseline, which was taken out of all the levels.
    """

    factors: Array
    parts: tuple[Solution, ...]

    @cached_property
    def shares(self) -> Array:
        """F⁻¹: row k holds the multiples of the runs' values that add up to level k's mean."""
        return solve_triangular(self.factors, np.eye(len(self.factors)), lower=True)

    def mean(self, shares: Array) -> Mean:
        """Combine the runs' values. Spreads add in squares, and missed masses add as they are."""
        runs = [part.run for part in self.parts]
        own_baselines = [0.0] + [part.problem.baseline for part in self.parts[1:]]
        values = np.add([run.value for run in runs], own_baselines)
        spread = math.hypot(*(shares * [run.half_width for run in runs]))
        missed = np.abs(shares) @ [run.outliers.mass for run in runs]
        return Mean(float(shares @ values), spread + float(missed))

    def bias(self) -> float | None:
        """Return minus the sum of the steps to come, if each is the same multiple of the last."""
        steps = [self.mean(row) for row in np.diff(self.shares[-3:], axis=0)]
        if len(steps) < 2 or any(abs(step.value) <= 2 * step.error for step in steps):
            return None
        before, last = steps
        if abs(last.value) + last.error >= abs(before.value) - before.error:
            return None
        return last.value * (last.value / (last.value - before.value))

    def with_doubled(self, k: int) -> "LevelSums":
        """Return the sums with run k doubled. No other method can take over if a level fails."""
        problem, state, run = self.parts[k]
        longer = doubled(problem, run)
        if isinstance(longer, Failure):
            raise longer.error
        return self.with_part(k, Solution(problem, state, longer.checked(state.archive)))

    def with_part(self, k: int, part: Solution) -> "LevelSums":
        return replace(self, parts=(*self.parts[:k], part, *self.parts[k + 1 :]))


def refined(
    sums: LevelSums, levels: Levels, tolerance: Tolerance, costs: Array, budget: int
) -> LevelSums:
    """Double runs until the finest level's mean meets the tolerance, within a budget of calls.

    Each time, the run with the most variance for its cost is doubled. That is the rule of Giles and
    Waterhouse (Advanced Financial Modelling, 2009).
    """
    baseline = sums.parts[0].problem.baseline
    extra_doublings = [0] * len(costs)
    while not any(part.state.no_mean for part in sums.parts):
        uses_level = sums.factors != 0
        calls = budget - int(levels.calls.sum())
        finest = sums.mean(sums.shares[-1])
        errors = np.abs(sums.shares[-1]) * [part.run.error for part in sums.parts]
        is_narrow = finest.error <= tolerance.around_sum(baseline, finest.value)
        if is_narrow:
            wanted = _in_doubt(sums.parts, extra_doublings)
        else:
            wanted = _holding_back(sums.parts, errors, finest.error)

        points = np.array([part.run.evaluations for part in sums.parts])
        calls_to_double = points * uses_level.sum(axis=1)
        eligible = [
            k for k in wanted if calls_to_double[k] <= calls and not is_hopeless(sums.parts[k].run)
        ]
        if not eligible:
            return sums

        variances = (errors / (finest.error or 1.0)) ** 2  # scaled, so that they cannot underflow
        gains = variances / (points * (uses_level @ costs))
        best = eligible[np.argmax(gains[eligible])]
        part = sums.parts[best]
        allowed = tolerance.around_sum(baseline, finest.value)
        can_tune = best > 0 and calls > _FEWEST_TO_TUNE
        if can_tune and _needs_its_own_method(part, allowed / (2 * len(costs))):
            own = Tolerance(tolerance.rtol, allowed)
            sums = _with_its_own_method(sums, levels, best, own, calls // 2)
        else:
            sums = sums.with_doubled(best)
        if is_narrow:
            extra_doublings[best] += 1
    return sums


def _with_its_own_method(
    sums: LevelSums, levels: Levels, k: int, tolerance: Tolerance, calls: int
) -> LevelSums:
    """Tune correction k. If it is most of its level's mean, the coarser levels are of no use."""
    part = sums.parts[k]
    coarser = sums.mean(sums.shares[k - 1]).value
    if abs(part.run.value) + part.run.outliers.mass < abs(coarser):
        points = calls // np.count_nonzero(sums.factors[k])
        return sums.with_part(k, solved_afresh(part, tolerance, int(points)))
    factors = sums.factors.copy()
    factors[k, :k] = 0
    level = levels.evaluator(factors[k], sums.parts[0].problem.baseline)
    return replace(sums, factors=factors).with_part(k, solved_alone(part, level, tolerance, calls))


def _needs_its_own_method(part: Solution, allowed: float) -> bool:
    """Return whether an untuned run has missed mass, or has shown a heavy tail for long."""
    _, state, run = part
    is_heavy = run.evaluations >= _FEWEST_FOR_A_DOUBT / 2 and run.extremes.tail_index >= NO_VARIANCE
    if state.rounds or not state.saw_mass:
        return False
    return run.is_held_back_by_missed_mass(allowed) or is_heavy


def _holding_back(parts: Sequence[Solution], errors: Array, total_error: float) -> list[int]:
    """Return the runs whose error is more than rounding, and a noticeable part of the total."""
    noticeable = total_error / (8 * len(parts))
    return [
        k
        for k, part in enumerate(parts)
        if part.run.error > 2 * part.run.extremes.rounding and errors[k] > noticeable
    ]


def _in_doubt(parts: Sequence[Solution], extra_doublings: Sequence[int]) -> list[int]:
    """Return the runs whose values raise a doubt that a few more points may clear."""
    found = []
    for k, (problem, _, run) in enumerate(parts):
        is_empty_correction = k > 0 and not run.extremes.hits
        is_doubted = is_empty_correction or doubts_about(run.extremes, problem.baseline)
        may_go_on = extra_doublings[k] < EXTRA_DOUBLINGS or run.evaluations < _FEWEST_FOR_A_DOUBT
        if is_doubted and may_go_on:
            found.append(k)
    return found
