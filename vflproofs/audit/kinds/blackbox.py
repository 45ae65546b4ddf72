"""f(v) -> x̂, for one feature seen as v = ω x + β. A case's A is [[ω]]."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from time import perf_counter

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.attacks import blackbox
from vflproofs.audit.ranking import YOURS, alternating
from vflproofs.audit.trial import (
    DETERMINISTIC,
    WELL_FORMED,
    Attempt,
    Case,
    Guarantee,
    Round,
    Scored,
    Sides,
    Trial,
    farthest,
)
from vflproofs.checking import Inputs
from vflproofs.data.splits import Split
from vflproofs.strategies.features import SIGNS

CASES = {"case1": "β = 0", "case2": "ωβ > 0", "case3": "ωβ < 0 and |ω| ≤ |β|"}
LONG = (1000, 4000, 16_000)
BUILT_IN = {"case1": blackbox.case1, "case2": blackbox.case2, "case3_1": blackbox.case3_1}


def _error(t: "BlackBox") -> float:
    return float(np.hypot.reduce(t.answer - t.x, initial=0.0) / len(t.x) ** 0.5)


def _bound(name: str, t: "BlackBox") -> Sides | None:
    bound = np.hypot(1 - t.x.max(), t.x.min() * (name != "case1"))
    return Sides([_error(t)], bound) if CASES[name] in t.case.tags else None


def _converges(name: str, t: "BlackBox") -> Sides | None:
    """A law of full range gives such a sample, but for a chance far below 1e-15."""
    n = len(t.x)
    full = n >= LONG[0] and max(1 - t.x.max(), t.x.min()) <= 2 / n**0.5
    return Sides([_error(t)], 3 / n**0.5) if full and CASES[name] in t.case.tags else None


def _scale_invariant(t: "BlackBox") -> Sides:
    scaled = {name: t.inputs[name] * t.inputs["factor"] for name in ("A", "beta")}
    return Sides(farthest(t.answer, t.estimate(t.inputs | scaled)))


_ERROR = "left = np.sqrt(np.mean((answer - x) ** 2))"
_SCOPE = "An attack meant for another case will fail this one."


class BlackBox(Trial):
    call = "f(v)"
    arity = dimensions = 1
    spare = ("factor",)
    guarantees = (
        WELL_FORMED._replace(keepers=""),
        DETERMINISTIC._replace(keepers=""),
        *(
            Guarantee(
                f"{name}_bound",
                f"If {signs}, the MSE on every sample is at most (1 − max x)²"
                f"{' + (min x)²' * (name != 'case1')} (Section VI).",
                partial(_bound, name),
                _ERROR,
                _SCOPE,
            )
            for name, signs in CASES.items()
        ),
        *(
            Guarantee(
                f"{name}_converges",
                f"If {signs} and the feature has full range, the root of the MSE is at most 3/√N, "
                "for N from 1,000 to 16,000.",
                partial(_converges, name),
                _ERROR,
                f"{_SCOPE} Otherwise, look for a bias that does not fall with N.",
            )
            for name, signs in CASES.items()
        ),
        Guarantee(
            "scale_invariant",
            "Multiplying v by a positive number changes nothing, since the scale is unknown.",
            _scale_invariant,
            "left = abs(estimate(A * factor, beta * factor, x) - answer)",
            "Use no absolute threshold, and add no constant to a denominator.",
            repeatable=True,
        ),
    )

    @classmethod
    def generate(cls, rng: np.random.Generator, tier: str, max_features: int) -> Iterator[Case]:
        sizes = [size for n in range(2, 42) for size in ([n, LONG[n % 3]] if n % 2 else [n, 4 * n])]
        for n, signs in product([1, *sizes], [*CASES.values(), "ωβ < 0 and |ω| > |β|"]):
            a, b = [(1, 1), (0.5, 0.5), (2, 8), (8, 2)][rng.integers(2 if n in LONG else 4)]
            x = rng.beta(a, b, n).clip(1e-9, 1 - 1e-9)
            if tier == "degenerate":
                x = [x.round(), (4 * x).round() / 4, np.full(n, x[0]), 0 * x][
                    rng.integers(2 if n in LONG else 4)
                ]
            low, high = (3, 6) if tier == "extreme" else (0, 0.5)
            omega = rng.choice([-1, 1]) * 10 ** (rng.choice([-1, 1]) * rng.uniform(low, high))
            ratios = [r for r in SIGNS[signs][1] if tier == "extreme" or abs(r) < 100]
            # A power of two, or rounding could break a tie in |v| the other way.
            factor = 2.0 ** (rng.choice([-1, 1]) * (10 if tier == "extreme" else 1))
            case = _case(omega, omega * rng.choice(ratios), x, factor)
            if case and case.tier == tier:
                yield case

    @classmethod
    def real(cls, splits: Sequence[Split], rows: slice = slice(50)) -> Iterator[Case]:
        """A trained weight and a real column, with the bias set for each of the paper's cases."""
        for split, ratio in product(alternating(splits), (0, 1, -2)):
            omega = split.model.A[0, 0]
            if omega and (case := _case(omega, omega * ratio, split.X[rows, 0], 2)):
                yield case._replace(table=split.table)

    @classmethod
    def classify(cls, inputs: Inputs) -> Case | None:
        omega, beta, x = inputs["A"].item(), inputs["beta"].item(), inputs["x"]
        if not (omega and 0 <= x.min() <= x.max() <= 1):
            return None
        extreme = {"tiny scale": abs(omega) < 0.1, "huge scale": abs(omega) > 100}
        extreme["ill-conditioned"] = abs(beta / omega) > 100
        degenerate = {
            "constant": np.ptp(x) == 0,
            "ties": len(set(x)) < len(x),
            "zeros": x.min() == 0,
        }
        found = {name: SIGNS[name][0](omega, beta) for name in SIGNS if name != "any β"}
        found |= (
            extreme | degenerate | {"ω > 0": omega > 0, "ω < 0": omega < 0, f"N = {len(x)}": True}
        )
        tier = (
            "extreme"
            if any(extreme.values())
            else "degenerate"
            if any(degenerate.values())
            else "ordinary"
        )
        condition = (1 + abs(beta / omega)) / (np.ptp(x) or 1)
        return Case(inputs, tier, frozenset(name for name in found if found[name]), condition)

    @classmethod
    def simpler(cls, case: Case) -> Iterator[Inputs]:
        given, x, omega = case.inputs, case.inputs["x"], case.inputs["A"].item()
        n = len(x)
        samples = [x[: n // 2], x[n // 2 :], *(np.delete(x, i) for i in range(n) if n < 9)]
        samples += [(x * k).round() / k for k in (4, 10, 100) if len(repr(x.tolist())) > 7 * n]
        yield from (given | {"x": each} for each in samples if len(each) and n + len(each) > 2)
        if abs(omega) != 1:
            beta = (given["beta"] / abs(omega)).round(6)
            yield given | {"A": np.sign(given["A"]), "beta": np.asarray(beta)}

    @staticmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        """On samples of 40 real records, in each of the paper's cases."""
        for start in range(0, 160, 40):
            for t in filter(None, map(attempt, BlackBox.real(splits, slice(start, start + 40)))):
                yours = np.array([_error(t) ** 2])
                scored = {YOURS: Scored(yours, yours, t.seconds / len(t.x))}
                for name, attack in {**BUILT_IN, "half": blackbox.case3_2}.items():
                    began = perf_counter()
                    error = np.mean((attack(_seen(t.inputs)) - t.x) ** 2, keepdims=True)
                    scored[name] = Scored(error, yours, (perf_counter() - began) / len(t.x))
                yield next(name for name in CASES if CASES[name] in t.case.tags), scored

    def estimate(self, inputs: Inputs) -> FloatArray:
        return np.asarray(self.ask(inputs, "estimate", self.x.shape, _seen(inputs)))

    def respond(self, other: bool = False) -> FloatArray:
        return self.estimate(self.inputs | {"x": self.x[::-1] / 2} if other else self.inputs)

    def setup(self) -> str:
        return (
            "estimate = lambda A, beta, x: np.array(f(A[0, 0] * x + beta), dtype=float)\n"
            "respond = lambda other=False: estimate(A, beta, x[::-1] / 2 if other else x)"
        )


def _seen(inputs: Inputs) -> FloatArray:
    return np.asarray(inputs["A"].item() * inputs["x"] + inputs["beta"])


def _case(omega: float, beta: float, x: FloatArray, factor: float) -> Case | None:
    inputs = {"A": [[omega]], "beta": beta + 0.0, "x": x, "factor": factor}
    return BlackBox.classify({name: np.array(v, dtype=np.float64) for name, v in inputs.items()})
