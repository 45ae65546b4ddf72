"""What each defense would do against the attacker who knows it, and which to take."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from msgspec.structs import replace

from vflproofs import defenses
from vflproofs.arrays import FloatArray, IntArray
from vflproofs.experiments import leaks
from vflproofs.experiments.assessment import pairing, patience, verdicts
from vflproofs.experiments.assessment.exposure import Trial
from vflproofs.experiments.assessment.features import FEW
from vflproofs.experiments.assessment.matching import Place
from vflproofs.experiments.assessment.recipes import Categories, Curve, Numbers, Recipe, along
from vflproofs.experiments.assessment.subject import Subject
from vflproofs.experiments.leaks import DEFENSES, Defense, Leak, Scene
from vflproofs.schema import CHEAP, LITTLE, SOME

Option = dict[str, Any]
MISSES = 0.2  # of the blind ones: with fewer left, a better attacker has nearly every record
CLOSE = 1e-5  # of a curve's height: how near its file keeps to it
FINE = 1e-3  # of the noise's scale: the step that follows it


def measure(
    trial: Trial, pairs: pairing.Pairs, enough_bits: float
) -> Iterator[tuple[Option, Recipe | None]]:
    """What a defense costs is cheap to measure, so that takes all the known rows."""
    subject, known = trial.subject, trial.known
    plain, bare = subject.scene(known.rows, 0), undefended(subject)
    for name, defense in DEFENSES.items():
        if not _applies(subject, defense):
            continue
        if subject.model.link == "ovr" and defense.softmax:
            yield {"defense": name, "missing": "softmax"}, None
            continue
        if defense.joint and not subject.whole:
            yield {"defense": name, "missing": "weights"}, None
            continue
        for setting in _settings(subject, name, bare, plain):
            recipe = _set(bare, name, setting, plain) if defense.offered else None
            release = partial(_release, subject, recipe or partial(_at, defense, setting))
            seen = trial.expose(release, thorough=False)
            moved, lost = _cost(subject, plain, release(known.rows, trial.seed + 1))
            option = {"defense": name, "setting": setting, "missing": None}
            option |= {"score_change": moved, "labels_changed": lost}
            option |= verdicts.judge(seen, known.features, recipe.bound if recipe else 1.0)
            if recipe:
                option = pairs.warn(option, partial(_cells, recipe))
                option["digits"] = patience.keeps_digits(recipe, plain.x @ plain.A.T, enough_bits)
            elif name == "rounding":
                option = pairs.warn(option, partial(pairing.scores, decimals=setting))
            yield option, recipe


def _cells(recipe: Recipe, scene: Scene) -> FloatArray:
    """What it sends, made so coarse that its noise does not tell all records apart."""
    sent = recipe.release(scene.x.clip(0, 1) @ scene.A.T + scene.offset, scene.seed)
    return np.floor(sent / max(recipe.step, 2 * recipe.scale))


def _applies(subject: Subject, defense: Defense) -> bool:
    """The paper's need a linear model, and those on the scores need scores."""
    if defense.joint and subject.form.reading.raw:
        return False
    return not (defense.undo and subject.form.opaque)


def _settings(subject: Subject, name: str, bare: Recipe, plain: Scene) -> list[float]:
    """Noise is also tried at the level from which its bound limits every attacker."""
    from scipy.optimize import brentq

    settings = list(DEFENSES[name].settings)
    if subject.form.reading.raw and name in ("quantize", "gaussian"):
        unit = 10 ** np.floor(np.log10(_spread(plain)) + 0.5)
        settings = [float(f"{each * unit:.2g}") for each in settings]
    if name not in ("gaussian", "laplace"):
        return settings
    root = brentq(lambda power: _set(bare, name, 2.0**power, plain).bound - LITTLE, -400, 400)
    enough = float(f"{2.0**root * (1.05 if name == 'gaussian' else 0.95):.2g}")
    return sorted({*settings, enough}, reverse=name == "laplace")


def _set(bare: Recipe, name: str, setting: float, plain: Scene) -> Recipe:
    if name == "quantize":
        return replace(bare, step=float(setting))
    scale = defenses.sensitivity(plain.A, 1) / setting if name == "laplace" else float(setting)
    return replace(bare, defense=name, scale=scale, step=float(f"{FINE * scale:.0e}"))


def _at(defense: Defense, setting: float, scene: Scene) -> Leak:
    return defense.release(scene, setting)


def _release(subject: Subject, how: Any, records: IntArray, seed: int) -> Leak:
    """A defense that may be advised is assessed on what its file sends."""
    scene = subject.scene(records, seed)
    if not isinstance(how, Recipe):
        return how(scene)  # type: ignore[no-any-return]
    columns = [each._replace(values=each.values[records]) for each in subject.unaltered.values()]
    # The terms are rid of their noise, and a fitted line stands for what the model computes.
    apart = np.abs(how.share(columns) - scene.offset - scene.x @ scene.A.T).max()
    b = how.sent(columns, seed) - scene.offset
    return leaks.shared(scene, b, how.step / 2 + apart, how.scale, how.defense == "laplace")


def undefended(subject: Subject) -> Recipe:
    """The passive party's share, in the table's own units."""
    form = subject.form
    alone = form.reading.raw and not (subject.active or form.opaque)  # then it sends the outputs
    return Recipe(
        defense="quantize",
        scale=0.0,
        step=1.0,
        link="identity" if form.reading.raw else form.reading.link,  # type: ignore[arg-type]
        floor=form.floor if form.opaque else None,
        decimals=form.decimals if form.opaque else None,
        offset=((subject.model.bias - subject.offset) if alone else 0 * form.bias).tolist(),
        columns=[_part(subject, place) for place in subject.unaltered],
    )


def _part(subject: Subject, place: Place) -> Numbers | Categories | Curve:
    form, name = subject.form, subject.unaltered[place].name
    term, shares = form.terms[place], (form.contrasts @ form.weights[place]).T
    if bend := form.bends.get(place):
        at, shares = bend.at, bend.term.encoded() @ shares
        steps = np.sign(np.diff(shares[:, 0]))
        if len(at) <= FEW or (bend.term.width == len(at) and np.ptp(steps)):  # they are codes
            return Curve(name, at.tolist(), shares.tolist(), only=True)
        return Curve(name, *_corners(*(at, shares) if bend.term.kinds else _halved(at, shares)))
    if term.column.kinds:
        return Categories(name, dict(zip(term.column.kinds, shares.tolist(), strict=True)))
    return Numbers(name, shares[0].tolist(), term.low, term.high)


def _halved(at: FloatArray, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The curve at points that come from halving its range. Its own are the table's values."""
    knots = at[[0, -1]]
    for _ in range(40):
        off = np.abs(along(at, knots, along(knots, at, shares)) - shares).max(axis=1)
        ends = np.unique(knots.searchsorted(at[off > CLOSE * np.ptp(shares)]))
        if not ends.size:
            break
        knots = np.union1d(knots, (knots[ends - 1] + knots[ends]) / 2)
    return knots, along(knots, at, shares)


def _corners(at: FloatArray, shares: FloatArray) -> tuple[list[float], list[list[float]]]:
    """Without the points that lie on the line between their neighbors."""
    slopes = np.diff(shares, axis=0) / np.diff(at)[:, None]
    bent = np.abs(np.diff(slopes, axis=0)) > 1e-9 * np.abs(slopes[1:])
    kept = np.r_[True, bent.any(axis=1), True]
    return at[kept].tolist(), shares[kept].tolist()


def _spread(scene: Scene) -> float:
    return float(scene.z.std(axis=0).max().clip(1e-100))


def _cost(subject: Subject, scene: Scene, leak: Leak) -> tuple[float | None, float | None]:
    if subject.whole and not subject.form.reading.raw:
        return leaks.change(scene.model.scores_of(scene.z), leak.scores)
    if leak.shift is None:
        return None, None
    ovr = scene.model.link == "ovr"
    moved = np.abs(leak.shift).max(axis=1) if ovr else np.ptp(leak.shift, axis=1)
    if subject.form.reading.raw:
        return float(moved.mean() / _spread(scene)), None
    return float(np.tanh(moved / 4).mean()), None  # no score is steeper in a logit than 1/4


def advise(options: list[Option]) -> dict[str, int | None]:
    """Places in the list, of three steps.

    first     the most protection at little cost. It must end exact recovery, whatever that costs
    private   the cheapest under which no attacker here learns much from the scores
    limited   the cheapest under which none can
    """
    offered = {i: o for i, o in enumerate(options) if DEFENSES[o["defense"]].offered}
    stops = {i: o for i, o in offered.items() if _stops_recovery(o)}
    cheap = [
        i
        for i, o in stops.items()
        if o["score_change"] <= CHEAP and (o["labels_changed"] or 0) <= SOME
    ]
    private = [
        i
        for i, o in stops.items()
        if max(o["removed"]) <= verdicts.MARGIN * LITTLE and not any(o["by_scores"] + o["close"])
    ]
    limited = [i for i, o in offered.items() if o["bound"] <= LITTLE]

    def cost(i: int) -> float:
        return float(options[i]["score_change"])

    def protection(i: int) -> tuple[bool, bool, float, float]:
        option = options[i]
        stateless = option["defense"] == "quantize"  # noise needs a stored draw a record
        foreseen = sum(option.get("foreseen", {}).values())
        return not option.get("digits"), stateless, -foreseen, option["strongest_mse"]

    return {
        "first": max(cheap, key=protection) if cheap else min(stops, key=cost, default=None),
        "private": min(private, key=cost, default=None),
        "limited": min(limited, key=cost, default=None),
    }


def _stops_recovery(option: Option) -> bool:
    """And guesses that are as good."""
    shares = zip(option["right"], option["blind_right"], strict=True)
    misses = all(right is None or 1 - right >= MISSES * (1 - blind) for right, blind in shares)
    removed = max(*option["removed"], *option.get("foreseen", {}).values(), 0)
    return bool(option["exact_share"] < SOME and 1 - removed > SOME and misses)
