"""Small, well-scaled cases, on which a claim can afford to try every possibility."""

import numpy as np
from hypothesis import strategies as st

from vflproofs.algebra import rank
from vflproofs.checking import Family
from vflproofs.checking.drawing import such_that
from vflproofs.strategies.draws import INTEGERS, entries, generators, pick, whole
from vflproofs.strategies.extras import Drawn
from vflproofs.strategies.families import Extra
from vflproofs.strategies.regimes import SMALL
from vflproofs.strategies.special import Regimes, among, family

_REGIMES: Regimes = {
    SMALL: lambda case: among(INTEGERS, case["A"]),
    "two-digit integers": lambda case: not among(INTEGERS, case["A"]),
    "rank deficient": lambda case: rank(case["A"]) < min(case["A"].shape),
    "zero column": lambda case: not case["A"].any(axis=0).all(),
}


def _integers(draw: st.DrawFn, aim: str) -> Drawn:
    m, d = whole(draw, 1 + (aim == "rank deficient"), 3), whole(draw, 3, 6)
    rng = draw(generators)
    if aim == SMALL:
        A = draw(such_that(entries(INTEGERS, m, min(d, 4)), np.any))
    else:
        most = 30 if aim == "two-digit integers" else pick(draw, [3, 30])
        A = rng.integers(1, most + 1, (m, d)) * rng.choice([-1, 1], (m, d))
    if aim == "rank deficient":
        A[-1] = 2 * A[0]
    if aim == "zero column":
        A[:, rng.integers(d)] = 0
    return {"A": A, "X": rng.beta(*pick(draw, [(1, 1), (0.4, 0.4), (1, 4)]), (4, A.shape[1]))}


def integer_systems(*extras: Extra) -> Family:
    """A of whole numbers, with up to 3 equations and 6 features, and 4 records X."""
    return family(_REGIMES, _integers, None, *extras)._replace(simpler=lambda inputs: ())
