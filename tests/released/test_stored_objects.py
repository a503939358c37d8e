"""Each pickle in `stored` was written by the release whose commit it is named after.

The checkpoints there were written by c655ee0.
"""

import json
import math
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import qmcrate as qr

STORED = Path(__file__).with_name("stored")
pytestmark = pytest.mark.filterwarnings("ignore::qmcrate.AccuracyWarning")


def loaded(release):
    return pickle.loads((STORED / f"{release}.pickle").read_bytes())


@pytest.mark.parametrize("release", ["304398b", "230cad2", "c655ee0"])
def test_old_estimates_studies_and_proposals_load_and_equal_todays(release):
    old = loaded(release)
    g = qr.Lognormal([1.0, 0.5])
    study = qr.convergence(g, [4, 5, 6], scrambles=4)
    np.testing.assert_allclose(old["study"].estimates, study.estimates, rtol=1e-12)
    assert old["study"].rate().value == pytest.approx(old["rate"].value)
    assert old["estimate"].interval == pytest.approx(qr.integrate(g, 6).interval, rel=1e-12)
    assert old["estimate"].doubts == ()
    for family in "ScaledNormal", "PowerBeta", "ShiftedNormal":
        assert qr.integrate(g, 10, proposal=old[family]).value == pytest.approx(g.mean, rel=1e-2)


@pytest.mark.parametrize("release", ["230cad2", "c655ee0"])
def test_old_answers_load_whole(release):
    old = loaded(release)
    assert old["plain"].value == pytest.approx(math.exp(-0.5), rel=1e-2)
    assert old["doubted"].doubts
    assert len(old["multilevel"].levels) == 3
    for answer in (answer for answer in old.values() if isinstance(answer, qr.Answer)):
        assert json.loads(json.dumps(answer.to_dict()))["trials"][0]["outcome"] == "won"
    event = qr.Integrand(lambda y: np.abs(y.sum(axis=1)) > 5, 2)
    again = qr.integrate(event, 10, proposal=old["two modes"].proposal)
    assert again.value == pytest.approx(old["two modes"].value, rel=3e-2)


def test_the_values_of_an_old_checkpoint_are_used(tmp_path):
    calls = []

    def option(y):
        calls.append(len(y))
        return np.maximum(np.exp(y.mean(axis=1)) - 1.2, 0)

    path = shutil.copy(STORED / "option.checkpoint", tmp_path)
    answer = qr.expectation(qr.Integrand(option, 3), 1e-4, max_evaluations=4096, checkpoint=path)
    assert sum(calls) <= 16 < 3000 < answer.evaluations


def test_an_old_checkpoint_notices_a_change_in_its_second_output(tmp_path):
    def run(level):
        g = qr.Integrand(lambda y: np.column_stack([np.exp(y[:, 0]), y[:, 1] > level]), 4)
        return qr.expectation(g, 1e-2, max_evaluations=4096, checkpoint=path)

    path = shutil.copy(STORED / "two_outputs.checkpoint", tmp_path)
    with pytest.raises(ValueError, match="another function"):
        run(2.5)
    assert run(2.0).value[1] == pytest.approx(0.02275, rel=0.1)


def test_an_old_pde_is_planned_anew_and_gives_its_old_value():
    pde, y, value = loaded("c655ee0_pde")
    assert pde(y) == pytest.approx(value, rel=1e-12)
