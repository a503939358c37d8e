import time
from functools import partial

import numpy as np
import pytest

import qmcrate as qr
from qmcrate.base import workers
from qmcrate.evaluation.evaluator import Block, Evaluator
from qmcrate.evaluation.model import Model
from qmcrate.evaluation.workers import workers_for
from qmcrate.proposals.mixture import Mixture


def test_an_error_of_the_function_comes_back_as_data_unless_the_call_is_strict():
    evaluator = Evaluator(Model(qr.Integrand(lambda y: {}["strike"], 1)))
    block = evaluator.one(np.zeros((3, 1)))
    assert isinstance(block.error, KeyError)
    assert np.isnan(block.values).all()
    with pytest.raises(KeyError):
        evaluator.one(np.zeros((3, 1)), strict=True)


def test_a_bug_in_a_proposal_is_not_reported_as_a_method_that_failed(monkeypatch):
    def broken(self, tails):
        raise TypeError("a bug of ours")

    monkeypatch.setattr(Mixture, "transform", broken)
    with pytest.raises(TypeError, match="a bug of ours"):
        qr.expectation(qr.Integrand(lambda y: np.abs(y[:, 0]) > 4, 2))


@pytest.mark.parametrize("threads", [1, 3])
def test_blocks_come_back_in_order_and_unspoilt_by_the_function(threads):
    def spoiling(y):
        values = y[:, 0].copy()
        y[:] = 0
        return values

    points = np.arange(5000.0).reshape(5, 1000, 1)
    model = Model(qr.Integrand(spoiling, 1))
    with workers_for(model, threads) as pool:
        evaluator = Evaluator(model, pool)
        blocks = list(evaluator.batch(Block(y.copy(), np.zeros(1000)) for y in points))
    np.testing.assert_array_equal([block.y for block in blocks], points)
    np.testing.assert_array_equal([block.values for block in blocks], points)
    assert evaluator.evaluations == 5000


@pytest.mark.parametrize(("per_call", "per_point"), [(0.0, 0.02), (0.5, 0.02), (0.02, 1e-5)])
@pytest.mark.parametrize("method", [partial(qr.expectation, rtol=1e-4), qr.integrate])
def test_an_announced_time_is_that_of_the_next_steps(method, per_call, per_point, monkeypatch):
    clock = [0.0]
    promises = []

    def slow(y):
        clock[0] += per_call + per_point * len(y)
        return np.exp(y.sum(axis=1)) * (y[:, 0] > 0.3)

    def announce(seconds):
        if seconds > 60:
            promises.append(clock[0] + seconds / 2)

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr("qmcrate.evaluation.evaluator.announce", announce)
    monkeypatch.setenv(workers.QUIET, "1")
    method(qr.Integrand(slow, 3))
    assert bool(promises) == (per_point > 0.01)
    assert all(halfway < clock[0] for halfway in promises)
