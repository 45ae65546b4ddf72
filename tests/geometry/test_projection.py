import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

from vflproofs import UnsolvedError, attacks, solve, strategies
from vflproofs.geometry import nearest, newton
from vflproofs.geometry.projection import project
from vflproofs.geometry.system import INFEASIBLE, SOLVED, System, or_nan
from vflproofs.strategies import recipes


@given(data=st.data())
def test_every_projection_carries_its_certificate(data):
    A = data.draw(strategies.matrices())
    system = System(A, data.draw(strategies.records(A)) @ A.T)
    x, y, c, w, status = project(system, 0.5)
    assert (status == SOLVED).all()
    assert not w.any()
    assert np.abs(x @ system.Q.T - c).max(initial=0) <= 2e-12
    assert np.abs(x @ system.A.T - system.b).max() <= 1e-10
    assert_allclose(x, (0.5 + y @ system.Q).clip(0, 1), 0, 1e-13 * (1 + np.abs(y).sum()))


@pytest.mark.parametrize("distance", [1e-8, 1e-3, 10, 1e200])
def test_records_just_outside_and_far_outside_are_proved_infeasible(rng, distance):
    A, w = rng.normal(size=(3, 9)), rng.normal(size=(50, 3))
    b = (w @ A > 0) @ A.T + distance * w
    found = solve(A, b)
    assert (found.status == "infeasible").all()
    proof = found.certificate["w"] / np.abs(found.certificate["w"]).max(axis=1, keepdims=True)
    assert (np.vecdot(proof, b) > np.maximum(proof @ A, 0).sum(axis=1)).all()
    assert (solve(A, b, infeasible="nearest").status == "solved").all()


def test_columns_of_very_different_size_need_the_slower_direction(rng, monkeypatch):
    A = rng.normal(size=(6, 20)) * np.logspace(0, -10, 20)
    b = recipes.points(rng, A, "near a vertex", 200) @ A.T
    assert (solve(A, b).status == "solved").all()
    monkeypatch.setattr(newton, "_by_svd", newton._by_hessian)
    assert (solve(A, b).status == "unsolved").any()


def test_running_out_of_steps_is_an_error_not_an_answer(monkeypatch):
    monkeypatch.setattr(newton, "FULL_STEPS", 1)
    monkeypatch.setattr(newton, "STEPS", 1)
    with pytest.raises(UnsolvedError, match=r"row 1\b"):
        attacks.rcc2([[1, 2, 3]], [[3], [0.3]])
    found = solve([[1, 2, 3]], [[3], [0.3]])
    assert found.status.tolist() == ["solved", "unsolved"]
    assert np.isnan(found.x).tolist() == [[False] * 3, [True] * 3]


def test_the_line_search_finds_the_root_of_the_slope():
    z, g = np.array([[0.5, -1, 0.5]] * 3), np.array([[1, 2, 0.0]] * 3)
    # The slope rises at the rate 1 until t = ½, then at 4 until t = 1, and no further.
    assert_allclose(newton._line_search(z, g, -np.array([0.25, 1.5, 9])), [0.25, 0.75, 1])


def test_both_directions_are_newtons(rng):
    Q, e = System.of(rng.normal(size=(3, 8))).Q, rng.normal(size=(5, 3))
    free = np.tile([True] * 6 + [False] * 2, (5, 1))
    expected = -e @ np.linalg.inv(Q[:, :6] @ Q[:, :6].T)
    for direction in (newton._by_hessian, newton._by_svd):
        assert_allclose(direction(Q, free, e, 1e-12), expected, 1e-9)


@pytest.mark.parametrize("center", [0.0, 0.5])
def test_the_searched_steps_alone_need_few_steps(rng, monkeypatch, center):
    monkeypatch.setattr(newton, "STEPS", 12)
    Q, x = System.of(rng.normal(size=(4, 12))).Q, rng.beta(0.2, 0.2, (100, 12))
    c = np.vstack([x @ Q.T, 5 * Q[:, 0] / np.linalg.norm(Q[:, 0]), np.full(4, 1e200)])
    centers = np.full((len(c), 12), center)
    found, y, status = newton._searched_steps(Q, c, centers, 1e-12, newton._by_hessian)
    assert status.tolist() == [SOLVED] * 100 + [INFEASIBLE] * 2
    assert_allclose(found[:100], (center + y[:100] @ Q).clip(0, 1), 0, 1e-12)


def test_real_looking_records_need_no_line_search(rng, monkeypatch):
    monkeypatch.setattr(newton, "STEPS", 0)
    A = rng.normal(size=(5, 35))
    b = rng.beta(0.3, 0.6, (300, 35)) @ A.T
    assert (attacks.half_star(A, b) < 0).any()
    assert_allclose(attacks.rcc2(A, b) @ A.T, b, 0, 1e-10)


@pytest.mark.parametrize("path", ["active set", "scipy"])
def test_each_path_finds_the_nearest_record_alone(rng, monkeypatch, path):
    A, b = rng.normal(size=(4, 7)), 4 * rng.normal(size=(20, 4))
    best = [lsq_linear(A, row, (0, 1), tol=1e-15).x for row in b]
    if path == "scipy":
        monkeypatch.setattr(nearest, "STEPS", 0)
    else:
        monkeypatch.setattr("scipy.optimize.lsq_linear", None)
    assert_allclose(attacks.cls(A, b) @ A.T, best @ A.T, 0, 1e-7)


def test_a_nearest_record_that_fails_its_certificate_is_not_used(rng, monkeypatch):
    monkeypatch.setattr(nearest, "STEPS", 0)
    monkeypatch.setattr("scipy.optimize.lsq_linear", lambda *a, **k: solve([[0, 0]], [0]))
    assert solve([[1, 2], [3, 1]], [[1, 1], [2, 0]], "cls").status.tolist() == [
        "solved",
        "unsolved",
    ]


def test_a_weak_direction_is_resolved():
    A = np.array([[1, 1, 0], [0, 1e-7, 1e-7]])
    assert_allclose(attacks.cls(A, [3, 1.25e-7]), [1, 1, 0.25], 0, 1e-8)


def test_one_singular_matrix_does_not_fail_its_stack():
    found = or_nan(np.linalg.inv, np.array([2.0, 0, 4]).reshape(3, 1, 1))
    assert_allclose(found.ravel(), [0.5, np.nan, 0.25])


@pytest.mark.parametrize("sign", [1, -1])
def test_twin_columns_share_alike_on_an_ill_conditioned_vertex(rng, sign):
    for _ in range(150):
        core = recipes.matrix(rng, "ill-conditioned", (8, 10, 8), 5, 0)
        A = np.column_stack([sign * core[:, 0], core])
        x = np.r_[1.0, sign < 0, rng.integers(0, 2, 9)]
        first, second = attacks.rcc2(A, A @ x)[:2] - 0.5
        assert first == pytest.approx(sign * second, abs=1e-3)


@pytest.mark.parametrize("ones", [None, 0.2])
def test_many_rows_need_no_hessian(rng, monkeypatch, ones):
    monkeypatch.setattr("vflproofs.geometry.newton._searched_steps", None)
    A, X = rng.normal(size=(99, 400)), rng.random((30, 400))
    b = (X if ones is None else ones > X) @ A.T
    found = solve(A, b)
    assert_allclose(found.x, (0.5 + found.certificate["y"] @ A).clip(0, 1), 0, 1e-10)
    assert_allclose(found.x @ A.T, b, 0, 1e-9)
