"""Section VIII-D: the flip x′ = 1 - x, and the attacker who knows of it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from vflproofs import (
    AtMost,
    Equal,
    Implementation,
    Model,
    Relations,
    attacks,
    claim,
    control,
    defenses,
    exact,
    require,
    training,
)
from vflproofs.algebra import condition, largest, mse, rank, row_projector, squared
from vflproofs.arrays import FloatArray
from vflproofs.exact import Exact
from vflproofs.model import softmax
from vflproofs.properties.helpers.transformed import (
    WithoutInverse,
    disclosed,
    flipped,
    gradient_left,
)
from vflproofs.strategies import Distribution, systems
from vflproofs.strategies.extras import invertible, penalty, shift
from vflproofs.strategies.families import WITH_LAW
from vflproofs.strategies.special import labelled

PLACE = "Section VIII-D"
NEGATED = "a weight trained on 1 - x = minus that trained on x"
RISE = "the rise in MSE = 4 Tr(A⁺A K½) / d"


def _fits(
    X: FloatArray, active: FloatArray, labels: FloatArray, l2: Any, fit: Callable[..., Model]
) -> list[tuple[FloatArray, FloatArray]]:
    """On x and on 1 - x: the records with a column of ones, and the weights with the bias."""
    classes = exact.rounded(labels)
    require(
        l2 > 0 and set(classes) == set(range(max(2, len(set(classes))))), "λ > 0 and every class"
    )
    found = []
    for passive in (X, 1 - X):
        Z = np.column_stack([passive, active, np.ones(len(X))])
        model = fit(exact.rounded(Z)[:, :-1], classes, l2=float(exact.rounded(l2)))
        found.append((Z, np.column_stack([model.W, model.bias])))
    return found


def _retrain_enclosed(X: Any, active: Any, labels: Any, l2: Any) -> Relations:
    """The fits only propose points. The minimizer lies within ‖∇L‖/(2λ) of any point."""
    weights = []
    for Z, theta in _fits(X, active, labels, l2, training.fit):
        theta, onehot = exact.as_is(theta), labels[:, None] == np.arange(len(theta))
        gradient = (softmax(Z @ theta.T) - onehot).T @ Z / len(Z) + 2 * l2 * theta
        radius: Any = np.sqrt(squared(np.abs(gradient)).sum()) / (2 * l2)
        weights.append(theta[:, : X.shape[1]] + Exact(-radius.hi, radius.hi))
    yield Equal(NEGATED, weights[1], -weights[0])


@claim(
    "pps.flip_retrain.printed",
    place=PLACE,
    cases=labelled(penalty),
    confirm=_retrain_enclosed,
    severity="implicit",
    note="Proposition 4 covers x′ = −x. The flip also shifts x, which moves the bias, and the loss "
    "penalizes the bias. The paper does report a small change in the scores from normalizing. "
    "The model here is a softmax with a row of weights per class, also for two classes.",
)
def flip_retrain_printed(
    X: FloatArray, active: FloatArray, labels: FloatArray, l2: FloatArray, impl: Implementation
) -> Relations:
    r"""Retraining on the flipped features negates the weights, as printed.

    Minimizing the training loss on $1 - x$ gives $W' = -W$.
    """
    before, after = (theta[:, : X.shape[1]] for _, theta in _fits(X, active, labels, l2, impl.fit))
    yield Equal(NEGATED, after, -before, accuracy=training.GRADIENT / l2)


@claim("pps.flip_retrain", place=PLACE, cases=labelled(penalty))
@control(
    "a penalized bias", fit=lambda X, labels, l2, penalize_bias: training.fit(X, labels, l2=l2)
)
def flip_retrain(
    X: FloatArray, active: FloatArray, labels: FloatArray, l2: FloatArray, impl: Implementation
) -> Relations:
    r"""With a bias that is not penalized, retraining on the flip negates the weights.

    If $\lambda > 0$ penalizes only the weights and every class has a record, then training on
    $1 - x$ gives $W' = -W$ and the same scores.
    """
    d, fit = X.shape[1], partial(impl.fit, penalize_bias=False)
    (Z, before), (Z_flipped, after) = _fits(X, active, labels, l2, fit)
    back = np.column_stack([-after[:, :d], after[:, d:-1], after[:, -1] + after[:, :d].sum(axis=1)])
    # By convexity 2λ‖ΔW‖² and 2 mean ‖Δc‖² are each at most ‖Δ gradient‖ ‖Δ parameters‖.
    product = (2 + d**0.5) * gradient_left(impl) * np.linalg.norm(back - before)
    yield Equal(NEGATED, after[:, :d], -before[:, :d], accuracy=(product / (2 * l2)) ** 0.5)
    scores = softmax(Z_flipped @ after.T), softmax(Z @ before.T)
    yield Equal("its scores = those before", *scores, accuracy=(len(X) * product / 2) ** 0.5)


def _rise(attack: Any, A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Any:
    return mse(X, p, flipped(attack, A, X, impl)) - mse(X, p, attack(A, X @ A.T))


def _trace(A: FloatArray, X: FloatArray, p: FloatArray) -> Any:
    return np.trace(row_projector(A) @ Distribution(X, p).moment(0.5)) / A.shape[1]


@claim("pps.flip_gap_ls", place=PLACE, cases=WITH_LAW, rational=True)
@control("Half* for LS", ls=attacks.half_star)
def flip_gap_ls(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""What the flip adds to the error of LS.

    Under the flip LS returns $A^{+} A (1 - x)$, and its MSE rises by
    $4 \operatorname{Tr}(A^{+} A K_{1/2}) / d$.
    """
    yield Equal(
        "LS under the flip = A⁺A (1 - x)", flipped(impl.ls, A, X, impl), (1 - X) @ row_projector(A)
    )
    yield Equal(RISE, _rise(impl.ls, A, X, p, impl), 4 * _trace(A, X, p))


@claim("pps.flip_gap_half_star", place=PLACE, cases=WITH_LAW, rational=True)
@control("x′ = -x, with no shift", flip=lambda d: defenses.Transform(-np.eye(d)))
def flip_gap_half_star(
    A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation
) -> Relations:
    r"""The flip adds the same to the error of Half*.

    Its MSE rises by $4 \operatorname{Tr}(A^{+} A K_{1/2}) / d$ too.
    """
    yield Equal(RISE, _rise(impl.half_star, A, X, p, impl), 4 * _trace(A, X, p))


def falling(K: FloatArray) -> FloatArray:
    """Its eigenvalues."""
    return np.asarray(np.linalg.eigvalsh(K)[::-1])


@claim("pps.flip_gap_bound", place=PLACE, cases=WITH_LAW)
@control("the least eigenvalues", falling=np.linalg.eigvalsh)
def flip_gap_bound(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""The flip protects less as the features outnumber the classes.

    The rise is at most $4 / d$ times the sum of the $\min(k - 1, d)$ greatest eigenvalues of
    $K_{1/2}$. For independent features with mean $1/2$, it is at most $\min(k - 1, d) / d$.
    """
    from scipy.linalg import hadamard

    (m, d), eigenvalues = A.shape, falling(Distribution(X, p).moment(0.5))
    bound = 4 * eigenvalues[:m].sum() / d
    yield AtMost("the rise in MSE ≤ the bound", _rise(impl.ls, A, X, p, impl), bound)
    # Only second moments count, and Hadamard's columns have those of independent signs.
    signs = hadamard(2 ** d.bit_length())[:, 1 : d + 1]
    independent, uniform = 0.5 + signs * (X[0] - 0.5), np.full(len(signs), 1 / len(signs))
    rise = _rise(impl.ls, A, independent, uniform, impl)
    yield AtMost("the rise for independent features ≤ min(k - 1, d) / d", rise, min(m, d) / d)


@claim("pps.hedging", place=PLACE, cases=WITH_LAW, rational=True)
@control("LS for Half*", half_star=attacks.ls)
def hedging(A: FloatArray, X: FloatArray, p: FloatArray, impl: Implementation) -> Relations:
    r"""Undoing the flip on half of the records does not beat Half.

    If the attacker undoes it on a random half, Half* has the MSE
    $\operatorname{MSE}(\hat{X}_{\mathrm{half}}) + \operatorname{Tr}(A^{+} A K_{1/2}) / d$.
    """
    estimate, half = flipped(impl.half_star, A, X, impl), mse(X, p, impl.half(A, X @ A.T))
    hedged = (mse(X, p, estimate) + mse(X, p, 1 - estimate)) / 2
    yield Equal("MSE when hedging = the formula", hedged, half + _trace(A, X, p))
    yield AtMost("MSE of Half ≤ MSE when hedging", half, hedged)


@claim("pps.known_h", place=PLACE, cases=systems(invertible, shift, inverted=False), rational=True)
@control("disclosing W H for W H⁻¹", Transform=WithoutInverse)
def known_h(
    A: FloatArray, X: FloatArray, H: FloatArray, t: FloatArray, impl: Implementation
) -> Relations:
    r"""An attacker who knows the transform undoes it.

    From the disclosed $A'$ and $b'$, it finds $A = A' H$ and $b = b' - A' t$. Every attack then has
    its undefended error.
    """
    require(rank(H) == len(H), "an invertible H")
    transform = impl.Transform(H, t)
    shown = disclosed(A, transform)
    b = shown.logits(transform.apply(X)) - shown.bias
    yield Equal("A′ H = A", shown.A @ H, A, unit=largest(A), condition=condition(H))
    unit = np.abs(shown.A).sum(axis=1).max() * (largest(t) + np.abs(H).sum(axis=1).max())
    yield Equal("b′ - A′ t = b", b - shown.A @ t, X @ A.T, unit=unit, condition=condition(H))
    # Elsewhere the rounding of A′ H could change its rank, or swamp b.
    kappa = condition(A) * condition(H)
    if exact.is_exact(A) or (rank(A) == min(A.shape) and kappa * unit < 1e6 * largest(A)):
        for attack, center in ((impl.ls, 0.0), (impl.half_star, 0.5)):
            found = attack(shown.A @ H, b - shown.A @ t)
            undefended = center + (X - center) @ row_projector(A)
            what = "LS and Half* on those equations = without the defense"
            yield Equal(what, found, undefended, condition=kappa * (1 + unit / (largest(A) or 1)))
