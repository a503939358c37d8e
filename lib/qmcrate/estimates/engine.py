"""The means of an integrand on a rule's points, by one of the two paths to its values.

A lognormal on Sobol' points goes through the compiled pass of `fused`. Everything else goes through
an `Evaluator`, and is added up in `averages`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.base.workers import (
    announce,
    is_quiet,
    progress_bar,
    projected_seconds,
    threaded_map,
    worker_count,
)
from qmcrate.estimates.averages import Rule, averages, refuse_overflow
from qmcrate.estimates.extremes import KEPT, Extremes
from qmcrate.estimates.fused import LOG2_BLOCK, Exponents, fused_means
from qmcrate.estimates.tallies import Tallies
from qmcrate.evaluation.evaluator import Evaluator, job_display
from qmcrate.evaluation.model import Model
from qmcrate.evaluation.workers import is_executor, workers_for
from qmcrate.integrands.integrand import Integrand
from qmcrate.integrands.target import Target, checked_target, is_thread_safe, returns_logarithms
from qmcrate.points.sampler import DigitalNet, Sampler
from qmcrate.proposals.normal import proposal_for
from qmcrate.proposals.proposal import Proposal

Case = tuple[Target, Proposal | None]

# Up to these numbers of coordinates, a job is not worth timing.
_QUICK_IN_THE_KERNEL = 2**32
_QUICK_OTHERWISE = 2**18
_POINTS_PER_TASK = 2**20


def estimates(
    cases: Sequence[Case],
    log2_n: Sequence[int],
    scrambles: range,
    *,
    sampler: Sampler,
    seed: int,
    workers: Any,
    watched: bool = True,
    checkpoint: Path | None = None,
) -> Array:
    """Return the estimates of the given scrambles, shape (cases, scrambles, sizes)."""
    if len(log2_n) > 1 and not sampler.is_extensible:
        job = {"sampler": sampler, "seed": seed, "workers": workers, "watched": watched}
        by_size = [estimates(cases, [m], scrambles, **job, checkpoint=checkpoint) for m in log2_n]
        return np.concatenate(by_size, axis=2)

    seed = inputs.integer("seed", seed, 0)
    jobs = [
        (checked_target(g), Rule(proposal_for(proposal, g.dim), sampler, seed, scrambles, log2_n))
        for g, proposal in cases
    ]
    found = {} if checkpoint else by_the_kernel(jobs, workers, watched)
    for k, (g, rule) in enumerate(jobs):
        if k not in found:
            found[k] = by_an_evaluator(g, rule, None, workers, watched, checkpoint).means[0]
    return np.stack([found[k] for k in range(len(jobs))])


def by_an_evaluator(
    g: Target,
    rule: Rule,
    kind: type[Extremes] | None,
    workers: Any,
    watched: bool = True,
    checkpoint: Path | None = None,
) -> Tallies:
    """Take the general path. Several outputs are allowed only with a `kind` of extremes."""
    model = Model(g, single_output=kind is None)
    log_units = None
    if g.log_slope is not None:
        model = Model(_Exponent(g.log_slope), single_output=True)
        log_units = np.zeros(1)
    extremes: dict[int, Extremes] | None = defaultdict(kind) if kind else None

    if is_thread_safe(g) and not (returns_logarithms(g) or is_executor(workers) or checkpoint):
        # A built-in integrand is so quick that the threads must share the making of points too.
        def means(part: Rule, is_trial: bool = False) -> Array:
            return averages(Evaluator(model), part, None if is_trial else extremes, log_units).means

        is_timed = watched and rule.points * g.dim > _QUICK_OTHERWISE
        found = np.concatenate(list(_in_threads(means, rule, workers, watched, is_timed)), axis=1)
        return Tallies(
            found, tuple((extremes or {}).values()), np.zeros(len(found)), are_logs=False
        )

    with ExitStack() as stack:
        pool = stack.enter_context(workers_for(model, workers))
        evaluator = Evaluator(model, pool, stack.enter_context(job_display(rule.points)))
        if checkpoint:
            job = {"routine": "convergence", "seed": rule.seed}
            stack.enter_context(evaluator.saving_to(checkpoint, **job))
        tallies = averages(evaluator, rule, extremes, log_units)
    return replace(tallies, are_logs=returns_logarithms(g))


class _Exponent(Integrand):
    """The logarithm of a lognormal. It joins that of the weight, so neither can overflow alone."""

    thread_safe = True

    def __init__(self, slope: Array) -> None:
        super().__init__(slope.__rmatmul__, len(slope), log=True)
        self._function.is_pure = True


def by_the_kernel(
    jobs: Sequence[tuple[Target, Rule]],
    workers: Any,
    watched: bool = True,
    extremes: Extremes | None = None,
) -> dict[int, Array]:
    """Return the means of those jobs that the compiled pass can take, by their places.

    The rules may differ only in their proposals. For a single job, `extremes` collects its values.
    """
    forms = {
        k: form
        for k, (g, rule) in enumerate(jobs)
        if g.log_slope is not None and (form := rule.proposal.exponent(g.log_slope))
    }
    if not forms or is_executor(workers):
        return {}
    cases = Exponents.stacked(list(forms.values()))
    rule = jobs[0][1]

    def means(part: Rule, is_trial: bool = False) -> Array:
        """The result is empty for points that the kernel cannot take."""
        found = []
        for index in part.scrambles:
            net = rule.sampler.digital_net(
                cases.dim, max(part.log2_n, LOG2_BLOCK), rule.seed, index
            )
            largest = np.zeros(KEPT if extremes else 0)
            if not isinstance(net, DigitalNet) or not len(own := fused_means(*net, cases, largest)):
                return np.empty((0, 0))
            if extremes and not is_trial:
                extremes.add(largest, 2**rule.log2_n)
            found.append(own)
        return np.stack(found, axis=1)[..., list(part.sizes)]

    coordinates = rule.points * int(cases.dims.sum())
    is_timed = watched and (coordinates > _QUICK_IN_THE_KERNEL or len(rule.scrambles) > 2**17)
    batches = []
    for batch in _in_threads(means, rule, workers, watched, is_timed):
        if not len(batch):
            return {}
        refuse_overflow(batch)
        batches.append(batch)
    return dict(zip(forms, np.concatenate(batches, axis=1), strict=True))


def _in_threads(
    means: Callable[..., Array], rule: Rule, workers: Any, watched: bool, is_timed: bool
) -> Iterator[Array]:
    """Yield the means of a few scrambles at a time, in order."""
    threads = worker_count(workers)
    count = len(rule.scrambles)
    if is_timed and not is_quiet():
        first = replace(rule, scrambles=rule.scrambles[:1])
        seconds = projected_seconds(lambda m: means(replace(first, sizes=[m]), True), rule.log2_n)
        announce(seconds * count / threads)

    step = max(1, min(_POINTS_PER_TASK >> rule.log2_n, count // (4 * threads)))
    parts = [replace(rule, scrambles=rule.scrambles[k : k + step]) for k in range(0, count, step)]
    with progress_bar(count, "scramble", shown=watched) as bar:
        for batch in threaded_map(means, parts, threads):
            bar.update(batch.shape[1])
            yield batch
