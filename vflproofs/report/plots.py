"""Plots as inline SVG, in the page's own colors. They tell series apart without color too."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from itertools import combinations, product
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from vflproofs.report.legend import AMBER, BLUE, INK, SOFT, VARIABLES, look
from vflproofs.results import Result

_STYLE: Any = {
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), SOFT),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right", "legend.frameon"), False),
    "font.size": 9,
    "text.parse_math": False,  # the labels come from a file
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "figure.constrained_layout.use": True,
}
BINS = {  # of a check's "margins": label -> the entries that it sums, color, opacity
    "equality": (slice(0, 1), INK, 1),
    "under 1e-3": (slice(1, 4), BLUE, 1),
    "under 0.1": (slice(4, 6), BLUE, 0.5),
    "wider": (slice(6, 7), BLUE, 0.18),
}


@contextmanager
def styled(**more: Any) -> Iterator[None]:
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # whatever the user's own settings are
        matplotlib.rcParams.update(_STYLE | more)
        yield


def inline(draw: Callable[[Any], Figure]) -> Callable[[Any, str], Markup]:
    @wraps(draw)
    def plot(numbers: Any, description: str) -> Markup:
        text = io.StringIO()
        with styled(**{"svg.hashsalt": description}):
            draw(numbers).savefig(text, format="svg", transparent=True)
        svg = re.sub(r"(?s)^.*?(?=<svg)|<(metadata|style).*?</\1>", "", text.getvalue())
        svg = re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"|font-family: [^;"]*;? ?', "", svg)
        for name, stand_in in VARIABLES.items():
            svg = svg.replace(stand_in, f"var(--{name})")
        opening = Markup('<svg role="img" aria-label="{}"').format(description)
        return opening + Markup(svg.removeprefix("<svg"))

    return plot


def margin_counts(results: Sequence[Result]) -> dict[str, Any]:
    """For each claim that held and has inequalities, their cases by the decade of the margin."""
    found = {
        result["id"]: [check["margins"] for check in result["checks"] if "margins" in check]
        for result in results
        if result["verdict"] == "held"
    }
    return {id: np.sum(counts, axis=0) for id, counts in found.items() if counts}


@inline
def margins(counts: dict[str, Any]) -> Figure:
    figure = Figure((5, 0.9 + 0.17 * len(counts)))
    axes, start = figure.subplots(), np.zeros(len(counts))
    for label, (part, color, opacity) in BINS.items():
        share = [100 * each[part].sum() / max(each.sum(), 1) for each in counts.values()]
        axes.barh(list(counts), share, 0.75, start, color=color, alpha=opacity, label=label)
        start = start + share
    axes.set(xlim=(0, 100), ylim=(len(counts) - 0.4, -0.6), xlabel="% of the cases")
    axes.tick_params(axis="y", length=0, labelsize=8)
    figure.legend(loc="outside upper right", ncols=len(BINS), columnspacing=1, handlelength=1)
    return figure


@inline
def convergence(curves: dict[str, Any]) -> Figure:
    figure = Figure((5, 2.9))
    axes = figure.subplots()
    axes.loglog(curves["n"], curves["bound"], "--", color=AMBER, label="the proof's bound")
    axes.loglog(curves["n"], curves["error"], "o-", color=BLUE, markersize=3, label="the error e")
    axes.set(xlabel="predictions N", ylabel="mean squared error")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    axes.legend()
    return figure


@inline
def feasible_set(panel: dict[str, Any]) -> Figure:
    corners, d = np.array(panel["vertices"], dtype=float), len(panel["x"])
    figure = Figure((4.6, 3.3))
    axes: Any = figure.add_subplot(projection="3d" if d == 3 else None)
    for ends in combinations(product((0, 1), repeat=d), 2):
        if np.abs(np.subtract(*ends)).sum() == 1:
            axes.plot(*np.transpose(ends), color=SOFT, linewidth=0.6)
    if d == 3:
        axes.add_collection(Poly3DCollection([corners], facecolor=BLUE, alpha=0.15))
        axes.view_init(18, -38)
        axes.set_axis_off()
        for corner in (np.zeros(3, int), np.eye(3, dtype=int)[0], np.ones(3, int)):
            lift = 0.06 if corner[2] else -0.12  # off the box
            axes.text(*corner + np.array([0, 0, lift]), str(tuple(corner.tolist())))
    else:
        axes.set(xlabel="x₁", ylabel="x₂", xticks=[0, 0.5, 1], yticks=[0, 0.5, 1], frame_on=False)
    axes.plot(*np.vstack([corners, corners[:1]]).T, color=BLUE, label="feasible set")
    axes.plot(*panel["x"], "*", color=INK, markersize=8, label="the record")
    for name, estimate in panel["estimates"].items():
        label, marker, color, _ = look(name)
        axes.plot(*estimate, marker, color=color, fillstyle="none", markersize=7, label=label)
    axes.set_aspect("equal")
    figure.legend(loc="outside right center", fontsize=8, handletextpad=0.4)
    return figure
