"""The model under each link: its scores, and the equations and bounds that they give away."""

from typing import Any, get_args

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Model, Relations, claim, control
from vflproofs.algebra import largest
from vflproofs.arrays import FloatArray
from vflproofs.model import Link
from vflproofs.paper import OURS
from vflproofs.properties.helpers import by_hand
from vflproofs.properties.helpers.transformed import logit_size
from vflproofs.strategies.extras import one_of, seeded
from vflproofs.strategies.families import trained
from vflproofs.strategies.plain import integer_systems

LINKS = get_args(Link)


def _rows(link: str) -> slice:
    """Of the weights that this link takes."""
    return slice(-1, None) if link in ("sigmoid", "softmax_pm") else slice(None)


def _passive(W: Any, link: str) -> FloatArray:
    """The passive weights of each class."""
    return np.asarray(by_hand.logits(W, 0, W[:, :0], np.eye(W.shape[1]), W.T[:, :0], link).T)


def _left_sides(weights: FloatArray, link: str) -> FloatArray:
    return weights if link == "ovr" else weights[1:] - weights[:-1]


class _Swapped(Model):
    def scores_of(self, z: FloatArray) -> FloatArray:
        return super().scores_of(-z if self.link == "sigmoid" else z)


@claim("def.links", place="Section III", cases=trained(seeded), pins=["Model"], share=0.25)
@control("a sigmoid's classes swapped", Model=_Swapped)
def links(
    W: FloatArray,
    bias: FloatArray,
    W_act: FloatArray,
    X: FloatArray,
    active: FloatArray,
    labels: FloatArray,
    seed: FloatArray,
    impl: Implementation,
) -> Relations:
    r"""Each link gives the scores of its definition, however the features are shared out.

    Let $s = W x + W_{act} y + \beta$. A softmax has the logits $s$, a sigmoid $(0, s)$, and
    softmax_pm $(-s, s)$; then $c_i = 1 / \sum_j e^{z_j - z_i}$ and $A$ has the differences of the
    classes' weights. One-vs-rest has $c_i = 1 / (1 + e^{-s_i})$ and $A = W$.
    """
    order = np.random.default_rng(int(seed)).permutation(W.shape[1])
    passive, given = order[: 1 + len(order) // 2], np.sort(order[1 + len(order) // 2 :])
    for link in LINKS:
        own = _rows(link)
        weights = W[own], bias[own], W_act[own]
        model, z = impl.Model(*weights, link=link), by_hand.logits(*weights, X, active, link)
        c, unit = by_hand.scores(z, link), logit_size(model, X, active)
        yield Equal(f"{link}: the logits = their definition", model.logits(X, active), z, unit=unit)
        what = f"{link}: the scores = their definition"
        yield Equal(what, model.scores(X, active), c, unit=c, condition=unit)
        yield Equal(what, model.scores(X[0], active[0]), c[0], unit=c[0], condition=unit)
        if link != "ovr":  # a record's logits may share a term that exp cannot take
            common = 1000.0 * np.resize([1, -1], (len(z), 1))
            yield Equal(what, model.scores_of(z + common), c, condition=unit + 1000)
        moved = np.hstack([X[:, given], active])
        yield Equal(what, model.split(passive).scores(X[:, passive], moved), c, condition=unit)
        A = _left_sides(_passive(weights[0], link), link)
        yield Equal(f"{link}: A = its definition", model.A, A, unit=largest(W))
    alone = impl.Model(W).logits(X)
    yield Equal("the logits with no bias and no active party = W x", alone, X @ W.T, unit=unit)


def _scene(
    A: FloatArray, X: FloatArray, seed: Any, link: str, far: float, impl: Implementation
) -> tuple[Model, FloatArray, FloatArray]:
    """A model, the active party's records and the scores. Those push some logits this `far` out."""
    rng, W = np.random.default_rng(int(seed)), np.vstack([A, A[:1, ::-1]]) / largest(A)
    active = rng.random((len(X), len(W))) + far * rng.choice([0, 0, -1, 1], (len(X), len(W)))
    own = _rows(link)
    weights = W[own], rng.normal(size=len(W))[own], np.eye(len(W))[own]
    c = by_hand.scores(by_hand.logits(*weights, X, active, link), link)
    return impl.Model(*weights, link=link), active, c


class _NoLogit(Model):
    def _read(self, c: Any, eps: float) -> tuple[FloatArray, FloatArray]:
        z, error = super()._read(c, eps)
        return np.log(c.clip(1e-30)) if self.link == "ovr" else z, error


@claim(
    "def.equations", place="Section III", cases=integer_systems(seeded), pins=["Model"], share=0.2
)
@control("one-vs-rest without the logit", Model=_NoLogit)
def equations(A: FloatArray, X: FloatArray, seed: Any, impl: Implementation) -> Relations:
    r"""Under each link, the equations that are read from the scores hold at the true record.

    A score that has saturated gives none, and the others still do. In float32, $b$ is as exact as
    the scores are, and is never outside what $A x$ can reach.
    """
    X = np.vstack([X, X.round()])
    for link in LINKS:
        model, active, c = _scene(A, X, seed, link, 0, impl)
        weights = _passive(model.W, link)
        true = _left_sides(weights, link)
        found, b = model.equations(c, active)
        yield Equal(
            f"{link}: the equations = (A, A x)",
            np.c_[found, b.T],
            np.c_[true, true @ X.T],
            accuracy=1e-9,
        )
        one = model.equations(c[0], active[0])[1]
        yield Equal("those of one record alone = A x", one, true @ X[0], accuracy=1e-9)
        b = model.equations(c.astype(np.float32), active)[1]
        yield Equal("b from scores in float32 = A x", b, X @ true.T, accuracy=1e-3)
        outside = np.maximum(b - true.clip(0).sum(axis=1), true.clip(max=0).sum(axis=1) - b)
        yield AtMost("its distance outside the reach of A x ≤ 0", outside, 0, accuracy=1e-10)

        model, active, c = _scene(A, X, seed, link, 900, impl)
        seen = np.zeros(len(X))
        for rows, found, b in model.equation_groups(c, active):
            seen[rows] += 1
            for row, right in zip(rows, b, strict=True):
                left = _left_sides(weights[(c[row] > 0) & ((c[row] < 1) | (link != "ovr"))], link)
                what = "the equations that saturation leaves = those of the other classes"
                yield Equal(
                    what,
                    np.r_[found.ravel(), right],
                    np.r_[left.ravel(), left @ X[row]],
                    accuracy=1e-9,
                )
        yield Equal("the groups that a record is in = 1", seen, 1)


class _Wide(Model):
    def cells(self, *given: Any, **how: Any) -> Any:
        return [cell._replace(error=1.1 * cell.error) for cell in super().cells(*given, **how)]


def _logit_bounds(c: FloatArray, step: float, link: str) -> FloatArray:
    """(2, n, k): what a score that is within step/2 of c says of its logit, up to a shift."""
    ends = np.stack([c - step / 2, c + step / 2]).clip(0, 1)
    if link != "ovr":  # the others take the rest of 1
        rest = 1 - (ends.sum(axis=2, keepdims=True) - ends)[::-1]
        ends = np.stack([np.maximum(ends[0], rest[0]), np.minimum(ends[1], rest[1])])
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(ends) - (np.log1p(-ends) if link == "ovr" else 0))


@claim(
    "def.cells",
    place=OURS,
    cases=integer_systems(one_of("decimals", (1, 2), (3, 5)), seeded),
    pins=["Model"],
    share=0.2,
)
@control("cells that are a tenth too wide", Model=_Wide)
def cells(
    A: FloatArray, X: FloatArray, decimals: Any, seed: Any, impl: Implementation
) -> Relations:
    r"""A cell holds the true record, and is no wider than the scores leave it.

    Rounding leaves each score $c_i$ an interval, and so each logit. A cell bounds each logit
    against that of the tightest class, within what the box allows. Exact scores leave no width,
    unless they have saturated.
    """
    for link in LINKS:
        model, active, c = _scene(A, X, seed, link, 900, impl)
        for rows, found, b, error in model.cells(c, active):
            yield AtMost("|A x - b| ≤ the error", np.abs(X[rows] @ found.T - b), error, exact=True)
        model, active, c = _scene(A, X, seed, link, 0, impl)
        for dtype, most in ((np.float64, 1e-9), (np.float32, 1e-2)):
            for rows, found, b, error in model.cells(c.astype(dtype), active):
                off = np.abs(X[rows] @ found.T - b)
                yield AtMost("|A x - b| ≤ the error", off, error, exact=True)
                yield AtMost("the error of exact scores ≤ that of rounding", error, most)

        weights, rounded = _passive(model.W, link), c.round(int(decimals))
        known = by_hand.logits(model.W, model.bias, model.W_act, 0 * X, active, link)
        low, high = _logit_bounds(rounded, 10.0**-decimals, link) - known
        seen = np.zeros(len(X))
        for rows, found, b, error in model.cells(rounded, active, decimals=int(decimals)):
            seen[rows] += 1
            yield AtMost("|A x - b| ≤ the error", np.abs(X[rows] @ found.T - b), error, exact=True)
            for row, width in zip(rows, 2 * error, strict=True):
                widths = _widths(weights, low[row], high[row], link)
                nearest = widths[np.abs(widths - width).max(axis=1).argmin()]
                yield Equal("the cell's width = that of the scores", width, nearest, accuracy=1e-7)
        yield Equal("the cells that a record is in = 1", seen, 1)


def _widths(weights: FloatArray, low: FloatArray, high: FloatArray, link: str) -> list[FloatArray]:
    """Of each row of the cell, for each class that is as tight as any."""
    sides = [(weights, low, high)]
    if link != "ovr":
        bases = np.flatnonzero(high - low <= (high - low).min() + 1e-9)
        sides = [
            tuple(
                np.delete(each, i, 0)
                for each in (weights - weights[i], low - high[i], high - low[i])
            )
            for i in bases
        ]
    return [
        np.minimum(hi, A.clip(0).sum(axis=1)) - np.maximum(lo, A.clip(max=0).sum(axis=1))
        for A, lo, hi in sides
    ]


class _TrustingTinyScores(Model):
    def cells(self, scores: Any, *given: Any, **how: Any) -> Any:
        return super().cells(scores * (1 + 1e-15), *given, **how)


@claim("def.complement", place=OURS, cases=integer_systems(seeded), share=0.1)
@control("a score that is taken to be exact", Model=_TrustingTinyScores)
def complement(A: FloatArray, X: FloatArray, seed: Any, impl: Implementation) -> Relations:
    r"""A score that was computed as 1 − p is trusted no further than its digits go.

    Libraries give two classes the scores $(1 - p, p)$, so a tiny first one is off by about
    $10^{-16}$. The cell still holds the record, and an equation that is kept holds to $0.002$.
    """
    for far in (20, 30, 34):
        model, active, c = _scene(A, X, seed, "sigmoid", far, impl)
        c[:, 0] = 1 - c[:, 1]
        for rows, found, b, error in model.cells(c, active):
            off = np.abs(X[rows] @ found.T - b)
            yield AtMost("|A x - b| ≤ the error", off, error, exact=True)
        for rows, kept, b in model.equation_groups(c, active):
            yield Equal("b = A x", b, X[rows] @ kept.T, accuracy=2e-3)
