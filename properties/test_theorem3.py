"""Theorem 3: the orthonormal transform that hurts LS most."""

from typing import Any

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Relations, claim, control, defenses, require
from vflproofs.algebra import condition, is_orthonormal, largest, pinv, rank, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.exact import Exact
from vflproofs.properties.helpers.transformed import disclosed, greatest_error, ls_error, transposed
from vflproofs.strategies import Distribution, systems
from vflproofs.strategies.extras import orthonormal
from vflproofs.strategies.families import WITH_LAW

TRANSFORMED = systems(orthonormal, law=True)
PRINTED = "the MSE of LS under H* = the printed value"


def nuclear(B: FloatArray) -> float:
    return float(np.linalg.norm(B, "nuc"))


@claim(
    "thm3.estimate",
    place="proof of Theorem 3",
    cases=TRANSFORMED,
    rational=True,
    note="The proof writes H⁻¹ as Hᵀ.",
)
@control("Hᵀ for H", Transform=transposed)
def estimate(
    A: FloatArray, X: FloatArray, p: FloatArray, H: FloatArray, impl: Implementation
) -> Relations:
    r"""What LS finds under a transform, and its error.

    For orthonormal $H$, $(A H^{-1})^{+} = H A^{+}$, and LS returns $H A^{+} A x$. So
    $d \cdot \operatorname{MSE}$ is
    $\operatorname{Tr}((I + A^{+} A) K_0) - 2 \operatorname{Tr}(H A^{+} A K_0)$.
    """
    require(is_orthonormal(H), "an orthonormal H")
    shown, Pi, K0 = (
        disclosed(A, impl.Transform(H)).A,
        row_projector(A),
        Distribution(X, p).moment(0),
    )
    inverse = impl.ls(shown, np.eye(len(A))).T
    yield Equal("(A H⁻¹)⁺ = H A⁺", inverse, H @ pinv(A), unit=largest(pinv(A)))
    yield Equal("LS = H A⁺A x", impl.ls(shown, X @ A.T), X @ (H @ Pi).T)
    traces = np.trace(K0 + Pi @ K0) - 2 * np.trace(H @ Pi @ K0)
    yield Equal("measured MSE = the traces over d", ls_error(A, X, p, H, impl), traces / len(H))


def _value_enclosed(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    """No SVD: the nuclear norm lies between the Frobenius norm and the sum over the records."""
    K0, Pi = Distribution(X, p).moment(0), row_projector(A)
    low: Any = np.sqrt(squared(Pi @ K0).sum())
    high: Any = p @ np.sqrt(squared(X @ Pi) * squared(X))
    printed = np.trace(K0 + Pi @ K0) + 2 * Exact(low.lo, high.hi)
    yield Equal(PRINTED, greatest_error(A, X, p, impl) / A.shape[1], printed)


@claim(
    "thm3.value.printed",
    place="Theorem 3",
    cases=WITH_LAW,
    confirm=_value_enclosed,
    severity="typo",
    note="The paper defines the MSE per feature, with a factor 1/d, and this value omits that "
    "factor, as does the text before it. The maximizer H* is unaffected.",
)
def value_printed(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""The greatest error of LS under a transform, as printed.

    Over orthonormal $H$, $\max \operatorname{MSE}(\hat{X}_{\mathrm{LS}}^{\mathrm{PPS}})$ equals
    $\operatorname{Tr}((I + A^{+} A) K_0) + 2 \|A^{+} A K_0\|_*$.
    """
    require((X @ A.T).any(), "scores that depend on the record")  # or the witness is a quibble
    K0, Pi = Distribution(X, p).moment(0), row_projector(A)
    measured = ls_error(A, X, p, impl.h_star(A, K0).H, impl)
    yield Equal(PRINTED, measured, np.trace(K0 + Pi @ K0) + 2 * nuclear(Pi @ K0), unit=np.trace(K0))


@claim("thm3.value", place="Theorem 3", cases=WITH_LAW, pins=["h_star"])
@control("the Frobenius norm for the nuclear norm", nuclear=np.linalg.norm)
@control("-I at every rank", h_star=lambda A, K0: defenses.Transform(-np.eye(len(K0))))
def value(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""The greatest error of LS under a transform, divided by d.

    Over orthonormal $H$, $\max \operatorname{MSE}(\hat{X}_{\mathrm{LS}}^{\mathrm{PPS}})$ equals
    $(\operatorname{Tr}((I + A^{+} A) K_0) + 2 \|A^{+} A K_0\|_*) / d$.
    """
    K0, Pi, d = Distribution(X, p).moment(0), row_projector(A), A.shape[1]
    star, printed = impl.h_star(A, K0).H, np.trace(K0 + Pi @ K0) + 2 * nuclear(Pi @ K0)
    what = "the MSE of LS under H* = the printed value over d"
    yield Equal(what, ls_error(A, X, p, star, impl), printed / d, unit=np.trace(K0))
    yield Equal(
        "Tr(H* A⁺A K₀) = -‖A⁺A K₀‖*", np.trace(star @ Pi @ K0), -nuclear(Pi @ K0), unit=np.trace(K0)
    )
    yield Equal("H*ᵀH* = I", star.T @ star, np.eye(d))


@claim("thm3.optimal", place="Theorem 3", cases=TRANSFORMED)
@control("-U Vᵀ for -V Uᵀ", h_star=lambda A, K0: transposed(defenses.h_star(A, K0).H))
def optimal(
    A: FloatArray, X: FloatArray, p: FloatArray, H: FloatArray, impl: Implementation
) -> Relations:
    r"""No orthonormal transform hurts LS more than H*.

    Let $A^{+} A K_0 = U S V^{\top}$. Then $H^* = -V U^{\top}$ is orthonormal, and maximizes the MSE
    of LS over all orthonormal $H$.
    """
    require(is_orthonormal(H), "an orthonormal H")
    star, eye = impl.h_star(A, Distribution(X, p).moment(0)).H, np.eye(len(H))
    yield Equal("H*ᵀH* = I", star.T @ star, eye)
    # A random H is far from the best, so also turn H* a little each way, by Cayley's transform.
    skew = np.triu(H + H.T, 1) - np.tril(H + H.T, -1) + H - H.T
    steps = (sign * size * skew for sign in (1, -1) for size in (1e-1, 1e-3))
    rivals = [H, *(star @ np.linalg.solve(eye - step, eye + step) for step in steps)]
    errors = [ls_error(A, X, p, rival, impl) for rival in rivals]
    yield AtMost("MSE under another H ≤ MSE under H*", errors, ls_error(A, X, p, star, impl))


@claim(
    "thm3.full_rank",
    place="after Theorem 3",
    cases=systems(orthonormal, rank="d", law=True),
    condition="A has rank d",
    severity="implicit",
    note="The text asks only for fewer features than classes. Remark 4 assumes full rank.",
)
@control("-I is the best at every rank", cases=TRANSFORMED)
def full_rank(
    A: FloatArray, X: FloatArray, p: FloatArray, H: FloatArray, impl: Implementation
) -> Relations:
    r"""When the scores determine the record, negating it is best.

    If $A$ has rank $d$, then $-I$ is a maximizer. If also $K_0 \succ 0$, then $H^* = -I$.
    """
    require(is_orthonormal(H), "an orthonormal H")
    K0, minus = Distribution(X, p).moment(0), -np.eye(len(H))
    star = impl.h_star(A, K0).H
    errors = [ls_error(A, X, p, rival, impl) for rival in (H, star)]
    yield AtMost("MSE under H and under H* ≤ MSE under -I", errors, ls_error(A, X, p, minus, impl))
    rows = len(K0) if rank(K0) == len(K0) else 0
    yield Equal("H* = -I, if K₀ ≻ 0", star[:rows], minus[:rows], condition=condition(K0))
