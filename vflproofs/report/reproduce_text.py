"""The words for a reproduction, shared by the page and the terminal."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from markupsafe import Markup

from vflproofs.report.wording import count
from vflproofs.results import Document, Result

PROTOCOLS = {"paper": "the paper’s text", "authors": "the authors’ code"}


class Axis(NamedTuple):
    label: str
    column: str  # in a CSV file
    scale: str = "linear"
    head: str = ""  # over a table of the numbers, if not the column's name


SHARE = Axis("passive share of the features", "d")  # the curves hold d
MSE = Axis("MSE per feature", "mse")
KL = Axis("mean KL divergence, bits", "kl_bits")


class Words(NamedTuple):
    title: str
    x: Axis = SHARE
    y: Axis = MSE
    caption: str = ""  # HTML, with the fields that `caption` fills in


FIGURES = {
    "attacks": Words(
        "The ten attacks",
        caption="Each point is the mean over all cyclic windows of d features. With k classes and "
        "d &lt; k, the scores determine x. CLS is the minimizer nearest to 0. RCC1 gets up to "
        "{limits[rcc1_records]:,} records a window; where its line is hidden, it lies on RCC2’s. "
        "The bands are 95% intervals over the records. "
        "{convergence} The paper also reads three of its theorems off this figure. "
        "<code>vflproofs verify lem1 thm1 rem7</code> checks those.",
    ),
    "bounds": Words(
        "Theorem 2’s closed forms and bounds",
        caption="The full markers are measured on the predictions. The lines come from the moments "
        "of {moment_rows}. That the closed forms and the bounds are right is a theorem, which "
        "<code>vflproofs verify thm2</code> checks.",
    ),
    "features": Words(
        "The features’ means and variances",
        Axis("feature, counted from 0", "feature", head="Feature"),
        Axis("value, after scaling to [0, 1]", "value"),
        "Over all rows, after scaling. Half and Half* do best where the means are near ½ and the "
        "variances small.",
    ),
    "blackbox": Words(
        "The black-box attack",
        Axis("predictions N", "predictions", head="N"),
        Axis("mean squared error", "mse"),
        "Case 2 on feature 14, counted from 0, or on the last if there are fewer. On Bank that is "
        "the employment variation rate. Each point is the mean of the squared error e over 100 "
        "samples of N rows. The bound is the mean of (1 − max x)² + (min x)². The weight and bias "
        "are the paper’s, and the error does not depend on them.",
    ),
    "pps": Words(
        "Six attacks before and after the flip",
        caption="The passive party trains on 1 − x, and the attacker takes its estimate for x. "
        "Both models minimize the loss with the penalty λ, and the second is fitted anew for each "
        "window.",
    ),
    "pps-kl": Words(
        "How far the flip moves the scores",
        y=KL,
        caption="Between the scores of the models before and after the flip, on 20,000 rows of the "
        "table, or all if it has fewer. It is not 0, because the flip moves the bias, which is "
        "penalized.",
    ),
    "noise": Words(
        "Noise on the scores",
        KL._replace(scale="log"),
        Axis("MSE per feature of Half*", "mse", "log"),
        "Half* attacks without knowing the scheme. The paper gives no d, so this is the mean over "
        "the windows of half the features: {noise_sizes}. Half* is not clamped, so its MSE can "
        "pass 1. Where noise would change the label, scheme 2 releases a tie: that is the erratum "
        "<code>noise.scheme2_label.printed</code>. A label has changed if the first of the "
        "greatest scores is another class’s.",
    ),
    "gia-start": Words("GIA’s starting point", caption="{convergence}"),
    "adaptive": Words(
        "Beyond the paper: attackers who know the defense",
        Axis("mean change in a score", "score_change", "log"),
        caption="The plain attacker runs RCC2 on the nearest possible record, as if no defense "
        "were on. The informed one knows the defense and its setting, and nothing more of the "
        "data. A defense that holds stays above the line for no defense on the right too; one "
        "above Half on the left only misleads an attacker who ignores it. The two scales differ. "
        "Each point is a setting, on up to {limits[adaptive_records]} records of {some} windows of "
        "half the features. The change is in the score that moves most; below 1e-5 it is drawn at "
        "1e-5.",
    ),
}


def about(figure: str) -> Words:
    """One that the table lacks is shown under its name, with plain axes."""
    if figure in FIGURES:
        return FIGURES[figure]
    if not re.fullmatch(r"[\w-]{1,60}", figure, re.ASCII):  # it comes from a file, and names two
        raise ValueError(f"{figure!r} is no name for a figure")
    return Words(figure.replace("-", " ").capitalize(), Axis("x", "x"), Axis("y", "y"))


def caption(run: Document, figure: str) -> Markup:
    all_rows = "all rows, so they may miss the markers by the sample’s noise"
    sizes = [f"{each['noise_d']} on {each['name'].title()}" for each in run["datasets"]]
    return Markup(about(figure).caption).format(
        limits=run["limits"],
        convergence=convergence(run, figure),
        moment_rows="the test rows" if run["protocol"] == "authors" else all_rows,
        noise_sizes=", ".join(sizes),
        some="a few" if run["quick"] else "all",
    )


def convergence(run: Document, figure: str) -> str:
    parts = []
    for dataset in run["datasets"]:
        curves = of(run["curves"], figure, dataset["name"])
        if shares := [share for curve in curves for share in curve.get("converged", ())]:
            parts.append(f"{sum(shares) / len(shares):.0%} on {titled(dataset['name'])}")
    if not parts:
        return ""
    records, steps = run["limits"]["gia_records"], run["limits"]["gia_steps"]
    return (
        f"GIA gets up to {records} records a window, and at most {steps:,} steps. The share of its "
        f"runs that matched the log scores to 1e-6 is {', '.join(parts)}."
    )


def label(run: Document) -> str:
    """What a figure must say of itself wherever it goes."""
    parts = ["QUICK RUN"] if run["quick"] else []
    # A comparison goes into another paper, where "the paper" would mean that one.
    protocol = "arXiv:2207.11788" if run["command"] == "audit" else PROTOCOLS[run["protocol"]]
    parts += [f"protocol: {protocol}", f"seed {run['seed']}"]
    if not run["torch"]:
        parts.append("convex fit for Adam")
    altered = [each for each in run["datasets"] if each["notes"] and each["credit"]]  # not a user's
    parts += [f"{each['name']} from another file" for each in altered]
    return ", ".join(parts)


def outcome(result: Result) -> tuple[str, str]:
    """In words, and as a tone. Only the data sets that the paper says it of count."""
    met = [each["came_out"] for each in result["findings"] if each["claimed"]]
    if not met:
        return ("skipped" if result["verdict"] == "skipped" else "not claimed for this data"), ""
    if all(met):
        return ("came out where run" if result["not_run"] else "came out"), "good"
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
    if partly := words["came out in part"]:
        said += f", {partly} in part"
    if failed := words["did not come out"]:
        said += f", and {failed} did not"
    missing = sorted({name.title() for result in run["results"] for name in result["not_run"]})
    return f"{said}. Not run: {', '.join(missing)}." if missing else f"{said}."


def caveats(run: Document) -> Iterator[str]:
    if run["quick"]:
        yield "This is a quick run, with few values of d and few records. Do not cite its numbers."
    if not run["torch"]:
        yield (
            "torch is missing, so each model is the convex fit with a penalty, not Adam’s. "
            "Install it with: pip install torch"
        )
    for dataset in run["datasets"]:
        yield from dataset["notes"]
    if lost := [share for curve in run["curves"] for share in curve.get("unsolved", ()) if share]:
        yield (
            f"At {count(len(lost), 'point')}, up to {max(lost):.2g} of the records are left out, "
            "because the solver could not certify its answer. The CSV files say where."
        )
    if run.get("comparison") == []:
        yield "The file given to --compare has none of this run’s curves."
    elif run.get("comparison") and run["protocol"] != "authors":
        yield "The authors’ numbers come from their code, so expect gaps. See --protocol authors."


def table(run: Document) -> Iterator[str]:
    for result in run["results"]:
        said, _ = outcome(result)
        if said == "came out in part":
            claimed = [each for each in result["findings"] if each["claimed"]]
            missed = dict.fromkeys(each["dataset"] for each in claimed if not each["came_out"])
            said += f" (not on {', '.join(missed)})"
        yield f"{result['figure']:11}{result['id']:22}{said}"


def titled(dataset: str) -> str:
    """A user's table keeps its file's name."""
    return dataset.title() if dataset.isalpha() else dataset


def of(curves: list[dict[str, Any]] | None, figure: str, dataset: str | None = None) -> list[Any]:
    return [c for c in curves or () if c["figure"] == figure and dataset in (None, c["dataset"])]
