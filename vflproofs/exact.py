"""Numbers without rounding, for numpy's object arrays. The claims' own code runs on them.

A Fraction will not do: beside a float it quietly becomes one.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import floor, isqrt
from typing import Any

import numpy as np

from vflproofs.memory import remembered

BITS = 120  # of an enclosure of a root, an exponential or a logarithm
SIMPLE = 10**4  # the greatest denominator that a float is taken to stand for


class Undecided(ArithmeticError):
    """Two intervals overlap, so neither answer is certain."""


def _binary(operation: Callable[["Exact", "Exact"], Any], strict: bool = True) -> Any:
    def method(self: "Exact", other: Any) -> Any:
        if type(other) is not Exact:
            if isinstance(other, np.ndarray):
                return NotImplemented
            other = _constant(other) if strict else Exact(other)
        return operation(self, other)

    return method


def _arithmetic(operation: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    def apply(a: "Exact", b: "Exact") -> "Exact":
        if a.lo is a.hi and b.lo is b.hi:
            return Exact(operation(a.lo, b.lo))
        if operation is operator.truediv and b.lo <= 0 <= b.hi:
            raise Undecided
        corners = [operation(x, y) for x in (a.lo, a.hi) for y in (b.lo, b.hi)]
        return Exact(min(corners), max(corners))

    return _binary(apply), _binary(lambda a, b: apply(b, a))


def _comparison(holds: Callable[[Any, int], bool]) -> Any:
    def compare(a: "Exact", b: "Exact") -> bool:
        if a is b or (a.lo is a.hi and b.lo is b.hi):
            return holds(a.lo, b.lo)  # type: ignore[arg-type]
        if a.hi < b.lo or b.hi < a.lo:
            return holds(a.lo - b.lo, 0)
        raise Undecided

    return _binary(compare, strict=False)


class Exact:
    """A rational, or an interval of rationals around an irrational. It refuses to be a float."""

    __slots__ = ("hi", "lo")

    def __init__(self, lo: Any, hi: Any = None) -> None:
        self.lo: Fraction = lo if type(lo) is Fraction else Fraction(np.asarray(lo).item())
        self.hi: Fraction = self.lo if hi is None or hi == lo else Fraction(hi)

    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __repr__(self) -> str:
        return str(self.lo) if self.lo is self.hi else f"[{float(self.lo)}, {float(self.hi)}]"

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __int__(self) -> int:
        if self.lo is not self.hi or self.lo.denominator != 1:
            raise TypeError(f"{self} is not a whole number.")
        return self.lo.numerator

    def __neg__(self) -> "Exact":
        return Exact(-self.hi, -self.lo)

    def __abs__(self) -> "Exact":
        return Exact(max(self.lo, -self.hi, Fraction()), max(-self.lo, self.hi))

    def __floor__(self) -> "Exact":
        return Exact(floor(self.lo), floor(self.hi))

    def __pow__(self, exponent: Any) -> "Exact":
        n = int(_constant(np.asarray(exponent).item()))
        if n < 0:
            return Exact(1) / self**-n  # type: ignore[no-any-return]
        base = self if n % 2 else abs(self)
        return Exact(base.lo**n, base.hi**n)

    def __rpow__(self, base: Any) -> "Exact":
        return _constant(base) ** self

    def sqrt(self) -> "Exact":
        def ends(x: Fraction) -> tuple[Fraction, Fraction]:
            root = isqrt(square := x.numerator * x.denominator << 2 * BITS)
            unit = Fraction(1, x.denominator << BITS)
            return root * unit, (root + (root * root != square)) * unit

        return Exact(ends(self.lo)[0], ends(self.hi)[1])

    def exp(self) -> "Exact":
        return self._enclosed("mpi_exp")

    def log(self) -> "Exact":
        return self._enclosed("mpi_log")

    def _enclosed(self, name: str) -> "Exact":
        from mpmath import libmp

        ends = (self.lo, libmp.round_floor), (self.hi, libmp.round_ceiling)
        around = [libmp.from_rational(x.numerator, x.denominator, BITS, way) for x, way in ends]
        found = getattr(libmp, name)(tuple(around), BITS)
        return Exact(*(Fraction(*map(int, libmp.to_rational(end))) for end in found))


def is_exact(array: Any) -> bool:
    array = np.asarray(array)
    return array.dtype == object and any(type(each) is Exact for each in array.flat)


def constants(array: Any) -> Any:
    """The same array with every entry Exact. It refuses a float that may have been rounded."""
    return _each(_constant, array)


def as_is(array: Any) -> Any:
    """The floats' own binary values."""
    return _each(lambda x: x if type(x) is Exact else Exact(x), array)


def simple(array: Any) -> Any:
    """The simple fractions that these floats stand for, such as 1/3; or None if one is not."""
    found = []
    for value in np.ravel(array).tolist():
        found.append(Exact(_simplest(value)))
        if float(found[-1].lo) != value:
            return None
    return np.array(found, dtype=object).reshape(np.shape(array))


@lru_cache(maxsize=1024)
def _simplest(value: float) -> Fraction:
    return Fraction(value).limit_denominator(SIMPLE)


def rounded(array: Any) -> Any:
    """Floats, for what steers a computation and is no part of its result."""
    return _each(lambda x: float(x.lo), as_is(array)).astype(float) if is_exact(array) else array


def pinv(A: Any) -> Any:
    """A⁺ by Greville's method, a column at a time. It needs no root."""
    A = constants(A)
    return _pinv(A.shape, tuple((each.lo, each.hi) for each in A.flat)).copy()


@remembered
def _pinv(shape: tuple[int, ...], ends: tuple[Any, ...]) -> Any:
    A = np.array([Exact(*each) for each in ends], dtype=object).reshape(shape)
    G = np.empty((0, len(A)), dtype=object)
    for j, column in enumerate(A.T):
        along = G @ column
        rest = column - A[:, :j] @ along
        row = rest / (rest @ rest) if rest.any() else along @ G / (Exact(1) + along @ along)
        G = np.vstack([G - np.outer(along, row), row])
    return G


def solve(A: Any, B: Any) -> Any:
    """A⁻¹B, in the arithmetic that they came in."""
    return pinv(A) @ B if is_exact(A) or is_exact(B) else np.linalg.solve(A, B)


def _constant(value: Any) -> Exact:
    """A float may join in only if it is as short as a literal such as 0.5, and so not rounded."""
    if type(value) is Exact:
        return value
    found = Exact(value)
    if isinstance(value, float) and found.lo.numerator * found.lo.denominator not in _SHORT:
        raise TypeError(f"The float {value!r} has entered an exact computation.")
    return found


_SHORT = range(-(2**32), 2**32)


def _each(function: Callable[[Any], Any], array: Any) -> Any:
    return np.asarray(np.frompyfunc(function, 1, 1)(array), dtype=object)
