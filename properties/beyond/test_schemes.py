"""Results of our own about the paper's defenses."""

from typing import Any

import numpy as np

from vflproofs import (
    AtMost,
    Equal,
    Implementation,
    Model,
    Relations,
    Sometimes,
    claim,
    control,
    defenses,
    require,
)
from vflproofs.algebra import largest, rank, squared
from vflproofs.arrays import FloatArray
from vflproofs.defenses.releases import leading
from vflproofs.paper import OURS
from vflproofs.properties.helpers.noise import NOISE, SCHEMES, along_v, direction
from vflproofs.properties.helpers.transformed import LOGITS, SCORES, KeepingTheBias, kept
from vflproofs.strategies.extras import invertible, shift
from vflproofs.strategies.families import trained
from vflproofs.strategies.special import logits


@claim("new.scheme1_binary", place=OURS, cases=logits(NOISE, matrix=True, k=2))
@control("noise along v₁, whichever class leads", scheme1=along_v)
def scheme1_binary(A: FloatArray, z: FloatArray, alpha: Any, impl: Implementation) -> Relations:
    r"""With two classes, scheme 1 leaves one of them unprotected.

    Here $v_1 = (1, -1) / \sqrt{2}$. If the second class leads, the noise is a multiple of $𝟏$, and
    the scores do not change. If the first leads, they do.
    """
    require(z.shape[1] == 2 and A.any() and alpha > 0, "two classes, A ≠ 0 and α > 0")
    noisy, first_leads = impl.scheme1(z, A, alpha), np.array([[1.0, 0.0]])
    if impl.scheme1(first_leads, A, 1.0)[0, 1] > 0:  # the paper allows -v₁, which swaps the classes
        z, noisy = z[:, ::-1], noisy[:, ::-1]
    moved, rows, unit = np.diff(noisy - z)[:, 0], leading(z)[:, 1], largest(z) + alpha**0.5
    yield Equal("the change in b, if the second class leads = 0", moved[rows], 0, unit=unit)
    yield Equal("that change otherwise = -√(2α)", moved[~rows], -((2 * alpha) ** 0.5), unit=unit)


@claim("new.scheme2_budget", place=OURS, cases=SCHEMES)
@control(
    "a lift that leaves a lead of 1", scheme2=lambda z, *how: defenses.scheme2(z, *how) + leading(z)
)
def scheme2_budget(A: FloatArray, z: FloatArray, alpha: Any, impl: Implementation) -> Relations:
    r"""Scheme 2 can overspend its budget, but not by much.

    With one class on top, $\|n\|^2 \le \alpha (1 + \max(0, (\max v_1)^2 - v_{1,i^*}^2))$. It can
    exceed $\alpha$ if $k \ge 3$. The paper promises no budget for this scheme.
    """
    require(A.any() and alpha > 0, "A ≠ 0 and α > 0")
    z, v = z[leading(z).sum(axis=1) == 1], direction(impl.scheme2, A)
    spent, unit = squared(impl.scheme2(z, A, alpha) - z), alpha + largest(z) * alpha**0.5
    most = alpha * (1 + np.maximum(0, v.max() ** 2 - v[z.argmax(axis=1)] ** 2))
    yield AtMost("‖n‖² ≤ the bound", spent, most, unit=unit)
    yield Sometimes("α < ‖n‖²", alpha, spent, unit=unit)


@claim("new.scores_preserved", place=OURS, cases=trained(invertible, shift))
@control("the bias left as it was", Transform=KeepingTheBias)
def other_links(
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
    r"""Disclosure keeps the scores under every link.

    The flip, and any $x' = H x + t$ with an invertible $H$, keep those of a softmax, of a sigmoid
    and of one-vs-rest.
    """
    require(rank(H) == len(H), "an invertible H")
    models = [Model(W, bias, W_act, link=link) for link in ("softmax", "ovr")]
    for model in (*models, Model(W[-1:], bias[-1:], W_act[-1:], link="sigmoid")):
        for each in (impl.flip(len(H)), impl.Transform(H, t)):
            yield kept(LOGITS, model, each, X, active)
            yield kept(SCORES, model, each, X, active)
