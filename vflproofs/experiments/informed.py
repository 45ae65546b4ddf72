"""The attackers who know the scheme, turned on a defense that could be any.

Each defense in `leaks.DEFENSES` says how it is undone. Two more attackers learn from known records.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.attacks import informed
from vflproofs.defenses.releases import leading
from vflproofs.experiments import attackers
from vflproofs.experiments.leaks import DEFENSES, OnEquations, Undo
from vflproofs.model import Model, softmax


class View(NamedTuple):
    """The attacker is judged on `rows`, and knows x of all other records."""

    model: Model  # as disclosed
    scores: FloatArray
    active: FloatArray
    x: FloatArray
    rows: slice
    alpha: float

    @property
    def z(self) -> FloatArray:
        return np.asarray(np.log(self.scores.clip(1e-300)))

    @property
    def own(self) -> FloatArray:
        """The attacker's part of each difference of logits."""
        return np.diff(self.model.logits(np.zeros_like(self.x), self.active))

    @property
    def b(self) -> FloatArray:
        return np.diff(self.z) - self.own

    def known(self, array: FloatArray) -> FloatArray:
        return np.delete(array, self.rows, axis=0)


Attacker = Callable[[View], FloatArray]


def _after(undo: Undo, view: View) -> FloatArray:
    """RCC2 on what is left, were the defense the one that `undo` is for."""
    A, rows = view.model.A, view.rows
    if isinstance(undo, OnEquations):
        return attackers.nearest_rcc2(*undo.equations(A, view.b[rows]))
    z = undo.logits(view.z, A, view.alpha)
    return attackers.unaware(view.model, softmax(z[rows]), view.active[rows])


def known_records(view: View) -> FloatArray:
    """Directions in which no known record varies are lost, as are digits' blank pixels."""
    A, b = informed.known_records(view.known(view.x), view.known(view.b), view.b[view.rows])
    return attackers.nearest_rcc2(A, b)


def learned(view: View) -> FloatArray:
    seen = np.hstack([view.b, view.own, leading(view.scores)])
    return informed.learned(view.known(view.x), view.known(seen), seen[view.rows])


def contenders(bare: View) -> Iterator[tuple[str, Attacker, FloatArray]]:
    """Each attacker, and the estimate without a defense that it is paired with."""
    rcc2 = attackers.unaware(bare.model, softmax(bare.z[bare.rows]), bare.active[bare.rows])
    undos = [defense.undo for defense in DEFENSES.values() if defense.undo]
    attacks: list[tuple[str, Attacker]] = [(undo.name, partial(_after, undo)) for undo in undos]
    attacks.insert(1, ("known_records", known_records))  # beside the flip's: it undoes transforms
    for name, attack in attacks:
        yield name, attack, rcc2
    yield "learned", learned, learned(bare)
