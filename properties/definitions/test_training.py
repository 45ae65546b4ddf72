"""The training loss, its minimizer, and Adam."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Model, Relations, claim, control, training
from vflproofs.algebra import squared
from vflproofs.arrays import FloatArray
from vflproofs.defenses import Transform
from vflproofs.properties.helpers import by_hand
from vflproofs.properties.helpers.transformed import gradient_left, logit_size
from vflproofs.strategies.extras import orthonormal, penalty, seeded, shift
from vflproofs.strategies.families import trained
from vflproofs.strategies.special import labelled

PLACE = "Section VII-A"
L2 = 1e-4  # the paper's λ, and the default


def _theta(model: Model) -> FloatArray:
    return np.column_stack([model.W, model.W_act, model.bias])


def _summed(model: Model, x: FloatArray, *given: Any, **how: Any) -> float:
    return len(x) * training.loss(model, x, *given, **how)


@claim("def.loss", place=PLACE, cases=trained(penalty), pins=["loss"], share=0.25)
@control("the sum for the mean", loss=_summed)
def loss(
    W: FloatArray,
    bias: FloatArray,
    W_act: FloatArray,
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    l2: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""The loss is the mean cross-entropy, with a penalty on every parameter.

    It is the mean of $-\ln c_{\mathrm{label}}$, plus
    $\lambda (\|W\|^2 + \|W_{act}\|^2 + \|\beta\|^2)$. By default $\lambda = 0$.
    """
    cases = [(Model(W, bias, W_act), labels), (Model(W, bias, W_act), 0 * labels)]
    if not impl.theirs:
        cases.append((Model(W[-1:], bias[-1:], W_act[-1:], link="sigmoid"), labels % 2))
    for model, classes in cases:
        z = by_hand.logits(model.W, model.bias, model.W_act, X, active, model.link)
        plain, unit = by_hand.cross_entropy(z, classes), logit_size(model, X, active)
        what = "the loss = the mean cross-entropy"
        yield Equal(what, impl.loss(model, X, classes, active), plain, unit=unit)
        found = impl.loss(model, X, classes, active, l2=float(l2))
        defined = plain + l2 * squared(_theta(model)).sum()
        yield Equal("the loss with λ = that, and the penalty", found, defined, unit=unit)


def _half_the_penalty(X: FloatArray, labels: FloatArray, l2: float = L2, **how: Any) -> Model:
    return training.fit(X, labels, l2=l2 / 2, **how)


def retrained(transform: Transform, *given: Any, **how: Any) -> Model:
    return transform.retrain(*given, **how)


@claim(
    "def.fit",
    place=PLACE,
    cases=labelled(orthonormal, shift, penalty)._replace(real=None),
    pins=["fit"],
    share=0.125,
)
@control("half the penalty", fit=_half_the_penalty)
@control("retraining on x", retrained=lambda T, *a, **k: Transform(T.H).retrain(*a, **k))
def fit(
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    H: FloatArray,
    t: FloatArray,
    l2: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""A fit is the minimizer of the loss, and retraining is a fit on the transformed features.

    The loss is convex, and its gradient there is $0$. That is also so from a given start, with a
    class that has no record, and with a bias that is not penalized, which then sums to $0$.
    """
    both, k, what = np.hstack([X, active]), int(labels.max()) + 1, "the loss's gradient = 0"

    def stationary(model: Model, rows: FloatArray, l2: Any, classes: int = k) -> Relations:
        yield Equal("the model's classes = those asked for", model.k, classes)
        slope = by_hand.gradient(_theta(model), rows, labels, l2)
        yield Equal(what, np.linalg.norm(slope), 0, accuracy=gradient_left(impl))

    first = impl.fit(both, labels, l2=float(l2))
    yield from stationary(first, both, l2)
    yield from stationary(impl.fit(both, labels, l2=1.0, k=k + 1), both, 1, k + 1)
    free = impl.fit(both, labels, l2=float(l2), penalize_bias=False, start=first)
    yield from stationary(free, both, l2 * np.r_[np.ones(both.shape[1]), 0])
    if not impl.theirs:
        yield Equal("the sum of a free bias = 0", free.bias.sum(), 0, accuracy=k * 1e-10 / l2)
        yield from stationary(impl.fit(both, labels, start=first), both, L2)
        moved, transform = np.hstack([X @ H.T + t, active]), Transform(H, t)
        again = retrained(transform, X, labels, active, l2=1.0, k=k + 1)
        yield Equal("its passive features = those of x", again.d, len(H))
        yield from stationary(again, moved, 1, k + 1)
        yield from stationary(retrained(transform, X, labels), moved[:, : len(H)], L2)


def _adam(
    X: FloatArray, labels: FloatArray, k: int, l2: float, batch: int, rate: float, seed: int
) -> Iterator[FloatArray]:
    """The weights after each epoch, by Kingma and Ba's rule. Only the shuffle is torch's."""
    import torch

    shuffle, steps = torch.Generator().manual_seed(seed), 0
    theta = mean = square = np.zeros((k, X.shape[1] + 1))
    while True:
        order = torch.randperm(len(X), generator=shuffle).numpy()
        for rows in np.split(order, range(batch, len(X), batch)):
            slope, steps = by_hand.gradient(theta, X[rows], labels[rows], l2), steps + 1
            mean, square = 0.9 * mean + 0.1 * slope, 0.999 * square + 0.001 * slope**2
            spread = (square / (1 - 0.999**steps)) ** 0.5 + 1e-8
            theta = theta - rate * mean / (1 - 0.9**steps) / spread
        yield theta


def _stopped_early(X: FloatArray, labels: FloatArray, k: int, seed: int) -> FloatArray:
    """With a patience of 2 epochs, of 12 at most."""
    held = np.random.default_rng(seed).permutation(len(X)) < len(X) // 10
    path, losses = list[FloatArray](), list[float]()
    for theta in _adam(X[~held], labels[~held], k, L2, len(X), 0.1, seed):
        path.append(theta)
        losses.append(by_hand.cross_entropy(X[held] @ theta[:, :-1].T + theta[:, -1], labels[held]))
        if len(path) == 12 or len(path) - 1 - np.argmin(losses) == 2:
            break
    return path[np.argmin(losses)]


def _no_penalty(X: FloatArray, labels: FloatArray, l2: float = L2, **how: Any) -> Model:
    return training.train(X, labels, l2=0.0, **how)


@claim(
    "def.train",
    place="Section VIII",
    cases=labelled(seeded)._replace(real=None, aims=("two classes", "more classes")),
    pins=["train"],
    share=0.04,
    needs="torch",
)
@control("no penalty", train=_no_penalty)
def train(
    X: FloatArray, active: FloatArray, labels: FloatArray, seed: Any, impl: Implementation
) -> Relations:
    r"""Training is Adam on the loss, and ends near its minimizer.

    From $0$, each step is Adam's on a batch. With patience, it returns the weights at which the
    cross-entropy of a held-out tenth was least.
    """
    k, seed = int(labels.max()) + 1, int(seed)
    end = impl.train(X, labels, l2=0.1, epochs=1000 if impl.theirs else 150)
    slope = np.abs(by_hand.gradient(_theta(end), X, labels, 0.1))
    yield AtMost("the gradient at the end ≤ 0.01", slope, 0.01)
    if impl.theirs or len(X) < 10:  # the paper leaves the start and the batches open
        return
    path = _adam(X, labels, k + 1, 0.01, 7, 0.05, seed)
    found = impl.train(X, labels, l2=0.01, k=k + 1, epochs=2, batch=7, rate=0.05, seed=seed)
    what = "the weights = those of Adam by hand"
    yield Equal(what, _theta(found), [next(path) for _ in range(2)][-1], accuracy=1e-6)
    found = impl.train(X, labels, epochs=12, seed=seed, patience=2)
    yield Equal(what, _theta(found), _stopped_early(X, labels, k, seed), accuracy=1e-6)
