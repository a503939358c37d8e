import copy
import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from models import eggbox
from scipy import stats

import qmcrate as qr
from qmcrate.automatic.solve import solve
from qmcrate.automatic.step1_search import mode_search
from qmcrate.automatic.step1_search.pilot import plain_pilot
from qmcrate.automatic.step4_judge import diagnostics
from qmcrate.base.files import CONTENT
from qmcrate.estimates.doubts import Kind

pytestmark = pytest.mark.filterwarnings("ignore::qmcrate.AccuracyWarning")


class OnlyCdf(stats.rv_continuous):
    """The exponential distribution, given in a way that says nothing about its far tail."""

    def _cdf(self, x):
        return 1 - np.exp(-x)

    def _ppf(self, p):
        return -np.log(1 - p)


def kinds(answer):
    return [doubt.kind for doubt in answer.doubts]


@pytest.mark.parametrize(
    ("function", "distribution", "options", "kind"),
    [
        (lambda y: 0 * y, None, {}, "no_mass"),
        (lambda y: np.exp(-725 - y**2), None, {}, "underflow"),
        (lambda y: np.abs(y) ** -0.7, None, {"rtol": 0.1}, "heavy_tails"),
        (lambda y: np.exp(0.6 * y**2), None, {}, "no_mean"),
        (lambda u: (1 - u) ** -0.9, "uniform", {}, "beyond_precision"),
        (lambda x: x > 60, OnlyCdf(a=0), {}, "distribution_tail"),
        (lambda x: np.exp(0.9 * x), OnlyCdf(a=0), {}, "distribution_tail"),
        (lambda y: np.sqrt(5.5 - y), None, {}, "not_finite"),
        (lambda y: np.abs(y), None, {"rtol": 1e-12}, "budget"),
        (lambda y: 0 * y + 1, None, {"rtol": 1e-16}, "rounding"),
    ],
)
def test_a_program_can_test_the_kind_of_a_doubt(function, distribution, options, kind):
    g = qr.Integrand(function, 1, distribution)
    assert kind in kinds(qr.expectation(g, max_evaluations=2**16, **options))


def test_a_held_tail_that_carries_no_mass_raises_no_doubt():
    answer = qr.expectation(qr.Integrand(lambda x: x, 1, OnlyCdf(a=0)))
    assert answer.value == pytest.approx(1, rel=3e-3)
    assert not answer.doubts


def test_a_search_that_stops_at_its_limit_says_so(monkeypatch):
    monkeypatch.setattr(mode_search, "MOST_MODES", 4)
    g = qr.Integrand(lambda y: np.exp(-2000 * ((np.abs(y) - 1) ** 2).sum(axis=1)), 3)  # 8 modes
    assert "unfinished_search" in kinds(qr.expectation(g, 1e-2, max_evaluations=2**18))


@pytest.mark.parametrize(("budget", "cut_short"), [(2**15, True), (2**20, False)])
def test_a_search_knows_if_the_budget_has_cut_it_short(explored, budget, cut_short):
    box = eggbox()
    problem, state = explored(box.function, 2, distribution=box.distribution, budget=budget)
    state = mode_search.find_modes(problem, state, 9)
    assert (not state.search_is_complete) == cut_short == (len(state.modes) < 18)


@pytest.mark.parametrize(("dim", "budget"), [(20, 2**13), (50, 2**15), (100, 2**16)])
def test_a_second_way_to_fail_is_found_or_doubted_on_any_budget(dim, budget):
    g = qr.Integrand(lambda y: (y[:, 0] > 4) | (y[:, 1] > 4.2), dim)
    chance = 1 - stats.norm.cdf(4) * stats.norm.cdf(4.2)
    for seed in range(3):
        answer = qr.expectation(g, 1e-2, max_evaluations=budget, seed=seed)
        is_right = abs(answer.value - chance) < 2 * (answer.interval[1] - answer.value)
        assert is_right or {"unfinished_search", "heavy_tails"} & set(kinds(answer))


def test_a_model_that_raises_where_its_mass_is_says_so():
    def fragile(y):
        if y.max() > 4.2:
            raise RuntimeError("no convergence")
        return y[:, 0] > 4.1

    answer = qr.expectation(qr.Integrand(fragile, 1), max_evaluations=2**12)
    assert "RuntimeError: no convergence" in answer.doubts[-1]


def test_a_trial_that_found_more_mass_than_the_winner_raises_a_doubt(problem_for):
    solution = solve(*plain_pilot(problem_for(lambda y: np.cos(y[:, 0]), 1)))
    assert not diagnostics.diagnose(solution, 1e-3, held_tails=())
    tallies = solution.run.tallies
    halved = replace(solution.run, tallies=replace(tallies, means=tallies.means / 2))
    (doubt,) = diagnostics.diagnose(solution._replace(run=halved), 1e-3, held_tails=())
    assert doubt.kind == "methods_disagree"


def test_a_doubt_is_a_string_that_keeps_its_kind_when_copied_or_stored():
    (doubt,) = qr.integrate(qr.Integrand(lambda y: 0 * y, 1), 4).doubts
    assert json.loads(json.dumps([doubt, doubt.kind])) == [doubt, "no_mass"]
    for other in copy.deepcopy(doubt), pickle.loads(pickle.dumps(doubt)):
        assert (other, other.kind) == (doubt, doubt.kind)


def test_the_manual_explains_every_kind():
    manual = (CONTENT / "docs" / "expectation.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)` \|", manual, re.MULTILINE)) == set(Kind)
