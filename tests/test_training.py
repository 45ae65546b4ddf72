import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from vflproofs import Model, training
from vflproofs.data.datasets import bundled


@pytest.fixture(scope="module")
def wine():
    table = bundled()[1]
    return table.X, table.labels


@pytest.mark.parametrize("l2", [1e-4, 1e-2])
def test_fit_matches_scikit_learn_with_a_penalized_bias(wine, l2):
    X, labels = wine
    peer = LogisticRegression(
        C=1 / (2 * l2 * len(X)), fit_intercept=False, solver="newton-cg", tol=1e-12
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


def test_a_start_changes_the_work_and_not_the_minimizer(wine, monkeypatch):
    cold, calls, softmax = training.fit(*wine), [], training.softmax
    near = Model(cold.W + 0.3, cold.bias - 1).split([0, 1])
    assert_allclose(training.fit(*wine, start=near).W, cold.W, 0, 1e-6)
    monkeypatch.setattr(training, "softmax", lambda z: calls.append(1) or softmax(z))
    training.fit(*wine, start=cold.split([0, 1]))
    assert len(calls) == 1
    with pytest.raises(ValueError, match="13 weights for each of 3 classes"):
        training.fit(*wine, start=Model(np.eye(3)))


@pytest.mark.torch
def test_early_stopping_returns_the_best_weights_before_it_overfits(rng):
    X, labels = rng.random((200, 60)), rng.integers(0, 2, 200)  # there is nothing to learn
    fresh = rng.random((2000, 60)), rng.integers(0, 2, 2000)
    long = training.train(X, labels, l2=0, epochs=300)
    stopped, later = (training.train(X, labels, l2=0, patience=n) for n in (60, 120))
    assert training.loss(stopped, *fresh) < training.loss(long, *fresh)
    assert (stopped.W == later.W).all()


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
