"""Puts a table of weights on the columns that it names."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.data.cells import listed
from vflproofs.data.columns import Column, Frame
from vflproofs.data.weights import Weights
from vflproofs.errors import InputError
from vflproofs.experiments.assessment import matching, naming
from vflproofs.experiments.assessment.forms import Features, Form
from vflproofs.experiments.assessment.matching import Place, Term
from vflproofs.experiments.assessment.outputs import reading_of


class Weighed(NamedTuple):
    model: Weights
    columns: dict[Place, Column]
    weights: dict[Place, FloatArray]
    absent: list[str]  # the names that no table has

    @classmethod
    def of(cls, model: Weights, frames: Sequence[Frame], homes: Sequence[int]) -> "Weighed":
        model = naming.settled(model, [frames[t] for t in homes])
        frames[homes[0]].notes += [f"{Path(model.source).name}: {note}" for note in model.notes]
        found = [
            (name, [(t, at) for t in homes if (at := matching.locate(name, frames[t]))])
            for name in model.names or ()
        ]
        both = [name for name, places in found if len(places) > 1]
        if both and any(places[0][0] == 1 for _, places in found if places):
            raise InputError(f"Both tables have {listed(both, 5)}. Give each its own --model.")
        terms = dict[Place, list[Term]]()
        for (_, places), weight in zip(found, model.W.T, strict=True):
            for t, (i, kind) in places[:1]:
                terms.setdefault((t, i), []).append((kind, weight))
        columns, weights = {}, {}
        for t, i in sorted(terms):
            columns[t, i], weights[t, i] = matching.weighted(frames[t], i, terms[t, i])
        return cls(model, columns, weights, [name for name, places in found if not places])

    def form(self, features: Features, link: str | None) -> Form:
        model, rows = self.model, len(self.model.W)
        if link and model.link and rows > 1 and link != model.link:
            raise InputError(f"{model.source} is a {model.link} model. Drop --link.")
        reading = reading_of(link or model.link, rows)
        weights = {}
        for place, W in self.weights.items():
            kinds, kept = self.columns[place].kinds, features[place].column.kinds
            weights[place] = W[:, [kinds.index(kind) for kind in kept]] if kinds else W
        words = f"a {rows}-class softmax" if reading.link == "softmax" else reading.words
        how = (
            f"The weights were read as {words}, on the table's own units, "
            f"{'without' if model.bias is None else 'with'} an intercept. Nothing checked that: "
            "--scores does."
        )
        if all(float(f"{each:.4g}") == each for each in model.W.ravel().tolist()):
            how += " They have few digits. If the real ones have more, those may give more away."
        bias = np.zeros(rows) if model.bias is None else model.bias
        return Form({place: features[place] for place in weights}, weights, bias, reading, how)
