"""Section VIII's measures, on one window of passive features.

`verify` takes them on each real split, and `reproduce` averages them over all cyclic windows.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vflproofs import attacks, defenses
from vflproofs.algebra import Attack, divergence, null_projector, rank
from vflproofs.arrays import FloatArray, IntArray
from vflproofs.attacks.gradient import Start
from vflproofs.defenses.releases import leading
from vflproofs.errors import UnsolvedError
from vflproofs.experiments import intervals
from vflproofs.experiments.whitebox import ATTACKS, Entry
from vflproofs.model import Group, Model, log_softmax, softmax

Values = dict[str, Any]
Curves = dict[str, dict[str, Any]]  # series -> x, y and further columns
SIX = ("ls", "clamped_ls", "cls", "half_star", "rcc1", "rcc2")  # the paper tries the flip on these
STEPS = 500  # the most that GIA gets


class Window(NamedTuple):
    model: Model
    x: FloatArray
    active: FloatArray

    @property
    def scores(self) -> FloatArray:
        return self.model.scores(self.x, self.active)

    def of(self, rows: IntArray | slice) -> "Window":
        return Window(self.model, self.x[rows], self.active[rows])

    def flipped(self, model: Model) -> "Window":
        """The same records, as 1 - x, under a model for that."""
        return Window(model, defenses.flip(model.d).apply(self.x), self.active)


class Scheme(NamedTuple):
    release: Callable[[FloatArray, Any, float], FloatArray]  # logits, from z, A and a setting
    settings: FloatArray  # α or ε


def _label_only(z: FloatArray, _: Any, epsilon: float) -> FloatArray:
    return np.asarray(np.log(defenses.class_label(softmax(z), epsilon)))


SCHEMES = {
    "scheme1": Scheme(defenses.scheme1, np.geomspace(0.01, 100, 9)),
    "scheme2": Scheme(defenses.scheme2, np.geomspace(0.01, 100, 9)),
    "scheme3": Scheme(lambda z, _, alpha: defenses.scheme3(z, alpha), np.linspace(0.1, 0.9, 9)),
    "class_label": Scheme(_label_only, np.geomspace(1e-2, 1e-10, 9)),
}


def errors(
    window: Window,
    names: Iterable[str],
    few: IntArray | None = None,
    rng: np.random.Generator | None = None,
    truth: FloatArray | None = None,
) -> Values:
    """Each attack's MSE from the window's scores, as `scored` has it.

    A slow attack gets only the records `few`. `truth` is x, where the window holds a disguise.
    """
    found = estimates(window, {name: ATTACKS[name] for name in names}, few, rng)
    return scored(found, window.x if truth is None else truth, few)


def estimates(
    window: Window,
    entries: Mapping[str, Entry],
    few: IntArray | None = None,
    rng: np.random.Generator | None = None,
) -> dict[str, FloatArray]:
    """NaN for a record that a slow attack was not given."""
    groups, found = window.model.equation_groups(window.scores, window.active), {}
    for name, entry in entries.items():
        attack = partial(entry.attack, seed=rng) if entry.random else entry.attack
        found[name] = _estimate(attack, groups, window.x.shape, few if entry.slow else None)
    return found


def _estimate(
    attack: Attack, groups: list[Group], shape: tuple[int, ...], asked: IntArray | None
) -> FloatArray:
    """NaN where the solver gave up: one hard record must not end a long run."""
    found = np.full(shape, np.nan)
    for rows, A, b in groups:
        todo = np.arange(len(rows)) if asked is None else np.flatnonzero(np.isin(rows, asked))
        while todo.size:
            try:
                found[rows[todo]] = attack(A, b[todo])
                break
            except UnsolvedError as error:
                todo = np.delete(todo, error.rows)
    return found


def scored(found: Mapping[str, FloatArray], x: FloatArray, few: IntArray | None = None) -> Values:
    """Each estimate's MSE, its `spread_`, and the share that a solver left `unsolved_`."""
    each = {name: np.square(estimate - x).mean(axis=1) for name, estimate in found.items()}
    values = {}
    for name, own in each.items():
        entry = ATTACKS.get(name)
        asked = few if entry and entry.slow and few is not None else np.arange(len(x))
        if entry and not entry.closed_form:
            values[f"unsolved_{name}"] = np.isnan(own[asked]).mean()
        counted = own
        if len(asked) < len(x):  # its gap from RCC2 varies far less between records than its error
            counted = each["rcc2"].copy()
            counted[asked] += (own - counted)[asked] * len(x) / len(asked)
        values |= {name: np.nanmean(counted), f"spread_{name}": intervals.spread(counted)}
    return values


def moments(X: FloatArray) -> dict[str, FloatArray]:
    """The second moments about the centers of LS and Half*, and about the mean."""
    centers = {"ls": 0.0, "half_star": 0.5, "mean": X.mean(axis=0)}
    return {name: (X - center).T @ (X - center) / len(X) for name, center in centers.items()}


def bounds(model: Model, K: dict[str, FloatArray]) -> Values:
    """Theorem 2's closed forms and bounds, from the `moments` of the passive features."""
    P = null_projector(model.A.astype(np.float64))
    r, d = rank(model.A), model.d
    found = {}
    for name in ("ls", "half_star"):
        rising = np.linalg.eigvalsh(K[name]) / d
        found[f"{name}_formula"] = np.trace(P @ K[name]) / d
        found[f"{name}_lower"] = rising[: d - r].sum()
        found[f"{name}_upper"] = rising[r:].sum()
    return found | {"covariance_bound": np.trace(P @ K["mean"]) / d}


def retrain_flipped(training: Window, labels: IntArray, l2: float) -> Model:
    """The minimizer of the penalized loss on 1 - x. The disclosed weights are a good start."""
    model, x, active = training
    flip = defenses.flip(model.d)
    return flip.retrain(x, labels, active, l2=l2, k=model.k, start=flip.disclose(model))


def flip_errors(window: Window, new: Model, few: IntArray | None = None) -> Values:
    """The six attacks before the flip, and `_after` it on the `new` model."""
    after = errors(window.flipped(new), SIX, few, truth=window.x)
    return errors(window, SIX, few) | {f"{name}_after": error for name, error in after.items()}


def flip_divergence(window: Window, new: Model) -> float:
    """How far the `new` model for 1 - x moves the scores, in bits."""
    return float(divergence(window.scores, window.flipped(new).scores).mean())


def gia(
    window: Window, start: Start, seed: int | np.random.Generator, few: IntArray | None = None
) -> Values:
    """GIA's MSE on a few records, and the share whose log scores it matched within 1e-6."""
    rows, whole = slice(None) if few is None else few, np.full(window.x.shape, np.nan)
    model, x, active = part = window.of(rows)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "GIA did not reach")  # it is counted below
        estimate = attacks.gia(model, part.scores, active, start=start, steps=STEPS, seed=seed)
    reached, wanted = (log_softmax(model.logits(each, active)) for each in (estimate, x))
    converged = np.abs(reached - wanted).max(axis=1) <= 1e-6
    whole[rows] = estimate
    return scored({"gia": whole}, window.x) | {"converged_gia": converged.mean()}


def noise(window: Window) -> Values:
    """For each scheme, a point for each setting. The attacker is Half*, and knows of no scheme."""
    z, A = window.model.logits(window.x, window.active), window.model.A
    found = {}
    for name, scheme in SCHEMES.items():
        # A window of constant columns has no weights, so it leaks nothing and needs no noise.
        releases = [scheme.release(z, A, each) if A.any() else z for each in scheme.settings]
        found[name] = [_distortion(A, window.x, z, released) for released in releases]
    return found


def _distortion(A: Any, x: FloatArray, z: FloatArray, released: FloatArray) -> list[Any]:
    """The mean divergence, the MSE, and the shares of labels that change and that become a tie."""
    estimate = attacks.half_star(A, x @ A.T + np.diff(released - z))
    tied = leading(released).sum(axis=1) > 1
    changed = released.argmax(axis=1) != z.argmax(axis=1)
    kl = divergence(softmax(z), softmax(released))
    return [each.mean() for each in (kl, np.square(estimate - x), changed, tied)]


def noise_curves(points: Values) -> Curves:
    """From the points of `noise`, or their mean over windows."""
    curves = {}
    for name, own in points.items():
        kl, mse, changed, tied = np.transpose(own).tolist()
        curves[name] = {"x": kl, "y": mse, "labels_changed": changed, "labels_tied": tied}
        curves[name]["setting"] = SCHEMES[name].settings.tolist()
    return curves
