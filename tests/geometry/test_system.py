import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import solve
from vflproofs.geometry import nearest, system
from vflproofs.geometry.projection import project
from vflproofs.geometry.system import INFEASIBLE, SOLVED, System

EPS, EPS32 = np.finfo(np.float64).eps, float(np.finfo(np.float32).eps)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("roundings", "rank"), [(11, 1), (13, 2)])
def test_the_rank_is_cut_at_four_roundings_for_each_dimension(dtype, roundings, rank):
    A = np.array([[8, 0, 0], [0, 8 * roundings * np.finfo(dtype).eps, 0]], dtype)
    assert System.of(A).rank == rank


def test_coarse_numbers_do_not_lose_their_whole_rank():
    A = np.eye(2, 300, dtype=np.float16) * np.float16([[1], [0.2]])
    assert System.of(A).rank == 2


def test_the_allowances_by_hand():
    found = System(np.float32([[8, 0], [0, 2.0**-16]]), [[0, 0]], np.array([[8e-3, 0]]))
    assert (found.scale, found.aim, found.tol) == (8, 1e-12, 2**22 * EPS)
    assert_allclose(found.blur, 8 * EPS32 * np.array([1, 2.0**-19]) + 8 * EPS * 2**0.5, 1e-12)
    assert_allclose(found.slack, [found.blur + np.array([1e-3, 0])], 1e-12)
    y = np.array([3.0, -5.0])
    assert found.cost(y) == pytest.approx(8 * found.tol + [3, 5 * 2**19] @ found.blur, 1e-12)
    assert_allclose(System.of([[1, 0]]).slack, [[1e-12 + 4 * EPS * 2**0.5]], 1e-12)


@pytest.mark.parametrize("A", [[[1, 1]], [[1, 1], [2, 2]], [[1, 0], [0, 1e-3]]])
@pytest.mark.parametrize(("share", "status"), [(0.9, SOLVED), (1.5, INFEASIBLE)])
def test_a_record_may_miss_the_box_by_its_own_error_and_no_more(A, share, status):
    edge, error = np.sum(A, axis=1), 1e-3 * np.sum(A, axis=1)
    found = project(System(A, [edge + share * error], error), 0.5)
    assert (found.status.tolist(), found.w.any()) == ([status], status == INFEASIBLE)
    assert status == INFEASIBLE or np.abs(found.x - 1).max() < 1e-9


def test_equations_that_contradict_each_other_are_refuted_by_their_difference():
    found = solve([[1, 1], [1, 1]], [0.5, 1.5])
    assert found.status == "infeasible"
    assert_allclose(found.certificate["w"], [-0.5, 0.5])
    moved = solve([[1, 1], [1, 1]], [0.5, 1.5], infeasible="nearest")
    assert_allclose([moved.x, moved.certificate["w"]], [[0.5, 0.5], [-0.5, 0.5]])


@pytest.mark.parametrize(
    ("x", "w", "optimal"),
    [(1, 2, True), (1, 2 + 2e-14, True), (1, 2 + 6e-14, False), (1 - 1e-13, 2 + 1e-13, False)],
)
def test_the_nearest_records_certificate_by_hand(x, w, optimal):
    found = nearest._optimal(np.ones((1, 1, 1)), *np.array([3.0, x, w]).reshape(3, 1, 1))
    assert found.tolist() == [optimal]


def test_blocks_cover_the_records_once(monkeypatch):
    monkeypatch.setattr(system, "ENTRIES", 6)
    cut = {
        (n, width): [list(range(n)[block]) for block in system.blocks(n, width)]
        for n, width in ((5, 3), (2, 7), (0, 1), (7, 0))
    }
    assert cut == {
        (5, 3): [[0, 1], [2, 3], [4]],
        (2, 7): [[0], [1]],
        (0, 1): [[]],
        (7, 0): [[0, 1, 2, 3, 4, 5], [6]],
    }


def test_a_matrix_without_features_is_refused():
    with pytest.raises(ValueError, match=r"d >= 1, but has shape \(2, 0\)"):
        System(np.ones((2, 0)), [0, 0])


def test_a_coarse_b_alone_widens_the_slack():
    b = np.float32([2 + 2.0**-22])
    assert [str(solve([[1, 1]], each).status) for each in (b, b.astype(np.float64))] == [
        "solved",
        "infeasible",
    ]


def test_each_proof_of_infeasibility_is_scaled_on_its_own():
    found = System([[1, 1]], [[3], [3]]).refutes(np.array([[1e200], [1e-200]]))
    assert found.tolist() == [True, True]


def test_newtons_own_proof_spares_the_slower_path(rng, monkeypatch):
    monkeypatch.setattr(nearest, "_optimal", lambda A, *_: np.zeros(len(A), dtype=bool))
    A, w = rng.normal(size=(3, 9)), rng.normal(size=(20, 3))
    assert (solve(A, (w @ A > 0) @ A.T + 0.1 * w).status == "infeasible").all()
