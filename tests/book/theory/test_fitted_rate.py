"""The quick model of Table 1's experiment, against the engine."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.stats import ks_2samp

import qmcrate as qr
from qmcrate.base.files import SHIPPED_RESULTS
from qmcrate.book.studies.results import Results
from qmcrate.book.theory import fitted_rate
from qmcrate.rates.fit import slope

SAMPLER = qr.Sobol(bits=18, centred=False)
# In the first case the last cell makes the error, and in the others the inner cells do.
CASES = [(2.0, qr.ScaledNormal(1.3)), (1.0, qr.ScaledNormal(2.0)), (1.0, qr.PowerBeta(0.4))]


def test_the_transform_is_hadamards_matrix():
    values = np.random.default_rng(0).normal(size=64)
    assert fitted_rate.walsh_hadamard(values) == pytest.approx(hadamard(64) @ values)


@pytest.mark.parametrize(("sigma", "proposal"), CASES)
@pytest.mark.parametrize("bits", [18, 52])
def test_modelled_errors_have_the_distribution_of_real_scrambles(sigma, proposal, bits):
    g, random = qr.Lognormal(sigma), np.random.default_rng(0)
    sampler = qr.Sobol(bits=bits, centred=False)
    real = qr.convergence(g, 10, scrambles=4000, proposal=proposal, sampler=sampler).estimates
    model = fitted_rate.ScrambleErrors(sigma, proposal, 10, bits)
    modelled = model.errors(random.integers(2**10, size=(4000, bits - 10)), random)
    gaps = [np.abs(errors[::2] - errors[1::2]) for errors in (real.ravel() / g.mean, modelled)]
    assert ks_2samp(*gaps).pvalue > 1e-3


def test_the_rates_have_the_quantiles_of_experiments_with_real_scrambles():
    sigma, proposal = CASES[1]
    options = {"scrambles": 5, "proposal": proposal, "sampler": SAMPLER, "repetitions": 4000}
    means = [
        qr.convergence(qr.Lognormal(sigma), m, seed=m, **options).rmse.reshape(200, 20).mean(axis=1)
        for m in (7, 9)
    ]
    real = slope([7, 9], np.transpose(means))
    modelled = fitted_rate.fitted_rates(
        sigma, proposal, [7, 9], bits=18, scrambles=5, repetitions=20
    )
    levels = [0.1, 0.5, 0.9]
    assert np.quantile(modelled, levels) == pytest.approx(np.quantile(real, levels), abs=0.08)


@pytest.mark.parametrize("sigma", [1, 2, 3])
def test_the_weighted_estimates_have_the_quantiles_of_the_stored_run(sigma):
    g = qr.Lognormal(sigma)
    stored = Results(SHIPPED_RESULTS).tables[f"σ = {sigma}", "scaled normal"]
    model = fitted_rate.ScrambleErrors(sigma, qr.ScaledNormal.tuned(g), 20, bits=30)
    values, chances = fitted_rate.weighted_estimates(model, 30, np.random.default_rng(0))
    modelled = np.quantile(values, [0.5, 0.9, 0.99], weights=chances, method="inverted_cdf")
    real = np.quantile(stored.rmse[:, stored.log2_n.index(20)] / g.mean, [0.5, 0.9, 0.99])
    assert modelled == pytest.approx(real, rel=0.3, abs=0)
