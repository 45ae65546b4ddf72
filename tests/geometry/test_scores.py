"""What comes from a model's scores holds the true record, at the precision that they came in."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from vflproofs import Model, attacks, feature_intervals, solve
from vflproofs.geometry import interior
from vflproofs.inexact import Inexact, error_of

WAYS = {
    "float32": lambda c: c.astype(np.float32),
    "a list of those": lambda c: c.astype(np.float32).tolist(),
    "float64": lambda c: c,
}


def inside(X, lo, hi):
    return ((lo <= X) & (hi >= X)).all(axis=1)


@pytest.fixture
def scaled(rng):
    """The bias outweighs the columns, so the rounding of b alone would not cover the scores'."""
    W = rng.normal(size=(5, 6)) * 2.0 ** rng.integers(-20, 0, 6)
    X = np.where(rng.random((60, 6)) < 0.5, rng.random((60, 6)), rng.integers(2, size=(60, 6)))
    return Model(W, 3 * rng.normal(size=5)), X


@pytest.mark.parametrize("way", WAYS)
def test_intervals_and_radii_hold_the_true_record(scaled, way):
    model, X = scaled
    A, b = model.equations(WAYS[way](model.scores(X)))
    assert inside(X, *feature_intervals(A, b)).all()
    for method in ("rcc2", "rcc1", "chebyshev_center"):
        found = solve(A, b, method)
        assert (np.linalg.norm(X - found.x, axis=1) <= found.radius).all()


def test_without_its_error_they_would_not(scaled):
    model, X = scaled
    A, b = model.equations(model.scores(X).astype(np.float32))
    assert inside(X, *feature_intervals(A, np.asarray(b))).mean() < 0.9
    assert inside(X, *feature_intervals(A, np.asarray(b), error=b.error)).all()


def test_float32_costs_a_well_conditioned_model_little(rng):
    model, X = Model(rng.normal(size=(4, 5))), rng.random((20, 5))
    coarse, fine = (model.equations(WAYS[way](model.scores(X))) for way in ("float32", "float64"))
    assert_allclose(feature_intervals(*coarse), feature_intervals(*fine), 0, 1e-3)


def test_the_search_over_values_allows_for_it(rng):
    model, X = Model(rng.normal(size=(3, 6))), rng.integers(2, size=(20, 6))
    found = attacks.matches(*model.equations(model.scores(X).astype(np.float32)), [[0, 1]] * 6)
    assert_array_equal(found.x, X)


@pytest.mark.parametrize(
    "move",
    [
        lambda b: b[1],
        lambda b: b[[2, 0]][:, ::-1],
        lambda b: np.vstack([b, b[:1]]),
        lambda b: np.concatenate([b, b], axis=1),
        lambda b: np.stack(list(b)),
        lambda b: [b[0], b[2]],
        lambda b: pickle.loads(pickle.dumps(b)),
    ],
)
def test_each_entry_keeps_its_error(move):
    values = np.arange(6.0).reshape(3, 2)
    moved = move(Inexact(values, values / 8))
    assert_array_equal(error_of(moved), np.asarray(moved) / 8)


def test_otherwise_it_is_an_array():
    b = Inexact(np.eye(2), np.array([[1.0, 2], [3, 4]]))
    for moved in (b.T, b.copy(), copy.deepcopy(b), b.reshape(4), b.take([1], axis=0)):
        assert (moved.error == 4).all()
    assert [type(each) for each in (b + 1, b @ b, b > 0)] == [np.ndarray] * 3
    assert (type(b.sum()), type(b[0, 0]), repr(b[0])) == (np.float64, np.float64, "array([1., 0.])")


def test_rcc1_tells_apart_two_constraints_that_differ_by_float32s_rounding():
    model = Model([[-1, 1, 0, 1, -1], [-1, -1, 0, -1, -1], [1, -1, 0, 0, 0], [0, 1, 1, 0, 1]])
    scores = model.scores([0, 0.5, 0.5, 0.5, 1])
    coarse, fine = (attacks.rcc1(*model.equations(scores.astype(t))) for t in ("f4", "f8"))
    assert_allclose(coarse, fine, 0, 1e-4)


def test_rcc1_answers_on_one_hot_weights(rng):
    for _ in range(30):
        model = Model(np.eye(5)[:, rng.integers(5, size=11)] * rng.choice([-1, 1], 11))
        scores = model.scores(rng.integers(3, size=(10, 11)) / 2).astype(np.float32)
        assert set(solve(*model.equations(scores), "rcc1").status) == {"solved"}


def test_rcc1_gives_features_with_no_weight_no_part_in_its_program(monkeypatch):
    small, sizes, sound = np.array([[1.0, 2, 7], [1, -1, 0.5]]), [], interior.solve
    monkeypatch.setattr(interior, "solve", lambda N, x: sizes.append(len(N)) or sound(N, x))
    b = small @ [0.1, 0.9, 0.3]
    wide, narrow = (solve(A, b, "rcc1") for A in (np.hstack([np.zeros((2, 400)), small]), small))
    assert sizes == [3, 3]
    assert_allclose(wide.x, np.r_[[0.5] * 400, narrow.x])
    assert wide.radius**2 == pytest.approx(100 + narrow.radius**2)
    assert np.trace(wide.certificate["Sigma"]) == pytest.approx(wide.radius**2)


def test_a_radius_is_no_looser_than_the_intervals(rng):
    A = rng.normal(size=(6, 8)) * np.logspace(0, -5, 8)
    X = rng.integers(2, size=(200, 8))
    found, ends = solve(A, X @ A.T, "rcc1"), np.stack(feature_intervals(A, X @ A.T))
    far = np.linalg.norm(np.abs(ends - found.x).max(axis=0), axis=1)
    own = np.linalg.trace(found.certificate["Sigma"]) ** 0.5
    assert (found.radius <= np.maximum(far, own) + 2e-3).all()


@pytest.mark.torch
@pytest.mark.parametrize("kind", ["bfloat16", "float16"])
@pytest.mark.parametrize("listed", [False, True])
def test_half_precision(rng, kind, listed):
    torch = pytest.importorskip("torch")
    W, X = (torch.tensor(each).to(getattr(torch, kind)) for each in rng.random((2, 40, 2)))
    scores = (X @ (4 * W[:3]).T).softmax(1)
    A, b = Model(4 * W[:3]).equations(scores.tolist() if listed else scores)
    assert inside(X.double().numpy(), *feature_intervals(A, b)).all()


def test_an_error_that_is_given_widens_the_radius():
    A, x = np.array([[1.0, 1]]), np.array([0.99, 0.995])
    for b in ([2.0], [2.004]):  # the second is not even feasible
        found = solve(A, b, error=0.02)
        assert_allclose(found.x, 1)
        assert solve(A, [2.0]).radius < np.linalg.norm(x - found.x) <= found.radius


def test_float32_weights_cost_a_wide_model_nothing(rng):
    W = rng.normal(size=(3, 400)).astype(np.float32) / 50
    x = (W[0] > W[1]) ^ (np.arange(400) < 2)
    scores = Model(W).scores(x).astype(np.float32)
    narrow, wide = (feature_intervals(*Model(W.astype(t)).equations(scores)) for t in ("f4", "f8"))
    assert np.mean(np.subtract(*narrow)) == pytest.approx(np.mean(np.subtract(*wide)), rel=0.01)
