"""Cases with a whole model: for an attack that is fitted to it, and for a defense."""

from collections.abc import Iterator
from functools import partial
from random import Random
from typing import Any

import numpy as np
from hypothesis import strategies as st
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray
from vflproofs.checking import Inputs
from vflproofs.model import Link, Model
from vflproofs.strategies import neighbors, recipes, sized
from vflproofs.strategies.draws import generators, pick
from vflproofs.strategies.sweeps import Aim, Case, Sweep, arrays

HELD_OUT, AUXILIARY, OTHERS = 40, 40, 240  # records
ACTIVE = 12  # features of a generated model
# The matrix's regime, m, d, and the records' regime. Each tier has a model of rank d.
_MODELS = {
    "ordinary": [
        ("full rank", 4, 3, "interior"),
        ("full rank", 1, 2, "interior"),
        ("full rank", 1, 3, "near the faces"),
        ("full rank", 2, 6, "interior"),
        ("full rank", 5, 18, "interior"),
    ],
    "degenerate": [("duplicate rows", 4, 2, "vertex"), ("duplicate rows", 3, 6, "face")],
    "extreme": [("tiny scale", 3, 2, "interior"), ("ill-conditioned", 3, 8, "interior")],
}
# Condition and scale, as powers of ten. Scores carry b only to 1e-16, so A cannot be much smaller.
_SPECTRA = {"ill-conditioned": (4, 0), "tiny scale": (0, -5)}


def viewed(model: Model, X: FloatArray, active: FloatArray) -> Case | None:
    """The attacker sees the scores of all but the auxiliary records, the held-out ones too."""
    held, seen = slice(HELD_OUT), np.r_[:HELD_OUT, HELD_OUT + AUXILIARY : len(X)]
    scores = model.scores(X, active)
    inputs = arrays(A=model.A, X=X[held], scores=scores[held], active=active[held])
    inputs |= arrays(W=model.W, W_act=model.W_act, bias=model.bias)
    inputs |= arrays(seen_scores=scores[seen], seen_active=active[seen])
    return sized.classify(inputs | arrays(auxiliary=auxiliary(X)))


def auxiliary(X: FloatArray) -> FloatArray:
    return X[HELD_OUT : HELD_OUT + AUXILIARY]


def link_of(W: FloatArray) -> Link:
    return "sigmoid" if len(W) == 1 else "softmax"


def with_active(rng: np.random.Generator, A: FloatArray) -> Model:
    """A model whose passive weights give these equations."""
    W = A if len(A) == 1 else recipes.weights(A)
    bias, W_act = rng.normal(size=len(W)), rng.normal(size=(len(W), ACTIVE)) / 2
    return Model(W, bias, W_act, link=link_of(W))


def _few_models(tier: str, max_features: int, random: Random) -> list[Aim]:
    return [(regime, m, min(d, max_features), records) for regime, m, d, records in _MODELS[tier]]


def _view(draw: st.DrawFn, tier: str, regime: str, m: int, d: int, records: str) -> Case | None:
    rng, rank = draw(generators), min(m - 1 if regime == "duplicate rows" else m, d)
    A = recipes.matrix(rng, regime, (m, d, rank), *_SPECTRA.get(regime, (0.5, 0.7)))
    X = recipes.points(rng, A, records, HELD_OUT + AUXILIARY + OTHERS)
    return viewed(with_active(rng, A), X, rng.random((len(X), ACTIVE)))


def _nudge_view(inputs: Inputs, rng: np.random.Generator, step: float) -> Inputs:
    W, X = inputs["W"], neighbors.nudge_inside(inputs["X"], rng, step, recipes.DEPTH)
    model = Model(W, inputs["bias"], inputs["W_act"], link=link_of(W))
    return inputs | {"X": X, "scores": model.scores(X, inputs["active"])}


def defended(W: ArrayLike, X: FloatArray, **others: Any) -> Inputs:
    """The others are bias and alpha, and for a real model W_act and active."""
    return arrays(A=np.diff(W, axis=0), X=X, W=W, **others)


def _classify_defended(inputs: Inputs) -> Case | None:
    return sized.classify(inputs) if inputs["A"].any() else None


def _defended(draw: st.DrawFn, tier: str, *aim: Any) -> Case | None:
    A, X = sized.system(draw, tier, *aim)
    if np.abs(A).max() > 100:  # the scores would all be 0 and 1
        return None
    W = recipes.weights(A)
    bias = draw(generators).integers(-1, 2, len(W)) - (W.sum(axis=1) / 2).round()
    return _classify_defended(defended(W, X, bias=bias + 0.0, alpha=pick(draw, [0.5, 0.1, 0.9])))


def _simpler_defended(inputs: Inputs) -> Iterator[Inputs]:
    X, bias, alpha = inputs["X"], inputs["bias"], inputs["alpha"]
    if "active" in inputs:  # its part of the first record's logits joins the bias
        bias = bias + inputs["W_act"] @ inputs["active"][0]
        yield defended(inputs["W"], X[:1], bias=bias, alpha=alpha)
        yield from neighbors.smaller(inputs, "n")
        return
    for each in neighbors.simpler({"A": inputs["A"], "X": X, "bias": bias}):
        yield defended(recipes.weights(each["A"]), each["X"], bias=each["bias"], alpha=alpha)
    if bias.any():
        yield inputs | {"bias": np.zeros_like(bias)}


# Only the held-out records of a view change; anything else would need a new fit.
_FEWER = partial(neighbors.smaller, dimensions="n")
VIEWS = Sweep(_few_models, _view, sized.classify, _FEWER, _nudge_view)
DEFENDED = Sweep(sized.plan, _defended, _classify_defended, _simpler_defended)
