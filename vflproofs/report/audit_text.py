"""The words for an audit, shared by the terminal, pytest and the page."""

from typing import Any

import numpy as np

from vflproofs.report import ranking_text
from vflproofs.report.ranking_text import row
from vflproofs.report.wording import count
from vflproofs.results import Document, Result, parts, surprising
from vflproofs.text import inline

SHOWN = 24  # entries of a witness that fit on a line


def cell(result: Result, tier: str) -> str:
    n, verdict = result["counts"][tier], result["tiers"][tier]
    if verdict == "refuted":
        return f"fails {max(n['failed'] / n['cases'], 0.001):.1%} of {n['cases']:,}"
    return f"held on {n['cases']:,}" if verdict == "held" else str(verdict)


def headline(run: Document) -> str:
    results = run["results"]
    held = sum(result["verdict"] == "held" for result in results)
    tiers = {"ordinary": "ordinary", "degenerate": "ordinary and degenerate", "extreme": "all"}
    sentences = [
        f"{held} of {count(len(results), 'guarantee')} held on {tiers[run['tier']]} cases."
    ]
    if broken := [f"{r['id']} ({r['verdict']})" for r in results if surprising(r)]:
        sentences.append(f"Required, but not held: {', '.join(broken)}.")
    else:
        sentences.append("All that is required held.")
    return " ".join(sentences)


def headlines(run: Document) -> str:
    if len(runs := parts(run)) == 1:
        return headline(run)
    return "\n".join(f"{inline(each['target'])}: {headline(each)}" for each in runs)


def notes(run: Document) -> list[str]:
    found = []
    if run["randomized"]:
        found.append("The function is randomized: its answer changes from one call to the next.")
    elif run["unstable"]:
        found.append("The same input got different answers, which may explain other failures.")
    if noisy := [r["id"] for r in run["results"] if r.get("sampling") and not r["witness"]]:
        found.append(
            f"The function samples from a fixed seed. Under {', '.join(noisy)}, differences that "
            "are within its own sampling noise count neither way."
        )
    if run["float32_tolerance"]:
        found.append(f"Answers in float32 were allowed an error of {run['float32_tolerance']:g}.")
    for name, fault in run.get("attackers", {}).items():
        if fault:
            found.append(f"Nothing follows about your attacker {name}, which is left out. {fault}")
    if run["unranked"]:
        found.append(f"It failed on {count(run['unranked'], 'record')}, which the ranking omits.")
    if run["cut_short"]:
        phases = ", the ".join(run["cut_short"])
        found.append(
            f"The budget of {run['budget']:g} s cut short the {phases}. --budget raises it."
        )
    if run["abandoned"]:
        found.append(
            f"After two hangs or crashes, these tiers were given up: {', '.join(run['abandoned'])}."
        )
    return found


def cause(entry: dict[str, Any]) -> str:
    text, extent = entry["cause"], count(entry["cases"], "case")
    if len(entry["tiers"]) > 1:
        extent += f" in {len(entry['tiers'])} tiers"
    if not entry["detail"]:
        text, gap = f"fails {text}", entry["worst_gap"]
        extent += f", by up to {gap:.2g}" if gap else ", by a tie"
    return f"{text[0].upper()}{text[1:]} ({extent})."


def advice(entry: dict[str, Any]) -> str:
    shared = f"It has the same cause as {entry['shared_with']}." if "shared_with" in entry else ""
    return f"{shared} {entry['remedy']}".strip() or "The audit has no remedy that works here."


def sharing(run: Document, result: Result) -> list[str]:
    """The guarantees with a failure that is put down to this one's cause."""
    return [
        other["id"]
        for other in run["results"]
        if any(entry.get("shared_with") == result["id"] for entry in other["causes"])
    ]


def is_told_elsewhere(result: Result) -> bool:
    return all("shared_with" in entry for entry in result["causes"])


def failure(result: Result) -> list[str]:
    lines = [f"{result['id']}: {result['statement']}"]
    for entry in result["causes"]:
        lines += [f"  {cause(entry)} {entry['detail'] or ''}".rstrip(), f"    {advice(entry)}"]
    inputs = result["witness"]["inputs"]
    if sum(map(np.size, inputs.values())) <= SHOWN:
        lines.append(
            f"  Witness: {', '.join(f'{name} = {value}' for name, value in inputs.items())}"
        )
    return lines


def summary(run: Document) -> str:
    lines = [f"Audit of {inline(run['target'])} as {run['kind']}", *ranking_text.tables(run), ""]
    tiers = list(run["results"][0]["tiers"])
    lines.append(row(f"{run['counted']}s", tiers))
    for result in run["results"]:
        cells = [cell(result, tier) for tier in tiers]
        lines.append(row(f"{result['id']} *" if result["required"] else result["id"], cells))
    lines.append(f"* required, up to the {run['tier']} tier")
    for result in run["results"]:
        # In full only what the user has claimed; the report has the rest.
        if result["witness"] and (surprising(result) or result["id"] == "well_formed"):
            if not is_told_elsewhere(result):
                lines += ["", *failure(result)]
                if others := sharing(run, result):
                    lines.append(f"  The same cause breaks {', '.join(others)}.")
        elif surprising(result):
            lines += ["", f"{result['id']}: {result['reason']}"]
    return "\n".join([*lines, "", *notes(run), *ranking_text.standing(run), headline(run)])
