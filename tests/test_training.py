import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from vflproofs import training
from vflproofs.data.datasets import bundled


@pytest.fixture(scope="module")
def wine():
    table = bundled()[1]
    return table.X, table.labels


@pytest.mark.parametrize("l2", [1e-4, 1e-2])
def test_fit_matches_scikit_learn_with_a_penalized_bias(wine, l2):
    X, labels = wine
    peer = LogisticRegression(
        C=1 / (2 * l2 * len(X)), fit_intercept=False, solver="newton-cholesky", tol=1e-12
    ).fit(np.c_[X, np.ones(len(X))], labels)
    model = training.fit(X, labels, l2=l2)
    assert_allclose(np.c_[model.W, model.bias], peer.coef_, 0, 1e-6)


def test_fit_with_a_free_bias_matches_scikit_learn(wine):
    X, labels = wine
    peer = LogisticRegression(C=1 / (2e-3 * len(X)), solver="newton-cg", tol=1e-12).fit(X, labels)
    model = training.fit(X, labels, l2=1e-3, penalize_bias=False)
    assert_allclose(np.c_[model.W, model.bias], np.c_[peer.coef_, peer.intercept_], 0, 1e-6)


def test_loss_is_cross_entropy_plus_every_squared_parameter(wine):
    X, labels = wine
    model = training.fit(X, labels, l2=0.01)
    expected = log_loss(labels, model.scores(X)) + 0.5 * (np.c_[model.W, model.bias] ** 2).sum()
    assert training.loss(model, X, labels, l2=0.5) == pytest.approx(expected)
    shared = training.loss(model.split([0, 1]), X[:, :2], labels, X[:, 2:], l2=0.5)
    assert shared == pytest.approx(expected)


@pytest.mark.torch
def test_adam_reaches_the_convex_fit(wine):
    adam, precise = training.train(*wine, l2=1e-3), training.fit(*wine, l2=1e-3)
    assert_allclose(adam.scores(wine[0]), precise.scores(wine[0]), 0, 1e-3)


@pytest.mark.torch
def test_adam_follows_its_seed(wine):
    first, again, other = (training.train(*wine, epochs=2, batch=50, seed=s).W for s in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        ([0, 1], {"l2": 0}, "positive"),
        ([0, 0], {"penalize_bias": False}, "every class needs a record"),
        ([0], {}, "a row per record"),
        ([0, 0.5], {}, "whole numbers"),
    ],
)
def test_bad_input_is_named(labels, options, message):
    with pytest.raises(ValueError, match=message):
        training.fit([[0], [1]], labels, **options)
