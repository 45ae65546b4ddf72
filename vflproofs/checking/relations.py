"""The two sides of a claim, and the one rule that compares them:

tolerance = (ROUNDING · condition + allowed) · max(unit, |left|, |right|) + accuracy

`allowed` is for a function that is not exact to rounding, such as a user's: see `widened`.
"""

from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass
from math import isfinite
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray
from vflproofs.exact import Exact, constants

ROUNDING = 1e-12  # 4,500 eps, which bounds the rounding of a sum of 64 x 64 products
BLUNT = 1e-2  # a tolerance above this share of the sides' size tests nothing
VISIBLE = 1e-6  # a gap above this share of it is not put down to rounding
TOLERANCE = 1e-6  # of a user's function, in units of a feature
COARSE = 1e-3  # that of an answer in float32, and the most that conditioning widens one to


def widened(error: float, condition: Any) -> Any:
    return np.maximum(error, np.minimum(error * condition, COARSE))


built: ContextVar[list["Relation"]] = ContextVar("built")  # by the body that is running


class Unmet(Exception):
    """The case is outside the claim's hypothesis, so it is evidence neither way."""


def require(met: object, hypothesis: str) -> None:
    if not met:
        raise Unmet(hypothesis)


class Comparison(NamedTuple):
    """The entry at which a relation came nearest to breaking, or broke by most."""

    what: str
    sign: str
    left: float
    right: float
    margin: float  # right - left, or -|right - left| for an equality
    tolerance: float
    sharp: bool  # whether the tolerance was small enough for a pass to mean something
    entry: int = 0  # its place in the flattened sides
    slack: float | None = None  # an inequality's least plainly positive margin, over its size
    failed: int = 0  # entries
    judged: int = 0  # the entries that failed, or whose pass means something
    doubtful: bool = False  # an entry passed, though it is plainly past its bound

    @property
    def broken(self) -> bool:
        if self.sign == Below.sign:
            return self.margin <= 0
        return self.sign != "<" and self.margin < -self.tolerance

    @property
    def shown(self) -> bool:
        """Whether this is the example that an existence claim looks for."""
        return self.sign == "<" and self.margin > self.tolerance

    def saved(self) -> dict[str, Any]:
        return dict(zip(self._fields[:6], self, strict=False))

    @property
    def room(self) -> float:
        """The margin in tolerances: below -1 is broken."""
        return self.margin / max(self.tolerance, 1e-300)


class _Entries(NamedTuple):
    left: FloatArray
    right: FloatArray
    margin: FloatArray
    size: FloatArray
    tolerance: FloatArray
    accuracy: FloatArray
    error: float


def _nearest(margin: FloatArray, tolerance: FloatArray, telling: Any) -> int:
    """The entry with the least room, among those that tell something if there are any."""
    if len(margin) == 1:
        return 0
    # A margin can be so many tolerances that the quotient would overflow.
    room = margin / np.maximum(tolerance, 1e-300 + 1e-300 * np.abs(margin))
    if 0 < np.count_nonzero(telling) < len(room):
        room[~telling] = np.inf
    return int(room.argmin())


@dataclass(frozen=True)
class Relation:
    """`left` and `right` have one shape, or one of them is a number. Empty sides say nothing.

    unit       the size of the terms that were summed, which cancellation can hide
    condition  ill-conditioning of this relation alone, on top of the case's
    accuracy   the error that a solver's certificate allows
    exact      no tolerance for rounding, and none for a solver
    """

    sign: ClassVar[str]
    what: str
    left: ArrayLike
    right: ArrayLike
    _: KW_ONLY
    unit: ArrayLike = 1.0
    condition: ArrayLike = 1.0
    accuracy: ArrayLike = 0.0
    exact: bool = False

    def __post_init__(self) -> None:
        built.get([]).append(self)

    def compare(
        self, case_condition: float, clearly: bool = False, error: float = 0.0
    ) -> Comparison | None:
        """`clearly` is for controls, which show nothing if they fail only in the last digit.

        `error` is what the functions that gave the sides may be off by.
        """
        left, right, unit, condition, accuracy = self._flattened()
        if not left.size:
            return None
        size = self._size(left, right, unit)
        tolerance = size * (widened(error, case_condition * condition) if error else 0.0)
        if not self.exact:
            tolerance += ROUNDING * case_condition * condition * size + accuracy
        if clearly or self.sign == "<":
            tolerance = np.maximum(tolerance, VISIBLE * size)
        margin = -np.abs(right - left) if self.sign == "=" else right - left
        broken = margin < -tolerance
        entries = _Entries(left, right, margin, size, tolerance, accuracy, error)
        sharp = self._sharp(entries)
        telling = sharp | broken
        if self.sign == "<":
            i, doubtful = int(np.lexsort((margin, margin > tolerance))[-1]), False
        else:
            i = _nearest(margin, tolerance, telling)
            doubtful = bool(np.count_nonzero(self._doubtful(entries) & ~broken))
        slack = None
        if self.sign == "≤" and np.count_nonzero(loose := margin > tolerance + VISIBLE * size):
            slack = float((margin[loose] / size[loose]).min())
        at = (float(values[i]) + 0.0 for values in (left, right, margin, tolerance))
        meaningful = bool(np.count_nonzero(sharp)) and not doubtful
        counts = int(np.count_nonzero(broken)), int(np.count_nonzero(telling))
        return Comparison._make(
            (self.what, self.sign, *at, meaningful, i, slack, *counts, doubtful)
        )

    def _flattened(self) -> list[Any]:
        """The sides, and then the unit, the condition and the accuracy, which may stay numbers."""
        given = self.left, self.right, self.unit, self.condition, self.accuracy
        parts = list(map(np.asarray, given))
        if parts[0].ndim and parts[1].ndim and parts[0].shape != parts[1].shape:
            raise ValueError(
                f"The sides of '{self.what}' have shapes {parts[0].shape, parts[1].shape}."
            )
        shape, flat = np.broadcast(*parts).shape, list[Any]()
        for i, part in enumerate(parts):
            if part.dtype.kind == "c":
                raise ValueError(
                    f"'{self.what}' is complex. Compare real and imaginary parts apart."
                )
            if i > 1 and not part.ndim:
                flat.append(float(part))
                finite = isfinite(flat[-1]) or 0 in shape
            else:
                (whole := np.empty(shape))[...] = part
                flat.append(whole.ravel())
                finite = np.count_nonzero(np.isfinite(whole)) == whole.size
            if not finite:  # NaN compares false, which would read as a pass
                raise ValueError(f"'{self.what}' has a side or a tolerance that is not finite.")
        return flat

    def _size(self, left: FloatArray, right: FloatArray, unit: FloatArray) -> Any:
        return np.maximum(unit, np.maximum(np.abs(left), np.abs(right)))

    def _sharp(self, e: _Entries) -> Any:
        return e.tolerance <= BLUNT * e.size

    def _doubtful(self, e: _Entries) -> Any:
        """Sides that plainly differ do not agree just because the case is ill-conditioned."""
        if not np.count_nonzero(visible := e.margin < -VISIBLE * e.size):
            return visible
        plain = np.maximum(VISIBLE * e.size, BLUNT * np.maximum(np.abs(e.left), np.abs(e.right)))
        return visible & (e.margin + e.accuracy + e.error * e.size < -plain)

    def exact_sides(self) -> list[tuple[Exact, Exact]]:
        """For a relation that was computed on exact numbers. It refuses a rounded one."""
        left, right = np.broadcast_arrays(constants(self.left), constants(self.right))
        return list(zip(left.flat, right.flat, strict=True))

    def breaks(self, left: Exact, right: Exact) -> bool:
        return bool(left != right if self.sign == "=" else self.sign == "≤" and left > right)


class Equal(Relation):
    sign = "="


class AtMost(Relation):
    sign = "≤"


class Within(AtMost):
    """A distance is at most its bound. The tolerance is in `unit`, however large the sides are.

    `accuracy` may be wide, as for a mean of random draws. A pass then counts only if the distance
    could not be a quarter past its bound.
    """

    def __init__(self, what: str, left: ArrayLike, right: ArrayLike, **options: Any) -> None:
        # A distance that has overflowed is a failure, not a crash.
        super().__init__(what, np.fmin(left, 1e300), right, **options)

    def _size(self, left: FloatArray, right: FloatArray, unit: FloatArray) -> Any:
        return unit + np.zeros_like(left)

    def _sharp(self, e: _Entries) -> Any:
        return e.accuracy <= np.maximum(BLUNT * e.size, 1.25 * e.right - e.left)

    def _doubtful(self, e: _Entries) -> Any:
        past = (e.left > 1.25 * e.right) & (e.right > BLUNT * e.size)
        return past & ~self._sharp(e) if np.count_nonzero(past) else past


class Below(Relation):
    """left < right in every entry. A tie is a failure, so there is no tolerance."""

    sign = "≨"

    def compare(
        self, case_condition: float, clearly: bool = False, error: float = 0.0
    ) -> Comparison | None:
        left, right, *_ = self._flattened()
        if not left.size:
            return None
        margin = right - left
        i, failed = int(margin.argmin()), int(np.count_nonzero(margin <= 0))
        at = float(left[i]), float(right[i]), float(margin[i])
        return Comparison(self.what, self.sign, *at, 0.0, True, i, None, failed, left.size)

    def breaks(self, left: Exact, right: Exact) -> bool:
        return not left < right


class Sometimes(Relation):
    """Some case has left < right, by a visible margin. No case can refute that."""

    sign = "<"


Relations = Iterator[Relation]
