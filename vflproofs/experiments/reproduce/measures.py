"""One point of a figure at a time: the mean over all cyclic windows of d features."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vflproofs import attacks, defenses
from vflproofs.algebra import divergence, null_projector, rank
from vflproofs.arrays import FloatArray, IntArray
from vflproofs.attacks.gradient import Start
from vflproofs.defenses.releases import leading
from vflproofs.errors import UnsolvedError, import_torch
from vflproofs.experiments import attackers, leaks
from vflproofs.experiments.convergence import bank_errors
from vflproofs.experiments.reproduce.protocols import Settings, Study
from vflproofs.model import Model, log_softmax, softmax

Values = dict[str, Any]
SIX = ("ls", "clamped_ls", "cls", "half_star", "rcc1", "rcc2")
NINE = ("zero", "random_guess", "half", *SIX)
BUDGETS = np.geomspace(0.01, 100, 9)
SCHEMES = {  # the values of α or ε
    "scheme1": BUDGETS,
    "scheme2": BUDGETS,
    "scheme3": np.linspace(0.1, 0.9, 9),
    "class_label": np.geomspace(1e-2, 1e-10, 9),
}
RUNS = 100  # of the black-box attack, for each N
KL_ROWS = 20_000  # the paper's N′, which is more than any test set holds


class Window(NamedTuple):
    model: Model
    x: FloatArray
    active: FloatArray


def windows(model: Model, X: FloatArray, d: int) -> Iterator[Window]:
    for columns in _columns(model.d, d):
        yield Window(model.split(columns), X[:, columns], np.delete(X, columns, axis=1))


def white_box(study: Study, settings: Settings, model: Model, d: int) -> Values:
    rng, found = np.random.default_rng([settings.seed, d]), []
    for i, window in enumerate(windows(model, study.X[study.records], d)):
        found.append(_attack(window, window.x, NINE, _few(study, settings, "rcc1")[i], rng))
    return _mean(found)


def flip(study: Study, settings: Settings, model: Model, d: int) -> Values:
    """`model` minimizes the penalized loss, so that only the flip sets the two models apart."""
    transform, labels, found = defenses.flip(d), study.labels[study.train], []
    sample = np.random.default_rng(settings.seed).permutation(len(study.X))[:KL_ROWS]
    parts = (windows(model, study.X[rows], d) for rows in (study.records, study.train, sample))
    for before, rows, wide, few in zip(*parts, _few(study, settings, "rcc1"), strict=True):
        start = transform.disclose(before.model)
        new = transform.retrain(rows.x, labels, rows.active, l2=study.l2, k=study.k, start=start)
        after = Window(new, transform.apply(before.x), before.active)
        old_scores = wide.model.scores(wide.x, wide.active)
        new_scores = new.scores(transform.apply(wide.x), wide.active)
        errors = {f"{name}_after": e for name, e in _attack(after, before.x, SIX, few).items()}
        found.append(_attack(before, before.x, SIX, few) | errors)
        found[-1]["kl"] = divergence(old_scores, new_scores).mean()
    return _mean(found)


def bounds(study: Study, settings: Settings, model: Model, d: int) -> Values:
    X, found = study.X[study.test] if settings.authors else study.X, []
    centers = {"ls": 0.0, "half_star": 0.5, "mean": X.mean(axis=0)}
    moments = {name: (X - z).T @ (X - z) / len(X) for name, z in centers.items()}
    tested = windows(model, study.X[study.records], d)
    for window, columns in zip(tested, _columns(model.d, d), strict=True):
        A, K = window.model.A, {name: K[np.ix_(columns, columns)] for name, K in moments.items()}
        P, r = null_projector(A.astype(np.float64)), rank(A)
        values = _attack(window, window.x, ("ls", "half_star"))
        for name in list(values):
            rising = np.linalg.eigvalsh(K[name]) / d
            values[f"{name}_formula"] = np.trace(P @ K[name]) / d
            values |= {f"{name}_lower": rising[: d - r].sum(), f"{name}_upper": rising[r:].sum()}
        found.append(values | {"covariance_bound": np.trace(P @ K["mean"]) / d})
    return _mean(found)


def gia(study: Study, settings: Settings, model: Model, d: int, start: Start) -> Values:
    """All windows in one batch: each record carries its own columns, and the active logits."""
    torch, few, k = import_torch("GIA"), _few(study, settings, "gia"), model.k
    torch.set_num_threads(1)
    X, W = study.X[study.records[few.ravel()]], torch.tensor(model.W.T)
    columns, estimate = np.repeat(_columns(model.d, d), few.shape[1], axis=0), X.copy()
    np.put_along_axis(estimate, columns, 0.0, axis=1)

    def logits(x: Any, known: Any) -> Any:
        return x.new_zeros(len(x), len(W)).scatter(1, known[:, k:].long(), x) @ W + known[:, :k]

    known, steps = np.hstack([model.logits(estimate), columns]), settings.limits["gia_steps"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "GIA did not reach")  # it is counted below
        rng = np.random.default_rng([settings.seed, d])
        x = attacks.gia(logits, model.scores(X), known, d=d, start=start, steps=steps, seed=rng)
    np.put_along_axis(estimate, columns, x, axis=1)
    z = model.logits(np.vstack([estimate, X]))
    reached, wanted = np.split(log_softmax(z), 2)
    converged = np.abs(reached - wanted).max(axis=1) <= 1e-6
    error = np.square(estimate - X).sum(axis=1).mean() / d
    return {"gia": float(error), "converged": float(converged.mean())}


def noise(study: Study, settings: Settings, model: Model, d: int) -> Values:
    """Half* on the released scores, by an attacker who does not know the scheme."""
    found = []
    for shared, x, active in windows(model, study.X[study.records], d):
        z, A = shared.logits(x, active), shared.A
        releases: dict[str, Any] = {
            "scheme1": partial(defenses.scheme1, z, A),
            "scheme2": partial(defenses.scheme2, z, A),
            "scheme3": partial(defenses.scheme3, z),
            "class_label": lambda epsilon, z=z: np.log(defenses.class_label(softmax(z), epsilon)),
        }
        # A window of constant columns has no weights, so it leaks nothing and needs no noise.
        found.append(
            {
                name: [_distortion(A, x, z, releases[name](s) if A.any() else z) for s in strengths]
                for name, strengths in SCHEMES.items()
            }
        )
    return _mean(found)


def adaptive(study: Study, settings: Settings, model: Model, d: int, name: str) -> Values:
    """RCC2 as if no defense were on, and by an attacker who knows it but has no other prior."""
    defense, found, blind = leaks.DEFENSES[name], [], (np.full(d, 0.5), np.eye(d) / 12)
    tested = windows(model, study.X[study.records], d)
    for i, (window, few) in enumerate(zip(tested, _few(study, settings, "adaptive"), strict=True)):
        if not window.model.A.any() or (settings.quick and i % (study.features // 2)):
            continue
        scene = leaks.Scene(window.model, window.x[few], window.active[few], 0.0, settings.seed + i)
        before, points = leaks.undefended(scene), []
        bare = attackers.rcc2(before)
        for leak in (defense.release(scene, setting) for setting in defense.settings):
            estimates = (
                attackers.unaware(leak.shown or scene.model, leak.scores, scene.active),
                attackers.prior(leak, *blind),
                bare,
                0.5,
            )
            errors = [np.square(each - scene.x).mean() for each in estimates]
            points.append([*leaks.change(before.scores, leak.scores), *errors])
        found.append({"points": points})
    return _mean(found)


def black_box(study: Study, settings: Settings) -> Values:
    return bank_errors(study.X, range(1, 101), RUNS, settings.seed)


def features(study: Study, settings: Settings) -> Values:
    means = study.X.mean(axis=0)
    found = {"mean": means, "variance": study.X.var(axis=0)}
    found["mean_of_means"] = np.full_like(means, means.mean())
    return {name: values.tolist() for name, values in found.items()}


def _attack(
    window: Window,
    x: FloatArray,
    names: Sequence[str],
    few: IntArray | None = None,
    rng: np.random.Generator | None = None,
) -> Values:
    """Each attack's MSE against x, from the window's scores. RCC1 gets the records `few`."""
    model, errors = window.model, {name: np.full(len(x), np.nan) for name in names}
    nearest = {"infeasible": "nearest"}
    options: dict[str, Values] = {"random_guess": {"seed": rng}, "rcc1": nearest, "rcc2": nearest}
    for rows, A, b in model.equation_groups(model.scores(window.x, window.active), window.active):
        for name in names:
            todo = np.flatnonzero(
                np.isin(rows, few if name == "rcc1" and few is not None else rows)
            )
            while todo.size:
                try:
                    estimate = getattr(attacks, name)(A, b[todo], **options.get(name, {}))
                except UnsolvedError as error:  # one hard record must not end a long run
                    todo = np.delete(todo, error.rows)
                else:
                    errors[name][rows[todo]] = np.square(estimate - x[rows[todo]]).mean(axis=1)
                    break
    asked = {name: each[few] if name == "rcc1" else each for name, each in errors.items()}
    found: Values = {name: np.nanmean(each) for name, each in asked.items()}
    lost = {name: np.isnan(asked[name]).mean() for name in ("cls", "rcc1", "rcc2") if name in asked}
    return found | {f"unsolved_{name}": share for name, share in lost.items()}


def _distortion(A: Any, x: FloatArray, z: FloatArray, released: FloatArray) -> list[Any]:
    """The mean divergence, the MSE, and the shares of labels that change and that become a tie."""
    estimate = attacks.half_star(A, x @ A.T + np.diff(released - z))
    tied = leading(released).sum(axis=1) > 1
    changed = released.argmax(axis=1) != z.argmax(axis=1)
    kl = divergence(softmax(z), softmax(released))
    return [each.mean() for each in (kl, np.square(estimate - x), changed, tied)]


def _columns(features: int, d: int) -> IntArray:
    return np.add.outer(np.arange(features), np.arange(d)) % features


def _few(study: Study, settings: Settings, attack: str) -> IntArray:
    """Of the records, those of each window. They take turns, so that every one is used."""
    n = len(study.records)
    each = min(n, settings.limits[f"{attack}_records"])
    return np.arange(study.features * each).reshape(-1, each) % n


def _mean(found: Sequence[Values]) -> Values:
    return {name: np.mean([each[name] for each in found], axis=0).tolist() for name in found[0]}
