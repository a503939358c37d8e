"""Several outputs from one call."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from real_models import UNLIKE_MEANS, unlike_outputs
from scipy import stats

import qmcrate as qr
from qmcrate.evaluation.model import MOST_OUTPUTS

pytestmark = pytest.mark.filterwarnings("ignore::qmcrate.AccuracyWarning")


def half_widths(answer):
    return answer.interval[1] - answer.value


def lognormals(count):
    sigmas = np.linspace(0.5, 1, count)
    return qr.Integrand(lambda y: np.exp(np.outer(y[:, 0], sigmas)), 1), np.exp(sigmas**2 / 2)


@pytest.mark.parametrize("seed", range(3))
def test_outputs_of_very_different_sizes_and_kinds_each_meet_the_tolerance(seed):
    answer = qr.expectation(qr.Integrand(unlike_outputs, 3), 1e-2, seed=seed)
    assert not answer.doubts
    assert np.all(half_widths(answer) <= 1e-2 * answer.value)
    np.testing.assert_allclose(answer.value, UNLIKE_MEANS, rtol=2e-2)


def test_similar_outputs_cost_little_more_than_the_hardest_alone():
    g, means = lognormals(10)
    answer = qr.expectation(g)
    np.testing.assert_allclose(answer.value, means, rtol=2e-3)
    assert answer.evaluations <= 2 * qr.expectation(qr.Integrand(np.exp, 1)).evaluations


def test_on_a_small_budget_ten_outputs_are_as_accurate_as_plain_scrambles():
    sigmas = np.linspace(0.2, 0.5, 10)
    g = qr.Integrand(lambda y: np.cos(np.outer(y.sum(axis=1), sigmas)), 4)

    def rmse(method):
        errors = [method(seed).value - np.exp(-2 * sigmas**2) for seed in range(12)]
        return np.sqrt(np.mean(np.square(errors)))

    ours = rmse(lambda seed: qr.expectation(g, 1e-9, max_evaluations=2**12, seed=seed))
    assert ours < 1.6 * rmse(lambda seed: qr.integrate(g, 9, scrambles=8, seed=seed))


@pytest.mark.parametrize(
    ("awkward", "kind"),
    [
        (lambda y: y[:, 0] * y[:, 1], "budget"),
        (lambda y: np.exp(0.6 * y[:, 0] ** 2), "no_mean"),
        (lambda y: 0 * y[:, 0], "no_mass"),
    ],
)
def test_a_doubt_names_its_output_and_the_others_are_still_answered(awkward, kind):
    g = qr.Integrand(lambda y: np.column_stack([np.exp(y[:, 1]), awkward(y), y[:, 1] > 5]), 2)
    answer = qr.expectation(g, 1e-2, max_evaluations=2**19)
    assert {doubt.output for doubt in answer.doubts} == {1}
    assert answer.doubts[0].kind == kind
    assert answer.doubts[0].startswith("In output 1: ")
    assert pickle.loads(pickle.dumps(answer.doubts[0])).output == 1
    np.testing.assert_allclose(answer.value[[0, 2]], [np.exp(0.5), stats.norm.sf(5)], rtol=2e-2)


def test_many_outputs_that_are_always_0_share_one_search():
    def with_zeros(count):
        return qr.Integrand(lambda y: np.hstack([np.cos(y), np.zeros((len(y), count))]), 1)

    assert qr.expectation(with_zeros(20)).evaluations == qr.expectation(with_zeros(1)).evaluations


def test_the_proposal_of_an_answer_is_not_that_of_an_output_without_mass():
    answer = qr.expectation(qr.Integrand(lambda y: np.hstack([0 * y, 0 * y, np.exp(3 * y)]), 1))
    reused = qr.integrate(qr.Lognormal(3.0), 8, proposal=answer.proposal)
    assert reused.value == pytest.approx(np.exp(4.5), rel=1e-2)


def test_a_constant_output_costs_only_a_short_search():
    def decay(times):
        return qr.Integrand(lambda rate: np.exp(-rate * np.array(times)), 1, "uniform")

    answer = qr.expectation(decay([0, 1, 2]))
    assert answer.value[0] == 1
    assert answer.evaluations < qr.expectation(decay([1, 2])).evaluations + 7000


def test_a_narrow_peak_that_one_output_has_found_is_not_missed_in_another():
    def peak(y):
        return np.exp(-np.sum((y - 1) ** 2, axis=1) / 2e-3)

    mass = (1e-3 / 1.001) ** 1.5 * np.exp(-1.5 / 1.001)
    g = qr.Integrand(lambda y: np.column_stack([peak(y), 2 * peak(y), 3 * peak(y)]), 3)
    np.testing.assert_allclose(qr.expectation(g).value, [mass, 2 * mass, 3 * mass], rtol=2e-3)


def test_a_function_of_one_point_may_reuse_its_array_and_fail_with_a_lone_nan():
    scratch = np.empty(2)

    def solver(y):
        scratch[:] = np.exp(y[0]), y[0] ** 2
        return np.nan if abs(y[0]) > 8 else scratch

    answer = qr.expectation(qr.Integrand(solver, 1, vectorized=False))
    np.testing.assert_allclose(answer.value, [np.exp(0.5), 1], rtol=2e-3)


def test_a_single_column_is_a_scalar():
    assert isinstance(qr.expectation(qr.Integrand(np.cos, 1)).value, float)
    assert isinstance(qr.integrate(qr.Integrand(np.cos, 1), 4).value, float)


A_THOUSAND_OUTPUTS = """
import resource, sys
import numpy as np, qmcrate as qr

def peak_after(count):
    sigmas = np.linspace(0.5, 1, count)
    g = qr.Integrand(lambda y: np.exp(np.outer(y[:, 0], sigmas)), 1)
    for answer in qr.expectation(g), qr.integrate(g, 16, scrambles=2):
        np.testing.assert_allclose(answer.value, np.exp(sigmas**2 / 2), rtol=3e-3)
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

print(-peak_after(2) + peak_after(1000))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no module `resource`")
def test_a_thousand_outputs_need_little_memory():
    added = int(subprocess.check_output([sys.executable, "-c", A_THOUSAND_OUTPUTS]))
    assert added < 300e6  # one scramble of `integrate` alone has 520 MB of values


@pytest.mark.parametrize("method", [qr.expectation, qr.integrate])
def test_too_many_outputs_are_refused_after_the_first_few_points(method):
    points = []

    def wide(y):
        points.append(len(y))
        return np.ones((len(y), MOST_OUTPUTS + 1))

    with pytest.raises(ValueError, match="4,097 outputs, and the limit is 4,096"):
        method(qr.Integrand(wide, 1))
    assert points == [4]


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (qr.Integrand(lambda y: [y[:, 0], y[:, 1]], 2), "column_stack"),
        (qr.Integrand(lambda y: np.hstack([y[:, 0], y[:, 1]]), 2), "column_stack"),
        (qr.Integrand(lambda y: {"a": y[0]}, 2, vectorized=False), "dictionary"),
        (qr.Integrand(lambda y: np.ones((len(y), len(y))), 2), "same number"),
        (qr.Integrand(lambda y: np.ones(2 + (y[0] > 0)), 2, vectorized=False), "same number"),
        (qr.Integrand(lambda y: np.ones((2, 2)), 2, vectorized=False), "flat"),
        (qr.Integrand(lambda y: np.column_stack([y[:, 0], np.log(y[:, 0])]), 1), "in output 1"),
    ],
)
def test_a_mistake_gets_the_advice_that_fits(g, message):
    with pytest.raises(ValueError, match=message):
        qr.expectation(g)


@pytest.mark.parametrize(
    "routine",
    [
        lambda g: qr.convergence(g, [3, 4]),
        lambda g: qr.multilevel([g, g]),
        lambda g: qr.forecast_rmse(g, 10),
        qr.ScaledNormal.tuned,
        qr.ShiftedNormal.tuned,
        qr.PowerBeta.tuned,
        qr.StudentT.tuned,
        qr.BoundaryDamping.tuned,
    ],
)
def test_the_other_routines_say_what_they_cannot_take(routine):
    with pytest.raises(ValueError, match=r"2 outputs, but only `expectation` and `integrate`"):
        routine(qr.Integrand(np.exp, 2))
    with pytest.raises(ValueError, match="without log=True"):
        routine(qr.Integrand(np.sin, 1, log=True))


@pytest.mark.parametrize("function", [np.cos, lambda y: 0 * y, lambda y: np.hstack([y * y, 0 * y])])
def test_an_answer_becomes_strict_json(function):
    answer = qr.expectation(qr.Integrand(function, 1), max_evaluations=2**12)
    data = json.loads(json.dumps(answer.to_dict(), allow_nan=False))
    assert data == answer.to_dict()
    assert data["value"] == np.asarray(answer.value).tolist()
    assert data["doubt_kinds"] == [doubt.kind for doubt in answer.doubts]
    assert data["trials"][0]["outcome"]


def test_a_multilevel_answer_keeps_its_levels_in_json():
    data = qr.multilevel([qr.Lognormal(0.9), qr.Lognormal(1.0)]).to_dict()
    assert json.loads(json.dumps(data))["levels"][1]["value"] == data["value"]
