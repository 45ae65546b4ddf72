"""The package's own errors. Each message gives the cause and the remedy."""

from collections.abc import Iterable
from concurrent.futures import BrokenExecutor
from difflib import get_close_matches
from importlib import import_module
from typing import Any


class InputError(ValueError):
    """A file, flag or name that cannot be used. The command line prints it and exits with 2."""


class ClusterError(BrokenExecutor):
    """The cluster failed during a run."""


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


def import_torch(purpose: str) -> Any:
    try:
        return import_module("torch")
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{purpose} needs torch, which is optional. Install it with: pip install torch",
            name="torch",
        ) from error
