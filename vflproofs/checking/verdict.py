"""Turns what the shards found into a verdict. "held" must be earned: see `_doubts`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from math import ceil
from typing import Any

from vflproofs.checking.claim import Claim, Control, Inputs
from vflproofs.checking.judge import Outcome, judge
from vflproofs.checking.relations import Comparison
from vflproofs.checking.search import LEAST_QUOTA, Findings, Settings, quota, shrink
from vflproofs.results import Result

MAX_UNSOLVED = 0.05  # of the records in a required regime


def conclude(
    claim: Claim,
    settings: Settings,
    findings: Sequence[Findings],
    controls: Sequence[Sequence[Findings]],
) -> Result:
    """One entry of results.json. `findings` are in the order of the plan, generated ones first."""
    generated = _distinct(each for each in findings if each.shard.source is None)
    tables = dict.fromkeys(each.shard.name for each in findings if each.shard.source)
    real = {
        name: _distinct(f for f in findings if f.shard.source and f.shard.name == name)
        for name in tables
    }
    everything = [*generated, *(outcome for table in real.values() for outcome in table)]
    optional = claim.cases.optional if settings.solver else ()
    checks = _checks(everything)
    unsolved = sum((Counter(outcome.unsolved) for outcome in everything), Counter[str]())
    result = describe(claim) | {
        "cases": sum(outcome.judged for outcome in generated),
        "real_cases": sum(outcome.judged for table in real.values() for outcome in table),
        "margin": min((check["margin"] for check in checks if check["cases"]), default=None),
        "checks": checks,
        "regimes": {
            aim: _count([outcome for outcome in generated if aim in outcome.asked], aim)
            | {"required": aim not in optional}
            for aim in claim.cases.aims
        },
        "tables": {name: _count(table) for name, table in real.items()},
        "not_judged": dict(Counter(each.status for each in everything if not each.judged)),
        "solvers": sorted({name for outcome in everything for name in outcome.solvers}),
        "unsolved": dict(sorted(unsolved.items())),
        "controls": [_control(*pair) for pair in zip(claim.controls, controls, strict=True)],
    }
    if crashed := next((each for each in findings if each.crash), None):
        message = next(o.reason for o in crashed.outcomes.values() if o.status == "error")
        result["error"] = {"message": message, "inputs": _plain(crashed.crash or {})}
    doubts = list(_doubts(claim, settings, result))
    if first := next((each for each in findings if each.witness), None):
        if witness := _witness(claim, settings, shrink(claim, first, settings)):
            return result | {"verdict": "refuted", "witness": witness}
        doubts.insert(0, "A witness was found, but did not break the claim a second time.")
    return result | ({"reason": " ".join(doubts)} if doubts else {"verdict": "held"})


def describe(claim: Claim) -> Result:
    """The entry of a claim for which there is no evidence yet."""
    return {
        "id": claim.id,
        "title": claim.title,
        "statement": claim.statement,
        "place": claim.place,
        "condition": claim.condition,
        "severity": claim.severity,
        "note": claim.note,
        "expected": claim.expected,
        "verdict": "inconclusive",
        "reason": None,
        "proved": False,
        "cases": 0,
        "real_cases": 0,
        "solvers": [],
        "controls": [],
        "witness": None,
    }


def _doubts(claim: Claim, settings: Settings, result: Result) -> Iterator[str]:
    """Each reason why the lack of a witness might mean nothing."""
    if "error" in result:
        yield f"The check crashed on a case ({result['error']['message']})."
    needed = ceil(quota(claim.cases, settings.examples) / 2)
    required = {name: count for name, count in result["regimes"].items() if count["required"]}
    if thin := [name for name, count in required.items() if count["cases"] < needed]:
        yield f"Fewer than {needed} cases were judged in: {', '.join(thin)}."
    tables = result["tables"].values()
    if tables and not result["real_cases"]:
        yield "No real case was judged."
    required["real tables"] = {key: sum(t[key] for t in tables) for key in ("records", "unsolved")}
    if hard := [
        name for name, n in required.items() if n["unsolved"] > MAX_UNSOLVED * n["records"]
    ]:
        who = " and ".join(result["unsolved"])
        yield f"{who} left over {MAX_UNSOLVED:.0%} of the records unsolved in: {', '.join(hard)}."
    if not result["checks"]:
        yield "Nothing was compared."
    for check in result["checks"]:
        if check["cases"] < LEAST_QUOTA:
            yield f"Only {check['cases']} cases tested '{check['what']}'."
    if settings.solver and settings.solver not in result["solvers"]:
        yield f"{settings.solver} never ran."
    for control in result["controls"]:
        if not control["caught"]:
            yield f"The control '{control['name']}' survived, so the check may be unable to fail."


def _distinct(findings: Iterable[Findings]) -> list[Outcome]:
    return list({key: o for each in findings for key, o in each.outcomes.items()}.values())


def _count(outcomes: Sequence[Outcome], regime: str | None = None) -> dict[str, Any]:
    judged = [o for o in outcomes if o.judged and (regime is None or regime in o.regimes)]
    return {
        "cases": len(judged),
        "refuted": sum(outcome.status == "refuted" for outcome in judged),
        "records": sum(outcome.records for outcome in outcomes if outcome.status != "unmet"),
        "unsolved": sum(sum(outcome.unsolved.values()) for outcome in outcomes),
    }


def _checks(outcomes: Sequence[Outcome]) -> list[dict[str, Any]]:
    """For each relation: how many cases tested it, and its closest call."""
    made: dict[str, list[Comparison]] = {}
    for outcome in outcomes:
        for what, comparison in outcome.comparisons.items():
            made.setdefault(what, []).extend([comparison] if comparison and outcome.judged else [])
    return [
        {"what": what, "cases": len(each)}
        | (_sides(min(each, key=lambda comparison: comparison.room)) if each else {})
        for what, each in made.items()
    ]


def _control(control: Control, findings: Sequence[Findings]) -> dict[str, Any]:
    outcomes = _distinct(findings)
    broken = next((outcome.worst for outcome in outcomes if outcome.status == "refuted"), None)
    entry = {"name": control.name, "caught": bool(broken), "cases": sum(o.judged for o in outcomes)}
    return entry | (_sides(broken) if broken else {})


def _witness(claim: Claim, settings: Settings, found: Findings) -> dict[str, Any] | None:
    """Judged afresh, so that what is saved is known to replay."""
    inputs = found.witness or {}
    outcome = judge(claim, inputs, settings.solver)
    if outcome.status != "refuted" or not outcome.worst:
        return None
    source = found.shard.source or found.shard.name
    return {"inputs": _plain(inputs), **_sides(outcome.worst), "exact": False, "source": source}


def _sides(comparison: Comparison) -> dict[str, Any]:
    return {key: value for key, value in comparison._asdict().items() if key != "sharp"}


def _plain(inputs: Inputs) -> dict[str, Any]:
    return {name: array.tolist() for name, array in inputs.items()}
