"""The words for an assessment, shared by the page and the terminal. They assume no paper."""

from collections.abc import Iterator, Sequence
from math import ceil, floor
from textwrap import fill
from typing import Any

from vflproofs.report import legend
from vflproofs.report.wording import count, number
from vflproofs.results import Document
from vflproofs.schema import LITTLE, SOME
from vflproofs.text import inline, visible

Entry = dict[str, Any]
COSTLY = 0.05  # of the labels, or in a score
STEPS = ("first", "private", "limited")
ATTACKERS = {
    "rcc2": "ranges only (RCC2)",
    "shared_mean": "learned mean",
    "prior": "known statistics",
    "lookup": "known rows",
    "own_prior": "statistics and own columns",
    "own_lookup": "rows and own columns",
    "rare_lookup": "rows with rare values",
    "discrete": "search over values",
    "usual": "search with usual amounts",
    "lattice": "search on a grid",
    "queries": "calls of the model",
    "newton": "Newton’s method",
    "learned": "learned from rows",
    "no_scores": "blind guess",
}
VERDICTS = {
    "exposed": "an attack here shows it",
    "limited": f"it is proved that the scores remove at most {LITTLE:.0%} of any attacker’s error",
    "unknown": "the attacks here had no clear gain, but nothing limits a better one",
}
UNCALLED = (
    "The attackers here saw only scores. One who can call the model often learns several times as "
    "much, or whole records. Only a limit holds against it: pass the model to vflproofs.assess to "
    "try that."
)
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


def guessed(feature: Entry) -> str:
    """The share that is right, beside a blind guess's."""
    if "right_share" not in feature:
        return "–"
    return f"{percent(feature['right_share'])} (blind {percent(feature['no_scores_right_share'])})"


def recovered(run: Document, share: float) -> str:
    """A search that is not complete gives only a floor."""
    partial = run["unsearched"] or not run.get("linear", True)
    if partial and share < 1:
        return f"≥ {percent(share if share >= 0.001 else 0)}"
    return percent(share)


def by_scores(gains: Entry) -> list[bool]:
    """For each column, whether the scores expose it. The first files have only the errors."""
    return list(gains.get("by_scores") or (each > LITTLE for each in gains["removed"]))


def verdicts(gains: Entry) -> list[str]:
    return gains.get("verdicts") or [("unknown", "exposed")[each] for each in by_scores(gains)]


def tally(gains: Entry) -> str:
    found = verdicts(gains)
    return ", ".join(f"{found.count(each)} {each}" for each in VERDICTS if each in found)


def bound(gains: Entry) -> str:
    """Rounded up."""
    value = gains.get("bound", 1)
    return "none" if value > 0.999 else percent(ceil(value * 1000) / 1000)


def quoted(features: Sequence[Entry]) -> str:
    names = [f"“{inline(each['name'])}”" for each in features[:3]]
    names += [f"{len(features) - 3} more"] * (len(features) > 3)
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _those(run: Document, gains: Entry, verdict: str, scores: bool = False) -> list[Entry]:
    """The columns with this verdict, which the scores expose or else do not."""
    each = zip(varying(run), verdicts(gains), by_scores(gains), strict=True)
    return [feature for feature, found, shown in each if (found, shown) == (verdict, scores)]


def headline(run: Document) -> str:
    now = run["now"]
    scores = "The scores" if run["round"] is None else f"Scores rounded to {run['round']} places"
    if exposed := _those(run, now, "exposed", scores=True):
        n = len(varying(run))
        what = f"all {n} of your columns" if len(exposed) == n > 2 else quoted(exposed)
        text = f"{scores} expose {what}: {_evidence(run, exposed)}."
    else:
        text = (
            f"Whether {scores.lower()} give your columns away is unknown. The attackers here had "
            "no clear gain, which does not make them safe."
        )
    if run["unsearched"] and now["records_share"] < 0.9:
        text += (
            " They have digits enough to give away whole records to a longer search, so treat all "
            "your columns as exposed."
        )
    text += _suspected(run, now)
    if anyway := _those(run, now, "exposed"):
        text += f" The attacker’s own columns expose {quoted(anyway)}, with no score at all."
    return text


def _suspected(run: Document, gains: Entry) -> str:
    """Gains that would expose a column, if they were surely no luck."""
    each = zip(varying(run), verdicts(gains), gains["removed"], strict=True)
    if found := [f for f, verdict, removed in each if verdict == "unknown" and removed > LITTLE]:
        return (
            f" The attackers removed over {LITTLE:.0%} of the error on {quoted(found)}, but on too "
            "few records to be sure."
        )
    return ""


def _evidence(run: Document, exposed: Sequence[Entry]) -> str:
    now = run["now"]
    if now["records_share"] >= max(SOME, now["exact_share"] / 2):
        return f"{percent(now['records_share'])} of the records are recovered exactly"
    if now["exact_share"] >= SOME:
        name = max(exposed, key=lambda each: each["exact_share"])["name"]
        return f"“{name}” is recovered exactly for {percent(now['exact_share'])} of the records"
    feature = min(exposed, key=lambda each: each["strongest_mse"] / (each["no_scores_mse"] or 1))
    if feature.get("right_share", 0) >= feature.get("no_scores_right_share", 0) + LITTLE:
        return f"“{feature['name']}” is guessed right for {guessed(feature)} of the records"
    return (
        f"with them an attacker’s error on “{feature['name']}” falls from {miss(feature, True)} to "
        f"{miss(feature)}"
    )


def meanings(run: Document) -> str:
    shown = {*verdicts(run["now"]), *(v for _, o in _steps(run) for v in verdicts(o))}
    return " ".join(f"{each.title()}: {text}." for each, text in VERDICTS.items() if each in shown)


def threat(run: Document) -> str:
    own = "It also guesses yours from its own columns."
    if not run["own_columns"]:
        own = "Its own columns are not in this model; if they resemble yours, it will do better."
    model = "the model, " if run.get("linear", True) or run["models"] else ""
    return (
        f"The attacker is the party that gets the scores. It knows {model}the values that "
        f"your columns can take, and {count(run['auxiliary'], 'other row')} of yours. {own}"
    )


def name(option: Entry) -> str:
    return legend.defense(option["defense"], None if option["missing"] else option["setting"])


def file(step: str) -> str:
    return f"defense-{step}.json"


def has_labels(run: Document) -> bool:
    return bool(run["whole"] and not run.get("raw"))


def cost(run: Document, option: Entry) -> str:
    moved = f"{option['score_change']:.2g}"
    if run.get("raw"):
        return f"moves the outputs by {moved} standard deviations on average"
    if not run["whole"]:
        return f"moves a score by at most {moved} on average"
    changed = percent(option["labels_changed"])
    return f"moves a score by {moved} on average and changes {changed} of the labels"


def _steps(run: Document) -> Iterator[tuple[str, Entry]]:
    """Those that are called for. Where one setting serves several, it stands as the last."""
    places = run["advice"] | {"limited": run.get("limiting")}
    options = {step: run["options"][i] for step in STEPS if (i := places[step]) is not None}
    now, first = run["now"], options.get("first")
    exact = now["exact_share"] >= SOME or bool(run["unsearched"])
    if first and not exact and max(first["removed"]) >= max(now["removed"]) - LITTLE:
        del options["first"]
    if not (exact or any(by_scores(now))):
        options.pop("private", None)
    costs = [each["score_change"] for each in options.values()]
    for i, (step, option) in enumerate(options.items()):
        if all(later > costs[i] for later in costs[i + 1 :]):
            yield step, option


def advice(run: Document) -> Iterator[tuple[str, str]]:
    """Steps, each with a title."""
    exact = run["now"]["exact_share"] >= SOME or run["unsearched"]
    titles = {
        "first": "To stop exact recovery:" if exact else "As a first step:",
        "private": "To stop the attackers tried here:",
        "limited": "To limit every attacker:",
    }
    for step, option in _steps(run):
        saved = f" ({file(step)})" if "limiting" in run else ""
        text = f"{name(option)}{saved}. That {cost(run, option)}"
        if max(option["score_change"], option["labels_changed"] or 0) > COSTLY:
            text += ". So much may ruin the model"
        yield titles[step], f"{text}. {' '.join(_left(run, option))}"


def _left(run: Document, option: Entry) -> Iterator[str]:
    """The verdicts under a defense."""
    if exposed := _those(run, option, "exposed", scores=True):
        yield f"Still exposed: {quoted(exposed)}. {_shown(run, option)}"
    if unknown := _those(run, option, "unknown"):
        yield f"Unknown, and not proved safe: {quoted(unknown)}.{_suspected(run, option)}"
    if limited := _those(run, option, "limited"):
        gain = f"remove at most {bound(option)} of its squared error, or of its misses"
        if not option["bound"]:
            gain = "tell it nothing, as all records send the same"
        yield f"Limited: {quoted(limited)}. Whoever the attacker, the scores then {gain}."
    if anyway := _those(run, option, "exposed"):
        yield f"Exposed by the attacker’s own columns, whatever you send: {quoted(anyway)}."


def _shown(run: Document, option: Entry) -> str:
    if option.get("records_right", 0) >= option.get("records_blind_right", 0) + LITTLE:
        right, blind = option["records_right"], option["records_blind_right"]
        return f"{percent(right)} of whole records are guessed right (blind {percent(blind)})."
    each = zip(varying(run), option.get("right", ()), option.get("blind_right", ()), strict=False)
    gains = [(right - blind, f["name"], right, blind) for f, right, blind in each if right]
    feature, removed = worst(run, option)
    text = f"The attacker removes {percent(removed)} of the squared error on “{feature['name']}”"
    if gains and max(gains)[0] >= SOME:
        _, column, right, blind = max(gains)
        text += f", and guesses “{column}” right for {percent(right)} (blind {percent(blind)})"
    return text + "."


def applying(run: Document) -> str:
    if "limiting" not in run:
        return "Each setting acts on your share of the logits: your weights times your columns."
    if not run["linear"]:
        text = (
            "vflproofs.protect(scores, FILE) applies a defense to the model’s outputs. Each figure "
            "is for one release of a record, so answer no second query of it."
        )
        return text if run["models"] else f"{text} {UNCALLED}"
    return (
        "vflproofs.protect(table, FILE) gives what to send in place of your share of the logits. "
        "It uses the file’s weights, in the table’s own units: the same setting on a centered "
        "share may protect far less. With noise, call it once for each record and store the result."
    )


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
    rows = [["column", "verdict", "blind guess", "with scores", "guessed right", "exact"]]
    for each, verdict in zip(varying(run), verdicts(run["now"]), strict=True):
        errors = miss(each, True), miss(each), guessed(each), recovered(run, each["exact_share"])
        rows.append([inline(each["name"])[:30], verdict, *errors])
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    table = ["".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    steps = [fill(f"{title} {text}", 100, subsequent_indent="  ") for title, text in advice(run)]
    before = [inline(headline(run)), "", *steps, fill(applying(run), 100), "", *table, ""]
    after = [meanings(run), run.get("reading", ""), futile(run), f"{threat(run)} {sampled(run)}"]
    if notes:
        after += run["notes"]
    return visible("\n".join(before + [fill(each, 100) for each in after]))
