"""Proposition 4, and the scores that it preserves: a model for x′ = H x + t."""

from collections.abc import Callable
from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs import defenses, training
from vflproofs.arrays import FloatArray
from vflproofs.checking import Equal, Inputs, Relations, claim, control, require
from vflproofs.claims.algebra import condition, rank
from vflproofs.claims.families import invertible, is_orthonormal, orthonormal, trained
from vflproofs.defenses import Transform
from vflproofs.model import Model
from vflproofs.strategies.draws import INTEGERS, entries, generators

Disclose = Callable[[Transform, Model], Model]


def _penalty(draw: st.DrawFn, inputs: Inputs, small: bool) -> dict[str, Any]:
    return {"l2": draw(st.sampled_from([1.0] if small else [1e-4, 1e-3, 1e-2, 1.0]))}


def _shift(draw: st.DrawFn, inputs: Inputs, small: bool) -> dict[str, Any]:
    d = inputs["X"].shape[1]
    return {"t": draw(entries(INTEGERS, d)) if small else draw(generators).normal(size=d)}


def _size(model: Model, x: FloatArray, active: FloatArray) -> float:
    """Of the terms that are summed into a logit."""
    terms = np.abs(x) @ np.abs(model.W.T) + np.abs(active) @ np.abs(model.W_act.T)
    return float(max(1, (terms + np.abs(model.bias)).max()))


@claim(
    "prop4.unregularized",
    place="Proposition 4",
    cases=trained(invertible),
    note="Separable data have no minimizer, though the proof assumes one. The losses agree anyway.",
)
@control("W H for W H⁻¹", disclose=lambda T, model: Model(model.W @ T.H, model.bias, model.W_act))
def unregularized(
    W: FloatArray,
    bias: FloatArray,
    W_act: FloatArray,
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    H: FloatArray,
    disclose: Disclose = Transform.disclose,
) -> Relations:
    r"""Without a penalty, any invertible transform carries minimizers to minimizers.

    If $\lambda = 0$ and $H$ is invertible, the loss of $(W H^{-1}, \beta)$ on $H x$ equals that of
    $(W, \beta)$ on $x$.
    """
    require(rank(H) == len(H), "an invertible H")
    model, transform = Model(W, bias, W_act), Transform(H)
    yield Equal(
        "loss after the transform = loss before",
        training.loss(disclose(transform, model), transform.apply(X), labels, active),
        training.loss(model, X, labels, active),
        unit=_size(model, X, active),
        condition=condition(H),
    )


@claim("prop4.regularized", place="Proposition 4", cases=trained(orthonormal, _penalty))
@control("2H, which is not orthonormal", stretch=2)
def regularized(
    W: FloatArray,
    bias: FloatArray,
    W_act: FloatArray,
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    H: FloatArray,
    l2: FloatArray,
    stretch: int = 1,
) -> Relations:
    r"""With a penalty, an orthonormal transform carries the minimizer to the minimizer.

    If $\lambda > 0$ and $H^{\top} H = I$, and $(W, \beta)$ is the minimizer on $x$, then
    $(W H^{-1}, \beta)$ is the minimizer on $H x$.
    """
    require(l2 > 0 and is_orthonormal(H), "λ > 0 and an orthonormal H")
    H = stretch * H
    before, after = (
        Transform(each).retrain(X, labels, active, l2=float(l2), k=len(W))
        for each in (np.eye(len(H)), H)
    )
    yield Equal(
        "weights trained on H x = (W H⁻¹, β)",
        np.column_stack([after.W, after.W_act, after.bias]),
        np.column_stack([before.W @ np.linalg.inv(H), before.W_act, before.bias]),
        accuracy=2 * training.GRADIENT / (2 * l2),  # each fit's distance from its minimizer
    )


def _keeping_the_bias(transform: Transform, model: Model) -> Model:
    return Model(transform.disclose(model).W, model.bias, model.W_act, link=model.link)


@claim("pps.scores_preserved", place="Sections VII-A and VIII-D", cases=trained(invertible, _shift))
@control("the bias left as it was", disclose=_keeping_the_bias)
def scores_preserved(
    W: FloatArray,
    bias: FloatArray,
    W_act: FloatArray,
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    H: FloatArray,
    t: FloatArray,
    disclose: Disclose = Transform.disclose,
) -> Relations:
    r"""The disclosed model gives the same scores.

    Let $x' = H x + t$, $W' = W H^{-1}$ and $\beta' = \beta - W' t$, for any invertible $H$. Then
    $W' x' + \beta' = W x + \beta$, so the scores are equal. This covers the flip $x' = 1 - x$.
    """
    require(rank(H) == len(H), "an invertible H")
    models = [Model(W, bias, W_act), Model(W, bias, W_act, link="ovr")]
    models.append(Model(W[-1:], bias[-1:], W_act[-1:], link="sigmoid"))
    for transform in (defenses.flip(len(H)), Transform(H, t)):
        for model in models:
            shown, x = disclose(transform, model), transform.apply(X)
            unit = max(_size(model, X, active), _size(shown, x, active))
            kappa = condition(transform.H)
            for what, output in (("logits", Model.logits), ("scores", Model.scores)):
                sides = output(shown, x, active), output(model, X, active)
                yield Equal(
                    f"{what} after the transform = {what} before",
                    *sides,
                    unit=unit,
                    condition=kappa,
                )
