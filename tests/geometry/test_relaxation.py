import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import UnsolvedError, attacks, check_claim, solve
from vflproofs.geometry import interior, relaxation, screens
from vflproofs.geometry.system import System
from vflproofs.strategies import recipes


@pytest.mark.parametrize("shape", [(1, 20), (7, 20), (5, 35)])
def test_the_gap_closes_where_features_end_at_a_bound(rng, shape):
    A = rng.normal(size=shape)
    extreme = rng.normal(size=(25, shape[0])) @ A > 0
    found = solve(A, np.abs(extreme - 0.1 * rng.random(extreme.shape)) @ A.T, "rcc1")
    assert found.gap.max() <= 2 * relaxation.GAP


def test_the_certificate_by_hand():
    N = np.array([[1], [-2]]) / 5**0.5
    x = np.array([[0.25, 0.5], [0.3, 0.4], [0.25, 0.5], [0.25, 0.5]])
    alpha = np.array([[0, 1.25], [0, 1.25], [0, 0.5], [0, 0]])
    M, alpha, _, gap = interior.certify(N, x, np.full((4, 1, 1), 0.3125), alpha, 0)
    assert_allclose(M.ravel(), [0.3125, 0.3, 0.3125, 0.3125])
    assert_allclose(alpha[2], [0, 1.25])
    assert_allclose(gap, [0, 0.0125, 0, np.inf], 0, 1e-15)


def test_a_face_on_which_the_printed_dual_has_no_minimizer():
    found = solve([[1, 1, 0, 0], [1, 0, 2, -1]], [0, 0], "rcc1")
    assert_allclose(found.x, [0, 0, 0.25, 0.5], 0, 1e-9)
    assert found.radius**2 == pytest.approx(5 / 16)
    assert_allclose(found.certificate["alpha"], [np.inf, np.inf, 0, 1.25], 0, 1e-8)


def test_for_one_equation_the_screens_keep_within_the_exact_rule(rng):
    Q = System.of(rng.normal(size=(1, 6))).Q
    x = rng.beta(0.5, 0.5, (2000, 6))
    s = np.abs(Q) * np.sqrt(x * (1 - x))
    equal = 2 * s.max(axis=1) <= s.sum(axis=1)
    quick, solved = screens.by_leverage(Q, x), screens.by_solving(Q, x)[0]
    assert equal.sum() / 2 < min(quick.sum(), solved.sum()) < equal.sum() < len(x)
    assert ((quick | solved) <= equal).all()


@pytest.mark.parametrize("shape", [(2, 8), (3, 12), (5, 20)])
def test_whoever_passes_by_leverage_at_once_has_a_certificate(rng, shape, monkeypatch):
    monkeypatch.setattr(screens, "PEELS", 0)
    Q, x = System.of(rng.normal(size=shape)).Q, rng.beta(0.7, 0.7, (500, shape[1]))
    passed, Sigma = screens.by_solving(Q, x)
    quick = screens.by_leverage(Q, x)
    assert quick.any()
    assert (quick <= passed).all()
    assert_allclose(np.linalg.diagonal(Sigma), (x * (1 - x))[passed], 0, 1e-12)
    assert_allclose(Q @ Sigma, 0, 0, 1e-12)
    assert np.linalg.eigvalsh(Sigma).min() >= -1e-12


def test_a_heavy_feature_is_peeled_off_and_the_screen_stays_sound(rng, monkeypatch):
    A = np.column_stack([[7, 0, 0], rng.normal(size=(3, 15))])
    b = rng.beta(0.7, 0.7, (150, 16)) @ A.T
    Q, x = System.of(A).Q, attacks.rcc2(A, b)
    peeled = screens.by_leverage(Q, x)
    monkeypatch.setattr(screens, "PEELS", 0)
    gained = peeled & ~screens.by_leverage(Q, x)
    assert gained.sum() > 30
    r1, r2 = (solve(A, b[gained], method).radius for method in ("rcc1", "rcc2"))
    assert_allclose(r1, r2, 0, 1e-8)


def test_a_face_that_is_missed_goes_to_the_last_resort(monkeypatch):
    A, b = [[1, 1, 0, 0], [1, 0, 2, -1]], [0, 0]
    monkeypatch.setattr(relaxation, "_fixed", lambda system, x, _: (x < 0, np.zeros(len(x))))
    assert_allclose(attacks.rcc1(A, b), [0, 0, 0.25, 0.5], 0, 1e-4)
    monkeypatch.setattr(interior, "STEPS", 3)
    with pytest.raises(UnsolvedError):
        attacks.rcc1(A, b)


@pytest.mark.parametrize("kind", ["one feasible point", "face", "near a vertex"])
def test_the_radius_holds_the_record_whatever_rounding_did(rng, kind):
    A = recipes.matrix(rng, "ill-conditioned", (6, 12, 6), 6, 0)
    X = recipes.points(rng, A, kind, 40)
    for method in ("rcc1", "rcc2"):
        found = solve(A, X @ A.T, method)
        assert (np.linalg.norm(found.x - X, axis=1) <= found.radius).all()


def test_a_screen_whose_equations_have_no_solution_fails():
    Q = System.of([[1, 0, 0], [0, 1, 1]]).Q  # the first feature is known, yet has room
    assert not screens.by_solving(Q, np.array([[0.5, 0.5, 0.5]]))[0].any()


def test_a_peel_lies_in_the_null_space_and_sets_the_rest_against_the_heaviest():
    Q, v = System.of([[4, 1, -1, 1]]).Q, np.array([[0.25] * 4, [0.04] * 4])
    inverse = 1 / (v @ (Q**2).T)[..., None]
    n = screens._peel(Q, v, inverse, np.zeros(2, dtype=int))
    assert_allclose(n, 0.85 * v**0.5 * [0.75, -1, 1, -1])


def test_an_answer_that_oversteps_its_bound_pays_for_it():
    N, x, alpha = np.array([[1], [-2]]) / 5**0.5, np.array([[0.25, 0.5]]), np.array([[0, 1.25]])
    for M, allowed, kept in ((0.32, 0.01, 0.32), (0.5, 0.01, 0.325), (0.5, 0, 0.3125)):
        found, *_, gap = interior.certify(N, x, np.full((1, 1, 1), M), alpha, allowed)
        assert_allclose([found.item(), gap.item()], [kept, 0], 0, 1e-15)


def test_a_point_that_has_left_the_solutions_is_not_certified(monkeypatch):
    sound = interior.solve
    monkeypatch.setattr(interior, "solve", lambda N, x: sound(N, x + 1e-7))
    assert solve([[2, 1]], [1], "rcc1").status == "unsolved"


def test_features_are_fixed_only_where_all_of_f_is_at_a_bound():
    system = System([[1, -1, 0, 0], [0, 0, 1, 1]], [[-1, 1], [0, 2]])
    x = np.array([[0, 1, 0, 1], [0.5, 0.5, 1, 1.0]])
    fixed, loose = relaxation._fixed(system, x, system.tol)
    assert fixed.tolist() == [[True, True, False, False], [False, False, True, True]]
    assert loose.max() < 1e-10


def test_the_interior_point_method_needs_few_steps(rng, monkeypatch):
    monkeypatch.setattr(interior, "STEPS", 16)
    system, x = System.of(rng.normal(size=(4, 9))), rng.uniform(0.02, 0.98, (30, 9))
    assert interior.certify(system.N, *interior.solve(system.N, x))[-1].max() <= relaxation.GAP


@pytest.mark.parametrize("null", [[5, 7, -7, -4], [3, 3, 3, 1], [2, -2, 1, 0, 2]])
def test_features_that_give_one_constraint_do_not_stop_the_method(rng, null):
    A = np.linalg.svd([null])[2][1:]
    X = rng.choice([0.25, 0.5, 0.75], (300, len(null)))
    assert solve(A, X @ A.T, "rcc1").gap.max() < 1e-9


def test_the_attack_builds_no_certificate_where_the_quick_screen_passes(rng, monkeypatch):
    monkeypatch.setattr(relaxation, "relax", None)
    A = rng.normal(size=(2, 30))
    b = rng.random((10, 30)) @ A.T
    assert (attacks.rcc1(A, b) == attacks.rcc2(A, b)).all()


def test_a_feature_that_the_face_determines_at_a_bound_stops_no_other():
    case = json.loads((Path(__file__).parents[1] / "cases/determined-on-a-face.json").read_text())
    A, X = np.array(case["A"]), np.array(case["X"])
    stacked = solve(np.kron(np.eye(2), A), (X @ A.T).ravel(), "rcc1")
    assert_allclose(stacked.x, attacks.rcc1(A, X @ A.T).ravel(), 0, 1e-5)
    assert stacked.x[1] == pytest.approx(0.99881, abs=1e-5)
    assert np.trace(stacked.certificate["Sigma"]) == pytest.approx(0.04485**2, rel=1e-3)


def test_a_sliver_that_rounding_leaves_off_a_face():
    case = json.loads((Path(__file__).parents[1] / "cases" / "sliver-off-a-face.json").read_bytes())
    A, x = np.array(case["A"]), np.array(case["x"])
    assert solve(A, x @ A.T, "rcc1").status == "solved"
    assert check_claim("solver.rcc1", A=A, X=[x]).verdict == "held"
