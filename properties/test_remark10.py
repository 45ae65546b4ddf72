"""Remark 10: how the error changes when the passive party holds more features."""

from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs import (
    AtMost,
    Implementation,
    Relations,
    Sometimes,
    attacks,
    claim,
    control,
    exact,
    require,
)
from vflproofs.algebra import Attack, condition, mse, pinv, squared
from vflproofs.arrays import FloatArray
from vflproofs.data.splits import Split
from vflproofs.geometry.accuracy import accuracy
from vflproofs.properties.helpers.feasibility import certified
from vflproofs.strategies import Distribution, systems
from vflproofs.strategies.draws import INTEGERS, entries, generators
from vflproofs.strategies.extras import Drawn
from vflproofs.strategies.regimes import SMALL
from vflproofs.strategies.special import Regimes, among, family

EIGHTHS = (0, 1, 0.125, 0.875)  # RCC2 differs from Half* only near the box's corners
FOUR: Regimes = {
    SMALL: lambda case: among(INTEGERS, case["A"]) and among(EIGHTHS, case["X"]),
    "any weights": lambda case: not among(INTEGERS, case["A"]),
}


def _four_features(draw: st.DrawFn, aim: str) -> Drawn:
    rng = draw(generators)
    if aim == SMALL:
        return {"A": draw(entries(INTEGERS[1:], 1, 4)), "X": rng.choice(EIGHTHS, (256, 4))}
    return {"A": rng.standard_normal((rng.integers(1, 4), 4)), "X": rng.beta(0.3, 0.3, (256, 4))}


def _first_four(draw: st.DrawFn, split: Split) -> Drawn:
    return {"A": split.model.A[:, :4], "X": split.X[:, :4]}


def _rational_rcc2(A: Any, b: Any) -> Any:
    """Floats only propose y. The point clip(½ + Aᵀy) is RCC2 once it solves A x = b exactly."""
    guesses = certified(exact.rounded(A), exact.rounded(b), "rcc2").certificate["y"]
    found = []
    for right, y in zip(b, exact.as_is(guesses), strict=True):
        for _ in range(4):  # Newton's steps, each exact within one face of the box
            z = y @ A + 0.5
            free = A[:, (z > 0) & (z < 1)]
            y = y + pinv(exact.constants(free @ free.T)) @ (right - A @ z.clip(0, 1))
        found.append(exact.constants((y @ A + 0.5).clip(0, 1)))
        require((A @ found[-1] == right).all(), "an exact solution")
    return np.array(found)


def _fewer(A: FloatArray, X: FloatArray, rcc2: Attack, error: Any = 0) -> Relations:
    two, four = (squared(X[:, :d] - rcc2(A[:, :d], X[:, :d] @ A[:, :d].T)) for d in (2, 4))
    what = "the squared error of RCC2 on the first two features ≤ that on all four"
    yield AtMost(what, two, four, condition=max(condition(A), condition(A[:, :2])), accuracy=error)


@claim(
    "rem10.total_monotone.printed",
    place="Remark 10",
    cases=family(FOUR, _four_features, _first_four, fits=lambda s: s.model.d >= 4, batch="X"),
    confirm=partial(_fewer, rcc2=_rational_rcc2),
    severity="result",
    note="It fails for RCC2: with more features, the box can pin the first two more tightly. This "
    "is an aside, and the remark's conclusion about the error per feature stands.",
)
def total_monotone_printed(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""More passive features never lower the total error, as printed.

    For one model and any attack, $𝔼 \|X - \hat{X}\|^2$ with features 1 to 4 passive is at least
    that with features 1 and 2.
    """
    require(A.shape[1] == 4, "four features")
    error = sum(4 * accuracy(A[:, :d], X[:, :d], impl.outside).point[:, 0] for d in (2, 4))
    return _fewer(A, X, impl.rcc2, error)


def total(error: FloatArray) -> FloatArray:
    return squared(error)


@claim("rem10.total_monotone", place="Remark 10", cases=systems(inverted=False), rational=True)
@control("the same for the error per feature", total=lambda error: np.square(error).mean(axis=1))
def total_monotone(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""For the closed-form attacks, more passive features never lower the total error.

    For Zero, Half, LS and Half*, on every record, $\|x - \hat{x}\|^2$ cannot fall when the passive
    party gains a feature of the same model.
    """
    d = A.shape[1]
    require(d > 1, "two features or more")
    for fewer in {d // 2, d - 1}:
        kappa = max(condition(A), condition(A[:, :fewer]))
        for attack in (impl.zero, impl.half, impl.ls, impl.half_star):
            errors = (total(X[:, :j] - attack(A[:, :j], X[:, :j] @ A[:, :j].T)) for j in (fewer, d))
            what = "the squared error on the first features ≤ that on all"
            yield AtMost(what, *errors, unit=d, condition=kappa)


@claim("rem10.no_trend", place="Remark 10", cases=systems(law=True, inverted=False), rational=True)
@control("Half for LS", ls=attacks.half)
def no_trend(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""The error per feature can rise or fall with the number of features.

    $\operatorname{MSE}(\hat{X}_{\mathrm{LS}}) \le \operatorname{Tr} K_0 / d$. If
    $𝔼 X_i^2 = 1 / i^2$, that is below $\pi^2 / (6 d)$. Adding a feature can raise or lower the MSE.
    """
    d = A.shape[1]
    require(d > 1, "two features or more")
    fewer, more = (mse(X[:, :j], p, impl.ls(A[:, :j], X[:, :j] @ A[:, :j].T)) for j in (d - 1, d))
    sizes: dict[str, Any] = {"condition": max(condition(A), condition(A[:, :-1]))}
    yield AtMost("MSE ≤ Tr K₀ / d", more, np.trace(Distribution(X, p).moment(0)) / d, **sizes)
    yield Sometimes("the MSE without the last feature < that with it", fewer, more, **sizes)
    yield Sometimes("the MSE with the last feature < that without it", more, fewer, **sizes)
    if not exact.is_exact(A):
        x = 1 / np.arange(1, d + 1)
        error = squared(x - impl.ls(A, A @ x)) / d
        yield AtMost("MSE, if E X² = 1/i² ≤ π² / (6 d)", error, np.pi**2 / (6 * d), **sizes)
