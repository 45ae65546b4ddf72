"""The words for an assessment, shared by the page and the terminal. They assume no paper."""

import re
from collections.abc import Iterator
from math import floor
from textwrap import fill
from typing import Any

from vflproofs.report import legend
from vflproofs.report.wording import count, number
from vflproofs.results import Document

Entry = dict[str, Any]
SOME = 0.01  # of the records: from here on, exact recovery is the news
COSTLY = 0.05  # of the labels, or in a score
LITTLE = 0.1  # the share of a blind guess's squared error that an attacker may remove
ATTACKERS = {
    "rcc2": "ranges only (RCC2)",
    "shared_mean": "learned mean",
    "prior": "known statistics",
    "lookup": "known rows",
    "own_prior": "statistics and own columns",
    "own_lookup": "rows and own columns",
    "discrete": "search over values",
    "no_scores": "blind guess",
}
MISSING = {
    "weights": "needs the other party’s weights",
    "softmax": "has no meaning for one-vs-rest scores",
}


def attacker(name: str) -> str:
    return ATTACKERS.get(name, legend.spaced(name))


def percent(share: float) -> str:
    """It says 0% or 100% only of none or all."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{floor(share * 1000 + 1e-6) / 10:g}%"


def varying(run: Document) -> list[Entry]:
    return [each for each in run["features"] if each["kind"] != "constant"]


def worst(run: Document, gains: Entry) -> tuple[Entry, float]:
    """The column of which the attacker learns most, and the share of the error that it removes."""
    return max(zip(varying(run), gains["removed"], strict=True), key=lambda pair: pair[1])


def error(feature: Entry, mse: float) -> str:
    """In the column's own units. Text has none."""
    root = mse**0.5 * (feature["high"] - feature["low"])
    return "0" if mse < 1e-14 else size(root)


def size(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else number(value, 3)


def miss(feature: Entry, blind: bool = False) -> str:
    if feature["kind"] == "text":
        right = feature["no_scores_right_share" if blind else "right_share"]
        return f"{percent(1 - right)} wrong"
    return "±" + error(feature, feature["no_scores_mse" if blind else "strongest_mse"])


def interval(feature: Entry) -> str:
    width = feature["median_width"]
    if width > 0.999:
        return "whole range"
    if feature["kind"] == "text":
        return f"{percent(width)} of the range"
    return "one point" if width < 1e-6 else f"{error(feature, width**2)} wide"


def recovered(run: Document, share: float) -> str:
    return f"≥ {percent(share)}" if run["unsearched"] and share < 1 else percent(share)


def headline(run: Document) -> str:
    now, features = run["now"], varying(run)
    scores = "The scores" if run["round"] is None else f"Scores rounded to {run['round']} places"
    if now["records_share"] >= max(SOME, now["exact_share"] / 2):
        what = f"all {len(features)} of your columns" if len(features) > 1 else "your column"
        share = percent(now["records_share"])
        return f"{scores} give away {what}: {share} of the records are recovered exactly."
    if now["exact_share"] >= SOME:
        name = max(features, key=lambda each: each["exact_share"])["name"]
        share = percent(now["exact_share"])
        return f"{scores} give away “{name}”: it is recovered exactly for {share} of the records."
    if left := run["unsearched"]:
        more = f" and {len(left) - 3} more" if len(left) > 3 else ""
        return (
            f"{scores} may give away whole records, so treat your columns as exposed. They have "
            f"digits enough, and our search left out “{'”, “'.join(left[:3])}”"
            f"{more} only for lack of time."
        )
    feature, removed = worst(run, now)
    if removed <= LITTLE:
        return f"{scores} helped the attackers tried here little. That does not prove them safe."
    return (
        f"{scores} give away {'most' if removed > 0.5 else 'part'} of “{feature['name']}”: with "
        f"them an attacker’s error falls from {miss(feature, True)} to {miss(feature)}, which "
        f"removes {percent(removed)} of the squared error."
    )


def threat(run: Document) -> str:
    own = "It also guesses yours from its own columns."
    if not run["own_columns"]:
        own = "Its own columns are not in this model; if they resemble yours, it will do better."
    return (
        "The attacker is the party that gets the scores. It knows the weights, the values that "
        f"your columns can take, and {count(run['auxiliary'], 'other row')} of yours. {own}"
    )


def name(option: Entry) -> str:
    return legend.defense(option["defense"], None if option["missing"] else option["setting"])


def cost(run: Document, option: Entry) -> str:
    moved = f"{option['score_change']:.2g} on average"
    if not run["whole"]:
        return f"moves a score by at most {moved} (the change in labels {MISSING['weights']})"
    return f"moves a score by {moved} and changes {percent(option['labels_changed'])} of the labels"


def recipe(run: Document, option: Entry) -> str:
    value, share = option["setting"], "your share s of the logit (your weights times your columns)"
    if run["link"] == "ovr":
        share = share.replace("the logit", "each class’s logit")
    elif run["classes"] > 2:
        share = (
            "each difference s between your shares of neighboring classes’ logits (your new shares "
            "are 0 and then the running sums)"
        )
    if option["defense"] == "quantize":
        return f"In place of {share}, send {value:g} × (floor(s / {value:g}) + 0.5)"
    noise = name(option)
    if option["defense"] == "laplace":
        noise = f"Laplace noise of scale {run['sensitivity'] / value:.3g} (ε = {value:g})"
    return f"To {share}, add {noise}, drawn once for each record and stored"


def around_formula(text: str) -> list[str]:
    return re.split(r"(\S+ × \(floor\(s / \S+\) \+ 0\.5\))", text, maxsplit=1)


def _advised(run: Document, step: str) -> Entry | None:
    place = run["advice"].get(step)
    return None if place is None else run["options"][place]


def advice(run: Document) -> Iterator[tuple[str, str]]:
    """Steps, each with a title."""
    first, private = _advised(run, "first"), _advised(run, "private")
    exact = run["now"]["exact_share"] >= SOME or bool(run["unsearched"])
    removed = worst(run, run["now"])[1]
    if not exact and removed <= LITTLE:
        yield "No change is called for", "by these attackers. One who knows more may do better."
        return
    if first and first is not private and (exact or worst(run, first)[1] < removed - LITTLE):
        feature, left = worst(run, first)
        rare = f"At most {percent(first['exact_share'])} of a column"
        text = (
            f"{recipe(run, first)}. That {cost(run, first)}. "
            f"{rare if first['exact_share'] else 'Nothing'} is then recovered exactly, but the "
            f"attacker still removes {percent(left)} of the squared error on “{feature['name']}”."
        )
        yield "To stop exact recovery:" if exact else "At little cost:", text
    title = "To stop that, and hold" if exact and first is private else "To hold"
    if private:
        text = (
            f"{recipe(run, private)}. That {cost(run, private)}. On their best column, the "
            f"attackers tried then remove {percent(worst(run, private)[1])} of the squared error."
        )
        if max(private["score_change"], private["labels_changed"] or 0) > COSTLY:
            text += " That may ruin the model. Dropping the most exposed columns may cost less."
        yield f"{title} the attacker near a blind guess:", text
    else:
        text = (
            "no setting that was tried is enough. Take the most exposed columns out of the model."
        )
        yield f"{title} the attacker near a blind guess,", text


def futile(run: Document) -> str:
    """The paper's defenses that leave the attacker as well off as before, at every setting."""
    bar = sum(run["now"]["removed"]) - 0.05 * len(varying(run))
    undone = []
    for defense in ("flip", "scheme1", "scheme3"):
        own = [o for o in run["options"] if o["defense"] == defense and not o["missing"]]
        if own and all(sum(option["removed"]) >= bar for option in own):
            undone.append(legend.defense(defense))
    queries = (
        "Rounding the scores, or releasing only labels, fails against an attacker who can query a "
        "record repeatedly with other values of its own columns."
    )
    if not undone:
        return queries
    names = ", ".join(undone)
    return f"An attacker who knows the defense undoes these of the paper’s: {names}. {queries}"


def sampled(run: Document) -> str:
    every = f"all {count(run['rows'], 'record')}"
    some = f"a weighted sample of {run['sample']:,} from {count(run['rows'], 'record')}"
    return (
        f"The attacks ran on {every if run['sample'] == run['rows'] else some}, and each defense "
        f"on {run['options_sample']:,}."
    )


def summary(run: Document, notes: bool = True) -> str:
    rows = [["column", "blind guess", "with scores", "exact", "strongest attack"]]
    for each in varying(run):
        errors = miss(each, True), miss(each), recovered(run, each["exact_share"])
        rows.append([each["name"][:30], *errors, attacker(each["strongest_attack"])])
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    table = ["".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    steps = [fill(f"{title} {text}", 100, subsequent_indent="  ") for title, text in advice(run)]
    before = [headline(run), "", *steps, "", *table, ""]
    after = [futile(run), f"{threat(run)} {sampled(run)}"]
    if notes:
        after += run["notes"]
    text = "\n".join(before + [fill(each, 100) for each in after])
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
