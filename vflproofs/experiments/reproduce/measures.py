"""Takes a measure over all cyclic windows of d features, and cuts a figure into pieces of work."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.experiments.reproduce.pieces import Piece
from vflproofs.experiments.reproduce.protocols import Settings, Study, sizes
from vflproofs.experiments.whitebox import ATTACKS
from vflproofs.experiments.window import Curves, Values, Window, scored
from vflproofs.model import Model

MAX_LEVELS = 16  # a feature with no more values than this counts as a category
PER_FEATURE = ("features", "right")
COLUMNS = ("unsolved", "converged", "failed", "seconds", "spread", *PER_FEATURE)  # beside a y
Estimate = Callable[[Window, IntArray, IntArray], dict[str, FloatArray]]


class Setup(NamedTuple):
    study: Study
    settings: Settings
    model: Model | None  # the one that the figure's row asks for
    sizes: Sequence[int] = ()  # the values of d, if not the protocol's


class Plan(NamedTuple):
    pieces: list[Piece]
    curves: Callable[[list[Values]], Curves]  # from the pieces' values


def by_size(setup: Setup, measure: Callable[..., Values], series: Iterable[str]) -> Plan:
    """A piece for each d: measure(study, settings, model, d). Its values in `series` are curves."""
    ds = list(setup.sizes) or sizes(setup.study, setup.settings)

    def curves(values: list[Values]) -> Curves:
        found = {}
        for name in series:
            found[name] = {"x": ds, "y": [each[name] for each in values]}
            for column in COLUMNS:
                if f"{column}_{name}" in values[0]:
                    found[name][column] = [each[f"{column}_{name}"] for each in values]
        return found

    return Plan([partial(measure, setup.study, setup.settings, setup.model, d) for d in ds], curves)


def by_count(piece: Piece, first: int) -> Plan:
    """One piece gives whole curves, against a count from `first` on."""

    def curves(values: list[Values]) -> Curves:
        return {n: {"x": list(range(first, first + len(y))), "y": y} for n, y in values[0].items()}

    return Plan([piece], curves)


def over_windows(
    study: Study, settings: Settings, model: Model, d: int, estimate: Estimate
) -> Values:
    """The errors of some attacks: in all, in each of the `features_`, and the share `right_`.

    `estimate` gets a window, its columns, and the records for a slow attack.
    """
    X, found = study.X[study.records], []
    low, high = _read_as_right(study)
    turns = in_turns(study, settings, "rcc1")
    for each, own, few in zip(windows(model, X, d), columns(model.d, d), turns, strict=True):
        values = scored(estimates := estimate(each, own, few), each.x, few)
        least, most = low[:, own], high[:, own]
        for name, x in estimates.items():
            if name not in ATTACKS or not ATTACKS[name].slow:
                # A feature is in d of the windows, and the mean is taken over them all.
                errors, right = np.zeros((2, model.d))
                errors[own] = np.nanmean(np.square(x - each.x), axis=0) * model.d / d
                # An estimate midway between two values is half right.
                hits = (np.sign(x - least) + np.sign(most - x)) / 2
                right[own] = np.nanmean(hits, axis=0) * model.d / d
                values |= {f"features_{name}": errors, f"right_{name}": right}
        found.append(values)
    return mean(found)


def categories(study: Study) -> dict[int, FloatArray]:
    """The values of each feature that has few."""
    levels = {i: np.unique(column) for i, column in enumerate(study.X.T)}
    return {i: values for i, values in levels.items() if 1 < len(values) <= MAX_LEVELS}


def _read_as_right(study: Study) -> tuple[FloatArray, FloatArray]:
    """For each record and category, the estimates that are nearest to its true value."""
    X = study.X[study.records]
    low, high = np.zeros_like(X), np.zeros_like(X)
    for i, values in categories(study).items():
        edges = np.r_[-np.inf, (values[1:] + values[:-1]) / 2, np.inf]
        level = np.searchsorted(values, X[:, i])
        low[:, i], high[:, i] = edges[level], edges[level + 1]
    return low, high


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
