"""A defense names the parameters that it needs, and returns a transform, logits or scores.

One that takes x may also return the passive party's share of the logits, in place of W x.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.audit import attacking, ranking
from vflproofs.audit.entrant import Entrant
from vflproofs.audit.guarantees.common import deterministic, well_formed
from vflproofs.audit.guarantees.defense import OF_DEFENSE, ON_MODELS
from vflproofs.audit.trial import Attempt, Round, Trial
from vflproofs.data.splits import Split
from vflproofs.errors import InputError
from vflproofs.experiments.informed import View
from vflproofs.model import Model, softmax
from vflproofs.strategies.parties import DEFENDED, defended
from vflproofs.strategies.sweeps import Case

OFFERED = ("z", "c", "A", "alpha", "x", "d", "K0", "model")
RANKED_ALPHA = 0.5
RANKED_RECORDS = 16  # of each split. The attacker knows the others.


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
    def rounds(
        splits: Sequence[Split], attempt: Attempt, theirs: Mapping[str, Entrant] | None = None
    ) -> Iterator[Round]:
        """Each attack on what was released, paired with an attack on the undefended scores."""
        for trial in filter(None, map(attempt, Defense.real(splits))):
            view, bare = trial.views(slice(RANKED_RECORDS))
            yield trial.case.table, attacking.scored(view, bare, theirs or {})

    def views(self, rows: slice) -> tuple[View, View]:
        """What the attacker of these records has, with the defense and without."""
        released, active = self.released, self.active
        negative = bool((self.answer < 0).any())

        def release(x: FloatArray) -> FloatArray:
            X = self.X.copy()
            X[rows] = x
            return _as_scores(self.release(X, active).scores(active), negative)[rows]

        # A transform changes no score, so a call of it would only give its secret away.
        view = View(
            released.shown if released.shown.A.any() else self.model,  # or no attack could run
            _as_scores(self.answer, negative),
            active,
            self.X,
            rows,
            RANKED_ALPHA if self.budget is None else self.budget,
            self.answer,
            None if released.what == "x" else release,
        )
        scores = self.model.scores(self.X, active)
        return view, view._replace(model=self.model, scores=scores, numbers=None)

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


def _as_scores(numbers: FloatArray, negative: bool) -> FloatArray:
    """Numbers that cannot be scores are read as logits."""
    if negative:
        return softmax(numbers)
    return np.where((numbers > 0).any(axis=1, keepdims=True), numbers.clip(0), 1.0)
