"""The attackers who know the scheme, turned on a defense that could be any."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vflproofs.arrays import FloatArray
from vflproofs.attacks import informed
from vflproofs.defenses.releases import leading
from vflproofs.experiments import attackers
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

    @property
    def z(self) -> FloatArray:
        return np.asarray(np.log(self.scores.clip(1e-300)))

    @property
    def own(self) -> FloatArray:
        """The attacker's part of each difference of logits."""
        return np.diff(self.model.logits(0 * self.x, self.active))

    @property
    def b(self) -> FloatArray:
        return np.diff(self.z) - self.own

    def known(self, array: FloatArray) -> FloatArray:
        return np.delete(array, self.rows, axis=0)


def _rcc2(A: ArrayLike, b: FloatArray) -> FloatArray:
    return cells.project(System(A, b), 0.5, move=True)[0]


def _from_logits(view: View, z: FloatArray) -> FloatArray:
    return attackers.unaware(view.model, softmax(z[view.rows]), view.active[view.rows])


def undo_flip(view: View) -> FloatArray:
    return _rcc2(*informed.undo_flip(view.model.A, view.b[view.rows]))


def known_records(view: View) -> FloatArray:
    """Directions in which no known record varies are lost, as are digits' blank pixels."""
    return _rcc2(*informed.known_records(view.known(view.x), view.known(view.b), view.b[view.rows]))


def project_noise(view: View) -> FloatArray:
    return _rcc2(*informed.project_noise(view.model.A, view.b[view.rows]))


def undo_scheme1(view: View) -> FloatArray:
    return _from_logits(view, informed.undo_scheme1(view.z, view.model.A, view.alpha))


def undo_scheme2(view: View) -> FloatArray:
    return _from_logits(view, informed.undo_scheme2(view.z, view.model.A, view.alpha))


def undo_scheme3(view: View) -> FloatArray:
    return _from_logits(view, informed.undo_scheme3(view.z, view.alpha * (view.alpha < 1)))


def learned(view: View) -> FloatArray:
    seen = np.hstack([view.b, view.own, leading(view.scores)])
    return informed.learned(view.known(view.x), view.known(seen), seen[view.rows])


def contenders(bare: View) -> Iterator[tuple[str, Callable[[View], FloatArray], FloatArray]]:
    """Each attacker, and the estimate without a defense that it is paired with."""
    rcc2 = _from_logits(bare, bare.z)
    for attack in (
        undo_flip,
        known_records,
        project_noise,
        undo_scheme1,
        undo_scheme2,
        undo_scheme3,
    ):
        yield attack.__name__, attack, rcc2
    yield "learned", learned, learned(bare)
