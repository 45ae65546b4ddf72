import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from vflproofs import InfeasibleError, Model, UnsolvedError, feature_intervals, solve
from vflproofs.geometry import intervals
from vflproofs.geometry.system import System
from vflproofs.strategies import recipes


def by_linprog(A, b):
    goals = np.vstack([np.eye(A.shape[1]), -np.eye(A.shape[1])])
    return np.abs([linprog(goal, A_eq=A, b_eq=b, bounds=(0, 1)).fun for goal in goals])


def no_answer(Q, x, goal, band):
    return np.zeros_like(x), np.zeros((len(x), len(Q)))


def touched(A, x):
    return intervals._touched(System.of(A), np.array(x), np.ones((len(x), 2, len(A[0])), bool))


def test_by_hand():
    assert_allclose(feature_intervals([[2, 1, 0]], [0.5]), [[0, 0, 0], [0.25, 0.5, 1]], 0, 1e-10)
    assert_allclose(feature_intervals([[2, 1]], [[2.5]]), [[[0.75, 0.5]], [[1, 1]]], 0, 1e-10)
    assert_allclose(feature_intervals(np.eye(2), [0.3, 0.6]), [[0.3, 0.6]] * 2, 0, 1e-10)
    assert np.array_equal(feature_intervals(np.zeros((1, 2)), [0]), [[0, 0], [1, 1]])
    assert solve([[2, 1]], [1], "feature_intervals").radius == pytest.approx(np.hypot(0.25, 0.5))


@pytest.mark.parametrize("kind", ["interior", "vertex", "face", "Half* outside the box"])
@pytest.mark.parametrize("shape", [(1, 5), (3, 7), (9, 14)])
def test_the_simplex_alone_matches_linprog(rng, monkeypatch, shape, kind):
    monkeypatch.setattr(intervals, "_by_highs", None)
    A = rng.normal(size=shape)
    b = recipes.points(rng, A, kind, 3) @ A.T
    assert_allclose(np.hstack(feature_intervals(A, b)), [by_linprog(A, row) for row in b], 0, 1e-7)


def test_wide_records_touch_their_ends_without_a_linear_program(rng):
    A, x = rng.normal(size=(1, 30)), rng.uniform(0.3, 0.7, (20, 30))
    system = System(A, x @ A.T)
    assert touched(A, x).mean() > 0.95
    assert (~intervals.reach(system, x).y.any(axis=-1)).mean() > 0.95
    narrow = touched([[2, 1]], [[0.1, 0.3]])
    assert narrow.tolist() == [[[True, True], [False, False]]]


@pytest.mark.parametrize(
    ("move", "y", "passes"),
    [
        ([0.15, -0.3], 1, True),
        ([0.15 - 1e-8, -0.3 + 2e-8], 1, False),  # short of the bound
        ([0.15, -0.3 + 1e-9], 1, False),  # off the solutions
        ([0.15, -0.3], 1.001, False),  # a bound that is not tight
    ],
)
def test_the_certificate_by_hand(move, y, passes):
    system, x, goal = System.of([[2, 1]]), np.array([[0.1, 0.3]]), np.array([[1.0, 0]])
    found = intervals._certify(system, x, goal, np.array([move]), y / system.Q[:, :1], 1e-12)
    assert found.bound > 0.15
    assert_allclose(found.attained, 0.15 if passes else np.nan)


def test_the_simplex_needs_few_pivots(rng, monkeypatch):
    monkeypatch.setattr(intervals, "_by_highs", None)
    monkeypatch.setattr(intervals, "STEPS", 14)
    A = rng.normal(size=(5, 12))
    X = rng.beta(0.2, 0.2, (20, 12))
    lo, hi = feature_intervals(A, X @ A.T)
    assert ((lo <= X) & (hi >= X)).all()


def test_the_slower_path_and_then_an_error(rng, monkeypatch):
    A = rng.normal(size=(3, 6))
    b = recipes.points(rng, A, "Half* outside the box", 2) @ A.T
    fast = feature_intervals(A, b)
    monkeypatch.setattr(intervals, "STEPS", 0)
    assert_allclose(feature_intervals(A, b), fast, 0, 1e-7)
    monkeypatch.setattr(intervals, "_by_highs", no_answer)
    with pytest.raises(UnsolvedError, match="rows 0, 1"):
        feature_intervals(A, b)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("kind", ["vertex", "one feasible point", "face", "near a vertex"])
def test_the_true_record_is_never_cut_off(rng, kind, dtype):
    A = rng.normal(size=(4, 10)) * np.logspace(0, -6, 10)
    X = recipes.points(rng, A, kind, 100)
    lo, hi = feature_intervals(A.astype(dtype), (X @ A.T).astype(dtype))
    assert ((lo <= X) & (hi >= X)).all()


def test_infeasible_records():
    A, b = [[1, 1]], [[0.5], [3]]
    with pytest.raises(InfeasibleError, match=r"row 1\b"):
        feature_intervals(A, b)
    assert_allclose(feature_intervals(A, b, infeasible="nan")[1], [[0.5] * 2, [np.nan] * 2])
    assert_allclose(feature_intervals(A, b, infeasible="nearest")[0], [[0, 0], [1, 1]])


def test_an_end_counts_as_touched_only_on_a_projection_that_succeeded(monkeypatch):
    assert touched([[2, 1]], [[0.9, 0.7]]).tolist() == [[[False, False], [True, True]]]
    sound = intervals.quickly
    monkeypatch.setattr(intervals, "quickly", lambda *a: (*sound(*a)[:2], np.array([0])))
    assert not touched([[2, 1]], [[0.9, 0.7]]).any()


def test_a_record_that_fails_does_not_take_the_others_with_it(monkeypatch):
    sound = intervals._simplex

    def spoiled(system, x, i, goal):
        moves, y = sound(system, x, i, goal)
        return moves + 1e-6 * (x[:, :1] > 0.5), y

    monkeypatch.setattr(intervals, "_simplex", spoiled)
    monkeypatch.setattr(intervals, "_by_highs", no_answer)
    found = solve([[2, 1]], [[0.5], [2.5]], "feature_intervals")
    assert found.status.tolist() == ["solved", "unsolved"]


@pytest.mark.parametrize("shape", [(9, 784), (99, 400)])
def test_wide_models_need_no_linear_program(rng, monkeypatch, shape):
    monkeypatch.setattr(intervals, "_solve", None)
    A = rng.normal(size=shape)
    lo, hi = feature_intervals(A, A @ (rng.random(shape[1]) < 0.2))
    assert (lo.max(), hi.min()) == (0, 1)


def test_many_rows_go_to_highs(rng, monkeypatch):
    monkeypatch.setattr(intervals, "_simplex", None)
    A = rng.normal(size=(26, 48))
    b = (rng.random((2, 48)) < 0.3) @ A.T
    lo, hi = feature_intervals(A, b)
    assert (hi - lo < 0.9).any()
    assert_allclose(np.hstack([lo, hi]), [by_linprog(A, row) for row in b], 0, 1e-6)


@pytest.mark.parametrize("kind", ["vertex", "one feasible point", "face", "near a vertex"])
def test_records_at_the_edge_of_many_ill_conditioned_rows(rng, kind):
    A = recipes.matrix(rng, "ill-conditioned", (40, 90, 40), 5, 0)
    X = recipes.points(rng, A, kind, 4)
    model = Model(A / np.abs(A).sum(axis=1).max(), link="ovr")
    for given in (A, X @ A.T), model.equations(model.scores(X).astype(np.float32)):
        lo, hi = feature_intervals(*given)
        assert ((lo <= X) & (hi >= X)).all()


def test_an_error_in_the_scores_does_not_excuse_a_point_that_is_not_feasible():
    model = Model([[2e-7, 1e-7]], link="sigmoid")
    A, b = model.equations(model.scores([0.1, 0.1]).astype(np.float32))
    system, x, goal = System(A, b), np.array([[0.1, 0.1]]), np.array([[1.0, 0]])
    found = intervals._certify(system, x, goal, 0.9 * goal, np.zeros((1, 1)), 1e-10)
    assert np.isnan(found.attained).all()


def test_highs_gives_up_at_its_limit(rng, monkeypatch):
    monkeypatch.setattr(intervals, "PIVOTS", 0)
    A = rng.normal(size=(26, 48))
    assert solve(A, A @ (rng.random(48) < 0.3), "feature_intervals").status == "unsolved"


@pytest.mark.parametrize("seed", [0, 3])
def test_one_feasible_point_gets_a_narrow_interval_from_many_rows(seed):
    rng = np.random.default_rng(seed)
    A = recipes.matrix(rng, "ill-conditioned", (40, 90, 40), 5, 0)
    x = recipes.points(rng, A, "one feasible point", 4)[0]
    lo, hi = feature_intervals(A, A @ x)
    assert (hi - lo).max() < 1e-3  # rounding alone explains 2e-4


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_hundred_classes_on_images_need_no_linear_program(rng, monkeypatch, dtype):
    monkeypatch.setattr(intervals, "_solve", None)
    model = Model(0.2 * rng.normal(size=(100, 784)))
    X = rng.random((2, 784)) * (rng.random((2, 784)) < 0.22)
    lo, hi = feature_intervals(*model.equations(model.scores(X).astype(dtype)))
    assert (lo.max(), hi.min()) == (0, 1)


@pytest.mark.parametrize("shape", [(30, 15), (6, 9)])
@pytest.mark.parametrize("kind", ["zeros", "uniform"])
def test_float32_ends_are_near_those_of_the_loosened_equations(rng, shape, kind):
    model = Model(rng.normal(size=shape) * np.logspace(0, -6, shape[1]))
    x = rng.random(shape[1]) * (kind == "uniform")
    A, b = model.equations(model.scores(x).astype(np.float32))
    found, goals = solve(A, b, "feature_intervals"), np.kron([[-1], [1]], np.eye(shape[1]))
    rows, c = A / b.error[:, None], np.asarray(b) / b.error
    cell = {"A_ub": np.vstack([rows, -rows]), "b_ub": np.r_[c + 1, 1 - c], "bounds": (0, 1)}
    widths = np.reshape([-linprog(-goal, **cell).fun for goal in goals], (2, -1)).sum(axis=0)
    assert (widths - 1e-7 <= found.x[1] - found.x[0]).all()
    assert (found.x[1] - found.x[0] <= 2 * widths + 0.02).all()

    y = found.certificate["y"].reshape(len(goals), -1)
    proved = y @ np.asarray(b) + np.abs(y) @ b.error + (goals - y @ A).clip(0).sum(axis=1)
    ends = (found.x * [[-1], [1]]).ravel()
    assert (np.minimum(proved, goals.clip(0).sum(axis=1)) <= ends + 1e-7).all()
