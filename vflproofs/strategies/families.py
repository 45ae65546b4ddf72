"""The cases of the claims about a matrix or a model, and its records."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from vflproofs.algebra import condition
from vflproofs.arrays import FloatArray
from vflproofs.checking import Family, Inputs, Traits, require
from vflproofs.checking.drawing import composite, seeded
from vflproofs.data.splits import Split
from vflproofs.memory import remembered
from vflproofs.model import Model, differences
from vflproofs.strategies.draws import pick, seeds, whole
from vflproofs.strategies.laws import draw_records, probabilities
from vflproofs.strategies.linear import Rank, has_rank, matrices, models, reachable
from vflproofs.strategies.neighbors import IN_BOX, WEIGHTS, nudge, simpler
from vflproofs.strategies.regimes import (
    BOUNDARY,
    INSIDE,
    MATRIX_REGIMES,
    RECORD_REGIMES,
    SMALL,
    regimes_of,
)

# Draws a claim's further inputs, given the others and whether to keep to small integers.
Extra = Callable[[st.DrawFn, Inputs, bool], dict[str, Any]]
_NEED_FREEDOM = ("Half* outside the box", "one feasible point")
SOLVER_RECORDS, SOLVER_SDP_FEATURES = 8, 20  # an outside solver takes one record at a time


def systems(
    *extras: Extra,
    rank: Rank = "any",
    records: tuple[str, ...] = RECORD_REGIMES,
    law: bool = False,
    max_features: int = 40,
    max_records: int = 64,
    sdp: bool = False,
    inverted: bool = True,
    without: tuple[str, ...] = (),
    **drawn: st.SearchStrategy[Any] | Callable[[FloatArray], st.SearchStrategy[Any]],
) -> Family:
    """A, with records X in the given regimes (none for ()), and with `law` their weights p.

    A claim that has not `inverted` A gets no tolerance for A's condition number. One whose
    hypothesis rules out some regimes goes `without` them. Each further keyword is an input, with
    its strategy, or a function from A to that.
    """
    _check_options(without, drawn, max_records)
    extras += (partial(_draw_named, drawn),) if drawn else ()
    records = tuple(name for name in records if rank != "d" or name not in _NEED_FREEDOM)

    def limits(solver: str | None) -> tuple[Rank, int, int]:
        if not solver:
            return rank, max_features, max_records
        # At rank d there is nothing to solve, so such a case would say nothing of the solver.
        features = min(max_features, SOLVER_SDP_FEATURES) if sdp else max_features
        return "below d", features, min(max_records, SOLVER_RECORDS)

    @composite
    def generate(draw: st.DrawFn, aim: str, solver: str | None) -> Inputs:
        inputs = _system(draw(seeds), aim, records, *limits(solver), bool(solver))
        kept = {name: inputs[name] for name in inputs if law or name != "p"}
        return extend(draw, kept, extras, aim == SMALL)

    def real(split: Split, solver: str | None) -> st.SearchStrategy[Inputs] | None:
        wanted, features, n = limits(solver)
        A, X = split.model.A.astype(np.float64), split.X if n >= 64 else split.X[:n]
        if A.shape[1] > features or not has_rank(A, wanted):
            return None
        inputs = {"A": A} | ({"X": X} if records else {})
        return extended(inputs | ({"p": np.full(len(X), 1 / len(X))} if law else {}), extras)

    def measure(inputs: Inputs, solver: str | None) -> Traits:
        check_domain({name: inputs[name] for name in inputs if name not in drawn})
        require(all(np.isfinite(inputs[name]).all() for name in drawn), "finite inputs")
        require(has_rank(inputs["A"], rank), f"rank {rank}")
        regimes = set(_regimes(inputs["A"], inputs.get("X")))
        if solver and regimes & set(BOUNDARY):
            regimes &= {SMALL, *BOUNDARY}
        return Traits(regimes, condition(inputs["A"]) if inverted else 1.0)

    aims = tuple(aim for aim in (*reachable(rank, max_features), *records) if aim not in without)
    batch = "X" if records and not law else None
    family = Family(aims, generate, real, measure, (SMALL, *BOUNDARY), batch, nudge, simpler)
    on_A = not all(isinstance(each, st.SearchStrategy) for each in drawn.values())
    return _holding(family, {*drawn, "A"} if on_A else set(drawn)) if drawn else family


@remembered  # claims about the same systems are given the same ones
def _system(
    seed: int, aim: str, records: tuple[str, ...], rank: Rank, features: int, n: int, inside: bool
) -> Inputs:
    """With `inside`, a failure on the boundary does not count against the matrix's regime."""
    draw = seeded((seed, aim, records, rank, features, n))
    if aim in records:
        rank = "below d" if aim in _NEED_FREEDOM else rank
        kind, regime = pick(draw, reachable(rank, features)[1:]), aim
    elif aim == SMALL or not records:
        kind = regime = aim
    else:
        kind, regime = aim, pick(draw, INSIDE if inside else records)
    A = draw(matrices(kind, rank=rank, max_features=features))
    if not records:
        return {"A": A}
    X = draw_records(draw, A, regime, n)
    X = (1 + 2 * X) / 4 if aim == SMALL and records == INSIDE else X
    return {"A": A, "X": X, "p": draw(probabilities(len(X), small=regime == SMALL))}


_regimes = remembered(regimes_of)


def _check_options(without: tuple[str, ...], drawn: dict[str, Any], max_records: int) -> None:
    regimes = (*MATRIX_REGIMES, *RECORD_REGIMES)
    if not set(without) < set(regimes) or max_records < 1:
        raise TypeError(f"max_records must be 1 or more, and without a list of some of {regimes}.")
    for name, each in drawn.items():
        if name in ("A", "X", "p", "impl") or not (
            isinstance(each, st.SearchStrategy) or callable(each)
        ):
            raise TypeError(
                f"systems() has no option {name}. A further input needs a name of its own and a "
                "strategy, as in alpha=st.floats(0, 1)."
            )


def _draw_named(drawn: dict[str, Any], draw: st.DrawFn, inputs: Inputs, small: bool) -> Inputs:
    return {
        name: draw(each if isinstance(each, st.SearchStrategy) else each(inputs["A"].copy()))
        for name, each in drawn.items()
    }


def _holding(family: Family, names: set[str]) -> Family:
    """Steering and shrinking leave these inputs alone, whose range only their strategies know."""

    def free(inputs: Inputs) -> Inputs:
        return {name: inputs[name] for name in inputs if name not in names}

    def near(inputs: Inputs, rng: np.random.Generator, step: float) -> Inputs:
        return inputs | nudge(free(inputs), rng, step)

    def plainer(inputs: Inputs) -> Iterator[Inputs]:
        cases = (inputs | each for each in simpler(free(inputs)))
        return (each for each in cases if each["A"].shape[1] == each.get("X", each["A"]).shape[1])

    return family._replace(nudge=near, simpler=plainer)


def trained(*extras: Extra) -> Family:
    """A softmax model, as W, bias and W_act, with its records X and active, and their labels."""

    def arrays(model: Model, *records: Any) -> Inputs:
        weights = {"W": model.W, "bias": model.bias, "W_act": model.W_act}
        inputs = weights | dict(zip(("X", "active", "labels"), records, strict=True))
        return {name: np.asarray(array, dtype=np.float64) for name, array in inputs.items()}

    @composite
    def generate(draw: st.DrawFn, aim: str, solver: str | None) -> Inputs:
        model = draw(models(None if aim in BOUNDARY else aim))
        regime = aim if aim in (SMALL, *BOUNDARY) else None
        X = draw_records(draw, model.A.astype(np.float64), regime)
        rng, n = np.random.default_rng(whole(draw, 0, 2**32)), len(X)
        active = rng.integers(0, 9, (n, model.W_act.shape[1])) / 8
        inputs = arrays(model, X, active, rng.integers(0, model.k, n))
        return extend(draw, inputs, extras, aim == SMALL)

    def real(split: Split, solver: str | None) -> st.SearchStrategy[Inputs]:
        return extended(arrays(split.model, split.X, split.active, split.labels), extras)

    def measure(inputs: Inputs, solver: str | None) -> Traits:
        check_domain(inputs)
        # No claim of this family inverts A, so its conditioning plays no part.
        return Traits(regimes_of(differences(len(inputs["W"])) @ inputs["W"], inputs["X"]), 1.0)

    aims = (*(name for name in reachable() if name != "huge scale"), "face", "vertex")
    return Family(aims, generate, real, measure, simpler=simpler)


def check_domain(inputs: Inputs) -> None:
    """What the whole paper assumes. Without it, a stray input could "refute" a theorem."""
    for name, array in inputs.items():
        if name in (*IN_BOX, "c"):
            require(array.size and array.min() >= 0 and array.max() <= 1, f"{name} in [0, 1]")
        if name in WEIGHTS:
            total = abs(array.sum() - 1) <= 1e-13
            require(total and array.min() > 0, f"positive {name} that sum to 1")


def extend(
    draw: st.DrawFn, inputs: Inputs, extras: tuple[Extra, ...], small: bool = False
) -> Inputs:
    for extra in extras:
        drawn = extra(draw, inputs, small)
        inputs = inputs | {name: np.asarray(v, dtype=np.float64) for name, v in drawn.items()}
    return inputs


extended = composite(extend)


WITH_LAW = systems(law=True)
ENUMERATED = systems(max_features=8, max_records=3)  # few enough to list every vertex
