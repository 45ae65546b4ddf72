"""Results of our own: what quantizing the passive party's share guarantees, and what it costs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs import AtMost, Equal, Implementation, Relations, claim, control, defenses, require
from vflproofs.algebra import largest, null_projector
from vflproofs.arrays import FloatArray
from vflproofs.checking import Inputs
from vflproofs.experiments import attackers, leaks
from vflproofs.model import Model, log_softmax, softmax
from vflproofs.paper import OURS
from vflproofs.strategies import recipes, systems
from vflproofs.strategies.draws import pick
from vflproofs.strategies.extras import Drawn, seeded

QUERIES = 20


def _step(draw: st.DrawFn, inputs: Inputs, small: bool) -> Drawn:
    scale = 1 if small else (largest(inputs["A"]) or 1) * pick(draw, [1, 0.1, 1e-3])
    return {"step": scale * pick(draw, [1, 2, 0.5, 4])}


QUANTIZED = systems(_step, seeded, inverted=False, max_records=16)


def _near(X: FloatArray, rng: np.random.Generator) -> FloatArray:
    """(2, 4 n, d): pairs of points around each record, at four distances."""
    around, far = np.tile(X, (4, 1)), np.repeat([1, 0.3, 0.03, 1e-4], len(X))[:, None]
    return np.asarray(around + far * (rng.random((2, *around.shape)) - around))


def _together(shares: FloatArray, step: Any) -> Any:
    """Whether both of a pair lie in one cell, too far from its edge for rounding to decide."""
    ends = np.floor(shares / step + np.reshape([-1e-9, 1e-9], (2, 1, 1, 1)))
    return (ends == ends[0, 0]).all(axis=(0, 1, 3))


def least_error(apart: FloatArray) -> FloatArray:
    """Of one estimate for two records that are so far apart."""
    return np.square(apart) / 4


@claim("new.cell_guarantee", place=OURS, cases=QUANTIZED)
@control("the whole squared diameter, for a quarter of it", least_error=np.square)
def cell_guarantee(
    A: FloatArray, X: FloatArray, step: Any, seed: Any, impl: Implementation
) -> Relations:
    r"""No attack can tell apart the records of one cell.

    Under quantizing, or if only the label is released, a whole cell $C \supseteq \mathcal{S}_F$
    gives one release. So every attack has a worst squared error of at least
    $\operatorname{diam}(C)^2 / 4$ on $C$, and on each feature a quarter of its squared width. A
    cell at a corner can be tiny.
    """
    require(A.any() and step > 0, "A ≠ 0 and Δ > 0")
    pairs, d = _near(X, np.random.default_rng(int(seed))), A.shape[1]
    W = recipes.weights(A)
    model = Model(W, -W @ X.mean(axis=0))
    labels = np.array([model.logits(each).argmax(axis=1) for each in pairs])
    for defense, setting, same in (
        (leaks.quantize, step, _together(pairs @ A.T, step)),
        (leaks.class_label, 1e-3, labels[0] == labels[1]),
    ):
        if not same.any():
            continue
        both = pairs[:, same]
        leaked = [defense(leaks.Scene(model, x, x[:, :0]), setting) for x in both]
        seen = [attackers.on_each(leak, lambda cell: cell.b) for leak in leaked]
        yield Equal("one record's release = the other's", *seen, unit=np.abs(A).sum() + step)
        errors = np.square(both - attackers.rcc2(leaked[0]))
        apart = least_error(both[0] - both[1])
        worst = errors.sum(axis=2).max(axis=0)
        yield AtMost("‖x - x′‖² / 4 ≤ the greater error", apart.sum(axis=1), worst, unit=d)
        yield AtMost("the same on each feature", apart, errors.max(axis=0))
    # Along the null space, as far as the box allows.
    move = (pairs[1] - pairs[0]) @ null_projector(A)
    room = np.minimum(pairs[0], 1 - pairs[0]).min(axis=1, keepdims=True)
    twins = np.stack([pairs[0], pairs[0] + move * room / max(largest(move), 1)])
    clear = _together(np.stack([pairs[0] @ A.T] * 2), step)
    sent = (impl.quantize(each[clear], A, step) for each in twins)
    yield Equal("the message of another feasible point = the record's", *sent, exact=True)


def _middles(shares: FloatArray, sent: FloatArray, unit: Any, impl: Implementation) -> Relations:
    """In steps. With the bound on the change, this is the quantizer's definition."""
    yield Equal("the first logit that is sent = 0", sent[:, 0], 0)
    lower = np.diff(sent) - 0.5
    yield Equal("an entry's interval starts at = a whole step", lower, lower.round(), unit=unit)
    if not impl.theirs:  # their own rounding decides on an edge
        yield Equal("the interval of a share of 0 starts at = 0", lower[shares == 0], 0, unit=unit)


@claim("new.quantize_utility", place=OURS, cases=QUANTIZED, pins=["quantize"])
@control("twice the step", quantize=lambda x, A, step: defenses.quantize(x, A, 2 * step))
def quantize_utility(
    A: FloatArray, X: FloatArray, step: Any, seed: Any, impl: Implementation
) -> Relations:
    r"""Quantizing moves the scores by little.

    Each entry of $A x$ goes to the middle of its interval of length $\Delta$. So
    $z_i - z_j$ moves by at most $|i - j| \Delta / 2$, and each $\ln c_i$ by at most
    $(k - 1) \Delta / 2$. A label that leads by more than that is kept.
    """
    require(step > 0, "Δ > 0")
    m, unit = len(A), np.abs(A).sum() + step
    known = np.random.default_rng(int(seed)).normal(0, m * step, (len(X), m + 1))
    sent = impl.quantize(X, A, step)
    yield from _middles(X @ A.T / step, sent / step, unit / step, impl)
    z, moved = X @ recipes.weights(A).T + known, sent + known
    shift, apart = moved - z, np.abs(np.subtract.outer(range(m + 1), range(m + 1)))
    change = np.abs(shift[:, :, None] - shift[:, None]).max(axis=0)
    yield AtMost("the change in zᵢ - zⱼ ≤ |i - j| Δ/2", change, apart * step / 2, unit=unit)
    logs = log_softmax(z), log_softmax(moved)
    most = m * step / 2
    yield AtMost(
        "the change in ln cᵢ ≤ (k - 1) Δ/2", np.abs(logs[1] - logs[0]), most, unit=1 + unit
    )
    leads = np.diff(np.sort(z)[:, -2:])[:, 0] > most
    labels = (each[leads].argmax(axis=1) for each in (moved, z))
    yield Equal("a label that leads by more = that before", *labels, exact=True)


# Each takes the two parties' parts of a sigmoid's logit, and says if the release is above a line.
Asked = Callable[[FloatArray, FloatArray, Any], Any]
AFTER_SUMMING: tuple[Asked, ...] = (
    lambda own, other, step: own + other > 0,
    lambda own, other, step: np.floor((own + other) / step) >= 0,
    lambda own, other, step: (
        defenses.rounding(softmax(np.outer(own + other + np.log(55 / 45), [0, 1])), 1)[:, 1] > 0.5
    ),
)


def before_summing(own: FloatArray, other: FloatArray, step: Any) -> Any:
    return defenses.quantize(own[:, None], [[1]], step)[:, 1] + other > 0


def _bisected(ask: Asked, own: FloatArray, step: Any) -> FloatArray:
    """Where chosen queries place a part in [-1, 1]."""
    guess = np.zeros_like(own)
    for i in range(1, QUERIES + 1):
        guess = guess + np.where(ask(own, -guess, step), 1, -1) / 2**i
    return guess


@claim("new.quantize_repeats", place=OURS, cases=QUANTIZED)
@control("releasing only the label keeps its cell too", before_summing=AFTER_SUMMING[0])
def quantize_repeats(A: FloatArray, X: FloatArray, step: Any, seed: Any) -> Relations:
    r"""Chosen queries defeat rounding, but not quantizing of the share.

    The passive party's message depends on $x$ alone, so no choice of $y$ narrows its cell. If the
    label, or a quantized or rounded sum, is released, then for two classes $T$ chosen queries
    shrink the interval for $A x$ by $2^T$, as long as $W_{act} y$ can reach it.
    """
    require(A.any() and step > 0, "A ≠ 0 and Δ > 0")
    row = A[np.abs(A).sum(axis=1).argmax()]
    size, pairs = np.abs(row).sum(), _near(X, np.random.default_rng(int(seed)))
    shares, step = pairs @ row / size, step / size
    both = shares[:, _together(shares[..., None], step)]
    found = (_bisected(before_summing, each, step) for each in both)
    yield Equal("what the queries tell of a record = of another in its cell", *found, exact=True)
    for release in AFTER_SUMMING:
        error = np.abs(_bisected(release, shares[0], step) - shares[0])
        yield AtMost("after summing, the error in A x ≤ 2⁻ᵀ of its range", error, 2.0**-QUERIES)
