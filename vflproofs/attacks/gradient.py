"""The gradient inversion attack, GIA (Section VIII), in torch."""

import warnings
from collections.abc import Callable
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray, Seed, as_given, as_records, precision
from vflproofs.errors import import_torch, name_rows
from vflproofs.model import Model, check_scores

Start = Literal["zero", "half", "random"]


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
    """Minimizes D(ĉ(x) ‖ scores) over the box by projected gradient descent, all records at once.

    `model` is a Model, or any differentiable function of tensors that gives softmax logits (n, k):
    model(x), or model(x, active). A function needs `d`, and must treat each row on its own.
    Warns about the records whose log scores are still off by more than 1e-6 when it stops.
    """
    torch = import_torch("GIA")
    if isinstance(model, Model):
        c, d = as_records(scores, "scores", model.k), model.d
        log_scores = _linear(torch, model, active, c.shape[:-1])
    elif d is None or d < 1:
        raise ValueError("Give d, the number of passive features, when model is a function.")
    else:
        c = as_given(scores, "scores", "(k,) or (n, k)", 1, 2)
        log_scores = _function(torch, model, active, c.shape[:-1])
    one_vs_rest = isinstance(model, Model) and model.link == "ovr"
    check_scores(c, one_vs_rest)
    target = torch.tensor(np.atleast_2d(c), dtype=torch.float64)
    if one_vs_rest:  # each class is a two-class problem of its own
        target = torch.cat([target, 1 - target], dim=1)
    else:
        target = target / target.sum(dim=1, keepdim=True)
    if start not in get_args(Start):
        raise ValueError(f'start must be "zero", "half" or "random", not {start!r}.')
    x = np.full((len(target), d), 0.5 * (start == "half"))
    if start == "random":
        x = np.random.default_rng(seed).random(x.shape)

    tol = max(1e-6, 100 * precision(c))
    with torch.enable_grad():
        x, live = _descend(torch, log_scores, target, torch.tensor(x), steps, tol)
    if live.size:
        warnings.warn(
            f"GIA did not reach the scores of {name_rows(live, len(x))} in {steps} steps. "
            "Raise steps=; if the scores are noisy, no x may reach them.",
            stacklevel=2,
        )
    return x[0] if c.ndim == 1 else x


def _descend(
    torch: Any, log_scores: Callable[..., Any], c: Any, x: Any, steps: int, tol: float
) -> tuple[FloatArray, Any]:
    """Barzilai-Borwein steps, one length per record. Returns x and the rows not converged."""
    log_c = c.clamp(min=1e-300).log()

    def evaluate(x: Any, rows: Any) -> tuple[Any, Any, Any]:
        x = x.clone().requires_grad_()
        log_hat = log_scores(x, rows)
        if log_hat.shape != c[rows].shape:
            raise ValueError(f"model gives {log_hat.shape[-1]} logits for {c.shape[1]} scores.")
        r = log_hat - log_c[rows]
        # Σ ĉ r, as a sum of terms ≥ 0 that keeps its digits near the minimum.
        loss = (log_hat.exp() * r - log_c[rows].exp() * r.expm1()).sum(dim=1)
        off = torch.where(c[rows] > 0, r.abs(), log_hat.exp()).amax(dim=1) > tol
        return loss.detach(), torch.autograd.grad(loss.sum(), x)[0], off

    rows = torch.arange(len(x))
    loss, gradient, off = evaluate(x, rows)
    recent = loss[:, None].repeat(1, 10)  # a step must beat the worst of the last ten losses
    length = 0.1 / gradient.norm(dim=1).clamp(min=1e-300)
    for step in range(steps):
        if not (rows := off.nonzero()[:, 0]).numel():
            break
        trial = (x[rows] - length[rows, None] * gradient[rows]).clamp(0, 1)
        move = trial - x[rows]
        new_loss, new_gradient, new_off = evaluate(trial, rows)
        good = new_loss <= recent[rows].amax(dim=1) + 1e-4 * (move * gradient[rows]).sum(dim=1)
        curvature = (move * (new_gradient - gradient[rows])).sum(dim=1)
        longer = torch.where(curvature > 0, (move**2).sum(dim=1) / curvature, 2 * length[rows])
        length[rows] = torch.where(good, longer, length[rows] / 4).clamp(max=1e300)
        took = rows[good]
        x[took], gradient[took], off[took] = trial[good], new_gradient[good], new_off[good]
        loss[took] = new_loss[good]
        recent[:, step % 10] = loss
    return x.numpy(), off.nonzero()[:, 0].numpy()


def _linear(
    torch: Any, model: Model, active: ArrayLike | None, shape: tuple[int, ...]
) -> Callable[..., Any]:
    W = torch.tensor(model.class_weights)
    offset = torch.tensor(np.atleast_2d(model.logits(np.zeros((*shape, model.d)), active)))

    def log_scores(x: Any, rows: Any) -> Any:
        z = x @ W.T + offset[rows]
        if model.link == "ovr":
            return torch.nn.functional.logsigmoid(torch.cat([z, -z], dim=1))
        return z.log_softmax(dim=1)

    return log_scores


def _function(
    torch: Any, model: Any, active: ArrayLike | None, shape: tuple[int, ...]
) -> Callable[..., Any]:
    others = []
    if active is not None:
        y = as_given(active, "active", "(d_act,) or (n, d_act)", 1, 2)
        if y.shape[:-1] != shape:
            raise ValueError(f"active needs one row per record of scores, but has shape {y.shape}.")
        others = [torch.tensor(np.atleast_2d(y))]
    dtypes = [torch.float64, torch.float32]

    def log_scores(x: Any, rows: Any) -> Any:
        try:
            z = model(x.to(dtypes[0]), *(y[rows].to(dtypes[0]) for y in others))
        except RuntimeError:  # most networks hold float32 weights, and refuse anything else
            if len(dtypes) == 1:
                raise
            del dtypes[0]
            return log_scores(x, rows)
        return z.double().log_softmax(1)

    return log_scores
