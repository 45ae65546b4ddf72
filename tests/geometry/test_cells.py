import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from vflproofs import InfeasibleError, Model, attacks, defenses, feature_intervals, strategies
from vflproofs.geometry import cells

SHAPES = [(1, 1), (1, 5), (3, 2), (3, 6), (5, 12)]


def inexact(rng, m, d, n=6):
    """Some rows are equations, and some bounds lie outside what A x can reach."""
    A, X = rng.normal(size=(m, d)), rng.random((n, d)).round(1)
    error = rng.choice([0, 1e-3, 0.05, 0.5, 30], (n, m))
    return A, X, X @ A.T + error * rng.uniform(-1, 1, (n, m)), error


@pytest.mark.parametrize(("m", "d"), SHAPES)
def test_the_projection_is_that_of_another_solver(rng, m, d):
    A, _, b, error = inexact(rng, m, d)
    x = cp.Variable(d)
    for ours, right, most in zip(attacks.rcc2(A, b, error=error), b, error, strict=True):
        within = [x >= 0, x <= 1, cp.abs(A @ x - right) <= most + 1e-12]
        cp.Problem(cp.Minimize(cp.sum_squares(x - 0.5)), within).solve("CLARABEL")
        assert_allclose(ours, x.value, atol=2e-4)
        assert (np.abs(A @ ours - right) <= most + 1e-9).all()


@pytest.mark.parametrize(("m", "d"), SHAPES)
def test_the_intervals_are_those_of_another_solver(rng, m, d):
    A, _, b, error = inexact(rng, m, d, 4)
    lo, hi = feature_intervals(A, b, error=error)
    for i, j in np.ndindex(lo.shape):
        limits = np.vstack([A, -A]), np.r_[b[i] + error[i], error[i] - b[i]]
        ends = [s * linprog(s * np.eye(d)[j], *limits, bounds=(0, 1)).fun for s in (1, -1)]
        assert_allclose([lo[i, j], hi[i, j]], ends, atol=1e-6)
    wider = cells.outer(A, b, error)
    assert (wider[0] <= lo + 1e-7).all()
    assert (wider[1] >= hi - 1e-7).all()


@given(st.data())
def test_the_cell_of_any_scores_holds_the_record(data):
    link = data.draw(st.sampled_from(["softmax", "sigmoid", "softmax_pm", "ovr"]))
    model = data.draw(strategies.models(link=link, max_features=8))
    model = Model(model.W * data.draw(st.sampled_from([1, 200])), model.bias, link=link)
    X = data.draw(strategies.records(model.A, max_records=4))
    decimals, scores = data.draw(st.sampled_from([None, 0, 2, 6, 15])), model.scores(X)
    if decimals is None:
        scores = scores.astype(data.draw(st.sampled_from([np.float32, np.float64])))
    else:
        scores = scores.round(decimals)
    found = model.cells(scores, decimals=decimals)
    assert sorted(row for cell in found for row in cell.rows) == list(range(len(X)))
    for rows, A, b, error in found:
        assert (np.abs(X[rows] @ A.T - b) <= error).all()
        for lo, hi in (feature_intervals(A, b, error=error), cells.outer(A, b, error)):
            assert ((lo <= X[rows]) & (X[rows] <= hi)).all()
        nearer = np.linalg.norm(attacks.rcc2(A, b, error=error) - X[rows], axis=1)
        assert (nearer <= np.linalg.norm(X[rows] - 0.5, axis=1) + 1e-6).all()


def test_for_two_classes_the_cell_is_all_that_rounds_to_the_score():
    model = Model([[4.0]], [-2.0], link="sigmoid")
    ((_, A, b, error),) = model.cells(defenses.rounding(model.scores([0.7]), 1), decimals=1)
    ends = model.scores(np.vstack(feature_intervals(A, b, error=error)))[:, 1]
    assert_allclose(ends, [0.65, 0.75], atol=1e-8)


def test_a_saturated_score_still_bounds_the_record():
    model = Model([[100.0]], link="ovr")
    ((_, A, b, error),) = model.cells(model.scores([0.9]))
    assert_allclose(np.ravel(feature_intervals(A, b, error=error)), [0.34, 1], atol=0.01)


def test_an_empty_cell_and_bad_arguments():
    A, b = [[1, 1], [1, -1]], [[1, 0], [1.9, 0.9], [9, 0]]
    with pytest.raises(InfeasibleError) as caught:
        attacks.rcc2(A, b, error=0.1)
    assert caught.value.rows == [1, 2]
    assert np.isnan(feature_intervals(A, b, error=0.1, infeasible="nan")[0][1:]).all()
    assert_allclose(attacks.rcc2(A, b, error=0.1, infeasible="nearest")[2], [1, 1])
    for error in (-1, [1, 2, 3], np.nan):
        with pytest.raises(ValueError, match="error must"):
            attacks.rcc2(A, b, error=error)
    with pytest.raises(ValueError, match="further from a sum of 1"):
        Model(np.eye(2)).cells([0.5, 0.4], decimals=2)
