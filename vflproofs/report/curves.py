"""The figures of a reproduction or a comparison: panels for the page, and files for a paper."""

import csv
import io
from collections.abc import Iterator, Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from vflproofs.report import comparison_text, latex, reproduce_text
from vflproofs.report.legend import ATTACKS, SOFT, own_style, style
from vflproofs.report.plots import inline, styled
from vflproofs.report.reproduce_text import MSE, SHARE, Axis, about, of, titled
from vflproofs.results import Document
from vflproofs.text import visible

Curve = dict[str, Any]
Line = tuple[Sequence[float], Sequence[float], dict[str, Any]]  # x, y, and options of plot
LEAST = 1e-5  # where a change in the scores that is smaller, or none, is drawn
PAGE, COLUMN = 7.1, 3.5  # a journal's widths, in inches


class Panel(NamedTuple):
    title: str
    x: Axis
    y: Axis
    lines: Sequence[Line]
    from_zero: bool = True  # where y is linear


def decimal(x: float, _: Any = None) -> str:
    """A tick of a logarithmic axis."""
    return f"{x:.5f}".rstrip("0").rstrip(".") if x >= LEAST * 0.99 else f"{x:g}"


def panels(run: Document, figure: str) -> Iterator[Panel]:
    words = about(figure)
    for dataset in run["datasets"]:
        if not (ours := of(run["curves"], figure, dataset["name"])):
            continue
        unit = dataset["features"] if words.x == SHARE else 1
        lines = [_line(curve, unit, _style(run, curve)) for curve in ours]
        # Of two curves of theirs for one series, the last is the one that the paper shows.
        theirs = {c["series"]: c for c in of(run.get("comparison"), figure, dataset["name"])}
        lines += [_line(curve, unit, _pale(series)) for series, curve in theirs.items()]
        whole = Panel(titled(dataset["name"]), words.x, words.y, lines)
        if figure in _LAYOUTS:
            yield from _LAYOUTS[figure](whole, ours)
        else:
            yield whole


def _line(curve: Curve, unit: int, options: dict[str, Any]) -> Line:
    band = {"band": (curve["low"], curve["high"])} if "low" in curve else {}
    return [x / unit for x in curve["x"]], curve["y"], options | band


def _style(run: Document, curve: Curve) -> dict[str, Any]:
    name = curve["series"]
    own = dict.fromkeys(each["series"] for each in run["curves"] if "target" in each)
    found = own_style(name, list(own).index(name)) if name in own else style(name)
    return found | {"label": f"{found['label']} (aux. rows)"} if "knows" in curve else found


def _pale(series: str) -> dict[str, Any]:
    own = {key: style(series)[key] for key in ("color", "marker")}
    return own | {"linewidth": 3.5, "markersize": 8, "alpha": 0.25, "zorder": 1}


def _attacks(whole: Panel, ours: list[Curve]) -> Iterator[Panel]:
    """So many lines need their dashes too. A user's functions get a second panel."""
    differences: list[Line] = []
    for curve, (x, _, options) in zip(ours, whole.lines, strict=False):
        if curve["series"] in ATTACKS:
            options["linestyle"] = ATTACKS[curve["series"]].line
        if "target" in curve:
            peer = "prior" if "knows" in curve else "rcc2"  # the one that knows the same
            mean, margin = (np.array(curve["paired"][peer][key]) for key in ("mean", "margin"))
            label = f"{curve['series']} − {style(peer)['label']}"
            own = {"label": label, "linestyle": "--", "band": (mean - margin, mean + margin)}
            differences.append((x, mean.tolist(), options | own))
    yield whole
    if differences:
        level = x, [0.0] * len(x), {"label": "no difference", "color": SOFT, "linewidth": 0.7}
        title, y = f"{whole.title}: paired", Axis("difference in MSE", "difference")
        yield Panel(title, whole.x, y, [level, *differences], from_zero=False)


def _bounds(whole: Panel, ours: list[Curve]) -> Iterator[Panel]:
    """What was measured is points on the closed forms."""
    for curve, (_, _, options) in zip(ours, whole.lines, strict=False):
        if curve["series"] in ATTACKS:
            options |= {"linestyle": "", "fillstyle": "full"}
    yield whole


def _pps(whole: Panel, _: list[Curve]) -> Iterator[Panel]:
    """A panel for each attack."""
    for before, after in zip(whole.lines[::2], whole.lines[1::2], strict=True):
        yield whole._replace(title=f"{whole.title}: {before[2]['label']}", lines=[before, after])


def _noise(whole: Panel, ours: list[Curve]) -> Iterator[Panel]:
    """A second panel has the labels."""
    yield whole
    lines = [(curve["x"], curve["labels_changed"], style(curve["series"])) for curve in ours]
    for curve in ours:
        if any(curve["labels_tied"]):
            options = style(curve["series"])
            options |= {"label": f"{options['label']}: tied", "marker": "+", "linestyle": ":"}
            lines.append((curve["x"], curve["labels_tied"], options))
    share = Axis("share of labels changed", "labels_changed")
    yield whole._replace(title=f"{whole.title}: labels", y=share, lines=lines)


def _adaptive(whole: Panel, ours: list[Curve]) -> Iterator[Panel]:
    """The two attackers side by side, each on its own scale."""
    curves = {curve["series"]: curve for curve in ours}
    levels: list[Line] = []
    for name, label, line in (("rcc2", "no defense", "-"), ("half", "Half: no scores", "--")):
        options = style(name) | {"marker": "", "label": label, "linewidth": 0.7, "linestyle": line}
        levels.append(([LEAST, 1], curves[name]["y"] * 2, options))
    defenses = [name for name in curves if f"{name}_informed" in curves]
    for ending, title in (("", "plain attacker"), ("_informed", "informed attacker")):
        lines = list(levels)
        for name in defenses:
            curve = curves[name + ending]
            lines.append(([max(x, LEAST) for x in curve["x"]], curve["y"], style(name)))
        yield whole._replace(title=f"{whole.title}: {title}", lines=lines, from_zero=False)


# The figures that are more than one plain panel for each table.
_LAYOUTS = {
    "attacks": _attacks,
    "bounds": _bounds,
    "pps": _pps,
    "noise": _noise,
    "adaptive": _adaptive,
}


def draw(shown: Sequence[Panel], width: float, columns: int = 1, footer: str = "") -> Figure:
    """One legend serves all the panels."""
    labels = {options.get("label") for panel in shown for _, _, options in panel.lines}
    short = max(len(label or "") for label in labels) < 14
    across = 3 if short and width >= 4 else 2
    if columns > 1:
        across += 2
    below = 0.19 * ceil(len(labels) / across) + (0.2 if footer else 0)
    rows = ceil(len(shown) / columns)
    figure = Figure((width, (0.5 + 0.58 * width / columns) * rows + below))
    entries: dict[str | None, Line2D] = {}
    for i, panel in enumerate(shown):
        entries |= _draw_panel(figure.add_subplot(rows, columns, i + 1), panel)
    if entries.pop(None, None):
        entries["the authors’ (pale)"] = Line2D([], [], color=SOFT, linewidth=3.5, alpha=0.25)
    options: dict[str, Any] = {"ncols": across, "fontsize": 8, "columnspacing": 1.2}
    legend = figure.legend(
        list(entries.values()), list(map(str, entries)), loc="outside lower center", **options
    )
    legend.set_title(footer, FontProperties(size=7))
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> dict[str | None, Line2D]:
    """Returns the lines by their labels."""
    axes.set(title=panel.title, xlabel=panel.x.label, ylabel=panel.y.label)
    axes.set(xscale=panel.x.scale, yscale=panel.y.scale)
    drawn = {}
    for j, (x, y, options) in enumerate(panel.lines):
        every = max(1, len(x) // 8) if options.get("linestyle", "-") else 1
        sizes: dict[str, Any] = {"linewidth": 1.1, "markersize": 4.5}
        sizes["markevery"] = j % every, every
        own = sizes | options
        if band := own.pop("band", None):
            _draw_band(axes, x, band, own["color"])
        drawn[options.get("label")] = axes.plot(x, y, **own)[0]
    if panel.x.column == "feature":
        axes.locator_params(axis="x", integer=True)
    bottom, top = axes.get_ylim()
    if panel.y.scale == "linear" and panel.from_zero:
        axes.set_ylim(bottom=-0.03 * top)
    elif panel.y.scale == "log" and top < 300 * bottom:  # too few decades to read
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_formatter(decimal)
            axis.set_minor_formatter("")
    return drawn


def _draw_band(axes: Axes, x: Sequence[float], band: tuple[Any, Any], color: str) -> None:
    low, high = band
    if len(x) > 1:
        axes.fill_between(x, low, high, color=color, alpha=0.18, linewidth=0)
    else:
        axes.vlines(x, low, high, color=color, linewidth=1)


@inline
def panel(shown: Panel) -> Figure:
    return draw([shown], 4.2)


def files(run: Document) -> dict[str, str | bytes]:
    found: dict[str, str | bytes] = {}
    for figure in dict.fromkeys(curve["figure"] for curve in run["curves"]):
        found[f"{figure}.pdf"] = _pdf(run, list(panels(run, figure)), 3 if figure == "pps" else 2)
        found[f"{figure}.csv"] = _csv(run, figure)
    if any("low" in curve for curve in of(run["curves"], "attacks")):
        found["attacks.tex"] = latex.tables(comparison_text.by_size(run))
    if run["command"] == "audit":
        found["features.pdf"] = _pdf(run, list(_by_feature(run)), 2)
        # The mark makes a spreadsheet read a user's names as UTF-8.
        rows = as_csv(list(comparison_text.feature_rows(run)))
        found["features.csv"] = rows if rows.isascii() else f"\ufeff{rows}"
        found["features.tex"] = latex.tables(comparison_text.by_feature(run))
    return found


def _by_feature(run: Document) -> Iterator[Panel]:
    x = about("features").x
    for dataset in run["datasets"]:
        curves, at = comparison_text.leading(run, dataset), comparison_text.middle(run, dataset)
        title = f"{titled(dataset['name'])}, d = {curves[0]['x'][at]:g}"
        every = list(range(dataset["features"]))
        few = [i for i in every if dataset["commonest"][i] is not None]
        for key, y, shown in (
            ("features", MSE, every),
            ("right", Axis("share right", "right"), few),
        ):
            lines: list[Line] = [
                (shown, [curve[key][at][i] for i in shown], _style(run, curve) | {"linestyle": ""})
                for curve in curves
            ]
            if shown:
                yield Panel(title, x, y, lines)


def _pdf(run: Document, shown: Sequence[Panel], most: int) -> bytes:
    columns, pdf = min(most, len(shown)), io.BytesIO()
    with styled():
        drawn = draw(shown, PAGE if columns > 1 else COLUMN, columns, reproduce_text.label(run))
        drawn.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return pdf.getvalue()


def _csv(run: Document, figure: str) -> str:
    """A row per point, ours and then the authors'."""
    curves = [_flat(c) for c in of(run["curves"], figure) + of(run.get("comparison"), figure)]
    lists = (key for curve in curves for key, value in curve.items() if isinstance(value, list))
    columns = list(dict.fromkeys(lists))
    names = {"x": about(figure).x.column, "y": about(figure).y.column}
    rows = [["dataset", "series", *(names.get(c, c) for c in columns), "run"]]
    for curve in curves:
        source = f"the authors’ {curve['source']}" if "source" in curve else None
        for i in range(len(curve["x"])):
            values = [curve[key][i] if key in curve else "" for key in columns]
            rows.append(
                [curve["dataset"], curve["series"], *values, source or reproduce_text.label(run)]
            )
    return as_csv(rows)


def _flat(curve: Curve) -> Curve:
    found = {key: value for key, value in curve.items() if key not in ("features", "right")}
    for other, paired in curve.get("paired", {}).items():
        found |= {f"minus_{other}": paired["mean"], f"minus_{other}_margin": paired["margin"]}
    return found


def as_csv(rows: Sequence[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet must not take text from a file for a formula."""
    if not isinstance(value, str):
        return value
    return visible(f"'{value}" if value.lstrip().startswith(tuple("=+-@")) else value)
