"""Calls the audited function, in each way that a kind needs, and checks what it returns."""

import inspect
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from vflproofs import loading
from vflproofs.arrays import FloatArray
from vflproofs.errors import Fault
from vflproofs.guest import seeds
from vflproofs.guest.calls import Answer, as_array, call
from vflproofs.guest.child import Child
from vflproofs.model import Model


class Caller:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.predictors = function, dict[bytes, Callable[..., Any]]()

    def accepts(self, count: int) -> bool:
        try:
            inspect.signature(self.function).bind(*range(count))
        except TypeError:
            return False
        except ValueError:  # compiled code may not tell
            pass
        return True

    def needs(self) -> tuple[list[str], float | None]:
        """The parameters without a default, and the default of alpha."""
        found = inspect.signature(self.function).parameters
        named = [p for p in found.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        alpha = found["alpha"].default if "alpha" in found else None
        budget = float(alpha) if isinstance(alpha, int | float | np.number) else None
        return [p.name for p in named if p.default is p.empty], budget

    def files(self) -> list[tuple[str, int]]:
        """Those of all the modules that are loaded, and when each was last changed."""
        named = {getattr(module, "__dict__", {}).get("__file__") for module in sys.modules.values()}
        paths = sorted(Path(name) for name in named if isinstance(name, str))
        return [(str(path), path.stat().st_mtime_ns) for path in paths if path.is_file()]

    def estimate(self, shape: tuple[int, ...], *arguments: FloatArray) -> Answer:
        return as_array(call(self.function, *arguments), shape)

    def reseeded(self, seed: int, shape: tuple[int, ...], *arguments: FloatArray) -> Answer:
        with seeds.reseeded(self.function, seed):
            return self.estimate(shape, *arguments)

    def fit(self, key: bytes, view: dict[str, Any]) -> Answer:
        predict, seconds, _ = call(self.function, SimpleNamespace(**view))
        if not callable(predict):
            raise Fault("returned no function", f"make(view) returned {type(predict).__name__}.")
        self.predictors[key] = predict
        return Answer(None, seconds)

    def predict(self, key: bytes, shape: tuple[int, ...], *arguments: FloatArray) -> Answer:
        return as_array(call(self.predictors[key], *arguments), shape)

    def defend(self, model: Model, x: FloatArray, named: dict[str, Any]) -> Answer:
        """The value is the model shown, what was released, and which it is: z, c, x or share."""
        answer = call(self.function, **named)
        if named.keys().isdisjoint(("z", "c")):
            if not (hasattr(answer.value, "disclose") and hasattr(answer.value, "apply")):
                if "x" not in named:
                    detail = "To return logits, scores or the passive share, take z, c or x."
                    raise Fault("returned no transform", detail)
                share = as_array(answer, (len(x), model.k))
                return share._replace(value=(model, share.value, "share"))
            moved = as_array(call(answer.value.apply, x), x.shape)
            shown = call(answer.value.disclose, model).value
            sizes = (model.k, model.d, model.W_act.shape[1], model.link)
            if (
                not isinstance(shown, Model)
                or (shown.k, shown.d, shown.W_act.shape[1], shown.link) != sizes
            ):
                raise Fault(
                    "returned the wrong shape", "disclose() must return a Model like its own."
                )
            return moved._replace(value=(Model(shown.W, shown.bias, shown.W_act), moved.value, "x"))
        released = as_array(answer, (len(x), model.k))
        return released._replace(value=(model, released.value, "z" if "z" in named else "c"))


def in_child(name: str, timeout: float, source: loading.Source | None = None) -> Child:
    """For the function at FILE.py:NAME or MODULE:NAME. `source` stands in for that file."""
    return Child(name, partial(_load, name, source), timeout)


def _load(name: str, source: loading.Source | None) -> Caller:
    return Caller(loading.function(name, source))
