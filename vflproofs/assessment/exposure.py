"""Runs the attackers on one leak, and measures what they learn of each column."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.assessment.features import Feature, encode
from vflproofs.attacks import finite, priors
from vflproofs.evaluation import attackers
from vflproofs.evaluation.leaks import Leak
from vflproofs.geometry import cells
from vflproofs.geometry.system import System
from vflproofs.model import Cell

AUXILIARY = 1000  # rows that the attacker knows
PINNED = 1e-6  # of a column's range: an interval this narrow gives the value away
NO_SCORES = "no_scores"


class Knowledge(NamedTuple):
    """What the attacker knows before any score."""

    spans: list[slice]  # each column's features
    values: list[FloatArray | None]
    searched: list[bool]  # the discrete columns whose combinations are few enough to search
    folds: list[FloatArray]  # two sets of known rows, so that no record is attacked with itself
    first: IntArray  # the records in the first set

    @classmethod
    def of(cls, features: Sequence[Feature], order: IntArray) -> "Knowledge":
        ends = np.cumsum([0, *(each.column.width for each in features)]).tolist()
        values, size = [each.values() for each in features], min(AUXILIARY, len(order) // 2)
        sizes = {i: len(each) for i, each in enumerate(values) if each is not None}
        while not finite.halves(list(sizes.values()), 1):
            del sizes[max(sizes, key=sizes.__getitem__)]
        folds = [encode(features, rows) for rows in (order[:size], order[size : 2 * size])]
        searched = [i in sizes for i in range(len(values))]
        return cls(list(map(slice, ends, ends[1:])), values, searched, folds, order[:size])

    @property
    def choices(self) -> list[finite.Choice]:
        return [
            finite.Choice(span, values, np.ones(len(values)))
            for span, values, searched in zip(self.spans, self.values, self.searched, strict=True)
            if searched and values is not None
        ]

    @property
    def probes(self) -> int:
        """About how many binary searches one record takes."""
        return prod(len(each.values) for each in self.choices) // (finite.MOST_SORTED // 2)


class Exposure(NamedTuple):
    """Each array has a row per record."""

    estimates: dict[str, FloatArray]
    errors: dict[str, FloatArray]  # squared, for each column
    pinned: BoolArray  # for each column: only one value fits the release
    widths: FloatArray  # of each column's interval, from its range alone

    def strongest(self) -> list[str]:
        """For each column. On a tie it is the attacker who needs to know least."""
        means = np.array([each.mean(axis=0) for each in self.errors.values()])
        return [list(self.errors)[i] for i in (means <= means.min(axis=0) + 1e-14).argmax(axis=0)]

    def best(self) -> FloatArray:
        return np.column_stack([self.errors[a][:, j] for j, a in enumerate(self.strongest())])


def expose(
    leak: Leak, x: FloatArray, records: IntArray, known: Knowledge, certify: bool
) -> Exposure:
    """With `certify` the intervals are the tightest, and the attackers without a prior run too."""
    found, bounds = dict[str, FloatArray](), np.empty((len(x), 2, x.shape[1]))
    if certify:
        found = {"rcc2": attackers.rcc2(leak), "shared_mean": attackers.shared_mean(leak)}
    for rows, A, b, error in leak.cells:
        bounds[rows] = np.stack(cells.outer(A, b, error), axis=1)
        if certify:
            lo, hi = cells.intervals(System(A, b, error), found["rcc2"][rows])
            bounds[rows] = _both(bounds[rows], np.stack([lo, hi], axis=1))
    widths = _by_column(np.diff(bounds, axis=1)[:, 0].clip(0), known)
    second = np.isin(records, known.first)
    for part, auxiliary in zip((~second, second), known.folds, strict=True):
        if not part.any():
            continue
        own, (mean, S) = _only(leak, part), priors.moments(auxiliary)
        guess = attackers.prior(own, mean, S)
        guesses = {"prior": guess, "lookup": attackers.lookup(own, auxiliary, guess)}
        if choices := known.choices:
            searched = attackers.discrete(own, choices, auxiliary)
            bounds[part] = _both(bounds[part], searched[:, 1:])
            guesses["discrete"] = np.where(
                np.isnan(searched[:, 0]), guesses["lookup"], searched[:, 0]
            )
        for name, estimate in (guesses | {NO_SCORES: mean}).items():
            found.setdefault(name, np.empty_like(x))[part] = estimate
    pinned = np.empty((len(x), len(known.spans)), dtype=bool)
    for j, (only, value) in enumerate(_pinned(bounds, known)):
        pinned[:, j] = only
        if known.values[j] is not None and "discrete" in found:
            found["discrete"][only, known.spans[j]] = value[only]
    errors = {name: _by_column(np.square(each - x), known) for name, each in found.items()}
    return Exposure(found, errors, pinned, widths)


def describe(
    feature: Feature, j: int, x: FloatArray, known: Knowledge, seen: Exposure
) -> dict[str, Any]:
    """Column j's entry in results.json."""
    span, values, strongest = known.spans[j], known.values[j], seen.strongest()[j]
    mse = {name: float(each[:, j].mean()) for name, each in seen.errors.items()}
    x, kinds, pinned = x[:, span], feature.column.kinds, seen.pinned[:, j]
    guess, blind = (seen.estimates[name][:, span] for name in (strongest, NO_SCORES))
    entry: dict[str, Any] = {
        "kind": "text" if kinds else "continuous" if values is None else "discrete",
        "values": None if values is None else len(values),
        "strongest_attack": strongest,
        "strongest_mse": mse[strongest],
        "no_scores_mse": mse.pop(NO_SCORES),
        "exact_share": float(pinned.mean()),
        "rcc2_mse": mse["rcc2"],
        "half_mse": float(np.square(x - 0.5).mean()),
        "median_width": float(np.median(seen.widths[:, j])),
        "mse": mse,
    }
    if values is None:
        return entry
    truth = x.argmax(axis=1) if kinds else np.unique(x, return_inverse=True)[1].ravel()
    if kinds:
        groups = guess.argmax(axis=1)
        entry["right_share"] = float(np.mean(groups == truth))
        entry["no_scores_right_share"] = float(np.mean(blind.argmax(axis=1) == truth))
    else:
        bins = min(16, 1 + len(x) // (20 * (truth.max() + 1)))
        groups = np.quantile(guess, np.arange(1, bins) / bins).searchsorted(guess[:, 0])
    left = entropy(truth[~pinned], groups[~pinned]) * (1 - entry["exact_share"])
    return entry | {"entropy": entropy(truth, 0 * truth), "conditional_entropy": left}


def entropy(values: IntArray, groups: IntArray) -> float:
    """H(value | group) in bits, from the counts."""

    def plain(labels: IntArray) -> float:
        p = np.unique(labels, return_counts=True)[1] / max(len(labels), 1)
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
            possible = (hi >= 1) & ((lo > 0).sum(axis=1, keepdims=True) == (lo > 0))
            yield possible.sum(axis=1) == 1, possible * 1.0


def _both(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.stack([np.fmax(one[:, 0], other[:, 0]), np.fmin(one[:, 1], other[:, 1])], axis=1)


def _by_column(values: FloatArray, known: Knowledge) -> FloatArray:
    return np.column_stack([values[:, span].mean(axis=1) for span in known.spans])


def _only(leak: Leak, part: BoolArray) -> Leak:
    number = part.cumsum() - 1
    kept = [(cell, part[cell.rows]) for cell in leak.cells if part[cell.rows].any()]
    own = [Cell(number[c.rows[rows]], c.A, c.b[rows], c.error[rows]) for c, rows in kept]
    return leak._replace(scores=leak.scores[part], cells=own)
