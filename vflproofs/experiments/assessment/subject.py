"""From a user's tables, weights and flags to what is assessed: a model on the paper's scale."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vflproofs import training
from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.cells import check_width, listed
from vflproofs.data.columns import Column, Frame, classes
from vflproofs.data.splits import MAX_TRAINING_ROWS
from vflproofs.data.weights import NORMALIZED, Weights, read_weights
from vflproofs.errors import InputError, UnsolvedError
from vflproofs.experiments.assessment import matching
from vflproofs.experiments.assessment.features import Feature, encode, read_ranges
from vflproofs.experiments.assessment.matching import Place, Term
from vflproofs.experiments.leaks import Scene
from vflproofs.model import Link, Model


class Request(NamedTuple):
    """The flags of `vflproofs assess`."""

    tables: Sequence[Any]
    models: Sequence[Any] = ()
    label: str | None = None
    passive: Sequence[str] = ()
    id: str | None = None
    ranges: Any = None
    link: str | None = None
    features: Sequence[str] = ()


class Subject(NamedTuple):
    named: list[Feature]  # the passive columns, the constant ones too
    passive: list[Feature]
    active: list[Feature]
    model: Model
    offset: FloatArray  # the passive party's share of A x, in its own units, at x = 0
    whole: bool  # whether the active party's weights are here
    rows: IntArray  # of the first table, for each record
    ids: list[str] | None
    accuracy: float | None  # of a model that was trained here
    sources: dict[str, list[str]]
    notes: list[str]

    def scene(self, records: IntArray, seed: int) -> Scene:
        parties = encode(self.passive, records), encode(self.active, records)
        return Scene(self.model, *parties, self.offset, seed)


def gather(request: Request, seed: int) -> Subject:
    _check(request)
    models = [read_weights(each) for each in request.models]
    frames = [_frame(request, models, i) for i in range(len(request.tables))]
    rows, ids = [np.arange(frames[0].n)], None
    if request.id:
        rows, ids = matching.join(frames, request.id)
    asked = _asked(request, frames[0])
    labels, weights, whole = None, dict[Place, FloatArray](), True
    if request.label:
        columns, owner, labels = _trainable(request, frames, asked)
        labels = labels[rows[owner]]
    else:
        columns, weights, whole = _weighed(request, frames, models, asked)
    passive = asked or [place for place in columns if place[0] == 0]
    rest = [c.name for place, c in columns.items() if place[0] == 0 and place not in passive]
    if len(frames) == 2 and rest:
        frames[0].notes.append(f"The attacker is taken to know {listed(rest, 5)}, as not passive.")

    given = _ranges(request, frames, columns)
    complete = _complete(frames, rows, columns, labels)
    features = {}
    for place, column in columns.items():
        values, kinds = column.values[rows[place[0]][complete]], column.kinds
        if kinds:  # a category that no record has would hide the one with the same weight
            used, codes = np.unique(values.astype(np.intp), return_inverse=True)
            values, kinds = codes.astype(float), tuple(kinds[i] for i in used)
            if weights:
                weights[place] = weights[place][:, used]
        features[place] = Feature.of(Column(column.name, values, kinds), given.get(place))
    varying = [place for place in features if not features[place].constant]
    parties = [[p for p in passive if p in varying], [p for p in varying if p not in passive]]
    own, other = ([features[place] for place in party] for party in parties)
    if not own:
        raise InputError("No passive column varies, so there is nothing to give away. Name others.")
    check_width(frames[0].name, sum(each.column.width for each in own + other))
    accuracy, offset = None, None
    if labels is not None:
        labels = classes(labels[complete], str(request.label), frames[owner].name)
        model, accuracy = _train(own, other, labels, seed)
    else:
        model, offset = _scaled(features, weights, parties, models, request.link)
    if not model.A.any():
        raise InputError("The passive columns have no weight, so no score depends on them.")
    names = [Path(frame.name).name for frame in frames]
    notes = [
        f"{name}: {note}" if len(frames) > 1 else note
        for name, frame in zip(names, frames, strict=True)
        for note in frame.notes
    ]
    return Subject(
        [features[place] for place in passive],
        own,
        other,
        model,
        np.zeros(len(model.A)) if offset is None else offset,
        whole,
        rows[0][complete],
        ids,
        accuracy,
        {"tables": names, "models": [Path(each.source).name for each in models]},
        notes,
    )


def _check(request: Request) -> None:
    tables, models = len(request.tables), len(request.models)
    if (request.link or "").startswith("ovr_normali"):
        raise InputError(NORMALIZED)
    for wrong, message in (
        (tables > 2, "Give one table, or two: the passive party's, and then the active party's."),
        (tables == 2 and not request.id, "Give --id, the column on which to join the two tables."),
        (
            bool(models) == bool(request.label),
            "Give either --model, with your weights, or --label, to train a model here.",
        ),
        (models > tables, "Give one --model, or with two tables one for each, in the same order."),
        (
            request.label and tables == 1 and not request.passive,
            "Give --passive, the columns that the passive party holds: --passive age,income",
        ),
        (request.link not in (None, "softmax", "ovr"), "--link must be softmax or ovr."),
        (request.link and request.label, "--link is for --model. A model trained here is softmax."),
    ):
        if wrong:
            raise InputError(message)


def _frame(request: Request, models: Sequence[Weights], i: int) -> Frame:
    """Any name that it must have finds its header."""
    keys, flag = [request.id or request.label or ""], "--id" if request.id else "--label"
    if not any(keys):
        names = models[0].names or request.features
        keys, flag = [column for name in names for column, _ in matching.prefixes(name)], ""
    return Frame(request.tables[i], keys, flag, request.features)


def _asked(request: Request, frame: Frame) -> list[Place]:
    """A name with a comma in it is taken whole, if the table has it."""
    groups = ([g] if frame.find(g) is not None else g.split(",") for g in request.passive)
    names = [name for group in groups for name in group if name.strip()]
    places = list(dict.fromkeys((0, frame.named(name, "--passive")) for name in names))
    if request.passive and not places:
        raise InputError(f"--passive names no column. Give some of: {listed(frame.header)}.")
    for flag, name in (("--label", request.label), ("--id", request.id)):
        if name and (0, frame.find(name)) in places:
            raise InputError(f"{name!r} is given to both --passive and {flag}. Drop it from one.")
    return places


def _trainable(
    request: Request, frames: Sequence[Frame], asked: Sequence[Place]
) -> tuple[dict[Place, Column], int, FloatArray]:
    """The columns, the table that has the labels, and the labels."""
    label, columns = str(request.label), {}
    owner = next((t for t in (len(frames) - 1, 0) if frames[t].find(label) is not None), -1)
    labels = frames[owner].labels(frames[owner].named(label, "--label"))
    for t, frame in enumerate(frames):
        taken = [frame.find(name) for name in (label, request.id) if name]
        for i in range(len(frame.header)):
            if i in taken:
                continue
            column = frame.column(i) if (t, i) in asked else frame.feature(i)
            if column:
                columns[t, i] = column
    return columns, owner, labels


def _weighed(
    request: Request, frames: Sequence[Frame], models: Sequence[Weights], asked: Sequence[Place]
) -> tuple[dict[Place, Column], dict[Place, FloatArray], bool]:
    """The columns, their weights, and whether the active party's are among them."""
    terms, absent, first = dict[Place, list[Term]](), list[str](), models[0]
    if len(models) == 2 and len(first.W) != len(models[1].W):
        raise InputError("The two models have different numbers of classes. Give one job's two.")
    if first.one_party and first.bias is not None:
        if len(models) == 2 and models[1].bias is None:
            raise InputError(f"{first.source} is the guest's model. Give the host's first.")
        frames[0].notes.append(
            f"{first.source} has an intercept, as a guest's model has, not a host's."
        )
    for t, model in enumerate(models):
        homes = [t] if len(models) == 2 or model.one_party else list(range(len(frames)))
        found = {
            (j, name): [(h, at) for h in homes if (at := matching.locate(name, frames[h]))]
            for j, name in enumerate(_names(request, model, [frames[h] for h in homes]))
        }
        if missing := [name for (_, name), places in found.items() if not places]:
            if not asked or len(frames) == 2:
                raise InputError(
                    f"{model.source} weighs {listed(missing, 5)}, which {frames[t].name} lacks. It "
                    f"has {listed(frames[t].header)}. Spell them alike, or if they are the other "
                    "party's, name yours with --passive."
                )
            absent += missing
        both = [name for (_, name), places in found.items() if len(places) > 1]
        if both and any(places[0][0] == 1 for places in found.values() if places):
            raise InputError(f"Both tables have {listed(both, 5)}. Give each its own --model.")
        for (j, _), places in found.items():
            for h, (i, kind) in places[:1]:
                terms.setdefault((h, i), []).append((kind, model.W[:, j]))
    if bare := [frames[0].header[place[1]] for place in asked if place not in terms]:
        raise InputError(f"The model has no weight for {listed(bare)}. Drop that from --passive.")
    if absent:
        frames[0].notes.append(
            f"The table lacks {listed(absent, 5)}, so those are taken for the other party's."
        )
    pairs = {(t, i): matching.weighted(frames[t], i, terms[t, i]) for t, i in sorted(terms)}
    whole = any(place[0] or (asked and place not in asked) for place in terms)
    if not (whole or absent or first.one_party or first.bias is None or len(frames) == 2):
        frames[0].notes.append(
            "The model has an intercept and only passive weights, so it is taken for the whole."
        )
        whole = True
    columns, weights = ({place: pair[i] for place, pair in pairs.items()} for i in (0, 1))
    return columns, weights, bool(whole and not absent)  # type: ignore[return-value]


def _names(request: Request, model: Weights, frames: Sequence[Frame]) -> Sequence[str]:
    """A model that has no names takes the columns in their order."""
    own = [
        n for f in frames for i, n in enumerate(f.header) if n and i != f.find(request.id or "\0")
    ]
    if len(names := model.names or request.features or own) != model.W.shape[1]:
        raise InputError(
            f"The model has {model.W.shape[1]} weights a class and no names, but there are "
            f"{len(names)} columns. Pass features=[...], with the name of each weight's column."
        )
    return names


def _ranges(
    request: Request, frames: Sequence[Frame], columns: dict[Place, Column]
) -> dict[Place, tuple[float, float]]:
    found = {}
    for name, (low, high) in (
        {} if request.ranges is None else read_ranges(request.ranges)
    ).items():
        t = next((t for t, frame in enumerate(frames) if frame.find(name) is not None), 0)
        if (column := columns.get(place := (t, frames[t].named(name, "--ranges")))) is None:
            continue
        if column.kinds:
            raise InputError(f"Column {name!r} holds categories. Drop it from --ranges.")
        if (outside := np.flatnonzero((column.values < low) | (column.values > high))).size:
            raise InputError(
                f"{frames[t].sheet.place(outside[0])} has {column.values[outside[0]]:.15g} in "
                f"column {column.name!r}, outside its range of {low:.15g} to {high:.15g}. Correct "
                "the cell, or widen the range."
            )
        found[place] = low, high
    return found


def _complete(
    frames: Sequence[Frame],
    rows: Sequence[IntArray],
    columns: dict[Place, Column],
    labels: FloatArray | None,
) -> IntArray:
    gaps = {c.name: np.isnan(c.values[rows[place[0]]]) for place, c in columns.items()}
    gaps = {name: gap for name, gap in gaps.items() if gap.any()}
    if labels is not None and np.isnan(labels).any():
        gaps["the label"] = np.isnan(labels)
    lost = np.any([np.zeros(len(rows[0]), bool), *gaps.values()], axis=0)
    if (~lost).sum() < 2:
        where = f", for lack of {listed(gaps, 5)}" if gaps else ""
        raise InputError(f"{frames[0].name} has under two complete rows{where}. Give more.")
    if gaps:
        frames[0].notes.append(
            f"{lost.sum():,} of {len(lost):,} rows lack {listed(gaps, 5, ' or ')}, and are left "
            f"out (the first is line {frames[0].sheet.lines[rows[0][lost][0]]})."
        )
    return np.flatnonzero(~lost)


def _train(
    own: list[Feature], other: list[Feature], labels: IntArray, seed: int
) -> tuple[Model, float]:
    rows = np.random.default_rng(seed).permutation(len(labels))[:MAX_TRAINING_ROWS]
    X = encode(own + other, rows)
    try:
        model = training.fit(X, labels[rows], k=int(labels.max()) + 1)
    except UnsolvedError:
        raise InputError("No model could be fitted to this table. Try fewer columns.") from None
    accuracy = float(np.mean(model.logits(X).argmax(axis=1) == labels[rows]))
    return model.split(range(sum(each.column.width for each in own))), accuracy


def _scaled(
    features: dict[Place, Feature],
    weights: dict[Place, FloatArray],
    parties: list[list[Place]],
    models: Sequence[Weights],
    link: str | None,
) -> tuple[Model, FloatArray]:
    """The same scores from features in [0, 1]. What the ranges' low ends add joins the bias."""
    k, known = len(models[0].W), models[0].link
    if link and known and k > 1 and link != known:
        raise InputError(f"{models[0].source} is a {known} model. Drop --link.")
    asked: Link = "ovr" if link == "ovr" else "softmax"
    chosen: Link = "sigmoid" if k == 1 else known or asked
    start = {
        place: weights[place][:, 0] * (f.constant if f.column.kinds else f.low)
        for place, f in features.items()
    }
    bias = sum([*start.values(), *(each.bias for each in models if each.bias is not None)])
    W, W_act = (
        np.hstack(
            [np.empty((k, 0)), *(weights[p] * (features[p].high - features[p].low) for p in party)]
        )
        for party in parties
    )
    if not max(np.abs(each).max(initial=0) for each in (W, W_act, bias)) < 1e100:
        raise InputError("The logits pass 1e100. The weights must act on the table's units.")
    own = Model(np.column_stack([start[place] for place in parties[0]]), link=chosen)
    return Model(W, bias, W_act, link=chosen), own.A.sum(axis=1, dtype=np.float64)
