"""The two sides of a claim, and the one rule that compares them:

tolerance = (ROUNDING · condition + allowed) · max(unit, |left|, |right|) + accuracy

`allowed` is for a function that is not exact to rounding, such as a user's: see `widened`.
"""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.exact import Exact, constants

ROUNDING = 1e-12  # 4,500 eps, which bounds the rounding of a sum of 64 x 64 products
BLUNT = 1e-2  # a tolerance above this share of the sides' size tests nothing
VISIBLE = 1e-6  # a gap above this share of it is not put down to rounding
TOLERANCE = 1e-6  # of a user's function, in units of a feature
COARSE = 1e-3  # that of an answer in float32, and the most that conditioning widens one to


def widened(error: float, condition: Any) -> Any:
    return np.maximum(error, np.minimum(error * condition, COARSE))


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

    @property
    def broken(self) -> bool:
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

    def compare(
        self, case_condition: float, clearly: bool = False, error: float = 0.0
    ) -> Comparison | None:
        """`clearly` is for controls, which show nothing if they fail only in the last digit.

        `error` is what the functions that gave the sides may be off by.
        """
        shapes = np.shape(self.left), np.shape(self.right)
        if all(shapes) and shapes[0] != shapes[1]:
            raise ValueError(f"The sides of '{self.what}' have shapes {shapes}.")
        parts = self.left, self.right, self.unit, self.condition, self.accuracy
        arrays = np.empty((len(parts), *np.broadcast(*parts).shape))
        for row, part in enumerate(parts):
            arrays[row] = part
        if not np.isfinite(arrays).all():  # NaN compares false, which would read as a pass
            raise ValueError(f"'{self.what}' has a side or a tolerance that is not finite.")
        left, right, unit, condition, accuracy = arrays.reshape(len(parts), -1)
        if not left.size:
            return None
        size = np.maximum(unit, np.maximum(np.abs(left), np.abs(right)))
        tolerance = widened(error, case_condition * condition) * size
        if not self.exact:
            tolerance += ROUNDING * case_condition * condition * size + accuracy
        if clearly or self.sign == "<":
            tolerance = np.maximum(tolerance, VISIBLE * size)
        margin = -np.abs(right - left) if self.sign == "=" else right - left
        sharp = tolerance <= BLUNT * size
        if self.sign == "<":
            i, meaningful = np.lexsort((margin, margin > tolerance))[-1], sharp.any()
        else:
            with np.errstate(over="ignore"):
                room = margin / np.maximum(tolerance, 1e-300)
            i = np.lexsort((room, ~sharp & (margin >= -tolerance)))[0]
            meaningful = sharp.any()
            if (doubtful := margin < -VISIBLE * size).any():
                # Sides that plainly differ do not agree just because the case is ill-conditioned.
                plain = np.maximum(VISIBLE * size, BLUNT * np.maximum(np.abs(left), np.abs(right)))
                doubtful &= (margin + accuracy + error * size < -plain) & (margin >= -tolerance)
                meaningful &= not doubtful.any()
        slack = None
        if self.sign == "≤" and (loose := margin > tolerance + VISIBLE * size).any():
            slack = float((margin[loose] / size[loose]).min())
        at = (float(values[i]) + 0.0 for values in (left, right, margin, tolerance))
        return Comparison._make((self.what, self.sign, *at, bool(meaningful), int(i), slack))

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


class Sometimes(Relation):
    """Some case has left < right, by a visible margin. No case can refute that."""

    sign = "<"


Relations = Iterator[Relation]
