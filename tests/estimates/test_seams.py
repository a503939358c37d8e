"""A sampler or a proposal written outside the package works with the engine as it stands."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import laplace, norm

import qmcrate as qr
from qmcrate.points.sampler import Sampler
from qmcrate.points.sobol import direction_numbers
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


@pytest.mark.parametrize("routine", [qr.integrate, qr.convergence])
def test_a_sampler_that_gives_ordinary_points_for_tails_is_refused(routine):
    class Unsigned(Independent):
        class Copy(Independent.Copy):
            def tails(self, log2_count, block=0):
                return super().tails(log2_count, block) + 0.5

    with pytest.raises(ValueError, match="signed tails"):
        routine(qr.Lognormal([1.0, 0.5]), 6, sampler=Unsigned())


class Coarse(qr.Sobol):
    """A valid digital net, whose first 512 points fill only every other one of 512 strata."""

    def randomized(self, dim, log2_n, seed, index, stream=0):
        net = super().randomized(dim, max(log2_n, 10), seed, index)
        order = [*range(8), 9, 8, *range(10, log2_n)]
        plain = direction_numbers(dim, len(order))[:, order]
        return net._replace(directions=np.ascontiguousarray(plain))


def test_a_net_that_the_compiled_pass_cannot_take_goes_the_general_way():
    g = qr.Lognormal([0.7, 0.5])
    own, general = (qr.integrate(h, 12, sampler=Coarse()) for h in (g, qr.Integrand(g, 2)))
    np.testing.assert_allclose(own.estimates, general.estimates, rtol=1e-13)
    assert own.value == pytest.approx(g.mean, rel=2e-3)


def test_an_integrand_that_overrides_its_call_is_called_that_way_by_every_routine():
    class Doubled(qr.Integrand):
        def __call__(self, y):
            return 2 * super().__call__(y)

    g = Doubled(lambda y: y[:, 0] > 4, 1)
    assert qr.expectation(g, 1e-2).value == pytest.approx(2 * norm.sf(4), rel=2e-2)
    shifted = qr.integrate(g, 10, proposal=qr.ShiftedNormal(4.0))
    assert shifted.value == pytest.approx(2 * norm.sf(4), rel=2e-2)
