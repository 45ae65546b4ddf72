"""What the claims about a transform x′ = H x + t share: the attacker's view after it."""

from typing import Any

import numpy as np

from vflproofs import Equal, Implementation, Model, training
from vflproofs.algebra import Attack, condition, mse, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.defenses import Transform
from vflproofs.exact import Exact
from vflproofs.properties.helpers import by_hand

LOGITS, SCORES = "logits after the transform = logits before", "scores after it = scores before"


def disclosed(A: FloatArray, transform: Transform) -> Model:
    """A one-vs-rest model's A is its W."""
    return transform.disclose(Model(A, link="ovr"))


def seen(A: FloatArray, X: FloatArray, transform: Transform) -> tuple[Any, FloatArray]:
    """The attacker's A′ and b′. The scores are as before."""
    shown = disclosed(A, transform)
    return shown.A, X @ A.T - shown.bias


def attacked(attack: Attack, A: FloatArray, X: FloatArray, transform: Transform) -> FloatArray:
    """The attacker takes its estimate of x′ for x."""
    return attack(*seen(A, X, transform))


def flipped(attack: Attack, A: FloatArray, X: FloatArray, impl: Implementation) -> FloatArray:
    return attacked(attack, A, X, impl.flip(A.shape[1]))


def ls_error(
    A: FloatArray, X: FloatArray, p: FloatArray, H: FloatArray, impl: Implementation
) -> Any:
    return mse(X, p, attacked(impl.ls, A, X, impl.Transform(H)))


def greatest_error(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Any:
    """On exact numbers: encloses d·MSE of LS under the best orthonormal H, without finding that H.

    The triangle inequality bounds it above. H = -I bounds it below, unless there is one record:
    then some H turns A⁺A x against x, and reaches the upper bound.
    """
    most = p @ (np.sqrt(squared(X)) + np.sqrt(squared(X @ row_projector(A)))) ** 2
    least = most if len(X) == 1 else X.shape[1] * ls_error(A, X, p, -np.eye(X.shape[1]), impl)
    return Exact(least.lo, most.hi)


def logit_size(model: Model, x: FloatArray, active: FloatArray) -> Any:
    """Of the terms that are summed into a logit."""
    terms = np.abs(x) @ np.abs(model.W.T) + np.abs(active) @ np.abs(model.W_act.T)
    return max(1, (terms + np.abs(model.bias)).max())


def gradient_left(impl: Implementation) -> float:
    """By a fit, which is then within that over 2λ of the minimizer."""
    return impl.tolerance if impl.theirs == "fit" else training.GRADIENT


def transposed(H: FloatArray) -> Transform:
    """A control."""
    return Transform(H.T)


class WithoutInverse(Transform):
    """A control, which discloses W H for W H⁻¹."""

    def disclose(self, model: Model) -> Model:
        return Model(model.W @ self.H, model.bias, model.W_act, link=model.link)


class KeepingTheBias(Transform):
    """A control."""

    def disclose(self, model: Model) -> Model:
        return Model(super().disclose(model).W, model.bias, model.W_act, link=model.link)


def kept(what: str, model: Model, T: Transform, X: FloatArray, active: FloatArray) -> Equal:
    """That the model disclosed for x′ gives the true LOGITS or SCORES, which are found by hand."""
    shown, moved = T.disclose(model), T.apply(X)
    unit = max(logit_size(model, X, active), logit_size(shown, moved, active))
    z = by_hand.logits(model.W, model.bias, model.W_act, X, active, model.link)
    if what == LOGITS:
        sides = shown.logits(moved, active), z
    else:
        sides = shown.scores(moved, active), by_hand.scores(z, model.link)
    return Equal(what, *sides, unit=unit, condition=condition(T.H))
