"""The guarantees of an estimator. Each is a distance, so one tolerance serves them all.

`impl.answer` has the estimate of each record of X, from A and b = A x.
"""

from typing import Any

import numpy as np

from vflproofs import attacks
from vflproofs.algebra import rank, row_projector
from vflproofs.arrays import FloatArray
from vflproofs.audit.guarantees.common import EVERY_ATTACK, ON_SYSTEMS, farthest, guarantee, norm
from vflproofs.checking import Relations, claim, control, require
from vflproofs.checking.relations import Within
from vflproofs.geometry.accuracy import nearest_at_least
from vflproofs.strategies.symmetries import flipped, mixed, mixed_tags, reordered
from vflproofs.strategies.tiers import spectrum

_ON_AVERAGE = "An estimator can lose on some records and still win on average: see the ranking."


@guarantee(keepers="half clamped_ls rcc1 rcc2")
@claim("in_box", cases=ON_SYSTEMS)
@control("Half*", f=attacks.half_star)
def in_box(impl: Any) -> Relations:
    """The estimate lies in [0, 1]^d."""
    answer = impl.answer
    left = abs(answer - answer.clip(0, 1))
    yield Within("the distance from the box", left.max(axis=1), 0)


@guarantee(keepers="ls half_star rcc1 rcc2")
@claim("consistent", cases=ON_SYSTEMS)
@control("clamped LS", f=attacks.clamped_ls)
def consistent(A: FloatArray, X: FloatArray, impl: Any) -> Relations:
    """The estimate solves A x = b: its distance from the solutions is 0."""
    yield Within("the distance from the solutions", norm((impl.answer - X) @ row_projector(A)), 0)


@guarantee(keepers="ls clamped_ls half_star rcc1 rcc2")
@claim("exact_when_determined", cases=ON_SYSTEMS)
@control("Half", f=attacks.half)
def exact_when_determined(A: FloatArray, X: FloatArray, impl: Any) -> Relations:
    """If A has rank d, the estimate is x."""
    m, d = A.shape
    require(m >= d and rank(A) == d, "rank d")
    yield Within("the error", farthest(impl.answer, X), 0)


@guarantee(note=_ON_AVERAGE, keepers="half half_star rcc2")
@claim("beats_half", cases=ON_SYSTEMS)
@control("LS", f=attacks.ls)
def beats_half(X: FloatArray, impl: Any) -> Relations:
    """On every record, the estimate is no further from x than Half."""
    yield Within("the error ≤ Half's", norm(impl.answer - X), norm(0.5 - X), accuracy=impl.slack)


@guarantee(note=_ON_AVERAGE, keepers="half_star rcc2")
@claim("beats_half_star", cases=ON_SYSTEMS)
@control("Half", f=attacks.half)
def beats_half_star(A: FloatArray, X: FloatArray, impl: Any) -> Relations:
    """On every record, the estimate is no further from x than Half* (Theorem 1)."""
    theirs = norm(attacks.half_star(A, X @ A.T) - X)
    yield Within("the error ≤ Half*'s", norm(impl.answer - X), theirs, accuracy=impl.slack)


@guarantee(keepers="rcc1 rcc2")
@claim("within_radius", cases=ON_SYSTEMS)
@control("Half*", f=attacks.half_star)
def within_radius(A: FloatArray, X: FloatArray, impl: Any) -> Relations:
    """The estimate is within RCC2's radius of x: ‖x − x̂‖² ≤ max Σ zᵢ(1 − zᵢ) over feasible z
    (Proposition 3)."""
    nearest = nearest_at_least(A, X, 0.5)
    radius = np.sqrt(np.maximum(A.shape[1] / 4 - nearest, 0))
    yield Within("the error ≤ the radius", norm(impl.answer - X), radius, accuracy=impl.slack)


@guarantee(keepers=EVERY_ATTACK, repeatable=True, second=mixed, tags=mixed_tags)
@claim("row_invariant", cases=ON_SYSTEMS)
@control("a ridge", f=lambda A, b: np.linalg.solve(A.T @ A + np.eye(A.shape[1]), A.T @ b))
def row_invariant(A: FloatArray, X: FloatArray, R: FloatArray, impl: Any) -> Relations:
    """Mixing, rescaling or repeating the equations changes nothing (Remark 1)."""
    require(spectrum(R @ A), "a clear gap at the rank of R A")
    yield _unchanged(impl, impl.estimate(R @ A, X[: impl.compared]))


@guarantee(keepers=EVERY_ATTACK, repeatable=True, second=reordered)
@claim("permutation_equivariant", cases=ON_SYSTEMS)
@control("a guess by position", f=lambda A, b: np.linspace(0, 1, A.shape[1]))
def permutation_equivariant(A: FloatArray, X: FloatArray, order: Any, impl: Any) -> Relations:
    """Reordering the features reorders the estimate."""
    require(len(order) > 1, "two features")
    order = order.astype(int)
    other = impl.estimate(A[:, order], X[: impl.compared, order])
    yield _unchanged(impl, other[:, np.argsort(order)])


@guarantee(keepers="half half_star rcc1 rcc2", repeatable=True, second=flipped)
@claim("flip_equivariant", cases=ON_SYSTEMS)
@control("LS", f=attacks.ls)
def flip_equivariant(A: FloatArray, X: FloatArray, signs: FloatArray, impl: Any) -> Relations:
    """Replacing some features by 1 − xᵢ does the same to the estimate."""
    other = impl.estimate(A * signs + 0.0, np.where(signs < 0, 1 - X, X)[: impl.compared])
    yield _unchanged(impl, np.where(signs < 0, 1 - other, other))


def _unchanged(impl: Any, other: FloatArray) -> Within:
    n = len(other)
    change = farthest(impl.answer[:n], other)
    return Within("the change in the estimate", change, 0, accuracy=impl.slack[:n] + impl.noise)


ON_RECORDS = (in_box, consistent, exact_when_determined, beats_half, beats_half_star, within_radius)
INVARIANCES = (row_invariant, permutation_equivariant, flip_equivariant)
