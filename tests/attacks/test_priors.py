import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import attacks, check_estimator, training
from vflproofs.attacks import informed
from vflproofs.data import datasets
from vflproofs.experiments.reproduce.measures import windows

QUICK = {"ranking": False, "budget": 3600, "max_features": 5, "tier": "extreme"}
KEPT = ["deterministic", "in_box", "consistent", "exact_when_determined"]


@pytest.mark.parametrize(("name", "d"), [("digits", 23), ("digits", 58), ("cancer", 18)])
def test_a_hundred_auxiliary_rows_beat_rcc2_on_rows_never_seen(rng, name, d):
    table = next(each for each in datasets.bundled() if each.name == name)
    order = rng.permutation(len(table.X))[:400]
    model, errors = training.fit(table.X, table.labels), np.zeros(2)
    for shared, x, active in list(windows(model, table.X[order], d))[::4]:
        A, b = shared.equations(shared.scores(x[100:], active[100:]), active[100:])
        estimates = np.array([attacks.prior(A, b, x[:100]), attacks.rcc2(A, b)])
        errors += np.square(estimates - x[100:]).mean(axis=(1, 2))
    assert errors[0] <= 0.6 * errors[1]


def test_the_prior_follows_a_correlation():
    line = np.linspace(0, 1, 200)[:, None] * [1, 0.5]
    assert_allclose(attacks.prior([[1, 0]], [0.9], line), [0.9, 0.45], atol=5e-3)
    assert_allclose(attacks.prior([[1, 0]], [0.9], line, error=99), [0.5, 0.25], atol=1e-3)
    assert_allclose(attacks.prior([[1, 0]], [0.9], line[:1]), [0.9, 0])
    with pytest.raises(ValueError, match=r"auxiliary must have shape \(N, 2\)"):
        attacks.prior([[1, 0]], [0.9], [[1]])


def test_the_shared_mean_is_learned_where_the_scores_show_it(rng):
    X = rng.beta(2, 8, (500, 6))
    A = rng.random((1, 6))
    assert attacks.shared_mean(A, X @ A.T).mean() == pytest.approx(0.2, abs=0.03)
    assert_allclose(attacks.shared_mean([[1, -1]], [[0]]), [[0.5, 0.5]], atol=1e-6)


def with_prior(A, b):
    return attacks.prior(A, b, np.random.default_rng(0).beta(2, 5, (20, A.shape[1])))


def on_a_grid(A, b):
    return attacks.discrete(A, b, [None] * A.shape[1])


@pytest.mark.parametrize("attack", [with_prior, attacks.shared_mean, on_a_grid])
def test_they_pass_the_audit(attack):
    audit = check_estimator(attack, kind="batch", require=KEPT, only=KEPT, **QUICK)
    assert audit.ok, audit


def test_the_learner_inverts_a_line_exactly_and_a_curve_roughly(rng):
    X, A = rng.random((400, 2)), rng.normal(size=(3, 2))
    assert_allclose(informed.learned(X[50:], X[50:] @ A.T, X[:50] @ A.T), X[:50], atol=1e-6)
    bent = np.hstack([np.abs(X - 0.5), np.abs(X - 0.5) * (X > 0.5)])[:, ::2] ** 3
    assert np.square(informed.learned(X[50:, :1], bent[50:], bent[:50]) - X[:50, :1]).mean() < 3e-3
