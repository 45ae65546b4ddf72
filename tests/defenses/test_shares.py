import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import defenses

A = [[1.0, 2.0], [-2.0, 0.0]]


def test_quantizing_sends_the_middles_as_logits():
    assert_allclose(defenses.quantize([0.6, 0.4], A, 1), [0, 1.5, 0])


def test_the_noise_has_its_stated_size():
    assert (defenses.sensitivity(A, 1), defenses.sensitivity(A, 2)) == (5, 2 + 5**0.5)
    x = np.zeros((40_000, 2))
    assert np.abs(np.diff(defenses.laplace(x, A, 2, seed=0))).mean() == pytest.approx(2.5, 0.02)
    assert np.diff(defenses.gaussian(x, A, 3, seed=0)).std() == pytest.approx(3, 0.02)
    assert defenses.gaussian_delta([[1]], 1, 1) == pytest.approx(0.126937, 1e-5)
    assert defenses.gaussian_delta([[0]], 1, 1) == 0


@pytest.mark.parametrize("defense", [defenses.quantize, defenses.laplace, defenses.gaussian])
@pytest.mark.parametrize("setting", [0, -1, np.inf, np.nan])
def test_a_bad_setting(defense, setting):
    with pytest.raises(ValueError, match="must be above 0"):
        defense([0, 0], A, setting)


@pytest.mark.parametrize("noise", [defenses.laplace, defenses.gaussian])
@pytest.mark.parametrize("x", [[20.0], [[0.5], [-0.1]]])
def test_noise_refuses_a_record_that_its_guarantee_does_not_cover(noise, x):
    with pytest.raises(ValueError, match=r"x must lie in \[0, 1\]"):
        noise(x, [[0.02]], 1)
