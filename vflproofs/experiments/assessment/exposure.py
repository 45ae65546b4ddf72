"""Runs the attackers on one leak, and measures what they learn of each column."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.attacks import priors
from vflproofs.experiments import attackers
from vflproofs.experiments.assessment.features import Feature
from vflproofs.experiments.assessment.knowledge import Fold, Knowledge
from vflproofs.experiments.assessment.sampling import Sample
from vflproofs.experiments.leaks import Leak, Scene
from vflproofs.geometry import cells
from vflproofs.geometry.system import System
from vflproofs.model import Cell

PINNED = 1e-6  # of a column's range: an interval this narrow gives the value away
NO_SCORES = "no_scores"


class Exposure(NamedTuple):
    """Each array has a row per record."""

    estimates: dict[str, FloatArray]
    errors: dict[str, FloatArray]  # squared, for each column
    pinned: BoolArray  # for each column: only one value fits the release
    widths: FloatArray  # of each column's interval, from its range alone
    weights: FloatArray

    def mean(self, values: Any) -> Any:
        """Over the records that the sample stands for. Clipped, so that "all" is exactly 1."""
        return np.average(values, 0, self.weights).clip(values.min(axis=0), values.max(axis=0))

    def strongest(self) -> list[str]:
        """For each column. On a tie it is the attacker who needs to know least."""
        means = np.array([self.mean(each) for each in self.errors.values()])
        least = means <= means.min(axis=0) + 1e-14
        return [list(self.errors)[i] for i in least.argmax(axis=0)]

    def best(self) -> FloatArray:
        return np.column_stack([self.errors[a][:, j] for j, a in enumerate(self.strongest())])


def expose(leak: Leak, scene: Scene, sample: Sample, known: Knowledge, certify: bool) -> Exposure:
    """With `certify` the intervals are the tightest, and the attackers without a prior run too."""
    x = scene.x
    found, bounds = dict[str, FloatArray](), np.empty((len(x), 2, x.shape[1]))
    if certify:
        found = {"rcc2": attackers.rcc2(leak), "shared_mean": attackers.shared_mean(leak)}
    for rows, A, b, error in leak.cells:
        bounds[rows] = np.stack(cells.outer(A, b, error), axis=1)
        if certify:
            lo, hi = cells.intervals(System(A, b, error), found["rcc2"][rows])
            bounds[rows] = _both(bounds[rows], np.stack([lo, hi], axis=1))
    widths = _by_column(np.diff(bounds, axis=1)[:, 0].clip(0), known)
    second = np.isin(sample.rows, known.first)
    for part, fold in zip((~second, second), known.folds, strict=True):
        if not part.any():
            continue
        own, blind = _only(leak, part), fold.guess(scene.active[part])
        guess = attackers.prior(own, *priors.moments(fold.rows))
        guesses = {"prior": guess, "lookup": attackers.lookup(own, fold.rows, guess)}
        if scene.active.size:
            guesses |= _with_own_columns(own, fold, blind)
        if choices := known.choices:
            searched = attackers.discrete(own, choices, fold.rows)
            bounds[part] = _both(bounds[part], searched[:, 1:])
            guesses["discrete"] = np.where(
                np.isnan(searched[:, 0]), guesses["lookup"], searched[:, 0]
            )
        for name, estimate in (guesses | {NO_SCORES: blind}).items():
            found.setdefault(name, np.empty_like(x))[part] = estimate
    pinned = np.empty((len(x), len(known.spans)), dtype=bool)
    for j, (only, value) in enumerate(_pinned(bounds, known)):
        pinned[:, j] = only
        if known.values[j] is not None and "discrete" in found:
            found["discrete"][only, known.spans[j]] = value[only]
    errors = {name: _by_column(np.square(each - x), known) for name, each in found.items()}
    return Exposure(found, errors, pinned, widths, sample.weights)


def _with_own_columns(leak: Leak, fold: Fold, blind: FloatArray) -> dict[str, FloatArray]:
    guess = attackers.prior(leak, blind, fold.S)
    alike = attackers.lookup(leak, fold.rows, guess, lambda rows: fold.likeness(blind[rows]))
    return {"own_prior": guess, "own_lookup": alike}


def describe(
    feature: Feature, j: int, x: FloatArray, known: Knowledge, seen: Exposure
) -> dict[str, Any]:
    """Column j's entry in results.json."""
    span, values, strongest = known.spans[j], known.values[j], seen.strongest()[j]
    mse = {name: float(seen.mean(each[:, j])) for name, each in seen.errors.items()}
    x, kinds, pinned = x[:, span], feature.column.kinds, seen.pinned[:, j]
    guess, blind = (seen.estimates[name][:, span] for name in (strongest, NO_SCORES))
    entry: dict[str, Any] = {
        "kind": "text" if kinds else "continuous" if values is None else "discrete",
        "values": None if values is None else len(values),
        "strongest_attack": strongest,
        "strongest_mse": mse[strongest],
        "no_scores_mse": mse.pop(NO_SCORES),
        "exact_share": float(seen.mean(pinned)),
        "rcc2_mse": mse["rcc2"],
        "half_mse": float(seen.mean(np.square(x - 0.5)).mean()),
        "median_width": float(
            np.quantile(seen.widths[:, j], 0.5, weights=seen.weights, method="inverted_cdf")
        ),
        "mse": mse,
    }
    if values is None:
        return entry
    truth = x.argmax(axis=1) if kinds else np.unique(x, return_inverse=True)[1].ravel()
    if kinds:
        groups = guess.argmax(axis=1)
        entry["right_share"] = float(seen.mean(groups == truth))
        entry["no_scores_right_share"] = float(seen.mean(blind.argmax(axis=1) == truth))
    else:
        bins = min(16, 1 + len(x) // (20 * (truth.max() + 1)))
        groups = np.quantile(guess, np.arange(1, bins) / bins).searchsorted(guess[:, 0])
    entry["entropy"] = entropy(truth, np.zeros_like(truth), seen.weights)
    unpinned = entropy(truth, groups, np.where(pinned, 0, seen.weights))
    return entry | {"conditional_entropy": unpinned * (1 - entry["exact_share"])}


def entropy(values: IntArray, groups: IntArray, weights: FloatArray) -> float:
    """H(value | group) in bits, from the counts."""

    def plain(labels: IntArray) -> float:
        counts = np.bincount(np.unique(labels, return_inverse=True)[1], weights)
        p = counts[counts > 0] / counts.sum()
        return float(-p @ np.log2(p))

    return max(0.0, plain(values * (groups.max(initial=0) + 1) + groups) - plain(groups))


def _pinned(bounds: FloatArray, known: Knowledge) -> Iterator[tuple[BoolArray, FloatArray]]:
    """For each column: the records on which its bounds leave one value, and that value."""
    for span, values in zip(known.spans, known.values, strict=True):
        lo, hi = bounds[:, 0, span] - 1e-9, bounds[:, 1, span] + 1e-9
        if values is None:
            yield (hi - lo)[:, 0] <= PINNED, lo
        elif values.shape[1] == 1:
            first, end = values[:, 0].searchsorted(lo[:, 0]), values[:, 0].searchsorted(hi[:, 0])
            yield end - first == 1, values[first.clip(max=len(values) - 1)]
        else:
            certain = lo > 0
            others_certain = certain.sum(axis=1, keepdims=True) - certain
            possible = (hi >= 1) & (others_certain == 0)
            yield possible.sum(axis=1) == 1, possible.astype(float)


def _both(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.stack([np.fmax(one[:, 0], other[:, 0]), np.fmin(one[:, 1], other[:, 1])], axis=1)


def _by_column(values: FloatArray, known: Knowledge) -> FloatArray:
    return np.column_stack([values[:, span].mean(axis=1) for span in known.spans])


def _only(leak: Leak, part: BoolArray) -> Leak:
    number = part.cumsum() - 1
    kept = [(cell, part[cell.rows]) for cell in leak.cells if part[cell.rows].any()]
    own = [Cell(number[c.rows[rows]], c.A, c.b[rows], c.error[rows]) for c, rows in kept]
    return leak._replace(scores=leak.scores[part], cells=own)
