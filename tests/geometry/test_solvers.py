import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from vflproofs import UnsolvedError, attacks, strategies
from vflproofs.geometry import chebyshev, newton, relaxation
from vflproofs.geometry.projection import project
from vflproofs.geometry.system import INFEASIBLE, SOLVED, System


@given(data=st.data())
def test_every_projection_carries_its_certificate(data):
    A = data.draw(strategies.matrices())
    system = System(A, data.draw(strategies.records(A)) @ A.T)
    x, y, c, status = project(system, 0.5)
    assert (status == SOLVED).all()
    assert np.abs(x @ system.Q.T - c).max(initial=0) <= 2 * system.tol
    assert_allclose(x, (0.5 + y @ system.Q).clip(0, 1), 0, 1e-13 * (1 + np.abs(y).sum()))


@pytest.mark.parametrize("distance", [1e-8, 1e-3, 10, 1e200])
def test_records_just_outside_and_far_outside_are_infeasible(rng, distance):
    A, w = rng.normal(size=(3, 9)), rng.normal(size=(50, 3))
    assert (project(System(A, (w @ A > 0) @ A.T + distance * w), 0.5).status == INFEASIBLE).all()


def test_chunks_do_not_change_the_answer(rng, monkeypatch):
    A = rng.normal(size=(3, 9))
    b = rng.integers(0, 2, (50, 9)) @ A.T
    whole = attacks.rcc2(A, b)
    monkeypatch.setattr(newton, "CHUNK", 7)
    assert_allclose(attacks.rcc2(A, b), whole, 0, 1e-9)


def test_running_out_of_steps_is_an_error_not_an_answer(monkeypatch):
    monkeypatch.setattr(newton, "STEPS", 1)
    with pytest.raises(UnsolvedError, match=r"row 1\b"):
        attacks.rcc2([[1, 2, 3]], [[3], [0.3]])


@pytest.mark.parametrize("shape", [(1, 20), (7, 20), (5, 35)])
def test_rcc1_closes_its_gap_where_features_end_at_a_bound(rng, shape):
    A = rng.normal(size=shape)
    extreme = rng.normal(size=(25, shape[0])) @ A > 0
    system = System(A, np.abs(extreme - 0.1 * rng.random(extreme.shape)) @ A.T)
    gaps = [relaxation.relax(system.Q, x, system.tol).gap for x in project(system, 0.5).x]
    assert max(gaps) <= relaxation.GAP


def test_rcc1s_certificate_by_hand():
    N, best = np.array([[1], [-2]]) / 5**0.5, np.array([0.25, 0.5])
    M, alpha = np.array([[0.3125]]), np.array([0, 1.25])
    assert relaxation.certify(N, best, M, alpha)[1:] == pytest.approx((0.3125, 0))
    assert relaxation.certify(N, np.array([0.3, 0.4]), M, alpha)[1:] == pytest.approx((0.3, 0.0125))
    assert relaxation.certify(N, best, M, 0 * alpha).gap == np.inf


def test_vertices_of_a_hexagon():
    found = chebyshev.vertices(np.ones((1, 3)) / 3**0.5, np.full(3, 0.5), 1e-12)[1:]
    assert len(np.unique(found.round(9), axis=0)) == 6
    assert_allclose(np.sort(found), np.tile([0, 0.5, 1], (len(found), 1)), 0, 1e-12)


@pytest.mark.parametrize("shape", [(1, 4), (2, 6), (3, 7)])
def test_the_exact_center_matches_a_cone_program(rng, shape):
    A, center = rng.normal(size=shape), cp.Variable(shape[1])
    for x in rng.random((3, shape[1])):
        corners = chebyshev.vertices(System.of(A).Q, x, 1e-12)
        radius = cp.Problem(cp.Minimize(cp.max(cp.norm(corners - center[None], axis=1)))).solve()
        ours = np.linalg.norm(corners - attacks.chebyshev_center(A, A @ x), axis=1).max()
        assert ours == pytest.approx(radius, abs=1e-6)
