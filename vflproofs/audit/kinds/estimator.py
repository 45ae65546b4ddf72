"""f(A, b) -> x̂, for one record or for a batch."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from vflproofs.algebra import rank
from vflproofs.arrays import FloatArray
from vflproofs.audit import ranking
from vflproofs.audit.guarantees.common import deterministic, well_formed
from vflproofs.audit.guarantees.estimator import INVARIANCES, ON_RECORDS
from vflproofs.audit.trial import Attempt, Round, Trial
from vflproofs.data.splits import Split
from vflproofs.geometry.accuracy import accuracy
from vflproofs.strategies.sweeps import Case, arrays
from vflproofs.strategies.symmetries import SYSTEMS, with_symmetries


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


class Estimator(OnRecords):
    usage = "f(A, b)"
    arity = 2
    guarantees = (well_formed, deterministic, *ON_RECORDS, *INVARIANCES)
    sweep = SYSTEMS
    spare = ("R", "order", "signs")
    compared: int | None = 1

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
                yield split.table, ranking.against_attacks(t.A, t.X, t.answer, t.seconds)

    def estimate(self, A: FloatArray, X: FloatArray) -> FloatArray:
        """Of each record, from A and its b."""
        answers = self.f("estimate", [(x.shape, A, x @ A.T) for x in X])
        return np.array([self.take(answers, {"A": A, "X": x[None]}) for x in X])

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

    def estimate(self, A: FloatArray, X: FloatArray) -> FloatArray:
        return np.asarray(self.ask({"A": A, "X": X}, "estimate", X.shape, A, X @ A.T))
