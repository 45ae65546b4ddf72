from typing import get_args

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import InfeasibleError, UnsolvedError, attacks, solve
from vflproofs.geometry import system
from vflproofs.geometry.solution import Method

every_method = pytest.mark.parametrize("method", get_args(Method))


def arrays(found):
    return [found.x, found.radius, found.gap, *found.certificate.values()]


@every_method
def test_each_record_has_its_own_status(method):
    found = solve([[2, 1]], [[1], [4], [3]], method, infeasible="nan")
    assert found.status.tolist() == ["solved", "infeasible", "solved"]
    assert [bool(np.isnan(x).any()) for x in found.x] == [False, True, False]
    assert np.sign(found.certificate["w"]).tolist() == [[0], [1], [0]]
    assert np.isnan(found.radius[1])


@every_method
def test_the_nearest_record_comes_with_its_residual(method):
    found = solve([[20, 10]], [40], method, infeasible="nearest")
    assert found.status == "solved"
    assert_allclose(found.x, 1)
    assert_allclose(found.certificate["w"], [10])


@every_method
@pytest.mark.parametrize("A", [[[2, 1]], np.eye(2), np.zeros((1, 2)), np.zeros((0, 2))])
def test_one_record_and_none_keep_their_shapes(method, A):
    b = np.array(A) @ [0.3, 0.6]
    one, many, none = (solve(A, each, method) for each in (b, [b], np.zeros((0, len(b)))))
    for single, batch, empty in zip(arrays(one), arrays(many), arrays(none), strict=True):
        assert_allclose(single, batch[0])
        assert empty.shape == (0, *single.shape)


@every_method
def test_blocks_do_not_change_the_answer(rng, monkeypatch, method):
    A = rng.normal(size=(2, 5))
    b = rng.uniform(-0.3, 1.3, (30, 5)) @ A.T
    whole = solve(A, b, method)
    monkeypatch.setattr(system, "ENTRIES", 35)
    cut = solve(A, b, method)
    assert whole.status.tolist() == cut.status.tolist()
    assert_allclose(cut.x, whole.x, 0, 1e-6)
    assert_allclose(cut.radius, whole.radius, 0, 1e-6)


def test_an_error_lists_the_rows_of_every_block(monkeypatch):
    monkeypatch.setattr(system, "ENTRIES", 4)
    with pytest.raises(InfeasibleError) as raised:
        attacks.rcc1([[1, 1]], [[1], [1], [1], [3], [1], [1], [-1]])
    assert raised.value.rows == [3, 6]


def test_an_unknown_method_lists_the_known():
    with pytest.raises(ValueError, match=r"method must be one of cls, .* not 'ls'"):
        solve([[1]], [1], "ls")


@pytest.mark.parametrize("method", ["rcc1", "rcc2", "chebyshev_center"])
def test_the_radius_reaches_a_record_that_rounding_has_hidden(method):
    A, x = np.float32([[1, 1e-7]]), np.float32([1, 0.6])
    found = solve(A, A @ x, method)
    assert np.linalg.norm(found.x - x) <= found.radius <= 2**0.5


def test_masked_records_are_refused():
    with pytest.raises(ValueError, match="b has masked entries"):
        solve([[1, 1]], np.ma.array([[1.0], [0.5]], mask=[[0], [1]]))


@every_method
def test_one_record_has_one_status_and_cls_has_no_radius(method):
    found = solve([[2, 1]], [1], method)
    assert (found.status.shape, bool(np.isnan(found.radius))) == ((), method == "cls")
    assert found.radius.dtype == found.gap.dtype == np.float64


@pytest.mark.parametrize("method", ["rcc1", "rcc2", "chebyshev_center", "feature_intervals"])
def test_rounding_widens_each_radius_a_little_and_never_narrows_it(rng, method):
    A, X = rng.normal(size=(2, 5)).astype(np.float32), rng.beta(0.4, 0.4, (8, 5))
    b = (X @ A.T).astype(np.float32)
    exact, rounded = solve(np.float64(A), np.float64(b), method), solve(A, b, method)
    assert (exact.gap < 1e-7).all()
    assert (rounded.radius >= exact.radius - 1e-9).all()
    assert (rounded.radius - exact.radius).max() > 1e-7
    assert_allclose(rounded.radius, exact.radius, 0, 2e-2)


def test_an_unsolved_record_names_its_solver_and_a_remedy(monkeypatch):
    monkeypatch.setattr("vflproofs.geometry.chebyshev.GAP", -1)
    with pytest.raises(UnsolvedError, match=r"built-in .* 1 of 1 .*solve answers the") as raised:
        attacks.chebyshev_center([[1, 1]], [0.5])
    assert raised.value.solver == "built-in"
    monkeypatch.setattr("vflproofs.geometry.programs.ACCURACIES", ())
    with pytest.raises(UnsolvedError, match="Leave out solver=") as raised:
        attacks.rcc2([[1, 1]], [0.5], solver="SCS")
    assert raised.value.solver == "SCS"


def test_raising_can_be_asked_of_solve():
    with pytest.raises(InfeasibleError, match=r"No x in \[0, 1\]\^2 explains 1 of 2"):
        solve([[1, 1]], [[1], [3]], infeasible="raise")
    assert [solve([[1, 1]], [3], each).status for each in ("cls", "rcc2")] == [
        "solved",
        "infeasible",
    ]
