"""A user's linear model: a table of weights, or a FATE export. Nothing here unpickles."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, as_floats
from vflproofs.data.cells import folded, read_bytes, read_sheet
from vflproofs.data.columns import MAX_CLASSES, Frame
from vflproofs.errors import InputError
from vflproofs.model import Link

MAX_BYTES = 2**26
NORMALIZED = (
    "Normalized one-vs-rest scores are sigmoids divided by their sum, so they give no linear "
    "equation, and these attacks would understate what they give away. Assess the raw sigmoids, "
    "which give away at least as much: save the weights as a table, and pass --link ovr."
)
_SAVE = "Save its weights as a table: a header of feature names, and a row per class."


class Weights(NamedTuple):
    """They act on the table's own units."""

    source: str
    names: list[str] | None  # None if the model does not know them
    W: FloatArray  # a row per class, or one for a sigmoid
    bias: FloatArray | None  # None if it has no intercept
    link: Link | Literal["identity"] | None = None  # None if it does not say
    one_party: bool = False  # its format holds only one party's weights
    notes: tuple[str, ...] = ()  # what had to be assumed


def is_weights(model: Any) -> bool:
    """Whether read_weights takes it: a path, a Series, a DataFrame, or names with numbers."""
    if isinstance(model, str | PathLike | Mapping):
        return True
    return hasattr(model, "index") and hasattr(model, "to_csv")


def read_weights(model: Any) -> Weights:
    if not isinstance(model, str | PathLike):
        raise InputError(f"A {type(model).__name__} is no weights file. {_SAVE}")
    content = read_bytes(path := Path(model), MAX_BYTES)
    stored = (".pkl", ".pickle", ".joblib", ".pt", ".pth", ".sav", ".onnx", ".safetensors")
    if path.suffix.lower() in stored or (content[:1] == b"\x80" and content[1:2] < b"\x06"):
        raise InputError(
            f"{path} is a stored object, which is never opened: a pickle can run code. Load it "
            f"yourself and call vflproofs.assess(table, model=model). Or: {_SAVE}"
        )
    opening = content[:200].translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip()
    found = _fate(path, content) if opening.startswith((b"{", b"[")) else _table(path, content)
    if not found.W.size or len(found.W) > MAX_CLASSES:
        raise InputError(
            f"{found.source} has {len(found.W)} row(s) of {found.W.shape[1]} weights, but a model "
            f"has 1 to {MAX_CLASSES} rows of at least one. {_SAVE}"
        )
    return found


def _table(path: Path, content: bytes) -> Weights:
    frame, columns = Frame(read_sheet(path, content=content)), dict[str, FloatArray]()
    if frame.notes:  # a weight that is misread by a factor of 1,000 would spoil all the rest
        raise InputError(f"{path}: {frame.notes[0].partition(' If')[0]} Write it with more digits.")
    for i, name in enumerate(frame.header):
        values, cells = frame.numbers(i), frame.sheet.columns[i]
        if not name or (folded(name) in ("class", "label") and (not i or np.isnan(values).all())):
            continue  # it names the rows
        if (bad := np.flatnonzero(np.isnan(values))).size:
            raise InputError(
                f"{frame.sheet.place(bad[0])} has {cells[bad[0]][:40]!r} in column {name!r}, which "
                f"is no weight. {_SAVE}"
            )
        frame.find(name)  # it refuses a name that comes twice
        columns[name] = values
    own = next((name for name in columns if folded(name).strip("()") == "intercept"), "")
    bias = columns.pop(own, None)
    W = np.reshape(list(columns.values()), (-1, frame.n)).T
    return Weights(str(path), list(columns), W, bias)


def _fate(path: Path, content: bytes) -> Weights:
    try:
        top = json.loads(content)
        for key in ("data", "output_model", "data", "output_model"):  # FATE Flow's wrappers
            inner = top.get(key)
            top = (
                inner if isinstance(inner, dict) and {"data", "output_model"} & set(inner) else top
            )
        data = top["data"]
        parts, ovr = _fate_2(data["estimator"]) if "estimator" in data else _fate_1(data)
        names = list(map(str, parts[0][0]))
        if not names:
            raise ValueError("it has no weights, as after a cross-validation job")
        W = as_floats(
            [[weights[n] for n in parts[0][0]] for weights, _ in parts], "weight", "(k, d)", 2
        )
        bias = as_floats([b or 0.0 for _, b in parts], "intercept", "(k,)", 1)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a FATE export of a logistic model ({type(error).__name__}: {error}). "
            f"Export the trained model again. For any other model: {_SAVE}"
        ) from None
    return Weights(
        str(path), names, W, bias if bias.any() else None, "ovr" if ovr else "sigmoid", True
    )


def _fate_1(data: Any) -> tuple[list[tuple[dict[str, float], Any]], bool]:
    models = [data]
    if ovr := bool(data.get("needOneVsRest")):
        result = data["oneVsRestResult"]
        by_class = dict(zip(result["oneVsRestClasses"], result["completedModels"], strict=True))
        models = [by_class[name] for name in sorted(by_class)]  # so that both parties' rows agree
    return [({n: m["weight"][n] for n in m["header"]}, m.get("intercept")) for m in models], ovr


def _fate_2(estimator: Any) -> tuple[list[tuple[dict[str, float], Any]], bool]:
    ovr = "param" not in estimator
    models = [estimator[key] for key in sorted(estimator, key=int)] if ovr else [estimator]
    return [
        (
            dict(zip(m["header"], np.ravel(m["param"]["coef_"]), strict=True)),
            np.ravel(m["param"].get("intercept_"))[0],
        )
        for m in models
    ], ovr
