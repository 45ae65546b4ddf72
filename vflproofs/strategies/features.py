"""The cases of the claims about one feature, seen as v = ω x + β."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs.arrays import FloatArray
from vflproofs.checking import Family, Inputs, Traits, require
from vflproofs.checking.drawing import composite
from vflproofs.data.splits import Split
from vflproofs.strategies.draws import INTEGERS, QUARTERS, between, entries, generators, pick, whole
from vflproofs.strategies.families import check_domain
from vflproofs.strategies.laws import probabilities
from vflproofs.strategies.neighbors import nudge, simpler
from vflproofs.strategies.regimes import SMALL

SAMPLED = ("n", "epsilon", "seed")
LAWS = (SMALL, "full range", "partial range", "constant")
LINES = ("ω > 0", "ω < 0", "tiny scale", "huge scale")

# Each case of Section VI, as a condition on ω and β, and the values of β/ω that are drawn for it.
SIGNS: dict[str, tuple[Callable[[Any, Any], Any], tuple[float, ...]]] = {
    "β = 0": (lambda w, b: b == 0, (0,)),
    "ωβ > 0": (lambda w, b: w * b > 0, (1, 2, 0.5, 1e-3, 30, 1e4)),
    "ωβ < 0 and |ω| ≤ |β|": (lambda w, b: w * b < 0 and abs(w) <= abs(b), (-1, -2, -1.1, -1e4)),
    "ωβ < 0 and |ω| > |β|": (
        lambda w, b: w * b < 0 and abs(w) > abs(b),
        (-0.5, -0.25, -0.75, -0.1, -0.01, -0.9),
    ),
    "any β": (lambda w, b: True, (0, 1, -1, -0.5, 2, -0.3, 0.01, 1e4, -1e4)),
}


def features(
    *names: str,
    signs: str | None = None,
    laws: tuple[str, ...] = LAWS,
    extra: Callable[[st.DrawFn, bool], dict[str, Any]] | None = None,
) -> Family:
    """A law (x, p) of one feature. With `signs`, also omega and beta.

    `names` picks from n, epsilon and seed. A real case takes its ω and β from a trained model.
    """
    options: dict[str, Sequence[float]] = {
        "n": (2, 1, 3, 4, 8, 16, 64),
        # Powers of two, so that no rounding decides on which side of ε a value falls.
        "epsilon": (1 / 4, 1 / 2, 1 / 8, 1 / 16, 1 / 64, 1 / 256),
        "seed": range(2**32),
    }

    def finish(draw: st.DrawFn, inputs: dict[str, Any], small: bool) -> Inputs:
        inputs |= {name: pick(draw, options[name]) for name in names}
        inputs |= extra(draw, small) if extra else {}
        return {name: np.asarray(value, dtype=np.float64) for name, value in inputs.items()}

    @composite
    def generate(draw: st.DrawFn, aim: str, solver: str | None) -> Inputs:
        x = draw(_support(aim if aim in laws else pick(draw, laws[1:])))
        inputs: dict[str, Any] = {"x": x, "p": draw(probabilities(len(x), small=aim == SMALL))}
        if signs:
            low, high = {"tiny scale": (-9, -6), "huge scale": (6, 9)}.get(aim, (-2, 2))
            size = pick(draw, [1, 2, 4]) if aim == SMALL else 10 ** between(draw, low, high)
            omega = size * ({"ω > 0": 1, "ω < 0": -1}.get(aim) or pick(draw, [1, -1]))
            ratio = pick(draw, SIGNS[signs][1])
            inputs |= {"omega": omega, "beta": omega * ratio + 0.0}
        return finish(draw, inputs, aim == SMALL)

    def real(split: Split, solver: str | None) -> st.SearchStrategy[Inputs] | None:
        # Case 1 is the attacker who knows the bias, and has subtracted it.
        A, offsets = split.model.A, np.diff(split.model.bias) * (signs != "β = 0")
        fits = SIGNS[signs or "any β"][0]
        pairs = [(i, j) for i, j in np.argwhere(A).tolist() if fits(A[i, j], offsets[i])]

        @composite
        def cases(draw: st.DrawFn) -> Inputs:
            i, j = pick(draw, pairs)
            x, counts = np.unique(split.X[:, j], return_counts=True)
            line = {"omega": A[i, j], "beta": offsets[i] + 0.0} if signs else {}
            return finish(draw, {"x": x, "p": counts / counts.sum()} | line, False)

        return cases() if pairs else None

    def measure(inputs: Inputs, solver: str | None) -> Traits:
        check_domain(inputs)
        x, omega, beta = inputs["x"], float(inputs.get("omega", 1)), float(inputs.get("beta", 0))
        require(omega != 0, "ω ≠ 0")
        require(not signs or SIGNS[signs][0](omega, beta), str(signs))
        require(inputs.get("n", 1) in range(1, 1025), "n from 1 to 1024")
        require(0 < inputs.get("epsilon", 0.5) < 1, "ε in (0, 1)")
        found = {
            SMALL: np.isin(x, QUARTERS).all() and omega in (*INTEGERS, 4, -4),
            "full range": full_range(x),
            "partial range": np.ptp(x) > 0 and not full_range(x),
            "constant": np.ptp(x) == 0,
            "ω > 0": omega > 0,
            "ω < 0": omega < 0,
            "tiny scale": abs(omega) <= 1e-5,
            "huge scale": abs(omega) >= 1e5,
        }
        # Rounding v moves x by this many eps.
        return Traits({name for name in found if found[name]}, float(1 + abs(beta / omega)))

    return Family(laws + LINES * bool(signs), generate, real, measure, nudge=nudge, simpler=simpler)


def full_range(x: FloatArray) -> bool:
    return bool(x.min() == 0 and x.max() == 1)


@cache
@composite
def _support(draw: st.DrawFn, regime: str) -> FloatArray:
    if regime == SMALL:
        return draw(entries(QUARTERS, whole(draw, 1, 4)))
    rng, size = draw(generators), pick(draw, [2, 3, 8, 32])
    x = rng.beta(*pick(draw, [(1, 1), (2, 8), (8, 2), (0.3, 0.3)]), size)
    if regime == "full range":
        x[:2] = 0, 1
    return x[:1] if regime == "constant" else x
