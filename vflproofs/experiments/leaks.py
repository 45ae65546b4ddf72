"""What each defense releases, and what an attacker who knows the defense can conclude from it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vflproofs import defenses
from vflproofs.arrays import EPS, BoolArray, FloatArray
from vflproofs.attacks import informed
from vflproofs.defenses.releases import leading
from vflproofs.geometry.system import System
from vflproofs.model import Cell, Model

# In standard deviations: noise exceeds these with a chance under 1e-11.
GAUSSIAN_REACH, LAPLACE_REACH = 7, 18


class Scene(NamedTuple):
    """Records under a model. The passive party's share, in its own units, is A x + offset."""

    model: Model
    x: FloatArray
    active: FloatArray
    offset: FloatArray | float = 0.0
    seed: int = 0

    @property
    def z(self) -> FloatArray:
        return self.model.logits(self.x, self.active)

    @property
    def A(self) -> FloatArray:
        return self.model.A.astype(np.float64)


class Leak(NamedTuple):
    scores: FloatArray  # as released
    cells: list[Cell]
    deviation: FloatArray | None = None  # of the noise on each row of a cell
    shift: FloatArray | None = None  # of the logits, where the passive party alone decides it
    shown: Model | None = None  # the weights that are disclosed, if not the true ones
    laplace: bool = False  # the noise is not Gaussian

    def log_density(self, noise: FloatArray) -> FloatArray:
        """Up to a constant. The last axis is over the rows of a cell."""
        if self.deviation is None:
            return np.zeros(noise.shape[:-1])
        noisy = self.deviation > 0
        size = np.abs(noise[..., noisy] / self.deviation[noisy])
        cost = 2**0.5 * size if self.laplace else size**2 / 2
        return np.asarray(-cost.sum(axis=-1))

    def only(self, part: BoolArray) -> "Leak":
        number = part.cumsum() - 1
        kept = [(cell, part[cell.rows]) for cell in self.cells if part[cell.rows].any()]
        own = [Cell(number[c.rows[rows]], c.A, c.b[rows], c.error[rows]) for c, rows in kept]
        return self._replace(scores=self.scores[part], cells=own)


class OnEquations(NamedTuple):
    """Takes a defense off: from the attacker's A and b to equations that x itself meets."""

    name: str
    equations: Callable[[Any, FloatArray], informed.Equations]


class OnLogits(NamedTuple):
    """Takes a defense off: from the released logits, A and the setting to the true logits."""

    name: str
    logits: Callable[[FloatArray, Any, float], FloatArray]


# A defense's leak is what its undoing leaves. The audit turns each on any defense, by its name.
Undo = OnEquations | OnLogits


def _unshrunk(z: FloatArray, _: Any, alpha: float) -> FloatArray:
    """The audit also tries budgets of 1 and more, which cannot be scheme 3's."""
    return informed.undo_scheme3(z, alpha if alpha < 1 else 0.0)


UNDO_FLIP = OnEquations("undo_flip", informed.undo_flip)
UNDO_NOISE = OnEquations("project_noise", informed.project_noise)
UNDO_SCHEME1 = OnLogits("undo_scheme1", informed.undo_scheme1)
UNDO_SCHEME2 = OnLogits("undo_scheme2", informed.undo_scheme2)
UNDO_SCHEME3 = OnLogits("undo_scheme3", _unshrunk)


def undefended(scene: Scene, dtype: type = np.float64) -> Leak:
    scores: FloatArray = scene.model.scores_of(scene.z).astype(dtype)
    return Leak(scores, scene.model.cells(scores, scene.active))


def unsaturated(scene: Scene, eps: float = EPS, decimals: int | None = None) -> Leak:
    """As if the scores gave their logits in full, which needs no weights but the passive ones."""
    z, half = scene.z.astype(np.float32 if eps > 1e6 * EPS else np.float64).astype(np.float64), 0.0
    if decimals is not None:
        z, half = z.round(decimals), 0.5 * 10.0**-decimals
    cells = scene.model.cells_between(z - half, z + half, scene.active, eps)
    return Leak(scene.model.scores_of(z), cells)


def rounding(scene: Scene, decimals: float) -> Leak:
    model, unit = scene.model, 10.0 ** int(decimals)
    scores = np.floor(model.scores_of(scene.z) * unit + 0.5) / unit  # one-vs-rest may be all 0
    return Leak(scores, model.cells(scores, scene.active, decimals=int(decimals)))


def class_label(scene: Scene, epsilon: float) -> Leak:
    model, z = scene.model, scene.z
    top = np.arange(model.k) == z.argmax(axis=1)[:, None]
    ranked = Model(model.W, model.bias, model.W_act) if model.link == "ovr" else model
    cells = ranked.cells_between(np.where(top, 0, -np.inf), np.zeros_like(z), scene.active)
    return Leak(defenses.class_label(top, epsilon), cells)


def quantize(scene: Scene, step: float) -> Leak:
    A = np.column_stack([scene.A, np.broadcast_to(scene.offset, len(scene.A))])
    sent = defenses.quantize(np.column_stack([scene.x, np.ones(len(scene.x))]), A, step)
    return shared(scene, np.diff(sent) - scene.offset, step / 2)


def laplace(scene: Scene, epsilon: float) -> Leak:
    sent = defenses.laplace(scene.x, scene.A, epsilon, seed=scene.seed)
    return shared(scene, np.diff(sent), 0, defenses.sensitivity(scene.A, 1) / epsilon, laplace=True)


def gaussian(scene: Scene, deviation: float) -> Leak:
    sent = defenses.gaussian(scene.x, scene.A, deviation, seed=scene.seed)
    return shared(scene, np.diff(sent), 0, deviation)


def flip(scene: Scene, _: float) -> Leak:
    transform = defenses.flip(scene.model.d)
    shown = transform.disclose(scene.model)
    z = shown.logits(transform.apply(scene.x), scene.active)
    cells = [
        Cell(rows, *UNDO_FLIP.equations(A, b), error)
        for rows, A, b, error in shown.cells_between(z, z, scene.active)
    ]
    return Leak(shown.scores_of(z), cells, shift=np.zeros_like(z), shown=shown)


def rank_one_noise(scene: Scene, alpha: float) -> Leak:
    """Of Gaussian size. With only the two sizes ±√α, the attacker could try both."""
    A, v = scene.A, defenses.noise_direction(scene.A)
    shift = np.random.default_rng(scene.seed).normal(0, alpha**0.5, (len(scene.x), 1)) * v
    b = scene.x @ A.T + np.diff(shift)
    # The attacker keeps the equations that are free of noise, and before them the one with it all.
    line = System.of(np.diff(v)[None])
    clean_A, clean_b = UNDO_NOISE.equations(A, b)
    rows, b = np.vstack([line.Q @ A, clean_A]), np.hstack([b @ line.Q.T, clean_b])
    deviation = np.zeros(len(rows))
    deviation[0] = alpha**0.5 * line.scale
    error = GAUSSIAN_REACH * deviation + 16 * EPS * (np.abs(A).sum() + np.abs(b).max())
    cell = Cell(np.arange(len(b)), rows, b, np.broadcast_to(error, b.shape))
    return Leak(scene.model.scores_of(scene.z + shift), [cell], deviation, shift)


def scheme1(scene: Scene, alpha: float) -> Leak:
    released = defenses.scheme1(scene.z, scene.A, alpha)
    z = UNDO_SCHEME1.logits(released, scene.A, alpha)
    return undone(scene, released, z, z)


def scheme2(scene: Scene, alpha: float) -> Leak:
    """A tie hides the label's logit, but only between its rival's and what the noise took away."""
    released = defenses.scheme2(scene.z, scene.A, alpha)
    z = UNDO_SCHEME2.logits(released, scene.A, alpha)
    low = np.where(np.isinf(z), z.max(axis=1, keepdims=True), z)
    high = released - alpha**0.5 * defenses.noise_direction(scene.A)
    return undone(scene, released, low, np.maximum(low, high))


def scheme3(scene: Scene, alpha: float) -> Leak:
    released = defenses.scheme3(scene.z, alpha)
    z = UNDO_SCHEME3.logits(released, scene.A, alpha)
    return undone(scene, released, z, z)


def undone(scene: Scene, released: FloatArray, low: FloatArray, high: FloatArray) -> Leak:
    """The attacker is left with logits between low and high."""
    pad = 4 * EPS * np.abs(released).max(axis=1, keepdims=True)
    cells = scene.model.cells_between(low - pad, high + pad, scene.active)
    return Leak(scene.model.scores_of(released), cells)


def shared(
    scene: Scene, b: FloatArray, error: float, scale: float = 0, laplace: bool = False
) -> Leak:
    """The passive party has sent b in place of A x: within `error`, after noise of this scale."""
    deviation = 2**0.5 * scale if laplace else scale
    error += (LAPLACE_REACH if laplace else GAUSSIAN_REACH) * deviation
    A, shift = scene.A, b - scene.x @ scene.A.T
    if scene.model.link != "ovr":
        shift = np.column_stack([np.zeros(len(b)), shift.cumsum(axis=1)])
    pad = 16 * EPS * (np.abs(A).sum() + np.abs(scene.offset).sum())
    cell = Cell(np.arange(len(b)), A, b, np.full_like(b, error + pad))
    deviations = np.full(len(A), deviation) if deviation else None
    return Leak(scene.model.scores_of(scene.z + shift), [cell], deviations, shift, laplace=laplace)


class Defense(NamedTuple):
    release: Callable[[Scene, float], Leak]
    settings: tuple[float, ...]  # from the mildest
    joint: bool = False  # what it gives away depends on the other party's weights
    softmax: bool = False  # it has no meaning for one-vs-rest
    offered: bool = False  # `assess` may advise it. Chosen queries defeat rounding and label only
    undo: Undo | None = None


# A row here is tried by `assess` and the figure `adaptive`, and its `undo` by the audit.
DEFENSES = {
    "quantize": Defense(quantize, (0.001, 0.01, 0.03, 0.1, 0.3, 1, 3, 10), offered=True),
    "gaussian": Defense(gaussian, (0.01, 0.1, 0.3, 1, 3, 10), offered=True),
    "laplace": Defense(laplace, (1000, 100, 30, 10, 3, 1), offered=True),
    "rounding": Defense(rounding, (6, 4, 3, 2, 1), joint=True),
    "class_label": Defense(class_label, (1e-3,), joint=True),
    "flip": Defense(flip, (1,), undo=UNDO_FLIP),
    "rank_one_noise": Defense(rank_one_noise, (0.1, 1, 10), softmax=True, undo=UNDO_NOISE),
    "scheme1": Defense(scheme1, (0.1, 10), joint=True, softmax=True, undo=UNDO_SCHEME1),
    "scheme2": Defense(scheme2, (0.1, 1, 10), joint=True, softmax=True, undo=UNDO_SCHEME2),
    "scheme3": Defense(scheme3, (0.1, 0.9), softmax=True, undo=UNDO_SCHEME3),
}


def change(before: FloatArray, after: FloatArray) -> tuple[float, float]:
    """The mean of each record's greatest change in a score, and the share of labels lost.

    A label is lost unless it leads alone, or did not before. A tie of two, once broken, is half.
    """
    old, new = leading(before), leading(after)
    lost = np.where((new & ~old).any(axis=1), 1, 1 - new.sum(axis=1) / old.sum(axis=1))
    return float(np.abs(after - before).max(axis=1).mean()), float(lost.mean())
