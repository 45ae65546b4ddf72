"""Calls a user's model on rows of the table, in the form that it takes."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from os import PathLike
from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.data.cells import clean, listed
from vflproofs.data.columns import MAX_CLASSES, Column, Frame
from vflproofs.data.scores import as_scores
from vflproofs.data.weights import MAYBE_INTERCEPTS
from vflproofs.errors import InputError, describe, import_torch
from vflproofs.experiments.assessment import request as requests
from vflproofs.experiments.assessment.features import REPEATS
from vflproofs.experiments.assessment.matching import Place
from vflproofs.experiments.assessment.outputs import Outputs, reading_of
from vflproofs.experiments.assessment.request import Request
from vflproofs.model import Model

BATCH = 50_000  # rows a call
METHODS = ("predict_proba", "__call__", "decision_function", "predict")  # the first that it has


def names_of(model: Any) -> list[str]:
    """The columns that it was fitted on, if it knows them."""
    for each in _parts(model):
        names = getattr(each, "feature_names_in_", None)
        if names is None and not hasattr(each, "formula"):  # a formula takes the whole table
            names = getattr(each, "exog_names", None)
            # statsmodels lists its further parameters there too, such as thresholds.
            names = names and names[: len(names) - getattr(each, "k_extra", 0)]
        if names is not None:
            return list(map(str, names))
    return []


def _parts(model: Any) -> Iterator[Any]:
    """The model, and what it hands its input to first."""
    yield (model := getattr(model, "__self__", model))
    steps = [step for _, step in getattr(model, "steps", ()) if step not in (None, "passthrough")]
    inner = getattr(model, "best_estimator_", getattr(model, "model", None))
    for each in steps[:1] or ([] if inner is None or inner is model else [inner]):
        yield from _parts(each)


def _level(index: Any, name: str) -> Any:
    level = next(each for each in index.names if clean(str(each)) == name)
    return index.get_level_values(level).to_series()


class Oracle:
    """The model of the tables `homes`, as a function of the records.

    `inputs` has the place of each column that it takes, or None if the tables lack it.
    """

    def __init__(
        self, model: Any, request: Request, frames: Sequence[Frame], homes: Sequence[int]
    ) -> None:
        if (method := next((name for name in METHODS if hasattr(model, name)), None)) is None:
            raise InputError(
                f"A {type(model).__name__} gives no scores. Pass a fitted model with "
                "predict_proba, a function from the table to scores, or weights."
            )
        self.model, self.call, self.homes = model, getattr(model, method), homes
        own = getattr(model, "__name__", type(model).__name__)
        self.name = own if method == "__call__" else f"{own}.{method}"
        self.request, self.frames = request, frames
        self.link: str | None = None  # through which its outputs become scores
        self.names, self.inputs = self._inputs()
        self.absent = [
            name
            for name, place in zip(self.names, self.inputs, strict=True)
            if place is None and name.casefold() not in (*MAYBE_INTERCEPTS, "intercept")
        ]

    def _inputs(self) -> tuple[list[str], list[Place | None]]:
        frames, homes = self.frames, self.homes
        if not (names := names_of(self.model) or list(self.request.features)):
            every = [(t, i) for t, i in requests.places(self.request, frames, homes)]
            every = [(t, i) for t, i in every if frames[t].header[i]]
            found: list[Place | None] = [*every]
            names = [frames[t].header[i] for t, i in every]
        else:
            homed = [[(t, i) for t in homes if (i := frames[t].find(n)) is not None] for n in names]
            both = [name for name, places in zip(names, homed, strict=True) if len(places) > 1]
            if both and any(places[0][0] == 1 for places in homed if places):
                raise InputError(f"Both tables have {listed(both, 5)}. Give each its own model.")
            found = [places[0] if places else None for places in homed]
        if len(names) != (self._width or len(names)):
            raise InputError(
                f"The model takes {self._width} columns and has no names for them, but there are "
                f"{len(names)}. Pass features=[...], with the name of each in its order."
            )
        return names, found

    @property
    def _width(self) -> int | None:
        counts = (
            getattr(each, name, None)
            for each in _parts(self.model)
            for name in ("n_features_in_", "in_features")
        )
        return next(filter(None, counts), None)

    def columns_of(self, asked: Sequence[Place]) -> dict[Place, Column]:
        """Codes that it gets as text are categories, however much they look like numbers."""
        places = sorted(filter(None, self.inputs))
        coded = {(t, i): self.frames[t].categories(i) for t, i in places if self._coded((t, i))}
        found = coded | requests.usable(self.frames, (p for p in places if p not in coded), asked)
        return dict(sorted(found.items()))

    def _coded(self, place: Place) -> bool:
        if isinstance(self.request.tables[place[0]], str | PathLike):
            return False
        native = self._native(place)
        if native.dtype != "category" and not isinstance(next(iter(native.dropna()), 0), str):
            return False
        few = native.nunique() <= max(MAX_CLASSES, min(len(native) / REPEATS, 500))
        return bool(few and np.isfinite(self.frames[place[0]].numbers(place[1])).any())

    def bind(
        self, records: Sequence[IntArray], columns: Mapping[Place, Column], joint: bool
    ) -> None:
        """`records` has each table's rows, and `columns` what was read of them."""
        import pandas as pd

        self.n, self.columns, self.joint = len(records[0]), columns, joint
        self.table = {
            j: self._native(place).iloc[records[place[0]]].reset_index(drop=True)
            if place
            else pd.Series(np.ones(self.n))
            for j, place in enumerate(self.inputs)
        }
        if len(set(self.names)) < len(self.names) and self._takes == "frame":
            raise InputError("Two columns have the same name. Rename one, or pass features=[...].")

    def outputs(self) -> Outputs:
        """On all records. It also settles whether they are logits."""
        found, link, notes = self(np.arange(self.n)), self.request.link, self.frames[0].notes
        layer = hasattr(self.model, "in_features")
        if layer and not link and (self.joint or self.request.round is not None):
            link = "softmax"
            notes.append(
                "The layer's outputs were read as the logits of a softmax or sigmoid. If they are "
                'sent as they are, which gives away more, pass link="identity".'
            )
        elif not link and (layer or not found.chances):
            notes.append(
                f"The outputs of {self.name} were taken to be sent as they are. If they are "
                'logits, and only their softmax is sent, pass link="softmax".'
            )
        if link in ("softmax", "ovr") and (layer or not found.chances):
            self.link = link
        if (
            self(np.arange(self.n)[:100]).values - self._scores(found).values[:100]
        ).std() > 1e-4 * found.values.std():
            notes.append(
                f"{self.name} answers differently for the same row. An attacker who gets several "
                "answers can average them, which is not assessed. If it is a network, call eval()."
            )
        return self._scores(found)

    def _scores(self, outputs: Outputs) -> Outputs:
        if not self.link:
            return outputs
        k = outputs.values.shape[1]
        model = Model(np.eye(k), link=reading_of(self.link, k).link)
        return outputs._replace(values=model.scores(outputs.values))

    def __call__(
        self, records: IntArray, changed: Mapping[Place, FloatArray] | None = None
    ) -> Outputs:
        """On these records, with other values in some columns."""
        table = {j: each.iloc[records] for j, each in self.table.items()}
        for place, values in (changed or {}).items():
            table[self.inputs.index(place)] = self._as_given(place, values)
        batches = (slice(i, i + BATCH) for i in range(0, len(records), BATCH))
        parts = [self._ask([each.iloc[batch] for each in table.values()]) for batch in batches]
        return self._scores(Outputs(np.concatenate([part.values for part in parts]), parts[0].eps))

    def _ask(self, columns: Sequence[Any]) -> Outputs:
        given, quiet = self._packed(columns), nullcontext()
        if self._takes == "tensor":
            quiet = import_torch("A torch module").no_grad()
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"), quiet:
                answer = self.call(given)
        except Exception as error:
            raise InputError(
                f"{self.name} failed on a {type(given).__name__} with the columns "
                f"{listed(self.names, 8)}: {describe(error)}. Pass a fitted model, and name its "
                "columns with features=[...], or wrap it in a function of the table."
            ) from error
        values, eps, _ = as_scores(answer, f"The outputs of {self.name}")
        if len(values) != len(columns[0]):
            raise InputError(
                f"{self.name} gave {len(values)} rows for {len(columns[0])}. It must give one each."
            )
        return Outputs(values, eps)

    @property
    def _takes(self) -> str:
        """What it was fitted on, or else what the user gave."""
        source = self.request.tables[self.homes[0]]
        if hasattr(self.model, "state_dict"):
            return "tensor"
        if names_of(self.model):
            return "frame"
        if self._width or (hasattr(source, "ndim") and not hasattr(source, "columns")):
            return "array"
        return "dict" if isinstance(source, Mapping) and callable(self.model) else "frame"

    def _packed(self, columns: Sequence[Any]) -> Any:
        import pandas as pd

        frame = pd.concat([each.reset_index(drop=True) for each in columns], axis=1)
        frame.columns = [
            name if place is None or names_of(self.model) else each.name
            for name, place, each in zip(self.names, self.inputs, self.table.values(), strict=True)
        ]
        if (takes := self._takes) == "tensor":
            torch = import_torch("A torch module")
            like = next(self.model.parameters(), torch.zeros(0, dtype=torch.float64))
            return torch.tensor(frame.to_numpy(float)).to(like)
        if takes == "dict":
            return {name: each.to_numpy() for name, each in frame.items()}
        return frame.to_numpy() if takes == "array" else frame

    def _native(self, place: Place) -> Any:
        """The column as the user gave it, or as pandas would read it from the file."""
        import pandas as pd

        (t, i), frame = place, self.frames[place[0]]
        source, name = self.request.tables[t], frame.header[i]
        if isinstance(source, pd.DataFrame):
            levels = len(frame.header) - source.shape[1]  # of its index, which stand first
            return source.iloc[:, i - levels] if i >= levels else _level(source.index, name)
        if isinstance(source, Mapping) or hasattr(source, "columns"):
            keys = getattr(source, "column_names", getattr(source, "columns", source))
            key = next(key for key in keys if clean(str(key)) == name)
            return pd.Series(np.asarray(source[key]), name=key)
        if not isinstance(source, str | PathLike):
            array = np.asarray(source.detach() if hasattr(source, "detach") else source)
            return pd.Series(array[:, i], name=name)
        numbers = frame.numbers(i)
        if np.isnan(numbers).mean() < 0.5:
            whole = np.abs(numbers).max() < 2**53 and not (numbers % 1).any()
            return pd.Series(numbers.astype(np.int64) if whole else numbers, name=name)
        texts = pd.Series(frame.sheet.columns[i].tolist(), name=name)
        if set(texts.str.casefold().unique()) <= {"true", "false"}:
            return texts.str.casefold() == "true"
        return texts.mask(texts == "")

    def _as_given(self, place: Place, values: FloatArray) -> Any:
        """Values of a Column, in the type that the model knows. Text must occur in the table."""
        native, column = self.table[self.inputs.index(place)], self.columns[place]
        if isinstance(native.dtype, np.dtype) and native.dtype.kind in "fiu" and not column.kinds:
            return type(native)(values.astype(native.dtype), name=native.name)
        seen, rows = np.unique(column.values, return_index=True)
        return native.iloc[rows[seen.searchsorted(values).clip(max=len(seen) - 1)]]
