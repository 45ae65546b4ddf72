"""A reproduction's figures: panels for the page, and a PDF and a CSV of each."""

import csv
import io
from collections.abc import Iterator, Sequence
from math import ceil
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from vflproofs.report import reproduce_text
from vflproofs.report.plots import ATTACKS, INK, SOFT, inline, styled
from vflproofs.report.reproduce_text import TITLES, of
from vflproofs.results import Document

Curve = dict[str, Any]
MSE, SHARE = "MSE per feature", "passive share of the features"
KL = "mean KL divergence, bits"
AXES: dict[str, dict[str, Any]] = {
    **{
        name: {"xlabel": SHARE, "ylabel": MSE} for name in ("attacks", "bounds", "pps", "gia-start")
    },
    "features": {"xlabel": "feature, counted from 0", "ylabel": "value, after scaling to [0, 1]"},
    "blackbox": {"xlabel": "predictions N", "ylabel": "mean squared error"},
    "pps-kl": {"xlabel": SHARE, "ylabel": KL},
    "noise": {"xlabel": KL, "ylabel": "MSE per feature of Half*", "xscale": "log", "yscale": "log"},
    "adaptive": {"xlabel": "mean change in a score", "ylabel": MSE, "xscale": "log"},
}
# A series that is an attack with an ending keeps the attack's color: label, marker, line.
ENDINGS = {
    "after": ("{} after the flip", None, "--"),
    "formula": ("{} closed form", "", "-"),
    "upper": ("{} upper bound", None, "--"),
    "lower": ("{} lower bound", None, ":"),
    "zero": ("{} from 0", None, "-"),
    "half": ("{} from ½", "o", "--"),
    "random": ("{} from a random point", "x", ":"),
}
OTHERS: dict[str, tuple[str, str, str, Any]] = {  # label, marker, color, line
    "covariance_bound": ("covariance bound", "", INK, "-."),
    "mean": ("mean", "o", INK, ""),
    "variance": ("variance", "x", SOFT, ""),
    "mean_of_means": ("mean of the means", "", INK, "--"),
    "error": ("case 2’s error", "", INK, "-"),
    "bound": ("the proof’s bound", "", "#888888", "--"),
    "kl": ("after retraining", "o", INK, "-"),
    "scheme1": ("scheme 1", "o", "#CC6677", "-"),
    "scheme2": ("scheme 2", "s", "#6699CC", "--"),
    "scheme3": ("scheme 3", "^", "#44AA99", "-."),
    "class_label": ("class label", "x", INK, ":"),
    "flip": ("flip", "P", "#AA4499", (0, (4, 1, 1, 1))),
    "rank_one_noise": ("rank-one noise", "v", "#999933", "--"),
    "rounding": ("rounding", "d", "#888888", ":"),
    "quantize": ("quantizing", "D", "#0072B2", "-"),
    "gaussian": ("Gaussian noise", "*", "#D55E00", "-"),
    "laplace": ("Laplace noise", "<", "#E69F00", "-."),
}
DASHES = {  # of the ten attacks in one panel: blind guesses, and what the paper compares with
    **dict.fromkeys(("zero", "random_guess", "half"), ":"),
    **dict.fromkeys(("ls", "clamped_ls"), "--"),
    "gia": "-.",
}
COLUMNS = {  # the names of x and y in a CSV file, where they are not d and the MSE
    "features": ("feature", "value"),
    "blackbox": ("predictions", "mse"),
    "pps-kl": ("d", "kl_bits"),
    "noise": ("kl_bits", "mse"),
    "adaptive": ("score_change", "mse"),
}
LEAST = 1e-5  # where a change in the scores that is smaller, or none, is drawn
PAGE, COLUMN = 7.1, 3.5  # a journal's widths, in inches


class Panel(NamedTuple):
    title: str
    axes: dict[str, Any]
    lines: Sequence[tuple[Sequence[float], Sequence[float], dict[str, Any]]]


def decimal(x: float, _: Any = None) -> str:
    """A tick of a logarithmic axis."""
    return f"{x:.5f}".rstrip("0").rstrip(".") if x >= LEAST * 0.99 else f"{x:g}"


def style(series: str) -> dict[str, Any]:
    attack, _, ending = series.rpartition("_")
    if series in OTHERS:
        label, marker, color, line = OTHERS[series]
    elif series in ATTACKS:
        (label, marker, color), line = ATTACKS[series], "-"
    else:
        (name, marker, color), (label, other, line) = ATTACKS[attack], ENDINGS[ending]
        label, marker = label.format(name), marker if other is None else other
    fill = "full" if ending == "after" else "none"
    return {"label": label, "marker": marker, "color": color, "linestyle": line, "fillstyle": fill}


def panels(run: Document, figure: str) -> Iterator[Panel]:
    for dataset in run["datasets"]:
        if not (ours := of(run["curves"], figure, dataset["name"])):
            continue
        name, axes = dataset["name"].title(), AXES[figure]
        if figure == "adaptive":
            yield from _adaptive(name, {c["series"]: c for c in ours})
            continue
        unit = dataset["features"] if axes["xlabel"] == SHARE else 1
        lines = [([x / unit for x in c["x"]], c["y"], style(c["series"])) for c in ours]
        for curve, (*_, line) in zip(ours, lines, strict=True):
            if figure == "bounds" and curve["series"] in ATTACKS:  # points on the closed forms
                line |= {"linestyle": "", "fillstyle": "full"}
            if figure == "attacks":
                line["linestyle"] = DASHES.get(curve["series"], "-")
        # Of two curves of theirs for one series, the last is the one that the paper shows.
        for series, c in {
            c["series"]: c for c in of(run["comparison"], figure, dataset["name"])
        }.items():
            wide = {key: style(series)[key] for key in ("color", "marker")}
            wide |= {"linewidth": 3.5, "markersize": 8, "alpha": 0.25, "zorder": 1}
            lines.append(([x / unit for x in c["x"]], c["y"], wide))
        if figure == "pps":
            for pair in zip(lines[::2], lines[1::2], strict=True):
                yield Panel(f"{name}: {pair[0][2]['label']}", axes, list(pair))
        elif figure == "noise":
            yield Panel(name, axes, lines)
            changed = [(c["x"], c["labels_changed"], style(c["series"])) for c in ours]
            tied = [c for c in ours if any(c["labels_tied"])]
            for c in tied:
                own = style(c["series"])
                own |= {"label": f"{own['label']}: tied", "marker": "+", "linestyle": ":"}
                changed.append((c["x"], c["labels_tied"], own))
            shares = axes | {"ylabel": "share of labels changed", "yscale": "linear"}
            yield Panel(f"{name}: labels", shares, changed)
        else:
            yield Panel(name, axes, lines)


def _adaptive(name: str, curves: dict[str, Curve]) -> Iterator[Panel]:
    """The two attackers side by side, each on its own scale."""
    levels = [
        (
            [LEAST, 1],
            curves[key]["y"] * 2,
            style(key) | {"marker": "", "label": label, "linewidth": 0.7, "linestyle": line},
        )
        for key, label, line in (("rcc2", "no defense", "-"), ("half", "Half: no scores", "--"))
    ]
    for ending, title in (("", "plain attacker"), ("_informed", "informed attacker")):
        own = {key: curves[key + ending] for key in curves if f"{key}_informed" in curves}
        lines = [([max(x, LEAST) for x in c["x"]], c["y"], style(key)) for key, c in own.items()]
        yield Panel(f"{name}: {title}", AXES["adaptive"], levels + lines)


def draw(shown: Sequence[Panel], width: float, columns: int = 1, footer: str = "") -> Figure:
    """One legend serves all the panels."""
    rows, entries = ceil(len(shown) / columns), {}
    labels = {s.get("label") for panel in shown for *_, s in panel.lines}
    across = 3 if max(len(label or "") for label in labels) < 14 else 2
    across += 2 * (columns > 1) - (width < 4 and across > 2)
    below = 0.19 * ceil(len(labels) / across) + 0.2 * bool(footer)
    figure = Figure((width, (0.5 + 0.58 * width / columns) * rows + below))
    for i, panel in enumerate(shown):
        axes = figure.add_subplot(rows, columns, i + 1, title=panel.title, **panel.axes)
        for j, (x, y, line) in enumerate(panel.lines):
            every = max(1, len(x) // 8) if line.get("linestyle", "-") else 1
            sizes = {"linewidth": 1.1, "markersize": 4.5, "markevery": (j % every, every)}
            entries[line.get("label")] = axes.plot(x, y, **sizes | line)[0]
        if panel.axes is AXES["features"]:
            axes.locator_params(axis="x", integer=True)
        (bottom, top), log = axes.get_ylim(), axes.get_yscale() == "log"
        if not log and panel.axes is not AXES["adaptive"]:
            axes.set_ylim(bottom=-0.03 * top)
        elif log and top < 300 * bottom:  # too few decades to read
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                axis.set_major_formatter(decimal)
                axis.set_minor_formatter("")
    if entries.pop(None, None):
        entries["the authors’ (pale)"] = Line2D([], [], color=SOFT, linewidth=3.5, alpha=0.25)
    options: dict[str, Any] = {"ncols": across, "fontsize": 8, "columnspacing": 1.2}
    legend = figure.legend(
        list(entries.values()), list(map(str, entries)), loc="outside lower center", **options
    )
    legend.set_title(footer, FontProperties(size=7))
    return figure


@inline
def panel(shown: Panel) -> Figure:
    return draw([shown], 4.2)


def files(run: Document) -> dict[str, str | bytes]:
    found: dict[str, str | bytes] = {}
    for figure in (name for name in TITLES if of(run["curves"], name)):
        shown, pdf = list(panels(run, figure)), io.BytesIO()
        columns = 3 if figure == "pps" else min(2, len(shown))
        with styled():
            drawn = draw(shown, PAGE if columns > 1 else COLUMN, columns, reproduce_text.label(run))
            drawn.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        found[f"{figure}.pdf"], found[f"{figure}.csv"] = pdf.getvalue(), _csv(run, figure)
    return found


def _csv(run: Document, figure: str) -> str:
    """A row per point, ours and then the authors'."""
    curves = of(run["curves"], figure) + of(run["comparison"], figure)
    columns = list({key: 0 for c in curves for key, value in c.items() if isinstance(value, list)})
    names = dict(zip("xy", COLUMNS.get(figure, ("d", "mse")), strict=True))
    rows = [["dataset", "series", *(names.get(c, c) for c in columns), "run"]]
    for curve in curves:
        source = f"the authors’ {curve['source']}" if "source" in curve else None
        for i in range(len(curve["x"])):
            values = [curve[key][i] if key in curve else "" for key in columns]
            rows.append(
                [curve["dataset"], curve["series"], *values, source or reproduce_text.label(run)]
            )
    return as_csv(rows)


def as_csv(rows: Sequence[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet must not take text from a file for a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@"))
    return f"'{value}" if risky else value
