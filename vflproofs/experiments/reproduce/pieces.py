"""Saves each finished piece of work under a hash of all that it depends on, so a run can resume."""

import hashlib
import json
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from vflproofs import results
from vflproofs.errors import Fault
from vflproofs.model import Model

Piece = partial[Any]  # its value must be plain JSON


class Pieces:
    def __init__(self, folder: Path) -> None:
        self.folder, self.reused, self.computed = folder, 0, 0

    def run(
        self,
        pieces: Sequence[Piece],
        executor: Executor | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> list[Any]:
        """Their values, in order."""
        names = [f"{_digest([results.fingerprint(), piece])}.json" for piece in pieces]
        found = {name: value for name in names if (value := self._load(name)) is not None}
        todo = {name: piece for name, piece in zip(names, pieces, strict=True) if name not in found}
        self.reused += len(found)
        total = len(found) + len(todo)
        finished = (_call(*each) for each in todo.items())
        futures = [executor.submit(_call, *each) for each in todo.items()] if executor else []
        if executor:
            finished = (future.result() for future in as_completed(futures))
        if progress and todo:
            progress(len(found), total)
        try:
            for name, value in finished:
                saved = {"value": value, "check": _digest([name, value])}
                results.save(self.folder, {name: json.dumps(saved, allow_nan=False)})
                found[name] = value
                self.computed += 1
                if progress:
                    progress(len(found), total)
        except Fault:  # the run goes on, without the function that hung or died
            for future in futures:
                future.cancel()
            raise
        return [found[name] for name in names]

    def _load(self, name: str) -> Any:
        """None for one that is missing or damaged."""
        try:
            saved = json.loads((self.folder / name).read_bytes())
            return saved["value"] if saved["check"] == _digest([name, saved["value"]]) else None
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return None


def _call(name: str, piece: Piece) -> tuple[str, Any]:
    with threadpool_limits(1):  # threads change the order of sums
        return name, piece()


def _digest(value: Any) -> str:
    def plain(each: Any) -> Any:
        if isinstance(each, partial):
            return [each.func, each.args, each.keywords]
        if isinstance(each, np.ndarray):
            return [each.shape, each.dtype.str, each.tobytes()]
        if isinstance(each, Model):
            return vars(each)
        return hashlib.sha256(each).hexdigest() if isinstance(each, bytes) else each.__qualname__

    return hashlib.sha256(json.dumps(value, default=plain).encode()).hexdigest()[:32]
