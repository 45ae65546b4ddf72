"""The attacks that are a formula, and GIA."""

import warnings
from typing import Any, get_args

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Model, Relations, attacks, claim, control
from vflproofs.algebra import largest, null_projector, pinv
from vflproofs.arrays import FloatArray
from vflproofs.attacks.gradient import Start
from vflproofs.model import Link
from vflproofs.properties.helpers import by_hand
from vflproofs.properties.helpers.inversion import reaches
from vflproofs.strategies import systems
from vflproofs.strategies.extras import pushed, seeded
from vflproofs.strategies.plain import integer_systems

PLACE = "Section VIII"


@claim(
    "def.closed_forms",
    place="Sections IV, V and VIII",
    cases=systems(pushed, max_records=4),
    pins=["zero", "half", "ls", "clamped_ls"],
    share=0.5,
)
@control("Half for Zero", zero=attacks.half)
@control("Zero for Half", half=attacks.zero)
@control("Half* for LS", ls=attacks.half_star)
@control("clamping |LS|", clamped_ls=lambda A, b: np.abs(attacks.ls(A, b)).clip(0, 1))
def closed_forms(A: FloatArray, X: FloatArray, push: FloatArray, impl: Implementation) -> Relations:
    r"""Zero, Half, LS, clamped LS and Half* are their formulas, also where b has no solution.

    They are $0$, $h$, $A^{+} b$, that with each entry moved to the nearest point of $[0,1]$, and
    $A^{+} b + (I - A^{+} A) h$.
    """
    for b in (X @ A.T, A @ X[0] + push):  # many records, and a single one
        q, unit = b @ pinv(A).T, 1 + largest(pinv(A)) * largest(b)
        yield Equal("Zero = 0", impl.zero(A, b), np.zeros_like(q))
        yield Equal("Half = ½", impl.half(A, b), np.full_like(q, 0.5))
        yield Equal("LS = A⁺b", impl.ls(A, b), q, unit=unit)
        clamped = np.select([q < 0, q > 1], [0, 1], q)
        yield Equal("clamped LS = A⁺b, clamped", impl.clamped_ls(A, b), clamped, unit=unit)
        half_star = q + null_projector(A).sum(axis=1) / 2
        yield Equal("Half* = A⁺b + P h", impl.half_star(A, b), half_star, unit=unit)


def _parties(A: FloatArray, X: FloatArray, seed: Any, link: Link) -> tuple[Model, FloatArray]:
    """A model whose passive weights are of A's pattern, and the active party's records."""
    rng, W = np.random.default_rng(int(seed)), A / largest(A)
    W = {"softmax": np.vstack([4 * W, 0 * W[:1]]), "ovr": W}.get(link, W[:1])
    rest = rng.normal(size=(len(W), 3))
    return Model(W, rest[:, 0], rest[:, 1:], link=link), rng.random((len(X), 2))


def _from_zero(*given: Any, start: str = "zero", **options: Any) -> FloatArray:
    return attacks.gia(*given, **options)


@claim("def.gia", place=PLACE, cases=integer_systems(seeded), pins=["gia"], share=0.2)
@control("the start is ignored", gia=_from_zero)
@control(
    "an estimate that is 1% short", gia=lambda *given, **how: 0.99 * attacks.gia(*given, **how)
)
def gia(A: FloatArray, X: FloatArray, seed: FloatArray, impl: Implementation) -> Relations:
    r"""GIA descends from its start to a point of the box that gives the scores.

    This is so under every link. A feature with no weight has no gradient, and stays where it
    started: at $0$ by default, at $1/2$, or at a random value.
    """
    A, X = np.column_stack([A, 0 * A[:, 0]]), np.column_stack([X, X[:, 0]])
    links = ("softmax",) if impl.theirs else get_args(Link)
    for link in links:
        model, active = _parties(A, X, seed, link)
        c = by_hand.scores(by_hand.logits(model.W, model.bias, model.W_act, X, active, link), link)
        found = impl.gia(model, c, active)
        yield from reaches(model, c, active, found, impl)
        yield Equal("a feature with no weight = its start", found[:, -1], 0)
    for start in get_args(Start):
        found = impl.gia(model, c, active, start=start, seed=int(seed))
        yield from reaches(model, c, active, found, impl)
        starts: dict[str, Any] = {"zero": 0, "half": 0.5}
        if not impl.theirs:
            starts["random"] = np.random.default_rng(int(seed)).random(X.shape)[:, -1]
        if start in starts:
            yield Equal("a feature with no weight = its start", found[:, -1], starts[start])
        else:
            kept = np.isin(found[:, -1], [0, 0.5, 1]).all()
            yield Equal("a random start is always at 0, ½ or 1 = never", kept, 0, exact=True)
    if not impl.theirs:
        one = impl.gia(model, c[0], active[0])
        yield Equal("one record alone = in a batch", one, impl.gia(model, c[:1], active[:1])[0])


def divergence(hat: FloatArray, c: FloatArray) -> Any:
    """D(ĉ ‖ c), which also takes complex numbers."""
    return (hat * np.log(hat / c)).sum(axis=1)


@claim("def.gia_objective", place=PLACE, cases=integer_systems(seeded), share=0.1)
@control("the arguments swapped", divergence=lambda hat, c: divergence(c, hat))
def gia_objective(A: FloatArray, X: FloatArray, seed: FloatArray) -> Relations:
    r"""Where no record gives the scores, GIA minimizes the paper's divergence.

    With one feature, it ends where no move within $[0,1]$ lowers $D(\hat{c} \| c)$.
    """
    W, rng = np.r_[0, A.ravel()[:3]][:, None] / largest(A), np.random.default_rng(int(seed))
    c = by_hand.scores(X[:, :1] @ W.T + rng.normal(0, 0.3, (len(X), len(W))))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that it did not reach the scores
        x = attacks.gia(Model(W), 2 * c, steps=100)  # a common factor cancels
    # A step along the imaginary axis differentiates with no cancellation.
    slope = divergence(by_hand.scores((x + 1e-30j) @ W.T), c).imag[:, None] * 1e30
    yield Equal("x = a step downhill from x, clamped", x, (x - slope).clip(0, 1), accuracy=1e-6)


@claim("def.gia_network", place=PLACE, cases=integer_systems(seeded), share=0.05, needs="torch")
@control("an estimate that is 1% short", invert=lambda *given, **how: 0.99 * invert(*given, **how))
def gia_network(A: FloatArray, X: FloatArray, seed: FloatArray) -> Relations:
    r"""GIA also inverts a model that is a function in torch.

    For the logits $W \sinh(x) + W_{act} y$, it ends in the box, at the same scores. In float32 it
    does so to $10^{-4}$.
    """
    import torch

    model, active = _parties(A, X, seed, "softmax")
    weights = np.hstack([model.W, model.W_act]).T

    def log_scores(x: FloatArray) -> FloatArray:
        return np.log(by_hand.scores(np.hstack([np.sinh(x), active]) @ weights))

    for dtype, error in ((np.float64, 2e-6), (np.float32, 1e-4)):
        layer = torch.tensor(weights.astype(dtype))

        def network(x: Any, y: Any, layer: Any = layer) -> Any:
            return torch.cat([x.sinh(), y], dim=1) @ layer

        c, d = np.exp(log_scores(X)).astype(dtype), X.shape[1]
        found = invert(network, c, active, d=d)
        found[0] = invert(network, c[0], active[0], d=d)  # a record alone
        yield AtMost("GIA's distance from ½ ≤ ½", np.abs(found - 0.5), 0.5, exact=True)
        what = "GIA's log scores = the record's"
        yield Equal(what, log_scores(found), log_scores(X), accuracy=error)


def invert(*given: Any, **how: Any) -> FloatArray:
    return attacks.gia(*given, **how)
