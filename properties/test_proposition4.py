"""Proposition 4, and the scores that it preserves: a model for x′ = H x + t."""

import numpy as np

from vflproofs import Equal, Implementation, Relations, claim, control, exact, require
from vflproofs.algebra import condition, is_orthonormal, rank, squared
from vflproofs.arrays import FloatArray
from vflproofs.defenses import Transform
from vflproofs.model import Model
from vflproofs.properties.helpers import by_hand
from vflproofs.properties.helpers.transformed import (
    LOGITS,
    SCORES,
    KeepingTheBias,
    WithoutInverse,
    gradient_left,
    kept,
    logit_size,
)
from vflproofs.strategies.extras import invertible, orthonormal, penalty, shift
from vflproofs.strategies.families import trained


@claim(
    "prop4.unregularized",
    place="Proposition 4",
    cases=trained(invertible),
    note="Separable data have no minimizer, though the proof assumes one. The losses agree anyway.",
)
@control("W H for W H⁻¹", Transform=WithoutInverse)
def unregularized(
    W: FloatArray,
    bias: FloatArray,
    W_act: FloatArray,
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    H: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""Without a penalty, any invertible transform carries minimizers to minimizers.

    If $\lambda = 0$ and $H$ is invertible, the loss of $(W H^{-1}, \beta)$ on $H x$ equals that of
    $(W, \beta)$ on $x$.
    """
    require(rank(H) == len(H), "an invertible H")
    model, transform = Model(W, bias, W_act), impl.Transform(H)
    yield Equal(
        "loss after the transform = loss before",
        impl.loss(transform.disclose(model), transform.apply(X), labels, active),
        by_hand.cross_entropy(by_hand.logits(W, bias, W_act, X, active), labels),
        unit=logit_size(model, X, active),
        condition=condition(H),
    )
    yield kept(LOGITS, model, transform, X, active)


@claim("prop4.regularized", place="Proposition 4", cases=trained(orthonormal, penalty))
@control("2H, which is not orthonormal", orthonormal=lambda H: Transform(2 * H))
def regularized(
    W: FloatArray,
    bias: FloatArray,
    W_act: FloatArray,
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    H: FloatArray,
    l2: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""With a penalty, an orthonormal transform carries the minimizer to the minimizer.

    If $\lambda > 0$ and $H^{\top} H = I$, and $(W, \beta)$ is the minimizer on $x$, then
    $(W H^{-1}, \beta)$ is the minimizer on $H x$.
    """
    require(l2 > 0 and is_orthonormal(H), "λ > 0 and an orthonormal H")
    model, transform = Model(W, bias, W_act), impl.orthonormal(H)
    yield kept(LOGITS, model, transform, X, active)
    size = squared(W).sum()
    yield Equal("‖W H⁻¹‖² = ‖W‖²", squared(transform.disclose(model).W).sum(), size, unit=size)
    before, after = (
        impl.fit(np.hstack([x, active]), labels, l2=float(l2), k=len(W)).split(range(len(H)))
        for x in (X, transform.apply(X))
    )
    theta, moved = np.column_stack([after.W, after.W_act, after.bias]), np.c_[X @ H.T, active]
    slope = np.linalg.norm(by_hand.gradient(theta, moved, labels, l2))
    yield Equal("the loss's gradient at the fit = 0", slope, 0, accuracy=gradient_left(impl))
    yield Equal(
        "weights trained on H x = (W H⁻¹, β)",
        theta,
        np.column_stack([before.W @ np.linalg.inv(H), before.W_act, before.bias]),
        accuracy=2 * gradient_left(impl) / (2 * l2),  # each fit's distance from its minimizer
    )


@claim(
    "pps.scores_preserved",
    place="Sections VII-A and VIII-D",
    cases=trained(invertible, shift),
    rational=True,
)
@control("the bias left as it was", Transform=KeepingTheBias)
def scores_preserved(
    W: FloatArray,
    bias: FloatArray,
    W_act: FloatArray,
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    H: FloatArray,
    t: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""The disclosed model gives the same scores.

    Let $x' = H x + t$, $W' = W H^{-1}$ and $\beta' = \beta - W' t$, for any invertible $H$. Then
    $W' x' + \beta' = W x + \beta$, so the scores are equal. This covers the flip $x' = 1 - x$.
    """
    require(rank(H) == len(H), "an invertible H")
    model, transform = Model(W, bias, W_act), impl.Transform(H, t)
    yield kept(LOGITS, model, transform, X, active)
    if not exact.is_exact(X):  # the scores are irrational
        yield kept(SCORES, model, transform, X, active)
