"""Each regime is told from the arrays by a test of its own here, not by `regimes_of` alone."""

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument
from numpy.linalg import matrix_rank, norm, pinv
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from vflproofs import strategies

SEARCH = settings(max_examples=1000, phases=[Phase.generate])


def condition(A):
    return norm(A, 2) * norm(pinv(A, 1e-12), 2)


def repeats(A):
    return len(np.unique(A[A.any(axis=1)], axis=0)) < A.any(axis=1).sum()


def one_point(A, x):
    inward = 1 - 2 * x
    best = linprog(-inward, A_eq=A / norm(A), b_eq=A @ x / norm(A), bounds=(0, 1))
    return set(x) <= {0, 1} and best.success and np.abs(best.x - x).max() < 1e-6


MATRICES = {
    "small integers": lambda A: (A.round() == A).all() and np.abs(A).max() <= 3,
    "full rank": lambda A: matrix_rank(A) == min(A.shape),
    "rank deficient": lambda A: matrix_rank(A, rtol=1e-13) < min(A.shape),
    "duplicate rows": repeats,
    "duplicate columns": lambda A: repeats(A.T),
    "zero row": lambda A: not A.any(axis=1).all(),
    "zero column": lambda A: not A.any(axis=0).all(),
    "d < m": lambda A: A.shape[1] < A.shape[0],
    "many features": lambda A: A.shape[1] >= 16,
    "tiny scale": lambda A: norm(A, 2) < 2e-6,
    "huge scale": lambda A: norm(A, 2) > 5e5,
    "ill-conditioned": lambda A: condition(A) > 500,
}
RECORDS = {
    "interior": lambda A, x: 0 < x.min() <= x.max() < 1,
    "Half* outside the box": lambda A, x: np.abs(pinv(A) @ A @ (x - 0.5)).max() > 0.51,
    "face": lambda A, x: 0 < np.isin(x, (0, 1)).sum() < len(x),
    "vertex": lambda A, x: np.isin(x, (0, 1)).all(),
    "b = 0": lambda A, x: not (A @ x).any(),
    "one feasible point": one_point,
    "near a vertex": lambda A, x: 0 < np.minimum(x, 1 - x).max() < 1e-2,
}


def test_every_regime_has_a_test_here():
    assert (tuple(MATRICES), tuple(RECORDS)) == (
        strategies.MATRIX_REGIMES,
        strategies.RECORD_REGIMES,
    )


@pytest.mark.parametrize("regime", MATRICES)
@given(data=st.data())
def test_aimed_matrices_are_in_their_regime(regime, data):
    assert MATRICES[regime](data.draw(strategies.matrices(regime)))


@pytest.mark.parametrize(
    "reached",
    [
        *MATRICES.values(),
        lambda A: A.shape[1] == 40,
        lambda A: A.shape[0] == 9,
        lambda A: A.shape == (1, 1),
        lambda A: 0 < norm(A, 2) < 1.1e-9,
        lambda A: norm(A, 2) > 0.9e9,
        lambda A: condition(A) > 5e5,
        lambda A: not A.any(),
    ],
)
def test_unaimed_matrices_reach_every_regime_and_extreme(reached):
    assert reached(
        find(strategies.matrices(), reached, settings=settings(SEARCH, max_examples=3000))
    )


@pytest.mark.parametrize("regime", RECORDS)
def test_aimed_records_reach_their_regime_and_are_recognized(regime):
    wide = strategies.matrices("full rank", rank="below d")
    cases = wide.flatmap(lambda A: st.tuples(st.just(A), strategies.records(A, regime)))
    few = settings(SEARCH, max_examples=20)
    A, X = find(cases, lambda case: RECORDS[regime](case[0], case[1][0]), settings=few)
    assert regime in strategies.regimes_of(A, X[0])


def test_regimes_are_not_seen_where_they_are_absent():
    assert strategies.regimes_of([[0.5, 1]], [0.4, 0.5]) == {"full rank", "interior"}
    assert strategies.regimes_of([[0.5, -0.5]], [1, 1]) == {"full rank", "vertex", "b = 0"}


@pytest.mark.parametrize("rank", ["m", "d", "below d"])
@given(data=st.data())
def test_limits_are_kept(rank, data):
    A = data.draw(strategies.matrices(rank=rank, max_features=8))
    r, (m, d) = matrix_rank(A, rtol=1e-13), A.shape
    assert d <= 8
    assert {"m": r == m, "d": r == d, "below d": r < d}[rank]


@given(data=st.data())
def test_distributions_are_laws_on_the_box(data):
    law = data.draw(strategies.distributions(data.draw(strategies.matrices())))
    assert 0 <= law.X.min() <= law.X.max() <= 1
    assert law.p.min() > 0
    assert law.p.sum() == pytest.approx(1)
    assert_allclose(law.moment(law.mean()), np.cov(law.X.T, aweights=law.p, ddof=0), 0, 1e-14)


@given(d=st.integers(1, 12), small=st.booleans(), data=st.data())
def test_square_matrices_are_what_they_say(d, small, data):
    H = data.draw(strategies.orthonormal_matrices(d, small=small))
    assert_allclose(H.T @ H, np.eye(d), 0, 1e-14)
    assert matrix_rank(data.draw(strategies.invertible_matrices(d, small=small))) == d


@pytest.mark.parametrize(
    ("cases", "reached"),
    [
        (strategies.orthonormal_matrices(3), lambda H: np.linalg.det(H) < 0 < np.abs(H).min()),
        (strategies.orthonormal_matrices(3), lambda H: np.linalg.det(H) > 0 and (H != H.T).any()),
        (strategies.invertible_matrices(3), lambda R: condition(R) > 90),
        (strategies.noise(4), lambda law: matrix_rank(law.moment()) == 1 < len(law.X)),
        (strategies.noise(4), lambda law: matrix_rank(law.moment(law.mean())) == 4),
        (strategies.models(), lambda model: model.W_act.size and model.k == 10),
    ],
)
def test_the_other_strategies_vary(cases, reached):
    assert reached(find(cases, reached, settings=SEARCH))


@pytest.mark.parametrize("regime", ["duplicate rows", "zero column", "rank deficient", "d < m"])
@given(data=st.data())
def test_a_models_matrix_keeps_its_regime_and_no_score_underflows(regime, data):
    model = data.draw(strategies.models(regime))
    assert MATRICES[regime](model.A)
    assert model.scores(np.ones(model.d), np.ones(model.W_act.shape[1])).min() > 1e-200


def test_an_impossible_request_is_refused():
    with pytest.raises(InvalidArgument, match="regime must be one of"):
        find(strategies.matrices("zero row", rank="m"), lambda A: True)
