"""What the claims about a transform x′ = H x + t share: the attacker's view after it."""

from typing import Any

import numpy as np

from vflproofs import attacks, defenses
from vflproofs.algebra import Attack, mse, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.defenses import Transform
from vflproofs.exact import Exact
from vflproofs.model import Model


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


def flipped(attack: Attack, A: FloatArray, X: FloatArray) -> FloatArray:
    return attacked(attack, A, X, defenses.flip(A.shape[1]))


def ls_error(A: FloatArray, X: FloatArray, p: FloatArray, H: FloatArray) -> Any:
    return mse(X, p, attacked(attacks.ls, A, X, Transform(H)))


def h_star(A: FloatArray, K0: FloatArray) -> FloatArray:
    return defenses.h_star(A, K0).H


def greatest_error(A: FloatArray, X: FloatArray, p: FloatArray) -> Any:
    """On exact numbers: encloses d·MSE of LS under the best orthonormal H, without finding that H.

    The triangle inequality bounds it above. H = -I bounds it below, unless there is one record:
    then some H turns A⁺A x against x, and reaches the upper bound.
    """
    most = p @ (np.sqrt(squared(X)) + np.sqrt(squared(X @ row_projector(A)))) ** 2
    least = most if len(X) == 1 else X.shape[1] * ls_error(A, X, p, -np.eye(X.shape[1]))
    return Exact(least.lo, most.hi)
