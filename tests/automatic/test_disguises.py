"""No feature weakens the search: a seeded sample of the table of benchmarks/disguises.py."""

import numpy as np
import pytest
from disguises import DISGUISES, outcome
from reliability import NAMES
from scipy.special import ndtr

import qmcrate as qr

pytestmark = pytest.mark.filterwarnings("ignore::qmcrate.AccuracyWarning")

HIDDEN = "rare large loss", "minor way to fail", "several peaks", "opposite lognormals"
FEATURES = [disguise for disguise in DISGUISES if disguise != "plain"]
SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(2, 20))]


@pytest.mark.parametrize("disguise", FEATURES)
@pytest.mark.parametrize("name", [*HIDDEN, "growth with no mean"])
def test_hidden_mass_is_found_in_every_disguise(name, disguise):
    assert outcome(name, disguise, seed=0) == outcome(name, "plain", seed=0) != "wrong"


@pytest.mark.thorough
@pytest.mark.parametrize("disguise", FEATURES)
@pytest.mark.parametrize("name", NAMES)
def test_every_case_in_every_disguise_is_right_or_doubted(name, disguise):
    assert "wrong" not in [outcome(name, disguise, seed) for seed in range(3)]


@pytest.mark.parametrize(("name", "seed"), [("eggbox", 5), ("half-space", 4)])
def test_a_finest_level_that_the_coarser_ones_hardly_resemble_is_solved_by_itself(name, seed):
    assert outcome(name, "finest level", seed) == "right"


def loss(y):
    return np.exp(y[:, 0] / 2) + 1e5 * (y[:, 1] > 5)


MEAN_LOSS = np.exp(1 / 8) + 1e5 * ndtr(-5)


def assert_right(answer, mean):
    assert not answer.doubts
    assert answer.value == pytest.approx(mean, rel=3e-3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("weighted", [False, True])
def test_a_rare_loss_survives_a_trial_run_and_a_weight(seed, weighted, tmp_path):
    options = {"seed": seed, "checkpoint": tmp_path / "loss"}
    if weighted:
        options["weight"] = qr.Integrand(lambda y: -50 * ((y[:, 2:] - 1) ** 2).sum(1), 4, log=True)
    qr.expectation(qr.Integrand(loss, 4), max_evaluations=2000, **options)
    assert_right(qr.expectation(qr.Integrand(loss, 4), **options), MEAN_LOSS)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("first", [1, 2])
def test_a_rare_loss_is_found_on_whichever_level_it_begins(seed, first):
    def level(k):
        return qr.Integrand(
            lambda y: (loss(y) if k >= first else np.exp(y[:, 0] / 2)) * factors[k], 4
        )

    factors = 1.05, 1.01, 1.0
    assert_right(qr.multilevel([level(k) for k in range(3)], seed=seed), MEAN_LOSS)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_output_that_follows_another_does_not_miss_a_loss_in_many_dimensions(seed):
    def outputs(y):
        usual = np.exp(y[:, :1] * [0.5, 0.6, 0.7, 0.4])
        usual[:, -1] += 1e7 * (y[:, 1:].sum(axis=1) > 5.8 * 7)
        return usual

    answer = qr.expectation(qr.Integrand(outputs, 50), 1e-2, seed=seed)
    assert answer.value[-1] == pytest.approx(np.exp(0.08) + 1e7 * ndtr(-5.8), rel=2e-2)


def test_a_larger_budget_finishes_a_search_that_a_smaller_one_cut_short(tmp_path):
    g = qr.Integrand(lambda y: np.abs(y).max(axis=1) > 4.5, 3)
    trial = qr.expectation(g, 1e-2, max_evaluations=2048, checkpoint=tmp_path / "c")
    assert "unfinished_search" in [doubt.kind for doubt in trial.doubts]
    answer = qr.expectation(g, 1e-2, checkpoint=tmp_path / "c")
    assert not answer.doubts
    assert answer.value == pytest.approx(6 * ndtr(-4.5), rel=2e-2)
