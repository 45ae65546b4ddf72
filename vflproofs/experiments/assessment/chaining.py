"""Against linked columns: draw each from the attacker's and those before it, and weigh the draws.

Given pay and years, a pension pot is nearly known, and what is left of a score tells the rest.
Known rows that are merely moved toward the blind guess lose such links.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.candidates import posterior
from vflproofs.experiments.assessment.features import Feature, encode
from vflproofs.experiments.assessment.knowledge import Fold, Knowledge
from vflproofs.experiments.assessment.pooling import DRAWS
from vflproofs.experiments.assessment.querying import Plan
from vflproofs.experiments.assessment.subject import Subject
from vflproofs.experiments.leaks import Leak

RECORDS, BATCH = 2000, 100
FEWEST_KNOWN, WIDEST, MOST_EQUATIONS = 300, 40, 2  # against more equations, a network does better
PAIRED = 12  # of the attacker's columns, up to which their products count too
LINKED = 0.3  # of some column's variance, which the others must explain for this to be worth it
ALIKE = 100  # known rows, whose errors are drawn from


class Link(NamedTuple):
    """A regression of one column: of an amount or its logarithm, or of each value's chance."""

    feature: Feature
    logged: bool
    weights: FloatArray  # on the inputs, of which the first is 1
    values: FloatArray  # of the known rows, in the order of their estimates
    estimates: FloatArray  # each made without its row
    explained: float
    usual: float | None = None  # a value that stays as it is, such as 0

    @classmethod
    def of(cls, feature: Feature, values: FloatArray, inputs: FloatArray) -> "Link":
        if not feature.amount:
            chances = (values[:, None] == np.unique(values)).astype(float)
            weights, own = _ridge(inputs, chances)
            return cls(feature, False, weights, values, own, _explained(chances, own))
        found = []
        for logged in (False, True) if feature.low >= 0 else (False,):
            y = (feature.log(values) if logged else values)[:, None]
            weights, own = _ridge(inputs, y)
            # The scale on which the errors are likelier wins. A logarithm stretches them by e^y.
            cost = np.log(np.std(y - own) + 1e-100) + logged * y.mean()
            order = own[:, 0].argsort()
            link = cls(feature, logged, weights, values[order], own[order, 0], _explained(y, own))
            found.append((cost, link))
        return min(found, key=lambda pair: pair[0])[1]._replace(usual=feature.usual())

    def draw(self, estimate: FloatArray, rng: np.random.Generator) -> FloatArray:
        feature, n = self.feature, len(estimate)
        if not feature.amount:
            total = estimate.clip(1e-3).cumsum(axis=1)
            picks = (total < rng.random((n, 1)) * total[:, -1:]).sum(axis=1)
            return np.asarray(np.unique(self.values)[picks])
        first = self.estimates.searchsorted(estimate[:, 0]) - ALIKE // 2
        donor = first.clip(0, len(self.values) - ALIKE) + rng.integers(ALIKE, size=n)
        value, move = self.values[donor], estimate[:, 0] - self.estimates[donor]
        lift = feature.lift
        moved = (value + lift) * np.exp(move.clip(-50, 50)) - lift if self.logged else value + move
        return feature.allowed(np.where(value == self.usual, value, moved))


class Chained(NamedTuple):
    """For each record, DRAWS rows."""

    x: NDArray[np.float32]  # scaled
    shares: FloatArray  # A x, of their terms
    back: FloatArray  # the pseudo-inverse of A
    eps: float

    @classmethod
    def of(
        cls,
        subject: Subject,
        known: Knowledge,
        plan: Plan | None,
        records: IntArray,
        decimals: int | None,
    ) -> "Chained | None":
        """None where it cannot serve, or the columns are not linked."""
        features, A = known.features, subject.model.A.astype(float)
        width = known.folds[0].rows.shape[1]
        small = width <= WIDEST and len(A) <= MOST_EQUATIONS
        if not small or len(known.first) < FEWEST_KNOWN or (subject.form.opaque and not plan):
            return None
        x = np.empty((len(records), DRAWS, width), dtype=np.float32)
        shares, rng = np.empty((len(records), DRAWS, len(A))), np.random.default_rng(0)
        chains = [(part, _chain(known, part.fold)) for part in known.parts(records)]
        if max(link.explained for link in chains[0][1].values()) < LINKED:
            return None
        eps = subject.form.eps
        for (mask, fold, theirs, blind), chain in chains:
            places = np.flatnonzero(mask)
            given = _given(known, records[mask], theirs, blind[:, fold.helps])
            for batch in np.array_split(np.arange(len(places)), 1 + len(places) // BATCH):
                own, values = places[batch], _drawn(chain, given[batch], rng)
                x[own] = _scaled(features, values).reshape(len(own), DRAWS, -1)
                if plan and subject.form.opaque:
                    try:
                        terms, eps = plan.terms(records[own], values, decimals)
                    except InputError:  # it refuses a mix of values that no row has
                        return None
                else:
                    terms = _scaled(subject.terms, _bent(subject, values))
                shares[own] = (terms.clip(0, 1) @ A.T).reshape(len(own), DRAWS, -1)
        return cls(x, shares, np.linalg.pinv(A), eps)

    def mean(self, leak: Leak, blind: FloatArray) -> FloatArray:
        """For the first of its records, which a smaller sample shares."""
        x = blind.copy()
        for records, A, b, error in leak.cells:
            slack = error + 100 * self.eps * (np.abs(A).sum(axis=1) + 1)
            gap = self.shares[records] @ (A @ self.back).T - b[:, None]
            weights = posterior(leak, np.ones(gap.shape[:2]), gap, slack).astype(np.float32)
            x[records] = (weights[:, None] @ self.x[records])[:, 0]
        return x.clip(0, 1)


def _chain(known: Knowledge, fold: Fold) -> dict[int, Link]:
    """By the columns' numbers. Those with the most values come last, as a total must."""
    rows, features, chain = known.rows[fold.place], known.features, {}
    inputs = _given(known, rows, fold.theirs, fold.own_guess)
    order = sorted(range(len(features)), key=lambda j: _rank(features[j], rows))
    for j in order:
        values = features[j].column.values[rows]
        chain[j] = Link.of(features[j], values, inputs)
        inputs = np.hstack([inputs, _inputs(features[j], values)])
    return chain


def _rank(feature: Feature, rows: IntArray) -> tuple[bool, int]:
    return feature.amount, len(np.unique(feature.column.values[rows]))


def _drawn(chain: dict[int, Link], given: FloatArray, rng: np.random.Generator) -> FloatArray:
    """(records times DRAWS, columns), as in a Column."""
    n, p = given.shape
    values, before = np.empty((n * DRAWS, len(chain))), np.empty((n * DRAWS, 0))
    for j, link in chain.items():
        estimate = (given @ link.weights[:p]).repeat(DRAWS, axis=0) + before @ link.weights[p:]
        values[:, j] = link.draw(estimate, rng)
        before = np.hstack([before, _inputs(link.feature, values[:, j])])
    return values


def _given(known: Knowledge, rows: IntArray, theirs: FloatArray, blind: FloatArray) -> FloatArray:
    """What the attacker has of these records. `theirs` is as in a Fold."""
    logs = [f.log(f.column.values[rows]) for f in known.theirs if f.amount and f.low >= 0]
    plain = encode([f for f in known.theirs if not f.column.kinds], rows) - 0.5
    one, other = np.triu_indices(plain.shape[1] * (plain.shape[1] <= PAIRED))
    products = plain[:, one] * plain[:, other]
    return np.column_stack([np.ones(len(rows)), theirs, blind, products, *logs])


def _inputs(feature: Feature, values: FloatArray) -> FloatArray:
    logs = [feature.log(values)] if not feature.column.kinds and feature.low >= 0 else []
    return np.column_stack([_scaled([feature], values[:, None]), *logs])


def _ridge(inputs: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The weights, and each row's estimate from the other rows."""
    from sklearn.linear_model import Ridge, RidgeCV
    from sklearn.model_selection import cross_val_predict

    mean, spread = inputs.mean(axis=0), inputs.std(axis=0).clip(1e-6)
    standard = (inputs - mean) / spread
    fit = RidgeCV(np.geomspace(1e-6, 1e6, 13)).fit(standard, y)
    weights = fit.coef_.reshape(y.shape[1], -1).T / spread[:, None]
    weights[0] += fit.intercept_ - mean @ weights
    return weights, cross_val_predict(Ridge(fit.alpha_), standard, y).reshape(y.shape)


def _explained(y: FloatArray, estimate: FloatArray) -> float:
    total = y.var(axis=0).sum()
    return float((total - np.square(y - estimate).mean(axis=0).sum()) / max(total, 1e-100))


def _scaled(features: Sequence[Feature], values: FloatArray) -> FloatArray:
    columns = zip(features, values.T, strict=True)
    return np.hstack([f.on_scale(f.column._replace(values=v).encoded()) for f, v in columns])


def _bent(subject: Subject, values: FloatArray) -> FloatArray:
    """From the columns' values to those of a linear model's terms."""
    terms = values.copy()
    for j, place in enumerate(subject.passive):
        if bend := subject.form.bends.get(place):
            terms[:, j] = bend.of(values[:, j].clip(max=bend.at[-1])).values
    return terms
