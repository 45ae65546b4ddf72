"""Fits the paper's loss: mean cross-entropy + l2 (‖W‖² + ‖bias‖²). The bias is penalized.

X is (n, d), with both parties' columns, and labels are 0..k-1. The fitted Model has one row of
weights per class and every column passive; `Model.split` shares them out.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, as_floats
from vflproofs.errors import UnsolvedError, import_torch
from vflproofs.memory import remembered
from vflproofs.model import Model, softmax

__all__ = ["fit", "loss", "train"]
GRADIENT = 1e-10  # what `fit` promises; the minimizer is then within GRADIENT / (2 l2)


def loss(
    model: Model,
    x: ArrayLike,
    labels: ArrayLike,
    active: ArrayLike | None = None,
    *,
    l2: float = 0.0,
) -> float:
    """The training loss of a model on the records x, (n, d), and the active party's features."""
    if model.link == "ovr":
        raise ValueError("The paper's loss is for softmax and sigmoid models, not for one-vs-rest.")
    onehot = _design(x, labels, model.k, l2)[1]
    return _loss(model.logits(x, active), onehot, l2, model.W, model.W_act, model.bias)


def fit(
    X: ArrayLike,
    labels: ArrayLike,
    *,
    l2: float = 1e-4,
    k: int | None = None,
    penalize_bias: bool = True,
    start: Model | None = None,
) -> Model:
    """The unique minimizer for l2 > 0, by Newton's method.

    A bias that is not penalized is unique only up to a shift, and is returned with sum 0. A `start`
    near the minimizer saves time; its passive columns come first in X.
    """
    if not l2 > 0:
        raise ValueError(f"l2 must be positive, or there may be no minimizer, but is {l2!r}.")
    Z, onehot = _design(X, labels, k, l2)
    if not (penalize_bias or onehot.any(axis=0).all()):
        raise ValueError("Without a penalty on the bias, every class needs a record.")
    theta = np.zeros((onehot.shape[1], Z.shape[1]))
    if start is not None:
        given = np.column_stack([start.W, start.W_act, start.bias])
        if given.shape != theta.shape:
            raise ValueError(
                f"start needs a row of {Z.shape[1] - 1} weights for each of {len(theta)} classes."
            )
        theta += given
    theta = _minimizer(Z, onehot, theta, l2, penalize_bias)
    return Model(theta[:, :-1], theta[:, -1])


@remembered
def _minimizer(
    Z: FloatArray, onehot: FloatArray, theta: FloatArray, l2: float, penalize_bias: bool
) -> FloatArray:
    c = onehot

    def penalized(theta: FloatArray) -> FloatArray:
        """Of a free bias only the mean, which changes no score and makes the minimizer unique."""
        if penalize_bias:
            return theta
        kept = theta.copy()
        kept[..., -1] = theta[..., -1].mean(axis=-1, keepdims=True)
        return kept

    def value(theta: FloatArray) -> float:
        return _loss(Z @ theta.T, onehot, l2, penalized(theta))

    def curvature(flat: FloatArray) -> FloatArray:
        """The Hessian times a vector, or times each row."""
        step = flat.reshape(*flat.shape[:-1], *theta.shape)
        dc = c.T * (step @ Z.T)
        dc -= c.T * dc.sum(axis=-2, keepdims=True)
        return np.asarray(dc @ Z / len(Z) + 2 * l2 * penalized(step)).reshape(flat.shape)

    for _ in range(200):
        c = softmax(Z @ theta.T)
        gradient = (c - onehot).T @ Z / len(Z) + 2 * l2 * penalized(theta)
        size = float(np.linalg.norm(gradient))
        if size <= GRADIENT:
            return theta
        step = -_solved(curvature, gradient.ravel(), len(Z)).reshape(theta.shape)
        # Near the end the loss changes by less than its rounding, which the last term allows.
        bar = value(theta) + 1e-14
        while value(theta + step) > bar + 1e-4 * np.vdot(gradient, step):
            step /= 2
        theta = theta + step
    raise UnsolvedError(
        f"The fit stopped with a gradient of {size:.1e}. Scale the columns to [0, 1], or raise l2."
    )


def _solved(curvature: Callable[[Any], FloatArray], gradient: FloatArray, n: int) -> FloatArray:
    """Newton's step: by the whole Hessian if that is cheap, and else by conjugate gradients."""
    size = len(gradient)
    if n * size**2 <= 2**19:
        return np.asarray(np.linalg.solve(curvature(np.eye(size)), gradient))
    from scipy.sparse.linalg import LinearOperator, cg

    hessian = LinearOperator(shape=(size, size), matvec=curvature, dtype=np.float64)
    return np.asarray(cg(hessian, gradient, rtol=min(0.1, float(gradient @ gradient) ** 0.25))[0])


def train(
    X: ArrayLike,
    labels: ArrayLike,
    *,
    l2: float = 1e-4,
    k: int | None = None,
    epochs: int = 1000,
    batch: int = 1000,
    rate: float = 0.1,
    seed: int = 0,
    patience: int | None = None,
) -> Model:
    """Adam in torch, as in the paper. The rate falls by a third if the loss rose in 100 epochs.

    With `patience` it stops early: it holds out a random tenth of the rows, waits that many epochs
    for their cross-entropy to reach a new low, and returns the weights of the last one.
    """
    torch = import_torch("Training with Adam")
    if not (epochs >= 1 and batch >= 1 and rate > 0):
        raise ValueError(f"epochs, batch and rate must be positive, not {epochs, batch, rate}.")
    Z, onehot = _design(X, labels, k, l2)
    held = np.zeros(len(Z), dtype=bool)
    if patience is not None:
        if patience < 1 or len(Z) < 10:
            raise ValueError("To stop early, patience must be at least 1, and X have 10 rows.")
        held = np.random.default_rng(seed).permutation(len(Z)) < len(Z) // 10
    Z_held, onehot_held, Z, onehot = Z[held], onehot[held], Z[~held], onehot[~held]
    inputs, targets = torch.tensor(Z), torch.tensor(onehot)
    theta = torch.zeros(onehot.shape[1], Z.shape[1], dtype=torch.float64, requires_grad=True)
    adam, shuffle = torch.optim.Adam([theta], lr=rate), torch.Generator().manual_seed(seed)
    weights = theta.detach().numpy()  # a view, which follows every step
    last, least, best, when = np.inf, np.inf, weights, 0
    for epoch in range(1, epochs + 1):
        for rows in torch.randperm(len(Z), generator=shuffle).split(batch):
            adam.zero_grad()
            with torch.enable_grad():
                error = torch.nn.functional.cross_entropy(inputs[rows] @ theta.T, targets[rows])
                (error + l2 * theta.square().sum()).backward()
            adam.step()
        if epoch % 100 == 0:
            now = _loss(Z @ weights.T, onehot, l2, weights)
            adam.param_groups[0]["lr"] /= 1.5 if now > last else 1
            last = now
        if patience is not None:
            if (now := _loss(Z_held @ weights.T, onehot_held, 0.0)) < least:
                least, best, when = now, weights.copy(), epoch
            elif epoch - when >= patience:
                break
    return Model(best[:, :-1], best[:, -1])


def _design(
    X: ArrayLike, labels: ArrayLike, k: int | None, l2: float
) -> tuple[FloatArray, FloatArray]:
    """X with a column of ones for the bias, and the labels one-hot."""
    X, classes = as_floats(X, "X", "(n, d)", 2), as_floats(labels, "labels", "(n,)", 1)
    if not 0 < len(X) == len(classes):
        raise ValueError(f"X and labels need a row per record, but have {len(X)}, {len(classes)}.")
    if not 0 <= l2 < np.inf:
        raise ValueError(f"l2 must be at least 0, but is {l2!r}.")
    k = k or max(2, int(classes.max()) + 1)
    if not np.isin(classes, range(k)).all():
        raise ValueError(f"labels must be whole numbers from 0 to {k - 1}.")
    return np.column_stack([X, np.ones(len(X))]), np.eye(k)[classes.astype(np.intp)]


def _loss(z: FloatArray, onehot: FloatArray, l2: float, *parameters: ArrayLike) -> float:
    cross_entropy = np.logaddexp.reduce(z, axis=1) - (z * onehot).sum(axis=1)
    return float(cross_entropy.mean() + l2 * sum(np.square(part).sum() for part in parameters))
