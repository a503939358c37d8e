"""A sampler or a proposal written outside the package works with the engine as it stands."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import laplace, norm

import qmcrate as qr
from qmcrate.points.sampler import Sampler
from qmcrate.proposals.tuning import TunedProposal


@dataclass
class Independent(Sampler):
    @dataclass
    class Copy:
        dim: int
        key: tuple

        def tails(self, log2_count, block=0):
            random = np.random.default_rng([*self.key, block])
            return random.uniform(-0.5, 0.5, (2**log2_count, self.dim))

    def randomized(self, dim, log2_n, seed, index, stream=0):
        return self.Copy(dim, (seed, index, stream))


@dataclass(frozen=True, eq=False, repr=False)
class Laplace(TunedProposal):
    width: np.ndarray

    @classmethod
    def _best(cls, y, log_terms):
        return cls._best_between(0.1, 10, y, log_terms)

    def transform(self, tails):
        y = np.copysign(self.width * np.log(2 * np.abs(tails)), tails)
        return y, self.log_weight(y)

    def log_weights(self, y):
        return norm.logpdf(y) - laplace.logpdf(y, scale=self.width)


def test_a_new_sampler_gives_its_own_rate():
    study = qr.convergence(qr.Lognormal([0.3]), range(4, 11), repetitions=10, sampler=Independent())
    assert study.rate().value == pytest.approx(0.5, abs=0.05)


def test_a_new_proposal_is_tuned_run_and_given_its_exact_error():
    g = qr.Lognormal([1.0, 0.5])
    proposal = Laplace.tuned(g)
    errors = qr.convergence(g, 5, scrambles=3000, proposal=proposal).estimates - g.mean
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(qr.exact_rmse(g, 5, proposal=proposal), 0.1)
