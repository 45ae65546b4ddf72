"""From what the attackers learned to a verdict on each column. A failed attack is not safety."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray
from vflproofs.experiments.assessment.exposure import NO_SCORES, Exposure
from vflproofs.experiments.assessment.features import Feature
from vflproofs.schema import LITTLE, MOST, SOME

SURE = 2.5  # standard errors that luck may explain, over several columns and attacks
MARGIN = 0.75  # of the gain that exposes: room for a sample's luck, and for a better attacker


def judge(seen: Exposure, features: Sequence[Feature], bound: float) -> dict[str, Any]:
    """`bound` is proved: no attacker removes a greater share of the best blind error or misses."""
    blind, best = seen.errors[NO_SCORES], seen.best()
    exact, discrete = seen.mean(seen.pinned), np.array([each.discrete for each in features])
    errors = blind, best
    misses = (~seen.blind_right).astype(float), (~seen.right).astype(float)
    by_scores = (exact >= SOME) | _exposes(seen, *errors, bound) | _exposes(seen, *misses, bound)
    at_most = np.maximum(_at_most(seen, *errors), _at_most(seen, *misses)).clip(max=bound)
    # No defense on the scores hides what the attacker's own columns tell.
    anyway = _shown(seen, seen.spread, blind, MOST)
    otherwise = "limited" if bound <= LITTLE else "unknown"

    def shares(right: BoolArray) -> list[float | None]:
        return [
            each if ok else None
            for each, ok in zip(seen.mean(right).tolist(), discrete, strict=True)
        ]

    found = {
        "verdicts": np.where(by_scores | anyway, "exposed", otherwise).tolist(),
        "by_scores": by_scores.tolist(),
        "bound": bound,
        "removed": _removed(seen, blind, best).tolist(),
        "close": (~by_scores & (at_most > LITTLE)).tolist(),
        "right": shares(seen.right),
        "blind_right": shares(seen.blind_right),
        "strongest_mse": float(seen.mean(best).mean()),
        "exact_share": float(exact.max()),
        "records_share": float(seen.mean(seen.pinned.all(axis=1))),
    }
    if discrete.all():
        found["records_right"] = float(seen.mean(seen.right.all(axis=1)))
        found["records_blind_right"] = float(seen.mean(seen.blind_right.all(axis=1)))
    return found


def at_least(now: dict[str, Any], options: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """What is exposed under a defense is exposed without it, and so with close calls."""
    shown = np.any([each["by_scores"] for each in (now, *options)], axis=0)
    exposed = (np.array([each["verdicts"] for each in (now, *options)]) == "exposed").any(axis=0)
    verdicts = np.where(exposed, "exposed", now["verdicts"])
    close = np.any([each["close"] for each in (now, *options)], axis=0) & ~shown
    return now | {
        "by_scores": shown.tolist(),
        "verdicts": verdicts.tolist(),
        "close": close.tolist(),
    }


def _removed(seen: Exposure, before: FloatArray, after: FloatArray) -> FloatArray:
    total, left = seen.mean(before), seen.mean(after)
    return np.asarray(1 - np.divide(left, total, out=np.ones_like(left), where=total > 0)).clip(0)


def _exposes(seen: Exposure, before: FloatArray, after: FloatArray, bound: float) -> BoolArray:
    """A proof that limits the gain yields only to a gain that is surely greater."""
    if bound > LITTLE:
        return _shown(seen, before, after, LITTLE)
    return _removed(seen, before, after) - SURE * _doubt(seen, before, after) > LITTLE


def _shown(seen: Exposure, before: FloatArray, after: FloatArray, least: float) -> BoolArray:
    """Whether more than this share of each column's error is gone, and not by luck."""
    gain, removed = before - after, _removed(seen, before, after)
    sure = seen.mean(gain) > SURE * _standard_error(seen, gain)
    # A few large amounts leave the gain's size in doubt, even if most of the error is surely gone.
    mostly = (removed > MOST) & (removed - least > SURE * _doubt(seen, before, after))
    return np.asarray((removed > least) & (sure | mostly))


def _at_most(seen: Exposure, before: FloatArray, after: FloatArray) -> FloatArray:
    """The share of the error that the same attack might remove on other records."""
    return _removed(seen, before, after) + SURE * _doubt(seen, before, after)


def _doubt(seen: Exposure, before: FloatArray, after: FloatArray) -> FloatArray:
    """The standard error of the share that is removed."""
    residual = before - after - _removed(seen, before, after) * before
    return np.asarray(_standard_error(seen, residual) / seen.mean(before).clip(1e-100))


def _standard_error(seen: Exposure, values: FloatArray) -> FloatArray:
    weights = seen.weights / seen.weights.sum()
    return np.asarray(np.sqrt(weights**2 @ np.square(values - weights @ values)))
