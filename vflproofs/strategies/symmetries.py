"""An estimator's cases: a system, with a mix R of its rows, an order and signs for its features."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs.arrays import FloatArray
from vflproofs.checking import Inputs
from vflproofs.strategies import neighbors, recipes, sized
from vflproofs.strategies.draws import frame, generators
from vflproofs.strategies.regimes import regimes_of
from vflproofs.strategies.sweeps import MAX_CONDITION, Case, Sweep, arrays
from vflproofs.strategies.tiers import STRUCTURES, spectrum, within


def with_symmetries(rng: np.random.Generator, case: Case) -> Case:
    d = case.inputs["A"].shape[1]
    signs = rng.choice([-1.0, 1.0], d)
    signs[rng.integers(d)] = -1
    order = rng.permutation(d)
    if (order == np.arange(d)).all():
        order = order[::-1]
    R = _mix(rng, case.inputs["A"], case.tier)
    return case._replace(inputs=case.inputs | arrays(R=R, order=order, signs=signs))


def mixed(inputs: Inputs) -> Inputs:
    return {"A": inputs["R"] @ inputs["A"], "X": inputs["X"]}


def reordered(inputs: Inputs) -> Inputs:
    order = inputs["order"].astype(int)
    return {"A": inputs["A"][:, order], "X": inputs["X"][:, order]}


def flipped(inputs: Inputs) -> Inputs:
    A, X, signs = (inputs[name] for name in ("A", "X", "signs"))
    return {"A": A * signs + 0.0, "X": np.where(signs < 0, 1 - X, X)}


def mixed_tags(inputs: Inputs) -> set[str]:
    """What makes R A hard."""
    A = mixed(inputs)["A"]
    extremes, _ = spectrum(A) or (set(), 1.0)
    return extremes | regimes_of(A).intersection(STRUCTURES)


def _mix(rng: np.random.Generator, A: FloatArray, tier: str) -> FloatArray:
    """R A stays within the tier, so an ordinary case gets no repeated rows and no wild scale."""
    m = len(A)
    for attempt in range(12):
        repeated = int(rng.integers(2)) if tier != "ordinary" and attempt < 10 else 0
        scale = 10.0 ** rng.integers(-6, 7) if tier == "extreme" else 2.0 ** rng.integers(-2, 3)
        R = frame(rng, m + repeated, m) * 2.0 ** rng.integers(-1, 2, m) * scale
        if _fits(R @ A, tier):
            return np.asarray(R)
    return -np.eye(m)[::-1] + 0.0


def _fits(A: FloatArray, tier: str = "extreme") -> bool:
    if not (measured := spectrum(A)):
        return False
    tags, condition = measured
    if tags and not 0.99e-9 <= np.linalg.norm(A, 2) <= 1.01e9:
        return False
    if tier == "ordinary" and not tags:
        tags = regimes_of(A)
    return condition <= MAX_CONDITION and within(tags, tier)


def _build(draw: st.DrawFn, tier: str, *aim: Any) -> Case | None:
    A, X = sized.system(draw, tier, *aim)
    case = sized.classify({"A": A, "X": X})
    return with_symmetries(draw(generators), case) if case and case.tier == tier else None


def _simpler(inputs: Inputs) -> Iterator[Inputs]:
    if "R" in inputs:
        mixes = _with_simpler_mix(inputs)
        yield from (each for each in mixes if _fits(each["R"] @ each["A"]))
        return
    for each in neighbors.simpler(inputs):
        if "order" in each:  # what is left of it is numbered afresh
            each = each | arrays(order=each["order"].argsort().argsort())
        yield each


def _with_simpler_mix(inputs: Inputs) -> Iterator[Inputs]:
    """A part of R could lose an equation, so fewer rows get a plain R in its place."""
    R, m = inputs["R"], len(inputs["A"])
    if not any(np.array_equal(R, plain) for plain in _plain_mixes(m)):
        yield from (inputs | {"R": plain} for plain in _plain_mixes(m))
    for each in neighbors.simpler({"A": inputs["A"], "X": inputs["X"]}):
        mixes = [R] if len(each["A"]) == m else _plain_mixes(len(each["A"]))
        yield from (each | {"R": mix} for mix in mixes)


def _plain_mixes(m: int) -> list[FloatArray]:
    eye, summed = np.eye(m), np.triu(np.ones((m, m)))
    return [2 * eye, eye / 2, summed, np.vstack([eye, eye[0]]), eye / 1e6, eye * 1e6]


def _nudge(inputs: Inputs, rng: np.random.Generator, step: float) -> Inputs:
    X = neighbors.nudge_inside(inputs["X"], rng, step, recipes.DEPTH)
    return neighbors.nudge({"A": inputs["A"]}, rng, step) | {"X": X}


SYSTEMS = Sweep(sized.plan, _build, sized.classify, _simpler, _nudge)
