"""The words for an audit's rankings. An attack is ranked among those that know the same."""

from collections.abc import Iterable, Iterator
from typing import Any

from vflproofs.results import Document

Row = dict[str, Any]
Ranking = list[dict[str, Any]]
KNOWS = {
    "": "From the scores alone",
    "auxiliary": "With 40 auxiliary rows",
    "law": "Knowing the law: the least that any attack can reach",
    "defense": "Knowing the defense",
}
UNDONE = 0.99  # the share of records with the error that they had without the defense


def side(mean: float, margin: float) -> str:
    """Of a paired difference, where its interval tells."""
    return "same" if abs(mean) <= max(margin, 1e-6) else "higher" if mean > 0 else "lower"


def versus(row: Row) -> str:
    return side(row["difference"]["mean"], row["difference"]["margin"])


def gain(own: float, blind: float) -> str:
    """The share of a blind guess's error that an attack removes."""
    return f"{1 - own / blind:.0%}"


def is_informed(attacker: str) -> bool:
    """Whether it is one of ours that knows that a defense is on."""
    others = "known_records", "project_noise", "learned", "order", "inverted"
    return attacker.startswith("undo_") or attacker in others


def knowledge(row: Row) -> str:
    return str(row.get("knows", "defense" if is_informed(row["name"]) else ""))


def groups(ranking: Ranking) -> dict[str, dict[str, list[Row]]]:
    """By what they know, each contender's row in every table, the least error first."""
    rows: dict[str, list[Row]] = {}
    for table in ranking:
        for each in table["rows"]:
            rows.setdefault(each["name"], []).append(each)
    whole = [own for own in rows.values() if len(own) == len(ranking)]
    whole.sort(key=lambda own: sum(each["mse"]["mean"] for each in own))
    found = {
        key: {own[0]["name"]: own for own in whole if knowledge(own[0]) == key} for key in KNOWS
    }
    yours_first = sorted(found.items(), key=lambda item: "yours" not in item[1])
    return {key: group for key, group in yours_first if group}


def pace(rows: list[Row]) -> str:
    seconds = sum(each["seconds"] for each in rows) / len(rows)
    if not seconds:
        return ""
    return f"{seconds * 1e3:,.1f} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"


def standing(run: Document) -> Iterator[str]:
    """What the ranking concludes, sentence by sentence."""
    if run["ranking"] is None:
        return
    if "ranking" in run["cut_short"]:
        yield "The ranking was cut short, so it concludes nothing."
    elif not run["ranking"]:
        yield "No record was ranked."
    elif run["unranked"]:
        yield "The ranking omits the records on which it failed, so it concludes nothing."
    elif run["kind"] == "defense":
        yield from _defended(run)
    else:
        yield from (*_gains(run), *_places(run), *_room(run))


def _named(table: dict[str, Any]) -> dict[str, Row]:
    return {each["name"]: each for each in table["rows"]}


def _gains(run: Document) -> Iterator[str]:
    """Over a blind guess, or over its own mean answer: a tuned constant must not count as gain."""
    parts, guess = {}, "blind_guess" if knowledge(_named(run["ranking"][0])["yours"]) else "half"
    for table in run["ranking"]:
        rows = _named(table)
        blind = min(rows[guess], rows.get("own_mean", rows[guess]), key=lambda r: r["mse"]["mean"])
        own = rows["yours"]["mse"]["mean"]
        parts[table["table"]] = gain(own, blind["mse"]["mean"]) if versus(blind) == "higher" else ""
    if any(parts.values()):
        each = "; ".join(f"{over or 'none'} on {name}" for name, over in parts.items())
        yield f"Its gain over a blind guess, which reads no score: {each}."
    else:
        yield "It has no gain over a blind guess, which reads no score."


def _places(run: Document) -> Iterator[str]:
    if run["kind"] == "fitted" and "blind_guess" not in _named(run["ranking"][0]):
        yield "Only it had auxiliary rows, so it has no rank."
        return
    peers = next(group for group in groups(run["ranking"]).values() if "yours" in group)
    peers.pop("own_mean", None)
    places = []
    for i, table in enumerate(run["ranking"]):
        ahead = [name for name, rows in peers.items() if versus(rows[i]) == "lower"]
        behind = f" (behind {', '.join(ahead)})" if 0 < len(ahead) <= 2 else ""
        places.append(f"#{1 + len(ahead)} on {table['table']}{behind}")
    yield f"Among the {len(peers)} attacks that know the same, it ranks {', '.join(places)}."


def _room(run: Document) -> Iterator[str]:
    if not run.get("laws") or "generated laws" in run["cut_short"]:
        return
    parts = []
    for table in run["laws"]:
        least = _named(table)["posterior_mean"]
        mean, margin = least["difference"]["mean"], least["difference"]["margin"]
        left = f"{-mean:.4f} ± {margin:.4f}" if versus(least) == "lower" else "nothing clear"
        parts.append(f"{table['table']} {left}")
    yield f"Left to gain in MSE, on generated laws: {'; '.join(parts)}."


def _defended(run: Document) -> Iterator[str]:
    found, tables = groups(run["ranking"]), [table["table"] for table in run["ranking"]]
    aware = found.get("defense", {})
    # `learned` is paired with itself, and may do no better than a blind guess either way.
    undone = {
        name: min(each.get("unchanged", 0) for each in rows)
        for name, rows in aware.items()
        if name != "learned"
    }
    best, share = max(undone.items(), key=lambda item: item[1], default=("", 0))
    if share >= UNDONE:
        yield (
            f"It protects nothing: {best} undoes it, and recovers all that the scores give "
            "away without it."
        )
        return
    hurt = [name for name, rows in found[""].items() if _all_higher(rows)]
    yield f"On each of {', '.join(tables)} it raises the error of {', '.join(hurt) or 'no attack'}."
    unclear = {
        name: [table for table, each in zip(tables, rows, strict=True) if versus(each) != "higher"]
        for name, rows in aware.items()
    }
    if named := [f"{name} on {', '.join(where)}" for name, where in unclear.items() if where]:
        yield f"But it does not clearly hinder these, who know it: {'; '.join(named)}."
    elif aware and not any(run.get("attackers", {}).values()):
        yield "It also raises that of every attacker tried who knows the defense."
    if share >= 0.1:
        yield f"Against {best}, {share:.0%} of the records or more are not protected at all."


def _all_higher(rows: Iterable[Row]) -> bool:
    return all(versus(each) == "higher" for each in rows)


def tables(run: Document) -> Iterator[str]:
    """For the terminal."""
    if not run["ranking"]:
        return
    defense, worst = run["kind"] == "defense", run["worst_case"]
    ratios = {each["name"]: f"{each['worst']:.3g}" for each in worst["rows"]} if worst else {}
    names = [f"{table['table']} ({table['records']})" for table in run["ranking"]]
    extra = [] if defense else ["per record", "worst case"][: 2 if worst else 1]
    yield ""
    yield row("MSE before -> after" if defense else "MSE, 95% interval", names, extra)
    for knows, group in groups(run["ranking"]).items():
        yield f"{KNOWS[knows]}:"
        for name, rows in group.items():
            cells = [_cell(each, defense) for each in rows]
            yield row(name, cells, [pace(rows), ratios.get(name, "")])
    ratio = "; worst case: in Chebyshev radii" if worst else ""
    paired = "before" if defense else "yours"
    yield f"< and >: clearly below or above {paired}, paired by record{ratio}"


def _cell(each: Row, defense: bool) -> str:
    mse, mark = each["mse"], {"lower": "<", "higher": ">", "same": ""}[versus(each)]
    before = abs(mse["mean"] - each["difference"]["mean"])
    mean = f"{mse['mean']:.4f}" if mse["mean"] < 100 else f"{mse['mean']:.2g}"
    return f"{before:.4f} -> {mean} {mark}" if defense else f"{mean} ± {mse['margin']:.2g} {mark}"


def row(name: str, cells: Iterable[str], extra: Iterable[str] = ()) -> str:
    wide, narrow = "".join(f"{c:21}" for c in cells), "".join(f"{c:12}" for c in extra)
    return f"{name:26}{wide}{narrow}".rstrip()
