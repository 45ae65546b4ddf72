"""Finds a model's linear form from its outputs alone, and checks it on the table's rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import EPS, FloatArray, IntArray
from vflproofs.data.columns import MAX_CLASSES, Column
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.features import Feature, encode
from vflproofs.experiments.assessment.forms import REST, Bend, Features, Form, as_terms, from_scaled
from vflproofs.experiments.assessment.matching import Place
from vflproofs.experiments.assessment.outputs import VAGUE, Outputs, Reading, agree

Ask = Callable[[IntArray, Mapping[Place, FloatArray]], Outputs]
FEWEST_DECIMALS = 3  # of scores. With fewer, a model that is far from linear would pass for one
FIRST = 500  # values of a column, or rows of the table, on which a form is tried before all
FITTED = 20_000  # rows
MISREAD = 0.01  # in a logit: weights as they are printed miss by less, and misread ones by more


class Seen(NamedTuple):
    """Outputs, as the logits of one reading."""

    outputs: Outputs
    reading: Reading
    z: FloatArray
    error: FloatArray

    @property
    def size(self) -> float:
        size = np.abs(self.z[self.error < VAGUE]).max(initial=0)
        return float(size + (not self.reading.raw))

    @property
    def allowed(self) -> float:
        """It covers a model that computes in float32, whatever it returns."""
        return max(1e-6, 100 * self.outputs.eps) * self.size

    def finish(self, form: Form) -> Form:
        return form._replace(eps=self.outputs.eps, decimals=self.outputs.decimals)


def readings(outputs: Outputs, link: str | None, coarsest: int) -> Iterator[Seen]:
    """Each as if they were exact, and then as rounded, if to `coarsest` decimals or more."""
    rounded = outputs.rounded()
    for way in [outputs, rounded] if (rounded.decimals or -1) >= coarsest else [outputs]:
        for reading in way._replace(decimals=rounded.decimals).readings(link):
            yield Seen(way, reading, *reading.logits(way))


def probed(
    ask: Ask, own: Features, outputs: Outputs, link: str | None, name: str, home: int
) -> Form | None:
    """Changes one column of `own` at a time. The other columns may act in any way."""
    for seen in readings(outputs, link, FEWEST_DECIMALS):
        try:
            form = _probed(ask, own, seen, home)
        except InputError:  # it refuses a mix of values that no row has
            return None
        if form:
            how = (
                f"Calling {name} showed a model that is linear in your columns"
                f"{', through bins or curves,' * bool(form.bends)} with {seen.reading.words}. "
                f"That gives its scores on all {len(seen.z):,} rows."
            )
            return seen.finish(form._replace(how=how))
    return None


def _probed(ask: Ask, own: Features, seen: Seen, home: int) -> Form | None:
    n, reading = len(seen.z), seen.reading
    base = int((seen.error + seen.outputs.eps * np.abs(seen.z)).max(axis=1).argmin())

    def logits(records: IntArray, changed: Mapping[Place, FloatArray]) -> tuple[FloatArray, ...]:
        return reading.logits(seen.outputs._replace(values=ask(records, changed).values))

    def alone(place: Place, values: FloatArray) -> tuple[FloatArray, ...]:
        return logits(np.full(len(values), base), {place: values})

    def rest(records: IntArray) -> tuple[FloatArray, ...]:
        fixed = {p: np.full(len(records), each.column.values[base]) for p, each in own.items()}
        return logits(records, fixed)

    # A few rows show cheaply whether the columns add up at all.
    few = np.unique(np.linspace(0, n - 1, FIRST).astype(np.intp))
    parts = [rest(few), *(alone(place, each.column.values[few]) for place, each in own.items())]
    z, error = np.sum(parts, axis=0)
    error += seen.error[few] + len(own) * seen.error[base]
    if not agree(seen.z[few], error, z - len(own) * seen.z[base], seen.allowed):
        return None
    for most in (FIRST, n):  # a bend may hide between the first values that are tried
        terms, weights, bends = Features(), dict[Place, FloatArray](), dict[Place, Bend]()
        for place, feature in own.items():
            if not (found := _term(feature, lambda v, p=place: alone(p, v), seen, most)):  # type: ignore[misc]
                return None
            terms[place], weights[place], bend = found
            bends |= {place: bend} if bend else {}
        form = Form(terms, weights, np.zeros(seen.z.shape[1]), reading, "", bends)
        other, error = rest(np.arange(n))
        other -= form.logits(np.array([base]))
        # Where the other columns saturate the score with these values, the row's own tells more.
        share, vague = form.logits(np.arange(n)), (error > VAGUE).any(axis=1)
        other[vague] = (seen.z - share)[vague]
        error += seen.error + 2 * len(own) * seen.error[base] * (1 + seen.size**2)
        if agree(seen.z, error, share + other, seen.allowed):
            more, ones = as_terms(other, REST + home, "their share")
            return form._replace(terms=terms | more, weights=weights | ones)
    return None


def _term(
    feature: Feature, alone: Callable[[FloatArray], tuple[FloatArray, ...]], seen: Seen, most: int
) -> tuple[Feature, FloatArray, Bend | None] | None:
    """What the logits are linear in, and its weights."""
    values = np.unique(feature.column.values)
    if feature.column.kinds:
        z = alone(values)[0]
        return feature, (z - z[0]).T, None
    some = values[np.unique(np.linspace(0, len(values) - 1, most).astype(np.intp))]
    z, error = alone(some)
    x = np.column_stack([np.ones(len(some)), feature.on_scale(some)])
    fitted = _least_squares(x, z - z[0], error + EPS * seen.size)
    if (np.abs(x @ fitted + z[0] - z) <= 2 * error + seen.allowed / 10).all():
        return feature, fitted[1:].T / (feature.high - feature.low or 1), None
    if feature.options is not None:
        values = feature.options
    return _bent(feature, values, alone(values)[0], 64 * seen.outputs.eps * seen.size)


def _bent(
    feature: Feature, values: FloatArray, z: FloatArray, noise: float
) -> tuple[Feature, FloatArray, Bend] | None:
    name, z = feature.column.name, z - z[0]
    keys = (z / noise).round()
    _, first, level = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    if len(first) <= MAX_CLASSES and (feature.options is not None or len(first) < len(z) / 3):
        bend = Bend(
            values, Column(name, level.ravel().astype(float), tuple(map(str, range(len(first)))))
        )
        return Feature(bend.of(feature.column.values)), z[first].T, bend
    direction = z[np.abs(z).max(axis=1).argmax()]
    t = z @ direction / (direction @ direction)
    if np.abs(z - np.outer(t, direction)).max() > 4 * noise:
        return None
    bend = Bend(values, Column(name, t[first][level.ravel()] if len(first) < len(t) / 3 else t))
    term = Feature.of(bend.of(feature.column.values), (float(t.min()), float(t.max()))).studied()
    if feature.options is not None and term.options is None:
        term = term._replace(options=np.union1d(bend.term.values, term.column.values))
    return term, direction[:, None], bend


def regressed(features: Features, outputs: Outputs, link: str | None) -> Form | None:
    """From the scores of the table's rows alone."""
    for seen in readings(outputs, link, FEWEST_DECIMALS):
        how = (
            f"The scores are those of a linear model with {seen.reading.words}. Its weights were "
            f"found from them, and give them on all {len(seen.z):,} rows."
        )
        if form := _fitted(features, seen, seen.z, seen.allowed, how):
            return seen.finish(form)
    return None


def checked(given: Form, others: Features, outputs: Outputs, link: str | None, name: str) -> Form:
    """The weights, read so that they give the scores. Those of `others` are found on the way."""
    records = np.arange(len(outputs.values))
    for seen in readings(outputs, link, 1):
        for lift in _lifts(len(given.bias), seen):
            weights = {place: lift @ W for place, W in given.weights.items()}
            how = (
                f"The weights, with {seen.reading.words}, give the scores of {name} on all "
                f"{len(records):,} rows."
            )
            form = Form(given.terms, weights, lift @ given.bias, seen.reading, how)
            allowed = MISREAD * (seen.size if seen.reading.raw else 1) + seen.allowed
            if rest := _fitted(others, seen, seen.z - form.logits(records), allowed, ""):
                form = form.plus(rest)
                exact = agree(seen.z, 3 * seen.error, form.logits(records), seen.allowed)
                # Weights that were printed with few digits would hide what the real ones give away.
                finer = None if exact else _fitted(form.terms, seen, seen.z, seen.allowed, how)
                return (finer or form)._replace(
                    eps=max(EPS, outputs.eps * (not seen.outputs.decimals))
                )
    raise InputError(
        f"The weights do not give the scores of {name}, as a sigmoid, a softmax or one-vs-rest. "
        "Check that they act on the table's own units, that the rows are in the same order, and "
        "that no column of the model is missing. Or drop --model, to assess the scores alone."
    )


def _lifts(rows: int, seen: Seen) -> Sequence[FloatArray]:
    """The ways from rows of weights to the logits. A class may have been left out as the base."""
    k, same = seen.z.shape[1], np.eye(rows)
    if seen.reading.link == "softmax":
        padded = [np.vstack([same[:1] * 0, same]), np.vstack([same, same[:1] * 0])]
        return [each - each[0] for each in (same, *padded) if len(each) == k]
    if k == 1 and rows <= 2:
        return [factor * (same if rows == 1 else np.diff(same, axis=0)) for factor in (1, -1, 2)]
    return [same] * (rows == k)


def _fitted(features: Features, seen: Seen, z: FloatArray, allowed: float, how: str) -> Form | None:
    """Least squares, if it meets every row. With too few rows anything would."""
    n, own = len(z), [*features.values()]
    rows = np.arange(0, n, 1 + n // FITTED)
    for each in own:  # a rare value must have its say
        values = each.column.values
        rare = np.unique(values, return_index=True)[1] if each.column.kinds else [values.argmax()]
        rows = np.union1d(rows, [*rare, values.argmin()])
    X = np.column_stack([np.ones(len(rows)), encode(own, rows)])
    if n < 2 * X.shape[1]:
        return None
    W = _least_squares(X, z[rows], seen.error[rows] + seen.allowed / 1e3)
    form = from_scaled(features, W[1:].T, W[0], seen.reading, how)
    return form if agree(z, 3 * seen.error, form.logits(np.arange(n)), allowed) else None


def _least_squares(X: FloatArray, z: FloatArray, error: FloatArray) -> FloatArray:
    weight = 1 / (error.max(axis=1, keepdims=True) + 1e-300)
    weight /= weight.max()
    return np.asarray(np.linalg.lstsq(X * weight, z * weight)[0])
