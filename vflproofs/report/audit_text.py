"""The words for an audit, shared by the terminal, pytest and the page."""

from typing import Any

import numpy as np

from vflproofs.report.wording import count
from vflproofs.results import Document, Result, surprising

SHOWN = 24  # entries of a witness that fit on a line


def cell(result: Result, tier: str) -> str:
    n, verdict = result["counts"][tier], result["tiers"][tier]
    if verdict == "refuted":
        return f"fails {max(n['failed'] / n['cases'], 0.001):.1%} of {n['cases']:,}"
    return f"held on {n['cases']:,}" if verdict == "held" else str(verdict)


def versus(row: dict[str, Any]) -> str:
    """How a row's error compares with what it is paired with, where the interval tells."""
    mean, margin = row["difference"]["mean"], row["difference"]["margin"]
    return "same" if abs(mean) <= max(margin, 1e-6) else "higher" if mean > 0 else "lower"


def duration(seconds: float) -> str:
    if seconds >= 1e-3:
        return f"{seconds * 1e3:,.1f} ms"
    return f"{seconds * 1e6:.3g} µs"


def contenders(run: Document) -> dict[str, list[dict[str, Any]]]:
    """Each one's row in every table, the least error first."""
    rows: dict[str, list[dict[str, Any]]] = {}
    for table in run["ranking"] or []:
        for row in table["rows"]:
            rows.setdefault(row["name"], []).append(row)
    return dict(sorted(rows.items(), key=lambda item: sum(r["mse"]["mean"] for r in item[1])))


def pace(rows: list[dict[str, Any]]) -> str:
    return duration(sum(row["seconds"] for row in rows) / len(rows))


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


def standing(run: Document) -> str:
    """In the ranking, by paired intervals."""
    rows, ranking = contenders(run), run["ranking"] or []
    if not ranking:
        return "No record was ranked." if run["ranking"] is not None else ""
    if run["kind"] == "defense":
        hurt = [name for name, own in rows.items() if all(versus(row) == "higher" for row in own)]
        plain = ", ".join(name for name in hurt if not is_informed(name)) or "no attack"
        said = f"On every table it raises the error of {plain}."
        if not (aware := [name for name in rows if is_informed(name)]):
            return said
        undone = [name for name in aware if all(versus(row) != "higher" for row in rows[name])]
        if undone:
            return f"{said} But it does not clearly hinder these, who know it: {', '.join(undone)}."
        if set(aware) <= set(hurt):
            return f"{said} It also raises that of every attacker tried who knows the defense."
        return f"{said} On some table it does not clearly hinder an attacker who knows it."
    places = [
        f"#{1 + sum(versus(row) == 'lower' for row in table['rows'])} on {table['table']}"
        for table in ranking
    ]
    return f"Among {len(rows)} attacks it ranks {', '.join(places)}."


def notes(run: Document) -> list[str]:
    found = []
    if run["randomized"]:
        found.append("The function is randomized: its answer changes from one call to the next.")
    elif run["unstable"]:
        found.append("The same input got different answers, which may explain other failures.")
    if run["float32_tolerance"]:
        found.append(f"Answers in float32 were allowed an error of {run['float32_tolerance']:g}.")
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


def failure(result: Result) -> list[str]:
    lines = [f"{result['id']}: {result['statement']}"]
    for entry in result["causes"]:
        lines += [f"  {cause(entry)} {entry['detail'] or ''}".rstrip(), f"    {entry['remedy']}"]
    inputs = result["witness"]["inputs"]
    if sum(map(np.size, inputs.values())) <= SHOWN:
        lines.append(
            f"  Witness: {', '.join(f'{name} = {value}' for name, value in inputs.items())}"
        )
    return lines


def summary(run: Document) -> str:
    lines = [f"Audit of {run['target']} as {run['kind']}", *_ranking(run), ""]
    tiers = list(run["results"][0]["tiers"])
    lines.append(_row(f"{run['counted']}s", tiers))
    for result in run["results"]:
        cells = [cell(result, tier) for tier in tiers]
        lines.append(_row(f"{result['id']} *" if result["required"] else result["id"], cells))
    lines.append(f"* required, up to the {run['tier']} tier")
    for result in run["results"]:
        # In full only what the user has claimed; the report has the rest.
        if result["witness"] and (surprising(result) or result["id"] == "well_formed"):
            lines += ["", *failure(result)]
        elif surprising(result):
            lines += ["", f"{result['id']}: {result['reason']}"]
    return "\n".join([*lines, "", *notes(run), f"{standing(run)} {headline(run)}".strip()])


def _ranking(run: Document) -> list[str]:
    if not run["ranking"]:
        return []
    defense, worst = run["kind"] == "defense", run["worst_case"]
    ratios = {row["name"]: f"{row['worst']:.3g}" for row in worst["rows"]} if worst else {}
    names = [f"{table['table']} ({table['records']})" for table in run["ranking"]]
    extra = [] if defense else ["per record"]
    if worst:
        extra.append("worst case")
    lines = ["", _row("MSE before -> after" if defense else "MSE, 95% interval", names, extra)]
    for name, rows in contenders(run).items():
        cells = []
        for row in rows:
            mse, mark = row["mse"], {"lower": "<", "higher": ">", "same": ""}[versus(row)]
            before = abs(mse["mean"] - row["difference"]["mean"])
            mean = f"{mse['mean']:.4f}" if mse["mean"] < 100 else f"{mse['mean']:.2g}"
            text = f"{before:.4f} -> {mean}" if defense else f"{mean} ± {mse['margin']:.2g}"
            cells.append(f"{text} {mark}")
        lines.append(_row(name, cells, [] if defense else [pace(rows), ratios.get(name, "")]))
    paired = "before" if defense else "yours"
    ratio = "; worst case: in Chebyshev radii" if worst else ""
    return [*lines, f"< and >: clearly below or above {paired}, paired by record{ratio}"]


def _row(name: str, cells: list[str], extra: Any = ()) -> str:
    return (
        f"{name:26}{''.join(f'{c:21}' for c in cells)}{''.join(f'{c:12}' for c in extra)}".rstrip()
    )


def is_informed(attacker: str) -> bool:
    """Whether it knows that a defense is on."""
    return attacker.startswith("undo_") or attacker in ("known_records", "project_noise", "learned")
