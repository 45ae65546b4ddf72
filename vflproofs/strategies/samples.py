"""A black-box attack's cases: a sample x of one feature, seen as v = ω x + β."""

from collections.abc import Iterator
from itertools import product
from random import Random

import numpy as np
from hypothesis import strategies as st

from vflproofs.checking import Inputs
from vflproofs.strategies import neighbors
from vflproofs.strategies.draws import generators
from vflproofs.strategies.features import SIGNS
from vflproofs.strategies.sweeps import Aim, Case, Sweep, arrays

LONG = (1000, 4000, 16_000)
_SIGNS = [name for name in SIGNS if name != "any β"]
_SHAPES = [(1, 1), (0.5, 0.5), (2, 8), (8, 2)]  # of beta laws; the first two have full range


def classify(inputs: Inputs) -> Case | None:
    omega, beta, x = float(inputs["omega"]), float(inputs["beta"]), np.sort(inputs["x"])
    if not (omega and 0 <= x[0] <= x[-1] <= 1):
        return None
    extreme = {
        "tiny scale": abs(omega) < 0.1,
        "huge scale": abs(omega) > 100,
        "ill-conditioned": abs(beta / omega) > 100,
    }
    degenerate = {"constant": x[0] == x[-1], "ties": (x[1:] == x[:-1]).any(), "zeros": x[0] == 0}
    tier = "degenerate" if any(degenerate.values()) else "ordinary"
    if any(extreme.values()):
        tier = "extreme"
    found = extreme | degenerate | {name: SIGNS[name][0](omega, beta) for name in _SIGNS}
    tags = {name for name in found if found[name]}
    tags |= {"ω > 0" if omega > 0 else "ω < 0", f"N = {len(x)}"}
    condition = (1 + abs(beta / omega)) / (x[-1] - x[0] or 1)
    return Case(inputs, tier, frozenset(tags), float(condition))


def _plan(tier: str, max_features: int, random: Random) -> list[Aim]:
    sizes = [] if tier == "ordinary" else [1]  # one value is a constant sample
    for n in range(2, 42):
        sizes += [n, LONG[n % 3] if n % 2 else 4 * n]
    return list(product(sizes, _SIGNS))


def _build(draw: st.DrawFn, tier: str, n: int, signs: str) -> Case | None:
    rng, choices = draw(generators), 2 if n in LONG else 4
    x = rng.beta(*_SHAPES[rng.integers(choices)], n).clip(1e-9, 1 - 1e-9)
    if tier == "degenerate":
        x = [x.round(), (4 * x).round() / 4, np.full(n, x[0]), 0 * x][rng.integers(choices)]
    sign, way, scaling = 2 * rng.integers(2, size=3) - 1
    decades = rng.uniform(3, 6) if tier == "extreme" else rng.uniform(0, 0.5)
    omega = sign * 10 ** (way * decades)
    ratios = [ratio for ratio in SIGNS[signs][1] if tier == "extreme" or abs(ratio) < 100]
    beta = omega * ratios[rng.integers(len(ratios))] + 0.0
    # A power of two, or rounding could break a tie in |v| the other way.
    factor = (1024.0 if tier == "extreme" else 2.0) ** scaling
    return classify(arrays(omega=omega, beta=beta, x=x, factor=factor))


def _simpler(inputs: Inputs) -> Iterator[Inputs]:
    omega = inputs["omega"]
    if abs(omega) != 1:
        yield inputs | arrays(omega=np.sign(omega), beta=(inputs["beta"] / abs(omega)).round(6))
    yield from neighbors.simpler(inputs)


SAMPLES = Sweep(_plan, _build, classify, _simpler)
