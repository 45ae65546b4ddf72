import operator
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from vflproofs import attacks, exact
from vflproofs.exact import Exact, Undecided

fractions = st.fractions(-8, 8, max_denominator=50)


@given(st.lists(fractions, min_size=6, max_size=6))
def test_an_interval_holds_every_result_of_its_points(numbers):
    a, b = sorted(numbers[:3]), sorted(numbers[3:])
    for operation in (operator.add, operator.sub, operator.mul, operator.truediv):
        if operation is operator.truediv and b[0] <= 0 <= b[2]:
            with pytest.raises((Undecided, ZeroDivisionError)):
                Exact(a[0], a[2]) / Exact(b[0], b[2])
            continue
        found = operation(Exact(a[0], a[2]), Exact(b[0], b[2]))
        assert all(found.lo <= operation(x, y) <= found.hi for x in a for y in b)
    for function in (abs, operator.neg, lambda x: x**2, lambda x: x**3):
        found = function(Exact(a[0], a[2]))
        assert all(found.lo <= function(x) <= found.hi for x in a)


@pytest.mark.parametrize("name", ["sqrt", "exp", "log"])
@given(x=st.fractions(Fraction(1, 50), 8, max_denominator=50))
def test_an_irrational_value_is_enclosed_tightly(name, x):
    found = getattr(Exact(x), name)()
    with mpmath.workdps(80):
        lo, hi, at = (mpmath.mpf(f.numerator) / f.denominator for f in (found.lo, found.hi, x))
        assert lo - 1e-70 <= getattr(mpmath, name)(at) <= hi + 1e-70
        assert hi - lo < 1e-30


def test_overlapping_intervals_decide_nothing():
    root = Exact(2).sqrt()
    assert 1.414 < root < 1.415
    assert Exact(Fraction(9, 4)).sqrt() == 1.5
    with pytest.raises(Undecided):
        _ = root * root == 2


def test_no_rounded_number_gets_in_or_out():
    assert Exact(1) / 3 + 0.5 == Fraction(5, 6)
    with pytest.raises(TypeError, match="has entered an exact computation"):
        Exact(1) + 0.1
    with pytest.raises(TypeError):
        float(Exact(1))


def test_floats_stand_for_simple_fractions_only():
    assert exact.simple([1 / 3, 0.1]).tolist() == [Fraction(1, 3), Fraction(1, 10)]
    assert exact.simple([1 / 3, np.pi]) is None


@given(st.integers(1, 3), st.integers(1, 4), st.data())
def test_the_pseudo_inverse_is_sympys(m, d, data):
    A = np.reshape(data.draw(st.lists(st.integers(-2, 2), min_size=m * d, max_size=m * d)), (m, d))
    ours = [each.lo for each in exact.pinv(A).flat]
    assert ours == [Fraction(each.p, each.q) for each in sympy.Matrix(A).pinv()]


def test_the_attacks_themselves_run_on_rationals():
    A, b = exact.simple([[2, 1], [4, 2]]), exact.simple([3, 6])
    assert attacks.ls(A, b).tolist() == [Fraction(6, 5), Fraction(3, 5)]
    assert attacks.half_star(A, b).tolist() == [Fraction(11, 10), Fraction(4, 5)]
