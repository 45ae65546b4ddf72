import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import attacks, exact
from vflproofs.attacks import blackbox


@pytest.mark.parametrize(
    ("attack", "v", "expected"),
    [
        (blackbox.case1, [-1, -4, 0], [0.25, 1, 0]),
        (blackbox.case1, [0, 0], [0, 0]),
        (blackbox.case2, [-2, -6, -3], [0, 1, 0.25]),
        (blackbox.case2, [3, 3], [0, 0]),
        (blackbox.case3_1, [2, 6, 3], [1, 0, 0.75]),
        (blackbox.case3_2, [-1, 3], [0.5, 0.5]),
        (lambda v: blackbox.case3_2(v, split=True), [-1, 0, 0, 3], [0, 0.25, 0.75, 0]),
        (lambda v: blackbox.known_signs(v, -2), [-1, 3, 0], [1, 0, 0.75]),
        (lambda v: blackbox.population_mean(v, 0.25), [-1, 3, 0], [0, 1, 0.25]),
        (lambda v: blackbox.population_mean(v, 0.75), [-1, 3, 0], [1, 0, 0.75]),
        (lambda v: blackbox.population_mean(v, 0.75), [-1, 3], [0.5, 0.5]),
        (lambda v: blackbox.population_mean(v, 0.5), [-1, 3, 0], [0.5, 0.5, 0.5]),
        (lambda v: blackbox.population_mean(v, 0), [-1, 3, 0], [0, 1, 0.25]),
        (lambda v: blackbox.population_mean(v, 1), [-1, 3, 0], [1, 0, 0.75]),
    ],
)
def test_by_hand_alone_and_in_a_batch(attack, v, expected):
    assert attack(v).tolist() == expected
    assert attack(np.outer(v, [1, 2])).T.tolist() == [expected] * 2
    assert attack(exact.simple(v)).tolist() == expected


def test_each_sample_of_a_batch_chooses_its_own_candidate():
    v = np.transpose([[-1, 3, 0], [3, -1, 2]])
    assert blackbox.population_mean(v, 0.2).T.tolist() == [[0, 1, 0.25]] * 2


def test_an_estimate_of_zero_has_no_sign():
    assert not np.signbit(blackbox.case1([-1, 0])).any()


def test_one_auxiliary_record_gives_the_shortest_fit():
    assert_allclose(np.column_stack(blackbox.auxiliary([[1]], [[4]])), [[2, 2]])


def test_auxiliary_records_lead_to_a_white_box_attack(rng):
    A, offset, X = rng.normal(size=(3, 2)), rng.normal(size=3), rng.random((10, 2))
    V = X @ A.T + offset
    found, shift = blackbox.auxiliary(X[:3], V[:3])
    assert_allclose(attacks.ls(found, V - shift), X)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: blackbox.case1([]), "at least one"),
        (lambda: blackbox.known_signs([1, 2], 0), "sign must be"),
        (lambda: blackbox.population_mean([1, 2], 1.5), r"\[0, 1\] scale"),
        (lambda: blackbox.auxiliary([[1]], [[1], [2]]), "one row per known record"),
        (lambda: blackbox.auxiliary(*np.ones((2, 0, 1))), "one row per known record"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
