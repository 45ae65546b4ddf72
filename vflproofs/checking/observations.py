"""What the paper only observes. It is measured on real sources, and never judged."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vflproofs.checking.claim import Claim, Family, Traits, declared
from vflproofs.checking.relations import Unmet

Row = dict[str, Any]  # a source's "table", "source" and "values": name -> number or truth value
_NO_CASES = Family((), lambda *_: NotImplemented, None, lambda *_: Traits(set(), 1.0))


@dataclass(frozen=True, eq=False)
class Observation(Claim):
    """Its body takes a source and a seed to named values, or rejects the source with `require`."""

    @property
    def expected(self) -> str:
        return "observed"

    @property
    def inputs(self) -> list[str]:
        return []


def observation(id: str, **details: Any) -> Callable[[Callable[..., Row]], Claim]:
    def declare(body: Any) -> Claim:
        inspect.signature(body).bind("source", "seed")
        return declared(Observation(id, body, _NO_CASES, **details))

    return declare


def measure(claim: Claim, source: Any, seed: int) -> list[Row]:
    """One row, or none for a source that does not fit."""
    head = {"table": source.table, "source": source.name}
    try:
        values: Any = claim.body(source, seed)
        plain = {name: np.asarray(each).item() for name, each in values.items()}
        if bad := [name for name, value in plain.items() if not np.isfinite(value)]:
            raise ValueError(f"'{bad[0]}' is not finite.")
    except Unmet:
        return []
    except Exception as error:
        return [head | {"error": f"{type(error).__name__}: {error}"}]
    return [head | {"values": plain}]


def summarize(rows: Sequence[Row]) -> dict[str, Any]:
    """The keys that an observation's entry in results.json adds or changes."""
    found = [row for row in rows if "values" in row]
    entry = {"real_cases": len(found), "measurements": found}
    if failed := [row for row in rows if "error" in row]:
        return entry | {"reason": f"It crashed on {failed[0]['source']} ({failed[0]['error']})."}
    return entry | ({"verdict": "observed"} if found else {"reason": "No real table fits it."})
