"""A seeded sample of the table that benchmarks/bayesian.py prints."""

import numpy as np
import pytest
from bayesian import POSTERIORS, records

import qmcrate as qr


@pytest.mark.parametrize("name", POSTERIORS)
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(2, 20))]
)
def test_the_evidence_and_the_posterior_means_are_right(name, seed):
    for record in records(name, seed):
        assert not record.doubted
        assert record.tolerances_off < 3


def test_the_proposal_of_a_posterior_mean_is_one_for_the_inputs_themselves():
    weight = qr.Integrand(lambda y: -200 * (y[:, 0] + y[:, 1] - 1) ** 2, 3, log=True)
    answer = qr.expectation(qr.Integrand(lambda y: y[:, 2] > 4, 3), 1e-2, weight=weight)
    y, log_weight = answer.proposal.transform(0.5 - qr.Sobol().points(3, 6))
    np.testing.assert_allclose(answer.proposal.log_weight(y), log_weight, atol=1e-8)
    assert np.median(y[:, 0] + y[:, 1]) == pytest.approx(1, abs=0.05)
    assert np.median(y[:, 2]) == pytest.approx(4.2, abs=0.5)
