"""`expectation`: check the arguments, solve the problem, and put the result into an `Answer`."""

import os
from collections.abc import Iterator
from itertools import chain
from typing import Any

from qmcrate.automatic.answer import Answer
from qmcrate.automatic.common.problem import Problem, Request, sizes_for
from qmcrate.automatic.common.tolerance import checked_tolerance
from qmcrate.automatic.outputs.means import Means
from qmcrate.automatic.outputs.resuming import requests_to_make
from qmcrate.automatic.outputs.weighted_means import WeightedMeans
from qmcrate.automatic.step4_judge.findings import Findings
from qmcrate.base import inputs
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.ranges import (
    FEWEST_EVALUATIONS as FEWEST_EVALUATIONS,
)  # released chapters import it from here
from qmcrate.base.ranges import checked_budget
from qmcrate.estimates.doubts import warn
from qmcrate.evaluation.checkpoint import checked_path
from qmcrate.evaluation.evaluator import Evaluator, job_display
from qmcrate.evaluation.model import Model, WeightedModel
from qmcrate.evaluation.workers import workers_for
from qmcrate.integrands.target import Target, any_target


@with_default_errors
def expectation(
    g: Target,
    rtol: float | None = None,
    atol: float | None = None,
    max_evaluations: int = 2**24,
    seed: int = 0,
    workers: Any = None,
    *,
    weight: Target | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Answer:
    """Return E[g] to a tolerance, by a method that is chosen for g, or say why it is in doubt.

    Parameters
    ----------
    g : Integrand
        The function, with the distribution of its inputs. If it has several outputs, each is
        brought to the tolerance.
    rtol, atol : float, optional
        It stops when the half-width of the 95% interval is within `rtol` times the value, or
        within `atol`. With neither, `rtol` is 1e-3. If g has `log=True`, `rtol` applies to the mean
        itself, and `atol` to its logarithm.
    max_evaluations : int
        The most points at which g may be called, tuning included.
    seed : int
        Decides every random number.
    workers : int, executor or Dask client, optional
        A number of threads that call g, or a `concurrent.futures` executor or a Dask client on
        which g is to run. By default your own function gets one thread, and a built-in integrand
        gets every core. The workers do not change the result.
    weight : Integrand, optional
        A function w ≥ 0 of the same inputs, such as a likelihood, which may have `log=True`. The
        answer is then E[g w] / E[w], such as a posterior mean.
    checkpoint : str or path, optional
        A file in which the values of g are saved as they come in. A later call with the same file
        goes on from them, also if it has another tolerance or budget.

    Returns
    -------
    Answer
        Each of its `doubts` is also issued as an `AccuracyWarning`.

    Examples
    --------
    >>> import qmcrate as qr
    >>> answer = qr.expectation(qr.Integrand(lambda y: y.sum(axis=1) > 9, dim=4))
    >>> f"{answer.value:.1e}", answer.doubts
    ('3.4e-06', ())
    """
    model = Model(any_target(g)) if weight is None else WeightedModel(any_target(g), weight)
    tolerance = checked_tolerance(rtol, atol, model.is_log)
    budget = checked_budget("max_evaluations", max_evaluations)
    seed = inputs.integer("seed", seed, 0)
    path = None if checkpoint is None else checked_path(checkpoint)

    wanted = Request(tolerance, budget)
    small_job = sizes_for(budget, model.dim).small_job
    with workers_for(model, workers) as pool, job_display(small_job) as bar:
        evaluator = Evaluator(model, pool, bar)
        with requests_to_make(wanted, path, evaluator, seed) as requests:
            findings = _findings(evaluator, seed, requests, wanted)
    answer = findings.answer(tolerance, budget, evaluator.evaluations, model.is_log)
    warn(answer.doubts)
    return answer


def _findings(
    evaluator: Evaluator, seed: int, requests: Iterator[Request], wanted: Request
) -> Findings:
    """Meet the requests in order, up to the wanted one. Without a checkpoint there is no other."""
    first = next(requests)
    sizes = sizes_for(first.budget, evaluator.model.dim)
    problem = Problem(evaluator, first.tolerance, seed, first.budget, first.budget // 2, sizes)
    means = WeightedMeans(problem) if evaluator.model.is_weighted else Means(problem)
    for request in chain([first], requests):
        findings = means.find(request)
        is_wanted = (request.tolerance, request.budget) == (wanted.tolerance, wanted.budget)
        if is_wanted and not findings.is_paused:
            break
    return findings
