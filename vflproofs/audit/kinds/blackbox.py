"""f(v) -> x̂, for one feature seen as v = ω x + β."""

from collections.abc import Iterator, Sequence
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.attacks import blackbox
from vflproofs.audit.guarantees.blackbox import CASES, OF_BLACKBOX, ON_SAMPLES, rmse
from vflproofs.audit.guarantees.common import deterministic, well_formed
from vflproofs.audit.ranking import YOURS, alternating
from vflproofs.audit.trial import Attempt, Round, Scored, Trial
from vflproofs.checking import Inputs
from vflproofs.data.splits import Split
from vflproofs.strategies.samples import SAMPLES
from vflproofs.strategies.sweeps import Case, arrays

BUILT_IN = {
    "case1": blackbox.case1,
    "case2": blackbox.case2,
    "case3_1": blackbox.case3_1,
    "half": blackbox.case3_2,
}


class BlackBox(Trial):
    usage = "f(v)"
    arity = 1
    guarantees = (
        well_formed.on(ON_SAMPLES, keepers=""),
        deterministic.on(ON_SAMPLES, keepers=""),
        *OF_BLACKBOX,
    )
    sweep = SAMPLES
    spare = ("factor",)

    @classmethod
    def real(cls, splits: Sequence[Split], rows: slice = slice(50)) -> Iterator[Case]:
        """A trained weight and a real column, with the bias set for each of the paper's cases."""
        for split, ratio in product(alternating(splits), (0, 1, -2)):
            omega = split.model.A[0, 0]
            inputs = arrays(omega=omega, beta=omega * ratio + 0.0, x=split.X[rows, 0], factor=2)
            if case := SAMPLES.classify(inputs):
                yield case._replace(table=split.table)

    @staticmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        """On samples of 40 real records, in each of the paper's cases."""
        for start in range(0, 160, 40):
            for t in filter(None, map(attempt, BlackBox.real(splits, slice(start, start + 40)))):
                x, v = t.X, t.inputs["omega"] * t.X + t.inputs["beta"]
                yours = np.square([rmse(t.answer, x)])
                scored = {YOURS: Scored(yours, yours, t.seconds / len(x))}
                for name, attack in BUILT_IN.items():
                    began = perf_counter()
                    error = np.mean((attack(v) - x) ** 2, keepdims=True)
                    scored[name] = Scored(error, yours, (perf_counter() - began) / len(x))
                yield next(name for name in CASES if CASES[name] in t.case.tags), scored

    @staticmethod
    def saved(inputs: Inputs) -> Inputs:
        """Every witness has an A, which here is [[ω]]."""
        others = {name: array for name, array in inputs.items() if name != "omega"}
        return {"A": inputs["omega"].reshape(1, 1)} | others

    @staticmethod
    def loaded(saved: Inputs) -> Inputs:
        others = {name: array for name, array in saved.items() if name != "A"}
        return {"omega": saved["A"].reshape(())} | others | {"x": saved["x"].ravel()}

    @property
    def X(self) -> FloatArray:
        return self.inputs["x"]

    def estimate(self, omega: Any, beta: Any, x: FloatArray) -> FloatArray:
        inputs = arrays(omega=omega, beta=beta, x=x)
        return np.asarray(self.ask(inputs, "estimate", x.shape, omega * x + beta))

    def respond(self, other: bool = False) -> FloatArray:
        x = self.X[::-1] / 2 if other else self.X
        return self.estimate(self.inputs["omega"], self.inputs["beta"], x)
