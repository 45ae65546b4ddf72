"""The words for a run's results, shared by the page and the terminal."""

from collections.abc import Sequence

from vflproofs.results import Document, Result, surprising

SEVERITIES = {"result": "Error in a result", "typo": "Typo", "implicit": "Implicit condition"}
NOT_JUDGED = {
    "unmet": "outside the hypothesis",
    "unsolved": "unsolved",
    "blunt": "too ill-conditioned to judge",
    "error": "crashed",
}


def number(value: float, digits: int = 6) -> str:
    return f"{value:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("-", "−")


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def is_erratum(result: Result) -> bool:
    return bool(result["verdict"] == result["expected"] == "refuted")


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
    labels = dict.fromkeys(map(label, results))
    return "held, partly skipped" if len(labels) > 1 else next(iter(labels))


def topics(results: Sequence[Result]) -> dict[str, list[Result]]:
    grouped: dict[str, list[Result]] = {}
    for result in results:
        grouped.setdefault(result["id"].partition(".")[0], []).append(result)
    return grouped


def repair(result: Result, results: Sequence[Result]) -> Result | None:
    return next((other for other in results if f"{other['id']}.printed" == result["id"]), None)


def headline(document: Document) -> str:
    results = document["results"]
    held = [result for result in results if label(result) == "held"]
    errata = [result for result in results if is_erratum(result)]
    sentences = []
    if odd := sum(map(surprising, results)):
        sentences.append(f"{count(odd, 'claim')} did not come out as expected.")
    if held:
        cases, real = (sum(result[key] for result in held) for key in ("cases", "real_cases"))
        sentences.append(
            f"{len(held)} of {count(len(results), 'claim')} held, on {cases:,} generated and "
            f"{real:,} real cases."
        )
    if errata:
        one = len(errata) == 1
        sentence = f"{count(len(errata), 'statement')} {'is' if one else 'are'} false as printed"
        if all(repair(result, held) for result in errata):
            sentence += f", and hold{'s' * one} once repaired"
        sentences.append(sentence + ".")
    if skipped := sum(result["verdict"] == "skipped" for result in results):
        sentences.append(f"{count(skipped, 'claim')} {'was' if skipped == 1 else 'were'} skipped.")
    return " ".join(sentences + ["Nothing was checked."] * (skipped == len(results)))
