import numpy as np
import pytest

from vflproofs.checking import AtMost, Equal


@pytest.mark.parametrize(
    ("relation", "condition", "broken"),
    [
        (Equal("", 1, 1 + 5e-13), 1, False),
        (Equal("", 1, 1 + 2e-12), 1, True),
        (Equal("", 1 + 2e-12, 1), 1, True),
        (Equal("", 1, 1 + 2e-12), 10, False),
        (Equal("", 1, 1 + 2e-12, condition=10), 1, False),
        (Equal("", 1e9, 1e9 + 1e-4), 1, False),
        (Equal("", 1e-20, 2e-20), 1, False),
        (Equal("", 1e-20, 2e-20, unit=1e-20), 1, True),
        (Equal("", [0, 0], [1e-5, 1e-5], accuracy=[1e-4, 1e-6]), 1, True),
        (Equal("", 0, 5e-324, exact=True), 1e6, True),
        (Equal("", 0, 0, exact=True), 1, False),
        (AtMost("", [0, 1], 1), 1, False),
        (AtMost("", [0, 1.001], 1), 1, True),
    ],
)
def test_the_tolerance_rule(relation, condition, broken):
    assert relation.compare(condition).broken is broken


def test_the_closest_call_is_reported():
    assert AtMost("", [1, 4, 2], [9, 5, 9]).compare(1)[2:5] == (4, 5, 1)


def test_a_wide_tolerance_is_flagged_and_still_refutes():
    assert not Equal("", 0, 0).compare(1e11).sharp
    assert Equal("", [0, 0], [0, 0.5], accuracy=[0, 0.1]).compare(1).broken


def test_sides_that_plainly_differ_are_not_excused_by_conditioning():
    assert not Equal("", 1e-4, 2e-4).compare(1e9).sharp
    assert Equal("", 1e-4, 1e-4 + 1e-9).compare(1e9).sharp
    assert Equal("", 1e-4, 2e-4, accuracy=1e-3).compare(1).sharp


def test_a_control_must_fail_by_more_than_its_last_digit():
    assert not Equal("", -1e-16, 0, exact=True).compare(1, clearly=True).broken
    assert Equal("", -1e-3, 0, exact=True).compare(1, clearly=True).broken


def test_empty_sides_say_nothing():
    assert Equal("", [], []).compare(1) is None


@pytest.mark.parametrize(
    "relation",
    [
        AtMost("", np.nan, 1),
        AtMost("", 0, np.inf),
        Equal("", 0, 1, accuracy=np.inf),
        Equal("", [[1], [1]], [1, 1]),
    ],
)
def test_what_would_pass_by_accident_is_an_error(relation):
    with pytest.raises(ValueError, match=r"not finite|shapes"):
        relation.compare(1)
