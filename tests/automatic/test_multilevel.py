import math
import re

import numpy as np
import pytest
from scipy.special import ndtr

import qmcrate as qr

STEPS = 0.5, 0.25, 0.125


def mesh(h):
    return qr.Integrand(lambda y: np.exp(y[:, 0] / 2) * (1 + h**2 * np.cos(y[:, 1])), dim=2)


def mesh_mean(h):
    return math.exp(1 / 8) * (1 + h**2 * math.exp(-1 / 2))


def series(terms):
    return qr.Lognormal(1 / np.arange(1.0, terms + 1) ** 2)


def event(threshold):
    return qr.Integrand(lambda y: y.sum(axis=1) / 2 > threshold, dim=4)


def covers(answer, mean):
    return answer.interval[0] <= mean <= answer.interval[1]


@pytest.mark.parametrize(
    ("levels", "mean", "rtol"),
    [
        ([mesh(h) for h in STEPS], mesh_mean(STEPS[-1]), 1e-4),
        ([series(s) for s in (1, 3, 9)], math.exp(sum(j**-4 for j in range(1, 10)) / 2), 1e-3),
        ([event(4 + h**2) for h in STEPS], ndtr(-4 - STEPS[-1] ** 2), 3e-2),
    ],
    ids=["meshes", "terms", "rare event"],
)
def test_intervals_cover_a_known_mean_and_meet_the_tolerance(levels, mean, rtol):
    answers = [qr.multilevel(levels, rtol, seed=seed, workers=1) for seed in range(20)]
    assert sum(covers(answer, mean) for answer in answers) >= 17  # 95% fails this 1 time in 60
    assert all(a.interval[1] - a.value <= rtol * a.value for a in answers)
    scores = [(a.value - mean) / a.standard_error for a in answers]
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.8


def test_every_level_gets_its_mean_and_the_bias_is_the_distance_to_the_limit():
    answer = qr.multilevel([mesh(h) for h in STEPS], rtol=1e-5)
    for level, h in zip(answer.levels, STEPS, strict=True):
        assert abs(level.value - mesh_mean(h)) < 2 * level.error < 1e-4
    assert answer.bias == pytest.approx(mesh_mean(STEPS[-1]) - mesh_mean(0), rel=0.01)


@pytest.mark.parametrize("steps", [[0.5], [0.5, 0.25], [0.6, 0.5, 0.1]])
def test_there_is_no_bias_without_two_steps_that_shrink(steps):
    answer = qr.multilevel([mesh(h) for h in steps])
    assert answer.bias is None
    assert answer.value == pytest.approx(mesh_mean(steps[-1]), rel=2e-3)


def test_the_pde_agrees_with_its_finest_mesh_alone_which_it_seldom_solves():
    levels = [
        qr.LognormalDiffusion(qr.MaternField(terms=terms), cells=cells)
        for terms, cells in ((4, 4), (8, 8), (8, 16), (8, 32))
    ]
    answer = qr.multilevel(levels, rtol=1e-4)
    alone = qr.integrate(levels[-1], 8, scrambles=16, proposal=answer.proposal, seed=1)
    spread = math.hypot(answer.standard_error, alone.standard_error)
    assert abs(answer.value - alone.value) < 4 * spread
    assert 50 * answer.levels[-1].evaluations < answer.levels[0].evaluations


def test_workers_change_nothing_and_the_seed_does():
    levels = [series(s) for s in (2, 40, 80)]
    one, three = (qr.multilevel(levels, 1e-4, workers=workers) for workers in (1, 3))
    assert one == three
    assert qr.multilevel(levels, 1e-4, seed=1).value != one.value


def test_points_move_away_from_a_costly_level():
    cheap, dear = (
        qr.multilevel([series(1), series(2), series(8)], 1e-4, costs=[1, 1, cost]).levels
        for cost in (1, 1e6)
    )
    assert dear[2].evaluations / dear[1].evaluations < cheap[2].evaluations / cheap[1].evaluations


@pytest.mark.parametrize("budget", [6144, 20_000, 100_000])
def test_every_call_is_counted_and_the_budget_holds(budget):
    calls = [0, 0, 0]

    def counted(k):
        def function(y):
            calls[k] += len(y)
            return mesh(STEPS[k])(y)

        return qr.Integrand(function, dim=2)

    with pytest.warns(qr.AccuracyWarning, match="does not suffice"):
        answer = qr.multilevel(map(counted, range(3)), 1e-11, max_evaluations=budget, workers=1)
    assert [level.evaluations for level in answer.levels] == calls
    assert budget / 2 < answer.evaluations == sum(calls) <= budget


def test_a_level_may_overwrite_its_points():
    def spoiling(y):
        values = mesh(0.5)(y)
        y[:] = 0
        return values

    clean = qr.multilevel([mesh(0.5), mesh(0.25)])
    assert qr.multilevel([qr.Integrand(spoiling, dim=2), mesh(0.25)]).value == pytest.approx(
        clean.value, rel=1e-3
    )


def test_a_first_level_with_the_mean_0_is_not_held_to_a_relative_tolerance():
    levels = [qr.Integrand(lambda y, c=c: np.sin(y[:, 0]) + c, dim=1) for c in (0, 1)]
    with pytest.warns(qr.AccuracyWarning, match="It was 1 at every point"):
        answer = qr.multilevel(levels)
    assert answer.value == pytest.approx(1, rel=2e-3)
    assert answer.evaluations < 200_000


def test_a_first_level_that_misleads_the_tuning_does_not_spoil_the_answer():
    peak = qr.Integrand(lambda y: np.exp(-50 * (y[:, 0] - 2) ** 2), dim=1)
    answer = qr.multilevel([peak, qr.Integrand(lambda y: np.cos(y[:, 0]), dim=1)])
    assert answer.value == pytest.approx(math.exp(-1 / 2), rel=2e-3)


@pytest.mark.parametrize(
    ("functions", "doubt"),
    [
        ([np.cos, np.cos], r"levels\[0\] to levels\[1\]: It was 0 at every point"),
        ([np.cos, lambda y: np.cos(y) + np.abs(y - 1) ** -0.95], r"to levels\[1\]: The tails"),
        ([np.zeros_like, np.cos], r"In levels\[0\]: No mass"),
        ([lambda y: np.exp(y**2 / 2), lambda y: np.exp(y**2 / 2) + 1], "may not exist"),
    ],
)
def test_a_doubt_names_its_level_and_is_issued_at_the_callers_line(functions, doubt):
    levels = [qr.Integrand(function, dim=1) for function in functions]
    with pytest.warns(qr.AccuracyWarning) as issued:
        answer = qr.multilevel(levels, 1e-2, max_evaluations=2**18)
    assert [(str(w.message), w.filename) for w in issued] == [(d, __file__) for d in answer.doubts]
    assert re.search(doubt, " ".join(answer.doubts))


def test_a_failure_names_its_level():
    with pytest.raises(ValueError, match=r"(?s)returned nan.*levels\[1\]"):
        qr.multilevel([series(1), qr.Integrand(np.log, dim=1), series(2)])


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        ([], {}, "a list of 1 to 64 integrands"),
        (series(2), {}, "a list of 1 to 64 integrands"),
        ([series(1), np.exp], {}, r"levels\[1\] = .*wrap a function"),
        ([series(3), series(2)], {}, r"levels\[1\].dim = 2 .*at least 3"),
        ([series(1), series(2)], {"costs": [1]}, "one for each level"),
        ([series(1), series(2)], {"costs": [1, 0]}, "costs = .*above 0"),
        ([series(1), series(2)], {"max_evaluations": 1000}, "at least 4,096"),
        ([series(1)], {"rtol": -1}, "rtol = -1"),
        ([series(1)], {"seed": 0.5}, "seed = 0.5"),
        ([series(1)], {"workers": 0}, "workers = 0"),
    ],
)
def test_bad_input_is_refused_by_name(levels, options, message):
    with pytest.raises(ValueError, match=message):
        qr.multilevel(levels, **options)
