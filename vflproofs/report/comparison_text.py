"""The words and tables of a comparison of attacks, shared by the terminal, the page and LaTeX."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from vflproofs.report import reproduce_text
from vflproofs.report.legend import look
from vflproofs.report.ranking_text import gain, side
from vflproofs.report.reproduce_text import of, titled
from vflproofs.report.wording import count
from vflproofs.results import Document

Curve = dict[str, Any]
Dataset = dict[str, Any]
SIZES = 4  # columns of a table
KNOWING = "With auxiliary rows"


class Table(NamedTuple):
    name: str
    caption: str
    head: list[str]
    rows: list[list[str]]  # one of a single cell is a heading


def label(curve: Curve) -> str:
    if "target" not in curve:
        return look(curve["series"]).label
    return f"{curve['series']}{'†' if curve['fault'] else ''}"


def by_size(run: Document) -> Iterator[Table]:
    for dataset in run["datasets"]:
        curves = of(run["curves"], "attacks", dataset["name"])
        at = _shown(curves[0], dataset)
        rows = [_errors(curve, at) for curve in curves if "knows" not in curve]
        if knowing := [_errors(curve, at) for curve in curves if "knows" in curve]:
            rows += [[KNOWING], *knowing]
        if paired := list(_differences(curves, at)):
            rows += [["Paired differences, in thousandths (* excludes 0)"], *paired]
        caption = (
            f"MSE per feature on {titled(dataset['name'])}, with 95% intervals: the mean over "
            f"{dataset['records']:,} test records and all {dataset['features']} cyclic windows "
            f"of d passive features. {_fewer(run, dataset)}{_auxiliary(dataset) if knowing else ''}"
            f"{_small_print(run, curves)}"
        )
        head = ["Attack", *(f"d = {curves[0]['x'][i]:g}" for i in at)]
        yield Table(f"attacks-{dataset['name']}", caption, head, rows)


def by_feature(run: Document) -> Iterator[Table]:
    for dataset in run["datasets"]:
        curves, at, names = leading(run, dataset), middle(run, dataset), dataset["columns"]
        name, d = titled(dataset["name"]), curves[0]["x"][at]
        where = f"on {name} at d = {d:g}, over the windows that hold it."
        knowing = ", ".join(label(curve) for curve in curves if "knows" in curve)
        rest = f"Auxiliary rows are known to {knowing}. {_small_print(run, curves)}"
        head = ["Feature", *map(label, curves)]
        rows = [
            [name, *(_number(c["features"][at][i]) for c in curves)] for i, name in enumerate(names)
        ]
        caption = f"MSE of each feature {where} {rest}"
        yield Table(f"features-{dataset['name']}", caption, head, rows)
        rows = [
            [name, *(f"{c['right'][at][i]:.1%}" for c in curves), f"{commonest:.1%}"]
            for i, (name, commonest) in enumerate(zip(names, dataset["commonest"], strict=True))
            if commonest is not None
        ]
        if rows:
            caption = (
                f"The share guessed right of each category {where} An estimate stands for the "
                f"nearest value. The last column always guesses the commonest. {rest}"
            )
            yield Table(f"right-{dataset['name']}", caption, [*head, "commonest"], rows)


def feature_rows(run: Document) -> Iterator[list[Any]]:
    """For a CSV file, at every d."""
    yield ["dataset", "series", "d", "feature", "mse", "share_right", "commonest", "run"]
    source = reproduce_text.label(run)
    for dataset in run["datasets"]:
        curves = [c for c in of(run["curves"], "attacks", dataset["name"]) if "features" in c]
        for curve, i in product(curves, range(dataset["features"])):
            name, commonest = dataset["columns"][i], dataset["commonest"][i]
            for d, errors, right in zip(curve["x"], curve["features"], curve["right"], strict=True):
                shares = [None, None] if commonest is None else [right[i], commonest]
                yield [dataset["name"], curve["series"], d, name, errors[i], *shares, source]


def leading(run: Document, dataset: Dataset) -> list[Curve]:
    """The user's functions, and what they are most set against."""
    curves = of(run["curves"], "attacks", dataset["name"])
    ours = [c for c in curves if c["series"] in ("half", "rcc2", "blind_guess", "prior")]
    return [c for c in curves if "target" in c] + ours


def middle(run: Document, dataset: Dataset) -> int:
    """The place of the size that is nearest to half the features."""
    sizes = np.array(of(run["curves"], "attacks", dataset["name"])[0]["x"])
    return int(np.abs(sizes - dataset["noise_d"]).argmin())


def standings(run: Document) -> Iterator[str]:
    """For each function and table: its gain over no scores, then against its peer."""
    for dataset in run["datasets"]:
        for curve in of(run["curves"], "attacks", dataset["name"]):
            if "target" in curve:
                yield _standing(curve, dataset)


def caveats(run: Document) -> Iterator[str]:
    for target, fault in run["not_compared"].items():
        yield f"{target} is left out of the comparison. {fault}"
    for curve in run["curves"]:
        if curve.get("fault"):
            yield (
                f"On {titled(curve['dataset'])}, {curve['series']} failed on "
                f"{100 * np.mean(curve['failed']):.3g}% of the records, which got Half’s estimate. "
                f"{curve['fault']}"
            )
    yield from reproduce_text.caveats(run)


def summary(run: Document) -> Iterator[str]:
    for dataset, table in zip(run["datasets"], by_size(run), strict=True):
        head = [f"MSE on {titled(dataset['name'])}, 95% interval", *table.head[1:]]
        width = max(len(row[0]) for row in (head, *table.rows) if len(row) > 1) + 2
        for name, *cells in (head, *table.rows):
            yield f"{name:{width}}{''.join(f'{cell:>19}' for cell in cells)}".rstrip()
        yield ""
    yield from caveats(run)
    yield from standings(run)


def _standing(curve: Curve, dataset: Dataset) -> str:
    at = _undetermined(curve, dataset)
    guess, peer = ("blind_guess", "prior") if "knows" in curve else ("half", "rcc2")

    def sides(other: str) -> list[str]:
        paired = curve["paired"][other]
        return [side(paired["mean"][i], paired["margin"][i]) for i in at]

    # A constant that is tuned to the table is no gain from the scores.
    saved = {
        name: -np.take(curve["paired"][name]["mean"], at).sum() for name in (guess, "own_mean")
    }
    blind, own = min(saved, key=lambda name: saved[name]), np.take(curve["y"], at).sum()
    clear = saved[blind] > 0 and "lower" in sides(blind)
    over = gain(own, own + saved[blind]) if clear else "none"
    first, last, against = curve["x"][at[0]], curve["x"][at[-1]], sides(peer)
    sizes = f"d = {first:g}" + (f" to {last:g}" if last > first else "")
    return (
        f"{label(curve)} on {titled(dataset['name'])}, {sizes}. Its gain over a blind guess: "
        f"{over}. Against {look(peer).label}, which knows the same, its MSE "
        f"is clearly lower at {against.count('lower')} of {count(len(at), 'size')}, and clearly "
        f"higher at {against.count('higher')}."
    )


def _undetermined(curve: Curve, dataset: Dataset) -> list[int]:
    """The places of the sizes at which the scores leave x open, or of all if there is none."""
    places = list(range(len(curve["x"])))
    return [i for i in places if curve["x"][i] >= dataset["classes"]] or places


def _shown(curve: Curve, dataset: Dataset) -> list[int]:
    """The places of the sizes that get a column."""
    if len(curve["x"]) <= SIZES:
        return list(range(len(curve["x"])))
    places = _undetermined(curve, dataset)
    return sorted({places[round(i)] for i in np.linspace(0, len(places) - 1, SIZES)})


def _errors(curve: Curve, at: list[int]) -> list[str]:
    return [label(curve), *(_cell(curve["y"][i], curve["high"][i] - curve["y"][i]) for i in at)]


def _differences(curves: list[Curve], at: list[int]) -> Iterator[list[str]]:
    own, named = [c for c in curves if "target" in c], {c["series"]: c for c in curves}
    for number, curve in enumerate(own):
        peers = ["rcc2", "prior"] if "knows" in curve else ["rcc2"]
        for other in (*peers, *(each["series"] for each in own[:number])):
            paired = curve["paired"][other]
            cells = (_difference(paired["mean"][i], paired["margin"][i]) for i in at)
            yield [f"{label(curve)} − {label(named[other])}", *cells]


def _fewer(run: Document, dataset: Dataset) -> str:
    rcc1, gia = (
        min(run["limits"][f"{name}_records"], dataset["records"]) for name in ("rcc1", "gia")
    )
    return f"In each window RCC1 gets {rcc1:,} of the records and GIA {gia:,}. "


def _auxiliary(dataset: Dataset) -> str:
    rows = min(40, dataset["train"])
    return f"The auxiliary rows are the passive features of {rows} training records. "


def _small_print(run: Document, curves: list[Curve]) -> str:
    failed = any(curve.get("fault") for curve in curves)
    dagger = "† Records on which it failed got Half’s estimate. " if failed else ""
    return f"{dagger}({reproduce_text.label(run)})"


def _cell(mean: float, margin: float) -> str:
    return f"{_number(mean)} ± {_number(margin)}"


def _difference(mean: float, margin: float) -> str:
    mark = "" if side(mean, margin) == "same" else "*"
    decimals = 3 if mark and abs(mean) < 5e-6 else 2  # a clear one must not read as 0
    return f"{_number(1000 * mean, decimals)} ± {_number(1000 * margin, decimals)}{mark}"


def _number(value: float, decimals: int = 4) -> str:
    shown = f"{round(value, decimals) + 0.0:.{decimals}f}" if abs(value) < 1000 else f"{value:.2g}"
    return shown.replace("-", "−")
