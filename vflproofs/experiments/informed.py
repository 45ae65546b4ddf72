"""The attackers who know the scheme, turned on a defense that could be any.

Each defense in `leaks.DEFENSES` says how it is undone. The other attackers suit any: they learn
from known records, use only the order of the classes, or call the defense and invert it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.attacks import informed
from vflproofs.defenses.releases import leading
from vflproofs.experiments import attackers
from vflproofs.experiments.inverting import least_squares
from vflproofs.experiments.leaks import DEFENSES, OnEquations, Undo
from vflproofs.geometry import cells
from vflproofs.geometry.system import System
from vflproofs.model import Model, softmax


class View(NamedTuple):
    """The attacker is judged on `rows`, and knows x of all other records."""

    model: Model  # as disclosed
    scores: FloatArray
    active: FloatArray
    x: FloatArray
    rows: slice
    alpha: float
    numbers: FloatArray | None = None  # what was released, if it had to be read as scores
    release: Callable[[FloatArray], FloatArray] | None = None  # the scores, were x of `rows` this

    @property
    def released(self) -> FloatArray:
        return self.scores if self.numbers is None else self.numbers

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


def unaware(view: View) -> FloatArray:
    return attackers.unaware(view.model, softmax(view.z[view.rows]), view.active[view.rows])


def known_records(view: View) -> FloatArray:
    """Directions in which no known record varies are lost, as are digits' blank pixels."""
    A, b = informed.known_records(view.known(view.x), view.known(view.b), view.b[view.rows])
    return attackers.nearest_rcc2(A, b)


def learned(view: View) -> FloatArray:
    ranks = (view.released[:, :, None] > view.released[:, None]).sum(axis=2)
    seen = np.hstack([view.b, view.own, leading(view.released), ranks])
    return informed.learned(view.known(view.x), view.known(seen), seen[view.rows])


def order(view: View) -> FloatArray:
    """The point nearest to the center under which the classes come in the released order."""
    model, found = view.model, []
    known = model.logits(np.zeros_like(view.x), view.active)
    for numbers, z in zip(view.released[view.rows], known[view.rows], strict=True):
        level = np.unique(numbers, return_inverse=True)[1]
        above, below = np.nonzero(level[:, None] == level + 1)
        A = model.class_weights[above] - model.class_weights[below]
        least = (z[below] - z[above])[None]
        b, error = cells.enclose(A, least, np.full_like(least, np.inf))
        found.append(cells.project(System(A, b, error), 0.5, move=True)[0][0])
    return np.array(found)


def inverted(view: View) -> FloatArray:
    """Calls the defense until it finds a record with the same release, and runs RCC2 on that."""
    release, A, Q = view.release, view.model.A, System.of(view.model.class_weights).Q
    assert release
    wanted = view.z[view.rows]

    def miss(u: FloatArray) -> FloatArray:
        return np.asarray(np.diff(np.log(release(0.5 + u @ Q).clip(1e-300)) - wanted))

    plain = unaware(view)
    starts = (plain - 0.5) @ Q.T, np.zeros((len(plain), len(Q)))
    return attackers.nearest_rcc2(A, (0.5 + least_squares(miss, starts) @ Q) @ A.T)


def contenders(bare: View) -> Iterator[tuple[str, Attacker, FloatArray]]:
    """Each attacker, and the estimate without a defense that it is paired with."""
    rcc2 = unaware(bare)
    undos = [defense.undo for defense in DEFENSES.values() if defense.undo]
    attacks: list[tuple[str, Attacker]] = [(undo.name, partial(_after, undo)) for undo in undos]
    attacks.insert(1, ("known_records", known_records))  # beside the flip's: it undoes transforms
    attacks.append(("order", order))
    if bare.release:
        attacks.append(("inverted", inverted))
    for name, attack in attacks:
        yield name, attack, rcc2
    yield "learned", learned, learned(bare)
