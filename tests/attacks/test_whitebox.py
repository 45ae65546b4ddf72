from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

from vflproofs import InfeasibleError, UnsolvedError, attacks, strategies
from vflproofs.geometry import programs

ATTACKS = {name: getattr(attacks, name) for name in attacks.__all__ if name != "gia"} | {
    "prior": lambda A, b: attacks.prior(A, b, np.eye(3)),
    "discrete": lambda A, b: attacks.discrete(A, b, [[0, 1], None, None]),
    "matches": lambda A, b: attacks.matches(A, b, [[0, 1], None, None]).x,
}
ATTACKS = {name: each for name, each in ATTACKS.items() if callable(each)}
every_attack = pytest.mark.parametrize("attack", ATTACKS.values(), ids=ATTACKS)
within_f = pytest.mark.parametrize("attack", [attacks.rcc1, attacks.rcc2, attacks.chebyshev_center])
CVXOPT = pytest.param(
    "CVXOPT", marks=pytest.mark.skipif(not find_spec("cvxopt"), reason="needs cvxopt")
)


@pytest.mark.parametrize(
    ("name", "b", "expected"),
    [
        ("zero", 1, [0, 0]),
        ("half", 1, [0.5, 0.5]),
        ("ls", 3, [1.2, 0.6]),
        ("clamped_ls", 3, [1, 0.6]),
        ("clamped_ls", -1, [0, 0]),
        ("half_star", 3, [1.1, 0.8]),
        ("cls", 2.7, [1, 0.7]),
        ("cls", 1, [0.4, 0.2]),
        ("rcc2", 1, [0.3, 0.4]),
        ("rcc1", 1, [0.25, 0.5]),
        ("chebyshev_center", 1, [0.25, 0.5]),
    ],
)
def test_by_hand(name, b, expected):
    assert_allclose(
        getattr(attacks, name)([[2, 1]], [b]), expected, 0, 1e-5 if name == "rcc1" else 1e-12
    )


def test_rcc1_where_its_dual_has_no_minimizer():
    estimate = attacks.rcc1([[1, 1, 0, 0], [1, 0, 2, -1]], [0, 0])
    assert_allclose(estimate, [0, 0, 0.25, 0.5], 0, 1e-4)


def test_random_guess_is_uniform_and_seeded():
    first, again = (attacks.random_guess([[1, 1]], np.ones((5000, 1)), seed=1) for _ in range(2))
    assert (first == again).all()
    assert_allclose([first.mean(), first.var()], [1 / 2, 1 / 12], 0, 0.01)


@every_attack
def test_shapes_and_untouched_inputs(attack):
    A, b = np.array([[1.0, 2, 3]]), np.array([[1.0], [5.9]])
    A.flags.writeable = b.flags.writeable = False
    assert [attack(A, each).shape for each in (b, b[0], b[:0])] == [(2, 3), (3,), (0, 3)]
    assert attack(A.astype(int), b.astype(np.float32)).dtype == np.float64


@every_attack
@pytest.mark.parametrize(
    ("A", "b", "message"),
    [
        ([1, 2], [1], r"A must have shape \(m, d\)"),
        ([[1, 2]], [1, 2], r"b must have shape \(1,\) or \(n, 1\)"),
        ([[1, np.inf]], [1], r"A\[0, 1\] is inf"),
        ([[1, 2]], [np.nan], r"b\[0\] is nan"),
        ([[1, 2], [3]], [1, 1], "A must be real numbers"),
        ([[1j, 2]], [1], "A must be real numbers"),
    ],
)
def test_bad_input_is_named(attack, A, b, message):
    with pytest.raises(ValueError, match=message):
        attack(A, b)


@pytest.mark.torch
def test_tensors_are_accepted():
    import torch

    A = torch.tensor([[2.0, 1.0]], requires_grad=True)
    assert_allclose(attacks.rcc2(A, torch.tensor([1.0])), [0.3, 0.4])


@within_f
def test_infeasible_records(attack):
    A, b = [[1, 1]], [[1], [2.5], [-1]]
    with pytest.raises(InfeasibleError, match=r"2 of 3 records \(rows 1, 2\)") as raised:
        attack(A, b)
    assert raised.value.rows == [1, 2]
    assert_allclose(attack(A, b, infeasible="nan"), [[0.5] * 2, *[[np.nan] * 2] * 2], 0, 1e-5)
    assert_allclose(attack(A, b, infeasible="nearest"), [[0.5, 0.5], [1, 1], [0, 0]], 0, 1e-5)
    with pytest.raises(ValueError, match="infeasible must be"):
        attack(A, b, infeasible="ignore")


@given(data=st.data())
def test_a_true_record_is_never_called_infeasible(data):
    A = data.draw(strategies.matrices())
    X = data.draw(strategies.records(A))
    dtype = data.draw(st.sampled_from([np.float64, np.float32]))
    estimate = attacks.rcc2(A.astype(dtype), (X @ A.T).astype(dtype))
    assert 0 <= estimate.min() <= estimate.max() <= 1
    limit = 1e-7 if dtype is np.float64 else 1e-3
    assert np.abs((estimate - X) @ A.T).max() <= limit * np.linalg.norm(A, 2)


@pytest.mark.parametrize("shape", [(1, 4), (3, 5), (4, 2)])
@pytest.mark.parametrize("solver", [None, "CLARABEL"])
def test_cls_has_the_least_residual_under_noise(rng, shape, solver):
    A, b = rng.normal(size=shape), 3 * rng.normal(size=(10, shape[0]))
    least = [np.linalg.norm(lsq_linear(A, row, (0, 1), tol=1e-14).fun) for row in b]
    residuals = np.linalg.norm(attacks.cls(A, b, solver=solver) @ A.T - b, axis=1)
    assert_allclose(residuals, least, 0, 1e-4 if solver else 1e-6)


@pytest.mark.parametrize("solver", ["CLARABEL", "scs", CVXOPT, "OSQP", "HIGHS"])
def test_the_papers_formulations_agree_with_ours(rng, solver):
    A = rng.normal(size=(2, 6))
    b = rng.beta(0.4, 0.4, (6, 6)) @ A.T
    assert_allclose(attacks.rcc2(A, b, solver=solver), attacks.rcc2(A, b), 0, 1e-4)
    assert_allclose(attacks.cls(A, b, solver=solver) @ A.T, b, 0, 1e-4)
    if solver in programs.QP_ONLY:
        with pytest.raises(ValueError, match=f"{solver} cannot express a semidefinite"):
            attacks.rcc1(A, b, solver=solver)
    else:
        assert_allclose(attacks.rcc1(A, b, solver=solver), attacks.rcc1(A, b), 0, 5e-4)


@pytest.mark.parametrize("attack", [attacks.cls, attacks.rcc1, attacks.rcc2])
def test_a_sloppy_answer_marked_optimal_is_not_returned(monkeypatch, rng, attack):
    monkeypatch.setattr(programs, "ACCURACIES", (0.1,))
    A = rng.normal(size=(2, 6))
    with pytest.raises(UnsolvedError, match="SCS solver's answer fails its certificate"):
        attack(A, rng.beta(0.2, 0.2, (20, 6)) @ A.T, solver="SCS")


def test_an_unknown_solver_lists_the_known():
    with pytest.raises(ValueError, match=r"Unknown solver 'x'.*CLARABEL"):
        attacks.rcc2([[1, 1]], [1], solver="x")


def test_the_exact_center_refuses_a_large_case(rng):
    with pytest.raises(ValueError, match="Use rcc1 or rcc2"):
        attacks.chebyshev_center(rng.normal(size=(3, 23)), np.zeros(3))
