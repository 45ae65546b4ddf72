"""The gradient inversion attack, GIA (Section VIII).

Scores are held as (n, groups, classes), with a softmax in each group: one group of k classes, or
for one-vs-rest k groups of two.
"""

import warnings
from collections.abc import Callable
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import BoolArray, FloatArray, IntArray, Seed, as_given, as_records, precision
from vflproofs.errors import import_torch, name_rows
from vflproofs.geometry.nearest import nearest
from vflproofs.geometry.system import blocks
from vflproofs.model import Model, check_scores, log_softmax

Start = Literal["zero", "half", "random"]
Pullback = Callable[[FloatArray], FloatArray]  # a gradient in the logits -> that in x
Logits = Callable[[FloatArray, IntArray], tuple[FloatArray, Pullback]]  # at x, for these records
PERIOD = 32  # every so many steps, one is Gauss-Newton's


def gia(
    model: Model | Callable[..., Any],
    scores: ArrayLike,
    active: ArrayLike | None = None,
    *,
    d: int | None = None,
    start: Start = "zero",
    steps: int = 5000,
    seed: Seed = None,
) -> FloatArray:
    """Minimizes D(ĉ(x) ‖ scores) over the box, for all records at once.

    `model` is a Model, or any differentiable function of torch tensors that gives softmax logits
    (n, k): model(x), or model(x, active). A function needs `d`, and must treat each row on its own.
    Warns about the records whose log scores are still off by more than 1e-6 when it stops.
    """
    if isinstance(model, Model):
        c, d = as_records(scores, "scores", model.k), model.d
        logits = _linear(model, active, c.shape[:-1])
    elif d is None or d < 1:
        raise ValueError("Give d, the number of passive features, when model is a function.")
    else:
        c = as_given(scores, "scores", "(k,) or (n, k)", 1, 2)
        logits = _function(model, active, c.shape)
    one_vs_rest = isinstance(model, Model) and model.link == "ovr"
    check_scores(c, one_vs_rest)
    target = np.atleast_2d(c).astype(np.float64)
    target = np.stack([1 - target, target], axis=2) if one_vs_rest else target[:, None]
    target /= target.sum(axis=2, keepdims=True)
    if start not in get_args(Start):
        raise ValueError(f'start must be "zero", "half" or "random", not {start!r}.')
    x = np.full((len(target), d), 0.5 if start == "half" else 0.0)
    if start == "random":
        x = np.random.default_rng(seed).random(x.shape)

    x, off = _descend(logits, target, x, steps, max(1e-6, 100 * precision(c)))
    if off.any():
        warnings.warn(
            f"GIA did not reach the scores of {name_rows(np.flatnonzero(off), len(x))} in {steps} "
            "steps. Raise steps=; if the scores are noisy, no x may reach them.",
            stacklevel=2,
        )
    return x[0] if c.ndim == 1 else x


@np.errstate(over="ignore")  # a length that overflows is capped
def _descend(
    logits: Logits, c: FloatArray, x: FloatArray, steps: int, tol: float
) -> tuple[FloatArray, BoolArray]:
    """Projected Barzilai-Borwein steps, one length per record. Also tells which are still off."""
    log_c = np.log(c.clip(1e-300))

    def evaluate(x: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray, BoolArray]:
        z, pullback = logits(x, rows)
        log_hat = log_softmax(z)
        hat, r = np.exp(log_hat), log_hat - log_c[rows]
        # Σ ĉ r, as a sum of terms ≥ 0 that keeps its digits near the minimum.
        loss = (hat * r - np.exp(log_c[rows]) * np.expm1(r)).sum(axis=(1, 2))
        off = np.where(c[rows] > 0, np.abs(r), hat).max(axis=(1, 2)) > tol
        return loss, pullback(hat * (r - np.vecdot(hat, r)[..., None])), off

    loss, gradient, off = evaluate(x, np.arange(len(x)))
    recent = np.tile(loss[:, None], 10)  # a step must beat the worst of the last ten losses
    length = 0.1 / np.linalg.norm(gradient, axis=1).clip(1e-150)
    for step in range(1, steps + 1):
        if not (rows := np.flatnonzero(off)).size:
            break
        if step % PERIOD:
            trial = (x[rows] - length[rows, None] * gradient[rows]).clip(0, 1)
            new_loss, new_gradient, new_off = evaluate(trial, rows)
            move = trial - x[rows]
            good = new_loss <= recent[rows].max(axis=1) + 1e-4 * np.vecdot(move, gradient[rows])
            curvature = np.vecdot(move, new_gradient - gradient[rows])
            longer = 2 * length[rows]
            np.divide(np.vecdot(move, move), curvature, out=longer, where=curvature > 0)
            length[rows] = np.where(good, longer, length[rows] / 4).clip(max=1e150)
        else:
            parts = (rows[block] for block in blocks(len(rows), c[0].size * x.shape[1]))
            trial = np.vstack([_gauss_newton(logits, c[each], x[each], each) for each in parts])
            new_loss, new_gradient, new_off = evaluate(trial, rows)
            good = (new_loss < loss[rows]) | ~new_off
        took = rows[good]
        x[took], gradient[took], off[took] = trial[good], new_gradient[good], new_off[good]
        loss[took] = new_loss[good]
        recent[:, step % 10] = loss
    return x, off


def _gauss_newton(logits: Logits, c: FloatArray, x: FloatArray, rows: IntArray) -> FloatArray:
    """A point of the box near x that gives the scores, or comes nearest to their logarithms.

    The divergence weighs each class by its score, so its gradient alone all but ignores a class
    whose score is tiny. This step undoes those weights.
    """
    for _ in range(8):  # a linear model needs one, and the second shows that
        last, x = x, _linearized(logits, c, x, rows)
        if np.abs(x - last).max() < 1e-6:
            break
    return x


def _linearized(logits: Logits, c: FloatArray, x: FloatArray, rows: IntArray) -> FloatArray:
    z, pullback = logits(x, rows)
    units = np.eye(c[0].size).reshape(-1, *c[0].shape)
    slopes = np.stack([pullback(np.broadcast_to(unit, z.shape)) for unit in units], axis=1)
    # Each class whose score is above 0 gives an equation, against the leading one.
    lacking = np.log(c.clip(1e-300)) - z
    sides = np.concatenate([slopes.reshape(*z.shape, -1), lacking[..., None]], axis=3)
    leader = np.take_along_axis(sides, c.argmax(axis=2)[..., None, None], axis=2)
    sides = ((sides - leader) * (c > 0)[..., None]).reshape(len(x), c[0].size, -1)
    sides /= np.abs(sides[..., :-1]).max(axis=(1, 2), keepdims=True).clip(1e-150)
    A, miss = sides[..., :-1], sides[..., -1]
    found = nearest(A, np.vecdot(A, x[:, None]) + miss, x)[0]
    return np.where(np.isnan(found), x, found)


def _linear(model: Model, active: ArrayLike | None, shape: tuple[int, ...]) -> Logits:
    W, offset = model.class_weights, model.logits(np.zeros((*shape, model.d)), active)

    def logits(x: FloatArray, rows: IntArray) -> tuple[FloatArray, Pullback]:
        z = x @ W.T + np.atleast_2d(offset)[rows]
        if model.link == "ovr":
            return np.stack([np.zeros_like(z), z], axis=2), lambda slope: slope[..., 1] @ W
        return z[:, None], lambda slope: slope[:, 0] @ W

    return logits


def _function(model: Any, active: ArrayLike | None, shape: tuple[int, ...]) -> Logits:
    torch, others = import_torch("GIA on a function"), []
    if active is not None:
        y = as_given(active, "active", "(d_act,) or (n, d_act)", 1, 2)
        if y.shape[:-1] != shape[:-1]:
            raise ValueError(f"active needs one row per record of scores, but has shape {y.shape}.")
        others = [torch.tensor(np.atleast_2d(y))]
    dtypes = [torch.float64, torch.float32]

    def logits(x: FloatArray, rows: IntArray) -> tuple[FloatArray, Pullback]:
        given = torch.tensor(x, requires_grad=True)
        try:
            with torch.enable_grad():
                z = model(given.to(dtypes[0]), *(y[rows].to(dtypes[0]) for y in others)).double()
        except RuntimeError:  # most networks hold float32 weights, and refuse anything else
            if len(dtypes) == 1:
                raise
            del dtypes[0]
            return logits(x, rows)
        if z.shape != (len(x), shape[-1]):
            raise ValueError(f"model gives {z.shape[-1]} logits for {shape[-1]} scores.")

        def pullback(slope: FloatArray) -> Any:
            return torch.autograd.grad(z, given, torch.tensor(slope[:, 0]), True)[0].numpy()

        return z.detach().numpy()[:, None], pullback

    return logits
