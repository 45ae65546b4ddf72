"""What each defense would do against the attacker who knows it, and which one to take."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vflproofs.experiments import leaks
from vflproofs.experiments.assessment.exposure import NO_SCORES, Exposure, expose
from vflproofs.experiments.assessment.knowledge import Knowledge
from vflproofs.experiments.assessment.sampling import Sample
from vflproofs.experiments.assessment.subject import Subject
from vflproofs.experiments.leaks import DEFENSES, Leak, Scene
from vflproofs.report.assess_text import LITTLE, SOME

Option = dict[str, Any]
CHEAP = 0.02  # the mean change in a score


def gains(seen: Exposure) -> Option:
    """`removed` is, for each column, the share of a blind guess's squared error."""
    best, blind = seen.mean(seen.best()), seen.mean(seen.errors[NO_SCORES])
    removed = 1 - np.divide(best, blind, out=np.ones_like(best), where=blind > 0)
    return {
        "removed": removed.clip(0).tolist(),
        "strongest_mse": float(best.mean()),
        "exact_share": float(seen.mean(seen.pinned).max()),
        "records_share": float(seen.mean(seen.pinned.all(axis=1))),
    }


def measure(subject: Subject, sample: Sample, known: Knowledge, seed: int) -> Iterator[Option]:
    """What a defense costs is cheap to measure, so that takes all the known rows."""
    scene, plain = subject.scene(sample.rows, seed), subject.scene(known.rows, seed)
    for name, defense in DEFENSES.items():
        if scene.model.link == "ovr" and defense.softmax:
            yield {"defense": name, "missing": "softmax"}
        elif defense.joint and not subject.whole:
            yield {"defense": name, "missing": "weights"}
        else:
            for setting in defense.settings:
                seen = expose(defense.release(scene, setting), scene, sample, known, certify=False)
                moved, lost = _cost(plain, defense.release(plain, setting), subject.whole)
                head = {"defense": name, "setting": setting, "missing": None}
                yield head | {"score_change": moved, "labels_changed": lost} | gains(seen)


def _cost(scene: Scene, leak: Leak, whole: bool) -> tuple[float | None, float | None]:
    if whole:
        return leaks.change(scene.model.scores_of(scene.z), leak.scores)
    if leak.shift is None:
        return None, None
    ovr = scene.model.link == "ovr"
    moved = np.abs(leak.shift).max(axis=1) if ovr else np.ptp(leak.shift, axis=1)
    return float(np.tanh(moved / 4).mean()), None  # no score is steeper in a logit than 1/4


def advise(options: list[Option]) -> dict[str, int | None]:
    """Places in the list: of the most protection at little cost, and the cheapest that is private.

    The first must end exact recovery, and guesses that are as good, even if that costs more.
    """
    stops = {i: o for i, o in enumerate(options) if _offered(o) and _stops_recovery(o)}
    cheap = [
        i
        for i, o in stops.items()
        if o["score_change"] <= CHEAP and (o["labels_changed"] or 0) <= SOME
    ]
    private = [i for i, o in stops.items() if max(o["removed"]) <= LITTLE]

    def cost(i: int) -> float:
        return float(options[i]["score_change"])

    def protection(i: int) -> tuple[bool, float]:  # noise needs a stored draw for each record
        return options[i]["defense"] == "quantize", options[i]["strongest_mse"]

    first = max(cheap, key=protection) if cheap else min(stops, key=cost, default=None)
    return {"first": first, "private": min(private, key=cost, default=None)}


def _offered(option: Option) -> bool:
    return DEFENSES[option["defense"]].offered and not option["missing"]


def _stops_recovery(option: Option) -> bool:
    error_left = 1 - max(option["removed"])
    return bool(option["exact_share"] < SOME and error_left > SOME)
