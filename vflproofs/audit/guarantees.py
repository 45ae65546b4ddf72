"""The guarantees of an estimator of x. Each is a distance, so one tolerance serves them all."""

from typing import Any

import numpy as np

from vflproofs import attacks
from vflproofs.algebra import rank, row_projector
from vflproofs.arrays import FloatArray
from vflproofs.audit import systems
from vflproofs.audit.trial import DETERMINISTIC, WELL_FORMED, Guarantee, Sides, farthest
from vflproofs.geometry.accuracy import nearest_at_least


def _norm(x: FloatArray) -> FloatArray:
    return np.asarray(np.hypot.reduce(x, axis=1, initial=0.0))  # a wild answer must not overflow


def _within_radius(t: Any) -> Sides:
    radius = np.sqrt(np.maximum(t.A.shape[1] / 4 - nearest_at_least(t.A, t.x, 0.5), 0))
    return Sides(_norm(t.answer - t.x), radius, t.slack)


def _beats_half_star(t: Any) -> Sides:
    theirs = _norm(attacks.half_star(t.A, t.x @ t.A.T) - t.x)
    return Sides(_norm(t.answer - t.x), theirs, t.slack)


def _row_invariant(t: Any) -> Sides | None:
    mixed = systems.classify({"A": t.inputs["R"] @ t.A})
    if not mixed:
        return None
    tags = mixed.tags & {*systems.STRUCTURES, *systems.EXTREMES}
    return _compare(t, t.estimate(mixed.inputs["A"], t.x[: t.compared]))._replace(tags=tags)


def _permutation_equivariant(t: Any) -> Sides | None:
    order = t.inputs["order"].astype(int)
    if len(order) == 1:
        return None
    return _compare(t, t.estimate(t.A[:, order], t.x[: t.compared, order])[:, np.argsort(order)])


def _flip_equivariant(t: Any) -> Sides:
    s = t.inputs["signs"]
    flipped = t.estimate(t.A * s + 0.0, np.where(s < 0, 1 - t.x, t.x)[: t.compared])
    return _compare(t, np.where(s < 0, 1 - flipped, flipped))


def _compare(t: Any, other: FloatArray) -> Sides:
    return Sides(farthest(t.answer[: len(other)], other), 0.0, t.slack[: len(other)])


_DISTANCE = "left = np.linalg.norm(answer - x, axis=1)"
_PROJECTOR = "P = np.linalg.pinv(A, 1e-10) @ A"
ON_RECORDS = (
    WELL_FORMED,
    DETERMINISTIC,
    Guarantee(
        "in_box",
        "The estimate lies in [0, 1]^d.",
        lambda t: Sides(farthest(t.answer, t.answer.clip(0, 1))),
        "left = abs(answer - answer.clip(0, 1))",
        "Clamp it, which never adds error, or project it on the feasible set as RCC2 does.",
        "half clamped_ls rcc1 rcc2",
    ),
    Guarantee(
        "consistent",
        "The estimate solves A x = b: its distance from the solutions is 0.",
        lambda t: Sides(_norm((t.answer - t.x) @ row_projector(t.A))),
        f"{_PROJECTOR}\nleft = np.linalg.norm((answer - x) @ P, axis=1)",
        "Add pinv(A) @ (b - A @ x_hat), which never adds error.",
        "ls half_star rcc1 rcc2",
    ),
    Guarantee(
        "exact_when_determined",
        "If A has rank d, the estimate is x.",
        lambda t: Sides(farthest(t.answer, t.x)) if rank(t.A) == t.A.shape[1] else None,
        "left = abs(answer - x)",
        "At rank d, return pinv(A) @ b, with no prior and no regularization.",
        "ls clamped_ls half_star rcc1 rcc2",
    ),
    Guarantee(
        "beats_half",
        "On every record, the estimate is no further from x than Half.",
        lambda t: Sides(_norm(t.answer - t.x), _norm(0.5 - t.x), t.slack),
        f"{_DISTANCE}\nright = np.linalg.norm(0.5 - x, axis=1)",
        "An estimator can lose on some records and still win on average: see the ranking.",
        "half half_star rcc2",
    ),
    Guarantee(
        "beats_half_star",
        "On every record, the estimate is no further from x than Half* (Theorem 1).",
        _beats_half_star,
        f"{_PROJECTOR}\n{_DISTANCE}\nright = np.linalg.norm(0.5 + (x - 0.5) @ P - x, axis=1)",
        "An estimator can lose on some records and still win on average: see the ranking.",
        "half_star rcc2",
    ),
    Guarantee(
        "within_radius",
        "The estimate is within RCC2's radius of x: ‖x − x̂‖² ≤ max Σ zᵢ(1 − zᵢ) over feasible z "
        "(Proposition 3).",
        _within_radius,
        _DISTANCE,
        "The radius is small near the edge of what A x can reach. Project on the feasible set.",
        "rcc1 rcc2",
    ),
)
INVARIANCES = (
    Guarantee(
        "row_invariant",
        "Mixing, rescaling or repeating the equations changes nothing (Remark 1).",
        _row_invariant,
        "left = abs(estimate(R @ A, x) - answer)",
        "Make the rows orthonormal first, with an SVD, and use no absolute threshold or penalty.",
        WELL_FORMED.keepers,
        repeatable=True,
    ),
    Guarantee(
        "permutation_equivariant",
        "Reordering the features reorders the estimate.",
        _permutation_equivariant,
        "order = order.astype(int)\n"
        "left = abs(estimate(A[:, order], x[:, order]) - answer[:, order])",
        "Something depends on a feature's position, such as pivoting or a coordinate sweep.",
        WELL_FORMED.keepers,
        repeatable=True,
    ),
    Guarantee(
        "flip_equivariant",
        "Replacing some features by 1 − xᵢ does the same to the estimate.",
        _flip_equivariant,
        "flip = lambda x: np.where(signs < 0, 1 - x, x)\n"
        "left = abs(estimate(A * signs, flip(x)) - flip(answer))",
        "Start from, or shrink toward, the center of the box rather than 0.",
        "half half_star rcc1 rcc2",
        repeatable=True,
    ),
)
