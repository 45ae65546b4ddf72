"""Takes a measure over all cyclic windows of d features, and cuts a figure into pieces of work."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.experiments.reproduce.pieces import Piece
from vflproofs.experiments.reproduce.protocols import Settings, Study, sizes
from vflproofs.experiments.window import Curves, Values, Window
from vflproofs.model import Model


class Setup(NamedTuple):
    study: Study
    settings: Settings
    model: Model | None  # the one that the figure's row asks for


class Plan(NamedTuple):
    pieces: list[Piece]
    curves: Callable[[list[Values]], Curves]  # from the pieces' values


def by_size(setup: Setup, measure: Callable[..., Values], series: Iterable[str]) -> Plan:
    """A piece for each d: measure(study, settings, model, d). Its values in `series` are curves."""
    ds = sizes(setup.study, setup.settings)

    def curves(values: list[Values]) -> Curves:
        found = {}
        for name in series:
            found[name] = {"x": ds, "y": [each[name] for each in values]}
            for column in ("unsolved", "converged"):
                if f"{column}_{name}" in values[0]:
                    found[name][column] = [each[f"{column}_{name}"] for each in values]
        return found

    return Plan([partial(measure, setup.study, setup.settings, setup.model, d) for d in ds], curves)


def by_count(piece: Piece, first: int) -> Plan:
    """One piece gives whole curves, against a count from `first` on."""

    def curves(values: list[Values]) -> Curves:
        return {n: {"x": list(range(first, first + len(y))), "y": y} for n, y in values[0].items()}

    return Plan([piece], curves)


def windows(model: Model, X: FloatArray, d: int) -> Iterator[Window]:
    for own in columns(model.d, d):
        yield Window(model.split(own), X[:, own], np.delete(X, own, axis=1))


def columns(features: int, d: int) -> IntArray:
    """A row for each window."""
    return np.add.outer(np.arange(features), np.arange(d)) % features


def in_turns(study: Study, settings: Settings, measure: str) -> IntArray:
    """For a slow measure, the records of each window. They take turns, so that all are used."""
    n = len(study.records)
    each = min(n, settings.limits[f"{measure}_records"])
    return np.arange(study.features * each).reshape(-1, each) % n


def mean(found: Sequence[Values]) -> Values:
    return {name: np.mean([each[name] for each in found], axis=0).tolist() for name in found[0]}
