"""A defense names the parameters that it needs, and returns a transform, logits or scores.

One that takes x may also return the passive party's share of the logits, in place of W x.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.audit import ranking
from vflproofs.audit.guarantees.common import deterministic, well_formed
from vflproofs.audit.guarantees.defense import OF_DEFENSE, ON_MODELS
from vflproofs.audit.trial import Attempt, Round, Scored, Trial
from vflproofs.data.splits import Split
from vflproofs.errors import InputError
from vflproofs.experiments import informed
from vflproofs.model import Model, softmax
from vflproofs.strategies.parties import DEFENDED, defended
from vflproofs.strategies.sweeps import Case

OFFERED = ("z", "c", "A", "alpha", "x", "d", "K0", "model")
RANKED_ALPHA = 0.5


class Release(NamedTuple):
    shown: Model
    values: FloatArray
    what: str  # they are: z, c or x
    z: FloatArray  # the logits without the defense

    def scores(self, active: FloatArray) -> FloatArray:
        if self.what == "x":
            return self.shown.scores(self.values, active)
        return softmax(self.values) if self.what == "z" else self.values


class Defense(Trial):
    usage = f"f(...), with any of the parameters {', '.join(OFFERED)}"
    arity = None
    guarantees = (
        well_formed.on(ON_MODELS, keepers=""),
        deterministic.on(ON_MODELS, keepers=""),
        *OF_DEFENSE,
    )
    sweep = DEFENDED

    @classmethod
    def real(cls, splits: Sequence[Split]) -> Iterator[Case]:
        for split in ranking.alternating(splits):
            model = split.model
            theirs = {"W_act": model.W_act, "active": split.active}
            inputs = defended(model.W, split.X, bias=model.bias, alpha=RANKED_ALPHA, **theirs)
            if case := DEFENDED.classify(inputs):
                yield case._replace(table=split.table)

    @staticmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        """Each attack on what was released, paired with itself on the undefended scores."""
        trials = [trial for trial in map(attempt, Defense.real(splits)) if trial]
        aware = cache(lambda t: t.informed(slice(ranking.CHUNKS[1].stop)))
        for rows, t in product(ranking.CHUNKS[:2], trials):
            x, own = t.X[rows], t.inputs["A"]
            before = ranking.attack_errors(own, x @ own.T, x)
            after = {name: np.empty(len(x)) for name in before}
            for kept, A, b in t.released.shown.equation_groups(t.answer[rows], t.active[rows]):
                for name, scored in ranking.attack_errors(A, b, x[kept]).items():
                    after[name][kept] = scored.errors
            plain = {n: Scored(after[n], before[n].errors, 0.0) for n in before}
            known = {n: Scored(e[rows], base[rows], 0.0) for n, (e, base) in aware(t).items()}
            yield t.case.table, plain | known

    def informed(self, rows: slice) -> dict[str, tuple[FloatArray, FloatArray]]:
        """The errors on these records, with and without the defense. The others are known."""
        alpha = RANKED_ALPHA if self.budget is None else self.budget
        shown = self.released.shown
        if not shown.A.any():  # no attack could run
            shown = self.model
        view = informed.View(shown, self.answer, self.active, self.X, rows, alpha)
        bare = view._replace(model=self.model, scores=self.model.scores(self.X, self.active))
        return {
            name: (ranking.errors(attack(view), self.X[rows]), ranking.errors(before, self.X[rows]))
            for name, attack, before in informed.contenders(bare)
        }

    @cached_property
    def model(self) -> Model:
        return Model(self.inputs["W"], self.inputs["bias"], self.inputs.get("W_act"))

    @cached_property
    def active(self) -> FloatArray:
        return self.inputs.get("active", np.zeros((len(self.X), 0)))

    @cached_property
    def needs(self) -> tuple[list[str], float | None]:
        names, alpha = self.ask(None, "needs")
        if unknown := [name for name in names if name not in OFFERED]:
            self.refusal = InputError(
                f"The defense needs {', '.join(unknown)}, but the audit can give only "
                f"{', '.join(OFFERED)}. Give the others a default, as with functools.partial."
            )
            raise self.refusal
        return names, alpha

    @property
    def budget(self) -> float | None:
        names, default = self.needs
        return float(self.inputs["alpha"]) if "alpha" in names else default

    @cached_property
    def released(self) -> Release:
        return self.release(self.X, self.active)

    @cached_property
    def answer(self) -> FloatArray:
        return self.released.scores(self.active)

    def release(self, x: FloatArray, active: FloatArray) -> Release:
        (names, _), z = self.needs, self.model.logits(x, active)
        offered: dict[str, Callable[[], Any]] = {
            "z": lambda: z,
            "c": lambda: softmax(z),
            "A": lambda: self.inputs["A"],
            "alpha": lambda: float(self.inputs["alpha"]),
            "x": lambda: x,
            "d": lambda: x.shape[1],
            "K0": lambda: x.T @ x / len(x),
            "model": lambda: self.model,
        }
        named = {name: offered[name]() for name in names}
        inputs = self.inputs | {"X": x} | ({"active": active} if active.size else {})
        shown, out, what = self.ask(inputs, "defend", self.model, x, named)
        if what == "share":  # its common shift changes no score, so it is no noise
            n = out - x @ self.model.W.T
            return Release(shown, z + n - n.mean(axis=1, keepdims=True), "z", z)
        return Release(shown, out, what, z)

    def respond(self, other: bool = False) -> FloatArray:
        return self.release(1 - self.X if other else self.X, self.active).scores(self.active)

    def spent(self, rows: Any) -> FloatArray:
        """‖n‖². Scores do not show a common shift of the logits, so there it is the least n."""
        active = self.active[rows]
        released = self.release(self.X[rows], active)
        z = released.z
        if released.what == "z":
            return np.asarray(((released.values - z) ** 2).sum(axis=1))
        n = np.log(released.scores(active).clip(1e-300)) - np.log(softmax(z).clip(1e-300))
        return np.asarray(n.var(axis=1) * self.model.k)
