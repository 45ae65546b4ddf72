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
from vflproofs.audit.remedies import REMEDIES
from vflproofs.audit.trial import Attempt, Round
from vflproofs.checking import Inputs
from vflproofs.checking.judge import digest
from vflproofs.data.splits import Split
from vflproofs.strategies.parties import VIEWS, link_of, viewed
from vflproofs.strategies.sweeps import Case

_SAME_FIT = "The same view and the same scores give the same answer, also from a new fit."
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
    allowance = 180.0
    remedies = tuple(each for each in REMEDIES if not each.before)
    costly = True

    @classmethod
    def real(cls, splits: Sequence[Split]) -> Iterator[Case]:
        return (case for _, case in _wide(splits))

    @staticmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        """It knows no more than the paper's attacks if other auxiliary rows change no answer."""
        ranked = [(split, trial) for split, case in _wide(splits) if (trial := attempt(case))]

        def ignores_rows(trial: Fitted) -> bool:
            noise = np.random.default_rng(0).random(trial.inputs["auxiliary"].shape)
            other = attempt(trial.case._replace(inputs=trial.inputs | {"auxiliary": noise}))
            return bool(other and np.array_equal(other.answer, trial.answer))

        knows = "" if all(ignores_rows(trial) for _, trial in ranked) else "auxiliary"
        for rows, (split, t) in product(ranking.CHUNKS, ranked):
            seconds = t.seconds * len(t.X[rows]) / len(t.X)
            yield split.table, ranking.against_attacks(split, rows, t.answer[rows], seconds, knows)

    def respond(self, other: bool = False) -> FloatArray:
        given, n = self.inputs, len(self.X)
        if (key := digest(self._view)) not in self.target.fitted:
            self._fit(key)
            self.target.fitted.add(key)
        if other:
            return self._predict(key, given["seen_scores"][-n:], given["seen_active"][-n:])
        x = self._predict(key, given["scores"], given["active"])
        return self.mended(self.A, self.X @ self.A.T, x)

    def repeat(self) -> FloatArray:
        """From the same fit and from a new one, whichever changed more."""
        self._fit(b"again")
        anew = self._predict(b"again", self.inputs["scores"], self.inputs["active"])
        return max(self.respond(), anew, key=lambda each: np.abs(each - self.answer).max())

    @property
    def _view(self) -> Inputs:
        view = {name: self.inputs[name] for name in ("W", "W_act", "bias", "A", "auxiliary")}
        return view | {"scores": self.inputs["seen_scores"], "active": self.inputs["seen_active"]}

    def _fit(self, key: bytes) -> None:
        self.ask(None, "fit", key, self._view | {"link": link_of(self.inputs["W"])})

    def _predict(self, key: bytes, scores: FloatArray, active: FloatArray) -> FloatArray:
        return np.asarray(self.ask(None, "predict", key, self.X.shape, scores, active))


def _wide(splits: Sequence[Split]) -> Iterator[tuple[Split, Case]]:
    """One wide split of each table, since every model costs a fit."""
    for table in dict.fromkeys(split.table for split in splits):
        own = [s for s in splits if s.table == table and rank(s.model.A) < s.model.d]
        for split in own[-2:][:1]:
            if case := viewed(split.model, split.X, split.active):
                yield split, case._replace(table=table)
