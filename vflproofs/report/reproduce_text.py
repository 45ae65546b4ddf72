"""The words for a reproduction, shared by the page and the terminal."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from vflproofs.report.wording import count
from vflproofs.results import Document, Result

TITLES = {
    "attacks": "The ten attacks",
    "bounds": "Theorem 2’s closed forms and bounds",
    "features": "The features’ means and variances",
    "blackbox": "The black-box attack",
    "pps": "Six attacks before and after the flip",
    "pps-kl": "How far the flip moves the scores",
    "noise": "Noise on the scores",
    "gia-start": "GIA’s starting point",
    "adaptive": "Beyond the paper: attackers who know the defense",
}
PROTOCOLS = {"paper": "the paper’s text", "authors": "the authors’ code"}


def label(run: Document) -> str:
    """What a figure must say of itself wherever it goes."""
    parts = [f"protocol: {PROTOCOLS[run['protocol']]}", f"seed {run['seed']}"]
    parts += ["convex fit for Adam"] * (not run["torch"])
    parts += [f"{each['name']} from another file" for each in run["datasets"] if each["notes"]]
    return ", ".join(["QUICK RUN"] * run["quick"] + parts)


def outcome(result: Result) -> tuple[str, str]:
    """In words, and as a tone. Only the data sets that the paper says it of count."""
    met = [each["came_out"] for each in result["findings"] if each["claimed"]]
    if not met:
        return ("skipped" if result["verdict"] == "skipped" else "not claimed for this data"), ""
    if all(met):
        return "came out" + " where run" * bool(result["not_run"]), "good"
    return ("came out in part" if any(met) else "did not come out"), "erratum"


def headline(run: Document) -> str:
    words = Counter(text for text, tone in map(outcome, run["results"]) if tone)
    how = "In a quick run, following" if run["quick"] else "Following"
    how += f" {PROTOCOLS[run['protocol']]}"
    if not words:
        drawn = count(len({curve["figure"] for curve in run["curves"]}), "figure")
        return f"{how}: {drawn}, and no observation to judge on these tables."
    good = words["came out"] + words["came out where run"]
    said = f"{how}, {good} of {count(words.total(), 'observation')} came out"
    said += f", {n} in part" if (n := words["came out in part"]) else ""
    said += f", and {n} did not." if (n := words["did not come out"]) else "."
    missing = sorted({name.title() for result in run["results"] for name in result["not_run"]})
    return said + f" Not run: {', '.join(missing)}." * bool(missing)


def caveats(run: Document) -> Iterator[str]:
    if run["quick"]:
        yield "This is a quick run, with few values of d and few records. Do not cite its numbers."
    if not run["torch"]:
        yield (
            "torch is missing, so GIA is skipped, and each model is the convex fit with a penalty, "
            "not Adam’s. Install it with: pip install torch"
        )
    for dataset in run["datasets"]:
        yield from dataset["notes"]
    if lost := [share for curve in run["curves"] for share in curve.get("unsolved", ()) if share]:
        yield (
            f"At {count(len(lost), 'point')}, up to {max(lost):.2g} of the records are left out, "
            "because the solver could not certify its answer. The CSV files say where."
        )
    if run["comparison"] == []:
        yield "The file given to --compare has none of this run’s curves."
    elif run["comparison"] and run["protocol"] != "authors":
        yield "The authors’ numbers come from their code, so expect gaps. See --protocol authors."


def table(run: Document) -> Iterator[str]:
    for result in run["results"]:
        missed = {f["dataset"]: 0 for f in result["findings"] if f["claimed"] and not f["came_out"]}
        where = f" (not on {', '.join(missed)})" * (outcome(result)[0] == "came out in part")
        yield f"{result['figure']:11}{result['id']:22}{outcome(result)[0]}{where}"


def of(curves: list[dict[str, Any]] | None, figure: str, dataset: str | None = None) -> list[Any]:
    return [c for c in curves or () if c["figure"] == figure and dataset in (None, c["dataset"])]
