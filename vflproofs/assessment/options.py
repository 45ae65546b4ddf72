"""What each defense would do against the attacker who knows it, and which one to take."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vflproofs.arrays import IntArray
from vflproofs.assessment.exposure import NO_SCORES, Exposure, Knowledge, expose
from vflproofs.evaluation import leaks
from vflproofs.evaluation.leaks import DEFENSES, Scene
from vflproofs.report.assess_text import LITTLE, SOME

Option = dict[str, Any]
CHEAP = 0.02  # the mean change in a score
# Rounding and label-only release are not offered: chosen queries defeat them.
OFFERED = ("quantize", "gaussian", "laplace")


def gains(seen: Exposure) -> Option:
    """`removed` is, for each column, the share of a blind guess's squared error."""
    best, blind = seen.best().mean(axis=0), seen.errors[NO_SCORES].mean(axis=0)
    removed = 1 - np.divide(best, blind, out=np.ones_like(best), where=blind > 0)
    return {
        "removed": removed.clip(0).tolist(),
        "strongest_mse": float(best.mean()),
        "exact_share": float(seen.pinned.mean(axis=0).max()),
        "records_share": float(seen.pinned.all(axis=1).mean()),
    }


def measure(scene: Scene, records: IntArray, known: Knowledge, whole: bool) -> Iterator[Option]:
    before, ovr = scene.model.scores_of(scene.z), scene.model.link == "ovr"
    for name, defense in DEFENSES.items():
        if ovr and defense.softmax:
            yield {"defense": name, "missing": "softmax"}
        elif defense.joint and not whole:
            yield {"defense": name, "missing": "weights"}
        else:
            for setting in defense.settings:
                leak, cost = defense.release(scene, setting), dict[str, float | None]()
                if whole:
                    cost["score_change"], cost["labels_changed"] = leaks.change(before, leak.scores)
                elif leak.shift is not None:  # no score is steeper in a logit than 1/4
                    moved = np.abs(leak.shift).max(axis=1) if ovr else np.ptp(leak.shift, axis=1)
                    cost["score_change"] = float(np.tanh(moved / 4).mean())
                head = {"defense": name, "setting": setting, "missing": None}
                head |= {"score_change": None, "labels_changed": None}
                yield head | cost | gains(expose(leak, scene.x, records, known, certify=False))


def advise(options: list[Option]) -> dict[str, int | None]:
    """Places in the list: of the most protection at little cost, and the cheapest that is private.

    The first must end exact recovery, even if that costs more.
    """
    ours = {i: o for i, o in enumerate(options) if o["defense"] in OFFERED and not o["missing"]}
    stops = {i: o for i, o in ours.items() if o["exact_share"] < SOME}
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
