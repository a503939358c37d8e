import doctest
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import qmcrate as qr
from qmcrate.base.files import CONTENT


@pytest.mark.parametrize("page", ["README.md", "docs/library.md", "docs/models.md"])
def test_the_manuals_examples_give_the_same_answers_when_numpy_raises(page, monkeypatch):
    monkeypatch.chdir(CONTENT)
    with np.errstate(all="raise"):
        assert not doctest.testfile(page, module_relative=False, encoding="utf-8").failed


@pytest.mark.parametrize("name", qr.__all__)
def test_so_do_the_examples_of_each_public_name(name):
    runner = doctest.DocTestRunner()
    with np.errstate(all="raise"):
        for test in doctest.DocTestFinder().find(getattr(qr, name), name):
            runner.run(test)
    assert not runner.failures


@pytest.mark.parametrize("routine", [qr.expectation, qr.integrate, qr.convergence])
@pytest.mark.parametrize("threads", [False, True])
def test_the_setting_still_holds_in_the_users_function(routine, threads):
    g = qr.Integrand(lambda y: np.nan_to_num(np.sqrt(y[:, 0])), 1)
    with ThreadPoolExecutor(2) as pool:
        workers = pool if threads else None
        routine(g, workers=workers)  # by default it does not even warn
        with np.errstate(invalid="raise"), pytest.raises(FloatingPointError, match="sqrt"):
            routine(g, workers=workers)
