"""Matches weights to columns and categories by name."""

import unicodedata
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from vflproofs.arrays import FloatArray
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


def numeric(frame: Frame, i: int) -> Column:
    """With true and false as 1 and 0. Other text stays text."""
    column = frame.column(i)
    if column.kinds and {*map(folded, column.kinds)} <= {"true", "false", ""}:
        truth = [{"true": 1, "false": 0, "": np.nan}[folded(kind)] for kind in column.kinds]
        return Column(column.name, np.array(truth, dtype=float)[column.values.astype(np.intp)])
    return column


def weighted(frame: Frame, i: int, terms: Sequence[Term]) -> tuple[Column, FloatArray]:
    """The column, and its weights, (k, width). A category without one has 0."""
    name, given = frame.header[i], dict(terms)
    if len(given) < len(terms) or (None in given and len(given) > 1):
        raise InputError(f"The model weighs column {name!r} of {frame.name} twice. Rename one.")
    if None in given:
        if (column := numeric(frame, i)).kinds:
            raise InputError(
                f"Column {name!r} of {frame.name} holds text, but the model has one weight for it. "
                f"Give one to each category, under a name like {f'{name}={column.kinds[-1]}'!r}."
            )
        return column, given[None][:, None]
    column, known = frame.categories(i), list(map(str, given))
    own = paired(column.kinds, known)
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
    pairs = zip(column.kinds, own, strict=True)
    if any(found not in (None, kind) and own.count(found) > 1 for kind, found in pairs):
        frame.notes.append(f"In column {name!r}, other spellings count as the model's categories.")
    # Two spellings of one category would pass for two that no score tells apart.
    first: dict[str | int, int] = {}
    same = np.array([first.setdefault(j if k is None else k, j) for j, k in enumerate(own)], float)
    column = column._replace(values=same[column.values.astype(np.intp)])
    zero = np.zeros_like(terms[0][1])
    return column, np.column_stack([given.get(kind, zero) for kind in own])


def plain(kind: str) -> str:
    return folded(kind).removesuffix(".0")


def loose(kind: str) -> str:
    """Also without full-width letters or a final period."""
    narrow = plain(unicodedata.normalize("NFKC", kind))
    return narrow.rstrip(".。 ") or narrow


def paired(kinds: Sequence[str], known: Sequence[str]) -> list[str | None]:
    """For each of the table's categories, the model's that is spelled most like it."""
    ways: tuple[Callable[[str], str], ...] = (str, plain, loose)
    spellings = [(way, {way(kind): kind for kind in known}) for way in ways]
    return [next((of[way(k)] for way, of in spellings if way(k) in of), None) for k in kinds]
