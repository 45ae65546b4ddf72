"""Runs a claim on exact numbers: to check it with no tolerance, and to confirm a witness."""

from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

import numpy as np

from vflproofs import exact
from vflproofs.checking.claim import Claim, Inputs, relations
from vflproofs.checking.implementation import Implementation
from vflproofs.checking.relations import VISIBLE, Comparison, Unmet
from vflproofs.exact import Exact, Undecided

Sides = dict[str, list[str]]  # "left" and "right" -> the ends of an interval, equal for a rational
MAX_ENTRIES = 2000  # of a case


def fractions(inputs: Inputs) -> Inputs | None:
    """The case in exact numbers, if it is made of simple fractions."""
    if sum(array.size for array in inputs.values()) > MAX_ENTRIES:
        return None
    found = {}
    for name, array in inputs.items():
        found[name] = exact.simple(array)
        if found[name] is None:
            return None
    return found


def checked(
    claim: Claim, inputs: Inputs, impl: Implementation
) -> tuple[set[str], tuple[Comparison, Sides] | None]:
    """The relations that were compared in rationals, and the first that broke."""
    compared: set[str] = set()
    if not (given := fractions(inputs)):
        return compared, None
    try:
        for relation in relations(claim.body, given, impl):
            for left, right in relation.exact_sides() if relation.sign != "<" else ():
                compared.add(relation.what)
                if relation.breaks(left, right):
                    margin = -abs(float(right.lo - left.lo))
                    at = relation.what, relation.sign, float(left.lo), float(right.lo), margin
                    return compared, (Comparison(*at, 0.0, True), _sides(left, right))
    except (Unmet, Undecided):
        return set(), None
    return compared, None


@np.errstate(invalid="ignore")  # mpmath raises the flag as it loads, which may be inside np.exp
def confirmed(
    claim: Claim, inputs: Inputs, impl: Implementation, broken: Comparison
) -> Sides | None:
    """The sides of the entry that broke in floats, if it also breaks without them."""
    body = claim.confirm or (claim.body if claim.rational or claim.expected == "refuted" else None)
    if not (body and (given := fractions(inputs))):
        return None
    with suppress(Unmet, Undecided):
        for relation in relations(body, given, impl):
            sides = relation.exact_sides() if relation.what == broken.what else []
            for left, right in sides[broken.entry : broken.entry + 1]:
                # What is confirmed must be what was found, and not some other failure.
                pad = broken.tolerance + VISIBLE * max(abs(broken.left), abs(broken.right))
                pairs = (left, broken.left), (right, broken.right)
                same = all(side.lo - pad <= found <= side.hi + pad for side, found in pairs)
                if same and relation.breaks(left, right):
                    return _sides(left, right)
    return None


def _sides(left: Exact, right: Exact) -> Sides:
    def decimal(end: Fraction, rounding: str) -> str:
        return str(Context(15, rounding).divide(end.numerator, end.denominator))

    def ends(side: Exact) -> list[str]:
        if side.lo == side.hi:
            return [str(side.lo)] * 2
        return [decimal(side.lo, ROUND_FLOOR), decimal(side.hi, ROUND_CEILING)]

    return {"left": ends(left), "right": ends(right)}
