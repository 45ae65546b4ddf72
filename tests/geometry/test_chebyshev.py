import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import attacks, solve
from vflproofs.geometry import chebyshev
from vflproofs.geometry.system import System


def test_the_three_radii_by_hand():
    radii = [solve([[1, 1]], [0.5], name).radius for name in ("chebyshev_center", "rcc1", "rcc2")]
    assert np.square(radii) == pytest.approx([1 / 8, 3 / 8, 3 / 8])


def test_a_ball_that_is_not_found_is_not_returned(monkeypatch):
    monkeypatch.setattr(chebyshev, "GAP", -1)
    assert solve([[1, 1]], [0.5], "chebyshev_center").status == "unsolved"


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


def test_the_limit_counts_the_candidates(monkeypatch):
    monkeypatch.setattr(chebyshev, "MAX_CANDIDATES", 10 * 2**3)
    chebyshev.check_size(2, 5)
    with pytest.raises(ValueError, match="rank 1 in 6 features"):
        chebyshev.check_size(1, 6)


def test_vertices_beyond_the_first_block_of_patterns():
    Q, x = np.eye(16)[:1], np.full(16, 0.5)  # F is a cube of 15 features
    assert len(np.unique(chebyshev.vertices(Q, x, 1e-12)[1:], axis=0)) == 2**15


def test_the_sensitivity_is_that_of_the_weakest_basis():
    assert chebyshev.sensitivity(np.array([[0.8, 0.6, 0]])) == pytest.approx(1 / 0.6)


@pytest.mark.parametrize("d", [2, 3])
def test_the_ball_around_many_points_needs_exchanges(rng, d):
    for points in rng.normal(size=(30, 40, d)):
        points /= np.linalg.norm(points, axis=1, keepdims=True) ** 0.9
        support, weights, gap = chebyshev.smallest_ball(points)
        center = weights @ support
        assert (gap <= 1e-12, weights.min() >= 0, len(support) <= d + 1) == (True,) * 3
        assert_allclose(
            np.linalg.norm(support - center, axis=1), np.linalg.norm(points - center, axis=1).max()
        )


def test_dropping_a_point_moves_the_other_weights():
    support, weights = chebyshev._drop(
        np.eye(3), np.array([0.5, 0.3, 0.2]), np.array([-1, -1, 2.0])
    )
    assert support.tolist() == [[1, 0, 0], [0, 0, 1]]
    assert_allclose(weights, [0.2, 0.8])
