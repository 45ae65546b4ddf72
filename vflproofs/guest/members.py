"""Calls the functions of a user's implementation, where they live, and checks what they return."""

import inspect
import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from time import monotonic
from types import ModuleType
from typing import Any

import numpy as np

from vflproofs.defenses import Transform
from vflproofs.errors import Fault, InputError, suggestion
from vflproofs.guest.calls import Answer, as_array, call
from vflproofs.loading import Source
from vflproofs.model import Model

MOMENT = 0.05  # seconds
# A file that imports numpy's flip or laplace does not mean ours.
_LIBRARIES = {"numpy", "scipy", "sklearn", "cvxpy", "torch", "sympy", *sys.stdlib_module_names}


class Members:
    """`ours` are the functions that may be replaced, by name."""

    def __init__(self, theirs: Any, ours: Mapping[str, Any]) -> None:
        self.ours, self.batched = ours, set[str]()
        theirs = theirs.load() if isinstance(theirs, Source) else theirs
        self.functions = _defined(theirs, ours) if isinstance(theirs, ModuleType) else dict(theirs)

    def keywords(self) -> dict[str, set[str]]:
        """Each function's name, and those of our keywords that it takes too."""
        return {name: self._keywords(name) for name in self.functions}

    def some(self, method: str, calls: Sequence[tuple[Any, ...]]) -> list[Answer]:
        """As many answers as a moment allows: few messages, yet a timeout is still for one call."""
        end, answers = monotonic() + MOMENT, []
        for arguments in calls:
            answers.append(getattr(self, method)(*arguments))
            if monotonic() > end:
                break
        return answers

    def answer(self, name: str, arguments: list[Any], named: dict[str, Any], like: Any) -> Answer:
        """`like` is our answer to the same call, and gives the form."""
        function = self.functions[name]
        if named.get("seed", 0) is None:  # as in use: without a seed, if it can be called so
            with suppress(TypeError):
                others = {key: value for key, value in named.items() if key != "seed"}
                inspect.signature(function).bind(*arguments, **others)
                named = others
        return _formed(call(function, *arguments, **named), like)

    def solution(self, name: str, arguments: list[Any], named: dict[str, Any], like: Any) -> Answer:
        """The value is None if cvxpy said that its solver stopped short."""
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            found = self.answer(name, arguments, named, like)
        short = any("Solution may be inaccurate" in str(each.message) for each in said)
        return found._replace(value=None) if short else found

    def on_a_record(
        self, name: str, arguments: list[Any], named: dict[str, Any], like: Any
    ) -> Answer:
        """The first argument is one record. A function that takes only batches gets one of one."""
        batch = [arguments[0][None], *arguments[1:]]
        if name in self.batched:
            found = self.answer(name, batch, named, like[None])
            return found._replace(value=found.value[0])
        try:
            return self.answer(name, arguments, named, like)
        except Fault as fault:
            try:
                found = self.answer(name, batch, named, like[None])
            except Fault:
                raise fault from None
        self.batched.add(name)
        return found._replace(value=found.value[0])

    def of_transform(
        self, name: str, arguments: list[Any], method: str, on: Any, like: Any
    ) -> Answer:
        """What the transform that a function returns makes of records, or of a model."""
        made = call(self.functions[name], *arguments)
        transform, coarse = made.value, False
        if not (hasattr(transform, "apply") and hasattr(transform, "disclose")):
            d = np.shape(on)[-1] if method == "apply" else on.d
            H = as_array(made, (d, d))
            transform, coarse = call(Transform, H.value).value, H.coarse
        found = _formed(call(getattr(transform, method), on), like)
        return found._replace(coarse=found.coarse or coarse)

    def _keywords(self, name: str) -> set[str]:
        if name not in self.ours:
            raise InputError(
                f"{name!r} is no function of the paper.{suggestion(str(name), self.ours)}"
            )
        if not callable(self.functions[name]):
            raise InputError(f"{name} is a {type(self.functions[name]).__name__}. Give a function.")
        ours = inspect.signature(self.ours[name]).parameters.values()
        keywords = {p.name for p in ours if p.kind is p.KEYWORD_ONLY} - {"solver", "infeasible"}
        placed = [p for p in ours if p.kind is not p.KEYWORD_ONLY]
        try:
            theirs = inspect.signature(self.functions[name])
        except ValueError:  # compiled code may not tell
            return set()
        if not any(p.kind is p.VAR_KEYWORD for p in theirs.parameters.values()):
            keywords &= set(theirs.parameters)
        try:
            theirs.bind(*placed, **dict.fromkeys(keywords))
        except TypeError:
            raise InputError(
                f"{name} cannot be called as {name}({', '.join(p.name for p in placed)}). Give its "
                f"other parameters defaults; or if it is not the paper's {name}, call it _{name}."
            ) from None
        return keywords


def _defined(module: ModuleType, ours: Mapping[str, Any]) -> dict[str, Any]:
    found = {name: getattr(module, name, None) for name in ours}
    own = module.__name__.partition(".")[0]
    return {
        name: each
        for name, each in found.items()
        if callable(each)
        and (own == "vflproofs" or each is not ours[name])
        and _package(each) not in _LIBRARIES - {own, "functools"}
    }


def _package(function: Any) -> str:
    owner = type(getattr(function, "__self__", None))  # numpy.random's are methods
    return str(getattr(function, "__module__", None) or owner.__module__).partition(".")[0]


def _formed(answer: Answer, like: Any) -> Answer:
    if isinstance(like, Model):
        found = answer.value
        if not isinstance(found, Model) or (found.k, found.d) != (like.k, like.d):
            detail = f"It must be a vflproofs.Model of {like.k} classes and {like.d} features."
            raise Fault("returned no model", detail)
        return answer._replace(value=Model(found.W, found.bias, found.W_act, link=found.link))
    if not isinstance(like, tuple):
        return as_array(answer, np.shape(like))
    if not isinstance(answer.value, tuple | list) or len(answer.value) != len(like):
        raise Fault("returned the wrong shape", f"It must return {len(like)} arrays.")
    pairs = zip(answer.value, like, strict=True)
    parts = [as_array(answer._replace(value=part), np.shape(ours)) for part, ours in pairs]
    return Answer(tuple(p.value for p in parts), answer.seconds, any(p.coarse for p in parts))
