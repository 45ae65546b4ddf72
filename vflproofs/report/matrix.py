"""Several runs of verify, side by side: a row per claim and a column per run."""

from collections.abc import Mapping

from vflproofs import results
from vflproofs.results import Document, Result, surprising

_RUN = ("solver", "seed", "examples", "environment")
_CELL = ("expected", "verdict", "reason", "cases", "real_cases", "solvers")


def combine(runs: Mapping[str, Document]) -> Document:
    """`runs` are by the name of their file. A claim's verdict is its most notable one."""
    rows: dict[str, list[Result | None]] = {}
    # The longest run comes first, since it is the likeliest to have the paper's order.
    for column, run in sorted(enumerate(runs.values()), key=lambda each: -len(each[1]["results"])):
        for result in run["results"]:
            rows.setdefault(result["id"], [None] * len(runs))[column] = result
    columns = [{"file": name} | {key: run[key] for key in _RUN} for name, run in runs.items()]
    seed = next(iter(runs.values()))["seed"]
    return results.document("report", seed, [*map(_row, rows.values())], runs=columns)


def _row(found: list[Result | None]) -> Result:
    notable = min(filter(None, found), key=lambda r: (not surprising(r), r["verdict"] == "skipped"))
    row = {key: notable[key] for key in ("id", "title", "place", "expected", "verdict")}
    return row | {"cells": [result and _cell(result) for result in found]}


def _cell(result: Result) -> Result:
    unsolved = sum(result.get("unsolved", {}).values())
    return {key: result[key] for key in _CELL} | {"unsolved": unsolved}
