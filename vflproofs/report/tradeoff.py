"""An assessment's plot, and its tables as CSV."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from vflproofs.report import legend
from vflproofs.report.assess_text import most, varying
from vflproofs.report.curves import LEAST, as_csv, decimal
from vflproofs.report.plots import inline
from vflproofs.results import Document


@inline
def plot(shown: tuple[Document, str]) -> Figure:
    run, key = shown
    figure, labels = Figure((4.4, 4)), key == "labels_changed"
    axes = figure.subplots()
    axes.axhline(1 - most(run["now"]), color=legend.SOFT, linewidth=0.8, label="as it is now")
    measured = [option for option in run["options"] if option.get(key) is not None]
    for name in dict.fromkeys(option["defense"] for option in measured):
        own = [option for option in measured if option["defense"] == name]
        x = [option[key] if labels else max(option[key], LEAST) for option in own]
        y = [1 - most(option) for option in own]
        style = legend.style(name)
        style["label"] = legend.defense(name)
        axes.plot(x, y, **style, linewidth=1.1, markersize=5, clip_on=False)
    axes.set(ylim=(-0.03, 1.03), ylabel="attacker’s error, against a blind guess’s")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if labels:
        axes.set_xscale("symlog", linthresh=0.001, linscale=0.5)  # most change few, or none
        axes.set(xlabel="labels changed", xlim=(-0.0002, 1))
        axes.xaxis.set_major_formatter(lambda x, _: f"{100 * x:g}%")
    else:
        bound = ", in deviations" if run.get("raw") else "" if run["whole"] else ", at most"
        axes.set(xscale="log", xlabel=f"mean change in a score{bound}")
        axes.xaxis.set_major_formatter(decimal)
        axes.xaxis.set_minor_formatter("")
    figure.legend(loc="outside lower center", ncols=3, fontsize=8, columnspacing=1)
    return figure


def files(run: Document) -> dict[str, str | bytes]:
    names = [each["name"] for each in varying(run)]
    features = [
        {key: value for key, value in each.items() if key != "mse"}
        | {f"{attack}_mse": value for attack, value in each["mse"].items()}
        for each in run["features"]
    ]
    options = [
        {key: value for key, value in each.items() if not isinstance(value, list | dict)}
        | {
            f"{key}: {name}": value
            for key in ("verdicts", "removed", "close", "right", "blind_right")
            for name, value in zip(names, each.get(key, ()), strict=False)
        }
        | {f"foreseen: {name}": value for name, value in each.get("foreseen", {}).items()}
        for each in run["options"]
    ]
    found: dict[str, str | bytes] = {}
    for name, rows in (("features.csv", features), ("options.csv", options)):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        # The mark makes a spreadsheet read a user's names as UTF-8.
        found[name] = "\ufeff" + as_csv([keys, *([row.get(key) for key in keys] for row in rows)])
    return found
