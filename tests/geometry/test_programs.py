"""An outside solver's answer is judged by what it is. Here the "solver" is told what to answer."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import UnsolvedError, attacks, solver_log
from vflproofs.geometry import programs
from vflproofs.geometry.system import System

A = np.array([[2.0, 1.0]])


def tampered(monkeypatch, change):
    attempts = programs.attempts

    def spoiled(problem, *how):
        for _ in attempts(problem, *how):
            for variable in problem.variables():
                variable.save_value(change(variable.value))
            yield

    monkeypatch.setattr(programs, "attempts", spoiled)


@pytest.mark.parametrize(
    ("attack", "b", "step", "passes"),
    [
        (attacks.rcc2, 1, 3e-5, True),  # feasible, so only the gap tells
        (attacks.rcc2, 1, 3e-4, False),
        (attacks.rcc2, 2.9, 1e-6, False),  # at a bound, where a step leaves the box or the optimum
        (attacks.rcc2, 2.9, -1e-6, False),
        (attacks.rcc2, 0.1, 1e-6, False),
        (attacks.rcc2, 0.1, -1e-6, False),
        (attacks.rcc1, 1, 1e-9, True),
        (attacks.rcc1, 1, 1e-2, False),
        (attacks.cls, 1, 1e-5, True),
        (attacks.cls, 1, 1e-3, False),
    ],
)
def test_an_answer_passes_only_within_its_accuracy(monkeypatch, attack, b, step, passes):
    tampered(monkeypatch, lambda value: value + step)
    if passes:
        assert_allclose(A @ attack(A, [b], solver="CLARABEL"), b, 0, 1e-4)
    else:
        with pytest.raises(UnsolvedError):
            attack(A, [b], solver="CLARABEL")


@pytest.mark.parametrize("attack", [attacks.cls, attacks.rcc1, attacks.rcc2])
@pytest.mark.parametrize("b", [0, 3])
def test_an_answer_just_outside_is_returned_inside_the_box(monkeypatch, attack, b):
    tampered(monkeypatch, lambda value: value + 2e-9 * np.sign(b - 1))
    x = attack(A, [b], solver="CLARABEL")
    assert 0 <= x.min() <= x.max() <= 1


def test_the_solvers_own_multiplier_is_enough(monkeypatch, rng):
    monkeypatch.setattr(programs, "newton", lambda Q, *_: (None, np.zeros((1, len(Q)))))
    A = rng.normal(size=(2, 6))
    b = rng.beta(0.1, 0.1, (6, 6)) @ A.T
    assert (np.abs(attacks.half_star(A, b) - 0.5) > 0.5).any()
    assert_allclose(attacks.rcc2(A, b, solver="CLARABEL"), attacks.rcc2(A, b), 0, 1e-4)


def test_the_printed_dual_by_hand(monkeypatch):
    system = System(A, [[1], [2]])
    assert_allclose(programs.rcc1_dual(system, "CLARABEL"), [[0, 1.25]] * 2, 0, 1e-6)
    tampered(monkeypatch, lambda value: value + 0.01)
    assert np.isnan(programs.rcc1_dual(system, "CLARABEL")).all()


def test_the_printed_dual_has_the_primals_value(rng):
    A, x = rng.normal(size=(2, 5)), rng.uniform(0.05, 0.95, (3, 5))
    system = System(A, x @ A.T)
    N, centers = system.N, attacks.rcc1(A, x @ A.T)
    for alpha, q, center in zip(
        programs.rcc1_dual(system, "CLARABEL"), attacks.ls(A, x @ A.T), centers, strict=True
    ):
        Q = N.T * alpha @ N
        assert np.linalg.eigvalsh(Q)[0] == pytest.approx(1)
        assert_allclose(q - N @ np.linalg.solve(Q, alpha * (q - 0.5) @ N), center, 0, 1e-3)


def test_the_solver_that_ran_is_noted_and_a_matrix_of_zeros_needs_none():
    with solver_log.listening() as names:
        assert attacks.cls([[0, 0]], [[0]], solver="SCS").tolist() == [[0, 0]]
        attacks.rcc2(A, [1], solver="osqp")
        attacks.rcc2(np.eye(2), [1, 1])
    assert names == {"OSQP"}
    with solver_log.listening() as names:
        attacks.rcc2(A, [1], solver="Built-In")
    assert names == {"built-in"}


def test_a_solver_that_breaks_down_is_asked_for_less(monkeypatch):
    solve, asked = cp.Problem.solve, []

    def fragile(problem, **options):
        asked.append(options["tol_feas"])
        if len(asked) == 1:
            raise cp.SolverError
        solve(problem, **options)
        if len(asked) == 2:
            problem.variables()[0].save_value(None)

    monkeypatch.setattr(cp.Problem, "solve", fragile)
    assert_allclose(attacks.rcc2(A, [1], solver="CLARABEL"), [0.3, 0.4], 0, 1e-4)
    assert asked == list(programs.ACCURACIES)


@pytest.mark.parametrize(("name", "package"), [("HIGHS", "highspy"), ("CVXOPT", "cvxopt")])
def test_a_missing_solver_names_its_package(monkeypatch, name, package):
    monkeypatch.setattr("cvxpy.reductions.solvers.defines.INSTALLED_SOLVERS", [])
    with pytest.raises(ValueError, match=f"pip install {package}$"):
        attacks.rcc2(A, [1], solver=name)


def test_a_feature_that_b_fixes_at_a_bound_does_not_stop_the_solver():
    system = System([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 2, 1]], [-1e-13, 1 + 1e-13, 1])
    assert_allclose(programs.rcc2(system, system.c, "CLARABEL"), [[0, 1, 0.3, 0.4]], 0, 1e-8)


def test_a_right_point_passes_with_poor_multipliers(monkeypatch):
    attempts = programs.attempts

    def spoiled(problem, *how):
        for _ in attempts(problem, *how):
            problem.constraints[0].save_dual_value(np.full(2, 7.0))
            yield

    monkeypatch.setattr(programs, "attempts", spoiled)
    assert_allclose(attacks.rcc1(A, [1], solver="CLARABEL"), [0.25, 0.5], 0, 1e-4)


def test_a_right_answer_with_large_multipliers_passes_on_an_ill_conditioned_system():
    A, x = np.array([[1, 1e-3, 0, 0], [0, 0, 1e-5, 1e-5]]), np.array([1, 0.9, 0.2, 0.4])
    assert_allclose(attacks.rcc2(A, A @ x, solver="CLARABEL"), [1, 0.9, 0.3, 0.3], 0, 1e-6)


def test_features_that_the_equations_determine_do_not_trouble_rcc1s_solver(rng):
    A = np.hstack([np.zeros((9, 1)), rng.normal(size=(9, 9))])
    X = rng.integers(3, size=(10, 10)) / 2
    found = attacks.rcc1(A, X @ A.T, solver="CLARABEL")
    assert np.abs(found - np.c_[np.full(10, 0.5), X[:, 1:]]).max() < 1e-4
