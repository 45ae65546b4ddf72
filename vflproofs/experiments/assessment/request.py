"""What a user asks to have assessed: the flags, and the rows and columns that they mean."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.cells import listed
from vflproofs.data.columns import Column, Frame
from vflproofs.data.ranges import read_ranges
from vflproofs.data.weights import NORMALIZED
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.matching import Place

LINKS = ("softmax", "ovr", "identity")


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
    scores: Any = None
    round: int | None = None


def check(request: Request) -> None:
    tables, models = len(request.tables), len(request.models)
    given = bool(models) or request.scores is not None
    if (request.link or "").startswith("ovr_normali"):
        raise InputError(NORMALIZED)
    for wrong, message in (
        (tables > 2, "Give one table, or two: the passive party's, and then the active party's."),
        (tables == 2 and not request.id, "Give --id, the column on which to join the two tables."),
        (
            given == bool(request.label),
            "Give either --model, with your weights, or --label, to train a model here. --scores, "
            "with the model's outputs, goes beside --model or alone.",
        ),
        (models > tables, "Give one --model, or with two tables one for each, in the same order."),
        (
            not models and tables == 1 and not request.passive,
            "Give --passive, the columns that the passive party holds: --passive age,income",
        ),
        (request.link not in (None, *LINKS), "--link must be softmax, ovr or identity."),
        (request.link and request.label, "--link is for --model. A model trained here is softmax."),
        (
            request.round is not None and request.round not in range(16),
            f"--round needs a whole number from 0 to 15, not {request.round!r}.",
        ),
    ):
        if wrong:
            raise InputError(message)


def read_frame(request: Request, i: int, names: Sequence[str]) -> Frame:
    """Any name that it must have finds its header. `names` are those that the model gives."""
    keys, flag = [request.id or request.label or ""], "--id" if request.id else "--label"
    if not any(keys):
        passive = [name for group in request.passive for name in (group, *group.split(","))]
        keys, flag = [*(names or request.features or passive)], ""
    return Frame(request.tables[i], keys, flag, request.features)


def asked(request: Request, frame: Frame) -> list[Place]:
    """A name with a comma in it is taken whole, if the table has it."""
    groups = ([g] if frame.find(g) is not None else g.split(",") for g in request.passive)
    names = [name for group in groups for name in group if name.strip()]
    found = list(dict.fromkeys((0, frame.named(name, "--passive")) for name in names))
    if request.passive and not found:
        raise InputError(f"--passive names no column. Give some of: {listed(frame.header)}.")
    for flag, name in (("--label", request.label), ("--id", request.id)):
        if name and (0, frame.find(name)) in found:
            raise InputError(f"{name!r} is given to both --passive and {flag}. Drop it from one.")
    return found


def places(request: Request, frames: Sequence[Frame], homes: Iterable[int]) -> list[Place]:
    """The columns of these tables, but for the id and the label."""
    keys = [name for name in (request.id, request.label) if name]
    taken = {(t, frame.find(key)) for t, frame in enumerate(frames) for key in keys}
    every = ((t, i) for t in homes for i in range(len(frames[t].header)))
    return [place for place in every if place not in taken]


def usable(
    frames: Sequence[Frame], among: Iterable[Place], asked: Collection[Place]
) -> dict[Place, Column]:
    """Those that were asked for, and those on which a model could be trained."""
    found = {
        (t, i): frames[t].column(i) if (t, i) in asked else frames[t].feature(i) for t, i in among
    }
    return {place: column for place, column in found.items() if column}


def labels(request: Request, frames: Sequence[Frame]) -> tuple[int, FloatArray]:
    """The table that has them, and its labels."""
    label = str(request.label)
    owner = next((t for t in (len(frames) - 1, 0) if frames[t].find(label) is not None), -1)
    return owner, frames[owner].labels(frames[owner].named(label, "--label"))


def ranges(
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


def complete(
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
