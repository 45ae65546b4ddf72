"""Turns what the shards found into a verdict. "held" must be earned: see `_doubts`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from math import ceil, floor, log10
from typing import Any

from vflproofs.checking import search, witnesses
from vflproofs.checking.claim import Claim, Control
from vflproofs.checking.implementation import Implementation
from vflproofs.checking.judge import FAULTY, Outcome
from vflproofs.checking.relations import VISIBLE, Comparison
from vflproofs.checking.search import LEAST_QUOTA, Findings, Settings, quota
from vflproofs.results import Result

MAX_UNSOLVED = 0.05  # of the records in a required regime
DECADES = -round(log10(VISIBLE))  # of the margins that are counted apart from zero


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
    optional = claim.cases.optional if settings.impl.solver else ()
    checks = _checks(everything)
    unsolved = sum((Counter(outcome.unsolved) for outcome in everything), Counter[str]())
    result = describe(claim) | {
        "cases": sum(outcome.judged for outcome in generated),
        "real_cases": sum(outcome.judged for table in real.values() for outcome in table),
        "exact_cases": sum(bool(outcome.exact) for outcome in everything),
        "steered_cases": sum(o.judged for o in _distinct(f for f in findings if f.shard.steered)),
        "margin": min((c["margin"] for c in checks if c.get("sign") in ("=", "≤")), default=None),
        "pins": list(claim.pins),
        "checks": checks,
        "regimes": {
            aim: _count([outcome for outcome in generated if aim in outcome.asked], aim)
            | {"required": aim not in optional}
            for aim in claim.cases.aims
        },
        "tables": {name: _count(table) for name, table in real.items()},
        "not_judged": dict(Counter(each.status for each in everything if not each.judged)),
        "solvers": sorted({name for outcome in everything for name in outcome.solvers}),
        "reference": claim.reference and settings.impl.solver,
        "unsolved": dict(sorted(unsolved.items())),
        "controls": [
            _control(*pair, checks, settings.impl)
            for pair in zip(claim.controls, controls, strict=True)
        ],
        "examples": list(witnesses.examples(claim, settings, findings)),
    }
    if claim.figure:
        result["figure"] = claim.figure(settings.seed)
    if crashed := next((each for each in findings if each.crash), None):
        message = next(o.reason for o in crashed.outcomes.values() if o.status == "error")
        result["error"] = {"message": message, "inputs": witnesses.plain(crashed.crash or {})}
    doubts = list(_doubts(claim, settings, result))
    if isinstance(witness := witnesses.witness(claim, settings, findings), dict):
        return result | {"verdict": "refuted", "witness": witness}
    if witness:  # the search stopped at it, which explains any thin regime
        return result | {"reason": witness}
    if doubts:
        return result | {"reason": " ".join(doubts)}
    return result | {"verdict": "held"}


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
        if not result["cases"]:  # which explains all the rest
            return
    needed = ceil(quota(claim.cases, settings.examples) / 2)
    required = {name: count for name, count in result["regimes"].items() if count["required"]}
    if thin := [name for name, count in required.items() if count["cases"] < needed]:
        yield f"Fewer than {needed} cases were judged in: {', '.join(thin)}."
        if "unmet" in result["not_judged"] and not settings.impl.theirs:
            yield "If the hypothesis rules those out, give the cases rank= or without=."
    tables = result["tables"].values()
    # No real case need be in the tier of a user's function.
    if tables and claim.cases.real and not (result["real_cases"] or settings.impl.theirs):
        yield "No real case was judged."
    keys = "records", "unsolved", "unsolved_cases"
    required["real tables"] = {key: sum(table[key] for table in tables) for key in keys}
    # Real cases cannot be added to, as a regime's are, so one of them alone is no cause for doubt.
    if hard := [name for name, n in required.items() if _hard(n) and n["unsolved_cases"] > 1]:
        who = " and ".join(result["unsolved"])
        yield f"{who} left over {MAX_UNSOLVED:.0%} of the records unsolved in: {', '.join(hard)}."
    if not result["checks"]:
        yield "Nothing was compared."
    for check in result["checks"]:
        if check["cases"] < LEAST_QUOTA:
            yield f"Only {check['cases']} cases tested '{check['what']}'."
    for check in result["checks"]:
        if check.get("shown") == 0:
            yield f"No case showed '{check['what']}'."
    if claim.rational and 2 * result["exact_cases"] < search.exact_quota(settings.examples):
        yield f"Only {result['exact_cases']} cases were checked in rationals."
    if settings.impl.solver and settings.impl.solver not in result["solvers"]:
        yield f"{settings.impl.solver} never ran."
    if claim.expected == "held" and not claim.controls:
        yield "It has no @control, so nobody knows that its check can fail. Add one."
    for control in result["controls"] if result["checks"] else ():
        if "reason" in control:
            yield f"The control '{control['name']}' {control['reason']}."
        elif not control["caught"]:
            yield f"The control '{control['name']}' survived, so the check may be unable to fail."


def hard_regimes(claim: Claim, settings: Settings, findings: Sequence[Findings]) -> list[str]:
    """The required ones in which a solver has so far left too many records."""
    generated = _distinct(each for each in findings if each.shard.source is None)
    if claim.expected == "refuted" or not any(outcome.unsolved for outcome in generated):
        return []
    optional = claim.cases.optional if settings.impl.solver else ()
    return [
        aim
        for aim in claim.cases.aims
        if aim not in optional and _hard(_count([o for o in generated if aim in o.asked]))
    ]


def _hard(count: dict[str, int]) -> bool:
    return count["unsolved"] > MAX_UNSOLVED * count["records"]


def _distinct(findings: Iterable[Findings]) -> list[Outcome]:
    return list({key: o for each in findings for key, o in each.outcomes.items()}.values())


def _count(outcomes: Sequence[Outcome], regime: str | None = None) -> dict[str, Any]:
    judged = [o for o in outcomes if o.judged and (regime is None or regime in o.regimes)]
    return {
        "cases": len(judged),
        "refuted": sum(outcome.status == "refuted" for outcome in judged),
        "records": sum(outcome.records for outcome in outcomes if outcome.status != "unmet"),
        "unsolved": sum(sum(outcome.unsolved.values()) for outcome in outcomes),
        "unsolved_cases": sum(bool(outcome.unsolved) for outcome in outcomes),
    }


def _checks(outcomes: Sequence[Outcome]) -> list[dict[str, Any]]:
    """For each relation: how many cases tested it, and its closest call."""
    made: dict[str, list[Comparison]] = {}
    for outcome in outcomes:
        for what, comparison in outcome.comparisons.items():
            made.setdefault(what, []).extend([comparison] if comparison and outcome.judged else [])
    return [
        {"what": what, "cases": len(each), "exact_cases": sum(what in o.exact for o in outcomes)}
        | (_closest(each) if each else {})
        for what, each in made.items()
    ]


def _closest(made: Sequence[Comparison]) -> dict[str, Any]:
    if made[0].sign == "<":
        best = max(made, key=lambda each: (each.shown, each.margin))
        return best.saved() | {"shown": sum(each.shown for each in made)}
    closest = min(made, key=lambda each: each.room).saved()
    if made[0].sign == "=":
        return closest
    decades = Counter(
        0 if each.margin <= each.tolerance or not each.slack else _decade(each.slack)
        for each in made
    )
    return closest | {"margins": [decades[i] for i in range(DECADES + 1)]}


def _decade(slack: float) -> int:
    return min(DECADES, max(1, DECADES + 1 + floor(log10(slack))))


def _control(
    control: Control,
    findings: Sequence[Findings],
    checks: Sequence[dict[str, Any]],
    impl: Implementation,
) -> dict[str, Any]:
    """Only a relation among the claim's own `checks` counts."""
    outcomes, signs = _distinct(findings), {check["what"]: check.get("sign") for check in checks}
    entry = {"name": control.name, "caught": False, "cases": sum(o.judged for o in outcomes)}
    if control.absent:  # which means something only if the search was whole
        planned = sum(each.shard.size for each in findings)
        whole = not any(each.crash or each.witness for each in findings)
        for check in _checks(outcomes):
            unseen = check.get("shown") == 0 and 2 * check["cases"] >= planned
            if whole and unseen and check["what"] in signs:
                return entry | {"caught": True, "absent": True, "what": check["what"]}
        return entry | {"absent": True}
    broken = [c for outcome in outcomes for c in outcome.comparisons.values() if c and c.broken]
    for each in broken:
        own = each.what in signs and signs[each.what] in (each.sign, None)
        if own or FAULTY.what in signs:  # a fault refutes the claim, perhaps before any relation
            return entry | {"caught": True} | each.saved()
    if broken and signs:
        return entry | {"reason": f"broke '{broken[0].what}', which the claim itself never asserts"}
    if crash := next((o.reason for o in outcomes if o.status == "error"), None):
        return entry | {"reason": f"crashed, which shows nothing ({crash})"}
    called = {name for outcome in outcomes for name in outcome.called}
    if idle := [name for name in control.swaps if name in impl.members and name not in called]:
        return entry | {"reason": f"survived, as the body never calls impl.{idle[0]}"}
    return entry
