"""The four ways to give a model: a label to train on, weights, something to call, or scores."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import IntArray
from vflproofs.data.cells import listed
from vflproofs.data.columns import Column, Frame
from vflproofs.data.scores import read_scores
from vflproofs.data.weights import Weights
from vflproofs.errors import InputError
from vflproofs.experiments.assessment import forms, joining, probing
from vflproofs.experiments.assessment.asking import Oracle
from vflproofs.experiments.assessment.forms import Features, Form
from vflproofs.experiments.assessment.matching import Place
from vflproofs.experiments.assessment.outputs import IDENTITY, Outputs
from vflproofs.experiments.assessment.request import Request
from vflproofs.experiments.assessment.weighing import Weighed

Source = Weighed | Oracle


class Given(NamedTuple):
    """The user's models, on the tables."""

    sources: list[Source]
    columns: dict[Place, Column]  # that they take
    whole: bool  # whether the active party's part is among them

    @property
    def names(self) -> list[str]:
        return [
            each.name if isinstance(each, Oracle) else Path(each.model.source).name
            for each in self.sources
        ]


def given(
    request: Request, models: Sequence[Any], frames: Sequence[Frame], asked: Sequence[Place]
) -> Given:
    sources, columns = list[Source](), dict[Place, Column]()
    _check_parties(models, frames)
    for t, model in enumerate(models):
        one_party = len(models) == 2 or getattr(model, "one_party", False)
        homes = [t] if one_party else list(range(len(frames)))
        source: Source
        if isinstance(model, Weights):
            source = Weighed.of(model, frames, homes)
            columns |= source.columns
        else:
            source = Oracle(model, request, frames, homes)
            columns |= source.columns_of(asked)
        if source.absent and (not asked or len(frames) == 2):
            raise InputError(
                f"{model.source if isinstance(model, Weights) else 'The model'} weighs "
                f"{listed(source.absent, 5)}, which {frames[t].name} lacks. It has "
                f"{listed(frames[t].header)}. Spell them alike, or if they are the other party's, "
                "name yours with --passive."
            )
        sources.append(source)
    if bare := [frames[0].header[place[1]] for place in asked if place not in columns]:
        absent = [name for source in sources for name in source.absent]
        remedy = f"If it is among {listed(absent, 5)}, spell them alike. Otherwise drop"
        raise InputError(
            f"The model has no weight for {listed(bare)}. {remedy if absent else 'Drop'} that from "
            "--passive."
        )
    return Given(sources, columns, _is_whole(sources[0], frames, columns, asked))


def _check_parties(models: Sequence[Any], frames: Sequence[Frame]) -> None:
    first, second = (*models, None)[:2]
    if isinstance(first, Weights) and first.one_party and first.bias is not None:
        if isinstance(second, Weights) and second.bias is None:
            raise InputError(f"{first.source} is the guest's model. Give the host's first.")
        frames[0].notes.append(
            f"{first.source} has an intercept, as a guest's model has, not a host's."
        )


def _is_whole(
    first: Source, frames: Sequence[Frame], columns: dict[Place, Column], asked: Sequence[Place]
) -> bool:
    if first.absent:
        frames[0].notes.append(
            f"The table lacks {listed(first.absent, 5)}, so those are taken for the other party's."
        )
        return False
    if any(place[0] or (asked and place not in asked) for place in columns):
        return True
    if len(frames) == 2:
        return False
    if isinstance(first, Oracle):
        return True
    if whole := first.model.bias is not None and not first.model.one_party:
        frames[0].notes.append(
            "The model has an intercept and only passive weights, so it is taken for the whole."
        )
    return whole


def scores(request: Request, frames: Sequence[Frame], records: IntArray) -> Outputs:
    """Of these rows of the first table."""
    table = frames[0]
    values, eps, frame = read_scores(request.scores, table.n, table)
    if frame:
        table.notes += frame.notes
    if frame and request.id and frame.find(request.id) is not None:
        said = list(table.notes)
        (ours, theirs), _ = joining.join([table, frame], request.id)
        table.notes = said  # rows without scores are an error here
        if (lost := np.setdiff1d(records, ours)).size:
            raise InputError(
                f"{table.sheet.place(lost[0])} has no scores in {frame.name}. Give every row its "
                "scores, or leave it out of the table too."
            )
        return Outputs(values[theirs[ours.searchsorted(records)]], eps)
    if len(values) != table.n:
        raise InputError(
            f"There are {len(values):,} rows of scores, but {table.name} has {table.n:,}. Give "
            "one for each row and in the same order, or give --id a column that both have."
        )
    for name, one, other in _keys(request, table, frame):
        if (one != other).any() and (np.sort(one) == np.sort(other)).all():
            raise InputError(
                f"The scores and {table.name} have their {name} in different orders. Sort them "
                "alike, or give --id a column that has the same name in both."
            )
    if request.id:
        table.notes.append(f"The scores have no {request.id!r}, so they are matched by position.")
    return Outputs(values[records], eps)


def _keys(request: Request, table: Frame, scores: Frame | None) -> Iterator[tuple[str, Any, Any]]:
    """Pairs of columns that would be the same if the rows are in the same order."""
    indexed = [each for each in (request.scores, request.tables[0]) if hasattr(each, "to_csv")]
    if len(indexed) == 2:
        yield "index", *(each.index.map(str).to_numpy() for each in indexed)  # type: ignore[misc]
    for name, cells in zip(scores.header, scores.sheet.columns, strict=True) if scores else ():
        unnamed = 0 if not (name or table.header[0]) else None
        for j in {table.find(name) if name else unnamed, request.id and table.find(request.id)}:
            if isinstance(j, int):
                yield repr(name) if name else "row numbers", cells, table.sheet.columns[j]


def form(
    request: Request,
    models: Given,
    features: Features,
    passive: Sequence[Place],
    real: Outputs | None,
) -> Form:
    """The linear form, or else the outputs as terms of their own. `real` is from --scores."""
    own = {place: features[place] for place in passive}
    name = Path(request.scores).name if isinstance(request.scores, str | Path) else "the table"
    if not models.sources:
        assert real
        return _or_opaque(
            probing.regressed(features, real, request.link), real, request, "the scores"
        )
    found = [_form(request, each, features, own) for each in models.sources]
    if any(each.opaque for each in found) and len(found) == 2:
        raise InputError(
            "Two models are added up only if both are linear. Pass one function that gives the "
            "joint scores from the columns of both tables."
        )
    whole = found[0].plus(found[1]) if len(found) == 2 else found[0]
    whole = whole._replace(how=max(found, key=lambda each: bool(each.bias.any())).how)
    if real is None:
        return whole
    others = {place: each for place, each in features.items() if place not in models.columns}
    checked = probing.checked(whole, others, real, request.link, name)
    if (decimals := real.rounded().decimals) is not None and request.round is None:
        doubt = (
            f" Unrounded scores were assessed. If they are sent rounded, add --round {decimals}."
        )
        checked = checked._replace(how=checked.how + doubt)
    return checked if isinstance(models.sources[0], Weighed) else whole


def _form(request: Request, source: Source, features: Features, own: Features) -> Form:
    if isinstance(source, Weighed):
        return source.form(features, request.link)
    outputs = source.outputs()
    own = {place: each for place, each in own.items() if place in source.inputs}
    linear = probing.probed(source, own, outputs, request.link, source.name, source.homes[0])
    return _or_opaque(linear, outputs, request, source.name)


def _or_opaque(linear: Form | None, outputs: Outputs, request: Request, name: str) -> Form:
    """Rounding is followed only through a sigmoid, a softmax, or no link at all."""
    if linear:
        rounded = request.round is not None or linear.decimals is not None
        if not (rounded and linear.reading.raw) or linear.reading is IDENTITY:
            return linear
    if request.round is None:
        outputs = outputs.rounded()
    else:
        outputs = Outputs(outputs.values.round(request.round), outputs.eps, request.round)
    return forms.opaque(outputs, outputs.readings(request.link)[0], name)
