"""Section IV: the pseudo-inverse, and the solutions of A x = b."""

from math import floor
from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs import (
    AtMost,
    Equal,
    Implementation,
    Relations,
    Sometimes,
    attacks,
    claim,
    control,
    exact,
)
from vflproofs.algebra import largest, null_projector, rank, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.data.splits import Split
from vflproofs.geometry.system import System
from vflproofs.properties.helpers.feasibility import Hull
from vflproofs.strategies import systems
from vflproofs.strategies.draws import INTEGERS, entries, generators, whole
from vflproofs.strategies.extras import Drawn, anywhere, pushed
from vflproofs.strategies.regimes import SMALL
from vflproofs.strategies.special import Regimes, among, family

PLACE = "Section IV"


def _inverse(A: FloatArray, impl: Implementation) -> FloatArray:
    """The A⁺ that the attacks use."""
    return np.asarray(impl.ls(A, np.eye(len(A))).T)


def _by_the_transpose(A: FloatArray, b: FloatArray) -> FloatArray:
    return b @ A


def _basis(A: FloatArray) -> FloatArray:
    """N is irrational. I - A⁺A has the same span and the same N Nᵀ, so it can stand in."""
    return null_projector(A) if exact.is_exact(A) else System.of(A).N


@claim("prelim.pinv", place=PLACE, cases=systems(records=()), rational=True)
@control("Σᵀ for Σ⁺", ls=_by_the_transpose)
def pseudoinverse(A: FloatArray, impl: Implementation) -> Relations:
    r"""The pseudo-inverse from the SVD meets Penrose's conditions.

    For $A^{+} = V \Sigma^{+} U^{\top}$: $A A^{+} A = A$, $A^{+} A A^{+} = A^{+}$, and $A A^{+}$ and
    $A^{+} A$ are symmetric. At full row rank, $A^{+} = A^{\top} (A A^{\top})^{-1}$.
    """
    G, rows = _inverse(A, impl), slice(None if rank(A) == len(A) else 0)
    yield Equal("A A⁺ A = A", A @ G @ A, A, unit=largest(A))
    yield Equal("A⁺ A A⁺ = A⁺", G @ A @ G, G, unit=largest(G))
    yield Equal("A A⁺ = its transpose", A @ G, (A @ G).T)
    yield Equal("A⁺ A = its transpose", G @ A, (G @ A).T)
    what = "A⁺ (A Aᵀ) = Aᵀ, at full row rank"
    yield Equal(what, (G @ (A @ A.T))[rows], A.T[rows], unit=largest(A))


@claim("prelim.projector", place="Sections IV and V", cases=systems(records=()), rational=True)
@control("I - AᵀA", ls=_by_the_transpose)
def projector(A: FloatArray, impl: Implementation) -> Relations:
    r"""I − A⁺A projects on the null space.

    $P = I - A^{+} A$ has $P = P^{\top} = P^2 = P^{+} = N N^{\top}$, $P A^{+} = 0$ and
    $\operatorname{Tr} P = \operatorname{nul}(A)$.
    """
    G, N, d = _inverse(A, impl), _basis(A), A.shape[1]
    P = np.eye(d) - G @ A
    yield Equal("P = Pᵀ", P, P.T)
    yield Equal("P² = P", P @ P, P)
    yield Equal("P P P = P, so that P⁺ = P", P @ P @ P, P)
    yield Equal("P A⁺ = 0", P @ G, 0, unit=largest(G))
    yield Equal("P = N Nᵀ", P, N @ N.T)
    yield Equal("Tr P = d - rank", np.trace(P), d - rank(A), unit=d)


@claim("prelim.solution_space", place=PLACE, cases=systems(anywhere), rational=True)
@control("A⁺A for I - A⁺A", null_projector=row_projector)
def solution_space(A: FloatArray, X: FloatArray, w: FloatArray, impl: Implementation) -> Relations:
    r"""The solutions are q plus the null space.

    $\mathcal{S}$ is the set of all $q + (I - A^{+} A) w$, and $\mathcal{S}_F$ that of all $q + N u$
    with $-q \le N u \le 1 - q$.
    """
    b, P, N = X @ A.T, null_projector(A), _basis(A)
    q, unit = impl.ls(A, b), np.abs(A).sum(axis=1).max() * (1 + largest(w))
    yield Equal("A (q + P w) = b", (q + P @ w) @ A.T, b, unit=unit)
    yield Equal("q + P x = x", q + X @ P, X)
    yield Equal("A N = 0", A @ N, 0, unit=unit)
    yield Equal("q + N u = x, for u = Nᵀx", q + X @ N @ N.T, X)
    yield AtMost("-q ≤ N u", -q, X @ N @ N.T)
    yield AtMost("N u ≤ 1 - q", X @ N @ N.T, 1 - q)


@claim(
    "prelim.w_bounded.printed",
    place=PLACE,
    cases=systems(records=()),
    severity="typo",
    note="Adding any multiple of a row of A to w leaves (I − A⁺A) w as it is, so the set is "
    "unbounded for every A ≠ 0. Its image, the feasible set, is bounded, and only that is used.",
)
def w_bounded_printed(A: FloatArray) -> Relations:
    r"""The set of w that give feasible points is bounded, as printed.

    $\mathcal{W}$, the set of $w$ with $-q \le (I - A^{+} A) w \le 1 - q$, is bounded.
    """
    # A direction that P takes to 0 is a whole line in the set. A projector's trace is its rank.
    lines = A.shape[1] - floor(np.trace(null_projector(A)) + 0.5)
    what = "the number of independent lines in the set = that in a bounded set"
    yield Equal(what, lines, 0, exact=True)


def image(A: FloatArray, w: FloatArray) -> FloatArray:
    return w @ null_projector(A)


@claim(
    "prelim.w_bounded",
    place=PLACE,
    cases=systems(anywhere, max_features=8, max_records=4),
    note="No search can show that a set is closed. This one is, since no inequality is strict.",
)
@control("w itself is bounded", image=lambda A, w: w)
def w_bounded(A: FloatArray, X: FloatArray, w: FloatArray, impl: Implementation) -> Relations:
    r"""That set is closed and convex, and its image is a bounded polytope.

    $\mathcal{W}$ is closed and convex, and $\|(I - A^{+} A) w\|^2 \le d$ on it. $\mathcal{S}_F$ is
    the convex hull of finitely many points of the box.
    """
    P, q, d, hull = null_projector(A), impl.ls(A, X @ A.T), A.shape[1], Hull(A, X)
    vertices = np.array([points[-1] for points in hull.points])  # on the set's boundary
    for member in (X + w - P @ w, vertices, (X + w - P @ w + vertices) / 2):
        inside, size = q + member @ P, 1 + largest(w)
        what = "q + P w = itself clamped to the box, on the set, its boundary and between"
        yield Equal(what, inside, inside.clip(0, 1), unit=size * d)
        yield AtMost("‖P w‖² ≤ d", squared(image(A, member)), d, unit=size * d)
    most = [(points[1:] @ w).max(initial=-d * largest(w)) for points in hull.points]
    error = hull.error * largest(w)
    yield AtMost("w·x ≤ its greatest at a vertex", X @ w, most, unit=largest(w), accuracy=error)


@claim("prelim.least_squares", place=PLACE, cases=systems(pushed), rational=True)
@control("Aᵀe for A⁺e", ls=_by_the_transpose)
def least_squares(
    A: FloatArray, X: FloatArray, push: FloatArray, impl: Implementation
) -> Relations:
    r"""LS has the least residual, also where there is no solution.

    For any $e$ and $x$, $\|A x - e\|^2 = \|A A^{+} e - e\|^2 + \|A (x - A^{+} e)\|^2$.
    """
    e = X @ A.T + push
    fitted, unit = impl.ls(A, e) @ A.T, squared(A).sum() + squared(e)
    least, other = squared(fitted - e), squared(X @ A.T - e)
    yield AtMost("the residual of LS ≤ that of x", least, other, unit=unit)
    excess = squared(X @ A.T - fitted)
    yield Equal("the residual of x = that of LS + ‖A (x - LS)‖²", other, least + excess, unit=unit)


@claim("prelim.min_norm", place=PLACE, cases=systems(), rational=True)
@control("Half* has the least norm", ls=attacks.half_star)
def min_norm(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""LS is the shortest solution.

    On $\mathcal{S}$, $\|x\|^2 = \|q\|^2 + \|(I - A^{+} A) x\|^2 \ge \|q\|^2$.
    """
    least, rest, d = squared(impl.ls(A, X @ A.T)), squared(X @ null_projector(A)), A.shape[1]
    yield AtMost("‖LS‖² ≤ ‖x‖²", least, squared(X), unit=d)
    yield Equal("‖x‖² = ‖LS‖² + ‖P x‖²", squared(X), least + rest, unit=d)


@claim("prelim.outside_box", place="Sections IV and V, Remark 7", cases=systems())
@control("RCC2 leaves the box", absent=True, half_star=attacks.rcc2)
def outside_box(A: FloatArray, X: FloatArray, impl: Implementation) -> Relations:
    r"""LS and Half* can leave the box.

    For some $A$ and $x \in [0,1]^d$, each of them has an entry outside $[0,1]$.
    """
    for name, attack in (("LS", impl.ls), ("Half*", impl.half_star)):
        furthest = np.abs(attack(A, X @ A.T) - 0.5).max(axis=1)
        yield Sometimes(
            f"the box's half width < an entry's distance from ½, in {name}", 0.5, furthest
        )


def _squares(draw: st.DrawFn, aim: str) -> Drawn:
    n = whole(draw, *{SMALL: (1, 3), "large": (16, 40)}.get(aim, (2, 12)))
    if aim == SMALL:
        return {name: draw(entries(INTEGERS, n, n)) for name in "BC"}
    rng, inner = draw(generators), whole(draw, 1, n - 1) if aim == "singular" else n
    B, C = rng.standard_normal((2, n, inner)) @ rng.standard_normal((2, inner, n))
    C = B.T + 1e-3 * C if aim == "nearly aligned" else C
    return {"B": B * 10.0 ** whole(draw, -9, 9), "C": C * 10.0 ** whole(draw, -9, 9)}


def _real_squares(draw: st.DrawFn, split: Split) -> Drawn:
    return {"B": null_projector(split.model.A.astype(float)), "C": split.X.T @ split.X}


def _aligned(B: Any, C: Any) -> bool:
    return bool(np.trace(B @ C) >= 0.99 * np.linalg.norm(B) * np.linalg.norm(C))


SQUARES: Regimes = {
    SMALL: lambda case: among(INTEGERS, *case.values()),
    "full rank": lambda case: rank(case["B"]) == len(case["B"]),
    "singular": lambda case: rank(case["B"]) < len(case["B"]),
    "large": lambda case: len(case["B"]) >= 16,
    "nearly aligned": lambda case: _aligned(**case),
}


def opposite(s: FloatArray, t: FloatArray) -> float:
    return float(s @ t[::-1])


@claim("prelim.von_neumann", place=PLACE, cases=family(SQUARES, _squares, _real_squares))
@control("both in the same order, in the lower bound", opposite=lambda s, t: s @ t)
def von_neumann(B: FloatArray, C: FloatArray) -> Relations:
    r"""Von Neumann's trace inequality.

    $|\operatorname{Tr} B C| \le \sum \sigma_i(B) \sigma_i(C)$. For positive semidefinite matrices,
    such as $B B^{\top}$ and $C^{\top} C$, the trace of the product lies between the sums of their
    eigenvalues' products in opposite order and in the same order.
    """
    s, t = np.linalg.svd([B, C], compute_uv=False)
    yield AtMost("|Tr B C| ≤ Σ σ(B) σ(C)", abs(np.trace(B @ C)), s @ t, unit=s @ t)
    trace, most = np.trace(B @ B.T @ C.T @ C), s**2 @ t**2
    yield AtMost("the sum in opposite order ≤ the trace", opposite(s**2, t**2), trace, unit=most)
    yield AtMost("the trace ≤ the sum in the same order", trace, most, unit=most)
