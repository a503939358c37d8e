"""The job of the chapter `your_integrand`: a reader's model, solved as their parameters ask."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qmcrate.automatic.answer import Answer
from qmcrate.automatic.expectation import expectation
from qmcrate.base.ranges import FEWEST_EVALUATIONS
from qmcrate.base.refusal import Refusal
from qmcrate.book.own_model.answers import TWO_DIGITS, half_width
from qmcrate.book.own_model.loading import load_integrand, named_module
from qmcrate.book.own_model.processes import pool_with
from qmcrate.integrands.function import TakesOnePointError
from qmcrate.integrands.integrand import Integrand
from qmcrate.integrands.target import returns_logarithms


class Job(NamedTuple):
    """The function, and the likelihood if the mean is to be a posterior mean."""

    g: Integrand
    likelihood: Integrand | None

    @property
    def is_log(self) -> bool:
        return returns_logarithms(self.g)

    @property
    def quantity(self) -> str:
        """What a sentence calls the number that is computed."""
        mean = "mean" if self.likelihood is None else "posterior mean"
        return f"logarithm of the {mean}" if self.is_log else mean


class Solved(NamedTuple):
    """`whole` is what the last useful call returned, and `outputs` the best answer for each."""

    whole: Answer
    outputs: list[Answer]
    evaluations: int


def load_job(parameters: Any) -> Job:
    """Import the reader's functions as they are now."""
    load = partial(
        load_integrand, distribution=parameters.distribution, vectorized=parameters.vectorized
    )
    g = load(parameters.integrand, parameters.dim, log=parameters.log)
    if parameters.log_likelihood is None:
        return Job(g, None)
    # A second fresh import would replace g's module, and then no process could find g in it.
    afresh = not _names_a_module(parameters.integrand)
    likelihood = load(
        parameters.log_likelihood, g.dim, log=True, afresh=afresh, parameter="log_likelihood"
    )
    return Job(g, likelihood)


def _names_a_module(reference: Any) -> bool:
    return isinstance(reference, str) and ":" in reference


def solve_job(job: Job, parameters: Any) -> Solved:
    """Meet the target error, and go on if that leaves a mean with less than two digits."""
    budget = parameters.max_evaluations
    with _in_the_chapters_terms(), _processes(parameters) as workers:
        solve = partial(
            expectation,
            job.g,
            weight=job.likelihood,
            seed=parameters.seed,
            workers=workers,
            checkpoint=parameters.checkpoint,
        )
        first = solve(atol=parameters.target_error, max_evaluations=budget)
        outputs = _by_output(first)
        is_rough = [_is_rough(output, parameters.target_error) for output in outputs]
        if job.is_log or not any(is_rough) or budget - first.evaluations < FEWEST_EVALUATIONS:
            return Solved(first, outputs, first.evaluations)

        # With a checkpoint, the second call goes on from the first and counts its evaluations too.
        spent = 0 if parameters.checkpoint else first.evaluations
        second = solve(rtol=TWO_DIGITS, max_evaluations=budget - spent)

    whole = first
    for index, output in enumerate(_by_output(second)):
        limit = min(abs(output.value), parameters.target_error)
        if is_rough[index] and half_width(output) < limit:
            outputs[index] = output
            whole = second
    return Solved(whole, outputs, spent + second.evaluations)


@contextmanager
def _in_the_chapters_terms() -> Iterator[None]:
    """Advise the reader to set a parameter, where the library would name an argument."""
    try:
        yield
    except TakesOnePointError as error:
        advice = "If it takes one point at a time, set vectorized to false."
        raise Refusal(f"{error.args[0]} {advice}") from error


@contextmanager
def _processes(parameters: Any) -> Iterator[Executor | None]:
    if parameters.processes == 1:
        yield None
        return
    references = filter(_names_a_module, [parameters.integrand, parameters.log_likelihood])
    modules = [named_module(reference, afresh=False) for reference in references]
    with pool_with(modules, parameters.processes) as pool:
        yield pool


def _is_rough(answer: Answer, target_error: float) -> bool:
    """Return whether a mean is so small that it meets the target with less than two digits."""
    return TWO_DIGITS * abs(answer.value) < half_width(answer) <= target_error


def _by_output(answer: Answer) -> list[Answer]:
    """Return an answer of single numbers for each output."""
    if np.ndim(answer.value) == 0:
        return [answer]
    low, high = answer.interval
    return [
        replace(
            answer,
            value=float(answer.value[k]),
            standard_error=float(answer.standard_error[k]),
            interval=(float(low[k]), float(high[k])),
            doubts=tuple(doubt for doubt in answer.doubts if doubt.output in (k, None)),
        )
        for k in range(len(answer.value))
    ]
