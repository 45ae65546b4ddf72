"""The package's own errors. Each message gives the cause and the remedy."""

import os
import traceback
from collections.abc import Collection, Iterable
from concurrent.futures import BrokenExecutor
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any

from vflproofs.text import inline, visible


class InputError(ValueError):
    """A file, flag or name that cannot be used. The command line prints it and exits with 2."""


class ClusterError(BrokenExecutor):
    """The cluster failed during a run."""


HUNG, DIED = "did not return in time", "ended its process"


class Fault(Exception):
    """A call of a user's function that is not well formed. Those of one `kind` belong together."""

    def __init__(self, kind: str, detail: str) -> None:
        super().__init__(kind, detail)
        self.kind, self.detail = kind, visible(detail[:500])
        self.inputs: dict[str, Any] | None = None  # of the call, if not the whole case

    def __str__(self) -> str:
        return f"It {self.kind}. {self.detail}"

    @property
    def fatal(self) -> bool:
        """Each such fault costs a new process."""
        return self.kind in (HUNG, DIED)


class _AboutRecords(Exception):
    """`rows` lists the records concerned, counted from 0."""

    def __init__(self, message: str, rows: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.rows = [int(row) for row in rows]


class InfeasibleError(_AboutRecords, ValueError):
    """No x in the box explains these records."""


class SaturatedError(_AboutRecords, ValueError):
    """These records have scores so near 0 or 1 that some of their equations are lost."""


class UnsolvedError(_AboutRecords, RuntimeError):
    """The answer of `solver` for these records failed its certificate."""

    def __init__(self, message: str, rows: Iterable[int] = (), solver: str = "built-in") -> None:
        super().__init__(message, rows)
        self.solver = solver


def name_rows(rows: Iterable[int], total: int) -> str:
    """For messages: '2 of 10 records (rows 3, 7)'."""
    found = [str(row) for row in rows]
    shown = ", ".join(found[:5]) + (", ..." if len(found) > 5 else "")
    return f"{len(found)} of {total} records (row{'s' * (len(found) > 1)} {shown})"


def suggestion(word: str, known: Iterable[str]) -> str:
    return "".join(f" Did you mean {each}?" for each in get_close_matches(word, known, 1))


def check_choice(what: str, value: str, known: Collection[str]) -> None:
    if value not in known:
        guess = suggestion(str(value), known)
        raise InputError(f"{value!r} is no {what}.{guess} Choose from: {', '.join(known)}.")


def check_limit(what: str, value: float | None, most: float) -> None:
    if value is not None and not 0 < value <= most:
        raise InputError(f"{what} must be above 0 and at most {most:g}, not {value}.")


def describe(error: BaseException) -> str:
    """With the first line outside this package, which is the user's own."""
    ours = (f"{Path(__file__).parent}{os.sep}", "<frozen")
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" ({inline(Path(own[-1].filename).name)}, line {own[-1].lineno})" if own else ""
    text = traceback.format_exception_only(error)[-1].strip()  # safe even if str(error) raises
    return visible(" ".join(text[:400].split()) + where)


def import_torch(purpose: str) -> Any:
    try:
        return import_module("torch")
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{purpose} needs torch, which is optional. Install it with: pip install torch",
            name="torch",
        ) from error
