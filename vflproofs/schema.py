"""The types of results.json. docs/results.md explains each key.

`results.load` checks a file with them, and `make schema` writes docs/results.schema.json from them.
A key that is added must be NotRequired, since older files lack it.
"""

import json
from typing import Annotated, Any, Literal, NotRequired, Required, TypedDict

import msgspec

Count = Annotated[int, msgspec.Meta(ge=0)]
Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Verdict = Literal["held", "refuted", "inconclusive", "skipped", "observed"]
Judgment = Literal["held", "refuted", "inconclusive"]
Expected = Literal["held", "refuted", "observed"]
Tier = Literal["ordinary", "degenerate", "extreme"]
Command = Literal["verify", "audit", "reproduce", "assess", "report"]
# msgspec takes no recursive alias, so an array's entries are checked down to those of a matrix.
Inputs = dict[str, float | list[float | list[float | list[Any]]]]


class Header(TypedDict):
    format: Literal[1]
    command: Command


class Run(Header):
    seed: Count
    environment: dict[str, str]


# What several commands write


class Topic(TypedDict):
    heading: str
    subject: str
    claims: NotRequired[Count]


class Paper(TypedDict):
    title: str
    authors: str
    arxiv: str
    sha256: str
    topics: NotRequired[dict[str, Topic]]
    notation: NotRequired[list[str]]
    inputs: NotRequired[dict[str, str]]


class Table(TypedDict):
    name: str
    rows: Count
    features: Count
    classes: Count
    credit: str
    notes: list[str]


class Outcome(TypedDict):
    verdict: Verdict
    reason: str | None
    cases: Count
    real_cases: Count


class Sides(TypedDict, total=False):
    sign: Literal["=", "≤", "<"]
    left: float
    right: float
    margin: float
    tolerance: float


class Control(Sides):
    name: str
    caught: bool
    cases: Count
    what: NotRequired[str]
    absent: NotRequired[bool]
    reason: NotRequired[str]


class Example(Sides):
    what: str
    inputs: Inputs
    source: str


class Enclosures(TypedDict):
    left: list[str]
    right: list[str]


class Witness(Example):
    exact: bool
    confirmed: NotRequired[Enclosures | None]
    function: NotRequired[str]
    fault: NotRequired[str]


class Claim(Outcome):
    id: str
    title: str
    statement: str
    place: str
    condition: str | None
    note: str | None
    expected: Expected
    severity: Literal["result", "typo", "implicit"] | None
    proved: bool
    solvers: list[str]
    controls: list[Control]
    witness: Witness | None


class Dataset(Table):
    train: Count
    test: Count
    records: Count
    accuracy: float | None
    l2: float
    noise_d: Count
    columns: NotRequired[list[str]]
    commonest: NotRequired[list[Share | None]]


class Curve(TypedDict):
    figure: str
    dataset: str
    series: str
    x: list[float]
    y: list[float]


class Paired(TypedDict):
    mean: list[float]
    margin: list[float]


class OurCurve(Curve, total=False):
    low: list[float]
    high: list[float]
    paired: dict[str, Paired]
    unsolved: list[Share]
    converged: list[Share]
    setting: list[float | None]
    labels_changed: list[Share]
    labels_tied: list[Share]


# verify


class Check(Sides):
    what: str
    cases: Count
    exact_cases: NotRequired[Count]
    shown: NotRequired[Count]
    margins: NotRequired[list[Count]]


class Tally(TypedDict):
    cases: Count
    refuted: Count
    records: Count
    unsolved: Count
    unsolved_cases: NotRequired[Count]
    required: NotRequired[bool]


class Formal(TypedDict):
    statement: str
    scope: str
    missing: NotRequired[str]


class Tie(TypedDict):
    claim: str
    function: str
    definition: str


class Coq(TypedDict):
    checked: str | None
    checker: str | None
    stale: list[str]
    definitions: NotRequired[str]
    exists: NotRequired[list[Formal]]
    ties: NotRequired[list[Tie]]


# A Proof and its parts are only read: they are the derivations in files that have no `coq`.
class Rule(TypedDict):
    rule: str
    given: str


class Step(TypedDict):
    factor: str
    word: str
    least: str
    rules: list[int]


class Goal(TypedDict):
    purpose: str
    identity: str
    steps: list[Step]


class Proof(TypedDict):
    what: str
    proved: bool
    mean: bool
    cases: Count
    so: list[str]
    rules: list[Rule]
    goals: list[Goal]


class Panel(TypedDict):
    A: list[list[float]]
    x: list[float]
    vertices: list[list[float]]
    estimates: dict[str, list[float]]


class Figure(TypedDict, total=False):
    kind: Required[str]
    panels: list[Panel]
    runs: Count
    n: list[Count]
    error: list[float]
    bound: list[float]


class Crash(TypedDict):
    message: str
    inputs: Inputs


class Measurement(TypedDict):
    table: str
    source: str
    values: dict[str, float | bool]


class VerifiedClaim(Claim, total=False):
    file: str
    pins: list[str]
    functions: dict[str, Judgment]
    other_witnesses: list[Witness]
    exact_cases: Count
    steered_cases: Count
    margin: float | None
    reference: str | None
    checks: list[Check]
    regimes: dict[str, Tally]
    tables: dict[str, Tally]
    not_judged: dict[str, Count]
    unsolved: dict[str, Count]
    examples: list[Example]
    formal: Formal
    proofs: list[Proof]
    figure: Figure
    error: Crash
    measurements: list[Measurement]


class DataOptions(TypedDict, total=False):
    data: str
    table: str
    label: str


class VerifiedTable(Table):
    accuracy: Share
    passive: list[Count]


class Impl(TypedDict):
    source: str
    tier: Tier
    tolerance: float | None
    timeout: float


class Verification(Run):
    examples: Count
    solver: str
    rounding: float
    catalogue: Count
    paper: Paper
    options: DataOptions
    tables: list[VerifiedTable]
    coq: NotRequired[Coq]
    files: NotRequired[list[str]]
    impl: NotRequired[Impl]
    implementation: NotRequired[dict[str, Judgment]]
    results: list[VerifiedClaim]


# audit


class TierTally(TypedDict):
    cases: Count
    failed: Count
    worst_gap: float | None


class Cause(TypedDict):
    cause: str
    remedy: str
    cases: Count
    worst_gap: float | None
    detail: str | None
    tiers: list[Tier]
    shared_with: NotRequired[str]


class AuditWitness(TypedDict):
    inputs: Inputs
    left: float | None
    right: float | None
    tolerance: float | None
    exact: bool
    tier: Tier
    fault: str | None
    repeatable: bool


class Guarantee(Outcome):
    id: str
    statement: str
    required: bool
    expected: Literal["held"] | None
    proved: bool
    controls: list[Control]
    tiers: dict[str, Verdict]
    counts: dict[str, TierTally]
    causes: list[Cause]
    witness: AuditWitness | None
    snippet: NotRequired[str]
    note: NotRequired[str]
    sampling: NotRequired[Count]


class Estimate(TypedDict):
    mean: float
    margin: float


class RankingRow(TypedDict):
    name: str
    mse: Estimate
    difference: Estimate
    seconds: float
    unchanged: NotRequired[Share]
    knows: NotRequired[Literal["auxiliary", "law", "defense"]]


class Ranking(TypedDict):
    table: str
    records: Count
    rows: list[RankingRow]


class WorstCaseRow(TypedDict):
    name: str
    mean: float
    worst: float


class WorstCase(TypedDict):
    cases: Count
    rows: list[WorstCaseRow]


class OneAudit(Run):
    target: str
    kind: Literal["estimator", "batch", "fitted", "blackbox", "defense"]
    tier: Tier
    tolerance: float
    float32_tolerance: float | None
    budget: float
    timeout: float
    max_features: Count
    counted: str
    randomized: bool
    unranked: Count
    unstable: list[Tier]
    abandoned: list[Tier]
    cut_short: list[str]
    ranking: list[Ranking] | None
    worst_case: WorstCase | None
    laws: NotRequired[list[Ranking]]
    attackers: NotRequired[dict[str, str | None]]
    results: Annotated[list[Guarantee], msgspec.Meta(min_length=1)]


class ComparedCurve(OurCurve, total=False):
    features: list[list[float]]
    right: list[list[float]]
    knows: Literal["auxiliary"]
    target: str
    failed: list[Share]
    fault: str | None
    seconds: list[float]


class Audit(OneAudit, total=False):
    others: list[OneAudit]
    curves: list[ComparedCurve]
    not_compared: dict[str, str]
    datasets: list[Dataset]
    protocol: Literal["paper"]
    quick: bool
    torch: bool
    limits: dict[str, Count]


# reproduce


class AuthorsCurve(Curve):
    source: str
    reason: str | None
    gap: float | None
    at: float | None


class Finding(TypedDict):
    dataset: str
    what: str
    claimed: bool
    came_out: bool
    measured: str


class Observation(Claim):
    figure: str
    findings: list[Finding]
    not_run: list[str]


class Reproduction(Run):
    quick: bool
    torch: bool
    paper: Paper
    protocol: Literal["paper", "authors"]
    figures: list[str]
    limits: dict[str, Count]
    differences: list[list[str]]
    datasets: list[Dataset]
    curves: Annotated[list[OurCurve], msgspec.Meta(min_length=1)]
    comparison: list[AuthorsCurve] | None
    results: list[Observation]


# assess

SOME = 0.01  # of the records: from here on, exact recovery exposes a column
LITTLE = 0.1  # the share of a blind guess's error that the scores may remove
MOST = 0.5  # of a column's variance: if the attacker's own columns tell more, it is exposed anyway
CHEAP = 0.02  # the mean change in a score that a first step may cost
Safety = Literal["exposed", "limited", "unknown"]


class Feature(TypedDict):
    name: str
    verdict: NotRequired[Safety]
    kind: Literal["continuous", "discrete", "text", "constant"]
    values: int | None
    low: float | None
    high: float | None
    mse: dict[str, float]
    strongest_attack: str
    strongest_mse: float
    no_scores_mse: float
    mean_mse: NotRequired[float]
    rcc2_mse: float
    half_mse: float
    exact_share: Share
    median_width: float
    entropy: NotRequired[float]
    conditional_entropy: NotRequired[float]
    right_share: NotRequired[Share]
    no_scores_right_share: NotRequired[Share]


class Judged(TypedDict, total=False):
    verdicts: list[Safety]
    by_scores: list[bool]
    close: list[bool]
    foreseen: dict[str, Share]
    bound: Share
    right: list[Share | None]
    blind_right: list[Share | None]
    records_right: Share
    records_blind_right: Share


class Exposure(Judged):
    strongest_mse: float
    exact_share: Share
    records_share: Share
    removed: list[Share]


class Option(Judged, total=False):
    defense: Required[str]
    missing: Required[Literal["weights", "softmax"] | None]
    setting: float | None
    score_change: float | None
    labels_changed: float | None
    strongest_mse: float
    exact_share: Share
    records_share: Share
    removed: list[Share]
    digits: bool


class Advice(TypedDict):
    first: int | None
    private: int | None


class ExposedRecord(TypedDict):
    row: Count
    id: str | None
    pinned: Count
    removed: Share


class Assessment(Run):
    tables: list[str]
    models: list[str]
    label: str | None
    id: str | None
    round: int | None
    notes: list[str]
    reading: NotRequired[str]
    linear: NotRequired[bool]
    raw: NotRequired[bool]
    bits: NotRequired[Literal[32, 64]]
    link: Literal["softmax", "sigmoid", "softmax_pm", "ovr"]
    classes: Count
    equations: Count
    sensitivity: float
    whole: bool
    accuracy: float | None
    rows: Count
    sample: Count
    options_sample: Count
    auxiliary: Count
    own_columns: Count
    complete: NotRequired[bool]
    unsearched: list[str]
    features: Annotated[list[Feature], msgspec.Meta(min_length=1)]
    now: Exposure
    options: list[Option]
    advice: Advice
    limiting: NotRequired[int | None]
    exposed: list[ExposedRecord]
    results: list[Claim]


# report, of several runs


class Column(TypedDict):
    file: str
    solver: str
    seed: Count
    examples: Count
    environment: dict[str, str]


class Cell(Outcome):
    expected: Expected
    unsolved: Count
    solvers: list[str]


class Row(TypedDict):
    id: str
    title: str
    place: str
    expected: Expected
    verdict: Verdict
    cells: list[Cell | None]


class Matrix(Run):
    runs: list[Column]
    results: Annotated[list[Row], msgspec.Meta(min_length=1)]


# A file written by hand, which has only what replay needs


class BareWitness(TypedDict):
    inputs: dict[str, Any]


class BareResult(TypedDict):
    id: str
    witness: NotRequired[BareWitness | None]


class BareRun(TypedDict):
    format: Literal[1]
    command: NotRequired[str]
    results: list[BareResult]


RUNS: dict[Command, type] = {
    "verify": Verification,
    "audit": Audit,
    "reproduce": Reproduction,
    "assess": Assessment,
    "report": Matrix,
}


def json_schema() -> dict[str, Any]:
    """A run has the type that its command names."""
    runs, definitions = msgspec.json.schema_components(RUNS.values())
    for definition in definitions.values():
        del definition["title"]  # it repeats the definition's name
    known = {"properties": {"command": {"enum": list(RUNS)}}}
    typed = [
        {"if": {"properties": {"command": {"const": command}}}, "then": run}
        for command, run in zip(RUNS, runs, strict=True)
    ]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "results.json of vflproofs, format 1",
        "description": "results.md explains each key. Later releases may add keys.",
        "$comment": "Generated from vflproofs/schema.py by make schema.",
        "type": "object",
        "required": ["command"],
        "allOf": [known, *typed],
        "$defs": definitions,
    }


def _laid_out(value: Any, depth: int = 0) -> str:
    """JSON with a line for each property of a definition, so that a change is a small diff."""
    indent = "  " * depth
    if isinstance(value, dict) and depth < 4:
        lines = [f'{indent}  "{key}": {_laid_out(each, depth + 1)}' for key, each in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return json.dumps(value)


if __name__ == "__main__":
    print(_laid_out(json_schema()))
