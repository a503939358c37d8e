import multiprocessing
import pickle
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import qmcrate as qr
from qmcrate.evaluation.evaluator import Evaluator
from qmcrate.evaluation.model import Model
from qmcrate.evaluation.workers import workers_for

SPAWN = multiprocessing.get_context("spawn")
INPUTS = [stats.gamma(2, scale=0.3), "uniform"]


@pytest.fixture(scope="module")
def processes(models):
    with ProcessPoolExecutor(2, SPAWN) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask_client(models):
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.fixture
def three():
    return 3


@pytest.mark.filterwarnings("ignore::qmcrate.AccuracyWarning")
@pytest.mark.parametrize("kind", ["three", "threads", "processes", "dask_client"])
def test_the_workers_do_not_change_an_answer(kind, models, request):
    workers = request.getfixturevalue(kind)
    by_point = qr.Integrand(models.two_outputs, 2, INPUTS, vectorized=False)
    by_block = qr.Integrand(models.block_of_two_outputs, 2, INPUTS)
    for g in by_point, by_block:
        assert qr.expectation(g, 1e-2, workers=workers) == qr.expectation(g, 1e-2)
        assert qr.integrate(g, 6, scrambles=4, workers=workers) == qr.integrate(g, 6, scrambles=4)

    g = qr.Integrand(models.first_input, 1, vectorized=False)
    weight = qr.Integrand(models.log_likelihood, 1, vectorized=False, log=True)
    assert qr.expectation(g, weight=weight, workers=workers) == qr.expectation(g, weight=weight)


def test_a_model_with_state_is_right_on_a_dask_worker_with_several_threads(models):
    g = qr.Integrand(models.keeps_state, 1, vectorized=False)
    options = {"n_workers": 1, "threads_per_worker": 3, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        assert qr.expectation(g, 1e-2, workers=client) == qr.expectation(g, 1e-2)


def test_a_failure_far_out_has_the_same_effect_in_processes(models, processes):
    g = qr.Integrand(models.fails_far_out, 1, vectorized=False)
    answer = qr.expectation(g, workers=processes)
    assert "failed and dropped" in answer.method
    assert answer == qr.expectation(g)


def test_the_other_routines_take_an_executor_too(processes):
    levels = [qr.LognormalDiffusion(qr.MaternField(terms=2), cells=cells) for cells in (4, 8)]
    assert qr.multilevel(levels, workers=processes) == qr.multilevel(levels, workers=1)
    studies = [qr.convergence(levels[0], [3, 5], scrambles=4, workers=w) for w in (processes, 1)]
    np.testing.assert_array_equal(studies[0].estimates, studies[1].estimates)


def test_a_lambda_runs_on_dask(dask_client):
    answer = qr.expectation(qr.Integrand(lambda y: np.exp(y[:, 0]), 1), workers=dask_client)
    assert answer.value == pytest.approx(np.exp(0.5), rel=3e-3)


def test_one_block_of_slow_points_reaches_both_processes(models, processes):
    model = Model(qr.Integrand(models.process_number, 1, vectorized=False))
    with workers_for(model, processes) as pool:
        evaluator = Evaluator(model, pool)
        # A process that is still starting takes no work, so it may need several blocks.
        blocks = (evaluator.one(np.zeros((64, 1))) for _ in range(500))
        assert any(len(np.unique(block.values)) == 2 for block in blocks)


def test_a_worker_gives_blas_one_thread(models, processes):
    g = qr.Integrand(models.blas_threads, 1, vectorized=False)
    assert qr.integrate(g, 1, scrambles=2, workers=processes).value == 1


def test_only_the_function_and_its_inputs_travel(models):
    class Recording(Executor):
        sent = b""

        def submit(self, function, *arguments):
            self.sent += pickle.dumps((function, arguments))
            future = Future()
            future.set_result(function(*arguments))
            return future

    executor = Recording()
    qr.expectation(qr.Integrand(models.block_of_two_outputs, 2, INPUTS), 1e-2, workers=executor)
    assert b"block_of_two_outputs" in executor.sent
    assert not any(word in executor.sent for word in (b"scipy", b"proposals", b"Integrand"))


def test_a_function_inside_another_is_refused_and_the_pool_lives_on(processes):
    with pytest.raises(ValueError, match=r"cannot be pickled.*top level"):
        qr.expectation(qr.Integrand(lambda y: y[:, 0], 1), workers=processes)
    assert processes.submit(abs, -1).result() == 1


def test_a_worker_that_dies_is_not_taken_for_a_method_that_failed(models):
    g = qr.Integrand(models.exits_far_out, 1, vectorized=False)
    with ProcessPoolExecutor(1, SPAWN) as pool, pytest.raises(RuntimeError, match="worker died"):
        qr.expectation(g, workers=pool)


def test_an_error_comes_back_with_its_point_and_its_line(models, processes):
    with pytest.raises(RuntimeError, match=r"SolverError: residual .* at step 7") as raised:
        qr.expectation(qr.Integrand(models.diverges, 1, vectorized=False), workers=processes)
    notes = "".join(raised.value.__notes__)
    assert "The function failed at y = [" in notes
    assert "picklable.py" in notes


@pytest.mark.parametrize("workers", ["4", ProcessPoolExecutor, 0, 2.5, map])
def test_what_is_no_worker_is_refused(workers):
    with pytest.raises(ValueError, match="workers"):
        qr.expectation(qr.Lognormal(1.0), workers=workers)


def test_a_large_model_is_loaded_once_by_each_process(models, processes, tmp_path):
    g = qr.Integrand(models.WithData(tmp_path), 1)
    assert qr.expectation(g, 1e-4, workers=processes) == qr.expectation(g, 1e-4)
    assert {file.read_text() for file in tmp_path.iterdir()} == {"loaded"}


def test_the_executor_of_a_dask_client_is_refused(dask_client):
    with pytest.raises(ValueError, match="the Dask client itself"):
        qr.expectation(qr.Lognormal(1.0), workers=dask_client.get_executor())


def test_work_that_is_cancelled_is_explained():
    class Lost(Executor):
        def submit(self, *arguments):
            future = Future()
            future.cancel()
            return future

    with pytest.raises(RuntimeError, match=r"cluster or the pool was closed.*checkpoint"):
        qr.expectation(qr.Lognormal(1.0), workers=Lost())
