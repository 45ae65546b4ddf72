"""The words for a run's results, shared by the page and the terminal."""

import re
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

from vflproofs.results import Document, Result, surprising, witnesses
from vflproofs.solver_log import BUILT_IN

SEVERITIES = {"result": "Error in a result", "typo": "Typo", "implicit": "Implicit condition"}
NOT_JUDGED = {
    "unmet": "outside the hypothesis",
    "unsolved": "unsolved",
    "blunt": "too ill-conditioned to judge",
    "error": "crashed",
}
OWN = ("def", "new", "solver")  # first parts of the ids that are this suite's, not the paper's
KINDS = ("interior", "vertex", "one feasible point", "face", "near a vertex")


def number(value: float, digits: int = 6) -> str:
    return f"{value:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("-", "−")


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def is_erratum(result: Result) -> bool:
    return bool(result["verdict"] == result["expected"] == "refuted")


def is_own(result: Result) -> bool:
    return result["id"].partition(".")[0] in OWN


def is_numbered(topic: str) -> bool:
    """Whether this first part of an id is a theorem, a lemma or a proposition."""
    return bool(re.fullmatch(r"(thm|lem|prop)\d+", topic))


def errata(results: Sequence[Result]) -> list[Result]:
    """Those of theorems and lemmas come first."""
    return sorted(filter(is_erratum, results), key=lambda r: not is_numbered(r["id"].split(".")[0]))


def found(result: Result) -> str:
    """What a search that ended in "held" came to."""
    sought = ["shown" in check for check in result["checks"]]
    if not any(sought):
        return "No counterexample"
    return "An example of each kind" + ", and no counterexample," * (not all(sought))


def enclosed(ends: Sequence[str]) -> str:
    low, high = (end.replace("-", "−") for end in ends)
    return f"is exactly {low}" if low == high else f"lies between {low} and {high}"


def measured(rows: Sequence[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row["values"]))


def value(measurement: float | bool | None) -> str:
    if isinstance(measurement, bool):
        return "yes" if measurement else "no"
    return "" if measurement is None else number(measurement, 3)


def summaries(rows: Sequence[dict[str, Any]]) -> dict[str, str]:
    """For each thing that was measured: how often it was so, or its median and range."""

    def summary(name: str, values: list[Any]) -> tuple[str, str]:
        if isinstance(values[0], bool):
            return f"{name}:", f"{sum(values)} of {len(values)}"
        spread = f" ({value(min(values))} to {value(max(values))})" * (min(values) < max(values))
        return f"{name}, median", value(median(values)) + spread

    return dict(
        summary(name, [row["values"][name] for row in rows if name in row["values"]])
        for name in measured(rows)
    )


def passes(result: Result) -> list[str]:
    """How many of a solver's answers passed their certificate: on real records, then by KINDS."""
    groups = [result["tables"].values(), *([result["regimes"].get(kind, {})] for kind in KINDS)]
    sums = [
        [sum(n.get(key, 0) for n in group) for key in ("records", "unsolved")] for group in groups
    ]
    return [f"{records - unsolved} of {records}" if records else "" for records, unsolved in sums]


def label(result: Result) -> str:
    if is_erratum(result):
        return "false as printed"
    if result["verdict"] == "held" and surprising(result):
        return "not refuted"
    return str(result["verdict"])


def tone(results: Sequence[Result]) -> str:
    """The color for one result, or for the most notable of several."""
    if any(map(surprising, results)):
        return "bad"
    if any(map(is_erratum, results)):
        return "erratum"
    return "good" if any(result["verdict"] == "held" for result in results) else "quiet"


def topic_label(results: Sequence[Result]) -> str:
    """Says "held" alone only if every claim of the topic did."""
    notable = [result for result in results if surprising(result)]
    notable = notable or [result for result in results if is_erratum(result)]
    if notable:
        return label(notable[0])
    labels = sorted(set(map(label, results)))
    done = " and ".join(each for each in labels if each != "skipped")
    return done + ", partly skipped" * ("skipped" in labels) if done else "skipped"


def has_finite_laws(result: Result) -> bool:
    """Whether its formal statement leaves out laws that the paper's covers."""
    return "finite" in result.get("formal", {}).get("scope", "").lower()


def proved_part(results: Sequence[Result], total: int) -> str:
    """How much of a topic is proved. Only with all of its `total` claims is that "whole"."""
    proved = sum(result["proved"] for result in results)
    refuted = sum(is_erratum(result) and "formal" in result for result in results)
    if proved + refuted == total:
        whole = "whole, once repaired" if refuted else "whole"
        return f"{whole}, for finite laws" if any(map(has_finite_laws, results)) else whole
    if missing := [r["formal"]["missing"] for r in results if "missing" in r.get("formal", {})]:
        return f"in part. Not proved: {'; '.join(missing)}"
    return f"{proved} of {total}" if proved else ""


def proofs_checked(coq: dict[str, Any]) -> Iterator[str]:
    if "definitions" in coq:
        yield f"The proofs were checked on {coq['checked']}, with {coq['checker']}."
    if coq["stale"]:
        yield (
            f"The proof of {count(len(coq['stale']), 'claim')} does not count, since the claim, a "
            "file of proofs/ or its manifest has changed since they were checked. Run: make proofs"
        )


def topics(results: Sequence[Result]) -> dict[str, list[Result]]:
    grouped: dict[str, list[Result]] = {}
    for result in results:
        grouped.setdefault(result["id"].partition(".")[0], []).append(result)
    return grouped


def repair(result: Result, results: Sequence[Result]) -> Result | None:
    return next((other for other in results if f"{other['id']}.printed" == result["id"]), None)


def of_the_paper(document: Document) -> bool:
    """Whether the run is about the paper, and not about a user's claims or code."""
    return "files" not in document and "impl" not in document


def explanation(result: Result) -> Iterator[str]:
    """For the terminal: why a result is not as expected, or was skipped."""
    if result["reason"]:
        unsure = [name for name, each in result.get("functions", {}).items() if each != "held"]
        yield f"With your {unsure[0]}: {result['reason']}" if unsure else result["reason"]
    for witness in witnesses(result) if surprising(result) else ():
        if "function" in witness:
            yield f"With your {witness['function']}:"
        left, right = apart(witness)
        yield witness.get("fault", f"'{witness['what']}' fails: left {left}, right {right}")
        inputs = ", ".join(f"{name} = {value}" for name, value in witness["inputs"].items())
        yield f"Witness: {inputs if len(inputs) <= 400 else 'large; see the report'}"


def apart(sides: dict[str, Any]) -> tuple[str, str]:
    """With enough digits to differ."""
    digits = 6 if number(sides["left"]) != number(sides["right"]) else 17
    return number(sides["left"], digits), number(sides["right"], digits)


def claims_of(document: Document, function: str) -> list[Result]:
    """Those that gave the function its verdict."""
    verdict = document["implementation"][function]
    return [r for r in document["results"] if r["functions"].get(function) == verdict]


def pins(results: Sequence[Result]) -> dict[str, list[Result]]:
    """Each function that is pinned, and by which claims."""
    found: dict[str, list[Result]] = {}
    for result in results:
        for name in result.get("pins", ()):
            found.setdefault(name, []).append(result)
    return dict(sorted(found.items()))


def pinning(document: Document, function: str) -> list[Result]:
    """The claims that pinned a user's function."""
    return [r for r in pins(document["results"]).get(function, ()) if function in r["functions"]]


def grounds(document: Document, function: str) -> str:
    if not (ids := [result["id"] for result in claims_of(document, function)]):
        if any(function in result["functions"] for result in document["results"]):
            return "it broke no claim, but the claim that pins it could not run"
        return "no claim of this run could call it, so nothing was checked"
    more = f" and {len(ids) - 3} more" if len(ids) > 3 else ""
    return f"in {', '.join(ids[:3])}{more}"


def headline(document: Document) -> str:
    if "impl" in document:
        scope = f", up to the tier {document['impl']['tier']}"
        return _tally(document["implementation"], "function", scope)
    if "files" in document:
        labels = {result["id"]: label(result) for result in document["results"]}
        return _tally(labels, "claim", "")
    return _on_the_paper(document)


def _tally(labels: dict[str, str], noun: str, scope: str) -> str:
    by_label: dict[str, list[str]] = {}
    for name, each in labels.items():
        by_label.setdefault(each, []).append(name)
    held = f"{len(by_label.pop('held', []))} of {count(len(labels), noun)} held{scope}."
    others = (f"{each.capitalize()}: {', '.join(names)}." for each, names in by_label.items())
    return " ".join([held, *others])


def _on_the_paper(document: Document) -> str:
    everything = document["results"]
    results = [r for r in everything if not is_own(r) and r["expected"] != "observed"]
    held = [result for result in results if label(result) == "held"]
    false = errata(results)
    verdicts = [result["verdict"] for result in everything]
    sentences = []
    if odd := sum(map(surprising, everything)):
        sentences.append(f"{count(odd, 'claim')} did not come out as expected.")
    if held:
        cases, real, proved = (sum(r[k] for r in held) for k in ("cases", "real_cases", "proved"))
        repairs = sum(bool(repair(result, held)) for result in false)
        among = f", {count(repairs, 'repair')} among them" * bool(repairs)
        sentences.append(
            f"{len(held)} of {count(len(results), 'claim')} about the paper held{among}, on "
            f"{cases:,} generated and {real:,} real cases"
            + f"; {proved} {'is' if proved == 1 else 'are'} also proved" * bool(proved)
            + "."
        )
    if false:
        repaired = f", and hold{'s' * (len(false) == 1)} once repaired"
        sentences.append(_false(len(false)) + repaired * all(repair(r, held) for r in false) + ".")
    elif held and not odd:
        sentences.append("No statement in this run is false as printed.")
    if n := verdicts.count("observed"):
        sentences.append(f"{count(n, 'observation')} {_were(n)} measured.")
    if own := [label(result) for result in everything if is_own(result)]:
        sentences.append(f"{own.count('held')} of {count(len(own), 'claim')} of our own held.")
    if skipped := verdicts.count("skipped"):
        sentences.append(f"{count(skipped, 'claim')} {_were(skipped)} skipped.")
    return " ".join(sentences + ["Nothing was checked."] * (skipped == len(everything)))


def columns(runs: Sequence[dict[str, Any]]) -> list[str]:
    """A name for each run of a matrix: its solver, and its number if that is not enough."""
    solvers = [run["solver"] for run in runs]
    return [
        f"{name} ({i})" if solvers.count(name) > 1 else name for i, name in enumerate(solvers, 1)
    ]


def by_use_of_solver(rows: Sequence[Result]) -> tuple[list[Result], list[Result]]:
    """The rows of a matrix in which an outside solver ran, and the others."""
    parts: tuple[list[Result], list[Result]] = [], []
    for row in rows:
        ran = {name for cell in filter(None, row["cells"]) for name in cell["solvers"]}
        parts[ran <= {BUILT_IN}].append(row)
    return parts


def matrix_headline(document: Document) -> str:
    rows, runs = document["results"], count(len(document["runs"]), "run")
    if odd := sum(map(surprising, rows)):
        first = f"{odd} of {count(len(rows), 'claim')} did not come out as expected in all {runs}."
    else:
        checked = count(sum(row["verdict"] != "skipped" for row in rows), "claim")
        first = f"In {runs}, {checked} came out as expected wherever they were checked."
    if skipped := sum(row["verdict"] == "skipped" for row in rows):
        first += f" No run checked {count(skipped, 'claim')}."
    return f"{first} {_false(len(errata(rows)))}." if errata(rows) else first


def _false(n: int) -> str:
    return f"{count(n, 'statement')} {'is' if n == 1 else 'are'} false as printed"


def _were(n: int) -> str:
    return "was" if n == 1 else "were"
