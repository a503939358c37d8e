"""`integrate`: a mean with its confidence interval, from a fixed number of points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.estimates import doubts
from qmcrate.estimates.averages import Rule
from qmcrate.estimates.baseline import PlainExtremes, less
from qmcrate.estimates.doubts import Doubt
from qmcrate.estimates.engine import by_an_evaluator, by_the_kernel
from qmcrate.estimates.extremes import Extremes
from qmcrate.estimates.fused import LOG2_BLOCK
from qmcrate.estimates.intervals import cautious_error, rmse_estimate, student_factor
from qmcrate.estimates.tallies import Tallies, as_logarithm
from qmcrate.estimates.value_checks import doubts_about
from qmcrate.evaluation.evaluator import Evaluator, job_display
from qmcrate.evaluation.model import Model
from qmcrate.evaluation.workers import workers_for
from qmcrate.integrands.integrand import Integrand
from qmcrate.integrands.target import Target, any_target, returns_logarithms
from qmcrate.points.external import sampler_for
from qmcrate.points.sobol import Sobol
from qmcrate.proposals.normal import proposal_for
from qmcrate.proposals.pilot import pilot_tails
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.scaled_normal import ScaledNormal

_SOBOL = Sobol()
_FAR_OUT = ScaledNormal(8.0)  # where we look, to tell a constant from a rare event beside one
_LOG2_POINTS_FAR_OUT = 8


@dataclass(frozen=True)
class Estimate:
    """The result of `integrate`. With several outputs, each number is an array of them.

    Attributes
    ----------
    value : float
        The mean of the scrambles' estimates.
    standard_error : float
        The estimated standard deviation of `value`.
    interval : tuple of float
        The 95% Student-t interval.
    estimates : ndarray
        The estimate of each scramble. With several outputs, it has a column for each.
    doubts : tuple of str
        A sentence for each reason to distrust the interval, as in `Answer`.
    """

    value: Any
    standard_error: Any
    interval: tuple[Any, Any]
    estimates: Array = field(repr=False, compare=False)
    doubts: tuple[Doubt, ...] = ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Estimate):
            return NotImplemented
        own, others = ([e.value, e.standard_error, *e.interval] for e in (self, other))
        return np.array_equal(own, others) and self.doubts == other.doubts


def student_interval(values: Array) -> Estimate:
    """Summarise independent estimates of one integral."""
    value = float(values.mean())
    error = float(rmse_estimate(values[:, None])[0])
    half_width = student_factor(len(values)) * error
    return Estimate(value, error, (value - half_width, value + half_width), values)


@with_default_errors
def integrate(
    g: Integrand,
    log2_n: int = 14,
    *,
    scrambles: int = 30,
    proposal: Proposal | None = None,
    sampler: Any = _SOBOL,
    seed: int = 0,
    workers: Any = None,
) -> Estimate:
    """Estimate E[g] by randomized QMC, from a fixed number of points.

    Parameters
    ----------
    g : Integrand
        The function. It may have several outputs, or return logarithms.
    log2_n : int
        Each scramble has 2^log2_n points.
    scrambles : int
        The number of independent randomizations, whose spread gives the interval.
    proposal : Proposal, optional
        For importance sampling. By default there is none.
    sampler : Sobol, Lattice, SciPy engine or callable
        The points. It may be one of the engines of `scipy.stats.qmc`, or a function of
        (dim, n, rng) that returns n points of the unit cube, randomized by the generator rng.
    seed : int
        Decides every random number.
    workers : int, executor or Dask client, optional
        Where g is called, as in `expectation`.

    Returns
    -------
    Estimate
        If the values are too heavy-tailed for the interval, or nearly all the same, it has a doubt,
        which is also issued as an `AccuracyWarning`. `expectation` makes further tests.

    Examples
    --------
    >>> import qmcrate as qr
    >>> result = qr.integrate(qr.Integrand(lambda y: y[:, 0] ** 2, dim=1), 14)
    >>> round(result.value, 3)
    1.0
    """
    sampler = sampler_for(sampler, any_target(g).dim)
    log2_n = inputs.log2_size("log2_n", log2_n, sampler.max_log2_n)
    scrambles = inputs.scramble_count("scrambles", scrambles)
    inputs.within_memory("scrambles", scrambles, scrambles * (log2_n + 1))
    seed = inputs.integer("seed", seed, 0)
    is_unweighted = proposal is None and any_target(g).log_slope is None
    proposal = proposal_for(proposal, any_target(g).dim)
    rule = Rule(proposal, sampler, seed, range(scrambles), range(log2_n + 1))

    extremes = Extremes()
    # The compiled pass takes whole blocks, and would show `extremes` points beyond a smaller n.
    if log2_n >= LOG2_BLOCK and (found := by_the_kernel([(g, rule)], workers, extremes=extremes)):
        tallies = Tallies(found[0][None], (extremes,), log_units=np.zeros(1), are_logs=False)
    else:
        kind = PlainExtremes if is_unweighted and not returns_logarithms(g) else Extremes
        tallies = by_an_evaluator(g, rule, kind, workers)
    far_out = _look_far_out(g, tallies, seed, workers)

    each = [_estimate(tallies, output, far_out) for output in range(len(tallies.means))]
    estimate = each[0] if len(each) == 1 else _side_by_side(each)
    doubts.warn(estimate.doubts)
    return estimate


def _baseline_of(values: Extremes) -> float:
    return values.baseline if isinstance(values, PlainExtremes) else 0.0


def _is_constant(values: Extremes) -> bool:
    """Return whether every value was the same, and other than 0."""
    if not isinstance(values, PlainExtremes) or not values.baseline:
        return False
    return not values.beyond(values.baseline).hits


def _look_far_out(g: Target, tallies: Tallies, seed: int, workers: Any) -> Array:
    """If an output seems constant, return the values at some points far out, and else none."""
    if not any(map(_is_constant, tallies.extremes)):
        return np.empty((0, len(tallies.extremes)))
    log2_n = min(tallies.extremes[0].count.bit_length() - 1, _LOG2_POINTS_FAR_OUT)
    y, _ = _FAR_OUT.transform(pilot_tails(g.dim, log2_n, seed, 0))
    model = Model(g)
    model.outputs = len(tallies.extremes)
    with workers_for(model, workers) as pool, job_display(len(y)) as bar:
        return Evaluator(model, pool, bar).one(y).values


def _doubts(values: Extremes, far_out: Array) -> list[Doubt]:
    baseline = _baseline_of(values)
    if _is_constant(values):
        varies_far_out = less(far_out[np.isfinite(far_out)], baseline).any()
        return [doubts.other_values_further_out(baseline)] if varies_far_out else []
    if isinstance(values, PlainExtremes) and baseline:
        return doubts_about(values.beyond(baseline), baseline)
    return doubts_about(values)


def _estimate(tallies: Tallies, output: int, far_out: Array) -> Estimate:
    means = tallies.means[output]
    values = tallies.extremes[output]
    each_scramble = means[:, -1]
    value = float(each_scramble.mean())
    error = float(rmse_estimate(means)[-1])
    if not values.hits:
        error = math.inf
    elif not error:  # at a jump, all scrambles can give the same count by chance
        error = cautious_error(means)
    half_width = max(student_factor(len(means)) * error, values.rounding)
    found = tuple(_doubts(values, far_out[:, output]))

    if not tallies.are_logs:
        interval = (value - half_width, value + half_width)
        return Estimate(value, error, interval, each_scramble, found)
    log_unit = tallies.log_units[output]
    with np.errstate(divide="ignore"):
        logs = np.log(each_scramble) + log_unit
    return Estimate(*as_logarithm(value, error, half_width, log_unit), logs, found)


def _side_by_side(each: Sequence[Estimate]) -> Estimate:
    low, high = np.transpose([estimate.interval for estimate in each])
    return Estimate(
        value=np.array([estimate.value for estimate in each]),
        standard_error=np.array([estimate.standard_error for estimate in each]),
        interval=(low, high),
        estimates=np.column_stack([estimate.estimates for estimate in each]),
        doubts=doubts.of_outputs([estimate.doubts for estimate in each]),
    )
