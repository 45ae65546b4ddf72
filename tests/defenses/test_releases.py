import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import defenses, exact

BINARY = [[1.0]]  # v = (1, -1)/√2


def test_the_direction_has_a_positive_first_entry():
    assert_allclose(defenses.noise_direction(BINARY), np.array([1, -1]) / 2**0.5)
    assert_allclose(defenses.noise_direction([[0], [-3]]), np.array([0, 1, -1]) / 2**0.5, 0, 1e-15)


def test_rank_one_noise_takes_both_signs():
    noise = defenses.rank_one_noise(np.zeros((1000, 2)), BINARY, 2, seed=0)
    assert_allclose(np.abs(noise), 1)
    assert_allclose(noise.sum(axis=1), 0, 0, 1e-15)
    assert abs(noise[:, 0].mean()) < 0.1
    assert (noise == defenses.rank_one_noise(np.zeros((1000, 2)), BINARY, 2, seed=0)).all()


@pytest.mark.parametrize(
    "release",
    [
        lambda c: defenses.rank_one_noise(c, [[1], [2]], 0),
        lambda c: defenses.scheme1(c, [[1], [2]], 0.5),
        lambda c: defenses.scheme2(c, [[1], [2]], 0.5),
        lambda c: defenses.scheme3(c, 0),
        lambda c: defenses.class_label(c, 0.1),
        lambda c: defenses.rounding(c, 1),
    ],
)
def test_one_record_is_released_as_in_a_batch(release):
    c = np.array([[0.2, 0.3, 0.5], [0.6, 0.3, 0.1]])
    assert_allclose(release(c), [release(row) for row in c], strict=True)


def test_on_exact_numbers_the_direction_is_a_rational_stand_in():
    v = defenses.noise_direction(exact.simple(BINARY))
    assert exact.is_exact(v)
    assert_allclose(exact.rounded(v), defenses.noise_direction(BINARY))


def test_schemes_by_hand():
    z = [[1, 0], [0, 1]]
    assert_allclose(defenses.scheme1(z, BINARY, 2), [[2, -1], [1, 2]])
    assert_allclose(defenses.scheme2(z, BINARY, 2), [[2, -1], [1, 1]])  # the second is a tie
    assert_allclose(defenses.scheme3([4, 0], 0.25), [3.25, 0.25])


def test_scheme1_keeps_the_leaders_and_spends_the_budget(rng):
    A, z = rng.normal(size=(3, 5)), rng.integers(0, 3, (200, 4))
    noisy = defenses.scheme1(z, A, 7)
    assert ((noisy == noisy.max(axis=1)[:, None]) == (z == z.max(axis=1)[:, None])).all()
    assert_allclose(((noisy - z) ** 2).sum(axis=1), 7)


def test_class_label_and_rounding_by_hand():
    released = defenses.class_label([[0.2, 0.5, 0.3], [0.4, 0.4, 0.2]], 0.1)
    assert_allclose(released, [[0.1, 0.8, 0.1], [0.45, 0.45, 0.1]])
    assert defenses.rounding([0.25, 0.71, 0.04], 1).tolist() == [0.3, 0.7, 0.0]
    assert defenses.rounding([0.125, 0.875], 2).tolist() == [0.13, 0.88]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: defenses.noise_direction([[0, 0]]), "A is zero"),
        (lambda: defenses.scheme1([0, 1], BINARY, -1), "noise budget"),
        (lambda: defenses.scheme1([0, 1], BINARY, np.inf), "noise budget"),
        (lambda: defenses.class_label([0.5, 0.5], 0), "to keep the label"),
        (lambda: defenses.rounding([0.5, 0.5], 16), "from 0 to 15"),
        (lambda: defenses.scheme2([0, 1, 2], BINARY, 1), r"z must have shape \(2,\)"),
        (lambda: defenses.scheme3([0, 1], 1), "order is lost"),
        (lambda: defenses.class_label([0.5, 0.5], 0.5), "to keep the label"),
        (lambda: defenses.rounding([0.5, 0.5], 1.5), "whole number"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
