"""One party's linear model, as FATE 1.x or 2.x exports it."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, as_floats
from vflproofs.errors import InputError

EXPORT = (
    "From FATE, save the JSON that `flow output query-model -j JOB -r ROLE -p PARTY -tn TASK` "
    "prints (in 1.x, `flow tracking output-model`)."
)
_LOGISTIC = "logistic"
Part = tuple[dict[str, float], Any]  # a class's weights by name, and its intercept


class Export(NamedTuple):
    names: list[str]
    W: FloatArray
    bias: FloatArray | None
    link: Literal["sigmoid", "ovr", "identity"] | None
    notes: tuple[str, ...]


def is_export(top: Mapping[Any, Any]) -> bool:
    nested = any(isinstance(top.get(key), Mapping) for key in ("data", "output_model", "estimator"))
    return nested or "retcode" in top or ("header" in top and "weight" in top)


def read_export(source: str, top: Any) -> Export:
    try:
        data, meta = _unwrapped(top)
        parts, ovr, kind = (_version_2 if "estimator" in data else _version_1)(data, meta)
        names = list(parts[0][0])
        if not names:
            raise ValueError("it has no weights, as after a cross-validation job")
        W = as_floats([[weights[n] for n in names] for weights, _ in parts], "weight", "(k, d)", 2)
        bias = as_floats([b or 0.0 for _, b in parts], "intercept", "(k,)", 1)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{source} is not a FATE export of a linear model ({type(error).__name__}: {error}). "
            f"{EXPORT} For any other model, save a table of features and their weights."
        ) from None
    found = Export(list(map(str, names)), W, bias if bias.any() else None, "sigmoid", ())
    if ovr:
        return found._replace(link="ovr")
    if kind == _LOGISTIC:
        return found
    if kind:
        note = f"It is a {kind} regression, so its output is taken for w·x + b, with no sigmoid."
        note += " That is the logarithm of its prediction." if kind == "Poisson" else ""
        return found._replace(link="identity", notes=(note,))
    note = "It does not say whether it is a logistic, linear or Poisson regression. "
    return found._replace(link=None, notes=(f"{note}A whole export does. {EXPORT}",))


def _unwrapped(top: Any) -> tuple[Any, Any]:
    """The data and the meta. FATE Flow wraps them, and get_model_param() gives the data bare."""
    meta = None
    while isinstance(inner := top.get("output_model", top.get("data")), Mapping):
        top, meta = inner, top.get("meta")
    return top, meta or {}


def _version_1(data: Any, meta: Any) -> tuple[list[Part], bool, str | None]:
    ovr = bool(data.get("needOneVsRest"))
    # The parties' models pair by position: a host numbers the classes, and never sees their labels.
    models = data["oneVsRestResult"]["completedModels"] if ovr else [data]
    parts = [({n: m["weight"][n] for n in m["header"]}, m.get("intercept")) for m in models]
    kinds = {"LinR": "linear", "Poisson": "Poisson", "LR": _LOGISTIC}
    named = next((kinds[end] for end in kinds if meta.get("module_name", "").endswith(end)), None)
    return parts, ovr, named or (_LOGISTIC if "needOneVsRest" in data else None)


def _version_2(data: Any, meta: Any) -> tuple[list[Part], bool, str | None]:
    estimator = data["estimator"]
    ovr = "param" not in estimator
    models = [estimator[key] for key in sorted(estimator, key=int)] if ovr else [estimator]
    if not all(m.get("header") for m in models):
        raise ValueError("its weights have no names")
    parts = [
        (
            dict(zip(m["header"], np.ravel(m["param"]["coef_"]), strict=True)),
            np.ravel(m["param"].get("intercept_"))[0],
        )
        for m in models
    ]
    if not meta:
        return parts, ovr, None
    return parts, ovr, _LOGISTIC if "ovr" in meta else "linear"  # only a classifier's has "ovr"
