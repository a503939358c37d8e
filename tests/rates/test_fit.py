import numpy as np
import pytest

from qmcrate.rates.fit import resampled_errors, resamples


@pytest.mark.parametrize("scale", [1.0, 2.0**664, 2.0**-664])
@pytest.mark.parametrize("scrambles", [24, 30, 200])
def test_the_resampled_errors_from_moments_are_those_of_the_resamples(scrambles, scale):
    heavy = 1 + 1e-9 * np.random.default_rng(scrambles).standard_cauchy((2, scrambles, 3)) ** 5
    heavy[..., 0] = 1.0
    direct = [np.std(heavy[:, rows] - 1, axis=2, ddof=1) for rows in resamples(scrambles)]
    expected = np.concatenate(direct, axis=1).swapaxes(0, 1) / np.sqrt(scrambles)
    found = resampled_errors(scale * heavy) / scale
    np.testing.assert_allclose(found, expected, rtol=1e-11)
