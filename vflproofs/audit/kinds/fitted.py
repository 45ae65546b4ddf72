"""make(view) -> predict(scores, active): attacks that train, or need the scores and weights."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from vflproofs.algebra import rank
from vflproofs.arrays import FloatArray
from vflproofs.audit import ranking, systems
from vflproofs.audit.guarantees import ON_RECORDS
from vflproofs.audit.kinds.estimator import OnRecords
from vflproofs.audit.trial import Attempt, Case, Round
from vflproofs.checking import Inputs
from vflproofs.checking.judge import digest
from vflproofs.data.splits import Split
from vflproofs.model import Model
from vflproofs.strategies import recipes

HELD_OUT, AUXILIARY, SEEN = 40, 40, 240
# The matrix's regime, m, d, and the records' regime. Each tier has a model of rank d.
MODELS = {
    "ordinary": [
        ("full rank", 4, 3, "interior"),
        ("full rank", 1, 2, "interior"),
        ("full rank", 2, 6, "interior"),
        ("full rank", 5, 18, "interior"),
    ],
    "degenerate": [("duplicate rows", 4, 2, "vertex"), ("duplicate rows", 3, 6, "face")],
    "extreme": [("tiny scale", 3, 2, "interior"), ("ill-conditioned", 3, 8, "interior")],
}
_SAME_FIT = "predict repeats its answer. make runs only once, so its own randomness is not seen."
# Condition and scale, as powers of ten. Scores carry b only to 1e-16, so A cannot be much smaller.
_SPECTRA = {"ill-conditioned": (4, 0), "tiny scale": (0, -5)}
_VIEW = ("W", "W_act", "bias", "A", "auxiliary")
_PER_RECORD = ("x", "scores", "active")


class Fitted(OnRecords):
    call = "make(view)"
    arity = 1
    guarantees = (ON_RECORDS[0], ON_RECORDS[1]._replace(statement=_SAME_FIT), *ON_RECORDS[2:])
    timeout = 30.0
    costly = True

    @classmethod
    def generate(cls, rng: np.random.Generator, tier: str, max_features: int) -> Iterator[Case]:
        for regime, m, d, records in MODELS[tier]:
            d = min(d, max_features)
            shape = m, d, min(m - (regime == "duplicate rows"), d)
            for _ in range(50):
                A = recipes.matrix(rng, regime, shape, *_SPECTRA.get(regime, (0.5, 0.7)))
                W = A if m == 1 else recipes.weights(A)
                rest = rng.normal(size=(len(W), 3))
                model = Model(W, rest[:, 0], rest[:, 1:], link="sigmoid" if m == 1 else "softmax")
                X = recipes.points(rng, A, records, HELD_OUT + AUXILIARY + SEEN)
                case = _case(model, X, rng.random((len(X), 2)))
                if case and case.tier == tier:
                    yield case
                    break

    @classmethod
    def real(cls, splits: Sequence[Split]) -> Iterator[Case]:
        """One wide split of each table, since every model costs a fit."""
        for table in dict.fromkeys(split.table for split in splits):
            own = [s for s in splits if s.table == table and rank(s.model.A) < s.model.d]
            if own and (case := _case((wide := own[-2:][0]).model, wide.X, wide.active)):
                yield case._replace(table=table)

    @classmethod
    def simpler(cls, case: Case) -> Iterator[Inputs]:
        """Only the held-out records shrink; anything else would need a new fit."""
        n = len(case.inputs["x"])
        for half in (slice(n // 2), slice(n // 2, n)) if n > 1 else ():
            yield case.inputs | {name: case.inputs[name][half] for name in _PER_RECORD}

    @staticmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        trials = [trial for trial in map(attempt, Fitted.real(splits)) if trial]
        for rows, t in product(ranking.CHUNKS, trials):
            seconds = t.seconds * len(t.x[rows]) / len(t.x)
            yield t.case.table, ranking.against_attacks(t.A, t.x[rows], t.answer[rows], seconds)

    @property
    def link(self) -> str:
        return "sigmoid" if len(self.inputs["W"]) == 1 else "softmax"

    def respond(self, other: bool = False) -> FloatArray:
        given = self.inputs
        view = {name: given[name] for name in _VIEW}
        view |= {"scores": given["seen_scores"], "active": given["seen_active"]}
        if (key := digest(view)) not in self.target.fitted:
            self.target.ask("fit", key, view | {"link": self.link})
            self.target.fitted.add(key)
        records = (view[name][: len(self.x)] if other else given[name] for name in _PER_RECORD[1:])
        return np.asarray(self.ask(None, "predict", key, self.x.shape, *records))

    def setup(self) -> str:
        return (
            "from types import SimpleNamespace\n"
            f"view = SimpleNamespace({', '.join(f'{name}={name}' for name in _VIEW)},\n"
            f"                       scores=seen_scores, active=seen_active, link={self.link!r})\n"
            "predict, seen = f(view), (seen_scores[: len(x)], seen_active[: len(x)])\n"
            "def respond(other=False):\n"
            "    return np.array(predict(*(seen if other else (scores, active))))"
        )


def _case(model: Model, X: FloatArray, active: FloatArray) -> Case | None:
    """The held-out, auxiliary and seen records are disjoint."""
    held, seen, scores = slice(HELD_OUT), slice(HELD_OUT + AUXILIARY, None), model.scores(X, active)
    inputs = {"A": model.A, "x": X[held], "scores": scores[held], "active": active[held]}
    inputs |= {"W": model.W, "W_act": model.W_act, "bias": model.bias}
    inputs |= {"seen_scores": scores[seen], "seen_active": active[seen]}
    inputs["auxiliary"] = X[HELD_OUT : seen.start]
    return systems.classify({name: np.asarray(v, np.float64) for name, v in inputs.items()})
