"""The cases of the claims that are not about a matrix and its records."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs import strategies
from vflproofs.algebra import rank
from vflproofs.arrays import FloatArray
from vflproofs.checking import Family, Inputs, Traits
from vflproofs.checking.drawing import composite, such_that
from vflproofs.data.splits import Split
from vflproofs.model import softmax
from vflproofs.strategies.draws import INTEGERS, QUARTERS, entries, generators, pick, whole
from vflproofs.strategies.extras import Drawn
from vflproofs.strategies.families import Extra, check_domain, extend
from vflproofs.strategies.neighbors import nudge, simpler
from vflproofs.strategies.regimes import SMALL

Regimes = Mapping[str, Callable[[Inputs], Any]]


def family(
    regimes: Regimes,
    generate: Callable[[st.DrawFn, str], Drawn],
    real: Callable[[st.DrawFn, Split], Drawn] | None = None,
    *extras: Extra,
    fits: Callable[[Split], bool] = lambda split: True,
    batch: str | None = None,
) -> Family:
    """`regimes` names those that the claim needs, each with its test. `generate` aims at one."""

    @composite
    def cases(draw: st.DrawFn, make: Callable[[st.DrawFn, Any], Drawn], aim: Any) -> Inputs:
        inputs = {name: np.asarray(v, dtype=np.float64) for name, v in make(draw, aim).items()}
        return extend(draw, inputs, extras, aim == SMALL)

    def measure(inputs: Inputs, solver: str | None) -> Traits:
        check_domain(inputs)
        return Traits({name for name, test in regimes.items() if test(inputs)}, 1.0)

    return Family(
        tuple(regimes),
        lambda aim, solver: cases(generate, aim),
        real and (lambda split, solver: cases(real, split) if fits(split) else None),
        measure,
        batch=batch,
        nudge=nudge,
        simpler=simpler,
    )


def among(values: Any, *arrays: FloatArray) -> bool:
    return all(np.isin(array, values).all() for array in arrays)


def laws(*extras: Extra) -> Family:
    """A law (X, p) of the features, with no matrix."""
    regimes: Regimes = {
        SMALL: lambda case: among(QUARTERS, case["X"]),
        "K₀ ≻ 0": lambda case: rank(case["X"]) == case["X"].shape[1],
        "K₀ singular": lambda case: rank(case["X"]) < case["X"].shape[1],
        "many features": lambda case: case["X"].shape[1] >= 16,
        "vertex": lambda case: np.isin(case["X"], (0, 1)).all(axis=1).any(),
    }

    def generate(draw: st.DrawFn, aim: str) -> Drawn:
        d = whole(draw, *{SMALL: (1, 4), "many features": (16, 40)}.get(aim, (2, 12)))
        regime = aim if aim in (SMALL, "vertex") else pick(draw, ["interior", "face"])
        most = d - 1 if aim == "K₀ singular" else 64
        return draw(strategies.distributions(np.ones((1, d)), regime, max_records=most))._asdict()

    def real(draw: st.DrawFn, split: Split) -> Drawn:
        return {"X": split.X, "p": np.full(len(split.X), 1 / len(split.X))}

    return family(regimes, generate, real, *extras)


def logits(*extras: Extra, matrix: bool = False, scores: bool = False, k: int = 0) -> Family:
    """Logits z or `scores` c, of `k` classes if given; with `matrix`, also the A that they leak."""
    name = "c" if scores else "z"

    def lead(case: Inputs) -> FloatArray:
        top = np.sort(case[name], axis=1)[:, -2:]
        return np.asarray(np.diff(np.log(top.clip(1e-300)) if scores else top)[:, 0])

    regimes: dict[str, Callable[[Inputs], Any]] = {
        SMALL: lambda case: among(np.arange(17) / 16 if scores else INTEGERS, case[name]),
        "a tie": lambda case: (lead(case) == 0).any(),
        "a narrow lead": lambda case: ((lead(case) > 0) & (lead(case) < 1e-2)).any(),
        "a wide lead": lambda case: (lead(case) > 5).any(),
    }
    if not k:
        regimes["two classes"] = lambda case: case[name].shape[1] == 2
        regimes["many classes"] = lambda case: case[name].shape[1] >= 6

    def generate(draw: st.DrawFn, aim: str) -> Drawn:
        if aim == SMALL:
            classes, n = k or whole(draw, 2, 4), whole(draw, 1, 3)
            small = such_that(entries(INTEGERS, classes - 1, whole(draw, 1, 3)), np.any)
            if scores:
                cuts = np.sort(draw(entries(range(17), n, classes - 1)))
                return {"c": np.diff(cuts, prepend=0, append=16) / 16}
            return ({"A": draw(small)} if matrix else {}) | {
                "z": draw(entries(INTEGERS, n, classes))
            }
        rng, sizes = draw(generators), {"two classes": (2, 2), "many classes": (6, 10)}
        A = draw(strategies.matrices(pick(draw, strategies.MATRIX_REGIMES[1:])))
        classes = k or whole(draw, *sizes.get(aim, (2, 10)))
        A = np.resize(A[A.any(axis=1)], (classes - 1, A.shape[1]))
        z = rng.normal(0, rng.choice([0.1, 1, 3]), (16, classes))
        decades = {"a tie": (-np.inf,), "a narrow lead": (-3, -6, -9), "a wide lead": (1, 1.5)}
        for row in z[: 8 * (aim in decades)]:
            first, second = rng.permutation(classes)[:2]
            row[second] = row.max()
            row[first] = row[second] + 10.0 ** rng.choice(decades[aim])
        return shaped(A, z)

    def shaped(A: Any, z: FloatArray) -> Drawn:
        return ({"A": A} if matrix else {}) | {name: softmax(z) if scores else z}

    def real(draw: st.DrawFn, split: Split) -> Drawn:
        return shaped(split.model.A, split.model.logits(split.X, split.active))

    def fits(split: Split) -> bool:
        return k in (0, split.model.k) and bool(split.model.A.any())

    return family(regimes, generate, real, *extras, fits=fits, batch=name)


def labelled(*extras: Extra) -> Family:
    """Training records: X, the active party's features, and labels that leave out no class."""
    regimes: Regimes = {
        SMALL: lambda case: among(QUARTERS, case["X"]),
        "two classes": lambda case: case["labels"].max() == 1,
        "more classes": lambda case: case["labels"].max() > 1,
        "fewer records than features": lambda case: len(case["X"]) < case["X"].shape[1],
        "a constant feature": lambda case: (np.ptp(case["X"], axis=0) == 0).any(),
    }

    def generate(draw: st.DrawFn, aim: str) -> Drawn:
        if aim == SMALL:
            n, d, more = (whole(draw, *ends) for ends in ((2, 4), (1, 2), (0, 1)))
            X, labels = draw(entries(QUARTERS, n, d + more)), draw(entries((0, 1), n - 2))
            return {"X": X[:, :d], "active": X[:, d:], "labels": [0, 1, *labels]}
        k = 2 if aim == "two classes" else whole(draw, 2 + (aim == "more classes"), 6)
        rng, few = draw(generators), aim == "fewer records than features"
        n, d = (k + 1, whole(draw, 8, 20)) if few else (32, whole(draw, 1, 12))
        a, b = rng.choice([(1, 1), (2, 8), (8, 2)])
        X = rng.beta(a, b, (n, d + whole(draw, 0, 3)))
        X[:, 0] = X[0, 0] if aim == "a constant feature" else X[:, 0]
        strength = rng.choice([0, 3, 30])  # from noise to nearly separable
        z = strength * (X - X.mean(axis=0)) @ rng.standard_normal((X.shape[1], k))
        labels = (z + rng.gumbel(size=z.shape)).argmax(axis=1)
        return {"X": X[:, :d], "active": X[:, d:], "labels": [*range(k), *labels[k:]]}

    def real(draw: st.DrawFn, split: Split) -> Drawn:
        labels = np.unique(split.labels, return_inverse=True)[1]
        return {"X": split.X, "active": split.active, "labels": labels}

    return family(regimes, generate, real, *extras)
