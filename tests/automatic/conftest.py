import pytest

import qmcrate as qr
from qmcrate.automatic.common.problem import Problem, sizes_for
from qmcrate.automatic.common.tolerance import Tolerance
from qmcrate.automatic.step1_search.exploration import explore, search_for_any_mass
from qmcrate.automatic.step1_search.pilot import plain_pilot
from qmcrate.evaluation.evaluator import Evaluator
from qmcrate.evaluation.model import Model


@pytest.fixture(scope="session")
def problem_for():
    """Pose a problem as `expectation` does, so that a test can call one stage on it."""

    def pose(function, dim, *, distribution=None, rtol=1e-3, budget=2**22, seed=0):
        evaluator = Evaluator(Model(qr.Integrand(function, dim, distribution)))
        return Problem(
            evaluator, Tolerance(rtol), seed, budget, budget // 2, sizes_for(budget, dim)
        )

    return pose


@pytest.fixture(scope="session")
def explored(problem_for):
    """Return a problem and its state after the pilot and the exploration."""

    def first_two_stages(*arguments, **options):
        problem, state = plain_pilot(problem_for(*arguments, **options))
        return problem, search_for_any_mass(problem, explore(problem, state))

    return first_two_stages
