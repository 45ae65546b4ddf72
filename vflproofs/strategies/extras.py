"""Inputs that a claim needs beside its family's. Each draws them given the others."""

from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs import strategies
from vflproofs.checking import Inputs
from vflproofs.strategies.draws import (
    INTEGERS,
    QUARTERS,
    coin,
    entries,
    generators,
    pick,
    seeds,
    whole,
)
from vflproofs.strategies.families import Extra
from vflproofs.strategies.laws import probabilities

Drawn = dict[str, Any]


def orthonormal(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    d = inputs["X"].shape[1]
    H = draw(strategies.orthonormal_matrices(d, small=small))
    if small and d > 1 and coin(draw):  # a rotation that is rational
        H[:2] = [[0.6, -0.8], [0.8, 0.6]] @ H[:2] + 0.0
    return {"H": H}


def invertible(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    return {"H": draw(strategies.invertible_matrices(inputs["X"].shape[1], small=small))}


def mixed(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    return {"R": draw(strategies.invertible_matrices(len(inputs["A"]), small=small))}


def shift(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    return {"t": vector(draw, inputs["X"].shape[1], small)}


def anywhere(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    size = 1 if small else 10.0 ** whole(draw, -2, 2)
    return {"w": size * vector(draw, inputs["A"].shape[1], small)}


def penalty(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    return {"l2": pick(draw, [1.0] if small else [1e-4, 1e-3, 1e-2, 1.0])}


def seeded(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    return {"seed": draw(seeds)}


def noisy(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    noise, p_noise = draw(strategies.noise(len(inputs["A"]) + 1, small=small))
    return {"noise": noise, "p_noise": p_noise}


def budget(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    """In step with A, or the noise would vanish beside b or swamp it."""
    scale = 1 if small else np.abs(inputs["A"]).max() * 10.0 ** whole(draw, -3, 1)
    return {"alpha": pick(draw, [1, 2, 4]) * scale**2}


def pushed(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    """Noise on b, from a hair's breadth to far outside what A x can reach."""
    if small:
        return {"push": vector(draw, len(inputs["A"]), small)}
    size = 10.0 ** pick(draw, [0, -1, -2, -4, -6, -9, 1, 3])
    size *= float(np.linalg.norm(inputs["A"], 2)) or 1.0
    return {"push": size * vector(draw, len(inputs["A"]), small)}


def spanning(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    """More records, where the law has too few for K₀ ≻ 0."""
    X = inputs["X"]
    if not (lacking := X.shape[1] - int(np.linalg.matrix_rank(X))):
        return {}
    X = np.vstack([X, points(draw, lacking, X.shape[1], small)])
    return {"X": X, "p": draw(probabilities(len(X), small=small))}


def vector(draw: st.DrawFn, n: int, small: bool) -> Any:
    return draw(entries(INTEGERS, n)) if small else draw(generators).standard_normal(n)


def points(draw: st.DrawFn, n: int, d: int, small: bool) -> Any:
    return draw(entries(QUARTERS, n, d)) if small else draw(generators).random((n, d))


def one_of(name: str, small: tuple[float, ...], others: tuple[float, ...]) -> Extra:
    return lambda draw, _, few: {name: pick(draw, small if few else small + others)}
