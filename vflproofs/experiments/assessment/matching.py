"""Matches weights to columns by name, and two parties' rows by id."""

from collections.abc import Iterator, Sequence

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.cells import folded, listed
from vflproofs.data.columns import Column, Frame
from vflproofs.errors import InputError

Place = tuple[int, int]  # a table, and a column of it
Term = tuple[str | None, FloatArray]  # a category or None, and its weight for each class


def prefixes(name: str) -> Iterator[tuple[str, str | None]]:
    """The ways to read a weight's name: a column, or a column and one of its categories."""
    yield name, None
    yield from ((name[:i], name[i + 1 :].strip()) for i, char in enumerate(name) if char == "=")


def locate(name: str, frame: Frame) -> tuple[int, str | None] | None:
    places = ((frame.find(column), kind) for column, kind in prefixes(name) if column)
    return next(((i, kind) for i, kind in places if i is not None), None)


def weighted(frame: Frame, i: int, terms: Sequence[Term]) -> tuple[Column, FloatArray]:
    """The column, and its weights, (k, width). A category without one has 0."""
    name, given = frame.header[i], dict(terms)
    if len(given) < len(terms) or (None in given and len(given) > 1):
        raise InputError(f"The model weighs column {name!r} of {frame.name} twice. Rename one.")
    if None in given:
        column = frame.column(i)
        if column.kinds and {*map(folded, column.kinds)} <= {"true", "false", ""}:
            truth = [{"true": 1, "false": 0, "": np.nan}[folded(kind)] for kind in column.kinds]
            column = Column(name, np.array(truth, dtype=float)[column.values.astype(np.intp)])
        if column.kinds:
            raise InputError(
                f"Column {name!r} of {frame.name} holds text, but the model has one weight for it. "
                f"Give one to each category, under a name like {f'{name}={column.kinds[-1]}'!r}."
            )
        return column, given[None][:, None]
    column, loose = frame.categories(i), {plain(str(kind)): kind for kind in given}
    own = [kind if kind in given else loose.get(plain(kind)) for kind in column.kinds]
    bare = [kind for kind, found in zip(column.kinds, own, strict=True) if found is None]
    unused = [str(kind) for kind in given if kind not in own]
    if len(unused) == len(given):
        raise InputError(
            f"Column {name!r} of {frame.name} has none of the model's categories, "
            f"{listed(unused, 5)}. It has {listed(column.kinds, 5)}. Spell them alike."
        )
    if unused:
        frame.notes.append(f"Column {name!r} never has the model's {listed(unused, 5)}.")
    if len(bare) > 1 or (bare and unused):  # one alone is the usual reference level
        frame.notes.append(f"In column {name!r}, the model has no weight for {listed(bare, 5)}.")
    # Two spellings of one category would pass for two that no score tells apart.
    first: dict[str | int, int] = {}
    same = np.array([first.setdefault(j if k is None else k, j) for j, k in enumerate(own)], float)
    column = column._replace(values=same[column.values.astype(np.intp)])
    zero = np.zeros_like(terms[0][1])
    return column, np.column_stack([given.get(kind, zero) for kind in own])


def join(frames: Sequence[Frame], id: str) -> tuple[list[IntArray], list[str]]:
    """The rows of each table that match, in the first one's order, and the first one's ids."""
    texts = [frame.sheet.columns[frame.named(id, "--id")].tolist() for frame in frames]
    if len(frames) == 1:
        return [np.arange(frames[0].n)], texts[0]
    keys = [[text.removesuffix(".0") for text in each] for each in texts]  # as pandas writes them
    places = [{key: row for row, key in enumerate(each) if key} for each in keys]
    for frame, own, place in zip(frames, keys, places, strict=True):
        if twice := [row for row, key in enumerate(own) if key and place[key] != row][:1]:
            raise InputError(
                f"{frame.sheet.place(twice[0])} has the {id} {own[twice[0]][:40]!r}, and so has a "
                "later row. Give --id a column that tells the rows apart."
            )
    shared = [key for key in places[0] if key in places[1]]
    if not shared:
        raise InputError(
            f"No {id} is in both tables. One has {listed(places[0], 3)}, and the other "
            f"{listed(places[1], 3)}. Write them alike."
        )
    rows = [np.array([place[key] for key in shared]) for place in places]
    for frame, kept in zip(frames, rows, strict=True):
        if (lost := np.delete(frame.sheet.lines, kept)).size:
            frame.notes.append(
                f"{len(lost):,} of {frame.n:,} rows match no {id} in the other table, and are left "
                f"out (the first is line {lost[0]})."
            )
    return rows, texts[0]


def plain(kind: str) -> str:
    return folded(kind).removesuffix(".0")
