"""Results of our own: an attacker who knows one of the paper's defenses undoes it."""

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
    defenses,
    require,
)
from vflproofs.algebra import condition, largest, pinv, rank, row_projector
from vflproofs.arrays import FloatArray
from vflproofs.attacks import informed
from vflproofs.checking import Inputs
from vflproofs.defenses.releases import leading
from vflproofs.model import log_softmax
from vflproofs.paper import OURS
from vflproofs.properties.helpers import by_hand
from vflproofs.properties.helpers.noise import SCHEMES, SHRUNK
from vflproofs.properties.helpers.sampling import DELTA
from vflproofs.properties.helpers.transformed import seen
from vflproofs.strategies import systems
from vflproofs.strategies.draws import generators
from vflproofs.strategies.extras import Drawn, budget, invertible, seeded, shift

PLAIN = "an attacker who does not know the defense"


def _signs(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    return {"signs": draw(generators).choice([-1, 1], inputs["A"].shape[1])}


@claim("new.undo_flip", place=OURS, cases=systems(_signs, inverted=False), pins=["undo_flip"])
@control(PLAIN, undo_flip=lambda A, b, s=None: (A, b))
def undo_flip(A: FloatArray, X: FloatArray, signs: FloatArray, impl: Implementation) -> Relations:
    r"""A flip that is known is no defense.

    From the disclosed $(A', b')$ and the signs $s$, $(A' \operatorname{diag}(s), b' - A' t)$ are
    the undefended equations, where $t = (𝟏 - s) / 2$.
    """
    require(A.any() and (np.abs(signs) == 1).all(), "A ≠ 0 and signs of ±1")
    found, b = impl.undo_flip(*seen(A, X, impl.selective_flip(signs)), signs)
    yield Equal("the matrix = A", found, A, unit=largest(A))
    yield Equal("the right side = A x", b, X @ A.T, unit=np.abs(A).sum())
    found, b = impl.undo_flip(-A, (X - 1) @ A.T)  # by default every feature was flipped
    yield Equal("the matrix = A", found, A, unit=largest(A))
    yield Equal("the right side = A x", b, X @ A.T, unit=np.abs(A).sum())


@claim(
    "new.flip_from_means", place=OURS, cases=systems(_signs, seeded, law=True), pins=["flip_signs"]
)
@control(PLAIN, flip_signs=lambda A, b, mu, selective=False: np.ones(len(mu)))
def flip_from_means(
    A: FloatArray, X: FloatArray, p: FloatArray, signs: FloatArray, seed: Any, impl: Implementation
) -> Relations:
    r"""The features' means show whether the flip is on.

    Let $m$ be the mean of $n$ estimates of Half*, and $g = A^{+} A (\mu - h) \ne 0$. Then
    $𝔼 m - h = \pm g$, and the sign of $(m - h)^{\top} g$ errs with a chance of at most
    $\exp(-2 n \|g\|^4 / \|g\|_1^2)$. At rank $d$ the same finds a selective flip.
    """
    mu, d = p @ X, A.shape[1]
    g = row_projector(A) @ (mu - 0.5)
    require(g @ g > 1e-6 and (np.abs(signs) == 1).all(), "‖g‖ above 1e-3, and signs of ±1")
    rate = 2 * (g @ g) ** 2 / np.abs(g).sum() ** 2
    n = int(np.log(1 / DELTA) / rate) + 1  # enough for the bound to rule an error out
    sample = np.random.default_rng(int(seed)).multinomial(n, p) / n
    for s in (1.0, -1.0):
        shown, b = seen(A, X, impl.selective_flip(np.full(d, s)))
        m = attacks.half_star(shown, b) - 0.5
        yield Equal("E m - h = ±g", p @ m, s * g)
        wrong = s * np.add.outer(m @ g, m @ g) < 0
        yield AtMost(
            "the chance of an error at n = 2 ≤ the bound", p @ wrong @ p, np.exp(-2 * rate)
        )
        yield Equal(
            "the guess from many records = the truth", impl.flip_signs(shown, sample @ b, mu), s
        )
    shown, b = seen(A, X, impl.selective_flip(signs))
    # At any rank, the guess is the sign of the agreement: of each feature's, or of their sum.
    agreement = (
        (p @ b - shown.sum(axis=1) / 2) @ pinv(shown).T * (row_projector(shown) @ (mu - 0.5))
    )
    for selective, votes in ((True, agreement), (False, np.full(d, agreement.sum()))):
        found, sure = impl.flip_signs(shown, p @ b, mu, selective=selective), np.abs(votes) > 1e-6
        yield Equal("the guess = the sign of the agreement", found[sure], np.sign(votes[sure]))
    clear = (np.abs(mu - 0.5) > 1e-3) & (rank(A) == d)
    found = impl.flip_signs(shown, p @ b, mu, selective=True)
    yield Equal("each feature's sign at rank d = the truth", found[clear], signs[clear])


def _from_too_few(X: FloatArray, B: FloatArray, b: FloatArray, shifted: bool = True) -> Any:
    return informed.known_records(X, B, b, shifted=False)


@claim(
    "new.known_records",
    place=OURS,
    cases=systems(invertible, shift, seeded, inverted=False),
    pins=["known_records"],
)
@control("d records, though there is a shift", known_records=_from_too_few)
def known_records(
    A: FloatArray, X: FloatArray, H: FloatArray, t: FloatArray, seed: Any, impl: Implementation
) -> Relations:
    r"""A few known records undo any secret transform.

    For $x' = H x + t$, the right sides of $d + 1$ affinely independent records give back the
    undefended $A$ and $b$. If $t = 0$, $d$ independent ones are enough.
    """
    require(A.any() and rank(H) == len(H), "A ≠ 0 and an invertible H")
    known = np.random.default_rng(int(seed)).random((len(H) + 1, len(H)))
    for rows, moved in ((known, t), (known[1:], 0 * t)):
        transform = defenses.Transform(H, moved)
        b, B = seen(A, X, transform)[1], seen(A, rows, transform)[1]
        shifted = len(rows) > len(H)
        found = impl.known_records(rows, B, b, **({} if shifted else {"shifted": False}))
        hard = condition(np.column_stack([rows, np.ones(len(rows))]) if shifted else rows)
        size = np.abs(A).sum() + largest(B)
        yield Equal("the matrix = A", found[0], A, unit=size, condition=hard)
        yield Equal("the right side = A x", found[1], X @ A.T, unit=size, condition=hard)


@claim("new.project_noise", place=OURS, cases=systems(budget, seeded), pins=["project_noise"])
@control(PLAIN, project_noise=lambda A, b: (A, b))
def project_noise(
    A: FloatArray, X: FloatArray, alpha: Any, seed: Any, impl: Implementation
) -> Relations:
    r"""Theorem 4's noise costs an attacker who knows it one equation at most.

    If the rows of $C$ span the complement of $J v_1$, then $C \tilde{b} = C A x$ for every
    $\alpha$. No equation is lost if $J v_1$ is outside the range of $A$. For two classes none is
    left.
    """
    require(A.any() and alpha > 0, "A ≠ 0 and α > 0")
    z = np.column_stack([np.zeros(len(X)), (X @ A.T).cumsum(axis=1)])
    kept, b = impl.project_noise(A, np.diff(defenses.rank_one_noise(z, A, alpha, seed=int(seed))))
    yield Equal("C b̃ = C A x", b, X @ kept.T, unit=np.abs(A).sum() + alpha**0.5)
    left, r, Jv = rank(kept) if len(kept) else 0, rank(A), np.diff(defenses.noise_direction(A))
    yield AtMost("rank A - 1 ≤ the equations left", r - 1, left, exact=True)
    yield AtMost("the equations left ≤ k - 2", left, len(A) - 1, exact=True)
    outside = np.linalg.norm(Jv - A @ pinv(A) @ Jv) > 1e-6 * condition(A)
    yield Equal("the equations left, if Jv is outside = rank A", [left][: int(outside)], r)


@claim("new.undo_scheme1", place=OURS, cases=SCHEMES, pins=["undo_scheme1"])
@control(PLAIN, undo_scheme1=lambda z, A, alpha: z)
def undo_scheme1(A: FloatArray, z: FloatArray, alpha: Any, impl: Implementation) -> Relations:
    r"""Scheme 1 can be undone exactly.

    The scores show $i^*$, which determines the noise. So $\tilde{b} - J n = b$.
    """
    require(A.any() and alpha > 0, "A ≠ 0 and α > 0")
    released = by_hand.scheme1(z, defenses.noise_direction(A), alpha)
    found = impl.undo_scheme1(log_softmax(released), A, alpha)
    yield Equal(
        "J z as recovered = J z", np.diff(found), np.diff(z), unit=1 + largest(z) + alpha**0.5
    )


@claim("new.undo_scheme2", place=OURS, cases=SCHEMES, pins=["undo_scheme2"])
@control(PLAIN, undo_scheme2=lambda z, A, alpha: z)
def undo_scheme2(A: FloatArray, z: FloatArray, alpha: Any, impl: Implementation) -> Relations:
    r"""Scheme 2 can be undone, but for one equation where it releases a tie.

    Let $z$ have one maximum. With one top score, $\tilde{b} - \sqrt{\alpha} J v_1 = b$. In a tie,
    $i^*$ is the tied class with the least entry of $v_1$, and the others give $k - 2$ equations.
    """
    require(A.any() and alpha > 0, "A ≠ 0 and α > 0")
    z = z[leading(z).sum(axis=1) == 1]
    released = log_softmax(by_hand.scheme2(z, defenses.noise_direction(A), alpha).reshape(z.shape))
    found = impl.undo_scheme2(released, A, alpha)
    lost, tied = np.isneginf(found), leading(released).sum(axis=1, keepdims=True) > 1
    yield Equal(
        "the logit that is lost = the label's, in a tie", lost, leading(z) & tied, exact=True
    )
    moved = np.where(lost, np.nan, found - z)
    spread = np.nanmax(moved, axis=1) - np.nanmin(moved, axis=1)
    yield Equal(
        "the error in the others' differences = 0", spread, 0, unit=1 + largest(z) + alpha**0.5
    )
    yield Sometimes("0 < the number of ties", 0, tied.sum())


@claim("new.undo_scheme3", place=OURS, cases=SHRUNK, pins=["undo_scheme3"])
@control(PLAIN, undo_scheme3=lambda z, alpha: z)
def undo_scheme3(z: FloatArray, alpha: Any, impl: Implementation) -> Relations:
    r"""Scheme 3 can be undone exactly.

    $J \ln \tilde{c} / (1 - \alpha) = J z$.
    """
    require(0 <= alpha < 1, "0 ≤ α < 1")
    found, unit = impl.undo_scheme3(log_softmax(impl.scheme3(z, alpha)), alpha), 1 + largest(z)
    yield Equal("J z as recovered = J z", np.diff(found), np.diff(z), unit=unit / (1 - alpha))
