"""Whether the scores have digits enough for a longer search than ours. It decides no verdict."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.experiments.assessment.exposure import Trial
from vflproofs.experiments.assessment.features import FEW, Feature, counted_bits, encode
from vflproofs.experiments.assessment.querying import Answers
from vflproofs.experiments.assessment.recipes import Recipe
from vflproofs.geometry.system import System
from vflproofs.schema import LITTLE, SOME

FITTED = 4000  # rows, on which formulas between columns are sought
DETERMINED = 12  # bits: a continuous column of which a formula gives so many is no unknown
QUARTILES = 2.0  # bits: a model that cannot be called may tell no more of a column apart
SAME, RATED = 0.002, 60  # ratios this near are one rate; columns, up to which rates are sought


def caveats(trial: Trial, now: dict[str, Any], enough: float) -> dict[str, Any]:
    """For results.json."""
    every = [each.column.name for each in trial.known.features]
    names = every if enough < np.inf else list(now.get("foreseen", ()))
    return {"complete": all(_searched(trial)), "unsearched": names}


def keeps_digits(recipe: Recipe, share: FloatArray, enough: float) -> bool:
    """Whether a defense sends that many bits, taking the share to be normal, which has the most."""
    blur = np.hypot(recipe.scale, recipe.step / np.sqrt(2 * np.pi * np.e))
    spreads = np.linalg.svd(share - share.mean(axis=0), compute_uv=False) / np.sqrt(len(share))
    bits = np.log2(np.hypot(1, spreads / blur)).sum()
    return bool(recipe.bound > LITTLE and bits >= max(enough, 1))


def _searched(trial: Trial) -> list[bool]:
    """For each column, whether a complete search listed its values."""
    if trial.subject.form.opaque:
        return [isinstance(trial.answers, Answers)] * len(trial.known.features)
    return trial.solvable.searched


def enough_bits(trial: Trial, decimals: int | None) -> float:
    """From which a longer search might recover whole records. Infinite if the scores have fewer.

    It is half as many as the columns hold: their sum overstates what is unknown of columns that
    are related in ways that no formula here catches.
    """
    subject, done = trial.subject, _searched(trial)
    if all(done) or (trial.inverted and trial.inverted.success > 1 - LITTLE):
        return np.inf
    if subject.form.opaque:
        decimals = subject.form.decimals
    bits = 1 - np.log2(subject.form.eps) if decimals is None else decimals * np.log2(10)
    if subject.form.opaque:
        equations = len(subject.model.A)
        bits = sum(bits if (own := f.bits()) is None else own for f in subject.terms) / equations
    else:
        equations = System.of(subject.model.A).rank
    # A continuous column takes up an equation, but not in a record where it has its usual value.
    needs, taken, listable = list(_needs(trial)), np.zeros(len(subject.rows)), False
    for each, need, listed in zip(trial.known.features, needs, done, strict=True):
        usual = each.usual() if need is None else None
        if need is None:
            taken += each.column.values != usual
        listable |= not listed and (need is not None or usual is not None)
    left = equations - np.quantile(taken, SOME, method="lower")
    half = sum(filter(None, needs)) / 2
    suffice = listable and left > 0 and half <= bits * left
    return float(half * equations / left) if suffice else np.inf


def _needs(trial: Trial) -> Iterator[float | None]:
    """The bits of each column that the model tells apart, and that no other columns give."""
    subject, features = trial.subject, trial.known.features
    implied = implied_bits(features, subject.theirs)
    for j, each in enumerate(features):
        own = seen = each.bits()
        if trial.answers:
            seen = trial.answers.plan.bits(j)
        elif subject.form.opaque:
            seen = QUARTILES
        elif subject.terms[j].column.kinds:
            seen = subject.terms[j].bits()  # a curve keeps its column's digits, and bins do not
        if own is None or seen is None:
            yield 0.0 if implied[j] > DETERMINED else seen
        else:
            yield min(seen, max(0.0, own - implied[j]))


def implied_bits(own: Sequence[Feature], theirs: Sequence[Feature]) -> FloatArray:
    """How many of each amount's bits follow from other columns, as a total's from price and count.

    Each is fitted on the columns before it, so a link counts once: as a sum, as a product, and as
    one of them times a few rates.
    """
    n, found = len(own[0].column.values), np.zeros(len(own))
    rows, amounts = np.arange(0, n, 1 + n // FITTED), [j for j, f in enumerate(own) if f.amount]
    amounts.sort(key=lambda j: own[j].bits() or np.inf)
    given = [*theirs, *(each for each in own if not each.amount)]
    ordered = [*given, *(own[j] for j in amounts)]
    values = np.column_stack([each.column.values[rows] for each in ordered])
    logged = (values > 0).mean(axis=0) > 0.5
    logs = np.log(np.where(logged & (values > 0), values, 1))
    positive = (values[:, logged] > 0).all(axis=1)
    known = np.hstack([encode(given, rows), logs[:, : len(given)]])
    values, logs = values[:, len(given) :], logs[:, len(given) :]
    as_sums = _saved(known, values, logs)
    found[amounts] = np.maximum(as_sums, _saved(known[positive], logs[positive], values[positive]))
    if len(ordered) <= RATED:
        for place, j in enumerate(amounts, len(given)):
            found[j] = max(found[j], _saved_by_rates(own[j], ordered[:place], rows))
    return found


def _saved_by_rates(feature: Feature, before: Sequence[Feature], rows: IntArray) -> float:
    """Its ratios to another amount are few if they are a discount or a tax."""
    values = feature.column.values[rows]
    bases = (each.column.values[rows] for each in before if each.amount)
    ratios = (values / np.where(base == 0, 1, base) for base in bases)
    rates = min(map(_rate_bits, ratios), default=np.inf)
    helps = rates <= np.log2(FEW) and rates < _rate_bits(values) - 1
    return (feature.bits() or np.inf) - rates if helps else 0.0


def _rate_bits(ratios: FloatArray) -> float:
    rates = (np.log(np.abs(ratios).clip(1e-300)) / SAME).round()
    return counted_bits(np.unique(rates, return_counts=True)[1])


def _saved(known: FloatArray, x: FloatArray, other: FloatArray) -> FloatArray:
    """The bits that a fit saves of each column of x, on `known` and those before in both forms."""
    design = np.hstack([known, np.dstack([x, other]).reshape(len(x), 2 * x.shape[1])])
    if len(design) < 4 * design.shape[1]:
        return np.zeros(x.shape[1])
    design = design - design.mean(axis=0)
    spread, left = np.linalg.norm(design, axis=0), np.abs(np.diag(np.linalg.qr(design, "r")))
    return np.asarray(np.log2((spread + 1e-100) / (left + 1e-100))[known.shape[1] :: 2])
