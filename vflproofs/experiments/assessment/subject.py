"""From a user's tables, models and flags to what is assessed: a model on the paper's scale."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.cells import check_width, listed
from vflproofs.data.columns import MAX_CLASSES, Column, Frame, classes
from vflproofs.data.weight_files import is_weights, read_weights
from vflproofs.data.weights import Weights
from vflproofs.errors import InputError
from vflproofs.experiments.assessment import asking, forms, joining, naming, sources
from vflproofs.experiments.assessment import request as requests
from vflproofs.experiments.assessment.asking import Oracle
from vflproofs.experiments.assessment.features import Feature, encode
from vflproofs.experiments.assessment.forms import OUTPUT, Features, Form
from vflproofs.experiments.assessment.matching import Place
from vflproofs.experiments.assessment.request import Request
from vflproofs.experiments.leaks import Scene
from vflproofs.model import Model


class Subject(NamedTuple):
    named: list[Feature]  # the passive columns, those that tell nothing too
    passive: Features  # those that vary
    theirs: list[Feature]  # the attacker's columns
    unaltered: dict[Place, Column]  # of the passive party's share, with any noise in their numbers
    form: Form
    terms: list[Feature]  # the x of the model: the passive columns, their bends, or the outputs
    active: list[Feature]  # its y
    model: Model
    offset: FloatArray  # the passive party's share of A x, in its own units, at x = 0
    whole: bool  # whether the active party's part is here
    oracle: Oracle | None
    rows: IntArray  # of the first table, for each record
    ids: list[str] | None
    about: dict[str, Any]  # for results.json
    notes: list[str]

    def scene(self, records: IntArray, seed: int) -> Scene:
        parties = encode(self.terms, records), encode(self.active, records)
        return Scene(self.model, *parties, self.offset, seed)

    def shares(self, records: IntArray) -> FloatArray:
        """A x, with no defense."""
        return np.asarray(encode(self.terms, records) @ self.model.A.astype(float).T)


def gather(request: Request, seed: int) -> Subject:
    requests.check(request)
    models = [read_weights(each) if is_weights(each) else each for each in request.models]
    frames = [requests.read_frame(request, i, _keys(models)) for i in range(len(request.tables))]
    rows, ids = [np.arange(frames[0].n)], None
    if request.id:
        rows, ids = joining.join(frames, request.id)
    asked = requests.asked(request, frames[0])
    given = sources.given(request, models, frames, asked) if models else sources.Given([], {}, True)
    columns = dict(given.columns)
    if not models or (request.scores is not None and not given.whole):
        every = requests.places(request, frames, range(len(frames)))
        columns |= requests.usable(frames, [p for p in every if p not in columns], asked)
    passive = asked or [place for place in given.columns or columns if place[0] == 0]
    rest = [c.name for place, c in columns.items() if place[0] == 0 and place not in passive]
    if len(frames) == 2 and rest:
        frames[0].notes.append(f"The attacker is taken to know {listed(rest, 5)}, as not passive.")

    labels, accuracy = None, None
    if request.label:
        owner, labels = requests.labels(request, frames)
        labels = labels[rows[owner]]
    ranges = requests.ranges(request, frames, columns)
    complete = requests.complete(frames, rows, columns, labels)
    records = [each[complete] for each in rows]
    columns = {place: _on(column, records[place[0]]) for place, column in columns.items()}
    features = {place: Feature.of(each, ranges.get(place)) for place, each in columns.items()}
    features |= {place: features[place].studied() for place in passive}
    varying = {place: each for place, each in features.items() if not each.constant}
    if not any(place in varying for place in passive):
        raise InputError("No passive column varies, so there is nothing to give away. Name others.")
    check_width(frames[0].name, sum(each.column.width for each in varying.values()))

    oracles = [each for each in given.sources if isinstance(each, Oracle)]
    for oracle in oracles:
        oracle.bind(records, columns, joint=len(columns) > len(passive))
    if labels is not None:
        labels = classes(labels[complete], str(request.label), frames[owner].name)
        form, accuracy = forms.trained(varying, labels, seed)
    else:
        real = None if request.scores is None else sources.scores(request, frames, records[0])
        form = sources.form(request, given, features, passive, real)
    if oracles and not asked and not form.opaque:  # a function may ignore most of the table
        passive = [place for place in passive if form.weights[place].any() or place not in varying]

    shared = [p for p in form.terms if p[0] == OUTPUT] or [p for p in passive if p in form.terms]
    terms, active, model, offset = _scaled(form, shared)
    if np.abs(model.A).max(initial=0) < 1e-50:
        raise InputError(
            "The passive columns have no weight, or none that moves a logit by 1e-50, so no score "
            "depends on them. Check the weights."
        )
    theirs = _theirs(frames, records, varying, lambda p: p not in passive and bool(asked or p[0]))
    names = [Path(frame.name).name for frame in frames]
    return Subject(
        [features[place] for place in passive],
        {place: varying[place] for place in passive if place in varying},
        theirs,
        {place: columns.get(place, form.terms[place].column) for place in shared},
        form,
        terms,
        active,
        model,
        offset,
        given.whole or request.scores is not None,
        oracles[0] if oracles else None,
        records[0],
        ids,
        {"tables": names, "models": given.names, "label": request.label, "accuracy": accuracy},
        _notes(names, frames),
    )


def _theirs(
    frames: Sequence[Frame],
    records: Sequence[IntArray],
    varying: Features,
    held: Callable[[Place], bool],
) -> list[Feature]:
    """The attacker's columns. Text with many values, such as a postcode, becomes a number."""
    columns = {place: each.column for place, each in varying.items()}
    for t, frame in enumerate(frames):
        for i, code in frame.codes.items():
            if held((t, i)) and (t, i) not in columns and 1.1 * code.width < frame.n:
                columns[t, i] = _on(code, records[t])
                frame.notes.append(f"The attacker still groups the records by {code.name!r}.")
    return [
        Feature.of(each._replace(kinds=()) if each.width > MAX_CLASSES else each)
        for place, each in columns.items()
        if held(place)
    ]


def _keys(models: Sequence[Any]) -> list[str]:
    if not models:
        return []
    return naming.keys(models[0]) if isinstance(models[0], Weights) else asking.names_of(models[0])


def _on(column: Column, records: IntArray) -> Column:
    """A category that no record has would hide the one with the same weight, so it goes."""
    values = column.values[records]
    if not column.kinds:
        return column._replace(values=values)
    used, codes = np.unique(values.astype(np.intp), return_inverse=True)
    return Column(column.name, codes.astype(float), tuple(column.kinds[i] for i in used))


@np.errstate(over="ignore", invalid="ignore")  # it refuses such weights itself
def _scaled(
    form: Form, shared: Sequence[Place]
) -> tuple[list[Feature], list[Feature], Model, FloatArray]:
    """The same scores from terms in [0, 1]. What the ranges' low ends add joins the bias."""
    terms, weights, link = form.terms, form.weights, form.reading.link
    start = {
        p: weights[p][:, 0] * (f.constant if f.column.kinds else f.low) for p, f in terms.items()
    }
    parties = shared, [place for place in terms if place not in shared]
    own, other = ([place for place in party if not terms[place].constant] for party in parties)
    if not own:
        raise InputError("The scores are the same in every row, so they give nothing away.")
    W, W_act = (
        np.hstack(
            [
                np.empty((len(form.bias), 0)),
                *(weights[p] * (terms[p].high - terms[p].low) for p in party),
            ]
        )
        for party in (own, other)
    )
    bias = sum(start.values(), form.bias)
    if not max(np.abs(each).max(initial=0) for each in (W, W_act, bias)) < 1e100:
        raise InputError("The logits pass 1e100. The weights must act on the table's units.")
    offset = form.contrasts @ sum(start[place] for place in shared)
    return (
        [terms[p] for p in own],
        [terms[p] for p in other],
        Model(W, bias, W_act, link=link),
        offset,
    )


def _notes(names: Sequence[str], frames: Sequence[Frame]) -> list[str]:
    return [
        f"{name}: {note}" if len(frames) > 1 else note
        for name, frame in zip(names, frames, strict=True)
        for note in frame.notes
    ]
