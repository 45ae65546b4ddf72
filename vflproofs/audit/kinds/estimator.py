"""f(A, b) -> x̂, for one record or for a batch."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import ClassVar

import numpy as np

from vflproofs.algebra import rank
from vflproofs.arrays import FloatArray
from vflproofs.audit import ranking, systems
from vflproofs.audit.guarantees import INVARIANCES, ON_RECORDS
from vflproofs.audit.trial import Attempt, Case, Guarantee, Round, Trial
from vflproofs.checking import Inputs
from vflproofs.data.splits import Split
from vflproofs.geometry.accuracy import accuracy
from vflproofs.strategies.draws import frame


class OnRecords(Trial):
    """What the kinds that estimate x from a matrix have in common."""

    @classmethod
    def classify(cls, inputs: Inputs) -> Case | None:
        case = systems.classify(inputs)
        return case and cls.tagged(case)

    @staticmethod
    def tagged(case: Case) -> Case:
        return case

    @cached_property
    def slack(self) -> FloatArray:
        """On the boundary, the rounding of b alone moves the feasible set this far."""
        if self.case.tier == "ordinary":
            return np.zeros(len(self.x))
        return 2 * accuracy(self.A, self.x, None).point[:, 0]


class Estimator(OnRecords):
    call = "f(A, b)"
    arity = 2
    guarantees: ClassVar[tuple[Guarantee, ...]] = ON_RECORDS + INVARIANCES
    spare = ("R", "order", "signs")
    compared: ClassVar[int | None] = 1  # records of a case on which two calls are compared
    _estimate = "np.array([f(A.copy(), row @ A.T) for row in x], dtype=float)"

    @classmethod
    def generate(cls, rng: np.random.Generator, tier: str, max_features: int) -> Iterator[Case]:
        for case in systems.generate(rng, tier, max_features):
            inputs = _with_symmetries(rng, case.inputs["A"], case.inputs["x"], tier)
            yield cls.tagged(case._replace(inputs=inputs))

    @classmethod
    def real(cls, splits: Sequence[Split]) -> Iterator[Case]:
        for split in ranking.alternating(splits):
            A, x = split.model.A.astype(np.float64), split.X[-4:]
            if case := cls.classify({"A": A, "x": x}):
                inputs = _with_symmetries(np.random.default_rng(0), A, x, case.tier)
                yield case._replace(inputs=inputs, table=split.table)

    @classmethod
    def simpler(cls, case: Case) -> Iterator[Inputs]:
        A, x = case.inputs["A"], case.inputs["x"]
        if "R" not in case.inputs:  # the one call that was at fault
            yield from ({"A": A, "x": x} for A, x in systems.simpler(A, x))
            return
        plain = list(_plain_symmetries(A, x, case.tier))
        if not any(np.array_equal(case.inputs["R"], each["R"]) for each in plain):
            yield from plain
        for smaller in systems.simpler(A, x):
            if smaller[0].shape == A.shape:
                yield case.inputs | {"A": smaller[0], "x": smaller[1]}
            else:
                yield from _plain_symmetries(*smaller, case.tier)

    @staticmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        open_splits = [split for split in splits if rank(split.model.A) < split.model.d]
        for rows, split in product(ranking.CHUNKS, ranking.alternating(open_splits)):
            case = systems.classify({"A": split.model.A.astype(np.float64), "x": split.X[rows]})
            if case and (trial := attempt(case._replace(table=split.table))):
                yield (
                    split.table,
                    ranking.against_attacks(trial.A, trial.x, trial.answer, trial.seconds),
                )

    def estimate(self, A: FloatArray, x: FloatArray) -> FloatArray:
        answers = self.target.ask_each("estimate", [(row.shape, A, row @ A.T) for row in x])
        return np.array([self.take(answers, {"A": A, "x": row[None]}) for row in x])

    def repeat(self) -> FloatArray:
        return self.estimate(self.A, self.x[: self.compared])

    def respond(self, other: bool = False) -> FloatArray:
        if other:
            return self.estimate(0 - self.A[::-1, ::-1], 1 - self.x[: self.compared] / 2)
        return self.estimate(self.A, self.x)

    def setup(self) -> str:
        return (
            f"estimate = lambda A, x: {self._estimate}\n"
            "def respond(other=False):\n"
            "    return estimate(-A[::-1, ::-1], 1 - x / 2) if other else estimate(A, x)"
        )


class Batch(Estimator):
    compared = None  # all of them, since a batch attack may pool its records
    _estimate = "np.array(f(A.copy(), x @ A.T), dtype=float)"

    @staticmethod
    def tagged(case: Case) -> Case:
        (m, d), n = case.inputs["A"].shape, len(case.inputs["x"])
        sizes = {"n = 1": n == 1, "n > 1": n > 1, "n = m": n == m, "n = d": n == d}
        return case._replace(tags=case.tags | {name for name in sizes if sizes[name]})

    def estimate(self, A: FloatArray, x: FloatArray) -> FloatArray:
        return np.asarray(self.ask({"A": A, "x": x}, "estimate", x.shape, A, x @ A.T))


def _with_symmetries(rng: np.random.Generator, A: FloatArray, x: FloatArray, tier: str) -> Inputs:
    """R A stays within the tier, so an ordinary case gets no repeated rows and no wild scale."""
    m, d = A.shape
    for attempt in range(12):
        rows = m + (tier != "ordinary" and attempt < 10) * rng.integers(2)
        scale = 10.0 ** rng.integers(-6, 7) if tier == "extreme" else 2.0 ** rng.integers(-2, 3)
        R = frame(rng, rows, m) * 2.0 ** rng.integers(-1, 2, m) * scale
        mixed = systems.classify({"A": R @ A})
        if mixed and systems.within(mixed, tier) and mixed.condition < 1.1e6 and _in_range(R @ A):
            break
    else:
        R = -np.eye(m)[::-1] + 0.0
    signs = rng.choice([-1.0, 1.0], d)
    signs[rng.integers(d)] = -1
    order = rng.permutation(d)
    order = order[::-1] if (order == np.arange(d)).all() else order
    return {"A": A, "x": x, "R": R, "order": order.astype(np.float64), "signs": signs}


def _plain_symmetries(A: FloatArray, x: FloatArray, tier: str) -> Iterator[Inputs]:
    (m, d), eye = A.shape, np.eye(len(A))
    mixes = [
        2 * eye,
        eye / 2,
        np.triu(np.ones((m, m))),
        np.vstack([eye, eye[0]]),
        eye / 1e6,
        eye * 1e6,
    ]
    fitting = [R for R in mixes if systems.within(systems.classify({"A": R @ A}), tier)]
    for i, R in enumerate(R for R in fitting if _in_range(R @ A)):
        signs = np.where(np.arange(d) == 0, -1.0, 1.0) if i % 2 else -np.ones(d)
        order = np.roll(np.arange(d), 1) if i % 2 else np.arange(d)[::-1]
        yield {"A": A, "x": x, "R": R, "order": order.astype(np.float64), "signs": signs}


def _in_range(A: FloatArray) -> bool:
    return not A.any() or bool(0.99e-9 <= np.linalg.norm(A, 2) <= 1.01e9)
