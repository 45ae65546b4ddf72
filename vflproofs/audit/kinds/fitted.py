"""make(view) -> predict(scores, active): attacks that train, or need the scores and weights."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from vflproofs.algebra import rank
from vflproofs.arrays import FloatArray
from vflproofs.audit import ranking
from vflproofs.audit.guarantees.common import deterministic, well_formed
from vflproofs.audit.guarantees.estimator import ON_RECORDS
from vflproofs.audit.kinds.estimator import OnRecords
from vflproofs.audit.trial import Attempt, Round
from vflproofs.checking.judge import digest
from vflproofs.data.splits import Split
from vflproofs.strategies.parties import VIEWS, viewed
from vflproofs.strategies.sweeps import Case

_SAME_FIT = "predict repeats its answer. make runs only once, so its own randomness is not seen."
_ON_VIEWS = VIEWS.family()


class Fitted(OnRecords):
    usage = "make(view)"
    arity = 1
    guarantees = (
        well_formed.on(_ON_VIEWS),
        deterministic.on(_ON_VIEWS, statement=_SAME_FIT),
        *(each.on(_ON_VIEWS) for each in ON_RECORDS),
    )
    sweep = VIEWS
    timeout = 30.0
    costly = True

    @classmethod
    def real(cls, splits: Sequence[Split]) -> Iterator[Case]:
        """One wide split of each table, since every model costs a fit."""
        for table in dict.fromkeys(split.table for split in splits):
            own = [s for s in splits if s.table == table and rank(s.model.A) < s.model.d]
            for wide in own[-2:][:1]:
                if case := viewed(wide.model, wide.X, wide.active):
                    yield case._replace(table=table)

    @staticmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        trials = [trial for trial in map(attempt, Fitted.real(splits)) if trial]
        for rows, t in product(ranking.CHUNKS, trials):
            seconds = t.seconds * len(t.X[rows]) / len(t.X)
            yield t.case.table, ranking.against_attacks(t.A, t.X[rows], t.answer[rows], seconds)

    def respond(self, other: bool = False) -> FloatArray:
        given, n = self.inputs, len(self.X)
        view = {name: given[name] for name in ("W", "W_act", "bias", "A", "auxiliary")}
        view |= {"scores": given["seen_scores"], "active": given["seen_active"]}
        if (key := digest(view)) not in self.target.fitted:
            link = "sigmoid" if len(given["W"]) == 1 else "softmax"
            self.ask(None, "fit", key, view | {"link": link})
            self.target.fitted.add(key)
        source = view if other else given
        records = source["scores"][:n], source["active"][:n]
        return np.asarray(self.ask(None, "predict", key, self.X.shape, *records))
