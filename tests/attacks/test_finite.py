from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from vflproofs import Model, attacks


@pytest.mark.parametrize("error", [0, 0.01, 0.6])
@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.parametrize("whole", [False, True])
def test_the_matches_are_those_of_trying_everything(rng, m, error, whole):
    values = [[0, 1], np.eye(3), np.arange(5) / 4, [0, 1], [0.2, 0.9, 1]]
    every = np.array([np.hstack(each) for each in product(*values)])
    A = rng.integers(1, 4, (m, 7)) * [1, 1, -1, 2, 4, -1, 1] if whole else rng.normal(size=(m, 7))
    b = np.vstack([every[::7] @ A.T, np.full(m, 99)])
    found = attacks.matches(A, b, values, error=error)
    for i, right in enumerate(b[:-1]):
        fit = every[(np.abs(every @ A.T - right) <= error + 1e-12).all(axis=1)]
        assert found.number[i] == len(fit)
        assert_allclose([each[i] for each in found[:3]], [fit.mean(0), fit.min(0), fit.max(0)])
    assert found.number[-1] == 0
    assert np.isnan(found.x[-1]).all()


def test_one_score_gives_away_thirty_bits(rng):
    model, X = Model(rng.normal(size=(1, 30)), link="sigmoid"), rng.integers(0, 2, (20, 30))
    ((_, A, b, error),) = model.cells(model.scores(X))
    found = attacks.matches(A, b, [[0, 1]] * 30, error=error)
    assert ((found.lo <= X) & (found.hi >= X)).all()
    assert (found.number == 1).sum() >= 19
    assert_array_equal(found.x[found.number == 1], X[found.number == 1])


def test_the_mixed_case_of_the_conclusion():
    found = attacks.matches([[1, 1]], [0.5], [[0, 1], None])
    assert found.number == 1
    assert_allclose(found[:3], [[0, 0.5]] * 3, atol=1e-9)


def test_a_spare_equation_frees_the_discrete_features_from_the_continuous(rng):
    A, X = rng.normal(size=(3, 14)), rng.random((30, 14))
    X[:, 2:] = X[:, 2:].round()
    assert_allclose(attacks.discrete(A, X @ A.T, [None, None, *[[0, 1]] * 12]), X, atol=1e-8)


def test_a_feature_without_weight_stays_unknown():
    found = attacks.matches([[1, 0, 2]], [2], [[0, 1]] * 3)
    assert_array_equal(found[:3], [[0, 0.5, 1], [0, 0, 1], [0, 1, 1]])
    assert attacks.matches([[0, 0]], [0], [[0, 1], None]).number == 1


def test_too_many_matches_prove_nothing_and_leave_rcc2():
    A, values = np.ones((1, 20)), [[0, 1]] * 20
    found = attacks.matches(A, [[10], [1]], values)
    assert found.number.tolist() == [-1, 20]
    assert (found.hi - found.lo == 1).all()
    assert_allclose(attacks.discrete(A, [8], values), attacks.rcc2(A, [8]))


@pytest.mark.parametrize(
    ("d", "values", "message"),
    [
        (2, [[0, 1]], "cover the 2 features"),
        (1, [[0, 5]], r"in \[0, 1\]"),
        (1, [[]], r"in \[0, 1\]"),
        (50, [[0, 1]] * 50, "1e15 combinations"),
    ],
)
def test_bad_values(d, values, message):
    with pytest.raises(ValueError, match=message):
        attacks.discrete(np.ones((1, d)), [1], values)
