"""Whether each of the paper's observations came out, on a reproduction's curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vflproofs.catalogue import catalogue
from vflproofs.checking.verdict import describe
from vflproofs.experiments import rules
from vflproofs.experiments.reproduce.figures import FIGURES
from vflproofs.results import Result


def judge(figures: Sequence[str], curves: list[dict[str, Any]], k: dict[str, int]) -> list[Result]:
    """An entry of results.json for each observation about these figures. k is by data set."""
    entries = []
    for name in figures:
        figure, measured = FIGURES[name], {}
        for dataset in k:
            own = {c["series"]: c for c in curves if (c["figure"], c["dataset"]) == (name, dataset)}
            if own:
                measured[dataset] = rules.series(own, k[dataset] if figure.from_k else -np.inf)
        entries += [_entry(rule, name, measured) for rule in figure.rules]
    return entries


def _entry(rule: rules.Rule, figure: str, measured: dict[str, rules.Series]) -> Result:
    findings, claimed = [], set[str]()
    for dataset, y in measured.items():
        for finding in rule(y):
            claimed.update(finding.tables)
            findings.append(
                {
                    "dataset": dataset,
                    "what": finding.rule,
                    "claimed": dataset in finding.tables,
                    "came_out": bool(finding.met),
                    "measured": finding.measured,
                }
            )
    entry = describe(catalogue()[f"exp.{rule.__name__}"])
    entry |= {"note": None, "figure": figure, "findings": findings, "verdict": "observed"}
    entry["not_run"] = sorted(claimed - set(measured))
    return entry
