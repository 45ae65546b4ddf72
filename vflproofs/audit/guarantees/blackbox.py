"""The guarantees of an attack on one feature, seen as v = ω x + β."""

from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.attacks import blackbox
from vflproofs.audit.guarantees.common import Guarantee, farthest, guarantee, norm
from vflproofs.checking import Relations, claim, control, require
from vflproofs.checking.relations import Within
from vflproofs.strategies.features import SIGNS
from vflproofs.strategies.samples import LONG, SAMPLES

CASES = {"case1": "β = 0", "case2": "ωβ > 0", "case3": "ωβ < 0 and |ω| ≤ |β|"}
ON_SAMPLES = SAMPLES.family()
_SCOPE = "An attack meant for another case will fail this one."


def rmse(estimate: FloatArray, x: FloatArray) -> float:
    return float(norm(estimate - x) / len(x) ** 0.5)


def _bound(case: str, signs: str) -> Guarantee:
    formula = "(1 − max x)²" if case == "case1" else "(1 − max x)² + (min x)²"
    statement = f"If {signs}, the MSE on every sample is at most {formula} (Section VI)."

    @guarantee(note=_SCOPE, statement=statement)
    @claim(f"{case}_bound", cases=ON_SAMPLES)
    @control("Half", f=blackbox.case3_2)
    def bound(omega: float, beta: float, x: FloatArray, impl: Any) -> Relations:
        require(SIGNS[signs][0](float(omega), float(beta)), signs)
        most = 1 - x.max() if case == "case1" else np.hypot(1 - x.max(), x.min())
        yield Within("the root of the MSE ≤ its bound", rmse(impl.answer, x), most)

    return bound


def _converges(case: str, signs: str) -> Guarantee:
    statement = (
        f"If {signs} and the feature has full range, the root of the MSE is at most 3/√N, "
        "for N from 1,000 to 16,000."
    )

    @guarantee(note=_SCOPE, statement=statement)
    @claim(f"{case}_converges", cases=ON_SAMPLES)
    @control("Half", f=blackbox.case3_2)
    def converges(omega: float, beta: float, x: FloatArray, impl: Any) -> Relations:
        n = len(x)
        require(n >= LONG[0] and SIGNS[signs][0](float(omega), float(beta)), signs)
        # A law of full range gives such a sample, but for a chance far below 1e-15.
        require(max(1 - x.max(), x.min()) <= 2 / n**0.5, "full range")
        yield Within("the root of the MSE ≤ 3/√N", rmse(impl.answer, x), 3 / n**0.5)

    return converges


@guarantee(repeatable=True)
@claim("scale_invariant", cases=ON_SAMPLES)
@control("|v|, clamped", f=lambda v: abs(v).clip(0, 1))
def scale_invariant(
    omega: float, beta: float, x: FloatArray, factor: float, impl: Any
) -> Relations:
    """Multiplying v by a positive number changes nothing, since the scale is unknown."""
    scaled = impl.estimate(omega * factor, beta * factor, x)
    yield Within("the change in the estimate", farthest(impl.answer, scaled), 0)


OF_BLACKBOX = (
    *(_bound(case, signs) for case, signs in CASES.items()),
    *(_converges(case, signs) for case, signs in CASES.items()),
    scale_invariant,
)
