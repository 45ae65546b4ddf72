"""A defense as a file, and the one function that applies it. docs/assess.md gives the format."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from vflproofs.arrays import FloatArray, Seed
from vflproofs.data.cells import read_bytes
from vflproofs.data.columns import Column, Frame
from vflproofs.data.scores import read_scores
from vflproofs.errors import InputError
from vflproofs.experiments.assessment import matching
from vflproofs.experiments.assessment.outputs import reading_of
from vflproofs.model import Model

Row = Annotated[list[float], Meta(min_length=1)]  # a number for each entry of the share


class Numbers(Struct, tag="numbers", tag_field="kind"):
    name: str
    weights: Row
    low: float
    high: float

    def share(self, column: Column) -> FloatArray:
        return np.outer(column.values.clip(self.low, self.high), self.weights)

    def corners(self) -> FloatArray:
        return np.outer([self.low, self.high], self.weights)


class Categories(Struct, tag="categories", tag_field="kind"):
    name: str
    shares: Annotated[dict[str, Row], Meta(min_length=1)]

    def share(self, column: Column) -> FloatArray:
        known = matching.paired(column.kinds, list(self.shares))
        if None in known:
            new = known.index(None)
            raise _unknown(self.name, np.argmax(column.values == new), repr(column.kinds[new][:40]))
        return np.array([self.shares[str(kind)] for kind in known])[column.values.astype(np.intp)]

    def corners(self) -> FloatArray:
        return np.array(list(self.shares.values()))


class Curve(Struct, tag="curve", tag_field="kind"):
    name: str
    at: Row
    shares: list[Row]
    only: bool = False  # no value lies between these

    def share(self, column: Column) -> FloatArray:
        near = np.isclose(column.values[:, None], self.at, 1e-6, 0) if self.only else [[True]]
        if (new := np.flatnonzero(~np.any(near, axis=1))).size:
            raise _unknown(self.name, new[0], f"{column.values[new[0]]:g}")
        return along(column.values, np.array(self.at), self.corners())

    def corners(self) -> FloatArray:
        return np.array(self.shares)


def along(x: FloatArray, at: FloatArray, shares: FloatArray) -> FloatArray:
    """The shares at x, on straight lines between those given."""
    return np.column_stack([np.interp(x, at, each) for each in shares.T])


def _unknown(name: str, row: Any, value: str) -> InputError:
    return InputError(
        f"Row {row + 1} of column {name!r} has {value}, which the defense does not know. Assess a "
        "table that has every category."
    )


class Recipe(Struct, kw_only=True, forbid_unknown_fields=True):
    """sent = step × (floor((share + noise) / step) + ½) + offset

    The noise is followed by a fine step, or the last digits of the sum would tell the share.
    """

    format: Literal[1] = 1
    defense: Literal["quantize", "gaussian", "laplace"]
    scale: Annotated[float, Meta(ge=0)]  # of the noise
    step: Annotated[float, Meta(gt=0)]
    link: Literal["sigmoid", "softmax", "ovr", "identity"]
    floor: float | None = None  # if it acts on scores: the least that it takes one to be
    decimals: Annotated[int, Meta(ge=0, le=15)] | None = None  # to which it rounds them first
    offset: Row
    columns: Annotated[list[Numbers | Categories | Curve], Meta(min_length=1)]

    def share(self, columns: Sequence[Column]) -> FloatArray:
        """(n, m). It is summed in one order, so that a record's cell never depends on its batch."""
        parts = (part.share(column) for part, column in zip(self.columns, columns, strict=True))
        return np.asarray(sum(parts))

    def sent(self, columns: Sequence[Column], seed: Seed) -> FloatArray:
        return self.release(self.share(columns), seed)

    def release(self, share: FloatArray, seed: Seed) -> FloatArray:
        rng = np.random.default_rng(seed)
        draw = rng.laplace if self.defense == "laplace" else rng.normal
        return self.step * (np.floor((share + draw(0, self.scale, share.shape)) / self.step) + 0.5)

    @property
    def bound(self) -> float:
        """No attacker removes more than this share of its best blind guess's error, or misses.

        It is √(1 - B²), where B is the least overlap ∫ √(p q) of two records' releases.
        """
        corners = [each.corners() for each in self.columns]
        least, most = sum(c.min(axis=0) for c in corners), sum(c.max(axis=0) for c in corners)
        if not self.scale:
            return float(np.any(np.floor(least / self.step) != np.floor(most / self.step)))
        apart = np.minimum((most - least) / (2 * self.scale), 1e100)
        log_overlap = np.log1p(apart) - apart if self.defense == "laplace" else -(apart**2) / 2
        return float(np.sqrt(-np.expm1(2 * np.sum(log_overlap))))


def protect(table: Any, defense: Any, *, seed: Seed = None, defended: bool = True) -> FloatArray:
    """What to send for each row of the table, under a defense that `assess` has advised.

    `defense` is its file's path, or that as a dict. Noise is drawn afresh, so store the result.
    With `defended=False` it is the share as it is, to compare with the one that you compute.
    """
    recipe = _read(defense)
    scores = None if recipe.floor is None else read_scores(table, None).values
    columns = _columns(table, recipe) if scores is None else _logits(scores, recipe)
    sent = recipe.sent(columns, seed) if defended else recipe.share(columns)
    if recipe.link == "softmax":
        sent = np.column_stack([np.zeros(len(sent)), sent.cumsum(axis=1)])
    sent = sent + recipe.offset
    if scores is not None and recipe.link != "identity":
        sent = Model(np.eye(sent.shape[1]), link=recipe.link).scores(sent)
        return sent[:, -1] if scores.shape[1] == 1 else sent
    return sent[:, 0] if recipe.link == "sigmoid" else sent


def _read(defense: Any) -> Recipe:
    name = defense if isinstance(defense, str | PathLike) else "The defense"
    try:
        if not isinstance(defense, Mapping | str | PathLike):
            raise ValueError(f"it is a {type(defense).__name__}")
        if not isinstance(defense, Mapping):
            defense = msgspec.json.decode(read_bytes(Path(defense)).decode("utf-8-sig"))
        recipe = msgspec.convert(defense, Recipe)
        widths = {each.corners().shape[1] for each in recipe.columns}
        if widths != {len(recipe.offset) - (recipe.link == "softmax")}:
            raise ValueError("its shares and offset differ in length")
        if (recipe.defense == "quantize") != (recipe.scale == 0):
            raise ValueError("its scale does not go with its defense")
    except InputError:
        raise
    except (msgspec.MsgspecError, ValueError, RecursionError) as error:
        raise InputError(f"{name} is no defense ({error}). Give one that assess wrote.") from None
    return recipe


def _columns(table: Any, recipe: Recipe) -> list[Column]:
    names = [each.name for each in recipe.columns]
    frame, found = Frame(table, names), []  # an array's columns could be in any order
    for part in recipe.columns:
        if (i := frame.find(part.name)) is None:
            raise InputError(
                f"{frame.name} lacks the defense's column {part.name!r}. Add or name it."
            )
        column = frame.categories(i) if isinstance(part, Categories) else matching.numeric(frame, i)
        if column.kinds and not isinstance(part, Categories):
            raise InputError(f"Column {part.name!r} of {frame.name} must hold numbers.")
        if (gaps := np.flatnonzero(np.isnan(column.values))).size:
            raise InputError(
                f"{frame.sheet.place(gaps[0])} lacks {part.name!r}. Fill it as your model does, or "
                "leave the row out."
            )
        found.append(column)
    return found


def _logits(values: FloatArray, recipe: Recipe) -> list[Column]:
    k = len(recipe.columns)
    if recipe.link != "identity" and not ((values >= 0) & (values <= 1)).all():
        raise InputError("This defense acts on the model's scores. Pass those, and not the table.")
    rounded = values if recipe.decimals is None else values.round(recipe.decimals)
    z = reading_of(recipe.link, k).bounded(rounded, recipe.floor or 0.0)
    if z.shape[1] != k or values.shape[1] > k + 1:
        raise InputError(
            f"This defense acts on the model's outputs, but got {values.shape[1]} columns. Pass "
            "them as they were assessed."
        )
    return [Column(part.name, each) for part, each in zip(recipe.columns, z.T, strict=True)]
