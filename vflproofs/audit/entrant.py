"""A user's attack on the scores of many records: in the comparison, or against a defense."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.errors import Fault
from vflproofs.guest.calls import Target
from vflproofs.model import Model
from vflproofs.report import legend, ranking_text


def series_names(targets: Sequence[str]) -> list[str]:
    """Each function's own name. If that is taken, its file's name goes before it, or its number."""
    places, names = [], [target.rpartition(":")[2] for target in targets]
    for target, name in zip(targets, names, strict=True):
        ours = (
            legend.is_known(name) or ranking_text.is_informed(name) or name in ("yours", "own_mean")
        )
        place = Path(target.rpartition(":")[0]).name.removesuffix(".py") or "your"
        places.append(f"{place}.{name}" if ours or names.count(name) > 1 else name)
    return [f"{name}.{i}" if places.count(name) > 1 else name for i, name in enumerate(places, 1)]


class Entrant:
    """`kind` is estimator, batch or fitted. `fault` is the first that it has had."""

    def __init__(self, target: Target, kind: str) -> None:
        self.target, self.kind = target, kind
        self.fault: Fault | None = None
        self.seconds = 0.0

    def estimate(
        self, model: Model, scores: FloatArray, active: FloatArray, **view: Any
    ) -> FloatArray:
        """NaN for a record on which it failed. A hang or a death is raised.

        A fitted attack trains on these very scores, and is also given `view`.
        """
        x = np.full((len(scores), model.d), np.nan)
        if self.kind == "fitted":
            weights = {name: getattr(model, name) for name in ("W", "W_act", "bias", "link", "A")}
            try:
                view = weights | {"scores": scores, "active": active} | view
                self.seconds += self.target.ask("fit", b"", view).seconds
            except Fault as fault:
                self._note(fault)
            else:
                x[:] = self._answers("predict", [(b"", x.shape, scores, active)], x.shape)[0]
            return x
        for rows, A, b in model.equation_groups(scores, active):
            if not len(A):  # the scores are saturated, and there is nothing to ask about
                x[rows] = 0.5
                continue
            shape, sides = (x[rows].shape, [b]) if self.kind == "batch" else ((model.d,), b)
            calls = [(shape, A, each) for each in sides]
            x[rows] = np.reshape(self._answers("estimate", calls, shape), (len(rows), -1))
        return x

    def _answers(
        self, method: str, calls: list[tuple[Any, ...]], shape: tuple[int, ...]
    ) -> list[FloatArray]:
        found: list[FloatArray] = []
        while len(found) < len(calls):
            try:
                # A few at a time, since a fault has the rest sent again.
                for answer in self.target.ask_each(method, calls[len(found) : len(found) + 200]):
                    found.append(answer.value)
                    self.seconds += answer.seconds
            except Fault as fault:
                self._note(fault)
                found.append(np.full(shape, np.nan))
        return found

    def _note(self, fault: Fault) -> None:
        self.fault = self.fault or fault
        if fault.fatal:
            raise fault
