"""Matches the rows of two tables by id."""

from collections.abc import Sequence

import numpy as np

from vflproofs.arrays import IntArray
from vflproofs.data.cells import listed
from vflproofs.data.columns import Frame
from vflproofs.errors import InputError


def join(frames: Sequence[Frame], id: str) -> tuple[list[IntArray], list[str]]:
    """The rows of each table that match, in the first one's order, and the first one's ids."""
    texts = [frame.sheet.columns[frame.named(id, "--id")].tolist() for frame in frames]
    if len(frames) == 1:
        return [np.arange(frames[0].n)], texts[0]
    ids = [[text.removesuffix(".0") for text in each] for each in texts]  # as pandas writes them
    places = [{key: row for row, key in enumerate(each) if key} for each in ids]
    for frame, own, place in zip(frames, ids, places, strict=True):
        if twice := [row for row, key in enumerate(own) if key and place[key] != row][:1]:
            raise InputError(
                f"{frame.sheet.place(twice[0])} has the {id} {own[twice[0]][:40]!r}, and so has a "
                "later row. Give --id a column that tells the rows apart."
            )
    shared = [key for key in places[0] if key in places[1]]
    zeros = _leading_zeros(*([key for key in a if key not in b] for a, b in (places, places[::-1])))
    if not shared:
        raise InputError(
            f"No {id} is in both tables. One has {listed(places[0], 3)}, and the other "
            f"{listed(places[1], 3)}.{zeros or ' Write them alike.'}"
        )
    rows = [np.array([place[key] for key in shared]) for place in places]
    for frame, kept in zip(frames, rows, strict=True):
        if (lost := np.delete(frame.sheet.lines, kept)).size:
            frame.notes.append(
                f"{len(lost):,} of {frame.n:,} rows match no {id} in the other table, and are left "
                f"out (the first is line {lost[0]}).{zeros}"
            )
    return rows, texts[0]


def _leading_zeros(ours: Sequence[str], theirs: Sequence[str]) -> str:
    """A sentence, if they are why some of these ids match nothing."""
    unpadded = {key.lstrip("0"): key for key in theirs}
    pairs = [(key, unpadded[key.lstrip("0")]) for key in ours if key.lstrip("0") in unpadded]
    if not pairs:
        return ""
    return (
        f" {len(pairs):,} differ only in leading zeros, as {listed(pairs[0], 2, ' and ')} do. "
        "Write them alike: a spreadsheet drops such zeros."
    )
