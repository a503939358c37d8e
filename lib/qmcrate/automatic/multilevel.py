"""`multilevel`: the mean of a costly integrand, with most points spent on cheaper ones.

The coarsest level is solved as by `expectation`. Each further level adds a correction, which is
small and so needs few points (`corrections.py`). The runs are then doubled in turn, and added up
(`level_sums.py`).
"""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qmcrate.automatic.answer import Answer
from qmcrate.automatic.common.problem import Problem, sizes_for
from qmcrate.automatic.common.tolerance import Tolerance, checked_tolerance
from qmcrate.automatic.levels.combinations import Levels
from qmcrate.automatic.levels.corrections import START, fitted_factors, searched, started_correction
from qmcrate.automatic.levels.level_sums import LevelSums, Mean, refined
from qmcrate.automatic.solve import Solution, solve
from qmcrate.automatic.step1_search.pilot import plain_pilot
from qmcrate.automatic.step4_judge import wording
from qmcrate.automatic.step4_judge.diagnostics import diagnose, shortfall
from qmcrate.base import inputs
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.base.ranges import checked_budget
from qmcrate.estimates import doubts
from qmcrate.estimates.doubts import Doubt
from qmcrate.estimates.extremes import ROUNDING
from qmcrate.evaluation.evaluator import job_display
from qmcrate.integrands.integrand import held_tails_of
from qmcrate.integrands.target import Target, checked_target, is_smooth
from qmcrate.points.normal import normal_quantile
from qmcrate.proposals.padded import padded
from qmcrate.proposals.pilot import pilot_tails

MOST_LEVELS = 64
_COST_RATIO = 4.0  # that of a mesh in two dimensions whose cells are halved
_LOG2_GLANCE = 4  # points, for a first idea of how far apart the levels are


class Level(NamedTuple):
    """A level was called at `evaluations` points, and its mean is `value` ± `error`."""

    evaluations: int
    value: float
    error: float


@dataclass(frozen=True)
class MultilevelAnswer(Answer):
    """The result of `multilevel`: an `Answer` about the last level, with two more fields.

    `levels` has a row for each level, with the fields `evaluations`, `value` and `error`. `bias`
    estimates `value` minus the limit of ever finer levels, if the last two steps between the means
    go on as a geometric series. It is None unless each step is clearly larger than its sampling
    error, and the second step is the smaller. The interval leaves the bias out. `trials` are those
    of the first level.
    """

    levels: tuple[Level, ...]
    bias: float | None


def _checked_levels(levels: Any) -> list[Target]:
    given = list(levels) if np.iterable(levels) and not isinstance(levels, str) else []
    if not 0 < len(given) <= MOST_LEVELS:
        inputs.refuse("levels", levels, f"a list of 1 to {MOST_LEVELS} integrands, coarsest first")
    for k, g in enumerate(given):
        checked_target(g, f"levels[{k}]")
        if k and g.dim < given[k - 1].dim:
            allowed = f"at least {given[k - 1].dim}, that of the level before it"
            inputs.refuse(f"levels[{k}].dim", g.dim, allowed)
    return given


def _checked_costs(costs: Any, count: int) -> Array:
    if costs is None:
        return np.array([_COST_RATIO**k for k in range(count)])
    given = inputs.numbers_in("costs", costs, above=0)
    if given.shape != (count,):
        inputs.refuse("costs", costs, f"a list of length {count}, one for each level")
    return given / given.max()


@with_default_errors
def multilevel(
    levels: Sequence[Target],
    rtol: float | None = None,
    atol: float | None = None,
    *,
    costs: Sequence[float] | None = None,
    max_evaluations: int = 2**24,
    seed: int = 0,
    workers: Any = None,
) -> MultilevelAnswer:
    """Return the finest level's mean to a tolerance, with most of the calls on coarser levels.

    The method is tuned on the first level, so that level should be cheap. It should also be large
    in the same places as the finest.

    Parameters
    ----------
    levels : sequence of Integrand
        Functions with one output that approximate each other at the same point, from coarse to
        fine. One of smaller dimension takes the first coordinates.
    rtol, atol : float, optional
        The tolerance, as in `expectation`.
    costs : sequence of float, optional
        The cost of one evaluation of each level, in any unit. By default each costs four times the
        one before. Wrong costs lose time, not accuracy.
    max_evaluations : int
        The most calls of all the levels together.
    seed : int
        Decides every random number.
    workers : int, executor or Dask client, optional
        Where the levels are called, as in `expectation`.

    Returns
    -------
    MultilevelAnswer
        An `Answer` that also describes each level, and estimates the bias of the last.

    Examples
    --------
    >>> import qmcrate as qr
    >>> field = qr.MaternField(terms=8)
    >>> answer = qr.multilevel([qr.LognormalDiffusion(field, cells=c) for c in (4, 8, 16, 32)])
    >>> f"{answer.value:.3f} {answer.bias / answer.value:.1%}", answer.doubts
    ('0.014 -0.1%', ())
    """
    given = _checked_levels(levels)
    tolerance = checked_tolerance(rtol, atol)
    prices = _checked_costs(costs, len(given))
    budget = checked_budget("max_evaluations", max_evaluations)
    inputs.integer("max_evaluations", budget, 2 * START * len(given), why="each level has pilots")
    seed = inputs.integer("seed", seed, 0)

    half = budget // 2  # for the coarsest level, and as much again for beginning the corrections
    sizes = sizes_for(half, given[0].dim)
    with ExitStack() as stack:
        models = Levels(given, workers, stack.enter_context(job_display(sizes.small_job)), stack)
        first_tolerance = _tolerance_for_coarsest(models, tolerance, seed)
        first_budget = half - 2**_LOG2_GLANCE
        problem = Problem(models.each[0], first_tolerance, seed, first_budget, half // 2, sizes)
        coarsest = solve(*plain_pilot(problem), always_tune=True)  # finer levels repay the effort
        sums = _with_corrections(models, coarsest, half // len(given))
        sums = _with_searches(models, sums, budget)
        sums = refined(sums, models, tolerance, prices, budget)
        answer = _answer(models, sums, tolerance, budget)
    doubts.warn(answer.doubts)
    return answer


def _tolerance_for_coarsest(levels: Levels, tolerance: Tolerance, seed: int) -> Tolerance:
    """Loosen a relative tolerance where the coarsest mean is far smaller than the finest.

    The finest mean is the coarsest plus the distance between the levels. So if the first is near 0,
    it need only be known relative to the second, which a few points show well enough.
    """
    y = normal_quantile(pilot_tails(levels.given[-1].dim, _LOG2_GLANCE, seed, 0))
    coarsest, finest = (levels.values(k, y, strict=True) for k in (0, -1))
    return replace(tolerance, atol=tolerance.around(float(np.mean(finest - coarsest))))


def _with_corrections(levels: Levels, coarsest: Solution, calls_each: int) -> LevelSums:
    """Begin a run for the correction at every level after the first."""
    dims = [g.dim for g in levels.given]
    factors = np.eye(len(dims))
    parts = [coarsest]
    for k in range(1, len(dims)):
        proposal = padded(coarsest.run.proposal, dims[0], dims[k])
        factors[k] = fitted_factors(levels, k, proposal, coarsest.problem)
        evaluator = levels.evaluator(factors[k], coarsest.problem.baseline)
        parts.append(started_correction(k, evaluator, proposal, coarsest, calls_each))
    return LevelSums(factors, tuple(parts))


def _with_searches(levels: Levels, sums: LevelSums, budget: int) -> LevelSums:
    """Search each correction for mass that its run has missed, unless its levels can hide none."""
    calls_each = (budget - int(levels.calls.sum())) // (2 * len(sums.parts))
    for k in range(1, len(sums.parts)):
        used = np.flatnonzero(sums.factors[k]).tolist()
        if not all(is_smooth(levels.given[j]) for j in used):
            sums = sums.with_part(k, searched(sums.parts[k], calls_each // len(used)))
    return sums


def _answer(levels: Levels, sums: LevelSums, tolerance: Tolerance, budget: int) -> MultilevelAnswer:
    given = levels.given
    coarsest = sums.parts[0]
    baseline = coarsest.problem.baseline
    runs = [part.run for part in sums.parts]
    means = [_with_baseline(sums.mean(shares), baseline) for shares in sums.shares]
    value, error = means[-1]
    allowed = tolerance.around(value)
    found = _doubts_of_levels(given, sums, allowed)

    has_mean = not any(part.state.no_mean for part in sums.parts)
    if has_mean and (baseline or any(run.extremes.hits for run in runs)):
        rounding = max(runs[0].extremes.rounding, ROUNDING * max(abs(baseline), abs(value)))
        found += shortfall(value, error, allowed, rounding, budget)
        spreads = [max(run.standard_error, run.extremes.rounding / 2) for run in runs]
        standard_error = math.hypot(*(sums.shares[-1] * spreads), ROUNDING * baseline / 2)
    else:
        error = standard_error = math.inf
        means = [Mean(mean.value, math.inf) for mean in means]

    failures = [failure for part in sums.parts for failure in part.state.failures]
    return MultilevelAnswer(
        value=value,
        standard_error=standard_error,
        interval=(value - error, value + error),
        evaluations=int(levels.calls.sum()),
        method=wording.chosen_method(coarsest, failures, remark="tuned on levels[0]"),
        doubts=tuple(found),
        proposal=padded(coarsest.run.proposal, given[0].dim, given[-1].dim),
        trials=wording.trials(coarsest),
        baseline=baseline,
        levels=tuple(Level(int(n), *mean) for n, mean in zip(levels.calls, means, strict=True)),
        bias=sums.bias() if has_mean else None,
    )


def _with_baseline(mean: Mean, baseline: float) -> Mean:
    value = mean.value + baseline
    return Mean(value, max(mean.error, ROUNDING * max(abs(baseline), abs(value))))


def _doubts_of_levels(levels: Sequence[Target], sums: LevelSums, allowed: float) -> list[Doubt]:
    found = []
    for k, part in enumerate(sums.parts):
        if k > 0 and not part.run.extremes.hits and not part.state.no_mean:
            own = [doubts.constant_correction(part.problem.baseline)]
        else:
            own = diagnose(part, allowed, held_tails_of(levels[k]))
        found += [doubts.in_level(k, doubt) for doubt in own]
    return found
