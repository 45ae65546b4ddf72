"""The words for an assessment, shared by the page and the terminal. They assume no paper."""

from collections.abc import Iterator, Sequence
from itertools import compress, zip_longest
from math import ceil, floor
from textwrap import TextWrapper, fill
from typing import Any

from vflproofs.report import legend
from vflproofs.report.wording import count, number
from vflproofs.results import Document
from vflproofs.schema import CHEAP, LITTLE, SOME
from vflproofs.text import brief, inline, visible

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
    "chained": "rows drawn link by link",
    "newton": "Newton’s method",
    "learned": "learned from rows",
    "line": "regression on the scores",
    "simulated": "trained on made-up rows",
    "no_scores": "blind guess",
}
VERDICTS = {
    "exposed": "an attack here shows it",
    "limited": f"it is proved that the scores remove at most {LITTLE:.0%} of any attacker’s error, "
    "though its own columns may tell it far more than the blind guess here",
    "unknown": "the attacks here had no clear gain, but nothing limits a better one",
}
UNCALLED = (
    "The attackers here saw only scores. One who can call the model, or guesses its form, often "
    "learns several times as much, or whole records. Only a limit holds against it: pass the model "
    "to vflproofs.assess to try that."
)
UNTESTED = "Scores alone cannot clear a column, so treat each unknown one as exposed."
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


def most(gains: Entry) -> float:
    """The greatest share of a column's error that is removed, here or by trying very many rows."""
    return float(max([*gains["removed"], *gains.get("foreseen", {}).values()]))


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


def _partial(run: Document) -> bool:
    return bool(run["unsearched"] or not run.get("linear", True) or not run.get("complete", True))


def _uncalled(run: Document) -> bool:
    """Whether the model is neither linear nor at hand."""
    return not (run.get("linear", True) or run["models"])


def recovered(run: Document, share: float) -> str:
    """A search that is not complete gives only a floor."""
    if _partial(run) and share < 1:
        return f"≥ {percent(share if share >= 0.001 else 0)}"
    return percent(share)


def by_scores(gains: Entry) -> list[bool]:
    """For each column, whether the scores expose it. The first files have only the errors."""
    return list(gains.get("by_scores") or (each > LITTLE for each in gains["removed"]))


def verdicts(gains: Entry) -> list[str]:
    return gains.get("verdicts") or [("unknown", "exposed")[each] for each in by_scores(gains)]


def tally(gains: Entry) -> str:
    found = verdicts(gains)
    text = ", ".join(f"{found.count(each)} {each}" for each in VERDICTS if each in found)
    return (
        f"{text}; more is foreseen of {len(gains['foreseen'])}" if gains.get("foreseen") else text
    )


def bound(gains: Entry) -> str:
    """Rounded up."""
    value = gains.get("bound", 1)
    return "none" if value > 0.999 else percent(ceil(value * 1000) / 1000)


def quoted(features: Sequence[Entry], first: int = 12) -> str:
    names = [f"“{brief(each['name'])}”" for each in features[:first]]
    if len(features) > first:
        names.append(f"{len(features) - first} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _named(run: Document, features: Sequence[Entry]) -> str:
    n = len(varying(run))
    return f"all {n} of your columns" if len(features) == n > 2 else quoted(features)


def _those(run: Document, gains: Entry, verdict: str, scores: bool = False) -> list[Entry]:
    """The columns with this verdict, which the scores expose or else do not."""
    each = zip(varying(run), verdicts(gains), by_scores(gains), strict=True)
    return [feature for feature, found, shown in each if (found, shown) == (verdict, scores)]


def headline(run: Document) -> str:
    now = run["now"]
    scores = "The scores"
    if run["round"] is not None:
        scores = f"Scores rounded to {count(run['round'], 'place')}"
    if exposed := _those(run, now, "exposed", scores=True):
        text = f"{scores} expose {_named(run, exposed)}: {_evidence(run, exposed)}."
    else:
        text = (
            f"Whether {scores.lower()} give your columns away is unknown. The attackers here had "
            "no clear gain, which does not make them safe."
        )
    if wholesale(run) and now["records_share"] < 0.9:
        text += (
            " They may have digits enough to give whole records to a longer search, so treat all "
            "your columns as exposed."
        )
    elif _uncalled(run) and "unknown" in verdicts(now):
        text += f" {UNTESTED}"
    text += _foreseen(now) + _suspected(run, now)
    if anyway := _those(run, now, "exposed"):
        text += f" The attacker’s own columns expose {quoted(anyway)}, with no score at all."
    return text


def wholesale(run: Document) -> bool:
    """Whether it warns of the scores' digits, and not just of the gains that it foresees."""
    return bool(run["unsearched"] != list(run["now"].get("foreseen", ())))


def _foreseen(gains: Entry) -> str:
    if not gains.get("foreseen"):
        return ""
    return (
        " Trying very many rows would get more, so treat these as exposed, with an estimate of "
        f"the squared error removed: {_shares(gains['foreseen'])}."
    )


def _suspected(run: Document, gains: Entry) -> str:
    """Columns that more records might show to be exposed. The first files have only the errors."""
    close = gains.get("close") or [each > LITTLE for each in gains["removed"]]
    each = zip(varying(run), _greater_gains(gains), verdicts(gains), close, strict=True)
    found = {
        feature["name"]: removed
        for feature, removed, verdict, near in each
        if verdict == "unknown" and near and feature["name"] not in gains.get("foreseen", ())
    }
    if not found:
        return ""
    return (
        f" Too close to call on this sample, with the squared error or misses removed: "
        f"{_shares(found)}. On more records the gain may prove to be over {LITTLE:.0%}, which "
        "exposes a column."
    )


def _greater_gains(gains: Entry) -> Iterator[float]:
    """For each column, of the share of the squared error and that of the misses."""
    shares = zip_longest(gains["removed"], gains.get("right", ()), gains.get("blind_right", ()))
    for removed, right, blind in shares:
        yield max(removed, (right - blind) / (1 - blind)) if right and blind < 1 else removed


def _shares(gains: dict[str, float]) -> str:
    return ", ".join(f"“{brief(name)}” ({gain:.0%})" for name, gain in gains.items())


def _evidence(run: Document, exposed: Sequence[Entry]) -> str:
    now = run["now"]
    if now["records_share"] >= max(SOME, now["exact_share"] / 2):
        return f"{recovered(run, now['records_share'])} of the records are recovered exactly"
    if now["exact_share"] >= SOME:
        name = max(exposed, key=lambda each: each["exact_share"])["name"]
        share = recovered(run, now["exact_share"])
        return f"“{name}” is recovered exactly for {share} of the records"
    feature = min(exposed, key=lambda each: each["strongest_mse"] / (each["no_scores_mse"] or 1))
    if feature.get("right_share", 0) >= feature.get("no_scores_right_share", 0) + LITTLE:
        return f"“{feature['name']}” is guessed right for {guessed(feature)} of the records"
    return (
        f"with them an attacker’s error on “{feature['name']}” falls from {miss(feature, True)} to "
        f"{miss(feature)}"
    )


def meanings(run: Document) -> str:
    shown = {*verdicts(run["now"]), *(v for _, o in _steps(run) for v in verdicts(o))}
    words = " ".join(f"{each.title()}: {text}." for each, text in VERDICTS.items() if each in shown)
    return (
        f"{words} Each gain is a floor, under a defense too: an attacker who knows better how your "
        "columns are linked, to each other or to its own, may get far more, up to any proved limit."
    )


def threat(run: Document) -> str:
    own = (
        f"It also guesses yours from {count(run['own_columns'], 'column')} of its own. With others "
        "that it holds, it may do better."
    )
    if not run["own_columns"]:
        own = "Its own columns are not in this model; if they resemble yours, it will do better."
    model = "" if _uncalled(run) else "the model, "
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
    change = option["score_change"]
    moved = f"{change:.2g}" if change < 10 else f"{change:,.0f}"
    if run.get("raw"):
        return f"moves the outputs by {moved} standard deviations on average"
    if not run["whole"]:
        return f"moves a score by at most {moved} on average"
    changed = percent(option["labels_changed"])
    return f"moves a score by {moved} on average and changes {changed} of the labels"


def _saved(run: Document) -> dict[str, Entry]:
    places = run["advice"] | {"limited": run.get("limiting")}
    return {step: run["options"][i] for step in STEPS if (i := places[step]) is not None}


def _thwarts(run: Document) -> bool:
    """Whether the first step takes away what a longer search would need."""
    first = _saved(run).get("first", {})
    return bool(run["unsearched"]) and not (first.get("digits") or first.get("foreseen"))


def _steps(run: Document) -> Iterator[tuple[str, Entry]]:
    """Those that are called for. Where one setting serves several, it stands as the last."""
    options = _saved(run)
    now, first = run["now"], options.get("first")
    exact = now["exact_share"] >= SOME
    if first and not (exact or _thwarts(run)) and most(first) >= most(now) - LITTLE:
        del options["first"]
    if not (exact or run["unsearched"] or any(by_scores(now))):
        options.pop("private", None)
    for i, (step, option) in enumerate(options.items()):
        if not any(_beats(later, option) for later in list(options.values())[i + 1 :]):
            yield step, option


def _beats(later: Entry, earlier: Entry) -> bool:
    """It costs no more, and leaves no warning of a longer search that the earlier step ends."""
    worse = any(later.get(key) and not earlier.get(key) for key in ("digits", "foreseen"))
    return not worse and later["score_change"] <= earlier["score_change"]


def advice(run: Document) -> Iterator[tuple[str, str]]:
    """Steps, each with a title."""
    thwarts = _thwarts(run) and not _uncalled(run)
    first = "To thwart a longer search:" if thwarts else "As a first step:"
    titles = {
        "first": "To stop exact recovery:" if run["now"]["exact_share"] >= SOME else first,
        "private": "To stop the attackers tried here:",
        "limited": "To limit every attacker:",
    }
    for step, option in _steps(run):
        saved = f" ({file(step)})" if "limiting" in run else ""
        text = f"{name(option)}{saved}. That {cost(run, option)}"
        if max(option["score_change"], option["labels_changed"] or 0) > COSTLY:
            text += ". So much may ruin the model"
        if step == "first" and (
            option["score_change"] > CHEAP or (option["labels_changed"] or 0) > SOME
        ):
            text += ". No cheaper setting was enough"
        if step != "limited" and _partial(run):
            text += ". A value may stay certain for some records, as when a score rules out a flag"
        yield titles[step], f"{text}. {' '.join(_left(run, option))}"
    advised = dict(_steps(run))
    if advised and run["round"] is not None and run.get("linear", True):
        yield "Keep rounding too:", "each defense was tried without it, and it can only hide more."
    spare = [f"{file(step)} ({name(o)})" for step, o in _saved(run).items() if step not in advised]
    if spare and "limiting" in run:
        why = "gains little, or a step above does as much at no greater cost"
        yield "Saved, but not advised:", f"{' and '.join(spare)}. Such a step {why}."


def _left(run: Document, option: Entry) -> Iterator[str]:
    """The verdicts under a defense."""
    if exposed := _those(run, option, "exposed", scores=True):
        yield f"Still exposed: {_named(run, exposed)}. {_shown(run, option)}"
    if unknown := _those(run, option, "unknown"):
        yield f"Unknown, and not proved safe: {_named(run, unknown)}.{_suspected(run, option)}"
    if foreseen := _foreseen(option):
        yield foreseen.lstrip()
    if option.get("digits"):
        yield "It may leave digits enough for a longer search, so still treat all as exposed."
    elif unknown and _uncalled(run):
        yield UNTESTED
    if limited := _those(run, option, "limited"):
        gain = f"remove at most {bound(option)} of its squared error, or of its misses"
        if not option["bound"]:
            gain = "tell it nothing, as all records send the same"
        yield f"Limited: {_named(run, limited)}. Whoever the attacker, the scores then {gain}."
    if anyway := _those(run, option, "exposed"):
        yield f"Exposed by the attacker’s own columns, whatever you send: {_named(run, anyway)}."


def _shown(run: Document, option: Entry) -> str:
    if option.get("records_right", 0) >= option.get("records_blind_right", 0) + LITTLE:
        right, blind = option["records_right"], option["records_blind_right"]
        return f"{percent(right)} of whole records are guessed right (blind {percent(blind)})."
    shares = zip(varying(run), option.get("right", ()), option.get("blind_right", ()), strict=False)
    each = compress(shares, by_scores(option))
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
        # Not "it rounds them": the files that go with an earlier result have no `decimals`.
        places = run["round"]
        cut = "" if places is None else f" Pass them rounded to {count(places, 'place')}."
        text = (
            f"vflproofs.protect(scores, FILE) applies a defense to the model’s outputs.{cut} "
            "Each figure is for one release of a record, so answer no second query of it."
        )
        return f"{text} {UNCALLED}" if _uncalled(run) else text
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
    wrap = TextWrapper(100, subsequent_indent="  ", break_on_hyphens=False)  # or in a file's name
    steps = [wrap.fill(f"{title} {text}") for title, text in advice(run)]
    before = [brief(headline(run)), "", *steps, fill(applying(run), 100), "", *table, ""]
    after = [meanings(run), run.get("reading", ""), futile(run), f"{threat(run)} {sampled(run)}"]
    if notes:
        after += run["notes"]
    return visible("\n".join(before + [fill(each, 100) for each in after]))
