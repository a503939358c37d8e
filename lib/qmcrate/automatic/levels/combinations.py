"""The levels of `multilevel` as models: linear combinations of them, each with an evaluator."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from tqdm import tqdm

from qmcrate.base.inputs import Array
from qmcrate.estimates.baseline import less
from qmcrate.evaluation.evaluator import Evaluator
from qmcrate.evaluation.model import Model
from qmcrate.evaluation.workers import workers_for
from qmcrate.integrands.target import Target, one_output


class Combination(Model):
    """Σ factors_k (levels_k − baseline). Only the levels with a factor are called."""

    def __init__(self, levels: Sequence[Target], factors: Array, baseline: float) -> None:
        self.levels = np.flatnonzero(factors).tolist()
        super().__init__(*(levels[k] for k in self.levels), single_output=True)
        self._factors = factors[self.levels]
        self._baseline = baseline

    def joined(self, results: Sequence[Array]) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):  # the evaluator tests the sum
            excesses = [less(one_output(values), self._baseline) for values in results]
            return np.add.reduce(self._factors[:, None, None] * excesses)

    def blamed(self, error: Exception, index: int) -> Exception:
        error.add_note(f"It came from levels[{self.levels[index]}].")
        return error


class Levels:
    """Makes a job's evaluators, whose workers last as long as `stack`, and counts the calls."""

    def __init__(self, given: Sequence[Target], workers: Any, bar: tqdm, stack: ExitStack) -> None:
        self.given = given
        self._workers = workers
        self._bar = bar
        self._stack = stack
        self._made: list[tuple[Evaluator, Array]] = []
        self.each = [self.evaluator(row) for row in np.eye(len(given))]

    def evaluator(self, factors: Array, baseline: float = 0.0) -> Evaluator:
        model = Combination(self.given, factors, baseline)
        pool = self._stack.enter_context(workers_for(model, self._workers))
        evaluator = Evaluator(model, pool, self._bar)
        self._made.append((evaluator, factors))
        return evaluator

    def values(self, k: int, y: Array, strict: bool) -> Array:
        return self.each[k].one(y[:, : self.given[k].dim], strict=strict).values[:, 0]

    @property
    def calls(self) -> np.ndarray:
        """The number of points at which each level has been called."""
        return np.sum([made.evaluations * (factors != 0) for made, factors in self._made], axis=0)
