"""f(A, b) -> x̂, for one record or for a batch."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from vflproofs.algebra import rank
from vflproofs.arrays import FloatArray
from vflproofs.audit import ranking
from vflproofs.audit.guarantees.common import deterministic, well_formed
from vflproofs.audit.guarantees.estimator import INVARIANCES, ON_RECORDS
from vflproofs.audit.remedies import REMEDIES
from vflproofs.audit.trial import Attempt, Round, Trial
from vflproofs.checking import Inputs
from vflproofs.data.splits import Split
from vflproofs.geometry.accuracy import accuracy
from vflproofs.strategies.sweeps import Case, arrays
from vflproofs.strategies.symmetries import SYSTEMS, with_symmetries

DRAWS = (4, 32)  # seeds. The second are spent only on a difference that the first leave standing.
ERRORS = 7  # standard errors, within which a difference is sampling noise


class OnRecords(Trial):
    """What the kinds that estimate x from a matrix have in common."""

    @property
    def A(self) -> FloatArray:
        return self.inputs["A"]

    @cached_property
    def slack(self) -> FloatArray:
        """On the boundary, the rounding of b alone moves the feasible set this far."""
        if self.case.tier == "ordinary":
            return np.zeros(len(self.X))
        return 2 * accuracy(self.A, self.X).point[:, 0]

    def mended(self, A: FloatArray, b: FloatArray, x: FloatArray) -> FloatArray:
        return self.remedy.after(A, b, x) if self.remedy.after else x


class Estimator(OnRecords):
    usage = "f(A, b)"
    arity = 2
    guarantees = (well_formed, deterministic, *ON_RECORDS, *INVARIANCES)
    sweep = SYSTEMS
    spare = ("R", "order", "signs")
    remedies = REMEDIES
    compared: int | None = 1
    draws = 0  # if there are any, each estimate is the mean over so many seeds
    seed = 0  # the last of them
    variance: FloatArray | float = 0.0  # of each record, summed over the features and those means

    @classmethod
    def real(cls, splits: Sequence[Split]) -> Iterator[Case]:
        for split in ranking.alternating(splits):
            if case := SYSTEMS.classify(arrays(A=split.model.A, X=split.X[-4:])):
                yield with_symmetries(np.random.default_rng(0), case._replace(table=split.table))

    @staticmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        open_splits = [split for split in splits if rank(split.model.A) < split.model.d]
        for rows, split in product(ranking.CHUNKS, ranking.alternating(open_splits)):
            case = SYSTEMS.classify(arrays(A=split.model.A, X=split.X[rows]))
            if case and (t := attempt(case._replace(table=split.table))):
                yield split.table, ranking.against_attacks(split, rows, t.answer, t.seconds)

    def estimate(self, A: FloatArray, X: FloatArray) -> FloatArray:
        """Of each record, from A and its b."""
        if not self.draws:
            return self._once(A, X, "estimate")
        seeds = range(self.seed + 1, self.seed + 1 + self.draws)
        found = np.array([self._once(A, X, "reseeded", seed) for seed in seeds])
        self.variance += found.var(axis=0, ddof=1).sum(axis=1) / self.draws
        self.seed = seeds[-1]
        return np.asarray(found.mean(axis=0))

    def _once(self, A: FloatArray, X: FloatArray, method: str, *first: int) -> FloatArray:
        b, before = self._right_sides(A, X), self.remedy.before
        given = before(A, b) if before else (A, b)
        return self.mended(A, b, self._answers({"A": A, "X": X}, *given, method, *first))

    @staticmethod
    def _right_sides(A: FloatArray, X: FloatArray) -> FloatArray:
        """One by one, so that a record's b has the same last digits in any company."""
        return np.array([x @ A.T for x in X])

    def _answers(
        self, case: Inputs, A: FloatArray, b: FloatArray, method: str, *first: int
    ) -> FloatArray:
        answers = self.f(method, [(*first, A.shape[1:], A, each) for each in b])
        return np.array([self.take(answers, case | {"X": x[None]}) for x in case["X"]])

    @property
    def noise(self) -> FloatArray | float:
        """How far apart sampling may leave the means that were taken."""
        return ERRORS * self.variance**0.5

    def averaged(self) -> Iterator[Self]:
        X = self.X[: self.compared]
        if np.array_equal(self._once(self.A, X, "reseeded", 1), self.answer[: len(X)]):
            return
        for draws in DRAWS:
            case = self.case._replace(inputs=self.inputs | {"X": X})
            other = type(self)(self.target, self.tolerances, case)
            other.draws, other.remedy = draws, self.remedy
            yield other

    def repeat(self) -> FloatArray:
        return self.estimate(self.A, self.X[: self.compared])

    def respond(self, other: bool = False) -> FloatArray:
        if other:
            return self.estimate(0 - self.A[::-1, ::-1], 1 - self.X[: self.compared] / 2)
        return self.estimate(self.A, self.X)


class Batch(Estimator):
    compared = None  # a batch attack may pool its records

    @staticmethod
    def tagged(case: Case) -> Case:
        (m, d), n = case.inputs["A"].shape, len(case.inputs["X"])
        sizes = {"n = 1": n == 1, "n > 1": n > 1, "n = m": n == m, "n = d": n == d}
        return case._replace(tags=case.tags | {name for name in sizes if sizes[name]})

    @staticmethod
    def _right_sides(A: FloatArray, X: FloatArray) -> FloatArray:
        return X @ A.T

    def _answers(
        self, case: Inputs, A: FloatArray, b: FloatArray, method: str, *first: int
    ) -> FloatArray:
        return np.asarray(self.ask(case, method, *first, case["X"].shape, A, b))
