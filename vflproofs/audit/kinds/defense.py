"""A defense names the parameters that it needs, and returns a transform, logits or scores.

One that takes x may also return the passive party's share of the logits, in place of W x.
"""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.audit import ranking, systems
from vflproofs.audit.trial import (
    DETERMINISTIC,
    WELL_FORMED,
    Attempt,
    Case,
    Guarantee,
    Inapplicable,
    Round,
    Scored,
    Sides,
    Trial,
    farthest,
)
from vflproofs.checking import Inputs
from vflproofs.data.splits import Split
from vflproofs.errors import InputError
from vflproofs.experiments import informed
from vflproofs.model import Model, softmax
from vflproofs.strategies import recipes

# What a defense may ask for, as the snippets write it.
OFFERED = {
    "z": "logits(x)",
    "c": "softmax(logits(x))",
    "A": "A",
    "alpha": "float(alpha)",
    "x": "x",
    "d": "x.shape[1]",
    "K0": "x.T @ x / len(x)",
    "model": "model",
}
MEASURED, COPIES, CALLS = 24, 100, 30  # random noise: records, draws of each in a call, and calls
LEAD = 1e-6  # a label that leads by less is a tie to begin with
RANKED_ALPHA = 0.5


def _label_kept(t: "Defense") -> Sides | None:
    z, out = t.model.logits(t.x, t.active), t.released[1] if t.released[2] == "z" else t.answer
    own = np.arange(t.model.k) == z.argmax(axis=1)[:, None]
    clear = z[own] - np.where(own, -np.inf, z).max(axis=1) > LEAD
    rival = np.where(own, -np.inf, out).max(axis=1)
    return Sides(rival[clear], out[own][clear], strict=True) if clear.any() else None


def _budget_kept(t: "Defense") -> Sides:
    if t.budget is None:
        raise Inapplicable("The defense has no parameter alpha, so it has no budget.")
    # Copies of the whole batch keep its statistics; only separate calls are surely independent.
    rows = np.tile(np.arange(len(t.x))[:MEASURED], COPIES)
    calls = [t.spent(rows), t.spent(rows)]
    if np.array_equal(calls[0], calls[1]):
        return Sides(t.spent(slice(None)), t.budget)
    calls += [t.spent(rows) for _ in range(CALLS - 2)]
    means = np.reshape(calls, (CALLS, COPIES, -1)).mean(axis=1)
    return Sides(means.mean(axis=0), t.budget, 7 * means.std(axis=0, ddof=1) / CALLS**0.5)


class Defense(Trial):
    call = f"f(...), with any of the parameters {', '.join(OFFERED)}"
    arity = None
    guarantees = (
        WELL_FORMED._replace(keepers=""),
        DETERMINISTIC._replace(keepers=""),
        Guarantee(
            "scores_kept",
            "The released scores are the model's own.",
            lambda t: Sides(farthest(t.answer, t.model.scores(t.x, t.active))),
            "left = abs(answer - softmax(logits(x)))",
            "Only a transform keeps them. It must disclose W H⁻¹, and move the bias by W H⁻¹ t.",
        ),
        Guarantee(
            "label_kept",
            "The predicted class still leads, alone: a tie is a failure.",
            _label_kept,
            "own = logits(x) == logits(x).max(axis=1, keepdims=True)\n"
            "left, right = np.where(own, -1, answer).max(axis=1), (own * answer).max(axis=1)",
            "After the change, lift the predicted class strictly above the others.",
        ),
        Guarantee(
            "budget_kept",
            "On every record, the noise on the logits has E‖n‖² ≤ α.",
            _budget_kept,
            f"draws = [spent(np.tile(x, ({COPIES}, 1))) for _ in range({CALLS})]\n"
            "left = np.reshape(draws, (-1, len(x))).mean(axis=0)",
            "Scale the noise after any other change to it. Over k logits, the variances add up.",
        ),
    )

    @classmethod
    def generate(cls, rng: np.random.Generator, tier: str, max_features: int) -> Iterator[Case]:
        for system in systems.generate(rng, tier, max_features):
            A, x = system.inputs["A"], system.inputs["x"]
            if A.any() and np.abs(A).max() <= 100:  # beyond that the scores are all 0 and 1
                W = recipes.weights(A)
                bias = rng.integers(-1, 2, len(W)) - (W.sum(axis=1) / 2).round()
                if (case := _case(W, bias, x, rng.choice([0.5, 0.1, 0.9]))) and case.tier == tier:
                    yield case

    @classmethod
    def real(cls, splits: Sequence[Split]) -> Iterator[Case]:
        for split in ranking.alternating(splits):
            model = split.model
            if case := _case(model.W, model.bias, split.X, RANKED_ALPHA, model.W_act, split.active):
                yield case._replace(table=split.table)

    @classmethod
    def classify(cls, inputs: Inputs) -> Case | None:
        return systems.classify(inputs) if inputs["A"].any() else None

    @classmethod
    def simpler(cls, case: Case) -> Iterator[Inputs]:
        given = case.inputs
        if "active" in given:  # its part of the first record's logits joins the bias
            bias = given["bias"] + given["W_act"] @ given["active"][0]
            yield _inputs(given["W"], bias, given["x"][:1], given["alpha"])
            n = len(given["x"])
            for half in (slice(n // 2), slice(n // 2, n)) if n > 1 else ():
                yield given | {name: given[name][half] for name in ("x", "active")}
            return
        for A, x in systems.simpler(given["A"], given["x"]):
            yield _inputs(recipes.weights(A), given["bias"][: len(A) + 1], x, given["alpha"])
        if given["bias"].any():
            yield given | {"bias": np.zeros_like(given["bias"])}

    @staticmethod
    def rounds(splits: Sequence[Split], attempt: Attempt) -> Iterator[Round]:
        """Each attack on what was released, paired with itself on the undefended scores."""
        trials = [trial for trial in map(attempt, Defense.real(splits)) if trial]
        aware = cache(lambda t: t.informed(slice(ranking.CHUNKS[1].stop)))
        for rows, t in product(ranking.CHUNKS[:2], trials):
            x, (shown, *_) = t.x[rows], t.released
            before = ranking.attack_errors(t.A, x @ t.A.T, x)
            after = {name: np.empty(len(x)) for name in before}
            for kept, A, b in shown.equation_groups(t.answer[rows], t.active[rows]):
                for name, scored in ranking.attack_errors(A, b, x[kept]).items():
                    after[name][kept] = scored.errors
            plain = {n: Scored(after[n], before[n].errors, 0.0) for n in before}
            known = {n: Scored(e[rows], base[rows], 0.0) for n, (e, base) in aware(t).items()}
            yield t.case.table, plain | known

    def informed(self, rows: slice) -> dict[str, tuple[FloatArray, FloatArray]]:
        """The errors on these records, with and without the defense. The others are known."""
        alpha = RANKED_ALPHA if self.budget is None else self.budget
        shown = self.released[0] if self.released[0].A.any() else self.model  # or none could run
        view = informed.View(shown, self.answer, self.active, self.x, rows, alpha)
        bare = view._replace(model=self.model, scores=self.model.scores(self.x, self.active))
        return {
            name: (ranking.errors(attack(view), self.x[rows]), ranking.errors(before, self.x[rows]))
            for name, attack, before in informed.contenders(bare)
        }

    @cached_property
    def model(self) -> Model:
        return Model(self.inputs["W"], self.inputs["bias"], self.inputs.get("W_act"))

    @cached_property
    def active(self) -> FloatArray:
        return self.inputs.get("active", np.zeros((len(self.x), 0)))

    @cached_property
    def needs(self) -> tuple[list[str], float | None]:
        names, alpha = self.target.ask("needs")
        if unknown := [name for name in names if name not in OFFERED]:
            raise InputError(
                f"The defense needs {', '.join(unknown)}, but the audit can give only "
                f"{', '.join(OFFERED)}. Give the others a default, as with functools.partial."
            )
        return names, alpha

    @property
    def budget(self) -> float | None:
        return float(self.inputs["alpha"]) if "alpha" in self.needs[0] else self.needs[1]

    @cached_property
    def released(self) -> tuple[Model, FloatArray, str]:
        return self.release(self.x, self.active)

    @cached_property
    def answer(self) -> FloatArray:
        return self._scores(self.released, self.active)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.x), self.model.k

    def release(self, x: FloatArray, active: FloatArray) -> tuple[Model, FloatArray, str]:
        z, alpha = self.model.logits(x, active), float(self.inputs["alpha"])
        values = z, softmax(z), self.A, alpha, x, x.shape[1], x.T @ x / len(x), self.model
        named = {name: v for name, v in zip(OFFERED, values, strict=True) if name in self.needs[0]}
        inputs = self.inputs | {"x": x} | ({"active": active} if active.size else {})
        shown, out, what = self.ask(inputs, "defend", self.model, x, named)
        if what == "share":  # its common shift changes no score, so it is no noise
            n = out - x @ self.model.W.T
            return shown, z + n - n.mean(axis=1, keepdims=True), "z"
        return shown, out, what

    def respond(self, other: bool = False) -> FloatArray:
        return self._scores(self.release(1 - self.x if other else self.x, self.active), self.active)

    def spent(self, rows: Any) -> FloatArray:
        """‖n‖². Scores do not show a common shift of the logits, so there it is the least n."""
        x, active = self.x[rows], self.active[rows]
        released, z = self.release(x, active), self.model.logits(x, active)
        if released[2] == "z":
            return np.asarray(((released[1] - z) ** 2).sum(axis=1))
        n = np.log(self._scores(released, active).clip(1e-300)) - np.log(softmax(z).clip(1e-300))
        return np.asarray(n.var(axis=1) * self.model.k)

    def setup(self) -> str:
        names, real = self.needs[0], "active" in self.inputs
        own = " + np.resize(active @ W_act.T, (len(x), len(W)))"
        call = f"f({', '.join(f'{name}={OFFERED[name]}' for name in names)})"
        lines = [
            f"logits = lambda x: x @ W.T + bias{own if real else ''}",
            "unit = lambda e: e / e.sum(axis=1, keepdims=True)",
            "softmax = lambda z: unit(np.exp(z - z.max(axis=1, keepdims=True)))",
            f"defend = lambda x: {call}",
        ]
        transform = not {"z", "c"} & set(names)
        if transform or "model" in names:
            lines.append(f"from vflproofs import Model\nmodel = Model(W, bias{', W_act' * real})")
        if transform:
            scores = f"(t := defend(x)).disclose(model).scores(t.apply(x){', active' * real})"
            if "x" in names:
                share = "softmax(logits(x) - x @ W.T + np.array(s))"
                moved = scores.replace("(t := defend(x))", "(t := s)")
                scores = f"{moved} if hasattr(s := defend(x), 'disclose') else {share}"
        else:
            scores = "softmax(np.array(defend(x)))" if "z" in names else "np.array(defend(x))"
        spent = "np.log(scores(x).clip(1e-300) / softmax(logits(x))).var(axis=1) * len(W)"
        if "z" in names and not transform:
            spent = "((defend(x) - logits(x)) ** 2).sum(axis=1)"
        lines += [f"scores = lambda x: {scores}", f"spent = lambda x: {spent}"]
        return "\n".join([*lines, "respond = lambda other=False: scores(1 - x if other else x)"])

    def _scores(self, released: tuple[Model, FloatArray, str], active: FloatArray) -> FloatArray:
        shown, out, what = released
        if what == "x":
            return shown.scores(out, active)
        return softmax(out) if what == "z" else out


def _inputs(W: Any, bias: Any, x: FloatArray, alpha: Any, *active_part: FloatArray) -> Inputs:
    inputs = {"A": np.diff(W, axis=0), "x": x, "W": W, "bias": bias + 0.0, "alpha": alpha}
    inputs |= dict(zip(("W_act", "active"), active_part, strict=False))
    return {name: np.asarray(value, dtype=np.float64) for name, value in inputs.items()}


def _case(*parts: Any) -> Case | None:
    return Defense.classify(_inputs(*parts))
