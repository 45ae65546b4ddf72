"""Section III: from a score to linear equations, and how an attack's error is measured."""

from typing import Any

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Relations, attacks, claim, control, require
from vflproofs.algebra import mse, pinv
from vflproofs.arrays import FloatArray
from vflproofs.model import Model, differences
from vflproofs.properties.helpers.sampling import hoeffding
from vflproofs.properties.helpers.transformed import logit_size
from vflproofs.strategies import systems
from vflproofs.strategies.extras import seeded
from vflproofs.strategies.families import trained

PREDICTIONS = 10**8  # so that Hoeffding's bound is 4e-4


def known_part(active: FloatArray, W_act: FloatArray, bias: FloatArray) -> FloatArray:
    """Of the logits, to the attacker."""
    return active @ W_act.T + bias


@claim("prelim.linear_system", place="Section III", cases=trained())
@control("b without the bias's term", known_part=lambda active, W_act, bias: active @ W_act.T)
def linear_system(
    W: FloatArray,
    bias: FloatArray,
    W_act: FloatArray,
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
) -> Relations:
    r"""Each score gives the attacker linear equations.

    Let $A = J W$ and $b = J \ln c - J W_{\mathrm{act}} y - J \beta$. Then $A x = b$.
    """
    model, J = Model(W, bias, W_act), differences(len(W))
    c, true, unit = model.scores(X, active), X @ (J @ W).T, logit_size(model, X, active)
    require(c.min() >= np.finfo(float).tiny, "scores that do not underflow")
    b = (np.log(c) - known_part(active, W_act, bias)) @ J.T
    yield Equal("the formula's b = A x", b, true, unit=unit)
    for rows, A, b in model.equation_groups(c, active):
        yield Equal("the model's b = A x", b, X[rows] @ A.T, unit=unit)


def counted(rng: np.random.Generator, p: FloatArray) -> Any:
    """How often each record comes up among the predictions."""
    return rng.multinomial(PREDICTIONS, p)


@claim("prelim.empirical_mse", place="Section III", cases=systems(seeded, law=True))
@control("one record, repeated", counted=lambda rng, p: PREDICTIONS * rng.multinomial(1, p))
@control("Half for clamped LS", clamped_ls=attacks.half)
def empirical_mse(
    A: FloatArray, X: FloatArray, p: FloatArray, seed: FloatArray, impl: Implementation
) -> Relations:
    r"""The mean error over many predictions tends to the MSE.

    For $n$ independent records and estimates in the box, the mean error is within
    $\sqrt{\ln(2 / \delta) / (2 n)}$ of the MSE, except with chance $\delta$.
    """
    b, counts = X @ A.T, counted(np.random.default_rng(int(seed)), p)
    mean = mse(X, counts / PREDICTIONS, impl.clamped_ls(A, b))
    off = abs(mean - mse(X, p, (b @ pinv(A).T).clip(0, 1)))
    what = "the mean's distance from the MSE ≤ Hoeffding's bound"
    yield AtMost(what, off, hoeffding(PREDICTIONS))
