"""Proposition 4, and the scores that it preserves: a model for x′ = H x + t."""

from collections.abc import Callable
from typing import Any

import numpy as np
from vflproofs.properties.helpers.symbols import proof

from vflproofs import defenses, exact, training
from vflproofs.algebra import condition, is_orthonormal, rank, squared
from vflproofs.arrays import FloatArray
from vflproofs.checking import Equal, Relations, claim, control, require
from vflproofs.defenses import Transform
from vflproofs.model import Model, softmax
from vflproofs.paper import OURS
from vflproofs.strategies.extras import invertible, orthonormal, penalty, shift
from vflproofs.strategies.families import trained

Disclose = Callable[[Transform, Model], Model]
LOGITS, SCORES = "logits after the transform = logits before", "scores after it = scores before"
PENALTY = "‖W H⁻¹‖² = ‖W‖²"


def logit_size(model: Model, x: FloatArray, active: FloatArray) -> Any:
    """Of the terms that are summed into a logit."""
    terms = np.abs(x) @ np.abs(model.W.T) + np.abs(active) @ np.abs(model.W_act.T)
    return max(1, (terms + np.abs(model.bias)).max())


def _kept(
    what: str, output: Any, model: Model, T: Transform, disclose: Disclose, *records: FloatArray
) -> Equal:
    (X, active), shown = records, disclose(T, model)
    unit = max(logit_size(model, X, active), logit_size(shown, T.apply(X), active))
    sides = output(shown, T.apply(X), active), output(model, X, active)
    return Equal(what, *sides, unit=unit, condition=condition(T.H))


@claim(
    "prop4.unregularized",
    place="Proposition 4",
    cases=trained(invertible),
    note="Separable data have no minimizer, though the proof assumes one. The losses agree anyway.",
)
@control("W H for W H⁻¹", disclose=lambda T, model: Model(model.W @ T.H, model.bias, model.W_act))
@proof(LOGITS, "W*Hi * H*x + Wa*y + bias", "logits", "invertible H")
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
        unit=logit_size(model, X, active),
        condition=condition(H),
    )
    yield _kept(LOGITS, Model.logits, model, transform, disclose, X, active)


@claim("prop4.regularized", place="Proposition 4", cases=trained(orthonormal, penalty))
@control("2H, which is not orthonormal", stretch=2)
@proof(LOGITS, "W*T(H) * H*x + Wa*y + bias", "logits", "orthonormal H")
@proof(PENALTY, "norm(W*T(H))", "norm(W)", "orthonormal H")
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
    model, transform = Model(W, bias, W_act), Transform(H)
    yield _kept(LOGITS, Model.logits, model, transform, Transform.disclose, X, active)
    size = squared(W).sum()
    yield Equal(PENALTY, squared(transform.disclose(model).W).sum(), size, unit=size)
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


@claim(
    "pps.scores_preserved",
    place="Sections VII-A and VIII-D",
    cases=trained(invertible, shift),
    rational=True,
)
@control("the bias left as it was", disclose=_keeping_the_bias)
@proof(
    LOGITS,
    "W*Hi * (H*x + t) + Wa*y + (bias - W*Hi*t)",
    "logits",
    "invertible H",
    so={SCORES: softmax},
)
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
    model, transform = Model(W, bias, W_act), Transform(H, t)
    yield _kept(LOGITS, Model.logits, model, transform, disclose, X, active)
    if not exact.is_exact(X):  # the scores are irrational
        yield _kept(SCORES, Model.scores, model, transform, disclose, X, active)


@claim("new.scores_preserved", place=OURS, cases=trained(invertible, shift))
@control("the bias left as it was", disclose=_keeping_the_bias)
def other_links(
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
    r"""Disclosure keeps the scores under every link.

    The flip, and any $x' = H x + t$ with an invertible $H$, keep those of a softmax, of a sigmoid
    and of one-vs-rest.
    """
    require(rank(H) == len(H), "an invertible H")
    models = [Model(W, bias, W_act, link=link) for link in ("softmax", "ovr")]
    for model in (*models, Model(W[-1:], bias[-1:], W_act[-1:], link="sigmoid")):
        for each in (defenses.flip(len(H)), Transform(H, t)):
            yield _kept(LOGITS, Model.logits, model, each, disclose, X, active)
            yield _kept(SCORES, Model.scores, model, each, disclose, X, active)
