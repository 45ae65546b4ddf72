"""Section VII-A: what an orthonormal transform does to the attacker, around Theorem 3."""

import numpy as np

from vflproofs import (
    AtMost,
    Equal,
    Implementation,
    Relations,
    attacks,
    claim,
    control,
    exact,
    require,
    training,
)
from vflproofs.algebra import is_orthonormal, mse, rank, squared
from vflproofs.arrays import FloatArray
from vflproofs.defenses import Transform
from vflproofs.geometry.accuracy import accuracy
from vflproofs.properties.helpers.transformed import attacked, greatest_error, ls_error, transposed
from vflproofs.strategies import Distribution, systems
from vflproofs.strategies.extras import orthonormal, penalty, spanning
from vflproofs.strategies.families import WITH_LAW
from vflproofs.strategies.special import labelled, laws

PLACE = "Section VII-A"
TRANSFORMED = systems(orthonormal, law=True)
LOWER = "4 Tr K₀ ≤ the attacker's error under the best H"


def determined(A: FloatArray) -> bool:
    return bool(rank(A) == A.shape[1])


@claim("rem6.disclosure", place="Remark 6", cases=labelled(orthonormal, penalty))
@control("disclosing W H", Transform=transposed)
def disclosure(
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    H: FloatArray,
    l2: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""Disclosing other weights does what retraining does.

    If $\lambda > 0$ and $H$ is orthonormal, keeping the trained model and revealing $W H^{-1}$
    gives the attacker the same $A$ and $b$ as training on $H x$.
    """
    require(l2 > 0 and is_orthonormal(H), "λ > 0 and an orthonormal H")
    before, after = (
        Transform(each).retrain(X, labels, active, l2=float(l2)) for each in (np.eye(len(H)), H)
    )
    shown = impl.Transform(H).disclose(before)
    A, b = shown.equations(before.scores(X, active), active)
    A_again, b_again = after.equations(after.scores(X @ H.T, active), active)
    error = 2 * training.GRADIENT / l2  # two fits, and two rows of W in each row of A
    yield Equal("A when disclosed = A when retrained", A, A_again, accuracy=error)
    yield Equal("b when disclosed = b when retrained", b, b_again, accuracy=error * len(H) ** 0.5)


@claim(
    "pps.exact_recovery",
    place="Sections VII-A and VIII-A",
    cases=systems(orthonormal, rank="d"),
    rational=True,
    condition="A has rank d",
    severity="implicit",
    note="The text asks only for d < k. Remark 4 and Section VIII-D assume full rank.",
)
@control("d < k is enough", cases=systems(orthonormal), determined=lambda A: A.shape[1] <= len(A))
def exact_recovery(A: FloatArray, X: FloatArray, H: FloatArray, impl: Implementation) -> Relations:
    r"""With few passive features, the scores give the record away.

    If $A$ has rank $d$, then LS, CLS, Half*, RCC1 and RCC2 all return $x$. Under an orthonormal
    transform, LS returns $H x$.
    """
    require(determined(A) and is_orthonormal(H), "rank d and an orthonormal H")
    for attack in (impl.ls, impl.half_star):
        yield Equal("LS and Half* = x", attack(A, X @ A.T), X)
    yield Equal("LS under the transform = H x", attacked(impl.ls, A, X, impl.Transform(H)), X @ H.T)
    if not exact.is_exact(A):
        residual = accuracy(A, X, impl.outside).residual
        for solve in (attacks.cls, impl.rcc1, impl.rcc2):
            yield Equal("CLS, RCC1 and RCC2 = x", solve(A, X @ A.T), X, accuracy=residual)


def greatest(K0: FloatArray) -> float:
    """The greatest distortion."""
    return float(4 * np.trace(K0))


@claim("pps.max_distortion", place=PLACE, cases=laws(orthonormal))
@control("2 Tr K₀ for 4 Tr K₀", greatest=lambda K0: 2 * np.trace(K0))
def max_distortion(X: FloatArray, p: FloatArray, H: FloatArray, impl: Implementation) -> Relations:
    r"""Negation moves the features furthest.

    Over orthonormal $H$, $𝔼 \|(I - H) X\|^2 \le 4 \operatorname{Tr} K_0$, with equality at $-I$. If
    $K_0 \succ 0$, it is reached only there.
    """
    require(is_orthonormal(H), "an orthonormal H")
    K0, eye, d = Distribution(X, p).moment(0), np.eye(len(H)), len(H)
    moved, negated = (p @ squared(X - impl.Transform(each).apply(X)) for each in (H, -eye))
    yield Equal(
        "E‖X - H X‖² = 2 Tr K₀ - 2 Tr(K₀ H)", moved, 2 * np.trace(K0) - 2 * np.trace(K0 @ H), unit=d
    )
    short, most = np.linalg.eigvalsh(K0)[0] * squared(eye + H).sum(), greatest(K0)
    yield AtMost("E‖X - H X‖² + λmin(K₀) ‖I + H‖² ≤ 4 Tr K₀", moved + short, most, unit=d)
    yield Equal("E‖X - H X‖² at -I = 4 Tr K₀", negated, most, unit=d)


@claim(
    "pps.any_h_protects.printed",
    place=PLACE,
    cases=TRANSFORMED,
    severity="result",
    note="The paper says that each gives some level of protection, which is read here as a higher "
    "MSE. That is true at rank d, where the paper argues it. With d ≥ k a transform can move the "
    "estimate toward x. The optimal transform of Theorem 3 is unaffected.",
)
def any_h_protects_printed(
    A: FloatArray, X: FloatArray, p: FloatArray, H: FloatArray, impl: Implementation
) -> Relations:
    r"""Every transform hurts the attacker, as printed.

    Every orthonormal $H \ne I$ raises the MSE of LS.
    """
    require(A.any() and is_orthonormal(H), "A ≠ 0 and an orthonormal H")
    # Only a strict fall counts: at x = 0 nothing changes, which would be a quibble.
    before, after = mse(X, p, impl.ls(A, X @ A.T)), ls_error(A, X, p, H, impl)
    yield AtMost("the MSE of LS with no defense ≤ its MSE under H", before, after)


@claim(
    "pps.any_h_protects",
    place=PLACE,
    cases=systems(spanning, orthonormal, rank="d", law=True),
    rational=True,
)
@control("at any rank", cases=systems(spanning, orthonormal, law=True))
def any_h_protects(
    A: FloatArray, X: FloatArray, p: FloatArray, H: FloatArray, impl: Implementation
) -> Relations:
    r"""Where the scores determine the record, every transform hurts the attacker.

    If $A$ has rank $d$ and $K_0 \succ 0$, then every orthonormal $H \ne I$ raises the MSE of LS
    from 0 to $𝔼 \|(I - H) X\|^2 / d > 0$.
    """
    require(rank(X) == len(H), "K₀ ≻ 0")
    require(is_orthonormal(H) and (np.eye(len(H)) != H).any(), "an orthonormal H ≠ I")
    before, after = mse(X, p, impl.ls(A, X @ A.T)), ls_error(A, X, p, H, impl)
    yield Equal("MSE under H = E‖X - H X‖² / d", after, mse(X, p, X @ H.T))
    yield Equal("MSE with no defense = 0", before, 0)
    yield Equal("the MSE rises = always", after > before, True, exact=True)


def _lower_enclosed(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    yield AtMost(LOWER, 4 * p @ squared(X), greatest_error(A, X, p, impl))


@claim(
    "pps.distortion_bound.printed",
    place="before Theorem 3",
    cases=WITH_LAW,
    confirm=_lower_enclosed,
    severity="result",
    note="The sentence names no attack. For LS, which the paper turns to next, the direction is "
    "reversed: it answers with a vector no longer than x, which is no further from x than −x is. "
    "Nothing later in the paper uses this bound.",
)
def distortion_bound_printed(
    A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation
) -> Relations:
    r"""The greatest distortion bounds the attacker's error from below, as printed.

    For $d \ge k$, $\max 𝔼 \|(I - H) X\|^2 = 4 \operatorname{Tr} K_0$ is a lower bound on
    $𝔼 \|X - \hat{X}_{\mathrm{LS}}\|^2$ under the best orthonormal $H$.
    """
    require(A.any() and A.shape[1] > len(A), "A ≠ 0 and d ≥ k")
    K0, d = Distribution(X, p).moment(0), A.shape[1]
    error = d * ls_error(A, X, p, impl.h_star(A, K0).H, impl)
    yield AtMost(LOWER, greatest(K0), error, unit=np.trace(K0))


@claim("pps.distortion_bound", place="before Theorem 3", cases=TRANSFORMED)
@control("2 Tr K₀ for 4 Tr K₀", greatest=lambda K0: 2 * np.trace(K0))
def distortion_bound(
    A: FloatArray, X: FloatArray, p: FloatArray, H: FloatArray, impl: Implementation
) -> Relations:
    r"""The greatest distortion bounds the error of LS from above.

    For every orthonormal $H$, $𝔼 \|X - \hat{X}_{\mathrm{LS}}\|^2 \le 4 \operatorname{Tr} K_0$.
    """
    require(is_orthonormal(H), "an orthonormal H")
    K0, d = Distribution(X, p).moment(0), A.shape[1]
    errors = [d * ls_error(A, X, p, each, impl) for each in (H, impl.h_star(A, K0).H)]
    what = "the attacker's error under H and under H* ≤ 4 Tr K₀"
    yield AtMost(what, errors, greatest(K0), unit=np.trace(K0))
