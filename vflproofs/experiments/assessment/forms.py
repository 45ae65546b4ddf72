"""A model as logits that are linear in terms, and the terms of a column that is not linear."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vflproofs import training
from vflproofs.arrays import EPS, BoolArray, FloatArray, IntArray
from vflproofs.data.columns import Column
from vflproofs.data.splits import MAX_TRAINING_ROWS
from vflproofs.errors import InputError, UnsolvedError
from vflproofs.experiments.assessment.features import Feature, encode, spans
from vflproofs.experiments.assessment.matching import Place
from vflproofs.experiments.assessment.outputs import SOFTMAX, Outputs, Reading
from vflproofs.model import Model

Features = dict[Place, Feature]
REST, OUTPUT = 2, 4  # in place of a table's number, for terms that are in none


class Bend(NamedTuple):
    """A numeric column that acts through bins, or through a curve such as a logarithm."""

    at: FloatArray  # its values, in order
    term: Column  # what each of them becomes: its bin, or a number

    def of(self, values: FloatArray) -> Column:
        return self.term._replace(values=self.term.values[self.at.searchsorted(values)])

    def way_back(self, feature: Feature, term: Feature) -> Callable[[FloatArray], FloatArray]:
        """From a scaled estimate of the term to one of the column."""
        from scipy.ndimage import uniform_filter1d

        levels, level = np.unique(term.column.values, return_inverse=True)
        means = np.bincount(level, feature.on_scale(feature.column.values)) / np.bincount(level)
        if term.column.kinds:
            bins = levels.astype(np.intp)
            return lambda x: np.average(np.tile(means, (len(x), 1)), 1, x[:, bins] + 1e-300)[
                :, None
            ]
        if not self._invertible(feature):  # the table's values must not tell its branches apart
            means = uniform_filter1d(means, 15)
        return lambda x: np.interp(x, term.on_scale(levels), means)

    def tells(self, feature: Feature, values: FloatArray) -> BoolArray:
        """Whether each of these values is the only one with its term."""
        _, level, count = np.unique(self.term.values, return_inverse=True, return_counts=True)
        alone: BoolArray = count[level[self.at.searchsorted(values)]] == 1
        return alone & self._invertible(feature)

    def _invertible(self, feature: Feature) -> bool:
        rise = np.diff(self.term.values)
        monotone = not self.term.kinds and ((rise >= 0).all() or (rise <= 0).all())
        return bool(monotone or feature.options is not None)


class Form(NamedTuple):
    """logits = bias + Σ weights[place] × terms[place], in the terms' own units."""

    terms: Features
    weights: dict[Place, FloatArray]  # (rows, width)
    bias: FloatArray
    reading: Reading
    how: str  # it was found, for the summary
    bends: dict[Place, Bend] = {}  # noqa: RUF012
    eps: float = EPS  # of the scores
    decimals: int | None = None  # that the scores were seen to have
    floor: float = 0.0  # the least that a score is taken to be, if the logits are the terms

    @property
    def opaque(self) -> bool:
        return (OUTPUT, 0) in self.terms

    @property
    def contrasts(self) -> FloatArray:
        """From the rows of the weights to those of the equations."""
        return Model(np.eye(len(self.bias)), link=self.reading.link).A.astype(np.float64)

    def logits(self, records: IntArray) -> FloatArray:
        z = np.tile(self.bias, (len(records), 1))
        for place, W in self.weights.items():
            column = self.terms[place].column
            values = column.values[records]
            z += W.T[values.astype(np.intp)] if column.kinds else values[:, None] * W.T
        return z

    def terms_of(self, scores: FloatArray) -> FloatArray:
        """Of an opaque form: those that vary, scaled."""
        z = self.reading.bounded(scores, self.floor)
        own = zip((self.terms[OUTPUT, i] for i in range(z.shape[1])), z.T, strict=True)
        return np.column_stack([term.on_scale(each) for term, each in own if not term.constant])

    def plus(self, other: "Form") -> "Form":
        if len(self.bias) != len(other.bias):
            raise InputError(
                "The two models have different numbers of classes. Give one job's two."
            )
        return self._replace(
            terms=self.terms | other.terms,
            weights=self.weights | other.weights,
            bias=self.bias + other.bias,
        )


def as_terms(z: FloatArray, table: int, name: str) -> tuple[Features, dict[Place, FloatArray]]:
    """Logits as terms of their own, each with the weight 1 in its row."""
    columns = (Column(f"{name} {i + 1}", np.ascontiguousarray(each)) for i, each in enumerate(z.T))
    terms = {(table, i): Feature.of(column) for i, column in enumerate(columns)}
    return terms, {place: np.eye(len(terms))[:, [place[1]]] for place in terms}


def from_scaled(
    features: Features, W: FloatArray, bias: FloatArray, reading: Reading, how: str
) -> Form:
    """From weights on `encode` of the features."""
    weights = {
        place: W[:, span] / (each.high - each.low or 1)
        for (place, each), span in zip(features.items(), spans([*features.values()]), strict=True)
    }
    start = sum(weights[place].sum(axis=1) * each.low for place, each in features.items())
    return Form(features, weights, bias - start, reading, how)


def trained(features: Features, labels: IntArray, seed: int) -> tuple[Form, float]:
    """And its accuracy."""
    rows = np.random.default_rng(seed).permutation(len(labels))[:MAX_TRAINING_ROWS]
    X = encode([*features.values()], rows)
    try:
        model = training.fit(X, labels[rows], k=int(labels.max()) + 1)
    except UnsolvedError:
        raise InputError("No model could be fitted to this table. Try fewer columns.") from None
    accuracy = float(np.mean(model.logits(X).argmax(axis=1) == labels[rows]))
    how = "The model was trained here, so assess your own before you settle on a defense."
    return from_scaled(features, model.W.astype(np.float64), model.bias, SOFTMAX, how), accuracy


def opaque(outputs: Outputs, reading: Reading, source: str) -> Form:
    """For a model with no linear form. Its logits are its terms, so defenses can act on them."""
    how = (
        f"No linear form fits {source}, so it is attacked by its outputs. Those attacks are "
        "weaker, and an attacker with more rows or more patience will do better."
    )
    p = outputs.values  # a score of 0 or 1 is taken to be a little beyond the nearest that is not
    floor = float(max(np.minimum(p, 1 - p)[(p > 0) & (p < 1)].min(initial=0.01) / 2, 1e-15))
    z = reading.bounded(p, floor)
    terms, bias = as_terms(z, OUTPUT, "output"), np.zeros(z.shape[1])
    return Form(*terms, bias, reading, how, eps=outputs.eps, decimals=outputs.decimals, floor=floor)
